//! The solution that starts with stated powers and a few stated coefficients.

use super::block::add_logs;
use super::exponent::Exponent;
use super::germ::Germ;
use super::matrix::Logs;
use super::shadowed::Shadowed;
use super::solution::{GermSetup, SampledGerm, Solution, list};
use crate::error::{Result, bail};
use crate::number::Tier;
use rug::{Complex, Rational};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// What is known of the coefficient of a power.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum PowerCoefficient {
    Unknown,
    /// The given value with this index.
    Given(usize),
    /// Zero, unless the other conditions fix it.
    ZeroIfFree,
}

/// A master may hold `w^exponent`, without a logarithm, and higher powers by integers.
/// Here `w` is the curve's parameter τ, or `1/τ` at infinity.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Region {
    pub master: usize,
    pub exponent: Exponent,
    pub coefficient: PowerCoefficient,
}

/// The masters hold no other powers than those of their regions.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Conditions {
    pub regions: Vec<Region>,
    /// Whether the higher powers may come with logarithms.
    pub logarithms: bool,
    /// Whether a master may start too low in a region that depends on ε, if that is forced on it by
    /// the earlier blocks. The original ignores such conditions, and its published files have some.
    pub is_loose: bool,
}

/// The solution that meets the conditions.
pub(crate) struct LocalSolution<T: Tier> {
    /// The masters at the matching point.
    pub values: Vec<T::Pack>,
    /// Each given value less what the others imply for it; `None` for one that was needed.
    pub residuals: Vec<Option<T::Pack>>,
    /// The masters whose regions have ruled out a solution of an earlier block.
    pub restrictive: BTreeSet<usize>,
    /// The masters that are zero whatever values are given.
    pub absent: Vec<usize>,
}

/// The first terms of a solution in one class.
struct Column<T: Tier> {
    /// The block where it starts.
    block: usize,
    /// For each block so far, the constants of its modes.
    constants: Vec<Vec<Shadowed<T>>>,
    masters: Vec<Logs<T>>,
}

/// A term of a master: the power of the logarithm, and that of `u` within the class.
type Place = (usize, usize, i32);

/// The solutions of one class that the conditions so far allow.
struct Space<'a, T: Tier> {
    local: &'a SampledGerm<'a, T>,
    class: usize,
    /// The class's regions, each with its power of `u`.
    regions: Vec<(&'a Region, i32)>,
    conditions: &'a Conditions,
    columns: Vec<Column<T>>,
}

