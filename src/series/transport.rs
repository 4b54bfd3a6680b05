//! Carries samples along a path, step by step, and feeds each step's errors into the probes.

use super::collocation::{Collocation, Step};
use super::gauss::Gauss;
use super::stride::{MOST_NODES, Stride, advanced, most_nodes, needed_packs, needed_rho};
use super::taylor::Taylor;
use super::turning::Turning;
use crate::error::{Error, Result, bail, error};
use crate::laurent::{Circle, Samples};
use crate::number::{C64, LANES, Size, Tier};
use crate::path::{Line, Locus, Path, Site, distance};
use crate::system::{Evaluator, Points, Program, Row};
use std::sync::Arc;

/// A Taylor step goes this share of the way to the nearest singular point.
const TAYLOR_SHARE: f64 = 0.45;

/// A master that starts at zero like a high power looks the same on every scale. After so many
/// shortenings a step is taken as it is, and its errors go into the probes.
const PATIENCE: usize = 8;

/// Collocation aims this far below the tolerance: at poles of high order its own estimate can be
/// too low, since the Green function is never seen.
const SPARE_BITS: u32 = 8;

/// A path that needs more steps than this does not converge.
pub(super) const MOST_STEPS: usize = 100_000;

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
    /// With the rules of 8, 16, … nodes, made when first used.
    Collocation(Box<Collocation<T>>, Vec<Option<Gauss<T>>>),
}

pub(crate) struct Transport<T: Tier> {
    circle: Arc<Circle<T>>,
    evaluator: Evaluator<T>,
    stepper: Stepper<T>,
    stride: Stride<T>,
    turning: Turning<T>,
    /// The last path's largest logarithm, times ε at the smooth probe; for [`Fit`](crate::laurent::Fit).
    pub logarithm: f64,
    /// How often the present step has been shortened.
    retries: usize,
    /// The direction of each square root where the samples are.
    pub phases: Vec<C64>,
    /// The steps taken so far.
    pub steps: u64,
    saved: Vec<T::Pack>,
    sizes: [Vec<T::Size>; 2],
}

/// The failure that a tier of wider range mends.
pub(crate) fn out_of_range() -> Error {
    error!(Limit, "numbers pass the range of floating point")
}

/// Compares the operations for the same distance.
fn collocation_wins(program: &Program, tolerance: u32) -> bool {
    let (bits, nodes) = (f64::from(tolerance), most_nodes(tolerance) as f64);
    let points = (program.highest_degree() + 1).next_multiple_of(LANES) as f64;
    let at_a_point = program.coefficients.len() as f64 / 32.0
        + (program.slots.len() + program.elements.len()) as f64;
    let inner = program.rows.iter().filter(|row| !row.inner.is_empty());
    let iteration: f64 =
        inner.map(|row| nodes * (0.5 * nodes + row.inner.len() as f64 + 4.0)).sum();
    let collocation = nodes * at_a_point + (4.0 + 0.3 * bits) * iteration;
    let products = |row: &Row| {
        6 + row.degree + row.elements().map(|e| program.degree(row, e) + 1).sum::<usize>()
    };
    let taylor = points * at_a_point
        + (0.9 * bits + points) * program.rows.iter().map(products).sum::<usize>() as f64;
    nodes <= MOST_NODES as f64 && collocation < 1.9 * taylor
}

