//! Which leading coefficients of the masters may be taken for exact zeros.

use super::Laurent;
use crate::number::{Size, Wide};

/// For each series, how many leading coefficients are zero with errors that do not matter: those are
/// below the error of its first other coefficient, or below this share of it.
///
/// A series that is noise throughout may be small rather than zero. It keeps its errors, but for
/// the powers at which no master has begun.
pub(crate) fn exact_zeros<'a>(
    all: impl Iterator<Item = &'a Laurent> + Clone,
    share: Wide,
) -> Vec<usize> {
    let first = |series: &Laurent| series.sizes().find(|(_, size, error)| size > error);
    let lowest = all.clone().filter_map(first).map(|term| term.0).min().unwrap_or(i32::MIN);
    let typical =
        all.clone().flat_map(Laurent::sizes).map(|term| term.1).fold(Wide::ZERO, Size::max);
    let zeros = |series: &Laurent| {
        let first = first(series);
        let negligible = |power: i32| match first {
            Some((_, size, error)) => error.max(size * share),
            None if power < lowest => typical * share,
            None => Wide::ZERO,
        };
        series
            .sizes()
            .take_while(|&(k, size, error)| size <= error && error <= negligible(k))
            .count()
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
