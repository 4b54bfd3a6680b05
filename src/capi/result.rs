//! `line_result`.

use super::entry::call;
use super::evaluate::HostArrays;
use super::handle::{self, Getter, Handle, Opaque, integer, list};
use super::pointers;
use super::solver::{LineSolver, State};
use crate::error::bail;
use crate::format::coefficients::{Printed, terms};
use crate::{Complex64, Error, Evaluation, Point, Result, Status, System};
use std::ffi::{c_char, c_int};

/// The integrals at one point to any precision, or why there are none. It is immutable, and
/// threads may share it.
pub struct LineResult;

pub(super) struct HostResult {
    pub system: System,
    pub evaluation: Evaluation,
    /// The digits that were asked for.
    digits: u32,
}

impl Opaque for LineResult {
    type Value = HostResult;
    const NAME: &str = "result";
    const PROPERTIES: &[(&str, Getter<HostResult>)] = &[
        ("integrals", |result| list(result.evaluation.integrals())),
        ("flipped_roots", |result| list(result.evaluation.flipped_roots())),
        ("message", |result| list([result.evaluation.message()])),
        ("status", |result| integer(result.evaluation.status() as i32)),
        ("digits", |result| integer(result.evaluation.digits().floor() as i32)),
        ("verified", |result| integer(result.evaluation.verified().map_or(-1, |d| d as i32))),
        ("eps_min", |result| integer(result.evaluation.eps_min())),
        ("eps_max", |result| integer(result.evaluation.eps_max())),
        ("orders", |result| integer(result.orders())),
    ];
}

impl HostResult {
    fn orders(&self) -> usize {
        usize::try_from(self.evaluation.eps_max() - self.evaluation.eps_min() + 1).unwrap_or(0)
    }

    fn failure(&self) -> Result<()> {
        match self.evaluation.status() {
            Status::Ok => Ok(()),
            status => Err(Error::new(status, self.evaluation.message())),
        }
    }

    /// Writes the integrals that have values.
    fn write(&self, outputs: &mut HostArrays) -> Result<()> {
        let (evaluation, orders) = (&self.evaluation, self.orders());
        for i in 0..evaluation.integrals().len() {
            if evaluation.coefficient(i, evaluation.eps_max()).is_some() {
                let row = i * orders..(i + 1) * orders;
                let errors = outputs.errors.as_mut().map(|errors| &mut errors[row.clone()]);
                evaluation.write_integral(
                    i,
                    evaluation.eps_min(),
                    &mut outputs.values[row],
                    errors,
                )?;
            }
        }
        Ok(())
    }
}

/// The body of the two ways to a result.
unsafe fn solve(
    solver: *mut LineSolver,
    result: *mut *mut LineResult,
    point: impl FnOnce(&mut State) -> Result<Point>,
) -> Status {
    call(|| {
        let mut status = Ok(());
        handle::give(result, || {
            let mut state = handle::write(solver)?;
            let point = point(&mut state)?;
            let (system, digits) = (state.solver.system().clone(), state.solver.digits());
            let outcome = HostResult { system, digits, evaluation: state.solver.evaluate(&point) };
            status = outcome.failure();
            Ok(outcome)
        })?;
        status
    })
}

/// Evaluates at an exact point that names every variable, such as "s=60,m12=8/3-2*I".
///
/// Once the point is understood there is a result, to be freed, whatever the status. After
/// LINE_STATUS_SINGULAR it holds the integrals that are finite, and after LINE_STATUS_PRECISION
/// what was reached, with its errors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_solver_solve(
    solver: *mut LineSolver,
    point: *const c_char,
    result: *mut *mut LineResult,
) -> Status {
    solve(solver, result, |state| {
        state.solver.system().parse_point(pointers::text(point, "point")?)
    })
}

/// The same at exactly the complex `point[variables]`: the variables that are not fixed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_solver_solve_complex(
    solver: *mut LineSolver,
    point: *const f64,
    variables: usize,
    result: *mut *mut LineResult,
) -> Status {
    solve(solver, result, |state| {
        state.take(point.cast::<Complex64>(), 1, variables)?;
        state.solver.point(&state.coordinates)
    })
}

/// Gets all coefficients as doubles, laid out as by line_solver_evaluate. An integral that has no
/// value gets NaN; that is no failure of this call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_result_get_values(
    result: *const LineResult,
    values: *mut f64,
    errors: *mut f64,
    integrals: usize,
    orders: usize,
) -> Status {
    call(|| {
        let shape = [1, integrals, orders];
        let mut outputs = HostArrays::new(values, errors, std::ptr::null_mut(), shape)?;
        let result = handle::read(result)?;
        let (rows, columns) = (result.evaluation.integrals().len(), result.orders());
        if (integrals, orders) != (rows, columns) {
            let given = format!("{integrals} of {orders}");
            bail!(Argument, "the result has {rows} integrals of {columns} orders, not {given}");
        }
        result.write(&mut outputs).inspect_err(|cause| outputs.blank(cause.status()))
    })
}

/// Gets the coefficient of eps^`power` in one integral as decimal strings, with two digits more
/// than were asked for. The error includes their rounding. Any of the three outputs may be NULL. If
/// the integral has no value, the status is the result's and the strings are "nan".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_result_get_decimal(
    result: *const LineResult,
    integral: usize,
    power: c_int,
    real: *mut *const c_char,
    imaginary: *mut *const c_char,
    error: *mut *const c_char,
) -> Status {
    call(|| {
        let outputs = [real, imaginary, error];
        let put = |output: *mut *const c_char, text| {
            let place = pointers::optional(output, || pointers::output(output, "an output"));
            place.map(|place| place.into_iter().for_each(|place| _ = place.write(text)))
        };
        outputs.into_iter().try_for_each(|output| put(output, c"nan".as_ptr()))?;
        let handle = Handle::at(result)?;
        let result = handle.read()?;
        let (count, high) = (result.evaluation.integrals().len(), result.evaluation.eps_max());
        let term = terms(&result.evaluation, integral, power..=power).filter(|_| power <= high);
        let Some(term) = term else {
            result.failure()?;
            bail!(Argument, "the result has only {count} integrals through the power {high}");
        };
        let printed = Printed::new(&term[0], result.digits + 2);
        let texts = [printed.re, printed.im, printed.error];
        outputs
            .into_iter()
            .zip(texts)
            .try_for_each(|(output, text)| put(output, handle.lend(&text)))
    })
}

/// Gets "status", "digits" (those reached, rounded down), "verified" (those to which a second route
/// agrees, or -1 without the option "verify"), "eps_min", "eps_max", "orders", or the length
/// of a list of line_result_get_text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_result_get_integer(
    result: *const LineResult,
    name: *const c_char,
    value: *mut i64,
) -> Status {
    handle::get_integer(result, name, value)
}

/// Gets an item of a list: "integrals", "message" (one), or "flipped_roots", the radicands whose
/// square roots ended on the other branch than the principal one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_result_get_text(
    result: *const LineResult,
    name: *const c_char,
    index: usize,
    text: *mut *const c_char,
) -> Status {
    handle::get_text(result, name, index, text)
}

/// Frees a result.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_result_free(result: *mut LineResult) -> Status {
    handle::free(result)
}
