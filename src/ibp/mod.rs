//! Reduction by integration-by-parts identities over prime fields.
//!
//! One reducer gives a family's differential equations, its equation in an auxiliary mass, and
//! any of its integrals in terms of masters. `docs/reduction.md` describes the method.

mod equations;
mod frame;
mod indices;
mod integrability;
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

pub(crate) use equations::Combinations;
pub(crate) use tasks::{Auxiliary, Derived, auxiliary, derive, masters, reduce};
