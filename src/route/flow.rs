//! The auxiliary mass flow: m² → m² + η on every line, from η = ∞ down a ray to η = 0.
//!
//! At infinity each master is a vacuum integral times `η^(Ld/2 − Σ indices)`, which with the
//! equation in η fixes the whole solution. At 0 dimensional regularisation keeps the term `η⁰`.

use super::answer::{Answer, Behaviour, Finite, Way};
use super::error_sample::Mapped;
use super::limit::{Limits, remainder};
use super::log::Log;
use super::options::Options;
use super::run::{Route, rings};
use crate::accuracy::{Blame, Effort, Goal, Laurent, Verdict, compare, in_digits};
use crate::boundary::{Asymptote, Boundary, Expansion, Source, SourceKind};
use crate::error::{Result, Status, bail, error};
use crate::family::{Family, Integral};
use crate::ibp::{self, Auxiliary, AuxiliarySize};
use crate::laurent::{Demand, Plan};
use crate::memo::Memo;
use crate::number::{C64, Gaussian, Size};
use crate::series::local::{Centre, Conditions, Curve, Germ, PowerCoefficient, Region, Rows};
use crate::stage::{Initial, LIMIT_ROWS, Local, Loss, Outline, Ray, Stage, StageKind, Values};
use crate::stage::{directions, runner};
use crate::system::Model;
use rug::{Complex, Rational};

/// Of the cached results.
const VERSION: u32 = 6;

/// The matching points are at `2^−this` of the radii of convergence: in a large system, a step
/// costs less than the terms of the local series that it saves.
const MARGIN: f64 = 4.0;

/// A flow is compared with a stored boundary through this many powers beyond the wanted ones, since
/// poles can bring those down.
const COMPARED_ORDERS: i32 = 3;

/// Refuses a family for which the integrals at infinity are not known.
pub(crate) fn check_loops(family: &Family) -> Result<()> {
    if family.loops > 2 {
        bail!(
            Boundary,
            "a boundary must be supplied: the auxiliary mass flow finds one only for one or two \
             loops, and this family has {}",
            family.loops
        );
    }
    Ok(())
}

/// The three stages that follow the sampling, from the one of transport.
fn outline(descent: Outline) -> [Outline; 3] {
    [
        Outline { kind: StageKind::Leave, poles: 0, ..descent },
        descent,
        Outline { kind: StageKind::Limit, poles: 0, ..descent },
    ]
}

fn plan(stages: &[Outline], loops: usize, goal: Goal, effort: Effort, mixed: bool) -> Plan {
    let Loss { bits, orders } = Loss::of(stages);
    let demand = Demand::new(goal, effort, -2 * loops as i32 - orders - effort.orders);
    Demand { bits: demand.bits + bits, mixed, avoids_doubles: true, ..demand }.plan()
}

/// About the seconds of a flow whose equation has this size, with its reconstruction.
pub(crate) fn flow_seconds(size: &AuxiliarySize, loops: usize, goal: Goal) -> f64 {
    // The ray passes each singular point, and their number grows with the degree.
    let steps = 8.0 + size.degree as f64 / 5.0;
    let stages =
        outline(Outline { steps, ..Outline::new(StageKind::Transport, size.masters, size.terms) });
    let plan = plan(&stages, loops, goal, Effort::LEAST, false);
    size.seconds + stages.iter().map(|stage| stage.seconds(plan)).sum::<f64>()
}

/// Any integrals of a family at any point. `shared` gives the equation in η from a reduction that
/// serves many points.
pub(crate) fn flow(
    family: &Family,
    (point, wanted): (&[Gaussian], &[Integral]),
    shared: Option<&dyn Fn() -> Result<Auxiliary>>,
    options: &Options,
    log: &mut Log,
) -> Result<Answer> {
    check_loops(family)?;
    let rays = directions(family, point, wanted)?;
    let (key, mut is_new) =
        ((family, point, wanted, options.goal, shared.is_some(), options.is_check), false);
    let answer = options.context.cached("flow", VERSION, &key, || {
        let own = || ibp::auxiliary(family, point, wanted, &options.context);
        let auxiliary = log.timed("  the equation in eta", shared.unwrap_or(&own))?;
        is_new = true;
        solve(family, &auxiliary, rays, options, log)
    })?;
    if !is_new {
        log.say(|| "  its result is in the cache".into());
    }
    Ok(answer)
}

