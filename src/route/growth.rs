//! The bits that transport will lose near a singular surface, foreseen before it runs.
//!
//! At the distance δ from a surface errors grow like `δ^−k`, by singular solutions and by terms of
//! the equations that cancel. The integrals themselves mostly stay finite. The power k is measured
//! once for each surface, on the errors of a generic solution along a generic line.

use super::error_sample::generic;
use super::leg::Leg;
use super::log::Log;
use super::options::Options;
use super::problem::Problem;
use super::run::Route;
use super::runners::runner_among;
use crate::accuracy::tuning::NEAR_BITS;
use crate::accuracy::{Effort, Estimates, Goal};
use crate::error::Result;
use crate::laurent::{Demand, phase};
use crate::number::{C64, Size, Wide};
use crate::path::{End, Path, Site, distance};
use crate::stage::{Chart, Initial, Passage, Stage, Values};
use rug::Complex;
use std::sync::Arc;

/// `−log₂` of the distances at which the generic solution starts and is measured, in units of the
/// gap to the next singular point. At the second, the most singular term has taken over.
const DISTANCES: [i32; 3] = [4, 9, 13];

/// The bits that a planned leg loses.
pub(super) fn foreseen_loss(problem: &Problem, leg: &Leg, ends: [&Site; 2]) -> f64 {
    let (chart, mut loss) = (leg.chart(), 0f64);
    for line in leg.path.lines() {
        let near = line.roots.iter().filter(|root| distance(root.0) < (-NEAR_BITS).exp2());
        for &(root, component) in near {
            if line.origin == End::Target && chart.couplings.is_none() {
                let measure = || power(problem, chart, component).unwrap_or(0.0);
                loss =
                    loss.max(-distance(root).log2() * chart.growth[component].get_or_init(measure));
            }
            // An end that is very near a singular point must be told from it.
            if distance(root) < 1e-12 {
                loss = ends.iter().map(|end| chart.locus.cancelled_bits(end)).fold(loss, f64::max);
            }
        }
    }
    loss
}

/// The power k of one surface. Half a power is left out: at a threshold the integrals have it too.
fn power(problem: &Problem, chart: &Arc<Chart>, component: usize) -> Result<f64> {
    let (roles, mut path) = (&chart.program.roles, Path::default());
    let site = |x: &dyn Fn(usize) -> C64| {
        let mut site = Site::default();
        site.set(&(0..roles.len()).map(x).collect::<Vec<_>>(), C64::ONE);
        site
    };
    let moves = |v: usize| roles[v] == crate::system::Role::Moving;
    let [a, b] = [0, 1].map(|end| site(&|v| phase(v, end * usize::from(moves(v)))));
    path.straight(&chart.locus, &a, &b)?;
    let line = &path.lines()[0];
    let Some(&(root, _)) = line.roots.iter().find(|root| root.1 == component) else {
        return Ok(0.0);
    };
    let gaps = line.roots.iter().map(|other| distance(other.0 - root));
    let gap = gaps.filter(|&gap| gap > 1e-6 * distance(root)).fold(distance(root), f64::min);
    let origin = path.ends(line, &a, &b)[0];
    let [start, near, nearer] = DISTANCES.map(|bits| {
        site(&|v| origin.rounded[v] + line.direction[v] * (root + gap * 0.5f64.powi(bits)))
    });

    let goal = Goal { digits: 4, eps_max: 0 };
    let options = Options::new(goal, &problem.options.context);
    let demand = Demand::new(goal, Effort::LEAST, -problem.outputs.lost_orders);
    // Only rounding is measured.
    let plan =
        Demand { avoids_doubles: true, mixed: chart.is_mixed(), ..demand }.plan().to_last_bit();
    let lows = problem.body().valuations(&vec![Some(0); problem.body().size()])?.into();
    let (plan, mut runner) =
        runner_among(chart, Some((plan.without_samples(), &lows)), plan, &options);
    let (series, masters) = (generic(problem.body().size()), &chart.program.masters[..]);
    let values = Values::Series(&series, None);
    let initial = Initial { values, masters, through: 0, flipped: 0, is_error_sample: true };
    let mut errors = |end: &Site| -> Result<Vec<Wide>> {
        path.straight(&chart.locus, &start, end)?;
        let passage =
            Passage { chart, path: &path, ends: [&start, end], method: problem.options.method };
        let stages =
            [Stage::Sample(initial), Stage::Transport(passage), Stage::Combine(chart, end)];
        let (masters, mut out) = (problem.outputs.fitted(), Estimates::<Complex>::default());
        let stages = &stages[..if masters.is_some() { 2 } else { 3 }];
        Route { stages, masters, plan, high: 0 }.run(
            &mut *runner,
            &options,
            &mut Log::default(),
            &mut out,
        )?;
        Ok((0..out.rows()).map(|i| out.row(i, 0).fold(Wide::ZERO, |a, b| a.max(b.error))).collect())
    };
    let ratios = errors(&near)?.into_iter().zip(errors(&nearer)?).map(|(a, b)| (b / a).log2());
    let growth = ratios.filter(|bits| bits.is_finite()).fold(0.0, f64::max);
    Ok((growth / f64::from(DISTANCES[2] - DISTANCES[1]) + 0.25).floor())
}
