//! Rational functions extended by square roots of polynomials.

use super::{Basis, Budget, Fraction, Poly};
use crate::error::{Result, bail};
use crate::limits;
use rug::{Integer, Rational};

/// `Σ value × Π_{bit b of roots} √radicands[b]`: non-zero terms by ascending `roots`.
pub(crate) type Radical = Vec<(u64, Fraction)>;

/// The indices of the set bits.
#[inline]
pub(crate) fn bits(mask: u64) -> impl Iterator<Item = usize> + Clone {
    (0..64 - mask.leading_zeros() as usize).filter(move |b| mask >> b & 1 == 1)
}

/// The factors and radicands that [`Radical`]s refer to, and their arithmetic within the limits.
pub(crate) struct Extension {
    pub basis: Basis,
    pub radicands: Vec<Poly>,
    pub budget: Budget,
}

impl Extension {
    pub fn new(nvars: usize) -> Self {
        Extension { basis: Basis::new(nvars), radicands: Vec::new(), budget: Budget::limited() }
    }

    pub fn nvars(&self) -> usize {
        self.basis.nvars()
    }

    pub fn rational(value: Fraction) -> Radical {
        if value.is_zero() { Vec::new() } else { vec![(0, value)] }
    }

    pub fn constant(&self, value: impl Into<Rational>) -> Radical {
        Extension::rational(Fraction::constant(self.nvars(), value))
    }

    pub fn negated(mut value: Radical) -> Radical {
        value.iter_mut().for_each(|(_, term)| term.scale *= -1);
        value
    }

    /// The sum of terms in any order, in lowest terms.
    pub fn sum(&mut self, mut terms: Vec<(u64, Fraction)>) -> Result<Radical> {
        terms.sort_by_key(|term| term.0);
        let mut sum = Radical::new();
        while let Some(&(roots, _)) = terms.last() {
            let first = terms.partition_point(|term| term.0 < roots);
            let same = terms.drain(first..).map(|term| term.1).collect();
            let value = self.basis.sum_within(same, &mut self.budget)?;
            if !value.is_zero() {
                sum.push((roots, value));
            }
        }
        sum.reverse();
        Ok(sum)
    }

    /// The product, whose common factors have not been cancelled if it has one term.
    pub fn raw_product(&mut self, a: &Radical, b: &Radical) -> Result<Radical> {
        let mut terms = Vec::with_capacity(a.len() * b.len());
        for ((r, f), (s, g)) in a.iter().flat_map(|f| b.iter().map(move |g| (f, g))) {
            let mut numerator = self.budget.product(&f.numerator, &g.numerator)?;
            for b in bits(r & s) {
                numerator = self.budget.product(&numerator, &self.radicands[b])?;
            }
            let denominator = self.basis.refined(&[&f.denominator[..], &g.denominator].concat());
            self.budget.admit_degree(self.basis.degree(&denominator))?;
            self.budget.spend_on_rationals(&f.scale, &g.scale)?;
            let scale = Rational::from(&f.scale * &g.scale);
            terms.push((r ^ s, Fraction { scale, numerator, denominator }));
        }
        if terms.len() > 1 { self.sum(terms) } else { Ok(terms) }
    }

    pub fn product(&mut self, a: &Radical, b: &Radical) -> Result<Radical> {
        let raw = self.raw_product(a, b)?;
        if raw.len() == 1 { self.sum(raw) } else { Ok(raw) }
    }

    pub fn power(&mut self, base: &Radical, exponent: u32) -> Result<Radical> {
        let mut result = if exponent == 0 { self.constant(1) } else { base.clone() };
        for bit in (0..exponent.max(1).ilog2()).rev() {
            result = self.raw_product(&result, &result)?;
            if exponent >> bit & 1 == 1 {
                result = self.raw_product(&result, base)?;
            }
        }
        Ok(result)
    }