impl<T: Tier> Space<'_, T> {
    fn term(&self, column: &Column<T>, (master, log, n): Place) -> Shadowed<T> {
        let (arithmetic, series) = (&self.local.arithmetic, column.masters[master].get(log));
        series.map_or(arithmetic.zero(), |series| arithmetic.coefficient(series, n))
    }

    fn add(&self, sum: &mut Column<T>, factor: &Shadowed<T>, column: &Column<T>) {
        let arithmetic = &self.local.arithmetic;
        for (sum, constants) in sum.constants.iter_mut().zip(&column.constants) {
            arithmetic.add_row(sum, factor, constants);
        }
        for (sum, logs) in sum.masters.iter_mut().zip(&column.masters) {
            add_logs(arithmetic, sum, factor, logs);
        }
    }

    /// The zero solution of the first `blocks` blocks.
    fn zero(&self, blocks: usize) -> Column<T> {
        let zeros = |b: usize| vec![self.local.arithmetic.zero(); self.local.blocks[b].modes.len()];
        let constants = (0..blocks).map(zeros).collect();
        Column { block: blocks, constants, masters: self.local.nothing() }
    }

    /// Continues the solutions through a block, and adds those that start there.
    fn extend(&mut self, b: usize, top: i32) {
        let (local, block) = (self.local, &self.local.blocks[b]);
        for column in &mut self.columns {
            column.constants.push(vec![local.arithmetic.zero(); block.modes.len()]);
        }
        for m in (0..block.modes.len()).filter(|&m| block.modes[m].class == self.class) {
            let mut column = self.zero(b);
            column.constants.push(local.only(block, m));
            self.columns.push(column);
        }
        for Column { constants, masters, .. } in &mut self.columns {
            let vector = block.solve(local.tools(), self.class, Some(masters), &constants[b], top);
            block.masters.iter().zip(vector).for_each(|(&i, logs)| masters[i] = logs);
        }
    }

    /// Takes out a solution that has this term, and clears the term from the others. One that
    /// starts late is preferred, since it leaves the earlier blocks alone.
    fn eliminate(&mut self, place: Place) -> Option<(Column<T>, Shadowed<T>)> {
        let arithmetic = &self.local.arithmetic;
        let mut terms: Vec<_> = self.columns.iter().map(|c| self.term(c, place)).collect();
        let blocks = self.columns.iter().zip(&terms).filter(|(_, term)| !term.is_zero());
        let latest = blocks.map(|(column, _)| column.block).max()?;
        let late = terms.iter().enumerate().filter(|(c, _)| self.columns[*c].block == latest);
        let chosen = arithmetic.pivot(late)?;
        let (pivot, inverse) =
            (self.columns.remove(chosen), arithmetic.recip(&terms.remove(chosen)));
        let mut columns = std::mem::take(&mut self.columns);
        for (column, term) in columns.iter_mut().zip(&terms).filter(|(_, term)| !term.is_zero()) {
            self.add(column, &arithmetic.neg(&arithmetic.mul(term, &inverse)), &pivot);
        }
        self.columns = columns;
        Some((pivot, inverse))
    }

    /// The terms through `top` that some solution has in these masters, but may not have.
    fn forbidden(&self, masters: &[usize], top: i32) -> Vec<Place> {
        let mut places = BTreeSet::new();
        for &i in masters {
            let own = self.regions.iter().filter(|(region, _)| region.master == i);
            let powers: Vec<_> = own.map(|region| region.1).collect();
            let is_allowed = |log: usize, n: i32| {
                powers.iter().any(|&lowest| lowest <= n)
                    && (log == 0 || self.conditions.logarithms && !powers.contains(&n))
            };
            for (log, series) in self.columns.iter().flat_map(|c| c.masters[i].iter().enumerate()) {
                let wrong = series.powers().filter(|&n| n <= top && !is_allowed(log, n));
                places.extend(wrong.map(|n| (n, std::cmp::Reverse(log), i)));
            }
        }
        places.into_iter().map(|(n, log, i)| (i, log.0, n)).collect()
    }

    /// Imposes the allowed powers, block by block. Gives the highest power that has been looked at.
    fn restrict(&mut self, restrictive: &mut BTreeSet<usize>) -> i32 {
        let local = self.local;
        let modes = local.blocks.iter().flat_map(|block| {
            let own = block.modes.iter().filter(|mode| mode.class == self.class);
            own.map(|mode| mode.power + block.depth())
        });
        // Every solution, and every logarithm, shows in some master by this power.
        let top = modes.chain(self.regions.iter().map(|region| region.1)).max().unwrap_or(0);
        for (b, top_of_block) in local.tops(top).into_iter().enumerate() {
            self.extend(b, top_of_block);
            self.remove(b, self.forbidden(&local.blocks[b].masters, top_of_block), restrictive);
        }
        top
    }

    /// Rules out these terms of a block, which are in ascending order of their powers.
    fn remove(&mut self, b: usize, places: Vec<Place>, restrictive: &mut BTreeSet<usize>) {
        let is_loose = self.conditions.is_loose && self.local.classes.exponents[self.class].b != 0;
        // A term can be let pass only above all that have fixed a constant. From there on the
        // stated powers are known to be wrong, so they fix nothing more.
        let (mut highest, mut has_passed) = (i32::MIN, false);
        for place @ (master, _, n) in places {
            let columns = self.columns.iter().filter(|column| !self.term(column, place).is_zero());
            let Some(latest) = columns.map(|column| column.block).max() else { continue };
            let is_stated = self.regions.iter().any(|(region, _)| region.master == master);
            if is_loose && is_stated && (has_passed || latest < b && n > highest) {
                has_passed = true;
                continue;
            }
            self.eliminate(place);
            restrictive.extend((latest < b).then_some(master));
            highest = n;
        }
    }

    /// Imposes the given coefficients, where `log_step` is `log w` at the matching point.
    fn fix(
        &mut self,
        given: &[T::Pack],
        log_step: &Complex,
        residuals: &mut [Option<T::Pack>],
    ) -> Column<T> {
        let (local, arithmetic) = (self.local, &self.local.arithmetic);
        let mut solution = self.zero(local.blocks.len());
        let is_given =
            |(region, _): &(&Region, i32)| region.coefficient != PowerCoefficient::ZeroIfFree;
        let (first, last): (Vec<_>, Vec<_>) = self.regions.iter().copied().partition(is_given);
        // The exponents of a class differ by constants, so one exponential in ε serves them all.
        let in_eps = self.regions.first().map(|(region, _)| Exponent::new(0, &region.exponent.b));
        let in_eps = local.power(&in_eps.unwrap_or_default(), log_step);
        let mut scales = BTreeMap::new();
        for (region, n) in first.into_iter().chain(last) {
            let place = (region.master, 0, n);
            let (index, value) = match region.coefficient {
                PowerCoefficient::Unknown => continue,
                PowerCoefficient::ZeroIfFree => (None, arithmetic.zero()),
                PowerCoefficient::Given(g) => {
                    let scale = scales.entry(n).or_insert_with(|| {
                        let constant = Exponent::new(&region.exponent.a, 0);
                        arithmetic.tier.mul(&local.power(&constant, log_step), &in_eps)
                    });
                    let value = arithmetic.generic(arithmetic.tier.mul(&given[g], scale), g);
                    (Some((g, &*scale)), value)
                }
            };
            let lacking = arithmetic.sub(&value, &self.term(&solution, place));
            match (self.eliminate(place), index) {
                (Some((column, inverse)), _) => {
                    self.add(&mut solution, &arithmetic.mul(&lacking, &inverse), &column)
                }
                (None, Some((g, scale))) => {
                    let tier = &arithmetic.tier;
                    residuals[g] = Some(tier.mul(&lacking.value, &tier.recip(scale)));
                }
                (None, None) => {}
            }
        }
        solution
    }
}

