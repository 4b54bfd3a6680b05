//! Targets and starts on singular points, and thresholds crossed by their local series.

mod common;
#[path = "common/results.rs"]
mod results;

use common::{PRINTED_DIGITS, Series, column, read_json, root};
use line::{Boundary, Context, Evaluation, Solver, Status, System, SystemBuilder};
use results::{assert_agree, at, ok};

/// A family from its topology and masters alone, with a flow for its boundary.
fn family(name: &str) -> System {
    let read =
        |file: &str| std::fs::read_to_string(root(&format!("families/{name}/{file}"))).unwrap();
    let folder = tempfile::tempdir().unwrap();
    for file in ["topology.txt", "MIs.txt"] {
        std::fs::write(folder.path().join(file), read(file)).unwrap();
    }
    System::load(folder.path()).unwrap()
}

/// A bare system with one matrix for each variable.
fn bare(matrices: &[(&str, &str)], prescriptions: &[&str]) -> System {
    let variables: Vec<_> = matrices.iter().map(|matrix| matrix.0).collect();
    let mut builder = SystemBuilder::new(&variables).unwrap();
    matrices.iter().for_each(|(variable, text)| builder.matrix(variable, text).unwrap());
    prescriptions.iter().for_each(|text| builder.prescription(text).unwrap());
    builder.build(&Context::default()).unwrap()
}

fn forms(system: &System, at: &str, forms: &[&str], eps_max: Option<i32>) -> Boundary {
    Boundary::from_closed_forms(system, &system.parse_point(at).unwrap(), forms, eps_max).unwrap()
}

fn solver(system: &System, boundary: Option<&Boundary>, options: &[(&str, &str)]) -> Solver {
    let mut solver = Solver::new(system);
    boundary.into_iter().for_each(|boundary| solver.set_boundary(boundary).unwrap());
    options.iter().for_each(|(name, value)| solver.set_option(name, value).unwrap());
    solver
}

#[track_caller]
fn assert_refused(result: &Evaluation, status: Status, words: &str) {
    assert_eq!(result.status(), status, "{}", result.message());
    assert!(result.message().contains(words), "no '{words}' in: {}", result.message());
}

/// The Laurent series of a closed form.
fn series(form: &str, digits: u32, eps_max: i32) -> Series {
    let constant = bare(&[("x", "{{0}}")], &[]);
    let options = [("digits", &*(digits + 5).to_string()), ("eps_max", &*eps_max.to_string())];
    let boundary = forms(&constant, "x=1", &[form], None);
    Series::of(&ok(at(&mut solver(&constant, Some(&boundary), &options), "x=1")), 0)
}

#[track_caller]
fn assert_is(result: &Evaluation, integral: usize, form: &str, digits: u32) {
    let expected = series(form, digits, result.eps_max());
    Series::of(result, integral).assert_close(&expected, digits.into(), form);
}

/// Fails unless the solver gives a column of the paper's tables.
#[track_caller]
fn assert_column(solver: &mut Solver, family: &str, label: &str) -> Evaluation {
    let column = column(family, label);
    solver.set_eps_max(column.eps_max).unwrap();
    let result = ok(at(solver, &column.at));
    let last = result.integrals().len() - 1;
    Series::of(&result, last).assert_close(&column.series, PRINTED_DIGITS, label);
    result
}

/// The masters at a column's point, as numbers with these digits and orders.
fn stored(system: &System, family: &str, label: &str, digits: &str, eps_max: &str) -> Boundary {
    let options = [("start", "flow"), ("digits", digits), ("eps_max", eps_max)];
    ok(at(&mut solver(system, None, &options), &column(family, label).at)).to_boundary().unwrap()
}