fn solve(
    family: &Family,
    Auxiliary { masters, lines, equations, wanted }: &Auxiliary,
    mut rays: Vec<Gaussian>,
    options: &Options,
    log: &mut Log,
) -> Result<Answer> {
    let (goal, count, loops) = (options.goal, wanted.rows.len(), family.loops);
    if masters.is_empty() {
        let (series, bits) = (Laurent::exact(0, Vec::new()), f64::INFINITY);
        let zero = Behaviour::Finite(Finite { series, bits, weakest: 0, branches: false });
        return Ok(Answer {
            way: Way::Flow,
            integrals: vec![zero; count],
            flipped: 0,
            confirmed_bits: bits,
        });
    }
    let asymptote = |master| {
        let refusal =
            || error!(Unsupported, "the lines of {master} are not those of a Feynman graph");
        Asymptote::new(family, *lines, master).ok_or_else(refusal)
    };
    let asymptotes: Vec<_> = masters.iter().map(asymptote).collect::<Result<_>>()?;
    let region = |(master, asymptote): (usize, &Asymptote)| {
        let exponent = asymptote.exponent.scaled(&Rational::from(-1));
        Region { master, exponent, coefficient: PowerCoefficient::Given(master) }
    };
    let regions = asymptotes.iter().enumerate().map(region).collect();
    let conditions = Conditions { regions, logarithms: true, is_loose: false };
    let rows = [&wanted.rows[..], &wanted.imaginary[..]].concat();
    let germs_on = |ray: &Gaussian| -> Result<_> {
        let curve = Curve::line(&[Gaussian::default()], std::slice::from_ref(ray));
        let infinity =
            Germ::new(equations, Curve { centre: Centre::Infinity, ..curve.clone() }, None)?;
        Ok([
            infinity,
            Germ::new(equations, curve, Some(Rows { factors: &wanted.factors, rows: &rows }))?,
        ])
    };
    // All singular points lie between the matching points, whatever the ray.
    let Some(first) = rays.first() else { bail!(Internal, "no ray is in the half plane") };
    let ends = germs_on(first)?.map(|germ| germ.frame(&[C64::new(0.0, 1e-3)], 0.0).tau);
    let mut ray = Ray::cheapest((equations, loops), &rays, ends.clone())?;
    if options.is_check && rays.len() > 1 {
        rays.retain(|other| *other != ray.direction);
        ray = Ray::cheapest((equations, loops), &rays, ends)?;
    }
    let germs = germs_on(&ray.direction)?;
    let names: Vec<_> = masters.iter().map(|master| format!("{master} with η")).collect();
    let vacuum = |eps: &Complex| Ok(Asymptote::values(&asymptotes, loops, &ray.direction, eps));
    let values = Values::Functions(&vacuum);
    let initial = Initial { values, masters: &[], through: 0, flipped: 0, is_error_sample: false };
    // Each line beyond the sunrise's adds a level of sectors, whose exponents can differ from those
    // below by a multiple of ε and so bring a pole. At one loop the levels have the same exponents.
    let most_lines = masters.iter().map(|master| master.sector().size()).max().unwrap_or(0);
    let poles = (most_lines.saturating_sub(loops + 1) * (loops - 1)) as i32;
    let (stages, remarks) = (outline(Outline { poles, ..ray.outline() }), Default::default());
    let mut limits = Limits::new(goal, count);

    let (_, answer) = log.refine(goal, Effort::LEAST, |log, effort| {
        let plan = plan(&stages, loops, goal, *effort, ray.is_mixed);
        let margin = MARGIN + f64::from(options.is_check);
        let frames = germs.each_ref().map(|germ| germ.frame_within(&rings(plan), 0.0, margin));
        let [far, near] =
            [0, 1].map(|k| Local { germ: &germs[k], frame: &frames[k], names: &names });
        let stages = [
            Stage::Leave(far, &conditions, &remarks),
            Stage::Descend(&ray, [&frames[0].tau, &frames[1].tau]),
            Stage::Limit(near, true),
        ];
        let route = Route { stages: &stages, masters: None, plan, high: plan.highest() };
        let mut runner = runner(plan, options.instruction_set, None, goal.eps_max);
        let mut rows = Mapped::of(initial, &route, &mut *runner, options, log)?.rows;
        let (verdict, mut integrals) = limits.judge(&mut rows, &[], false);
        for behaviour in &mut integrals {
            // A branch point in η is none in the kinematics.
            if let Behaviour::Finite(finite) = behaviour {
                finite.branches = false;
            }
        }
        let is_left = |&i: &usize| remainder(&rows, LIMIT_ROWS * count + i, goal.eps_max).is_some();
        let answer = match (0..names.len()).find(is_left) {
            Some(i) => Err(error!(Internal, "{} does not tend to its vacuum integral", names[i])),
            None => Ok(Answer {
                way: Way::Flow,
                integrals,
                flipped: 0,
                confirmed_bits: verdict.confirmed_bits,
            }),
        };
        Ok((Verdict { blame: Blame::Arithmetic, ..verdict }, answer))
    })?;
    answer
}