    /// `1/value`, with the roots moved to the numerator by their conjugates.
    pub fn inverse(&mut self, value: &Radical) -> Result<Radical> {
        if value.is_empty() {
            bail!(Input, "division by zero");
        }
        let (mut top, mut bottom) = (self.constant(1), value.clone());
        while let [(first, _), (second, _), ..] = bottom[..] {
            let root = 1 << (first ^ second).trailing_zeros();
            let mut conjugate = bottom.clone();
            conjugate.iter_mut().filter(|t| t.0 & root != 0).for_each(|t| t.1.scale *= -1);
            top = self.raw_product(&top, &conjugate)?;
            bottom = self.product(&bottom, &conjugate)?;
        }
        let Some((roots, term)) = bottom.pop() else {
            bail!(Unsupported, "this denominator vanishes when one of its roots changes sign");
        };
        self.budget.spend_on_factors(&term.numerator)?;
        let numerator = self.basis.times_within(
            Poly::one(self.nvars()),
            &term.denominator,
            &mut self.budget,
        )?;
        let squares = bits(roots).map(|b| (&self.radicands[b], 1));
        let divisors = squares.chain([(&term.numerator, 1)]);
        let inverse = self.basis.fraction(term.scale.recip(), numerator, divisors);
        self.product(&top, &vec![(roots, inverse)])
    }

    /// The principal square root. That of a quotient N/D is √(N·D³)/D², since D² > 0 at real
    /// points.
    pub fn sqrt(&mut self, value: &Radical) -> Result<Radical> {
        let nvars = self.nvars();
        let value = match &value[..] {
            [] => return Ok(Vec::new()),
            [(0, value)] => value,
            _ => bail!(Unsupported, "a square root may not contain another root or I"),
        };
        let times = |k: u32| value.denominator.iter().map(|&(f, p)| (f, k * p)).collect::<Vec<_>>();
        let poly = self.basis.times_within(value.numerator.clone(), &times(3), &mut self.budget)?;
        if poly.depends_on(nvars - 1) {
            bail!(Unsupported, "a square root may not contain the regulator");
        }
        self.budget.spend_on_factors(&poly)?;
        self.budget.spend_on_rationals(&value.scale, &value.scale)?;
        let (outside, mut inside) = split_square(value.scale.numer().clone() * value.scale.denom());
        let mut roots = 0;
        if poly.is_one() && inside < 0 {
            roots = self.root_of(Poly::constant(nvars, -1))?;
            inside = -inside;
        }
        roots |= self.root_of(poly.scaled(&inside))?;
        let scale = Rational::from((outside, value.scale.denom()));
        Ok(vec![(roots, Fraction { scale, numerator: Poly::one(nvars), denominator: times(2) })])
    }

    /// The mask of `√radicand`.
    fn root_of(&mut self, radicand: Poly) -> Result<u64> {
        if radicand.is_one() {
            return Ok(0);
        }
        let bit = self.radicands.iter().position(|known| *known == radicand);
        if bit.is_none() {
            if self.radicands.len() == limits::ROOTS {
                bail!(Limit, "the different square roots pass the limit of {}", limits::ROOTS);
            }
            self.radicands.push(radicand);
        }
        Ok(1 << bit.unwrap_or(self.radicands.len() - 1))
    }

    /// `∂/∂x_v`, with ∂√R = √R · R′/2R.
    pub fn derivative(&mut self, value: &Radical, v: usize) -> Result<Radical> {
        let mut terms = Vec::new();
        for (roots, f) in value {
            let own = self.basis.derivative_terms(f, v);
            terms.extend(own.into_iter().map(|term| (*roots, term)));
            for b in bits(*roots) {
                let radicand = &self.radicands[b];
                let slope =
                    self.basis.fraction((1, 2).into(), radicand.derivative(v), [(radicand, 1)]);
                terms.extend(
                    self.raw_product(&vec![(*roots, f.clone())], &Extension::rational(slope))?,
                );
            }
        }
        self.sum(terms)
    }
}

/// `(a, b)` with `n = a²b`, where `b` keeps the sign and has no small square factor.
fn split_square(mut n: Integer) -> (Integer, Integer) {
    let (mut outside, mut inside) = (Integer::from(1), Integer::from(n.signum_ref()));
    n.abs_mut();
    for p in 2..200u32 {
        let count = n.remove_factor_mut(&p.into());
        outside *= Integer::from(Integer::u_pow_u(p, count / 2));
        inside *= p.pow(count % 2);
    }
    if n.is_perfect_square() { (outside * n.sqrt(), inside) } else { (outside, inside * n) }
}
