//! Expressions in ε and the variables: their Laurent series, and their values at a given ε.

mod ball;
mod functions;
mod named;
mod program;
mod series;
mod special;
#[cfg(test)]
mod tests;

use crate::accuracy::{ERROR_BITS, Effort, Estimate, Floor, Goal, Laurent, Zero, judge, refine};
use crate::algebra::{Expr, Names};
use crate::error::{Result, Status, bail};
use crate::number::{Gaussian, Size, Wide};
use ball::{Axis, Ball, Disc};
use functions::{CONSTANTS, FUNCTIONS};
use program::{Instruction, Operation};
use rug::Complex;
use series::{BallSeries, Ring};

/// Bits are cheap here, and forms cancel more than paths do.
const GUARD_BITS: u32 = 40;
/// The most powers of ε that poles and cancellations may take from a series.
const LOST_POWERS: usize = 2 * crate::limits::LOOPS as usize;

#[derive(Clone, Debug)]
pub(crate) struct ClosedForm {
    steps: Vec<Instruction>,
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
        let (goal, shortest) = (Goal { digits, eps_max }, (eps_max + 6).max(4) as usize);
        let mut ring = Ring { bits: 0, length: shortest };
        let (_, series) = refine(goal, Effort::LEAST, |effort| {
            ring.bits = goal.bits() as u32 + GUARD_BITS + effort.margin();
            let series = self.run_through(&mut ring, shortest + LOST_POWERS, point, eps_max)?;
            let series = laurent(&series, eps_max, ring.bits);
            // A form that is noise throughout has no scale, and is sharpened as far as that goes.
            Ok((series.judge(eps_max, Floor::at(Wide::ZERO)), series))
        })?;
        Ok(series)
    }

    /// Lengthens the ring's series, up to `longest`, until `ε^eps_max` is known or that stops
    /// helping.
    fn run_through(
        &self,
        ring: &mut Ring,
        longest: usize,
        point: &[Gaussian],
        eps_max: i32,
    ) -> Result<BallSeries> {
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
        let goal = Goal { digits: 0, eps_max: 0 }.raised(bits, 0);
        let (_, disc) = refine(goal, Effort::LEAST, |effort| {
            let ring = Ring { bits: bits + GUARD_BITS + effort.margin(), length: 8 };
            let disc = self.run(ring, point, Some(eps))?.split()?.0.disc(ring.bits).into_owned();
            let terms = std::iter::once(Estimate { size: disc.size(), error: disc.radius });
            Ok((judge([(0, terms, Floor::at(Wide::ZERO))].into_iter()), disc))
        })?;
        Ok(settled(&disc, bits))
    }

    /// All steps, as series in ε or at a value of it.
    fn run(&self, ring: Ring, point: &[Gaussian], eps: Option<&Complex>) -> Result<BallSeries> {
        let mut values: Vec<BallSeries> = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            let operands: Vec<&BallSeries> = step.operands.iter().map(|&k| &values[k]).collect();
            let value = self.perform(step, &operands, ring, point, eps);
            let value = value.and_then(|value| value.check_range().map(|()| value));
            values.push(value.map_err(|cause| cause.within(step.place))?);
        }
        Ok(values.swap_remove(self.result))
    }

    fn perform(
        &self,
        step: &Instruction,
        operands: &[&BallSeries],
        ring: Ring,
        point: &[Gaussian],
        eps: Option<&Complex>,
    ) -> Result<BallSeries> {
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
            (Operation::Eps, None) => BallSeries::new(1, vec![Ball::exact(1)], true),
            (Operation::Eps, Some(eps)) => {
                let axis = Axis::Real.real_if(eps.imag().is_zero());
                Ball::Near(Disc::rounded(Complex::with_val(bits, eps), Wide::ZERO, axis)).into()
            }
            (Operation::Unknown(power), None) => BallSeries::new(*power, Vec::new(), false),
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
    fn check_continuity(&self, step: &Instruction, operands: &[&BallSeries]) -> Result<()> {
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

/// The centre, or zero if it may be that, and the error.
fn settled(disc: &Disc, bits: u32) -> (Complex, Wide) {
    if let Zero::Below(bound) = (Estimate { size: disc.size(), error: disc.radius }).zero() {
        return (Complex::new(bits), bound);
    }
    let rounding = disc.size() * Wide::new(1.0, 1 - i64::from(bits));
    (Complex::with_val(bits, &disc.centre), disc.radius + rounding)
}

fn laurent(series: &BallSeries, eps_max: i32, bits: u32) -> Laurent {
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
