//! Exact algebra: polynomials, fractions, prime fields, reconstruction.

mod basis;
mod fraction;
mod gcd;
mod image;
mod poly;
mod prime;

pub(crate) use basis::{Basis, Powers};
pub(crate) use fraction::Fraction;
pub(crate) use poly::Poly;
pub(crate) use prime::{Accumulator, Field};
