//! Linear lines where the term x⁰ of the deformed family is hard to find.

use crate::common::Series;
use crate::{evaluate, float, topology};
use line::Evaluation;

const EIGHT: [(&str, &str); 1] = [("digits", "8")];

fn coefficient(result: &Evaluation, power: i32) -> f64 {
    result.coefficient(0, power).unwrap().value().re
}

/// The soft region of the first loop and the hard one of the second have opposite powers of x.
#[test]
fn a_product_of_two_loops_is_the_product_of_their_values_in_any_routing() {
    let legs = "external-momenta: [p, v]\nsquared-momenta: [[p, -1], [v, 1], [p+v, -2]]";
    let options = [("digits", "10"), ("eps_max", "1")];
    let [a, b] =
        [("[k+p, 0], [k, 0], [2*k*v+2*p*v]", "MI[1,1,1]"), ("[k, 0], [2*k*v-w]", "MI[1,1]")].map(
            |(lines, name)| evaluate(&topology("k", "w", lines, legs), &[name], "w=1", &options),
        );
    let term =
        |n: i32| (-1..=n + 1).map(|k| coefficient(&a, k) * coefficient(&b, n - k)).sum::<f64>();
    let expected = Series((-2..=0).map(|n| (n, float(term(n)).into())).collect());
    for lines in ["[k+p, 0], [k, 0], [2*k*v+2*p*v]", "[k, 0], [k-p, 0], [2*k*v]"] {
        let family = topology("k, l", "w", &format!("{lines}, [l, 0], [2*l*v-w]"), legs);
        let both = evaluate(&family, &["MI[1,1,1,1,1]"], "w=1", &EIGHT);
        Series::of(&both, 0).assert_close(&expected, 8.0, lines);
    }
}

/// The double pole is that of a calculation on the light front. The second integral is scaleless.
#[test]
fn light_like_lines_bring_no_region_of_their_own() {
    let legs = "external-momenta: [a, b]\nsquared-momenta: [[a, 0], [b, 0], [a+b, -4]]";
    for (lines, pole) in [
        ("[k+b, 1], [k+l+a, 1], [l+b, 1], [2*k*a], [-2*l*a]", -1.0 / 32.0),
        ("[k+b, 0], [l, 1], [4*(k+l)*a], [2*l*b+1], [2*k*a]", 0.0),
    ] {
        let result =
            evaluate(&topology("k, l", "x", lines, legs), &["MI[1,1,1,1,1]"], "x=1", &EIGHT);
        assert!((coefficient(&result, -2) - pole).abs() < 1e-8, "{lines}");
    }
}

/// Each loop is `∓2 Γ(1 − ε) Γ(2ε − 1) (Δ/2)^(1 − 2ε)` in d₀ = 4, whose pole is `Δ/(2ε)`.
#[test]
fn a_limit_far_below_the_deformed_integral_is_no_zero() {
    let legs = "external-momenta: [v]\nsquared-momenta: [[v, 1]]";
    let family = topology("k, l", "a, b", "[k, 0], [l, 0], [2*k*v-a], [2*l*v-b]", legs);
    let result = evaluate(&family, &["MI[1,1,1,1]"], "a=1,b=1e-16", &EIGHT);
    assert!((coefficient(&result, -2) / 2.5e-17 - 1.0).abs() < 1e-4);

    // In many dimensions the factorials make it small, whatever the digits asked for.
    let family =
        topology("k, l", "a", "[k, 0], [l, 0], [2*k*v-a], [2*k*v+2*l*v-a]", legs) + "dimension: 14";
    let [rough, fine] =
        ["6", "40"].map(|digits| evaluate(&family, &["MI[1,1,1,1]"], "a=1", &[("digits", digits)]));
    assert!(coefficient(&fine, -1) != 0.0);
    Series::of(&rough, 0).assert_close(&Series::of(&fine, 0), 6.0, "d0 = 14");
}
