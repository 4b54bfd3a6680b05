//! The command `line`. Nothing here is part of the library's interface.

mod cache;
mod eval;
mod ordered;
mod original;
mod plot;
mod points;
mod record;
mod request;
mod scan;
mod terminal;
mod tools;

use crate::{Result, Status};
use clap::{Parser, Subcommand};
use std::process::ExitCode;

fn after_help() -> String {
    format!(
        "Built-in families: {}\n\n\
         `line -i CARD` is the original LINE's command line; `line -i CARD --help` lists its flags.\n\n\
         Exit status: 0 all is well, 2 bad usage or input, 3 some point failed.",
        crate::format::shipped::names().join(", ")
    )
}

/// Multi-loop Feynman integrals from series solutions of their differential equations
#[derive(Parser)]
#[command(name = "line", version, after_help = after_help())]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Print the Laurent coefficients of the integrals at some points
    Eval(eval::Eval),
    /// Derive the differential equations from a topology, and write them to a folder
    Derive(tools::Derive),
    /// Store anchors, which make points like those of a sample fast
    Prepare(tools::Prepare),
    /// Show a system's structure, and test its equations and boundaries
    Check(tools::Check),
    /// Evaluate a grid or a points file into one file, on a cluster or here; it resumes if stopped
    Scan(scan::Scan),
    /// Draw coefficients along a line, or the path to a point, as SVG
    Plot(plot::Plot),
    /// List or clear the cache of derived work
    Cache(cache::Cache),
    /// Write the equations of a built-in family
    #[command(hide = true)]
    Pack(tools::Pack),
}

/// How a run ended. The numbers are its exit statuses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outcome {
    Ok = 0,
    BadInput = 2,
    Failed = 3,
}

impl Outcome {
    /// After a point with this status.
    fn of_point(status: Status) -> Outcome {
        match status {
            Status::Ok => Outcome::Ok,
            Status::Argument | Status::Input | Status::Io => Outcome::BadInput,
            _ => Outcome::Failed,
        }
    }

    /// After an error that ended the run.
    fn of_run(status: Status) -> Outcome {
        match status {
            Status::Limit | Status::Unsupported | Status::Boundary => Outcome::BadInput,
            status => Outcome::of_point(status),
        }
    }

    /// Bad input outweighs a failed point.
    fn and(self, other: Outcome) -> Outcome {
        if self == Outcome::Ok || other == Outcome::BadInput { other } else { self }
    }
}

/// Runs the command with the arguments of this process.
pub fn main() -> ExitCode {
    terminal::set_signals();
    let outcome = run().unwrap_or_else(|cause| {
        terminal::say(&cause);
        Outcome::of_run(cause.status())
    });
    terminal::clear_progress();
    ExitCode::from(outcome as u8)
}

fn run() -> Result<Outcome> {
    let first = std::env::args_os().nth(1).unwrap_or_default();
    let is_own = ["-h", "--help", "-V", "--version"].iter().any(|flag| first == *flag);
    if first.as_encoded_bytes().starts_with(b"-") && !is_own {
        return original::run();
    }
    match Cli::parse().command {
        Command::Eval(eval) => eval.run(),
        Command::Derive(derive) => derive.run(),
        Command::Prepare(prepare) => prepare.run(),
        Command::Check(check) => check.run(),
        Command::Scan(scan) => scan.run(),
        Command::Plot(plot) => plot.run(),
        Command::Cache(cache) => cache.run(),
        Command::Pack(pack) => pack.run(),
    }
}
