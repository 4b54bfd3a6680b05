//! Linear denominators `ℓ·v − Δ` as the limit x → 0 of the ordinary ones `xℓ² + ℓ·v − Δ`.
//!
//! The method is that of Liu and Ma, arXiv:2201.11636. The loop momenta of order 1/x give powers of x
//! that depend on ε, so the term x⁰ is usually the integral with the linear lines. But where a massless
//! line q vanishes and ℓ does not, xℓ² is a small offset with a soft region of its own. Its `x^(−2ε)` times
//! the `x^(2ε)` of a hard loop is a whole power. The Newton polytope of the deformed `U + F`, with the
//! power of x as one more coordinate, shows such regions, and another routing of the momenta may avoid them.

use super::line::scaled;
use super::newton::{dot, normals_free_of_dimension};
use super::span::{Span, add_multiple};
use super::symanzik::ParameterProduct;
use super::{Family, Integral, LineShape, Momentum, Propagator, Sector, Sectors, affine};
use crate::error::Result;
use crate::number::Gaussian;
use rug::{Integer, Rational};

/// A prime for x. The lowest power of x in a coefficient is then the number of times that it divides it.
const PRIME: u64 = (1 << 61) - 1;

/// The most routings of the loop momenta that are tried.
const ROUTINGS: usize = 64;

/// Integrals with linear lines, in the form in which they are deformed.
pub(crate) struct Routed {
    pub family: Family,
    /// A scaleless one has lost all its lines, since the deformation would give it a scale.
    pub wanted: Vec<Integral>,
    /// The places of those whose term x⁰ is not their limit, or that have none.
    pub spoilt: Vec<usize>,
}

impl Family {
    /// Those of some lines that are linear.
    pub fn linear_lines(&self, lines: Sector) -> Sector {
        Sector::of(lines.lines().filter(|&line| self.shape(line) == LineShape::Linear))
    }

    /// The product that a linear line gains x times. It is ℓ², but on a cut line its sign must be
    /// opposite to that of ℓ·v, so that the line becomes a heavy particle that recoils.
    pub fn deformation(&self, line: usize) -> Result<[Momentum; 2]> {
        let along = self.propagators[line].momentum();
        let sign = if self.cut_lines.has(line) { -self.sign_of_measurement()? } else { 1 };
        Ok([along.clone(), scaled(along, &sign.into())])
    }

    /// The family in which these linear lines are deformed by this x.
    pub fn deformed(&self, lines: Sector, x: &Rational) -> Result<Family> {
        let (mut family, mut all) = (self.clone(), self.propagators.clone());
        for line in lines.lines() {
            let [u, v] = self.deformation(line)?;
            all[line].products.push([u, scaled(&v, x)]);
        }
        family.set_lines(all.into_iter().map(Some).collect()).map(|()| family)
    }

    /// The routing of the loop momenta in which the deformation spoils the fewest integrals.
    pub fn routed(&self, point: &[Gaussian], wanted: &[Integral]) -> Result<Routed> {
        let mut best = Routed { family: self.clone(), wanted: wanted.to_vec(), spoilt: Vec::new() };
        if self.linear_lines(self.denominators(wanted)).size() == 0 {
            return Ok(best);
        }
        let scaleful: Vec<_> =
            Sectors::at(self, &self.sectors_of(wanted), point)?.non_zero().collect();
        for integral in best.wanted.iter_mut().filter(|own| !scaleful.contains(&own.sector())) {
            integral.0.fill(0);
        }
        if self.is_all_phase_space() {
            return Ok(best);
        }
        best.spoilt = self.spoilt(point, &best.wanted)?;
        let lines = self.denominators(&best.wanted);
        let squares = lines.0 & !self.linear_lines(lines).0;
        let subsets = std::iter::successors(Some(squares), |&set| {
            set.checked_sub(1).map(|less| less & squares)
        });
        let bases = subsets.map(Sector).filter(|basis| basis.size() == self.loops);
        for family in bases.filter_map(|basis| self.with_loop_momenta(basis)).take(ROUTINGS) {
            if best.spoilt.is_empty() {
                break;
            }
            let spoilt = family.spoilt(point, &best.wanted)?;
            if spoilt.len() < best.spoilt.len() {
                (best.family, best.spoilt) = (family, spoilt);
            }
        }
        Ok(best)
    }

