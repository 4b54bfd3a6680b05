//! Regular transport against closed forms, on every tier, method and instruction set.

#[path = "../common/mod.rs"]
mod common;

mod near;
mod rounding;
mod steep;

use common::Series;
use line::{
    Boundary, Complex64, Context, Evaluation, Point, Solver, Status, System, SystemBuilder,
};
use rug::float::Constant;
use rug::ops::Pow;
use rug::{Complex, Float};

const BITS: u32 = 600;

/// The first coefficients of a power series in ε.
type Taylor = Vec<Complex>;

fn complex(z: Complex64) -> Complex {
    Complex::with_val(BITS, (z.re, z.im))
}

fn real(x: f64) -> Complex {
    complex(x.into())
}

fn product(a: &Taylor, b: &Taylor) -> Taylor {
    (0..a.len()).map(|k| (0..=k).fold(real(0.0), |sum, m| sum + a[m].clone() * &b[k - m])).collect()
}

/// `exp(Σ_(k≥1) exponent[k] ε^k)`.
fn exponential(exponent: &Taylor) -> Taylor {
    let mut series = vec![real(1.0)];
    for k in 1..exponent.len() {
        series.push(
            (1..=k).fold(real(0.0), |sum, m| sum + exponent[m].clone() * m * &series[k - m]) / k,
        );
    }
    series
}

/// `exp(ε logarithm)`.
fn power(logarithm: &Complex, count: usize) -> Taylor {
    exponential(&(0..count).map(|k| logarithm.clone() * u8::from(k == 1)).collect())
}

fn laurent(eps_min: i32, series: Taylor) -> Series {
    Series((eps_min..).zip(series).collect())
}

/// `log(−s − i0)`.
fn log_minus(s: &Complex) -> Complex {
    let logarithm = (-s.clone()).ln();
    let on_cut = s.imag().is_zero() && *s.real() > 0;
    if on_cut {
        Complex::with_val(BITS, (logarithm.real(), -Float::with_val(BITS, Constant::Pi)))
    } else {
        logarithm
    }
}

/// `Γ(1+ε) Γ(1−ε)²/Γ(1−2ε)`, from the series of `log Γ`.
fn prefactor(count: usize) -> Taylor {
    let term = |k: u32| {
        let zeta = if k < 2 {
            Float::with_val(BITS, Constant::Euler)
        } else {
            Float::with_val(BITS, Float::zeta_u(k))
        };
        real(f64::from((-1i32).pow(k) + 2 - 2i32.pow(k))) * zeta / k.max(1)
    };
    exponential(&(0..count as u32).map(term).collect())
}

/// The massless box through ε⁰: `c/(st) [2/ε² ((−s)^−ε + (−t)^−ε) − log²(s/t) − π²]`.
fn box_through_finite(s: &Complex, t: &Complex) -> Series {
    let (a, b) = (log_minus(s), log_minus(t));
    let mut sum: Taylor = power(&-a.clone(), 3)
        .into_iter()
        .zip(power(&-b.clone(), 3))
        .map(|(x, y)| (x + y) * 2u8)
        .collect();
    sum[2] -= (a - b).square() + Float::with_val(BITS, Constant::Pi).square();
    laurent(-2, product(&prefactor(3), &sum).into_iter().map(|c| c / s / t).collect())
}

/// The box to all orders, where `₂F₁(1, −ε; 1−ε; z) = 1 − Σ εⁿ Liₙ(z)` converges.
fn box_to_all_orders(s: &Complex, t: &Complex, count: usize) -> Series {
    let half = |s: &Complex, t: &Complex| {
        let z = s.clone() / t + 1u8;
        let polylog = |n: u32| {
            (1..700u32).fold(real(0.0), |sum, k| sum + z.clone().pow(k) / real(k.into()).pow(n))
        };
        let series =
            (0..count as u32).map(|n| if n == 0 { real(1.0) } else { -polylog(n) }).collect();
        product(&power(&-log_minus(s), count), &series)
    };
    let sum = half(s, t).into_iter().zip(half(t, s)).map(|(x, y)| (x + y) * 2u8 / s / t).collect();
    laurent(-2, product(&prefactor(count), &sum))
}

