//! The Symanzik polynomials, by the Cauchy–Binet formula, and the cuts that they encode.
//!
//! With `Q` the loop parts of the lines' momenta, `U = Σ_T (det Q_T)² x_T` over sets of L lines,
//! and `F = U Σ m_i² x_i − Σ_T w_T² x_T` over sets of L + 1 lines, where `w_T` is the one
//! combination of their momenta that is free of loop momenta. For lines that are no squares, `U` is
//! the determinant of the loop block of `Σ x_i D_i`, and the `w_T²` become that block's bordered minors.

use super::line::scaled;
use super::span::{add_multiple, determinant};
use super::{Affine, Family, Integral, Sector};
use rug::Rational;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A monomial in the Feynman parameters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ParameterProduct {
    /// The lines that occur, and four bits for the power of each line.
    pub lines: Sector,
    powers: u128,
}

impl ParameterProduct {
    /// The product of the parameters of these lines, which may repeat.
    pub fn of(lines: impl IntoIterator<Item = usize>) -> Self {
        lines.into_iter().fold(Self::default(), Self::times)
    }

    fn times(self, line: usize) -> Self {
        let (lines, powers) = (Sector(self.lines.0 | 1 << line), self.powers + (1 << (4 * line)));
        ParameterProduct { lines, powers }
    }

    pub fn power(self, line: usize) -> u64 {
        (self.powers >> (4 * line)) as u64 & 15
    }

    fn degree(self) -> usize {
        self.lines.lines().map(|line| self.power(line) as usize).sum()
    }
}

type ParameterSum<C> = Vec<(ParameterProduct, C)>;

/// The minor of `Σ x_line × matrix` in these rows and columns, by Laplace's expansion.
fn expanded_minor(
    matrices: &[(usize, Vec<Vec<Rational>>)],
    rows: &[usize],
    columns: &[usize],
) -> ParameterSum<Rational> {
    let Some((&row, rest)) = rows.split_first() else {
        return vec![(ParameterProduct::default(), 1.into())];
    };
    let mut sum = BTreeMap::<_, Rational>::new();
    for (k, &column) in columns.iter().enumerate() {
        let own: Vec<_> = matrices.iter().filter(|own| own.1[row][column] != 0).collect();
        if own.is_empty() {
            continue;
        }
        for (x, c) in expanded_minor(matrices, rest, &[&columns[..k], &columns[k + 1..]].concat()) {
            let c = if k % 2 == 0 { c } else { -c };
            for (line, matrix) in &own {
                *sum.entry(x.times(*line)).or_default() +=
                    Rational::from(&c * &matrix[row][column]);
            }
        }
    }
    sum.into_iter().filter(|term| term.1 != 0).collect()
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
        let part = |line: usize| self.propagators[line].momentum()[..self.loops].to_vec();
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
                add_multiple(&mut w, &weights[place], self.propagators[line].momentum());
            }
            (set, weights, self.external_product(&w, &w))
        };
        subsets(sector, self.loops + 1).into_iter().map(forest).collect()
    }

    /// Those of a sector's lines that are squares.
    fn squares(&self, sector: Sector) -> Sector {
        Sector::of(sector.lines().filter(|&line| self.propagators[line].is_square()))
    }

    /// The terms of `U`, and those of `U Σ m_i² x_i − F`.
    fn trees_and_forests(&self, sector: Sector) -> (ParameterSum<Rational>, ParameterSum<Affine>) {
        if self.squares(sector) == sector {
            let tree = |(set, minor): (Sector, Rational)| {
                (ParameterProduct::of(set.lines()), minor.square())
            };
            let forests = self.two_forests(sector).into_iter();
            let forests =
                forests.map(|(set, _, square)| (ParameterProduct::of(set.lines()), square));
            return (self.minors(sector).into_iter().map(tree).collect(), forests.collect());
        }
        let matrix = |line: usize| (line, self.propagators[line].matrix(self.momenta.len()));
        let (matrices, mut forests): (Vec<_>, _) =
            (sector.lines().map(matrix).collect(), Vec::new());
        let loops: Vec<_> = (0..self.loops).collect();
        let bordered = |leg: usize| [&loops[..], &[self.loops + leg]].concat();
        for (e, row) in self.gram.iter().enumerate() {
            for (f, product) in row.iter().enumerate() {
                let terms = expanded_minor(&matrices, &bordered(e), &bordered(f));
                forests.extend(terms.into_iter().map(|(x, c)| (x, scaled(product, &c))));
            }
        }
        (expanded_minor(&matrices, &loops, &loops), forests)
    }

    /// The terms of `U + F` of a sector. Those of `U` have degree L, those of `F` degree L + 1.
    pub fn symanzik(&self, sector: Sector) -> BTreeMap<ParameterProduct, Affine> {
        let mut terms = BTreeMap::new();
        let mut add = |x: ParameterProduct, factor: &Rational, form: &Affine| {
            let zero = || vec![Rational::new(); form.len()];
            add_multiple(terms.entry(x).or_insert_with(zero), factor, form);
        };
        let mut one = vec![Rational::new(); self.variables.len()];
        one.push(1.into());
        let (trees, forests) = self.trees_and_forests(sector);
        for (x, weight) in trees {
            add(x, &weight, &one);
            sector.lines().for_each(|l| add(x.times(l), &weight, &self.propagators[l].mass));
        }
        forests.iter().for_each(|(x, square)| add(*x, &(-1).into(), square));
        terms.retain(|_, form| form.iter().any(|c| *c != 0));
        terms
    }

    /// The distinct coefficients of `F` in the sectors of these integrals, or with no integral in
    /// the family's top sectors. All are positive in the Euclidean region.
    pub fn symanzik_coefficients(&self, integrals: &[Integral]) -> Vec<Affine> {
        let terms = self.sectors_of(integrals).into_iter().flat_map(|sector| self.symanzik(sector));
        let second = terms.filter(|(x, _)| x.degree() > self.loops);
        let mut forms: Vec<_> = second.map(|(_, form)| form).collect();
        forms.sort();
        forms.dedup();
        forms
    }

    /// Whether the integrals of a sector that have no numerators depend on no variable.
    pub fn is_constant(&self, sector: Sector) -> bool {
        let is_number = |form: &Affine| form[..self.variables.len()].iter().all(|c| *c == 0);
        self.symanzik(sector).into_iter().all(|(_, form)| is_number(&form))
    }

    /// The distinct Cutkosky cuts of these integrals through which a non-zero invariant flows.
    /// Only squares are cut.
    pub fn cuts(&self, integrals: &[Integral]) -> Vec<Cut> {
        let is_zero = |form: &Affine| form.iter().all(|c| *c == 0);
        let mut cuts = Vec::new();
        let sectors = self.sectors_of(integrals).into_iter();
        let forests = sectors.flat_map(|sector| self.two_forests(self.squares(sector)));
        for (set, weights, invariant) in forests.filter(|forest| !is_zero(&forest.2)) {
            let mass = |(line, weight): (usize, Rational)| -> Affine {
                scaled(&self.propagators[line].mass, &weight.square())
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
