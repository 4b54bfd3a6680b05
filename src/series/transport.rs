//! Carries samples along a path, step by step, and feeds each step's errors into the probes.

use super::collocation::{Collocation, PATIENCE, Step};
use super::gauss::GaussRules;
use super::logarithmic::{LogarithmicSide, add_stage_rounding};
use super::pace::{Pace, Refusal};
use super::stride::{MOST_NODES, Stride, advanced, most_nodes};
use super::taylor::Taylor;
use super::turning::Turning;
use crate::context::Context;
use crate::error::{Error, Result, Retry, error};
use crate::laurent::{Circle, Plan, Samples};
use crate::number::{C64, LANES, Precision, Size, Tier};
use crate::path::{Line, Locus, Path, Site, distance};
use crate::system::{Evaluator, Points, Program, Row};
use std::sync::Arc;

/// A Taylor step goes this share of the way to the nearest singular point.
const TAYLOR_SHARE: f64 = 0.45;

/// About how many plain steps along a ray one in the logarithm replaces, less its further terms.
const LOGARITHMIC_GAIN: f64 = 1.6;

/// Steps in the logarithm are given up after this many that the size of the matrix has limited. Those
/// take about as long as Taylor's steps over the same path, which only the singular points limit.
const MOST_HARD_STEPS: usize = 32;

/// With more repeated shortenings than this on one path, plain doubles give way to a higher tier.
/// The allowance grows with the square of the bits.
const MOST_SHORTENINGS: usize = 3 * PATIENCE;

/// A path that needs more steps than this does not converge.
pub(super) const MOST_STEPS: usize = 100_000;

/// Masters keep this distance from the lower end of the moderate range, where zeros must be trusted.
pub(super) const UNDERFLOW_MARGIN: f64 = 1e-70;

/// How a step is taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Method {
    /// Whichever takes fewer operations.
    #[default]
    Auto,
    Taylor,
    Collocation,
}

enum Stepper<T: Tier> {
    Taylor(Box<Taylor<T>>),
    /// With the fewest and the most packs of nodes that a step takes.
    Collocation(Box<Collocation<T>>, [usize; 2]),
}

pub(crate) struct Transport<T: Tier> {
    circle: Arc<Circle<T>>,
    evaluator: Evaluator<T>,
    stepper: Stepper<T>,
    /// Another transport in the same tier may hand these on.
    pub rules: GaussRules<T>,
    /// Its threads share the packs of a large step.
    context: Context,
    /// Whether the steps are in the logarithm of the variable, and then the present side.
    pub is_logarithmic: bool,
    logarithmic: Option<LogarithmicSide<T>>,
    stride: Stride<T>,
    pace: Pace,
    turning: Turning<T>,
    /// The last path's largest logarithm, times ε at the smooth probe; for [`Fit`](crate::laurent::Fit).
    pub logarithm: f64,
    /// How often the present step has been refused.
    retries: usize,
    /// How often the steps of this path have been shortened again.
    shortenings: usize,
    /// The steps of this path that were hard.
    hard_steps: usize,
    /// The most that the next step may try, in τ.
    longest: f64,
    /// Whether the singular points do not explain how short the present step must be.
    is_hard: bool,
    /// The relative error to which the last step was held.
    tolerance: T::Size,
    /// The direction of each square root where the samples are.
    pub phases: Vec<C64>,
    /// The steps taken so far.
    pub steps: u64,
    saved: Vec<T::Pack>,
    /// Each master's relative error from the rounding of the matrix, in the present step.
    rounding: Vec<T::Size>,
    sizes: [Vec<T::Size>; 2],
}

/// The failure that a tier of wider range mends.
pub(crate) fn out_of_range() -> Error {
    error!(Limit, "numbers pass the range of floating point").mended_by(Retry::WiderRange)
}

/// The failure of steps that rounding errors spoil, however short they are.
pub(super) fn no_convergence() -> Error {
    error!(Precision, "the series do not converge along the path").mended_by(Retry::MoreBits)
}