#[test]
fn the_hard_points_of_the_triangle_are_right() {
    let system = family("1L-triangle-full");
    let boundary = stored(&system, "1L-triangle-full", "P1", "30", "4");
    let points = read_json(&root("tests/data/triangle-points.json"));
    for options in [&[("digits", "16")], &[("digits", "8")], &[("start", "flow")]] {
        let mut solver = solver(&system, Some(&boundary), options);
        for point in points.as_array().unwrap() {
            let result = ok(at(&mut solver, point["at"].as_str().unwrap()));
            let digits = point["digits"].as_f64().unwrap().min(solver.digits().into());
            let expected = Series::from_json(0, &point["coefficients"]);
            Series::of(&result, 6).assert_close(&expected, digits, &point["why"]);
        }
    }
}

#[test]
fn the_massless_limits_are_those_of_the_paper() {
    for (name, eps_max) in [("1L-triangle-full", "6"), ("2L-sun-full", "4")] {
        let system = family(name);
        let boundary = stored(&system, name, "P3", "26", eps_max);
        let limit = assert_column(&mut solver(&system, Some(&boundary), &[]), name, "P4");
        assert!((limit.eps_min()..=0).all(|k| limit.coefficient(0, k).unwrap().error() == 0.0));
        let flow = assert_column(&mut solver(&system, None, &[("start", "flow")]), name, "P4");
        assert_agree(&limit, &flow, 15.7);
        assert!(limit.to_boundary().unwrap_err().message().contains("branch"));
    }
}

#[test]
fn a_limit_has_any_precision() {
    let system = family("1L-triangle-full");
    let result = ok(at(
        &mut solver(&system, None, &[("digits", "45")]),
        "s=-3,m12=0,m22=0,m32=0,p12=0,p22=0",
    ));
    assert_is(&result, 6, "-3^(-1-eps) Gamma[1+eps] Gamma[-eps]^2/Gamma[1-2 eps]", 45);
}

#[test]
fn the_promise_holds_on_random_singular_points() {
    let (system, mut rng) = (family("1L-triangle-full"), fastrand::Rng::with_seed(3));
    let boundary = stored(&system, "1L-triangle-full", "P1", "30", "4");
    let mut limit = solver(&system, Some(&boundary), &[("digits", "8")]);
    let mut flow = solver(&system, None, &[("start", "flow")]);
    for _ in 0..40 {
        // Small squares meet thresholds, pseudo-thresholds and zeros of the Gram determinant.
        let [a, b, c] = [(); 3].map(|()| rng.i32(0..4));
        let [p, q] = [(); 2].map(|()| rng.i32(0..5).pow(2) * rng.i32(-1..=1));
        let s = [(a + c).pow(2), (a - c).pow(2), p + q, 0][rng.usize(..4)];
        let point = format!("s={s},m12={},m22={},m32={},p12={p},p22={q}", a * a, b * b, c * c);
        let (limit, flow) = (at(&mut limit, &point), at(&mut flow, &point));
        assert!(
            matches!(limit.status(), Status::Ok | Status::Singular),
            "{point}: {}",
            limit.message()
        );
        for i in (0..7).filter(|&i| limit.coefficient(i, 0).is_some()) {
            Series::of(&limit, i).assert_close(
                &Series::of(&flow, i),
                8.0,
                format!("{i} at {point}"),
            );
        }
        assert!((0..3).all(|tadpole| limit.coefficient(tadpole, 0).is_some()));
    }
}

#[test]
fn masters_that_diverge_are_named_and_the_others_given() {
    // I1 = (1 + x)^ε, I2 = I1 log x, I3 = 1/x, I4 = x^(−1−ε)
    let matrix = "{{eps/(1+x),0,0,0},{1/x,eps/(1+x),0,0},{0,0,-1/x,0},{0,0,0,(-1-eps)/x}}";
    let system = bare(&[("x", matrix)], &[]);
    let boundary = forms(&system, "x=1", &["2^eps Gamma[eps]", "0", "1", "1"], None);
    let result = at(&mut solver(&system, Some(&boundary), &[("eps_max", "2")]), "x=0");
    assert_refused(&result, Status::Singular, ": I2, I3");
    assert_is(&result, 0, "Gamma[eps]", 16);
    assert!(result.coefficient(1, 0).is_none() && result.coefficient(2, 0).is_none());
    assert_eq!(result.coefficient(3, 0).unwrap().value().norm(), 0.0);
}

