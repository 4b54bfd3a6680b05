//! Integral families: propagators and kinematics, Symanzik polynomials, sectors and symmetries.

mod integral;
mod line;
mod linear;
mod newton;
mod phase_space;
mod propagators;
mod scales;
mod sectors;
mod span;
mod symanzik;

pub(crate) use integral::{Integral, MAX_INDEX, MAX_LINES, Sector};
pub(crate) use line::{Affine, LineShape, Momentum, Propagator, affine, show_linear};
pub(crate) use linear::Routed;
pub(crate) use phase_space::PhaseSpace;
pub(crate) use propagators::{Family, Topology, USUAL_DIMENSION};
pub(crate) use sectors::{ParametricForm, Sectors, Symmetry};
pub(crate) use span::{Span, add_multiple, determinant};
pub(crate) use symanzik::Cut;
