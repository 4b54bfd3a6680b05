//! The command `line`. Its code is in the library, where it can reach what hosts need not see.

fn main() -> std::process::ExitCode {
    line::cli::main()
}
