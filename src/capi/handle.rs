//! What an opaque pointer points to: a tag, a value behind a lock, and the strings lent out.
//!
//! The tag catches a handle of another kind. The lock is never waited for: it turns the use of
//! one solver by two threads, which would give wrong numbers, into a status.
//!
//! The condition of the unsafe functions: a handle is NULL or has not been freed, and every other
//! pointer is as [`pointers`] asks.

#![deny(unsafe_op_in_unsafe_fn)]

use super::entry::{c_string, call};
use super::pointers;
use crate::error::{bail, error};
use crate::{Error, Result, Status, spelling};
use std::collections::HashSet;
use std::ffi::{CString, c_char};
use std::sync::{Mutex, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard, TryLockError};

/// An opaque type of the header.
pub(super) trait Opaque {
    type Value: Send + Sync + 'static;
    /// The word after `line_`.
    const NAME: &str;
    /// What a host may ask by name.
    const PROPERTIES: &[(&str, Getter<Self::Value>)] = &[];

    /// Mends a value that a panic may have left half changed.
    fn recover(_: &mut Self::Value) {}
}

pub(super) type Getter<T> = fn(&T) -> Result<Property>;

/// The answer to `get_integer` and `get_text`. As an integer, a list is its length.
pub(super) enum Property {
    Integer(i64),
    List(Vec<String>),
}

pub(super) fn integer(value: impl TryInto<i64>) -> Result<Property> {
    Ok(Property::Integer(value.try_into().unwrap_or(i64::MAX)))
}

pub(super) fn list(items: impl IntoIterator<Item: ToString>) -> Result<Property> {
    Ok(Property::List(items.into_iter().map(|item| item.to_string()).collect()))
}

#[repr(C)]
pub(super) struct Handle<K: Opaque> {
    tag: u64,
    value: RwLock<K::Value>,
    lent: Mutex<HashSet<CString>>,
}

impl<K: Opaque> Handle<K> {
    /// The FNV-1a hash of the kind's name.
    const TAG: u64 = {
        let (mut hash, mut k) = (0xcbf2_9ce4_8422_2325_u64, 0);
        while k < K::NAME.len() {
            hash = (hash ^ K::NAME.as_bytes()[k] as u64).wrapping_mul(0x100_0000_01b3);
            k += 1;
        }
        hash
    };

    pub unsafe fn at<'a>(pointer: *const K) -> Result<&'a Self> {
        let tag = pointer.cast::<u64>();
        pointers::check(tag, 1, K::NAME)?;
        // SAFETY: a handle of any kind begins with its tag, and the tag gives its type.
        unsafe {
            if tag.read() != Self::TAG {
                bail!(Argument, "the handle given as {0} is not a line_{0}", K::NAME);
            }
            Ok(&*pointer.cast())
        }
    }

    fn busy() -> Error {
        error!(Argument, "the {} is in use by another call; each thread needs its own", K::NAME)
    }

    pub fn read(&self) -> Result<RwLockReadGuard<'_, K::Value>> {
        match self.value.try_read() {
            Ok(value) => Ok(value),
            Err(TryLockError::Poisoned(value)) => Ok(value.into_inner()),
            Err(TryLockError::WouldBlock) => Err(Self::busy()),
        }
    }

    pub fn write(&self) -> Result<RwLockWriteGuard<'_, K::Value>> {
        match self.value.try_write() {
            Ok(value) => Ok(value),
            Err(TryLockError::Poisoned(value)) => {
                let mut value = value.into_inner();
                K::recover(&mut value);
                self.value.clear_poison();
                Ok(value)
            }
            Err(TryLockError::WouldBlock) => Err(Self::busy()),
        }
    }

    /// A copy of `text` that lives as long as the handle.
    pub fn lend(&self, text: &str) -> *const c_char {
        let text = c_string(text);
        let mut lent = self.lent.lock().unwrap_or_else(PoisonError::into_inner);
        if !lent.contains(&text) {
            lent.insert(text.clone());
        }
        lent.get(&text).expect("inserted above").as_ptr()
    }

    fn property(&self, name: &str) -> Result<Property> {
        let Some((_, get)) = K::PROPERTIES.iter().find(|property| property.0 == name) else {
            let names: Vec<_> = K::PROPERTIES.iter().map(|property| property.0).collect();
            bail!(Argument, "{}: {}", K::NAME, spelling::unknown("property", name, &names));
        };
        get(&*self.read()?)
    }
}

