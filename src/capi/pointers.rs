//! The host's strings, arrays and outputs, checked as far as a pointer can be.
//!
//! The condition of every function here: a pointer that is aligned and not NULL is valid for the
//! stated length until the exported function returns. `name` is the argument's, for the message.

#![deny(unsafe_op_in_unsafe_fn)]

use crate::Result;
use crate::error::{bail, error};
use std::ffi::{CStr, OsStr, c_char};
use std::mem::MaybeUninit;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// No machine has an array this large; a negative length converted to `size_t` does.
const LARGEST_ARRAY: usize = (isize::MAX as usize) >> (usize::BITS / 2 - 16);

/// Fails unless `length` values could lie at `pointer`.
pub(super) fn check<T>(pointer: *const T, length: usize, name: &str) -> Result<()> {
    if pointer.is_null() {
        bail!(Argument, "{name} is NULL");
    }
    if !pointer.is_aligned() {
        bail!(Argument, "{name} is not aligned");
    }
    if length.saturating_mul(size_of::<T>()) > LARGEST_ARRAY {
        bail!(Argument, "the length of {name} is negative or impossibly large");
    }
    Ok(())
}

/// The number of values in an array of this shape. If it overflows, [`check`] refuses it.
pub(super) fn product(shape: &[usize]) -> usize {
    shape.iter().fold(1, |length, &extent| length.saturating_mul(extent))
}

/// An array to read. An empty one may be NULL.
pub(super) unsafe fn array<'a, T>(pointer: *const T, length: usize, name: &str) -> Result<&'a [T]> {
    if length == 0 {
        return Ok(&[]);
    }
    check(pointer, length, name)?;
    // SAFETY: checked above, and valid by the module's condition.
    Ok(unsafe { std::slice::from_raw_parts(pointer, length) })
}

/// An array to write. An empty one may be NULL. Zero must be a value of `T`.
pub(super) unsafe fn array_mut<'a, T: Copy>(
    pointer: *mut T,
    length: usize,
    name: &str,
) -> Result<&'a mut [T]> {
    if length == 0 {
        return Ok(&mut []);
    }
    check(pointer, length, name)?;
    // SAFETY: as in `array`; the host's bytes may be anything, so they are made values first.
    unsafe {
        pointer.write_bytes(0, length);
        Ok(std::slice::from_raw_parts_mut(pointer, length))
    }
}

/// `get()`, unless an argument that may be NULL is.
pub(super) fn optional<T, R>(
    pointer: *const T,
    get: impl FnOnce() -> Result<R>,
) -> Result<Option<R>> {
    (!pointer.is_null()).then(get).transpose()
}

/// The addresses that an array covers; none if it is NULL.
pub(super) fn extent<T>(pointer: *const T, length: usize) -> std::ops::Range<usize> {
    let bytes = length.saturating_mul(size_of::<T>());
    let bytes = if pointer.is_null() || bytes > LARGEST_ARRAY { 0 } else { bytes };
    pointer.addr()..pointer.addr().saturating_add(bytes)
}

/// Fails if two of these arrays share memory.
pub(super) fn check_apart(arrays: &[(&str, std::ops::Range<usize>)]) -> Result<()> {
    for (k, (name, a)) in arrays.iter().enumerate() {
        for (other, b) in &arrays[..k] {
            if a.start.max(b.start) < a.end.min(b.end) {
                bail!(Argument, "{other} and {name} overlap");
            }
        }
    }
    Ok(())
}

/// The place for one output.
pub(super) unsafe fn output<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut MaybeUninit<T>> {
    check(pointer, 1, name)?;
    // SAFETY: checked above, and valid by the module's condition.
    Ok(unsafe { &mut *pointer.cast() })
}

unsafe fn bytes<'a>(pointer: *const c_char, name: &str) -> Result<&'a [u8]> {
    check(pointer, 1, name)?;
    // SAFETY: a string ends in a zero byte, by the module's condition.
    Ok(unsafe { CStr::from_ptr(pointer) }.to_bytes())
}

/// A string in UTF-8.
pub(super) unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str> {
    // SAFETY: the module's condition.
    let bytes = unsafe { bytes(pointer, name) }?;
    str::from_utf8(bytes).map_err(|_| error!(Argument, "{name} is not UTF-8"))
}

/// A file's name, in any encoding.
pub(super) unsafe fn path<'a>(pointer: *const c_char, name: &str) -> Result<&'a Path> {
    // SAFETY: the module's condition.
    match unsafe { bytes(pointer, name) }? {
        [] => bail!(Argument, "{name} is empty"),
        bytes => Ok(OsStr::from_bytes(bytes).as_ref()),
    }
}

/// An array of strings.
pub(super) unsafe fn texts<'a>(
    pointer: *const *const c_char,
    length: usize,
    name: &str,
) -> Result<Vec<&'a str>> {
    // SAFETY: the module's condition, for the array and for each of its strings.
    unsafe {
        let strings = array(pointer, length, name)?.iter().enumerate();
        strings.map(|(k, &string)| text(string, &format!("{name}[{k}]"))).collect()
    }
}
