//! Laporta's elimination within one sector, on its maximal cut and at one random point.
//!
//! Terms in lower sectors are left out, which keeps the rows short. What it yields are decisions:
//! which integrals are irreducible, and which few identities reduce a given combination.

use super::indices::{Indices, Shell};
use super::operators::Operator;
use crate::Context;
use crate::algebra::{Field, Meter, Tape, UnitCost};
use crate::error::{Result, Retry, error};
use crate::family::Sector;
use rustc_hash::FxHashMap;
use std::collections::BinaryHeap;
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

#[derive(Clone, Copy)]
struct Unknown {
    /// The shell, then the column's own number: greater for a harder integral.
    order: u64,
    /// The equation that solves for this column.
    equation: u32,
    queued: bool,
    /// In the row that is being reduced.
    value: u64,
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
    numbers: FxHashMap<Indices, u32>,
    integrals: Vec<Indices>,
    columns: Vec<Unknown>,
    equations: Vec<Equation>,
    /// The terms and uses of all equations.
    pool: Vec<(u32, u64)>,
    queue: BinaryHeap<u64>,
    seeded: Vec<Shell>,
    identity_terms: usize,
    substitutions: usize,
}

/// The work is charged at its end, so that threads seldom meet at the meter.
impl Drop for Laporta<'_> {
    fn drop(&mut self) {
        let terms = UnitCost::IdentityTerm.seconds(self.identity_terms + self.columns.len());
        self.generator.meter.charge(terms + UnitCost::Substitution.seconds(self.substitutions));
    }
}

impl<'a> Laporta<'a> {
    pub fn new(generator: Generator<'a>, sector: Sector) -> Self {
        Laporta {
            generator,
            field: generator.tape.field(),
            sector,
            numbers: FxHashMap::default(),
            integrals: Vec::new(),
            columns: Vec::new(),
            equations: Vec::new(),
            pool: Vec::new(),
            queue: BinaryHeap::new(),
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
            shell.size(self.sector, self.generator.lines).saturating_add(self.columns.len());
        let bytes = 32 * self.pool.len() + 160 * self.equations.len();
        self.generator.context.check_memory(integrals.saturating_mul(160).saturating_add(bytes))
    }

    /// The column of an integral. A whole shell is numbered at once, in its own order.
    fn column(&mut self, integral: Indices) -> u32 {
        if let Some(&number) = self.numbers.get(&integral) {
            return number;
        }
        let shell = integral.shell();
        for integral in self.integrals(shell) {
            let number = self.columns.len() as u32;
            let order = (shell.dots as u64) << 48 | (shell.rank as u64) << 32 | u64::from(number);
            self.numbers.insert(integral, number);
            self.integrals.push(integral);
            self.columns.push(Unknown { order, equation: NONE, queued: false, value: 0 });
        }
        self.numbers[&integral]
    }

    #[inline]
    fn accumulate(&mut self, column: u32, a: u64, b: u64) {
        let column = &mut self.columns[column as usize];
        column.value = self.field.mul_add(a, b, column.value);
        if !std::mem::replace(&mut column.queued, true) {
            self.queue.push(column.order);
        }
    }

    /// Substitutes every equation into the row at hand.
    fn substitute(&mut self, remainder: &mut Remainder) {
        while let Some(order) = self.queue.pop() {
            let column = &mut self.columns[order as u32 as usize];
            let (value, equation) = (std::mem::take(&mut column.value), column.equation);
            column.queued = false;
            if value != 0 && equation == NONE {
                remainder.rest.push((order as u32, value));
            } else if value != 0 {
                remainder.uses.push((equation, value));
                let terms = self.equations[equation as usize].terms.clone();
                // Taking the column from the heap is worth a few products.
                self.substitutions += terms.len() + 4;
                for k in terms {
                    self.accumulate(self.pool[k].0, self.pool[k].1, value);
                }
            }
        }
    }

    /// Adds an identity, and gives the integral that it solves for unless it says nothing new.
    pub fn insert(&mut self, identity: Identity) -> Option<Indices> {
        let generator = self.generator;
        generator.terms(identity, |integral, value| {
            self.identity_terms += 1;
            if integral.sector() == self.sector {
                let column = self.column(integral);
                self.accumulate(column, value, 1);
            }
        });
        let mut row = Remainder::default();
        self.substitute(&mut row);
        let (&(column, lead), rest) = row.rest.split_first()?;
        let (field, start) = (self.field, self.pool.len());
        let scale = field.neg(field.recip(lead)?);
        self.pool.extend(rest.iter().map(|&(column, value)| (column, field.mul(value, scale))));
        let terms = start..self.pool.len();
        self.pool.extend(row.uses);
        let uses = terms.end..self.pool.len();
        self.columns[column as usize].equation = self.equations.len() as u32;
        self.equations.push(Equation { identity, scale, terms, uses });
        Some(self.integrals[column as usize])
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
        for &(integral, value) in terms {
            if !self.numbers.contains_key(&integral) {
                self.make_room(integral.shell())?;
            }
            let column = self.column(integral);
            self.accumulate(column, value, 1);
        }
        let mut remainder = Remainder::default();
        self.substitute(&mut remainder);
        Ok(remainder)
    }

    /// The integrals that are left, with their coefficients.
    pub fn rest(&self, remainder: &Remainder) -> impl Iterator<Item = (Indices, u64)> {
        remainder.rest.iter().map(|&(column, value)| (self.integrals[column as usize], value))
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
        let is_solved = |&k: &u32| self.columns[k as usize].equation != NONE;
        self.integrals(shell)
            .into_iter()
            .filter(|i| !self.numbers.get(i).is_some_and(is_solved))
            .collect()
    }
}
