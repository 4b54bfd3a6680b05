//! Whether two results agree.

use super::goal::Goal;
use super::promise::{Floor, relative_errors};
use super::series::{ERROR_BITS, Laurent};
use super::tuning::CONTRADICTION;
use super::zero::Estimate;
use crate::number::{Size, Wide};
use rug::{Complex, Float};

/// Whether two values agree, given their difference with the sum of their errors. A remainder that
/// should cancel is such a difference too.
#[inline]
pub(crate) fn agree<S: Size>(difference: Estimate<S>) -> bool {
    difference.size <= difference.error.times(CONTRADICTION)
}

pub(crate) struct Comparison {
    /// `−log₂` of the largest difference or error over its scale.
    pub bits: f64,
    /// The first power in which the two contradict each other by more than the goal allows.
    pub contradiction: Option<i32>,
}

/// Compares two series in the wanted powers that both know. Two zeros have no scale, and agree.
pub(crate) fn compare(a: &Laurent, b: &Laurent, goal: Goal) -> Comparison {
    let unknown = [a, b].into_iter().filter_map(Laurent::unknown).fold(goal.eps_max + 1, i32::min);
    let (powers, zero) = (a.min.min(b.min)..unknown, (Complex::new(53), Float::new(ERROR_BITS)));
    let pair = |power: i32| {
        let [(x, dx), (y, dy)] = [a, b].map(|s| s.term(power).unwrap_or((&zero.0, &zero.1)));
        let size = Wide::of_complex(&Complex::with_val(ERROR_BITS, x - y));
        let difference = Estimate { size, error: Wide::of_float(dx) + Wide::of_float(dy) };
        (Wide::of_complex(x).max(Wide::of_complex(y)), difference)
    };
    let pairs: Vec<_> = powers.clone().map(pair).collect();
    let leading = [a, b].into_iter().filter_map(Laurent::leading).filter(|term| term.0 < unknown);
    let Some(first) = leading.min_by_key(|term| term.0).map(|term| term.1.size) else {
        return Comparison { bits: f64::INFINITY, contradiction: None };
    };
    // With its scale known, each coefficient is judged as if the difference were its error.
    let terms = pairs.iter().scan(first, |scale, &(size, gap)| {
        *scale = scale.max(size);
        Some(Estimate { size: *scale, error: gap.size.larger(gap.error) })
    });
    let bits: Vec<_> = relative_errors(terms, Floor::at(first)).map(|r| -r.log2()).collect();
    let differs = |&(k, _): &(usize, i32)| bits[k] < goal.bits() && !agree(pairs[k].1);
    let contradiction = powers.enumerate().find(differs).map(|(_, power)| power);
    Comparison { bits: bits.into_iter().fold(f64::INFINITY, f64::min), contradiction }
}
