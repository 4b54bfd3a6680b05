//! Integrals in other dimensions, with cuts and with linear propagators, and scripts of AMFlow.

#[path = "../common/mod.rs"]
mod common;
#[path = "../common/results.rs"]
mod results;

mod closed_forms;
mod deformation;
mod identities;
mod orientation;
mod refusals;
mod routes;
mod scripts;

use common::{Series, number};
use line::{Context, Evaluation, Solver, System, SystemBuilder};
use rug::float::Constant;
use rug::{Complex, Float};

const ONE_LEG: &str = "external-momenta: [p]\nsquared-momenta: [[p, s]]\n";

/// The text of a topology, of which `rest` has the legs, the cuts and the dimension.
fn topology(loops: &str, variables: &str, lines: &str, rest: &str) -> String {
    format!(
        "loop-momenta: [{loops}]\nkinematic-invariants: [{variables}]\npropagators: [{lines}]\n{rest}\n"
    )
}

fn system(topology: &str) -> System {
    let mut builder = SystemBuilder::new(&[""; 0]).unwrap();
    builder.topology(topology).unwrap();
    builder.build(&Context::default()).unwrap()
}

fn name(indices: &[i32]) -> String {
    format!("MI{indices:?}")
}

fn solver(topology: &str, integrals: &[impl AsRef<str>], options: &[(&str, &str)]) -> Solver {
    let mut solver = Solver::new(&system(topology));
    solver.set_integrals(integrals).and(solver.set_option("points", "1")).unwrap();
    options.iter().for_each(|(name, value)| solver.set_option(name, value).unwrap());
    solver
}

/// Some integrals at one point, which must succeed.
#[track_caller]
fn evaluate(
    topology: &str,
    integrals: &[impl AsRef<str>],
    point: &str,
    options: &[(&str, &str)],
) -> Evaluation {
    let result = results::at(&mut solver(topology, integrals, options), point);
    assert!(result.message().is_empty(), "{topology}at {point}: {}", result.message());
    result
}

fn float(x: impl ToString) -> Float {
    Float::with_val(200, number(&x.to_string()))
}

fn pi() -> Float {
    Float::with_val(200, Constant::Pi)
}

/// A series with the power 0 alone.
fn finite(value: impl Into<Complex>) -> Series {
    Series([(0, value.into())].into())
}