/// Compares the operations for the same distance, if collocation has this further gain.
fn collocation_wins(program: &Program, Plan { tolerance, precision, .. }: Plan, gain: f64) -> bool {
    let (bits, nodes) = (f64::from(tolerance), most_nodes(tolerance) as f64);
    let points = (program.highest_degree() + 1).next_multiple_of(LANES) as f64;
    let at_a_point = program.coefficients.len() as f64 / 32.0
        + (program.slots.len() + program.elements.len()) as f64;
    let inner = program.rows.iter().filter(|row| !row.inner.is_empty());
    let iteration: f64 =
        inner.map(|row| nodes * (0.25 * nodes + row.inner.len() as f64 + 4.0)).sum();
    // Each round but the first takes a residual, and each sums its series in coarse arithmetic.
    let coarse = precision.coarse();
    let rounds = f64::from(precision.bits().div_ceil(coarse.bits()));
    let terms = rounds * (4.0 + 0.2 * bits.min(coarse.bits().into()));
    let iterations = rounds - 1.0 + terms * coarse.cost() / precision.cost();
    let collocation = nodes * at_a_point + iterations * iteration;
    let products = |row: &Row| {
        6 + row.degree + row.elements().map(|e| program.degree(row, e) + 1).sum::<usize>()
    };
    let taylor = points * at_a_point
        + (0.9 * bits + points) * program.rows.iter().map(products).sum::<usize>() as f64;
    // As measured: a collocation step goes further, and in few bits Taylor's rounding costs climbs.
    let advantage = if precision <= Precision::Limbs(2) { 5.0 } else { 1.9 };
    nodes <= MOST_NODES as f64 && collocation < gain * advantage * taylor
}

impl<T: Tier> Transport<T> {
    pub fn new(circle: Arc<Circle<T>>, program: Arc<Program>, method: Method) -> Self {
        // The error estimate of collocation holds only if the nodes resolve the polynomial parts.
        let excess = program.rows.iter().map(|row| program.excess(row)).max().unwrap_or(0);
        Transport::with_nodes(circle, program, method, excess + 1)
    }

    /// With at least so many nodes in a step of collocation.
    fn with_nodes(
        circle: Arc<Circle<T>>,
        program: Arc<Program>,
        method: Method,
        fewest: usize,
    ) -> Self {
        let (tier, tolerance) = (&circle.tier, circle.plan.tolerance);
        let collocates = method == Method::Collocation
            || (method == Method::Auto && collocation_wins(&program, circle.plan, 1.0));
        let stepper = if collocates && fewest <= MOST_NODES {
            let nodes = [fewest, most_nodes(tolerance).clamp(fewest, MOST_NODES)];
            Stepper::Collocation(Box::new(Collocation::new(tier)), nodes.map(|n| n.div_ceil(LANES)))
        } else {
            Stepper::Taylor(Box::new(Taylor::new(tier, &program)))
        };
        let stride = Stride::new(tier, program.roles.len());
        let turning = Turning::new(program.blocks.len());
        let pace = Pace::new(tolerance, program.pole_order);
        let evaluator = Evaluator::new(tier, program, &circle.eps);
        let (rules, context, phases, saved, rounding, sizes) = Default::default();
        Transport {
            tolerance: circle.tolerance,
            circle,
            evaluator,
            stepper,
            rules,
            context,
            is_logarithmic: false,
            logarithmic: None,
            stride,
            pace,
            turning,
            logarithm: 0.0,
            retries: 0,
            shortenings: 0,
            hard_steps: 0,
            longest: f64::INFINITY,
            is_hard: false,
            phases,
            steps: 0,
            saved,
            rounding,
            sizes,
        }
    }

