//! Polynomial tables, against closed forms and against transport.

use crate::common::*;
use crate::{bubbles, folder, matrices, solver};
use fastrand::Rng;
use line::{Anchors, Complex64, Solver, Status, System};
use std::f64::consts::PI;

const MASSIVE: &str = "loop-momenta: [k]\nexternal-momenta: [p]\nkinematic-invariants: [s, a, b]\n\
                       propagators: [[k, a], [k+p, b]]\nsquared-momenta: [[p, s]]\n";

const EULER: f64 = 0.577_215_664_901_532_9;

fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(rng.f64())
}

fn complex(point: &[f64]) -> Vec<Complex64> {
    point.iter().map(Complex64::from).collect()
}

/// Gives the solver tables for a sample, by way of a file.
fn tabulate(solver: &mut Solver, count: usize, draw: &mut impl FnMut() -> Vec<f64>) -> Anchors {
    let sample: Vec<_> = (0..count).map(|_| solver.point(&complex(&draw())).unwrap()).collect();
    solver.set_option("tables", "yes").and(solver.set_option("threads", "2")).unwrap();
    let (folder, made) = (tempfile::tempdir().unwrap(), solver.prepare(&sample).unwrap());
    made.save(folder.path().join("tables")).unwrap();
    let anchors = Anchors::load(solver.system(), folder.path().join("tables")).unwrap();
    solver.set_anchors(&anchors).unwrap();
    anchors
}

/// The values at a point. Each must be within its error, and within the promise, of the expected one.
#[track_caller]
fn assert_right(solver: &mut Solver, point: &[f64], expected: &[Complex64]) -> Vec<f64> {
    let (mut values, mut errors) =
        (vec![Complex64::ZERO; expected.len()], vec![0.0; expected.len()]);
    solver.evaluate_into(&complex(point), &mut values, Some(&mut errors)).unwrap();
    let mut scale = expected.iter().map(|z| z.norm()).find(|&size| size > 0.0).unwrap();
    for k in 0..expected.len() {
        scale = scale.max(expected[k].norm());
        let promised = 10f64.powi(-(solver.digits() as i32)) * scale;
        let allowed = (errors[k] + 1e-13 * scale).min(promised);
        assert!(
            (values[k] - expected[k]).norm() <= allowed,
            "{values:?} ± {errors:?} for {expected:?} at {point:?}"
        );
    }
    errors
}

/// The bubble through ε⁰, from `−∫ log(s x² + (a − b − s) x + b − i0) dx` and the roots of that polynomial.
fn massive_bubble(point: &[f64]) -> [Complex64; 3] {
    let (s, a, b) = (rug::Complex::with_val(300, (point[0], 1e-70)), point[1], point[2]);
    let middle = s.clone() - a + b;
    let root = (middle.clone().square() - s.clone() * 4u8 * b).sqrt();
    let mut finite = rug::Complex::with_val(300, a).ln() * -1i8 + 2u8 - EULER;
    for x in [middle.clone() + &root, middle - &root].map(|sum| sum / s.clone() / 2u8) {
        finite += (1u8 - x.clone().recip()).ln() * x;
    }
    [
        Complex64::ZERO,
        Complex64::ONE,
        Complex64::new(finite.real().to_f64(), finite.imag().to_f64()),
    ]
}

fn bubble_solver(digits: u32) -> Solver {
    let mut solver =
        solver(&folder(&[("massive.txt", MASSIVE)]).path().join("massive.txt"), digits, 0);
    solver.set_integrals(&["MI[1,1]"]).unwrap();
    solver
}

#[test]
fn a_table_across_a_threshold_keeps_the_promise_up_to_its_edges() {
    for digits in [4, 8, 12] {
        let (mut solver, mut rng) = (bubble_solver(digits), Rng::with_seed(1));
        let mut draw = || vec![between(&mut rng, 0.1, 1000.0), 1.0, 2.0];
        tabulate(&mut solver, 300, &mut draw);
        let mut check =
            |s: f64| assert_right(&mut solver, &[s, 1.0, 2.0], &massive_bubble(&[s, 1.0, 2.0]))[1];
        // Each patch has errors of its own, so bisection on those finds its edges.
        for _ in 0..40 {
            let (mut a, mut b) = (draw()[0], draw()[0]);
            let first = check(a);
            for _ in 0..60 {
                let middle = 0.5 * (a + b);
                *(if (check(middle) / first - 1.0).abs() < 1e-3 { &mut a } else { &mut b }) =
                    middle;
            }
        }
        let threshold = 3.0 + 8f64.sqrt();
        (1..14).for_each(|k| {
            [-1.0, 1.0].iter().for_each(|side| _ = check(threshold + side * 0.1f64.powi(k)))
        });
        let before = solver.counters().fallbacks;
        for point in (0..1000).map(|_| draw()) {
            assert_right(&mut solver, &point, &massive_bubble(&point));
        }
        assert!(
            solver.counters().fallbacks - before <= 5,
            "{digits} digits: {:?}",
            solver.counters()
        );
    }
}

