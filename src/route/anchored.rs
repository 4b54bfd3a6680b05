//! The direct route from the nearest anchor.

use super::anchors::AnchorData;
use super::direct::{Arrival, Buffers, Origin, Workspace};
use super::growth::foreseen_loss;
use super::log::Log;
use super::nearness::Nearness;
use super::outputs::Orders;
use super::problem::Problem;
use super::rescaling::{Rescalable, Rescaling, Target};
use crate::accuracy::Effort;
use crate::accuracy::tuning::LAST_ANCHOR_RUNG;
use crate::error::Result;
use crate::number::C64;
use crate::path::Site;
use crate::stage::{Chart, Values};
use std::sync::Arc;

/// Stands for the anchors' constant values among the numbers of starts.
const CONSTANTS: u64 = u64::MAX;

/// No path is cheaper than one with this length in steps.
const SHORT: f64 = 0.3;

/// The share of a path's time that may go into the search for a shorter one. That time is reckoned in plain
/// steps, and steps in the logarithm take about half of it.
const PLANNING_SHARE: f64 = 0.08;

/// So many anchors are surveyed in the time that it takes to plan one path.
const ANCHORS_PER_PLAN: f64 = 500.0;

/// Anchors that serve a problem.
pub(crate) struct Anchored {
    data: Arc<AnchorData>,
    nearness: Arc<Nearness>,
    pub orders: Orders,
}

impl Anchored {
    /// None if they lack the digits or the powers.
    pub fn new(
        problem: &Problem,
        data: &Arc<AnchorData>,
        nearness: &Arc<Nearness>,
    ) -> Result<Option<Self>> {
        let (goal, powers) = (problem.options.goal, [&data.leads[..], &data.unknown]);
        let orders = problem.outputs.orders(problem.body(), powers, goal.eps_max)?;
        let serves =
            data.digits >= goal.digits && problem.outputs.is_complete(&orders, goal.eps_max);
        Ok(serves.then(|| Anchored { data: data.clone(), nearness: nearness.clone(), orders }))
    }

    /// Fills [`Buffers::result`], if an anchor keeps the promise. If the point `is_rounded`, it
    /// stands for another within a rounding error, which matters near a singular surface.
    pub fn transport<N: Rescalable>(
        &self,
        (problem, work): (&Problem, &mut Workspace),
        (target, is_rounded): (Target, bool),
        buffers: &mut Buffers<N>,
        log: &mut Log,
    ) -> Option<Arrival> {
        let (data, goal) = (&*self.data, problem.options.goal);
        let scales = problem.outputs.dimensions.is_some();
        let by = if scales { data.rescaling(target) } else { Rescaling::ONE };
        let rescaling = problem.place(target, by, &mut work.target);
        let (mut site, mut spent, mut arrival) = (std::mem::take(&mut work.anchor), None, None);
        while let Some(anchor) = self.choose(problem, work, &mut site, spent) {
            log.say(|| format!("route: from anchor {anchor} of {}, the nearest", data.len()));
            let chart = work.leg.chart();
            let cancelled =
                || chart.loci().map(|l| l.cancelled_bits(&work.target)).fold(0.0, f64::max);
            let spare = f64::from(f64::MANTISSA_DIGITS - Effort::LEAST.margin()) - goal.bits();
            let loss = foreseen_loss(problem, &work.leg, [&site, &work.target]);
            let effort = Effort::LEAST.covering(loss);
            if effort.rung >= LAST_ANCHOR_RUNG || is_rounded && cancelled() > spare {
                log.say(|| "  a singular surface is too near for the anchors' digits".into());
                break;
            }
            let (values, flipped) = (Values::Anchor(data.values(anchor)), data.flipped[anchor]);
            let origin =
                Origin { site: &site, values, flipped, orders: &self.orders, rescaling, loss };
            let effort = Effort { last_rung: LAST_ANCHOR_RUNG, ..effort };
            let attempt = |log: &mut _, e: &mut _| work.attempt(problem, &origin, *e, buffers, log);
            let tried = log.refine(goal, effort, attempt).ok();
            arrival = tried.filter(|(verdict, _)| verdict.confirmed_bits >= goal.bits());
            // Away from singular surfaces the anchor itself may be at fault, and a second one is far
            // nearer than the boundary.
            if arrival.is_some() || effort.rung > 0 || spent.replace(anchor).is_some() {
                break;
            }
        }
        work.anchor = site;
        arrival
    }

