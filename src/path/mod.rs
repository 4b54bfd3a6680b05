//! The way from a start to a target: its side of each singular point, and its steps.

mod crossing;
mod line;
mod locus;
mod projective;
mod roots;
mod simplex;
mod site;
mod tube;

pub(crate) use crossing::{Crossing, prescribed_path, prescribed_side, round_crossings};
pub(crate) use line::{End, Far, Line, Path, distance};
pub(crate) use locus::{Locus, normalised};
pub(crate) use roots::find_roots;
pub(crate) use site::Site;
pub(crate) use tube::{Tube, no_sheet, sector};
