//! The choice of vector instructions, made at run time so that one binary serves a mixed cluster.

use crate::error::{Result, error};
use pulp::Arch;

/// Vector instructions that this processor has. All of them give the same bits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct InstructionSet(pub(super) Arch);

impl Default for InstructionSet {
    /// The widest one.
    fn default() -> Self {
        InstructionSet(Arch::new())
    }
}

impl InstructionSet {
    /// Those of this processor, widest first.
    pub fn available() -> Vec<Self> {
        let mut sets = Vec::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        {
            sets.extend(pulp::x86::V4::try_new().map(Arch::V4));
            sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
        }
        #[cfg(target_arch = "aarch64")]
        sets.extend(pulp::aarch64::Neon::try_new().map(Arch::Neon));
        sets.push(Arch::Scalar);
        sets.into_iter().map(InstructionSet).collect()
    }

    /// The instructions for quads, unless those are the portable ones.
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    #[inline]
    pub fn quads(self) -> Option<pulp::x86::V3> {
        match self.0 {
            Arch::V4(wide) => Some(*wide),
            Arch::V3(own) => Some(own),
            _ => None,
        }
    }

    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    #[inline]
    pub fn quads(self) -> Option<pulp::Scalar256b> {
        None
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Arch::V4(_) => "avx512",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Arch::V3(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Arch::Neon(_) => "neon",
            _ => "portable",
        }
    }

    pub fn dispatch<W: pulp::WithSimd>(self, work: W) -> W::Output {
        self.0.dispatch(work)
    }

    pub fn named(name: &str) -> Result<Self> {
        if name == "auto" {
            return Ok(InstructionSet::default());
        }
        let sets = InstructionSet::available();
        sets.iter().copied().find(|set| set.name() == name).ok_or_else(|| {
            let names: Vec<_> = sets.iter().map(|set| set.name()).collect();
            error!(Argument, "no instruction set `{name}` here; choose auto, {}", names.join(", "))
        })
    }
}
