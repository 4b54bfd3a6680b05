//! The route between two regular points: sample, transport, combine. It allocates nothing.

use super::growth::foreseen_loss;
use super::leg::Leg;
use super::log::Log;
use super::nearness::Features;
use super::outputs::Orders;
use super::problem::Problem;
use super::rescaling::{Rescalable, Rescaling, Target};
use super::run::Route;
use super::runners::Runners;
use crate::accuracy::tuning::{LAST_BLIND_RUNG, MARGINS, SHALLOW_POLE};
use crate::accuracy::{Blame, Effort, Estimates, Verdict};
use crate::error::{Result, Retry, error};
use crate::laurent::Demand;
use crate::number::{Precision, Size};
use crate::path::Site;
use crate::series::{needs_samples, out_of_range};
use crate::stage::{Chart, Initial, Outline, Stage, Values};

/// One solver's room for one problem. Nothing in it affects a result.
#[derive(Default)]
pub(crate) struct Workspace {
    pub(super) leg: Leg,
    pub(super) target: Site,
    pub(super) anchor: Site,
    pub(super) features: Features,
    pub(super) ranked: Vec<(f32, usize)>,
    runners: Runners,
}

/// Room for results.
pub(crate) struct Buffers<N: Rescalable> {
    /// That of the last attempt that came to its end.
    pub result: Estimates<N>,
    trials: [Estimates<N>; 2],
    weights: Vec<N>,
}

impl<N: Rescalable> Default for Buffers<N> {
    fn default() -> Self {
        Buffers { result: Default::default(), trials: Default::default(), weights: Vec::new() }
    }
}

/// Where a run begins.
pub(super) struct Origin<'a> {
    pub site: &'a Site,
    pub values: Values<'a>,
    pub flipped: u64,
    pub orders: &'a Orders,
    /// The factor between the point that is asked for and [`Workspace::target`].
    pub rescaling: Rescaling,
    /// The bits that the leg is foreseen to lose.
    pub loss: f64,
}

/// A verdict, and the square roots that end on the other branch.
pub(super) type Arrival = (Verdict, u64);

impl Workspace {
    /// From one of the problem's boundaries, into [`Buffers::result`].
    pub fn transport<N: Rescalable>(
        &mut self,
        problem: &Problem,
        (boundary, target): (usize, Target),
        buffers: &mut Buffers<N>,
        log: &mut Log,
    ) -> Result<Arrival> {
        log.refine(problem.options.goal, Effort::LEAST, |log, effort| {
            loop {
                // The first two rungs share one expansion of the boundary.
                let expand = || problem.start(boundary, effort.margin().max(MARGINS[1]), 0);
                let start = log.timed("  the boundary's values", expand)?;
                let rescaling = problem.place_near(&start, target, &mut self.target);
                let ends = [&start.site, &self.target];
                self.leg.plan(problem, ends, (problem.fixed, start.id), true)?;
                let loss = foreseen_loss(problem, &self.leg, ends);
                if effort.covering(loss) == *effort {
                    let (site, flipped, orders) = (&start.site, start.flipped, &start.orders);
                    let values = Values::Series(&start.series, Some(start.id));
                    let origin = Origin { site, values, flipped, orders, rescaling, loss };
                    let (mut verdict, flipped) =
                        self.attempt(problem, &origin, *effort, buffers, log)?;
                    // The next rungs are dear, and of no use if this one has outdone the start.
                    let is_outdone =
                        start.bits < problem.options.goal.bits() + f64::from(effort.margin());
                    let is_ample = effort.rung > 1 && verdict.blame != Blame::Tier;
                    if is_outdone && is_ample && problem.has_flow_after(boundary) {
                        verdict.blame = Blame::Boundary;
                    }
                    return Ok((verdict, flipped));
                }
                log.say(|| format!("  a singular surface is near, and will cost {loss:.0} bits"));
                *effort = effort.covering(loss);
            }
        })
    }

