//! The one loop that repeats a computation more precisely until it keeps its promise.

use super::goal::Goal;
use super::promise::{Blame, Verdict};
use super::tuning::{
    LAST_BLIND_RUNG, LEAST_GAIN, MARGINS, MORE_ORDERS, SWAMPED_BITS, UNKNOWN_LACK,
};
use crate::error::{Result, Retry};

/// What an attempt spends beyond the goal and the loss that its stages expect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Effort {
    pub rung: usize,
    /// The last rung that is worth trying.
    pub last_rung: usize,
    /// Further powers of ε, for poles that are deeper than was thought.
    pub orders: i32,
    /// Whether the numbers pass the range of doubles.
    pub wide: bool,
    /// Whether transport order by order has given up.
    pub needs_samples: bool,
    /// Whether a tier with few bits to spare has been tried in vain.
    pub outgrew_tier: bool,
}

impl Effort {
    pub const LEAST: Effort = Effort {
        rung: 0,
        last_rung: MARGINS.len() - 1,
        orders: 0,
        wide: false,
        needs_samples: false,
        outgrew_tier: false,
    };

    /// The bits beyond the goal.
    pub fn margin(self) -> u32 {
        MARGINS[self.rung]
    }

    /// The first effort from this one on that has these bits to lose, or else the last.
    pub fn covering(self, bits: f64) -> Effort {
        let rung = (self.rung..self.last_rung).find(|&rung| f64::from(MARGINS[rung]) >= bits);
        Effort { rung: rung.unwrap_or(self.last_rung), ..self }
    }

    /// A higher effort, after this one lacked so many bits. An error that swamps the value hides
    /// how many those are, so leaps are bounded.
    fn raised(self, lack: f64) -> Option<Effort> {
        let margin = f64::from(self.margin());
        let wanted = margin + lack.min(64.0 + margin / 2.0) + 2.0 * LEAST_GAIN;
        (self.rung < self.last_rung)
            .then(|| Effort { rung: self.rung + 1, ..self }.covering(wanted))
    }
}

/// Whether more effort is in vain, after so many attempts in a row that gained nothing.
fn is_hopeless(verdict: &Verdict, stalls: usize, effort: Effort) -> bool {
    match verdict.blame {
        Blame::Boundary => true,
        _ if stalls == 0 => false,
        // A gain shows only once the errors are below the values.
        _ if verdict.confirmed_bits < SWAMPED_BITS => effort.rung >= LAST_BLIND_RUNG && stalls > 1,
        // The first two rungs share their initial values, so the boundary is not yet proven guilty.
        Blame::Unknown => effort.rung > 1,
        // Two rungs may share their arithmetic, and the input may lack powers rather than digits.
        Blame::Arithmetic | Blame::Tier | Blame::Input => stalls > 1,
    }
}

/// The first attempt that reaches the goal, or the last once more effort brings nothing. An attempt
/// may raise its effort, if it foresees a loss.
pub(crate) fn refine<R>(
    goal: Goal,
    mut effort: Effort,
    mut attempt: impl FnMut(&mut Effort) -> Result<(Verdict, R)>,
) -> Result<(Verdict, R)> {
    let (mut last, mut stalls) = (None::<(Verdict, R)>, 0);
    loop {
        let (verdict, result) = match attempt(&mut effort) {
            Ok(done) => done,
            Err(cause) => {
                let is_early = effort.rung < LAST_BLIND_RUNG;
                effort = match (cause.retry(), effort.raised(UNKNOWN_LACK)) {
                    (Some(Retry::WiderRange), _) if !effort.wide => Effort { wide: true, ..effort },
                    (Some(Retry::Samples), _) if !effort.needs_samples => {
                        Effort { needs_samples: true, ..effort }
                    }
                    (Some(Retry::MoreBits), Some(higher)) if is_early => higher,
                    (Some(Retry::MoreBits), _) => return last.ok_or(cause),
                    _ => return Err(cause),
                };
                continue;
            }
        };
        // More limbs on the same rung take half the time of the next one, and mostly suffice.
        if verdict.blame == Blame::Tier && verdict.bits < goal.bits() && !effort.outgrew_tier {
            effort.outgrew_tier = true;
            continue;
        }
        // Bits beside a floor are not those beside a value that has emerged from the noise.
        let has_stalled = last.as_ref().is_some_and(|(before, _)| {
            let gain = verdict.confirmed_bits - before.confirmed_bits;
            before.zeros == verdict.zeros && (gain < LEAST_GAIN || gain.is_nan())
        });
        stalls = if has_stalled { stalls + 1 } else { 0 };
        let (mut lack, is_swamped) =
            (goal.bits() - verdict.confirmed_bits, verdict.bits < SWAMPED_BITS);
        // A stall in the same arithmetic may be its rounding, so only the next tier can tell more.
        let before = last.as_ref().and_then(|last| last.0.working_bits);
        let shared = verdict.working_bits.filter(|&bits| has_stalled && before == Some(bits));
        if let Some(bits) = shared.filter(|_| lack > 0.0) {
            lack = lack.max(f64::from(bits) - goal.bits() - f64::from(effort.margin()));
            stalls = 0;
        }
        // A missing power swamps a coefficient, and more bits do not help against it.
        let lacks_orders = verdict.blame == Blame::Input && (is_swamped || has_stalled);
        match effort.raised(if lacks_orders { 0.0 } else { lack }) {
            Some(higher) if lack > 0.0 && !is_hopeless(&verdict, stalls, effort) => effort = higher,
            _ => return Ok((verdict, result)),
        }
        effort.orders += if lacks_orders || is_swamped { MORE_ORDERS } else { 0 };
        last = Some((verdict, result));
    }
}
