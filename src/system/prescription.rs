//! Polynomials that carry `+ i0`, and so give a side to the thresholds where they vanish.

use crate::algebra::Poly;
use crate::number::C64;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Prescription {
    /// Up to a positive factor, in `2n` variables: the kinematic ones, then their principal roots.
    pub poly: Poly,
    /// As it was written.
    pub text: String,
}

impl Prescription {
    /// Whether the root of the variable `v` occurs, as a mass does in `s − (m₁ + m₂)²`.
    pub fn uses_root(&self, v: usize) -> bool {
        self.poly.depends_on(self.poly.nvars() / 2 + v)
    }

    pub fn eval(&self, point: &[C64]) -> C64 {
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
        let n = moduli.len();
        let term = |(e, c): (&[u16], &rug::Integer)| {
            let power = |v: usize| moduli[v].sqrt().powi(2 * i32::from(e[v]) + i32::from(e[n + v]));
            (0..n).map(power).product::<f64>() * c.to_f64().abs()
        };
        self.poly.terms().map(term).sum()
    }
}
