//! A step by Gauss–Legendre collocation, block by block.
//!
//! With `M` nodes the error at the end falls like `ρ^−2M`, where `ρ` names the largest ellipse
//! round the step that is free of singular points. Each element is needed at the nodes only,
//! whatever its degree. The price is a linear system for each diagonal block. It is solved in coarse
//! arithmetic, in rounds that each correct the residual of the one before. Very near a pole of high
//! order the coarse matrix is too far off for that, and Picard's iteration takes over.

mod estimate;
mod following;
mod sharing;

pub(super) use estimate::PATIENCE;

use super::gauss::Gauss;
use super::neumann::{Neumann, apply, grow};
use super::pace::Refusal;
use super::stride::prefactor;
use crate::context::Context;
use crate::laurent::{Circle, Samples, gauge};
use crate::number::{Size, Tier};
use crate::system::Evaluator;
use smallvec::SmallVec;
use std::ops::Range;

/// The rounding errors of a step that are not worth another round, in units of the last place.
const SLACK: f64 = 16.0;

/// A master's sizes in a step: each on the circle, and some at the smooth probe too.
#[derive(Clone, Copy)]
struct Gauges<S> {
    /// The larger of those at the two ends.
    size: [S; 2],
    /// The last term of the present round, and the largest.
    term: [S; 2],
    peak: S,
    /// The rounding of the terms that cancel in its slope.
    floor: S,
}

/// How a block was solved in the last pack. All packs take as many terms, so that the error is
/// analytic in ε and the fit does not enlarge it.
#[derive(Clone)]
enum Recipe {
    /// The terms of each.
    Rounds(SmallVec<[u16; 8]>),
    Iterations(usize),
}

pub(super) struct Collocation<T: Tier> {
    /// Each master at the nodes and at the end.
    stages: Vec<T::Pack>,
    /// For each master of the block: its derivative at the nodes, then its initial value.
    slopes: Vec<T::Pack>,
    /// The part of the slopes that comes from earlier blocks.
    sources: Vec<T::Pack>,
    /// Matrix elements at the nodes: those of one row outside the block, and all inside.
    outer: Vec<T::Pack>,
    inner: Vec<T::Pack>,
    /// One master's stages, as its slopes give them.
    image: Vec<T::Pack>,
    /// A copy of one master's slopes, for the integration to spoil.
    spare: Vec<T::Pack>,
    neumann: Neumann<T::Coarse>,
    /// Those of the blocks so far.
    recipes: Vec<Recipe>,
    /// Why the step cannot be taken, as far as those blocks show.
    refusal: Option<Refusal>,
    /// The blocks for which rounds have failed on this path.
    stiff: Vec<usize>,
    /// Each master's size on the circle, and all about those of the block.
    sizes: Vec<T::Size>,
    gauges: Vec<Gauges<T::Size>>,
    /// The errors beyond the usual ones, for the two probes.
    misses: Vec<(usize, [T::Size; 2])>,
    /// Room for the packs that threads work on.
    followers: Vec<Collocation<T>>,
}

/// What is the same for all blocks of a step.
pub(super) struct Step<'a, T: Tier> {
    pub circle: &'a Circle<T>,
    pub evaluator: &'a Evaluator<T>,
    pub rule: &'a Gauss<T>,
    /// The parameter of the free ellipse.
    rho: f64,
    /// The Green function's first Legendre coefficient that the nodes miss.
    green: T::Size,
    /// The relative error that the probes were given for it.
    tolerance: T::Size,
    /// How often it has been refused, and whether singular points do not explain its length.
    retries: usize,
    is_hard: bool,
}

impl<'a, T: Tier> Step<'a, T> {
    pub fn new(
        circle: &'a Circle<T>,
        evaluator: &'a Evaluator<T>,
        rule: &'a Gauss<T>,
        (rho, tolerance): (f64, T::Size),
        (retries, is_hard): (usize, bool),
    ) -> Self {
        let decay = T::Size::exp2(-rho.log2() * (rule.count + 1) as f64);
        let green = decay.times(prefactor(rule.count, evaluator.program.pole_order));
        Step { circle, evaluator, rule, rho, green, tolerance, retries, is_hard }
    }
}

