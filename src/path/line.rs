//! Paths made of one or two complex lines, and the singular points on them.

use super::locus::{Surface, normalised};
use super::roots::square_root;
use super::{Crossing, Locus, Site, find_roots};
use crate::error::{Result, bail, error};
use crate::number::{C64, Gaussian, Size};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum End {
    #[default]
    Start,
    Target,
}

/// The point at τ = 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Far {
    #[default]
    OtherEnd,
    Waypoint,
}

/// The points `origin + τ (far − origin)`. Doubles resolve τ finely only near 0, so an end that is
/// near a singular point is the origin of its line.
#[derive(Clone, Debug, Default)]
pub(crate) struct Line {
    pub origin: End,
    pub far: Far,
    /// `far − origin`, rounded.
    pub direction: Vec<C64>,
    /// The corners of the path in the plane of τ, in the order of travel.
    pub vertices: Vec<C64>,
    /// The singular points in τ at ε = 0, each with its place in [`Locus::components`].
    pub roots: Vec<(C64, usize)>,
    /// Whether τ = 0 is singular too, which an open locus allows.
    pub is_singular: bool,
    /// For each factor that moves with ε, its polynomial in τ at each power of ε, all in a row.
    mixed: Vec<C64>,
    /// The powers of ε and of τ in each of them.
    shapes: Vec<(usize, usize)>,
    /// The radicands as polynomials in τ, one after the other.
    radicands: Vec<C64>,
    scratch: Vec<C64>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Path {
    lines: [Line; 2],
    count: usize,
    pub waypoint: Site,
    /// Workspace for the sides that the projective tube gives.
    pub(super) crossings: Vec<Crossing>,
}

/// `|z|` to 4%, whatever its range.
#[inline]
pub(crate) fn distance(z: C64) -> f64 {
    let (x, y) = (z.re.abs(), z.im.abs());
    if x > y { 0.96 * x + 0.4 * y } else { 0.96 * y + 0.4 * x }
}

impl Line {
    /// Finds the singular points on the line from `origin` to `far`.
    fn aim(&mut self, locus: &Locus, origin: &Site, far: &Site) -> Result<()> {
        self.direction.clear();
        for (v, (a, b)) in origin.rounded.iter().zip(&far.rounded).enumerate() {
            let cancelled = (b - a).l1_norm() < 1e-6 * a.l1_norm() && !origin.shares(far, v);
            self.direction.push(if cancelled {
                (&far.coordinate(v) - &origin.coordinate(v)).to_c64()
            } else {
                b - a
            });
        }
        let restrict = |surface: &Surface, out: &mut Vec<C64>| {
            let start = out.len();
            if !surface.restrict(&origin.rounded, &self.direction, out) {
                out[start..].copy_from_slice(&normalised(&exactly(surface, origin, far)));
            }
        };
        self.roots.clear();
        self.mixed.clear();
        self.shapes.clear();
        self.is_singular = false;
        for (k, component) in locus.components.iter().enumerate() {
            self.scratch.clear();
            restrict(&component.parts[0], &mut self.scratch);
            if locus.is_open && self.scratch[0] == C64::ZERO {
                let exact = exactly(&component.parts[0], origin, far);
                let order = exact.iter().position(|c| !c.is_zero());
                self.scratch.drain(
                    ..order
                        .ok_or_else(|| error!(Singular, "a letter vanishes all along the path"))?,
                );
                self.is_singular |= order != Some(0);
            }
            if !(1e-290..f64::INFINITY).contains(&self.scratch[0].l1_norm()) {
                bail!(Limit, "a point is within 1e-290 of a singular one, but not on it");
            }
            find_roots(&mut self.scratch, |root| self.roots.push((root, k)));
        }
        self.radicands.clear();
        locus.radicands.iter().for_each(|(_, radicand)| restrict(radicand, &mut self.radicands));
        for component in locus.components.iter().filter(|component| component.parts.len() > 1) {
            self.add_mixed(&component.parts, origin, far);
        }
        Ok(())
    }