#[test]
fn whether_a_master_diverges_depends_on_the_solution() {
    // I2 = (e^x − 1 + c)/x, times π.
    let system = bare(&[("x", "{{1,0},{1/x,-1/x}}")], &[]);
    let limit = |second: &str| {
        at(&mut solver(&system, Some(&forms(&system, "x=1", &["Pi E", second], None)), &[]), "x=0")
    };
    assert_is(&ok(limit("Pi (E-1)")), 1, "Pi", 16);
    assert_refused(&limit("Pi (E-1+10^-12)"), Status::Singular, "I2");
}

#[test]
fn a_limit_that_depends_on_the_direction_is_refused() {
    // I1 = x/(x + y), I2 = (x + y)^−ε + I3, I3 = constant
    let by_x = "{{y/(x (x+y)),0,0},{0,-eps/(x+y),eps/(x+y)},{0,0,0}}";
    let by_y = "{{-1/(x+y),0,0},{0,-eps/(x+y),eps/(x+y)},{0,0,0}}";
    let system = bare(&[("x", by_x), ("y", by_y)], &[]);
    let boundary = forms(&system, "x=1,y=2", &["1/3", "3^-eps+Pi", "Pi"], None);
    let result = at(&mut solver(&system, Some(&boundary), &[]), "x=0,y=0");
    assert_refused(&result, Status::Singular, "direction of approach: I1");
    assert_is(&result, 1, "Pi", 16);
}

#[test]
fn orders_that_a_limit_loses_are_noticed() {
    // I1 = x^−ε, I2 = (1 − x^−ε)/ε, I3 = (1 − x^−ε)²/2ε²
    let system = bare(&[("x", "{{-eps/x,0,0,0},{1/x,0,0,0},{0,0,0,1/x},{1/x,0,0,-2 eps/x}}")], &[]);
    let limit = |known: i32| {
        let boundary = forms(&system, "x=1", &["Gamma[1+eps]", "0", "0", "0"], Some(known));
        at(&mut solver(&system, Some(&boundary), &[("eps_max", "1")]), "x=0")
    };
    assert_is(&ok(limit(3)), 2, "Gamma[1+eps]/(2 eps^2)", 16);
    let short = limit(2);
    assert_refused(&short, Status::Order, "I3 through eps^0");
    assert!(short.coefficient(2, 1).is_none());
}

#[test]
fn a_boundary_of_few_digits_limits_the_limit() {
    let system = bare(&[("x", "{{1,0},{1/x,-1/x}}")], &[]);
    let point = system.parse_point("x=1").unwrap();
    let values = ["2.7182818285", "0", "1.7182818285", "0"];
    let boundary = Boundary::from_laurent_text(&system, &point, 0, &values, None).unwrap();
    let result = at(&mut solver(&system, Some(&boundary), &[]), "x=0");
    assert_refused(&result, Status::Precision, "digits");
    let coefficient = result.coefficient(1, 0).unwrap();
    assert!(
        (coefficient.value() - 1.0).norm() <= coefficient.error() && coefficient.error() < 1e-8
    );
}

#[test]
fn a_limit_lies_beyond_an_undeclared_point_that_is_spurious() {
    // I1 = I2 is regular at 0, where other solutions go as x^ε; I3 = (2 − x)^ε.
    let system = bare(&[("x", "{{0,0,0},{-eps/x,eps/x,0},{0,0,eps/(x-2)}}")], &[]);
    let values = ["1.000000000000000000000001", "1.000000000000000000000002", "1"];
    let values: Vec<_> = values.into_iter().flat_map(|value| [value, "0", "0"]).collect();
    let point = system.parse_point("x=-1").unwrap();
    let errors = [1e-23; 9];
    let boundary = Boundary::from_laurent_text(&system, &point, 0, &values, Some(&errors)).unwrap();
    assert_is(
        &ok(at(&mut solver(&system, Some(&boundary), &[("eps_max", "1")]), "x=2")),
        1,
        "1",
        16,
    );
}

