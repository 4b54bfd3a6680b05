//! How many samples of ε to take, on which circle and at which precision.
//!
//! With `N` samples at radius `r`, and coefficients that grow like `R^−k`, the last of `K` orders
//! has the aliasing error `(r/R)^N` and the rounding error `u r^(1−K)`. A plan makes them equal.

use crate::accuracy::tuning::{CANCELLED_BITS, GROWTH_BITS, POLE_CLEARANCE};
use crate::accuracy::{Effort, Goal};
use crate::number::{LANES, Precision};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Plan {
    pub precision: Precision,
    /// All lanes of these packs but the last two are samples. Expanded matrices need none.
    pub packs: usize,
    pub log2_radius: f64,
    /// The lowest power of ε that the samples can contain.
    pub low: i32,
    /// Series are summed to the relative error `2^−tolerance`.
    pub tolerance: u32,
    /// `log2 |ε|` of the smooth probe, within which errors are taken to be analytic.
    pub log2_far: f64,
}

impl Plan {
    /// Whether the values are samples of ε, and not the coefficients of its powers.
    pub fn has_samples(&self) -> bool {
        self.packs > 0
    }

    /// The same precision and tolerance, for transport order by order.
    pub fn without_samples(self) -> Plan {
        Plan { packs: 0, ..self }
    }

    /// With series that are summed to the last bit, so that only rounding errors remain.
    pub fn to_last_bit(self) -> Plan {
        Plan { tolerance: self.precision.bits() - 2, ..self }
    }

    /// The time of an operation on all samples, relative to one on a pack of plain doubles.
    pub fn cost(&self) -> f64 {
        // As measured, a step of all orders takes a part of the time of one pack.
        (self.packs as f64).max(0.125) * self.precision.cost()
    }

    /// The highest power that the fit gives. It reads its own error off the three beyond.
    pub fn highest(&self) -> i32 {
        self.low + (LANES * self.packs) as i32 - 6
    }
}

/// What a plan must achieve: the powers `low..=high` to so many bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Demand {
    pub bits: u32,
    pub low: i32,
    pub high: i32,
    /// There may be a pole at `|ε| = 2^−depth`.
    pub depth: u32,
    /// Whether singular points move with ε, so that all lanes must stay near ε = 0.
    pub mixed: bool,
    /// Whether the numbers pass the range of doubles.
    pub wide: bool,
    /// Whether plain doubles are known to round too much.
    pub avoids_doubles: bool,
    /// Whether they have done so even without samples.
    pub outgrew_tier: bool,
}

impl Demand {
    /// For a goal, with an effort's margin and range, where nothing is known to be difficult.
    pub fn new(goal: Goal, effort: Effort, low: i32) -> Self {
        let (bits, high) = (goal.bits().ceil() as u32 + effort.margin(), goal.eps_max);
        let (low, wide) = (low.min(high), effort.wide);
        let (avoids_doubles, outgrew_tier) = (false, effort.outgrew_tier);
        Demand { bits, low, high, depth: 0, mixed: false, wide, avoids_doubles, outgrew_tier }
    }

    /// With no more bits than transport order by order has in the cheapest tier that gives so many.
    pub fn within_tier_for(self, bits: f64) -> Self {
        let tier = Precision::with_bits(bits.ceil() as u32 + CANCELLED_BITS);
        Demand { bits: self.bits.min(tier.bits() - CANCELLED_BITS), ..self }
    }

    /// The plan for transport order by order, unless that would take more limbs than the vector tiers have.
    pub fn plan_without_samples(&self) -> Option<Plan> {
        let least = if self.outgrew_tier { f64::MANTISSA_DIGITS + 1 } else { 0 };
        let precision = Precision::with_bits(least.max(self.bits + CANCELLED_BITS));
        let (low, tolerance) = (self.low, self.bits);
        let plan = Plan { precision, packs: 0, log2_radius: 0.0, low, tolerance, log2_far: 0.0 };
        (matches!(precision, Precision::Limbs(_)) && !self.wide).then_some(plan)
    }

