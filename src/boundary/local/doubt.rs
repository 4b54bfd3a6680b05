//! What is not known of some series, as one draw with arbitrary phases.
//!
//! A linear map does to the draw what it does to the true errors. That keeps their correlations and
//! their orders in ε, which a bound for each coefficient would lose at every stage.

use super::{Scale, tidied};
use crate::laurent::{ERROR_BITS, Laurent, exact_zeros};
use crate::number::{C64, Size, Wide};
use rug::{Complex, Float};

/// An error estimate is this multiple of a draw.
const SAFETY: f64 = 8.0;

/// The next coefficient may be this much larger than all before it.
const GROWTH: f64 = 8.0;

/// No doubt is below this share of the largest in its series: a wide range is costly to transport.
const RANGE: f64 = 1e-16;

/// A leading zero whose error is below this share of the first other coefficient is exact.
const NEGLIGIBLE: f64 = 1e-30;

/// A polynomial without errors.
fn exact(min: i32, coefficients: Vec<Complex>) -> Laurent {
    let errors = vec![Float::new(ERROR_BITS); coefficients.len()];
    Laurent { min, coefficients, errors, complete: true }
}

/// A polynomial whose coefficients have these moduli.
fn draw(min: i32, moduli: impl Iterator<Item = Wide>, seed: usize) -> Laurent {
    let mut rng = fastrand::Rng::with_seed(seed as u64);
    let coefficient = |modulus: Wide| {
        let phase = C64::cis(std::f64::consts::TAU * rng.f64());
        Complex::with_val(53, (phase.re, phase.im)) * modulus.to_float(53)
    };
    exact(min, moduli.map(coefficient).collect())
}

/// Constants of modulus 1.
pub(super) fn generic(count: usize) -> Vec<Laurent> {
    (0..count).map(|i| draw(0, std::iter::once(Wide::of(1.0)), i)).collect()
}

/// The series through `ε^high`.
pub(super) fn truncated(series: &Laurent, high: i32) -> Laurent {
    let count = ((high - series.min + 1).max(0) as usize).min(series.coefficients.len());
    Laurent {
        min: series.min.min(high + 1),
        coefficients: series.coefficients[..count].to_vec(),
        errors: series.errors[..count].to_vec(),
        complete: series.complete && count == series.coefficients.len(),
    }
}

/// The sum of two polynomials, and of their errors.
pub(crate) fn sum(a: &Laurent, b: &Laurent) -> Laurent {
    let filled = || [a, b].into_iter().filter(|s| !s.coefficients.is_empty());
    let min = filled().map(|s| s.min).min().unwrap_or(0);
    let term = |power: i32| {
        let terms = filled().filter_map(|s| s.term(power));
        let zero = (Complex::new(256), Float::new(ERROR_BITS));
        terms.fold(zero, |(sum, error), term| (sum + term.0, error + term.1))
    };
    let (coefficients, errors) =
        (min..=filled().map(Laurent::max).max().unwrap_or(-1)).map(term).unzip();
    Laurent { min, coefficients, errors, complete: true }
}

/// A draw of the first power that a series lacks.
fn unknown(series: &Laurent, typical: Scale, seed: usize) -> Laurent {
    let own = Scale::through(series, series.max()).0;
    let modulus = if own == Wide::ZERO { typical.0 } else { own }.times(GROWTH);
    draw(series.max() + 1, (!series.complete).then_some(modulus).into_iter(), !seed)
}

/// The series through `ε^high`, and their doubts together with a draw of the rest, if any.
pub(super) fn cut(
    series: &[Laurent],
    doubts: &[Laurent],
    high: i32,
) -> (Vec<Laurent>, Vec<Laurent>) {
    let known: Vec<_> = series.iter().map(|series| truncated(series, high)).collect();
    if doubts.is_empty() && known.iter().all(|series| series.complete) {
        return (known, Vec::new());
    }
    let typical = Scale::of_all(series);
    let all = |(i, series): (usize, &Laurent)| match (unknown(series, typical, i), doubts.get(i)) {
        (rest, Some(doubt)) => sum(&rest, &truncated(doubt, high)),
        (rest, None) => rest,
    };
    let doubts = known.iter().enumerate().map(all).collect();
    (known, doubts)
}

