//! Boundaries whose values the user states: as series, at given ε, or in closed form.

use super::samples::{NewtonFit, Sample};
use super::{Boundary, ClosedForm, Expansion, Source};
use crate::accuracy::{ERROR_BITS, Laurent};
use crate::error::{Result, bail};
use crate::limits;
use crate::number::{Gaussian, Size, Wide};
use crate::system::Model;
use rug::{Complex, Float};

enum GivenValues {
    Series(Vec<Laurent>),
    /// With the power through which they hold, if they are not exact in ε, and their file.
    Forms(Vec<ClosedForm>, Option<i32>, String),
}

pub(crate) struct Given {
    at: Vec<Gaussian>,
    values: GivenValues,
    /// The most digits that the values may claim.
    digits: Option<u32>,
}

pub(crate) fn check_power(power: i64) -> Result<()> {
    if power.abs() > i64::from(limits::EPS_POWER) {
        bail!(Limit, "the power {power} of ε passes the limit of ±{}", limits::EPS_POWER);
    }
    Ok(())
}

/// The series with these coefficients from `ε^min` on, unknown beyond them.
pub(crate) fn series(min: i32, terms: impl IntoIterator<Item = Sample>) -> Laurent {
    let (coefficients, errors) =
        terms.into_iter().map(|(c, e)| (c, e.to_float(ERROR_BITS))).unzip();
    Laurent { min, coefficients, errors, complete: false }
}

impl Given {
    pub fn series(at: Vec<Gaussian>, series: Vec<Laurent>) -> Given {
        Given { at, values: GivenValues::Series(series), digits: None }
    }

    /// From each master's values at these ε. No master starts before `ε^min`.
    pub fn samples(
        at: Vec<Gaussian>,
        eps: &[Gaussian],
        min: i32,
        samples: &[Vec<Sample>],
    ) -> Result<Given> {
        check_power(min.into())?;
        let bits = |(value, error): &Sample| {
            (Wide::of_complex(value) / *error).log2().min(value.prec().0.into())
        };
        let bits = samples
            .iter()
            .flatten()
            .filter(|sample| !sample.0.is_zero())
            .map(bits)
            .fold(53.0, f64::max);
        let fit = NewtonFit::new(eps, min, bits as u32)?;
        Ok(Given::series(at, samples.iter().map(|samples| fit.series(samples)).collect()))
    }

    /// A form that has no value at this point is refused at once.
    pub fn forms(
        at: Vec<Gaussian>,
        forms: Vec<ClosedForm>,
        eps_max: Option<i32>,
        origin: &str,
    ) -> Result<Given> {
        eps_max
            .iter()
            .try_for_each(|&power| check_power(power.into()).map_err(|e| e.within(origin)))?;
        let given =
            Given { at, values: GivenValues::Forms(forms, eps_max, origin.into()), digits: None };
        given.laurent(1, -1).map(|_| given)
    }

    pub fn limited(self, digits: Option<u32>) -> Given {
        Given { digits, ..self }
    }

    fn laurent(&self, digits: u32, eps_max: i32) -> Result<Vec<Laurent>> {
        let mut all = match &self.values {
            GivenValues::Series(series) => series.clone(),
            GivenValues::Forms(forms, known, origin) => {
                let expand = |(k, form): (usize, &ClosedForm)| {
                    let series = form.expand(
                        &self.at,
                        digits,
                        known.map_or(eps_max, |known| known.min(eps_max)),
                    );
                    let series = series.map_err(|cause| {
                        cause.within(format_args!("{origin}: master {}", k + 1))
                    })?;
                    Ok(known.iter().fold(series, |series, &known| known_through(series, known)))
                };
                forms.iter().enumerate().map(expand).collect::<Result<_>>()?
            }
        };
        self.digits
            .into_iter()
            .for_each(|digits| all.iter_mut().for_each(|series| limit(series, digits)));
        Ok(all)
    }

    /// The root of a quotient N/D is kept as √(N D³)/D², which is the principal one where D is real.
    fn check_roots(&self, model: &Model) -> Result<()> {
        if self.at.iter().all(Gaussian::is_real) {
            return Ok(());
        }
        let body = model.body()?;
        for radicand in body.radicands() {
            let divides =
                |factor: &&crate::algebra::Poly| radicand.div_exact(&factor.pow(3)).is_some();
            let candidates =
                body.factors().iter().filter(|factor| !factor.depends_on(self.at.len()));
            if candidates.filter(divides).any(|divisor| !divisor.eval(&self.at).is_real()) {
                bail!(
                    Unsupported,
                    "for a complex boundary point, write the root of a quotient as a quotient of roots"
                );
            }
        }
        Ok(())
    }
}

impl Source for Given {
    fn expand(&self, model: &Model, digits: u32, eps_max: i32) -> Result<Expansion> {
        self.check_roots(model)?;
        Ok(Expansion { at: self.at.clone(), series: self.laurent(digits, eps_max)?, flipped: 0 })
    }
}

impl From<Given> for Boundary {
    fn from(given: Given) -> Boundary {
        Boundary::new(given.at.clone(), given)
    }
}

/// The same series, of which nothing is known beyond `ε^power`.
fn known_through(mut series: Laurent, power: i32) -> Laurent {
    if series.complete || series.max() > power {
        series.min =
            if series.coefficients.is_empty() { power + 1 } else { series.min.min(power + 1) };
        let length = (power + 1 - series.min) as usize;
        series.coefficients.resize(length, Complex::new(53));
        series.errors.resize(length, Float::new(ERROR_BITS));
    }
    Laurent { complete: false, ..series }
}

/// Raises each error to at least `10^−digits` of its coefficient's scale.
fn limit(series: &mut Laurent, digits: u32) {
    let floor = Wide::exp2(-f64::from(digits) * std::f64::consts::LOG2_10);
    let mut scale = Wide::ZERO;
    for (coefficient, error) in series.coefficients.iter().zip(&mut series.errors) {
        scale = scale.larger(Wide::of_complex(coefficient));
        error.max_mut(&(scale * floor).to_float(ERROR_BITS));
    }
}
