//! The coefficients of a result as decimal strings, for the command and for hosts.

use super::decimal;
use crate::accuracy::ERROR_BITS;
use crate::boundary::samples::Sample;
use crate::number::{Size, Wide};
use crate::solver::Evaluation;
use rug::Complex;
use std::ops::RangeInclusive;

/// Some coefficients of an integral with their errors, if it has all of them.
pub(crate) fn terms(
    evaluation: &Evaluation,
    integral: usize,
    powers: RangeInclusive<i32>,
) -> Option<Vec<Sample>> {
    let series = evaluation.series.get(integral)?.as_ref()?;
    let term = |power: i32| match series.term(power) {
        Some((value, error)) => Some((value.clone(), Wide::of_float(error))),
        None => (power < series.min || series.complete).then(|| (Complex::new(53), Wide::ZERO)),
    };
    powers.map(term).collect()
}

/// A coefficient as decimal strings. The error includes their rounding.
pub(crate) struct Printed {
    pub re: String,
    pub im: String,
    pub error: String,
}

impl Printed {
    /// With this many significant digits in each part.
    pub fn new((value, error): &Sample, digits: u32) -> Printed {
        let rounding = decimal::exp10(1.0 - f64::from(digits)).times(0.5);
        Printed {
            re: decimal::show(value.real(), digits as usize),
            im: decimal::show(value.imag(), digits as usize),
            error: error_text(*error + Wide::of_complex(value) * rounding),
        }
    }
}

/// Two digits, rounded up.
pub(crate) fn error_text(error: Wide) -> String {
    decimal::show(&error.times(1.05).to_float(ERROR_BITS), 2)
}
