//! Solutions that are steep or tiny, where no singular point warns of it.

use crate::{assert_right, at, bare, laurent, power, real, started};
use rug::Complex;
use rug::ops::Pow;

#[test]
fn very_small_values_are_not_taken_for_zero() {
    let letter = bare("{{0, 0}, {Log[1-x], 0}}", None);
    let result =
        at(&mut started(&letter, "digits=8 eps_max=1", "x=0", &["1", "0"], None), "x=1/2^47");
    assert_right(
        &result,
        1,
        &laurent(0, vec![real(0.0), real(1.0 - 0.5f64.powi(47)).ln()]),
        8,
        "log",
    );
    for method in ["method=taylor", "method=collocation"] {
        let result = at(&mut started(&bare("{{-1}}", None), method, "x=0", &["1"], None), "x=100");
        assert_right(&result, 0, &laurent(0, vec![real(-100.0).exp()]), 16, method);
        let steep = bare("{{0, 0}, {13 x^12, 0}}", None);
        let result = at(&mut started(&steep, method, "x=0", &["1", "0"], None), "x=1/2");
        assert_right(&result, 1, &laurent(0, vec![real(0.5f64.powi(13))]), 16, method);
    }
}

#[test]
fn products_that_underflow_are_not_taken_for_zero() {
    let chain = bare("{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}}", None);
    for method in ["digits=8", "digits=8 method=collocation"] {
        for k in [160, 170] {
            let mut solver = started(&chain, method, "x=0", &["1", "0", "0"], None);
            let expected = laurent(0, vec![real(10.0).pow(-2 * k) / 2]);
            assert_right(&at(&mut solver, &format!("x=1/10^{k}")), 2, &expected, 8, method);
        }
        for (k, m) in [(170, 150), (250, 90)] {
            let system = bare(&format!("{{{{0, 0}}, {{10^(-{k})/(1 + x), 0}}}}"), None);
            let mut solver = started(&system, method, "x=1", &[&format!("10^(-{m})"), "0"], None);
            let expected = laurent(0, vec![real(10.0).pow(-k - m) * real(1.5).ln()]);
            assert_right(&at(&mut solver, "x=2"), 1, &expected, 8, method);
        }
    }
}

/// With y = x − c, `∫ (1 + yⁿ)/(y + a) = (1 + (−a)ⁿ) log(y + a) + Σ_k (−a)^(n−k) y^k/k`. A step that misses
/// the steep part fails only in a narrow window of lengths, so the targets are scanned.
#[test]
fn a_steep_polynomial_part_is_seen_beside_a_smooth_one() {
    for (n, a, c) in [(6, 300, 0), (8, 30, 0), (12, 3000, 0), (20, 3, 0), (100, 3, 0), (8, 30, 5)] {
        let matrix = format!("{{{{0, 0}}, {{(1 + (x - {c})^{n})/(x - {c} + {a}), 0}}}}");
        let (system, pole) = (bare(&matrix, None), real(-f64::from(a)));
        let primitive = |y: Complex| {
            let logarithm = (y.clone() - &pole).ln() * (pole.clone().pow(n) + 1u8);
            (1..=n).fold(logarithm, |sum, k| sum + pole.clone().pow(n - k) * y.clone().pow(k) / k)
        };
        for (method, digits) in [("auto", 8), ("auto", 12), ("auto", 16), ("collocation", 16)] {
            let options = format!("method={method} digits={digits}");
            let mut solver = started(&system, &options, &format!("x={c}-1/4"), &["1", "1"], None);
            for k in 0..24 {
                let (y, target) = (real(f64::from(k)) / 24u8, format!("x={c}+{k}/24"));
                let expected = laurent(0, vec![primitive(y) - primitive(real(-0.25)) + 1u8]);
                let what = format!("{matrix} at {target}, {options}");
                assert_right(&at(&mut solver, &target), 1, &expected, digits, &what);
            }
        }
    }
    // This one vanishes at all nodes of the smallest rule.
    let system = bare("{{0, 0}, {(35 x^4 - 30 x^2 + 3)^2, 0}}", None);
    let result = at(&mut started(&system, "digits=8", "x=-1", &["1", "1"], None), "x=1");
    assert_right(&result, 1, &laurent(0, vec![real(137.0) / 9u8]), 8, "P₄²");
    let system = bare("{{1/100 + x^20}}", None);
    let result = at(&mut started(&system, "digits=8", "x=0", &["1"], None), "x=5/8");
    let exponent = real(0.625) / 100u8 + real(0.625).pow(21u32) / 21u8;
    assert_right(&result, 0, &laurent(0, vec![Complex::exp(exponent)]), 8, "on the diagonal");
}

/// Steps that the matrix limits, rather than a singular point.
#[test]
fn steep_and_rapid_solutions_keep_their_estimates() {
    for (method, digits) in [("collocation", 8), ("collocation", 16), ("taylor", 8)] {
        let options = format!("method={method} digits={digits}");
        let check = |matrix: &str, start, values: &[&str], target, master, expected: Complex| {
            let result =
                at(&mut started(&bare(matrix, None), &options, start, values, None), target);
            assert_right(&result, master, &laurent(0, vec![expected]), digits, matrix);
        };
        for k in [4, 6, 8, 10] {
            check(&format!("{{{{-{k}/(1 + x)}}}}"), "x=0", &["1"], "x=2", 0, real(3.0).pow(-k));
        }
        let small = real(10.0).pow(-30) - real(61.0).recip();
        check("{{0, 0}, {x^60, 0}}", "x=1", &["1", "10^(-30)"], "x=0", 1, small);
        check("{{0, 2000}, {-2000, 0}}", "x=0", &["1", "0"], "x=1", 0, real(2000.0).cos());
    }
}

