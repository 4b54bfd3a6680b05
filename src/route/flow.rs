//! The auxiliary mass flow: m² → m² + η on some lines, from η = ∞ down a ray to η = 0.
//!
//! At infinity the masters are sums of products of simpler integrals, which further flows give. At 0
//! dimensional regularisation keeps the term `η⁰`. All levels run on the same samples of ε. For
//! d = d₀ − 2ε these are moved by 2 − d₀/2, and the levels are those of d = 4 − 2ε.

use super::answer::{Answer, Behaviour, Way};
use super::at_eps::nearest_pole;
use super::flow_run::Runs;
use super::level::{self, LevelStart};
use super::log::Log;
use super::options::Options;
use super::recursion::Tree;
use super::reductions::{Reductions, SharedReductions, sample_point};
use crate::accuracy::tuning::{LEAST_GAIN, PILOT_DIGITS, PILOT_SHARE, WIDE_RAY_BITS};
use crate::accuracy::{Blame, Effort, Goal, Verdict};
use crate::context::Context;
use crate::error::Result;
use crate::family::{Family, Integral};
use crate::laurent::{Demand, Plan};
use crate::number::{C64, Gaussian};
use crate::stage::{Loss, Outline};
use serde::{Deserialize, Serialize};

/// Of the cached results and costs.
const VERSION: u32 = 11;

/// The bits by which the truncation errors of a first level must be smaller if its regions come from
/// further levels. The poles that cancel between those enlarge them, by as much at two loops.
const REGION_BITS: u32 = 20;

/// Any integrals of a family at any point, perhaps with reductions that serve many points.
pub(crate) fn flow(
    family: &Family,
    (point, wanted): (&[Gaussian], &[Integral]),
    shared: Option<&SharedReductions>,
    options: &Options,
    log: &mut Log,
) -> Result<Answer> {
    if let Some(phase_space) = family.phase_space(wanted)?
        && !phase_space.is_open(point)?
    {
        return Ok(Answer::zero(wanted.len()));
    }
    let shift = Gaussian::real(2 - family.dimension.clone() / 2u8);
    let centre =
        options.eps.as_ref().map(|eps| eps + &shift).or((!shift.is_zero()).then_some(shift));
    let (task, mut is_new) = ((family, point, wanted), false);
    let key = (task, options.goal, &options.eps, shared.is_some(), options.is_check);
    let answer = options.context.cached("flow", VERSION, &key, || {
        let mut reductions = Reductions::new(shared, &options.context);
        let plant = || Tree::new(task, &mut reductions, options.is_check);
        is_new = true;
        solve(&log.timed("  the equations in eta", plant)?, centre.as_ref(), options, log)
    })?;
    if !is_new {
        log.say(|| "  its result is in the cache".into());
    }
    Ok(answer)
}

/// The samples lie round the `centre`, if there is one.
fn solve(
    tree: &Tree,
    centre: Option<&Gaussian>,
    options: &Options,
    log: &mut Log,
) -> Result<Answer> {
    let (mut size, goal) = (FlowSize::of(tree), options.goal);
    let Some(first) = tree.levels().last() else {
        return Ok(Answer::zero(tree.nodes[0].wanted.len()));
    };
    size.cancelled = cancelled_bits((tree, &size), centre, options, log)?;
    let mut runs = Runs::new(tree, options, centre);
    let attempt = |log: &mut Log, effort: &mut Effort| {
        let (verdict, mut integrals, failure) =
            runs.run(size.plan((goal, centre), *effort), log)?;
        for (row, behaviour) in integrals.iter_mut().enumerate() {
            match (&mut *behaviour, &first.start) {
                _ if tree.spoilt.contains(&row) => *behaviour = Behaviour::Unregulated,
                (Behaviour::Finite(finite), _)
                    if options.eps.is_some() && finite.series.has_pole() =>
                {
                    *behaviour = Behaviour::Pole
                }
                // A branch point in η is none in the kinematics.
                (Behaviour::Finite(finite), _) => finite.branches = false,
                (Behaviour::Divergent, LevelStart::Deformed { .. }) => {
                    *behaviour = Behaviour::Unregulated
                }
                _ => {}
            }
        }
        let confirmed_bits = verdict.confirmed_bits;
        let found = failure
            .map_or(Ok(Answer { way: Way::Flow, integrals, flipped: 0, confirmed_bits }), Err);
        Ok((Verdict { blame: Blame::Arithmetic, ..verdict }, found))
    };
    log.refine(goal, Effort::LEAST, attempt)?.1
}

