//! Boundaries from an expansion by regions, and from the auxiliary mass flow.

mod common;
#[path = "common/results.rs"]
mod results;

use common::{PRINTED_DIGITS, Series, column, columns, copy_folder, root, shared};
use line::{Boundary, Context, Evaluation, Point, Solver, Status, System};
use num_complex::Complex64;
use results::{assert_agree, at, ok};
use std::f64::consts::PI;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

type Regions<'a> = [(usize, &'a str, Option<&'a str>)];

/// A system from these files.
fn load(files: &[(&str, &str)], context: &Context) -> System {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    System::load_with(folder.path(), context).unwrap()
}

fn family_file(name: &str, file: &str) -> String {
    std::fs::read_to_string(root(&format!("families/{name}/{file}"))).unwrap()
}

/// A family from its topology and masters alone.
fn family_with(name: &str, context: &Context) -> System {
    let [topology, masters] = ["topology.txt", "MIs.txt"].map(|file| family_file(name, file));
    load(&[("topology.txt", &topology), ("MIs.txt", &masters)], context)
}

fn family(name: &str) -> System {
    family_with(name, &Context::default())
}

fn solver(system: &System, options: &[(&str, &str)]) -> Solver {
    let mut solver = Solver::new(system);
    options.iter().for_each(|(name, value)| solver.set_option(name, value).unwrap());
    solver
}

#[track_caller]
fn assert_refused(result: &Evaluation, words: &[&str]) {
    assert_ne!(result.status(), Status::Ok);
    assert!(words.iter().all(|word| result.message().contains(word)), "{}", result.message());
}

/// Fails unless the solver gives a column of the paper's tables, through its own highest power.
#[track_caller]
fn assert_column(solver: &mut Solver, family: &str, label: &str) -> Evaluation {
    let column = column(family, label);
    let result = ok(at(solver, &column.at));
    let place = result
        .integrals()
        .iter()
        .position(|name| name.starts_with(column.integral.trim_end_matches(']')));
    let expected = column.series.through(solver.eps_max());
    Series::of(&result, place.unwrap()).assert_close(&expected, PRINTED_DIGITS, label);
    result
}

fn by_regions(system: &System, [at, toward]: [&str; 2], regions: &Regions, digits: &str) -> Solver {
    let [at, toward] = [at, toward].map(|point| system.parse_point(point).unwrap());
    let mut solver = solver(system, &[("digits", digits)]);
    solver.set_boundary(&Boundary::from_regions(system, &at, &toward, regions).unwrap()).unwrap();
    solver
}

/// Seven masters that are analytic at the start, with these coefficients.
fn analytic<'a>(given: &[(usize, &'a str)]) -> Vec<(usize, &'a str, Option<&'a str>)> {
    (0..7).map(|i| (i, "0", given.iter().find(|g| g.0 == i).map(|g| g.1))).collect()
}

fn triangle_by_regions(digits: &str) -> [Evaluation; 2] {
    let (name, system) = ("1L-triangle-full", family("1L-triangle-full"));
    [
        ("100", "s=50,m12=5,m22=7,m32=10,p12=2,p22=-1/3"),
        ("3", "s=-1,m12=4,m22=2,m32=7,p12=-5,p22=-2"),
    ]
    .map(|(m, toward)| {
        let (start, tadpole) =
            (format!("s=0,p12=0,p22=0,m12={m},m22={m},m32={m}"), format!("Tadpole[1,{m}]"));
        let regions = analytic(&[(0, &tadpole), (1, &tadpole), (2, &tadpole)]);
        assert_column(&mut by_regions(&system, [&start, toward], &regions, digits), name, "P1")
    })
}

