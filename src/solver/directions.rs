//! The lines toward a singular target, and whether a limit depends on them.

use crate::algebra::Poly;
use crate::boundary::generic_step;
use crate::boundary::local::{Fate, Value, is_significant, tidied};
use crate::laurent::ERROR_BITS;
use crate::number::Gaussian;
use crate::series::local::Curve;
use rug::{Float, Rational};

/// The lines along which a singular target is approached.
pub(super) struct Directions<'a> {
    pub target: &'a [Gaussian],
    pub surfaces: Vec<&'a Poly>,
    /// From the target to the boundary.
    pub back: Vec<Gaussian>,
    pub has_tube: bool,
}

impl Directions<'_> {
    /// The line with this number. In the tube any real direction leads to the physical sheet.
    /// Without one, the lines stay ever nearer to that from the boundary.
    pub fn line(&self, number: u32) -> Curve {
        let steps =
            generic_step(if self.has_tube { self.target } else { &self.back }, number.into());
        let far = |(v, step): (usize, Rational)| {
            let moves = self.surfaces.iter().any(|surface| surface.depends_on(v));
            let step = step * if self.back[v].re < 0 { -i32::from(moves) } else { moves.into() };
            match (self.has_tube, number) {
                (true, _) => &self.target[v] + &Gaussian::real(step),
                (false, 0) => &self.target[v] + &self.back[v],
                (false, _) => {
                    &(&self.target[v] + &self.back[v]) + &Gaussian::real(step >> (3 * number))
                }
            }
        };
        Curve::line(self.target, &steps.into_iter().enumerate().map(far).collect::<Vec<_>>())
    }

    /// The sum of the orders to which the factors vanish on a line, unless it stays on a surface.
    pub fn contact(&self, line: &Curve) -> Option<usize> {
        self.surfaces.iter().map(|f| line.along(f).iter().position(|c| !c.is_zero())).sum()
    }
}

/// What two directions say together. Their difference is part of the error.
pub(super) fn reconcile(first: Fate, second: Fate, eps_max: i32) -> Fate {
    let (mut first, second) = match (first, second) {
        (Fate::Finite(first), Fate::Finite(second)) => (first, second),
        (Fate::Finite(_), other) | (other, _) => return other,
    };
    first.series = tidied(&first.series, eps_max);
    let mut gap = first.series.clone();
    for (power, (value, error)) in (gap.min..).zip(gap.coefficients.iter_mut().zip(&mut gap.errors))
    {
        if let Some((other, other_error)) = second.series.term(power) {
            *value -= other;
            *error += other_error;
        }
    }
    if is_significant(&gap, eps_max) || is_significant(&second.series, first.series.min - 1) {
        return Fate::Ambiguous;
    }
    let mut growth = 1f64;
    for (error, gap) in first.series.errors.iter_mut().zip(&gap.coefficients) {
        let gap = Float::with_val(ERROR_BITS, gap.abs_ref());
        if gap > *error && !error.is_zero() {
            growth = growth.max((gap.clone() / &*error).to_f64());
        }
        error.max_mut(&gap);
    }
    Fate::Finite(Value {
        series: first.series,
        bits: (first.bits - growth.log2()).min(second.bits),
        known: first.known.into_iter().chain(second.known).min(),
        branches: first.branches || second.branches,
    })
}
