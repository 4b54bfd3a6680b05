//! Gives the shared library its SONAME.

use std::{env, path::PathBuf};

/// The number changes only if the C interface breaks.
const SONAME: &str = "libline.so.0";

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if env::var("CARGO_CFG_TARGET_OS").as_deref() != Ok("linux") {
        return;
    }
    // Not `rustc-cdylib-link-arg`: Cargo hands that on to the shared libraries of dependent crates.
    println!("cargo::rustc-link-arg=-Wl,-soname,{SONAME}");

    // A host linked against `target/release/libline.so` looks for the SONAME there when it starts.
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    #[cfg(unix)]
    if let Some(build) = out.ancestors().nth(2).filter(|folder| folder.ends_with("build")) {
        let _ = std::os::unix::fs::symlink("libline.so", build.with_file_name(SONAME));
    }
}