fn sunrise_by_regions(digits: &str) -> [Evaluation; 2] {
    let (name, system) = ("2L-sun-full", family("2L-sun-full"));
    [("10", "s=-1,m12=2,m22=3,m32=5"), ("3", "s=-3,m12=1,m22=4,m32=7")].map(|(m, toward)| {
        let start = format!("s=0,m12={m},m22={m},m32={m}");
        let (square, vacuum) = (format!("Tadpole[1,{m}]^2"), format!("Vacuum[1,1,1,{m}]"));
        let regions = analytic(&[(0, &square), (1, &square), (2, &square), (6, &vacuum)]);
        assert_column(&mut by_regions(&system, [&start, toward], &regions, digits), name, "P1")
    })
}

#[test]
fn regions_give_the_same_on_two_paths() {
    for [first, second] in [triangle_by_regions("40"), sunrise_by_regions("40")] {
        assert_agree(&first, &second, 39.7);
    }
}

#[test]
#[ignore = "long: make test-full"]
fn regions_give_the_same_to_100_digits_on_two_paths() {
    for [first, second] in [triangle_by_regions("100"), sunrise_by_regions("100")] {
        assert_agree(&first, &second, 99.7);
    }
}

/// The box at u = 0, where only its bubbles are known.
fn box_by_regions(regions: &Regions) -> Evaluation {
    let system = family("1L-box");
    at(&mut by_regions(&system, ["s=1,t=-1", "s=1,t=-3"], regions, "16"), "s=1,t=-3")
}

#[test]
fn too_few_and_contradictory_conditions_name_their_masters() {
    let (s, t) = ((0, "0", Some("MasslessBubble[1]")), (1, "0", Some("MasslessBubble[-1]")));
    let right = ok(box_by_regions(&[s, t, (2, "0", None)]));
    Series::of(&right, 2).assert_close(
        &column("1L-box", "P1").series.through(0),
        PRINTED_DIGITS,
        "box",
    );

    let few = box_by_regions(&[s, (1, "0", None), (2, "0", None)]);
    assert_refused(&few, &["too few conditions", "MI[0,1,0,1]"]);
    let loose = box_by_regions(&[s, t, (2, "0", None), (2, "eps", None)]);
    assert_refused(&loose, &["too few conditions", "MI[1,1,1,1] in the region eps"]);
    let wrong = box_by_regions(&[s, t, (2, "0", Some("1/eps^2"))]);
    assert_refused(&wrong, &["contradictory", "MI[1,1,1,1] in the region 0"]);
    let late = box_by_regions(&[s, t, (2, "1", None)]);
    assert_refused(&late, &["contradictory", "the regions of MI[1,1,1,1]"]);
    let foreign = box_by_regions(&[s, (1, "-eps", None), (2, "0", None)]);
    assert_refused(&foreign, &["contradictory", "only zero for MI[0,1,0,1]"]);
    assert!([few, loose, wrong, late, foreign].iter().all(|r| r.status() == Status::Boundary));
}

#[test]
fn malformed_regions_are_refused() {
    let system = family("1L-box");
    let [start, toward] = ["s=1,t=-1", "s=1,t=-3"].map(|point| system.parse_point(point).unwrap());
    let refusal = |toward: &Point, regions: &Regions| {
        Boundary::from_regions(&system, &start, toward, regions).unwrap_err().to_string()
    };
    assert!(refusal(&toward, &[(0, "eps^2", None)]).contains("a + b*eps"));
    assert!(refusal(&toward, &[(0, "s", None)]).contains("MI[1,0,1,0], region `s`"));
    assert!(refusal(&toward, &[(0, "0", Some("Tadpol[1,2]"))]).contains("Tadpol"));
    assert!(refusal(&toward, &[(0, "-eps", None), (0, "0-eps", None)]).contains("twice"));
    assert!(refusal(&toward, &[(3, "0", None)]).contains("more masters"));
    assert!(refusal(&toward, &[(0, "0", None), (2, "0", None)]).contains("for MI[0,1,0,1]"));
    assert!(refusal(&start, &[(0, "0", None)]).contains("direction"));
}

const TWO_REGIONS: &str = r#"
variables = ["x"]
[matrices]
x = [["0", "0", "0"], ["0", "-eps/x", "0"], ["1/(x*(1-x))", "1/(x^2*(1-x))", "-1/x"]]
[[boundary]]
at = "x=0"
toward = "x=1/2"
regions = [{ "0" = "0" }, { "-eps" = "x^-eps" }, { "0" = "", "-1 - eps" = "" }]
"#;

