//! Boundaries from a host's numbers and strings, with the errors that their digits imply.

use super::description::host_names;
use super::keys::Item;
use super::{coordinates, decimal, expression};
use crate::algebra::{Expr, Kind};
use crate::boundary::given::{self, Given};
use crate::boundary::samples::Sample;
use crate::boundary::{Boundary, ClosedForm};
use crate::environment::by_default;
use crate::error::{Result, bail, error};
use crate::number::{C64, Gaussian, Size, Wide};
use crate::solver::System;
use crate::system::Point;
use rug::{Complex, Float};

impl Boundary {
    /// From Laurent coefficients, laid out as `[master][power − eps_min]`. Higher powers are
    /// unknown. `errors` are absolute, in the same layout; without them a value is good to its
    /// rounding, so that results have 15 digits at most.
    pub fn from_laurent(
        system: &System,
        at: &Point,
        eps_min: i32,
        values: &[C64],
        errors: Option<&[f64]>,
    ) -> Result<Boundary> {
        by_default(|| {
            check_errors(values.len(), errors)?;
            let samples =
                numbered(values, |k, &value| double(value, errors.map(|errors| errors[k])))?;
            laurent_boundary(system, at, eps_min, samples)
        })
    }

    /// [`Boundary::from_laurent`] for decimal strings such as `1.5`, `1.5-2*I` or `(1.5 -2)`.
    /// Without `errors`, a decimal of more than five digits is good to its last one.
    pub fn from_laurent_text(
        system: &System,
        at: &Point,
        eps_min: i32,
        values: &[impl AsRef<str>],
        errors: Option<&[f64]>,
    ) -> Result<Boundary> {
        by_default(|| {
            check_errors(values.len(), errors)?;
            let samples = numbered(values, |k, text| match errors {
                Some(errors) => {
                    let value = coordinates::parse_number(text.as_ref())?;
                    let (value, rounding) = decimal::rounded(&value, Wide::of(errors[k]));
                    Ok((value, rounding + Wide::of(errors[k])))
                }
                None => sample(&coordinates::typed(text.as_ref())?),
            })?;
            laurent_boundary(system, at, eps_min, samples)
        })
    }

    /// From values at given ε, laid out as `[master][sample]`, of masters that start at `ε^eps_min`
    /// or later. They are fitted by Laurent series, whose errors then limit every result.
    pub fn from_samples(
        system: &System,
        at: &Point,
        eps_min: i32,
        eps: &[f64],
        values: &[C64],
    ) -> Result<Boundary> {
        by_default(|| {
            let exact = |_, &eps: &f64| {
                Gaussian::from_c64(eps.into()).ok_or_else(|| error!(Argument, "ε is {eps}"))
            };
            // The rounding of ε itself shows in a pole's value.
            let weight = 2.0 + f64::from(eps_min.unsigned_abs());
            let samples = numbered(values, |_, &value| {
                double(value, None).map(|(c, e)| (c, e.times(weight)))
            })?;
            fitted_boundary(system, at, eps_min, &numbered(eps, exact)?, samples)
        })
    }

    /// [`Boundary::from_samples`] for strings. Each ε is exact.
    pub fn from_samples_text(
        system: &System,
        at: &Point,
        eps_min: i32,
        eps: &[impl AsRef<str>],
        values: &[impl AsRef<str>],
    ) -> Result<Boundary> {
        by_default(|| {
            let eps = numbered(eps, |_, text| {
                coordinates::parse_number(text.as_ref()).map_err(|e| e.within("ε"))
            })?;
            let samples = numbered(values, |_, text| sample(&coordinates::typed(text.as_ref())?))?;
            fitted_boundary(system, at, eps_min, &eps, samples)
        })
    }

    /// From one expression for each master, in `eps` or `d` and the variables, such as
    /// `Gamma[eps] (-s)^-eps`. They hold through `ε^eps_max` or, without that, exactly.
    pub fn from_closed_forms(
        system: &System,
        at: &Point,
        forms: &[impl AsRef<str>],
        eps_max: Option<i32>,
    ) -> Result<Boundary> {
        by_default(|| {
            system.model().check_coordinates(at.0.len())?;
            let masters = system.masters()?.len();
            if forms.len() != masters {
                bail!(Argument, "there are {} closed forms, but {masters} masters", forms.len());
            }
            let names = host_names(system.model());
            let forms = numbered(forms, |_, text| {
                ClosedForm::new(&expression::parse(text.as_ref())?, &names)
            })?;
            Given::forms(at.0.clone(), forms, eps_max, "the closed forms").map(Boundary::from)
        })
    }
}

