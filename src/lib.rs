//! Multi-loop Feynman integrals from series solutions of their differential equations.

mod cache;
mod context;
mod error;
mod limits;
mod spelling;

mod algebra;
mod boundary;
mod capi;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod family;
mod format;
#[cfg(fuzzing)]
pub mod fuzzing;
mod ibp;
mod laurent;
mod number;
mod path;
mod series;
mod solver;
mod system;

pub use boundary::Boundary;
pub use context::Context;
pub use error::{Error, Result, Status};
pub use format::SystemBuilder;
pub use num_complex::Complex64;
pub use solver::{Anchors, Coefficient, Counters, Evaluation, Report, Solver, System};
pub use system::Point;
