//! Numbers: exact Gaussian rationals, and the tiers of floating-point lanes.

mod gaussian;

pub(crate) use gaussian::Gaussian;

/// A complex double.
pub(crate) type C64 = num_complex::Complex64;
