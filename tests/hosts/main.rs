//! The library as hosts meet it: installed, moved, and called from C, C++ and Fortran.

#![cfg(target_os = "linux")]

#[path = "../common/mod.rs"]
mod common;

mod examples;
mod header;
mod installation;
mod interfaces;
mod manual;
mod prefix;
