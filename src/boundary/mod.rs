//! Boundary values that need no route: numbers, closed forms, vacuum integrals.

mod closed_form;
pub(crate) mod gamma;
pub(crate) mod given;
mod known;
mod polylog;
pub(crate) mod samples;
mod simple;
mod source;
mod vacuum;

pub(crate) use closed_form::ClosedForm;
pub(crate) use simple::{are_in_one_channel, generic_step, simple_point, simple_point_among};
pub use source::Boundary;
pub(crate) use source::{Expansion, Source, SourceKind};
pub(crate) use vacuum::{Integrand, Vacuum};
