//! What belongs to no handle: the version, statuses and messages.

use super::entry::{self, c_string, call};
use super::pointers;
use crate::error::error;
use crate::{Error, Status};
use std::ffi::{CString, c_char, c_int};
use std::sync::LazyLock;

/// Every status, at the place of its number.
const STATUSES: [Status; 14] = {
    use Status::*;
    [
        Ok,
        Argument,
        Input,
        Io,
        Singular,
        Precision,
        Branch,
        Boundary,
        Order,
        Unsupported,
        Limit,
        Cancelled,
        Internal,
        Disagreement,
    ]
};

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn line_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// A status as one word, such as "singular"; "unknown" for any other number.
#[unsafe(no_mangle)]
pub extern "C" fn line_status_name(status: c_int) -> *const c_char {
    static NAMES: LazyLock<[CString; STATUSES.len()]> =
        LazyLock::new(|| STATUSES.map(|status| c_string(status.name())));
    NAMES.get(status as usize).map_or(c"unknown".as_ptr(), |name| name.as_ptr())
}

/// The message of the calling thread's last failure, or "". It is valid until that thread's next
/// failure; a call that succeeds leaves it as it is.
#[unsafe(no_mangle)]
pub extern "C" fn line_error_message() -> *const c_char {
    entry::message()
}

/// Records a failure as the library does, and returns its status. Wrappers in other languages
/// report their own failures with it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn line_error_set(status: c_int, message: *const c_char) -> Status {
    call(|| match STATUSES.get(status as usize) {
        None | Some(Status::Ok) => Err(error!(Argument, "{status} is not the status of a failure")),
        Some(&status) => Err(Error::new(status, pointers::text(message, "message")?)),
    })
}