#[test]
fn an_irregular_point_is_refused() {
    let system = bare(&[("x", "{{1/x^2}}")], &[]);
    let result = at(&mut solver(&system, Some(&forms(&system, "x=1", &["1"], None)), &[]), "x=0");
    assert_refused(&result, Status::Singular, "I1: the singular point is irregular");
}

#[test]
fn combinations_with_poles_at_the_point_have_their_limits() {
    let system = family("1L-triangle-full");
    for point in [
        "s=16,m12=5,m22=7,m32=10,p12=9,p22=1",
        "s=3,m12=0,m22=2,m32=2,p12=-1,p22=0",
        "s=2,p12=-1,p22=0,m12=1,m22=1,m32=1",
    ] {
        let [limit, flow] = ["auto", "flow"].map(|start| {
            let mut solver = solver(&system, None, &[("start", start), ("eps_max", "1")]);
            solver.set_integrals(&["MI[2,1,1]", "MI[1,2,2]", "MI[1,2,-2]", "MI[0,1,1]"]).unwrap();
            ok(at(&mut solver, point))
        });
        assert_agree(&limit, &flow, 15.7);
    }
}

#[test]
fn dotted_sunrises_have_their_limits_at_zero_momentum() {
    let system = System::load("2L-sun-full").unwrap();
    for (point, digits) in [
        ("s=0,m12=1,m22=4,m32=1", "8"),
        ("s=0,m12=2,m22=0,m32=2", "12"),
        ("s=4,m12=1,m22=4,m32=1", "5"),
    ] {
        let [limit, flow] = [("digits", digits), ("start", "flow")].map(|option| {
            let mut solver = solver(&system, None, &[option]);
            solver.set_integrals(&["MI[2,2,1,-1,0]", "MI[1,1,3,-1,-1]"]).unwrap();
            ok(at(&mut solver, point))
        });
        assert_agree(&limit, &flow, digits.parse().unwrap());
    }
}

#[test]
fn points_near_a_threshold_cost_steps_by_the_logarithm_of_their_distance() {
    // I = (4 − s − i0)^(1/2 − ε)
    let system = bare(&[("s", "{{(1/2-eps)/(s-4)}}")], &["s-4"]);
    let boundary = forms(&system, "s=3", &["1"], None);
    let steps = [10, 100].map(|n| {
        let mut solver = solver(&system, Some(&boundary), &[("eps_max", "1")]);
        let result = ok(at(&mut solver, &format!("s=4+1/10^{n}")));
        assert_is(&result, 0, &format!("Exp[(1/2-eps)(-{n} Log[10]-I Pi)]"), 16);
        solver.counters().steps
    });
    assert!(steps[1] < 40 * steps[0], "{steps:?}");
}

#[test]
fn a_root_that_vanishes_at_the_target_is_expanded_there() {
    // I1 = constant, I2 = 2ε I1 artanh √(1 − x)
    let system = bare(&[("x", "{{0,0},{-eps/(x Sqrt[1-x]),0}}")], &["x-1"]);
    let boundary = forms(&system, "x=3/4", &["Gamma[eps]", "Gamma[1+eps] Log[3]+Pi"], None);
    assert_is(
        &ok(at(&mut solver(&system, Some(&boundary), &[("eps_max", "2")]), "x=1")),
        1,
        "Pi+0 eps",
        16,
    );
    let [detour, expansion] = ["detour", "expansion"].map(|crossing| {
        ok(at(&mut solver(&system, Some(&boundary), &[("crossing", crossing)]), "x=2"))
    });
    assert_is(&expansion, 1, "Pi-I Pi Gamma[1+eps]/2", 16);
    assert_eq!(expansion.flipped_roots(), detour.flipped_roots());
}

