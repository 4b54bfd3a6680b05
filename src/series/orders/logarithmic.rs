//! Steps in the logarithm of the distance from the nearest singular point.
//!
//! Toward such a point, or away from it, plain steps change the distance by a ratio of less than 3. The
//! logarithm moves the point to infinity and turns its powers into exponentials, which about squares that ratio.

use super::quadrature::Quadrature;
use crate::number::{C64, ComplexQuad, InstructionSet, Quad, with_quads};
use crate::path::distance;
use crate::series::logarithmic::CLEARANCE;
use crate::series::stride::{MOST_BEFORE_LAST, free_ellipse, free_reach};

/// A step, with its length as a share of the way that is left.
#[derive(Clone, Copy)]
pub(super) struct LogarithmicStep {
    pub share: f64,
    /// The logarithm of the ratio of the distances at its end and at its start.
    pub rise: f64,
    /// The parameter of its free ellipse, in the logarithm.
    pub rho: f64,
}

#[derive(Default)]
pub(super) struct LogarithmicPlanner {
    roots: Vec<C64>,
}

impl LogarithmicPlanner {
    /// The longest step from 0 toward 1 that has an ellipse `rho` free of these roots, and at most this `share`.
    pub fn plan(
        &mut self,
        roots: impl Iterator<Item = C64>,
        rho: f64,
        share: f64,
    ) -> Option<LogarithmicStep> {
        self.roots.clear();
        self.roots.extend(roots);
        let nearest = *self.roots.iter().min_by(|a, b| distance(**a).total_cmp(&distance(**b)))?;
        // The distance is taken from a real point, so that a real step stays real.
        let pole = nearest.re + nearest.im.abs().copysign(nearest.re);
        let sign = -pole.signum();
        let length_to = |share: f64| {
            if share / pole < 1.0 { sign * (-share / pole).ln_1p() } else { f64::INFINITY }
        };
        self.roots.iter_mut().for_each(|root| *root = sign * (1.0 - *root / pole).ln());
        self.roots.retain(|root| root.is_finite());

        // An ellipse has the half width (ρ − 1/ρ)/4 of its step.
        let widest = 4.0 * CLEARANCE / (rho - 1.0 / rho);
        let reach = free_reach(self.roots.iter().copied(), rho).min(widest).min(length_to(share));
        let whole = length_to(1.0);
        let length = if reach >= whole { whole } else { reach.min(MOST_BEFORE_LAST * whole) };
        let beside = C64::new(0.5, CLEARANCE / length);
        let rho = free_ellipse(self.roots.iter().map(|root| root / length).chain([beside]));
        let share = if reach >= whole { 1.0 } else { -pole * (sign * length).exp_m1() };
        (length >= LEAST_RISE).then_some(LogarithmicStep { share, rise: sign * length, rho })
    }
}

/// A shorter step gains little from the logarithm, and its nodes would be differences that cancel.
const LEAST_RISE: f64 = 0.5;

/// The nodes `g = (e^(rise σ) − 1)/(e^rise − 1)` for those σ of a rule, with their derivatives.
#[derive(Default)]
pub(super) struct LogarithmicNodes<const K: usize> {
    pub nodes: Vec<Quad<K>>,
    pub jacobians: Vec<Quad<K>>,
}

impl<const K: usize> LogarithmicNodes<K> {
    pub fn place(&mut self, set: InstructionSet, rule: &Quadrature<K>, rise: f64) {
        self.nodes.clear();
        self.jacobians.clear();
        with_quads!(set, |simd| {
            let (one, rise, mut scale) = (Quad::of(simd, 1.0), Quad::of(simd, rise), Quad::ZERO);
            // The end comes first, since it gives the scale.
            for (k, node) in [&one].into_iter().chain(&rule.nodes).enumerate() {
                let exponent = ComplexQuad { re: node.mul(simd, &rise), im: Quad::ZERO };
                let power = rule.exponential.of(simd, exponent, true).expect("a moderate rise").re;
                let change = power.add(simd, &one.neg(simd));
                if k == 0 {
                    scale = change.recip(simd);
                } else {
                    self.nodes.push(change.mul(simd, &scale));
                    self.jacobians.push(power.mul(simd, &scale).mul(simd, &rise));
                }
            }
        })
    }
}
