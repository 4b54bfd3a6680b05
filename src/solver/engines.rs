//! The engines that are kept for one chart, within a bound on their memory.

use super::chart::Chart;
use super::engine::{Engine, engine};
use super::options::Settings;
use crate::laurent::{Ladder, Plan};
use crate::series::most_nodes;
use std::sync::Arc;

/// Beyond this many engines, or about this many bytes, those that were idle longest are dropped.
const MOST: usize = 8;
const MOST_BYTES: usize = 24 << 20;

/// A ladder, a rung, and the depth of the nearest pole.
pub(super) type Request = (Ladder, usize, u32);

struct Kept {
    request: Request,
    bytes: usize,
    engine: Box<dyn Engine>,
}

/// In the order of their last use.
#[derive(Default)]
pub(super) struct Engines(Vec<Kept>);

/// A rough measure: most of an engine is the kinematic part of the matrices at the nodes of a step.
fn bytes(chart: &Chart, plan: Plan) -> usize {
    let numbers = chart.program.polynomials.len() + chart.program.slots.len();
    let doubles = 2 * plan.precision.bits().div_ceil(53) as usize;
    numbers * most_nodes(plan.tolerance) * doubles * size_of::<f64>()
}

impl Engines {
    pub fn get(
        &mut self,
        chart: &Arc<Chart>,
        request: Request,
        settings: &Settings,
    ) -> &mut dyn Engine {
        match self.0.iter().rposition(|kept| kept.request == request) {
            Some(place) => self.0[place..].rotate_left(1),
            None => {
                let plan = request.0.plan_within(request.1, request.2);
                let bytes = bytes(chart, plan);
                let total = |all: &[Kept]| all.iter().fold(bytes, |sum, kept| sum + kept.bytes);
                while self.0.len() == MOST || !self.0.is_empty() && total(&self.0) > MOST_BYTES {
                    self.0.remove(0);
                }
                self.0.push(Kept { request, bytes, engine: engine(chart, plan, settings) });
            }
        }
        &mut *self.0.last_mut().expect("the one just used").engine
    }
}
