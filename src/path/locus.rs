//! The surfaces on which a program is singular, and where a line meets them.

use super::{Site, distance};
use crate::algebra::bits;
use crate::number::{C64, Gaussian, Size, Wide};
use crate::system::{Divisor, Program};
use rug::Rational;
use smallvec::SmallVec;
use std::ops::{Add, Mul};

/// A value this small, relative to its terms, is computed again exactly.
const CANCELLED: f64 = 1e-9;

/// A polynomial in the kinematic variables.
pub(crate) struct Surface {
    /// Each term's variables, with repetition.
    monomials: Vec<Vec<usize>>,
    exact: Vec<Rational>,
    rounded: Vec<f64>,
    pub degree: usize,
}

/// A factor of the denominators.
pub(crate) struct Component {
    /// Its index among the factors of the equations.
    pub source: usize,
    /// Its coefficients of ε⁰, ε¹, …; the first is where it is singular at ε = 0.
    pub parts: Vec<Surface>,
}

pub(crate) struct Locus {
    pub components: Vec<Component>,
    /// The radicand of each root that occurs, with the root's number.
    pub radicands: Vec<(usize, Surface)>,
    /// Whether a path may start on it.
    pub is_open: bool,
}

impl Locus {
    pub fn new(program: &Program) -> Self {
        let component = |divisor: &Divisor| Component {
            source: divisor.source,
            parts: divisor.parts.iter().map(|&p| Surface::new(program, p)).collect(),
        };
        let radicand = |b: usize| (b, Surface::new(program, program.radicands[b]));
        Locus {
            components: program.divisors.iter().map(component).collect(),
            is_open: false,
            radicands: bits(program.roots).map(radicand).collect(),
        }
    }

    /// A factor that vanishes at the site.
    pub fn vanishing(&self, site: &Site) -> Option<usize> {
        let vanishes = |component: &&Component| component.parts[0].value(site) == C64::ZERO;
        self.components.iter().find(vanishes).map(|component| component.source)
    }

    /// The least `n` for which no factor vanishes at the site within `|ε| < 2^−n`. The site is not
    /// singular.
    pub fn depth(&self, site: &Site) -> u32 {
        let mixed = self.components.iter().filter(|component| component.parts.len() > 1);
        let depth = |component: &Component| {
            let sizes: SmallVec<[f64; 8]> =
                component.parts.iter().map(|part| distance(part.value(site))).collect();
            let higher =
                |radius: f64| sizes[1..].iter().rev().fold(0.0, |sum, size| (sum + size) * radius);
            (0..1000).find(|&n| higher(0.5f64.powi(n)) < sizes[0]).unwrap_or(1000) as u32
        };
        mixed.map(depth).max().unwrap_or(0)
    }

    /// The bits that cancel in the factors at a regular site.
    pub fn cancelled_bits(&self, site: &Site) -> f64 {
        let lost = |surface: &Surface| {
            surface.at(|v| site.rounded[v]).1.log2() - surface.value(site).l1_norm().log2()
        };
        self.components
            .iter()
            .map(|component| lost(&component.parts[0]))
            .filter(|bits| bits.is_finite())
            .fold(0.0, f64::max)
    }

    /// Whether `site` is so near a surface that a line from `origin` cannot resolve the gap.
    pub fn is_close(&self, site: &Site, origin: &Site) -> bool {
        self.components.iter().map(|component| &component.parts[0]).any(|surface| {
            let (value, _) = surface.at(|v| site.rounded[v]);
            let (_, bound) =
                surface.at(|v| (site.rounded[v].l1_norm() + origin.rounded[v].l1_norm()).into());
            surface.degree > 0 && value.l1_norm() < 1e-5 * bound
        })
    }
}

impl Surface {
    fn new(program: &Program, polynomial: usize) -> Self {
        let repeated = |exponents: &[u16]| {
            (0..exponents.len()).flat_map(|v| std::iter::repeat_n(v, exponents[v].into())).collect()
        };
        let (monomials, exact): (Vec<Vec<_>>, Vec<_>) =
            program.terms_of(polynomial).map(|(e, c)| (repeated(e), c)).unzip();
        let degree = monomials.iter().map(Vec::len).max().unwrap_or(0);
        Surface { rounded: exact.iter().map(Rational::to_f64).collect(), monomials, exact, degree }
    }

