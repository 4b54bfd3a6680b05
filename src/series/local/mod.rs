//! The solutions near a regular singular point of a curve: `Σ t^(λ+n) logᵏ t`, with `λ = a + bε`.
//!
//! Each diagonal block is brought to Fuchsian form with a triangular residue. The blocks are then
//! solved in turn by one recurrence, whose source is the blocks before. The poles of the source
//! only make a series start lower, and a resonance only adds a logarithm, so neither the
//! off-diagonal blocks nor the integer differences of exponents need a transformation.
//!
//! Every number is computed twice: in the lanes of a tier, and as its *shadow* in a prime field at
//! a generic ε. The shadow alone says what is zero, so ranks, exponents, resonances and
//! cancellations are exact at every precision.

mod algebraic;
mod block;
mod conditions;
mod curve;
mod embedding;
mod exponent;
mod fuchsian;
mod germ;
mod matrix;
mod modular;
mod shadowed;
mod solution;
mod table;
mod terms;
#[cfg(test)]
mod tests;

pub(crate) use algebraic::{Algebraic, real_roots};
pub(crate) use conditions::{Conditions, PowerCoefficient, Region};
pub(crate) use curve::{Centre, Curve};
pub(crate) use exponent::Exponent;
pub(crate) use germ::{Frame, Germ, Rows};
pub(crate) use solution::{GermSetup, Limit, list};
