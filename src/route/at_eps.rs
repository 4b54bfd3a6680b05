//! Values at one ε. A flow takes their mean on a small circle round it, and transport sums its series.

use super::answer::{Answer, Behaviour, Finite};
use super::options::Options;
use crate::accuracy::tuning::{MARGINS, NEXT_COEFFICIENT, POLE_DENOMINATOR};
use crate::accuracy::{ERROR_BITS, Floor, Goal, Laurent};
use crate::error::{Result, bail};
use crate::number::{Gaussian, Size, Wide};
use rug::ops::Pow;
use rug::{Complex, Rational};

/// `−log₂` of the distance to the nearest other ε at which a Feynman integral may have a pole, and
/// whether this is such an ε itself.
pub(super) fn nearest_pole(eps: &Gaussian) -> (u32, bool) {
    let near = |q: u32| {
        let below = Rational::from(&eps.re * q).floor();
        (-1..=1).map(move |k| eps - &Gaussian::real((below.clone() + k) / q))
    };
    let (on, off): (Vec<_>, Vec<_>) =
        (1..=POLE_DENOMINATOR).flat_map(near).partition(Gaussian::is_zero);
    let depth = off.iter().map(|gap| -Wide::of_complex(&gap.to_complex(24)).log2());
    (depth.fold(0.0, f64::max).ceil() as u32, !on.is_empty())
}

/// The bound on each term of a series over the one before.
fn ratio(eps: &Gaussian) -> Wide {
    Wide::of_complex(&eps.to_complex(24)).times(NEXT_COEFFICIENT)
}

impl Options {
    /// The options for a series that gives what these ask for.
    pub fn for_series(&self) -> Result<Options> {
        let Some(eps) = &self.eps else { return Ok(self.clone()) };
        let gain = -ratio(eps).log2();
        if gain < 1.0 {
            bail!(
                Unsupported,
                "without flows, a value is the sum of the series in ε, which needs |ε| ≤ 1/{}",
                2.0 * NEXT_COEFFICIENT
            );
        }
        let raised = |goal: Goal| {
            let goal = goal.raised(MARGINS[0], 0);
            Goal { eps_max: (goal.bits() / gain).ceil() as i32, ..goal }
        };
        // A boundary with fewer powers gives what digits it can.
        Ok(Options { goal: raised(self.goal), least: Some(self.goal), eps: None, ..self.clone() })
    }
}

/// The sum of a series, with a geometric bound on the terms that are not known.
fn sum(series: &Laurent, eps: &Gaussian, bits: u32) -> Laurent {
    let (z, mut value, mut error) = (eps.to_complex(bits), Complex::new(bits), Wide::ZERO);
    let (modulus, mut next) = (Wide::of_complex(&z), Wide::ZERO);
    let size = |power: i32| {
        (0..power.abs())
            .fold(Wide::of(1.0), |x, _| if power < 0 { x / modulus } else { x * modulus })
    };
    for ((power, term), coefficient) in
        (series.min..).zip(series.estimates()).zip(&series.coefficients)
    {
        if power >= 0 || !eps.is_zero() {
            value += z.clone().pow(power) * coefficient;
            error = error + term.error * size(power);
        }
        next = next.larger(term.size + term.error);
    }
    if let Some(power) = series.unknown() {
        error = error + next * size(power).times(2.0 * NEXT_COEFFICIENT);
    }
    let errors = vec![error.to_float(ERROR_BITS)];
    Laurent { min: 0, coefficients: vec![value], errors, complete: false }
}

impl Answer {
    /// The values at the options' ε, if they have one, from series.
    pub fn summed(mut self, options: &Options) -> Answer {
        let Some(eps) = &options.eps else { return self };
        for behaviour in &mut self.integrals {
            let Behaviour::Finite(Finite { series, .. }) = behaviour else { continue };
            if eps.is_zero() && series.has_pole() {
                *behaviour = Behaviour::Pole;
                continue;
            }
            let sum = sum(series, eps, options.goal.bits() as u32 + 64);
            let is_empty =
                series.coefficients.is_empty() && series.unknown() <= Some(0) && !series.complete;
            let bits = if is_empty { 0.0 } else { sum.judge(0, Floor::at(Wide::ZERO)).bits };
            *behaviour =
                Behaviour::Finite(Finite { series: sum, bits, weakest: 0, branches: false });
        }
        Answer { confirmed_bits: self.bits(), ..self }
    }
}
