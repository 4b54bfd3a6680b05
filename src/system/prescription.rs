//! Polynomials that carry `+ i0`, and so give a side to the thresholds where they vanish.

use crate::algebra::Poly;
use crate::family::{Affine, Cut};
use crate::number::C64;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Prescription {
    /// Up to a positive factor, in `2n` variables: the kinematic ones, then their principal roots.
    pub poly: Poly,
    /// As it was written.
    pub text: String,
    pub provenance: Provenance,
}

/// Why a polynomial carries `+ i0`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Provenance {
    /// The author of the system says so.
    Stated,
    /// It is `invariant − (Σ masses)²` for a cut of the family.
    Threshold,
    /// It is the product of the threshold of this cut and its pseudo-thresholds. Only the threshold
    /// carries `+ i0`: the zeros of the other factors may be branch points of any other kind.
    ThresholdFactor(Cut),
    /// It is minus a coefficient of the Symanzik polynomial F. Its zero need not be a singularity,
    /// so it names no side, but it can contradict one.
    Coefficient,
}

/// The value of a form at a point.
fn value(form: &Affine, point: &[C64]) -> C64 {
    let terms = point.iter().zip(form).map(|(x, c)| x * c.to_f64());
    terms.sum::<C64>() + form[point.len()].to_f64()
}

/// The sum of the moduli of a form's terms.
fn bound(form: &Affine, moduli: &[f64]) -> f64 {
    moduli.iter().chain(&[1.0]).zip(form).map(|(x, c)| x * c.to_f64().abs()).sum()
}

impl Prescription {
    /// Whether the root of the variable `v` occurs, as a mass does in `s − (m₁ + m₂)²`.
    pub fn uses_root(&self, v: usize) -> bool {
        self.poly.depends_on(self.poly.nvars() / 2 + v)
    }

    /// The value of what carries `+ i0`.
    pub fn eval(&self, point: &[C64]) -> C64 {
        if let Provenance::ThresholdFactor(Cut { invariant, masses }) = &self.provenance {
            // A squared mass carries −i0, which matters if it is negative.
            let root = |square: C64| match square.im == 0.0 {
                true => C64::new(square.re, -0.0).sqrt(),
                false => square.sqrt(),
            };
            let mass: C64 = masses.iter().map(|mass| root(value(mass, point))).sum();
            return value(invariant, point) - mass * mass;
        }
        let n = point.len();
        let power =
            |v: usize, k: u16| if v < n { point[v] } else { point[v - n].sqrt() }.powu(k.into());
        let term = |(e, c): (&[u16], &rug::Integer)| {
            (0..2 * n).filter(|&v| e[v] > 0).map(|v| power(v, e[v])).product::<C64>() * c.to_f64()
        };
        self.poly.terms().map(term).sum()
    }

    /// The sum of the terms' moduli where the variables have these: the scale of [`Self::eval`].
    pub fn majorant(&self, moduli: &[f64]) -> f64 {
        if let Provenance::ThresholdFactor(Cut { invariant, masses }) = &self.provenance {
            let mass: f64 = masses.iter().map(|mass| bound(mass, moduli).sqrt()).sum();
            return bound(invariant, moduli) + mass * mass;
        }
        let n = moduli.len();
        let term = |(e, c): (&[u16], &rug::Integer)| {
            let power = |v: usize| moduli[v].sqrt().powi(2 * i32::from(e[v]) + i32::from(e[n + v]));
            (0..n).map(power).product::<f64>() * c.to_f64().abs()
        };
        self.poly.terms().map(term).sum()
    }
}
