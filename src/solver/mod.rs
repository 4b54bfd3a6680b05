//! The public system and solver: settings, the choice of route, anchors and batches.

mod anchors;
mod api;
mod approach;
mod audit;
mod batch;
mod check;
mod choice;
mod engine;
mod evaluation;
mod generations;
mod parts;
mod prepare;
mod scope;
mod settings;
mod slice;
mod starts;
mod sums;
mod system;
mod tables;
mod tabulation;
#[cfg(test)]
mod tests;
mod verify;
mod worker;

pub use anchors::Anchors;
pub(crate) use anchors::{AnchorSet, owners};
pub use api::Solver;
pub use check::Report;
pub use evaluation::{Coefficient, Evaluation};
pub(crate) use slice::{Slice, constants};
pub use system::System;