    /// For equations in one variable, and straight paths that point to its origin.
    pub fn on_a_ray(circle: Arc<Circle<T>>, program: Arc<Program>, context: &Context) -> Self {
        // Taylor's recurrence needs polynomials, so only collocation has the longer steps.
        let is_logarithmic = collocation_wins(&program, circle.plan, LOGARITHMIC_GAIN);
        // In the logarithm a power of the variable is no steeper than a solution with that exponent.
        let transport = match is_logarithmic {
            true => Transport::with_nodes(circle, program, Method::Collocation, 1),
            false => Transport::new(circle, program, Method::Auto),
        };
        Transport { is_logarithmic, context: context.clone(), ..transport }
    }

    /// Moves the samples, which are in the program's order, from one end of the path to the other.
    /// The square roots start on their principal branches, but for the `flipped` ones; the result
    /// names those that end on the other branch.
    pub fn run(
        &mut self,
        locus: &Locus,
        path: &Path,
        [start, target]: [&Site; 2],
        flipped: u64,
        samples: &mut Samples<T>,
    ) -> Result<u64> {
        if !(start.fits::<T::Size>() && target.fits::<T::Size>()) {
            return Err(out_of_range());
        }
        locus.phases(start, flipped, &mut self.phases);
        self.turning.reset();
        self.pace.reset();
        (self.shortenings, self.hard_steps) = (0, 0);
        if let Stepper::Collocation(collocation, _) = &mut self.stepper {
            collocation.reset();
        }
        let mut salt = 0;
        for line in path.lines() {
            let (circle, roles) = (&self.circle, &self.evaluator.program.roles);
            let eps = if self.evaluator.program.is_mixed() { &circle.eps[..] } else { &[] };
            let (ends, mut vertices) = (path.ends(line, start, target), &line.vertices[..]);
            self.stride.enter(&circle.tier, roles, line, ends, eps);
            if self.is_logarithmic {
                let side = [vertices[0], vertices[1]];
                self.logarithmic =
                    Some(LogarithmicSide::enter(&circle.tier, &mut self.stride, ends, side));
                vertices = &[C64::ZERO, C64::ONE];
            }
            self.longest = f64::INFINITY;
            for side in vertices.windows(2) {
                let mut tau = side[0];
                while tau != side[1] {
                    salt += 1;
                    let next = self.take_step(line, [tau, side[1]], salt, samples)?;
                    line.turn(locus, tau, next, &mut self.phases);
                    tau = next;
                }
            }
        }
        self.logarithm = self.turning.finish(&self.circle, samples);
        self.measure(samples)?;
        for i in (0..self.sizes[0].len()).filter(|_| salt > 0) {
            let errors = [self.circle.unit * self.sizes[0][i], self.tolerance * self.sizes[1][i]];
            self.circle.perturb(samples, i, errors, salt + 1);
        }
        self.steps += salt as u64;
        Ok(locus.flipped(target, &self.phases) | flipped & !self.evaluator.program.roots)
    }

    /// Steps from `from` toward `end`, as far as the tolerance allows.
    fn take_step(
        &mut self,
        line: &Line,
        [from, end]: [C64; 2],
        salt: usize,
        samples: &mut Samples<T>,
    ) -> Result<C64> {
        self.measure(samples)?;
        self.saved.clone_from(&samples.packs);
        let mut share = self.reach(from, end);
        let allowance = MOST_SHORTENINGS * (self.circle.tier.bits() as usize / 50).pow(2);
        let is_steep = self.longest < share.min(1.0) * distance(end - from);
        if self.is_logarithmic && self.hard_steps > MOST_HARD_STEPS {
            return Err(no_convergence());
        }
        share = share.min(self.longest / distance(end - from));
        for retries in 0..24 {
            self.retries = retries;
            self.is_hard = is_steep || retries > 1;
            // Steps that rounding errors spoil gain nothing by being short.
            self.shortenings += usize::from(retries > 2);
            let to = advanced(from, end, share);
            if to == from || salt > MOST_STEPS || self.shortenings > allowance {
                break;
            }
            let Err(refusal) = self.try_step(line, from, to, salt, samples)? else {
                // Where the size of the matrix limits a step, it limits the next one too.
                // In the logarithm the matrix changes slowly, so any hard step shows that.
                let is_limit =
                    retries > if is_steep { 0 } else { 2 - usize::from(self.is_logarithmic) };
                self.hard_steps += usize::from(self.is_hard);
                self.longest = 1.25 * if is_limit { distance(to - from) } else { self.longest };
                self.turning.add(&self.circle, &self.evaluator);
                if self.is_logarithmic {
                    add_stage_rounding(
                        (&self.circle, &self.evaluator),
                        &self.sizes[0],
                        salt,
                        samples,
                    );
                }
                if self.is_hard {
                    self.pace.reset()
                } else {
                    self.pace.relax()
                }
                return Ok(to);
            };
            samples.packs.clone_from(&self.saved);
            share = match refusal {
                Refusal::Truncation(error) if retries == 0 && !self.is_hard => {
                    self.pace.learn(error);
                    self.reach(from, end).min(share)
                }
                _ => 0.55 * share.min(1.0),
            };
        }
        Err(no_convergence())
    }

