//! The local solution through given values, its limit at the centre, and its values beyond.

use super::block::{Block, Classes, add_logs};
use super::exponent::Exponent;
use super::fuchsian::Fuchsian;
use super::germ::{Frame, Germ};
use super::matrix::{Logs, MasterCombination, Sampler, Summand, Unit, common_units};
use super::shadowed::{Arithmetic, Shadowed};
use super::terms::{ALL, ShadowedSeries};
use crate::error::{Result, Retry, bail, error};
use crate::number::{C64, InstructionSet, Limbs, Size, Tier};
use rug::float::Constant;
use rug::{Complex, Float, Rational};
use std::collections::BTreeMap;

/// The bits with which the last term of a series is computed, though it is below the rounding.
const LAST_TERM_BITS: f64 = 8.0;

/// Where and in which arithmetic a germ is solved.
pub(crate) struct GermSetup<'a, T: Tier> {
    pub tier: &'a T,
    pub eps: &'a T::Pack,
    pub frame: &'a Frame,
    /// The roots that are not on their principal branch at the matching point.
    pub flipped: u64,
    /// The masters' names, for messages.
    pub names: &'a [String],
    /// Whether to change the scale of `t` in its last bit, which draws other rounding errors.
    pub jitter: bool,
}

/// What dimensional regularisation leaves of a combination at the centre. A part that vanishes for
/// every solution of the equations is exactly zero.
pub(crate) struct Limit<V> {
    /// The coefficient of `t⁰`.
    pub value: V,
    /// A generic sum of the coefficients of the terms that diverge whatever ε is.
    pub divergence: V,
    /// The combination at the matching point: the size against which the others are zero.
    pub nearby: V,
    /// A generic sum of the terms that are not single-valued round the centre.
    pub branching: V,
}

/// For each class of exponents, the series of each master.
pub(super) type Solution<T> = Vec<Vec<Logs<T>>>;

/// A germ in the lanes of a tier.
pub(super) struct SampledGerm<'a, T: Tier> {
    pub germ: &'a Germ,
    pub arithmetic: Arithmetic<T>,
    /// For whole series, whose late terms are small and need few bits.
    graded: Arithmetic<T>,
    pub classes: Classes<T>,
    pub blocks: Vec<Block<T>>,
    wanted: Vec<MasterCombination<T>>,
    /// The power through which each block is summed.
    pub tops: Vec<i32>,
}

impl<'a, T: Tier> SampledGerm<'a, T> {
    /// Prepares series that run `terms` powers beyond the highest exponent.
    pub fn new(germ: &'a Germ, setup: &GermSetup<T>, terms: i32) -> Result<Self> {
        let arithmetic = Arithmetic::new(setup.tier, germ.embedding.field, setup.eps);
        // The roots need the powers that poles and shears take away, too.
        let root_top = 2 * terms + 32;
        let sampler = Sampler::new(germ, &arithmetic, setup, root_top);
        let (mut classes, mut blocks) = (Classes::new(), Vec::new());
        for masters in &germ.blocks {
            let split = |&i: &usize| -> (Vec<_>, Vec<_>) {
                let elements = sampler.row(&germ.derivatives[i]).into_iter();
                elements.partition(|element| masters.contains(&element.column))
            };
            let (own, earlier): (Vec<_>, Vec<_>) = masters.iter().map(split).unzip();
            let form = diagonal(&arithmetic, &sampler, masters, own, root_top)
                .map_err(|cause| cause.within(list(setup.names, masters.iter().copied())))?;
            let sources = earlier.into_iter().map(|row| sampler.nest(row)).collect();
            blocks.push(Block::new(&arithmetic, &mut classes, masters.clone(), sources, form));
        }
        let wanted: Vec<_> = germ.wanted.iter().map(|row| sampler.nest(sampler.row(row))).collect();
        let mut top = blocks.iter().flat_map(|b| &b.modes).fold(0, |top, m| top.max(m.power));
        wanted.iter().for_each(|row| row.visit(&mut |_, lowest| top = top.max(-lowest)));
        // The jittered run drops its limbs two powers sooner, so that it shows what that costs.
        let each = setup.frame.log_radius / f64::from(germ.ramification);
        let last = LAST_TERM_BITS - if setup.jitter { 2.0 * each } else { 0.0 };
        let grading = each.is_finite().then_some([last, each]);
        let graded =
            Arithmetic { grading, ..Arithmetic::new(setup.tier, arithmetic.field, setup.eps) };
        let mut local =
            SampledGerm { germ, arithmetic, graded, classes, blocks, wanted, tops: Vec::new() };
        local.tops = local.tops(top + terms);
        Ok(local)
    }

