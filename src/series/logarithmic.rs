//! Steps in the logarithm of the one variable, along a ray through the origin.
//!
//! A pole at the origin limits a plain step to a fixed ratio of its ends. The logarithm moves that pole
//! to infinity and turns its powers into exponentials, which leaves only the other singular points.

use super::gauss::Gauss;
use super::stride::Stride;
use crate::laurent::{Circle, Samples};
use crate::number::{C64, Size, Tier};
use crate::path::Site;
use crate::system::Evaluator;
use rug::{Complex, Float};

/// Steps are planned as if there were singular points this far from the path, all along it. An
/// exponential has none, but it too needs more nodes on a longer step, and enlarges rounding errors.
pub(super) const CLEARANCE: f64 = 2.0;

/// The most growth in one step that is taken for a power's. More is that of a master near a zero.
const MOST_GROWTH: f64 = 1e6;

/// The points `start × exp(length × u)`, for `u` from 0 to 1.
pub(super) struct LogarithmicSide<T: Tier> {
    start: Complex,
    length: Float,
    /// Those of the present step, as multiples of its first point, less 1.
    pub nodes: Vec<T::Pack>,
}

impl<T: Tier> LogarithmicSide<T> {
    /// The part of a line between two real τ. The line's ends must have a positive ratio. The stride's
    /// singular points are turned from τ into `u`.
    pub fn enter(tier: &T, stride: &mut Stride<T>, ends: [&Site; 2], side: [C64; 2]) -> Self {
        let bits = tier.bits() + 32;
        let [origin, far] = ends.map(|site| site.coordinate(0).to_complex(bits));
        let slope = (far / &origin).into_real_imag().0 - 1u8;
        let [first, last] = side.map(|tau| slope.clone() * tau.re + 1u8);
        let length = (last / &first).ln();
        let (rise, base, span) = (slope.to_f64(), first.to_f64(), length.to_f64());
        stride.roots.iter_mut().for_each(|root| *root = ((*root * rise + 1.0) / base).ln() / span);
        stride.roots.retain(|root| root.is_finite());
        let count = (4.0 * span.abs()).ceil() as usize;
        let beside = |k: usize| C64::new(k as f64 / count as f64, CLEARANCE / span);
        stride.roots.extend((0..=count).map(beside));
        LogarithmicSide { start: origin * first, length, nodes: Vec::new() }
    }

    /// Sets the stride's centre and step, the nodes, and their derivatives by the rule's own.
    pub fn place(
        &mut self,
        (tier, rule): (&T, &Gauss<T>),
        [from, to]: [f64; 2],
        stride: &mut Stride<T>,
        jacobians: &mut Vec<T::Pack>,
    ) {
        let [before, through] = [from, to].map(|u| self.length.clone() * u);
        let length = through - &before;
        stride.centre[0] = tier.splat(&(self.start.clone() * before.exp()));
        stride.step[0] = stride.centre[0].clone();
        let node = |pack, l| (length.clone() * tier.lane(pack, l).real()).exp_m1().into();
        self.nodes = rule.nodes.iter().map(|pack| tier.pack(|l| node(pack, l))).collect();
        let (length, one) = (tier.rounded(&length), tier.one());
        *jacobians = self.nodes.iter().map(|x| tier.scale(&length, &tier.add(x, &one))).collect();
    }

    /// The units in the last place by which a node of this step may be off.
    pub fn drift(&self, [from, to]: [f64; 2]) -> T::Size {
        T::Size::of((self.length.to_f64() * (to - from)).abs().exp())
    }
}

/// Gives the noise probe what a step adds to masters that have grown or fallen from these sizes.
///
/// Each stage is rounded relative to the largest. A master that falls keeps those errors at its end,
/// whereas it damps what the probe got before the step. In one that grows by `g`, the errors of the
/// early stages grow too, and their mean square sum is `g/40` units of its end. Within the step, those
/// errors also flow into the masters that it is a source of.
pub(super) fn add_stage_rounding<T: Tier>(
    (circle, evaluator): (&Circle<T>, &Evaluator<T>),
    before: &[T::Size],
    salt: usize,
    samples: &mut Samples<T>,
) {
    let rounded = |(i, &start): (usize, &T::Size)| {
        let end = circle.size(samples, i);
        match end < start.times(MOST_GROWTH) {
            _ if start == T::Size::ZERO => end,
            true => start.larger((end * (end / start)).times(1.0 / 32.0)),
            false => end.times(MOST_GROWTH / 32.0),
        }
    };
    let sizes: Vec<_> = before.iter().enumerate().map(rounded).collect();
    for (i, row) in evaluator.program.rows.iter().enumerate() {
        let noise = circle.unit * (sizes[i] + evaluator.inflow(row, 0, &sizes));
        circle.perturb(samples, i, [noise, T::Size::ZERO], !salt);
    }
}
