//! Transport of Laurent coefficients, order by order in ε, for matrices that are rational.
//!
//! Nothing is sampled in ε, so no fit enlarges the rounding errors, and plain doubles go far. The lanes
//! hold the Gauss nodes of a step. The errors travel as a second solution in plain doubles.

mod carried;
mod exponential;
mod fundamental;
mod logarithmic;
mod matrix;
mod quadrature;
mod step;

pub(crate) use carried::Carried;

use super::pace::{Pace, Refusal};
use super::stride::{Stride, advanced};
use super::transport::{MOST_STEPS, UNDERFLOW_MARGIN};
use crate::error::{Error, Result, Retry, error};
use crate::number::{C64, InstructionSet, Limbs, QUAD, Size, Tier};
use crate::path::{Line, Path, Site, distance};
use crate::system::{Role, Schedule};
use logarithmic::LogarithmicPlanner;
use matrix::{Chord, NodalMatrix};
use quadrature::{Quadrature, Truncation, unresolved_share};
use std::sync::Arc;
use step::{OrderStep, StepSetup};

/// How often a step may be refused. One that starts a master at zero looks the same on every scale.
const MOST_REFUSALS: usize = 6;

/// The bits by which a step is planned beyond its tolerance, since the first model of its error knows
/// only the poles of the matrices.
const AIM: u32 = 4;

/// If the nodes may miss more than this of a polynomial part, they do not even show its size.
const MOST_UNRESOLVED: f64 = 1e-3;

/// The failure of what samples in ε can do, with their wider range and their other kinds of step.
pub(crate) fn needs_samples() -> Error {
    error!(Precision, "this path is not suited to transport order by order")
        .mended_by(Retry::Samples)
}

pub(crate) struct OrderTransport<const K: usize> {
    tier: Limbs<K>,
    step: OrderStep<K>,
    stride: Stride<Limbs<K>>,
    planner: LogarithmicPlanner,
    chord: Chord<K>,
    /// The rules of 4, 8, … nodes, made when first used.
    rules: Vec<Option<Quadrature<K>>>,
    tolerance: u32,
    /// See [`StepSetup::unresolved`]. It is kept for the `degrees` that some row has.
    degrees: Vec<usize>,
    unresolved: Vec<f64>,
    /// In the order of the schedule.
    pub masters: Vec<Carried<K>>,
    /// The combinations of the masters, with their values.
    map: Option<NodalMatrix<K>>,
    pub combined: Vec<Carried<K>>,
}

/// The place of a step in τ, and the parameter of its free ellipse.
#[derive(Clone, Copy)]
struct StepSpan {
    from: C64,
    to: C64,
    rho: f64,
    /// That of a step in the logarithm.
    rise: Option<f64>,
}

/// How the steps of one path have fared.
struct Progress {
    pace: Pace,
    tolerance: f64,
    /// The most that the next step may try, in τ.
    longest: f64,
    steps: usize,
    /// Whether the present line is between doubles. One step along all of it then has exact ends.
    has_exact_ends: bool,
}

impl<const K: usize> OrderTransport<K> {
    pub fn new(
        set: InstructionSet,
        (equations, map): (&Arc<Schedule>, Option<&Arc<Schedule>>),
        tolerance: u32,
    ) -> Self {
        let (tier, variables) = (Limbs::new(set), equations.program.roles.len());
        let zeros = || vec![[[0.0; K]; 2]; variables];
        // The longest steps have ρ of about 4.
        let rules = (tolerance as usize + 16).div_ceil(4 * QUAD);
        let step = OrderStep::new(set, NodalMatrix::new(equations));
        let mut degrees = step.excesses.clone();
        degrees.sort_unstable();
        degrees.dedup();
        OrderTransport {
            unresolved: vec![0.0; degrees.last().map_or(1, |highest| highest + 1)],
            degrees,
            step,
            stride: Stride::new(&tier, variables),
            planner: LogarithmicPlanner::default(),
            chord: Chord { centre: zeros(), step: zeros() },
            rules: (0..rules).map(|_| None).collect(),
            masters: vec![Carried::ZERO; equations.orders.len()],
            map: map.map(NodalMatrix::new),
            combined: vec![Carried::ZERO; map.map_or(0, |map| map.orders.len())],
            tier,
            tolerance,
        }
    }

