//! The result at one point.

use super::system::System;
use crate::accuracy::{ERROR_BITS, Laurent, in_digits};
use crate::algebra::bits;
use crate::boundary::{Boundary, Expansion};
use crate::environment::by_default;
use crate::error::{Error, Result, Status, bail, error};
use crate::number::{C64, Gaussian, Size, Wide};
use crate::route::{Answer, Behaviour};
use crate::system::Point;
use rug::float::Round;
use rug::{Complex, Float};

/// The Laurent coefficients of the wanted integrals at one point, or why there are none.
#[derive(Clone, Debug)]
pub struct Evaluation {
    pub(crate) system: System,
    pub(crate) point: Point,
    pub(crate) failure: Option<Error>,
    pub(crate) names: Vec<String>,
    /// None for an integral that has no value.
    pub(crate) series: Vec<Option<Laurent>>,
    pub(crate) eps_min: i32,
    pub(crate) eps_max: i32,
    /// The ε of the values, if they are no coefficients.
    pub(crate) eps: Option<Gaussian>,
    pub(crate) digits: f64,
    pub(crate) verified: Option<f64>,
    pub(crate) flipped: u64,
    /// Whether the point is a branch point, where the values do not fix the solution.
    pub(crate) branches: bool,
}

/// One coefficient with its error.
#[derive(Clone, Debug)]
pub struct Coefficient {
    value: Complex,
    error: Float,
}

impl Coefficient {
    /// The value, rounded to doubles.
    pub fn value(&self) -> C64 {
        C64::new(self.value.real().to_f64(), self.value.imag().to_f64())
    }

    /// The estimated absolute error, before any rounding.
    pub fn error(&self) -> f64 {
        self.error.to_f64_round(Round::Up)
    }

    /// The real and the imaginary part, each with this many significant digits.
    pub fn decimal(&self, digits: usize) -> [String; 2] {
        [self.value.real(), self.value.imag()].map(|x| decimal(x, digits.clamp(1, 1 << 20)))
    }

    /// The error as a decimal of any range, rounded up.
    pub fn decimal_error(&self) -> String {
        decimal(&(self.error.clone() * 1.05), 2)
    }
}

fn decimal(x: &Float, digits: usize) -> String {
    if x.is_zero() { "0".into() } else { format!("{x:.digits$e}") }
}

impl Evaluation {
    pub(super) fn blank(system: &System, point: &Point, eps_max: i32) -> Self {
        let (failure, names, series, digits, verified, flipped, branches) = Default::default();
        let (system, point, eps_min) = (system.clone(), point.clone(), eps_max);
        Evaluation {
            system,
            point,
            failure,
            names,
            series,
            eps_min,
            eps_max,
            eps: None,
            digits,
            verified,
            flipped,
            branches,
        }
    }

    /// Enters the finite integrals. If it `is_strict`, one that lacks a wanted power has no value.
    pub(super) fn take(&mut self, answer: Answer, is_strict: bool) {
        self.digits = in_digits(answer.bits()).clamp(0.0, 2.0 * f64::from(crate::limits::DIGITS));
        self.flipped = answer.flipped;
        for (place, behaviour) in self.series.iter_mut().zip(answer.integrals) {
            let Behaviour::Finite(value) = behaviour else { continue };
            self.branches |= value.branches;
            // A pole below the stated lowest power is shown rather than dropped.
            self.eps_min =
                value.series.leading().map_or(self.eps_min, |first| first.0.min(self.eps_min));
            let is_short = value.series.unknown().is_some_and(|power| power <= self.eps_max);
            *place = (!(is_strict && is_short)).then_some(value.series);
        }
    }

    /// The point that was asked for.
    pub fn point(&self) -> &Point {
        &self.point
    }

    /// [`Status::Ok`] only if every coefficient keeps the promise.
    pub fn status(&self) -> Status {
        self.failure.as_ref().map_or(Status::Ok, Error::status)
    }

    /// Why the status is not `Ok`; empty if it is.
    pub fn message(&self) -> &str {
        self.failure.as_ref().map_or("", Error::message)
    }

    /// This result if its status is `Ok`, and otherwise the error.
    pub fn into_result(self) -> Result<Evaluation> {
        self.failure.clone().map_or(Ok(self), Err)
    }

    /// The digits that the least accurate coefficient has, relative to its scale.
    pub fn digits(&self) -> f64 {
        self.digits
    }

