//! The routes from a boundary that need local series: to a singular target, and across thresholds.

use super::answer::{Answer, Behaviour, Finite, Way, determined};
use super::directions::Directions;
use super::error_sample::{Mapped, Split};
use super::leg::Leg;
use super::limit::{Limits, pole_depth};
use super::log::Log;
use super::options::Crossings;
use super::problem::Problem;
use super::rescaling::{Rescaling, Target};
use super::run::{Route, rings};
use super::start::Start;
use super::thresholds::thresholds;
use crate::accuracy::{Effort, Estimates, leading};
use crate::algebra::{Fraction, Poly};
use crate::error::{Result, Status, bail, error};
use crate::laurent::{Demand, Plan};
use crate::number::Gaussian;
use crate::path::{Locus, Site};
use crate::series::local::{Germ, Rows};
use crate::stage::{LIMIT_ROWS, Local, Loss, Outline, Stage, StageKind, runner};
use crate::system::{Program, Role};
use rug::Complex;

/// The stages of a route to a limit that has poles of this depth.
fn outline(problem: &Problem, poles: i32) -> [Outline; 2] {
    let (masters, terms) = (problem.outputs.needed.len(), problem.body().terms());
    // A path to a matching point ends in ever shorter steps.
    let transport = Outline { steps: 12.0, ..Outline::new(StageKind::Transport, masters, terms) };
    [transport, Outline { poles, ..Outline::new(StageKind::Limit, masters, terms) }]
}

/// About the seconds of a limit, before anything is known of the point. The values and their error
/// sample go along two lines, and each loop is taken to bring a double pole.
pub(crate) fn limit_seconds(problem: &Problem) -> f64 {
    let loops = problem.model.loops.unwrap_or(1) as i32;
    let (stages, goal) = (outline(problem, 2 * loops), problem.options.goal);
    let Loss { bits, orders } = Loss::of(&stages);
    let low = -2 * loops - orders - problem.outputs.lost_orders;
    let plan = Demand::new(goal.raised(bits, 0), Effort::LEAST, low).plan();
    4.0 * stages.iter().map(|stage| stage.seconds(plan)).sum::<f64>()
}

/// The outputs at any point, from one of the problem's boundaries.
pub(super) fn by_series(
    problem: &Problem,
    boundary: usize,
    point: &[Gaussian],
    log: &mut Log,
) -> Result<Answer> {
    let (goal, outputs) = (problem.options.goal, &problem.outputs);
    let (is_limit, count) = (!problem.surfaces(point).is_empty(), outputs.names.len());
    let (mut limits, mut poles) = (Limits::new(goal, count), None);
    let (_, answer) = log.refine(goal, Effort::LEAST, |log, effort| {
        // The lines need the start's place, and its values need the depth of their poles.
        let loss = |poles: i32| Loss::of(&outline(problem, poles + effort.orders));
        let start = |Loss { bits, orders }| problem.start(boundary, bits + effort.margin(), orders);
        let (mut near, mut target) = (start(loss(poles.unwrap_or(0)))?, Site::default());
        let mut by = problem.place_near(&near, Target::Exact(point), &mut target);
        let mut germ = None;
        if is_limit && poles.is_none() {
            let (first, contact) = germs(problem, &near, &target).next().ok_or_else(no_line)??;
            let depth =
                *poles.insert(pole_depth(&first, &problem.body().names, &problem.options, log)?);
            let earlier = std::mem::replace(&mut near, start(loss(depth))?);
            by = problem.place_near(&near, Target::Exact(point), &mut target);
            germ = (earlier.site.rounded == near.site.rounded).then_some(Ok((first, contact)));
        }
        let loss = loss(poles.unwrap_or(0));
        let split = Split::new(&near.series, &outputs.needed, problem.through() + loss.orders);
        let plan = split.plan(demand(problem, &near, &split, loss, *effort));
        let approach = Approach { problem, start: &near, split: &split, plan, target: &target };
        let (mut mapped, directional) = match is_limit {
            true => {
                let later = germs(problem, &near, &target).skip(usize::from(germ.is_some()));
                approach.limit(germ.into_iter().chain(later), log)?
            }
            false => (approach.run(None, log)?, Vec::new()),
        };
        let rows = &mut mapped.rows;
        rows.clear_leading_noise();
        if let Some(dimensions) = outputs.dimensions.as_ref().filter(|_| by != Rescaling::ONE) {
            let each = (&dimensions[..], if is_limit { LIMIT_ROWS } else { 1 });
            let mut implied = Estimates { errors: mapped.implied, ..rows.clone() };
            by.undo(rows, each, &mut Vec::new());
            by.undo(&mut implied, each, &mut Vec::new());
            mapped.implied = implied.errors;
        }
        let (verdict, integrals) = if is_limit {
            limits.judge(rows, &directional, split.is_short)
        } else {
            (0..count).for_each(|i| rows.floors[i].beyond = leading(rows.row(i, i32::MAX)));
            // The powers that a higher effort adds are a guess, which the boundary need not have.
            let is_short = near.orders.known.iter().any(|&power| power < goal.eps_max);
            let known = |i: usize| determined(rows, &[i], goal, is_short);
            let finite = |i| Behaviour::Finite(Finite::new(rows, &[i], known(i), known(i)));
            (rows.judge((0..count).map(|i| (i, goal.eps_max))), (0..count).map(finite).collect())
        };
        let answer = Answer {
            way: Way::Boundary(boundary),
            integrals,
            flipped: mapped.flipped,
            confirmed_bits: verdict.confirmed_bits,
        };
        Ok((split.blame(&mapped, verdict), answer))
    })?;
    Ok(answer)
}

