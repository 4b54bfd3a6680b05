//! The choice of route, its explanation, and its verification by a second route.

mod common;
#[path = "common/results.rs"]
mod results;

use common::*;
use line::{Boundary, Complex64, Context, Solver, Status, System};
use results::{assert_agree, at, ok};
use std::fs;

fn fault(path: &str) -> String {
    text(&root("tests/data/faults").join(path)).into()
}

fn solver(system: &System, options: &[(&str, &str)]) -> Solver {
    let mut solver = Solver::new(system);
    options.iter().for_each(|(name, value)| solver.set_option(name, value).unwrap());
    solver
}

fn finite_part(record: &Record) -> Complex64 {
    let value = &record.integrals[0].1.0[&0];
    Complex64::new(value.real().to_f64(), value.imag().to_f64())
}

/// The values are TSIL's.
#[test]
fn a_few_points_of_the_kite_are_flowed() {
    let (system, points) = (fault("kite"), fault("kite/points.csv"));
    let flags = ["--integral", "MI[1,1,1,1,1]", "--digits", "12", "--json", "--explain"];
    let run = line(&[&["eval", &system, "--points", &points], &flags[..]].concat()).expect(0);
    assert_eq!(run.stderr.matches("choice: flows").count(), 3, "{}", run.stderr);
    let records = run.records();
    assert!((finite_part(&records[1]) - Complex64::new(-12.57016416, -6.55077309)).norm() < 1e-8);
    assert!((finite_part(&records[2]) + 4.69087970).norm() < 1e-8);
}

#[test]
fn a_derivation_that_is_too_large_gives_way_to_flows() {
    let system = System::load(fault("many-scales")).unwrap();
    let [auto, flow] = [("points", "1000000"), ("points", "1")].map(|points| {
        let mut solver = solver(&system, &[("digits", "8"), points]);
        solver.set_integrals(&["MI[1,1,1,1,1]"]).unwrap();
        let result = ok(at(&mut solver, "s=4.14,t=11.18,q=-15.17,a=3.65,b=2.02"));
        assert_eq!(solver.counters().flows, 1);
        result
    });
    assert_agree(&auto, &flow, 8.0);
}

#[test]
fn the_memory_limit_on_a_derivation_leads_to_flows_unless_transport_is_forced() {
    let context = Context::default().memory_limit(4 << 20);
    let system = System::load_with(fault("kite"), &context).unwrap();
    let point = "s=-1,x=1,y=2,z=3,u=4,v=5";
    ok(at(&mut solver(&system, &[("digits", "6")]), point));
    assert_eq!(at(&mut solver(&system, &[("start", "transport")]), point).status(), Status::Limit);
}

#[test]
fn a_scan_puts_its_fixed_variables_into_the_topology() {
    let (folder, system) = (tempfile::tempdir().unwrap(), fault("box-with-fixed-scales"));
    let (output, (mut command, cache)) = (folder.path().join("b.jsonl"), command());
    let (fixed, request) =
        ("t=-3,q=-7,r=-2,a=1,b=2,c=3,e=5", ["--digits", "8", "--integral", "MI[1,1,1,1]"]);
    let grid = format!("s=-1:-10:200,{fixed}");
    Run::of(command.args(["scan", &system, "--grid", &grid, "-o", text(&output)]).args(request))
        .expect(0);
    let kinds = fs::read_dir(cache.path()).unwrap().map(|kind| kind.unwrap().path());
    assert!(kinds.flat_map(|kind| fs::read_dir(kind).unwrap()).count() < 20);
    let last = Record::parse(fs::read_to_string(output).unwrap().lines().last().unwrap());
    let flowed = eval(&[&[&system, "--at", &format!("s=-10,{fixed}")], &request[..]].concat());
    assert_all_close(&last.integrals, &flowed[0].integrals, 8.0, "the last point");
}

#[test]
fn anchors_on_a_slice_take_its_nearest_doubles_and_leave_other_values_right() {
    let system = System::load(fault("box-with-fixed-scales")).unwrap();
    let point = |s: f64, e: &str| format!("s={s},t=-3.1,q=-7,r=-2,a=1,b=2,c=3,e={e}");
    let [mut anchored, mut flow] = ["auto", "flow"].map(|start| {
        let mut solver = solver(&system, &[("digits", "8"), ("explain", "yes"), ("start", start)]);
        solver.set_integrals(&["MI[1,1,1,1]"]).and(solver.set_option("points", "1")).unwrap();
        solver
    });
    let sample = [-1.0, -4.0, 30.0].map(|s| system.parse_point(&point(s, "5.3")).unwrap());
    let anchors = anchored.prepare(&sample).unwrap();
    anchored.set_anchors(&anchors).unwrap();
    let (doubles, mut values) =
        (system.parse_point(&point(28.0, "5.3")).unwrap().to_doubles(), [Complex64::ZERO; 3]);
    anchored.evaluate_into(&doubles, &mut values, None).unwrap();
    assert!(anchored.explanation().contains("from anchor") && anchored.counters().flows == 0);
    let expected = ok(at(&mut flow, &point(28.0, "5.3"))).coefficient(0, 0).unwrap().value();
    assert!((values[2] - expected).norm() < 1e-8 * expected.norm());
    let [found, expected] =
        [&mut anchored, &mut flow].map(|solver| ok(at(solver, &point(28.0, "6"))));
    assert_agree(&found, &expected, 8.0);
}