    /// With the option `verify`, the digits to which a second route agrees. If it differs by more
    /// than the promise, the status is [`Status::Disagreement`].
    pub fn verified(&self) -> Option<f64> {
        self.verified
    }

    /// The names of the integrals.
    pub fn integrals(&self) -> &[String] {
        &self.names
    }

    /// The lowest power of ε.
    pub fn eps_min(&self) -> i32 {
        self.eps_min
    }

    /// The highest power of ε.
    pub fn eps_max(&self) -> i32 {
        self.eps_max
    }

    /// The coefficient of `ε^power`. After a failure there is one only for the integrals that
    /// are finite at a singular point, or that missed the digits asked for.
    pub fn coefficient(&self, integral: usize, power: i32) -> Option<Coefficient> {
        let series = self.series.get(integral)?.as_ref().filter(|_| power <= self.eps_max)?;
        match series.term(power) {
            Some((value, error)) => {
                Some(Coefficient { value: value.clone(), error: error.clone() })
            }
            None if power < series.min || series.complete => {
                Some(Coefficient { value: Complex::new(53), error: Float::new(ERROR_BITS) })
            }
            None => None,
        }
    }

    /// The radicands whose square roots ended on the other branch than the principal one.
    pub fn flipped_roots(&self) -> Vec<String> {
        if let Some(radicands) = self.system.amplitude().map(|whole| whole.radicands()) {
            return bits(self.flipped).map(|b| radicands[b].clone()).collect();
        }
        let model = self.system.model();
        let show =
            |b: usize| Some(model.body().ok()?.radicands().get(b)?.display(&model.symbols()));
        bits(self.flipped).filter_map(show).collect()
    }

    /// This result as a boundary, with its errors and its highest power. It must hold all masters.
    pub fn to_boundary(&self) -> Result<Boundary> {
        by_default(|| {
            self.failure.clone().map_or(Ok(()), Err)?;
            if self.eps.is_some() {
                bail!(Boundary, "a boundary needs coefficients in ε, not values at one ε");
            }
            if self.branches {
                bail!(
                    Boundary,
                    "the masters branch at this point, so their values there are no boundary"
                );
            }
            if self.names != self.system.masters()? {
                bail!(Boundary, "a boundary needs all masters, but other integrals were asked for");
            }
            Ok(self.expansion().into())
        })
    }

    /// The integrals that have values.
    pub(crate) fn expansion(&self) -> Expansion {
        Expansion {
            at: self.point.0.clone(),
            series: self.series.iter().flatten().cloned().collect(),
            flipped: self.flipped,
        }
    }

    /// Writes `[integral][power − eps_min]` as doubles; the errors include that rounding.
    pub(crate) fn write_doubles(
        &self,
        eps_min: i32,
        values: &mut [C64],
        mut errors: Option<&mut [f64]>,
    ) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let orders = (self.eps_max - eps_min + 1) as usize;
        values.chunks_mut(orders).enumerate().try_for_each(|(i, values)| {
            self.write_integral(
                i,
                eps_min,
                values,
                errors.as_mut().map(|e| &mut e[i * orders..][..orders]),
            )
        })
    }

    /// One integral from the power `eps_min` on. It may have values although the point failed.
    pub(crate) fn write_integral(
        &self,
        i: usize,
        eps_min: i32,
        values: &mut [C64],
        mut errors: Option<&mut [f64]>,
    ) -> Result<()> {
        if self.eps_min < eps_min {
            bail!(
                Order,
                "the result starts at eps^{}, below the lowest power {eps_min} that has a place{}",
                self.eps_min,
                if self.system.amplitude().is_some() {
                    "; give the sum a power of eps as its prefactor"
                } else {
                    ""
                }
            );
        }
        let mut scale = Wide::ZERO;
        for (k, value) in values.iter_mut().enumerate() {
            let Some(coefficient) = self.coefficient(i, eps_min + k as i32) else {
                return Err(self
                    .failure
                    .clone()
                    .unwrap_or_else(|| error!(Argument, "there is no such coefficient")));
            };
            scale = scale.max(Wide::of_complex(&coefficient.value));
            if scale != Wide::ZERO && !scale.to_f64().is_normal() {
                bail!(
                    Limit,
                    "{} passes the range of doubles; ask for decimal strings",
                    self.names[i]
                );
            }
            *value = coefficient.value();
            if let Some(errors) = &mut errors {
                errors[k] = coefficient.error() + 0.5 * f64::EPSILON * value.l1_norm();
            }
        }
        Ok(())
    }
}
