//! The choice between a flow at each point and transport, by their costs.
//!
//! Costs come from counted operations, never from a clock or from what the cache holds. So the same
//! settings give the same route, and the same digits, in every run.

use crate::accuracy::tuning::MARGINS;
use crate::accuracy::{Effort, Goal};
use crate::ibp::Allowance;
use crate::laurent::Demand;
use crate::route::{FlowSize, duration};
use crate::stage::{Outline, StageKind};

/// The points that are expected of a host that does not say. It is a compromise: a generator should
/// not flow at each of its points, nor a single call wait for hours of derivation.
pub(super) const USUAL_POINTS: u64 = 10_000;

/// About the steps from a boundary to a point, with a detour round a threshold.
const STEPS: f64 = 20.0;

/// What flows at these points would cost beyond transport, which a derivation may then spend.
/// The text tells the reckoning.
pub(super) fn allowance(
    flows: &FlowSize,
    loops: usize,
    goal: Goal,
    points: u64,
) -> (Allowance, String) {
    let (flow, count) = (flows.seconds(goal), points as f64);
    // The boundary is a flow with a reduction of its own, to more digits and a few more orders.
    let boundary =
        flows.shared_seconds() + flows.seconds(goal.raised(MARGINS[1], loops as i32 - 1));
    // η at most about doubles the masters.
    let demand = Demand::new(goal, Effort::LEAST, -2 * loops as i32);
    let plan = demand.plan_without_samples().unwrap_or_else(|| demand.plan());
    let transport = |terms| {
        Outline { steps: STEPS, ..Outline::new(StageKind::Transport, flows.masters() / 2, terms) }
            .seconds(plan)
    };
    let seconds = count * (flow - transport(0)) - boundary;
    let [flow, boundary] = [flow, boundary].map(duration);
    let reckoning =
        format!("{points} points; a flow takes about {flow}, and a boundary {boundary}");
    (Allowance { seconds, seconds_per_term: count * (transport(1) - transport(0)) }, reckoning)
}
