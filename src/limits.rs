//! The stated limits on input, far above real use. `docs/formats.md` lists them.

/// The modulus of the d₀ in d = d₀ − 2ε, and the bits of its denominator.
pub(crate) const DIMENSION: u32 = 64;
/// Bytes in one text file. Points files are streamed, and have no such limit.
pub(crate) const FILE_BYTES: u64 = 256 << 20;
/// Bytes in one line of a points file.
pub(crate) const LINE_BYTES: usize = 16 << 20;
/// Levels of brackets, signs, powers and definitions within one another.
pub(crate) const NESTING: usize = 200;
/// Digits in one number, and the modulus of its decimal exponent.
pub(crate) const NUMBER_DIGITS: usize = 100_000;
/// Bits in an exact number that arithmetic produces.
pub(crate) const NUMBER_BITS: u64 = 1 << 20;
/// The modulus of an integer exponent.
pub(crate) const EXPONENT: u32 = 10_000;
/// The total degree of a numerator or a denominator.
pub(crate) const DEGREE: usize = 500;
/// Products of two small terms that multiplying out may take, beyond…
pub(crate) const WORK: u64 = 10_000_000;
/// …this many for each number and name that was read.
pub(crate) const WORK_PER_TOKEN: u64 = 2000;
/// Kinematic variables of a system.
pub(crate) const VARIABLES: usize = 64;
/// Different square roots in a system.
pub(crate) const ROOTS: usize = 64;
/// Masters of a system.
pub(crate) const MASTERS: usize = 10_000;
/// Loops of a family.
pub(crate) const LOOPS: u32 = 20;
/// Digits of a result or a boundary.
pub(crate) const DIGITS: u32 = 10_000;
/// The modulus of a power of ε.
pub(crate) const EPS_POWER: i32 = 200;
/// The modulus of an ε at which values are asked for.
pub(crate) const EPS: u32 = 10;
/// The modulus of the argument of Γ in a closed form.
pub(crate) const GAMMA_ARGUMENT: u32 = 1000;
/// Values of ε at which a boundary is given.
pub(crate) const SAMPLES: usize = 1000;
/// Threads that may be asked for.
pub(crate) const THREADS: u32 = 4096;