    /// The power through which each block is needed, so that all are right through `top`.
    pub fn tops(&self, top: i32) -> Vec<i32> {
        let mut needed = vec![top; self.germ.derivatives.len()];
        let mut tops = vec![top; self.blocks.len()];
        for (block, top) in self.blocks.iter().zip(&mut tops).rev() {
            *top = block.masters.iter().fold(*top, |top, &i| top.max(needed[i]));
            for (row, top) in block.sources.iter().zip(block.source_tops(*top)) {
                row.visit(&mut |i, lowest| needed[i] = needed[i].max(top - lowest));
            }
        }
        tops
    }

    pub fn tools(&self) -> (&Arithmetic<T>, &Classes<T>) {
        (&self.arithmetic, &self.classes)
    }

    /// Likewise for series that run through [`Self::tops`].
    pub fn summing_tools(&self) -> (&Arithmetic<T>, &Classes<T>) {
        (&self.graded, &self.classes)
    }

    /// The series of one class, all zero.
    pub fn nothing(&self) -> Vec<Logs<T>> {
        vec![Vec::new(); self.germ.derivatives.len()]
    }

    /// The constants of a block's modes, with 1 for this one.
    pub fn only(&self, block: &Block<T>, mode: usize) -> Vec<Shadowed<T>> {
        (0..block.modes.len()).map(|m| self.arithmetic.integer((m == mode).into())).collect()
    }

    /// At `t = 1` every power is 1, and every logarithm 0.
    pub fn at_one(&self, logs: &Logs<T>) -> Shadowed<T> {
        logs.first().map_or(self.arithmetic.zero(), |series| self.arithmetic.at_one(series))
    }

    /// The solution that has these values at the matching point.
    fn through(&self, values: &[T::Pack]) -> Result<Solution<T>> {
        let arithmetic = &self.arithmetic;
        let mut solution = vec![self.nothing(); self.classes.exponents.len()];
        for (block, &top) in self.blocks.iter().zip(&self.tops) {
            for (class, masters) in solution.iter_mut().enumerate() {
                let particular = block.solve(self.summing_tools(), class, Some(masters), &[], top);
                block.masters.iter().zip(particular).for_each(|(&i, logs)| masters[i] = logs);
            }
            let size = block.masters.len();
            let homogeneous = |m: usize| {
                block.solve(
                    self.summing_tools(),
                    block.modes[m].class,
                    None,
                    &self.only(block, m),
                    top,
                )
            };
            let homogeneous: Vec<_> = (0..size).map(homogeneous).collect();
            let equation = |(k, &i): (usize, &usize)| {
                let less = |rest, class: &Vec<_>| arithmetic.sub(&rest, &self.at_one(&class[i]));
                let rest = solution.iter().fold(arithmetic.generic(values[i].clone(), i), less);
                homogeneous.iter().map(|column| self.at_one(&column[k])).chain([rest]).collect()
            };
            let mut matrix: Vec<Vec<_>> = block.masters.iter().enumerate().map(equation).collect();
            for (m, row) in arithmetic.eliminate(&mut matrix, size).into_iter().enumerate() {
                let Some(row) = row else { bail!(Internal, "the local solutions are dependent") };
                for (&i, logs) in block.masters.iter().zip(&homogeneous[m]) {
                    let sum = &mut solution[block.modes[m].class][i];
                    add_logs(arithmetic, sum, &matrix[row][size], logs);
                }
            }
        }
        Ok(solution)
    }

