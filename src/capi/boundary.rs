//! `line_boundary`.

use super::entry::call;
use super::handle::{self, Opaque};
use super::pointers::{self, product};
use super::result::LineResult;
use super::system::LineSystem;
use crate::error::bail;
use crate::{Boundary, Complex64, Point, Result, Status, System};
use std::ffi::{c_char, c_int};

/// Conditions that fix one solution of a system's equations. It is immutable, and threads may
/// share it.
pub struct LineBoundary;

impl Opaque for LineBoundary {
    type Value = (System, Boundary);
    const NAME: &str = "boundary";
}

/// As `eps_max`: closed forms that are exact in eps.
pub const LINE_ALL_ORDERS: c_int = 2147483647;

/// The body of a constructor whose conditions hold at the point `at`.
unsafe fn create(
    system: *const LineSystem,
    at: *const c_char,
    boundary: *mut *mut LineBoundary,
    make: impl FnOnce(&System, &Point) -> Result<Boundary>,
) -> Status {
    handle::create(boundary, || {
        let system = handle::read(system)?.clone();
        let boundary = make(&system, &system.parse_point(pointers::text(at, "at")?)?)?;
        Ok((system, boundary))
    })
}

/// The length of an array with a row for each master.
fn length(system: &System, masters: usize, columns: usize) -> Result<usize> {
    let size = system.masters()?.len();
    if masters != size {
        bail!(Argument, "the system has {size} masters, but values are given for {masters}");
    }
    Ok(product(&[masters, columns]))
}

/// A boundary from Laurent coefficients: complex `values[masters][orders]` from the power `eps_min`
/// upward, and their absolute `errors` in the same layout. If `errors` is NULL, the values are
/// taken to be right to their rounding.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_boundary_from_laurent(
    system: *const LineSystem,
    at: *const c_char,
    eps_min: c_int,
    values: *const f64,
    errors: *const f64,
    masters: usize,
    orders: usize,
    boundary: *mut *mut LineBoundary,
) -> Status {
    create(system, at, boundary, |system, at| {
        let length = length(system, masters, orders)?;
        let values = pointers::array(values.cast::<Complex64>(), length, "values")?;
        let errors = pointers::optional(errors, || pointers::array(errors, length, "errors"))?;
        Boundary::from_laurent(system, at, eps_min, values, errors)
    })
}

/// The same with one string of any precision for each value: "1.5", "1.5-2*I" or "(1.5 -2)".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_boundary_from_laurent_text(
    system: *const LineSystem,
    at: *const c_char,
    eps_min: c_int,
    values: *const *const c_char,
    errors: *const f64,
    masters: usize,
    orders: usize,
    boundary: *mut *mut LineBoundary,
) -> Status {
    create(system, at, boundary, |system, at| {
        let length = length(system, masters, orders)?;
        let values = pointers::texts(values, length, "values")?;
        let errors = pointers::optional(errors, || pointers::array(errors, length, "errors"))?;
        Boundary::from_laurent_text(system, at, eps_min, &values, errors)
    })
}

/// A boundary from complex `values[masters][samples]` at the real `eps[samples]`. No master has a
/// power of eps below `eps_min`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_boundary_from_samples(
    system: *const LineSystem,
    at: *const c_char,
    eps_min: c_int,
    eps: *const f64,
    values: *const f64,
    masters: usize,
    samples: usize,
    boundary: *mut *mut LineBoundary,
) -> Status {
    create(system, at, boundary, |system, at| {
        let length = length(system, masters, samples)?;
        let values = pointers::array(values.cast::<Complex64>(), length, "values")?;
        Boundary::from_samples(system, at, eps_min, pointers::array(eps, samples, "eps")?, values)
    })
}

/// The same with one string of any precision for each number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_boundary_from_samples_text(
    system: *const LineSystem,
    at: *const c_char,
    eps_min: c_int,
    eps: *const *const c_char,
    values: *const *const c_char,
    masters: usize,
    samples: usize,
    boundary: *mut *mut LineBoundary,
) -> Status {
    create(system, at, boundary, |system, at| {
        let values = pointers::texts(values, length(system, masters, samples)?, "values")?;
        let eps = pointers::texts(eps, samples, "eps")?;
        Boundary::from_samples_text(system, at, eps_min, &eps, &values)
    })
}

/// A boundary from one expression for each master, such as "-Gamma[eps - 1]". They hold through
/// the power `eps_max`, which may be LINE_ALL_ORDERS.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_boundary_from_closed_forms(
    system: *const LineSystem,
    at: *const c_char,
    forms: *const *const c_char,
    masters: usize,
    eps_max: c_int,
    boundary: *mut *mut LineBoundary,
) -> Status {
    create(system, at, boundary, |system, at| {
        let forms = pointers::texts(forms, length(system, masters, 1)?, "forms")?;
        let eps_max = (eps_max != LINE_ALL_ORDERS).then_some(eps_max);
        Boundary::from_closed_forms(system, at, &forms, eps_max)
    })
}

/// A boundary by expansion by regions, on the line `at + x (toward - at)`. Region k of `count`
/// lets master `masters[k]` begin with x to the power `exponents[k]`, such as "-1 - eps". Its
/// leading coefficient is the expression `coefficients[k]`; if that is NULL or empty, the
/// equations must fix it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_boundary_from_regions(
    system: *const LineSystem,
    at: *const c_char,
    toward: *const c_char,
    masters: *const usize,
    exponents: *const *const c_char,
    coefficients: *const *const c_char,
    count: usize,
    boundary: *mut *mut LineBoundary,
) -> Status {
    create(system, at, boundary, |system, at| {
        let toward = system.parse_point(pointers::text(toward, "toward")?)?;
        let masters = pointers::array(masters, count, "masters")?;
        let exponents = pointers::texts(exponents, count, "exponents")?;
        let mut regions = Vec::new();
        for (k, &given) in pointers::array(coefficients, count, "coefficients")?.iter().enumerate()
        {
            let given = pointers::optional(given, || pointers::text(given, "a coefficient"))?;
            regions.push((masters[k], exponents[k], given.filter(|text| !text.trim().is_empty())));
        }
        Boundary::from_regions(system, at, &toward, &regions)
    })
}

/// A result as the next boundary, with its errors and its highest power. It must hold all masters.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_boundary_from_result(
    result: *const LineResult,
    boundary: *mut *mut LineBoundary,
) -> Status {
    handle::create(boundary, || {
        let result = handle::read(result)?;
        Ok((result.system.clone(), result.evaluation.to_boundary()?))
    })
}

/// Writes a boundary to a file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_boundary_save(
    boundary: *const LineBoundary,
    path: *const c_char,
) -> Status {
    call(|| {
        let (system, boundary) = &*handle::read(boundary)?;
        boundary.save(system, pointers::path(path, "path")?)
    })
}

/// Reads a boundary that was saved for this system.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_boundary_load(
    system: *const LineSystem,
    path: *const c_char,
    boundary: *mut *mut LineBoundary,
) -> Status {
    handle::create(boundary, || {
        let system = handle::read(system)?;
        Ok((system.clone(), Boundary::load(&system, pointers::path(path, "path")?)?))
    })
}

/// Frees a boundary.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_boundary_free(boundary: *mut LineBoundary) -> Status {
    handle::free(boundary)
}
