//! Laporta's elimination within one sector, on its maximal cut and at one random point.
//!
//! Terms in lower sectors are left out, which keeps the rows short. What it yields are decisions:
//! which integrals are irreducible, and which few identities reduce a given combination.

use super::indices::{Indices, Shell};
use super::operators::Operator;
use super::row::WorkingRow;
use crate::Context;
use crate::algebra::{Field, Meter, Tape, UnitCost};
use crate::error::{Result, Retry, error};
use crate::family::Sector;
use std::ops::Range;

const NONE: u32 = u32::MAX;

/// The most dots or numerators in a shell, so that its indices fit their type.
const MAX_POWERS: usize = 100;

/// An identity: the operator with this number, applied to a seed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Identity {
    pub seed: Indices,
    pub operator: usize,
}

/// What every sector's elimination is made from.
#[derive(Clone, Copy)]
pub(super) struct Generator<'a> {
    pub tape: &'a Tape,
    pub operators: &'a [Operator],
    pub lines: usize,
    /// By how much the seeds exceed the usual ones.
    pub width: usize,
    /// Whether a sector whose corner reduces is taken to have no irreducible integral. That is nearly
    /// always so, and a reduction that meets one starts again with wider seeds.
    pub trusts_corners: bool,
    pub meter: &'a Meter,
    pub context: &'a Context,
}

impl Generator<'_> {
    /// Calls `term(integral, residue)` for the terms of an identity.
    #[inline]
    pub fn terms(&self, identity: Identity, mut term: impl FnMut(Indices, u64)) {
        let field = self.tape.field();
        self.operators[identity.operator].terms(identity.seed, |integral, n, value| {
            term(integral, field.mul(field.int(n), self.tape.residue(value)));
        });
    }
}

/// `column = Σ terms`, which is `scale × (identity + Σ weight × earlier equation)`.
struct Equation {
    identity: Identity,
    scale: u64,
    terms: Range<usize>,
    uses: Range<usize>,
}

/// A combination of integrals as `rest − Σ weight × equation`, where an equation is
/// `Σ terms − column`.
#[derive(Default)]
pub(super) struct Remainder {
    /// By descending complexity.
    rest: Vec<(u32, u64)>,
    uses: Vec<(u32, u64)>,
}

pub(super) struct Laporta<'a> {
    generator: Generator<'a>,
    field: Field,
    sector: Sector,
    row: WorkingRow,
    /// For each column the equation that solves for it.
    solved_by: Vec<u32>,
    equations: Vec<Equation>,
    /// The terms and uses of all equations.
    pool: Vec<(u32, u64)>,
    /// The last seed, and the columns of the integrals that its identities have had, by the line
    /// that is raised and the one that is lowered. All operators share them.
    last_seed: Indices,
    neighbours: Vec<u32>,
    /// Room for the identity at hand, before and after the substitution.
    terms: Vec<(u32, u64)>,
    remainder: Remainder,
    seeded: Vec<Shell>,
    identity_terms: usize,
    substitutions: usize,
}

/// The work is charged at its end, so that threads seldom meet at the meter.
impl Drop for Laporta<'_> {
    fn drop(&mut self) {
        let terms = UnitCost::IdentityTerm.seconds(self.identity_terms + self.row.width());
        self.generator.meter.charge(terms + UnitCost::Substitution.seconds(self.substitutions));
    }
}

impl<'a> Laporta<'a> {
    pub fn new(generator: Generator<'a>, sector: Sector) -> Self {
        Laporta {
            generator,
            field: generator.tape.field(),
            sector,
            row: WorkingRow::new(generator.tape.field(), sector, generator.lines),
            solved_by: Vec::new(),
            equations: Vec::new(),
            pool: Vec::new(),
            last_seed: Indices::default(),
            neighbours: vec![NONE; generator.lines * (generator.lines + 1)],
            terms: Vec::new(),
            remainder: Remainder::default(),
            seeded: Vec::new(),
            identity_terms: 0,
            substitutions: 0,
        }
    }

    pub fn integrals(&self, shell: Shell) -> Vec<Indices> {
        shell.integrals(self.sector, self.generator.lines)
    }

    /// Fails if the tables would not fit with this shell in them.
    fn make_room(&self, shell: Shell) -> Result<()> {
        if shell.dots.max(shell.rank) > MAX_POWERS {
            let cause = error!(
                Limit,
                "the reduction needs integrals with over {MAX_POWERS} dots or numerators"
            );
            return Err(cause.mended_by(Retry::CheaperRoute));
        }
        let integrals =
            shell.size(self.sector, self.generator.lines).saturating_add(self.row.width());
        let bytes = 32 * self.pool.len() + 160 * self.equations.len();
        self.generator.context.check_memory(integrals.saturating_mul(160).saturating_add(bytes))
    }

    /// Reduces the terms at hand by every equation.
    fn substitute(&mut self, remainder: &mut Remainder) {
        self.solved_by.resize(self.row.width(), NONE);
        self.row.add(1, &self.terms);
        self.row.drain(|row, column, value| match self.solved_by[column as usize] {
            NONE => remainder.rest.push((column, value)),
            equation => {
                remainder.uses.push((equation, value));
                let terms = &self.pool[self.equations[equation as usize].terms.clone()];
                // Finding and reducing the column's sum is worth a few products.
                self.substitutions += terms.len() + 4;
                row.add(value, terms);
            }
        });
    }

