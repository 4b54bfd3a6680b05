//! The entry points for Fortran 77: the C functions with integers for handles and the status last.
//!
//! A name ends in an underscore, and the lengths of strings follow the other arguments as `size_t`:
//! the convention of gfortran, ifx, flang and nvfortran. `docs/fortran.md` lists the subroutines.

mod arguments;
mod evaluate;
mod setup;

use super::context::{LineContext, line_context_set_option};
use super::entry::relay;
use super::handle::Opaque;
use super::library::{line_error_message, line_version};
use super::pointers;
use super::solver::line_solver_set_option;
use crate::error::error;
use arguments::{index, object, pointer, put, put_cut, scalar, string, subroutine};

#[unsafe(no_mangle)]
unsafe extern "C" fn line_version_(text: *mut u8, length: usize) {
    let _ = put_cut(line_version(), text, length);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_error_message_(text: *mut u8, length: usize) {
    let _ = put_cut(line_error_message(), text, length);
}

/// For a context or a solver.
#[unsafe(no_mangle)]
unsafe extern "C" fn line_set_option_(
    handle: *const i32,
    name: *const u8,
    value: *const u8,
    status: *mut i32,
    name_length: usize,
    value_length: usize,
) {
    subroutine(status, || {
        let (name, value) = (string(name, name_length)?, string(value, value_length)?);
        relay(if object(handle)?.kind == LineContext::NAME {
            line_context_set_option(pointer(handle)?, name.as_ptr(), value.as_ptr())
        } else {
            line_solver_set_option(pointer(handle)?, name.as_ptr(), value.as_ptr())
        })
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_get_integer_(
    handle: *const i32,
    name: *const u8,
    value: *mut i32,
    status: *mut i32,
    name_length: usize,
) {
    subroutine(status, || {
        let value = pointers::output(value, "value")?.write(0);
        let (object, name, mut wide) = (object(handle)?, string(name, name_length)?, 0);
        relay((object.get_integer)(object.address, name.as_ptr(), &mut wide))?;
        *value = wide.try_into().map_err(|_| error!(Limit, "{wide} does not fit an INTEGER"))?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn line_get_text_(
    handle: *const i32,
    name: *const u8,
    item: *const i32,
    text: *mut u8,
    status: *mut i32,
    name_length: usize,
    text_length: usize,
) {
    subroutine(status, || {
        let (name, mut found) = (string(name, name_length)?, c"".as_ptr());
        put(found, text, text_length)?;
        let object = object(handle)?;
        relay((object.get_text)(object.address, name.as_ptr(), index(item)?, &mut found))?;
        put(found, text, text_length)
    })
}

/// Frees a handle of any kind, and sets it to 0.
#[unsafe(no_mangle)]
unsafe extern "C" fn line_free_(handle: *mut i32, status: *mut i32) {
    subroutine(status, || {
        arguments::free(scalar(handle)?)?;
        pointers::output(handle, "handle")?.write(0);
        Ok(())
    })
}
