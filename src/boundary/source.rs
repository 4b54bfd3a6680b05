//! What every kind of boundary offers: Laurent series of the masters at one point.

use crate::accuracy::{Goal, Laurent};
use crate::error::Result;
use crate::memo::Memo;
use crate::number::{C64, Gaussian};
use crate::system::{Model, Point};
use std::sync::Arc;

/// All masters at one point.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Expansion {
    pub at: Vec<Gaussian>,
    pub series: Vec<Laurent>,
    /// The square roots that are on the other branch than the principal one there.
    pub flipped: u64,
}

/// In the order of the work that an expansion is. The cheaper boundaries are tried first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SourceKind {
    /// Numbers or closed forms.
    Values,
    /// A local solution at a singular point.
    Regions,
    Flow,
}

impl std::fmt::Display for SourceKind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(["values", "regions", "a flow"][*self as usize])
    }
}

pub(crate) trait Source: Send + Sync {
    /// The masters to `digits` digits through `ε^eps_max`, or as near to that as can be, with
    /// honest errors. The point may differ from the boundary's own, if that is singular.
    fn expand(&self, model: &Model, digits: u32, eps_max: i32) -> Result<Expansion>;

    fn kind(&self) -> SourceKind {
        SourceKind::Values
    }
}

impl Source for Expansion {
    fn expand(&self, _: &Model, _: u32, _: i32) -> Result<Expansion> {
        Ok(self.clone())
    }
}

/// Conditions that fix one solution of a system's equations. Cheap to clone.
#[derive(Clone)]
pub struct Boundary {
    at: Point,
    pub(crate) rounded: Vec<C64>,
    pub(crate) source: Arc<dyn Source>,
    /// Whether its values are those of a flow, to the goals for which that has been asked. It is
    /// `None` if they were compared beforehand.
    pub(crate) agrees_with_flow: Option<Arc<Memo<Goal, bool>>>,
}

impl Boundary {
    pub(crate) fn new(at: Vec<Gaussian>, source: impl Source + 'static) -> Self {
        let (rounded, source) = (at.iter().map(Gaussian::to_c64).collect(), Arc::new(source));
        Boundary { at: Point(at), rounded, source, agrees_with_flow: Some(Arc::default()) }
    }

    /// Where the conditions are given.
    pub fn point(&self) -> &Point {
        &self.at
    }
}

impl From<Expansion> for Boundary {
    fn from(expansion: Expansion) -> Self {
        Boundary::new(expansion.at.clone(), expansion)
    }
}

impl std::fmt::Debug for Boundary {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Boundary at {}", self.at.to_strings().join(","))
    }
}
