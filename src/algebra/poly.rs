//! Sparse multivariate polynomials over the integers.

use crate::number::{C64, Gaussian};
use rug::ops::{NegAssign, Pow};
use rug::{Integer, Rational};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fmt::Write;
use std::ops::{Add, Mul, Neg, Sub};

/// The exponents of one term.
pub(crate) type Monomial = SmallVec<[u16; 12]>;

/// Non-zero terms in descending lexicographic order, so equal polynomials are equal as data.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Poly {
    nvars: usize,
    /// `nvars` exponents for each term.
    exponents: Vec<u16>,
    coefficients: Vec<Integer>,
}

impl Poly {
    pub fn zero(nvars: usize) -> Self {
        Poly { nvars, exponents: Vec::new(), coefficients: Vec::new() }
    }

    pub fn one(nvars: usize) -> Self {
        Poly::constant(nvars, 1)
    }

    pub fn constant(nvars: usize, c: impl Into<Integer>) -> Self {
        let mut poly = Poly::zero(nvars);
        poly.push(&Monomial::from_elem(0, nvars), c.into());
        poly
    }

    pub fn variable(nvars: usize, v: usize) -> Self {
        let mut poly = Poly::one(nvars);
        poly.exponents[v] = 1;
        poly
    }

    /// The sum of terms given in any order.
    pub fn from_terms<E: AsRef<[u16]>>(
        nvars: usize,
        terms: impl IntoIterator<Item = (E, Integer)>,
    ) -> Self {
        let mut terms: Vec<_> = terms.into_iter().collect();
        terms.sort_by(|a, b| b.0.as_ref().cmp(a.0.as_ref()));
        let mut poly = Poly::zero(nvars);
        poly.exponents.reserve(terms.len() * nvars);
        poly.coefficients.reserve(terms.len());
        let mut terms = terms.into_iter().peekable();
        while let Some((monomial, mut sum)) = terms.next() {
            while let Some((_, c)) = terms.next_if(|next| next.0.as_ref() == monomial.as_ref()) {
                sum += c;
            }
            poly.push(monomial.as_ref(), sum);
        }
        poly
    }

    /// Appends a term that is lower than all before it.
    fn push(&mut self, monomial: &[u16], c: Integer) {
        debug_assert_eq!(monomial.len(), self.nvars);
        if c != 0 {
            self.exponents.extend_from_slice(monomial);
            self.coefficients.push(c);
        }
    }

    #[inline]
    pub fn nvars(&self) -> usize {
        self.nvars
    }

    /// The number of terms.
    #[inline]
    pub fn len(&self) -> usize {
        self.coefficients.len()
    }

    /// The `k`-th term; the leading one is the 0-th.
    #[inline]
    pub fn term(&self, k: usize) -> (&[u16], &Integer) {
        (&self.exponents[k * self.nvars..(k + 1) * self.nvars], &self.coefficients[k])
    }

    pub fn terms(
        &self,
    ) -> impl ExactSizeIterator<Item = (&[u16], &Integer)> + DoubleEndedIterator + Clone {
        (0..self.len()).map(|k| self.term(k))
    }

    pub fn into_terms(self) -> impl Iterator<Item = (Monomial, Integer)> {
        let Poly { nvars, exponents, coefficients } = self;
        let monomial = move |k: usize| Monomial::from_slice(&exponents[k * nvars..][..nvars]);
        coefficients.into_iter().enumerate().map(move |(k, c)| (monomial(k), c))
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        self.coefficients.is_empty()
    }

    pub fn is_constant(&self) -> bool {
        self.len() <= 1 && self.exponents.iter().all(|&e| e == 0)
    }

    pub fn is_one(&self) -> bool {
        self.len() == 1 && self.is_constant() && self.coefficients[0] == 1
    }

    /// The coefficient of the leading term, which for a constant is its value.
    pub fn leading(&self) -> Integer {
        self.coefficients.first().cloned().unwrap_or_default()
    }

    pub fn degree(&self, v: usize) -> usize {
        self.terms().map(|(e, _)| usize::from(e[v])).max().unwrap_or(0)
    }