fn solver(system: &System, options: &str) -> Solver {
    let mut solver = Solver::new(system);
    for (name, value) in options.split_whitespace().filter_map(|option| option.split_once('=')) {
        solver.set_option(name, value).unwrap();
    }
    solver
}

fn at(solver: &mut Solver, point: &str) -> Evaluation {
    let point = solver.system().parse_point(point).unwrap();
    solver.evaluate(&point)
}

/// The promise is kept, and each error is within its estimate.
#[track_caller]
fn assert_right(result: &Evaluation, integral: usize, expected: &Series, digits: u32, what: &str) {
    assert_eq!(result.status(), Status::Ok, "{what}: {}", result.message());
    let found = Series::of(result, integral);
    found.assert_close(expected, digits.into(), what);
    for (power, value) in &expected.0 {
        let error = (found.0[power].clone() - value).abs().real().clone();
        let estimate =
            common::number(&result.coefficient(integral, *power).unwrap().decimal_error());
        let exact = value.clone().abs().real().clone() >> (BITS - 50);
        assert!(
            error <= estimate.clone() + exact,
            "{what}: eps^{power} errs by {error:.3e}, not {estimate:.3e}"
        );
    }
}

fn bare(matrix: &str, prescription: Option<&str>) -> System {
    let mut builder = SystemBuilder::new(&["x"]).unwrap();
    builder.regulator("eps").unwrap();
    if matrix.contains("Log") { builder.dlog(matrix) } else { builder.matrix("x", matrix) }
        .unwrap();
    prescription.into_iter().for_each(|text| builder.prescription(text).unwrap());
    builder.build(&Context::default()).unwrap()
}

fn started(
    system: &System,
    options: &str,
    point: &str,
    values: &[&str],
    eps_max: Option<i32>,
) -> Solver {
    let (mut solver, point) = (solver(system, options), system.parse_point(point).unwrap());
    solver
        .set_boundary(&Boundary::from_closed_forms(system, &point, values, eps_max).unwrap())
        .unwrap();
    solver
}

#[test]
fn the_box_has_a_hundred_digits_in_seven_orders() {
    let system = System::load("1L-box").unwrap();
    for (s, t) in [(5.0, -4.0), (-7.0, 9.0)] {
        let result = at(&mut solver(&system, "digits=100 eps_max=4"), &format!("s={s},t={t}"));
        assert_right(
            &result,
            2,
            &box_to_all_orders(&real(s), &real(t), 7),
            100,
            &format!("{s}, {t}"),
        );
    }
}

#[test]
fn the_box_is_right_in_all_regions_with_both_methods_on_all_tiers() {
    let (system, mut rng) = (System::load("1L-box").unwrap(), fastrand::Rng::with_seed(1));
    for (digits, count) in [(4, 100), (8, 300), (12, 100), (16, 100), (30, 20), (45, 10), (70, 2)] {
        for method in ["taylor", "collocation"] {
            let mut solver = solver(&system, &format!("digits={digits} method={method}"));
            for case in 0..count {
                // Real, in the tube, and in its mirror image.
                let side = [0.0, 0.0, 1.0, -1.0][case % 4];
                let mut draw = || {
                    Complex64::new(2.0 * rng.f64() - 1.0, side * rng.f64())
                        * 10f64.powf(6.0 * rng.f64() - 3.0)
                };
                let (s, t) = (draw(), draw());
                let result = solver.evaluate(&Point::from_doubles(&[s, t]).unwrap());
                assert_right(
                    &result,
                    2,
                    &box_through_finite(&complex(s), &complex(t)),
                    digits,
                    &format!("{method} at {s}, {t}"),
                );
            }
        }
    }
}

#[track_caller]
fn assert_box_at(solver: &mut Solver, (s, t): (&str, &str)) {
    let [x, y] = [s, t].map(|x| Complex::with_val(BITS, common::number(x)));
    assert_right(&at(solver, &format!("s={s},t={t}")), 2, &box_through_finite(&x, &y), 16, s);
}

#[test]
#[ignore = "long: make test-full"]
fn scales_that_differ_by_250_decades_stay_right() {
    assert_box_at(&mut solver(&System::load("1L-box").unwrap(), ""), ("-1e250", "3"));
}

