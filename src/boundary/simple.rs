//! A point at which it is easy to find a boundary, and from which it is easy to leave.

use super::regions::affine;
use crate::algebra::Poly;
use crate::error::{Result, error};
use crate::number::{C64, Gaussian};
use crate::system::Model;

/// The coordinates are drawn from ever wider ranges, this often from each.
const DRAWS: usize = 200;

/// The value of a polynomial at ε = 0, over the sum of the moduli of its terms.
fn clearance(poly: &Poly, x: &[C64]) -> f64 {
    let terms = poly.terms().filter(|(e, _)| e[x.len()] == 0).map(|(e, c)| {
        x.iter().zip(e).map(|(x, &k)| x.re.powi(k.into())).product::<f64>() * c.to_f64()
    });
    let (value, bound) = terms.fold((0.0, 0.0), |(sum, bound), t| (sum + t, bound + t.abs()));
    if bound > 0.0 { value.abs() / bound } else { 0.0 }
}

/// A regular point with small integer coordinates, far from the singular surfaces, and as nearly
/// Euclidean as the family allows.
pub(crate) fn simple_point(model: &Model) -> Result<Vec<Gaussian>> {
    let (body, count) = (model.body()?, model.variables.len());
    let forms =
        model.family.iter().flat_map(|family| family.symanzik_coefficients(&body.integrals));
    let forms: Vec<_> = forms.collect();
    let is_kinematic = |factor: &&Poly| (0..count).any(|v| factor.depends_on(v));
    let factors: Vec<_> = body.factors().iter().filter(is_kinematic).collect();
    let negatives =
        |point: &[Gaussian]| forms.iter().filter(|form| affine(form, point).re <= 0).count();
    let mut rng = fastrand::Rng::with_seed(0);
    let mut best: Option<(f64, Vec<Gaussian>)> = None;
    for range in [4, 8, 16, 64] {
        for _ in 0..DRAWS {
            let mut point: Vec<_> =
                (0..count).map(|_| Gaussian::real(-rng.i32(1..=range))).collect();
            for v in (0..count).chain(0..count) {
                let before = negatives(&point);
                point[v] = -&point[v];
                if negatives(&point) > before || negatives(&point) == before && rng.bool() {
                    point[v] = -&point[v];
                }
            }
            let x: Vec<_> = point.iter().map(Gaussian::to_c64).collect();
            let nearest = factors.iter().map(|factor| clearance(factor, &x)).fold(1.0, f64::min);
            let score = nearest.log2() - 4.0 * negatives(&point) as f64 - f64::from(range).log2();
            let is_degenerate = forms.iter().any(|form| affine(form, &point).is_zero());
            if nearest > 1e-12 && !is_degenerate && best.as_ref().is_none_or(|best| score > best.0)
            {
                best = Some((score, point));
            }
        }
    }
    best.map(|best| best.1)
        .ok_or_else(|| error!(Boundary, "no regular point was found for a boundary"))
}