impl<T: Tier> Collocation<T> {
    pub fn new(tier: &T) -> Self {
        let [stages, slopes, sources, outer, inner, image, spare] = Default::default();
        let (recipes, refusal, stiff, sizes, gauges, misses, followers) = Default::default();
        let neumann = Neumann::new(tier.coarse());
        Collocation {
            stages,
            slopes,
            sources,
            outer,
            inner,
            image,
            spare,
            neumann,
            recipes,
            refusal,
            stiff,
            sizes,
            gauges,
            misses,
            followers,
        }
    }

    /// Forgets the last path.
    pub fn reset(&mut self) {
        self.stiff.clear();
    }

    /// Takes the samples to the end of the step, unless it is refused.
    /// `rounding` has each master's relative error that the probes were given for the matrix.
    pub fn advance(
        &mut self,
        step: &Step<T>,
        rounding: &[T::Size],
        samples: &mut Samples<T>,
        context: &Context,
    ) -> Result<(), Refusal> {
        let (program, last) = (&*step.evaluator.program, step.circle.plan.packs - 1);
        grow(&step.circle.tier, &mut self.stages, program.masters.len() * (step.rule.count + 1));
        self.refusal = None;
        self.recipes.clear();
        self.misses.clear();
        self.sizes.clear();
        self.sizes.extend((0..program.masters.len()).map(|i| step.circle.size(samples, i)));
        if sharing::is_worth_threads(step, context) {
            self.share(step, rounding, samples, context)?;
        } else {
            program.blocks.iter().all(|block| self.lead(step, block, rounding, samples));
            self.refusal.map_or(Ok(()), Err)?;
            self.deliver(step, last, samples);
            for pack in 0..last {
                for (b, block) in program.blocks.iter().enumerate() {
                    self.follow(step, (block, pack), self.recipes[b].clone(), samples);
                }
                self.deliver(step, pack, samples);
            }
        }
        self.misses.iter().for_each(|&(i, errors)| step.circle.perturb(samples, i, errors, i));
        Ok(())
    }

    /// Solves the next block in the last pack, and judges it. False if the others need no try.
    fn lead(
        &mut self,
        step: &Step<T>,
        block: &Range<usize>,
        rounding: &[T::Size],
        samples: &Samples<T>,
    ) -> bool {
        self.gather(step, block, step.circle.plan.packs - 1, samples);
        if !self.solve(step, block) {
            self.refusal = Some(Refusal::Divergence);
            return false;
        }
        let Some(error) = self.missed(step, block, rounding, &samples.probe_ratios) else {
            return true;
        };
        self.refusal = Some(Refusal::Truncation(match self.refusal {
            Some(Refusal::Truncation(worst)) => worst.max(error.log2()),
            _ => error.log2(),
        }));
        // A first try goes on, since the next is planned from its worst error.
        step.retries == 0 && !step.is_hard
    }

    /// Evaluates the block's elements and sources, which are the first slopes.
    fn gather(&mut self, step: &Step<T>, block: &Range<usize>, pack: usize, samples: &Samples<T>) {
        let (tier, program, count) = (&step.circle.tier, &*step.evaluator.program, step.rule.count);
        grow(tier, &mut self.sources, block.len() * count);
        grow(tier, &mut self.slopes, block.len() * (count + 1));
        let mut filled = 0;
        for (r, row) in program.rows[block.clone()].iter().enumerate() {
            grow(tier, &mut self.outer, row.outer.len() * count);
            step.evaluator.elements(row.outer.clone(), pack, &mut self.outer);
            let sources = &mut self.sources[r * count..][..count];
            let elements = (&program.elements[row.outer.clone()], &self.outer[..]);
            apply::<T, false>(tier, elements, (0, &self.stages), sources);
            let slopes = &mut self.slopes[r * (count + 1)..][..count + 1];
            slopes[..count].clone_from_slice(sources);
            slopes[count]
                .clone_from(&samples.packs[(block.start + r) * step.circle.plan.packs + pack]);

            grow(tier, &mut self.inner, filled + row.inner.len() * count);
            step.evaluator.elements(row.inner.clone(), pack, &mut self.inner[filled..]);
            filled += row.inner.len() * count;
        }
        self.neumann.elements.clear();
        self.neumann
            .elements
            .extend(self.inner[..filled].iter().map(|value| tier.coarsened(value)));
    }