    /// Whether each master's last terms are below the rounding of its largest.
    fn has_converged(&self, solution: &Solution<T>) -> bool {
        let tier = &self.arithmetic.tier;
        let tolerance = T::Size::exp2(4.0 - f64::from(tier.bits()));
        let is_small = |i: usize, top: i32| {
            let (mut peak, mut tail) = (T::Size::ZERO, T::Size::ZERO);
            for series in solution.iter().flat_map(|class| &class[i]) {
                for (n, value) in series.powers().zip(&series.values) {
                    let size = tier.size(value, 0);
                    peak = peak.larger(size);
                    if n > top - 4 * self.germ.ramification {
                        tail = tail.larger(size);
                    }
                }
            }
            // More terms are no cure for an overflow.
            tail <= peak * tolerance || !peak.is_finite()
        };
        let mut blocks = self.blocks.iter().zip(&self.tops);
        blocks.all(|(block, &top)| block.masters.iter().all(|&i| is_small(i, top)))
    }

    /// Runs `solve` with more and more terms, until its solution has converged.
    pub fn converge<R>(
        germ: &'a Germ,
        setup: &GermSetup<T>,
        solve: impl Fn(&Self) -> Result<(Solution<T>, R)>,
    ) -> Result<(Self, Solution<T>, R)> {
        let powers = (f64::from(setup.tier.bits()) + 16.0) / setup.frame.log_radius + 6.0;
        let mut terms = powers as i32 * germ.ramification;
        for _ in 0..10 {
            let local = SampledGerm::new(germ, setup, terms)?;
            let (solution, more) = solve(&local)?;
            if local.has_converged(&solution) {
                return Ok((local, solution, more));
            }
            terms += terms / 2;
        }
        let cause = "the series at the singular point has not converged";
        Err(error!(Precision, "{cause} in {terms} terms").mended_by(Retry::MoreBits))
    }

    fn limit(
        &self,
        row: &MasterCombination<T>,
        solution: &Solution<T>,
        values: &[T::Pack],
    ) -> Limit<T::Pack> {
        let (arithmetic, tier) = (&self.arithmetic, &self.arithmetic.tier);
        let nearby = row.at_one(arithmetic, values);
        let [mut value, mut divergence, mut branching] = [(); 3].map(|()| tier.zero());
        let add = |sum: &mut T::Pack, term: &T::Pack, angle: f64| {
            *sum = tier.add(sum, &tier.mul(&tier.splat_c64(C64::cis(angle)), term));
        };
        for (c, (class, masters)) in self.classes.exponents.iter().zip(solution).enumerate() {
            let is_whole = *class == Exponent::default();
            let angle = |log: usize, n: i32| 0.382 * c as f64 + 0.618 * log as f64 + f64::from(n);
            row.visit(&mut |i, _| {
                for (k, series) in masters[i].iter().enumerate().skip(is_whole.into()) {
                    add(&mut branching, &arithmetic.at_one(series).value, angle(k, i as i32));
                }
            });
            // Any other power of t is zero at t = 0 for some ε, and so by continuation for all.
            if class.b != 0 {
                continue;
            }
            for (k, series) in
                row.apply(arithmetic, masters, -i32::from(!is_whole)).iter().enumerate()
            {
                for (n, term) in series.powers().zip(&series.values) {
                    match (n, k) {
                        (0, 0) => value = term.clone(),
                        _ => add(&mut divergence, term, angle(k, n)),
                    }
                }
            }
        }
        Limit { value, divergence, nearby, branching }
    }

    /// `u^exponent` in each lane.
    pub fn power(&self, exponent: &Exponent, log: &Complex) -> T::Pack {
        let Arithmetic { tier, eps, .. } = &self.arithmetic;
        match exponent.b == 0 {
            true => tier.splat(&exponent.power(log, &Complex::new(2))),
            false => tier.pack(|lane| exponent.power(log, &tier.lane(&eps.value, lane))),
        }
    }

    /// The masters where `log u` has this value, with `|u|` near 1.
    fn evaluate(&self, solution: &Solution<T>, log: &Complex) -> Vec<T::Pack> {
        let tier = &self.arithmetic.tier;
        let u = tier.splat(&log.clone().exp());
        let mut values = vec![tier.zero(); self.germ.derivatives.len()];
        for (class, masters) in self.classes.exponents.iter().zip(solution) {
            let power = self.power(class, log);
            for (value, logs) in values.iter_mut().zip(masters) {
                let mut weight = Complex::with_val(log.prec(), 1);
                for (k, series) in logs.iter().enumerate() {
                    let horner = |sum: T::Pack, c| tier.add(&tier.mul(&sum, &u), c);
                    let sum = series.values.iter().rev().fold(tier.zero(), horner);
                    let factor = tier.splat(&((log.clone() * series.start).exp() * &weight));
                    *value = tier.add(value, &tier.mul(&tier.mul(&factor, &power), &sum));
                    weight = weight * log / (k + 1);
                }
            }
        }
        values
    }
}