/// The bits that a pilot run in double-doubles loses beyond what a first plan provides for, or 0 if
/// no such run is worth making. They hardly depend on the precision, so a dear attempt need not fail
/// to learn them.
fn cancelled_bits(
    (tree, size): (&Tree, &FlowSize),
    centre: Option<&Gaussian>,
    options: &Options,
    log: &mut Log,
) -> Result<u32> {
    let goal = options.goal;
    let [pilot, first] = [PILOT_DIGITS, goal.digits]
        .map(|digits| size.plan((Goal { digits, ..goal }, centre), Effort::LEAST));
    let is_wide = tree.levels().any(|level| level.ray.fall > WIDE_RAY_BITS);
    if !is_wide || pilot.cost() > PILOT_SHARE * first.cost() {
        return Ok(0);
    }
    log.say(|| "  a pilot run".into());
    let reached = match Runs::new(tree, options, centre).run(pilot.to_last_bit(), log) {
        Ok((verdict, ..)) => verdict.bits.max(0.0),
        Err(cause) if cause.retry().is_some() => return Ok(0),
        Err(cause) => return Err(cause),
    };
    // Each power that the fit passes divides the errors by the radius.
    let fitted = pilot.log2_radius * f64::from((goal.eps_max - pilot.low).max(0));
    let expected =
        f64::from(pilot.precision.bits() - size.loss().bits - Effort::LEAST.margin()) + fitted;
    let cancelled = (expected - reached + LEAST_GAIN).round() as u32;
    log.say(|| format!("  the pilot run asks for {cancelled} more bits"));
    Ok(cancelled)
}

/// What the precision and the time of a flow depend on.
#[derive(Serialize, Deserialize)]
pub(crate) struct FlowSize {
    loops: usize,
    /// The transport of each level, the first one last.
    levels: Vec<Outline>,
    is_mixed: bool,
    /// The real and imaginary parts of the poles in ε that the samples must keep clear of.
    eps_poles: Vec<[f64; 2]>,
    /// The bits that a pilot run has shown to cancel.
    cancelled: u32,
    /// The counted time of the reductions that points share, and of those for each point.
    seconds: [f64; 2],
}

impl FlowSize {
    fn of(tree: &Tree) -> Self {
        let eps_poles = tree.levels().flat_map(|level| &level.ray.eps_poles);
        FlowSize {
            loops: tree.nodes[0].family.loops,
            levels: tree.levels().map(|level| level.outline()).collect(),
            is_mixed: tree.levels().any(|level| level.ray.is_mixed),
            eps_poles: eps_poles.map(|pole| [pole.re, pole.im]).collect(),
            cancelled: 0,
            seconds: [0.0; 2],
        }
    }

    /// At a generic real point. It fills the shared reductions, unless it is in the cache.
    pub fn typical(
        (family, wanted): (&Family, &[Integral]),
        shared: &SharedReductions,
        context: &Context,
    ) -> Result<Self> {
        context.cached("flow-size", VERSION, &(family, wanted), || {
            let mut reductions = Reductions::new(Some(shared), context);
            let tree = Tree::new((family, &sample_point(family), wanted), &mut reductions, false)?;
            Ok(FlowSize { seconds: reductions.seconds, ..FlowSize::of(&tree) })
        })
    }