    /// One run along the planned leg, and one more for each undeclared singular point on it.
    pub(super) fn attempt<N: Rescalable>(
        &mut self,
        problem: &Problem,
        origin: &Origin,
        effort: Effort,
        Buffers { result, trials: [trial, other], weights }: &mut Buffers<N>,
        log: &mut Log,
    ) -> Result<Arrival> {
        if effort.wide && !N::IS_WIDE {
            return Err(out_of_range());
        }
        let (options, ends) = (&problem.options, [origin.site, &self.target]);
        let ample = demand(problem, self.leg.chart(), origin.orders.low, ends, effort);
        // A rung may have far more bits than a foreseen loss takes, and each further limb triples the time.
        let least = Effort { last_rung: effort.last_rung, ..Effort::LEAST }.covering(origin.loss);
        // On the late rungs samples that fail to converge get no second attempt, so those keep their bits.
        let may_repeat = effort.rung < LAST_BLIND_RUNG || self.leg.chart().program.is_expandable();
        let is_first =
            effort == least && (1..effort.last_rung).contains(&effort.rung) && may_repeat;
        let demand =
            if is_first { ample.within_tier_for(options.goal.bits() + origin.loss) } else { ample };
        let lows = (!effort.needs_samples).then_some(&origin.orders.masters);
        let (plan, runner) = self.runners.get(self.leg.chart(), (demand, lows), options);
        if let Some(most) = problem.most_seconds {
            let outline =
                Outline { steps: self.leg.cost(), ..self.leg.stage(problem, ends).outline() };
            if outline.seconds(plan) > most {
                let cause =
                    "transport to this point is dearer than a flow; start=transport forces it";
                return Err(error!(Limit, "{cause}").mended_by(Retry::CheaperRoute));
            }
        }
        let mut run = |leg: &Leg, out: &mut Estimates<N>| {
            let (chart, masters) = (leg.chart(), problem.outputs.fitted());
            let sample = Stage::Sample(Initial {
                values: origin.values,
                masters: &chart.program.masters,
                through: problem.through(),
                flipped: origin.flipped,
                is_error_sample: false,
            });
            let stages = [sample, leg.stage(problem, ends), Stage::Combine(chart, ends[1])];
            let stages = &stages[..if masters.is_some() { 2 } else { 3 }];
            Route { stages, masters, plan, high: options.goal.eps_max }
                .run(runner, options, log, out)
        };
        let flipped = run(&self.leg, trial)?;
        let undeclared: smallvec::SmallVec<[usize; 8]> = self.leg.undeclared().collect();
        for (done, &crossing) in undeclared.iter().enumerate() {
            options.context.report(
                "both sides of singular points",
                done as u64,
                undeclared.len() as u64,
            )?;
            self.leg.flip(Some(crossing));
            let ends_alike = run(&self.leg, other)? == flipped;
            self.leg.flip(None);
            if !(ends_alike
                && (0..trial.rows()).all(|i| trial.absorb(other, i, origin.orders.known[i])))
            {
                return Err(self.leg.refusal(problem, crossing));
            }
        }

        trial.clear_leading_noise();
        let by = origin.rescaling;
        if let Some(dimensions) =
            problem.outputs.dimensions.as_ref().filter(|_| by != Rescaling::ONE)
        {
            by.undo(trial, (dimensions, 1), weights);
            let fits = || trial.errors.iter().all(|error| error.is_moderate());
            if !(N::IS_WIDE || by.exponent.abs() < 30 || fits()) {
                return Err(out_of_range());
            }
        }
        let mut verdict = trial.judge(origin.orders.known.iter().copied().enumerate());
        verdict.working_bits = Some(plan.precision.bits());
        if demand != ample || !plan.has_samples() && plan.precision == Precision::Limbs(1) {
            verdict.blame = Blame::Tier;
        }
        // Samples also show the powers beyond the wanted ones, which tell a zero from a small value.
        if !plan.has_samples() && verdict.has_doubtful_zero && options.goal.bits() < verdict.bits {
            return Err(needs_samples());
        }
        std::mem::swap(result, trial);
        Ok((verdict, flipped))
    }
}

fn demand(problem: &Problem, chart: &Chart, low: i32, ends: [&Site; 2], effort: Effort) -> Demand {
    let (goal, is_bare) = (problem.options.goal, problem.model.family.is_none());
    // The samples hold three powers more than the fit is planned for.
    let high =
        if chart.couplings.is_some() { low } else { goal.eps_max.max(problem.through() - 3) };
    // Feynman integrals have no poles in ε that move with the ends, but their errors do. At the
    // target such a pole may lie inside the circle, where it makes them noise; that is cheaper than
    // a circle within a deep one.
    let at_target = chart.loci().map(|locus| locus.depth(ends[1]));
    let at_target = at_target.filter(|&depth| depth <= SHALLOW_POLE || is_bare);
    let depth = at_target.fold(chart.locus.depth(ends[0]), u32::max).next_multiple_of(2).max(2);
    let (mixed, avoids_doubles) = (chart.is_mixed() && is_bare, chart.avoids_doubles());
    Demand { high, depth, mixed, avoids_doubles, ..Demand::new(goal, effort, low) }
}
