//! What routes have done: counted always, and told if an explanation is wanted.

use crate::accuracy::{Effort, Goal, Verdict, in_digits, refine};
use crate::error::Result;
use std::fmt::Write;
use std::time::Instant;

/// What a solver has done since it was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Points asked for.
    pub points: u64,
    /// Steps along paths in the kinematics.
    pub steps: u64,
    /// Runs that were repeated at a higher precision.
    pub climbs: u64,
    /// Points whose status was not `Ok`.
    pub failures: u64,
    /// Auxiliary mass flows at the points themselves.
    pub flows: u64,
    /// Points that were computed although there are tables, since those do not serve them.
    pub fallbacks: u64,
}

impl Counters {
    pub(crate) fn add(&mut self, other: Counters) {
        self.points += other.points;
        self.steps += other.steps;
        self.climbs += other.climbs;
        self.failures += other.failures;
        self.flows += other.flows;
        self.fallbacks += other.fallbacks;
    }
}

#[derive(Default)]
pub(crate) struct Log {
    pub counters: Counters,
    pub explanation: Option<String>,
}

impl Log {
    /// Adds a line to the explanation, if there is one.
    pub fn say(&mut self, line: impl FnOnce() -> String) {
        if let Some(text) = &mut self.explanation {
            let _ = writeln!(text, "{}", line());
        }
    }

    /// Does some work, and says how long it took.
    pub fn timed<R>(&mut self, what: &str, work: impl FnOnce() -> R) -> R {
        let clock = self.explanation.is_some().then(Instant::now);
        let done = work();
        self.say(|| {
            format!("{what}: {}", duration(clock.map_or(0.0, |c| c.elapsed().as_secs_f64())))
        });
        done
    }

    /// [`refine`], with each attempt on record.
    pub fn refine<R>(
        &mut self,
        goal: Goal,
        effort: Effort,
        mut attempt: impl FnMut(&mut Log, &mut Effort) -> Result<(Verdict, R)>,
    ) -> Result<(Verdict, R)> {
        let mut is_repeated = false;
        refine(goal, effort, |effort| {
            self.counters.climbs += u64::from(std::mem::replace(&mut is_repeated, true));
            let done = attempt(self, effort);
            self.say(|| match &done {
                Ok((verdict, _))
                    if verdict.bits >= goal.bits() && verdict.confirmed_bits < goal.bits() =>
                {
                    "  a zero needs more digits to confirm it".into()
                }
                Ok((verdict, _)) if verdict.bits <= 0.0 => {
                    format!("  reached none of {} digits: errors swamp a value", goal.digits)
                }
                Ok((verdict, _)) => {
                    format!("  reached {:.1} of {} digits", in_digits(verdict.bits), goal.digits)
                }
                Err(cause) => format!("  stopped: {cause}"),
            });
            done
        })
    }
}

/// A time with three digits.
pub(crate) fn duration(seconds: f64) -> String {
    let (value, unit) = match seconds {
        ..1e-3 => (seconds * 1e6, "µs"),
        ..1.0 => (seconds * 1e3, "ms"),
        _ => (seconds, "s"),
    };
    format!("{value:.*} {unit}", (2.0 - value.log10().floor()).clamp(0.0, 2.0) as usize)
}