/// A folder with the sunrise's topology and a boundary of ten digits, times a factor.
fn users_sunrise(factor: &str) -> (tempfile::TempDir, System) {
    let (folder, shipped) = (tempfile::tempdir().unwrap(), System::load("2L-sun-full").unwrap());
    let point = "s=-1,m12=2,m22=3,m32=5";
    let result = ok(at(&mut solver(&shipped, &[("eps_max", "2")]), point));
    let master = |i: usize| {
        let term =
            |k: i32| format!("({:.10e}) eps^({k})", result.coefficient(i, k).unwrap().value().re);
        format!("\"{factor} ({})\"", (-2..=2).map(term).collect::<Vec<_>>().join(" + "))
    };
    let values = (0..7).map(master).collect::<Vec<_>>().join(", ");
    copy_folder(&root("families/2L-sun-full"), folder.path());
    let description = format!(
        "topology = 'topology.txt'\nmasters = {:?}\n[[boundary]]\nat = '{point}'\neps_max = 2\nvalues = [{values}]",
        shipped.masters().unwrap()
    );
    fs::write(folder.path().join("system.toml"), description).unwrap();
    let system = System::load(folder.path()).unwrap();
    (folder, system)
}

#[test]
fn flows_stand_in_for_any_boundary_that_falls_short_if_they_agree_with_it() {
    let column = column("2L-sun-full", "P2");
    for points in ["1", "100"] {
        let options = [("eps_max", "2"), ("points", points)];
        let result = ok(at(&mut solver(&users_sunrise("1").1, &options), &column.at));
        Series::of(&result, 6).assert_close(&column.series, PRINTED_DIGITS, points);
        for factor in ["(1 + eps^2)", "(1 + 1/10^8)"] {
            let other = at(&mut solver(&users_sunrise(factor).1, &options), &column.at);
            assert!(matches!(other.status(), Status::Precision | Status::Order), "{factor}");
        }
    }
}

#[test]
fn the_precision_near_a_spurious_surface_is_foreseen() {
    let system = System::load("2L-box-ml-m").unwrap();
    let mut solver = solver(&system, &[("digits", "8"), ("explain", "yes")]);
    ok(at(&mut solver, "s=10,t=-10.00001,m2=1"));
    assert!(
        solver.counters().climbs == 0 && solver.explanation().contains("is near"),
        "{}",
        solver.explanation()
    );
}

#[test]
fn verification_catches_a_boundary_with_a_wrong_sign() {
    let point = column("2L-sun-full", "P2").at;
    for (factor, code, status) in [("1", 0, "ok"), ("-1", 3, "disagreement")] {
        let (folder, _) = users_sunrise(factor);
        let arguments = ["eval", text(folder.path()), "--at", &point, "--digits", "5", "--json"];
        assert!(line(&arguments).expect(0).records()[0].json.get("verified").is_none());
        let record =
            line(&[&arguments[..], &["--verify"]].concat()).expect(code).records().remove(0);
        let verified = record.json["verified"].as_f64().unwrap();
        assert!(record.status == status && (verified >= 5.0) == (code == 0), "{}", record.json);

        let (sample, anchors) = (folder.path().join("sample.csv"), folder.path().join("anchors"));
        fs::write(&sample, "s,m12,m22,m32\n-2,2,3,5\n3,2,3,5\n").unwrap();
        let flags = ["--points", text(&sample), "-o", text(&anchors), "--digits", "3", "--verify"];
        line(&[&["prepare", text(folder.path())], &flags[..]].concat()).expect(code);
        assert_eq!(anchors.exists(), code == 0);
    }
}

#[test]
fn without_a_topology_a_second_boundary_catches_a_wrong_sign() {
    let folder = tempfile::tempdir().unwrap();
    for (second, status) in [("2^eps", Status::Ok), ("-2^eps", Status::Disagreement)] {
        let text = format!(
            "variables = ['x']\nmatrices.x = [['eps/x']]\n[[boundary]]\nat = 'x=1'\nvalues = ['1']\n\
             [[boundary]]\nat = 'x=2'\nvalues = ['{second}']"
        );
        fs::write(folder.path().join("system.toml"), text).unwrap();
        let system = System::load(folder.path()).unwrap();
        assert_eq!(at(&mut solver(&system, &[("verify", "yes")]), "x=3").status(), status);
    }
}

#[test]
fn a_chosen_boundary_is_never_replaced_by_a_flow() {
    let (system, point) = (System::load("1L-box").unwrap(), "s=1,t=-3");
    let mut solver = solver(&system, &[("digits", "8")]);
    let rough: Boundary = ok(at(&mut solver, point)).to_boundary().unwrap();
    solver.set_boundary(&rough).and(solver.set_digits(40)).unwrap();
    assert_eq!(at(&mut solver, "s=2,t=-3").status(), Status::Precision);
}