#[test]
fn extreme_scales_and_near_misses_stay_right() {
    let mut solver = solver(&System::load("1L-box").unwrap(), "");
    let points = [
        ("3e300", "-2e299"),
        ("3e-2000", "7e-2001"),
        ("1e-120", "-5"),
        ("-1e80", "3"),
        ("2", "-2.00000000000000000000000000000001"),
    ];
    points.into_iter().for_each(|point| assert_box_at(&mut solver, point));
    solver.set_digits(8).unwrap();
    let mut values = [Complex64::ZERO; 9];
    solver.evaluate_into(&[3e100.into(), 1e101.into()], &mut values, None).unwrap();
    let expected = &box_through_finite(&real(3e100), &real(1e101)).0[&0];
    assert!((values[8].re / expected.real().to_f64() - 1.0).abs() < 1e-8);
    let refused =
        solver.evaluate_into(&[3e200.into(), 1e201.into()], &mut values, None).unwrap_err();
    assert_eq!(refused.status(), Status::Limit, "{refused}");
    assert!(values.iter().all(|value| value.is_nan()));
}

#[test]
fn kinematics_that_name_no_sheet_are_refused() {
    let result = at(&mut solver(&System::load("1L-box").unwrap(), ""), "s=1+2*I,t=3-I");
    assert_eq!(result.status(), Status::Branch);
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    let system = System::load("1L-box").unwrap();
    let mut sets = vec!["avx512", "avx2", "neon", "portable"];
    sets.retain(|set| Solver::new(&system).set_option("instruction_set", set).is_ok());
    assert!(sets.contains(&Solver::new(&system).instruction_set()));
    for options in
        ["digits=8", "digits=16 method=taylor", "digits=16 method=collocation", "digits=40"]
    {
        let run = |set| {
            let mut solver = solver(&system, &format!("{options} instruction_set={set}"));
            let result = at(&mut solver, "s=-11,t=5");
            assert_right(
                &result,
                2,
                &box_through_finite(&real(-11.0), &real(5.0)),
                solver.digits(),
                set,
            );
            Series::of(&result, 2)
        };
        let results: Vec<_> = sets.iter().copied().map(run).collect();
        assert!(results.iter().all(|series| *series == results[0]), "{options}");
    }
}

/// On the circle, the errors of `x^−ε` are suppressed by powers of its radius.
#[test]
fn truncation_errors_that_start_at_a_high_power_of_eps_are_seen() {
    let system = bare("{{-eps/x}}", Some("x"));
    for (digits, eps_max, method) in [6, 10, 14, 20].into_iter().flat_map(|d| {
        [(d, 1, "taylor"), (d, 6, "taylor"), (d, 1, "collocation"), (d, 6, "collocation")]
    }) {
        let options = format!("digits={digits} eps_max={eps_max} method={method}");
        let result = at(&mut started(&system, &options, "x=-1", &["1"], None), "x=2");
        assert_right(
            &result,
            0,
            &laurent(0, power(&-log_minus(&real(2.0)), eps_max + 1)),
            digits,
            &options,
        );
    }
}

/// `I = (1−x)^ε (cosh εL, sinh εL)` with `L = log((1+√x)/(1−√x))`, as letters and as a matrix.
const WITH_A_ROOT: [&str; 2] = [
    "{{Log[1-x], Log[(1+Sqrt[x])/(1-Sqrt[x])]}, {Log[(1+Sqrt[x])/(1-Sqrt[x])], Log[1-x]}}",
    "{{-eps/(1-x), eps/(Sqrt[x] (1-x))}, {eps/(Sqrt[x] (1-x)), -eps/(1-x)}}",
];

/// That is `((1+r)^2ε ± (1−r)^2ε)/2` for the root `r`.
fn with_a_root(root: &Complex, sign: i8) -> Series {
    let [plus, minus] = [1i8, -1].map(|side| power(&((root.clone() * side + 1u8).ln() * 2u8), 5));
    laurent(0, plus.into_iter().zip(minus).map(|(a, b)| (a + b * sign) / 2u8).collect())
}

const AT_A_QUARTER: [&str; 2] =
    ["((3/2)^(2 eps) + (1/2)^(2 eps))/2", "((3/2)^(2 eps) - (1/2)^(2 eps))/2"];

