//! Solutions of the equations: steps between regular points, and series at singular ones.

mod collocation;
mod gauss;
pub(crate) mod local;
mod taylor;
mod transport;

pub(crate) use transport::{Method, Transport, out_of_range};
