//! Integral families: propagators and kinematics, Symanzik polynomials, sectors and symmetries.

mod integral;
mod propagators;
mod scales;
mod sectors;
mod span;
mod symanzik;

pub(crate) use integral::{Integral, MAX_INDEX, MAX_LINES, Sector};
pub(crate) use propagators::{Affine, Family, Momentum, Propagator, Topology, show_linear};
pub(crate) use sectors::{ParametricForm, Sectors, Symmetry};
pub(crate) use span::{Span, add_multiple, determinant};
pub(crate) use symanzik::Cut;
