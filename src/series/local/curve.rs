//! Polynomial curves in kinematic space, and polynomials along them, exactly.

use super::Algebraic;
use crate::algebra::{Poly, cleared, common_denominator};
use crate::number::Gaussian;
use rug::{Integer, Rational};
use rustc_hash::FxHashMap;

/// The value of the curve's parameter τ where the expansion is made.
#[derive(Clone, Debug)]
pub(crate) enum Centre {
    Origin,
    Infinity,
    Root(Algebraic),
}

/// `x_v = Σ coordinates[v][n] τⁿ`, with a point on it.
#[derive(Clone, Debug)]
pub(crate) struct Curve {
    pub coordinates: Vec<Vec<Gaussian>>,
    pub centre: Centre,
}

impl Curve {
    /// The line with `from` at its centre τ = 0, and `to` at τ = 1.
    pub fn line(from: &[Gaussian], to: &[Gaussian]) -> Self {
        let coordinates = from.iter().zip(to).map(|(a, b)| vec![a.clone(), b - a]).collect();
        Curve { coordinates, centre: Centre::Origin }
    }

    pub fn at(&self, tau: &Rational) -> Vec<Gaussian> {
        let horner = |sum: Gaussian, c: &Gaussian| &sum.scaled(tau) + c;
        self.coordinates.iter().map(|x| x.iter().rev().fold(Gaussian::default(), horner)).collect()
    }

    pub fn moves(&self, variable: usize) -> bool {
        self.coordinates[variable].iter().skip(1).any(|c| !c.is_zero())
    }

    /// The coefficients in τ of a polynomial along the curve, at ε = 0.
    pub fn along(&self, poly: &Poly) -> Vec<Gaussian> {
        let restricted = Restriction::new(self).polynomial(poly, &Rational::from(1));
        (0..restricted.terms.len()).map(|n| restricted.at_zero_eps(n)).collect()
    }
}

/// A Gaussian integer, which unlike a [`Gaussian`] multiplies without looking for common factors.
#[derive(Clone, Debug, Default)]
pub(super) struct Whole {
    pub re: Integer,
    pub im: Integer,
}

impl Whole {
    pub fn is_zero(&self) -> bool {
        self.re == 0 && self.im == 0
    }

    fn add_product(&mut self, a: &Whole, b: &Whole) {
        self.re += &a.re * &b.re;
        self.re -= &a.im * &b.im;
        self.im += &a.re * &b.im;
        self.im += &a.im * &b.re;
    }
}

/// `scale × Σ terms[n][k] τⁿ εᵏ`, whose last row is not zero.
#[derive(Clone, Debug)]
pub(super) struct Restricted {
    pub scale: Rational,
    pub terms: Vec<Vec<Whole>>,
}

impl Restricted {
    fn new(scale: Rational, mut terms: Vec<Vec<Whole>>) -> Self {
        while terms.pop_if(|row| row.iter().all(Whole::is_zero)).is_some() {}
        Restricted { scale, terms }
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    /// The lowest power of τ.
    pub fn valuation(&self) -> usize {
        self.terms.iter().take_while(|row| row.iter().all(Whole::is_zero)).count()
    }

    /// The value at ε = 0.
    pub fn at(&self, tau: &Rational) -> Gaussian {
        let horner = |sum: Gaussian, n| &sum.scaled(tau) + &self.at_zero_eps(n);
        (0..self.terms.len()).rev().fold(Gaussian::default(), horner)
    }

    /// The coefficient of `τⁿ ε⁰`.
    pub fn at_zero_eps(&self, n: usize) -> Gaussian {
        let Whole { re, im } = &self.terms[n][0];
        Gaussian::new(re, im).scaled(&self.scale)
    }
}

/// Restricts many polynomials to one curve, and remembers their monomials.
pub(super) struct Restriction {
    /// The coordinates times `denominator`.
    coordinates: Vec<Vec<Whole>>,
    denominator: Integer,
    monomials: FxHashMap<Vec<u16>, Vec<Whole>>,
}

impl Restriction {
    pub fn new(curve: &Curve) -> Self {
        let parts = curve.coordinates.iter().flatten().flat_map(|c| [&c.re, &c.im]);
        let denominator = common_denominator(parts);
        let clear = |x: &Rational| cleared(x, &denominator);
        let whole = |c: &Gaussian| Whole { re: clear(&c.re), im: clear(&c.im) };
        let mut coordinates: Vec<Vec<_>> =
            curve.coordinates.iter().map(|x| x.iter().map(whole).collect()).collect();
        for x in &mut coordinates {
            while x.pop_if(|c| c.is_zero()).is_some() {}
        }
        let one = vec![Whole { re: 1.into(), im: 0.into() }];
        let monomials = [(vec![0; coordinates.len()], one)].into_iter().collect();
        Restriction { coordinates, denominator, monomials }
    }

    /// Enters a monomial into the table, by multiplying up from the nearest one that is there.
    fn learn(&mut self, exponents: &[u16]) {
        let (mut lower, mut missing) = (exponents.to_vec(), Vec::new());
        while !self.monomials.contains_key(&lower) {
            let v = lower.iter().rposition(|&e| e > 0).unwrap_or(0);
            lower[v] -= 1;
            missing.push(v);
        }
        for &v in missing.iter().rev() {
            let (known, x) = (&self.monomials[&lower], &self.coordinates[v]);
            let mut product = vec![Whole::default(); (known.len() + x.len()).saturating_sub(1)];
            for (i, a) in known.iter().enumerate() {
                x.iter().enumerate().for_each(|(j, b)| product[i + j].add_product(a, b));
            }
            lower[v] += 1;
            self.monomials.insert(lower.clone(), product);
        }
    }

    /// `scale × poly` along the curve.
    pub fn polynomial(&mut self, poly: &Poly, scale: &Rational) -> Restricted {
        let eps = self.coordinates.len();
        let degree = |e: &[u16]| e[..eps].iter().map(|&k| usize::from(k)).sum::<usize>();
        let top = poly.terms().map(|(e, _)| degree(e)).max().unwrap_or(0);
        let next = |power: &Integer| Some(Integer::from(power * &self.denominator));
        let powers: Vec<_> = std::iter::successors(Some(1.into()), next).take(top + 1).collect();
        let blank = vec![Whole::default(); poly.degree(eps) + 1];
        let mut terms: Vec<Vec<Whole>> = Vec::new();
        for (e, c) in poly.terms() {
            if !self.monomials.contains_key(&e[..eps]) {
                self.learn(&e[..eps]);
            }
            let monomial = &self.monomials[&e[..eps]];
            let weight = Integer::from(c * &powers[top - degree(e)]);
            terms.resize_with(terms.len().max(monomial.len()), || blank.clone());
            for (row, m) in terms.iter_mut().zip(monomial).filter(|(_, m)| !m.is_zero()) {
                let sum = &mut row[usize::from(e[eps])];
                sum.re += &weight * &m.re;
                sum.im += &weight * &m.im;
            }
        }
        Restricted::new(Rational::from(scale / &powers[top]), terms)
    }

    /// `dx_v/dτ`.
    pub fn velocity(&self, v: usize) -> Restricted {
        let slope = |(n, c): (usize, &Whole)| {
            vec![Whole { re: Integer::from(&c.re * n), im: Integer::from(&c.im * n) }]
        };
        let terms = self.coordinates[v].iter().enumerate().skip(1).map(slope).collect();
        Restricted::new(Rational::from((1, &self.denominator)), terms)
    }
}
