//! Paths that end near a singular point, or pass one closely.

use crate::{BITS, assert_right, at, bare, complex, laurent, power, real, started};
use line::Complex64;
use rug::Complex;
use rug::ops::Pow;

/// The solution is `x^(k + ε)`. A plain step changes the distance by a ratio below 3, so twenty powers of ten
/// would take over forty of them.
#[test]
fn steps_in_the_logarithm_cover_nearly_a_power_of_ten_each() {
    for (k, digits) in [(0i32, 8), (-3, 8), (2, 16), (-1, 40), (1, 80)] {
        let system = bare(&format!("{{{{({k} + eps)/x}}}}"), None);
        for decades in [-20i32, 20] {
            let options = format!("digits={digits} eps_max=2");
            let (mut solver, x) =
                (started(&system, &options, "x=1", &["1"], None), real(10.0).pow(decades));
            let result = at(&mut solver, &format!("x=10^({decades})"));
            let series = power(&x.clone().ln(), 3).into_iter().map(|c| c * x.clone().pow(k));
            assert_right(&result, 0, &laurent(0, series.collect()), digits, &options);
            let counters = solver.counters();
            assert!(
                counters.steps <= 30 * (1 + counters.climbs),
                "{k} at 1e{decades}: {counters:?}"
            );
        }
    }
}

/// The second master is `1 + Σ log((x − r)/(−r))` for three complex r, of which the path passes some closely.
#[test]
fn complex_singular_points_beside_the_path_keep_the_estimates() {
    let mut rng = fastrand::Rng::with_seed(6);
    for case in 0..60 {
        let mut root = || {
            let (end, gap) = (f64::from(rng.u8(..3)) / 2.0, 0.5f64.powi(rng.i32(1..20)));
            Complex64::new(
                end + gap * f64::from(rng.i8(-4..=4)),
                gap * if rng.bool() { 1.0 } else { -1.0 },
            )
        };
        let (roots, digits) = ([root(), root(), root()], [8, 16, 30][case % 3]);
        let exact = |x: f64| rug::Rational::from_f64(x).unwrap();
        let poles = roots.map(|r| format!("1/(x - ({}) - ({})*I)", exact(r.re), exact(r.im)));
        let matrix = format!("{{{{0, 0}}, {{{}, 0}}}}", poles.join(" + "));
        let mut solver =
            started(&bare(&matrix, None), &format!("digits={digits}"), "x=0", &["1", "1"], None);
        let logarithm = |r: Complex64| (real(1.0) - complex(r).recip()).ln();
        let sum = roots.into_iter().fold(Complex::with_val(BITS, 1), |sum, r| sum + logarithm(r));
        assert_right(&at(&mut solver, "x=1"), 1, &laurent(0, vec![sum]), digits, &matrix);
    }
}

/// The solution is `(1, 1)/3`, and errors grow like `x⁻²`. They take 60 bits, and double-doubles have those to spare.
#[test]
fn a_foreseen_loss_takes_no_higher_tier_than_it_must() {
    let system = bare("{{0, 0}, {2/x, -2/x}}", None);
    let mut solver = started(&system, "digits=8 explain=yes", "x=1", &["1/3"; 2], None);
    let result = at(&mut solver, "x=1/10^9");
    assert_right(&result, 1, &laurent(0, vec![real(1.0) / 3u8]), 8, "near the pole");
    let explanation = solver.explanation();
    assert!(explanation.contains("104 bits") && !explanation.contains("155 bits"), "{explanation}");
}
