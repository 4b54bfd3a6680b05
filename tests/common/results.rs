//! Results of the library, and their comparison.

use crate::common::Series;
use line::{Evaluation, Solver, Status};

pub fn at(solver: &mut Solver, point: &str) -> Evaluation {
    solver.evaluate(&solver.system().parse_point(point).unwrap())
}

#[track_caller]
pub fn ok(result: Evaluation) -> Evaluation {
    assert_eq!(result.status(), Status::Ok, "{:?}: {}", result.point(), result.message());
    result
}

#[track_caller]
pub fn assert_agree(a: &Evaluation, b: &Evaluation, digits: f64) {
    for (i, name) in a.integrals().iter().enumerate() {
        Series::of(a, i).assert_close(
            &Series::of(b, i),
            digits,
            format!("{name} at {:?}", a.point()),
        );
    }
}
