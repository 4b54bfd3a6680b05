//! A user's own process: a compact basis, anchors in it, and transport order by order.

mod common;
#[path = "common/phase_space.rs"]
mod phase_space;

use common::*;
use line::{Anchors, Context, Point, Solver, Status, System, SystemBuilder};
use phase_space::Process;
use std::collections::BTreeMap;
use std::fs;
use std::sync::{Arc, Mutex};

fn solver(system: &System, options: &[(&str, &str)]) -> Solver {
    let mut solver = Solver::new(system);
    solver.set_digits(8).and(solver.set_option("explain", "yes")).unwrap();
    options.iter().for_each(|(name, value)| solver.set_option(name, value).unwrap());
    solver
}

fn points(process: Process, solver: &Solver, seed: u64, count: usize) -> Vec<Point> {
    process.points(seed).take(count).map(|x| solver.point(&x).unwrap()).collect()
}

#[track_caller]
fn assert_agree(found: &line::Evaluation, expected: &line::Evaluation, digits: f64) {
    assert_eq!(
        (found.status(), expected.status()),
        (Status::Ok, Status::Ok),
        "{}",
        found.message()
    );
    assert_eq!(found.integrals(), expected.integrals());
    for (i, name) in found.integrals().iter().enumerate() {
        let what = format!("{name} at {:?}", found.point().to_strings());
        Series::of(found, i).assert_close(&Series::of(expected, i), digits, what);
    }
}

/// The non-planar V + jet integrals are two-dimensional harmonic polylogarithms (Gehrmann and Remiddi,
/// hep-ph/0101124), whose letters are s, t, u and their differences from q².
#[test]
fn a_compact_basis_has_only_the_singular_factors_of_its_integrals() {
    let (folder, process) = (tempfile::tempdir().unwrap(), Process::named("vj-np").folder());
    let denominators = |flags: &[&str]| {
        let output = folder.path().join(flags.len().to_string());
        line(&[&["derive", text(&process), "-o", text(&output)], flags].concat()).expect(0);
        let read = |name| fs::read_to_string(output.join("common").join(name)).unwrap();
        let matrix = read("0.txt") + &read("1.txt");
        let below =
            matrix.split_whitespace().filter_map(|element| Some(element.split_once('/')?.1));
        let sums =
            below.flat_map(|below| below.split(['(', ')'])).filter(|f| f.contains(['+', '-']));
        let mut sums: Vec<_> =
            sums.filter(|factor| !factor.contains('d')).map(String::from).collect();
        sums.sort();
        sums.dedup();
        (sums, matrix.len())
    };
    let ((compact, size), (usual, usual_size)) = (denominators(&["--compact"]), denominators(&[]));
    assert_eq!(compact, ["s+t", "s+t-q2", "s-q2", "t-q2"]);
    assert!(usual.contains(&"2*s-t".into()) && 2 * size < usual_size, "{usual:?}");
}

#[test]
fn anchors_in_a_compact_basis_give_the_usual_masters_as_flows_do() {
    for process in ["pentagon", "massless-np", "vj-planar", "tt-planar"].map(Process::named) {
        let (system, file) =
            (System::load(process.folder()).unwrap(), tempfile::NamedTempFile::new().unwrap());
        let mut preparing = solver(&system, &[]);
        preparing.prepare(&points(process, &preparing, 1, 40)).unwrap().save(&file).unwrap();

        let system = System::load(process.folder()).unwrap();
        let mut anchored = solver(&system, &[]);
        anchored.set_anchors(&Anchors::load(&system, &file).unwrap()).unwrap();
        let mut flows = solver(&system, &[("start", "flow"), ("digits", "12")]);
        let mut all = points(process, &anchored, 2, 2);
        if process.name != "pentagon" {
            let near = process.near_edge(&process.points(3).next().unwrap(), 0, 1e-8);
            all.push(anchored.point(&near).unwrap());
        }
        for point in all {
            let result = anchored.evaluate(&point);
            assert_eq!(result.integrals(), system.masters().unwrap());
            assert!(
                anchored.explanation().contains("order by order"),
                "{}",
                anchored.explanation()
            );
            assert_agree(&result, &flows.evaluate(&point), 8.0);
        }
        assert_eq!(anchored.counters().flows, 0);
    }
}