#[test]
fn what_a_table_does_not_serve_falls_back_and_is_counted() {
    let (mut solver, mut rng) = (bubble_solver(8), Rng::with_seed(2));
    tabulate(&mut solver, 100, &mut || vec![between(&mut rng, 10.0, 20.0), 1.0, 2.0]);
    for (point, fallbacks) in [([15.0, 1.0, 2.0], 0), ([-50.0, 1.0, 2.0], 1), ([15.0, 1.5, 2.0], 2)]
    {
        assert_right(&mut solver, &point, &massive_bubble(&point));
        assert_eq!(solver.counters().fallbacks, fallbacks);
    }
    solver.set_digits(10).unwrap();
    assert_right(&mut solver, &[15.0, 1.0, 2.0], &massive_bubble(&[15.0, 1.0, 2.0]));
    assert_eq!(solver.counters().fallbacks, 3);
}

#[test]
fn a_table_of_three_variables_keeps_the_promise_and_its_size() {
    let (mut solver, mut rng) = (bubble_solver(6), Rng::with_seed(3));
    let mut draw = || {
        vec![
            between(&mut rng, 20.0, 200.0),
            between(&mut rng, 1.0, 3.0),
            between(&mut rng, 0.5, 2.0),
        ]
    };
    solver
        .set_option("table_megabytes", "1")
        .and(solver.set_option("anchor_megabytes", "1"))
        .unwrap();
    assert!(tabulate(&mut solver, 300, &mut draw).bytes() <= 2 << 20);
    for point in (0..1000).map(|_| draw()) {
        assert_right(&mut solver, &point, &massive_bubble(&point));
    }
    assert!(solver.counters().fallbacks < 30, "{:?}", solver.counters());
}

/// The sum is singular on three lines that meet, and its leading coefficient changes its sign.
#[test]
fn a_table_of_a_sum_is_graded_toward_slanted_walls() {
    let terms = "(s + 3 t)/(s t) S[1,1] + (T[1,1] - U[1,1])/s";
    let (folder, mut rng) =
        (bubbles("U = { system = 'bubble.txt', at = 's=-s-t' }", terms), Rng::with_seed(4));
    let mut draw = || {
        let s = between(&mut rng, 1.0, 100.0);
        vec![s, -s * rng.f64()]
    };
    let mut solver = solver(folder.path(), 8, 1);
    let anchors = tabulate(&mut solver, 500, &mut draw);
    for point in (0..2000).map(|_| draw()) {
        let (s, t) = (point[0], point[1]);
        let leading = Complex64::from(3f64.mul_add(t, s) / (s * t));
        let next = -leading * Complex64::new(s.ln(), -PI) - (-t / (s + t)).ln() / s;
        assert_right(&mut solver, &point, &[Complex64::ZERO, Complex64::ZERO, leading, next]);
    }
    assert!(solver.counters().fallbacks < 40, "{:?}", solver.counters());
    let mut other = crate::solver(bubbles("", "S[1,1]").path(), 8, 1);
    assert!(other.set_anchors(&anchors).unwrap_err().message().contains("another amplitude"));
}

#[test]
fn a_table_does_not_run_across_a_faint_pole_or_peak() {
    for (terms, x, expected) in [
        ("(1 + 10^-10/(x - 5)) A[1]", 5.0 + 0.5f64.powi(30), 1.0 + 1e-10 * 2f64.powi(30)),
        ("(1 + 10^-12/((x - 5)^2 + 10^-12)) A[1]", 5.0, 2.0),
    ] {
        let (mut solver, mut rng) =
            (solver(matrices("{{eps/x}}", "{1}", terms).path(), 8, 0), Rng::with_seed(6));
        tabulate(&mut solver, 100, &mut || vec![between(&mut rng, 3.0, 7.0)]);
        assert_right(&mut solver, &[x], &[expected.into()]);
    }
}

