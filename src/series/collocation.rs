//! A step by Gauss–Legendre collocation, block by block.
//!
//! With `M` nodes the error at the end falls like `ρ^−2M`, where `ρ` names the largest ellipse
//! round the step that is free of singular points. Each element is needed at the nodes only,
//! whatever its degree; the price is a Picard iteration within each diagonal block.

use super::gauss::Gauss;
use crate::laurent::{Circle, Samples};
use crate::number::{Factor, LANES, Size, Tier};
use crate::system::Evaluator;
use std::ops::Range;

/// Poles of higher order make the Green function's Legendre coefficients this much above `ρ^−n`.
const PREFACTOR: f64 = 8.0;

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
    /// Two values of each master of the block in the iteration before.
    previous: Vec<T::Pack>,
    /// The iterations of each block. All packs take as many as the last, so that the error is
    /// analytic in ε and the fit does not enlarge it.
    iterations: Vec<usize>,
    /// The larger of each master's sizes at the two ends.
    sizes: Vec<T::Size>,
    probe_sizes: Vec<T::Size>,
    /// The masters that missed the tolerance in a forced step, with their errors.
    misses: Vec<(usize, T::Size)>,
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
    /// Whether errors above the tolerance are counted rather than refused.
    is_forced: bool,
}

impl<'a, T: Tier> Step<'a, T> {
    pub fn new(
        circle: &'a Circle<T>,
        evaluator: &'a Evaluator<T>,
        rule: &'a Gauss<T>,
        rho: f64,
        is_forced: bool,
    ) -> Self {
        let green = T::Size::exp2(-rho.log2() * (rule.count + 1) as f64).times(PREFACTOR);
        Step { circle, evaluator, rule, rho, green, is_forced }
    }
}

impl<T: Tier> Default for Collocation<T> {
    fn default() -> Self {
        let (
            stages,
            slopes,
            sources,
            outer,
            inner,
            previous,
            iterations,
            sizes,
            probe_sizes,
            misses,
        ) = Default::default();
        Collocation {
            stages,
            slopes,
            sources,
            outer,
            inner,
            previous,
            iterations,
            sizes,
            probe_sizes,
            misses,
        }
    }
}

pub(super) fn grow<T: Tier>(tier: &T, packs: &mut Vec<T::Pack>, length: usize) {
    if packs.len() < length {
        packs.resize(length, tier.zero());
    }
}

