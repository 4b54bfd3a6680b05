//! Expressions in ε and the variables: their Laurent series, and their values at a given ε.

mod ball;
mod functions;
mod named;
mod program;
mod series;
mod special;
#[cfg(test)]
mod tests;

use crate::algebra::{Expr, Names};
use crate::error::{Result, Status, bail};
use crate::laurent::{ERROR_BITS, Laurent};
use crate::number::{Gaussian, Size, Wide};
use ball::{Axis, Ball, Disc};
use functions::{CONSTANTS, FUNCTIONS};
use program::{Operation, Step};
use rug::Complex;
use series::{Ring, Series};

/// How often the precision is doubled before the best result is given.
const DOUBLINGS: u32 = 4;
/// The most powers of ε that poles and cancellations may take from a series.
const LOST_POWERS: usize = 2 * crate::limits::LOOPS as usize;

#[derive(Clone, Debug)]
pub(crate) struct ClosedForm {
    steps: Vec<Step>,
    result: usize,
}

impl ClosedForm {
    /// Resolves all names, so that only a value can still be refused.
    pub fn new(expr: &Expr, names: &Names) -> Result<ClosedForm> {
        let (steps, result) = program::compile(expr, names)?;
        Ok(ClosedForm { steps, result })
    }

    /// The series with these coefficients from `ε^min` on, unknown beyond them.
    pub fn of_coefficients(min: i32, coefficients: &[Expr], names: &Names) -> Result<ClosedForm> {
        let (steps, result) = program::compile_series(min, coefficients, names)?;
        Ok(ClosedForm { steps, result })
    }

    /// Whether it holds neither an approximate number nor an `O[ε]`.
    pub fn is_exact(&self) -> bool {
        self.steps.iter().all(|step| match &step.operation {
            Operation::Number(_, error) => *error == 0,
            operation => !matches!(operation, Operation::Unknown(_)),
        })
    }

    /// The Laurent series through `eps_max`, or as far as it is known, to `digits` of its scale
    /// if its numbers allow. A polynomial is given whole.
    pub fn expand(&self, point: &[Gaussian], digits: u32, eps_max: i32) -> Result<Laurent> {
        let bits = (f64::from(digits) * std::f64::consts::LOG2_10) as u32;
        let shortest = (eps_max + 6).max(4) as usize;
        let (mut ring, mut last_error) = (Ring { bits: bits + 48, length: shortest }, None);
        loop {
            let may_sharpen = ring.bits < (bits + 48) << DOUBLINGS;
            let series = match self.run_through(&mut ring, shortest + LOST_POWERS, point, eps_max) {
                Err(cause) if may_sharpen && cause.status() == Status::Precision => {
                    ring.bits *= 2;
                    continue;
                }
                result => result?,
            };
            let error = relative_error(&series, eps_max, ring.bits);
            let improves = last_error.is_none_or(|last| error.times(2.0) < last);
            if error.log2() <= -f64::from(bits) || !improves || !may_sharpen {
                return Ok(laurent(&series, eps_max, ring.bits));
            }
            (ring.bits, last_error) = (2 * ring.bits, Some(error));
        }
    }

    /// Lengthens the ring's series, up to `longest`, until `ε^eps_max` is known or that stops
    /// helping.
    fn run_through(
        &self,
        ring: &mut Ring,
        longest: usize,
        point: &[Gaussian],
        eps_max: i32,
    ) -> Result<Series> {
        let mut last_end = i32::MIN;
        loop {
            let result = self.run(*ring, point, None);
            let missing = match &result {
                Ok(series) if (last_end + 1..=eps_max).contains(&series.unknown_from()) => {
                    last_end = series.unknown_from();
                    (eps_max + 1 - last_end) as usize
                }
                Err(cause) if cause.status() == Status::Order => 8,
                _ => 0,
            };
            if missing == 0 || ring.length == longest {
                return result;
            }
            ring.length = longest.min(ring.length + missing);
        }
    }

    /// The value at `eps`, to `bits` unless it cancels to zero. The form must be [`Self::is_exact`]
    /// or have numbers of that precision.
    pub fn value(&self, point: &[Gaussian], eps: &Complex, bits: u32) -> Result<Complex> {
        let (value, error) = self.value_with_error(point, eps, bits)?;
        if !value.is_zero()
            && error > Wide::of_complex(&value) * Wide::new(1.0, 4 - i64::from(bits))
        {
            bail!(Precision, "a closed form's numbers have fewer digits than are needed");
        }
        Ok(value)
    }

    /// The value at `eps`, to `bits` if its numbers allow, and its absolute error.
    pub fn value_with_error(
        &self,
        point: &[Gaussian],
        eps: &Complex,
        bits: u32,
    ) -> Result<(Complex, Wide)> {
        let (mut ring, mut last) = (Ring { bits: bits + 48, length: 8 }, None);
        loop {
            let disc = self.run(ring, point, Some(eps))?.split()?.0.disc(ring.bits).into_owned();
            let enough = disc.radius <= disc.size() * Wide::new(1.0, -i64::from(bits));
            if enough
                || ring.bits > 3 * (bits + 48)
                || last.is_some_and(|last| disc.radius.times(2.0) > last)
            {
                return Ok(settled(&disc, bits));
            }
            (ring.bits, last) = (2 * ring.bits, Some(disc.radius));
        }
    }

