//! One run of all levels of a flow, on the same samples of ε.

use super::answer::Behaviour;
use super::error_sample::Mapped;
use super::level::{Level, LevelStart};
use super::limit::Limits;
use super::log::Log;
use super::options::Options;
use super::recursion::{FlowNode, NodeRow, NodeRule, Tree};
use super::run::{Route, rings};
use crate::accuracy::{Estimates, Goal, Verdict, agree};
use crate::error::{Error, Result, error};
use crate::large_mass::{FactorValue, all_massive, phase_space_weight};
use crate::laurent::{Plan, phase};
use crate::number::{C64, Gaussian, Size, Wide};
use crate::series::local::PowerCoefficient;
use crate::stage::{Initial, LIMIT_ROWS, Lanes, Local, Runner, Stage, runner};
use rug::{Complex, Float};

/// The matching points are at `2^−this` of the radii of convergence: in a large system, a step
/// costs less than the terms of the local series that it saves.
const MARGIN: f64 = 4.0;

/// What a run has found out about the first level's integrals, and what is wrong at any level.
pub(super) type Outcome = (Verdict, Vec<Behaviour>, Option<Error>);

/// The runs of one tree, attempt after attempt.
pub(super) struct Runs<'a> {
    tree: &'a Tree,
    options: &'a Options,
    /// The ε of d = 4 − 2ε round which the samples lie, unless that is 0.
    centre: Option<&'a Gaussian>,
    /// By node.
    limits: Vec<Limits>,
}

impl<'a> Runs<'a> {
    pub fn new(tree: &'a Tree, options: &'a Options, centre: Option<&'a Gaussian>) -> Self {
        let limits = tree.nodes.iter().map(|node| Limits::new(options.goal, node.wanted.len()));
        Runs { tree, options, centre, limits: limits.collect() }
    }

    /// The first node must be a level.
    pub fn run(&mut self, plan: Plan, log: &mut Log) -> Result<Outcome> {
        let (tree, options) = (self.tree, self.options);
        let start = |plan: Plan| {
            let mut runner =
                runner(plan, options.context.instruction_set, None, options.goal.eps_max);
            self.centre.iter().for_each(|centre| runner.move_to(centre));
            (plan, runner)
        };
        // The poles of several levels may take truncation errors below the lowest power of the fit.
        // Summed to the last bit, the lower levels have none that the noise probe does not cover.
        let (mut present, mut runner) = start(plan.to_last_bit());
        let (eps, mut results) = (runner.eps(), vec![Lanes::new(); tree.nodes.len()]);
        let (mut outcome, mut failure) = (None, None);
        for &number in &tree.order {
            let node = &tree.nodes[number];
            let lanes =
                options.context.map(eps.len(), |lane| Ok(inputs(node, &results, &eps, lane)))?;
            let Some(NodeRule::Flow(level)) = &node.rule else {
                results[number] = lanes;
                continue;
            };
            log.say(|| describe(node, level));
            if number == 0 && present != plan {
                (present, runner) = start(plan);
            }
            let mut rows = self.descend(level, &lanes, (present, &mut *runner), log)?;
            self.limits[number].shortfall_bits =
                level.shortfall_bits(self.centre.map_or(C64::ZERO, Gaussian::to_c64));
            let (verdict, integrals) = self.limits[number].judge(&mut rows, &[], false);
            let sample = (&lanes[0][..], present.log2_radius);
            failure = failure.or_else(|| contradiction(level, node, &rows, sample, options.goal));
            let diverges = integrals.iter().position(|i| !matches!(i, Behaviour::Finite(_)));
            if let Some(row) = diverges.filter(|_| number > 0) {
                let name = &node.wanted[row];
                failure.get_or_insert(error!(Singular, "{name} of a region at large η diverges"));
            }
            let values: Vec<_> = (0..node.wanted.len()).map(|row| LIMIT_ROWS * row).collect();
            results[number] = runner.lanes(&values);
            outcome = Some((verdict, integrals));
        }
        let (verdict, integrals) = outcome.expect("a level");
        Ok((verdict, integrals, failure))
    }

    /// The rows of a level's limit, and then what is left of its given coefficients.
    fn descend(
        &self,
        level: &Level,
        given: &Lanes,
        (plan, runner): (Plan, &mut dyn Runner),
        log: &mut Log,
    ) -> Result<Estimates<Complex>> {
        let (margin, remarks) = (MARGIN + f64::from(self.options.is_check), Default::default());
        let centre = self.centre.map_or(C64::ZERO, Gaussian::to_c64);
        let eps: Vec<_> = rings(plan).into_iter().map(|offset| centre + offset).collect();
        let far;
        let names = &level.names;
        let mut stages = Vec::new();
        let first = match &level.start {
            LevelStart::Regions { germ, conditions, .. } => {
                far = germ.frame_within(&eps, 0.0, margin);
                stages.push(Stage::Leave(Local { germ, frame: &far, names }, conditions, &remarks));
                &far.tau
            }
            LevelStart::Deformed { x, .. } => x,
        };
        let highest = Float::with_val(24, first).log2().to_f64().min(0.0);
        let frame = &level.germ.frame_within(&eps, highest, margin);
        stages.push(Stage::Descend(&level.ray, [first, &frame.tau]));
        stages.push(Stage::Limit(Local { germ: &level.germ, frame, names }, true));
        let route = Route { stages: &stages, masters: None, plan, high: plan.highest() };
        Ok(Mapped::of(Initial::of_lanes(given), &route, runner, self.options, log)?.rows)
    }
}

