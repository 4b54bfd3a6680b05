//! The function that is tabulated.

use super::walls::Coordinates;
use crate::error::Result;
use crate::number::C64;

/// Values with their errors, as `[point][row][power]`. Those of a point that failed are NaN.
pub(crate) struct NodeValues {
    pub values: Vec<C64>,
    pub errors: Vec<f64>,
}

pub(crate) trait Tabulated {
    /// It fails only if it is cancelled.
    fn sample(&mut self, points: &[Coordinates]) -> Result<NodeValues>;
}
