//! The expansion of an integral by regions, when some of its lines have a large squared mass η.
//!
//! In each region n of the loop momenta are hard, of order √η, and the others soft. Each term is
//! then a power of η times a vacuum integral of n loops, times an integral of the soft loops at the
//! same kinematics. `docs/boundaries.md` describes how those are found in turn.

mod closed;
mod coefficient;
mod expansion;
mod factors;
mod hard;
mod monomials;
mod regions;
mod tensor;
#[cfg(test)]
mod tests;

pub(crate) use closed::{OneMassiveLine, all_massive, is_all_massive, phase_space_weight};
pub(crate) use coefficient::{Asymptotics, FactorValue};
pub(crate) use expansion::LargeMass;
