//! A start that has the fixed variables' values, so that they never move and can be folded in.

use super::options::Settings;
use super::singular::vanishing;
use super::start::largest;
use super::{Solver, System};
use crate::boundary::{Boundary, Effort, Expansion, Source};
use crate::error::Result;
use crate::number::{Gaussian, Size};
use crate::system::{Body, Model};
use rug::Rational;

/// The values that transport from another boundary gives.
struct Transported {
    solver: Solver,
    at: Vec<Gaussian>,
    effort: Effort,
}

impl Source for Transported {
    fn expand(&self, _: &Model, digits: u32, eps_max: i32) -> Result<Expansion> {
        self.solver.masters_at(&self.at, digits, eps_max)
    }

    fn effort(&self) -> Effort {
        self.effort
    }
}

/// Such a start, unless there is one already or no regular point is found. Only in the tube is it
/// sure to be reached, and to lead on to the same sheet.
pub(super) fn on_slice(
    system: &System,
    body: &Body,
    settings: &Settings,
    boundaries: &[Boundary],
) -> Option<Boundary> {
    let fixed: Vec<_> = settings.fixed.iter().map(|value| Gaussian::from_c64((*value)?)).collect();
    let has_values = |boundary: &Boundary| {
        fixed
            .iter()
            .zip(&boundary.point().0)
            .all(|(value, x)| value.as_ref().is_none_or(|value| value == x))
    };
    if settings.anchors.is_some() || boundaries.iter().any(has_values) || !fixed.contains(&None) {
        return None;
    }
    let (tube, nearest) =
        (system.tube(body)?, boundaries.iter().min_by_key(|boundary| boundary.source.effort())?);
    // The free variables keep their proportion to the fixed ones, with a twist against accidents.
    let old = &nearest.point().0;
    let before: Vec<_> = old
        .iter()
        .zip(&fixed)
        .filter(|(_, value)| value.is_some())
        .map(|(x, _)| x.clone())
        .collect();
    let growth =
        (largest(&fixed.iter().flatten().cloned().collect::<Vec<_>>()) / largest(&before)).log2();
    let growth = if growth.is_finite() { growth.round() as i32 } else { 0 };
    let moved = |v: usize| old[v].scaled(&(Rational::from((67 + 2 * v, 64)) << growth));
    let at: Vec<_> = (0..old.len()).map(|v| fixed[v].clone().unwrap_or_else(|| moved(v))).collect();
    let rounded: Vec<_> = at.iter().map(Gaussian::to_c64).collect();
    (vanishing(body.factors(), &at).is_empty() && tube.contains(&rounded)).then(|| {
        let settings = Settings { fixed: vec![None; at.len()], ..settings.clone() };
        let (solver, effort) = (Solver::with_settings(system, settings), nearest.source.effort());
        Boundary::new(at.clone(), Transported { solver, at, effort })
    })
}
