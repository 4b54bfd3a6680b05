//! Carries samples along a path, step by step, and feeds each step's errors into the probes.

use super::collocation::{Collocation, Step};
use super::gauss::Gauss;
use super::taylor::Taylor;
use crate::error::{Error, Result, bail, error};
use crate::laurent::{Circle, Samples};
use crate::number::{C64, LANES, Size, Tier};
use crate::path::{Line, Locus, Path, Site, distance, find_roots};
use crate::system::{Evaluator, Points, Program, Role, Row};
use std::sync::Arc;

/// A Taylor step goes this share of the way to the nearest singular point.
const TAYLOR_SHARE: f64 = 0.45;

/// Beyond this many nodes the tables of collocation cost more than they save.
const MOST_NODES: usize = 96;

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
    /// The direction of each square root where the samples are.
    pub phases: Vec<C64>,
    /// The steps taken so far.
    pub steps: u64,
    roots: Vec<C64>,
    origin: Vec<T::Pack>,
    direction: Vec<T::Pack>,
    centre: Vec<T::Pack>,
    step: Vec<T::Pack>,
    saved: Vec<T::Pack>,
    sizes: [Vec<T::Size>; 2],
}

/// The failure that a tier of wider range mends.
pub(crate) fn out_of_range() -> Error {
    error!(Limit, "numbers pass the range of floating point")
}