    /// Plans the leg from the best anchor but a `spent` one. Its place becomes `site`.
    fn choose(
        &self,
        problem: &Problem,
        work: &mut Workspace,
        site: &mut Site,
        spent: Option<usize>,
    ) -> Option<usize> {
        let mut candidates = self.nearness.nearest(&work.target.rounded, &mut work.features)?;
        candidates.retain(|candidate| Some(candidate.1) != spent);
        let foldable = (self.data.normalisation.constant, CONSTANTS);
        let mut planned = None;
        let mut plan = |anchor: usize, work: &mut Workspace, site: &mut Site| {
            site.set(self.data.point(anchor), C64::ONE);
            if planned != Some(anchor) {
                let done = work.leg.plan(problem, [site, &work.target], foldable, true);
                planned = done.ok().map(|()| anchor);
            }
            let may_be_refused = work.leg.undeclared().next().is_some();
            planned.map(|anchor| Candidate { may_be_refused, steps: work.leg.real_steps(), anchor })
        };
        // Nearness is a guess. Where it is poor, the paths themselves decide.
        let mut best = None::<Candidate>;
        for (tried, &(_, anchor)) in candidates.iter().enumerate() {
            let is_good = |best: Candidate| {
                let spent = tried as f64 * planning_steps(work.leg.chart());
                !best.may_be_refused && PLANNING_SHARE * (best.steps - SHORT) < spent
            };
            if best.is_some_and(is_good) {
                break;
            }
            best = better(best, plan(anchor, work, site));
        }
        if let Some(anchor) = self.survey(best?, work, site).filter(|&found| Some(found) != spent) {
            best = better(best, plan(anchor, work, site));
        }
        Some(plan(best?.anchor, work, site)?.anchor)
    }

    /// An anchor with a straight path that is shorter than that of the `best`. The search goes on as
    /// long as it costs a small part of what it may save.
    fn survey(&self, best: Candidate, work: &mut Workspace, site: &mut Site) -> Option<usize> {
        let (each, mut least, mut found) = (planning_steps(work.leg.chart()), best.steps, None);
        let scan = self.data.len() as f64 / ANCHORS_PER_PLAN;
        let affordable = |steps: f64| (PLANNING_SHARE * (steps - SHORT) / each - scan) as usize;
        if affordable(least) == 0 {
            return None;
        }
        self.nearness.survey(&work.features, affordable(least), &mut work.ranked);
        for (tried, &(_, anchor)) in work.ranked.iter().enumerate() {
            if tried >= affordable(least) {
                break;
            }
            site.set(self.data.point(anchor), C64::ONE);
            if let Some(steps) =
                work.leg.straight_steps([site, &work.target]).filter(|&s| s < least)
            {
                (least, found) = (steps, Some(anchor));
            }
        }
        found
    }
}

/// An anchor with its path. The order of the fields is that of their weight in a comparison.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Candidate {
    /// Whether the path meets a singular point for which nothing prescribes a side.
    may_be_refused: bool,
    steps: f64,
    anchor: usize,
}

fn better(a: Option<Candidate>, b: Option<Candidate>) -> Option<Candidate> {
    a.into_iter().chain(b).reduce(|a, b| if b < a { b } else { a })
}

/// The time to plan a straight path, over that of a step. The constants are measured nanoseconds for a
/// singular factor, for a master and for a term of the matrices.
fn planning_steps(chart: &Chart) -> f64 {
    let (factors, program) = (chart.locus.components.len(), &chart.program);
    let step = 1200 * program.masters.len() + 2 * program.coefficients.len();
    (500 + 150 * factors) as f64 / step.max(1) as f64
}
