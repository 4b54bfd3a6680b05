//! Tiers, error control, anchors and batches.

mod anchors;
mod api;
mod batch;
mod canonical;
mod chart;
mod check;
mod choose;
mod climb;
mod directions;
mod engine;
mod engines;
mod evaluation;
mod expansion;
mod matching;
mod nearness;
mod options;
mod outputs;
mod prepare;
mod setup;
mod singular;
mod slice;
mod start;
mod supply;
mod system;
mod table;
mod trace;

pub use anchors::Anchors;
pub(crate) use anchors::Store;
pub use api::{Counters, Solver};
pub use check::Report;
pub use evaluation::{Coefficient, Evaluation};
pub use system::System;
pub(crate) use trace::{Trace, trace};
