//! `line_builder`.

use super::context::{self, LineContext, whole_number};
use super::entry::call;
use super::handle::{self, Opaque};
use super::pointers;
use super::system::LineSystem;
use crate::error::bail;
use crate::{Status, SystemBuilder, spelling};
use std::ffi::c_char;

/// A system in the making, from strings.
pub struct LineBuilder;

impl Opaque for LineBuilder {
    type Value = SystemBuilder;
    const NAME: &str = "builder";
}

/// Begins a system in these kinematic variables. With none, they are those of its topology.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_builder_create(
    variables: *const *const c_char,
    count: usize,
    builder: *mut *mut LineBuilder,
) -> Status {
    handle::create(builder, || SystemBuilder::new(&pointers::texts(variables, count, "variables")?))
}

/// Sets one part of the system:
///   "regulator"     its name in the matrices; "d" means the dimension
///   "dimension"     the d0 in d = d0 - 2 eps, such as "3" or "7/3"; the default is 4
///   "loops"         the number of loops
///   "size"          the number of masters, for a system given entry by entry
///   "topology"      the text of a topology.txt; without matrices, they are derived from it
///   "dlog"          the matrix A of dI = eps d(A) I
///   "definitions"   Mathematica rules for letters and roots
///   "prescription"  a polynomial that carries +i0; each call adds one
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_builder_set_option(
    builder: *mut LineBuilder,
    name: *const c_char,
    value: *const c_char,
) -> Status {
    const NAMES: [&str; 8] = [
        "regulator",
        "dimension",
        "loops",
        "size",
        "topology",
        "dlog",
        "definitions",
        "prescription",
    ];
    call(|| {
        let mut builder = handle::write(builder)?;
        let (name, value) = (pointers::text(name, "name")?, pointers::text(value, "value")?);
        match name {
            "regulator" => builder.regulator(value),
            "dimension" => builder.dimension(value),
            "loops" => builder.loops(whole_number(name, value, u32::MAX)?),
            "size" => builder.size(whole_number(name, value, u32::MAX)? as usize),
            "topology" => builder.topology(value),
            "dlog" => builder.dlog(value),
            "definitions" => builder.definitions(value),
            "prescription" => builder.prescription(value),
            _ => bail!(Argument, "{}", spelling::unknown("option", name, &NAMES)),
        }
    })
}

/// Names the masters. With a topology they are its integrals, such as "MI[1,0,1,0]".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_builder_set_masters(
    builder: *mut LineBuilder,
    masters: *const *const c_char,
    count: usize,
) -> Status {
    call(|| handle::write(builder)?.masters(&pointers::texts(masters, count, "masters")?))
}

/// Sets the matrix A of dI/d`variable` = A I: a Mathematica list, a SparseArray, or rows with tabs
/// between their entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_builder_set_matrix(
    builder: *mut LineBuilder,
    variable: *const c_char,
    matrix: *const c_char,
) -> Status {
    call(|| {
        let variable = pointers::text(variable, "variable")?;
        handle::write(builder)?.matrix(variable, pointers::text(matrix, "matrix")?)
    })
}

/// Sets one entry of that matrix. Entries that are never set are zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_builder_set_entry(
    builder: *mut LineBuilder,
    variable: *const c_char,
    row: usize,
    column: usize,
    entry: *const c_char,
) -> Status {
    call(|| {
        let variable = pointers::text(variable, "variable")?;
        handle::write(builder)?.entry(variable, row, column, pointers::text(entry, "entry")?)
    })
}

/// Makes the system. `context` may be NULL, for the default one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_builder_build(
    builder: *const LineBuilder,
    context: *const LineContext,
    system: *mut *mut LineSystem,
) -> Status {
    handle::create(system, || handle::read(builder)?.build(&context::or_default(context)?))
}

/// Frees a builder.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_builder_free(builder: *mut LineBuilder) -> Status {
    handle::free(builder)
}
