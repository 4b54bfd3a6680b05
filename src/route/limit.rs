//! The value of an integral at a singular point, or the reason why it has none.

use super::answer::{Behaviour, Finite, determined, last_with};
use super::error_sample::{Mapped, generic};
use super::log::Log;
use super::options::Options;
use super::run::{Route, rings};
use crate::accuracy::{Effort, Estimates, Floor, Goal, Scalar, Verdict, agree, leading};
use crate::error::{Result, Retry};
use crate::laurent::Demand;
use crate::number::{Size, Wide};
use crate::series::local::Germ;
use crate::stage::{Initial, LIMIT_ROWS, Local, Stage, Values, runner};
use rug::Complex;

/// The deepest pole of a limit that is looked for at first: each of two loops can bring four.
const DEEPEST_POLE: i32 = 8;

/// The largest coefficient through `ε^high` of a row that should vanish, but does not.
pub(super) fn remainder(all: &Estimates<Complex>, row: usize, high: i32) -> Option<Wide> {
    all.row(row, high).filter(|&term| !agree(term)).map(|term| term.size).reduce(Size::max)
}

/// The powers of ε that a limit costs, measured on masters that are generic constants.
pub(super) fn pole_depth(
    germ: &Germ,
    names: &[String],
    options: &Options,
    log: &mut Log,
) -> Result<i32> {
    let options = Options { goal: Goal { digits: 8, eps_max: 0 }, ..options.clone() };
    let demand = Demand::new(options.goal, Effort::LEAST, -DEEPEST_POLE);
    let plan = Demand { mixed: germ.is_mixed(), avoids_doubles: true, ..demand }.plan();
    let (series, masters, frame) =
        (generic(names.len()), germ.needed(), germ.frame(&rings(plan), 0.0));
    let (values, masters) = (Values::Series(&series, None), &masters[..]);
    let initial = Initial { values, masters, through: 0, flipped: 0, is_error_sample: false };
    let stages = [Stage::Limit(Local { germ, frame: &frame, names }, false)];
    let route = Route { stages: &stages, masters: None, plan, high: 0 };
    log.say(|| "  a probe of the limit's poles".into());
    let mut runner = runner(plan, options.context.instruction_set, None, 0);
    let rows = match Mapped::of(initial, &route, &mut *runner, &options, log) {
        Err(cause) if cause.retry() == Some(Retry::WiderRange) => return Ok(0),
        mapped => mapped?.rows,
    };
    let has_pole = |depth: &i32| {
        (0..rows.rows()).any(|row| row % LIMIT_ROWS < 2 && remainder(&rows, row, -depth).is_some())
    };
    Ok((1..).take_while(has_pole).last().unwrap_or(0))
}

/// Reads the rows of a limit, attempt after attempt.
pub(super) struct Limits {
    goal: Goal,
    /// A value counts as zero only if it is this many bits further below its values nearby.
    pub shortfall_bits: f64,
    /// For each integral, the divergent remainder of the attempt before.
    remainders: Vec<Option<Wide>>,
}

impl Limits {
    pub fn new(goal: Goal, count: usize) -> Self {
        Limits { goal, shortfall_bits: 0.0, remainders: vec![None; count] }
    }

    /// The verdict on the finite integrals, and what each integral does. Those in `directional`
    /// have differed between two directions.
    pub fn judge(
        &mut self,
        all: &mut Estimates<Complex>,
        directional: &[usize],
        is_short: bool,
    ) -> (Verdict, Vec<Behaviour>) {
        let (goal, high) = (self.goal, self.goal.eps_max);
        let (mut judged, mut behaviours, mut is_settled) = (Vec::new(), Vec::new(), true);
        let shortfall = Wide::exp2(-self.shortfall_bits);
        all.clear_leading_noise();
        for (i, earlier) in self.remainders.iter_mut().enumerate() {
            let [value, divergence, nearby, branching] =
                std::array::from_fn(|k| LIMIT_ROWS * i + k);
            let size = |row: usize| {
                let sizes = all.row(row, high).filter(|term| term.is_nonzero()).map(|t| t.size);
                sizes.reduce(Size::max).or(leading(all.row(row, i32::MAX))).unwrap_or(Wide::ZERO)
            };
            let reference = size(value).larger(size(nearby) * shortfall);
            // Terms that cancel have no scale of their own, so their errors can pass the estimate.
            // A remainder below the digits asked for counts once a better attempt finds it again.
            let left = remainder(all, divergence, high);
            let before = std::mem::replace(earlier, left);
            let is_large = left.is_some_and(|left| left > reference * Wide::exp2(-goal.bits()));
            if is_large || left.zip(before).is_some_and(|(a, b)| (a / b).log2().abs() < 0.1) {
                behaviours.push(Behaviour::Divergent);
                continue;
            }
            if directional.contains(&i) {
                behaviours.push(Behaviour::Directional);
                continue;
            }
            is_settled &= left.is_none();
            for k in all.places(divergence, i32::MAX) {
                all.errors[k] = all.errors[k].larger(all.values[k].modulus());
                all.values[k].clear();
            }
            all.floors[divergence] = Floor::at(reference);
            all.floors[value] =
                Floor { beyond: leading(all.row(value, i32::MAX)), ..Floor::at(reference) };
            judged.extend([(value, high), (divergence, high)]);
            let known = determined(all, &[value, divergence], goal, is_short);
            // Higher powers that have half the digits serve a boundary well.
            let more = last_with(all, value, 0.5 * goal.bits() + 12.0).max(high);
            let finite = Finite::new(
                all,
                &[value, divergence],
                known,
                if known < high { known } else { more },
            );
            let branches = remainder(all, branching, high + 2).is_some();
            behaviours.push(Behaviour::Finite(Finite { branches, ..finite }));
        }
        let mut verdict = all.judge(judged.into_iter());
        if !is_settled {
            verdict.confirmed_bits = verdict.confirmed_bits.min(goal.bits() - 1.0);
        }
        (verdict, behaviours)
    }
}
