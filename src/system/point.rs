//! A kinematic point.

use crate::error::{Result, error};
use crate::number::{C64, Gaussian};

/// Exact values of all variables of a system, in its order.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Point(pub(crate) Vec<Gaussian>);

impl Point {
    /// The point with exactly these coordinates, which must be finite.
    pub fn from_doubles(coordinates: &[C64]) -> Result<Point> {
        let exact = |(v, &x): (usize, &C64)| {
            Gaussian::from_c64(x)
                .ok_or_else(|| error!(Argument, "coordinate {} of the point is {x}", v + 1))
        };
        coordinates.iter().enumerate().map(exact).collect::<Result<_>>().map(Point)
    }

    /// The coordinates, rounded.
    pub fn to_doubles(&self) -> Vec<C64> {
        self.0.iter().map(Gaussian::to_c64).collect()
    }

    /// The coordinates as exact text, such as `8/3-2*I`.
    pub fn to_strings(&self) -> Vec<String> {
        self.0.iter().map(Gaussian::to_string).collect()
    }
}
