//! Solutions of the equations: steps between regular points, and series at singular ones.

mod collocation;
mod gauss;
mod iterated;
pub(crate) mod local;
mod stride;
mod taylor;
mod transport;

pub(crate) use iterated::{Arrival, Iterated};
pub(crate) use transport::{Method, Transport, out_of_range};
