//! Equations whose terms cancel, so that rounding and not truncation limits the result.

use crate::{assert_right, at, bare, laurent, power, real, started};

/// The first two masters are `x^ε/3`, and so the third is `x^ε x/3` whatever the large factor is.
#[test]
fn rounding_in_one_tier_is_not_blamed_on_the_boundary() {
    for (decades, digits) in (18..60).step_by(3).flat_map(|k| [(k, 8), (k, 11), (k, 20)]) {
        let row = format!("{{10^{decades} + 1, -10^{decades}, eps/x}}");
        let system = bare(&format!("{{{{eps/x, 0, 0}}, {{0, eps/x, 0}}, {row}}}"), None);
        let options = format!("digits={digits} eps_max=1");
        let mut solver = started(&system, &options, "x=1", &["1/3"; 3], None);
        let series = power(&real(1.125).ln(), 2).into_iter().map(|c| c * real(0.375));
        assert_right(&at(&mut solver, "x=9/8"), 2, &laurent(0, series.collect()), digits, &row);
    }
}

/// The double pole has a nilpotent residue, whose kernel holds the solution `(3, 7) x^ε`. Steps that
/// shrink geometrically take a few for each power of ten.
#[test]
fn a_nilpotent_double_pole_is_approached_in_few_steps() {
    let system = bare("{{3/x^2 + eps/x, -9/(7 x^2)}, {7/x^2, -3/x^2 + eps/x}}", None);
    for (decades, digits) in [(3, 8), (5, 8), (8, 8), (8, 30), (11, 8), (5, 50)] {
        let options = format!("digits={digits} eps_max=1");
        let mut solver = started(&system, &options, "x=1", &["3", "7"], None);
        let result = at(&mut solver, &format!("x=1/10^{decades}"));
        let series = power(&(real(10.0).ln() * -decades), 2).into_iter().map(|c| c * 7u8);
        assert_right(&result, 1, &laurent(0, series.collect()), digits, &options);
        let counters = solver.counters();
        assert!(counters.steps <= 10 * decades as u64 * (1 + counters.climbs), "{counters:?}");
    }
}

/// The same solution for any multiple of the nilpotent part. Its fundamental matrix is then large at
/// ordinary points, where plain doubles are tried.
#[test]
fn the_errors_cover_the_rounding_of_a_large_fundamental_matrix() {
    let mut rng = fastrand::Rng::with_seed(5);
    for _ in 0..60 {
        let (c, digits, x) = (1 << rng.u32(..16), rng.u32(4..40), 1.0 - 0.5f64.powi(rng.i32(1..8)));
        let matrix =
            format!("{{{{3*{c}/x^2 + eps/x, -9*{c}/(7 x^2)}}, {{7*{c}/x^2, -3*{c}/x^2 + eps/x}}}}");
        let options = format!("digits={digits} eps_max=0");
        let mut solver = started(&bare(&matrix, None), &options, "x=1", &["1/7", "1/3"], None);
        let (result, expected) = (at(&mut solver, &format!("x={x}")), vec![real(1.0) / 3u8]);
        assert_right(&result, 1, &laurent(0, expected), digits, &format!("{matrix} at {x}"));
    }
}
