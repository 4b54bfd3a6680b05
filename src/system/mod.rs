//! The differential equations, exact and compiled.

mod equations;

pub(crate) use equations::{Entry, Equations, EquationsBuilder};