fn no_line() -> crate::Error {
    error!(Singular, "no line leaves the singular surfaces through this point")
}

fn demand(problem: &Problem, start: &Start, split: &Split, loss: Loss, effort: Effort) -> Demand {
    let roles = vec![Role::Moving; start.site.rounded.len()];
    let locus = Locus::new(&Program::of_factors(problem.body().factors(), &roles));
    let mixed = locus.components.iter().any(|component| component.parts.len() > 1);
    let depth = if locus.vanishing(&start.site).is_some() { 0 } else { locus.depth(&start.site) };
    // The errors of a master may begin below all that the values reach.
    let errors = split.low().map(|low| low - problem.outputs.lost_orders);
    let low =
        errors.filter(|_| split.is_short).map_or(start.orders.low, |low| low.min(start.orders.low));
    let demand = Demand::new(problem.options.goal.raised(loss.bits, 0), effort, low - loss.orders);
    Demand { mixed, depth, avoids_doubles: true, ..demand }
}

/// The equations along one line after another toward a singular target, each with the sum of the
/// orders to which the singular factors vanish on it.
fn germs(
    problem: &Problem,
    start: &Start,
    target: &Site,
) -> impl Iterator<Item = Result<(Germ, usize)>> {
    let target = target.coordinates();
    let back = start.site.coordinates().iter().zip(&target).map(|(a, b)| a - b).collect();
    let surfaces: Vec<&Poly> = problem.surfaces(&target);
    let directions = Directions { target, surfaces, back, has_tube: problem.tube.is_some() };
    let one = Fraction::constant(directions.target.len() + 1, 1);
    let masters: Vec<_> = problem.outputs.masters.iter().map(|&j| vec![(j, one.clone())]).collect();
    (u32::from(problem.options.is_check)..6).filter_map(move |number| {
        let line = directions.line(number);
        let contact = directions.contact(&line)?;
        let rows = match &problem.outputs.combinations {
            Some(combinations) => Rows { factors: &combinations.factors, rows: &combinations.rows },
            None => Rows { factors: &[], rows: &masters },
        };
        Some(Germ::new(problem.body().equations(), line, Some(rows)).map(|germ| (germ, contact)))
    })
}

/// One attempt's way from a start to a target.
struct Approach<'a> {
    problem: &'a Problem,
    start: &'a Start,
    split: &'a Split<'a>,
    plan: Plan,
    target: &'a Site,
}