#[test]
fn system_files_name_regions_by_exponent() {
    // x I3 = ∫ x^(−1−ε)/(1 − x) = −x^−ε Σ xⁿ/(ε − n) = −1/ε + log x − log(1 − x) + O(ε)
    let system = load(&[("system.toml", TWO_REGIONS)], &Context::default());
    let result = ok(at(&mut Solver::new(&system), "x=1/5"));
    let value = |power| result.coefficient(2, power).unwrap().value();
    assert!((value(-1) + 5.0).norm() < 1e-14 && (value(0) + 5.0 * 4f64.ln()).norm() < 1e-14);
}

/// The equations of a family in the original's layout, with these files for its regions.
fn with_region_files(name: &str, folder: &Path, files: &[(&str, &str)]) -> System {
    family(name).write_folder(folder).unwrap();
    for (file, text) in files {
        std::fs::write(folder.join("common").join(file), text).unwrap();
    }
    System::load(folder).unwrap()
}

#[test]
fn the_files_of_the_original_state_regions_by_number() {
    let folder = tempfile::tempdir().unwrap();
    let behaviour = "num-eig: 1\nMI0: [[[eig, 0], [pow, 0]]]\nMI1: [[[eig, 0], [pow, 0]]]\nMI2: [[[pow, 0], [eig, 0]]]\n";
    let bubble = |v: &str| format!("[[[[loop, 1], [id, 1], [sym, {v}], [point, ini]]]]");
    let build = format!("MI0: {}\nMI1: {}\nMI2: []\n", bubble("s"), bubble("t"));
    let solver_with = |behaviour: &str, build: &str| {
        let files = [
            ("bound_behav.txt", behaviour),
            ("bound_build.txt", build),
            ("initial_point.txt", "point: [s = 1, t = -1]"),
        ];
        Solver::new(&with_region_files("1L-box", folder.path(), &files))
    };
    assert_column(&mut solver_with(behaviour, &build), "1L-box", "P2");
    let refused = |behaviour: &str, build: &str, words: &[&str]| {
        assert_refused(&at(&mut solver_with(behaviour, build), "s=1,t=-3"), words);
    };
    refused(behaviour, &build.replace(&bubble("t"), "[]"), &["too few", "MI[0,1,0,1]"]);
    refused(&behaviour.replace("[[pow, 0], [eig", "[[pow, 1], [eig"), &build, &["contradictory"]);
    refused(&behaviour.replace("[eig, 0]]]", "[eig, 7]]]"), &build, &["bound_behav.txt", "eig 7"]);
    refused(
        behaviour,
        &build.replace("[loop, 1], [id, 1]", "[loop, 2], [id, 2]"),
        &["bound_build.txt", "id 2"],
    );
    refused(behaviour, &build.replace("ini", "start"), &["bound_build.txt", "ini or fin"]);
}

#[test]
fn the_planar_box_follows_from_two_classes_of_regions() {
    let Some(regions) = shared("data/line-box-regions") else { return };
    let (name, folder) = ("2L-box-ml-m", tempfile::tempdir().unwrap());
    family(name).write_folder(folder.path()).unwrap();
    copy_folder(&regions, &folder.path().join("common"));
    let mut solver = solver(&System::load(folder.path()).unwrap(), &[("eps_max", "2")]);
    for label in ["P1", "P2", "P3"] {
        assert_column(&mut solver, name, label);
    }
}

fn flows_give_the_columns(name: &str) {
    let system = family(name);
    for column in columns(name) {
        let mut solver =
            solver(&system, &[("start", "flow"), ("eps_max", &column.eps_max.to_string())]);
        solver.set_integrals(&[&column.integral]).unwrap();
        assert_column(&mut solver, name, &column.label);
    }
}

