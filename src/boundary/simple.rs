//! Points and steps at which it is easy to find a boundary, and from which it is easy to leave.

use crate::algebra::Poly;
use crate::error::{Result, error};
use crate::number::{C64, Gaussian, Size, Wide};
use crate::system::{Model, Prescription};
use rug::Rational;

/// The coordinates are drawn from ever wider ranges, this often from each.
const DRAWS: usize = 100;

/// The value of a polynomial at ε = 0, over the sum of the moduli of its terms.
fn clearance(poly: &Poly, x: &[f64]) -> f64 {
    let terms = poly.terms().filter(|(e, _)| e[x.len()] == 0).map(|(e, c)| {
        x.iter().zip(e).map(|(x, &k)| x.powi(k.into())).product::<f64>() * c.to_f64()
    });
    let (value, bound) = terms.fold((0.0, 0.0), |(sum, bound), t| (sum + t, bound + t.abs()));
    if bound > 0.0 { value.abs() / bound } else { 0.0 }
}

/// A regular point with small integer coordinates, far from the singular surfaces, and as nearly
/// Euclidean as the family allows. Numbers in the family set the unit, as a power of two.
pub(crate) fn simple_point(model: &Model) -> Result<Vec<Gaussian>> {
    let (body, count) = (model.body()?, model.variables.len());
    let forms =
        model.family.iter().flat_map(|family| family.symanzik_coefficients(&body.integrals));
    let forms: Vec<Vec<_>> = forms.map(|form| form.iter().map(|c| c.to_f64()).collect()).collect();
    let value =
        |form: &[f64], x: &[f64]| x.iter().zip(form).fold(form[count], |s, (x, c)| s + x * c);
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
    let is_kinematic = |factor: &&Poly| (0..count).any(|v| factor.depends_on(v));
    let factors: Vec<_> = body.factors().iter().filter(is_kinematic).collect();
    let numbers = forms.iter().map(|form| form[count].abs()).filter(|number| number.is_normal());
    let unit =
        numbers.reduce(f64::max).map_or(1.0, |largest| (largest.log2() - 2.0).round().exp2());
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
        let nearest = factors.iter().map(|factor| clearance(factor, &x)).fold(1.0, f64::min);
        if nearest > 1e-12 && bound + nearest.log2() > best.0 {
            best = (bound + nearest.log2(), Some(x));
        }
    }
    let point =
        best.1.ok_or_else(|| error!(Boundary, "no regular point was found for a boundary"))?;
    Ok(point.into_iter().map(|x| Gaussian::from_c64(x.into()).expect("a finite number")).collect())
}

/// The value of a form that has one coefficient for each variable, then the constant.
pub(crate) fn affine(form: &[Rational], at: &[Gaussian]) -> Gaussian {
    let constant = Gaussian::real(&form[at.len()]);
    at.iter().zip(form).fold(constant, |sum, (x, c)| &sum + &x.scaled(c))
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
