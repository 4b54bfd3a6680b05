//! Solutions of the equations: steps between regular points, and series at singular ones.

mod collocation;
mod folded;
mod gauss;
mod iterated;
pub(crate) mod local;
mod logarithmic;
mod neumann;
mod orders;
mod pace;
mod stride;
mod taylor;
mod transport;
mod turning;

pub(crate) use gauss::GaussRules;
pub(crate) use iterated::Iterated;
pub(crate) use orders::{Carried, OrderTransport, needs_samples};
pub(crate) use stride::most_nodes;
pub(crate) use transport::{Method, Transport, out_of_range};
