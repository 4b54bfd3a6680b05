//! What a route is asked for, and how it may get it.

use crate::accuracy::Goal;
use crate::context::Context;
use crate::number::Gaussian;
use crate::series::Method;

/// How a path passes a threshold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Crossings {
    Detour,
    /// By the local series at the threshold.
    Expansion,
}

#[derive(Clone)]
pub(crate) struct Options {
    pub goal: Goal,
    /// What will do, if the boundaries at hand cannot give the goal and others would need a flow.
    pub least: Option<Goal>,
    /// For each integral, by how many powers it may end below the goal's; or none at all.
    pub spared_powers: Vec<i32>,
    /// For each master a power below which this solution vanishes at every point; or none at all.
    pub lowest_powers: Vec<i32>,
    /// The ε at which values are wanted, in place of coefficients. The goal's only power is then 0.
    pub eps: Option<Gaussian>,
    pub method: Method,
    pub crossings: Crossings,
    pub context: Context,
    /// Whether the result checks another, so that the second choice of ray or line is taken.
    pub is_check: bool,
}

impl Options {
    pub fn new(goal: Goal, context: &Context) -> Self {
        let (least, spared_powers, eps, method, is_check) = Default::default();
        let (crossings, context) = (Crossings::Detour, context.clone());
        Options {
            goal,
            least,
            spared_powers,
            lowest_powers: Vec::new(),
            eps,
            method,
            crossings,
            context,
            is_check,
        }
    }

    pub fn least(&self) -> Goal {
        self.least.unwrap_or(self.goal)
    }
}