#[test]
fn anchors_are_refused_if_a_boundary_has_changed_in_an_order_that_the_sums_need() {
    let [mut old, mut new] = ["{1 + eps, 1}", "{1 + 7 eps, 1}"].map(|boundary| {
        solver(matrices("{{0, 0}, {0, eps/x}}", boundary, "(A[1] - A[2])/eps").path(), 8, 0)
    });
    let anchors = old.prepare(&[2.0, 3.0].map(|x| old.point(&complex(&[x])).unwrap())).unwrap();
    assert_eq!(new.set_anchors(&anchors).unwrap_err().status(), Status::Boundary);
}

/// The first master is `x²⁰/ε + 1`, whose pole is far below any error at the smallest anchor.
#[test]
fn anchors_keep_a_pole_that_is_tiny_in_one_corner() {
    let folder =
        matrices("{{0, 20 x^19, 0}, {0, 0, 0}, {0, 0, eps/x}}", "{1/eps + 1, 1/eps, 1}", "A[1]");
    let mut solver = solver(&folder.path().join("family.toml"), 8, 0);
    let anchors =
        solver.prepare(&[0.5, 0.01, 2.0].map(|x| solver.point(&complex(&[x])).unwrap())).unwrap();
    solver.set_anchors(&anchors).and(solver.set_integrals(&["I1"])).unwrap();
    assert_right(&mut solver, &[2.0], &complex(&[1048576.0, 1.0]));
}

#[test]
fn tables_give_the_same_bits_with_all_instructions() {
    let (mut solver, mut rng) = (bubble_solver(8), Rng::with_seed(5));
    tabulate(&mut solver, 50, &mut || vec![between(&mut rng, 10.0, 20.0), 1.0, 2.0]);
    let [fast, portable] = ["auto", "portable"].map(|set| {
        let mut values = [Complex64::ZERO; 3];
        solver.set_option("instruction_set", set).unwrap();
        solver.evaluate_into(&complex(&[13.7, 1.0, 2.0]), &mut values, None).unwrap();
        values
    });
    assert_eq!((fast, solver.counters().fallbacks), (portable, 0));
}

#[test]
fn the_command_prepares_tables_and_reads_them() {
    let rows: String = (0..40).map(|k| format!("{},1,2\n", 7 + k)).collect();
    let folder = folder(&[("massive.txt", MASSIVE), ("sample.csv", &format!("s,a,b\n{rows}"))]);
    let [family, sample, file] =
        ["massive.txt", "sample.csv", "tables"].map(|name| folder.path().join(name));
    let prepare =
        ["prepare", text(&family), "--points", text(&sample), "-o", text(&file), "--tables"];
    line(&prepare).expect(2).says("at most 12 digits");
    assert!(
        line(&[&prepare[..], &["--digits", "8"]].concat())
            .expect(0)
            .stdout
            .contains("that serve 40")
    );
    let flags = ["--at", "s=10.1,a=1,b=2", "--digits", "8", "--explain", "--verify", "--json"];
    let run = line(&[&["eval", text(&family), "--anchors", text(&file)], &flags[..]].concat());
    let finite = massive_bubble(&[10.1, 1.0, 2.0])[2];
    let expected = Series([(0, rug::Complex::with_val(53, (finite.re, finite.im)))].into());
    run.expect(0).says("from the tables").records()[0].integral("MI[1,1]").assert_close(
        &expected,
        8.0,
        "the bubble",
    );
}

#[test]
fn tables_are_refused_for_too_many_or_complex_variables() {
    let triangle = System::load("1L-triangle-full").unwrap();
    for (second, message) in [
        ("s=2,p12=3,p22=4,m12=5,m22=2,m32=3", "has 4"),
        ("s=2+I,p12=1,p22=1,m12=1,m22=2,m32=3", "complex"),
    ] {
        let sample = ["s=1,p12=1,p22=1,m12=1,m22=2,m32=3", second]
            .map(|point| triangle.parse_point(point).unwrap());
        let mut solver = Solver::new(&triangle);
        solver.set_digits(8).and(solver.set_option("tables", "yes")).unwrap();
        let cause = solver.prepare(&sample).unwrap_err();
        assert!(cause.status() == Status::Argument && cause.message().contains(message), "{cause}");
    }
}