#[test]
fn an_explanation_names_the_stages_and_changes_no_result() {
    let arguments = ["eval", "1L-box", "--at", "s=-11,t=5", "--integral", "MI[2,1,1,1]"];
    let (plain, explained) = (line(&arguments), line(&[&arguments[..], &["--explain"]].concat()));
    assert_eq!((&plain.stdout, &*plain.stderr), (&explained.stdout, ""));
    let words = ["choice: transport", "route: from values", "bits", "sample", "combine", "reached"];
    words.into_iter().fold(explained.expect(0), Run::says);
}

/// The bubble with `s` and two masses, from its topology alone.
fn bubble() -> System {
    let mut builder = line::SystemBuilder::new(&["s", "a", "b"]).unwrap();
    let topology = "loop-momenta: [k]\nexternal-momenta: [p]\nkinematic-invariants: [s, a, b]\n\
                    propagators: [[k, a], [k+p, b]]\nsquared-momenta: [[p, s]]";
    builder.topology(topology).unwrap();
    builder.build(&Context::default()).unwrap()
}

fn prepared(system: &System, options: &[(&str, &str)], sample: [&str; 2]) -> Solver {
    let mut solver = solver(system, options);
    let anchors = solver.prepare(&sample.map(|point| system.parse_point(point).unwrap())).unwrap();
    solver.set_anchors(&anchors).unwrap();
    solver
}

/// Just above its threshold, the bubble's imaginary part is `π √(1 − 4/s)`.
#[test]
fn anchors_on_a_slice_do_not_serve_a_neighbour_across_a_threshold_of_the_fixed_variables() {
    let system = System::load(root("families/1L-triangle-full/topology.txt")).unwrap();
    for (prepared_at, asked) in [("4+1/10^14", 4.0 + 1e-14), ("4", 4.0 + 1e-15)] {
        let point = |m22: u32| format!("s={prepared_at},m12=1,m22={m22},m32=1,p12=-1,p22=-2");
        let mut solver = prepared(&system, &[("digits", "11")], [&point(2), &point(3)]);
        solver.set_integrals(&["MI[1,0,1]"]).and(solver.set_option("points", "1")).unwrap();
        let (doubles, mut values) = ([asked, 1.0, 2.0, 1.0, -1.0, -2.0], [Complex64::ZERO; 3]);
        solver.evaluate_into(&doubles.map(Complex64::from), &mut values, None).unwrap();
        let expected = std::f64::consts::PI * ((asked - 4.0) / asked).sqrt();
        assert!((values[2].im - expected).abs() < 2e-11, "{} for {expected}", values[2]);
    }
}

#[test]
fn anchors_on_a_slice_leave_a_chosen_boundary_in_force() {
    let system = bubble();
    let mut flow = solver(&system, &[("digits", "30"), ("eps_max", "2"), ("start", "flow")]);
    let boundary = ok(at(&mut flow, "s=-1,a=1,b=2")).to_boundary().unwrap();
    let mut solver = solver(&system, &[("digits", "8")]);
    let sample = ["s=-2,a=1,b=2", "s=-7,a=1,b=2"].map(|point| system.parse_point(point).unwrap());
    let anchors = solver.prepare(&sample).unwrap();
    solver.set_boundary(&boundary).and(solver.set_anchors(&anchors)).unwrap();
    solver.set_digits(20).and(flow.set_eps_max(0)).unwrap();
    let [found, expected] = [&mut solver, &mut flow].map(|solver| ok(at(solver, "s=-5,a=1,b=2")));
    assert_agree(&found, &expected, 20.0);
}

#[test]
fn anchors_from_a_topology_are_refused_beside_another_normalisation() {
    let system = bubble();
    let (mut solver, start) =
        (solver(&system, &[("digits", "8")]), system.parse_point("s=-1,a=1,b=2").unwrap());
    let sample = ["s=-2,a=1,b=2", "s=-7,a=1,b=2"].map(|point| system.parse_point(point).unwrap());
    let anchors = solver.prepare(&sample).unwrap();
    let other = line::Boundary::from_closed_forms(&system, &start, &["2/eps"; 3], None).unwrap();
    let refusal = solver.set_boundary(&other).and(solver.set_anchors(&anchors)).unwrap_err();
    assert!(refusal.message().contains("another boundary"), "{refusal}");
}

#[test]
fn a_flow_at_a_regular_point_is_a_boundary() {
    let system = System::load("1L-box").unwrap();
    let mut flow = solver(&system, &[("start", "flow"), ("digits", "24"), ("eps_max", "3")]);
    let mut from_flow = Solver::new(&system);
    from_flow.set_boundary(&ok(at(&mut flow, "s=3,t=-2")).to_boundary().unwrap()).unwrap();
    let expected = ok(at(&mut Solver::new(&system), "s=1,t=-3"));
    assert_agree(&ok(at(&mut from_flow, "s=1,t=-3")), &expected, 16.0);
}
