//! Evaluation. Extents come in the order of Fortran's declaration: `VALUES(ORDERS, INTEGRALS)`.

use super::arguments::{count, create, index, pointer, put, scalar, string, subroutine};
use crate::capi::entry::relay;
use crate::capi::evaluate::*;
use crate::capi::result::{line_result_get_decimal, line_solver_solve};
use crate::capi::solver::LineSolver;
use crate::{Result, Status};
use std::ptr::null_mut;

/// Runs `evaluate`. It gets NULL if the number is no handle, so that it still fills the outputs.
unsafe fn with_solver(
    solver: *const i32,
    evaluate: impl FnOnce(*mut LineSolver) -> Status,
) -> Result<()> {
    let solver = pointer(solver);
    let status = evaluate(solver.clone().unwrap_or(null_mut()));
    solver.and_then(|_| relay(status))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_solver_evaluate_(
    solver: *const i32,
    point: *const f64,
    variables: *const i32,
    values: *mut f64,
    errors: *mut f64,
    orders: *const i32,
    integrals: *const i32,
    status: *mut i32,
) {
    subroutine(status, || {
        let (n, rows, columns) = (count(variables)?, count(integrals)?, count(orders)?);
        with_solver(solver, |s| line_solver_evaluate(s, point, n, values, errors, rows, columns))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_solver_evaluate_complex_(
    solver: *const i32,
    point: *const f64,
    variables: *const i32,
    values: *mut f64,
    errors: *mut f64,
    orders: *const i32,
    integrals: *const i32,
    status: *mut i32,
) {
    subroutine(status, || {
        let (n, rows, columns) = (count(variables)?, count(integrals)?, count(orders)?);
        with_solver(solver, |solver| {
            line_solver_evaluate_complex(solver, point, n, values, errors, rows, columns)
        })
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_solver_evaluate_batch_(
    solver: *const i32,
    points: *const f64,
    variables: *const i32,
    batch: *const i32,
    values: *mut f64,
    errors: *mut f64,
    orders: *const i32,
    integrals: *const i32,
    statuses: *mut Status,
    status: *mut i32,
) {
    subroutine(status, || {
        let (m, n) = (count(batch)?, count(variables)?);
        let (rows, columns) = (count(integrals)?, count(orders)?);
        with_solver(solver, |s| {
            line_solver_evaluate_batch(s, points, m, n, values, errors, rows, columns, statuses)
        })
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_solver_solve_(
    solver: *const i32,
    point: *const u8,
    result: *mut i32,
    status: *mut i32,
    length: usize,
) {
    let solve =
        |made| relay(line_solver_solve(pointer(solver)?, string(point, length)?.as_ptr(), made));
    subroutine(status, || create(result, solve))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_result_get_decimal_(
    result: *const i32,
    integral: *const i32,
    power: *const i32,
    real: *mut u8,
    imaginary: *mut u8,
    error: *mut u8,
    status: *mut i32,
    real_length: usize,
    imaginary_length: usize,
    error_length: usize,
) {
    subroutine(status, || {
        let mut texts = [c"nan".as_ptr(); 3];
        let [re, im, bound] = &mut texts;
        let found = pointer(result).and_then(|result| {
            relay(line_result_get_decimal(result, index(integral)?, scalar(power)?, re, im, bound))
        });
        found
            .and(put(texts[0], real, real_length))
            .and(put(texts[1], imaginary, imaginary_length))
            .and(put(texts[2], error, error_length))
    })
}
