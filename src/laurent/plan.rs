//! How many samples of ε to take, on which circle and at which precision.
//!
//! With `N` samples at radius `r`, and coefficients that grow like `R^−k`, the last of `K` orders
//! has the aliasing error `(r/R)^N` and the rounding error `u r^(1−K)`. A plan makes them equal.

use crate::number::{LANES, Precision};

/// `−log2 R`: poles at ε = ±1/4 are common.
const GROWTH: f64 = 2.0;

/// The bits beyond the request at each rung.
const MARGINS: [u32; 10] = [8, 24, 48, 80, 128, 192, 288, 448, 704, 1088];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Plan {
    pub precision: Precision,
    /// All lanes of these packs but the last two are samples.
    pub packs: usize,
    pub log2_radius: f64,
    /// The lowest power of ε that the samples can contain.
    pub low: i32,
    /// Series are summed to the relative error `2^−tolerance`.
    pub tolerance: u32,
    /// `log2 |ε|` of the smooth probe, within which errors are taken to be analytic.
    pub log2_far: f64,
}

/// Ever more precise plans for the powers `low..=high`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Ladder {
    pub digits: u32,
    pub low: i32,
    pub high: i32,
    /// Whether singular points move with ε, so that all lanes must stay near ε = 0.
    pub mixed: bool,
    /// Whether the numbers pass the range of doubles.
    pub wide: bool,
    /// Whether plain doubles are known to round too much.
    pub is_delicate: bool,
}

impl Ladder {
    pub const RUNGS: usize = MARGINS.len();

    /// The bits that a rung aims at.
    pub fn bits(digits: u32, rung: usize) -> u32 {
        (f64::from(digits) * std::f64::consts::LOG2_10).ceil() as u32 + MARGINS[rung]
    }

    /// The first rung with this many bits beyond the request, or else the last.
    pub fn with_margin(bits: f64) -> usize {
        MARGINS.iter().position(|&margin| f64::from(margin) >= bits).unwrap_or(Ladder::RUNGS - 1)
    }

    /// The rung to try after one that missed by this many bits.
    pub fn after(rung: usize, missed: f64) -> Option<usize> {
        // An error that swamps the value hides how many bits are missing, so leaps are bounded.
        let wanted =
            f64::from(MARGINS[rung]) + missed.min(64.0 + f64::from(MARGINS[rung]) / 2.0) + 4.0;
        let mut higher = rung + 1..Ladder::RUNGS;
        higher.clone().find(|&next| f64::from(MARGINS[next]) >= wanted).or(higher.next_back())
    }

    /// The cheapest plan of a rung.
    pub fn plan(&self, rung: usize) -> Plan {
        self.plan_within(rung, 0)
    }

    /// The cheapest if there may be a pole at `|ε| = 2^−depth`.
    pub fn plan_within(&self, rung: usize, depth: u32) -> Plan {
        let bits = f64::from(Ladder::bits(self.digits, rung));
        let steps = f64::from((self.high - self.low).max(0));
        // The fit reads its own error off three spare powers.
        let fewest = (steps as usize + 6).div_ceil(LANES);
        let smallest_gap = if self.mixed { 4.0 } else { 1.5 };
        let growth = GROWTH.max(depth.into());
        let candidate = |packs: usize| {
            let count = (LANES * packs - 2) as f64;
            let needed = bits + ((bits / count).max(smallest_gap) + growth) * steps;
            let needed = needed.max(if self.is_delicate { 54.0 } else { 0.0 });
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
        let cost = |plan: &Plan| plan.packs as f64 * plan.precision.cost();
        let candidates = (fewest..(2 * fewest + 3).max(25)).map(candidate);
        candidates.min_by(|a, b| cost(a).total_cmp(&cost(b))).expect("several candidates")
    }
}
