//! Laurent series to and from singular points: local solutions, sampled in ε and fitted.
//!
//! A local solution is a linear map with poles in ε of unknown depth. So beside the values it is
//! applied to what is *not* known of them, and the result of that joins the errors. No order can
//! then be lost unnoticed.

mod ascent;
pub(crate) mod doubt;
mod lanes;
mod limit;
mod scale;

pub(crate) use ascent::{Input, Map, Outcome, Request, Traits, ascend, probe};
pub(crate) use lanes::Lanes;
pub(crate) use limit::{Fate, Value, limit_outputs, limits, limits_missed, pole_depth};
pub(crate) use scale::{Scale, is_significant, tidied};
