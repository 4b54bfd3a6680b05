//! A Laurent series in ε with an error for each coefficient.

use rug::{Complex, Float};

/// The precision of error estimates, which need range rather than digits.
pub(crate) const ERROR_BITS: u32 = 24;

/// `Σ coefficients[k] ε^(min + k)`. Lower powers are exactly zero.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Laurent {
    pub min: i32,
    pub coefficients: Vec<Complex>,
    /// The absolute error of each coefficient.
    pub errors: Vec<Float>,
    /// Whether higher powers are exactly zero, rather than unknown.
    pub complete: bool,
}

impl Laurent {
    /// The highest power that is stored.
    pub fn max(&self) -> i32 {
        self.min + self.coefficients.len() as i32 - 1
    }

    /// The coefficient of `ε^power` and its error, if stored.
    pub fn term(&self, power: i32) -> Option<(&Complex, &Float)> {
        let k = usize::try_from(power - self.min).ok()?;
        Some((self.coefficients.get(k)?, &self.errors[k]))
    }
}