    /// The slopes from the stages.
    fn differentiate(&mut self, tier: &T, step: &Step<T>, block: &Range<usize>) {
        let (program, count, mut filled) = (&*step.evaluator.program, step.rule.count, 0);
        for (r, row) in program.rows[block.clone()].iter().enumerate() {
            let slopes = &mut self.slopes[r * (count + 1)..][..count];
            slopes.clone_from_slice(&self.sources[r * count..][..count]);
            let elements = (&program.elements[row.inner.clone()], &self.inner[filled..]);
            apply::<T, true>(tier, elements, (0, &self.stages), slopes);
            filled += row.inner.len() * count;
        }
    }

    /// Starts the series with what the stages lack of the integral of their slopes.
    fn begin_round(&mut self, step: &Step<T>, block: &Range<usize>, round: usize) {
        let (tier, width) = (&step.circle.tier, step.rule.count + 1);
        if round == 0 {
            let Neumann { tier: coarse, term, sum: slopes, .. } = &mut self.neumann;
            slopes.clear();
            slopes.extend(self.slopes[..block.len() * width].iter().map(|z| tier.coarsened(z)));
            term.resize(slopes.len(), coarse.zero());
            for (term, slopes) in term.chunks_mut(width).zip(slopes.chunks_mut(width)) {
                step.rule.coarse.integrate(coarse, slopes, term);
            }
        } else {
            let tier = &tier.relaxed(self.dropped_bits(step, round));
            self.differentiate(tier, step, block);
            self.image.resize(width, tier.zero());
            self.neumann.term.clear();
            for (i, slopes) in block.clone().zip(self.slopes.chunks(width)) {
                slopes.clone_into(&mut self.spare);
                step.rule.folded.integrate(tier, &mut self.spare, &mut self.image);
                self.spare.clear();
                self.spare.extend(self.stages[i * width..][..width].iter().map(|z| tier.neg(z)));
                tier.accumulate(&mut self.image, &self.spare);
                self.neumann.term.extend(self.image.iter().map(|z| tier.coarsened(z)));
            }
        }
        self.neumann.start();
    }

    /// The bits that a round's residual can do without: the round gains no more than the coarse
    /// arithmetic has, and the next one corrects what it leaves.
    fn dropped_bits(&self, step: &Step<T>, round: usize) -> u32 {
        step.circle
            .tier
            .bits()
            .saturating_sub((self.neumann.tier.bits() - 2) * (round as u32 + 1) + 2)
    }

    fn add_term(&mut self, step: &Step<T>, block: &Range<usize>) {
        let rule = (step.rule.count, &step.rule.coarse);
        self.neumann.advance(&step.evaluator.program, block, rule);
    }

    fn end_round(&mut self, step: &Step<T>, block: &Range<usize>, is_first: bool) {
        let width = step.rule.count + 1;
        let stages = &mut self.stages[block.start * width..block.end * width];
        step.circle.tier.correct(stages, &self.neumann.sum, !is_first);
    }

    /// The stages from the slopes.
    fn integrate(&mut self, step: &Step<T>, block: &Range<usize>) {
        let width = step.rule.count + 1;
        let stages = self.stages[block.start * width..block.end * width].chunks_mut(width);
        for (stages, slopes) in stages.zip(self.slopes.chunks(width)) {
            slopes.clone_into(&mut self.spare);
            step.rule.folded.integrate(&step.circle.tier, &mut self.spare, stages);
        }
    }