    pub fn total_degree(&self) -> usize {
        self.terms().map(|(e, _)| e.iter().map(|&k| usize::from(k)).sum()).max().unwrap_or(0)
    }

    pub fn depends_on(&self, v: usize) -> bool {
        self.terms().any(|(e, _)| e[v] > 0)
    }

    /// The bits of the largest coefficient.
    pub fn height(&self) -> u32 {
        self.coefficients.iter().map(Integer::significant_bits).max().unwrap_or(0)
    }

    /// Splits off the integer that leaves coprime coefficients, the leading one positive.
    pub fn primitive(mut self) -> (Integer, Poly) {
        let mut content = Integer::new();
        for c in &self.coefficients {
            content.gcd_mut(c);
            if content == 1 {
                break;
            }
        }
        if self.coefficients.first().is_some_and(|c| *c < 0) {
            content.neg_assign();
        }
        if content != 1 {
            self.coefficients.iter_mut().for_each(|c| c.div_exact_mut(&content));
        }
        (content, self)
    }

    pub fn scaled(mut self, factor: &Integer) -> Poly {
        if *factor == 0 {
            return Poly::zero(self.nvars);
        }
        if *factor != 1 {
            self.coefficients.iter_mut().for_each(|c| *c *= factor);
        }
        self
    }

    /// The sum of many polynomials, with one sort.
    pub fn sum(nvars: usize, mut parts: Vec<Poly>) -> Poly {
        if parts.len() == 1 {
            return parts.swap_remove(0);
        }
        let terms = parts.iter_mut().flat_map(|part| {
            let exponents = &part.exponents;
            let coefficients = part.coefficients.drain(..).enumerate();
            coefficients.map(move |(k, c)| (&exponents[k * nvars..(k + 1) * nvars], c))
        });
        Poly::from_terms(nvars, terms)
    }

    pub fn pow(&self, exponent: u32) -> Poly {
        if self.len() == 1 {
            let exponents = self.exponents.iter().map(|&e| e * exponent as u16).collect();
            let coefficients = vec![self.leading().pow(exponent)];
            return Poly { nvars: self.nvars, exponents, coefficients };
        }
        // For sparse polynomials repeated multiplication is cheaper than squaring.
        (0..exponent).fold(Poly::one(self.nvars), |power, _| &power * self)
    }

    /// `self / divisor`, if that is a polynomial over the integers.
    pub fn div_exact(&self, divisor: &Poly) -> Option<Poly> {
        if divisor.is_zero() || self.is_zero() || divisor.is_one() {
            return (!divisor.is_zero()).then(|| self.clone());
        }
        let room = (0..self.nvars).map(|v| self.degree(v).checked_sub(divisor.degree(v)));
        let room: Vec<usize> = room.collect::<Option<_>>()?;
        let (lead, lead_coefficient) = divisor.term(0);
        let mut rest: BTreeMap<Monomial, Integer> =
            self.terms().map(|(e, c)| (Monomial::from_slice(e), c.clone())).collect();
        let mut quotient = Poly::zero(self.nvars);
        while let Some((mut monomial, mut c)) = rest.pop_last() {
            if c == 0 {
                continue;
            }
            for v in 0..self.nvars {
                monomial[v] = monomial[v].checked_sub(lead[v])?;
            }
            let fits = monomial.iter().zip(&room).all(|(&e, &most)| usize::from(e) <= most);
            if !fits || !c.is_divisible(lead_coefficient) {
                return None;
            }
            c.div_exact_mut(lead_coefficient);
            for (e, d) in divisor.terms().skip(1) {
                *rest.entry(monomial_product(&monomial, e)).or_default() -= &c * d;
            }
            quotient.push(&monomial, c);
        }
        Some(quotient)
    }

    pub fn derivative(&self, v: usize) -> Poly {
        let mut result = Poly::zero(self.nvars);
        for (e, c) in self.terms().filter(|(e, _)| e[v] > 0) {
            let mut monomial = Monomial::from_slice(e);
            monomial[v] -= 1;
            result.push(&monomial, Integer::from(c * e[v]));
        }
        result
    }

