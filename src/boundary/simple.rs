//! Points and steps at which it is easy to find a boundary, and from which it is easy to leave.

use crate::algebra::Poly;
use crate::error::{Result, Retry, error};
use crate::family::PhaseSpace;
use crate::number::{C64, Gaussian, Size, Wide};
use crate::system::{Body, Model, Prescription};
use rug::{Float, Rational};

/// The coordinates are drawn from ever wider ranges, this often from each.
const DRAWS: usize = 100;

/// The random points among which one inside a phase space is sought.
const PHASE_SPACE_DRAWS: usize = 100_000;

/// A coordinate of more bits than this makes a flow's reduction slow.
const MOST_BITS: u32 = 8;

/// The value of a polynomial at ε = 0, over the sum of the moduli of its terms.
fn clearance(poly: &Poly, x: &[f64]) -> f64 {
    let terms = poly.terms().filter(|(e, _)| e[x.len()] == 0).map(|(e, c)| {
        x.iter().zip(e).map(|(x, &k)| x.powi(k.into())).product::<f64>() * c.to_f64()
    });
    let (value, bound) = terms.fold((0.0, 0.0), |(sum, bound), t| (sum + t, bound + t.abs()));
    if bound > 0.0 { value / bound } else { 0.0 }
}

/// The coefficients of F, each with one number for each variable and then its constant.
fn symanzik_forms(model: &Model, body: &Body) -> Vec<Vec<f64>> {
    let forms =
        model.family.iter().flat_map(|family| family.symanzik_coefficients(&body.integrals));
    forms.map(|form| form.iter().map(|c| c.to_f64()).collect()).collect()
}

fn value(form: &[f64], x: &[f64]) -> f64 {
    x.iter().zip(form).fold(form[x.len()], |sum, (x, c)| sum + x * c)
}

fn kinematic_factors(body: &Body, count: usize) -> Vec<&Poly> {
    body.factors().iter().filter(|factor| (0..count).any(|v| factor.depends_on(v))).collect()
}

fn exactly(point: Vec<f64>) -> Vec<Gaussian> {
    point.into_iter().map(|x| Gaussian::from_c64(x.into()).expect("a finite number")).collect()
}

fn is_inside(phase_space: &PhaseSpace, x: &[f64]) -> bool {
    phase_space.is_clearly_inside(&x.iter().map(C64::from).collect::<Vec<_>>())
}

/// Whether each coefficient of F has one sign at all these points, as it has within one channel.
pub(crate) fn are_in_one_channel(model: &Model, points: &[Vec<C64>]) -> Result<bool> {
    let real = |x: &Vec<C64>| x.iter().map(|x| x.re).collect::<Vec<_>>();
    let points: Vec<_> = points.iter().map(real).collect();
    let keeps_sign =
        |form: &Vec<f64>| points.windows(2).all(|x| value(form, &x[0]) * value(form, &x[1]) > 0.0);
    Ok(symanzik_forms(model, model.body()?).iter().all(keeps_sign))
}

/// A point with few bits and no large ratios, far from the singular surfaces, and on the same side of each
/// as one of these real points. Paths from it to the others are short, and need cross no threshold.
pub(crate) fn simple_point_among(
    model: &Model,
    points: &[Vec<C64>],
) -> Result<Option<Vec<Gaussian>>> {
    let body = model.body()?;
    let (forms, factors) =
        (symanzik_forms(model, body), kinematic_factors(body, model.variables.len()));
    let signs = |x: &[f64]| -> Vec<_> {
        let values = forms.iter().map(|form| value(form, x));
        values
            .chain(factors.iter().map(|factor| clearance(factor, x)))
            .map(|v| v.partial_cmp(&0.0))
            .collect()
    };
    let numbers = || forms.iter().filter_map(|form| form.last().copied());
    let (mut best, phase_space) = ((f64::NEG_INFINITY, None), model.phase_space()?);
    let is_allowed = |x: &[f64]| phase_space.iter().all(|own| is_inside(own, x));
    for point in points.iter().filter(|x| x.iter().all(|x| x.im == 0.0)).take(4 * DRAWS) {
        let point: Vec<_> = point.iter().map(|x| x.re).collect();
        let own = signs(&point);
        for bits in 2..=MOST_BITS {
            let rounded: Vec<_> =
                point.iter().map(|&x| Float::with_val(bits, x).to_f64()).collect();
            let logs = rounded
                .iter()
                .copied()
                .chain(numbers())
                .filter(|x| *x != 0.0)
                .map(|x| x.abs().log2());
            let spread = logs.clone().fold(f64::MIN, f64::max) - logs.fold(f64::MAX, f64::min);
            let nearest =
                factors.iter().map(|factor| clearance(factor, &rounded).abs()).fold(1.0, f64::min);
            let merit = nearest.log2() - f64::from(bits) - spread;
            if nearest > 1e-12 && merit > best.0 && signs(&rounded) == own && is_allowed(&rounded) {
                best = (merit, Some(rounded));
            }
        }
    }
    Ok(best.1.map(exactly))
}

