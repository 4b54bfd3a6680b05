//! Choosing anchors from a sample of phase space, and computing them.
//!
//! They come in generations. Each is larger than the one before and a little less precise, and is
//! reached from it by shorter paths.

use super::anchors::AnchorSet;
use super::api::Solver;
use super::slice::{Slice, constants};
use crate::accuracy::tuning::{ANCHOR_DIGITS, GENERATION_DIGITS, MARGINS, START_DIGITS};
use crate::accuracy::{Goal, Laurent, exact_zeros};
use crate::boundary::{
    Boundary, Expansion, SourceKind, are_in_one_channel, simple_point, simple_point_among,
};
use crate::error::{Result, Status, bail, error};
use crate::ibp::Allowance;
use crate::number::{C64, Gaussian, Size, Wide};
use crate::route::{
    AnchorData, Flowed, Metric, Normalisation, Outputs, Problem, Rescaling, Target, largest,
};
use crate::system::Point;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// More anchors than this slow the search more than they shorten the paths.
const MOST_ANCHORS: usize = 8192;

/// The points of the sample that are looked at.
const MOST_POINTS: usize = 6 * MOST_ANCHORS;

/// The generations, whose sizes grow geometrically.
const GENERATIONS: u32 = 4;

/// The random points that show the lowest powers. They are beside the first anchors, which are far apart.
const PROBES: usize = 4;

/// The anchors that are computed at a time, since a result takes many times the room of an anchor.
const BATCH: usize = 128;

/// With so many terms in its equations a batch takes seconds, and is worth its room in the cache.
const MANY_TERMS: usize = 100_000;

/// Of the cached batches.
const VERSION: u32 = 2;

/// All masters at an anchor, the roots that are flipped there, and their digits.
type AnchorSolution = (Vec<Laurent>, u64, f64);

pub(super) struct Generations {
    /// For the wanted integrals, on the anchors' slice.
    solver: Solver,
    normalisation: Normalisation,
    /// The first few are spread over the whole sample.
    points: Vec<Vec<C64>>,
    /// The highest power that is stored, and for each master the powers by which it may end below that.
    through: i32,
    spared: Vec<i32>,
    /// The powers that each generation loses.
    loss: i32,
}