    /// The coefficients of `x_v^0, x_v^1, …`, as polynomials in which `x_v` does not occur.
    pub fn coefficients_in(&self, v: usize) -> Vec<Poly> {
        let mut parts = vec![Poly::zero(self.nvars); self.degree(v) + 1];
        for (e, c) in self.terms() {
            let mut monomial = Monomial::from_slice(e);
            monomial[v] = 0;
            parts[usize::from(e[v])].push(&monomial, c.clone());
        }
        parts
    }

    /// Puts `value` in the place of `x_v`.
    pub fn substitute(&self, v: usize, value: &Poly) -> Poly {
        let parts = self.coefficients_in(v);
        parts.iter().rev().fold(Poly::zero(self.nvars), |sum, part| &(&sum * value) + part)
    }

    /// The same polynomial in `nvars` variables, where `x_v` becomes `x_place(v)`.
    /// `place` is asked only for variables that occur.
    pub fn renamed(&self, nvars: usize, place: impl Fn(usize) -> usize) -> Poly {
        let terms = self.terms().map(|(e, c)| {
            let mut monomial = Monomial::from_elem(0, nvars);
            (0..self.nvars).filter(|&v| e[v] > 0).for_each(|v| monomial[place(v)] += e[v]);
            (monomial, c.clone())
        });
        Poly::from_terms(nvars, terms)
    }

    /// The same polynomial without its last variable, which must not occur.
    pub fn without_last_variable(self) -> Poly {
        let nvars = self.nvars - 1;
        let exponents = self.exponents.chunks(self.nvars).flat_map(|e| &e[..nvars]).copied();
        Poly { nvars, exponents: exponents.collect(), coefficients: self.coefficients }
    }

    /// The exact value. Variables that do not occur may be missing from the end of `point`.
    pub fn eval(&self, point: &[Gaussian]) -> Gaussian {
        let mut powers = vec![vec![Gaussian::real(1)]; self.nvars];
        let mut sum = Gaussian::default();
        for (e, c) in self.terms() {
            let mut term = Gaussian::real(Rational::from(c));
            for v in (0..self.nvars).filter(|&v| e[v] > 0) {
                for k in powers[v].len()..=usize::from(e[v]) {
                    let next = &powers[v][k - 1] * &point[v];
                    powers[v].push(next);
                }
                term = &term * &powers[v][usize::from(e[v])];
            }
            sum.re += term.re;
            sum.im += term.im;
        }
        sum
    }

    /// The value in doubles. Variables that do not occur may be missing from the end of `point`.
    pub fn eval_c64(&self, point: &[C64]) -> C64 {
        let term = |(e, c): (&[u16], &Integer)| {
            let powers = e.iter().zip(point).map(|(&k, x)| x.powu(k.into()));
            powers.product::<C64>() * c.to_f64()
        };
        self.terms().map(term).sum()
    }

    /// As it is typed: `s^2-4*s*m2`.
    pub fn display(&self, names: &[impl AsRef<str>]) -> String {
        if self.is_zero() {
            return "0".into();
        }
        let mut text = String::new();
        for (e, c) in self.terms() {
            if *c < 0 || !text.is_empty() {
                text.push(if *c < 0 { '-' } else { '+' });
            }
            let mut separator = "";
            if *c.as_abs() != 1 || e.iter().all(|&k| k == 0) {
                let _ = write!(text, "{}", *c.as_abs());
                separator = "*";
            }
            for v in (0..self.nvars).filter(|&v| e[v] > 0) {
                let _ = write!(text, "{separator}{}", names.get(v).map_or("eps", AsRef::as_ref));
                if e[v] > 1 {
                    let _ = write!(text, "^{}", e[v]);
                }
                separator = "*";
            }
        }
        text
    }

