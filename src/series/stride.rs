//! The geometry of steps along a line: how far they may go, and where their points are.

use crate::number::{C64, LANES, Tier};
use crate::path::{Line, Site, distance};
use crate::system::Role;

/// Beyond this many nodes the tables of collocation cost more than they save.
pub(super) const MOST_NODES: usize = 96;

/// A step that does not end a side takes at most this share of it, so that the last is not short.
pub(super) const MOST_BEFORE_LAST: f64 = 0.62;

/// The nodes of the longest collocation steps, which have ρ of about 4.
pub(crate) fn most_nodes(tolerance: u32) -> usize {
    (tolerance as usize + 8).div_ceil(4).next_multiple_of(LANES)
}

/// By how much a Green function's Legendre coefficient `n` exceeds `ρ^−n`. That of a pole of order
/// `k` grows like the binomial coefficient of `n + k − 1` over `k − 1`.
pub(super) fn prefactor(n: usize, pole_order: u32) -> f64 {
    (1..pole_order).map(|j| 1.0 + n as f64 / f64::from(j)).product::<f64>().max(8.0)
}

/// The parameter ρ of the ellipse on which the error `ρ^−order` meets the tolerance.
pub(super) fn needed_rho(tolerance: u32, order: usize) -> f64 {
    (f64::from(tolerance + 5) / order as f64).exp2().max(2.5)
}

/// The fewest nodes that an ellipse allows, in packs.
pub(super) fn needed_packs(tolerance: u32, rho: f64) -> usize {
    (f64::from(tolerance + 5) / (2.0 * LANES as f64 * rho.log2())).ceil().max(1.0) as usize
}

/// The point after going this share of the way.
pub(super) fn advanced(from: C64, end: C64, share: f64) -> C64 {
    if share >= 1.0 { end } else { from + (end - from) * share.min(MOST_BEFORE_LAST) }
}

pub(super) struct Stride<T: Tier> {
    /// The singular points in τ.
    pub roots: Vec<C64>,
    origin: Vec<T::Pack>,
    direction: Vec<T::Pack>,
    /// The variables at the start of the step, and their changes.
    pub centre: Vec<T::Pack>,
    pub step: Vec<T::Pack>,
}

impl<T: Tier> Stride<T> {
    pub fn new(tier: &T, variables: usize) -> Self {
        let [origin, direction, centre, step] = [(); 4].map(|()| vec![tier.zero(); variables]);
        Stride { roots: Vec::new(), origin, direction, centre, step }
    }

    /// Turns to a line. Singular points that move with ε are found for each lane of `eps`.
    pub fn enter(
        &mut self,
        tier: &T,
        roles: &[Role],
        line: &Line,
        [origin, far]: [&Site; 2],
        eps: &[T::Pack],
    ) {
        for (v, role) in roles.iter().enumerate() {
            if !matches!(role, Role::Fixed(_)) {
                self.origin[v] = origin.pack(tier, v);
            }
            if *role == Role::Moving {
                self.direction[v] = tier.sub(&far.pack(tier, v), &self.origin[v]);
            }
        }
        self.roots.clear();
        self.roots.extend(line.roots.iter().map(|root| root.0));
        for eps in eps {
            (0..LANES).for_each(|l| {
                line.moving_roots(tier.lane_c64(eps, l), |root| self.roots.push(root))
            });
        }
    }

    /// Sets the centre and the step.
    pub fn place(&mut self, tier: &T, from: C64, to: C64) {
        let start = tier.splat_c64(from);
        let length = tier.sub(&tier.splat_c64(to), &start);
        self.centre.clone_from(&self.origin);
        tier.products::<true>(&mut self.centre, &start, &self.direction);
        tier.products::<false>(&mut self.step, &length, &self.direction);
    }

    /// The distance to the nearest singular point.
    pub fn clearance(&self, tau: C64) -> f64 {
        self.roots.iter().fold(f64::INFINITY, |nearest, root| nearest.min(distance(root - tau)))
    }

    /// The share of the way to `end` whose ellipse of parameter `rho` is free of singular points.
    pub fn reach(&self, from: C64, end: C64, rho: f64) -> f64 {
        free_reach(self.relative_roots(from, end), rho)
    }

    /// The parameter of the largest free ellipse with foci at the ends of a step.
    pub fn ellipse(&self, from: C64, to: C64) -> f64 {
        free_ellipse(self.relative_roots(from, to))
    }

    /// The roots in the coordinate that runs from 0 to 1 along a step.
    pub fn relative_roots(&self, from: C64, to: C64) -> impl Iterator<Item = C64> {
        let scale = 1.0 / (to - from).l1_norm();
        let inverse = ((to - from) * scale).inv() * scale;
        self.roots.iter().map(move |root| (root - from) * inverse).filter(|w| w.l1_norm() < 1e6)
    }
}

/// The longest step from 0 along the real axis whose ellipse of parameter `rho` holds none of these roots.
pub(super) fn free_reach(roots: impl Iterator<Item = C64>, rho: f64) -> f64 {
    // A root at w is outside the ellipse of the step h if |w| + |w − h| ≥ a h.
    let a = 0.5 * (rho + 1.0 / rho);
    roots.map(|w| 2.0 * (a * modulus(w) - w.re) / (a * a - 1.0)).fold(f64::INFINITY, f64::min)
}

/// The parameter of the largest ellipse with the foci 0 and 1 that holds none of these roots.
pub(super) fn free_ellipse(roots: impl Iterator<Item = C64>) -> f64 {
    let axis = roots.map(|w| modulus(w) + modulus(w - 1.0)).fold(1e6, f64::min);
    axis + (axis * axis - 1.0).max(0.0).sqrt()
}

/// `|w|` for a `w` that is not huge.
fn modulus(w: C64) -> f64 {
    if w.l1_norm() > 1e-100 { w.norm_sqr().sqrt() } else { w.norm() }
}