impl Approach<'_> {
    /// The rows of the limit, and the integrals for which two directions disagree.
    fn limit(
        &self,
        mut germs: impl Iterator<Item = Result<(Germ, usize)>>,
        log: &mut Log,
    ) -> Result<(Mapped, Vec<usize>)> {
        let (germ, contact) = germs.next().ok_or_else(no_line)??;
        let mut first = self.run(Some(&germ), log)?;
        // Only across one smooth surface is the limit sure not to depend on the direction.
        if contact <= 1 || self.target.rounded.len() == 1 {
            return Ok((first, Vec::new()));
        }
        let mut others = germs.map(|germ| self.run(Some(&germ?.0), log));
        let Some(second) =
            others.find(|run| !run.as_ref().is_err_and(|e| e.status() == Status::Branch))
        else {
            bail!(
                Branch,
                "undeclared branch points meet at this point, so its limit cannot be checked"
            );
        };
        let (second, rows) = (second?, &mut first.rows);
        // The terms that must vanish do so on both lines if their generic sum does.
        let phase = Complex::with_val(53, (0.6, 0.8));
        for (k, implied) in first.implied.iter_mut().enumerate() {
            *implied = *implied + second.implied[k];
            if k / rows.orders % 2 == 1 {
                rows.values[k] += &second.rows.values[k] * &phase;
                rows.errors[k] = rows.errors[k] + second.rows.errors[k];
            }
        }
        let high = self.problem.options.goal.eps_max;
        let differs = |&i: &usize| !rows.absorb(&second.rows, LIMIT_ROWS * i, high);
        let directional = (0..self.problem.outputs.names.len()).filter(differs).collect();
        Ok((first, directional))
    }

    /// The route to the target, or along a germ to its limit there. Each undeclared singular point
    /// on the way is also passed on its other side.
    fn run(&self, germ: Option<&Germ>, log: &mut Log) -> Result<Mapped> {
        let (problem, eps, names) =
            (self.problem, rings(self.plan), &self.problem.body().names[..]);
        let (options, limit) = (&problem.options, germ.map(|germ| (germ, germ.frame(&eps, 0.0))));
        let end =
            limit.as_ref().map_or_else(|| self.target.coordinates(), |(g, f)| g.matching_point(f));
        let thresholds = match options.crossings {
            Crossings::Expansion => {
                thresholds(problem, [&self.start.site.coordinates(), &end], &eps)?
            }
            Crossings::Detour => Vec::new(),
        };
        let sides = thresholds
            .iter()
            .flat_map(|t| [&t.frame.tau, &t.frame.opposite].map(|tau| t.germ.curve().at(tau)));
        let mut sites: Vec<_> = sides.chain([end]).map(Site::exactly).collect();
        sites.insert(0, self.start.site.clone());
        let ends = |k: usize| [&sites[2 * k], &sites[2 * k + 1]];
        let mut legs: Vec<Leg> = (0..=thresholds.len()).map(|_| Leg::default()).collect();
        for (k, leg) in legs.iter_mut().enumerate() {
            leg.plan(problem, ends(k), (0, 0), false)?;
        }

        let mut runner =
            runner(self.plan, options.context.instruction_set, None, options.goal.eps_max);
        let mut run = |legs: &[Leg], other_side: Option<usize>| {
            let mut stages = vec![legs[0].stage(problem, ends(0))];
            for (k, threshold) in thresholds.iter().enumerate() {
                let local = Local { germ: &threshold.germ, frame: &threshold.frame, names };
                let side = threshold.side.unwrap_or(if other_side == Some(k) { -1.0 } else { 1.0 });
                stages.extend([Stage::Cross(local, side), legs[k + 1].stage(problem, ends(k + 1))]);
            }
            let masters = problem.outputs.fitted().filter(|_| limit.is_none());
            stages.extend(match &limit {
                Some((germ, frame)) => Some(Stage::Limit(Local { germ, frame, names }, false)),
                None if masters.is_some() => None,
                None => Some(Stage::Combine(legs[thresholds.len()].chart(), self.target)),
            });
            let route =
                Route { stages: &stages, masters, plan: self.plan, high: self.plan.highest() };
            self.split.run((&route, &mut *runner), self.start.flipped, options, log)
        };
        let mut mapped = run(&legs, None)?;
        let mut agrees = |other: Mapped| {
            let mut rows = 0..other.rows.rows();
            other.flipped == mapped.flipped
                && rows.all(|row| mapped.rows.absorb(&other.rows, row, options.goal.eps_max))
        };
        for (k, threshold) in thresholds.iter().enumerate().filter(|(_, t)| t.side.is_none()) {
            if !agrees(run(&legs, Some(k))?) {
                return Err(problem.undeclared(threshold.factor));
            }
        }
        for k in 0..legs.len() {
            for crossing in legs[k].undeclared().collect::<Vec<_>>() {
                legs[k].flip(Some(crossing));
                if !agrees(run(&legs, None)?) {
                    return Err(legs[k].refusal(problem, crossing));
                }
                legs[k].flip(None);
            }
        }
        Ok(mapped)
    }
}
