//! `line_anchors`.

use super::entry::call;
use super::handle::{self, Getter, Opaque, integer};
use super::pointers;
use super::solver::{LineSolver, State};
use super::system::LineSystem;
use crate::{Anchors, Complex64, Result, Status};
use std::ffi::c_char;

/// Precise solutions spread over a region of phase space, from which the paths to its points are
/// short. It is immutable, and threads may share it.
pub struct LineAnchors;

impl Opaque for LineAnchors {
    type Value = Anchors;
    const NAME: &str = "anchors";
    const PROPERTIES: &[(&str, Getter<Anchors>)] = &[
        ("count", |anchors| integer(anchors.len())),
        ("bytes", |anchors| integer(anchors.bytes())),
    ];
}

unsafe fn prepare<T: Copy + Into<Complex64>>(
    solver: *mut LineSolver,
    points: *const T,
    count: usize,
    variables: usize,
) -> Result<Anchors> {
    let mut state = handle::write(solver)?;
    state.take(points, count, variables)?;
    let State { solver, coordinates, .. } = &mut *state;
    // With every variable fixed, all points are the same one.
    let distinct = if variables == 0 { count.min(1) } else { count };
    let point = |k: usize| {
        let point = solver.point(&coordinates[k * variables..][..variables]);
        point.map_err(|cause| cause.within(format_args!("point {}", k + 1)))
    };
    let sample = (0..distinct).map(point).collect::<Result<Vec<_>>>()?;
    solver.prepare(&sample)
}

/// Makes anchors for the region of which the real `points[count][variables]` are a sample, and
/// for the solver's present settings. They take effect with line_solver_set_anchors. Points
/// outside the region stay right, only slower.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_solver_prepare(
    solver: *mut LineSolver,
    points: *const f64,
    count: usize,
    variables: usize,
    anchors: *mut *mut LineAnchors,
) -> Status {
    handle::create(anchors, || prepare(solver, points, count, variables))
}

/// The same for complex points.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_solver_prepare_complex(
    solver: *mut LineSolver,
    points: *const f64,
    count: usize,
    variables: usize,
    anchors: *mut *mut LineAnchors,
) -> Status {
    handle::create(anchors, || prepare(solver, points.cast::<Complex64>(), count, variables))
}

/// Writes anchors to a file, which no reader ever sees half written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_anchors_save(
    anchors: *const LineAnchors,
    path: *const c_char,
) -> Status {
    call(|| handle::read(anchors)?.save(pointers::path(path, "path")?))
}

/// Reads anchors that were saved for this system, or written by `line prepare`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_anchors_load(
    system: *const LineSystem,
    path: *const c_char,
    anchors: *mut *mut LineAnchors,
) -> Status {
    handle::create(anchors, || {
        Anchors::load(&*handle::read(system)?, pointers::path(path, "path")?)
    })
}

/// Gets "count" or "bytes".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_anchors_get_integer(
    anchors: *const LineAnchors,
    name: *const c_char,
    value: *mut i64,
) -> Status {
    handle::get_integer(anchors, name, value)
}

/// Frees anchors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_anchors_free(anchors: *mut LineAnchors) -> Status {
    handle::free(anchors)
}
