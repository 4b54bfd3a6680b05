//! `line_solver`: its making and its settings.

use super::anchors::LineAnchors;
use super::boundary::LineBoundary;
use super::entry::call;
use super::handle::{self, Getter, Opaque, integer, list};
use super::pointers::{self, product};
use super::system::LineSystem;
use crate::error::bail;
use crate::{Complex64, Result, Solver, Status};
use std::ffi::c_char;

/// Options, a boundary and workspace for evaluating one system. One thread uses it at a time: a
/// call that finds it in use fails with LINE_STATUS_ARGUMENT. A result depends on the settings and
/// the point alone, never on earlier calls.
pub struct LineSolver;

pub(super) struct State {
    pub solver: Solver,
    /// The number of variables that are not fixed.
    free: usize,
    /// The points of the current call.
    pub coordinates: Vec<Complex64>,
}

impl Opaque for LineSolver {
    type Value = State;
    const NAME: &str = "solver";
    const PROPERTIES: &[(&str, Getter<State>)] = &[
        ("variables", |state| list(state.solver.free_variables())),
        ("integrals", |state| list(state.solver.integrals()?)),
        ("instruction_set", |state| list([state.solver.instruction_set()])),
        ("explanation", |state| list([state.solver.explanation()])),
        ("digits", |state| integer(state.solver.digits())),
        ("eps_min", |state| integer(state.solver.eps_min()?)),
        ("eps_max", |state| integer(state.solver.eps_max())),
        ("orders", |state| integer(state.orders()?)),
        ("points", |state| integer(state.solver.counters().points)),
        ("steps", |state| integer(state.solver.counters().steps)),
        ("climbs", |state| integer(state.solver.counters().climbs)),
        ("failures", |state| integer(state.solver.counters().failures)),
        ("flows", |state| integer(state.solver.counters().flows)),
        ("fallbacks", |state| integer(state.solver.counters().fallbacks)),
    ];

    fn recover(state: &mut State) {
        // A clone has the settings, and a new workspace.
        *state = State::new(state.solver.clone());
    }
}

impl State {
    fn new(solver: Solver) -> Self {
        State { free: solver.free_variables().len(), solver, coordinates: Vec::new() }
    }

    /// The number of powers of ε in a result.
    pub fn orders(&self) -> Result<usize> {
        let (low, high) = (self.solver.eps_min()?, self.solver.eps_max());
        if high < low {
            bail!(Argument, "eps_max is {high}, but no integral begins before the power {low}");
        }
        Ok((high - low + 1) as usize)
    }

    /// Takes the host's `points[count][variables]`, real or complex.
    pub unsafe fn take<T: Copy + Into<Complex64>>(
        &mut self,
        points: *const T,
        count: usize,
        variables: usize,
    ) -> Result<()> {
        if variables != self.free {
            let names = self.solver.free_variables().join(", ");
            bail!(Argument, "a point has {variables} coordinates, but the solver needs {names}");
        }
        let points = pointers::array(points, product(&[count, variables]), "point")?;
        self.coordinates.clear();
        if self.coordinates.try_reserve(points.len()).is_err() {
            bail!(Limit, "there is no memory for {count} points");
        }
        self.coordinates.extend(points.iter().map(|&x| x.into()));
        Ok(())
    }
}

/// A solver for all masters, with 16 digits through the power 0 of eps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_solver_create(
    system: *const LineSystem,
    solver: *mut *mut LineSolver,
) -> Status {
    handle::create(solver, || Ok(State::new(Solver::new(&*handle::read(system)?))))
}

/// A solver with the same settings and its own counters, for another thread. The two share what is
/// compiled. Several threads may clone one solver at once.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_solver_clone(
    solver: *const LineSolver,
    copy: *mut *mut LineSolver,
) -> Status {
    handle::create(copy, || Ok(State::new(handle::read(solver)?.solver.clone())))
}