#[test]
fn flows_give_the_columns_of_the_small_families() {
    ["1L-triangle-full", "1L-box", "2L-sun-full"].into_iter().for_each(flows_give_the_columns);
}

/// A point with physical momenta, in thirds so that it is not special.
fn physical_point(name: &str, rng: &mut fastrand::Rng) -> String {
    let (s, [a, b, c]) = (rng.i32(20..200), [(); 3].map(|()| rng.i32(1..30)));
    let t = -rng.i32(1..s);
    match name {
        "1L-triangle-full" => {
            format!("s={s}/3,p12={t}/3,p22={}/7,m12={a}/3,m22={b}/5,m32={c}/7", rng.i32(-90..90))
        }
        "1L-box" => format!("s={s}/3,t={t}/3"),
        "2L-sun-full" => format!("s={s}/2,m12={a}/3,m22={b}/5,m32={c}/7"),
        "2L-QEDFFb" => format!("s={s}/3,m2={a}"),
        "2L-box-ml-m" => format!("s={s}/3,t={t}/3,m2={a}"),
        _ => {
            // Two massless particles into two of mass 1, at an angle whose cosine is below 0.9.
            let (s, cosine) = (f64::from(s / 2 + 4) / 3.0, f64::from(a - 15) / 16.0);
            let t = 1.0 - s * (1.0 - (1.0 - 4.0 / s).sqrt() * cosine) / 2.0;
            format!("s={}/3,t={}/14,mt2=1", (3.0 * s).round(), 2.0 * (7.0 * t).floor() + 1.0)
        }
    }
}

fn flow_and_transport_agree(name: &str, points: usize) {
    let (system, mut rng) = (family(name), fastrand::Rng::with_seed(5));
    let [mut transport, mut flow] =
        ["auto", "flow"].map(|start| solver(&system, &[("start", start)]));
    for _ in 0..points {
        let point = physical_point(name, &mut rng);
        assert_agree(&ok(at(&mut transport, &point)), &ok(at(&mut flow, &point)), 15.7);
    }
}

#[test]
fn flow_and_transport_agree_on_the_small_families() {
    ["1L-triangle-full", "1L-box", "2L-sun-full"]
        .into_iter()
        .for_each(|name| flow_and_transport_agree(name, 20));
}

#[test]
#[ignore = "long: make test-full"]
fn flow_and_transport_agree_on_the_planar_families() {
    ["2L-QEDFFb", "2L-box-ml-m"].into_iter().for_each(|name| flow_and_transport_agree(name, 20));
}

#[test]
#[ignore = "long: make test-full"]
fn flow_and_transport_agree_on_the_non_planar_boxes() {
    ["2L-box-np-1m", "2L-box-np-1m-2"]
        .into_iter()
        .for_each(|name| flow_and_transport_agree(name, 3));
}

/// A family of which only the topology is given. The last leg balances the others.
fn topology(loops: &str, legs: usize, lines: &str, invariants: &str, squares: &str) -> System {
    let names: Vec<_> = (1..=legs).map(|k| format!("p{k}")).collect();
    let text = format!(
        "external-momenta: [{}]\nmomentum-conservation: [p{legs}, -{}]\nmasses: []\n\
         loop-momenta: [{loops}]\npropagators: [{lines}]\nkinematic-invariants: [{invariants}]\n\
         squared-momenta: [{squares}]\n",
        names.join(", "),
        names[..legs - 1].join("-")
    );
    load(&[("topology.txt", &text)], &Context::default())
}

/// One integral by a flow at the point, or by transport from the family's own boundary.
fn integral(system: &System, name: &str, point: &str, options: &[(&str, &str)]) -> Evaluation {
    let mut solver = solver(system, options);
    solver.set_integrals(&[name]).unwrap();
    ok(at(&mut solver, point))
}

const FLOW: (&str, &str) = ("start", "flow");

