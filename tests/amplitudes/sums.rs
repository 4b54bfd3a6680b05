//! The promise on sums: crossings, cancellations, poles and removable singularities.

use crate::common::*;
use crate::{bubbles, evaluate, light_by_light, power_of, real, solver};
use line::{Complex64, Status};
use std::f64::consts::PI;
use std::path::Path;

#[test]
fn published_amplitudes_agree_with_their_references() {
    let Some(folder) = shared("data/amplitudes") else { return };
    for name in ["four-photons", "ggg-h", "gg-h"] {
        let folder = folder.join(name);
        for reference in read_json(&folder.join("reference.json")).as_array().unwrap() {
            let (sum, powers) = reference["integrals"].as_object().unwrap().iter().next().unwrap();
            let value =
                |parts: &serde_json::Value| [0, 1].map(|k| number(parts[k].as_str().unwrap()));
            let term = |(power, parts): (&String, _)| {
                (power.parse().unwrap(), <(_, _)>::from(value(parts)).into())
            };
            let expected = Series(powers.as_object().unwrap().iter().map(term).collect());
            for digits in [8.0, 16.0] {
                let flags =
                    ["--at", reference["at"].as_str().unwrap(), "--digits", &digits.to_string()];
                let found = eval(&[&[text(&folder)], &flags[..]].concat())[0].integral(sum).clone();
                found.assert_close(
                    &expected,
                    reference["digits"].as_f64().unwrap().min(digits),
                    name,
                );
                let lowest = *expected.0.keys().next().unwrap();
                assert!(found.0.range(..lowest).all(|pole| pole.1.is_zero()), "{name} has a pole");
            }
        }
    }
}

#[test]
fn a_sum_that_cancels_by_thirty_digits_keeps_the_promise() {
    let folder =
        bubbles("X = { system = 'bubble.txt', at = 's=s*(1+10^-30)' }", "(S[1,1] - X[1,1])/eps");
    // (1 − (1 + δ)^−ε)/ε is δ, to a relative 1e-30.
    let expected = |s| power_of(s, &real("1e-30"), [0, 2]);
    for (digits, s) in [(8, 3.0), (16, -2.0), (25, 0.5)] {
        let mut solver = solver(folder.path(), digits, 2);
        let result = evaluate(&mut solver, &format!("s={s},t=1")).into_result().unwrap();
        Series::of(&result, 0).assert_close(&expected(s), digits.into(), "the difference");
        let mut values = [Complex64::ZERO; 5];
        solver.evaluate_into(&[s.into(), Complex64::ONE], &mut values, None).unwrap();
        assert!(
            (values[2] / 1e-30 - 1.0).norm() < 1e-8 && values[1] == Complex64::ZERO,
            "{values:?}"
        );
    }
}

#[test]
fn a_small_finite_part_stays_beside_a_large_next_order() {
    for (shift, terms) in
        [(30, "(S[1,1] - X[1,1])/eps + eps S[1,1]"), (100, "(S[1,1] - X[1,1])/eps")]
    {
        let folder =
            bubbles(&format!("X = {{ system = 'bubble.txt', at = 's=s*(1+10^-{shift})' }}"), terms);
        let result = evaluate(&mut solver(folder.path(), 8, 1), "s=-2,t=1").into_result().unwrap();
        let expected = power_of(-2.0, &real(&format!("1e-{shift}")), [0, 0]);
        Series::of(&result, 0).assert_close(&expected, 8.0, terms);
    }
}

/// The first master is `(x − 1)/ε`, though its boundary has no pole.
#[test]
fn a_family_of_matrices_may_have_deeper_poles_than_its_boundary() {
    let folder = crate::matrices("{{0, 1/eps}, {0, 0}}", "{0, 1}", "eps A[1] + A[2]");
    let result = evaluate(&mut solver(folder.path(), 16, 0), "x=3");
    Series::of(&result, 0).assert_close(&power_of(-1.0, &real("3"), [0, 0]), 16.0, "the sum");
}

