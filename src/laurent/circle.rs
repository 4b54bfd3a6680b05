//! The values of ε in the lanes, and Laurent series sampled there.
//!
//! The samples lie on a circle round 0. The last two lanes carry no solution but *probes*: errors
//! with arbitrary phases, which the equations transport like any solution and so amplify as they do
//! the true errors. The noise probe stands for rounding that differs from lane to lane, which the
//! fit enlarges. The smooth probe stands for errors that are analytic in ε; it sits far out, where
//! Cauchy's estimate bounds their Laurent coefficients well.

use super::initial::InitialValues;
use super::plan::Plan;
use crate::number::{C64, Factor, LANES, Size, Tier, Wide};
use rug::Complex;
use rug::ops::Pow;

/// The probes' lanes in the last pack.
pub(crate) const NOISE_LANE: usize = LANES - 2;
pub(crate) const SMOOTH_LANE: usize = LANES - 1;

pub(crate) struct Circle<T: Tier> {
    pub tier: T,
    pub plan: Plan,
    /// The relative errors of one operation, and of a summed series.
    pub unit: T::Size,
    pub tolerance: T::Size,
    /// ε in every lane.
    pub eps: Vec<T::Pack>,
    /// `ε^(low + k)` for the powers that the fit tells apart, `[k][pack]`; zero in the probes.
    powers: Vec<T::Pack>,
    /// `|ε|^(low + k)` on the circle and at the smooth probe.
    pub(super) moduli: Vec<[T::Size; 2]>,
}

/// Every master at every ε.
#[derive(Clone)]
pub(crate) struct Samples<T: Tier> {
    /// `[master][pack]`.
    pub packs: Vec<T::Pack>,
    /// Each master's size at the smooth probe's ε, over its size on the circle.
    pub probe_ratios: Vec<T::Size>,
}

impl<T: Tier> Default for Samples<T> {
    fn default() -> Self {
        Samples { packs: Vec::new(), probe_ratios: Vec::new() }
    }
}

impl<T: Tier> Samples<T> {
    /// These masters, in this order.
    pub fn pick(&self, masters: &[usize]) -> Self {
        let count = self.packs.len() / self.probe_ratios.len();
        let packs = masters.iter().flat_map(|&i| &self.packs[i * count..][..count]).cloned();
        Samples {
            packs: packs.collect(),
            probe_ratios: masters.iter().map(|&i| self.probe_ratios[i]).collect(),
        }
    }
}

impl<T: Tier> Circle<T> {
    pub fn new(tier: &T, plan: Plan) -> Self {
        let count = LANES * plan.packs - 2;
        let bits = tier.bits() + 32;
        let radius = Wide::exp2(plan.log2_radius).to_float(53);
        let log2_far = plan.log2_far;
        // A quarter step off the real axis, where no singular point that moves with ε is real.
        let quarter = Complex::with_val(bits, Complex::root_of_unity(4 * count as u32, 1));
        let turn = quarter.clone().pow(4u32);
        let mut nodes = vec![quarter * &radius];
        (1..count).for_each(|l| nodes.push(nodes[l - 1].clone() * &turn));
        nodes.push(Complex::with_val(bits, (0.6, 0.8)) * &radius);
        nodes.push(Complex::with_val(bits, (0, Wide::exp2(log2_far).to_float(53))));

        let eps: Vec<_> =
            nodes.chunks(LANES).map(|lanes| tier.pack(|l| lanes[l].clone())).collect();
        let mut powers = lowest_power(tier, &eps, plan.low);
        (0..plan.packs * (count - 1))
            .for_each(|k| powers.push(tier.mul(&powers[k], &eps[k % plan.packs])));
        let moduli = (plan.low..plan.low + count as i32).map(|power| {
            [plan.log2_radius, log2_far].map(|log2| T::Size::exp2(log2 * f64::from(power)))
        });
        let [unit, tolerance] =
            [tier.bits(), plan.tolerance].map(|bits| T::Size::exp2(-f64::from(bits)));
        Circle { tier: tier.clone(), plan, unit, tolerance, eps, powers, moduli: moduli.collect() }
    }

    /// The number of samples.
    pub fn count(&self) -> usize {
        LANES * self.plan.packs - 2
    }

    /// How many lanes of a pack are samples.
    pub fn samples_in(&self, pack: usize) -> usize {
        if pack + 1 == self.plan.packs { NOISE_LANE } else { LANES }
    }

    /// `ε^(low + k)`.
    pub(super) fn power(&self, k: usize, pack: usize) -> &T::Pack {
        &self.powers[k * self.plan.packs + pack]
    }

    /// A master's size on the circle.
    pub fn size(&self, samples: &Samples<T>, master: usize) -> T::Size {
        self.tier.largest(&samples.packs[master * self.plan.packs], NOISE_LANE)
    }

