//! Relations among the integrals that each sector's own identities leave.
//!
//! Most come from symmetries. A few come from identities of a higher sector that say nothing on
//! that sector's cut, and so tie lower sectors together.

use super::indices::{Indices, IntegralSum, Shell, collect};
use super::operators::PropagatorForm;
use super::reducer::Reducer;
use crate::algebra::{Echelon, UnitCost, Value};
use crate::error::Result;
use crate::family::{Momentum, Sector, Symmetry};

/// How far to look for relations.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Search {
    /// The symmetries of the sectors that have irreducible integrals.
    Symmetries,
    Usual,
    Thorough,
}

impl Search {
    /// The seeds whose identities are searched for relations among lower sectors.
    fn shells(self) -> Vec<Shell> {
        let shells: &[_] = match self {
            Search::Symmetries => &[],
            Search::Usual => &[(0, 0), (0, 1)],
            Search::Thorough => &[(0, 0), (0, 1), (0, 2), (1, 0), (1, 1)],
        };
        shells.iter().map(|&(dots, rank)| Shell::new(dots, rank)).collect()
    }
}

impl Reducer<'_> {
    /// Finds the relations, and gives their span in terms of the irreducible integrals.
    pub fn find_relations(&mut self, search: Search) -> Result<Echelon> {
        self.relations.clear();
        let (mut span, mut rows) = (Echelon::new(self.tape.field()), Vec::new());
        for symmetry in self.symmetries.clone() {
            if search == Search::Thorough || !self.sectors[&symmetry.from].is_empty() {
                rows.extend(self.symmetry_rows(&symmetry, search)?);
            }
        }
        let (shells, count) = (search.shells(), rows.len());
        let mut sectors: Vec<_> = self.sectors.keys().copied().collect();
        let has_lower = |s: &Sector| s.lines().any(|l| self.sectors.contains_key(&s.without(l)));
        sectors.retain(|sector| !shells.is_empty() && has_lower(sector));
        // One random sum stands for all identities of a sector, which seldom say anything new.
        for &sector in &sectors {
            let identities = self.identities(sector, &shells);
            rows.push(self.random_sum(&identities));
        }
        let residues = self.reduce_plainly(&rows)?.residues();
        self.adopt(&mut span, rows, &residues[..count]);
        let telling = sectors.iter().zip(&residues[count..]).filter(|(_, sum)| !span.contains(sum));
        let rows: Vec<_> = telling.flat_map(|(&s, _)| self.identities(s, &shells)).collect();
        let residues = self.reduce_plainly(&rows)?.residues();
        self.adopt(&mut span, rows, &residues);
        Ok(span)
    }

    /// Keeps the rows that say something new.
    fn adopt(&mut self, span: &mut Echelon, rows: Vec<IntegralSum>, residues: &[Vec<u64>]) {
        let new = rows.into_iter().zip(residues).filter(|(_, residues)| span.insert(residues));
        self.relations.extend(new.map(|(row, _)| row));
    }

    fn identities(&mut self, sector: Sector, shells: &[Shell]) -> Vec<IntegralSum> {
        let seeds: Vec<_> = shells.iter().flat_map(|s| s.integrals(sector, self.lines())).collect();
        let pairs =
            seeds.into_iter().flat_map(|seed| self.operators.iter().map(move |o| (o, seed)));
        let rows: Vec<_> =
            pairs.map(|(operator, seed)| operator.apply(&mut self.tape, seed)).collect();
        self.meter.charge(UnitCost::RowTerm.seconds(rows.iter().map(Vec::len).sum()));
        rows
    }

    pub fn random_sum(&mut self, rows: &[IntegralSum]) -> IntegralSum {
        let (mut rng, mut terms) = (fastrand::Rng::with_seed(3), Vec::new());
        for row in rows {
            let weight = self.tape.int(rng.i64(1..));
            terms.extend(row.iter().map(|&(integral, value)| (integral, [weight, value])));
        }
        collect(&mut self.tape, terms)
    }

    /// Integrals minus their images: enough of them to span the sector's irreducible ones.
    fn symmetry_rows(&mut self, symmetry: &Symmetry, search: Search) -> Result<Vec<IntegralSum>> {
        let irreducible = &self.sectors[&symmetry.from];
        let most = |part: fn(Shell) -> usize| {
            irreducible.iter().map(|i| part(i.shell())).max().unwrap_or(0)
        };
        let (mut dots, mut rank) = (most(|shell| shell.dots), most(|shell| shell.rank));
        if search == Search::Thorough {
            (dots, rank) = (dots + 1, rank + 1);
        }
        if symmetry.momenta.is_none() {
            dots = dots.max(irreducible.len().saturating_sub(1).min(2));
        }
        let image = |integral: &Indices| {
            let mut image = Indices::default();
            symmetry.lines.iter().for_each(|&(line, to)| image.0[to] = integral.0[line]);
            image
        };
        let dotted =
            (0..=dots).flat_map(|d| Shell::new(d, 0).integrals(symmetry.from, self.lines()));
        let mut pairs: Vec<_> =
            dotted.map(|i| [i, image(&i)].map(|i| vec![(i, Value::ONE)])).collect();
        if let Some(momenta) = &symmetry.momenta {
            let products = self.irreducible_products(symmetry.from, momenta)?;
            pairs.extend(self.with_numerators(&pairs[0], &products, rank));
        }
        let difference = |pair: [IntegralSum; 2]| {
            let sides = pair.into_iter().zip([Value::ONE, Value::MINUS_ONE]);
            let terms =
                sides.flat_map(|(row, sign)| row.into_iter().map(move |(i, c)| (i, [c, sign])));
            collect(&mut self.tape, terms.collect())
        };
        Ok(pairs.into_iter().map(difference).filter(|row| !row.is_empty()).collect())
    }

    /// An integral and its image, times each monomial in the products up to this degree.
    fn with_numerators(
        &mut self,
        corners: &[IntegralSum; 2],
        products: &[[PropagatorForm; 2]],
        rank: usize,
    ) -> Vec<[IntegralSum; 2]> {
        // Each monomial comes with the number of its last factor.
        let (mut monomials, mut all) = (vec![(corners.clone(), products.len())], Vec::new());
        for _ in 0..rank {
            let mut higher = Vec::new();
            for (pair, last) in &monomials {
                for (k, forms) in products.iter().enumerate().take(last + 1) {
                    higher.push(([0, 1].map(|side| self.times(&pair[side], &forms[side])), k));
                }
            }
            all.extend(higher.iter().map(|(pair, _)| pair.clone()));
            monomials = higher;
        }
        all
    }

    /// Scalar products of the momenta that are independent on the cut, each with its image.
    fn irreducible_products(
        &mut self,
        sector: Sector,
        momenta: &[(Momentum, Momentum)],
    ) -> Result<Vec<[PropagatorForm; 2]>> {
        let (mut span, mut products) = (Echelon::new(self.tape.field()), Vec::new());
        for (k, (p, p_image)) in momenta.iter().enumerate() {
            for (q, q_image) in &momenta[..k] {
                let form = self.kinematics.product(&mut self.tape, p, q)?;
                let numerators = (0..self.lines()).filter(|&line| !sector.has(line));
                if span.insert(&numerators.map(|l| self.tape.residue(form[l])).collect::<Vec<_>>())
                {
                    products
                        .push([form, self.kinematics.product(&mut self.tape, p_image, q_image)?]);
                }
            }
        }
        Ok(products)
    }

    /// The integrals with one more factor in their numerators.
    pub fn times(&mut self, row: &IntegralSum, form: &PropagatorForm) -> IntegralSum {
        let (lines, mut terms) = (self.lines(), Vec::new());
        for &(integral, value) in row {
            let lowered = (0..lines).map(|line| integral.shifted(line, -1)).chain([integral]);
            terms.extend(lowered.zip(form).map(|(integral, &c)| (integral, [value, c])));
        }
        collect(&mut self.tape, terms)
    }
}
