//! The runners that one solver keeps, within a bound on their memory.

use super::options::Options;
use crate::laurent::{Demand, Plan};
use crate::series::most_nodes;
use crate::stage::{Chart, Runner, runner};
use std::sync::Arc;

/// Beyond this many runners, or about this many bytes, those that were idle longest are dropped.
const MOST: usize = 24;
const MOST_BYTES: usize = 24 << 20;

struct Kept {
    chart: Arc<Chart>,
    demand: Demand,
    plan: Plan,
    runner: Box<dyn Runner>,
}

/// In the order of their last use.
#[derive(Default)]
pub(super) struct Runners(Vec<Kept>);

/// A rough measure: most of a runner is the kinematic part of the matrices at the nodes of a step.
fn bytes(chart: &Chart, plan: Plan) -> usize {
    let numbers = chart.program.polynomials.len() + chart.program.slots.len();
    let doubles = 2 * plan.precision.bits().div_ceil(53) as usize;
    numbers * most_nodes(plan.tolerance) * doubles * size_of::<f64>()
}

impl Runners {
    pub fn get(
        &mut self,
        chart: &Arc<Chart>,
        demand: Demand,
        options: &Options,
    ) -> (Plan, &mut dyn Runner) {
        let all = &mut self.0;
        match all.iter().rposition(|kept| kept.demand == demand && Arc::ptr_eq(&kept.chart, chart))
        {
            Some(place) => all[place..].rotate_left(1),
            None => {
                let plan = demand.plan();
                let total =
                    |all: &[Kept]| all.iter().map(|k| bytes(&k.chart, k.plan)).sum::<usize>();
                while all.len() == MOST
                    || !all.is_empty() && total(all) + bytes(chart, plan) > MOST_BYTES
                {
                    all.remove(0);
                }
                let runner =
                    runner(plan, options.instruction_set, Some(chart), options.goal.eps_max);
                all.push(Kept { chart: chart.clone(), demand, plan, runner });
            }
        }
        let kept = all.last_mut().expect("the one just used");
        (kept.plan, &mut *kept.runner)
    }
}