fn limbs(digits: u32) -> usize {
    (digits as usize + 4).div_ceil(15)
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Generations {
    pub fn new(solver: Solver, sample: &[Point]) -> Result<Self> {
        let (model, Goal { digits, eps_max }) = (solver.system.model(), solver.settings.goal());
        let outputs = |names| Outputs::new(model, (names, &[]), Allowance::UNLIMITED);
        let (body, wanted) = (model.body()?, outputs(solver.integrals()?)?);
        // Either each master has the powers that transport preserves, or each generation loses some.
        let (further, loss) = match wanted.further_powers(body) {
            Some(further) => (further, 0),
            None => {
                let loss = outputs(body.names.clone())?.lost_orders;
                (vec![wanted.lost_orders.max(loss); body.size()], loss)
            }
        };
        let most_further = further.iter().fold(0, |most, &powers| powers.max(most));
        let (through, spared) =
            (eps_max + most_further, further.iter().map(|own| most_further - own).collect());
        let (normalisation, mut points) = framed(sample, body.dimensions().is_some());
        if let Some(phase_space) = model.phase_space()? {
            points.retain(|x| phase_space.is_clearly_inside(x));
            if points.is_empty() {
                bail!(Argument, "no point of the sample lies inside the phase space of the cut");
            }
        }
        let points: Vec<_> = points.iter().map(Vec::as_slice).collect();
        let Some(first) = points.first() else {
            bail!(Limit, "the sample passes the range of doubles")
        };

        let orders = (through - solver.eps_min()?.min(through) + 1) as usize;
        let each = 8
            * (body.size() * orders * (2 * limbs(digits + ANCHOR_DIGITS) + 1)
                + 2 * first.len()
                + 2);
        let most = ((solver.settings.anchor_megabytes << 20) / each).min(MOST_ANCHORS);
        if most == 0 {
            bail!(Limit, "one anchor takes {each} bytes, more than anchor_megabytes allows");
        }
        let chosen =
            Metric::new(body.factors(), normalisation.constant, first).spread(&points, most);
        let points = chosen.into_iter().map(|k| points[k].to_vec()).collect();
        Ok(Generations { solver, normalisation, points, through, spared, loss })
    }

    /// The anchors. If the system `has_flow` for its boundary, that comes second. The lowest powers of the
    /// masters come last.
    pub fn run(mut self, has_flow: bool) -> Result<(AnchorData, Option<AnchorData>, Vec<i32>)> {
        let (digits, last) =
            (self.solver.digits(), if self.loss == 0 { GENERATIONS - 1 } else { 1 });
        let (through, loss) = (self.through, self.loss);
        let goal = |later: u32| Goal {
            digits: digits + ANCHOR_DIGITS + GENERATION_DIGITS * (GENERATIONS - 1) * later / last,
            eps_max: through + loss * later as i32,
        };
        let start = has_flow.then(|| self.flow(goal(last).raised(MARGINS[1] - MARGINS[0], loss)));
        let (start, mut data, mut most_digits) = (start.transpose()?.flatten(), None, u32::MAX);
        let mut lowest = self.lowest_powers(goal(last))?;
        for later in (0..=last).rev() {
            let goal = Goal { digits: most_digits.min(goal(later).digits), ..goal(later) };
            let mut solver = self.solver.for_masters(goal)?;
            let system = self.solver.system();
            let earlier = |data| {
                AnchorSet::new(
                    system,
                    Slice::default(),
                    AnchorData { digits: goal.digits, ..data },
                    None,
                    lowest.clone(),
                )
            };
            solver.change().anchors = data.map(earlier).transpose()?;
            solver.change().options.spared_powers.clone_from(&self.spared);
            solver.change().options.lowest_powers.clone_from(&lowest);
            let count =
                (self.points.len() as f64).powf(1.0 - f64::from(later) / f64::from(last + 1));
            let (own, reached) = self.compute(solver, count.round() as usize, has_flow)?;
            // A boundary of limited accuracy leaves fewer digits to spare.
            most_digits = (reached as u32).saturating_sub(GENERATION_DIGITS).max(digits);
            // An anchor that has come from a flow owes nothing to the generic point.
            for (power, lead) in lowest.iter_mut().zip(&own.leads) {
                *power = lead.map_or(*power, |lead| lead.min(*power));
            }
            data = Some(own);
        }
        Ok((data.expect("at least one generation"), start, lowest))
    }

    /// The first power of each master that is not zero at some random points, or at a boundary. An analytic
    /// function that vanishes there does so everywhere. The sample cannot tell that, since it may lie on a line
    /// of symmetry, and one point cannot, since a coefficient may be below the errors in one corner.
    /// There are none if transport does not reach those points with all digits.
    fn lowest_powers(&self, goal: Goal) -> Result<Vec<i32>> {
        let (mut solver, mut rng) =
            (self.solver.for_masters(goal)?, fastrand::Rng::with_seed(0x10));
        solver.change().may_flow = false;
        let (model, context) =
            (self.solver.system.model(), solver.settings.route_options().context);
        let phase_space = model.phase_space()?;
        let random = |near: &Vec<C64>| -> Vec<_> {
            let size = near.iter().map(|x| x.l1_norm()).fold(0.0, f64::max);
            let moved =
                |&x: &C64| if x == C64::ZERO { size.into() } else { x } * (1.1 + 0.3 * rng.f64());
            near.iter().map(moved).collect()
        };
        let points = self.points.iter().map(random);
        let points = points.filter(|x| phase_space.iter().all(|own| own.is_clearly_inside(x)));
        let points: Vec<_> =
            points.take(PROBES).map(|x| Point::from_doubles(&x)).collect::<Result<_>>()?;
        let mut lowest: Option<Vec<i32>> = None;
        for result in context.map(points.len(), |k| Ok(solver.clone().evaluation(&points[k])))? {
            match &result.failure {
                Some(cause) if cause.status() == Status::Cancelled => return Err(cause.clone()),
                None if result.digits >= f64::from(goal.digits) => {}
                _ => return Ok(Vec::new()),
            }
            let series = result.expansion().series;
            let zeros = exact_zeros(series.iter(), Wide::exp2(-goal.bits()));
            let own = series.iter().zip(zeros).map(|(series, zeros)| series.min + zeros as i32);
            let least =
                |(j, own): (usize, i32)| lowest.as_ref().map_or(own, |known| own.min(known[j]));
            lowest = Some(own.enumerate().map(least).collect());
        }
        let mut lowest = lowest.unwrap_or_default();
        for boundary in
            solver.settings.boundaries.iter().filter(|b| b.source.kind() == SourceKind::Values)
        {
            let Ok(expansion) = boundary.source.expand(model, goal.digits, goal.eps_max) else {
                continue;
            };
            for (power, series) in lowest.iter_mut().zip(&expansion.series) {
                *power = series.leading().map_or(*power, |first| first.0.min(*power));
            }
        }
        Ok(lowest)
    }

    /// Room for anchors of this goal, which serve the solver's own.
    fn room(&self, goal: Goal) -> Result<AnchorData> {
        let (body, low) =
            (self.solver.system.model().body()?, self.solver.eps_min()?.min(goal.eps_max));
        Ok(AnchorData {
            variables: self.solver.system.variables().to_vec(),
            masters: body.size(),
            fingerprint: body.fingerprint(),
            normalisation: self.normalisation,
            digits: self.solver.digits(),
            low,
            orders: (goal.eps_max - low + 1) as usize,
            limbs: limbs(goal.digits),
            leads: vec![None; body.size()],
            unknown: vec![Some(goal.eps_max + 1); body.size()],
            points: Vec::new(),
            flipped: Vec::new(),
            numbers: Vec::new(),
        })
    }

    /// Gives all generations one flow as their boundary, so that a hard point does not start another.
    /// The result holds it too, if doubles can.
    fn flow(&mut self, goal: Goal) -> Result<Option<AnchorData>> {
        let goal = Goal { digits: goal.digits.max(self.solver.digits() + START_DIGITS), ..goal };
        let (model, options) = (self.solver.system.model(), self.solver.settings.route_options());
        // A flow is cheapest at a Euclidean point, but only the tube is sure to lead from there to all others.
        let among = match Problem::has_tube(model)? {
            true => None,
            false => simple_point_among(model, &self.points)?,
        };
        // Within one channel a point that no path reaches is left out, since the others will cover it.
        // A cut integral has no prescriptions, so each side of a threshold needs a flow of its own.
        let may_flow = among.is_none()
            || model.phase_space()?.is_some()
            || !are_in_one_channel(model, &self.points)?;
        let flowed = |at| {
            Flowed::boundary(at, None, &options).source.expand(model, goal.digits, goal.eps_max)
        };
        let expansion = flowed(among.map_or_else(|| simple_point(model), Ok)?)?;
        // Paths through a projective tube cannot dodge singular points, and take hundreds of steps to reach
        // the sample. With large equations a second flow, among the sample, is far cheaper.
        let is_projective = Problem::tube_of(model)?.is_some_and(|tube| tube.is_projective);
        let near = match is_projective && model.body()?.terms() >= MANY_TERMS {
            true => simple_point_among(model, &self.points)?.map(flowed).transpose()?,
            false => None,
        };
        // A flow mostly has more digits than it was asked for.
        let mut start = self.room(goal.raised(MARGINS[1], 0))?;
        let expansions: Vec<_> = [expansion].into_iter().chain(near).collect();
        let is_held = expansions.iter().all(|Expansion { at, series, .. }| {
            start.add(&at.iter().map(Gaussian::to_c64).collect::<Vec<_>>(), series, 0)
        });
        let mut boundaries: Vec<_> = expansions.into_iter().map(Boundary::from).collect();
        boundaries.iter_mut().for_each(|boundary| boundary.agrees_with_flow = None);
        let settings = self.solver.change();
        (settings.boundaries, settings.may_flow) = (boundaries, may_flow);
        Ok(is_held.then_some(start))
    }

    /// Anchors at those of the first points that keep the least goal, and their median digits. If the
    /// boundary `is_flow`, the topology fixes them, so that the cache can let a later run resume.
    fn compute(&self, solver: Solver, count: usize, is_flow: bool) -> Result<(AnchorData, f64)> {
        let (model, settings) = (self.solver.system.model(), &solver.settings);
        let (body, goal, mut data) = (model.body()?, settings.goal(), self.room(settings.goal())?);
        let mut context = model.context.clone().threads(settings.threads);
        context.cache.take_if(|_| !is_flow || body.terms() < MANY_TERMS);
        data.numbers.reserve_exact(count * data.masters * data.stride());
        let idle = Mutex::new(Vec::new());
        let (mut reached, failures) = (Vec::new(), Mutex::new(Vec::new()));
        let task = (
            &model.family,
            &body.integrals,
            &self.points,
            &self.spared,
            self.solver.settings.goal(),
        );
        for (number, points) in self.points[..count].chunks(BATCH).enumerate() {
            let done = AtomicU64::new((number * BATCH) as u64);
            let solve = |k: usize| -> Result<Option<AnchorSolution>> {
                context.report("anchors", done.fetch_add(1, Ordering::Relaxed), count as u64)?;
                let (point, own) = (Point::from_doubles(&points[k])?, lock(&idle).pop());
                let mut own: Solver = own.unwrap_or_else(|| solver.clone());
                let result = own.evaluation(&point);
                lock(&idle).push(own);
                match result.failure.clone() {
                    Some(cause) if cause.status() == Status::Cancelled => Err(cause),
                    _ if result.digits >= f64::from(data.digits)
                        && result.series.iter().all(Option::is_some) =>
                    {
                        Ok(Some((result.expansion().series, result.flipped, result.digits)))
                    }
                    cause => {
                        lock(&failures).extend(cause.map(|cause| (number * BATCH + k, cause)));
                        Ok(None)
                    }
                }
            };
            let key = (task, settings.options.method as u8, goal, count, number);
            let batch =
                context.cached("anchors", VERSION, &key, || context.map(points.len(), solve))?;
            for (x, (series, flipped, digits)) in
                points.iter().zip(batch).filter_map(|(x, s)| Some((x, s?)))
            {
                reached.extend(data.add(x, &series, flipped).then_some(digits));
            }
        }
        reached.sort_by(f64::total_cmp);
        let Some(&median) = reached.get(reached.len() / 2) else {
            let first =
                lock(&failures).drain(..).min_by_key(|failure| failure.0).map(|first| first.1);
            let lack = || error!(Singular, "no point of the sample is regular and in range");
            return Err(first.unwrap_or_else(lack).within("no anchor could be made"));
        };
        Ok((data, median))
    }
}

/// The sample as doubles, scaled to where the anchors are kept.
fn framed(sample: &[Point], scales: bool) -> (Normalisation, Vec<Vec<C64>>) {
    let first = &sample[0].0;
    let shared = constants(sample.iter().map(|point| &point.0));
    let constant = (0..first.len()).fold(0, |mask, v| mask | u64::from(shared[v].is_some()) << v);
    let has_unit_norm =
        scales && (0..first.len()).all(|v| constant >> v & 1 == 0 || first[v].is_zero());
    let exponent =
        if scales && !has_unit_norm { Rescaling::moderating(largest(first)).exponent } else { 0 };
    let placed = sample.iter().step_by(sample.len().div_ceil(MOST_POINTS)).map(|point| {
        let size = largest(&point.0).log2();
        let exponent =
            if has_unit_norm && size.is_finite() { -size.round() as i32 } else { exponent };
        let x: Vec<_> =
            (0..first.len()).map(|v| Target::Exact(&point.0).scaled(v, exponent)).collect();
        let norm =
            if has_unit_norm { x.iter().map(|x| x.norm_sqr()).sum::<f64>().sqrt() } else { 1.0 };
        x.iter().map(|x| x / norm).collect::<Vec<_>>()
    });
    (
        Normalisation { constant, has_unit_norm, exponent },
        placed.filter(|x| x.iter().all(|x| x.is_finite())).collect(),
    )
}
