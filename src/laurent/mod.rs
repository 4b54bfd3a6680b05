//! Laurent series in ε: their samples on a circle, and the fit that recovers them.

mod circle;
mod fit;
mod initial;
mod plan;

pub(crate) use circle::{Circle, NOISE_LANE, SMOOTH_LANE, Samples, gauge, phase};
pub(crate) use fit::Fit;
pub(crate) use initial::InitialValues;
pub(crate) use plan::{Demand, Plan};