#[test]
fn a_crossing_lands_on_the_physical_sheet_and_is_not_rounded() {
    let folder = bubbles("U = { system = 'bubble.txt', at = 's=-s-t' }", "U[1,1]");
    let mut solver = solver(folder.path(), 10, 1);
    let mut values = [Complex64::ZERO; 4];
    for (s, t) in [(-3.0, 1.0), (3.0, 1.0), (-0.1, -1e-20)] {
        solver.evaluate_into(&[s.into(), t.into()], &mut values, None).unwrap();
        let log = Complex64::new(s + t, -0.0).ln();
        assert!((values[3] + log).norm() < 1e-9, "{values:?} for {log}");
    }
    // The two families are 1e-20 apart, which their doubles are not.
    let folder = bubbles("U = { system = 'bubble.txt', at = 's=s+t' }", "(S[1,1] - U[1,1])/eps");
    crate::solver(folder.path(), 8, 1)
        .evaluate_into(&[2.0.into(), 1e-20.into()], &mut values, None)
        .unwrap();
    assert!((values[2] / 0.5e-20 - 1.0).norm() < 1e-8, "{values:?}");
}

#[test]
fn a_removable_singularity_has_its_limit_and_another_has_none() {
    // The derivative of (−s)^−ε.
    let folder = bubbles("", "(S[1,1] - T[1,1])/(s - t)");
    for digits in [8, 20] {
        let result =
            evaluate(&mut solver(folder.path(), digits, 2), "s=4,t=4").into_result().unwrap();
        let expected = power_of(4.0, &real("-0.25"), [1, 2]);
        Series::of(&result, 0).assert_close(&expected, digits.into(), "the derivative");
    }
    let folder = bubbles("", "(s - 4) S[1,1] + (S[1,1] - T[1,1])/(s - t)");
    let result = evaluate(&mut solver(folder.path(), 8, 1), "s=4,t=4").into_result().unwrap();
    Series::of(&result, 0).assert_close(
        &power_of(4.0, &real("-0.25"), [1, 1]),
        8.0,
        "a zero before it",
    );
    let result =
        evaluate(&mut solver(bubbles("", "(s - t)/(s - t + eps) S[1,1]").path(), 8, 0), "s=4,t=4");
    assert_eq!(result.status(), Status::Unsupported);
    for terms in [
        "S[1,1]/(s - t)",
        "(1 + 10^-10 Log[s - t]) S[1,1]",
        "(s - 4)/(t - 4) S[1,1]",
        "S[1,1] (1 + 10^-20/(s - t))",
        "Log[s - t] S[1,1]",
    ] {
        let result = evaluate(&mut solver(bubbles("", terms).path(), 8, 0), "s=4,t=4");
        assert_eq!(result.status(), Status::Singular, "{terms}: {}", result.message());
    }
}

/// Integration by parts gives `S[2,1] = (3 − d)/s S[1,1]`.
#[test]
fn a_sum_that_vanishes_is_zero_with_a_tiny_error() {
    let limit = "(s - t)^2/(s - t) S[1,1]";
    for terms in ["S[2,1] + (d - 3)/s S[1,1]", "(s - t) S[1,1]", "S[1,1] - S[1,1]", limit] {
        let result = evaluate(&mut solver(bubbles("", terms).path(), 8, 0), "s=3,t=3");
        let (finite, most) = (
            result.into_result().unwrap().coefficient(0, 0).unwrap(),
            if terms == limit { 1e-8 } else { 1e-60 },
        );
        assert!(finite.value() == Complex64::ZERO && finite.error() < most, "{terms}: {finite:?}");
    }
}

#[test]
fn equal_integrals_of_two_families_are_one() {
    let folder = bubbles("X = 'bubble.txt'", "S[2,1] - X[1,2] + T[1,1] + S[1,0]");
    let report = line(&["check", text(folder.path())]).expect(0).stdout;
    assert!(report.contains("X: 0 integrals") && report.contains("A: 2 integrals"), "{report}");
    let result = evaluate(&mut solver(folder.path(), 16, 1), "s=3,t=5");
    Series::of(&result, 0).assert_close(&power_of(5.0, &real("1"), [0, 1]), 16.0, "what is left");
}

