//! The functions that a closed form may call, with Mathematica's names and branches.

use super::ball::Ball;
use super::series::{BallSeries, Ring};
use crate::error::{Result, bail};
use crate::limits;
use rug::Float;
use rug::float::Constant;

/// The highest weight of a polylogarithm, and order of a polygamma function.
const WEIGHT: i32 = 100;

type Apply = fn(Ring, &[&BallSeries]) -> Result<BallSeries>;

/// A constant to these many bits.
type Compute = fn(u32) -> Ball;

/// Name, number of arguments, and the function.
pub(super) const FUNCTIONS: &[(&str, usize, Apply)] = &[
    ("Gamma", 1, |r, a| r.gamma(a[0])),
    ("Exp", 1, |r, a| r.exp(a[0])),
    ("Log", 1, |r, a| r.ln(a[0])),
    ("Sqrt", 1, |r, a| r.sqrt(a[0])),
    ("Zeta", 1, |r, a| Ok(r.zeta(whole(a[0], 2, limits::EXPONENT as i32)?).into())),
    ("PolyLog", 2, |r, a| match whole(a[0], 1, WEIGHT)? {
        1 => Ok(r.negative(&r.ln(&r.shift(&r.negative(a[1]), 1))?)),
        n => r.polylog(n, &constant(a[1])?).map(BallSeries::from),
    }),
    ("PolyGamma", 2, |r, a| {
        r.polygamma(whole(a[0], 0, WEIGHT)?, &constant(a[1])?).map(BallSeries::from)
    }),
    ("Hypergeometric2F1", 4, |r, a| r.gauss([a[0], a[1], a[2]], &constant(a[3])?)),
    ("Factorial", 1, |r, a| r.gamma(&r.shift(a[0], 1))),
    ("Pochhammer", 2, |r, a| r.div(&r.gamma(&r.add(a[0], a[1]))?, &r.gamma(a[0])?)),
    ("Beta", 2, |r, a| {
        r.div(&r.mul(&r.gamma(a[0])?, &r.gamma(a[1])?), &r.gamma(&r.add(a[0], a[1]))?)
    }),
    ("Sin", 1, |r, a| Ok(r.circular(a[0])?.0)),
    ("Cos", 1, |r, a| Ok(r.circular(a[0])?.1)),
    ("Tan", 1, |r, a| r.circular(a[0]).and_then(|(sin, cos)| r.div(&sin, &cos))),
    ("Cot", 1, |r, a| r.circular(a[0]).and_then(|(sin, cos)| r.div(&cos, &sin))),
    ("Csc", 1, |r, a| r.inverse(&r.circular(a[0])?.0)),
    ("Sec", 1, |r, a| r.inverse(&r.circular(a[0])?.1)),
    ("Sinh", 1, |r, a| Ok(r.hyperbolic(a[0])?.0)),
    ("Cosh", 1, |r, a| Ok(r.hyperbolic(a[0])?.1)),
    ("Tanh", 1, |r, a| r.hyperbolic(a[0]).and_then(|(sinh, cosh)| r.div(&sinh, &cosh))),
    ("Coth", 1, |r, a| r.hyperbolic(a[0]).and_then(|(sinh, cosh)| r.div(&cosh, &sinh))),
    ("ArcTanh", 1, |r, a| r.artanh(a[0])),
    ("ArcCoth", 1, |r, a| r.artanh(&r.inverse(a[0])?)),
    ("ArcTan", 1, |r, a| r.rotated(a[0], Ring::artanh)),
    ("ArcCot", 1, |r, a| r.rotated(&r.inverse(a[0])?, Ring::artanh)),
    ("ArcSinh", 1, |r, a| r.arsinh(a[0])),
    ("ArcCosh", 1, |r, a| {
        let roots = r.mul(&r.sqrt(&r.shift(a[0], 1))?, &r.sqrt(&r.shift(a[0], -1))?);
        r.ln(&r.add(a[0], &roots))
    }),
    ("ArcSin", 1, |r, a| r.arcsin(a[0])),
    ("ArcCos", 1, |r, a| {
        let right_angle = Ball::Exact(crate::number::Gaussian::real((1, 2)), 1);
        Ok(r.add(&right_angle.into(), &r.negative(&r.arcsin(a[0])?)))
    }),
    ("Re", 1, |r, a| r.real_part(a[0])),
    ("Im", 1, |r, a| r.real_part(&r.scale(a[0], &Ball::imaginary(-1)))),
    ("Conjugate", 1, |_, a| Ok(constant(a[0])?.conj().into())),
    ("Abs", 1, |r, a| {
        let z = constant(a[0])?;
        z.mul(&z.conj(), r.bits).known_real().real_sqrt(r.bits).map(BallSeries::from)
    }),
    ("Rational", 2, |r, a| r.div(a[0], a[1])),
    ("Complex", 2, |r, a| Ok(r.add(a[0], &r.scale(a[1], &Ball::imaginary(1))))),
];

