//! Laurent coefficients from samples on a circle: a discrete Fourier transform, with its errors.

use super::circle::{Circle, NOISE_LANE, SMOOTH_LANE, Samples, lowest_power};
use crate::accuracy::tuning::SAFETY;
use crate::accuracy::{Estimate, leading};
use crate::number::{Factor, LANES, Size, Tier};
use rug::Rational;

/// The coefficients of the powers `low..low + count` of each master.
pub(crate) struct Fit<T: Tier> {
    tier: T,
    pub low: i32,
    /// The largest logarithm that can multiply an error, times ε at the smooth probe.
    pub logarithm: f64,
    count: usize,
    packs: usize,
    /// `ε_l^−(low + k) / count` for sample `l`, with `k` in the lanes: `[l][pack]`.
    transform: Vec<T::Pack>,
    coefficients: Vec<T::Pack>,
    errors: Vec<T::Size>,
    amplitudes: Vec<T::Size>,
}

impl<T: Tier> Fit<T> {
    pub fn new(circle: &Circle<T>) -> Self {
        let (tier, count, packs) = (&circle.tier, circle.count(), circle.plan.packs);
        let share = tier.real(&Rational::from((1, count)));
        let mut transform = vec![tier.zero(); count * packs];
        for (pack, lowest) in lowest_power(tier, &circle.eps, -circle.plan.low).iter().enumerate() {
            let inverse = tier.recip(&circle.eps[pack]);
            let mut weight = tier.scale(&share, lowest);
            for k in 0..count {
                for l in 0..circle.samples_in(pack) {
                    let row = (LANES * pack + l) * packs;
                    tier.copy_lane(&mut transform[row + k / LANES], k % LANES, &weight, l);
                }
                weight = tier.mul(&weight, &inverse);
            }
        }
        let (coefficients, errors, amplitudes) = Default::default();
        let low = circle.plan.low;
        Fit {
            tier: tier.clone(),
            logarithm: 0.0,
            low,
            count,
            packs,
            transform,
            coefficients,
            errors,
            amplitudes,
        }
    }

    /// Fits these masters, which become numbers 0, 1, … of the fit.
    pub fn run(&mut self, circle: &Circle<T>, samples: &Samples<T>, masters: &[usize]) {
        let (count, packs) = (self.count, self.packs);
        self.coefficients.resize_with(masters.len() * packs, || self.tier.zero());
        self.errors.resize(masters.len() * count, T::Size::ZERO);
        for (i, &master) in masters.iter().enumerate() {
            let (values, transform) =
                (&samples.packs[master * packs..][..packs], &self.transform[..]);
            self.tier.sums::<false, _>(&mut self.coefficients[i * packs..][..packs], |pack| {
                (0..count).map(move |l| {
                    (Factor::Lane(&values[l / LANES], l % LANES), &transform[l * packs + pack])
                })
            });
            self.estimate(i, circle, &values[packs - 1], samples.probe_ratios[master]);
        }
    }

    fn estimate(&mut self, i: usize, circle: &Circle<T>, probes: &T::Pack, probe_ratio: T::Size) {
        self.amplitudes.clear();
        for k in 0..self.count {
            self.amplitudes.push(self.size(i, k) * circle.moduli[k][0]);
        }
        let (mut alias, decay, largest) = aliasing(&self.amplitudes);
        let rounding = largest * circle.unit;
        let noise = (self.tier.size(probes, NOISE_LANE) + rounding)
            .times(SAFETY / (self.count as f64).sqrt());
        let smooth = self.tier.size(probes, SMOOTH_LANE).times(SAFETY);
        // Where large logarithms make the coefficients grow, the smooth error grows with them.
        let relative = if largest * probe_ratio > smooth {
            smooth / (largest * probe_ratio)
        } else {
            T::Size::of(1.0)
        };
        let (mut scale, mut growth) = (T::Size::ZERO, T::Size::of(1.0));
        for (k, &[near, far]) in circle.moduli.iter().enumerate() {
            alias = alias * decay;
            scale = scale.max(self.size(i, k));
            self.errors[i * self.count + k] =
                (noise + alias) / near + (growth * smooth / far).larger(relative * scale);
            growth = growth.times((self.logarithm / (k + 1) as f64).max(1.0));
        }
    }

    /// The pack and the lane of the coefficient of `ε^(low + k)`.
    pub fn coefficient(&self, i: usize, k: usize) -> (&T::Pack, usize) {
        (&self.coefficients[i * self.packs + k / LANES], k % LANES)
    }

    fn size(&self, i: usize, k: usize) -> T::Size {
        let (pack, lane) = self.coefficient(i, k);
        self.tier.size(pack, lane)
    }

    pub fn error(&self, i: usize, k: usize) -> T::Size {
        self.errors[i * self.count + k]
    }

    /// The size of the first coefficient from `ε^(low + k)` on that is not zero.
    pub fn first_beyond(&self, i: usize, k: usize) -> Option<T::Size> {
        let terms =
            (k..self.count).map(|k| Estimate { size: self.size(i, k), error: self.error(i, k) });
        // A tier's sizes pass the moduli by up to √2.
        leading(terms).map(|size| size.times(0.7))
    }
}

/// The amplitude `|c_k| r^k` at the last fitted power, its ratio from one power to the next, and
/// the largest amplitude. The powers beyond the last fold back onto the first ones.
fn aliasing<S: Size>(amplitudes: &[S]) -> (S, S, S) {
    let last = amplitudes.len() - 1;
    let peak =
        (1..=last).fold(0, |peak, k| if amplitudes[k] > amplitudes[peak] { k } else { peak });
    let pair = |k: usize| amplitudes[k].larger(amplitudes[k - 1]);
    if pair(last) == S::ZERO {
        return (S::ZERO, S::ZERO, amplitudes[peak]);
    }
    // Pairs, since one coefficient can be small by accident.
    let overall =
        (pair(last) / amplitudes[peak]).log2() / (last - 1).saturating_sub(peak).max(1) as f64;
    let final_steps = (pair(last) / pair(last - 2)).log2() / 2.0;
    let decay = S::exp2((overall.max(final_steps) + 0.5).min(0.0));
    (amplitudes[last].larger(amplitudes[last - 1] * decay).times(2.0), decay, amplitudes[peak])
}
