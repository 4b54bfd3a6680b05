//! How long a collocation step may be and how many nodes it needs, from a model of its error.
//!
//! With `M` nodes in a free ellipse `ρ` the error is `C ρ^−2M`. The poles of the matrices give a
//! first `C`. Solutions with large exponents need a larger one, which refused steps reveal.

use super::stride::{needed_rho, prefactor};
use crate::number::LANES;
use std::ops::RangeInclusive;

/// The bits of a step's expected surplus that are not counted on.
const CAUTION: f64 = 6.0;

/// The share of what was learnt that each step hands on.
const MEMORY: f64 = 0.97;

/// Why a step was not taken.
#[derive(Clone, Copy, Debug)]
pub(super) enum Refusal {
    /// With `log₂` of the relative error of a master that missed the tolerance.
    Truncation(f64),
    /// A series or an iteration did not settle.
    Divergence,
}

pub(super) struct Pace {
    tolerance: u32,
    pole_order: u32,
    /// The nodes in one pack.
    width: usize,
    /// The bits by which `C` has been raised.
    deficit: f64,
    /// `log₂` of the relative error that the last step was expected to have.
    expected: f64,
}

impl Pace {
    pub fn new(tolerance: u32, pole_order: u32) -> Self {
        Pace::in_packs_of(LANES, tolerance, pole_order)
    }

    pub fn in_packs_of(width: usize, tolerance: u32, pole_order: u32) -> Self {
        Pace { tolerance, pole_order, width, deficit: 0.0, expected: 0.0 }
    }

    pub fn reset(&mut self) {
        self.deficit = 0.0;
    }

    /// After a step that was taken.
    pub fn relax(&mut self) {
        self.deficit *= MEMORY;
    }

    /// The ellipse in which so many packs of nodes are expected to meet the tolerance.
    pub fn needed_rho(&self, packs: usize) -> f64 {
        let spare = (prefactor(self.width * packs, self.pole_order) / 8.0).log2() + self.deficit;
        needed_rho(self.tolerance + spare as u32, 2 * self.width * packs)
    }

    /// The fewest packs for an ellipse, and the bits beyond the tolerance that they should give.
    pub fn choose(&mut self, rho: f64, packs: RangeInclusive<usize>) -> (usize, f64) {
        let packs =
            packs.clone().find(|&packs| self.needed_rho(packs) <= rho).unwrap_or(*packs.end());
        let spare = (2 * self.width * packs) as f64 * (rho / self.needed_rho(packs)).log2();
        self.expected = -f64::from(self.tolerance) - spare;
        (packs, spare - CAUTION)
    }

    /// Raises `C` to explain the error of a refused step.
    pub fn learn(&mut self, error: f64) {
        let deficit = self.deficit + (error - self.expected).max(0.0) + CAUTION;
        self.deficit = deficit.min(self.tolerance.into());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_step_after_a_refusal_meets_the_tolerance() {
        // An error of C ρ^−2M, with a C far above that of the poles.
        let error =
            |log_c: f64, packs: usize, rho: f64| log_c - (2 * LANES * packs) as f64 * rho.log2();
        for log_c in [30.0, 55.0, 90.0] {
            let mut pace = Pace::new(100, 3);
            let rho = pace.needed_rho(4);
            let first = error(log_c, pace.choose(rho, 1..=4).0, rho);
            assert!(first > -100.0);
            pace.learn(first);
            let rho = pace.needed_rho(4);
            let second = error(log_c, pace.choose(rho, 1..=4).0, rho);
            assert!((-110.0..-100.0).contains(&second), "{second}");
        }
    }
}
