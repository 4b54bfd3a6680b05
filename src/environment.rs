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

/// The usual case on x86-64: a host with the default modes. Reading the registers takes a few
/// cycles, where `fegetenv` and `fesetenv` take hundreds.
#[cfg(target_arch = "x86_64")]
mod usual {
    use std::arch::asm;

    /// The six exception flags, in the same bits of both status registers.
    const FLAGS: u32 = 0x3f;

    /// MXCSR, and the control and status words of the x87 unit.
    fn registers() -> (u32, u16, u16) {
        let (mut sse, mut control, mut status) = (0u32, 0u16, 0u16);
        // SAFETY: each instruction writes only to the variable of its size.
        unsafe {
            asm!(
                "stmxcsr [{}]", "fnstcw [{}]", "fnstsw [{}]",
                in(reg) &raw mut sse, in(reg) &raw mut control, in(reg) &raw mut status,
                options(nostack, preserves_flags),
            );
        }
        (sse, control, status)
    }

    /// Puts back the host's exception flags.
    pub struct SavedFlags(u32);

    impl SavedFlags {
        pub fn if_default() -> Option<SavedFlags> {
            let (sse, control, status) = registers();
            (sse & !FLAGS == 0x1f80 && control == 0x37f && u32::from(status) & FLAGS == 0)
                .then(|| SavedFlags(sse))
        }
    }

    impl Drop for SavedFlags {
        fn drop(&mut self) {
            let (sse, _, status) = registers();
            if sse != self.0 || u32::from(status) & FLAGS != 0 {
                // SAFETY: the modes stay the default ones; only exception flags change.
                unsafe {
                    asm!("ldmxcsr [{}]", "fnclex", in(reg) &raw const self.0, options(nostack))
                };
            }
        }
    }
}

/// Runs `work` in the default environment, which the threads that it starts inherit.
pub(crate) fn by_default<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if let Some(_saved) = usual::SavedFlags::if_default() {
        return apart(work);
    }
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

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;
    use crate::{Solver, System};

    // SAFETY: these are C99's signatures.
    unsafe extern "C" {
        safe fn fesetround(mode: c_int) -> c_int;
        safe fn fegetround() -> c_int;
        safe fn feclearexcept(flags: c_int) -> c_int;
        safe fn fetestexcept(flags: c_int) -> c_int;
    }

    #[test]
    fn a_rust_host_keeps_its_rounding_and_flags_and_gets_the_same_bits() {
        const UPWARD: c_int = 0x800;
        const ALL_FLAGS: c_int = 0x3d;
        let [usual, rounded] = [0, UPWARD].map(|mode| {
            let mut values = [crate::Complex64::ZERO; 9];
            fesetround(mode);
            let mut solver = Solver::new(&System::load("1L-box").unwrap());
            feclearexcept(ALL_FLAGS);
            solver.evaluate_into(&[1.5.into(), (-3.0).into()], &mut values, None).unwrap();
            let left = (fegetround(), fetestexcept(ALL_FLAGS));
            fesetround(0);
            assert_eq!(left, (mode, 0));
            values
        });
        assert_eq!(usual, rounded);
    }
}
