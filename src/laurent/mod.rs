//! Laurent series in ε: their samples on a circle, and the fit that recovers them.

mod circle;
mod fit;
mod plan;
mod seed;
mod series;
mod zeros;

pub(crate) use circle::{Circle, NOISE_LANE, SMOOTH_LANE, Samples, gauge, phase};
pub(crate) use fit::Fit;
pub(crate) use plan::{Ladder, Plan};
pub(crate) use seed::Seed;
pub(crate) use series::{ERROR_BITS, Laurent};
pub(crate) use zeros::{exact_zeros, trim};
