//! The choice among a problem's boundaries.

use super::answer::{Answer, Behaviour, Finite, Way};
use super::direct::{Buffers, Workspace};
use super::log::Log;
use super::problem::Problem;
use super::rescaling::Target;
use super::singular::by_series;
use crate::accuracy::{Estimates, Verdict};
use crate::boundary::SourceKind;
use crate::error::{Error, Result, Retry, Status, error};
use crate::number::{C64, Gaussian};
use rug::Complex;
use smallvec::SmallVec;

pub(crate) fn no_boundary() -> Error {
    error!(Boundary, "the system has no boundary values; supply some")
}

/// The boundaries from the cheapest on: by their kind, then by their distance from the target.
pub(crate) fn ranked(problem: &Problem, target: Target) -> SmallVec<[usize; 8]> {
    let mut order: SmallVec<[usize; 8]> = (0..problem.boundaries.len()).collect();
    // Each coordinate counts by its relative change, and a change of sign doubly.
    let gap = |(v, b): (usize, &C64)| {
        let a = target.scaled(v, 0);
        if a == *b { 0.0 } else { (a - b).l1_norm() / a.l1_norm().max(b.l1_norm()) }
    };
    let kind = |b: usize| problem.boundaries[b].source.kind();
    let distance =
        |b: usize| problem.boundaries[b].rounded.iter().enumerate().map(gap).sum::<f64>();
    order.sort_unstable_by(|&a, &b| {
        kind(a).cmp(&kind(b)).then_with(|| distance(a).total_cmp(&distance(b))).then(a.cmp(&b))
    });
    order
}

impl Answer {
    /// The result of a direct route, in which each integral is known through its own power.
    pub fn direct(
        all: &Estimates<Complex>,
        (verdict, flipped): (Verdict, u64),
        known: &[i32],
    ) -> Self {
        let finite = |(i, &known)| Behaviour::Finite(Finite::new(all, &[i], known, known));
        let integrals = known.iter().enumerate().map(finite).collect();
        Answer { way: Way::Anchor, integrals, flipped, confirmed_bits: verdict.confirmed_bits }
    }
}

/// Tries the boundaries in turn, by direct routes or by local series. If none keeps the promise,
/// the best answer or else the first failure stands.
pub(crate) fn from_boundaries(
    (problem, work): (&Problem, &mut Workspace),
    point: &[Gaussian],
    is_direct: bool,
    log: &mut Log,
) -> Result<Answer> {
    let (target, goal, least) =
        (Target::Exact(point), problem.options.goal, problem.options.least());
    let merit = |answer: &Answer| (answer.reaches(least.eps_max), answer.confirmed_bits);
    let (mut best, mut failure, mut buffers) = (None::<Answer>, None::<Error>, Buffers::default());
    for b in ranked(problem, target) {
        let is_flow = problem.boundaries[b].source.kind() == SourceKind::Flow;
        if is_flow && best.as_ref().is_some_and(|best| best.keeps(least)) {
            break;
        }
        log.say(|| format!("route: from {}", problem.describe(b)));
        let answer = match is_direct {
            true => work.transport(problem, (b, target), &mut buffers, log).and_then(|arrival| {
                Ok(Answer::direct(&buffers.result, arrival, &problem.first_start(b)?.orders.known))
            }),
            false => by_series(problem, b, point, log),
        };
        match answer.map(|answer| Answer { way: Way::Boundary(b), ..answer }) {
            Ok(answer) if merit(&answer) >= (true, goal.bits()) => return Ok(answer),
            Ok(answer) => best = best.filter(|best| merit(best) >= merit(&answer)).or(Some(answer)),
            Err(cause) if cause.status() == Status::Cancelled => return Err(cause),
            Err(cause) if cause.retry() == Some(Retry::SeriesAtTarget) && is_direct => {
                return Err(cause);
            }
            // The solution that is regular at a singular start is among the later boundaries.
            Err(cause) => {
                failure =
                    failure.filter(|f| f.retry() != Some(Retry::SeriesAtStart)).or(Some(cause))
            }
        }
    }
    best.ok_or_else(|| failure.unwrap_or_else(no_boundary))
}
