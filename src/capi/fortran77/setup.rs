//! Contexts, systems, boundaries, anchors, and a solver's settings.

use super::arguments::{count, create, pointer, scalar, string, subroutine, with_strings};
use crate::capi::entry::relay;
use crate::capi::{anchors::*, boundary::*, context::*, solver::*, system::*};
use std::ptr::null_mut;

#[unsafe(no_mangle)]
unsafe extern "C" fn line_context_create_(context: *mut i32, status: *mut i32) {
    subroutine(status, || create(context, |context| relay(line_context_create(context))))
}

/// The context 0 is the default one.
#[unsafe(no_mangle)]
unsafe extern "C" fn line_system_load_(
    name: *const u8,
    context: *const i32,
    system: *mut i32,
    status: *mut i32,
    length: usize,
) {
    let load = |system| {
        let context = if scalar(context)? == 0 { null_mut() } else { pointer(context)? };
        relay(line_system_load(string(name, length)?.as_ptr(), context, system))
    };
    subroutine(status, || create(system, load))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_boundary_from_laurent_(
    system: *const i32,
    at: *const u8,
    eps_min: *const i32,
    values: *const f64,
    errors: *const f64,
    orders: *const i32,
    masters: *const i32,
    boundary: *mut i32,
    status: *mut i32,
    length: usize,
) {
    let make = |made| {
        let (system, at, low) = (pointer(system)?, string(at, length)?, scalar(eps_min)?);
        let (at, rows, columns) = (at.as_ptr(), count(masters)?, count(orders)?);
        relay(line_boundary_from_laurent(system, at, low, values, errors, rows, columns, made))
    };
    subroutine(status, || create(boundary, make))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_boundary_from_closed_forms_(
    system: *const i32,
    at: *const u8,
    forms: *const u8,
    masters: *const i32,
    eps_max: *const i32,
    boundary: *mut i32,
    status: *mut i32,
    at_length: usize,
    form_length: usize,
) {
    let make = |made| {
        let (system, at) = (pointer(system)?, string(at, at_length)?);
        let (masters, eps_max) = (count(masters)?, scalar(eps_max)?);
        with_strings(forms, masters, form_length, |forms| {
            line_boundary_from_closed_forms(system, at.as_ptr(), forms, masters, eps_max, made)
        })
    };
    subroutine(status, || create(boundary, make))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_boundary_from_result_(
    result: *const i32,
    boundary: *mut i32,
    status: *mut i32,
) {
    let make = |made| relay(line_boundary_from_result(pointer(result)?, made));
    subroutine(status, || create(boundary, make))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_boundary_save_(
    boundary: *const i32,
    path: *const u8,
    status: *mut i32,
    length: usize,
) {
    let save = || relay(line_boundary_save(pointer(boundary)?, string(path, length)?.as_ptr()));
    subroutine(status, save)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_boundary_load_(
    system: *const i32,
    path: *const u8,
    boundary: *mut i32,
    status: *mut i32,
    length: usize,
) {
    let load =
        |made| relay(line_boundary_load(pointer(system)?, string(path, length)?.as_ptr(), made));
    subroutine(status, || create(boundary, load))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_anchors_save_(
    anchors: *const i32,
    path: *const u8,
    status: *mut i32,
    length: usize,
) {
    let save = || relay(line_anchors_save(pointer(anchors)?, string(path, length)?.as_ptr()));
    subroutine(status, save)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_anchors_load_(
    system: *const i32,
    path: *const u8,
    anchors: *mut i32,
    status: *mut i32,
    length: usize,
) {
    let load =
        |made| relay(line_anchors_load(pointer(system)?, string(path, length)?.as_ptr(), made));
    subroutine(status, || create(anchors, load))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_solver_create_(system: *const i32, solver: *mut i32, status: *mut i32) {
    subroutine(status, || create(solver, |made| relay(line_solver_create(pointer(system)?, made))))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_solver_clone_(solver: *const i32, copy: *mut i32, status: *mut i32) {
    subroutine(status, || create(copy, |made| relay(line_solver_clone(pointer(solver)?, made))))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_solver_set_integrals_(
    solver: *const i32,
    names: *const u8,
    integrals: *const i32,
    status: *mut i32,
    length: usize,
) {
    subroutine(status, || {
        let (solver, count) = (pointer(solver)?, count(integrals)?);
        with_strings(names, count, length, |names| line_solver_set_integrals(solver, names, count))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_solver_fix_(
    solver: *const i32,
    variable: *const u8,
    real: *const f64,
    imaginary: *const f64,
    status: *mut i32,
    length: usize,
) {
    subroutine(status, || {
        let (solver, variable) = (pointer(solver)?, string(variable, length)?);
        relay(line_solver_fix(solver, variable.as_ptr(), scalar(real)?, scalar(imaginary)?))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_solver_set_boundary_(
    solver: *const i32,
    boundary: *const i32,
    status: *mut i32,
) {
    subroutine(status, || relay(line_solver_set_boundary(pointer(solver)?, pointer(boundary)?)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_solver_start_from_(
    solver: *const i32,
    point: *const u8,
    status: *mut i32,
    length: usize,
) {
    let start = || relay(line_solver_start_from(pointer(solver)?, string(point, length)?.as_ptr()));
    subroutine(status, start)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_solver_prepare_(
    solver: *const i32,
    points: *const f64,
    variables: *const i32,
    sample: *const i32,
    anchors: *mut i32,
    status: *mut i32,
) {
    let make = |made| {
        let solver = pointer(solver)?;
        relay(line_solver_prepare(solver, points, count(sample)?, count(variables)?, made))
    };
    subroutine(status, || create(anchors, make))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_solver_set_anchors_(
    solver: *const i32,
    anchors: *const i32,
    status: *mut i32,
) {
    subroutine(status, || relay(line_solver_set_anchors(pointer(solver)?, pointer(anchors)?)))
}