/// A regular point with small integer coordinates, far from the singular surfaces, and as nearly
/// Euclidean as the family allows. Numbers in the family set the unit, as a power of two. For a
/// family with cut lines it lies inside their phase space.
pub(crate) fn simple_point(model: &Model) -> Result<Vec<Gaussian>> {
    let (body, count) = (model.body()?, model.variables.len());
    let (forms, factors) = (symanzik_forms(model, body), kinematic_factors(body, count));
    // What a Euclidean point has none of.
    let faults = |x: &[f64]| {
        let z: Vec<_> = x.iter().map(C64::from).collect();
        let is_passed = |threshold: &&Prescription| {
            threshold.eval(&z).re >= 0.0 || (0..count).any(|v| x[v] < 0.0 && threshold.uses_root(v))
        };
        match model.family {
            Some(_) => forms.iter().filter(|form| value(form, x) <= 0.0).count(),
            None => model.prescriptions.iter().filter(is_passed).count(),
        }
    };
    let numbers = forms.iter().map(|form| form[count].abs()).filter(|number| number.is_normal());
    let unit =
        numbers.reduce(f64::max).map_or(1.0, |largest| (largest.log2() - 2.0).round().exp2());
    if let Some(phase_space) = model.phase_space()? {
        return point_inside(model, &phase_space, unit);
    }
    let (mut rng, mut best) = (fastrand::Rng::with_seed(0), (f64::NEG_INFINITY, None));
    for range in [4, 8, 16, 64].into_iter().flat_map(|range| std::iter::repeat_n(range, DRAWS)) {
        let mut x: Vec<_> = (0..count).map(|_| -unit * f64::from(rng.i32(1..=range))).collect();
        for v in (0..count).chain(0..count) {
            let before = faults(&x);
            x[v] = -x[v];
            if faults(&x) > before || faults(&x) == before && rng.bool() {
                x[v] = -x[v];
            }
        }
        let bound = -4.0 * faults(&x) as f64 - f64::from(range).log2();
        if bound <= best.0 || forms.iter().any(|form| value(form, &x) == 0.0) {
            continue;
        }
        let nearest = factors.iter().map(|factor| clearance(factor, &x).abs()).fold(1.0, f64::min);
        if nearest > 1e-12 && bound + nearest.log2() > best.0 {
            best = (bound + nearest.log2(), Some(x));
        }
    }
    best.1.map(exactly).ok_or_else(|| error!(Boundary, "no regular point was found for a boundary"))
}

/// A simple point at which cut integrals are not zero, with coordinates of this order or above.
fn point_inside(model: &Model, phase_space: &PhaseSpace, unit: f64) -> Result<Vec<Gaussian>> {
    let mut rng = fastrand::Rng::with_seed(0);
    let mut coordinate = || {
        let sign = if rng.u8(..3) == 0 { -unit } else { unit };
        C64::from(sign * f64::from(rng.u32(4..8) << rng.u32(..8)) / 4.0)
    };
    let draws =
        (0..PHASE_SPACE_DRAWS).map(|_| model.variables.iter().map(|_| coordinate()).collect());
    let inside: Vec<Vec<_>> =
        draws.filter(|x: &Vec<_>| phase_space.is_clearly_inside(x)).take(DRAWS).collect();
    simple_point_among(model, &inside)?.ok_or_else(|| {
        error!(Boundary, "no point inside the phase space was found for a boundary")
            .mended_by(Retry::Flow)
    })
}

/// A real step from a point with no simple relation between its components. Each is about as large
/// as its coordinate, or where that is zero as the smallest one, and is positive.
pub(crate) fn generic_step(at: &[Gaussian], seed: u64) -> Vec<Rational> {
    let logs: Vec<_> = at.iter().map(|x| Wide::of_complex(&x.to_complex(24)).log2()).collect();
    let smallest = logs.iter().copied().filter(|log| log.is_finite()).reduce(f64::min);
    let mut rng = fastrand::Rng::with_seed(seed);
    let step = |log: &f64| {
        let log = if log.is_finite() { *log } else { smallest.unwrap_or(0.0) };
        Rational::from(rng.u32(128..256)) << (log as i32 - 8)
    };
    logs.iter().map(step).collect()
}
