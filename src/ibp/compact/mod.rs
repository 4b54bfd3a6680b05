//! The choice of a compact basis: masters whose equations are small.
//!
//! Laporta's masters are the simplest to name. But their equations have singular factors that belong
//! to no integral, and poles and degrees that grow from sector to sector. Integrals with a few dots or
//! numerators mostly do far better. They are chosen from the lowest sectors up, by how their equations
//! look on one line in a prime field, so that nothing is reconstructed in all variables twice.

mod exchanges;
mod search;
mod table;

use super::indices::{Indices, IntegralSum, Shell};
use super::masters::unit_rows;
use super::reducer::Reducer;
use crate::algebra::{Univariate, Value};
use crate::error::Result;
use crate::family::Sector;
use table::{CandidateRows, lcm};

/// The integrals of a sector that may become its masters, after those that are.
///
/// Dots make up for the lines that a sector lacks of a graph that is finite in four dimensions, so the
/// large sectors, in which they are dear, get none.
fn candidates(masters: &[Indices], lines: usize, loops: usize) -> Vec<Indices> {
    let (sector, mut all) = (masters[0].sector(), masters.to_vec());
    let dots = (2 * loops + 3).saturating_sub(sector.size()).min(loops.max(2));
    let rank = 1 + masters.iter().map(|master| master.shell().rank).max().unwrap_or(0);
    let ranks = |d: usize| [rank, usize::from(masters.len() > 1), 0][d.min(2)];
    for shell in (0..=dots).flat_map(|d| (0..=ranks(d)).map(move |r| Shell::new(d, r))) {
        all.extend(shell.integrals(sector, lines).into_iter().filter(|i| !masters.contains(i)));
    }
    all
}

impl Reducer<'_> {
    /// Exchanges the masters of a basis for better ones of the same sectors.
    pub fn compact_basis(&mut self, mut basis: Vec<Indices>) -> Result<Vec<Indices>> {
        basis.sort_by_key(Indices::sector);
        let family = self.kinematics.family;
        let variables = 0..family.variables.len();
        let derivatives = variables.map(|v| self.kinematics.derivative(&mut self.tape, v));
        let derivatives: Vec<_> = derivatives.collect::<Result<_>>()?;
        let by_masses = [self.kinematics.mass_scaling(&mut self.tape)?];
        let (mut letters, mut first) = (Univariate(vec![1]), 0);
        while let Some(size) = basis.get(first).map(|master| master.sector().size()) {
            let (mut sectors, mut rows) = (Vec::new(), Vec::<IntegralSum>::new());
            let lower = first;
            for masters in basis[lower..].chunk_by(|a, b| a.sector() == b.sector()) {
                if Sector::size(masters[0].sector()) > size {
                    break;
                }
                let all = candidates(masters, self.lines(), family.loops);
                let start = rows.len();
                rows.extend(unit_rows(&all));
                // Integrals that are constant have no equations by which to tell them apart. Yet those of
                // higher sectors are simple if their equation in the masses is.
                let operators = if family.is_constant(masters[0].sector()) {
                    &by_masses[..]
                } else {
                    &derivatives
                };
                for &integral in &all {
                    // One generic direction stands for all variables.
                    let each: Vec<_> =
                        operators.iter().map(|d| d.apply(&mut self.tape, integral)).collect();
                    rows.push(self.random_sum(&each));
                }
                sectors.push((first..first + masters.len(), start..rows.len(), all));
                first += masters.len();
            }
            let reduced = self.reduce(&rows, &basis)?;
            let (this, known) = (&*self, &letters);
            let found = self.context.map(sectors.len(), |k| {
                this.context.report(
                    "the choice of a basis",
                    (lower + k) as u64,
                    basis.len() as u64,
                )?;
                let (own, rows, all) = &sectors[k];
                let (values, slopes) = reduced.rows[rows.clone()].split_at(all.len());
                // A candidate that needs other sectors of this size or above could make the basis dependent.
                let is_own = |row: &Vec<Value>| {
                    let is_used = |j: usize| row[j] != Value::ZERO;
                    own.clone().any(is_used)
                        && (lower..row.len()).all(|j| own.contains(&j) || !is_used(j))
                };
                // A symmetry makes many candidates equal.
                let is_new = |c: usize| !values[..c].contains(&values[c]);
                let usable: Vec<_> =
                    (0..all.len()).filter(|&c| is_own(&values[c]) && is_new(c)).collect();
                let rows = usable.iter().map(|&c| [&values[c][..], &slopes[c][..]]).collect();
                let rows = CandidateRows { tape: &reduced.tape, rows, own: own.clone() };
                let shells: Vec<_> = usable.iter().map(|&c| all[c].shell()).collect();
                let (chosen, letters) = search::best(&rows, &shells, known, this)?;
                Ok((chosen.into_iter().map(|c| all[usable[c]]).collect::<Vec<_>>(), letters))
            })?;
            for ((own, ..), (masters, more)) in sectors.iter().zip(found) {
                basis[own.clone()].copy_from_slice(&masters);
                letters = lcm(self.tape.field(), &letters, &more);
            }
        }
        Ok(basis)
    }
}
