//! The public system and solver: settings, the choice of route, anchors and batches.

mod anchors;
mod api;
mod batch;
mod check;
mod choice;
mod evaluation;
mod generations;
mod prepare;
mod scope;
mod settings;
mod slice;
mod starts;
mod system;
#[cfg(test)]
mod tests;
mod verify;
mod worker;

pub use anchors::Anchors;
pub use api::Solver;
pub use check::Report;
pub use evaluation::{Coefficient, Evaluation};
pub(crate) use slice::{Slice, constants};
pub use system::System;