    /// Whether every loop runs through cut lines. All momenta are then bounded, so that there is
    /// neither a hard region nor a rapidity divergence.
    pub fn is_all_phase_space(&self) -> bool {
        self.cut_lines.size() > self.loops
    }

    /// The same lines, with the loop momenta shifted so that these hold no external one.
    fn with_loop_momenta(&self, basis: Sector) -> Option<Family> {
        let (loops, mut span) = (self.loops, Span::default());
        let carriers: Vec<_> =
            basis.lines().map(|line| self.propagators[line].momentum()).collect();
        carriers.iter().try_for_each(|q| span.insert(&q[..loops])).ok()?;
        let shifted = |momentum: &Momentum| {
            let (mut new, weights) = (momentum.clone(), span.express(&momentum[..loops]));
            for (weight, q) in weights.into_iter().flatten().zip(&carriers) {
                add_multiple(&mut new[loops..], &-weight, &q[loops..]);
            }
            new
        };
        let line = |line: &Propagator| {
            let products = line.products.iter().map(|pair| pair.each_ref().map(shifted)).collect();
            Some(Propagator { products, mass: line.mass.clone() })
        };
        let mut family = self.clone();
        family.set_lines(self.propagators.iter().map(line).collect()).ok().map(|()| family)
    }

    /// The places of the integrals that have a region whose power of x is free of ε, and not positive.
    fn spoilt(&self, point: &[Gaussian], wanted: &[Integral]) -> Result<Vec<usize>> {
        let linear = self.linear_lines(self.denominators(wanted));
        let deformed = self.deformed(linear, &PRIME.into())?;
        let is_spoilt = |&k: &usize| {
            wanted[k].sector().0 & linear.0 != 0 && deformed.has_whole_power(point, &wanted[k])
        };
        Ok((0..wanted.len()).filter(is_spoilt).collect())
    }

    /// For a family that is deformed by [`PRIME`]. A facet with the normal (w, 1) is a region in which the
    /// parameters scale as `x^w`, and the integral with the indices a as `x^(w·a)`.
    fn has_whole_power(&self, point: &[Gaussian], integral: &Integral) -> bool {
        let sector = integral.sector();
        let numerators = Sector::of((0..self.lines()).filter(|&line| integral.index(line) < 0));
        let mut terms = Vec::new();
        for (product, form) in self.symanzik(Sector(sector.0 | numerators.0)) {
            let Gaussian { re, im } = affine(&form, point);
            let order =
                |part: &Rational| part.numer().clone().remove_factor(&Integer::from(PRIME)).1;
            if let Some(order) = [re, im].iter().filter(|part| **part != 0).map(order).min() {
                let powers = sector.lines().map(|line| product.power(line)).chain([order.into()]);
                terms.push((product, powers.map(Rational::from).collect::<Vec<_>>()));
            }
        }
        let own = terms.iter().filter(|term| sector.contains(term.0.lines));
        let exponents: Vec<_> = own.map(|term| term.1.clone()).collect();
        let Some(normals) = normals_free_of_dimension(&exponents, sector.size() + 1) else {
            return true;
        };
        let is_region =
            |w: &&Vec<Rational>| w[sector.size()] > 0 && w[..sector.size()].iter().any(|c| *c != 0);
        normals.iter().filter(is_region).any(|w| {
            // A numerator is a derivative by its parameter, whose weight is the least at which no term
            // with it outgrows the others.
            let weight = |line: usize| {
                let with_it = terms.iter().filter(|term| term.0.lines.has(line));
                let degree = |term: &ParameterProduct| {
                    numerators.lines().map(|l| term.power(l)).sum::<u64>()
                };
                with_it
                    .map(|(product, exponents)| -dot(w, exponents) / degree(product))
                    .max()
                    .unwrap_or_default()
            };
            let weights = sector
                .lines()
                .zip(w.iter().cloned())
                .chain(numerators.lines().map(|l| (l, weight(l))));
            weights.map(|(line, weight)| weight * integral.index(line)).sum::<Rational>() <= 0
        })
    }
}
