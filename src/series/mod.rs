//! Solutions of the equations: steps between regular points, and series at singular ones.

mod collocation;
mod gauss;
mod taylor;
mod transport;

pub(crate) use transport::{Method, Transport, out_of_range};