/// The nodes of the longest collocation steps, which have ρ of about 4.
fn most_nodes(tolerance: u32) -> usize {
    (tolerance as usize + 8).div_ceil(4).next_multiple_of(LANES)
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
        let zeros = vec![tier.zero(); program.roles.len()];
        let (phases, roots, saved, sizes) = Default::default();
        Transport {
            evaluator: Evaluator::new(tier, program, &circle.eps),
            origin: zeros.clone(),
            direction: zeros.clone(),
            centre: zeros.clone(),
            step: zeros,
            circle,
            stepper,
            phases,
            steps: 0,
            roots,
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
        let mut salt = 0;
        for line in path.lines() {
            self.enter(line, path.ends(line, start, target));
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
        self.measure(samples)?;
        for i in 0..self.sizes[0].len() {
            let errors =
                [self.circle.unit * self.sizes[0][i], self.circle.tolerance * self.sizes[1][i]];
            self.circle.perturb(samples, i, errors, salt + 1);
        }
        self.steps += salt as u64;
        let occurring = self.evaluator.program.roots;
        Ok(locus.flipped(target, &self.phases) | flipped & !occurring)
    }

    fn enter(&mut self, line: &Line, [origin, far]: [&Site; 2]) {
        let tier = &self.circle.tier;
        for (v, role) in self.evaluator.program.roles.iter().enumerate() {
            if !matches!(role, Role::Fixed(_)) {
                self.origin[v] = origin.pack(tier, v);
            }
            if *role == Role::Moving {
                self.direction[v] = tier.sub(&far.pack(tier, v), &self.origin[v]);
            }
        }
        self.roots.clear();
        self.roots.extend(line.roots.iter().map(|root| root.0));
        for parts in &line.mixed {
            for eps in
                self.circle.eps.iter().flat_map(|eps| (0..LANES).map(|l| tier.lane_c64(eps, l)))
            {
                let mut poly = vec![C64::ZERO; parts.iter().map(Vec::len).max().unwrap_or(0)];
                for part in parts.iter().rev() {
                    (0..poly.len())
                        .for_each(|k| poly[k] = poly[k] * eps + part.get(k).unwrap_or(&C64::ZERO));
                }
                find_roots(&mut poly, |root| self.roots.push(root));
            }
        }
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
        for _ in 0..24 {
            let to = if share >= 1.0 { end } else { from + (end - from) * share };
            if to == from || salt > 100_000 {
                break;
            }
            if self.try_step(line, from, to, salt, samples)? {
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

    /// The smallest ellipse parameter that `nodes` nodes need.
    fn needed_rho(&self, nodes: usize) -> f64 {
        (f64::from(self.circle.plan.tolerance + 5) / (2 * nodes) as f64).exp2().max(2.5)
    }

    /// The share of the way to `end` that one step can go. The rest is divided evenly.
    fn reach(&self, from: C64, end: C64) -> f64 {
        let length = distance(end - from);
        let share = match &self.stepper {
            Stepper::Taylor(_) => TAYLOR_SHARE * self.clearance(from) / length,
            Stepper::Collocation(_, rules) => {
                // A root at w (in units of the way) is outside the ellipse of the step h if
                // |w| + |w − h| ≥ a h.
                let rho = self.needed_rho(LANES * rules.len());
                let a = 0.5 * (rho + 1.0 / rho);
                let longest = |w: C64| 2.0 * (a * modulus(w) - w.re) / (a * a - 1.0);
                self.relative_roots(from, end).map(longest).fold(f64::INFINITY, f64::min)
            }
        };
        if (0.62..1.0).contains(&share) { 0.62 } else { share }
    }

    fn clearance(&self, tau: C64) -> f64 {
        self.roots.iter().fold(f64::INFINITY, |nearest, root| nearest.min(distance(root - tau)))
    }

    /// The roots in the coordinate that runs from 0 to 1 along a step.
    fn relative_roots(&self, from: C64, to: C64) -> impl Iterator<Item = C64> {
        let scale = 1.0 / (to - from).l1_norm();
        let inverse = ((to - from) * scale).inv() * scale;
        self.roots.iter().map(move |root| (root - from) * inverse).filter(|w| w.l1_norm() < 1e6)
    }

    fn try_step(
        &mut self,
        line: &Line,
        from: C64,
        to: C64,
        salt: usize,
        samples: &mut Samples<T>,
    ) -> Result<bool> {
        let tier = &self.circle.tier;
        let (start, length) =
            (tier.splat_c64(from), tier.sub(&tier.splat_c64(to), &tier.splat_c64(from)));
        for v in 0..self.origin.len() {
            self.centre[v] = tier.add(&self.origin[v], &tier.mul(&start, &self.direction[v]));
            self.step[v] = tier.mul(&length, &self.direction[v]);
        }
        let axis = self
            .relative_roots(from, to)
            .map(|w| modulus(w) + modulus(w - 1.0))
            .fold(1e6, f64::min);
        let rho = axis + (axis * axis - 1.0).sqrt();
        let enough = (1..)
            .find(|&rule| rho >= self.needed_rho(LANES * rule) || LANES * rule > MOST_NODES)
            .unwrap_or(1);
        let ratio = distance(to - from) / self.clearance(from);
        let (nodes, rule) = match &mut self.stepper {
            Stepper::Taylor(taylor) => (&taylor.nodes, None),
            Stepper::Collocation(_, rules) => {
                let rule = enough.min(rules.len());
                (
                    &rules[rule - 1].get_or_insert_with(|| Gauss::new(tier, LANES * rule)).nodes,
                    Some(rule - 1),
                )
            }
        };
        let points = Points {
            centre: &self.centre,
            step: &self.step,
            nodes,
            phases: &self.phases,
            with_roots: rule.is_some(),
        };
        if !self.evaluator.place(&points) {
            return Err(out_of_range());
        }
        self.inject(line, from, salt, samples);

        let (circle, evaluator) = (&*self.circle, &self.evaluator);
        Ok(match &mut self.stepper {
            Stepper::Collocation(collocation, rules) => {
                let rule = rule.and_then(|rule| rules[rule].as_ref()).expect("made above");
                collocation.advance(&Step { circle, evaluator, rule, rho }, samples)
            }
            Stepper::Taylor(taylor) => {
                let fewest = 0.5 * f64::from(circle.plan.tolerance) / -ratio.min(0.5).log2();
                let done =
                    taylor.advance(circle, evaluator, &self.phases, fewest as usize, samples);
                for (i, row) in evaluator.program.rows.iter().enumerate() {
                    let terms = taylor.peaks[i]
                        + taylor.spreads[i] * evaluator.inflow(row, 0, &taylor.peaks);
                    let errors = [
                        circle.unit * terms,
                        circle.tolerance * taylor.peaks[i] * samples.lifts[i],
                    ];
                    circle.perturb(samples, i, errors, !salt);
                }
                done
            }
        })
    }

    /// Puts a step's errors into the probes before it, so that the step itself amplifies them.
    fn inject(&self, line: &Line, from: C64, salt: usize, samples: &mut Samples<T>) {
        let (circle, evaluator, [near, far]) = (&*self.circle, &self.evaluator, &self.sizes);
        // A coordinate that is small beside `τ × direction` has a large relative error.
        let drift = line.direction.iter().enumerate().fold(T::Size::ZERO, |drift, (v, d)| {
            let reach = T::Size::of(d.l1_norm() * from.l1_norm());
            if reach > evaluator.variable_size(v) * drift {
                reach / evaluator.variable_size(v)
            } else {
                drift
            }
        });
        for (i, row) in evaluator.program.rows.iter().enumerate() {
            let noise = circle.unit * (near[i] + evaluator.inflow(row, 0, near));
            let rounding =
                (evaluator.cancellation(row) + drift) * far[i] + evaluator.inflow(row, 1, far);
            circle.perturb(
                samples,
                i,
                [noise, circle.tolerance * far[i] + circle.unit * rounding],
                salt,
            );
        }
    }
}

/// `|w|` for a `w` that is not huge.
fn modulus(w: C64) -> f64 {
    if w.l1_norm() > 1e-100 { w.norm_sqr().sqrt() } else { w.norm() }
}