/// The Fuchsian form of a block with these rows.
fn diagonal<T: Tier>(
    arithmetic: &Arithmetic<T>,
    sampler: &Sampler<T>,
    masters: &[usize],
    rows: Vec<Vec<Summand<T>>>,
    root_top: i32,
) -> Result<Fuchsian<T>> {
    let mut common = common_units(rows.iter().flatten());
    let has_roots = common.keys().any(|unit| matches!(unit, Unit::Root(_)));
    let top = if has_roots { root_top } else { ALL };
    common.retain(|unit, _| matches!(unit, Unit::Inverse(_)));
    let one = arithmetic.integer(1);
    let mut matrix = vec![vec![ShadowedSeries::zero(); masters.len()]; masters.len()];
    for (row, elements) in matrix.iter_mut().zip(rows) {
        for element in elements {
            let column = masters.partition_point(|&i| i < element.column);
            arithmetic.add_series(&mut row[column], sampler.over(element, &common, top));
        }
    }
    let unit =
        Summand { column: 0, numerator: ShadowedSeries::monomial(one, 0), units: BTreeMap::new() };
    Fuchsian::new(arithmetic, matrix, sampler.over(unit, &common, top))
}

/// The names of these masters, for a message.
pub(crate) fn list(names: &[String], masters: impl Iterator<Item = usize>) -> String {
    masters.map(|i| names[i].as_str()).collect::<Vec<_>>().join(", ")
}

impl Germ {
    /// The wanted combinations at the centre, from the masters at the matching point.
    pub fn limits<T: Tier>(
        &self,
        setup: &GermSetup<T>,
        values: &[T::Pack],
    ) -> Result<Vec<Limit<T::Pack>>> {
        let (local, solution, ()) =
            SampledGerm::converge(self, setup, |l| Ok((l.through(values)?, ())))?;
        Ok(local.wanted.iter().map(|row| local.limit(row, &solution, values)).collect())
    }

    /// The masters at the frame's opposite point, from those at the matching point: first with
    /// `log t = log|t| + iπ` there, then with `− iπ`.
    pub fn across<T: Tier>(
        &self,
        setup: &GermSetup<T>,
        values: &[T::Pack],
    ) -> Result<[Vec<T::Pack>; 2]> {
        let (local, solution, ()) =
            SampledGerm::converge(self, setup, |l| Ok((l.through(values)?, ())))?;
        let (bits, frame) = (setup.tier.bits() + 32, setup.frame);
        let modulus = -self.offset(&frame.opposite, bits) / self.offset(&frame.tau, bits);
        Ok([1, -1].map(|side| {
            let log = (modulus.clone().ln(), Float::with_val(bits, Constant::Pi) * side);
            local.evaluate(&solution, &(Complex::with_val(bits, log) / self.ramification))
        }))
    }

    /// The germ at some ε with so many terms, for questions that its shadows answer.
    pub(super) fn sketch(&self, names: &[String], terms: i32) -> Result<SampledGerm<'_, Limbs<2>>> {
        let (tier, eps) = (Limbs::<2>::new(InstructionSet::default()), C64::new(0.01, 0.02));
        let (frame, eps) = (self.frame(&[eps], 0.0), tier.splat_c64(eps));
        let setup =
            GermSetup { tier: &tier, eps: &eps, frame: &frame, flipped: 0, names, jitter: false };
        SampledGerm::new(self, &setup, terms)
    }

    /// Each block's masters, and its exponents in `t` up to multiples of `1/ramification`.
    pub fn exponents(&self, names: &[String]) -> Result<Vec<(Vec<usize>, Vec<Exponent>)>> {
        let local = self.sketch(names, 16)?;
        let inverse = Rational::from((1, self.ramification));
        let exponents = |block: &Block<Limbs<2>>| {
            let classes = block.modes.iter().map(|mode| &local.classes.exponents[mode.class]);
            (block.masters.clone(), classes.map(|class| class.scaled(&inverse)).collect())
        };
        Ok(local.blocks.iter().map(exponents).collect())
    }
}
