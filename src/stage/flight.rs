//! The samples on their way through a route.

use super::initial::Lanes;
use crate::error::Result;
use crate::laurent::{Circle, Fit, Samples};
use crate::number::{LANES, Size, Tier, Wide};
use crate::series::{GaussRules, out_of_range};
use rug::Complex;
use std::sync::Arc;

/// The further bits of numbers that leave the tier, so that work on them adds no rounding errors.
const GUARD_BITS: u32 = 32;

pub(super) struct Flight<T: Tier> {
    pub circle: Arc<Circle<T>>,
    pub fit: Fit<T>,
    pub samples: Samples<T>,
    /// The master that each row of the samples holds.
    pub masters: Vec<usize>,
    /// Rows that should vanish, which wait for the fit.
    pub residuals: Vec<T::Pack>,
    pub flipped: u64,
    pub steps: u64,
    pub is_error_sample: bool,
    /// Those that transport in η has made so far.
    pub rules: GaussRules<T>,
}

impl<T: Tier> Flight<T> {
    pub fn new(circle: Circle<T>) -> Self {
        let (fit, circle) = (Fit::new(&circle), Arc::new(circle));
        let (samples, masters, residuals, flipped, steps, is_error_sample, rules) =
            Default::default();
        Flight { circle, fit, samples, masters, residuals, flipped, steps, is_error_sample, rules }
    }

    /// Brings the rows into this order. A master that is not there is zero.
    pub fn arrange(&mut self, masters: &[usize]) {
        if self.masters == masters {
            return;
        }
        let (samples, packs) = (&mut self.samples, self.circle.plan.packs);
        samples.packs.resize(samples.packs.len() + packs, self.circle.tier.zero());
        samples.probe_ratios.push(T::Size::of(1.0));
        let place = |j| self.masters.iter().position(|own| own == j).unwrap_or(self.masters.len());
        self.samples = samples.pick(&masters.iter().map(place).collect::<Vec<_>>());
        self.masters = masters.to_vec();
    }

    /// Takes new rows, as `[row][pack]`. How much larger each is at the smooth probe than on the
    /// circle follows from the power that dominates it there.
    pub fn replace(&mut self, packs: Vec<T::Pack>) {
        let (circle, plan) = (&*self.circle, self.circle.plan);
        self.masters = (0..packs.len() / plan.packs).collect();
        self.samples = Samples { probe_ratios: vec![T::Size::of(1.0); self.masters.len()], packs };
        self.fit.run(circle, &self.samples, &self.masters);
        for (i, probe_ratio) in self.samples.probe_ratios.iter_mut().enumerate() {
            let power = |k: usize| f64::from(plan.low + k as i32);
            let amplitude = |&k: &usize| {
                let (pack, lane) = self.fit.coefficient(i, k);
                circle.tier.size(pack, lane).log2() + power(k) * plan.log2_radius
            };
            let largest =
                (0..circle.count()).rev().max_by(|a, b| amplitude(a).total_cmp(&amplitude(b)));
            *probe_ratio =
                T::Size::exp2((plan.log2_far - plan.log2_radius) * power(largest.unwrap_or(0)));
        }
    }

    /// The lanes of some rows of packs.
    pub fn lanes<'a>(&self, rows: impl Iterator<Item = &'a [T::Pack]> + Clone) -> Lanes {
        let lane = |l: usize, row: &[T::Pack]| {
            let value = self.circle.tier.lane(&row[l / LANES], l % LANES);
            Complex::with_val(self.circle.tier.bits() + GUARD_BITS, value)
        };
        let lanes = 0..LANES * self.circle.plan.packs;
        lanes.map(|l| rows.clone().map(|row| lane(l, row)).collect()).collect()
    }

    /// Takes new rows from their lanes.
    pub fn load(&mut self, lanes: &Lanes) -> Result<()> {
        let (circle, tier, packs) = (&*self.circle, &self.circle.tier, self.circle.plan.packs);
        self.masters = (0..lanes[0].len()).collect();
        let samples = &mut self.samples;
        samples.packs = vec![tier.zero(); self.masters.len() * packs];
        samples.probe_ratios = vec![T::Size::of(1.0); self.masters.len()];
        for (l, values) in lanes.iter().enumerate() {
            for (i, value) in values.iter().enumerate() {
                if l < circle.count()
                    && !value.is_zero()
                    && !T::Size::from_wide(Wide::of_complex(value)).is_moderate()
                {
                    return Err(out_of_range());
                }
                tier.set_lane(&mut samples.packs[i * packs + l / LANES], l % LANES, value);
            }
        }
        for &i in &self.masters {
            circle.perturb(samples, i, [circle.unit * circle.size(samples, i), T::Size::ZERO], 0);
        }
        Ok(())
    }
}
