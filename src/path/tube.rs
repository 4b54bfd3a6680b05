//! The Feynman tube: where every coefficient of the Symanzik polynomial F has Im < 0.
//!
//! F cannot vanish there, so all integrals are analytic and on the physical sheet. The tube is
//! convex, and real kinematics lie on its edge. Hence every path in its closure that avoids the
//! singular points of the equations is right, and the only concern is to take few steps.
//!
//! The numbers in a topology may close the tube. It is then sought in [`super::projective`] space.

use super::simplex::maximise;
use super::{Locus, Path, Site};
use crate::error::{Error, Result, bail, error};
use crate::family::Affine;
use crate::number::C64;
use rug::Rational;
use std::f64::consts::PI;

/// The directions kept for detours.
const DIRECTIONS: usize = 6;

#[derive(Clone)]
pub(crate) struct Tube {
    forms: Vec<Affine>,
    rounded: Vec<Vec<f64>>,
    /// A direction into the open tube. It is zero if the tube is projective, since no one direction
    /// then serves at every point.
    pub direction: Vec<Rational>,
    /// Whether the tube opens only if the numbers in the topology are scaled too.
    pub is_projective: bool,
}

fn dot(form: &[Rational], v: &[Rational]) -> Rational {
    form.iter().zip(v).map(|(a, b)| Rational::from(a * b)).sum()
}

/// A direction in the `moving` variables that lowers as many forms as can be, and raises none.
fn inward(forms: &[Affine], moving: &[bool]) -> Vec<Rational> {
    // v = v⁺ − v⁻; each form has a slack in [0, 1] with form·v + slack ≤ 0.
    let (n, m) = (moving.len(), forms.len());
    let mut rows = vec![vec![Rational::new(); 2 * n + m]; 2 * m];
    for (a, form) in forms.iter().enumerate() {
        for v in (0..n).filter(|&v| moving[v]) {
            (rows[a][v], rows[a][n + v]) = (form[v].clone(), -form[v].clone());
        }
        (rows[a][2 * n + a], rows[m + a][2 * n + a]) = (1.into(), 1.into());
    }
    let flags = |count: usize, first: usize| {
        (0..count).map(|k| u8::from(k >= first).into()).collect::<Vec<_>>()
    };
    let x = maximise(&flags(2 * n + m, 2 * n), &rows, &flags(2 * m, m));
    (0..n).map(|v| Rational::from(&x[v] - &x[n + v])).collect()
}

/// The least and the largest argument of F's coefficients, if those lie in one half plane.
pub(crate) fn sector(angles: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    let [low, high] = angles.fold([PI, -PI], |[low, high], a| [a.min(low), a.max(high)]);
    (high - low <= PI).then_some([low, high])
}

/// The refusal of a point that has no [`sector`].
pub(crate) fn no_sheet(remark: &str) -> Error {
    error!(
        Branch,
        "these complex kinematics do not determine a sheet: the coefficients of the Symanzik \
         polynomial F must lie in one half plane, as they do for Im s ≥ 0 and Im m² ≤ 0{remark}"
    )
}

impl Tube {
    /// The tube of F's coefficients, unless it is empty.
    pub fn new(forms: Vec<Affine>, variables: usize) -> Option<Tube> {
        let rounded =
            forms.iter().map(|form| form.iter().map(Rational::to_f64).collect()).collect();
        let lowering = |forms: &[Affine], components: usize| {
            let direction = inward(forms, &vec![true; components]);
            forms.iter().all(|form| dot(form, &direction) < 0).then_some(direction)
        };
        // A constant coefficient, such as a numerical mass, stays real. If it is negative, F can
        // vanish on a face that no variable reaches, but then it does so everywhere alike.
        let mut varying = forms.clone();
        varying.retain(|form| form[..variables].iter().any(|c| *c != 0));
        if let Some(direction) = lowering(&varying, variables) {
            return Some(Tube { forms: varying, rounded, direction, is_projective: false });
        }
        // The constant terms are the coefficients of one more variable, the scale of all numbers.
        lowering(&forms, variables + 1)?;
        let direction = vec![Rational::new(); variables];
        Some(Tube { forms, rounded, direction, is_projective: true })
    }

    /// Exact directions into the closed tube that change only the `moving` variables. They are
    /// generic, so that they leave every surface that can be left. None if all lie in its edge.
    fn exact_directions(&self, moving: &[bool]) -> Vec<Vec<Rational>> {
        let base = inward(&self.forms, moving);
        let depths: Vec<_> = self.forms.iter().map(|form| dot(form, &base)).collect();
        if depths.iter().all(|depth| *depth == 0) && !self.forms.is_empty() {
            return Vec::new();
        }
        let keeps_depth = |v: &[Rational]| {
            self.forms.iter().zip(&depths).all(|(form, depth)| dot(form, v) * 4u8 <= *depth)
        };
        let mut rng = fastrand::Rng::with_seed(1);
        let mut perturbed = || {
            let mut direction = base.clone();
            for v in (0..moving.len()).filter(|&v| moving[v]) {
                let size =
                    Rational::from((rng.i32(96..256) * if rng.bool() { 1 } else { -1 }, 256));
                let shifts = (0..4)
                    .flat_map(|halvings| [1, -1].map(|sign| (size.clone() * sign) >> halvings));
                let mut trials = shifts.map(|shift| {
                    let mut trial = direction.clone();
                    trial[v] += shift;
                    trial
                });
                direction = trials.find(|trial| keeps_depth(trial)).unwrap_or(direction);
            }
            direction
        };
        (0..DIRECTIONS).map(|_| perturbed()).collect()
    }

