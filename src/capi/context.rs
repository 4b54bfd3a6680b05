//! `line_context`.

use super::entry::{c_string, call};
use super::handle::{self, Opaque};
use super::pointers;
use crate::environment;
use crate::error::{bail, error};
use crate::{Context, Result, Status, limits, spelling};
use std::ffi::{c_char, c_int, c_void};
use std::sync::{Mutex, PoisonError};

/// What a host grants to reductions and flows: threads, memory, a cache folder, an ear for
/// progress. A system keeps a copy, since it derives what it needs when that is first asked for.
pub struct LineContext;

impl Opaque for LineContext {
    type Value = Context;
    const NAME: &str = "context";
}

/// Hears that `done` of `total` parts of a stage are finished; `total` is 0 when unknown. Any
/// return value but 0 cancels the work. Calls may come from any thread, but one at a time. It must
/// return, and must not use the system that is at work.
pub type LineProgress = Option<
    unsafe extern "C" fn(data: *mut c_void, stage: *const c_char, done: u64, total: u64) -> c_int,
>;

/// The context behind an argument that may be NULL.
pub(super) unsafe fn or_default(context: *const LineContext) -> Result<Context> {
    Ok(pointers::optional(context, || Ok(handle::read(context)?.clone()))?.unwrap_or_default())
}

/// The default context: the calling thread alone, 8 GiB, and no file written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_context_create(context: *mut *mut LineContext) -> Status {
    handle::create(context, || Ok(Context::default()))
}

/// Sets an option:
///   "threads"           how many may be started; "0" for one on each core
///   "memory_megabytes"  past this, a reduction stops with LINE_STATUS_LIMIT
///   "cache"             a folder for derived work, which concurrent jobs may share
///   "cache_megabytes"   past this, the entries that were unused for longest are removed
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_context_set_option(
    context: *mut LineContext,
    name: *const c_char,
    value: *const c_char,
) -> Status {
    const NAMES: [&str; 4] = ["threads", "memory_megabytes", "cache", "cache_megabytes"];
    call(|| {
        let (mut context, name) = (handle::write(context)?, pointers::text(name, "name")?);
        let number = |most| whole_number(name, pointers::text(value, "value")?, most);
        *context = match name {
            "threads" => context.clone().threads(number(limits::THREADS)? as usize),
            "memory_megabytes" => context.clone().memory_limit(u64::from(number(u32::MAX)?) << 20),
            "cache" => context.clone().cache(pointers::path(value, "value")?),
            "cache_megabytes" => context.clone().cache_limit(u64::from(number(u32::MAX)?) << 20),
            _ => bail!(Argument, "{}", spelling::unknown("option", name, &NAMES)),
        };
        Ok(())
    })
}

/// The value of an option that counts something.
pub(super) fn whole_number(name: &str, value: &str, most: u32) -> Result<u32> {
    let number = value.trim().parse().ok().filter(|&n| n <= most);
    number.ok_or_else(|| error!(Argument, "option {name}: `{value}` is not between 0 and {most}"))
}

/// Has `report` called with `data` as work proceeds; NULL for no reports. Both must stay valid as
/// long as a system made with this context, or anything made from that system, is in use.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_context_set_progress(
    context: *mut LineContext,
    report: LineProgress,
    data: *mut c_void,
) -> Status {
    call(|| {
        let mut context = handle::write(context)?;
        let data = Mutex::new(data.expose_provenance());
        *context = context.clone().progress(move |stage, done, total| {
            let Some(report) = report else { return true };
            let data = data.lock().unwrap_or_else(PoisonError::into_inner);
            let (stage, data) = (c_string(stage), std::ptr::with_exposed_provenance_mut(*data));
            // Whatever modes the host's code sets end with it.
            environment::by_default(|| report(data, stage.as_ptr(), done, total)) == 0
        });
        Ok(())
    })
}

/// Frees a context.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_context_free(context: *mut LineContext) -> Status {
    handle::free(context)
}
