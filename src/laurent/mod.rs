//! Laurent series in ε: their samples on a circle, and the fit that recovers them.

mod series;

pub(crate) use series::{ERROR_BITS, Laurent};