/// Fails unless the integral is this closed form, through its highest power.
#[track_caller]
fn assert_is(result: &Evaluation, form: &str) {
    let text = format!(
        "variables = [\"x\"]\n[matrices]\nx = [[\"0\"]]\n[[boundary]]\nat = \"x=1\"\nvalues = [\"{form}\"]\n"
    );
    let constant = load(&[("system.toml", &text)], &Context::default());
    let options = [("digits", "20"), ("eps_max", &*result.eps_max().to_string())];
    let expected = Series::of(&ok(at(&mut solver(&constant, &options), "x=1")), 0);
    Series::of(result, 0).assert_close(&expected, 16.0, form);
}

#[track_caller]
fn assert_near(result: &Evaluation, power: i32, expected: f64, tolerance: f64) {
    let value = result.coefficient(0, power).unwrap().value();
    assert!((value / Complex64::from(expected) - 1.0).norm() < tolerance, "{value} for {expected}");
}

/// The nodes and weights of Gauss and Legendre on [0, 1].
fn gauss(count: usize) -> Vec<(f64, f64)> {
    let node = |k: usize| {
        let (mut x, mut slope) = ((PI * (k as f64 + 0.75) / (count as f64 + 0.5)).cos(), 0.0);
        for _ in 0..6 {
            let next = |(p, q): (f64, f64), n: usize| {
                (((2 * n - 1) as f64 * x * p - (n - 1) as f64 * q) / n as f64, p)
            };
            let (p, q) = (1..=count).fold((1.0, 0.0), next);
            slope = count as f64 * (x * p - q) / (x * x - 1.0);
            x -= p / slope;
        }
        ((1.0 + x) / 2.0, 1.0 / ((1.0 - x * x) * slope * slope))
    };
    (0..count).map(node).collect()
}

#[test]
fn a_pentagon_agrees_with_its_feynman_parameter_integral() {
    let lines = "[k, m], [k+p1, 2*m], [k+p1+p2, m], [k+p1+p2+p3, 3*m], [k+p1+p2+p3+p4, m]";
    let squares = "[p1, 0], [p2, 0], [p3, 0], [p4, 0], [p1+p2+p3+p4, 0], [p1+p2, s12], \
                   [p2+p3, s23], [p3+p4, s34], [p1+p2+p3, s45], [p2+p3+p4, s15]";
    let system = topology("k", 5, lines, "s12, s23, s34, s45, s15, m", squares);
    let point = "s12=-2,s23=1,s34=-3,s45=-5,s15=-4,m=3";
    let result = integral(&system, "MI[1,1,1,1,1]", point, &[FLOW, ("eps_max", "1")]);
    // −Γ(3 + ε) ∫ F^(−3−ε) over the simplex.
    let (rule, mut sums) = (gauss(20), [0.0; 2]);
    for index in 0..rule.len().pow(4) {
        let (mut x, mut weight) = ([1.0; 5], 1.0);
        for k in 0..4 {
            let (node, w) = rule[index / rule.len().pow(k as u32) % rule.len()];
            (x[k], weight, x[4]) = (x[4] * node, weight * w * x[4], x[4] * (1.0 - node));
        }
        let f = 3.0 * (1.0 + x[1] + 2.0 * x[3]) + 2.0 * x[0] * x[2] - x[1] * x[3]
            + 3.0 * x[2] * x[4]
            + 5.0 * x[0] * x[3]
            + 4.0 * x[1] * x[4];
        sums[0] -= 2.0 * weight / f.powi(3);
        sums[1] -= 2.0 * weight / f.powi(3) * (1.5 - 0.577_215_664_901_532_9 - f.ln());
    }
    assert_near(&result, 0, sums[0], 1e-11);
    assert_near(&result, 1, sums[1], 1e-11);
}

#[test]
fn a_family_with_many_variables_needs_no_equations() {
    let lines = "[k, m1], [k+p1, m2], [k+p1+p2, m3], [k+p1+p2+p3, m4]";
    let squares = "[p1, q1], [p2, q2], [p3, q3], [p1+p2+p3, q4], [p1+p2, s], [p2+p3, t]";
    let system = topology("k", 4, lines, "s, t, q1, q2, q3, q4, m1, m2, m3, m4", squares);
    let point = "s=0,t=0,q1=0,q2=0,q3=0,q4=0,m1=2,m2=2,m3=2,m4=2";
    assert_is(&integral(&system, "MI[1,1,1,1]", point, &[]), "1/24");
}

