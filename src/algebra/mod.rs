//! Exact algebra: polynomials, fractions, prime fields, reconstruction.

mod basis;
mod budget;
mod echelon;
mod evaluate;
mod expr;
mod fraction;
mod gcd;
mod image;
mod lanes;
mod names;
mod plain;
mod poly;
mod prime;
mod radical;
mod rational;
mod reconstruct;
mod replay;
mod tape;
mod univariate;

pub(crate) use basis::{Basis, Powers};
pub(crate) use budget::Budget;
pub(crate) use echelon::Echelon;
pub(crate) use evaluate::Evaluator;
pub(crate) use expr::{Depth, Expr, Kind, Number, Place};
pub(crate) use fraction::Fraction;
pub(crate) use image::Image;
pub(crate) use lanes::LANES;
pub(crate) use names::{Meaning, Names};
pub(crate) use poly::{Monomial, Poly};
pub(crate) use prime::{Accumulator, Field};
pub(crate) use radical::{Extension, Radical, bits};
pub(crate) use rational::{cleared, common_denominator, rational_root};
pub(crate) use reconstruct::reconstruct;
pub(crate) use replay::Replay;
pub(crate) use tape::{Tape, Value};
pub(crate) use univariate::{Nodes, Univariate};