/// Sets an option:
///   "digits"            each error is at most 10^-digits of its coefficient's scale
///   "eps_max"           the highest power of eps
///   "eps"               a number such as "1/1000": each integral then has its value there, in
///                       the place of the only power, 0; "none" restores the coefficients
///   "threads"           for batches and line_solver_prepare; "0" for one on each core
///   "anchor_megabytes"  the most that line_solver_prepare may store
///   "tables"            "yes" lets line_solver_prepare make tables too
///   "table_megabytes"   the most that those may take
///   "crossing"          "detour" or "expansion"
///   "start"             "auto", "flow" or "transport"
///   "points"            about how many points will be asked for, which decides the route
///   "method"            "auto", "taylor" or "collocation"
///   "instruction_set"   "auto", "avx512", "avx2", "neon" or "portable"
///   "explain"           "yes" keeps the last point's route as the solver's text "explanation"
///   "verify"            "yes" computes each point again by an independent route; a difference
///                       beyond the promise gives LINE_STATUS_DISAGREEMENT
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_solver_set_option(
    solver: *mut LineSolver,
    name: *const c_char,
    value: *const c_char,
) -> Status {
    call(|| {
        let (name, value) = (pointers::text(name, "name")?, pointers::text(value, "value")?);
        handle::write(solver)?.solver.set_option(name, value)
    })
}

/// Asks for these integrals alone: masters or, with a topology, any integral of the family, such
/// as "MI[2,1,1,-1,0]". A `count` of 0 restores the default.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_solver_set_integrals(
    solver: *mut LineSolver,
    integrals: *const *const c_char,
    count: usize,
) -> Status {
    call(|| {
        let integrals = pointers::texts(integrals, count, "integrals")?;
        handle::write(solver)?.solver.set_integrals(&integrals)
    })
}

/// Fixes a variable, such as a squared mass. Points given as doubles then leave it out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_solver_fix(
    solver: *mut LineSolver,
    variable: *const c_char,
    real: f64,
    imaginary: f64,
) -> Status {
    call(|| {
        let mut state = handle::write(solver)?;
        state.solver.fix(pointers::text(variable, "variable")?, Complex64::new(real, imaginary))?;
        state.free = state.solver.free_variables().len();
        Ok(())
    })
}

/// Starts from this boundary and no other. Any anchors are dropped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_solver_set_boundary(
    solver: *mut LineSolver,
    boundary: *const LineBoundary,
) -> Status {
    call(|| handle::write(solver)?.solver.set_boundary(&handle::read(boundary)?.1))
}

/// Starts from the system's own boundary at this point and no other. Any anchors are dropped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_solver_start_from(
    solver: *mut LineSolver,
    point: *const c_char,
) -> Status {
    call(|| {
        let solver = &mut handle::write(solver)?.solver;
        let point = solver.system().parse_point(pointers::text(point, "point")?)?;
        solver.start_from(&point)
    })
}

/// Starts each evaluation from the anchor that is cheapest to come from.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_solver_set_anchors(
    solver: *mut LineSolver,
    anchors: *const LineAnchors,
) -> Status {
    call(|| handle::write(solver)?.solver.set_anchors(&*handle::read(anchors)?))
}

/// Gets "digits", "eps_min", "eps_max", "orders" (the number of powers), one of the counters
/// "points", "steps", "climbs", "failures", "flows" and "fallbacks", or the length of a list of
/// line_solver_get_text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_solver_get_integer(
    solver: *const LineSolver,
    name: *const c_char,
    value: *mut i64,
) -> Status {
    handle::get_integer(solver, name, value)
}

/// Gets an item of a list: "variables" (those not fixed), "integrals", "instruction_set" (one) or
/// "explanation" (one).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_solver_get_text(
    solver: *const LineSolver,
    name: *const c_char,
    index: usize,
    text: *mut *const c_char,
) -> Status {
    handle::get_text(solver, name, index, text)
}

/// Frees a solver.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_solver_free(solver: *mut LineSolver) -> Status {
    handle::free(solver)
}