impl<T: Tier> Collocation<T> {
    /// Takes the samples to the end of the step. False, and the samples spoilt, if it is too long.
    pub fn advance(&mut self, step: &Step<T>, samples: &mut Samples<T>) -> bool {
        let (program, packs, width) =
            (&*step.evaluator.program, step.circle.plan.packs, step.rule.count + 1);
        grow(&step.circle.tier, &mut self.stages, program.masters.len() * width);
        self.iterations.clear();
        self.misses.clear();
        self.sizes.clear();
        self.sizes.extend((0..program.masters.len()).map(|i| step.circle.size(samples, i)));
        self.probe_sizes.resize(self.sizes.len(), T::Size::ZERO);
        for pack in (0..packs).rev() {
            for (b, block) in program.blocks.iter().enumerate() {
                self.gather(step, block, pack, samples);
                self.integrate(step, block);
                if pack + 1 < packs {
                    (0..self.iterations[b]).for_each(|_| self.iterate(step, block));
                } else if !(self.converge(step, block) && self.is_resolved(step, block)) {
                    return false;
                }
                for i in block.clone() {
                    samples.packs[i * packs + pack].clone_from(&self.stages[(i + 1) * width - 1]);
                }
            }
        }
        for &(i, error) in &self.misses {
            step.circle.perturb(samples, i, [error, error * samples.lifts[i]], i);
        }
        true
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
            apply::<T, false>(step, row.outer.clone(), &self.outer, &self.stages, sources);
            let slopes = &mut self.slopes[r * (count + 1)..][..count + 1];
            slopes[..count].clone_from_slice(sources);
            slopes[count]
                .clone_from(&samples.packs[(block.start + r) * step.circle.plan.packs + pack]);

            grow(tier, &mut self.inner, filled + row.inner.len() * count);
            step.evaluator.elements(row.inner.clone(), pack, &mut self.inner[filled..]);
            filled += row.inner.len() * count;
        }
    }

    /// The stages from the slopes.
    fn integrate(&mut self, step: &Step<T>, block: &Range<usize>) {
        let width = step.rule.count + 1;
        let stages = self.stages[block.start * width..block.end * width].chunks_exact_mut(width);
        for (stages, slopes) in stages.zip(self.slopes.chunks_exact(width)) {
            let row = |p: usize| {
                step.rule.integral[p * width..][..width].iter().map(Factor::Real).zip(slopes)
            };
            step.circle.tier.sums::<false, _>(stages, row);
        }
    }

    fn iterate(&mut self, step: &Step<T>, block: &Range<usize>) {
        let (count, mut filled) = (step.rule.count, 0);
        for (r, row) in step.evaluator.program.rows[block.clone()].iter().enumerate() {
            let slopes = &mut self.slopes[r * (count + 1)..][..count];
            slopes.clone_from_slice(&self.sources[r * count..][..count]);
            apply::<T, true>(step, row.inner.clone(), &self.inner[filled..], &self.stages, slopes);
            filled += row.inner.len() * count;
        }
        self.integrate(step, block);
    }

    /// Iterates until the stages settle. Slow convergence means a Green function that the nodes
    /// do not resolve.
    fn converge(&mut self, step: &Step<T>, block: &Range<usize>) -> bool {
        let (circle, count) = (step.circle, step.rule.count);
        let watched = |i: usize| [count, count / 3].map(|p| i * (count + 1) + p);
        let mut iterations = 0;
        let mut settled = block.clone().all(|i| step.evaluator.program.rows[i].inner.is_empty());
        grow(&circle.tier, &mut self.previous, 2 * block.len());
        self.measure(step, block);
        while !settled && iterations <= 2 * count + 10 {
            // A test costs about half an iteration.
            self.iterate(step, block);
            for (previous, stage) in self.previous.iter_mut().zip(block.clone().flat_map(watched)) {
                previous.clone_from(&self.stages[stage]);
            }
            self.iterate(step, block);
            iterations += 2;
            if iterations <= 6 {
                self.measure(step, block);
            }
            settled = block.clone().zip(self.previous.chunks_exact(2)).all(|(i, previous)| {
                let change = |w: usize| {
                    circle.gauge(&circle.tier.sub(&self.stages[watched(i)[w]], &previous[w]))
                };
                self.is_negligible(step, i, change(0)) && self.is_negligible(step, i, change(1))
            });
        }
        self.iterations.push(iterations);
        self.measure(step, block);
        settled
    }

    fn measure(&mut self, step: &Step<T>, block: &Range<usize>) {
        let width = step.rule.count + 1;
        for (i, slopes) in block.clone().zip(self.slopes.chunks_exact(width)) {
            let [start, end] = [&slopes[width - 1], &self.stages[(i + 1) * width - 1]]
                .map(|y| step.circle.gauge(y));
            (self.sizes[i], self.probe_sizes[i]) = (start[0].larger(end[0]), start[1].max(end[1]));
        }
    }

    /// The error is the slope's first neglected Legendre coefficient times the Green function's.
    fn is_resolved(&mut self, step: &Step<T>, block: &Range<usize>) -> bool {
        let (tier, count) = (&step.circle.tier, step.rule.count);
        let mut tails = [tier.zero(), tier.zero()];
        for (i, slopes) in block.clone().zip(self.slopes.chunks_exact(count + 1)) {
            tier.sums::<false, _>(&mut tails, |n| {
                step.rule.tails[n * count..][..count].iter().map(Factor::Real).zip(slopes)
            });
            let [last, second] = tails.each_ref().map(|tail| step.circle.gauge(tail));
            let error = |side: usize, size: T::Size| {
                let tail = last[side].larger(second[side].times(1.0 / step.rho.min(30.0)));
                // The Green function is no smoother than the solution.
                let relative = if tail < size { tail / size } else { T::Size::of(1.0) };
                tail * step.green.max(relative.times(0.02 / count as f64))
            };
            // The probe, unlike a solution, has poles at the spurious singular points too.
            let errors = [error(0, self.sizes[i]), error(1, self.probe_sizes[i]).times(0.125)];
            match self.is_negligible(step, i, errors) {
                true => {}
                false if step.is_forced => {
                    self.misses.push((i, errors[0].times(50.0 * count as f64)))
                }
                false => return false,
            }
        }
        true
    }

    /// Whether an error is below the tolerance, or below the rounding of the terms that cancel.
    fn is_negligible(&self, step: &Step<T>, i: usize, error: [T::Size; 2]) -> bool {
        let inflow = || step.evaluator.inflow(&step.evaluator.program.rows[i], 0, &self.sizes);
        step.circle.tolerates(error, [self.sizes[i], self.probe_sizes[i]])
            || error[0] <= step.circle.unit.times(2.0) * inflow()
    }
}

/// `Σ_j A_ij y_j` at each node.
fn apply<T: Tier, const KEEP: bool>(
    step: &Step<T>,
    elements: Range<usize>,
    values: &[T::Pack],
    stages: &[T::Pack],
    out: &mut [T::Pack],
) {
    let (elements, width) = (&step.evaluator.program.elements[elements], step.rule.count + 1);
    step.circle.tier.sums::<KEEP, _>(out, |p| {
        let values = values[p / LANES * LANES * elements.len()..].chunks_exact(LANES);
        let terms = elements.iter().zip(values);
        terms.map(move |(element, values)| {
            (Factor::Pack(&values[p % LANES]), &stages[element.column * width + p])
        })
    });
}