/// Box 6 of Ellis and Zanderighi, with a heavy line between two legs on its mass shell.
#[test]
fn a_divergent_box_with_a_mass_agrees_with_its_closed_form() {
    let lines = "[k, 0], [k+p1, 0], [k+p1+p2, 0], [k+p1+p2+p3, m]";
    let squares = "[p1, 0], [p2, 0], [p3, m], [p1+p2+p3, m], [p1+p2, s], [p2+p3, t]";
    let system = topology("k", 4, lines, "s, t, m", squares);
    // At s = 20, t = −7, m = 2.
    let (a, b) = ("Log[9/2]", "(Log[10]-I Pi)");
    let form = format!(
        "-Gamma[1-eps]^2 Gamma[1+eps]/Gamma[1-2 eps] 2^-eps/180 (2/eps^2-(2 {a}+{b})/eps+2 {a} {b}-Pi^2/2)"
    );
    for start in ["flow", "auto"] {
        assert_is(&integral(&system, "MI[1,1,1,1]", "s=20,t=-7,m=2", &[("start", start)]), &form);
    }
}

const KITE: &str = "[k, a], [k+p1, b], [l, c], [l+p1, e], [k-l, f]";

/// By Gegenbauer polynomials, `−1/p² ∫ dk² dl² −log(1 − z₁z₂z₃) / (k² + a)(l² + c)`.
#[test]
fn a_kite_with_five_masses_agrees_with_quadrature() {
    let system = topology("k, l", 2, KITE, "s, a, b, c, e, f", "[p1, s]");
    let result =
        integral(&system, "MI[1,1,1,1,1]", "s=-2,a=1,b=2,c=3,e=5,f=4", &[FLOW, ("digits", "12")]);
    let z = |x: f64, y: f64, mass: f64| {
        let root = ((x - y).powi(2) + mass * (2.0 * (x + y) + mass)).sqrt();
        2.0 * (x * y).sqrt() / (x + y + mass + root)
    };
    // The trapezoidal rule in the logarithms; the ridge at k = l is narrow, so the steps are small.
    let step = 0.02;
    let squares: Vec<f64> = (-1300..1300).map(|n| (step * f64::from(n)).exp()).collect();
    let row = |&k: &f64| {
        let term =
            |&l: &f64| (-z(k, 2.0, 2.0) * z(l, 2.0, 5.0) * z(k, l, 4.0)).ln_1p() * l / (l + 3.0);
        squares.iter().map(term).sum::<f64>() * k / (k + 1.0)
    };
    assert_near(&result, 0, squares.iter().map(row).sum::<f64>() * step * step / 2.0, 1e-8);
}

#[test]
fn massless_two_loop_integrals_agree_with_their_closed_forms() {
    let kite = topology("k, l", 2, KITE, "s, a, b, c, e, f", "[p1, s]");
    let massless = "s=3,a=0,b=0,c=0,e=0,f=0";
    assert_is(&integral(&kite, "MI[1,1,1,1,1]", massless, &[FLOW]), "2 Zeta[3]");
    let options = [FLOW, ("eps_max", "2")];
    assert_is(&integral(&kite, "MI[1,0,0,1,1]", massless, &options), "MasslessSunrise[3]");
    assert_is(
        &integral(&kite, "MI[2,0,1,0,3]", "s=3,a=7,b=1,c=7,e=1,f=7", &options),
        "Vacuum[2,1,3,7]",
    );
    assert_eq!(
        integral(&kite, "MI[1,1,0,0,0]", massless, &options)
            .coefficient(0, 0)
            .unwrap()
            .value()
            .norm(),
        0.0
    );

    let squares = "[p1, 0], [p2, 0], [p1+p2, s]";
    let vertex = topology("k, l", 3, "[k+p1, 0], [k-p2, 0], [l, 0], [k-l, 0]", "s", squares);
    assert_is(&integral(&vertex, "MI[1,1,1,1]", "s=5", &options), "MasslessVertex[5]");
}

