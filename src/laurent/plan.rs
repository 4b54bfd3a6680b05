//! How many samples of ε to take, on which circle and at which precision.
//!
//! With `N` samples at radius `r`, and coefficients that grow like `R^−k`, the last of `K` orders
//! has the aliasing error `(r/R)^N` and the rounding error `u r^(1−K)`. A plan makes them equal.

use crate::accuracy::tuning::{CANCELLED_BITS, GROWTH_BITS};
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
}

impl Demand {
    /// For a goal, with an effort's margin and range, where nothing is known to be difficult.
    pub fn new(goal: Goal, effort: Effort, low: i32) -> Self {
        let (bits, high) = (goal.bits().ceil() as u32 + effort.margin(), goal.eps_max);
        let (low, wide) = (low.min(high), effort.wide);
        Demand { bits, low, high, depth: 0, mixed: false, wide, avoids_doubles: false }
    }

    /// The plan for transport order by order, unless that would take more than four limbs.
    pub fn plan_without_samples(&self) -> Option<Plan> {
        let precision = Precision::with_bits(self.bits + CANCELLED_BITS);
        let (low, tolerance) = (self.low, self.bits);
        let plan = Plan { precision, packs: 0, log2_radius: 0.0, low, tolerance, log2_far: 0.0 };
        (precision <= Precision::Limbs(4) && !self.wide).then_some(plan)
    }

    /// The cheapest plan with samples.
    pub fn plan(&self) -> Plan {
        let bits = f64::from(self.bits);
        let steps = f64::from((self.high - self.low).max(0));
        // The fit reads its own error off three spare powers.
        let fewest = (steps as usize + 6).div_ceil(LANES);
        let smallest_gap = if self.mixed { 4.0 } else { 1.5 };
        let growth = GROWTH_BITS.max(self.depth.into());
        let candidate = |packs: usize| {
            let count = (LANES * packs - 2) as f64;
            let needed = bits + ((bits / count).max(smallest_gap) + growth) * steps;
            let needed = needed.max(if self.avoids_doubles { 54.0 } else { 0.0 });
            let precision = match Precision::with_bits(needed.ceil() as u32) {
                Precision::Limbs(_) if self.wide => {
                    Precision::Multiple((needed as u32 + 1).next_multiple_of(32).max(64))
                }
                precision => precision,
            };
            let gap = (f64::from(precision.bits()) - growth * steps) / (count + steps);
            let log2_radius = -growth - (4.0 * gap.max(smallest_gap)).round() / 4.0;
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