    /// The value, and the sum of the moduli of the terms.
    pub fn at(&self, x: impl Fn(usize) -> C64) -> (C64, f64) {
        self.monomials.iter().zip(&self.rounded).fold(
            (C64::ZERO, 0.0),
            |(sum, bound), (monomial, &c)| {
                let term = monomial.iter().fold(C64::from(c), |term, &v| term * x(v));
                (sum + term, bound + term.l1_norm())
            },
        )
    }

    /// The derivative along `v` at a real point, unless it is lost in rounding. The coordinates
    /// come from terms of the sizes `moduli`.
    pub fn slope(&self, x: &[f64], moduli: &[f64], v: &[f64]) -> Option<f64> {
        let (mut slope, mut bound) = (0.0, 0.0);
        for (monomial, &c) in self.monomials.iter().zip(&self.rounded) {
            for (k, &varied) in monomial.iter().enumerate() {
                let others = || monomial[..k].iter().chain(&monomial[k + 1..]);
                slope += c * v[varied] * others().map(|&u| x[u]).product::<f64>();
                bound += (c * v[varied]).abs() * others().map(|&u| moduli[u]).product::<f64>();
            }
        }
        (slope.abs() > CANCELLED * bound).then_some(slope)
    }

    /// The value with a small relative error, and zero only if it is zero. One beyond the range of
    /// doubles keeps its phase.
    pub fn value(&self, site: &Site) -> C64 {
        let (value, bound) = self.at(|v| site.rounded[v]);
        if value.l1_norm() > CANCELLED * bound && bound.is_moderate() {
            return value;
        }
        let still = vec![Gaussian::default(); site.rounded.len()];
        let exact = &self.restrict_exactly(&site.coordinates(), &still)[..1];
        match exact[0].to_c64() {
            value if value.l1_norm().is_normal() => value,
            value => normalised(exact)[0] * if value.l1_norm() < 1.0 { 1e-300 } else { 1e300 },
        }
    }

    /// Appends the coefficients in τ, on the line `origin + τ direction`. False if the first is
    /// lost to cancellation or to the range of doubles.
    pub fn restrict(&self, origin: &[C64], direction: &[C64], out: &mut Vec<C64>) -> bool {
        let (start, length) = (out.len(), self.degree + 1);
        out.resize(start + 2 * length, C64::ZERO);
        let (sum, term) = out[start..].split_at_mut(length);
        let mut bound = 0.0;
        for (monomial, &c) in self.monomials.iter().zip(&self.rounded) {
            expand(c.into(), monomial, origin, direction, term);
            bound += term[0].l1_norm();
            (0..=monomial.len()).for_each(|k| sum[k] += term[k]);
        }
        let sound = sum[0].l1_norm() > CANCELLED * bound
            && bound.is_moderate()
            && sum.iter().all(|c| c.is_finite());
        out.truncate(start + length);
        sound
    }

    pub fn restrict_exactly(&self, origin: &[Gaussian], direction: &[Gaussian]) -> Vec<Gaussian> {
        let mut sum = vec![Gaussian::default(); self.degree + 1];
        let mut term = sum.clone();
        for (monomial, c) in self.monomials.iter().zip(&self.exact) {
            expand(Gaussian::real(c), monomial, origin, direction, &mut term);
            (0..=monomial.len()).for_each(|k| sum[k] = &sum[k] + &term[k]);
        }
        sum
    }
}

/// The coefficients of `c Π (origin_v + τ direction_v)`.
fn expand<N>(c: N, monomial: &[usize], origin: &[N], direction: &[N], out: &mut [N])
where
    for<'a> &'a N: Add<&'a N, Output = N> + Mul<&'a N, Output = N>,
{
    out[0] = c;
    for (degree, &v) in monomial.iter().enumerate() {
        out[degree + 1] = &out[degree] * &direction[v];
        for k in (1..=degree).rev() {
            out[k] = &(&out[k] * &origin[v]) + &(&out[k - 1] * &direction[v]);
        }
        out[0] = &out[0] * &origin[v];
    }
}

/// The numbers as doubles, all divided by one power of two that brings the largest near 1.
pub(crate) fn normalised(numbers: &[Gaussian]) -> Vec<C64> {
    let size = |z: &Gaussian| Wide::of_complex(&z.to_complex(24));
    let largest = numbers.iter().map(size).fold(Wide::ZERO, Size::max);
    let scale = Rational::from(1) >> if largest == Wide::ZERO { 0 } else { largest.log2() as i32 };
    numbers.iter().map(|z| z.scaled(&scale).to_c64()).collect()
}