/// The series as exact polynomials, without the leading coefficients that are noise.
pub(crate) fn certain(series: &[Laurent]) -> Vec<Laurent> {
    series.iter().map(|s| exact(s.min, tidied(s, s.max()).coefficients)).collect()
}

/// The polynomials that stand for the errors of some series through `ε^high`.
pub(crate) fn doubts(series: &[Laurent], high: i32) -> Vec<Laurent> {
    let zeros = exact_zeros(series.iter(), Wide::of(NEGLIGIBLE));
    let doubt = |(i, series): (usize, &Laurent)| {
        let errors = truncated(series, high).errors;
        let floor = errors.iter().map(Wide::of_float).fold(Wide::ZERO, Size::larger).times(RANGE);
        let moduli = series.sizes().skip(zeros[i]).map(|(.., error)| error.larger(floor));
        let all = draw(series.min + zeros[i] as i32, moduli, i);
        Laurent { complete: true, ..truncated(&all, high) }
    };
    series.iter().enumerate().map(doubt).collect()
}

/// The polynomials that stand for the first power that some series lack, if it is at most `high`.
pub(crate) fn rests(series: &[Laurent], high: i32) -> Vec<Laurent> {
    let typical = Scale::of_all(series);
    let rest =
        |(i, series)| Laurent { complete: true, ..truncated(&unknown(series, typical, i), high) };
    series.iter().enumerate().map(rest).collect()
}

/// Doubts through `ε^high` that have a draw of their errors in their coefficients. They start no
/// lower than the `values` that they belong to.
pub(crate) fn merged(doubts: &[Laurent], values: &[Laurent], high: i32) -> Vec<Laurent> {
    let merge = |(i, (doubt, value)): (usize, (&Laurent, &Laurent))| {
        let errors = draw(doubt.min, doubt.errors.iter().map(Wide::of_float), i);
        let all = sum(&errors, &exact(doubt.min, doubt.coefficients.clone()));
        exact(value.min, (value.min..=high).map_while(|k| Some(all.term(k)?.0.clone())).collect())
    };
    doubts.iter().zip(values).enumerate().map(merge).collect()
}

/// The errors that a doubt implies for these powers. One draw can be small by accident, so that
/// of the power before counts too.
fn implied(doubt: &Laurent, series: &Laurent) -> impl Iterator<Item = Float> {
    let size = |power: i32| doubt.term(power).map_or(Wide::ZERO, |term| Wide::of_complex(term.0));
    let powers = series.min..=series.max();
    powers.map(move |k| size(k).larger(size(k - 1)).times(SAFETY).to_float(ERROR_BITS))
}

/// Adds a doubt to the errors of a series. The doubt's errors become all the others.
pub(crate) fn include(series: &mut Laurent, doubt: &mut Laurent) {
    let implied: Vec<_> = implied(doubt, series).collect();
    for ((power, error), implied) in (series.min..).zip(&mut series.errors).zip(implied) {
        if let Some(other) =
            usize::try_from(power - doubt.min).ok().and_then(|k| doubt.errors.get_mut(k))
        {
            *error += &*other;
            other.clone_from(error);
        }
        *error += implied;
    }
}

/// The series with only those errors that their doubts imply, and a sixteenth of the others.
pub(super) fn without_own_errors(series: &[Laurent], doubts: &[Laurent]) -> Vec<Laurent> {
    let alone = |(series, doubt): (&Laurent, &Laurent)| {
        let errors =
            implied(doubt, series).zip(&series.errors).map(|(e, all)| e.max(&(all.clone() >> 4)));
        Laurent { errors: errors.collect(), ..series.clone() }
    };
    series.iter().zip(doubts).map(alone).collect()
}
