//! The differential equations, exact and compiled.

mod dlog;
mod equations;
mod prescription;

pub(crate) use dlog::{Dlog, Letter};
pub(crate) use equations::{Entry, Equations, EquationsBuilder};
pub(crate) use prescription::Prescription;

mod blocks;
mod compile;
mod evaluator;
mod integrability;
mod program;

pub(crate) use blocks::{blocks, sources};
pub(crate) use evaluator::{Evaluator, Points, continued};
pub(crate) use integrability::Integrability;
pub(crate) use program::{Divisor, Program, Role, Row};

mod fingerprint;
mod mixed;
mod model;
mod point;
mod scaling;
mod valuation;

pub(crate) use model::{Body, Form, Model};
pub use point::Point;
pub(crate) use scaling::{Dimension, fraction_degree};
pub(crate) use valuation::{Valuation, fraction_valuation, shortest_paths};

mod couplings;

pub(crate) use couplings::Couplings;
