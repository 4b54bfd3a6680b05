//! A straight line between two points, and the singular points on it.

use crate::error::Result;
use crate::number::C64;
use crate::path::{find_roots, normalised};
use crate::series::local::Curve;
use crate::{Point, System};
use rug::Rational;

/// Roots that are nearer than this, in lengths of the line, are one. Doubles split a double root
/// by about 10⁻⁸.
const RESOLUTION: f64 = 1e-6;

pub(super) struct Segment(pub [Point; 2]);

/// A singular point at the share `at` of the line.
pub(super) struct Mark {
    pub at: f64,
    /// The invariant that vanishes there, if it is a threshold.
    pub threshold: Option<String>,
}

impl Segment {
    pub fn point(&self, share: &Rational) -> Point {
        let [from, to] = &self.0;
        Point(from.0.iter().zip(&to.0).map(|(a, b)| a + &(b - a).scaled(share)).collect())
    }

    /// The variables that change along the line.
    pub fn moving(&self) -> Vec<usize> {
        (0..self.0[0].0.len()).filter(|&v| self.0[0].0[v] != self.0[1].0[v]).collect()
    }

    /// The real singular points of the equations, in their order. An amplitude has none of its own.
    pub fn marks(&self, system: &System) -> Result<Vec<Mark>> {
        if system.amplitude().is_some() {
            return Ok(Vec::new());
        }
        let (mut roots, eps) = (Vec::new(), system.variables().len());
        let line = Curve::line(&self.0[0].0, &self.0[1].0);
        for factor in system.model().body()?.factors().iter().filter(|f| !f.depends_on(eps)) {
            find_roots(&mut normalised(&line.along(factor)), |root| roots.push(root));
        }
        roots.retain(|root| root.im.abs() < RESOLUTION && (root.re - 0.5).abs() < 0.5 + RESOLUTION);
        roots.sort_by(|a, b| a.re.total_cmp(&b.re));
        roots.dedup_by(|a, b| a.re - b.re < RESOLUTION);
        let [from, to] = self.0.each_ref().map(Point::to_doubles);
        let at = |share: f64| from.iter().zip(&to).map(move |(a, b)| a + (b - a) * share);
        let mark = |root: &C64| {
            let [before, here, after] =
                [-1e-3, 0.0, 1e-3].map(|step| at(root.re + step).collect::<Vec<_>>());
            Mark { at: root.re, threshold: threshold(system, &here, [&before, &after]) }
        };
        Ok(roots.iter().map(mark).collect())
    }
}

/// The prescription that vanishes here, but not at the neighbours.
fn threshold(system: &System, here: &[C64], neighbours: [&[C64]; 2]) -> Option<String> {
    let vanishing = system.model().prescriptions.iter().find(|prescription| {
        let size = |x: &[C64]| prescription.eval(x).norm();
        neighbours.iter().all(|neighbour| size(here) < 0.01 * size(neighbour))
    });
    vanishing.map(|prescription| prescription.text.clone())
}
