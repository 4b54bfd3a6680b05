//! Numbers: exact Gaussian rationals, and the tiers of floating-point lanes.

mod dense;
mod digits;
mod expansion;
mod gaussian;
mod instruction_set;
mod limbs;
mod multiple;
mod quad;
mod size;
mod tier;

pub(crate) use dense::GROUP;
pub(crate) use gaussian::Gaussian;
pub(crate) use instruction_set::InstructionSet;
pub(crate) use limbs::Limbs;
pub(crate) use multiple::Multiple;
pub(crate) use quad::{
    ComplexLimbs, ComplexQuad, OffsetSum, QUAD, Quad, QuadSimd, vectorized, with_quads,
};
pub(crate) use size::{Size, Wide};
pub(crate) use tier::{Factor, LANES, Precision, RealSides, Tier};

/// A complex double.
pub(crate) type C64 = num_complex::Complex64;

#[cfg(test)]
mod tests;
