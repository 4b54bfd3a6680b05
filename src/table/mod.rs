//! Polynomial tables over a region of one to three real variables.
//!
//! Thresholds cut the region into chambers. Each has coordinates in which its walls are infinitely far,
//! so that roots and logarithms there are tame. It is halved in those until a Chebyshev series keeps the
//! promise on each patch. What is tabulated is a black box here: any rows of Laurent coefficients.

mod build;
mod chambers;
mod chebyshev;
mod fit;
mod patch;
mod source;
mod tree;
mod walls;

pub(crate) use build::{Tabulation, tabulate};
pub(crate) use source::{NodeValues, Tabulated};
pub(crate) use tree::{TableRoom, Tables};
pub(crate) use walls::{AXES, Coordinates};
