//! The boundaries that transport starts from: the stated ones, and those that follow from them.

use crate::accuracy::tuning::MARGINS;
use crate::accuracy::{Floor, Goal, Laurent};
use crate::boundary::{Boundary, Expansion, Source, SourceKind, simple_point};
use crate::error::Result;
use crate::ibp::Allowance;
use crate::number::{Gaussian, Size, Wide};
use crate::route::{Crossings, Flowed, Log, Options, Problem, Regions, Workspace};
use crate::route::{from_boundaries, largest, vanishing};
use crate::system::Model;
use rug::Rational;
use std::sync::Arc;

/// A start of their own, which costs a few points, pays for this many or more.
const MANY_POINTS: u64 = 8;

/// What decides the boundaries beside the stated ones.
pub(super) struct Wishes<'a> {
    pub fixed: &'a [Option<Gaussian>],
    pub points: u64,
    pub may_flow: bool,
    pub has_anchors: bool,
}

/// The stated boundaries come first, and keep their numbers.
pub(super) fn usable(
    problem: &Problem,
    stated: &[Boundary],
    wishes: &Wishes,
) -> Result<Vec<Boundary>> {
    let (model, body, options) = (&problem.model, problem.body(), &problem.options);
    let are_many = wishes.points >= MANY_POINTS;
    let sliced = |old: &[Gaussian]| {
        on_slice(problem, old, wishes.fixed).filter(|_| are_many && !wishes.has_anchors)
    };
    if stated.is_empty() && wishes.may_flow {
        let at = simple_point(model)?;
        return Ok(vec![Flowed::boundary(sliced(&at).unwrap_or(at), None, options)]);
    }
    let (mut all, mut flow) = (stated.to_vec(), None);
    for boundary in stated.iter().filter(|boundary| boundary.source.kind() == SourceKind::Values) {
        let at = &boundary.point().0;
        if !vanishing(body.factors(), at).is_empty() {
            // Values on a singular point also stand for the solution that is regular there.
            all.push(Regions::regular(boundary, body.size()).into());
        } else if wishes.may_flow && are_many && flow.is_none() && falls_short(problem, boundary) {
            flow = Some(Flowed::boundary(at.clone(), Some(boundary), options));
        }
    }
    let has_values = |b: &Boundary| {
        wishes.fixed.iter().zip(&b.point().0).all(|(v, x)| v.as_ref().is_none_or(|v| v == x))
    };
    let cheapest = all
        .iter()
        .min_by_key(|boundary| boundary.source.kind())
        .filter(|_| !all.iter().any(has_values));
    if let Some((from, at)) = cheapest.and_then(|from| Some((from, sliced(&from.point().0)?))) {
        let (model, kind) = (model.clone(), from.source.kind());
        let options = Options { crossings: Crossings::Detour, ..options.clone() };
        all.push(Boundary::new(
            at.clone(),
            Transported { model, from: all.clone(), options, at, kind },
        ));
    }
    all.extend(flow);
    Ok(all)
}

/// Whether values lack, at their own point, what ordinary transport from them needs.
fn falls_short(problem: &Problem, boundary: &Boundary) -> bool {
    let goal = problem.options.goal.raised(MARGINS[1], problem.outputs.lost_orders);
    let Ok(own) = boundary.source.expand(&problem.model, goal.digits, goal.eps_max) else {
        return false;
    };
    // A master that is zero there says nothing about the digits.
    let lacks = |series: &Laurent| {
        series.unknown().is_some_and(|power| power <= goal.eps_max)
            || series.judge(goal.eps_max, Floor::at(Wide::of(f64::MAX))).bits < goal.bits()
    };
    problem.outputs.needed.iter().filter_map(|&j| own.series.get(j)).any(lacks)
}

/// A regular point near another that has the fixed values, so that those never move and can be
/// folded in. Only in the tube is it sure to be reached, and to lead on to the same sheet.
fn on_slice(
    problem: &Problem,
    old: &[Gaussian],
    fixed: &[Option<Gaussian>],
) -> Option<Vec<Gaussian>> {
    let pairs = old.iter().zip(fixed).filter_map(|(x, value)| Some((x.clone(), value.clone()?)));
    let (before, after): (Vec<_>, Vec<_>) = pairs.unzip();
    let tube = problem.tube.as_ref().filter(|_| !after.is_empty() && after.len() < old.len())?;
    // The free variables keep their proportion to the fixed ones, with a twist against accidents.
    let growth = (largest(&after) / largest(&before)).log2();
    let growth = if growth.is_finite() { growth.round() as i32 } else { 0 };
    let moved = |v: usize| old[v].scaled(&(Rational::from((67 + 2 * v, 64)) << growth));
    let at: Vec<_> = (0..old.len()).map(|v| fixed[v].clone().unwrap_or_else(|| moved(v))).collect();
    let rounded: Vec<_> = at.iter().map(Gaussian::to_c64).collect();
    (vanishing(problem.body().factors(), &at).is_empty() && tube.contains(&rounded)).then_some(at)
}

/// The values that a route from other boundaries gives.
struct Transported {
    model: Arc<Model>,
    from: Vec<Boundary>,
    options: Options,
    at: Vec<Gaussian>,
    kind: SourceKind,
}

impl Source for Transported {
    fn expand(&self, model: &Model, digits: u32, eps_max: i32) -> Result<Expansion> {
        let (goal, names) = (Goal { digits, eps_max }, &model.body()?.names);
        let (least, spared_powers) = (Some(self.options.least()), Vec::new());
        let options = Options {
            goal,
            least,
            spared_powers,
            lowest_powers: Vec::new(),
            ..self.options.clone()
        };
        let mut problem = Problem::new(&self.model, names.clone(), options, Allowance::UNLIMITED)?;
        problem.boundaries = self.from.clone();
        let answer = from_boundaries(
            (&problem, &mut Workspace::default()),
            &self.at,
            true,
            &mut Log::default(),
        )?;
        Ok(Expansion {
            at: self.at.clone(),
            flipped: answer.flipped,
            series: answer.into_series(names, goal)?,
        })
    }

    fn kind(&self) -> SourceKind {
        self.kind
    }
}
