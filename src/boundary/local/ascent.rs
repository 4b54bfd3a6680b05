//! Ever more digits and orders, until the outputs of a linear map keep their promise.

use super::{Lanes, Scale, doubt, tidied};
use crate::context::Context;
use crate::error::{Result, Status};
use crate::laurent::{Circle, Ladder, Laurent, Plan, Samples, trim};
use crate::number::{C64, InstructionSet, LANES, Limbs, Multiple, Precision, Size, Tier, Wide};
use crate::series::out_of_range;
use rug::{Complex, Float};
use std::f64::consts::LOG2_10;
use std::sync::Arc;

const ATTEMPTS: usize = 10;

#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub digits: u32,
    pub eps_max: i32,
    pub instruction_set: InstructionSet,
    pub context: &'a Context,
}

/// What a map is applied to.
#[derive(Default)]
pub(crate) struct Input {
    /// Empty if [`Map::values`] gives the input at any ε.
    pub series: Vec<Laurent>,
    /// A draw of further errors, which are correlated; empty if there are none.
    pub doubts: Vec<Laurent>,
    /// Whether those include orders that were asked for but are not known.
    pub is_short: bool,
    /// The roots that are not on their principal branch at the matching point.
    pub flipped: u64,
}

/// What a map is expected to do to its input.
#[derive(Clone, Copy)]
pub(crate) struct Traits {
    /// The bits that it loses.
    pub margin: u32,
    /// The depth of its poles in ε, and whether they might be deeper.
    pub poles: i32,
    pub is_guess: bool,
    /// The lowest power of an input that is given by its values.
    pub low: i32,
    /// Whether singular points move with ε.
    pub is_mixed: bool,
}

/// A linear map of functions of ε.
pub(crate) trait Map: Sync {
    /// The matching points, which depend on how large ε is.
    type Place;

    fn traits(&self) -> Traits;
    fn place(&self, eps: &[C64]) -> Self::Place;
    /// The input to these digits and through this power, or as near to that as can be.
    fn input(&self, place: &Self::Place, digits: u32, eps_max: i32) -> Result<Input>;
    /// The input at one ε and to its precision, if it has no series.
    fn values(&self, _eps: &Complex) -> Result<Vec<Complex>> {
        Ok(Vec::new())
    }
    /// The largest `|b log x|` among the powers `x^(bε)` by which it multiplies an error.
    fn logarithm(&self, _place: &Self::Place) -> f64 {
        0.0
    }
    fn apply<T: Tier>(
        &self,
        place: (&Self::Place, u64),
        lanes: &Lanes<T>,
        input: Samples<T>,
    ) -> Result<Samples<T>>;
    /// The bits by which these outputs miss what is asked; not positive if they are good.
    fn missed(&self, outputs: &[Laurent], request: &Request) -> f64;
}

/// The best attempt.
pub(crate) struct Outcome<P> {
    pub place: P,
    /// Those of the input.
    pub flipped: u64,
    pub is_short: bool,
    /// They go beyond the power asked for, with growing errors.
    pub outputs: Vec<Laurent>,
    /// What has become of the input's doubts, with the errors of the outputs but for those.
    pub doubts: Vec<Laurent>,
}

impl<P> Outcome<P> {
    /// Outputs that are masters, as far as they are asked for and the input determines them. They
    /// start without exact zeros, since a bare system takes its lowest power from them.
    pub fn known(&self, masters: &[Laurent], request: &Request) -> Vec<Laurent> {
        let (typical, eps_max) = (Scale::of_all(masters), request.eps_max);
        let known = |series: &Laurent| {
            let lost = typical.first_lost(series, eps_max).filter(|_| self.is_short);
            tidied(series, lost.map_or(eps_max, |power| power - 1))
        };
        let mut known: Vec<_> = masters.iter().map(known).collect();
        trim(&mut known, Wide::exp2(-f64::from(request.digits) * LOG2_10));
        known
    }
}

/// The fitted outputs for a list of series, or without one for the map's own values.
fn run_on<M: Map, T: Tier>(
    tier: T,
    (map, place, request): (&M, (&M::Place, u64), &Request),
    (plan, series, is_draw): (Plan, &[Laurent], bool),
) -> Result<Vec<Laurent>> {
    let (circle, logarithm) = (Arc::new(Circle::new(&tier, plan)), map.logarithm(place.0));
    let lanes = Lanes { circle, context: request.context, is_draw, logarithm };
    let samples = match series {
        [] => lanes.sample(&|eps| map.values(eps))?,
        _ if series.iter().all(Laurent::fits::<T::Size>) => {
            lanes.circle.sample_series(series, i32::MAX)
        }
        _ => return Err(out_of_range()),
    };
    Ok(lanes.fit(map.apply(place, &lanes, samples)?))
}

/// Plain doubles never leave room for what a local solution loses, so they are not compiled.
fn run<M: Map>(
    task: (&M, (&M::Place, u64), &Request),
    plan: Plan,
    series: &[Laurent],
    is_draw: bool,
) -> Result<Vec<Laurent>> {
    let (set, work) = (task.2.instruction_set, (plan, series, is_draw));
    let outputs = match plan.precision {
        Precision::Limbs(..=2) => run_on(Limbs::<2>::new(set), task, work),
        Precision::Limbs(3) => run_on(Limbs::<3>::new(set), task, work),
        Precision::Limbs(4) => run_on(Limbs::<4>::new(set), task, work),
        Precision::Limbs(_) => run_on(Limbs::<6>::new(set), task, work),
        Precision::Multiple(bits) => return run_on(Multiple::new(bits, set), task, work),
    }?;
    let is_finite = outputs.iter().flat_map(|series| &series.errors).all(Float::is_finite);
    if is_finite { Ok(outputs) } else { Err(out_of_range()) }
}

