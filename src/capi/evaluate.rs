//! Doubles in, doubles out: the calls of a generator's inner loop.

use super::entry::{call, catching};
use super::handle;
use super::pointers::{self, extent, product};
use super::solver::{LineSolver, State};
use crate::error::bail;
use crate::{Complex64, Result, Status};

/// The host's arrays for `[count][integrals][orders]` coefficients.
pub(super) struct HostArrays<'a> {
    pub values: &'a mut [Complex64],
    pub errors: Option<&'a mut [f64]>,
    statuses: Option<&'a mut [Status]>,
}

impl HostArrays<'_> {
    /// Takes the arrays, and fills them as a failure leaves them.
    pub unsafe fn new(
        values: *mut f64,
        errors: *mut f64,
        statuses: *mut Status,
        shape: [usize; 3],
    ) -> Result<Self> {
        let (values, length) = (values.cast::<Complex64>(), product(&shape));
        pointers::check_apart(&[
            ("values", extent(values, length)),
            ("errors", extent(errors, length)),
            ("statuses", extent(statuses, shape[0])),
        ])?;
        // Each array that is sound gets its NaN, whatever is wrong with another.
        let mut refusal = Ok(());
        let values = pointers::array_mut(values, length, "values");
        let errors = pointers::optional(errors, || pointers::array_mut(errors, length, "errors"));
        let statuses =
            pointers::optional(statuses, || pointers::array_mut(statuses, shape[0], "statuses"));
        let mut outputs = HostArrays {
            statuses: statuses.map_err(|cause| refusal = Err(cause)).unwrap_or_default(),
            errors: errors.map_err(|cause| refusal = Err(cause)).unwrap_or_default(),
            values: values.map_err(|cause| refusal = Err(cause)).unwrap_or_default(),
        };
        outputs.blank(Status::Argument);
        refusal.map(|()| outputs)
    }

    pub fn blank(&mut self, status: Status) {
        self.values.fill(Complex64::new(f64::NAN, f64::NAN));
        self.errors.iter_mut().for_each(|errors| errors.fill(f64::NAN));
        self.statuses.iter_mut().for_each(|statuses| statuses.fill(status));
    }
}

/// The body of the four functions. `run` fills the outputs itself, for its failures too.
unsafe fn evaluate<T: Copy + Into<Complex64>>(
    solver: *mut LineSolver,
    (points, variables): (*const T, usize),
    (values, errors, statuses): (*mut f64, *mut f64, *mut Status),
    shape @ [count, _, orders]: [usize; 3],
    run: fn(&mut State, usize, &mut HostArrays) -> Result<()>,
) -> Status {
    call(|| {
        // The points are copied before any output is written, so they may share its memory.
        let state = handle::write(solver)
            .and_then(|mut state| state.take(points, count, variables).map(|()| state));
        let mut outputs = HostArrays::new(values, errors, statuses, shape)?;
        let tried = catching(|| {
            let mut state = state?;
            let needed = state.orders()?;
            if orders != needed {
                let (low, high) = (state.solver.eps_min()?, state.solver.eps_max());
                bail!(Argument, "the powers {low} to {high} are {needed} orders, not {orders}");
            }
            Ok(run(&mut state, count, &mut outputs))
        });
        tried.inspect_err(|cause| outputs.blank(cause.status()))?
    })
}

fn one(state: &mut State, _: usize, outputs: &mut HostArrays) -> Result<()> {
    state.solver.evaluate_into(&state.coordinates, outputs.values, outputs.errors.as_deref_mut())
}

fn many(state: &mut State, count: usize, outputs: &mut HostArrays) -> Result<()> {
    let (errors, statuses) = (outputs.errors.as_deref_mut(), outputs.statuses.as_deref_mut());
    state.solver.evaluate_batch(count, &state.coordinates, outputs.values, errors, statuses)
}

/// Evaluates at the real `point[variables]`: the variables that are not fixed, in the system's
/// order. The coefficient of eps^k in integral i goes to the complex
/// `values[i][k - eps_min]`, which must have exactly `integrals` rows of `orders` numbers. `errors`,
/// which may be NULL, gets the real absolute errors in the same layout.
///
/// A failure fills both with NaN, and leaves the solver as it was. Up to 12 digits, an ordinary
/// point allocates no memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_solver_evaluate(
    solver: *mut LineSolver,
    point: *const f64,
    variables: usize,
    values: *mut f64,
    errors: *mut f64,
    integrals: usize,
    orders: usize,
) -> Status {
    let outputs = (values, errors, std::ptr::null_mut());
    evaluate(solver, (point, variables), outputs, [1, integrals, orders], one)
}

/// The same at a complex point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_solver_evaluate_complex(
    solver: *mut LineSolver,
    point: *const f64,
    variables: usize,
    values: *mut f64,
    errors: *mut f64,
    integrals: usize,
    orders: usize,
) -> Status {
    let (point, outputs) = (point.cast::<Complex64>(), (values, errors, std::ptr::null_mut()));
    evaluate(solver, (point, variables), outputs, [1, integrals, orders], one)
}

/// Evaluates at the real `points[count][variables]` into `values[count][integrals][orders]`, on the
/// threads of the option "threads"; the results do not depend on their number. Every point is
/// tried, and has its status in `statuses[count]`, which may be NULL. The status returned is that
/// of the first point that failed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_solver_evaluate_batch(
    solver: *mut LineSolver,
    points: *const f64,
    count: usize,
    variables: usize,
    values: *mut f64,
    errors: *mut f64,
    integrals: usize,
    orders: usize,
    statuses: *mut Status,
) -> Status {
    let outputs = (values, errors, statuses);
    evaluate(solver, (points, variables), outputs, [count, integrals, orders], many)
}

/// The same at complex points.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_solver_evaluate_batch_complex(
    solver: *mut LineSolver,
    points: *const f64,
    count: usize,
    variables: usize,
    values: *mut f64,
    errors: *mut f64,
    integrals: usize,
    orders: usize,
    statuses: *mut Status,
) -> Status {
    let (points, outputs) = (points.cast::<Complex64>(), (values, errors, statuses));
    evaluate(solver, (points, variables), outputs, [count, integrals, orders], many)
}
