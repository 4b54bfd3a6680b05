//! The recurrence of one block, for the exponents of one class.

use super::exponent::Exponent;
use super::fuchsian::{BasisChange, Fuchsian};
use super::matrix::{Logs, MasterCombination};
use super::shadowed::{Arithmetic, Shadowed};
use super::terms::{Pair, ShadowedSeries};
use crate::number::Tier;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::cell::RefCell;

/// The classes of exponents that differ by integers.
pub(super) struct Classes<T: Tier> {
    /// Each with `0 ≤ a < 1`.
    pub exponents: Vec<Exponent>,
    /// `1/(λ + n − μ)` by the classes of λ and μ, and `n`.
    inverses: RefCell<FxHashMap<(usize, usize, i32), Shadowed<T>>>,
}

impl<T: Tier> Classes<T> {
    pub fn new() -> Self {
        Classes { exponents: Vec::new(), inverses: RefCell::default() }
    }

    /// An exponent's class, if that is known, and its integer part.
    pub fn find(&self, exponent: &Exponent) -> (Option<usize>, i32) {
        let (class, whole) = exponent.split();
        (self.exponents.iter().position(|known| *known == class), whole)
    }

    fn insert(&mut self, exponent: &Exponent) -> (usize, i32) {
        let (class, whole) = self.find(exponent);
        let class = class.unwrap_or_else(|| {
            self.exponents.push(exponent.split().0);
            self.exponents.len() - 1
        });
        (class, whole)
    }

    fn inverse(&self, arithmetic: &Arithmetic<T>, key: (usize, usize, i32)) -> Shadowed<T> {
        let (lambda, mu) = (&self.exponents[key.0], &self.exponents[key.1]);
        let compute = || {
            let gap = Exponent::new(lambda.a.clone() - &mu.a + key.2, &lambda.b - &mu.b);
            arithmetic.recip(&arithmetic.exponent(&gap))
        };
        self.inverses.borrow_mut().entry(key).or_insert_with(compute).clone()
    }
}

/// A component of the Fuchsian form. It has one free constant, at its own exponent.
pub(super) struct Mode<T: Tier> {
    component: usize,
    pub class: usize,
    /// The integer part of the exponent.
    pub power: i32,
    exponent: Shadowed<T>,
}

/// Masters whose derivatives depend on each other, and on masters of earlier blocks.
pub(super) struct Block<T: Tier> {
    pub masters: Vec<usize>,
    /// What the earlier blocks add to each master's derivative.
    pub sources: Vec<MasterCombination<T>>,
    pub modes: Vec<Mode<T>>,
    matrix: Vec<Vec<ShadowedSeries<T>>>,
    /// 1 less the denominator.
    rest: ShadowedSeries<T>,
    steps: Vec<BasisChange<T>>,
}

/// `sum += factor × logs`.
pub(super) fn add_logs<T: Tier>(
    arithmetic: &Arithmetic<T>,
    sum: &mut Logs<T>,
    factor: &Shadowed<T>,
    logs: &Logs<T>,
) {
    sum.resize_with(sum.len().max(logs.len()), ShadowedSeries::zero);
    sum.iter_mut().zip(logs).for_each(|(sum, term)| arithmetic.add_multiple(sum, factor, term));
    while sum.pop_if(|series| series.is_zero()).is_some() {}
}

impl<T: Tier> Block<T> {
    pub fn new(
        arithmetic: &Arithmetic<T>,
        classes: &mut Classes<T>,
        masters: Vec<usize>,
        sources: Vec<MasterCombination<T>>,
        form: Fuchsian<T>,
    ) -> Self {
        let mode = |(component, exponent): &(usize, Exponent)| {
            let (class, power) = classes.insert(exponent);
            Mode { component: *component, class, power, exponent: arithmetic.exponent(exponent) }
        };
        Block {
            masters,
            sources,
            modes: form.exponents.iter().map(mode).collect(),
            matrix: form.matrix,
            rest: arithmetic.complement(&form.denominator),
            steps: form.steps,
        }
    }

    /// By how many powers the masters can start later than the components.
    pub fn depth(&self) -> i32 {
        self.source_tops(0).into_iter().max().unwrap_or(0)
    }

    /// The powers through which the sources are needed, for the masters through `top`.
    pub fn source_tops(&self, top: i32) -> Vec<i32> {
        let mut tops = vec![top; self.masters.len()];
        for step in self.steps.iter().rev() {
            match *step {
                BasisChange::Add { to, from, .. } => tops[from] = tops[from].max(tops[to]),
                BasisChange::Shear(i) => tops[i] += 1,
            }
        }
        tops
    }

    /// Takes a vector through a step: forward for `sign` 1, back for −1.
    fn apply(arithmetic: &Arithmetic<T>, step: &BasisChange<T>, sign: i32, vector: &mut [Logs<T>]) {
        match step {
            BasisChange::Add { to, from, factor } => {
                let factor = if sign < 0 { arithmetic.neg(factor) } else { factor.clone() };
                let mut sum = std::mem::take(&mut vector[*to]);
                add_logs(arithmetic, &mut sum, &factor, &vector[*from]);
                vector[*to] = sum;
            }
            BasisChange::Shear(i) => vector[*i].iter_mut().for_each(|series| series.start -= sign),
        }
    }

