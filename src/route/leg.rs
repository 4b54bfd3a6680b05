//! The path between two regular points, with the chart in which it is travelled.

use super::problem::Problem;
use crate::error::{Error, Result, Retry, Status, bail, error};
use crate::path::{Crossing, Far, Line, Path, Site, prescribed_path, round_crossings};
use crate::series::Method;
use crate::stage::{Chart, ChartKey, Passage, Stage};
use crate::system::Form;
use std::sync::Arc;

/// It is planned again and again in the same room, for one problem.
#[derive(Default)]
pub(crate) struct Leg {
    pub path: Path,
    spare: Path,
    crossings: Vec<Crossing>,
    /// The charts that it has used, the present one last. They spare the threads a shared lock.
    charts: Vec<(ChartKey, Arc<Chart>)>,
}

/// The variables that may be folded into the equations, and a number for their values.
pub(super) type Foldable = (u64, u64);

impl Leg {
    /// Finds a path, moving as few variables as the tube allows.
    pub fn plan(
        &mut self,
        problem: &Problem,
        ends @ [start, target]: [&Site; 2],
        (foldable, values): Foldable,
        is_whole_route: bool,
    ) -> Result<()> {
        let mask = |has: &dyn Fn(usize) -> bool| {
            (0..start.rounded.len()).fold(0, |mask, v| mask | u64::from(has(v)) << v)
        };
        let moving = mask(&|v| !target.shares(start, v));
        let folded = foldable & !moving & mask(&|v| start.rounded[v].im == 0.0);
        let key = ChartKey {
            moving,
            folded,
            start: if folded == 0 { 0 } else { values },
            is_whole_route,
        };
        let all = ChartKey { moving: mask(&|_| true), folded: 0, start: 0, is_whole_route };
        match self.plan_in(problem, key, ends) {
            Err(cause)
                if cause.status() == Status::Branch && key != all && problem.tube.is_some() =>
            {
                self.plan_in(problem, all, ends)
            }
            planned => planned,
        }
    }

    fn enter(&mut self, problem: &Problem, key: ChartKey, start: &Site) -> Result<()> {
        if let Some(place) = self.charts.iter().rposition(|known| known.0 == key) {
            self.charts[place..].rotate_left(1);
            return Ok(());
        }
        let (outputs, options) = (&problem.outputs, &problem.options);
        // Beyond 100 digits the rules of collocation grow too large, and Taylor series take over.
        let by_orders = key.is_whole_route
            && matches!(problem.body().form, Form::Dlog(..))
            && outputs.combinations.is_none()
            && options.method != Method::Taylor
            && options.goal.digits <= 100;
        // A program of matrices adds the masters that it needs, but one of letters does not.
        let masters =
            if key.is_whole_route && !by_orders { &outputs.masters } else { &outputs.needed };
        let (equations, wanted) = (
            (problem.body(), problem.tube.as_ref()),
            (&masters[..], &outputs.spared[..], outputs.combinations.as_ref()),
        );
        let chart =
            problem.charts.get(key, || Ok(Chart::new(equations, wanted, key, start, by_orders)))?;
        self.charts.drain(..self.charts.len().saturating_sub(15));
        self.charts.push((key, chart));
        Ok(())
    }

    fn plan_in(&mut self, problem: &Problem, key: ChartKey, ends: [&Site; 2]) -> Result<()> {
        let [start, target] = ends;
        self.enter(problem, key, start)?;
        let chart = &self.charts[self.charts.len() - 1].1;
        let (locus, path) = (&chart.locus, &mut self.path);
        let has_pole = |poles: &(_, crate::path::Locus)| poles.1.vanishing(target).is_some();
        let factor = locus.vanishing(target);
        if factor.is_some() || key.is_whole_route && chart.combinations.iter().any(has_pole) {
            return Err(singular(problem, "point", factor).mended_by(Retry::SeriesAtTarget));
        }
        if let Some(factor) = locus.vanishing(start).filter(|_| !locus.is_open) {
            return Err(singular(problem, "boundary", Some(factor)).mended_by(Retry::SeriesAtStart));
        }
        self.crossings.clear();
        if key.moving == 0 {
            path.rest();
        } else if let Some(tube) = &problem.tube {
            // Outside the tube only the straight segment is sure to stay on the sheet.
            let is_inside = tube.holds([&start.rounded, &target.rounded])?;
            let directions = if is_inside { &chart.directions[..] } else { &[] };
            path.through_tube(locus, directions, ends, &mut self.spare)?;
        } else {
            if problem
                .phase_space
                .iter()
                .any(|own| !own.admits_path([&start.rounded, &target.rounded]))
            {
                bail!(Branch, "the path to this point leaves the phase space of the cut");
            }
            prescribed_path(path, locus, &problem.model.prescriptions, ends, &mut self.crossings)?;
            // A cut integral may go as |x|^(a + bε) there. In the low orders both sides then agree, and are wrong.
            if problem.phase_space.is_some()
                && self.crossings.iter().any(|crossing| crossing.side.is_none())
            {
                bail!(
                    Branch,
                    "the path to this point passes a singular point within the phase space of the cut"
                );
            }
            round_crossings(path, &self.crossings, None);
        }
        Ok(())
    }

    pub fn chart(&self) -> &Arc<Chart> {
        &self.charts.last().expect("a leg that is planned").1
    }

    pub fn stage<'a>(&'a self, problem: &Problem, ends: [&'a Site; 2]) -> Stage<'a> {
        let method = problem.options.method;
        Stage::Transport(Passage { chart: self.chart(), path: &self.path, ends, method })
    }

    /// The singular points on the way for which nothing prescribes a side.
    pub fn undeclared(&self) -> impl Iterator<Item = usize> {
        (0..self.crossings.len()).filter(|&c| self.crossings[c].side.is_none())
    }

    /// Passes this undeclared point on its other side, and all others on their first.
    pub fn flip(&mut self, crossing: Option<usize>) {
        round_crossings(&mut self.path, &self.crossings, crossing);
    }

    /// The refusal if the two sides of that point differ.
    pub fn refusal(&self, problem: &Problem, crossing: usize) -> Error {
        let component = &self.chart().locus.components[self.crossings[crossing].component];
        problem.undeclared(&problem.body().factors()[component.source])
    }

    /// Its [`Leg::cost`] in real steps. One through complex kinematics takes twice as long.
    pub fn real_steps(&self) -> f64 {
        let is_bent = |line: &Line| line.far == Far::Waypoint || line.vertices.len() > 2;
        self.cost() * if self.path.lines().iter().any(is_bent) { 2.0 } else { 1.0 }
    }

    /// The steps of the straight segment between two other ends in the present chart, unless it is blocked.
    pub fn straight_steps(&mut self, [start, target]: [&Site; 2]) -> Option<f64> {
        let chart = &self.charts.last()?.1;
        self.spare.straight(&chart.locus, start, target).ok()?;
        (!self.spare.is_blocked()).then(|| self.spare.cost())
    }

    /// About the steps that it takes, with its checks of undeclared points.
    pub fn cost(&self) -> f64 {
        self.path.cost() * (1 + self.undeclared().count()) as f64
    }
}

fn singular(problem: &Problem, what: &str, factor: Option<usize>) -> Error {
    let show = |factor: usize| problem.body().factors()[factor].display(&problem.model.symbols());
    let place = factor.map(|factor| format!(": {} = 0", crate::spelling::excerpt(&show(factor))));
    error!(Singular, "the {what} is a singular point of the equations{}", place.unwrap_or_default())
}