    fn add_mixed(&mut self, parts: &[Surface], origin: &Site, far: &Site) {
        let (start, length) =
            (self.mixed.len(), parts.iter().fold(0, |most, part| part.degree.max(most)) + 1);
        self.shapes.push((parts.len(), length));
        for (k, part) in parts.iter().enumerate() {
            part.restrict(&origin.rounded, &self.direction, &mut self.mixed);
            self.mixed.resize(start + (k + 1) * length, C64::ZERO);
        }
        if !self.mixed[start..].iter().map(|c| c.l1_norm()).sum::<f64>().is_moderate() {
            let padded = parts.iter().flat_map(|part| {
                exactly(part, origin, far)
                    .into_iter()
                    .chain(std::iter::repeat(Gaussian::default()))
                    .take(length)
            });
            self.mixed[start..].copy_from_slice(&normalised(&padded.collect::<Vec<_>>()));
        }
    }

    /// Reports the singular points that move with ε.
    pub fn moving_roots(&self, eps: C64, mut report: impl FnMut(C64)) {
        let mut rest = &self.mixed[..];
        for &(powers, length) in &self.shapes {
            let (parts, later) = rest.split_at(powers * length);
            let at_eps = |k: usize| {
                parts[k..].iter().step_by(length).rev().fold(C64::ZERO, |sum, c| sum * eps + c)
            };
            find_roots(
                &mut (0..length).map(at_eps).collect::<smallvec::SmallVec<[C64; 16]>>(),
                &mut report,
            );
            rest = later;
        }
    }

    /// The distance from τ to the nearest singular point.
    pub fn clearance(&self, tau: C64) -> f64 {
        self.roots
            .iter()
            .fold(f64::INFINITY, |nearest, (root, _)| nearest.min(distance(root - tau)))
    }

    /// The steps that go half the way to the nearest singular point, the last one in part.
    fn cost(&self, limit: f64) -> f64 {
        let mut cost = 0.0;
        for side in self.vertices.windows(2) {
            let mut tau = side[0];
            while cost < limit {
                let share = 0.5 * self.clearance(tau) / distance(side[1] - tau);
                if share >= 1.0 {
                    cost += 1.0 / share;
                    break;
                }
                (tau, cost) = (tau + share * (side[1] - tau), cost + 1.0);
            }
        }
        cost
    }

    /// Whether a root is on the real segment that is travelled, or too near to tell its side.
    pub fn blocks(&self, root: C64) -> bool {
        let reach = self.vertices.iter().fold(0.0, |reach, tau| tau.re.max(reach));
        let to_an_end =
            if self.far == Far::OtherEnd { root.re.min(1.0 - root.re) } else { root.re };
        root.re > 0.0 && root.re <= reach * 1.001 && root.im.abs() < 1e-2 * to_an_end
    }

    /// Continues the direction of each square root from one τ to another, within one step.
    pub fn turn(&self, locus: &Locus, from: C64, to: C64, phases: &mut [C64]) {
        let mut rest = &self.radicands[..];
        for (b, radicand) in &locus.radicands {
            let (poly, later) = rest.split_at(radicand.degree + 1);
            let stages = 2 + 2 * radicand.degree;
            for stage in 1..=stages {
                let tau = to + (from - to) * ((stages - stage) as f64 / stages as f64);
                let root = square_root(poly.iter().rev().fold(C64::ZERO, |sum, c| sum * tau + c));
                let sign = if (root * phases[*b].conj()).re < 0.0 { -1.0 } else { 1.0 };
                phases[*b] = root * (sign / root.l1_norm());
            }
            rest = later;
        }
    }
}

/// A surface's exact polynomial in τ.
pub(super) fn exactly(surface: &Surface, origin: &Site, far: &Site) -> Vec<Gaussian> {
    let origin = origin.coordinates();
    let direction: Vec<_> = far.coordinates().iter().zip(&origin).map(|(b, a)| b - a).collect();
    surface.restrict_exactly(&origin, &direction)
}

impl Path {
    pub fn lines(&self) -> &[Line] {
        &self.lines[..self.count]
    }