#[test]
fn a_root_is_continued_round_its_branch_point_on_the_prescribed_side() {
    for (matrix, method) in
        WITH_A_ROOT.into_iter().flat_map(|m| ["taylor", "collocation"].map(|method| (m, method)))
    {
        let options = format!("digits=25 eps_max=4 method={method}");
        for (prescription, x, side) in [("x", 0.75, 1), ("x", -3.0, 1), ("-x", -3.0, -1)] {
            let system = bare(matrix, Some(prescription));
            let mut solver = started(&system, &options, "x=1/4", &AT_A_QUARTER, None);
            let (result, root) = (at(&mut solver, &format!("x={x}")), real(x).sqrt() * side);
            let what = format!("{matrix} by {method} to {x} with {prescription}");
            assert_right(&result, 0, &with_a_root(&root, 1), 25, &what);
            assert_right(&result, 1, &with_a_root(&root, -1), 25, &what);
            assert_eq!(result.flipped_roots().len(), usize::from(side < 0), "{what}");

            // A result keeps its branch when it becomes a boundary.
            solver.set_boundary(&result.to_boundary().unwrap()).unwrap();
            solver.set_digits(20).unwrap();
            assert_right(
                &at(&mut solver, &format!("x={}", x / 2.0)),
                1,
                &with_a_root(&(real(x / 2.0).sqrt() * side), -1),
                20,
                &what,
            );
        }
        let result =
            at(&mut started(&bare(matrix, None), &options, "x=1/4", &AT_A_QUARTER, None), "x=-3");
        assert_eq!(result.status(), Status::Branch);
        assert!(result.message().contains("x = 0"), "{}", result.message());
    }
}

/// `I = (1, x^ε, (x^ε − 1)…)`: the letter `1 − x` is spurious for `ε log x` and `Li₂(1 − x)`.
#[test]
fn a_canonical_system_starts_and_ends_where_a_spurious_letter_vanishes() {
    let system = bare("{{0, 0, 0}, {Log[x], 0, 0}, {0, -Log[1-x], 0}}", None);
    let dilogarithm = |x: f64| {
        laurent(
            0,
            vec![
                real(0.0),
                real(0.0),
                Complex::with_val(BITS, Float::with_val(BITS, 1.0 - x).li2()),
            ],
        )
    };
    for (digits, x) in [(8, 0.125), (20, 7.0), (50, 0.5)] {
        let options = format!("digits={digits} eps_max=2");
        let result =
            at(&mut started(&system, &options, "x=1", &["1", "0", "0"], None), &format!("x={x}"));
        assert_right(&result, 2, &dilogarithm(x), digits, &options);
    }
    let values = ["1", "-eps Log[2]", "eps^2 (1 + PolyLog[2, 1/2])"];
    let result = at(&mut started(&system, "eps_max=2", "x=1/2", &values, Some(2)), "x=1");
    assert_right(&result, 2, &laurent(0, vec![real(0.0), real(0.0), real(1.0)]), 16, "to x = 1");
}

/// The periods `K(x)` and `E(x)`, against the arithmetic-geometric mean. `x = 0` is spurious.
#[test]
fn an_elliptic_system_passes_an_undeclared_spurious_point() {
    let system = bare("{{-1/(2 x), 1/(2 x (1-x))}, {-1/(2 x), 1/(2 x)}}", Some("x - 1"));
    let k = "Gamma[1/4]^2/(4 Sqrt[Pi])";
    let mut solver =
        started(&system, "digits=40", "x=1/2", &[k, &format!("{k}/2 + Pi/(4 ({k}))")], None);
    for x in [0.984375, -3.0, 5.0] {
        // For x > 1 the root of 1 − x − i0 is in the lower half plane.
        let root = real(1.0 - x).sqrt().conj();
        let period = real(0.5) * Float::with_val(BITS, Constant::Pi) / real(1.0).agm(&root);
        assert_right(&at(&mut solver, &format!("x={x}")), 0, &laurent(0, vec![period]), 40, "K");
    }
}