/// The masters at a regular point, by a flow.
pub(crate) struct Flowed {
    at: Vec<Gaussian>,
    options: Options,
    /// The stored boundary that it continues to more digits and powers, if they agree.
    stored: Option<Boundary>,
    known: Memo<Goal, Expansion>,
}

impl Flowed {
    pub fn boundary(at: Vec<Gaussian>, stored: Option<&Boundary>, options: &Options) -> Boundary {
        let (options, stored, known) = (options.clone(), stored.cloned(), Memo::default());
        Boundary::new(at.clone(), Flowed { at, options, stored, known })
    }
}

fn masters_at(model: &Model, at: &[Gaussian], options: &Options) -> Result<Vec<Laurent>> {
    let body = model.body()?;
    let Some(family) = model.family.as_ref().filter(|_| !body.integrals.is_empty()) else {
        bail!(Boundary, "the auxiliary mass flow needs a topology and the masters' indices");
    };
    let answer = flow(family, (at, &body.integrals), None, options, &mut Log::default())?;
    answer.into_series(&body.names, options.goal)
}

impl Source for Flowed {
    fn expand(&self, model: &Model, digits: u32, eps_max: i32) -> Result<Expansion> {
        if let Some(stored) = &self.stored
            && !agrees_with_flow(stored, model, &self.options)?
        {
            bail!(Boundary, "the boundary is not that of the topology's integrals");
        }
        let (goal, at) = (Goal { digits, eps_max }, self.at.clone());
        let expansion = self.known.get(goal, || {
            let series = masters_at(model, &at, &Options { goal, ..self.options.clone() })?;
            Ok(Expansion { at, series, flipped: 0 })
        });
        Ok(Expansion::clone(&*expansion?))
    }

    fn kind(&self) -> SourceKind {
        SourceKind::Flow
    }
}

/// Whether a boundary is that of the topology's integrals, so that flows may stand in for it. It
/// could have another normalisation, or be another solution altogether.
pub(crate) fn agrees_with_flow(
    boundary: &Boundary,
    model: &Model,
    options: &Options,
) -> Result<bool> {
    let Some(verdicts) = &boundary.agrees_with_flow else { return Ok(true) };
    let Goal { digits, eps_max } = options.least().raised(0, COMPARED_ORDERS);
    let compared = || -> Result<bool> {
        // The flow needs no more digits or powers than the boundary has.
        let own = boundary.source.expand(model, digits, eps_max)?;
        let leading = own.series.iter().filter_map(Laurent::leading).map(|term| term.1);
        let bits = leading.map(|term| -(term.error / term.size).log2()).fold(0.0, f64::max);
        let unknown = own.series.iter().map(|series| series.unknown().unwrap_or(eps_max + 1));
        let eps_max = unknown.max().map_or(eps_max, |power| eps_max.min(power - 1));
        let goal = Goal { digits: (in_digits(bits) as u32).clamp(1, digits), eps_max };
        let flowed = masters_at(model, &own.at, &Options::new(goal, &options.context))?;
        let agrees = |(a, b)| compare(a, b, goal).contradiction.is_none();
        Ok(bits > 0.0 && own.flipped == 0 && own.series.iter().zip(&flowed).all(agrees))
    };
    let agrees = verdicts.get(Goal { digits, eps_max }, || match compared() {
        Err(cause) if cause.status() != Status::Cancelled => Ok(false),
        compared => compared,
    });
    Ok(*agrees?)
}
