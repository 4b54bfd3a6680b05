//! Arithmetic on truncated Laurent series whose coefficients are balls.

use super::ball::Ball;
use crate::error::{Result, bail};
use crate::limits;

/// `Σ terms[k] ε^(min + k)`, whose first term is not an exact zero.
#[derive(Clone, Debug)]
pub(super) struct BallSeries {
    pub min: i32,
    pub terms: Vec<Ball>,
    /// Whether higher powers are zero, rather than unknown.
    pub complete: bool,
}

impl BallSeries {
    pub fn new(min: i32, mut terms: Vec<Ball>, complete: bool) -> BallSeries {
        let zeros = terms.iter().take_while(|term| term.is_zero()).count();
        terms.drain(..zeros);
        while complete && terms.pop_if(|term| term.is_zero()).is_some() {}
        let min = if complete && terms.is_empty() { 0 } else { min + zeros as i32 };
        BallSeries { min, terms, complete }
    }

    pub fn is_zero(&self) -> bool {
        self.complete && self.terms.is_empty()
    }

    /// The power after the last one that is stored.
    pub fn end(&self) -> i32 {
        self.min + self.terms.len() as i32
    }

    /// The first power that is not known.
    pub fn unknown_from(&self) -> i32 {
        if self.complete { i32::MAX / 2 } else { self.end() }
    }

    pub fn get(&self, power: i32) -> Option<&Ball> {
        self.terms.get(usize::try_from(power - self.min).ok()?)
    }

    /// The value, if there is no dependence on ε.
    pub fn constant(&self) -> Option<Ball> {
        let constant = self.complete && self.min == 0 && self.terms.len() <= 1;
        constant.then(|| self.terms.first().cloned().unwrap_or(Ball::exact(0)))
    }

    pub fn is_real(&self) -> bool {
        self.terms.iter().all(Ball::is_real)
    }

    pub fn map(&self, f: impl Fn(&Ball) -> Ball) -> BallSeries {
        BallSeries::new(self.min, self.terms.iter().map(f).collect(), self.complete)
    }

    /// The value at ε = 0 and the rest, of a function's argument.
    pub fn split(&self) -> Result<(Ball, BallSeries)> {
        if self.terms.is_empty() && self.unknown_from() < 1 {
            bail!(Order, "an argument is not known at ε = 0");
        }
        match self.min {
            ..0 => {
                bail!(Unsupported, "there is no Laurent series: an argument has a pole at ε = 0")
            }
            0 if !self.is_zero() => Ok((
                self.terms[0].clone(),
                BallSeries::new(1, self.terms[1..].to_vec(), self.complete),
            )),
            _ => Ok((Ball::exact(0), self.clone())),
        }
    }

    pub fn check_range(&self) -> Result<()> {
        if self.min.abs().max(self.end()) > 2 * limits::EPS_POWER {
            bail!(Limit, "a power of ε passes the limit of {}", limits::EPS_POWER);
        }
        self.terms.iter().try_for_each(Ball::check_range)
    }
}

impl From<Ball> for BallSeries {
    fn from(value: Ball) -> BallSeries {
        BallSeries::new(0, vec![value], true)
    }
}

/// The working precision, and the number of terms at which infinite series are cut.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ring {
    pub bits: u32,
    pub length: usize,
}

impl Ring {
    pub fn add(self, a: &BallSeries, b: &BallSeries) -> BallSeries {
        if a.is_zero() || b.is_zero() {
            return if a.is_zero() { b.clone() } else { a.clone() };
        }
        let min = a.min.min(b.min);
        let end = a.end().max(b.end()).min(a.unknown_from()).min(b.unknown_from());
        let term = |power| match (a.get(power), b.get(power)) {
            (Some(a), Some(b)) => a.add(b, self.bits),
            (a, b) => a.or(b).cloned().unwrap_or(Ball::exact(0)),
        };
        BallSeries::new(min, (min..end).map(term).collect(), a.complete && b.complete)
    }

    /// `a + c`.
    pub fn shift(self, a: &BallSeries, c: impl Into<rug::Rational>) -> BallSeries {
        self.add(a, &Ball::exact(c).into())
    }

    pub fn scale(self, a: &BallSeries, factor: &Ball) -> BallSeries {
        if factor.is_zero() {
            factor.clone().into()
        } else {
            a.map(|term| term.mul(factor, self.bits))
        }
    }

    pub fn negative(self, a: &BallSeries) -> BallSeries {
        self.scale(a, &Ball::exact(-1))
    }