#[test]
fn poles_in_eps_cost_orders_and_the_refusal_says_which() {
    let system = bare("{{0, 0}, {1/(eps x), 0}}", None);
    let mut solver = started(&system, "eps_max=2", "x=1", &["eps + 3 eps^2", "1"], Some(2));
    let result = at(&mut solver, "x=2");
    assert_eq!(result.status(), Status::Order);
    assert!(result.message().ends_with("I2 through eps^1"), "{}", result.message());
    solver.set_eps_max(1).unwrap();
    assert_right(
        &at(&mut solver, "x=2"),
        1,
        &laurent(0, vec![real(2.0).ln() + 1u8, real(2.0).ln() * 3u8]),
        16,
        "I2",
    );
}

/// `A² = 0`, so that transport has a simple pole although the couplings form a loop of poles.
#[test]
fn poles_that_cancel_cost_only_the_orders_that_they_must() {
    let system = bare("{{1/(eps x), 1/(eps x)}, {-1/(eps x), -1/(eps x)}}", None);
    let mut solver = started(&system, "eps_max=1", "x=1", &["1 + eps^2", "eps - 1"], Some(2));
    assert_right(
        &at(&mut solver, "x=3"),
        0,
        &laurent(0, vec![real(3.0).ln() + 1u8, real(3.0).ln()]),
        16,
        "I1",
    );
    solver.set_eps_max(2).unwrap();
    assert_eq!(at(&mut solver, "x=3").status(), Status::Order);
    let essential = bare("{{1/(eps x)}}", None);
    assert_eq!(
        at(&mut started(&essential, "", "x=1", &["1"], None), "x=3").status(),
        Status::Unsupported
    );
}

/// `I = 1/(x + ε)`, whose pole comes near ε = 0 with `x`.
#[test]
fn singular_points_that_move_with_eps_stay_outside_the_circle() {
    let system = bare("{{-1/(x + eps)}}", None);
    for (x, method) in [3.0, -2.0, 0.015625, -1.0 / 4096.0]
        .into_iter()
        .flat_map(|x| [(x, "taylor"), (x, "collocation")])
    {
        let result = at(
            &mut started(
                &system,
                &format!("eps_max=3 method={method}"),
                "x=1",
                &["1/(1 + eps)"],
                None,
            ),
            &format!("x={x}"),
        );
        assert_right(
            &result,
            0,
            &laurent(0, (1..=4i32).map(|k| -real(-x).pow(-k)).collect()),
            16,
            &format!("{x} by {method}"),
        );
    }
}

#[test]
fn a_boundary_limits_the_digits_even_through_a_doubtful_zero() {
    let system = bare("{{eps/x}}", None);
    let start = system.parse_point("x=1").unwrap();
    for (values, errors) in
        [([0.0, 1.0], [1e-3, 1e-30]), ([1.0, 1.0], [1e-6, 1e-6]), ([0.0, 0.0], [1.0, 1.0])]
    {
        let mut solver = solver(&system, "digits=8 eps_max=1");
        let boundary =
            Boundary::from_laurent(&system, &start, 0, &values.map(Complex64::from), Some(&errors));
        solver.set_boundary(&boundary.unwrap()).unwrap();
        assert_eq!(at(&mut solver, "x=2").status(), Status::Precision, "{values:?} ± {errors:?}");
    }
}

/// From `[1, 1 ± 1e-10]`, the doubt in `I₂ − I₁ ∝ x^(−2ε)` grows with powers of a logarithm; and
/// across a threshold an imaginary ε damps `x^(−6ε)`.
#[test]
fn logarithms_and_thresholds_hide_no_error_of_the_boundary() {
    let system = bare("{{0, 0}, {2 eps/x, -2 eps/x}}", None);
    let values = ["1", "1.0000000001"];
    let result = at(&mut started(&system, "digits=6 eps_max=4", "x=1", &values, None), "x=1e-12");
    assert!(result.coefficient(1, 4).unwrap().error() > 1e-10 * (24.0 * 10f64.ln()).powi(4) / 24.0);
    assert_eq!(result.status(), Status::Precision);

    let system = bare("{{-6 eps/x}}", Some("x"));
    let result = at(&mut started(&system, "digits=8", "x=-1", &["1.0000001"], None), "x=1");
    assert!(result.coefficient(0, 0).unwrap().error() > 1e-7);
}

