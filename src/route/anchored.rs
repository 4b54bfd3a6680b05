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
use crate::stage::Values;
use std::sync::Arc;

/// Stands for the anchors' constant values among the numbers of starts.
const CONSTANTS: u64 = u64::MAX;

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
        let mut site = std::mem::take(&mut work.anchor);
        let arrival = self.choose(problem, work, &mut site).and_then(|anchor| {
            log.say(|| format!("route: from anchor {anchor} of {}, the nearest", data.len()));
            let chart = work.leg.chart();
            let cancelled =
                || chart.loci().map(|l| l.cancelled_bits(&work.target)).fold(0.0, f64::max);
            let spare = f64::from(f64::MANTISSA_DIGITS - Effort::LEAST.margin()) - goal.bits();
            let loss = foreseen_loss(problem, &work.leg, [&site, &work.target]);
            let effort = Effort::LEAST.covering(loss);
            if effort.rung >= LAST_ANCHOR_RUNG || is_rounded && cancelled() > spare {
                log.say(|| "  a singular surface is too near for the anchors' digits".into());
                return None;
            }
            let (values, flipped) = (Values::Anchor(data.values(anchor)), data.flipped[anchor]);
            let origin = Origin { site: &site, values, flipped, orders: &self.orders, rescaling };
            let effort = Effort { last_rung: LAST_ANCHOR_RUNG, ..effort };
            let attempt = |log: &mut _, e: &mut _| work.attempt(problem, &origin, *e, buffers, log);
            log.refine(goal, effort, attempt).ok()
        });
        work.anchor = site;
        arrival.filter(|(verdict, _)| verdict.confirmed_bits >= goal.bits())
    }

    /// Plans the leg from the best anchor, whose place `site` becomes.
    fn choose(&self, problem: &Problem, work: &mut Workspace, site: &mut Site) -> Option<usize> {
        let candidates = self.nearness.nearest(&work.target.rounded, &mut work.features)?;
        let foldable = (self.data.normalisation.constant, CONSTANTS);
        let mut plan = |anchor: usize, work: &mut Workspace| {
            site.set(self.data.point(anchor), C64::ONE);
            work.leg.plan(problem, [site, &work.target], foldable, true).ok()
        };
        // Nearness is a guess. Where it is poor, the paths themselves decide; planning one costs
        // about as much as two steps. A path through an undeclared singular point may be refused.
        let (mut best, mut planned) = ((true, f64::INFINITY, candidates[0].1), None);
        for (tried, &(_, anchor)) in candidates.iter().enumerate() {
            if !best.0 && (candidates[0].0 <= 1.0 || best.1 < 2.5 * tried as f64) {
                break;
            }
            planned = plan(anchor, work).map(|()| anchor);
            let own =
                planned.map(|_| (work.leg.undeclared().next().is_some(), work.leg.cost(), anchor));
            best = own.filter(|own| *own < best).unwrap_or(best);
        }
        planned.filter(|&last| last == best.2).or_else(|| plan(best.2, work).map(|()| best.2))
    }
}