    /// Takes an identity's terms in this sector in hand.
    fn generate(&mut self, Identity { seed, operator }: Identity) {
        let Generator { tape, operators, lines, .. } = self.generator;
        if std::mem::replace(&mut self.last_seed, seed) != seed {
            self.neighbours.fill(NONE);
        }
        let mut column = |raised: usize, lowered: Option<usize>| {
            let known = &mut self.neighbours[raised * (lines + 1) + lowered.unwrap_or(lines)];
            if *known == NONE {
                let raised = seed.shifted(raised, 1);
                *known = self.row.column(lowered.map_or(raised, |line| raised.shifted(line, -1)));
            }
            *known
        };
        let Operator { divergence, variations } = &operators[operator];
        self.terms.clear();
        self.terms.push((column(0, Some(0)), tape.residue(*divergence)));
        for (k, variation) in variations.iter().enumerate().filter(|(k, _)| seed.0[*k] != 0) {
            let weight = self.field.int(-i64::from(seed.0[k]));
            for &(line, value) in variation {
                if line.is_none_or(|line| line == k || seed.0[line] != 1) {
                    self.terms.push((column(k, line), self.field.mul(weight, tape.residue(value))));
                }
            }
        }
        self.identity_terms += self.terms.len();
    }

    /// Adds an identity, and gives the integral that it solves for unless it says nothing new.
    pub fn insert(&mut self, identity: Identity) -> Option<Indices> {
        self.generate(identity);
        let mut row = std::mem::take(&mut self.remainder);
        row.rest.clear();
        row.uses.clear();
        self.substitute(&mut row);
        self.remainder = row;
        let (&(column, lead), rest) = self.remainder.rest.split_first()?;
        let (field, start) = (self.field, self.pool.len());
        let scale = field.neg(field.recip(lead)?);
        self.pool.extend(rest.iter().map(|&(column, value)| (column, field.mul(value, scale))));
        let terms = start..self.pool.len();
        self.pool.extend(&self.remainder.uses);
        let uses = terms.end..self.pool.len();
        self.solved_by[column as usize] = self.equations.len() as u32;
        self.equations.push(Equation { identity, scale, terms, uses });
        Some(self.row.integral(column))
    }

    /// Adds all identities with seeds in this shell, unless they are there already.
    pub fn seed(&mut self, shell: Shell) -> Result<()> {
        if self.seeded.contains(&shell) {
            return Ok(());
        }
        self.seeded.push(shell);
        self.make_room(Shell::new(shell.dots + 1, shell.rank + 1))?;
        for (k, seed) in self.integrals(shell).into_iter().enumerate() {
            if k % 256 == 255 {
                self.make_room(shell)?;
                self.generator.context.report("elimination", self.equations.len() as u64, 0)?;
            }
            for operator in 0..self.generator.operators.len() {
                self.insert(Identity { seed, operator });
            }
        }
        Ok(())
    }

    /// Reduces a combination of this sector's integrals as far as it goes.
    pub fn reduce(&mut self, terms: &[(Indices, u64)]) -> Result<Remainder> {
        self.terms.clear();
        for &(integral, value) in terms {
            if self.row.first(integral.shell()).is_none() {
                self.make_room(integral.shell())?;
            }
            self.terms.push((self.row.column(integral), value));
        }
        let mut remainder = Remainder::default();
        self.substitute(&mut remainder);
        Ok(remainder)
    }

    /// The integrals that are left, with their coefficients.
    pub fn rest(&self, remainder: &Remainder) -> impl Iterator<Item = (Indices, u64)> {
        remainder.rest.iter().map(|&(column, value)| (self.row.integral(column), value))
    }

    /// The identities with their weights in `rest = combination + Σ weight × identity`.
    pub fn weights(&self, remainder: &Remainder) -> Vec<(Identity, u64)> {
        let (field, mut weights, mut used) =
            (self.field, vec![0; self.equations.len()], Vec::new());
        remainder.uses.iter().for_each(|&(k, weight)| weights[k as usize] = weight);
        for (k, equation) in self.equations.iter().enumerate().rev() {
            let weight = field.mul(weights[k], equation.scale);
            if weight != 0 {
                for &(earlier, factor) in &self.pool[equation.uses.clone()] {
                    weights[earlier as usize] =
                        field.mul_add(weight, factor, weights[earlier as usize]);
                }
                used.push((equation.identity, weight));
            }
        }
        used.reverse();
        used
    }

    /// The integrals of a shell that no equation solves for.
    pub fn unsolved(&self, shell: Shell) -> Vec<Indices> {
        let Some(first) = self.row.first(shell) else { return self.integrals(shell) };
        let columns = (first..).take(shell.size(self.sector, self.generator.lines));
        columns
            .filter(|&k| self.solved_by[k as usize] == NONE)
            .map(|k| self.row.integral(k))
            .collect()
    }
}
