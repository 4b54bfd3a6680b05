//! Over thresholds by the local series, along the straight line: `crossing = "expansion"`.
//!
//! At each real singular point the series is matched before and summed after it, where
//! `log t = log|t| ± iπ`. No path leaves the line, so this checks the detours independently.

use super::matching::{Goal, Matching, turn};
use super::setup::Setup;
use super::supply::{Helpers, Origin, Supply};
use super::{Evaluation, Solver};
use crate::algebra::Poly;
use crate::boundary::local::{Fate, Input, Request, Scale, Value};
use crate::boundary::local::{ascend, doubt, is_significant, tidied};
use crate::boundary::{Boundary, Effort, Expansion};
use crate::error::{Result, bail};
use crate::laurent::Laurent;
use crate::number::{C64, Gaussian};
use crate::path::prescribed_side;
use crate::series::local::{Algebraic, Centre, Curve, Germ, real_roots};
use rug::Rational;
use std::sync::Mutex;

/// The digits that are set aside for what the rest of the line amplifies.
const SPARE_DIGITS: u32 = 10;

/// The side of a real singular point: that of the prescriptions which vanish there, or else that to
/// which the Feynman tube leads. Shifting by `iδv` moves a zero of `f` by `−iδ (v·∇f)/f′`.
fn side(setup: &Setup, line: &Curve, tau: f64, factors: &[&Poly]) -> Option<f64> {
    let part = |n: usize| line.coordinates.iter().map(|x| x[n].to_c64()).collect::<Vec<_>>();
    let (origin, direction) = (part(0), part(1));
    let prescriptions = &setup.system.model().prescriptions;
    prescribed_side(prescriptions, &origin, &direction, tau, factors.len()).or_else(|| {
        let inward = &setup.system.tube(setup.body())?.direction;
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

/// The line with a singular point for its centre. A rational one becomes the origin, with the start
/// on its positive side.
fn centred(line: &Curve, root: &Algebraic) -> Curve {
    match root.rational() {
        Some(tau) => Curve::line(&line.at(&tau), &line.at(&(tau.clone() - Rational::from(1)))),
        None => Curve { centre: Centre::Root(root.clone()), ..line.clone() },
    }
}

/// The masters just beyond a singular point, which `factors` have. `side` is that of the goal.
fn pass(
    passing: &Matching,
    side: Option<f64>,
    factors: &[&Poly],
    request: &Request,
) -> Result<Origin> {
    let (setup, eps_max, outcome) =
        (passing.supply.setup, request.eps_max, ascend(passing, request)?);
    let (frame, (masters, gaps)) = (&outcome.place, outcome.outputs.split_at(setup.body().size()));
    let flipped = [1, -1].map(|sign| passing.germ.flipped_opposite(frame, outcome.flipped, sign));
    let differs = gaps.iter().any(|gap| is_significant(gap, eps_max));
    if differs || side.is_none() && flipped[0] != flipped[1] {
        bail!(
            Branch,
            "the line crosses {} = 0, an undeclared branch point: its two sides give different \
             values. List it among the prescriptions, give a topology, or start on the target's side",
            crate::spelling::excerpt(&factors[0].display(&setup.system.model().symbols()))
        );
    }
    let masters: Vec<_> = masters.iter().map(|master| tidied(master, eps_max)).collect();
    let (at, flipped) = (passing.germ.curve().at(&frame.opposite), flipped[turn(side)]);
    let boundary = |series| Boundary::from(Expansion { at: at.clone(), series, flipped });
    Ok(Origin {
        number: passing.supply.origin.number,
        whole: None,
        values: boundary(doubt::certain(&masters)),
        doubts: vec![boundary(doubt::merged(&outcome.doubts, &masters, eps_max))],
    })
}

/// The masters at a point of the line to `target` from which on it meets no singular point, with
/// `poles` more orders than the outputs need.
pub(super) fn beyond_all(
    setup: &Setup,
    mut origin: Origin,
    target: &[Gaussian],
    poles: i32,
) -> Result<Origin> {
    let (model, body) = (setup.system.model(), setup.body());
    let context = setup.settings.context(model);
    let mut request = setup.settings.request(&context);
    request.digits += SPARE_DIGITS;
    request.eps_max += setup.loss + poles;
    let start = match origin.values.source.effort() {
        Effort::Local => origin.values.source.expand(model, 4, request.eps_max)?.at,
        _ => origin.values.point().0.clone(),
    };
    let line = Curve::line(&start, target);
    // The zeros that move with ε are apparent, and any path may pass them.
    let factors: Vec<_> = body.factors().iter().filter(|f| !f.depends_on(target.len())).collect();
    let along: Vec<_> = factors.iter().map(|factor| line.along(factor)).collect();
    for (root, owners) in real_roots(&along)? {
        let owners: Vec<_> = owners.iter().map(|&f| factors[f]).collect();
        let helpers = &mut Helpers::default();
        let side = side(setup, &line, root.near.to_f64(), &owners);
        let log_room = root.near.clone().min(&(1u8 - root.near.clone())).log2().to_f64();
        let passing = Matching {
            supply: Supply { setup, origin, helpers: Mutex::new(helpers) },
            germ: Germ::new(body.equations(), centred(&line, &root), None)?,
            goal: Goal::Beyond { side, log_room },
        };
        origin = pass(&passing, side, &owners, &request)?;
    }
    Ok(origin)
}

impl Solver {
    /// The outputs at a regular point.
    pub(super) fn by_expansion(
        &mut self,
        setup: &Setup,
        origin: Origin,
        result: &mut Evaluation,
    ) -> Result<()> {
        let (target, eps_max) = (&result.point.0, setup.settings.eps_max);
        let start = origin.values.source.clone();
        let (origin, helpers) = (beyond_all(setup, origin, target, 0)?, &mut Helpers::default());
        let supply = Supply { setup, origin, helpers: Mutex::new(helpers) };
        let Input { mut series, mut doubts, is_short, flipped } =
            supply.integrals(&setup.outputs.names, target, setup.settings.digits + 1, eps_max)?;
        series
            .iter_mut()
            .zip(&mut doubts)
            .for_each(|(series, doubt)| doubt::include(series, doubt));
        // What has grown on the way is no measure for an integral that is only noise.
        let has_noise = series.iter().any(|series| Scale::of(series).is_none());
        let at_start = match has_noise {
            true => start.expand(setup.system.model(), 4, eps_max + setup.loss)?.series,
            false => Vec::new(),
        };
        let fate = |(i, series): (usize, &Laurent)| {
            let own = match setup.outputs.combinations {
                None => at_start.get(setup.outputs.masters[i]).and_then(Scale::of),
                Some(_) => None,
            };
            let typical = own.unwrap_or_else(|| Scale::of_all(&at_start));
            Fate::Finite(Value {
                series: tidied(series, eps_max),
                bits: -typical.missed(series, 0, eps_max),
                known: (typical.first_lost(series, eps_max).filter(|_| is_short).map(|k| k - 1))
                    .or((series.max() < eps_max).then_some(series.max())),
                branches: false,
            })
        };
        result.flipped = flipped;
        self.conclude(series.iter().enumerate().map(fate).collect(), result)
    }
}