    /// `self ± other`, by merging the sorted terms.
    fn merge(&self, other: &Poly, subtract: bool) -> Poly {
        let mut sum = Poly::zero(self.nvars);
        let (mut i, mut j) = (0, 0);
        while i < self.len() || j < other.len() {
            let order = match (i < self.len(), j < other.len()) {
                (true, true) => self.term(i).0.cmp(other.term(j).0),
                (true, false) => Ordering::Greater,
                _ => Ordering::Less,
            };
            let monomial = if order.is_ge() { self.term(i).0 } else { other.term(j).0 };
            let mut c = Integer::new();
            if order.is_ge() {
                c += &self.coefficients[i];
                i += 1;
            }
            if order.is_le() {
                match subtract {
                    true => c -= &other.coefficients[j],
                    false => c += &other.coefficients[j],
                }
                j += 1;
            }
            sum.push(monomial, c);
        }
        sum
    }
}

fn monomial_product(a: &[u16], b: &[u16]) -> Monomial {
    a.iter().zip(b).map(|(x, y)| x + y).collect()
}

impl Add for &Poly {
    type Output = Poly;
    fn add(self, other: Self) -> Poly {
        self.merge(other, false)
    }
}

impl Sub for &Poly {
    type Output = Poly;
    fn sub(self, other: Self) -> Poly {
        self.merge(other, true)
    }
}

impl Neg for &Poly {
    type Output = Poly;
    fn neg(self) -> Poly {
        let mut negative = self.clone();
        negative.coefficients.iter_mut().for_each(Integer::neg_assign);
        negative
    }
}

impl Mul for &Poly {
    type Output = Poly;
    fn mul(self, other: Self) -> Poly {
        let (short, long) = if self.len() <= other.len() { (self, other) } else { (other, self) };
        if short.len() == 1 {
            // A monomial keeps the order of the terms.
            let (shift, c) = short.term(0);
            let mut product = long.clone().scaled(c);
            product.exponents.iter_mut().zip(shift.iter().cycle()).for_each(|(e, k)| *e += k);
            return product;
        }
        let mut sums: FxHashMap<Monomial, Integer> = FxHashMap::default();
        sums.reserve(short.len().min(4) * long.len());
        for (a, c) in short.terms() {
            for (b, d) in long.terms() {
                *sums.entry(monomial_product(a, b)).or_default() += c * d;
            }
        }
        Poly::from_terms(self.nvars, sums)
    }
}

#[cfg(test)]
impl Poly {
    /// A non-zero polynomial with up to `terms` terms, for property tests.
    pub fn random(rng: &mut fastrand::Rng, nvars: usize, terms: usize, degree: u16) -> Poly {
        loop {
            let term = |_| {
                let monomial: Vec<u16> = (0..nvars).map(|_| rng.u16(..=degree)).collect();
                (monomial, Integer::from(rng.i32(-9..=9)))
            };
            let poly = Poly::from_terms(nvars, (0..terms).map(term).collect::<Vec<_>>());
            if !poly.is_zero() {
                return poly;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_commutes_with_evaluation() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..100 {
            let (a, b) = (Poly::random(&mut rng, 3, 6, 3), Poly::random(&mut rng, 3, 3, 2));
            let mut x: Vec<_> =
                (0..3).map(|_| Gaussian::new((rng.i32(-9..9), 7), rng.i32(-3..3))).collect();
            let (u, v) = (a.eval(&x), b.eval(&x));
            assert_eq!((&a * &b).eval(&x), &u * &v);
            assert_eq!((&a + &b).eval(&x), &u + &v);
            assert_eq!((&a - &b).eval(&x), &u - &v);
            assert_eq!(b.pow(3).eval(&x), &(&v * &v) * &v);
            assert_eq!((&a * &b).div_exact(&b).as_ref(), Some(&a));
            if !b.is_constant() {
                assert_eq!((&(&a * &b) + &Poly::one(3)).div_exact(&b), None);
            }
            let composed = a.substitute(1, &b).eval(&x);
            x[1] = v;
            assert_eq!(composed, a.eval(&x));
        }
    }

    #[test]
    fn displays_as_typed() {
        let terms = [([2, 0], 1), ([1, 1], -4), ([0, 0], -1)].map(|(e, c)| (e, Integer::from(c)));
        assert_eq!(Poly::from_terms(2, terms).display(&["s", "m2"]), "s^2-4*s*m2-1");
    }
}
