//! Tiers, error control, anchors and batches.

mod api;
mod batch;
mod chart;
mod check;
mod choose;
mod climb;
mod engine;
mod evaluation;
mod options;
mod outputs;
mod setup;
mod start;
mod system;
mod table;
mod trace;

pub use api::{Counters, Solver};
pub use check::Report;
pub use evaluation::{Coefficient, Evaluation};
pub use system::System;
pub use trace::{Trace, trace};