    pub(super) fn lines_mut(&mut self) -> &mut [Line] {
        &mut self.lines[..self.count]
    }

    /// The sites at τ = 0 and τ = 1 of a line.
    pub fn ends<'a>(&'a self, line: &Line, start: &'a Site, target: &'a Site) -> [&'a Site; 2] {
        let [origin, other] =
            if line.origin == End::Start { [start, target] } else { [target, start] };
        [origin, if line.far == Far::OtherEnd { other } else { &self.waypoint }]
    }

    /// Stays where it is.
    pub fn rest(&mut self) {
        self.count = 0;
    }

    fn add(
        &mut self,
        locus: &Locus,
        (origin, far): (End, Far),
        sites: [&Site; 2],
        reach: f64,
    ) -> Result<()> {
        let line = &mut self.lines[self.count];
        self.count += 1;
        (line.origin, line.far) = (origin, far);
        line.vertices.clear();
        line.vertices.extend([C64::ZERO, reach.into()]);
        if origin == End::Target {
            line.vertices.reverse();
        }
        line.aim(locus, sites[0], if far == Far::OtherEnd { sites[1] } else { &self.waypoint })
    }

    /// The straight segment between two regular points, whatever lies on it.
    pub fn straight(&mut self, locus: &Locus, start: &Site, target: &Site) -> Result<()> {
        self.count = 0;
        if !locus.is_close(start, target) {
            return self.add(locus, (End::Target, Far::OtherEnd), [target, start], 1.0);
        }
        self.add(locus, (End::Start, Far::OtherEnd), [start, target], 0.5)?;
        let first = &mut self.lines[0];
        let room = |share: &f64| first.clearance((*share).into());
        let shares = [0.5, 0.375, 0.625, 0.4375, 0.5625].into_iter();
        let share = shares.max_by(|a, b| room(a).total_cmp(&room(b))).unwrap_or(0.5);
        first.vertices[1] = share.into();
        self.add(locus, (End::Target, Far::OtherEnd), [target, start], 1.0 - share)
    }

    /// Two segments that meet at [`Path::waypoint`].
    pub fn bent(&mut self, locus: &Locus, start: &Site, target: &Site) -> Result<()> {
        self.count = 0;
        self.add(locus, (End::Start, Far::Waypoint), [start, target], 1.0)?;
        self.add(locus, (End::Target, Far::Waypoint), [target, start], 1.0)
    }

    /// Whether a straight or bent path runs into a singular point.
    pub fn is_blocked(&self) -> bool {
        self.lines().iter().any(|line| line.roots.iter().any(|&(root, _)| line.blocks(root)))
    }

    /// About the number of steps.
    pub fn cost(&self) -> f64 {
        // An empty sum would be −0.
        self.lines().iter().fold(0.0, |sum, line| sum + line.cost(1e4))
    }
}

impl Locus {
    /// The direction of each square root at a site: principal, or opposite where `flipped`.
    pub fn phases(&self, site: &Site, flipped: u64, phases: &mut Vec<C64>) {
        phases.clear();
        for (b, radicand) in &self.radicands {
            let root = square_root(radicand.value(site));
            phases.resize(b + 1, C64::ONE);
            phases[*b] = root
                * (if flipped >> b & 1 == 1 { -1.0 } else { 1.0 } / root.l1_norm().max(1e-300));
        }
    }

    /// The roots whose directions at a site are opposite to the principal ones.
    pub fn flipped(&self, site: &Site, phases: &[C64]) -> u64 {
        let opposite = |b: usize, radicand: &Surface| {
            (square_root(radicand.value(site)) * phases[b].conj()).re < 0.0
        };
        self.radicands
            .iter()
            .fold(0, |mask, (b, radicand)| mask | u64::from(opposite(*b, radicand)) << b)
    }
}
