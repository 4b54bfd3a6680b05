//! The Symanzik polynomials, by the Cauchy–Binet formula, and the cuts that they encode.
//!
//! With `Q` the loop parts of the lines' momenta, `U = Σ_T (det Q_T)² x_T` over sets of L lines,
//! and `F = U Σ m_i² x_i − Σ_T w_T² x_T` over sets of L + 1 lines, where `w_T` is the one
//! combination of their momenta that is free of loop momenta.

use super::span::{add_multiple, determinant};
use super::{Affine, Family, Integral, Sector};
use rug::Rational;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// `Π_{i in lines} x_i × Π_{i in squared} x_i`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ParameterProduct {
    pub lines: Sector,
    pub squared: Sector,
}

impl ParameterProduct {
    pub fn power(self, line: usize) -> u64 {
        u64::from(self.lines.has(line)) + u64::from(self.squared.has(line))
    }
}

/// A normal threshold, at `invariant = (Σ √masses)²`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Cut {
    pub invariant: Affine,
    /// The squared masses of the massive cut lines, sorted.
    pub masses: Vec<Affine>,
}

/// The subsets of a sector that have `size` lines.
fn subsets(sector: Sector, size: usize) -> Vec<Sector> {
    let mut sets = vec![Sector(0)];
    for _ in 0..size {
        let larger = |set: Sector| {
            let beyond = sector.lines().filter(move |&line| set.0 >> line == 0);
            beyond.map(move |line| Sector(set.0 | 1 << line))
        };
        sets = sets.into_iter().flat_map(larger).collect();
    }
    sets
}

impl Family {
    /// `det Q_T` for each set of L lines of the sector.
    fn minors(&self, sector: Sector) -> FxHashMap<Sector, Rational> {
        let part = |line: usize| self.propagators[line].momentum[..self.loops].to_vec();
        let minor = |set: Sector| (set, determinant(set.lines().map(part).collect()));
        subsets(sector, self.loops).into_iter().map(minor).collect()
    }

    /// For each set of L + 1 lines, the weights of its lines in `w`, and `w²`.
    fn two_forests(&self, sector: Sector) -> Vec<(Sector, Vec<Rational>, Affine)> {
        let minors = self.minors(sector);
        let forest = |set: Sector| {
            let (mut w, mut weights) = (vec![Rational::new(); self.momenta.len()], Vec::new());
            for (place, line) in set.lines().enumerate() {
                let minor = minors[&set.without(line)].clone();
                weights.push(if place % 2 == 0 { minor } else { -minor });
                add_multiple(&mut w, &weights[place], &self.propagators[line].momentum);
            }
            (set, weights, self.external_product(&w, &w))
        };
        subsets(sector, self.loops + 1).into_iter().map(forest).collect()
    }

    /// The terms of `U + F` of a sector. Those of `U` have degree L, those of `F` degree L + 1.
    pub fn symanzik(&self, sector: Sector) -> BTreeMap<ParameterProduct, Affine> {
        let mut terms = BTreeMap::new();
        let mut add = |lines, squared, factor: &Rational, form: &Affine| {
            let zero = || vec![Rational::new(); form.len()];
            add_multiple(
                terms.entry(ParameterProduct { lines, squared }).or_insert_with(zero),
                factor,
                form,
            );
        };
        let mut one = vec![Rational::new(); self.variables.len()];
        one.push(1.into());
        for (set, minor) in self.minors(sector) {
            let weight = minor.square();
            add(set, Sector(0), &weight, &one);
            for line in sector.lines() {
                let (bit, mass) = (1 << line, &self.propagators[line].mass);
                add(Sector(set.0 | bit), Sector(set.0 & bit), &weight, mass);
            }
        }
        for (set, _, square) in self.two_forests(sector) {
            add(set, Sector(0), &(-1).into(), &square);
        }
        terms.retain(|_, form| form.iter().any(|c| *c != 0));
        terms
    }

    /// The distinct coefficients of `F` in the sectors of these integrals, or with no integral in
    /// the family's top sectors. All are positive in the Euclidean region.
    pub fn symanzik_coefficients(&self, integrals: &[Integral]) -> Vec<Affine> {
        let terms = self.sectors_of(integrals).into_iter().flat_map(|sector| self.symanzik(sector));
        let second = terms.filter(|(x, _)| x.lines.size() + x.squared.size() > self.loops);
        let mut forms: Vec<_> = second.map(|(_, form)| form).collect();
        forms.sort();
        forms.dedup();
        forms
    }

    /// The distinct Cutkosky cuts of these integrals through which a non-zero invariant flows.
    pub fn cuts(&self, integrals: &[Integral]) -> Vec<Cut> {
        let is_zero = |form: &Affine| form.iter().all(|c| *c == 0);
        let mut cuts = Vec::new();
        let forests = self.sectors_of(integrals).into_iter().flat_map(|s| self.two_forests(s));
        for (set, weights, invariant) in forests.filter(|forest| !is_zero(&forest.2)) {
            let mass = |(line, weight): (usize, Rational)| -> Affine {
                let factor = weight.square();
                self.propagators[line].mass.iter().map(|c| Rational::from(c * &factor)).collect()
            };
            let mut masses: Vec<_> = set.lines().zip(weights).map(mass).collect();
            masses.retain(|mass| !is_zero(mass));
            masses.sort_by(|a, b| b.cmp(a));
            let cut = Cut { invariant, masses };
            if !cuts.contains(&cut) {
                cuts.push(cut);
            }
        }
        cuts
    }
}
