//! Families whose Feynman tube is empty, where a path can end on a wrong sheet.
//!
//! Each test names its boundary, so that no flow can take over from a path that is refused.

use crate::common::Series;
use crate::routes::{Route, system};
use line::{Context, Evaluation, Solver, Status};

/// A triangle in these variables. Its first leg is between the first two lines, and so on.
fn triangle(variables: &str, [a, b, c]: [&str; 3], [p1, p2, p3]: [&str; 3]) -> String {
    format!(
        "loop-momenta: [k]\nexternal-momenta: [p1, p2]\nkinematic-invariants: [{variables}]\n\
         propagators: [[k, {a}], [k+p1, {b}], [k+p1+p2, {c}]]\n\
         squared-momenta: [[p1, {p1}], [p2, {p2}], [p1+p2, {p3}]]"
    )
}

/// An integral through ε⁰ at `target`: by transport from a flow at `start`, and by a flow there.
fn both_routes(topology: &str, integral: &str, start: &str, target: &str) -> [Evaluation; 2] {
    let system = system(topology, &Context::default()).unwrap();
    let solver = |route: Route, digits, eps_max, integrals: &[String]| {
        let mut solver = Solver::new(&system);
        solver.set_option("start", route.start()).unwrap();
        solver.set_digits(digits).and(solver.set_eps_max(eps_max)).unwrap();
        solver.set_integrals(integrals).unwrap();
        solver
    };
    let [start, target] = [start, target].map(|at| system.parse_point(at).unwrap());
    let masters = solver(Route::Flow, 24, 4, system.masters().unwrap()).evaluate(&start);
    let mut transport = solver(Route::Transport, 10, 0, &[integral.into()]);
    transport.set_boundary(&masters.to_boundary().unwrap()).unwrap();
    [transport.evaluate(&target), solver(Route::Flow, 12, 0, &[integral.into()]).evaluate(&target)]
}

#[track_caller]
fn assert_reached(topology: &str, integral: &str, start: &str, target: &str) {
    let [transported, flowed] = both_routes(topology, integral, start, target);
    assert_eq!(transported.status(), Status::Ok, "{target}: {}", transported.message());
    Series::of(&transported, 0).assert_close(&Series::of(&flowed, 0), 9.0, target);
}

#[track_caller]
fn assert_right_or_refused(topology: &str, integral: &str, start: &str, target: &str) {
    let [transported, flowed] = both_routes(topology, integral, start, target);
    if transported.status() != Status::Branch {
        Series::of(&transported, 0).assert_close(&Series::of(&flowed, 0), 9.0, target);
    }
}

/// The cut through the masses `a` and `b` has the invariant `b`, and so its Källén function is
/// `a (a − 4b)`. That says nothing about the side of `a = 0`.
#[test]
fn a_product_with_pseudo_thresholds_names_no_side_at_their_zeros() {
    let topology = triangle("a, b", ["0", "a", "b"], ["9*a", "b", "b"]);
    assert_right_or_refused(&topology, "MI[1,1,1]", "a=-1,b=2", "a=11/7,b=16/7");
    assert_reached(&topology, "MI[1,1,1]", "a=1,b=2", "a=11,b=1");
}

/// The triangle is `C/a`, and `C` changes into its conjugate with the sign of `a`. Both ways round
/// `a = 0` agree at ε⁰, and both are wrong.
#[test]
fn no_path_crosses_a_zero_that_carries_both_signs_of_i0() {
    let topology = triangle("a", ["a", "a", "a"], ["0", "0", "9*a"]);
    assert_right_or_refused(&topology, "MI[1,1,1]", "a=-1", "a=2");
    assert_reached(&topology, "MI[1,1,1]", "a=1", "a=2");
}

/// The thresholds of two legs meet at `x = 0`, where one opens as the other closes.
#[test]
fn no_path_crosses_two_thresholds_in_opposite_senses() {
    let topology = triangle("x", ["0", "1", "0"], ["1+x", "1-x", "-3"]);
    assert_right_or_refused(&topology, "MI[1,1,1]", "x=-1/2", "x=1/3");
}

/// No direction of `x` gives all legs +i0. The triangle's own Landau singularity is at `x = 5`.
#[test]
fn numbers_in_the_topology_do_not_hide_the_side_of_an_anomalous_threshold() {
    let topology = triangle("x", ["1", "1", "1"], ["x", "x", "5-2*x"]);
    for (start, target) in [("x=7/4", "x=7"), ("x=7/4", "x=-6"), ("x=-6", "x=7"), ("x=9", "x=3")] {
        assert_reached(&topology, "MI[1,1,1]", start, target);
    }
}

/// A box in the t and u channels, with `s + t + u` a number.
#[test]
fn crossed_channels_keep_their_sides_when_the_masses_are_numbers() {
    let topology = "loop-momenta: [k]\nexternal-momenta: [p1, p2, p3]\n\
        kinematic-invariants: [t]\n\
        propagators: [[k, 1], [k+p1, 1], [k+p1+p3, 1], [k+p1+p2+p3, 1]]\n\
        squared-momenta: [[p1, 0], [p2, 0], [p3, 0], [p1+p2+p3, 1], [p1+p2, 3], [p2+p3, t]]";
    for (start, target) in [("t=-1/2", "t=11"), ("t=-1/2", "t=-13"), ("t=11", "t=-13")] {
        assert_reached(topology, "MI[1,1,1,1]", start, target);
    }
}
