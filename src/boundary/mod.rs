//! Boundary values: numbers, closed forms, regions, auxiliary mass flow.

mod closed_form;
pub(crate) mod gamma;
mod polylog;
pub(crate) mod samples;

pub(crate) use closed_form::ClosedForm;
