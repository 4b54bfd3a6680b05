//! The choice of masters: the user's list if it is a basis, or one with simple denominators.

use super::indices::{Indices, IntegralSum, Shell};
use super::reducer::Reducer;
use super::relations::Search;
use super::separation;
use crate::algebra::{Echelon, Value};
use crate::error::Result;
use crate::family::Sector;

pub(super) fn unit_rows(integrals: &[Indices]) -> Vec<IntegralSum> {
    integrals.iter().map(|&integral| vec![(integral, Value::ONE)]).collect()
}

/// How a list of integrals compares with a basis.
pub(super) struct Assessment {
    /// For each listed integral whether it is independent of those before it.
    pub independent: Vec<bool>,
    /// The irreducible integrals that complete the independent ones to a basis.
    pub missing: Vec<Indices>,
}

impl Assessment {
    pub fn is_basis(&self) -> bool {
        self.missing.is_empty() && self.independent.iter().all(|&new| new)
    }

    /// The independent integrals of the list, then the missing ones.
    pub fn basis(&self, listed: &[Indices]) -> Vec<Indices> {
        let kept = listed.iter().zip(&self.independent).filter(|(_, new)| **new);
        kept.map(|(integral, _)| integral).chain(&self.missing).copied().collect()
    }
}

impl Reducer<'_> {
    /// Compares a list with a basis, given the span of the relations.
    pub fn assess(&self, relations: &Echelon, listed: &[Indices]) -> Result<Assessment> {
        let (mut span, mut missing) = (relations.clone(), self.irreducible());
        let residues = self.reduce_plainly(&unit_rows(listed))?.residues();
        let independent = residues.iter().map(|row| span.insert(row)).collect();
        let count = missing.len();
        let mut units =
            (0..count).map(|k| (0..count).map(|j| u64::from(j == k)).collect::<Vec<_>>());
        missing.retain(|_| units.next().is_some_and(|unit| span.insert(&unit)));
        Ok(Assessment { independent, missing })
    }

    /// Finds the relations and compares a list with a basis. A list that is independent and not
    /// far from complete was probably meant as one, so the search is then made thorough.
    pub fn assess_thoroughly(&mut self, listed: &[Indices]) -> Result<(Echelon, Assessment)> {
        let search = if self.is_widened() { Search::Thorough } else { Search::Usual };
        let relations = self.find_relations(search)?;
        let assessment = self.assess(&relations, listed)?;
        let is_close = (1..=listed.len() / 4).contains(&assessment.missing.len());
        if search == Search::Thorough || !is_close || assessment.independent.contains(&false) {
            return Ok((relations, assessment));
        }
        let relations = self.find_relations(Search::Thorough)?;
        let assessment = self.assess(&relations, listed)?;
        Ok((relations, assessment))
    }

    /// A basis by ascending sector, whose denominators separate ε from the other variables
    /// wherever a choice among simple integrals achieves that.
    pub fn choose_masters(&self, relations: &Echelon) -> Result<Vec<Indices>> {
        self.meter.check_spent()?;
        let plain = self.assess(relations, &[])?.missing;
        let groups: Vec<_> = plain.chunk_by(|a, b| a.sector() == b.sector()).collect();
        let better = self.context.map(groups.len(), |k| {
            self.context.report("the choice of masters", k as u64, groups.len() as u64)?;
            match groups[k] {
                [one] => Ok(vec![*one]),
                several => self.separating_masters(several[0].sector()),
            }
        })?;
        let preferred = better.concat();
        // The counts differ where a relation from a higher sector removes a master.
        if better.iter().zip(&groups).all(|(new, old)| new.len() == old.len()) {
            return Ok(preferred);
        }
        let mut masters = self.assess(relations, &preferred)?.basis(&preferred);
        masters.sort_by_key(Indices::sector);
        Ok(masters)
    }

    /// The best masters of one sector, judged on its maximal cut.
    fn separating_masters(&self, sector: Sector) -> Result<Vec<Indices>> {
        let mut cut = self.cut(sector);
        let relations = cut.find_relations(Search::Symmetries)?;
        let start = cut.assess(&relations, &[])?.missing;
        // An equation in η needs no more than that its own poles do not move with ε. The simplest
        // integrals, or else some with dots, mostly achieve that at a small part of the cost.
        let dotted = [Shell::new(1, 0), Shell::new(2, 0)];
        for shells in [&[][..], &dotted].into_iter().filter(|_| self.is_auxiliary) {
            let basis = cut.best_among(&start, shells)?;
            if cut.has_separate_poles(&basis)? {
                return Ok(basis);
            }
        }
        let rank = start.iter().map(|master| master.shell().rank).max().unwrap_or(0);
        // In the order of what they cost the equations: a dot weighs more than a numerator.
        let mut shells: Vec<_> = (0..=rank + 1).map(|r| Shell::new(0, r)).collect();
        shells.extend([Shell::new(1, 0), Shell::new(1, 1), Shell::new(2, 0)]);
        cut.best_among(&start, &shells)
    }

    /// On a cut, the best basis among the integrals of these shells and of one that is known.
    fn best_among(&self, start: &[Indices], shells: &[Shell]) -> Result<Vec<Indices>> {
        let Some(sector) = self.sectors.keys().next().filter(|_| !shells.is_empty()) else {
            return Ok(start.to_vec());
        };
        let others = shells.iter().flat_map(|shell| shell.integrals(*sector, self.lines()));
        let candidates: Vec<_> =
            start.iter().copied().chain(others.filter(|i| !start.contains(i))).collect();
        let reduced = self.reduce(&unit_rows(&candidates), start)?;
        let mut chosen = separation::best_basis(&reduced, self)?;
        chosen.sort_unstable();
        Ok(chosen.into_iter().map(|k| candidates[k]).collect())
    }

    /// Whether no denominator of the equation in η mixes η with ε.
    fn has_separate_poles(&mut self, basis: &[Indices]) -> Result<bool> {
        let eta = self.kinematics.family.variables.len() - 1;
        let derivative = self.kinematics.derivative(&mut self.tape, eta)?;
        let rows: Vec<_> = basis.iter().map(|&i| derivative.apply(&mut self.tape, i)).collect();
        let sum = self.random_sum(&rows);
        separation::is_separate(&self.reduce(&[sum], basis)?, self)
    }
}
