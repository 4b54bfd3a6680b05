//! The one way in: no panic leaves it or prints, and a failure's message stays with its thread.

use crate::environment;
use crate::error::error;
use crate::{Error, Result, Status};
use std::cell::{Cell, RefCell};
use std::ffi::{CString, c_char};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

/// What the library keeps for one of the host's threads.
#[derive(Default)]
struct Thread {
    message: RefCell<CString>,
    inside: Cell<bool>,
    /// Where the last panic began.
    place: Cell<Option<String>>,
}

impl Drop for Thread {
    fn drop(&mut self) {
        crate::context::end_thread();
    }
}

thread_local! {
    // A host's own destructors may call after this one has run, so it is reached by `try_with`.
    static THREAD: Thread = Thread::default();
}

/// Runs the body of an exported function.
pub(super) fn call(body: impl FnOnce() -> Result<()>) -> Status {
    static SILENCED: Once = Once::new();
    SILENCED.call_once(silence_panics);
    let nested = THREAD.try_with(|thread| thread.inside.replace(true));
    let outcome = environment::by_default(|| catching(body));
    let _ = THREAD.try_with(|thread| thread.inside.set(nested == Ok(true)));
    match outcome {
        Ok(()) => Status::Ok,
        Err(cause) => {
            let _ = THREAD.try_with(|thread| thread.message.replace(c_string(cause.message())));
            cause.status()
        }
    }
}

/// Turns a panic into an error.
pub(super) fn catching<R>(body: impl FnOnce() -> Result<R>) -> Result<R> {
    panic::catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        let place = THREAD.try_with(|thread| thread.place.take()).ok().flatten();
        let place = place.map_or(String::new(), |place| format!(" at {place}"));
        Err(error!(Internal, "a defect in line{place}: {text}"))
    })
}

/// Keeps panics quiet inside a call and on the library's workers, which have no names. In a Rust
/// program that shares the runtime with this library, its named threads report as before.
fn silence_panics() {
    let before = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if THREAD.try_with(|thread| thread.inside.get()) == Ok(true) {
            THREAD.with(|thread| thread.place.set(info.location().map(ToString::to_string)));
        } else if std::thread::current().name().is_some() {
            before(info);
        }
    }));
}

/// The message of this thread's last failure, valid until its next.
pub(super) fn message() -> *const c_char {
    THREAD.try_with(|thread| thread.message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// The outcome of an exported function, for one that is built on it.
pub(super) fn relay(status: Status) -> Result<()> {
    if status == Status::Ok {
        return Ok(());
    }
    let message = THREAD.try_with(|thread| thread.message.borrow().to_string_lossy().into_owned());
    Err(Error::new(status, message.unwrap_or_default()))
}

/// Text for a host. A message may quote a file, and with it a zero byte.
pub(super) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_that_names_its_place() {
        let failure = relay(call(|| panic!("{} went wrong", 1))).unwrap_err();
        assert_eq!(failure.status(), Status::Internal);
        let (place, cause) = failure.message().split_once(": ").unwrap();
        assert!(place.starts_with("a defect in line at src/capi/entry.rs:"), "{place}");
        assert_eq!(cause, "1 went wrong");
        assert_eq!(call(|| Ok(())), Status::Ok);
    }

    #[test]
    fn each_thread_has_its_own_message() {
        let status = call(|| Err(error!(Input, "here\0")));
        std::thread::spawn(|| call(|| Err(error!(Io, "there")))).join().unwrap();
        assert_eq!(relay(status).unwrap_err().message(), "here\\0");
    }
}
