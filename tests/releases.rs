//! What users have from a release keeps working: its masters, its calls, and the files it wrote.
//!
//! The files in `tests/samples` were written by the release that first had their version.

mod common;

use common::*;
use line::{Anchors, Boundary, Complex64, Context, Solver, System, SystemBuilder};
use std::fs;

const TOP: &str = "MI[1,1,1]";

fn sample(name: &str) -> String {
    text(&root("tests/samples/triangle").join(name)).into()
}

/// The triangle of the samples by a flow, which uses no stored file.
fn flowed(point: &str) -> Series {
    let records = eval(&[&sample("topology.txt"), "--at", point, "--option", "start=flow"]);
    records[0].integral(TOP).clone()
}

#[test]
fn the_masters_of_a_topology_and_their_order_stay() {
    let released = fs::read_to_string(root("tests/samples/masters.txt")).unwrap();
    for block in released.split("\n\n") {
        let (topology, masters) = block.split_once("masters: ").unwrap();
        let mut builder = SystemBuilder::new(&[""; 0]).unwrap();
        builder.topology(topology).unwrap();
        let system = builder.build(&Context::default()).unwrap();
        let masters: Vec<_> = masters.split_whitespace().collect();
        assert_eq!(system.masters().unwrap(), masters, "{topology}");
        assert_eq!(Solver::new(&system).integrals().unwrap(), masters);
    }
}

/// With `a = b` the triangle has fewer masters, but a program indexes those of the topology.
#[test]
fn fixed_variables_leave_the_masters_as_they_are() {
    let system = System::load(sample("topology.txt")).unwrap();
    let masters = system.masters().unwrap().to_vec();
    let mut solver = Solver::new(&system);
    solver.fix("a", 2.0.into()).and(solver.fix("b", 2.0.into())).unwrap();
    let result = solver.evaluate(&solver.point(&[(-3.0).into()]).unwrap()).into_result().unwrap();
    assert_eq!(result.integrals(), masters);
    Series::of(&result, masters.len() - 1).assert_close(&flowed("s=-3,a=2,b=2"), 15.0, TOP);
    assert!(result.to_boundary().is_ok());
}

#[test]
fn anchors_of_every_version_serve_a_bare_topology() {
    for (version, points) in [("anchors-1", 3), ("anchors-2", 3), ("anchors-3", 3)] {
        let system = System::load(sample("topology.txt")).unwrap();
        let (anchors, mut solver) =
            (Anchors::load(&system, sample(version)).unwrap(), Solver::new(&system));
        assert_eq!(anchors.len(), points);
        solver
            .set_digits(8)
            .and(solver.set_integrals(&[TOP]))
            .and(solver.set_anchors(&anchors))
            .unwrap();
        solver.set_option("explain", "yes").unwrap();
        for (point, is_anchored) in [("s=-4,a=2,b=3", true), ("s=-4,a=5,b=1", false)] {
            let result = solver.evaluate(&system.parse_point(point).unwrap());
            Series::of(&result, 0).assert_close(&flowed(point), 8.0, version);
            assert!(
                !is_anchored || !solver.explanation().contains("flow at"),
                "{}",
                solver.explanation()
            );
            assert!(!is_anchored || solver.explanation().contains("from anchor"));
        }
    }
}

#[test]
fn stored_tables_of_an_amplitude_serve() {
    let system = System::load(sample("amplitude.toml")).unwrap();
    let mut solver = Solver::new(&system);
    solver.set_digits(8).unwrap();
    solver.set_anchors(&Anchors::load(&system, sample("tables-3")).unwrap()).unwrap();
    let result = solver.evaluate(&system.parse_point("s=-4,a=2,b=3").unwrap());
    Series::of(&result, 0).assert_close(&flowed("s=-4,a=3,b=2"), 8.0, "the crossed triangle");
    assert_eq!((solver.counters().fallbacks, solver.counters().steps), (0, 0));
}

#[test]
fn a_boundary_that_was_saved_from_a_bare_topology_opens() {
    let system = System::load(sample("topology.txt")).unwrap();
    let mut solver = Solver::new(&system);
    solver.set_boundary(&Boundary::load(&system, sample("boundary-1.json")).unwrap()).unwrap();
    solver.set_digits(10).and(solver.set_integrals(&[TOP])).unwrap();
    // The boundary belongs to all variables, whichever are fixed.
    solver.fix("a", 2.0.into()).and(solver.fix("b", 5.0.into())).unwrap();
    let result = solver.evaluate(&solver.point(&[Complex64::from(11.0)]).unwrap());
    Series::of(&result, 0).assert_close(&flowed("s=11,a=2,b=5"), 10.0, TOP);
}

#[test]
fn a_scan_of_a_bare_topology_resumes_from_a_released_journal() {
    let folder = tempfile::tempdir().unwrap();
    let (output, parts) = (folder.path().join("o.csv"), folder.path().join("o.csv.parts"));
    fs::create_dir(&parts).unwrap();
    fs::copy(sample("scan-journal-1"), parts.join("0-of-2.old.journal")).unwrap();
    let flags = ["--grid", "s=-1:-4:4,a=2,b=3", "--digits", "8", "-o", text(&output)];
    line(&[&["scan", &sample("topology.txt")], &flags[..]].concat()).expect(0);
    let (rows, journal) = (
        fs::read_to_string(&output).unwrap(),
        fs::read_to_string(sample("scan-journal-1")).unwrap(),
    );
    assert_eq!(rows.lines().count(), 5);
    for record in journal.lines().skip(1) {
        assert!(rows.contains(record.split_once(" ok ").unwrap().1), "{record} was computed again");
    }
}

/// A release answered beyond its stored digits, also from the boundary that it lists.
#[test]
fn a_shipped_boundary_still_gives_any_digits() {
    for (family, point) in
        [("1L-box", "s=1,t=-3"), ("1L-triangle-full", &*column("1L-triangle-full", "P1").at)]
    {
        let system = System::load(family).unwrap();
        let mut solver = Solver::new(&system);
        assert_eq!(system.boundaries().len(), 1);
        solver.set_boundary(&system.boundaries()[0]).and(solver.set_digits(80)).unwrap();
        let result = solver.evaluate(&system.parse_point(point).unwrap()).into_result().unwrap();
        let expected = column(family, "P1").series.through(0);
        Series::of(&result, result.integrals().len() - 1).assert_close(
            &expected,
            PRINTED_DIGITS,
            family,
        );
    }
}