/// The lowest power at which a series is not noise, or not known.
fn lowest(series: &Laurent) -> Option<i32> {
    let first = series.sizes().find(|(_, size, error)| size > error);
    first.map(|term| term.0).or((!series.complete).then(|| series.max() + 1))
}

/// Values of ε all round the circle of this radius, and round the one twice as wide.
fn rings(log2_radius: f64) -> Vec<C64> {
    let point = |k: u32| C64::cis(0.2 + f64::from(k)) * (log2_radius + f64::from(k / 19)).exp2();
    (0..38).map(point).collect()
}

/// The outputs for a generic input that does not depend on ε, to a few digits and through ε⁰.
/// They show how deep the map's poles are.
pub(crate) fn probe<M: Map>(map: &M, inputs: usize, request: &Request) -> Result<Vec<Laurent>> {
    let mixed = map.traits().is_mixed;
    let plan =
        Ladder { digits: 8, low: -8, high: 0, mixed, wide: false, is_delicate: true }.plan(0);
    let place = map.place(&rings(plan.log2_radius));
    match run((map, (&place, 0), request), plan, &doubt::generic(inputs), false) {
        Err(cause) if cause == out_of_range() => Ok(Vec::new()),
        outputs => outputs,
    }
}

fn attempt<M: Map>(
    map: &M,
    request: &Request,
    traits: Traits,
    wide: bool,
) -> Result<Outcome<M::Place>> {
    let Traits { margin, poles, is_mixed: mixed, .. } = traits;
    let digits = request.digits + (f64::from(margin) / LOG2_10) as u32;
    let through = request.eps_max + poles;
    let plan = |low: i32| {
        let high = request.eps_max;
        Ladder { digits, low: low.min(high) - poles, high, mixed, wide, is_delicate: true }.plan(0)
    };
    // Where singular points move with ε, the radius must be fixed before the input is known.
    let Plan { log2_radius, log2_far, .. } = plan(traits.low);
    let place = map.place(&rings(log2_radius));
    let Input { series, doubts, is_short, flipped } = map.input(&place, digits, through)?;
    let low = series.iter().chain(&doubts).filter_map(lowest).min().unwrap_or(traits.low);
    let mut plan = if mixed { Plan { log2_radius, log2_far, ..plan(low) } } else { plan(low) };
    if !series.is_empty() {
        // The first unknown power must lie below the last four, from which the fit reads its error.
        let count = (through + 1 - plan.low) as usize + 5;
        plan.packs = plan.packs.max((count + 2).div_ceil(LANES));
    }
    let is_short = is_short || series.iter().any(|s| !s.complete && s.max() < through);

    let task = (map, (&place, flipped), request);
    let (known, unknown) = doubt::cut(&series, &doubts, through);
    let mut outputs = run(task, plan, &known, false)?;
    let mut doubts = if unknown.is_empty() { unknown } else { run(task, plan, &unknown, true)? };
    outputs.iter_mut().zip(&mut doubts).for_each(|(output, doubt)| doubt::include(output, doubt));
    Ok(Outcome { place, flipped, is_short, outputs, doubts })
}

/// The first attempt that keeps the promise, or the best one once more effort brings nothing.
pub(crate) fn ascend<M: Map>(map: &M, request: &Request) -> Result<Outcome<M::Place>> {
    let (mut traits, mut wide, mut stalled) = (map.traits(), false, 0);
    let mut best: Option<(f64, Outcome<_>)> = None;
    for attempts in 0..ATTEMPTS {
        let outcome = match attempt(map, request, traits, wide) {
            Err(cause) if cause == out_of_range() && !wide => {
                wide = true;
                continue;
            }
            Err(cause) if cause.status() == Status::Precision && attempts < 3 => {
                traits.margin += 40;
                continue;
            }
            Err(cause) if cause.status() == Status::Precision && best.is_some() => break,
            outcome => outcome?,
        };
        let missed = map.missed(&outcome.outputs, request);
        // Errors that swamp the values hide how much is missing, and mostly come from poles.
        let is_swamped = missed > f64::from(request.digits) * LOG2_10 - 8.0;
        let alone = doubt::without_own_errors(&outcome.outputs, &outcome.doubts);
        let by_doubt = !alone.is_empty() && map.missed(&alone, request) > missed - 1.0;
        let is_final = missed <= 0.0 || by_doubt && (outcome.is_short || !traits.is_guess);
        let gain = best.as_ref().map_or(f64::INFINITY, |best| best.0 - missed);
        if gain > 0.0 {
            best = Some((missed, outcome));
        }
        stalled = if gain > 2.0 { 0 } else { stalled + 1 };
        if is_final || stalled > if is_swamped { 4 } else { usize::from(!by_doubt) } {
            break;
        }
        if traits.is_guess && (by_doubt || is_swamped) {
            traits.poles += 2;
        }
        if !by_doubt {
            traits.margin += if is_swamped { 32 << stalled } else { missed as u32 + 12 };
        }
    }
    best.map(|best| best.1).ok_or_else(out_of_range)
}