#[test]
fn a_path_may_not_pass_under_a_prescribed_cut() {
    for (matrix, prescription, start, target) in [
        ("{{2 eps x/(x^2 - 1)}}", "x^2 - 1", "x=2", "x=-2-I/1000000"),
        ("{{eps/x}}", "-x", "x=-1", "x=-1+I/10^20"),
    ] {
        let mut solver =
            started(&bare(matrix, Some(prescription)), "eps_max=1", start, &["1"], None);
        assert_eq!(at(&mut solver, target).status(), Status::Branch, "{target}");
    }
}

/// `I₂ = 1 + ε² x^−ε` is 1 at `x = 0`, although no logarithm shows through ε².
#[test]
fn the_limit_of_a_canonical_system_does_not_depend_on_the_orders_asked() {
    let system = bare("{{0, 0}, {Log[x], -Log[x]}}", None);
    let result = at(&mut started(&system, "eps_max=2", "x=1", &["1", "1 + eps^2"], None), "x=0");
    assert_eq!(result.status(), Status::Ok, "{}", result.message());
    Series::of(&result, 1).assert_close(&laurent(0, [1.0, 0.0, 0.0].map(real).into()), 16.0, "I2");
}

fn with_topology(variables: &[&str], topology: &str, dlog: &str) -> System {
    let mut builder = SystemBuilder::new(variables).unwrap();
    builder.regulator("eps").and(builder.topology(topology)).and(builder.dlog(dlog)).unwrap();
    builder.prescription("s - 4*m2").unwrap();
    builder.build(&Context::default()).unwrap()
}

/// The mass is on the last line, where numerators usually are, and the masters have no indices.
#[test]
fn the_tube_of_unnamed_masters_holds_every_line() {
    let topology = "loop-momenta: [k, l]\nexternal-momenta: [p, q]\nkinematic-invariants: [s, m2]\n\
        propagators: [[k, 0], [k+p, 0], [k-q, 0], [k-l, 0], [l, 0], [l+p, 0], [l-q, m2]]\n\
        squared-momenta: [[p, 0], [q, 0], [p+q, s]]\n";
    let system = with_topology(&["s", "m2"], topology, "{{-Log[4 m2 - s]}}");
    let mut solver = started(&system, "eps_max=1", "s=-1,m2=1", &["5^(-eps)"], None);
    let above =
        [(6.0, 0.125), (2.0, 0.25), (40.0, 3.0), (1.0, 0.0625)].map(|(s, m2)| (s.into(), m2));
    // The last is off the tube, but in one half plane with the boundary.
    for (s, m2) in above.into_iter().chain([(Complex64::new(-1.0, -0.125), 1.0)]) {
        let result = solver.evaluate(&Point::from_doubles(&[s, m2.into()]).unwrap());
        let expected = laurent(0, power(&-log_minus(&complex(s - 4.0 * m2)), 2));
        assert_right(&result, 0, &expected, 16, &format!("{s}, {m2}"));
    }
}

/// Other people's systems, from their files as they are, to within two digits of their references.
#[test]
fn published_systems_reproduce_their_references() {
    for name in ["banana-3loop", "bhabha-18", "pentagon-box-box-316"] {
        let Some(folder) = common::shared(&format!("data/{name}")) else { return };
        let reference = common::read_json(&folder.join("reference.json"));
        let [digits, eps_min] = ["digits", "eps_min"].map(|key| reference[key].as_i64().unwrap());
        let masters = reference["coefficients"].as_array().unwrap();
        let eps_max = eps_min + masters[0].as_array().unwrap().len() as i64 - 1;
        let options = format!("digits={} eps_max={eps_max}", digits - 2);
        let mut solver = solver(&System::load(&folder).unwrap(), &options);
        let result = at(&mut solver, reference["at"].as_str().unwrap()).into_result().unwrap();
        assert_eq!(result.integrals().len(), masters.len());
        for (i, master) in masters.iter().enumerate() {
            let expected = Series::from_json(eps_min as i32, master);
            Series::of(&result, i).assert_close(
                &expected,
                (digits - 2) as f64,
                format!("{name} {i}"),
            );
        }
    }
}