    /// Each master's size on the circle, and at the smooth probe.
    pub fn measure(&self, samples: &Samples<T>, [near, far]: &mut [Vec<T::Size>; 2]) {
        near.clear();
        near.extend((0..samples.probe_ratios.len()).map(|i| self.size(samples, i)));
        far.clear();
        far.extend(
            near.iter().zip(&samples.probe_ratios).map(|(&size, &probe_ratio)| size * probe_ratio),
        );
    }

    /// The sizes in the last pack: the largest sample, and the smooth probe.
    ///
    /// A truncation error may start at any power of ε, and so be invisible on the circle. The
    /// smooth probe is a solution at a large ε, and shows it.
    #[inline]
    pub fn gauge(&self, pack: &T::Pack) -> [T::Size; 2] {
        gauge(&self.tier, pack)
    }

    /// Whether an error is within the tolerance of a solution, both as [`Circle::gauge`] gives.
    ///
    /// Poles in ε bring errors down from any power, so only one that the noise probe covers can
    /// be excused by the circle alone.
    #[inline]
    pub fn tolerates(&self, error: [T::Size; 2], size: [T::Size; 2]) -> bool {
        self.within(self.tolerance, error, size)
    }

    /// Likewise for another tolerance.
    #[inline]
    pub fn within(&self, tolerance: T::Size, error: [T::Size; 2], size: [T::Size; 2]) -> bool {
        error[0] <= self.unit * size[0]
            || (error[0] <= tolerance * size[0] && error[1] <= tolerance * size[1])
    }

    /// Adds errors of these sizes to a master's probes; `salt` picks their phases.
    pub fn perturb(
        &self,
        samples: &mut Samples<T>,
        master: usize,
        errors: [T::Size; 2],
        salt: usize,
    ) {
        let pack = &mut samples.packs[(master + 1) * self.plan.packs - 1];
        self.tier.nudge(pack, NOISE_LANE, phase(master, salt << 1), errors[0]);
        self.tier.nudge(pack, SMOOTH_LANE, phase(master, salt << 1 | 1), errors[1]);
    }

    /// The initial values' polynomials at every ε, with their errors in the probes.
    pub fn sample(&self, initial: &InitialValues<T>, samples: &mut Samples<T>) {
        let (tier, packs, count) = (&self.tier, self.plan.packs, self.count());
        let masters = initial.coefficients.len() / packs;
        samples.packs.resize_with(masters * packs, || tier.zero());
        samples.probe_ratios.clear();
        for (j, coefficients) in initial.coefficients.chunks_exact(packs).enumerate() {
            tier.sums::<false, _>(&mut samples.packs[j * packs..][..packs], |pack| {
                (0..initial.orders).map(move |k| {
                    (Factor::Lane(&coefficients[k / LANES], k % LANES), self.power(k, pack))
                })
            });
            let [mut largest, mut probe_ratio, mut error] = [T::Size::ZERO; 3];
            for (k, &[near, far]) in self.moduli[..initial.orders].iter().enumerate() {
                let term = tier.size(&coefficients[k / LANES], k % LANES) * near;
                if term > largest {
                    (largest, probe_ratio) = (term, far / near);
                }
                error = error + initial.errors[j * count + k] * far;
            }
            samples.probe_ratios.push(probe_ratio);
            self.perturb(samples, j, [self.unit * largest, error], 0);
        }
        // A master that starts at zero may turn out like any other.
        let highest = samples.probe_ratios.iter().fold(T::Size::ZERO, |a, &b| a.max(b));
        samples
            .probe_ratios
            .iter_mut()
            .filter(|probe_ratio| **probe_ratio == T::Size::ZERO)
            .for_each(|probe_ratio| *probe_ratio = highest);
    }
}

/// [`Circle::gauge`] in any tier.
#[inline]
pub(crate) fn gauge<T: Tier>(tier: &T, pack: &T::Pack) -> [T::Size; 2] {
    [tier.largest(pack, NOISE_LANE), tier.size(pack, SMOOTH_LANE)]
}

/// `ε^power`, and zero in the probes.
pub(super) fn lowest_power<T: Tier>(tier: &T, eps: &[T::Pack], power: i32) -> Vec<T::Pack> {
    let raise = |eps: &T::Pack| {
        let base = if power < 0 { tier.recip(eps) } else { eps.clone() };
        (0..power.abs()).fold(tier.one(), |product, _| tier.mul(&product, &base))
    };
    let mut packs: Vec<_> = eps.iter().map(raise).collect();
    for lane in [NOISE_LANE, SMOOTH_LANE] {
        tier.copy_lane(&mut packs[eps.len() - 1], lane, &tier.zero(), 0);
    }
    packs
}

/// A number of modulus 1 that looks random but depends on its arguments alone.
pub(crate) fn phase(master: usize, salt: usize) -> C64 {
    let mut bits =
        ((master as u64) << 32 ^ salt as u64).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let t = f64::from((bits >> 32) as i32) / f64::from(i32::MAX);
    let sign = if bits >> 31 & 1 == 0 { 1.0 } else { -1.0 };
    C64::new(1.0 - t * t, 2.0 * t) * (sign / (1.0 + t * t))
}
