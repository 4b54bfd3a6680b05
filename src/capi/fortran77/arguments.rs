//! Fortran's arguments as C's: integers for handles, blank-padded strings, everything by reference.
//!
//! The pointers are as [`pointers`] asks.

use crate::capi::entry::{call, relay};
use crate::capi::handle::{self, Opaque};
use crate::capi::pointers;
use crate::error::{bail, error};
use crate::{Result, Status};
use std::collections::BTreeMap;
use std::ffi::{CStr, CString, c_char};
use std::ptr::with_exposed_provenance_mut as at;
use std::sync::{PoisonError, RwLock};

/// A C handle of any kind, with the calls that all kinds have.
#[derive(Clone, Copy)]
pub(super) struct Object {
    pub address: usize,
    pub kind: &'static str,
    pub free: unsafe fn(usize) -> Status,
    pub get_integer: unsafe fn(usize, *const c_char, *mut i64) -> Status,
    pub get_text: unsafe fn(usize, *const c_char, usize, *mut *const c_char) -> Status,
}

struct Registry {
    objects: BTreeMap<i32, Object>,
    /// Numbers count upward, so that one that was freed is refused and not taken for another.
    last: i32,
}

static TABLE: RwLock<Registry> = RwLock::new(Registry { objects: BTreeMap::new(), last: 0 });

/// Runs the body of an entry point, and stores its status.
pub(super) unsafe fn subroutine(status: *mut i32, body: impl FnOnce() -> Result<()>) {
    let outcome = call(body);
    if let Ok(status) = pointers::output(status, "status") {
        status.write(outcome as i32);
    }
}

pub(super) unsafe fn scalar<T: Copy>(argument: *const T) -> Result<T> {
    Ok(pointers::array(argument, 1, "an argument")?[0])
}

/// An array's extent.
pub(super) unsafe fn count(argument: *const i32) -> Result<usize> {
    let count = scalar(argument)?;
    usize::try_from(count).map_err(|_| error!(Argument, "an array cannot have the extent {count}"))
}

/// An index that starts at 1, as one that starts at 0.
pub(super) unsafe fn index(argument: *const i32) -> Result<usize> {
    match scalar(argument)? {
        index @ 1.. => Ok(index as usize - 1),
        index => bail!(Argument, "indices start at 1, not {index}"),
    }
}

/// A `CHARACTER*(*)` without its padding.
pub(super) unsafe fn string(argument: *const u8, length: usize) -> Result<CString> {
    let bytes = pointers::array(argument, length, "a string")?;
    let bytes = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    Ok(CString::new(bytes.trim_ascii_end()).unwrap_or_default())
}

/// Calls `with` on an array of `count` strings of one length.
pub(super) unsafe fn with_strings(
    argument: *const u8,
    count: usize,
    length: usize,
    with: impl FnOnce(*const *const c_char) -> Status,
) -> Result<()> {
    pointers::check(argument, pointers::product(&[count, length]), "an array of strings")?;
    let strings = (0..count).map(|k| string(argument.wrapping_add(k * length), length));
    let strings = strings.collect::<Result<Vec<_>>>()?;
    relay(with(strings.iter().map(|string| string.as_ptr()).collect::<Vec<_>>().as_ptr()))
}

/// Stores as much of a text as fits, padded with blanks, and gives the length of all of it.
pub(super) unsafe fn put_cut(text: *const c_char, output: *mut u8, length: usize) -> Result<usize> {
    let text = CStr::from_ptr(text).to_bytes();
    let output = pointers::array_mut(output, length, "a string")?;
    let padded = text.iter().copied().chain(std::iter::repeat(b' '));
    output.iter_mut().zip(padded).for_each(|(place, byte)| *place = byte);
    Ok(text.len())
}

/// Stores a text, or blanks if it does not fit: a number cut short would be a wrong one.
pub(super) unsafe fn put(text: *const c_char, output: *mut u8, length: usize) -> Result<()> {
    let needed = put_cut(text, output, length)?;
    if needed > length {
        put_cut(c"".as_ptr(), output, length)?;
        bail!(Argument, "the text has {needed} characters, but its variable only {length}");
    }
    Ok(())
}

fn unknown(number: i32) -> crate::Error {
    error!(Argument, "the handle {number} was never made, or has been freed")
}

pub(super) unsafe fn object(argument: *const i32) -> Result<Object> {
    let number = scalar(argument)?;
    let table = TABLE.read().unwrap_or_else(PoisonError::into_inner);
    table.objects.get(&number).copied().ok_or_else(|| unknown(number))
}

/// The C handle behind a number. The C function that gets it checks its kind.
pub(super) unsafe fn pointer<K>(argument: *const i32) -> Result<*mut K> {
    Ok(at(object(argument)?.address))
}

/// Gives a number to the handle that a C constructor makes; 0 if it makes none.
pub(super) unsafe fn create<K: Opaque>(
    output: *mut i32,
    make: impl FnOnce(*mut *mut K) -> Result<()>,
) -> Result<()> {
    pointers::check(output, 1, "the new handle")?;
    let mut made = std::ptr::null_mut();
    let outcome = make(&mut made);
    let number = if made.is_null() { 0 } else { register(made) };
    pointers::output(output, "the new handle")?.write(number);
    outcome
}

fn register<K: Opaque>(pointer: *mut K) -> i32 {
    // SAFETY: these are called with this object's own address, while it is in the table.
    let object = unsafe {
        Object {
            address: pointer.expose_provenance(),
            kind: K::NAME,
            free: |a| handle::free::<K>(at(a)),
            get_integer: |a, name, value| handle::get_integer::<K>(at(a), name, value),
            get_text: |a, name, index, text| handle::get_text::<K>(at(a), name, index, text),
        }
    };
    let table = &mut *TABLE.write().unwrap_or_else(PoisonError::into_inner);
    loop {
        table.last = table.last % i32::MAX + 1;
        if !table.objects.contains_key(&table.last) {
            table.objects.insert(table.last, object);
            return table.last;
        }
    }
}

/// Frees the object behind a number. The number 0 has none.
pub(super) unsafe fn free(number: i32) -> Result<()> {
    if number == 0 {
        return Ok(());
    }
    let mut table = TABLE.write().unwrap_or_else(PoisonError::into_inner);
    let object = table.objects.get(&number).ok_or_else(|| unknown(number))?;
    relay((object.free)(object.address))?;
    table.objects.remove(&number);
    Ok(())
}