#[test]
fn deep_poles_are_shown_or_refused_but_never_dropped() {
    let folder = bubbles("", "S[1,1]/eps^4");
    let mut solver = solver(folder.path(), 8, 0);
    let result = evaluate(&mut solver, "s=-2,t=1");
    Series::of(&result, 0).assert_close(&power_of(-2.0, &real("1"), [-4, 0]), 8.0, "the poles");
    let cause =
        solver.evaluate_into(&[(-2.0).into(), Complex64::ONE], &mut [Complex64::ZERO; 3], None);
    assert!(cause.unwrap_err().message().contains("prefactor"));
}

#[test]
fn sums_have_values_at_one_eps_and_can_be_verified() {
    let folder = bubbles("", "I Sqrt[t] (d - 4)/(1 + eps s) S[1,1]");
    let mut solver = solver(folder.path(), 16, 0);
    solver.set_option("verify", "yes").and(solver.set_option("eps", "1/8")).unwrap();
    let result = evaluate(&mut solver, "s=-256,t=9").into_result().unwrap();
    let expected = Complex64::new(0.0, 3.0 * -0.25 / -31.0 * 0.5);
    assert!((result.coefficient(0, 0).unwrap().value() / expected - 1.0).norm() < 1e-15);
    assert!(result.verified() >= Some(16.0));
}

/// Euler and Heisenberg's amplitudes are `11 s²/45` and `(s² + t² + u²)/15`, up to a sign. For massless
/// electrons the last two helicities tend to 8.
#[test]
fn light_by_light_has_its_limits_at_low_and_at_high_energy() {
    let mut solver = solver(Path::new(&light_by_light()), 8, 0);
    let mut moduli = |s: f64, t: f64| {
        let mut values = [Complex64::ZERO; 15];
        solver.evaluate_into(&[s.into(), t.into()], &mut values, None).unwrap();
        assert!(values.chunks(3).all(|own| own[..2] == [Complex64::ZERO; 2]), "{values:?}");
        [2, 5, 8, 11, 14].map(|k| values[k].norm())
    };
    // At the lower energy 90 digits cancel.
    for (s, t, u) in [(1e-7, -3e-8, -7e-8), (1e-30, -3e-31, -7e-31)] {
        let expected = [11.0 * s * s, 11.0 * u * u, 11.0 * t * t, 3.0 * (s * s + t * t + u * u)];
        for (found, expected) in moduli(s, t).into_iter().zip(expected) {
            assert!((45.0 * found / expected - 1.0).abs() < 1e-6, "{found} for {expected}/45");
        }
    }
    let (found, log) = (moduli(1e12, -3e11), (3.0f64 / 7.0).ln());
    let first = 8.0 * (1.0 + 0.4 * log + 0.29 * (log * log + PI * PI));
    for (found, expected) in [(found[0], first), (found[3], 8.0), (found[4], 8.0)] {
        assert!((found / expected - 1.0).abs() < 1e-7, "{found} for {expected}");
    }
}

#[test]
fn an_amplitude_is_scanned_and_plotted() {
    let folder = bubbles("", "t S[1,1]");
    let [rows, picture] = ["rows.csv", "picture.svg"].map(|name| folder.path().join(name));
    line(&[
        "scan",
        text(folder.path()),
        "--grid",
        "s=1:4:4,t=7",
        "--digits",
        "8",
        "-o",
        text(&rows),
    ])
    .expect(0);
    let rows = std::fs::read_to_string(rows).unwrap();
    assert!(
        rows.lines().count() == 5 && rows.lines().skip(1).all(|row| row.contains("7.0000000")),
        "{rows}"
    );
    let ends = ["--at", "s=1,t=1", "--to", "t=2", "--samples", "5"];
    line(&[&["plot", text(folder.path()), "-o", text(&picture)], &ends[..]].concat()).expect(0);
    assert!(std::fs::read_to_string(picture).unwrap().contains("<svg"));
    line(&["derive", text(folder.path()), "-o", "never"]).expect(2).says("one of its families");
}
