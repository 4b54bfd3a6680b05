//! The differential equations, exact and compiled.

mod dlog;
mod equations;
mod prescription;

pub(crate) use dlog::{Dlog, Letter};
pub(crate) use equations::{Entry, Equations, EquationsBuilder};
pub(crate) use prescription::Prescription;