#[test]
fn values_on_a_spurious_singular_point_are_a_boundary() {
    let (name, gram) = ("1L-triangle-full", "s=16,m12=5,m22=7,m32=10,p12=9,p22=1");
    let system = family(name);
    let values = ok(at(&mut solver(&system, None, &[("digits", "28"), ("eps_max", "5")]), gram));
    assert_column(&mut solver(&system, Some(&values.to_boundary().unwrap()), &[]), name, "P1");

    let wrong = forms(&system, gram, &["1"; 7], None);
    let result = at(&mut solver(&system, Some(&wrong), &[]), &column(name, "P1").at);
    assert_refused(&result, Status::Boundary, "has these values for MI[1,1,1]");
}

#[test]
fn values_on_a_branch_point_are_no_boundary() {
    let system = family("1L-triangle-full");
    let threshold = forms(&system, "s=25,m12=4,m22=7,m32=9,p12=2,p22=-3", &["1"; 7], None);
    let result =
        at(&mut solver(&system, Some(&threshold), &[]), "s=1,m12=2,m22=7,m32=9,p12=2,p22=-3");
    assert_refused(&result, Status::Boundary, "values alone do not fix");

    let tadpole = bare(&[("m", "{{(1-eps)/m}}")], &[]);
    let result = at(&mut solver(&tadpole, Some(&forms(&tadpole, "m=0", &["0"], None)), &[]), "m=1");
    assert_refused(&result, Status::Boundary, "I1 cannot be regular");
}

fn crossings_agree(name: &str, propagations: &[[&str; 2]]) {
    let system = family(name);
    for [from, to] in propagations {
        let boundary =
            stored(&system, name, from, "26", if name.starts_with("1L") { "6" } else { "4" });
        let [detour, expansion] = ["detour", "expansion"].map(|crossing| {
            assert_column(
                &mut solver(&system, Some(&boundary), &[("crossing", crossing)]),
                name,
                to,
            )
        });
        assert_agree(&expansion, &detour, 15.7);
    }
}

#[test]
fn both_crossings_agree_on_the_propagations_of_the_paper() {
    crossings_agree("1L-triangle-full", &[["P1", "P2"], ["P1", "P3"], ["P3", "P4"]]);
    crossings_agree("1L-box", &[["P1", "P2"]]);
    crossings_agree("2L-sun-full", &[["P1", "P2"], ["P1", "P3"], ["P3", "P4"]]);
}

#[test]
#[ignore = "long: make test-full"]
fn both_crossings_agree_on_the_larger_families() {
    crossings_agree("2L-QEDFFb", &[["P1", "P2"]]);
    crossings_agree("2L-box-ml-m", &[["P1", "P2"]]);
}

#[test]
fn the_series_crosses_anomalous_thresholds_on_the_side_of_the_tube() {
    let system = family("1L-triangle-full");
    let boundary = stored(&system, "1L-triangle-full", "P1", "30", "1");
    let mut solver = solver(&system, Some(&boundary), &[("crossing", "expansion")]);
    for point in &read_json(&root("tests/data/triangle-points.json")).as_array().unwrap()[..2] {
        let result = ok(at(&mut solver, point["at"].as_str().unwrap()));
        Series::of(&result, 6).assert_close(
            &Series::from_json(0, &point["coefficients"]),
            15.0,
            point,
        );
    }
}

#[test]
fn the_series_takes_its_side_from_the_prescription_and_never_guesses() {
    // I = (2 − x²)^ε, with an irrational branch point.
    let beyond = |prescriptions: &[&str]| {
        let system = bare(&[("x", "{{2 x eps/(x^2-2)}}")], prescriptions);
        let boundary = forms(&system, "x=1", &["1"], None);
        at(
            &mut solver(&system, Some(&boundary), &[("crossing", "expansion"), ("eps_max", "3")]),
            "x=3",
        )
    };
    assert_is(&ok(beyond(&["x^2-2"])), 0, "Exp[eps (Log[7]-I Pi)]", 16);
    assert_is(&ok(beyond(&["2-x^2"])), 0, "Exp[eps (Log[7]+I Pi)]", 16);
    assert_refused(&beyond(&[]), Status::Branch, "undeclared branch point");
}
