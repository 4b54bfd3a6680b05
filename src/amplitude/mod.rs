//! Sums of integrals over several families, with coefficients that depend on the kinematics and on ε.

mod compile;
mod formulas;
mod linear;
mod numbers;
mod series;
mod sums;

pub(crate) use compile::{IntegralSyntax, TermCompiler};
pub(crate) use formulas::{Formula, Formulas};
pub(crate) use linear::{LinearForm, Reduction, substitute};
pub(crate) use numbers::BallNumber;
pub(crate) use series::{SeriesLayout, SeriesOutcome, SeriesRoom};
pub(crate) use sums::{Amplitude, AmplitudeFamily, FamilyIntegral, VariableMap, WeightedIntegral};