/// `A = T diag(1/(7 + x), −2/(2 + x)) T⁻¹` for `T = {{1, 1}, {1, 1 + 1/c}}`, whose terms cancel.
#[test]
fn a_nearly_singular_basis_keeps_the_estimates() {
    for (c, digits) in ["10^3", "10^6", "10^7"].into_iter().flat_map(|c| [(c, 8), (c, 16), (c, 24)])
    {
        let gap = "(1/(7 + x) + 2/(2 + x))";
        let matrix = format!(
            "{{{{1/(7 + x) + {c} {gap}, -{c} {gap}}}, {{({c} + 1) {gap}, -2/(2 + x) - {c} {gap}}}}}"
        );
        let options = format!("method=collocation digits={digits}");
        let result =
            at(&mut started(&bare(&matrix, None), &options, "x=0", &["7/3"; 2], None), "x=1");
        assert_right(&result, 0, &laurent(0, vec![real(8.0) / 3u8]), digits, &matrix);
    }
}

/// `I = (1 + x^90)^ε`: at x = 1000 the monomials pass the range that several doubles can use.
#[test]
fn high_degrees_stay_right_at_large_and_small_values() {
    let system = bare("{{90 eps x^89/(1 + x^90)}}", None);
    for (start, x) in [(512.0, 1024.0), (0.25, 1.0 / 1024.0)] {
        let value = format!("(1 + ({start})^90)^eps");
        let mut solver = started(&system, "eps_max=1", &format!("x={start}"), &[&value], None);
        let expected = laurent(0, power(&(real(x).pow(90u32) + 1u8).ln(), 2));
        assert_right(&at(&mut solver, &format!("x={x}")), 0, &expected, 16, &value);
    }
}

/// The masters are `eˣ` and `1 + (eˣ − 1)/10⁷`. The first is exact on a step of any length.
#[test]
fn an_oscillating_source_is_resolved() {
    let system = bare("{{1, 0}, {1/10^7, 0}}", None);
    for (digits, tenths) in
        [8, 16, 30].into_iter().flat_map(|d| (4..600u32).step_by(50).map(move |k| (d, k)))
    {
        let mut solver = started(&system, &format!("digits={digits}"), "x=0", &["1", "1"], None);
        let (target, x) = (format!("x={tenths}/10*I"), real(-1.0).sqrt() * tenths / 10u8);
        let expected = (x.exp() - 1u8) / 10_000_000u32 + 1u8;
        assert_right(&at(&mut solver, &target), 1, &laurent(0, vec![expected]), digits, &target);
    }
}

/// The path leaves a pole, and so would be taken in the logarithm, where `xⁿ` is no polynomial.
#[test]
fn a_steep_polynomial_part_is_seen_near_a_pole() {
    for (n, digits) in [(3u32, 8), (5, 8), (7, 8), (9, 16), (11, 16), (15, 30), (23, 30)] {
        let matrix = format!("{{{{0, 0}}, {{1/(x + 21/20) + x^{n}/10^9, 0}}}}");
        let mut solver =
            started(&bare(&matrix, None), &format!("digits={digits}"), "x=-1", &["1", "1"], None);
        let primitive = |x: Complex| {
            (x.clone() + real(21.0) / 20u8).ln() + x.pow(n + 1) / (n + 1) / 1_000_000_000u32
        };
        for k in (6..100).step_by(12) {
            let expected = primitive(real(f64::from(k)) / 100u8) - primitive(real(-1.0)) + 1u8;
            let result = at(&mut solver, &format!("x={k}/100"));
            assert_right(
                &result,
                1,
                &laurent(0, vec![expected]),
                digits,
                &format!("{matrix} at {k}/100"),
            );
        }
    }
}

/// Both masters are `xⁿ`, which is nearly a polynomial of the rule's degree. Its inverse has a pole of order n.
#[test]
fn large_exponents_of_coupled_masters_keep_the_estimates() {
    for (n, digits) in [(11u32, 8), (15, 16), (23, 16), (39, 30)] {
        let matrix = format!("{{{{({n} - 1)/x, 1/x}}, {{1/x, ({n} - 1)/x}}}}");
        for method in ["auto", "collocation"] {
            let options = format!("digits={digits} method={method}");
            let mut solver = started(&bare(&matrix, None), &options, "x=1", &["1", "1"], None);
            for k in (43..100).step_by(10) {
                let (expected, target) =
                    ((real(f64::from(k)) / 100u8).pow(n), format!("x={k}/100"));
                let what = format!("{matrix} at {target}, {options}");
                assert_right(
                    &at(&mut solver, &target),
                    0,
                    &laurent(0, vec![expected]),
                    digits,
                    &what,
                );
            }
        }
    }
}

/// The solution `exp(c x (1 − x))` rises by many powers of ten and falls again, far from any singular point.
#[test]
fn a_hump_keeps_the_estimates() {
    for (c, digits) in [(30u32, 8), (60, 16), (98, 30)] {
        let system = bare(&format!("{{{{{c} (1 - 2 x)}}}}"), None);
        for method in ["auto", "collocation"] {
            let options = format!("digits={digits} method={method}");
            let mut solver = started(&system, &options, "x=0", &["1"], None);
            for k in 1..=10u32 {
                let expected = (real(f64::from(c * k * (10 - k))) / 100u8).exp();
                let (result, what) =
                    (at(&mut solver, &format!("x={k}/10")), format!("{c} at {k}/10, {options}"));
                assert_right(&result, 0, &laurent(0, vec![expected]), digits, &what);
            }
        }
    }
}