    /// The cheapest plan with samples.
    pub fn plan(&self) -> Plan {
        self.plan_clear_of(&[])
    }

    /// The cheapest plan whose circle passes none of some poles closely. They are given by `log₂` of
    /// their distances from its centre, and may lie inside it.
    pub fn plan_clear_of(&self, poles: &[f64]) -> Plan {
        let bits = f64::from(self.bits);
        let steps = f64::from((self.high - self.low).max(0));
        // The fit reads its own error off three spare powers.
        let fewest = (steps as usize + 6).div_ceil(LANES);
        let smallest_gap = if self.mixed { 4.0 } else { 1.5 };
        let growth = GROWTH_BITS.max(self.depth.into());
        let candidate = |packs: usize| {
            let count = (LANES * packs - 2) as f64;
            let widest = cleared(-((bits / count).max(smallest_gap) + growth), poles);
            let needed = bits - widest * steps;
            let needed = needed.max(if self.avoids_doubles { 54.0 } else { 0.0 });
            let precision = match Precision::with_bits(needed.ceil() as u32) {
                Precision::Limbs(_) if self.wide => {
                    Precision::Multiple((needed as u32 + 1).next_multiple_of(32).max(64))
                }
                precision => precision,
            };
            let gap = (f64::from(precision.bits()) - growth * steps) / (count + steps);
            let balanced = -growth - (4.0 * gap.max(smallest_gap)).round() / 4.0;
            let log2_radius = if cleared(balanced, poles) == balanced { balanced } else { widest };
            // Truncation errors are bounded at the smooth probe, and each order divides by its ε.
            let far = if self.mixed { -log2_radius - 1.0 } else { growth };
            let tolerance =
                ((bits + (far * steps - 1.0).max(3.0)) as u32).min(precision.bits() - 2);
            Plan { precision, packs, log2_radius, low: self.low, tolerance, log2_far: -far }
        };
        let candidates = (fewest..(2 * fewest + 3).max(25)).map(candidate);
        candidates.min_by(|a, b| a.cost().total_cmp(&b.cost())).expect("several candidates")
    }
}

/// `log₂` of the largest radius up to this one that is clear of the poles.
fn cleared(log2_radius: f64, poles: &[f64]) -> f64 {
    match poles.iter().find(|&pole| (pole - log2_radius).abs() < POLE_CLEARANCE) {
        Some(pole) => cleared((4.0 * (pole - POLE_CLEARANCE)).ceil() / 4.0 - 0.25, poles),
        None => log2_radius,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn demand(digits: u32) -> Demand {
        Demand::new(Goal { digits, eps_max: 0 }, Effort::LEAST, -6)
    }

    /// The bits that aliasing and rounding leave in the last power, by the formulas above.
    fn bits(plan: Plan) -> [f64; 2] {
        let count = (LANES * plan.packs - 2) as f64;
        let rounding = f64::from(plan.precision.bits()) + 6.0 * plan.log2_radius;
        [-count * (plan.log2_radius + GROWTH_BITS), rounding]
    }

    #[test]
    fn a_circle_keeps_clear_of_poles_and_still_meets_the_demand() {
        for (digits, tenths) in [8, 16, 40].into_iter().flat_map(|d| (10..200).map(move |t| (d, t)))
        {
            let poles = [0.0, 3.0].map(|below| -0.1 * f64::from(tenths) - below);
            let plan = demand(digits).plan_clear_of(&poles);
            let is_clear = |pole: &f64| (pole - plan.log2_radius).abs() >= POLE_CLEARANCE;
            // The radius is rounded to a quarter of a bit.
            let is_enough = |&bits: &f64| bits + 4.0 >= f64::from(demand(digits).bits);
            assert!(
                poles.iter().all(is_clear) && bits(plan).iter().all(is_enough),
                "{poles:?}: {plan:?}"
            );
        }
    }
}