    /// The share of the way to `end` that the singular points allow.
    fn reach(&self, from: C64, end: C64) -> f64 {
        match &self.stepper {
            Stepper::Taylor(_) => TAYLOR_SHARE * self.stride.clearance(from) / distance(end - from),
            Stepper::Collocation(_, [_, most]) => {
                self.stride.reach(from, end, self.pace.needed_rho(*most))
            }
        }
    }

    /// A step's free ellipse, and the fewest packs of nodes for it. Whole packs often give more
    /// than is asked for; a first try is then held to that, and so spares the probes.
    fn choose_rule(&mut self, from: C64, to: C64, [fewest, most]: [usize; 2]) -> (f64, usize) {
        let (rho, tier) = (self.stride.ellipse(from, to), &self.circle.tier);
        let (packs, surplus) =
            self.pace.choose(rho, if self.is_hard { most } else { fewest }..=most);
        self.tolerance = self.circle.tolerance;
        if self.retries == 0 && !self.is_hard && tier.bits() > tier.coarse().bits() && surplus > 0.0
        {
            let aim = self.tolerance * T::Size::exp2(-surplus);
            self.tolerance = aim.max(self.circle.unit.times(4.0));
        }
        (rho, packs)
    }

    /// Takes the masters' sizes, which must be in range.
    fn measure(&mut self, samples: &Samples<T>) -> Result<()> {
        self.circle.measure(samples, &mut self.sizes);
        // A zero beside a tiny master may be a product that has underflowed.
        let margin = if self.sizes[0].contains(&T::Size::ZERO) { UNDERFLOW_MARGIN } else { 1.0 };
        let fits = |&size: &T::Size| {
            size == T::Size::ZERO || (size.is_moderate() && size.times(margin).is_moderate())
        };
        if self.sizes[0].iter().all(fits) { Ok(()) } else { Err(out_of_range()) }
    }

