//! A local solution in all lanes of a circle, with a measure of its rounding errors.

use crate::context::Context;
use crate::error::Result;
use crate::laurent::{Circle, Fit, Laurent, NOISE_LANE, Plan, Samples};
use crate::number::{LANES, Size, Tier, Wide};
use crate::series::local::{Frame, Setting};
use rug::{Complex, Rational};
use std::sync::Arc;

/// Two runs differ by one draw of the rounding errors, and some of those all lanes share.
const NOISE_MARGIN: f64 = 4.0;

/// The packs that one thread transports together.
const SHARE: usize = 3;

/// A linear map in the lanes of one pack.
type PackMap<'a, T> =
    dyn Fn(&Setting<T>, &[<T as Tier>::Pack]) -> Result<Vec<<T as Tier>::Pack>> + Sync + 'a;

pub(crate) struct Lanes<'a, T: Tier> {
    pub circle: Arc<Circle<T>>,
    pub context: &'a Context,
    /// Whether the samples are themselves errors, whose rounding is not worth a second run.
    pub is_draw: bool,
    /// See [`Map::logarithm`](super::Map::logarithm).
    pub logarithm: f64,
}

impl<T: Tier> Lanes<'_, T> {
    /// Samples with these packs, `[series][pack]`, whose lifts are not known yet.
    pub fn samples(&self, packs: Vec<T::Pack>) -> Samples<T> {
        Samples { lifts: vec![T::Size::of(1.0); packs.len() / self.circle.plan.packs], packs }
    }

    /// The samples of functions that are known at any ε.
    pub(super) fn sample(
        &self,
        values: &(dyn Fn(&Complex) -> Result<Vec<Complex>> + Sync),
    ) -> Result<Samples<T>> {
        let (circle, tier) = (&*self.circle, &self.circle.tier);
        let eps = |l: usize| {
            Complex::with_val(tier.bits() + 32, tier.lane(&circle.eps[l / LANES], l % LANES))
        };
        let lanes = self.context.map(circle.count(), |l| values(&eps(l)))?;
        let (count, packs) = (lanes[0].len(), circle.plan.packs);
        let mut samples = self.samples(vec![tier.zero(); count * packs]);
        for (l, values) in lanes.iter().enumerate() {
            for (i, value) in values.iter().enumerate() {
                if !value.is_zero() && !T::Size::from_wide(Wide::of_complex(value)).is_moderate() {
                    return Err(crate::series::out_of_range());
                }
                tier.set_lane(&mut samples.packs[i * packs + l / LANES], l % LANES, value);
            }
        }
        for i in 0..count {
            let rounding = circle.unit * circle.size(&samples, i);
            circle.perturb(&mut samples, i, [rounding, T::Size::ZERO], 0);
        }
        Ok(samples)
    }

    /// Applies a linear map to each pack. The first is done twice, with ε and the scale of the
    /// local coordinate changed in their last bits, and the difference enters the noise probe.
    pub fn map(
        &self,
        (frame, flipped, names): (&Frame, u64, &[String]),
        inputs: &Samples<T>,
        map: &PackMap<T>,
    ) -> Result<Samples<T>> {
        let (circle, tier, packs) = (&*self.circle, &self.circle.tier, self.circle.plan.packs);
        let last_bit = tier.real(&((Rational::from(1) >> (tier.bits() - 1)) + 1u8));
        let mut runs = self.context.map(packs + usize::from(!self.is_draw), |run| {
            self.context.report("expanding at a singular point", run as u64, packs as u64 + 1)?;
            let (pack, jitter) = (run % packs, run == packs);
            let eps =
                if jitter { &tier.scale(&last_bit, &circle.eps[0]) } else { &circle.eps[pack] };
            let inputs: Vec<_> = inputs.packs.iter().skip(pack).step_by(packs).cloned().collect();
            map(&Setting { tier, eps, frame, flipped, names, jitter }, &inputs)
        })?;
        let twin = runs.split_off(packs).pop().unwrap_or_default();
        let outputs = (0..runs[0].len()).flat_map(|i| runs.iter().map(move |run| run[i].clone()));
        let mut samples = self.samples(outputs.collect());
        for (i, (first, twin)) in runs[0].iter().zip(&twin).enumerate() {
            let noise = tier.largest(&tier.sub(first, twin), NOISE_LANE).times(NOISE_MARGIN);
            circle.perturb(&mut samples, i, [noise, T::Size::ZERO], 1 << 21);
        }
        Ok(samples)
    }

    /// Finds how much larger each series is at the smooth probe than on the circle, from the power
    /// that dominates it there, and fits them.
    pub fn lift(&self, samples: &mut Samples<T>) -> Fit<T> {
        let (circle, mut fit) = (&*self.circle, Fit::new(&self.circle));
        fit.logarithm = self.logarithm * circle.plan.log2_far.exp2();
        let all: Vec<_> = (0..samples.lifts.len()).collect();
        fit.run(circle, samples, &all);
        for (i, lift) in samples.lifts.iter_mut().enumerate() {
            let power = |k: usize| f64::from(circle.plan.low + k as i32);
            let amplitude = |&k: &usize| {
                let (pack, lane) = fit.coefficient(i, k);
                circle.tier.size(pack, lane).log2() + power(k) * circle.plan.log2_radius
            };
            let largest =
                (0..circle.count()).rev().max_by(|a, b| amplitude(a).total_cmp(&amplitude(b)));
            let gap = circle.plan.log2_far - circle.plan.log2_radius;
            *lift = T::Size::exp2(gap * power(largest.unwrap_or(0)));
        }
        fit.run(circle, samples, &all);
        fit
    }

    /// All the powers that the samples tell apart, but for those that show the fit's own error.
    pub(super) fn fit(&self, mut samples: Samples<T>) -> Vec<Laurent> {
        let (fit, high) = (self.lift(&mut samples), self.highest());
        (0..samples.lifts.len()).map(|i| fit.series(i, high)).collect()
    }

    fn highest(&self) -> i32 {
        self.circle.plan.low + self.circle.count() as i32 - 4
    }

    /// Applies a linear map that works on whole circles. A large circle is cut into shares with
    /// probes of their own, for the threads. Those never change the cut, and so never the result.
    pub fn share(
        &self,
        mut samples: Samples<T>,
        map: impl Fn(Arc<Circle<T>>, &mut Samples<T>) -> Result<()> + Sync,
    ) -> Result<Samples<T>> {
        let (circle, tier, packs) = (&*self.circle, &self.circle.tier, self.circle.plan.packs);
        if packs < 2 * SHARE {
            return map(self.circle.clone(), &mut samples).map(|()| samples);
        }
        let (count, room) = (circle.count(), LANES * SHARE - 2);
        let size = |share: usize| (count - share * room + 2).div_ceil(LANES).min(SHARE);
        let copy = |to: &mut [T::Pack], l: usize, from: &[T::Pack], m: usize| {
            tier.copy_lane(&mut to[l / LANES], l % LANES, &from[m / LANES], m % LANES);
        };
        // A share's spare lanes repeat samples, and its last two are the probes.
        let select = |share: usize, all: &[T::Pack]| {
            let (mut part, probes) = (vec![tier.zero(); size(share)], LANES * size(share) - 2);
            (0..probes).for_each(|l| copy(&mut part, l, all, (share * room + l) % count));
            (0..2).for_each(|probe| copy(&mut part, probes + probe, all, count + probe));
            part
        };
        let parts = self.context.map(count.div_ceil(room), |share| {
            // Shares take different steps, so to the fit their truncation errors are noise.
            let plan = Plan { packs: size(share), tolerance: tier.bits() - 2, ..circle.plan };
            let mut part = Circle::new(tier, plan);
            part.eps = select(share, &circle.eps);
            let packs = samples.packs.chunks(packs).flat_map(|all| select(share, all)).collect();
            let mut samples = Samples { packs, lifts: samples.lifts.clone() };
            map(Arc::new(part), &mut samples).map(|()| samples)
        })?;
        for (i, all) in samples.packs.chunks_mut(packs).enumerate() {
            let part = |share: usize| &parts[share].packs[i * size(share)..];
            (0..count).for_each(|l| copy(all, l, part(l / room), l % room));
            (0..2).for_each(|probe| copy(all, count + probe, part(0), room + probe));
        }
        Ok(samples)
    }
}