    /// All steps, as series in ε or at a value of it.
    fn run(&self, ring: Ring, point: &[Gaussian], eps: Option<&Complex>) -> Result<Series> {
        let mut values: Vec<Series> = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            let operands: Vec<&Series> = step.operands.iter().map(|&k| &values[k]).collect();
            let value = self.perform(step, &operands, ring, point, eps);
            let value = value.and_then(|value| value.check_range().map(|()| value));
            values.push(value.map_err(|cause| cause.within(step.place))?);
        }
        Ok(values.swap_remove(self.result))
    }

    fn perform(
        &self,
        step: &Step,
        operands: &[&Series],
        ring: Ring,
        point: &[Gaussian],
        eps: Option<&Complex>,
    ) -> Result<Series> {
        let bits = ring.bits;
        if eps.is_some() {
            self.check_continuity(step, operands)?;
        }
        Ok(match (&step.operation, eps) {
            (Operation::Number(value, error), _) => match Ball::exact(value) {
                exact if *error == 0 => exact.into(),
                ball => ball.widened(Ball::exact(error).bound(), bits).into(),
            },
            (Operation::Constant(index), _) => CONSTANTS[*index].1(bits).into(),
            (Operation::Variable(v), _) => match point.get(*v) {
                Some(value) => Ball::Exact(value.clone(), 0).into(),
                None => bail!(Input, "a variable has no value here"),
            },
            (Operation::Eps, None) => Series::new(1, vec![Ball::exact(1)], true),
            (Operation::Eps, Some(eps)) => {
                let axis = Axis::Real.real_if(eps.imag().is_zero());
                Ball::Near(Disc::rounded(Complex::with_val(bits, eps), Wide::ZERO, axis)).into()
            }
            (Operation::Unknown(power), None) => Series::new(*power, Vec::new(), false),
            (Operation::Unknown(_), _) => {
                bail!(Order, "a truncated series has no value at a given ε")
            }
            (Operation::Sum, _) => {
                operands[1..].iter().fold(operands[0].clone(), |sum, term| ring.add(&sum, term))
            }
            (Operation::Product, _) => {
                operands[1..].iter().try_fold(operands[0].clone(), |product, factor| {
                    product.check_range().map(|()| ring.mul(&product, factor))
                })?
            }
            (Operation::Inverse, _) => ring.inverse(operands[0])?,
            (Operation::Power, _) => {
                ring.power(operands[0], operands[1], self.steps[step.operands[1]].regulated)?
            }
            (Operation::Function(index), _) => FUNCTIONS[*index].2(ring, operands)?,
            (Operation::Hypergeometric(p), _) => {
                let (parameters, z) = operands.split_at(operands.len() - 1);
                ring.hypergeometric(
                    &parameters[..*p],
                    &parameters[*p..],
                    &functions::constant(z[0])?,
                )?
            }
            (Operation::Integral(name), Some(eps)) => {
                named::value(name, operands, eps, bits)?.into()
            }
            (Operation::Integral(name), None) => named::series(name, operands, ring)?,
        })
    }

    /// At a complex ε, a principal branch must not jump away from the series around ε = 0.
    fn check_continuity(&self, step: &Step, operands: &[&Series]) -> Result<()> {
        let regulated = |k: usize| step.operands.get(k).is_some_and(|&k| self.steps[k].regulated);
        let near_cut = || operands[0].constant().is_some_and(|z| *z.disc(53).centre.real() < 0);
        let broken = match &step.operation {
            Operation::Power if operands[1].constant().and_then(|e| e.integer()).is_some() => false,
            Operation::Power => regulated(0) && near_cut(),
            Operation::Function(index) => match FUNCTIONS[*index].0 {
                "Log" | "Sqrt" => regulated(0) && near_cut(),
                "Re" | "Im" | "Abs" | "Conjugate" => regulated(0),
                "PolyLog" => regulated(1),
                name => name.starts_with("Arc") && regulated(0),
            },
            _ => false,
        };
        if broken {
            bail!(Unsupported, "this argument depends on ε and may cross a branch cut with it");
        }
        Ok(())
    }
}

/// The centre, or zero if the disc holds that, and the error.
fn settled(disc: &Disc, bits: u32) -> (Complex, Wide) {
    if disc.size() <= disc.radius {
        return (Complex::new(bits), disc.radius + disc.size());
    }
    let rounding = disc.size() * Wide::new(1.0, 1 - i64::from(bits));
    (Complex::with_val(bits, &disc.centre), disc.radius + rounding)
}

/// The largest error through `eps_max`, each relative to its coefficient's scale.
fn relative_error(series: &Series, eps_max: i32, bits: u32) -> Wide {
    let discs: Vec<_> = series.terms.iter().map(|term| term.disc(bits)).collect();
    let first = discs.iter().find(|disc| disc.size() > disc.radius);
    let mut scale = first.map_or(Wide::ZERO, |disc| disc.size());
    let mut worst = Wide::ZERO;
    for (_, disc) in (series.min..=eps_max).zip(&discs) {
        scale = scale.larger(disc.size()).larger(disc.radius);
        worst =
            worst.larger(if disc.radius == Wide::ZERO { Wide::ZERO } else { disc.radius / scale });
    }
    worst
}

fn laurent(series: &Series, eps_max: i32, bits: u32) -> Laurent {
    let (min, stored) = (series.min, series.end());
    let end = if series.complete { stored } else { stored.min(eps_max.max(min) + 1) };
    let term = |power| {
        let (value, error) =
            settled(&series.get(power).unwrap_or(&Ball::exact(0)).disc(bits), bits);
        (value, error.to_float(ERROR_BITS))
    };
    let (coefficients, errors) = (min..end).map(term).unzip();
    Laurent { min, coefficients, errors, complete: series.complete }
}