    /// Those directions with length 1, without repetitions. In a projective tube they have one more
    /// component, for the scale of the numbers, and need all variables to move.
    pub fn directions(&self, moving: &[bool]) -> Vec<Vec<f64>> {
        let exact = match self.is_projective {
            false => self.exact_directions(moving),
            true if moving.contains(&false) => Vec::new(),
            true => self.exact_directions(&vec![true; moving.len() + 1]),
        };
        let unit = |direction: &Vec<Rational>| {
            let length = direction.iter().map(|c| c.to_f64().powi(2)).sum::<f64>().sqrt();
            direction.iter().map(|c| c.to_f64() / length).collect::<Vec<_>>()
        };
        let mut directions: Vec<_> = exact.iter().map(unit).collect();
        directions.dedup();
        directions
    }

    /// Each coefficient of F, with imaginary parts that are only rounding set to zero.
    fn coefficients(&self, x: &[C64]) -> impl Iterator<Item = C64> {
        self.rounded.iter().map(move |form| {
            let terms = x.iter().zip(form).map(|(x, c)| x * c);
            let value = terms.clone().sum::<C64>() + form[x.len()];
            let noise = 1e-15 * terms.map(|term| term.im.abs()).sum::<f64>();
            if value.im.abs() <= noise { value.re.into() } else { value }
        })
    }

    /// Whether a point is in the closed tube.
    pub fn contains(&self, x: &[C64]) -> bool {
        x.iter().all(|x| x.im == 0.0) || self.coefficients(x).all(|c| c.im <= 0.0)
    }

    /// Whether both ends are in the closed tube. If not, they must be in one turned copy of it,
    /// which is convex too.
    pub fn holds(&self, ends: [&[C64]; 2]) -> Result<bool> {
        let inside = ends.iter().all(|x| self.contains(x));
        if !inside && self.rotation(&ends).is_none() {
            return Err(no_sheet(
                " (with those of the boundary, unless the system scales and has no square roots)",
            ));
        }
        Ok(inside)
    }

    /// A phase that turns the points into the tube without taking F across its cut. It exists when
    /// F's coefficients lie in one half plane, and the Feynman integral then defines the sheet.
    pub fn rotation(&self, points: &[&[C64]]) -> Option<C64> {
        let angle = |c: C64| if c.im == 0.0 && c.re < 0.0 { -PI } else { c.arg() };
        let angles =
            points.iter().flat_map(|x| self.coefficients(x)).filter(|c| *c != C64::ZERO).map(angle);
        let [low, high] = sector(angles)?;
        let room = PI - (high - low);
        // The angle stays above −π, so that it is the phase's principal argument.
        (room > 1e-13).then(|| C64::cis(-high - 0.5 * room.min(PI - high)))
    }
}

impl Path {
    /// A cheap path between two regular points of the closed tube: straight, or by way of
    /// `midpoint + iδ direction`. `spare` is workspace.
    pub fn through_tube(
        &mut self,
        locus: &Locus,
        directions: &[Vec<f64>],
        [start, target]: [&Site; 2],
        spare: &mut Path,
    ) -> Result<()> {
        if directions.first().is_some_and(|v| v.len() > start.rounded.len()) {
            return self.through_projective_tube(locus, directions, [start, target]);
        }
        self.straight(locus, start, target)?;
        let mut best = if self.is_blocked() { f64::INFINITY } else { self.cost() };
        let direction = &self.lines()[0].direction;
        let scale = direction.iter().fold(0.0, |scale, d| d.l1_norm().max(scale));
        let length = scale * direction.iter().map(|d| (d / scale).norm_sqr()).sum::<f64>().sqrt();
        let heights = [0.5, 1.1, 0.23].into_iter();
        let detours =
            heights.flat_map(|height| directions.iter().map(move |v| (height * length, v)));
        let mut waypoint = smallvec::SmallVec::<[C64; 16]>::new();
        for (tried, (height, v)) in detours.enumerate() {
            // Planning a detour costs about as much as a step.
            if best < 4.0 + 3.0 * tried as f64 || (tried >= 6 && best.is_finite()) {
                break;
            }
            waypoint.clear();
            let middles = start.rounded.iter().zip(&target.rounded).map(|(a, b)| 0.5 * a + 0.5 * b);
            waypoint.extend(middles.zip(v).map(|(middle, v)| middle + C64::new(0.0, height * v)));
            spare.set_waypoint(&waypoint, start, target);
            spare.bent(locus, start, target)?;
            let cost = if spare.is_blocked() { f64::INFINITY } else { spare.cost() };
            if cost < best {
                best = cost;
                std::mem::swap(self, spare);
            }
        }
        if best >= 1e4 {
            bail!(Branch, "no path through the Feynman tube avoids the singular points");
        }
        Ok(())
    }

    /// The rounded midpoint is useless between ends that doubles hardly tell apart.
    fn set_waypoint(&mut self, rounded: &[C64], start: &Site, target: &Site) {
        let hardly = |v: usize| {
            (start.rounded[v] - target.rounded[v]).l1_norm() < 1e-9 * start.rounded[v].l1_norm()
        };
        if !(0..rounded.len()).any(|v| hardly(v) && !start.shares(target, v)) {
            return self.waypoint.set(rounded, C64::ONE);
        }
        let exact = |v: usize| {
            let mut middle = (&start.coordinate(v) + &target.coordinate(v)).scaled(&(1, 2).into());
            let rise = rounded[v].im - (0.5 * start.rounded[v].im + 0.5 * target.rounded[v].im);
            middle.im += Rational::from_f64(rise).unwrap_or_default();
            middle
        };
        self.waypoint = Site::exactly((0..rounded.len()).map(exact).collect());
    }
}
