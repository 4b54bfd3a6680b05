//! Multi-loop Feynman integrals from series solutions of their differential equations.
//!
//! A [`System`] holds the equations and is shared. A [`Solver`] evaluates it, and each thread has
//! its own.
//!
//! ```
//! use line::{Solver, System};
//!
//! let system = System::load("1L-box")?;
//! let mut solver = Solver::new(&system);
//! solver.set_integrals(&["MI[1,1,1,1]"])?;
//! let result = solver.evaluate(&system.parse_point("s=1,t=-3")?).into_result()?;
//!
//! // The double pole is 4/(s t).
//! let pole = result.coefficient(0, -2).expect("the status is ok");
//! assert!((pole.value() + 4.0 / 3.0).norm() < 1e-14);
//! # Ok::<(), line::Error>(())
//! ```
//!
//! d = 4 − 2ε, the measure is dᵈk/(iπ^(d/2)) for each loop, and denominators are q² − m² + i0. A
//! system that is given only as matrices keeps its author's normalisation.
//!
//! Loading, preparing and evaluating run in the default floating-point environment, and give the
//! caller's modes and exception flags back.
//!
//! What is documented here stays in later releases. [`Complex64`], of `num-complex` 0.4, is the one
//! type of another crate among it.

#![warn(missing_docs, unnameable_types)]
// Several modules have parts that only the command uses.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod accuracy;
mod algebra;
mod amplitude;
mod boundary;
mod cache;
mod capi;
mod context;
mod environment;
mod error;
mod family;
mod format;
mod ibp;
mod large_mass;
mod laurent;
mod limits;
mod memo;
mod number;
mod path;
mod route;
mod series;
mod solver;
mod spelling;
mod stage;
mod system;
mod table;

// Public for this package's own programs alone.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;

pub use boundary::Boundary;
pub use context::Context;
pub use error::{Error, Result, Status};
pub use format::SystemBuilder;
pub use num_complex::Complex64;
pub use route::Counters;
pub use solver::{Anchors, Coefficient, Evaluation, Report, Solver, System};
pub use system::Point;