impl<T: Tier> SampledGerm<'_, T> {
    fn constrained(
        &self,
        setup: &GermSetup<T>,
        conditions: &Conditions,
        given: &[T::Pack],
    ) -> Result<(Solution<T>, LocalSolution<T>)> {
        let (ramification, bits) = (Rational::from(self.germ.ramification), setup.tier.bits() + 32);
        let log_step = Complex::with_val(bits, self.germ.offset(&setup.frame.tau, bits).ln());
        // A value in a class that no solution has is contradicted in full.
        let mut residuals: Vec<_> = given.iter().cloned().map(Some).collect();
        let mut by_class = vec![Vec::new(); self.classes.exponents.len()];
        for region in &conditions.regions {
            if let (Some(class), n) = self.classes.find(&region.exponent.scaled(&ramification)) {
                by_class[class].push((region, n));
                if let PowerCoefficient::Given(g) = region.coefficient {
                    residuals[g] = None;
                }
            }
        }
        let (mut solution, mut restrictive) = (Vec::new(), BTreeSet::new());
        for (class, regions) in by_class.into_iter().enumerate() {
            let mut masters = self.nothing();
            if !regions.is_empty() {
                let mut space = Space { local: self, class, regions, conditions, columns: vec![] };
                space.restrict(&mut restrictive);
                let Column { constants, .. } = space.fix(given, &log_step, &mut residuals);
                self.check_fixed(&space, setup)?;
                for ((block, &top), constants) in self.blocks.iter().zip(&self.tops).zip(constants)
                {
                    let vector =
                        block.solve(self.summing_tools(), class, Some(&masters), &constants, top);
                    block.masters.iter().zip(vector).for_each(|(&i, logs)| masters[i] = logs);
                }
            }
            solution.push(masters);
        }
        let arithmetic = &self.arithmetic;
        let value = |i: usize| {
            let add = |sum, class: &Vec<Logs<T>>| arithmetic.add(&sum, &self.at_one(&class[i]));
            solution.iter().fold(arithmetic.zero(), add).value
        };
        let values = (0..self.germ.derivatives.len()).map(value).collect();
        let is_absent = |&i: &usize| solution.iter().all(|class| class[i].is_empty());
        let absent = self.germ.needed().into_iter().filter(is_absent).collect();
        Ok((solution, LocalSolution { values, residuals, restrictive, absent }))
    }

    /// Refuses conditions that leave solutions free, and names the masters where those start.
    fn check_fixed(&self, space: &Space<T>, setup: &GermSetup<T>) -> Result<()> {
        let starts = space.columns.iter().flat_map(|column| {
            let masters = self.blocks[column.block].masters.iter().copied();
            masters.filter(|&i| !column.masters[i].is_empty())
        });
        let masters: BTreeSet<_> = starts.collect();
        let Some((region, _)) = space.regions.first().filter(|_| !space.columns.is_empty()) else {
            return Ok(());
        };
        let own = space.regions.iter().find(|(region, _)| masters.contains(&region.master));
        bail!(
            Boundary,
            "too few conditions: nothing fixes {} in the region {}; {} more needed",
            list(setup.names, masters.iter().copied()),
            own.map_or(region, |own| &own.0).exponent,
            match space.columns.len() {
                1 => "one coefficient is".into(),
                count => format!("{count} coefficients are"),
            }
        )
    }
}

