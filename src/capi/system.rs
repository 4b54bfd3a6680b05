//! `line_system`.

use super::context::{self, LineContext};
use super::entry::call;
use super::handle::{self, Getter, Handle, Opaque, integer, list};
use super::pointers;
use crate::error::bail;
use crate::{Status, System};
use std::ffi::c_char;

/// Differential equations, with their topology and boundaries if they have any. It is immutable,
/// and threads may share it.
pub struct LineSystem;

impl Opaque for LineSystem {
    type Value = System;
    const NAME: &str = "system";
    const PROPERTIES: &[(&str, Getter<System>)] = &[
        ("variables", |system| list(system.variables())),
        ("masters", |system| list(system.masters()?)),
        ("boundaries", |system| {
            list(
                system.boundaries().iter().map(|boundary| system.model().show(&boundary.point().0)),
            )
        }),
        ("loops", |system| integer(system.loops().unwrap_or(0))),
    ];
}

/// Loads a system: `name` is a folder, a file, or a family that is built into the library.
/// `context` may be NULL, for the default one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_system_load(
    name: *const c_char,
    context: *const LineContext,
    system: *mut *mut LineSystem,
) -> Status {
    handle::create(system, || {
        System::load_with(pointers::path(name, "name")?, &context::or_default(context)?)
    })
}

/// Writes the equations to `folder` in the original LINE's layout, deriving them first if the
/// system is only a topology.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_system_derive(
    system: *const LineSystem,
    folder: *const c_char,
) -> Status {
    call(|| handle::read(system)?.write_folder(pointers::path(folder, "folder")?))
}

/// Checks integrability, scaling and the boundaries' consistency; LINE_STATUS_INPUT if a check
/// fails. In both cases `report`, which may be NULL, gets what `line check` prints.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_system_check(
    system: *const LineSystem,
    report: *mut *const c_char,
) -> Status {
    call(|| {
        let report = pointers::optional(report, || pointers::output(report, "report"))?;
        let report = report.map(|report| report.write(c"".as_ptr()));
        let handle = Handle::at(system)?;
        let system = handle.read()?;
        // A cancelled or failed derivation keeps its own status.
        system.masters()?;
        let found = system.check();
        if let Some(report) = report {
            *report = handle.lend(&found.to_string());
        }
        if !found.passed() {
            bail!(Input, "the system fails a check:\n{found}");
        }
        Ok(())
    })
}

/// Gets "loops" (0 if the system does not state them), or the length of one of the lists of
/// line_system_get_text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_system_get_integer(
    system: *const LineSystem,
    name: *const c_char,
    value: *mut i64,
) -> Status {
    handle::get_integer(system, name, value)
}

/// Gets an item of a list: "variables", "masters" or "boundaries" (their points).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_system_get_text(
    system: *const LineSystem,
    name: *const c_char,
    index: usize,
    text: *mut *const c_char,
) -> Status {
    handle::get_text(system, name, index, text)
}

/// Frees a system.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_system_free(system: *mut LineSystem) -> Status {
    handle::free(system)
}
