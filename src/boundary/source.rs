//! What every kind of boundary offers: Laurent series of the masters at one point.

use crate::error::Result;
use crate::laurent::Laurent;
use crate::number::Gaussian;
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

/// How much work an expansion is. The solver tries the cheaper boundaries first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effort {
    /// Numbers or closed forms.
    Values,
    /// A local solution at a singular point.
    Local,
    Flow,
}

pub(crate) trait Source: Send + Sync {
    /// The masters to `digits` digits through `ε^eps_max`, or as near to that as can be, with
    /// honest errors. The point may differ from the boundary's own, if that is singular.
    fn expand(&self, model: &Model, digits: u32, eps_max: i32) -> Result<Expansion>;

    fn effort(&self) -> Effort {
        Effort::Values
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
    pub(crate) source: Arc<dyn Source>,
}

impl Boundary {
    pub(crate) fn new(at: Vec<Gaussian>, source: impl Source + 'static) -> Self {
        Boundary { at: Point(at), source: Arc::new(source) }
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
