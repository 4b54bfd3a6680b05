//! Computes a result again, by a route that shares as little as possible with the first.

use super::engine::{Engine, EnginePlan};
use super::settings::{Begin, Settings};
use super::system::System;
use crate::accuracy::{compare, in_digits};
use crate::error::{Error, Result, Status, bail, error};
use crate::memo::Memo;
use crate::number::Gaussian;
use crate::route::{Answer, Behaviour, Crossings, Log, Way};
use crate::series::Method;

/// The second route has these digits more, so that a difference is the first one's error.
const MORE_DIGITS: u32 = 2;

/// A second route.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum SecondRoute {
    /// A flow at the point, with η on other lines than usual. It shares neither boundary nor
    /// equations with transport, and only lower levels with the usual flow.
    Flow,
    /// Transport from the stated boundaries.
    Transport,
    /// From the boundaries but this one.
    Without(usize),
    /// From the same boundaries, without anchors and by other steps.
    OtherSteps,
}

impl SecondRoute {
    fn settings(self, first: &Settings) -> Settings {
        let mut second = Settings { points: Some(1), ..first.clone() };
        second.drop_anchors();
        let options = &mut second.options;
        (options.least, options.is_check, options.crossings) =
            (Some(first.goal()), true, Crossings::Detour);
        options.goal.digits += MORE_DIGITS;
        match self {
            SecondRoute::Flow => second.begin = Begin::Flow,
            SecondRoute::Transport => second.begin = Begin::Transport,
            SecondRoute::Without(_) | SecondRoute::OtherSteps => {
                let was_taylor = options.method == Method::Taylor;
                options.method = if was_taylor { Method::Auto } else { Method::Taylor };
            }
        }
        if let SecondRoute::Without(boundary) = self {
            second.boundaries.remove(boundary);
        }
        second
    }
}

/// The second routes of one solver. Its clones share the setups.
pub(super) struct Verifier<'a> {
    pub system: &'a System,
    pub settings: &'a Settings,
    pub setups: &'a Memo<Option<SecondRoute>, EnginePlan>,
    pub workers: &'a mut Vec<(SecondRoute, Engine)>,
}

impl Verifier<'_> {
    /// The digits to which the most independent route that has an answer agrees with this one, and
    /// what is wrong if those are too few.
    pub fn verify(
        &mut self,
        first: (&EnginePlan, &Answer),
        point: &[Gaussian],
        log: &mut Log,
    ) -> Result<(f64, Option<Error>)> {
        let (stated, names) = (self.settings.boundaries.len(), first.0.names());
        let can_flow = first.0.can_flow();
        let checks = match first.1.way {
            Way::Flow if stated == 0 || self.settings.options.eps.is_some() => {
                vec![SecondRoute::Flow]
            }
            Way::Flow => vec![SecondRoute::Transport, SecondRoute::Flow],
            _ if can_flow => vec![SecondRoute::Flow, SecondRoute::OtherSteps],
            Way::Boundary(b) if b < stated && stated > 1 => {
                vec![SecondRoute::Without(b), SecondRoute::OtherSteps]
            }
            _ => vec![SecondRoute::OtherSteps],
        };
        let mut outcome = Err(error!(Internal, "no second route"));
        for check in checks {
            log.say(|| "verification:".into());
            outcome = self.run(check, point, log).and_then(|second| {
                if second.flipped != first.1.flipped {
                    bail!(Branch, "a second route ends on another branch of a square root");
                }
                Ok(self.compare(first.1, &second, names))
            });
            match &outcome {
                Err(cause) if cause.status() == Status::Cancelled => bail!(Cancelled, "{cause}"),
                Err(_) => {}
                // Another route may have more digits.
                Ok((_, Some(fault))) if fault.status() == Status::Precision => {}
                Ok(_) => break,
            }
        }
        outcome.map_err(|cause| cause.within("the result cannot be verified"))
    }

    fn run(&mut self, check: SecondRoute, point: &[Gaussian], log: &mut Log) -> Result<Answer> {
        if !self.workers.iter().any(|known| known.0 == check) {
            let settings = check.settings(self.settings);
            let plan = self.setups.get(Some(check), || EnginePlan::new(self.system, &settings))?;
            self.workers.push((check, Engine::new(plan, &settings)));
        }
        let worker = self.workers.iter_mut().find(|known| known.0 == check).expect("made above");
        worker.1.answer(point, log)
    }

    fn compare(&self, first: &Answer, second: &Answer, names: &[String]) -> (f64, Option<Error>) {
        let (goal, mut bits, mut fault) = (self.settings.goal(), f64::INFINITY, None);
        for (name, pair) in names.iter().zip(first.integrals.iter().zip(&second.integrals)) {
            let (value, other) = match pair {
                (Behaviour::Finite(value), Behaviour::Finite(other)) => (value, other),
                (Behaviour::Finite(_), _) | (_, Behaviour::Finite(_)) => {
                    let fault = error!(Disagreement, "{name} has a limit here by one route only");
                    return (0.0, Some(fault));
                }
                _ => continue,
            };
            let comparison = compare(&value.series, &other.series, goal);
            bits = bits.min(comparison.bits);
            let digits = in_digits(comparison.bits).max(0.0);
            fault = fault.or(comparison.contradiction.map(|power| {
                error!(
                    Disagreement,
                    "a second route differs in eps^{power} of {name}, which agrees to {digits:.1} \
                     digits; a boundary may be wrong, or have another normalisation"
                )
            }));
        }
        // The errors of both routes count, and the first may use up all of the promise.
        let digits = in_digits(bits).clamp(0.0, f64::from(goal.digits + MORE_DIGITS));
        let is_short = !second.reaches(goal.eps_max) || bits + 1.0 < goal.bits();
        let short = || {
            error!(Precision, "a second route confirms only {digits:.1} digits, or too few powers")
        };
        (digits, fault.or_else(|| is_short.then(short)))
    }
}
