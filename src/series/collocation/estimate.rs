//! The truncation error of a collocation step.

use super::{Collocation, Step};
use crate::laurent::NOISE_LANE;
use crate::number::{C64, Factor, LANES, Size, Tier};
use std::f64::consts::LOG2_E;
use std::ops::Range;

/// The most by which noise in a slope's Legendre coefficients exceeds the rounding of its terms.
const NOISE: f64 = 256.0;

/// If a master falls by more than this in a step, the rounding of its early stages counts at the end too.
const STEEP_FALL: f64 = 8.0;

/// A master that starts at zero like a high power looks the same on every scale. After so many
/// refusals a step is taken as it is, and its errors go into the probes.
pub(crate) const PATIENCE: usize = 8;

impl<T: Tier> Collocation<T> {
    /// The first Legendre coefficient of a block's Green function that the nodes miss, as far as its exponents
    /// show it. The poles of the matrices do not: `x⁴⁰` is nearly a polynomial of the rule's degree, and has a simple
    /// pole in its matrix, but its Green function has one of order 40.
    fn green_of_exponents(&self, step: &Step<T>, block: &Range<usize>) -> T::Size {
        let (program, count, mut filled) = (&*step.evaluator.program, step.rule.count, 0);
        // The trace is the sum of the exponents. Single elements may be far larger, and cancel.
        let mut traces = [C64::ZERO; 2];
        for (i, row) in block.clone().zip(&program.rows[block.clone()]) {
            let (own, length) = (&self.neumann.elements[filled..], row.inner.len());
            for e in (0..length).filter(|e| program.elements[row.inner.start + e].column == i) {
                for (trace, node) in traces.iter_mut().zip([0, count - 1]) {
                    let place = (node / LANES * length + e) * LANES + node % LANES;
                    *trace += self.neumann.tier.lane_c64(&own[place], 0);
                }
            }
            filled += length * count;
        }
        // The Green function is about exp ∫ from σ to 1 of `mean + change (σ − 1/2)`. On the ellipse ρ, where σ − 1/2
        // reaches ρ/4, that is at most `exp(middle + slope ρ + bend ρ²)`. The best bound has `slope ρ + 2 bend ρ² = M`.
        let [first, last] = traces.map(|trace| trace / block.len() as f64);
        let (mean, change, degree) = (0.5 * (first + last), last - first, count as f64);
        let (middle, slope, bend) =
            (0.5 * mean.re.max(0.0), mean.norm() / 4.0, change.norm() / 32.0);
        let best = 2.0 * degree / (slope + (slope * slope + 8.0 * bend * degree).sqrt());
        let rho = step.rho.min(best).max(1.0);
        let bits = (middle + (slope + bend * rho) * rho - (degree + 1.0) * rho.ln()) * LOG2_E;
        T::Size::exp2(bits.min(0.0))
    }

    /// The error is the slope's first neglected Legendre coefficient times the Green function's.
    /// Gives the largest relative one that misses the tolerance.
    pub(super) fn missed(
        &mut self,
        step: &Step<T>,
        block: &Range<usize>,
        rounding: &[T::Size],
        probe_ratios: &[T::Size],
    ) -> Option<T::Size> {
        let (tier, count) = (&step.circle.tier, step.rule.count);
        let (mut tails, mut worst) = ([(); 4].map(|()| tier.zero()), None);
        let green = step.green.max(self.green_of_exponents(step, block));
        let rows = block.clone().zip(self.slopes.chunks_exact(count + 1));
        for ((i, slopes), gauges) in rows.zip(&self.gauges) {
            tier.sums::<false, _>(&mut tails, |n| {
                let rows = if n < 2 { &step.rule.tails } else { &step.rule.midway_tails };
                rows[n % 2 * count..][..count].iter().map(Factor::Real).zip(slopes)
            });
            let [last, second, midway, below] =
                tails.each_ref().map(|tail| step.circle.gauge(tail));
            let fall = 1.0 / step.rho.min(30.0);
            let tail = [0, 1].map(|side| last[side].larger(second[side].times(fall)));
            // The Green function is no smoother than the solution.
            let error = |side: usize| {
                let own = share(tail[side], gauges.size[side]).times(0.02 / count as f64);
                tail[side] * green.max(own)
            };
            // The probe, unlike a solution, has poles at the spurious singular points too.
            let errors = [error(0), error(1).times(0.125)];
            // The rounding of the matrix, which no shorter step cures, is relative to the start.
            let rounded = rounding[i] * step.circle.gauge(&slopes[count])[0];
            let mut tolerance = step.tolerance;
            if step.is_hard && gauges.size[0] > T::Size::ZERO {
                tolerance = tolerance + rounded / gauges.size[0];
            }
            // A slope that is small but steep shows only in how slowly its coefficients fall. Nor do
            // those of noise fall, which no shorter step cures; so a hard step only counts this.
            let (mut error, noise) = (errors[0], tier.size(&slopes[count / 2], NOISE_LANE));
            if tail[0] > (gauges.floor + rounded + noise).times(NOISE) {
                let decay = share(tail[0], midway[0].larger(below[0].times(fall)));
                let beyond = decay * decay * if count == LANES { decay } else { T::Size::of(1.0) };
                error = error.max(tail[0] * beyond.times(0.1 / count as f64));
            }
            let errors = [if step.is_hard { errors[0] } else { error }, errors[1]];
            if !(step.circle.within(tolerance, errors, gauges.size) || errors[0] <= gauges.floor) {
                if step.retries < PATIENCE {
                    let [near, far] = [0, 1].map(|side| share(errors[side], gauges.size[side]));
                    worst = Some(worst.unwrap_or(near).larger(near.larger(far)));
                    continue;
                }
                error = error.times(50.0 * count as f64);
                self.misses.push((i, [error, T::Size::ZERO]));
            }
            // A master that falls damps what the probes got before the step, but not these errors.
            let end = step.circle.gauge(&self.stages[(i + 1) * (count + 1) - 1])[0];
            let error = error + gauges.term[0];
            if error > step.tolerance * end + gauges.floor {
                self.misses.push((i, [T::Size::ZERO, error * probe_ratios[i]]));
            }
            if end.times(STEEP_FALL) < gauges.size[0] && gauges.floor > step.tolerance * end {
                self.misses.push((i, [gauges.floor, T::Size::ZERO]));
            }
        }
        worst
    }
}

/// `part/whole`, but at most 1.
fn share<S: Size>(part: S, whole: S) -> S {
    if part < whole { part / whole } else { S::of(1.0) }
}