    /// Finds the stages, their slopes and their sizes. Slow convergence means a Green function that
    /// the nodes do not resolve.
    fn solve(&mut self, step: &Step<T>, block: &Range<usize>) -> bool {
        let zero = T::Size::ZERO;
        self.gauges.clear();
        self.gauges.resize(
            block.len(),
            Gauges { size: [zero; 2], peak: zero, floor: zero, term: [zero; 2] },
        );
        let is_coupled = !self.neumann.elements.is_empty();
        let recipe = if is_coupled && !self.stiff.contains(&block.start) {
            self.refine(step, block).or_else(|| self.fall_back(step, block))
        } else {
            self.iterate(step, block)
        };
        if is_coupled {
            self.differentiate(&step.circle.tier, step, block);
        }
        recipe.map(|recipe| self.recipes.push(recipe)).is_some()
    }

    /// Turns to Picard's iteration, once rounds fail on a step that was refused before.
    fn fall_back(&mut self, step: &Step<T>, block: &Range<usize>) -> Option<Recipe> {
        if step.retries == 0 || step.circle.tier.bits() == self.neumann.tier.bits() {
            return None;
        }
        let count = step.rule.count;
        let rows = self.slopes.chunks_mut(count + 1).zip(self.sources.chunks(count));
        for (slopes, sources) in rows.take(block.len()) {
            slopes[..count].clone_from_slice(sources);
        }
        self.iterate(step, block).inspect(|_| self.stiff.push(block.start))
    }

    /// Rounds, until the last leaves only rounding errors.
    fn refine(&mut self, step: &Step<T>, block: &Range<usize>) -> Option<Recipe> {
        let (circle, mut terms) = (step.circle, SmallVec::new());
        let (bits, coarse_bits) = (circle.tier.bits(), self.neumann.tier.bits());
        let rounding = T::Size::exp2(-f64::from(coarse_bits));
        let (mut level, mut contraction) = (T::Size::of(1.0), rounding);
        for round in 0.. {
            if round as u32 > 2 * bits / coarse_bits + 1 {
                return None;
            }
            self.begin_round(step, block, round);
            terms.push(self.converge(step, block, round == 0)? as u16);
            self.end_round(step, block, round == 0);
            // Cancellation in the coarse matrix shows in how little a round gains on the one before.
            let present = self.gauges.iter().filter(|gauges| gauges.size[0] > T::Size::ZERO);
            let highest = present.fold(circle.unit, |most, g| most.larger(g.peak / g.size[0]));
            if round > 0 {
                contraction = rounding.larger(highest / level);
            }
            level = highest;
            let is_settled = |gauges: &Gauges<T::Size>| {
                gauges.peak * contraction
                    <= (circle.unit * gauges.size[0] + gauges.floor).times(SLACK)
            };
            // The tier's own rounding of the residual ends the gains.
            let has_stalled = contraction > T::Size::of(0.1) && level * level < circle.unit;
            let may_end = round == 0 || self.dropped_bits(step, round) == 0;
            if bits == coarse_bits || may_end && (has_stalled || self.gauges.iter().all(is_settled))
            {
                break;
            }
        }
        for (i, gauges) in block.clone().zip(&self.gauges) {
            let rest = gauges.peak * contraction;
            if rest > (circle.unit * gauges.size[0]).times(2.0) + gauges.floor {
                self.misses.push((i, [rest, T::Size::ZERO]));
            }
        }
        Some(Recipe::Rounds(terms))
    }

