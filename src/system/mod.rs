//! The differential equations, exact and compiled.

mod blocks;
mod coefficients;
mod compile;
mod couplings;
mod dlog;
mod equations;
mod evaluator;
mod fingerprint;
mod integrability;
mod mixed;
mod model;
mod numerators;
mod point;
mod prescription;
mod profile;
mod program;
mod scaling;
mod schedule;
mod valuation;
mod window;

pub use point::Point;

pub(crate) use blocks::{blocks, sources};
pub(crate) use couplings::Couplings;
pub(crate) use dlog::{Dlog, Letter};
pub(crate) use equations::{Entry, Equations, EquationsBuilder};
pub(crate) use evaluator::{Evaluator, Points, continued};
pub(crate) use integrability::Integrability;
pub(crate) use model::{Body, Form, Model};
pub(crate) use numerators::{Bundle, Numerators, WIDEST, widest};
pub(crate) use prescription::{Prescription, Provenance};
pub(crate) use program::{Constant, Divisor, Element, Program, Role, Row};
pub(crate) use scaling::{Dimension, fraction_degree};
pub(crate) use schedule::{OrderEquation, OrderGroup, RowPowers, Schedule};
pub(crate) use valuation::{Valuation, fraction_valuation};
pub(crate) use window::Window;
