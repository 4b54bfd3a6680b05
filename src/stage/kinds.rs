//! The kinds of stage.

use super::chart::Chart;
use super::descent::Ray;
use super::initial::Initial;
use super::outline::{Outline, StageKind};
use crate::path::{Path, Site};
use crate::series::Method;
use crate::series::local::{Conditions, Frame, Germ};
use crate::system::Program;
use rug::Rational;
use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

/// A limit gives these rows for each integral: its value, the sum of its divergent terms, its size
/// nearby, and the sum of its terms that are not single-valued.
pub(crate) const LIMIT_ROWS: usize = 4;

/// The series at a singular point, with the place where they are matched.
#[derive(Clone, Copy)]
pub(crate) struct Local<'a> {
    pub germ: &'a Germ,
    pub frame: &'a Frame,
    /// The masters' names, for messages.
    pub names: &'a [String],
}

#[derive(Clone, Copy)]
pub(crate) struct Passage<'a> {
    pub chart: &'a Arc<Chart>,
    pub path: &'a Path,
    pub ends: [&'a Site; 2],
    pub method: Method,
}

/// The masters whose regions bind earlier blocks, and those that are left at zero.
pub(crate) type Remarks = Mutex<(BTreeSet<usize>, Vec<usize>)>;

#[derive(Clone, Copy)]
pub(crate) enum Stage<'a> {
    Sample(Initial<'a>),
    /// From the coefficients of regions to the masters at the matching point. What is left of the
    /// coefficients that the others imply joins the route's last rows.
    Leave(Local<'a>, &'a Conditions, &'a Remarks),
    Transport(Passage<'a>),
    /// Transport in the auxiliary mass, between two places on a ray.
    Descend(&'a Ray, [&'a Rational; 2]),
    /// From the matching point to the opposite one, on the side where Im τ has this sign.
    Cross(Local<'a>, f64),
    /// From the matching point to the [`LIMIT_ROWS`]. If the flag is set, the second half of the
    /// germ's combinations are the imaginary parts of the first.
    Limit(Local<'a>, bool),
    /// From the masters to the chart's combinations at a point.
    Combine(&'a Arc<Chart>, &'a Site),
}

impl Stage<'_> {
    pub fn outline(&self) -> Outline {
        let compiled = |kind, p: &Program| Outline::new(kind, p.rows.len(), p.coefficients.len());
        let local = |kind, local: &Local| Outline::new(kind, local.names.len(), local.germ.terms());
        match self {
            Stage::Sample(initial) => Outline::new(StageKind::Sample, initial.masters.len(), 0),
            Stage::Leave(at, ..) => local(StageKind::Leave, at),
            Stage::Transport(Passage { chart, path, .. }) => {
                Outline { steps: path.cost(), ..compiled(StageKind::Transport, &chart.program) }
            }
            Stage::Descend(ray, _) => ray.outline(),
            Stage::Cross(at, _) => local(StageKind::Cross, at),
            Stage::Limit(at, _) => local(StageKind::Limit, at),
            Stage::Combine(chart, _) => compiled(
                StageKind::Combine,
                chart.combinations.as_ref().map_or(&chart.program, |c| &c.0),
            ),
        }
    }
}