    /// That of the first level. Its two local series add their errors, and so not the bits that they lose.
    fn loss(&self) -> Loss {
        let first = self.levels.last().map(|&first| Loss::of(&level::stages(first)));
        first.map_or(Loss::default(), |loss| Loss { bits: loss.bits / 2, ..loss })
    }

    fn plan(&self, (goal, centre): (Goal, Option<&Gaussian>), effort: Effort) -> Plan {
        let Loss { bits, orders } = self.loss();
        let poles = 2 * self.loops as i32 + orders;
        let demand = match centre.map(nearest_pole) {
            None => Demand::new(goal, effort, -poles - effort.orders),
            // A pole nearby costs bits, and only one at the centre costs powers.
            Some((depth, is_on_one)) => {
                let demand =
                    Demand::new(goal, effort, -poles * i32::from(is_on_one) - effort.orders);
                Demand { depth, bits: demand.bits + depth * poles as u32 / 2, ..demand }
            }
        };
        let middle = centre.map_or(C64::ZERO, Gaussian::to_c64);
        let distance = |&[re, im]: &[f64; 2]| (C64::new(re, im) - middle).norm().log2();
        let distances: Vec<_> = self.eps_poles.iter().map(distance).collect();
        let (bits, mixed) = (demand.bits + bits + self.cancelled, self.is_mixed);
        let plan = Demand { bits, mixed, avoids_doubles: true, ..demand }.plan_clear_of(&distances);
        let spare = match self.levels.len() {
            _ if centre.is_some() => plan.precision.bits(),
            0 | 1 => 0,
            _ => REGION_BITS,
        };
        Plan { tolerance: (plan.tolerance + spare).min(plan.precision.bits() - 2), ..plan }
    }

    /// The masters of the first level; none if all integrals are scaleless.
    pub fn masters(&self) -> usize {
        self.levels.last().map_or(0, |level| level.masters)
    }

    /// About the seconds of the reductions that all points share.
    pub fn shared_seconds(&self) -> f64 {
        self.seconds[0]
    }

    /// About the further seconds of each point.
    pub fn seconds(&self, goal: Goal) -> f64 {
        let plan = self.plan((goal, None), Effort::LEAST);
        let stages = self.levels.iter().flat_map(|&level| level::stages(level));
        self.seconds[1] + stages.map(|stage| stage.seconds(plan)).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::topology;

    /// The sunrise of three masses has four masters, and three products of tadpoles.
    #[test]
    fn the_typical_size_is_that_at_a_point_whatever_the_cache_holds() {
        let text = "loop-momenta: [k, l]\nexternal-momenta: [p]\nkinematic-invariants: [s, x, y, z]\n\
            propagators: [[k,x], [l,y], [k+l+p,z]]\nsquared-momenta: [[p, s]]";
        let (family, folder) = (topology::parse(text).unwrap(), tempfile::tempdir().unwrap());
        let (wanted, context) =
            ([Integral(vec![1, 1, 1])], Context::default().cache(folder.path()));
        let [built, read] = [(); 2].map(|()| {
            FlowSize::typical((&family, &wanted), &SharedReductions::default(), &context).unwrap()
        });
        let seconds = |size: &FlowSize, digits| size.seconds(Goal { digits, eps_max: 0 });
        assert_eq!((built.masters(), read.masters()), (7, 7));
        assert_eq!((built.seconds, seconds(&built, 16)), (read.seconds, seconds(&read, 16)));
        assert!(built.shared_seconds() > 0.0 && seconds(&built, 40) > 2.0 * seconds(&built, 8));

        let (point, reductions) =
            ([-1, 2, 3, 7].map(Gaussian::real), &mut Reductions::new(None, &context));
        let own = FlowSize::of(&Tree::new((&family, &point, &wanted), reductions, false).unwrap());
        let [terms, typical] = [own, built].map(|size| size.levels.last().unwrap().terms);
        assert!(terms <= typical && typical <= 2 * terms, "{typical} for {terms}");
    }
}
