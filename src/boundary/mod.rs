//! Boundary values: numbers, closed forms, regions, auxiliary mass flow.

mod closed_form;
mod flow;
pub(crate) mod gamma;
pub(crate) mod given;
mod known;
pub(crate) mod local;
mod polylog;
mod ray;
mod regions;
pub(crate) mod samples;
mod simple;
mod source;
mod vacuum;

pub(crate) use closed_form::ClosedForm;
pub(crate) use flow::{Flowed, check_loops, flow};
pub(crate) use regions::{Given, Regions, generic_step};
pub(crate) use simple::simple_point;
pub use source::Boundary;
pub(crate) use source::{Effort, Expansion, Source};
