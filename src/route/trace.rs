//! The path to a point, in a form that can be drawn.

use super::boundaries::{no_boundary, ranked};
use super::leg::Leg;
use super::problem::Problem;
use super::rescaling::Target;
use crate::error::Result;
use crate::number::{C64, Gaussian};
use crate::path::{End, Far, Site, distance};

/// One straight line of a path, as a complex plane in which travel runs from 0 toward 1.
#[derive(Clone, Debug)]
pub(crate) struct Trace {
    /// The points at 0 and at 1.
    pub ends: [Vec<C64>; 2],
    /// The centres of Taylor steps along the path, and its end.
    pub steps: Vec<C64>,
    /// The singular points, each with the factor that vanishes there.
    pub singular: Vec<(C64, String)>,
}

/// The lines of the path from the nearest boundary to a point. A detour through the tube has two.
pub(crate) fn trace(problem: &Problem, point: &[Gaussian]) -> Result<Vec<Trace>> {
    let boundary = *ranked(problem, Target::Exact(point)).first().ok_or_else(no_boundary)?;
    let start = problem.first_start(boundary)?;
    let (mut leg, mut target, symbols) = (Leg::default(), Site::default(), problem.model.symbols());
    problem.place_near(&start, Target::Exact(point), &mut target);
    leg.plan(problem, [&start.site, &target], (problem.fixed, start.id), true)?;
    let mut traces: Vec<Trace> = Vec::new();
    for line in leg.path.lines() {
        let forward = |tau: C64| if line.origin == End::Start { tau } else { 1.0 - tau };
        let mut steps = vec![forward(line.vertices[0])];
        for side in line.vertices.windows(2) {
            let mut tau = side[0];
            while tau != side[1] && steps.len() < 10_000 {
                let share = 0.5 * line.clearance(tau) / distance(side[1] - tau);
                tau = if share < 1.0 { tau + share * (side[1] - tau) } else { side[1] };
                steps.push(forward(tau));
            }
        }
        if let Some(first) = traces.last_mut().filter(|_| line.far == Far::OtherEnd) {
            first.steps.extend(&steps[1..]);
            continue;
        }
        let mut ends = leg.path.ends(line, &start.site, &target).map(|site| site.rounded.clone());
        if line.origin == End::Target {
            ends.reverse();
        }
        let name = |k: usize| {
            problem.body().factors()[leg.chart().locus.components[k].source].display(&symbols)
        };
        traces.push(Trace {
            ends,
            steps,
            singular: line.roots.iter().map(|&(tau, k)| (forward(tau), name(k))).collect(),
        });
    }
    Ok(traces)
}