    /// Moves the masters from one end of the path to the other, and gives the number of steps.
    pub fn run(&mut self, path: &Path, [start, target]: [&Site; 2]) -> Result<u64> {
        if !(start.fits::<f64>() && target.fits::<f64>()) {
            return Err(needs_samples());
        }
        // Each step of a long path has a part of the tolerance, and later steps amplify its errors.
        let bits = self.tolerance + (2.0 * (1.0 + path.cost()).log2()) as u32;
        let (bits, program) = (bits.min(self.tier.bits() - 4), &self.step.matrix.schedule.program);
        let mut progress = Progress {
            pace: Pace::in_packs_of(QUAD, bits + AIM, program.pole_order),
            tolerance: 0.5f64.powi(bits as i32),
            longest: f64::INFINITY,
            steps: 0,
            has_exact_ends: false,
        };
        for line in path.lines() {
            let roles = &self.step.matrix.schedule.program.roles;
            let ends = path.ends(line, start, target);
            self.stride.enter(&self.tier, roles, line, ends, &[]);
            progress.longest = f64::INFINITY;
            progress.has_exact_ends = ends.iter().all(|end| end.is_in_doubles());
            for side in line.vertices.windows(2) {
                let mut tau = side[0];
                while tau != side[1] {
                    tau = self.take_step(line, [tau, side[1]], &mut progress)?;
                }
            }
        }
        Ok(progress.steps as u64)
    }

    /// Steps from `from` toward `end`, as far as the tolerance allows.
    fn take_step(
        &mut self,
        line: &Line,
        [from, end]: [C64; 2],
        progress: &mut Progress,
    ) -> Result<C64> {
        let (most, mut fewest) = (self.rules.len(), 1);
        progress.steps += 1;
        for _ in 0..=MOST_REFUSALS {
            let span =
                self.longest_span([from, end], progress.pace.needed_rho(most), progress.longest);
            let to = span.to;
            if to == from || progress.steps > MOST_STEPS {
                break;
            }
            let least = span.rise.map_or(fewest, |_| fewest.max(self.chunks_for_logarithm()));
            let chunks = progress.pace.choose(span.rho, least..=most).0;
            match self.try_step(line, span, chunks, progress)? {
                Ok(()) => {
                    std::mem::swap(&mut self.masters, &mut self.step.end);
                    progress.pace.relax();
                    progress.longest *= 1.5;
                    return Ok(to);
                }
                Err(Refusal::Truncation(error)) if chunks < most => {
                    progress.pace.learn(error);
                    fewest = chunks + 1;
                }
                // The error falls at least like the length to the power of the number of nodes.
                Err(Refusal::Truncation(error)) => {
                    let excess = (error - progress.tolerance.log2()) / (QUAD * chunks) as f64;
                    progress.longest =
                        distance(to - from) * (0.9 * (-excess).exp2()).clamp(0.25, 0.8);
                }
                Err(Refusal::Divergence) => progress.longest = 0.4 * distance(to - from),
            }
        }
        Err(needs_samples())
    }

    /// In the logarithm a polynomial part of degree d has exponentials up to the power d + 1. With twice as many
    /// nodes their Legendre coefficients fall faster than the ellipse of the step says.
    fn chunks_for_logarithm(&self) -> usize {
        (2 * self.degrees.last().map_or(1, |highest| highest + 1)).div_ceil(QUAD)
    }

