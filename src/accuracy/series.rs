//! A Laurent series in ε with an error for each coefficient.

use super::promise::{Floor, Verdict, judge};
use super::zero::{Estimate, Zero};
use crate::number::{Size, Wide};
use rug::{Complex, Float};

/// The precision of error estimates, which need range rather than digits.
pub(crate) const ERROR_BITS: u32 = 24;

/// `Σ coefficients[k] ε^(min + k)`. Lower powers are exactly zero.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Laurent {
    pub min: i32,
    pub coefficients: Vec<Complex>,
    /// The absolute error of each coefficient.
    pub errors: Vec<Float>,
    /// Whether higher powers are exactly zero, rather than unknown.
    pub complete: bool,
}

impl Laurent {
    /// A polynomial without errors.
    pub fn exact(min: i32, coefficients: Vec<Complex>) -> Laurent {
        let errors = vec![Float::new(ERROR_BITS); coefficients.len()];
        Laurent { min, coefficients, errors, complete: true }
    }

    /// The highest power that is stored.
    pub fn max(&self) -> i32 {
        self.min + self.coefficients.len() as i32 - 1
    }

    /// The lowest power that is not known.
    pub fn unknown(&self) -> Option<i32> {
        (!self.complete).then(|| self.max() + 1)
    }

    /// Whether sizes of type `S` can describe the series.
    pub fn fits<S: Size>(&self) -> bool {
        let first = self.coefficients.iter().find(|value| !value.is_zero());
        first.is_none_or(|value| S::from_wide(Wide::of_complex(value)).is_moderate())
    }

    pub fn estimates(&self) -> impl Iterator<Item = Estimate<Wide>> + Clone {
        let estimate = |(value, error)| Estimate {
            size: Wide::of_complex(value),
            error: Wide::of_float(error),
        };
        self.coefficients.iter().zip(&self.errors).map(estimate)
    }

    /// The first coefficient that is not zero, with its power.
    pub fn leading(&self) -> Option<(i32, Estimate<Wide>)> {
        (self.min..).zip(self.estimates()).find(|term| term.1.is_nonzero())
    }

    /// Whether a negative power has a coefficient that is not zero.
    pub fn has_pole(&self) -> bool {
        self.leading().is_some_and(|first| first.0 < 0)
    }

    /// Judges the powers through `ε^high`.
    pub fn judge(&self, high: i32, floor: Floor<Wide>) -> Verdict {
        let wanted = self.estimates().take((high + 1 - self.min).max(0) as usize);
        judge([(0, wanted, floor)].into_iter())
    }

    /// The coefficient of `ε^power` and its error, if stored.
    pub fn term(&self, power: i32) -> Option<(&Complex, &Float)> {
        let k = usize::try_from(power - self.min).ok()?;
        Some((self.coefficients.get(k)?, &self.errors[k]))
    }
}

/// For each series, how many leading coefficients may be taken for exact zeros: their bounds are
/// below the error of its first other coefficient, or below this share of it.
///
/// A series that is noise throughout may be small rather than zero. It keeps its errors, but for
/// the powers at which no master has begun.
pub(crate) fn exact_zeros<'a>(
    all: impl Iterator<Item = &'a Laurent> + Clone,
    share: Wide,
) -> Vec<usize> {
    let lowest = all.clone().filter_map(Laurent::leading).map(|term| term.0).min();
    let sizes = all.clone().flat_map(Laurent::estimates).map(|term| term.size);
    let largest = sizes.fold(Wide::ZERO, Size::max);
    let zeros = |series: &Laurent| {
        let first = series.leading();
        let is_exact = |&(power, term): &(i32, Estimate<Wide>)| match (term.zero(), first) {
            (Zero::Below(_), Some((_, first))) => term.error <= first.error.max(first.size * share),
            (Zero::Below(_), None) => Some(power) < lowest && term.error <= largest * share,
            (zero, _) => zero == Zero::Exact,
        };
        (series.min..).zip(series.estimates()).take_while(is_exact).count()
    };
    all.map(zeros).collect()
}

/// Drops the [`exact_zeros`].
pub(crate) fn trim(all: &mut [Laurent], share: Wide) {
    for (zeros, series) in exact_zeros(all.iter(), share).into_iter().zip(all) {
        series.coefficients.drain(..zeros);
        series.errors.drain(..zeros);
        series.min += zeros as i32;
    }
}

/// The accuracy of the leading coefficient that is known best.
pub(crate) fn best_bits(all: &[Laurent]) -> f64 {
    let leading = all.iter().filter_map(Laurent::leading).map(|term| term.1);
    leading.map(|term| -(term.error / term.size).log2()).fold(0.0, f64::max)
}