/// The result of Gonsalves.
#[test]
fn the_crossed_massless_vertex_agrees_with_its_closed_form() {
    let lines = "[k+p1, 0], [k-p2, 0], [l, 0], [l+p1, 0], [k-l, 0], [k-l-p2, 0]";
    let system = topology("k, l", 3, lines, "s", "[p1, 0], [p2, 0], [p1+p2, s]");
    let form =
        "2^(-2-2 eps) Exp[-2 EulerGamma eps] (1/eps^4-Pi^2/eps^2-83 Zeta[3]/(3 eps)-59 Pi^4/120)";
    assert_is(&integral(&system, "MI[1,1,1,1,1,1]", "s=-2", &[FLOW]), form);
}

#[test]
fn a_flow_has_any_precision_and_takes_complex_kinematics() {
    let system = family("1L-box");
    let bubble = integral(&system, "MI[1,0,1,0]", "s=-2-I,t=-1", &[FLOW, ("eps_max", "2")]);
    assert_is(&bubble, "(2+I)^-eps Gamma[eps] Gamma[1-eps]^2/Gamma[2-2 eps]");
    assert_eq!(at(&mut solver(&system, &[FLOW]), "s=2-I,t=1+I/9").status(), Status::Branch);

    let options = [("digits", "70"), ("eps_max", "1")];
    let regions =
        [(0, "0", Some("MasslessBubble[1]")), (1, "0", Some("MasslessBubble[-1]")), (2, "0", None)];
    let mut by_regions = by_regions(&system, ["s=1,t=-1", "s=1,t=-3"], &regions, "70");
    by_regions.set_eps_max(1).unwrap();
    let flowed = ok(at(&mut solver(&system, &[FLOW, options[0], options[1]]), "s=5,t=-2"));
    assert_agree(&flowed, &ok(at(&mut by_regions, "s=5,t=-2")), 69.7);
}

#[test]
fn small_invariants_do_no_harm_to_a_flow_or_a_limit() {
    let system = family("1L-triangle-full");
    for point in ["s=1e-10,p12=2,p22=3,m12=1,m22=4,m32=3", "s=1e-12,p12=0,p22=0,m12=1,m22=4,m32=3"]
    {
        let shipped = System::load("1L-triangle-full").unwrap();
        let transported = ok(at(&mut solver(&shipped, &[("digits", "10")]), point));
        assert_agree(&transported, &ok(at(&mut solver(&system, &[FLOW]), point)), 10.0);
    }
}

#[test]
fn a_flow_does_not_depend_on_its_threads() {
    let [one, three] = ["1", "3"].map(|threads| {
        let options = [FLOW, ("digits", "42"), ("eps_max", "4"), ("threads", threads)];
        assert_column(&mut solver(&family("1L-box"), &options), "1L-box", "P2")
    });
    assert_eq!(Series::of(&one, 2), Series::of(&three, 2));
}

#[test]
fn a_flow_is_cached_and_can_be_cancelled() {
    let (folder, reports) = (tempfile::tempdir().unwrap(), Arc::new(AtomicUsize::new(0)));
    let run = |goes_on: bool| {
        let reports = reports.clone();
        let context = Context::default().cache(folder.path()).progress(move |stage, _, _| {
            !stage.contains("auxiliary mass")
                || reports.fetch_add(1, Ordering::Relaxed) < usize::MAX && goes_on
        });
        at(&mut solver(&family_with("1L-box", &context), &[FLOW]), "s=1,t=-3")
    };
    assert_eq!(run(false).status(), Status::Cancelled);
    let first = ok(run(true));
    assert!(reports.swap(0, Ordering::Relaxed) > 0);
    assert_eq!(Series::of(&ok(run(true)), 2), Series::of(&first, 2));
    assert_eq!(reports.load(Ordering::Relaxed), 0);
}
