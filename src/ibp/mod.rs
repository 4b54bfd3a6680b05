//! Reduction by integration-by-parts identities over prime fields.
//!
//! One reducer gives a family's differential equations, its equation in an auxiliary mass, and
//! any of its integrals in terms of masters. `docs/reduction.md` describes the method.

mod frame;
mod indices;
mod laporta;
mod masters;
mod operators;
mod reducer;
mod relations;
mod schur;
mod seeds;
mod separation;
mod tasks;
#[cfg(test)]
mod tests;

#[cfg(fuzzing)]
pub(crate) use tasks::Derived;
pub(crate) use tasks::{Auxiliary, auxiliary, derive, reduce};