    /// The block's masters through the power `top`, in one class. `earlier` holds the masters of
    /// the blocks before, or nothing for a homogeneous solution. `constants` has one for each mode,
    /// or none if all are zero; those of other classes are ignored.
    pub fn solve(
        &self,
        (arithmetic, classes): (&Arithmetic<T>, &Classes<T>),
        class: usize,
        earlier: Option<&[Logs<T>]>,
        constants: &[Shadowed<T>],
        top: i32,
    ) -> Vec<Logs<T>> {
        let source = |(row, top): (&MasterCombination<T>, i32)| {
            earlier.map_or(Vec::new(), |masters| row.apply(arithmetic, masters, top))
        };
        let mut sources: Vec<_> =
            self.sources.iter().zip(self.source_tops(top)).map(source).collect();
        self.steps.iter().for_each(|step| Self::apply(arithmetic, step, 1, &mut sources));
        let mut vector = self.recur((arithmetic, classes), class, &sources, constants, top);
        self.steps.iter().rev().for_each(|step| Self::apply(arithmetic, step, -1, &mut vector));
        for logs in &mut vector {
            logs.iter_mut().for_each(|series| series.truncate(top));
            while logs.pop_if(|series| series.is_zero()).is_some() {}
        }
        vector
    }

    /// Solves `u dJ/du = D + source`, where `denominator × D = matrix × J`.
    ///
    /// At the power `n` a component with the exponent μ obeys `(λ + n − μ) J_k + J_{k+1} = y_k` for
    /// each power `k` of the logarithm, where `y` holds lower powers and earlier components. At a
    /// resonance, `λ + n = μ`, that leaves `J_0` free and raises the power of the logarithm.
    fn recur(
        &self,
        (arithmetic, classes): (&Arithmetic<T>, &Classes<T>),
        class: usize,
        sources: &[Logs<T>],
        constants: &[Shadowed<T>],
        top: i32,
    ) -> Vec<Logs<T>> {
        let seeded = self.modes.iter().zip(constants);
        let seeded = seeded.filter(|(mode, c)| mode.class == class && !c.is_zero());
        let starts = sources.iter().flatten().filter_map(ShadowedSeries::valuation);
        let first = starts.chain(seeded.map(|(mode, _)| mode.power)).min().unwrap_or(top + 1);
        let mut logs = sources.iter().map(Vec::len).max().unwrap_or(0).max(1);
        if first > top {
            return vec![Vec::new(); self.masters.len()];
        }
        let mut solution = vec![vec![ShadowedSeries::zero(); logs]; self.masters.len()];
        let mut product = solution.clone();
        let (mut known, mut terms) = (Vec::new(), Vec::new());
        for n in first..=top {
            for (m, mode) in self.modes.iter().enumerate() {
                let i = mode.component;
                for k in 0..logs {
                    let row = self.matrix[i].iter().zip(&solution).map(|(a, j)| (a, &j[k]));
                    let row = row.chain([(&self.rest, &product[i][k])]);
                    let pairs: SmallVec<[Pair<T>; 16]> =
                        row.filter(|(a, b)| !a.is_zero() && !b.is_zero()).collect();
                    known.push(arithmetic.term(&pairs, [n, top]));
                    terms.push(match sources[i].get(k) {
                        Some(source) => {
                            arithmetic.add(&known[k], &arithmetic.coefficient(source, n))
                        }
                        None => known[k].clone(),
                    });
                }
                if (mode.class, mode.power) == (class, n) {
                    terms.insert(0, constants.get(m).map_or(arithmetic.zero(), Clone::clone));
                    if terms.pop_if(|highest| highest.is_zero()).is_none() {
                        logs += 1;
                        known.push(arithmetic.zero());
                        solution
                            .iter_mut()
                            .chain(&mut product)
                            .for_each(|l| l.push(ShadowedSeries::zero()));
                    }
                } else if !terms.iter().all(Shadowed::is_zero) {
                    let inverse = classes.inverse(arithmetic, (class, mode.class, n - mode.power));
                    for k in (0..logs).rev() {
                        if let Some(higher) = terms.get(k + 1) {
                            terms[k] = arithmetic.sub(&terms[k], higher);
                        }
                        terms[k] = arithmetic.mul(&inverse, &terms[k]);
                    }
                }
                for (k, (term, mut whole)) in terms.drain(..).zip(known.drain(..)).enumerate() {
                    // Only a denominator looks back at the derivative.
                    if !self.rest.is_zero() {
                        arithmetic.add_product(&mut whole, &mode.exponent, &term);
                        arithmetic.push(&mut product[i][k], [n, top], whole);
                    }
                    arithmetic.push(&mut solution[i][k], [n, top], term);
                }
            }
        }
        solution
    }
}
