//! A Laurent series in ε with an error for each coefficient.

use crate::number::{Size, Wide};
use rug::{Complex, Float};

/// The precision of error estimates, which need range rather than digits.
pub(crate) const ERROR_BITS: u32 = 24;

/// `Σ coefficients[k] ε^(min + k)`. Lower powers are exactly zero.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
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

    /// Whether sizes of type `S` can describe the series.
    pub fn fits<S: Size>(&self) -> bool {
        let first = self.coefficients.iter().find(|value| !value.is_zero());
        first.is_none_or(|value| S::from_wide(Wide::of_complex(value)).is_moderate())
    }

    /// Each power with the modulus of its coefficient, and its error.
    pub fn sizes(&self) -> impl Iterator<Item = (i32, Wide, Wide)> + Clone {
        let terms = (self.min..).zip(self.coefficients.iter().zip(&self.errors));
        terms.map(|(k, (c, error))| (k, Wide::of_complex(c), Wide::of_float(error)))
    }

    /// The coefficient of `ε^power` and its error, if stored.
    pub fn term(&self, power: i32) -> Option<(&Complex, &Float)> {
        let k = usize::try_from(power - self.min).ok()?;
        Some((self.coefficients.get(k)?, &self.errors[k]))
    }
}
