//! The C interface. `include/line.h` is generated from it, comments included: `make header`.
//!
//! Every exported function runs inside [`entry::call`], and touches the host's memory only through
//! [`pointers`] and [`handle`].

// The exported functions have one safety condition between them, stated at the top of the header:
// a pointer is NULL or points to what its description says. They pass it on, and add none.
#![allow(unsafe_op_in_unsafe_fn)]

mod entry;
/// cbindgen:ignore
/// cbindgen:ignore
mod fortran77;
mod handle;
mod pointers;

// The header follows this order, which the blank lines keep from rustfmt.
mod library;

mod context;
mod system;

mod builder;

mod boundary;
mod solver;

mod evaluate;
mod result;

mod anchors;
