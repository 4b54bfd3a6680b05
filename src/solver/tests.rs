//! What only a look inside can show: that a second route notices an error in any kind of stage, and which
//! instructions a flow takes.

use crate::route::FAULT;
use crate::stage::{SETS_IN_USE, StageKind};
use crate::{Boundary, Solver, Status, System};

/// The status and the verified digits at a point, while each stage of one kind errs a little more
/// than the one before.
fn verified(solver: &Solver, point: &str, fault: Option<StageKind>) -> (Status, f64) {
    let mut solver = solver.clone();
    solver.set_digits(8).and(solver.set_option("verify", "yes")).unwrap();
    FAULT.set(fault.map(|kind| (kind, 1e-6)));
    let result = solver.evaluate(&solver.system().parse_point(point).unwrap());
    FAULT.set(None);
    (result.status(), result.verified().unwrap_or_else(|| panic!("{}", result.message())))
}

#[track_caller]
fn assert_caught(solver: &Solver, point: &str, kinds: &[StageKind]) {
    let (status, digits) = verified(solver, point, None);
    assert!(status == Status::Ok && digits >= 8.0, "{status:?} with {digits} digits");
    for &kind in kinds {
        let (status, digits) = verified(solver, point, Some(kind));
        assert!(status == Status::Disagreement && digits < 8.0, "{kind:?}: {status:?}, {digits}");
    }
}

#[test]
fn a_second_route_catches_an_error_in_each_kind_of_stage() {
    let system = System::load("1L-triangle-full").unwrap();
    let with = |name, value| {
        let mut solver = Solver::new(&system);
        solver.set_option(name, value).and(solver.set_integrals(&["MI[2,1,1]"])).map(|()| solver)
    };
    let (above, massless) =
        ("s=40,m12=2,m22=3,m32=5,p12=-3,p22=-11", "s=3,m12=0,m22=2,m32=2,p12=-1,p22=0");
    let direct = [StageKind::Sample, StageKind::Transport, StageKind::Combine];
    assert_caught(&with("start", "transport").unwrap(), above, &direct);
    assert_caught(&with("crossing", "expansion").unwrap(), above, &[StageKind::Cross]);
    assert_caught(&with("start", "transport").unwrap(), massless, &[StageKind::Limit]);
    let flow = [StageKind::Sample, StageKind::Leave, StageKind::Transport, StageKind::Limit];
    assert_caught(&with("start", "flow").unwrap(), above, &flow);
}

#[test]
fn without_a_topology_other_steps_catch_an_error_of_transport() {
    let mut builder = crate::SystemBuilder::new(&["x"]).unwrap();
    builder.matrix("x", "{{0, 0}, {1/(1 + x), -eps/x}}").unwrap();
    let system = builder.build(&Default::default()).unwrap();
    let start = system.parse_point("x=1").unwrap();
    let mut solver = Solver::new(&system);
    let boundary = Boundary::from_closed_forms(&system, &start, &["1", "Pi"], None).unwrap();
    solver.set_boundary(&boundary).unwrap();
    assert_caught(&solver, "x=5", &[StageKind::Sample, StageKind::Transport]);
}

#[test]
fn every_level_of_a_flow_takes_the_instruction_set_of_its_solver() {
    let system = System::load("2L-sun-full").unwrap();
    let mut solver = Solver::new(&system);
    for (name, value) in [("digits", "8"), ("start", "flow"), ("instruction_set", "portable")] {
        solver.set_option(name, value).unwrap();
    }
    SETS_IN_USE.take();
    solver.evaluate(system.boundaries()[0].point()).into_result().unwrap();
    let sets = SETS_IN_USE.take();
    assert!(!sets.is_empty() && sets.iter().all(|&set| set == "portable"), "{sets:?}");
}
