//! The real singular points on a straight line, each to be crossed by its local series.
//!
//! The series is matched before the point and summed after it, where `log t = log|t| ± iπ`. No path
//! leaves the line, so this checks the detours independently.

use super::problem::Problem;
use crate::algebra::Poly;
use crate::error::Result;
use crate::number::{C64, Gaussian};
use crate::path::prescribed_side;
use crate::series::local::{Algebraic, Centre, Curve, Frame, Germ, real_roots};
use rug::Rational;

pub(super) struct Threshold<'a> {
    pub germ: Germ,
    pub frame: Frame,
    /// The sign of Im τ on the way round, if anything prescribes it.
    pub side: Option<f64>,
    /// A factor that vanishes there.
    pub factor: &'a Poly,
}

/// Those between two points in the order of travel, with matching points for these ε.
pub(super) fn thresholds<'a>(
    problem: &'a Problem,
    [start, end]: [&[Gaussian]; 2],
    eps: &[C64],
) -> Result<Vec<Threshold<'a>>> {
    let (body, line) = (problem.body(), Curve::line(start, end));
    // The zeros that move with ε are apparent, and any path may pass them.
    let factors: Vec<_> = body.factors().iter().filter(|f| !f.depends_on(end.len())).collect();
    let along: Vec<_> = factors.iter().map(|factor| line.along(factor)).collect();
    let threshold = |(root, owners): (Algebraic, Vec<usize>)| {
        let owners: Vec<_> = owners.iter().map(|&f| factors[f]).collect();
        // A rational point becomes the origin, with the start on its positive side.
        let centred = match root.rational() {
            Some(tau) => Curve::line(&line.at(&tau), &line.at(&(tau.clone() - Rational::from(1)))),
            None => Curve { centre: Centre::Root(root.clone()), ..line.clone() },
        };
        let germ = Germ::new(body.equations(), centred, None)?;
        let room = root.near.clone().min(&(1u8 - root.near.clone())).log2().to_f64();
        let (frame, side) =
            (germ.frame(eps, room - 1.0), side(problem, &line, root.near.to_f64(), &owners));
        Ok(Threshold { germ, frame, side, factor: owners[0] })
    };
    real_roots(&along)?.into_iter().map(threshold).collect()
}

/// The side of a real singular point: that of the prescriptions which vanish there, or else that to
/// which the Feynman tube leads. Shifting by `iδv` moves a zero of `f` by `−iδ (v·∇f)/f′`.
fn side(problem: &Problem, line: &Curve, tau: f64, factors: &[&Poly]) -> Option<f64> {
    let part = |n: usize| line.coordinates.iter().map(|x| x[n].to_c64()).collect::<Vec<_>>();
    let (origin, direction) = (part(0), part(1));
    let prescriptions = &problem.model.prescriptions;
    prescribed_side(prescriptions, &origin, &direction, tau, factors.len()).or_else(|| {
        let inward = &problem.tube.as_ref()?.direction;
        let point = origin.iter().zip(&direction).map(|(x, d)| x + d * tau).chain([C64::ZERO]);
        let point: Vec<_> = point.collect();
        let side = |factor: &&Poly| {
            let gradient = (0..origin.len()).map(|v| (v, factor.derivative(v).eval_c64(&point)));
            let (mut shift, mut slope, mut bound) = (C64::ZERO, C64::ZERO, 0.0);
            for (v, rate) in gradient {
                (shift, slope) = (shift + rate * inward[v].to_f64(), slope + rate * direction[v]);
                bound += rate.norm() * inward[v].to_f64().abs() * rate.norm() * direction[v].norm();
            }
            let product = (shift * slope.conj()).re;
            (product.abs() > 1e-9 * bound).then_some(product.signum())
        };
        let sides: Vec<_> = factors.iter().map(side).collect::<Option<_>>()?;
        sides.iter().all(|side| *side == sides[0]).then_some(sides[0])
    })
}
