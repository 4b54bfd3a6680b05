//! The value of an integral at a singular point, or the reason why it has none.

use super::{Outcome, Request, Scale, is_significant, tidied};
use crate::laurent::Laurent;
use crate::number::Size;
use crate::series::local::Limit;
use serde::{Deserialize, Serialize};

/// The outputs of a map for each integral.
const PARTS: usize = 4;

/// The bits by which logarithms may enlarge an error beyond its estimate.
const HIDDEN_BITS: u32 = 24;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Value {
    pub series: Laurent,
    /// `−log₂` of the largest error over its scale, the doubt that it is finite included.
    pub bits: f64,
    /// The highest power that the input determines, if that is below the wanted one.
    pub known: Option<i32>,
    /// Whether the integral, or a master in it, is not single-valued round the point.
    pub branches: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Fate {
    Finite(Value),
    Diverges,
    /// It tends to different values from different directions.
    Ambiguous,
}

pub(crate) fn limit_outputs<V>(limits: Vec<Limit<V>>) -> Vec<V> {
    let parts = |limit: Limit<V>| [limit.value, limit.divergence, limit.nearby, limit.branching];
    limits.into_iter().flat_map(parts).collect()
}

fn parts(outputs: &[Laurent]) -> impl Iterator<Item = Limit<&Laurent>> {
    outputs.as_chunks::<PARTS>().0.iter().map(|[value, divergence, nearby, branching]| Limit {
        value,
        divergence,
        nearby,
        branching,
    })
}

/// The size beside which the value and the divergence are zero.
fn floor(limit: &Limit<&Laurent>, eps_max: i32) -> Scale {
    Scale(Scale::through(limit.nearby, eps_max).0.larger(Scale::through(limit.value, eps_max).0))
}

/// By how many bits an integral misses the digits, the doubt that it is finite included.
fn missed(limit: &Limit<&Laurent>, digits: u32, eps_max: i32) -> f64 {
    let floor = floor(limit, eps_max);
    floor.missed(limit.value, digits, eps_max).max(floor.missed_zero(
        limit.divergence,
        digits,
        eps_max,
    ))
}

/// The terms that must cancel have no scale of their own, so their estimated errors miss powers of
/// the logarithms on the way. A remainder below the digits asked for must be far above them.
fn diverges(limit: &Limit<&Laurent>, request: &Request) -> bool {
    let Request { digits, eps_max, .. } = *request;
    let mut doubtful = limit.divergence.clone();
    if floor(limit, eps_max).missed_zero(&doubtful, digits, eps_max) <= 0.0 {
        doubtful.errors.iter_mut().for_each(|error| *error <<= HIDDEN_BITS);
    }
    is_significant(&doubtful, eps_max)
}

/// [`Map::missed`](super::Map::missed) for the [`limit_outputs`].
pub(crate) fn limits_missed(outputs: &[Laurent], request: &Request) -> f64 {
    let finite = parts(outputs).filter(|limit| !diverges(limit, request));
    let missed = finite.map(|limit| missed(&limit, request.digits, request.eps_max));
    missed.fold(f64::NEG_INFINITY, f64::max)
}

/// The orders that the limits lose, from the [`limit_outputs`] for a generic input.
pub(crate) fn pole_depth(outputs: &[Laurent]) -> i32 {
    let has_pole = |depth: &i32| {
        parts(outputs).any(|limit| {
            is_significant(limit.value, -depth) || is_significant(limit.divergence, -depth)
        })
    };
    (1..).take_while(has_pole).last().unwrap_or(0)
}

/// What the [`limit_outputs`] of `count` integrals say. The values keep the higher powers that the
/// fit gives to half the digits, which serve a boundary well.
pub(crate) fn limits<P>(outcome: &Outcome<P>, count: usize, request: &Request) -> Vec<Fate> {
    let eps_max = request.eps_max;
    let fate = |limit: Limit<&Laurent>| {
        if diverges(&limit, request) {
            return Fate::Diverges;
        }
        let missed = missed(&limit, 0, eps_max);
        let floor = floor(&limit, eps_max);
        let lost = [limit.value, limit.divergence].map(|series| floor.first_lost(series, eps_max));
        let known = lost.into_iter().flatten().min().filter(|_| outcome.is_short).map(|k| k - 1);
        let last = Scale::last_with(limit.value, request.digits / 2 + 4).unwrap_or(eps_max);
        Fate::Finite(Value {
            series: tidied(limit.value, last.max(eps_max)),
            bits: -missed,
            known,
            branches: is_significant(limit.branching, eps_max + 2),
        })
    };
    parts(&outcome.outputs).take(count).map(fate).collect()
}
