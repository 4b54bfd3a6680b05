//! Flows as boundaries, and as stand-ins for stored ones.

use super::flow::flow;
use super::log::Log;
use super::options::Options;
use crate::accuracy::{Goal, Laurent, best_bits, compare, in_digits};
use crate::boundary::{Boundary, Expansion, Source, SourceKind};
use crate::error::{Result, Status, bail};
use crate::memo::Memo;
use crate::number::Gaussian;
use crate::system::Model;

/// A flow is compared with a stored boundary through this many powers beyond the wanted ones, since
/// poles can bring those down.
const COMPARED_ORDERS: i32 = 3;

/// The masters at a regular point, by a flow.
pub(crate) struct Flowed {
    at: Vec<Gaussian>,
    options: Options,
    /// The stored boundary that it continues to more digits and powers, if they agree.
    stored: Option<Boundary>,
    known: Memo<Goal, Expansion>,
}

impl Flowed {
    pub fn boundary(at: Vec<Gaussian>, stored: Option<&Boundary>, options: &Options) -> Boundary {
        let (options, stored, known) = (options.clone(), stored.cloned(), Memo::default());
        Boundary::new(at.clone(), Flowed { at, options, stored, known })
    }
}

fn masters_at(model: &Model, at: &[Gaussian], options: &Options) -> Result<Vec<Laurent>> {
    let body = model.body()?;
    let Some(family) = model.family.as_ref().filter(|_| !body.integrals.is_empty()) else {
        bail!(Boundary, "the auxiliary mass flow needs a topology and the masters' indices");
    };
    let answer = flow(family, (at, &body.integrals), None, options, &mut Log::default())?;
    answer.into_series(&body.names, options.goal)
}

impl Source for Flowed {
    fn expand(&self, model: &Model, digits: u32, eps_max: i32) -> Result<Expansion> {
        if let Some(stored) = &self.stored
            && !agrees_with_flow(stored, model, &self.options)?
        {
            bail!(Boundary, "the boundary is not that of the topology's integrals");
        }
        let (goal, at) = (Goal { digits, eps_max }, self.at.clone());
        let expansion = self.known.get(goal, || {
            let series = masters_at(model, &at, &Options { goal, ..self.options.clone() })?;
            Ok(Expansion { at, series, flipped: 0 })
        });
        Ok(Expansion::clone(&*expansion?))
    }

    fn kind(&self) -> SourceKind {
        SourceKind::Flow
    }
}

/// Whether a boundary is that of the topology's integrals, so that flows may stand in for it. It
/// could have another normalisation, or be another solution altogether.
pub(crate) fn agrees_with_flow(
    boundary: &Boundary,
    model: &Model,
    options: &Options,
) -> Result<bool> {
    let Some(verdicts) = &boundary.agrees_with_flow else { return Ok(true) };
    let Goal { digits, eps_max } = options.least().raised(0, COMPARED_ORDERS);
    let compared = || -> Result<bool> {
        // The flow needs no more digits or powers than the boundary has.
        let own = boundary.source.expand(model, digits, eps_max)?;
        let bits = best_bits(&own.series);
        let unknown = own.series.iter().map(|series| series.unknown().unwrap_or(eps_max + 1));
        let eps_max = unknown.max().map_or(eps_max, |power| eps_max.min(power - 1));
        let goal = Goal { digits: (in_digits(bits) as u32).clamp(1, digits), eps_max };
        let flowed = masters_at(model, &own.at, &Options::new(goal, &options.context))?;
        let agrees = |(a, b)| compare(a, b, goal).contradiction.is_none();
        Ok(bits > 0.0 && own.flipped == 0 && own.series.iter().zip(&flowed).all(agrees))
    };
    let agrees = verdicts.get(Goal { digits, eps_max }, || match compared() {
        Err(cause) if cause.status() != Status::Cancelled => Ok(false),
        compared => compared,
    });
    Ok(*agrees?)
}
