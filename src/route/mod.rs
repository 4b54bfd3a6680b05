//! Routes: stages in a row on one circle of ε, which are fitted once at their end.
//!
//! | Route | Stages |
//! |---|---|
//! | [`direct`], [`anchored`] | sample, transport, combine |
//! | [`singular`] | sample, transport and cross in turn, then combine or take a limit |
//! | [`regions`] | sample, leave |
//! | [`flow`] | for each level: sample, leave η = ∞, transport, take the limit η → 0 |
//!
//! The last two also give boundaries. Those are stored as series, since many points start there.

mod anchored;
mod anchors;
mod answer;
mod at_eps;
mod boundaries;
mod direct;
mod directions;
mod error_sample;
mod flow;
mod flow_run;
mod flowed;
mod growth;
mod leg;
mod level;
mod limit;
mod log;
mod nearness;
mod options;
mod outputs;
mod problem;
mod recursion;
mod reductions;
mod regions;
mod rescaling;
mod run;
mod runners;
mod singular;
mod start;
mod thresholds;
mod trace;

pub use log::Counters;

pub(crate) use anchored::Anchored;
pub(crate) use anchors::{AnchorData, Normalisation};
pub(crate) use answer::{Answer, Behaviour, Finite, Way};
pub(crate) use boundaries::{from_boundaries, no_boundary, ranked};
pub(crate) use direct::{Buffers, Workspace};
pub(crate) use flow::{FlowSize, flow};
pub(crate) use flowed::{Flowed, agrees_with_flow};
pub(crate) use log::{Log, duration};
pub(crate) use nearness::{Metric, Nearness};
pub(crate) use options::{Crossings, Options};
pub(crate) use outputs::{Outputs, master_named};
pub(crate) use problem::{Problem, vanishing};
pub(crate) use reductions::SharedReductions;
pub(crate) use regions::{RegionValues, Regions};
pub(crate) use rescaling::{Rescaling, Target, largest};
#[cfg(test)]
pub(crate) use run::FAULT;
pub(crate) use singular::limit_seconds;
pub(crate) use trace::{Trace, trace};