/// Name and value.
pub(super) const CONSTANTS: &[(&str, Compute)] = &[
    ("I", |_| Ball::imaginary(1)),
    ("Pi", |_| Ball::Exact(crate::number::Gaussian::real(1), 1)),
    ("E", |bits| Ball::real(Float::with_val(bits, 1).exp())),
    ("EulerGamma", |bits| Ball::real(Float::with_val(bits, Constant::Euler))),
    ("Catalan", |bits| Ball::real(Float::with_val(bits, Constant::Catalan))),
];

pub(super) fn constant(a: &BallSeries) -> Result<Ball> {
    match a.constant() {
        Some(value) => Ok(value),
        None => bail!(Unsupported, "this function's argument may not depend on ε"),
    }
}

fn whole(a: &BallSeries, least: i32, most: i32) -> Result<u32> {
    match a.constant().and_then(|value| value.integer()) {
        Some(n) if (least..=most).contains(&n) => Ok(n as u32),
        _ => bail!(Unsupported, "the first argument must be a whole number from {least} to {most}"),
    }
}

/// `result`, marked as real where the function keeps the real axis and `argument` lies on it.
fn real_like(argument: &BallSeries, result: BallSeries) -> BallSeries {
    if argument.is_real() { result.map(|term| term.clone().known_real()) } else { result }
}

impl Ring {
    /// `base^exponent` on the principal branch. A scaleless `0^(a + bε)` is zero.
    pub fn power(
        self,
        base: &BallSeries,
        exponent: &BallSeries,
        regulated: bool,
    ) -> Result<BallSeries> {
        let value = exponent.constant();
        let twice = value.as_ref().and_then(|e| e.mul(&Ball::exact(2), self.bits).integer());
        match twice.filter(|twice| twice.unsigned_abs() <= 2 * limits::EXPONENT) {
            Some(twice) if twice % 2 == 0 => self.whole_power(base, twice / 2),
            Some(twice) => self.whole_power(&self.sqrt(base)?, twice),
            None if base.is_zero() => {
                match regulated || value.is_some_and(|e| *e.disc(53).centre.real() > 0) {
                    true => Ok(base.clone()),
                    false => bail!(Input, "division by zero"),
                }
            }
            None => self.exp(&self.mul(exponent, &self.ln(base)?)),
        }
    }

    fn sqrt(self, a: &BallSeries) -> Result<BallSeries> {
        match a.constant().filter(Ball::is_real) {
            Some(x) => x.real_sqrt(self.bits).map(BallSeries::from),
            None => self.exp(&self.scale(&self.ln(a)?, &Ball::exact((1, 2)))),
        }
    }

    /// (sinh a, cosh a).
    fn hyperbolic(self, a: &BallSeries) -> Result<(BallSeries, BallSeries)> {
        let half = |a: &BallSeries| Ok(self.scale(&self.exp(a)?, &Ball::exact((1, 2))));
        let (up, down): (Result<BallSeries>, Result<BallSeries>) =
            (half(a), half(&self.negative(a)));
        let (up, down) = (up?, down?);
        Ok((self.add(&up, &self.negative(&down)), self.add(&up, &down)))
    }

    /// (sin a, cos a).
    fn circular(self, a: &BallSeries) -> Result<(BallSeries, BallSeries)> {
        let (sinh, cosh) = self.hyperbolic(&self.scale(a, &Ball::imaginary(1)))?;
        Ok((real_like(a, self.scale(&sinh, &Ball::imaginary(-1))), real_like(a, cosh)))
    }

    /// −i f(ia), for an `f` that makes this real on the real axis.
    fn rotated(
        self,
        a: &BallSeries,
        f: fn(Ring, &BallSeries) -> Result<BallSeries>,
    ) -> Result<BallSeries> {
        let value = f(self, &self.scale(a, &Ball::imaginary(1)))?;
        Ok(real_like(a, self.scale(&value, &Ball::imaginary(-1))))
    }

    fn artanh(self, a: &BallSeries) -> Result<BallSeries> {
        let (up, down) = (self.ln(&self.shift(a, 1))?, self.ln(&self.shift(&self.negative(a), 1))?);
        Ok(self.scale(&self.add(&up, &self.negative(&down)), &Ball::exact((1, 2))))
    }

    fn arsinh(self, a: &BallSeries) -> Result<BallSeries> {
        self.ln(&self.add(a, &self.sqrt(&self.shift(&self.mul(a, a), 1))?))
    }

    /// −i ln(ia + √(1 − a²)).
    fn arcsin(self, a: &BallSeries) -> Result<BallSeries> {
        let root = self.sqrt(&self.shift(&self.negative(&self.mul(a, a)), 1))?;
        let value = self.ln(&self.add(&self.scale(a, &Ball::imaginary(1)), &root))?;
        let value = self.scale(&value, &Ball::imaginary(-1));
        Ok(if root.is_real() { real_like(a, value) } else { value })
    }

    fn real_part(self, a: &BallSeries) -> Result<BallSeries> {
        let z = constant(a)?;
        Ok(z.add(&z.conj(), self.bits).mul(&Ball::exact((1, 2)), self.bits).known_real().into())
    }
}