    fn try_step(
        &mut self,
        line: &Line,
        from: C64,
        to: C64,
        salt: usize,
        samples: &mut Samples<T>,
    ) -> Result<Result<(), Refusal>> {
        let (rho, packs) = match &self.stepper {
            Stepper::Collocation(_, packs) => self.choose_rule(from, to, *packs),
            Stepper::Taylor(_) => (0.0, 0),
        };
        let tolerance = self.tolerance;
        let (circle, stride) = (&*self.circle, &mut self.stride);
        match &mut self.logarithmic {
            Some(side) => {
                let rule = (&circle.tier, self.rules.get(&circle.tier, packs));
                side.place(rule, [from.re, to.re], stride, &mut self.evaluator.jacobians);
            }
            None => stride.place(&circle.tier, from, to),
        }
        let side = self.logarithmic.as_ref();
        let mut prepare = |evaluator: &mut Evaluator<T>, nodes: &[T::Pack], with_roots| {
            let points = Points {
                centre: &stride.centre,
                step: &stride.step,
                nodes,
                phases: &self.phases,
                with_roots,
            };
            evaluator
                .place(&points)
                .then(|| {
                    let drift = side.map_or_else(
                        || drift(evaluator, line, from),
                        |side| side.drift([from.re, to.re]),
                    );
                    inject(
                        circle,
                        evaluator,
                        &self.sizes,
                        [tolerance, drift],
                        salt,
                        (samples, &mut self.rounding),
                    )
                })
                .ok_or_else(out_of_range)
        };
        match &mut self.stepper {
            Stepper::Collocation(collocation, _) => {
                let rule = self.rules.get(&circle.tier, packs);
                prepare(&mut self.evaluator, side.map_or(&rule.nodes, |side| &side.nodes), true)?;
                Ok(collocation.advance(
                    &Step::new(
                        circle,
                        &self.evaluator,
                        rule,
                        (rho, tolerance),
                        (self.retries, self.is_hard),
                    ),
                    &self.rounding,
                    samples,
                    &self.context,
                ))
            }
            Stepper::Taylor(taylor) => {
                prepare(&mut self.evaluator, &taylor.nodes, false)?;
                let ratio = distance(to - from) / stride.clearance(from);
                let fewest = 0.5 * f64::from(circle.plan.tolerance) / -ratio.min(0.5).log2();
                let done =
                    taylor.advance(circle, &self.evaluator, &self.phases, fewest as usize, samples);
                for (i, row) in self.evaluator.program.rows.iter().enumerate() {
                    let terms = taylor.peaks[i]
                        + taylor.spreads[i] * self.evaluator.inflow(row, 0, &taylor.peaks);
                    let errors = [
                        circle.unit * terms,
                        circle.tolerance * taylor.peaks[i] * samples.probe_ratios[i],
                    ];
                    circle.perturb(samples, i, errors, !salt);
                }
                Ok(if done { Ok(()) } else { Err(Refusal::Divergence) })
            }
        }
    }
}

/// A coordinate that is small beside `τ × direction` has a relative error of this many units.
pub(super) fn drift<T: Tier>(evaluator: &Evaluator<T>, line: &Line, tau: C64) -> T::Size {
    line.direction.iter().enumerate().fold(T::Size::ZERO, |drift, (v, d)| {
        let (reach, size) = (T::Size::of(d.l1_norm() * tau.l1_norm()), evaluator.variable_size(v));
        if reach > size * drift { reach / size } else { drift }
    })
}

/// Puts a step's errors into the probes before it, so that the step itself amplifies them.
fn inject<T: Tier>(
    circle: &Circle<T>,
    evaluator: &Evaluator<T>,
    [near, far]: &[Vec<T::Size>; 2],
    [tolerance, drift]: [T::Size; 2],
    salt: usize,
    (samples, relative): (&mut Samples<T>, &mut Vec<T::Size>),
) {
    relative.clear();
    // With a pole between the circle and the smooth probe, the step's errors are not smooth.
    let is_rough = evaluator.has_pole_within(T::Size::exp2(circle.plan.log2_far));
    for (i, row) in evaluator.program.rows.iter().enumerate() {
        let mut noise = circle.unit * (near[i] + evaluator.inflow(row, 0, near));
        let rounding =
            (evaluator.cancellation(row) + drift) * far[i] + evaluator.inflow(row, 1, far);
        let smooth = tolerance * far[i] + circle.unit * rounding;
        let is_zero = far[i] == T::Size::ZERO;
        relative.push(if is_zero { far[i] } else { circle.unit * rounding / far[i] });
        if is_rough && samples.probe_ratios[i] > T::Size::ZERO {
            let brought = if salt == 1 {
                circle.gauge(&samples.packs[(i + 1) * circle.plan.packs - 1])[1]
            } else {
                T::Size::ZERO
            };
            noise = noise + (smooth + brought) / samples.probe_ratios[i];
        }
        circle.perturb(samples, i, [noise, smooth], salt);
    }
}