#[test]
fn a_cancelled_preparation_resumes_from_the_cache_with_the_same_anchors() {
    let (process, folder) = (Process::named("vj-planar"), tempfile::tempdir().unwrap());
    let prepare = |cache: &str, last_stage: &'static str| {
        let stages = Arc::new(Mutex::new(String::new()));
        let heard = stages.clone();
        let context =
            Context::default().cache(folder.path().join(cache)).progress(move |stage, _, _| {
                heard.lock().unwrap().push_str(stage);
                stage != last_stage
            });
        let mut solver = solver(&System::load_with(process.folder(), &context).unwrap(), &[]);
        let file = folder.path().join("anchors");
        let saved = solver.prepare(&points(process, &solver, 1, 20)).and_then(|a| a.save(&file));
        let stages = stages.lock().unwrap().clone();
        (saved.map(|()| fs::read(file).unwrap()).map_err(|cause| cause.status()), stages)
    };
    let (cancelled, stages) = prepare("shared", "anchors");
    assert_eq!(cancelled, Err(Status::Cancelled));
    assert!(stages.contains("the choice of a basis") && stages.contains("auxiliary mass"));
    let (resumed, stages) = prepare("shared", "");
    assert_eq!(stages.replace("anchors", ""), "");
    assert!(resumed.is_ok() && resumed == prepare("other", "").0);
}

/// Samples in ε share only the path with it.
#[test]
fn transport_order_by_order_is_within_its_errors_of_that_on_samples() {
    let mut rng = fastrand::Rng::with_seed(4);
    for (family, masses) in [("1L-triangle-full", 1..4), ("2L-sun-full", 1..4), ("2L-QEDFFb", 1..2)]
    {
        let system = System::load(family).unwrap();
        for (digits, more) in [("6", "20"), ("16", "28"), ("30", "38")] {
            let mut orders = solver(&system, &[("digits", digits)]);
            let mut samples = solver(&system, &[("digits", more), ("method", "collocation")]);
            for _ in 0..if digits == "6" { 8 } else { 1 } {
                let draw = |v| {
                    if masses.contains(&v) {
                        rng.f64() * 9.0 + 1.0
                    } else {
                        rng.f64() * 90.0 - 30.0
                    }
                };
                let x: Vec<_> = (0..system.variables().len()).map(draw).map(Into::into).collect();
                let point = orders.point(&x).unwrap();
                let (found, expected) = (orders.evaluate(&point), samples.evaluate(&point));
                assert!(
                    orders.explanation().contains("order by order"),
                    "{}",
                    orders.explanation()
                );
                assert_agree(&found, &expected, found.digits().min(expected.digits() - 1.0));
            }
        }
    }
}

/// No singular point warns of `I₂ = 1 + 10⁻⁵ x⁶⁰`, and its step is no test of the first master.
#[test]
fn a_small_but_steep_source_is_resolved() {
    let mut builder = SystemBuilder::new(&["x"]).unwrap();
    builder.matrix("x", "{{0, 0}, {60*x^59/100000, 0}}").unwrap();
    let system = builder.build(&Context::default()).unwrap();
    let mut solver = solver(&system, &[("digits", "9")]);
    let start = system.parse_point("x=0").unwrap();
    solver
        .set_boundary(
            &line::Boundary::from_closed_forms(&system, &start, &["1", "1"], None).unwrap(),
        )
        .unwrap();
    for x in [0.9f64, 1.0, 1.1] {
        let result = solver.evaluate(&solver.point(&[x.into()]).unwrap()).into_result().unwrap();
        let error = result.coefficient(1, 0).unwrap().value() - (1.0 + 1e-5 * x.powi(60));
        assert!(error.norm() < 1e-9, "{x}: {error}");
    }
}

/// At this point sources grow by orders of magnitude within one step in log η.
#[test]
fn a_flow_is_within_its_errors_of_one_with_far_more_digits() {
    let system = System::load(Process::named("dy-ew").folder()).unwrap();
    let point = system.parse_point("s=0.047010748,t=-0.00718858727,mz2=1-0.03*I").unwrap();
    let folder = tempfile::tempdir().unwrap();
    // A stored boundary has all the digits that were computed, and their errors.
    let [found, expected] = ["16", "30"].map(|digits| {
        let (file, options) = (folder.path().join(digits), [("digits", digits), ("start", "flow")]);
        solver(&system, &options)
            .evaluate(&point)
            .to_boundary()
            .unwrap()
            .save(&system, &file)
            .unwrap();
        read_json(&file)["masters"].as_array().unwrap().clone()
    });
    for (found, expected) in found.iter().zip(&expected) {
        let [found, expected] = [found, expected].map(|master| {
            let terms = master["coefficients"].as_array().unwrap().iter();
            let parts = terms.map(|term| [0, 1, 2].map(|k| number(term[k].as_str().unwrap())));
            (master["eps_min"].as_i64().unwrap()..=0).zip(parts).collect::<BTreeMap<_, _>>()
        });
        for (power, [re, im, error]) in found {
            let Some([true_re, true_im, _]) = expected.get(&power) else { continue };
            let off = (re - true_re).hypot(&(im - true_im));
            assert!(off <= error, "eps^{power} errs by {off:.3e}, not {error:.3e}");
        }
    }
}
