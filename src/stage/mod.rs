//! Stages: linear maps on the samples in ε, and the runners that apply them in a tier.
//!
//! A stage is plain data. It knows neither the stages before it nor the goal, and never tries again.

mod by_orders;
mod chart;
mod combine;
mod descent;
mod eps_poles;
mod expanded;
mod flight;
mod initial;
mod kinds;
mod local;
mod outline;
mod runner;
mod sampled;

pub(crate) use chart::{Chart, ChartKey, Combinations};
pub(crate) use descent::{Ray, directions, spread};
pub(crate) use expanded::expanded_runner;
pub(crate) use initial::{AnchorValues, Initial, Lanes, Values};
pub(crate) use kinds::{LIMIT_ROWS, Local, Passage, Remarks, Stage};
pub(crate) use outline::{Loss, Outline, StageKind};
pub(crate) use runner::{Readable, Runner};
#[cfg(test)]
pub(crate) use sampled::SETS_IN_USE;
pub(crate) use sampled::runner;
