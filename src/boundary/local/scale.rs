//! What the errors of a fitted series are measured against.

use crate::laurent::{ERROR_BITS, Laurent};
use crate::number::{Size, Wide};
use std::f64::consts::LOG2_10;

/// A coefficient that passes its error by this factor is certainly not zero.
const CERTAIN: f64 = 32.0;

/// A leading coefficient within this factor of its error is taken for zero.
const NOISE: f64 = 4.0;

/// An error above `2^this` of its scale means that an order is missing, rather than digits.
const LOST: f64 = -4.0;

fn is_noise(size: Wide, error: Wide) -> bool {
    size <= error.times(NOISE)
}

/// Whether some coefficient through `ε^eps_max` is certainly not zero.
pub(crate) fn is_significant(series: &Laurent, eps_max: i32) -> bool {
    series.sizes().any(|(power, size, error)| power <= eps_max && size > error.times(CERTAIN))
}

/// The series through `ε^eps_max`, with zeros for the leading coefficients that are only noise.
pub(crate) fn tidied(series: &Laurent, eps_max: i32) -> Laurent {
    let mut series = super::doubt::truncated(series, eps_max);
    let noise: Vec<_> = series.sizes().take_while(|term| is_noise(term.1, term.2)).collect();
    for (k, (_, size, error)) in noise.into_iter().enumerate() {
        series.coefficients[k] = rug::Complex::new(series.coefficients[k].prec());
        series.errors[k] = (size + error).to_float(ERROR_BITS);
    }
    series
}

/// The size of a series: that of its first coefficient that is not noise.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale(pub Wide);

impl Scale {
    pub fn of(series: &Laurent) -> Option<Scale> {
        series.sizes().find(|term| !is_noise(term.1, term.2)).map(|(_, size, _)| Scale(size))
    }

    /// The largest of the series' own.
    pub fn of_all<'a>(series: impl IntoIterator<Item = &'a Laurent>) -> Scale {
        Scale(series.into_iter().filter_map(Scale::of).fold(Wide::ZERO, |a, b| a.larger(b.0)))
    }

    /// Each power through `eps_max`, with `log₂` of its error over the largest coefficient so far.
    /// This scale stands in for a series that is only noise.
    fn relative_errors(self, series: &Laurent, eps_max: i32) -> Vec<(i32, f64)> {
        let (mut scale, mut is_leading) = (Scale::of(series).unwrap_or(self).0, true);
        let relative = |(power, size, error): (i32, Wide, Wide)| {
            is_leading &= is_noise(size, error);
            scale = if is_noise(size, error) { scale } else { scale.larger(size) };
            (power, ratio(if is_leading { size + error } else { error }, scale))
        };
        series.sizes().take_while(|term| term.0 <= eps_max).map(relative).collect()
    }

    /// The highest power through which a series has these digits.
    pub fn last_with(series: &Laurent, digits: u32) -> Option<i32> {
        let errors = Scale::of(series)?.relative_errors(series, i32::MAX).into_iter();
        errors.take_while(|error| error.1 < -f64::from(digits) * LOG2_10).last().map(|last| last.0)
    }

    /// The first power through `eps_max` of which next to nothing is known.
    pub fn first_lost(self, series: &Laurent, eps_max: i32) -> Option<i32> {
        let mut errors = self.relative_errors(series, eps_max).into_iter();
        errors.find(|error| error.1 > LOST).map(|error| error.0)
    }

    /// The bits by which a series misses these digits; not positive if it has them.
    pub fn missed(self, series: &Laurent, digits: u32, eps_max: i32) -> f64 {
        let errors = self.relative_errors(series, eps_max).into_iter();
        errors.fold(f64::NEG_INFINITY, |worst, error| worst.max(error.1))
            + f64::from(digits) * LOG2_10
    }

    /// The bits by which any of these masters misses the digits.
    pub fn missed_by_all(masters: &[Laurent], digits: u32, eps_max: i32) -> f64 {
        let typical = Scale::of_all(masters);
        masters.iter().map(|m| typical.missed(m, digits, eps_max)).fold(f64::NEG_INFINITY, f64::max)
    }

    /// The bits by which a series misses being zero, to these digits of this scale.
    pub fn missed_zero(self, series: &Laurent, digits: u32, eps_max: i32) -> f64 {
        let wanted = series.sizes().take_while(|term| term.0 <= eps_max);
        let largest =
            wanted.fold(Wide::ZERO, |most, (_, size, error)| most.larger(size).larger(error));
        ratio(largest, self.0) + f64::from(digits) * LOG2_10
    }

    /// The largest coefficient through `ε^eps_max` that is not noise, or else [`Scale::of`].
    pub fn through(series: &Laurent, eps_max: i32) -> Scale {
        let sizes = series
            .sizes()
            .filter(|&(power, size, error)| power <= eps_max && !is_noise(size, error));
        Scale(sizes.fold(Scale::of_all([series]).0, |most, term| most.larger(term.1)))
    }
}

/// `log₂(error/scale)`, infinite rather than not a number.
fn ratio(error: Wide, scale: Wide) -> f64 {
    match (error / scale).log2() {
        _ if error == Wide::ZERO => f64::NEG_INFINITY,
        log if log.is_nan() || !scale.is_finite() => f64::INFINITY,
        log => log,
    }
}
