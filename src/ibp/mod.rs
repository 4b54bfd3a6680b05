//! Reduction by integration-by-parts identities over prime fields.
//!
//! One reducer gives a family's differential equations, its equation in an auxiliary mass, and
//! any of its integrals in terms of masters. `docs/reduction.md` describes the method.

mod auxiliary;
mod compact;
mod equations;
mod frame;
mod indices;
mod integrability;
mod laporta;
mod masters;
mod modular;
mod operators;
mod placement;
mod reducer;
mod relations;
mod row;
mod schur;
mod seeds;
mod separation;
mod tasks;
#[cfg(test)]
mod tests;

pub(crate) use crate::algebra::Allowance;
pub(crate) use auxiliary::{Auxiliary, AuxiliaryReduction, auxiliary};
pub(crate) use equations::ReducedIntegrals;
pub(crate) use modular::ModularReduction;
pub(crate) use placement::Census;
#[cfg(fuzzing)]
pub(crate) use tasks::Derived;
pub(crate) use tasks::{
    check_regulated, compact_basis, derive_in, derive_within, masters, reduce_within,
};