/// In one lane, the coefficients that a level starts from, or the results of any other node.
fn inputs(node: &FlowNode, results: &[Lanes], eps: &[Complex], lane: usize) -> Vec<Complex> {
    let (noise_lane, bits) = (eps.len() - 2, eps[lane].prec().0);
    let (is_probe, eps) = (lane >= noise_lane, &eps[lane]);
    let at = |slot: &NodeRow, lane: usize| &results[slot.node][lane][slot.row];
    match &node.rule {
        Some(NodeRule::AllMassive) if !is_probe => {
            all_massive(node.family.loops, &node.wanted, eps)
        }
        Some(NodeRule::OneMassiveLine(cut)) => {
            let weights = cut.weights(&node.wanted, eps).into_iter();
            weights.zip(&node.inputs).map(|(weight, slot)| weight * at(slot, lane)).collect()
        }
        Some(NodeRule::Discontinuity) => {
            // The errors of the two sides are alike, so a probe adds them with another phase.
            let weight = phase_space_weight(node.family.loops, eps);
            let difference = |[above, below]: &[NodeRow; 2]| {
                let below = at(below, lane).clone();
                (at(above, lane) - if is_probe { below.mul_i(false) } else { below }) * &weight
            };
            node.inputs.as_chunks().0.iter().map(difference).collect()
        }
        Some(NodeRule::Flow(level)) => {
            let LevelStart::Regions { asymptotics, .. } = &level.start else {
                return node.inputs.iter().map(|slot| at(slot, lane).clone()).collect();
            };
            let values = |value_lane: usize, change_lane: Option<usize>| {
                let change = |slot| change_lane.map(|lane| at(slot, lane));
                let input =
                    |slot| FactorValue { value: at(slot, value_lane), change: change(slot) };
                let inputs: Vec<_> = node.inputs.iter().map(input).collect();
                asymptotics.values(eps, &level.ray.direction, &inputs).into_iter()
            };
            if !is_probe {
                return values(lane, None).map(|(value, _)| value).collect();
            }
            // A probe is an error, so in a product it multiplies the size of the other factor.
            let changes = values(0, Some(lane)).map(|(change, _)| change);
            if lane > noise_lane {
                return changes.collect();
            }
            // The noise also has the rounding of the largest term, since the terms may cancel.
            let unit = Wide::exp2(16.0 - f64::from(bits));
            let noise = |(row, (change, (_, largest))): (usize, (Complex, (_, Wide)))| {
                let phase = phase(row, 1 << 23);
                change + Complex::with_val(53, (phase.re, phase.im)) * (largest * unit).to_float(53)
            };
            changes.zip(values(0, None)).enumerate().map(noise).collect()
        }
        _ => vec![Complex::new(bits); node.wanted.len()],
    }
}

/// The failure if a coefficient that was not needed differs from what the others imply for it.
/// `given` has the coefficients at one sample, whose |ε| is `2^log2_radius`.
fn contradiction(
    level: &Level,
    node: &FlowNode,
    rows: &Estimates<Complex>,
    (given, log2_radius): (&[Complex], f64),
    goal: Goal,
) -> Option<Error> {
    let LevelStart::Regions { conditions, .. } = &level.start else { return None };
    conditions.regions.iter().find_map(|region| {
        let PowerCoefficient::Given(number) = region.coefficient else { return None };
        // Terms that cancel have no scale of their own, so their errors can pass the estimate. Only a
        // remainder within the digits asked for counts.
        let own = Some(Wide::of_complex(&given[number])).filter(|size| *size > Wide::ZERO);
        let scale = own.or(given.iter().map(Wide::of_complex).reduce(Size::max))?;
        let floor = |power: i32| scale * Wide::exp2(-goal.bits() - log2_radius * f64::from(power));
        let mut terms =
            (rows.low..).zip(rows.row(LIMIT_ROWS * node.wanted.len() + number, goal.eps_max));
        terms.find(|&(power, term)| !agree(term) && term.size > floor(power))?;
        let (name, exponent) = (&level.names[region.master], &region.exponent);
        Some(error!(Internal, "{name} contradicts its region (1/η)^({exponent})"))
    })
}

fn describe(node: &FlowNode, level: &Level) -> String {
    let lines: Vec<_> = level.lines.lines().map(|line| (line + 1).to_string()).collect();
    let (count, family) = (node.wanted.len(), &node.family);
    let kind = match (family.cut_lines.size(), family.externals()) {
        (1.., _) => "cut ",
        (_, 0) => "vacuum ",
        _ => "",
    };
    let method = match level.start {
        LevelStart::Deformed { .. } => {
            format!("with the linear lines {} deformed", lines.join(","))
        }
        _ if lines.is_empty() => "from the discontinuities of their masters".into(),
        _ => format!("with eta on lines {}", lines.join(",")),
    };
    let plural = if count == 1 { "" } else { "s" };
    format!("  {count} {kind}{}-loop integral{plural}, {method}", family.loops)
}
