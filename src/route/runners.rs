//! The runners that one solver keeps, within a bound on their memory.

use super::options::Options;
use crate::laurent::{Demand, Plan};
use crate::series::{Method, most_nodes};
use crate::stage::{Chart, Runner, expanded_runner, runner};
use crate::system::Valuation;
use std::sync::Arc;

/// Beyond this many runners, or about this many bytes, those that were idle longest are dropped.
const MOST: usize = 24;
const MOST_BYTES: usize = 24 << 20;

struct Kept {
    chart: Arc<Chart>,
    demand: Demand,
    /// Each master's lowest power, if the runner was free to go order by order.
    lows: Option<Arc<[Valuation]>>,
    plan: Plan,
    runner: Box<dyn Runner>,
}

/// In the order of their last use.
#[derive(Default)]
pub(super) struct Runners(Vec<Kept>);

/// A rough measure: most of a runner is what it keeps at the nodes of a step. With samples that is the
/// kinematic part of the matrices, and without them the monomials and the masters' coefficients.
fn bytes(chart: &Chart, plan: Plan) -> usize {
    let numbers = match plan.has_samples() {
        false => chart.program.monomials.len() + 32 * chart.program.rows.len(),
        true => chart.program.polynomials.len() + chart.program.slots.len(),
    };
    let doubles = 2 * plan.precision.bits().div_ceil(53) as usize;
    numbers * most_nodes(plan.tolerance) * doubles * size_of::<f64>()
}

/// Order by order where the masters' lowest powers are given and the chart allows it, else on samples.
pub(super) fn new_runner(
    chart: &Arc<Chart>,
    (demand, lows): (Demand, Option<&Arc<[Valuation]>>),
    options: &Options,
) -> (Plan, Box<dyn Runner>) {
    runner_among(chart, demand.plan_without_samples().zip(lows), demand.plan(), options)
}

/// The runner for the first of these plans, which goes order by order from the masters' lowest
/// powers, if the chart and the method allow that. Otherwise the one for the plan with samples.
pub(super) fn runner_among(
    chart: &Arc<Chart>,
    by_orders: Option<(Plan, &Arc<[Valuation]>)>,
    sampled: Plan,
    options: &Options,
) -> (Plan, Box<dyn Runner>) {
    let (set, eps_max) = (options.context.instruction_set, options.goal.eps_max);
    let expanded = || {
        let (plan, lows) = by_orders.filter(|_| options.method == Method::Auto)?;
        Some((plan, expanded_runner(plan, set, &chart.expanded(lows, [plan.low, eps_max])?)))
    };
    expanded().unwrap_or_else(|| (sampled, runner(sampled, set, Some(chart), eps_max)))
}

impl Runners {
    /// The [`new_runner`] for these arguments.
    pub fn get(
        &mut self,
        chart: &Arc<Chart>,
        (demand, lows): (Demand, Option<&Arc<[Valuation]>>),
        options: &Options,
    ) -> (Plan, &mut dyn Runner) {
        let all = &mut self.0;
        let serves = |kept: &Kept| {
            kept.demand == demand && Arc::ptr_eq(&kept.chart, chart) && kept.lows.as_ref() == lows
        };
        match all.iter().rposition(serves) {
            Some(place) => all[place..].rotate_left(1),
            None => {
                let (plan, runner) = new_runner(chart, (demand, lows), options);
                all.push(Kept { chart: chart.clone(), demand, lows: lows.cloned(), plan, runner });
                let total =
                    |all: &[Kept]| all.iter().map(|k| bytes(&k.chart, k.plan)).sum::<usize>();
                while all.len() > MOST || all.len() > 1 && total(all) > MOST_BYTES {
                    all.remove(0);
                }
            }
        }
        let kept = all.last_mut().expect("the one just used");
        (kept.plan, &mut *kept.runner)
    }
}
