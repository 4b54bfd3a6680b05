//! Single points through the C ABI, as a generator asks for them.

use crate::common::text;
use crate::measure::timed;
use line::{Complex64, Solver};
use std::ffi::{CString, c_char, c_int, c_void};
use std::path::Path;
use std::ptr::null_mut;

type Handle = *mut c_void;

unsafe extern "C" {
    fn line_context_create(context: *mut Handle) -> c_int;
    fn line_context_set_option(context: Handle, name: *const c_char, value: *const c_char)
    -> c_int;
    fn line_system_load(name: *const c_char, context: Handle, system: *mut Handle) -> c_int;
    fn line_solver_create(system: Handle, solver: *mut Handle) -> c_int;
    fn line_solver_set_option(solver: Handle, name: *const c_char, value: *const c_char) -> c_int;
    fn line_solver_set_integrals(
        solver: Handle,
        names: *const *const c_char,
        count: usize,
    ) -> c_int;
    fn line_solver_get_integer(solver: Handle, name: *const c_char, value: *mut i64) -> c_int;
    fn line_anchors_load(system: Handle, path: *const c_char, anchors: *mut Handle) -> c_int;
    fn line_solver_set_anchors(solver: Handle, anchors: Handle) -> c_int;
    fn line_solver_evaluate_batch_complex(
        solver: Handle,
        points: *const Complex64,
        count: usize,
        variables: usize,
        values: *mut Complex64,
        errors: *mut f64,
        integrals: usize,
        orders: usize,
        statuses: *mut c_int,
    ) -> c_int;
}

/// A solver with anchors, at 8 digits through ε⁰.
#[derive(Clone, Copy)]
pub struct Host {
    solver: Handle,
    integrals: usize,
    orders: usize,
}

pub struct Timing {
    pub times: Vec<f64>,
    pub failures: usize,
    pub fallbacks: i64,
}

impl Host {
    /// From the paths of the cache, the system and the anchors. The solver `alike` has the same results.
    pub fn new(paths: [&Path; 3], wanted: &[&str], alike: &Solver) -> Host {
        let [cache, family, file] = paths.map(|path| CString::new(text(path)).unwrap());
        let names: Vec<_> = wanted.iter().map(|&name| CString::new(name).unwrap()).collect();
        let names: Vec<_> = names.iter().map(|name| name.as_ptr()).collect();
        let [mut context, mut system, mut solver, mut anchors] = [null_mut(); 4];
        // SAFETY: the strings end in zeros, and each handle is made before it is used.
        let statuses = unsafe {
            [
                line_context_create(&mut context),
                line_context_set_option(context, c"cache".as_ptr(), cache.as_ptr()),
                line_system_load(family.as_ptr(), context, &mut system),
                line_solver_create(system, &mut solver),
                line_solver_set_option(solver, c"digits".as_ptr(), c"8".as_ptr()),
                line_solver_set_integrals(solver, names.as_ptr(), names.len()),
                line_anchors_load(system, file.as_ptr(), &mut anchors),
                line_solver_set_anchors(solver, anchors),
            ]
        };
        assert_eq!(statuses, [0; 8]);
        let (integrals, orders) =
            (alike.integrals().unwrap().len(), (1 - alike.eps_min().unwrap()) as usize);
        Host { solver, integrals, orders }
    }

    fn fallbacks(&self) -> i64 {
        let mut count = 0;
        // SAFETY: the handle is alive, the name ends in a zero, and the pointer is to a local.
        let status =
            unsafe { line_solver_get_integer(self.solver, c"fallbacks".as_ptr(), &mut count) };
        assert_eq!(status, 0);
        count
    }

    pub fn time(&mut self, points: impl Iterator<Item = Vec<Complex64>>) -> Timing {
        let (Host { solver, integrals, orders }, before) = (*self, self.fallbacks());
        let (mut values, mut failures) = (vec![Complex64::ZERO; integrals * orders], 0);
        let time = |x: Vec<Complex64>| {
            let (from, to) = (x.as_ptr(), values.as_mut_ptr());
            // SAFETY: the arrays have the stated lengths, and the optional ones are null.
            let (status, seconds) = timed(|| unsafe {
                line_solver_evaluate_batch_complex(
                    solver,
                    from,
                    1,
                    x.len(),
                    to,
                    null_mut(),
                    integrals,
                    orders,
                    null_mut(),
                )
            });
            failures += usize::from(status != 0);
            seconds
        };
        let times = points.map(time).collect();
        Timing { times, failures, fallbacks: self.fallbacks() - before }
    }
}