/// A handle's value, to read.
pub(super) unsafe fn read<'a, K: Opaque + 'a>(
    pointer: *const K,
) -> Result<RwLockReadGuard<'a, K::Value>> {
    // SAFETY: the module's condition.
    unsafe { Handle::at(pointer) }?.read()
}

/// A handle's value, to change.
pub(super) unsafe fn write<'a, K: Opaque + 'a>(
    pointer: *mut K,
) -> Result<RwLockWriteGuard<'a, K::Value>> {
    // SAFETY: the module's condition.
    unsafe { Handle::at(pointer) }?.write()
}

/// Gives the host a new handle, or NULL if `make` fails.
pub(super) unsafe fn give<K: Opaque>(
    output: *mut *mut K,
    make: impl FnOnce() -> Result<K::Value>,
) -> Result<()> {
    let name = format!("the place for the new {}", K::NAME);
    // SAFETY: the module's condition.
    let output = unsafe { pointers::output(output, &name) }?.write(std::ptr::null_mut());
    let value = RwLock::new(make()?);
    let handle = Handle::<K> { tag: Handle::<K>::TAG, value, lent: Mutex::default() };
    *output = Box::into_raw(Box::new(handle)).cast();
    Ok(())
}

/// The body of a constructor.
pub(super) unsafe fn create<K: Opaque>(
    output: *mut *mut K,
    make: impl FnOnce() -> Result<K::Value>,
) -> Status {
    // SAFETY: the module's condition.
    call(|| unsafe { give(output, make) })
}

/// The body of `line_<handle>_free`.
pub(super) unsafe fn free<K: Opaque>(pointer: *mut K) -> Status {
    call(|| {
        if pointer.is_null() {
            return Ok(());
        }
        // SAFETY: `write` checks the kind and that no call is using it; `give` made it a `Box`.
        unsafe {
            drop(write(pointer)?);
            // So that a stale copy of the pointer is likely to be refused.
            pointer.cast::<u64>().write_volatile(0);
            drop(Box::from_raw(pointer.cast::<Handle<K>>()));
        }
        Ok(())
    })
}

/// The body of `line_<handle>_get_integer`.
pub(super) unsafe fn get_integer<K: Opaque>(
    pointer: *const K,
    name: *const c_char,
    value: *mut i64,
) -> Status {
    call(|| {
        // SAFETY: the module's condition.
        let (value, handle, name) = unsafe {
            let value = pointers::output(value, "value")?.write(0);
            (value, Handle::at(pointer)?, pointers::text(name, "name")?)
        };
        *value = match handle.property(name)? {
            Property::Integer(n) => n,
            Property::List(items) => items.len() as i64,
        };
        Ok(())
    })
}

/// The body of `line_<handle>_get_text`.
pub(super) unsafe fn get_text<K: Opaque>(
    pointer: *const K,
    name: *const c_char,
    index: usize,
    text: *mut *const c_char,
) -> Status {
    call(|| {
        // SAFETY: the module's condition.
        let (text, handle, name) = unsafe {
            let text = pointers::output(text, "text")?.write(c"".as_ptr());
            (text, Handle::at(pointer)?, pointers::text(name, "name")?)
        };
        let Property::List(items) = handle.property(name)? else {
            bail!(Argument, "{name} is an integer, not text");
        };
        let Some(item) = items.get(index) else {
            bail!(Argument, "the index is outside the list of {} {name}", items.len());
        };
        *text = handle.lend(item);
        Ok(())
    })
}
