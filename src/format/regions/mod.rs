//! Regions named by their exponents, as `system.toml` and hosts state them.

mod numbered;
mod original;

pub(crate) use original::{Run, of_folder, read};

use super::description::host_names;
use super::expression;
use crate::algebra::{ExactEvaluator, Names};
use crate::boundary::{Boundary, ClosedForm};
use crate::error::{Result, bail};
use crate::number::Gaussian;
use crate::route::{RegionValues, Regions};
use crate::series::local::{Conditions, Curve, Exponent, PowerCoefficient, Region};
use crate::solver::System;
use crate::spelling::excerpt;
use crate::system::{Model, Point};
use rug::Rational;

impl Boundary {
    /// A boundary from an expansion by regions at the singular point `at`.
    ///
    /// Each region is a master's index, an exponent such as `-1 - eps`, and perhaps a coefficient.
    /// On the line `at + τ (toward − at)` a master holds the powers `τ^exponent` of its regions,
    /// those higher by integers, and no others. A coefficient is that of `τ^exponent`, as a closed
    /// form in which the variables have their values at `toward`. The equations fix the rest;
    /// conditions that are too few or contradictory are refused when the boundary is first used.
    pub fn from_regions(
        system: &System,
        at: &Point,
        toward: &Point,
        regions: &[(usize, impl AsRef<str>, Option<impl AsRef<str>>)],
    ) -> Result<Boundary> {
        system.model().check_coordinates(at.0.len())?;
        system.model().check_coordinates(toward.0.len())?;
        from_text(system.model(), &at.0, &toward.0, regions)
    }
}

/// [`Boundary::from_regions`], for a system that is being made.
pub(crate) fn from_text(
    model: &Model,
    at: &[Gaussian],
    toward: &[Gaussian],
    stated: &[(usize, impl AsRef<str>, Option<impl AsRef<str>>)],
) -> Result<Boundary> {
    let names = &model.body()?.names;
    let symbols = &host_names(model);
    if at == toward {
        bail!(Argument, "regions need a direction, but the point it leads toward is the start");
    }
    let (mut regions, mut forms) = (Vec::<Region>::new(), Vec::new());
    for (master, text, coefficient) in stated {
        let Some(name) = names.get(*master) else {
            bail!(Argument, "there are regions for more masters than the system's {}", names.len());
        };
        let place = || format!("{name}, region `{}`", excerpt(text.as_ref()));
        let exponent = exponent(text.as_ref(), symbols).map_err(|cause| cause.within(place()))?;
        if regions.iter().any(|known| known.master == *master && known.exponent == exponent) {
            bail!(Input, "{} is stated twice", place());
        }
        let coefficient = match coefficient.as_ref().map(|text| text.as_ref().trim()) {
            None | Some("") => PowerCoefficient::Unknown,
            Some(text) => {
                let form = expression::parse(text).and_then(|expr| ClosedForm::new(&expr, symbols));
                forms.push(form.map_err(|cause| cause.within(place()))?);
                PowerCoefficient::Given(forms.len() - 1)
            }
        };
        regions.push(Region { master: *master, exponent, coefficient });
    }
    check_all_stated(names, |master| regions.iter().any(|region| region.master == master))?;
    let conditions = Conditions { regions, logarithms: true, is_loose: false };
    Ok(Regions { curve: Curve::line(at, toward), conditions, given: RegionValues::Forms(forms) }
        .into())
}

/// A master without a region would be zero, which is more likely an oversight.
fn check_all_stated(names: &[String], is_stated: impl Fn(usize) -> bool) -> Result<()> {
    let missing = crate::series::local::list(names, (0..names.len()).filter(|&i| !is_stated(i)));
    if !missing.is_empty() {
        bail!(Boundary, "too few conditions: no region is stated for {missing}");
    }
    Ok(())
}

/// `a + b*eps` with rational `a` and `b`.
fn exponent(text: &str, symbols: &Names) -> Result<Exponent> {
    let (scale, poly) = ExactEvaluator::new(symbols).polynomial(&expression::parse(text)?)?;
    let parts = poly.coefficients_in(symbols.variables);
    if parts.len() > 2 || !parts.iter().all(|part| part.is_constant()) {
        bail!(Input, "an exponent must be a + b*eps with rational numbers a and b");
    }
    let part = |k: usize| {
        parts.get(k).map_or(Rational::new(), |part| &scale * Rational::from(part.leading()))
    };
    let exponent = Exponent::new(part(0), part(1));
    if *exponent.a.as_abs() > Exponent::MAX || *exponent.b.as_abs() > Exponent::MAX {
        bail!(Limit, "the numbers in an exponent may be at most {} in modulus", Exponent::MAX);
    }
    Ok(exponent)
}