    /// Picard's iteration, until the ends settle. A block without elements of its own needs none.
    fn iterate(&mut self, step: &Step<T>, block: &Range<usize>) -> Option<Recipe> {
        let (circle, count) = (step.circle, step.rule.count);
        let watched = |i: usize| [count, count / 3].map(|p| i * (count + 1) + p);
        self.integrate(step, block);
        self.measure(step, block, |this, stage| circle.gauge(&this.stages[stage]));
        if self.neumann.elements.is_empty() {
            return Some(Recipe::Iterations(0));
        }
        (1..=2 * count + 24).find_map(|iterations| {
            self.image.clear();
            self.image.extend(block.clone().flat_map(watched).map(|at| self.stages[at].clone()));
            self.differentiate(&step.circle.tier, step, block);
            self.integrate(step, block);
            self.measure(step, block, |this, stage| circle.gauge(&this.stages[stage]));
            let mut watched = block.clone().flat_map(watched).zip(&self.image).enumerate();
            let is_settled = watched.all(|(k, (at, before))| {
                let change = circle.gauge(&circle.tier.sub(&self.stages[at], before));
                let Gauges { size, floor, .. } = self.gauges[k / 2];
                self.gauges[k / 2].term = change;
                circle.within(step.tolerance, change, size) || change[0] <= floor
            });
            is_settled.then_some(Recipe::Iterations(iterations))
        })
    }

    /// Takes the block's sizes from its initial values and from the gauge of a stage.
    fn measure(
        &mut self,
        step: &Step<T>,
        block: &Range<usize>,
        gauge: impl Fn(&Self, usize) -> [T::Size; 2],
    ) {
        let width = step.rule.count + 1;
        for (r, i) in block.clone().enumerate() {
            let start = step.circle.gauge(&self.slopes[(r + 1) * width - 1]);
            let end = gauge(self, (i + 1) * width - 1);
            self.sizes[i] = start[0].larger(end[0]);
            self.gauges[r].size = [self.sizes[i], start[1].max(end[1])];
        }
        let rows = &step.evaluator.program.rows[block.clone()];
        for (gauges, row) in self.gauges.iter_mut().zip(rows) {
            gauges.floor = step.circle.unit.times(2.0) * step.evaluator.inflow(row, 0, &self.sizes);
        }
    }

    /// Sums the series of one round, until the coarse arithmetic or the goal ends it. Gives the
    /// number of its terms.
    fn converge(&mut self, step: &Step<T>, block: &Range<usize>, is_first: bool) -> Option<usize> {
        let (circle, count, coarse) = (step.circle, step.rule.count, self.neumann.tier.clone());
        let rounding = T::Size::exp2(-f64::from(coarse.bits()));
        let is_only_round = coarse.bits() == circle.tier.bits();
        let watch = |this: &mut Self| {
            for (gauges, term) in this.gauges.iter_mut().zip(this.neumann.term.chunks(count + 1)) {
                let [a, b] = [gauge(&coarse, &term[count]), gauge(&coarse, &term[count / 3])];
                gauges.term = [a[0].larger(b[0]), a[1].larger(b[1])];
                gauges.peak = gauges.peak.larger(gauges.term[0]);
            }
        };
        let is_negligible = |&Gauges { size, term, peak, floor }: &Gauges<T::Size>| {
            let is_lost = term[0] <= floor.larger(rounding * peak).larger(circle.unit * size[0]);
            // The probe must be a solution too, if a rough one.
            is_lost && term[1] <= size[1].times(1e-3)
                || is_only_round && circle.tolerates(term, size)
        };
        let offset = block.start * (count + 1);
        let sum = |this: &Self, at: usize| gauge(&coarse, &this.neumann.sum[at - offset]);
        self.gauges.iter_mut().for_each(|gauges| gauges.peak = T::Size::ZERO);
        watch(self);
        for terms in 1..=2 * count + 24 {
            self.add_term(step, block);
            watch(self);
            let is_done = |this: &Self| terms > 1 && this.gauges.iter().all(is_negligible);
            // A master that starts at zero has a size after as many terms as the block is long. But
            // an early sum can be far above the true end, so the last word has a new measure.
            if is_first && (terms == 1 || terms == block.len() || is_done(self)) {
                self.measure(step, block, sum);
            }
            if is_done(self) {
                return Some(terms);
            }
        }
        None
    }
}