    /// The step toward `end` that goes furthest with a free ellipse of `rho`, but not beyond `longest`.
    fn longest_span(&mut self, [from, end]: [C64; 2], rho: f64, longest: f64) -> StepSpan {
        let allowed = longest / distance(end - from);
        let share = self.stride.reach(from, end, rho).min(allowed);
        if share < 1.0
            && self.chunks_for_logarithm() <= self.rules.len()
            && let Some(step) =
                self.planner.plan(self.stride.relative_roots(from, end), rho, allowed)
            && step.share > share
        {
            let to = if step.share < 1.0 { from + (end - from) * step.share } else { end };
            return StepSpan { from, to, rho: step.rho, rise: Some(step.rise) };
        }
        let to = advanced(from, end, share);
        StepSpan { from, to, rho: self.stride.ellipse(from, to), rise: None }
    }

    fn try_step(
        &mut self,
        line: &Line,
        StepSpan { from, to, rho, rise }: StepSpan,
        chunks: usize,
        progress: &Progress,
    ) -> Result<Result<(), Refusal>> {
        self.stride.place(&self.tier, from, to);
        for (v, (centre, step)) in self.stride.centre.iter().zip(&self.stride.step).enumerate() {
            (self.chord.centre[v], self.chord.step[v]) = (centre.limbs(0), step.limbs(0));
        }
        let truncation =
            Truncation::new(QUAD * chunks, rho, self.step.matrix.schedule.program.pole_order);
        let stretch = self.chord.stretch();
        for &degree in &self.degrees {
            self.unresolved[degree] = unresolved_share(degree, QUAD * chunks, rho, stretch);
        }
        if let Some(share) = self.unresolved.last().filter(|&&share| share > MOST_UNRESOLVED) {
            return Ok(Err(Refusal::Truncation(share.log2())));
        }
        let rule =
            self.rules[chunks - 1].get_or_insert_with(|| Quadrature::new(&self.tier, chunks));
        if !self.step.place(&self.chord, rule, rise) {
            return Err(needs_samples());
        }
        // A coordinate that is small beside `τ × direction` has a larger relative error.
        let sizes = line.direction.iter().zip(&self.step.matrix.variable_sizes);
        let drift = sizes
            .fold(0.0, |drift, (d, size)| Size::max(drift, d.l1_norm() * from.l1_norm() / size));
        let is_whole_line = [[from, to], [to, from]].contains(&[C64::ZERO, C64::ONE]);
        let setup = StepSetup {
            rule,
            truncation,
            unresolved: &self.unresolved,
            tolerance: progress.tolerance,
            drift: (!(is_whole_line && progress.has_exact_ends)).then_some(drift),
            salt: progress.steps,
        };
        let outcome = self.step.advance(&setup, &self.masters);
        if outcome.is_ok() && !in_range(&self.step.end) {
            return Err(needs_samples());
        }
        Ok(outcome)
    }

    /// Fills [`OrderTransport::combined`] at the end of the path.
    pub fn combine(&mut self, target: &Site) -> Result<()> {
        let Some(map) = &mut self.map else { return Ok(()) };
        for (v, role) in map.schedule.program.roles.iter().enumerate() {
            self.chord.step[v] = [[0.0; K]; 2];
            self.chord.centre[v] = match role {
                Role::Fixed(_) => [[0.0; K]; 2],
                _ => target.pack(&self.tier, v).limbs(0),
            };
        }
        let fits = self.step.combine((map, &self.chord), &self.masters, &mut self.combined);
        if fits && in_range(&self.combined) { Ok(()) } else { Err(needs_samples()) }
    }
}

/// Whether the errors, and so the numbers that they belong to, are far from overflow and underflow.
fn in_range<const K: usize>(all: &[Carried<K>]) -> bool {
    let fits = |c: &Carried<K>| match c.floor {
        0.0 => c.size() == 0.0,
        floor => floor.is_moderate() && (floor * UNDERFLOW_MARGIN).is_moderate(),
    };
    all.iter().all(|c| fits(c) && (c.size() + c.probe.l1_norm()).is_finite())
}