    pub fn mul(self, a: &BallSeries, b: &BallSeries) -> BallSeries {
        if a.is_zero() || b.is_zero() {
            return Ball::exact(0).into();
        }
        let (m, n) = (a.terms.len(), b.terms.len());
        let known = (a.unknown_from() - a.min).min(b.unknown_from() - b.min) as usize;
        let length = known.min(self.length.max(m).max(n));
        let complete = a.complete && b.complete && m + n <= length + 1;
        let term = |k: usize| {
            let pairs = (k + 1).saturating_sub(n)..m.min(k + 1);
            self.dot(pairs.map(|i| (&a.terms[i], &b.terms[k - i])))
        };
        let length = if complete { m + n - 1 } else { length };
        BallSeries::new(a.min + b.min, (0..length).map(term).collect(), complete)
    }

    fn dot<'a>(self, pairs: impl Iterator<Item = (&'a Ball, &'a Ball)>) -> Ball {
        let products =
            pairs.filter(|(a, b)| !a.is_zero() && !b.is_zero()).map(|(a, b)| a.mul(b, self.bits));
        products.reduce(|sum, term| sum.add(&term, self.bits)).unwrap_or(Ball::exact(0))
    }

    /// How many terms a function of `a` has, counted from the power `from` of `a`.
    fn reach(self, a: &BallSeries, from: i32) -> usize {
        self.length.min((a.unknown_from() - from) as usize)
    }

    pub fn inverse(self, a: &BallSeries) -> Result<BallSeries> {
        let first = match a.terms.first() {
            Some(first) => first.inverse(self.bits)?,
            None if a.complete => bail!(Input, "division by zero"),
            None => bail!(Order, "a divisor vanishes in every order of ε that is known"),
        };
        let monomial = a.complete && a.terms.len() == 1;
        let weight = first.mul(&Ball::exact(-1), self.bits);
        let mut terms = vec![first];
        for _ in 1..if monomial { 1 } else { self.reach(a, a.min) } {
            terms.push(
                self.dot(a.terms[1..].iter().zip(terms.iter().rev())).mul(&weight, self.bits),
            );
        }
        Ok(BallSeries::new(-a.min, terms, monomial))
    }

    pub fn div(self, a: &BallSeries, b: &BallSeries) -> Result<BallSeries> {
        Ok(self.mul(a, &self.inverse(b)?))
    }

    pub fn whole_power(self, base: &BallSeries, exponent: i32) -> Result<BallSeries> {
        if exponent == 0 && base.is_zero() {
            bail!(Input, "0^0 has no value");
        }
        let base = if exponent < 0 { self.inverse(base)? } else { base.clone() };
        let (exponent, mut power) = (exponent.unsigned_abs(), BallSeries::from(Ball::exact(1)));
        for bit in (0..u32::BITS - exponent.leading_zeros()).rev() {
            power = self.mul(&power, &power);
            if exponent >> bit & 1 == 1 {
                power = self.mul(&power, &base);
            }
            power.check_range()?;
        }
        Ok(power)
    }

    /// `ε d/dε`.
    fn euler_derivative(self, a: &BallSeries) -> BallSeries {
        let terms = (a.min..).zip(&a.terms).map(|(k, term)| term.mul(&Ball::exact(k), self.bits));
        BallSeries::new(a.min, terms.collect(), a.complete)
    }

    /// By the recurrence from f′ = a′f.
    pub fn exp(self, a: &BallSeries) -> Result<BallSeries> {
        let (constant, rest) = a.split()?;
        let slope = self.euler_derivative(&rest);
        let mut terms = vec![constant.exp(self.bits)?];
        for k in 1..if rest.is_zero() { 1 } else { self.reach(&rest, 0) } {
            let pairs = (1..=k).filter_map(|j| Some((slope.get(j as i32)?, &terms[k - j])));
            terms.push(self.dot(pairs).mul(&Ball::exact((1, k)), self.bits));
        }
        Ok(BallSeries::new(0, terms, rest.is_zero()))
    }

    /// The principal logarithm at ε = 0, continued from there.
    pub fn ln(self, a: &BallSeries) -> Result<BallSeries> {
        if a.min != 0 {
            bail!(Unsupported, "there is no Laurent series: it would hold the logarithm of ε");
        }
        let constant = a.split()?.0.ln(self.bits)?;
        let slope = self.div(&self.euler_derivative(a), a)?;
        let terms = (slope.min..)
            .zip(&slope.terms)
            .map(|(k, term)| term.mul(&Ball::exact((1, k)), self.bits));
        Ok(self.add(&constant.into(), &BallSeries::new(slope.min, terms.collect(), slope.complete)))
    }

    /// `f(h)` from the Taylor series `f` at 0, where `h` vanishes at ε = 0.
    pub fn compose(self, f: &BallSeries, h: &BallSeries) -> Result<BallSeries> {
        let mut sum = BallSeries::new(0, Vec::new(), f.complete);
        for term in f.terms.iter().rev() {
            sum = self.add(&self.mul(&sum, h), &term.clone().into());
        }
        Ok(if f.min == 0 { sum } else { self.mul(&sum, &self.whole_power(h, f.min)?) })
    }
}