impl<T: Tier> Transport<T> {
    pub fn new(circle: Arc<Circle<T>>, program: Arc<Program>, method: Method) -> Self {
        let (tier, tolerance) = (&circle.tier, circle.plan.tolerance);
        let stepper = if method == Method::Collocation
            || (method == Method::Auto && collocation_wins(&program, tolerance))
        {
            let rules = most_nodes(tolerance).min(MOST_NODES) / LANES;
            Stepper::Collocation(Box::default(), (0..rules).map(|_| None).collect())
        } else {
            Stepper::Taylor(Box::new(Taylor::new(tier, &program)))
        };
        let stride = Stride::new(tier, program.roles.len());
        let turning = Turning::new(program.blocks.len());
        let evaluator = Evaluator::new(tier, program, &circle.eps);
        let (phases, saved, sizes) = Default::default();
        Transport {
            circle,
            evaluator,
            stepper,
            stride,
            turning,
            logarithm: 0.0,
            retries: 0,
            phases,
            steps: 0,
            saved,
            sizes,
        }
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
        let mut salt = 0;
        for line in path.lines() {
            let (circle, roles) = (&self.circle, &self.evaluator.program.roles);
            let eps = if self.evaluator.program.is_mixed() { &circle.eps[..] } else { &[] };
            self.stride.enter(&circle.tier, roles, line, path.ends(line, start, target), eps);
            for side in line.vertices.windows(2) {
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
            let errors =
                [self.circle.unit * self.sizes[0][i], self.circle.tolerance * self.sizes[1][i]];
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
        let mut share = match &self.stepper {
            Stepper::Taylor(_) => TAYLOR_SHARE * self.stride.clearance(from) / distance(end - from),
            Stepper::Collocation(_, rules) => self.stride.reach(
                from,
                end,
                needed_rho(self.circle.plan.tolerance + SPARE_BITS, 2 * LANES * rules.len()),
            ),
        };
        for retries in 0..24 {
            self.retries = retries;
            let to = advanced(from, end, share);
            if to == from || salt > MOST_STEPS {
                break;
            }
            if self.try_step(line, from, to, salt, samples)? {
                self.turning.add(&self.circle, &self.evaluator);
                return Ok(to);
            }
            samples.packs.clone_from(&self.saved);
            share = 0.55 * share.min(1.0);
        }
        bail!(Precision, "the series do not converge along the path")
    }

    /// Takes the masters' sizes, which must be in range.
    fn measure(&mut self, samples: &Samples<T>) -> Result<()> {
        self.circle.measure(samples, &mut self.sizes);
        let fits = self.sizes[0].iter().all(|&size| size == T::Size::ZERO || size.is_moderate());
        if fits { Ok(()) } else { Err(out_of_range()) }
    }

    fn try_step(
        &mut self,
        line: &Line,
        from: C64,
        to: C64,
        salt: usize,
        samples: &mut Samples<T>,
    ) -> Result<bool> {
        let (circle, stride) = (&*self.circle, &mut self.stride);
        stride.place(&circle.tier, from, to);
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
                    inject(
                        circle,
                        evaluator,
                        &self.sizes,
                        drift(evaluator, line, from),
                        salt,
                        samples,
                    )
                })
                .ok_or_else(out_of_range)
        };
        match &mut self.stepper {
            Stepper::Collocation(collocation, rules) => {
                let rho = stride.ellipse(from, to);
                let packs = needed_packs(circle.plan.tolerance + SPARE_BITS, rho).min(rules.len());
                let rule =
                    rules[packs - 1].get_or_insert_with(|| Gauss::new(&circle.tier, LANES * packs));
                prepare(&mut self.evaluator, &rule.nodes, true)?;
                Ok(collocation.advance(
                    &Step::new(circle, &self.evaluator, rule, rho, self.retries >= PATIENCE),
                    samples,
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
                        circle.tolerance * taylor.peaks[i] * samples.lifts[i],
                    ];
                    circle.perturb(samples, i, errors, !salt);
                }
                Ok(done)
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
    drift: T::Size,
    salt: usize,
    samples: &mut Samples<T>,
) {
    // With a pole between the circle and the smooth probe, the step's errors are not smooth.
    let is_rough = evaluator.has_pole_within(T::Size::exp2(circle.log2_far));
    for (i, row) in evaluator.program.rows.iter().enumerate() {
        let mut noise = circle.unit * (near[i] + evaluator.inflow(row, 0, near));
        let rounding =
            (evaluator.cancellation(row) + drift) * far[i] + evaluator.inflow(row, 1, far);
        let smooth = circle.tolerance * far[i] + circle.unit * rounding;
        if is_rough && samples.lifts[i] > T::Size::ZERO {
            let brought = if salt == 1 {
                circle.gauge(&samples.packs[(i + 1) * circle.plan.packs - 1])[1]
            } else {
                T::Size::ZERO
            };
            noise = noise + (smooth + brought) / samples.lifts[i];
        }
        circle.perturb(samples, i, [noise, smooth], salt);
    }
}
