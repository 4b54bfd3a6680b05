//! What a stage costs and what it loses, known before any number is computed.

use crate::accuracy::tuning::LOCAL_SERIES_BITS;
use crate::laurent::Plan;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum StageKind {
    Sample,
    Leave,
    Transport,
    Cross,
    Limit,
    Combine,
}

/// A stage by its sizes alone.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Outline {
    pub kind: StageKind,
    pub masters: usize,
    /// The terms in the numerators of its matrices.
    pub terms: usize,
    /// About the steps of its path.
    pub steps: f64,
    /// The depth of its poles in ε.
    pub poles: i32,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Loss {
    pub bits: u32,
    pub orders: i32,
}

impl Loss {
    pub fn of(stages: &[Outline]) -> Loss {
        let bits = |stage: &Outline| match stage.kind {
            StageKind::Leave | StageKind::Cross | StageKind::Limit => LOCAL_SERIES_BITS,
            // The margin of the first rung is meant for these.
            StageKind::Sample | StageKind::Transport | StageKind::Combine => 0,
        };
        Loss { bits: stages.iter().map(bits).sum(), orders: stages.iter().map(|s| s.poles).sum() }
    }
}

impl Outline {
    pub fn new(kind: StageKind, masters: usize, terms: usize) -> Self {
        Outline { kind, masters, terms, steps: 0.0, poles: 0 }
    }

    /// About the seconds on one core. The constants are fitted to measured times, and are good to
    /// a factor of two; only ratios of such estimates decide anything.
    pub fn seconds(&self, plan: Plan) -> f64 {
        let (masters, terms) = (self.masters as f64, self.terms as f64);
        // The terms of a step's series grow with the bits.
        let (cost, length) = (plan.cost(), f64::from(plan.tolerance) / 4.0);
        match self.kind {
            StageKind::Sample => 1e-6 * masters * cost,
            StageKind::Combine => 1e-8 * terms * cost,
            StageKind::Transport => self.steps * length * cost * (7e-7 * masters + 6e-10 * terms),
            // A part of a local series is exact arithmetic, which the precision does not touch.
            StageKind::Leave | StageKind::Cross | StageKind::Limit => {
                5e-7 * (terms + masters * (100.0 + masters)) * cost.powf(0.7)
            }
        }
    }
}