impl Germ {
    /// Terms whose coefficients fix all that the conditions leave free, each as the number of a
    /// region and the powers by which it is higher. Lower terms are preferred, then earlier regions.
    pub fn free_terms(
        &self,
        conditions: &Conditions,
        names: &[String],
    ) -> Result<Vec<(usize, i32)>> {
        let (local, mut terms) = (self.sketch(names, 0)?, Vec::new());
        for class in 0..local.classes.exponents.len() {
            let power = |(k, region): (usize, &Region)| match local.classes.find(&region.exponent) {
                (own, n) if own == Some(class) => Some((k, n)),
                _ => None,
            };
            let own: Vec<_> = conditions.regions.iter().enumerate().filter_map(power).collect();
            let Some(lowest) = own.iter().map(|region| region.1).min() else { continue };
            let regions = own.iter().map(|&(k, n)| (&conditions.regions[k], n)).collect();
            let mut space = Space { local: &local, class, regions, conditions, columns: vec![] };
            let top = space.restrict(&mut BTreeSet::new());
            for order in 0..=top - lowest {
                for &(k, n) in own.iter().filter(|region| region.1 + order <= top) {
                    let place = (conditions.regions[k].master, 0, n + order);
                    terms.extend(space.eliminate(place).map(|_| (k, order)));
                }
            }
        }
        Ok(terms)
    }

    /// The solution that meets the conditions, which refer to the `given` values.
    pub fn start<T: Tier>(
        &self,
        setup: &GermSetup<T>,
        conditions: &Conditions,
        given: &[T::Pack],
    ) -> Result<LocalSolution<T>> {
        Ok(SampledGerm::converge(self, setup, |local| local.constrained(setup, conditions, given))?
            .2)
    }
}