/// Converts each item, and names the one that fails.
fn numbered<A, B>(items: &[A], convert: impl Fn(usize, &A) -> Result<B>) -> Result<Vec<B>> {
    let one =
        |(k, item)| convert(k, item).map_err(|cause| cause.within(format_args!("value {}", k + 1)));
    items.iter().enumerate().map(one).collect()
}

fn check_errors(values: usize, errors: Option<&[f64]>) -> Result<()> {
    match errors {
        Some(errors) if errors.len() != values => {
            bail!(Argument, "there are {values} values, but {} errors", errors.len())
        }
        Some(errors) if !errors.iter().all(|e| e.is_finite() && *e >= 0.0) => {
            bail!(Argument, "an error must be finite and not negative")
        }
        _ => Ok(()),
    }
}

/// The same number of values for each master.
fn rows(system: &System, at: &Point, samples: Vec<Sample>) -> Result<Vec<Vec<Sample>>> {
    system.model().check_coordinates(at.0.len())?;
    let masters = system.masters()?.len();
    if samples.is_empty() || !samples.len().is_multiple_of(masters) {
        bail!(
            Argument,
            "{} values cannot be shared equally among {masters} masters",
            samples.len()
        );
    }
    Ok(samples.chunks(samples.len() / masters).map(<[_]>::to_vec).collect())
}

fn laurent_boundary(
    system: &System,
    at: &Point,
    min: i32,
    samples: Vec<Sample>,
) -> Result<Boundary> {
    let rows = rows(system, at, samples)?;
    given::check_power(min.into())?;
    given::check_power(i64::from(min) + rows[0].len() as i64 - 1)?;
    Ok(Given::series(at.0.clone(), rows.into_iter().map(|row| given::series(min, row)).collect())
        .into())
}

fn fitted_boundary(
    system: &System,
    at: &Point,
    min: i32,
    eps: &[Gaussian],
    samples: Vec<Sample>,
) -> Result<Boundary> {
    let rows = rows(system, at, samples)?;
    if rows[0].len() != eps.len() {
        bail!(
            Argument,
            "there are {} values of ε, but {} values of each master",
            eps.len(),
            rows[0].len()
        );
    }
    Given::samples(at.0.clone(), eps, min, &rows).map(Boundary::from)
}

/// Only a stated error of zero makes a double exact, and only one as short as 1 or 0.375.
fn double(value: C64, error: Option<f64>) -> Result<Sample> {
    if !value.is_finite() {
        bail!(Argument, "{value} is not finite");
    }
    let exact = Complex::with_val(53, (value.re, value.im));
    let short =
        error.is_some() && [value.re, value.im].iter().all(|&x| Float::with_val(20, x) == x);
    let rounding = if short { Wide::ZERO } else { Wide::of_complex(&exact) * Wide::new(1.0, -53) };
    Ok((exact, rounding.larger(Wide::of(error.unwrap_or(0.0)))))
}

/// `(re im)` or any expression without ε, with its error.
pub(crate) fn sample(item: &Item) -> Result<Sample> {
    let parts =
        coordinates::pair(item).map(|parts| parts.map(|part| decimal::approximate(&part.text)));
    match parts {
        Some([Some((re, a)), Some((im, b))]) => {
            Ok((Complex::with_val(re.prec().max(im.prec()), (re, im)), a + b))
        }
        _ => constant(&coordinates::number_expression(item)?),
    }
}

/// The value of an expression without ε, with its error.
pub(super) fn constant(expr: &Expr) -> Result<Sample> {
    let form = ClosedForm::new(expr, &coordinates::number_names())?;
    let mut longest = 0;
    expr.walk(&mut |part| {
        if let Kind::Number(number) = &part.kind {
            longest = longest.max(number.value.numer().significant_bits());
        }
    });
    let bits = if form.is_exact() { decimal::EXACT_BITS } else { longest.min(1 << 15) + 128 };
    form.value_with_error(&[], &Complex::new(bits), bits)
}
