//! Boundary values: numbers, closed forms, regions, auxiliary mass flow.

mod closed_form;
pub(crate) mod gamma;
mod known;
mod polylog;
pub(crate) mod samples;
mod vacuum;

pub(crate) use closed_form::ClosedForm;

pub(crate) mod given;
mod source;

pub use source::Boundary;
pub(crate) use source::{Effort, Expansion, Source};
