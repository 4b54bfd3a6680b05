//! The floating-point environment: the default one inside the library, the host's outside.
//!
//! Fortran hosts enable traps, `-ffast-math` flushes subnormals to zero, and interval codes round
//! upward. The error-free sums and products of the number tiers survive none of these.

use std::ffi::c_int;

/// Room for C's `fenv_t`, which has at most 32 bytes on the supported targets.
#[repr(C, align(16))]
struct Environment([u8; 128]);

// SAFETY: these are C99's signatures, and neither function keeps its pointer.
unsafe extern "C" {
    fn fegetenv(environment: *mut Environment) -> c_int;
    fn fesetenv(environment: *const Environment) -> c_int;
}

/// C's `FE_DFL_ENV`.
#[cfg(target_os = "linux")]
fn default() -> *const Environment {
    std::ptr::without_provenance(usize::MAX)
}

#[cfg(not(target_os = "linux"))]
fn default() -> *const Environment {
    // SAFETY: only the address is taken.
    unsafe extern "C" {
        #[cfg_attr(target_vendor = "apple", link_name = "_FE_DFL_ENV")]
        static __fe_dfl_env: Environment;
    }
    &raw const __fe_dfl_env
}

/// Puts back the modes and the exception flags, also when a panic passes.
struct SavedEnvironment(Environment);

impl Drop for SavedEnvironment {
    fn drop(&mut self) {
        // SAFETY: `fegetenv` wrote it.
        unsafe { fesetenv(&self.0) };
    }
}

/// Runs `work` in the default environment, which the threads that it starts inherit.
pub(super) fn by_default<R>(work: impl FnOnce() -> R) -> R {
    let mut saved = SavedEnvironment(Environment([0; 128]));
    // SAFETY: the buffer is large enough, and the default environment is the one Rust assumes.
    unsafe {
        fegetenv(&mut saved.0);
        fesetenv(default());
    }
    apart(work)
}

/// The compiler knows no modes, and could move inlined arithmetic across their change.
#[inline(never)]
fn apart<R>(work: impl FnOnce() -> R) -> R {
    std::hint::black_box(work())
}
