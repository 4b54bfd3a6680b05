//! What is not known of some initial values, as one draw with arbitrary phases.
//!
//! A local series is a linear map with poles in ε of unknown depth. It does to the draw what it does
//! to the true errors, so no order can be lost unnoticed. The draw keeps each error at its own
//! power of ε, whereas a probe would let those of high powers spoil the low ones.

use super::log::Log;
use super::options::Options;
use super::run::Route;
use crate::accuracy::tuning::{NEXT_COEFFICIENT, SAFETY};
use crate::accuracy::{Blame, Estimates, Laurent, Scalar, Verdict};
use crate::error::Result;
use crate::laurent::{Demand, Plan, phase};
use crate::number::{LANES, Size, Wide};
use crate::series::out_of_range;
use crate::stage::{Initial, Runner, Stage, Values};
use rug::Complex;

/// A polynomial whose coefficients have these moduli.
fn draw(min: i32, moduli: impl Iterator<Item = Wide>, master: usize) -> Laurent {
    let coefficient = |(k, modulus): (usize, Wide)| {
        let phase = phase(master, k + (1 << 22));
        Complex::with_val(53, (phase.re, phase.im)) * modulus.to_float(53)
    };
    Laurent::exact(min, moduli.enumerate().map(coefficient).collect())
}

/// Constants of modulus 1.
pub(super) fn generic(count: usize) -> Vec<Laurent> {
    (0..count).map(|i| draw(0, std::iter::once(Wide::of(1.0)), i)).collect()
}

/// Series through some power as two exact polynomials each: their values, and their error sample.
pub(super) struct Split<'a> {
    parts: [Vec<Laurent>; 2],
    /// Those that matter.
    masters: &'a [usize],
    through: i32,
    /// Whether one of them lacks a power up to that.
    pub is_short: bool,
}

/// A route's rows, with the errors that the error sample implies among their errors.
pub(super) struct Mapped {
    pub rows: Estimates<Complex>,
    pub implied: Vec<Wide>,
    pub flipped: u64,
}

impl<'a> Split<'a> {
    pub fn new(all: &[Laurent], masters: &'a [usize], through: i32) -> Self {
        let largest = |series: &Laurent| {
            let terms = (series.min..=through).zip(series.estimates()).map(|term| term.1);
            terms.filter(|term| term.is_nonzero()).map(|term| term.size).reduce(Size::max)
        };
        let typical = all.iter().filter_map(largest).reduce(Size::max);
        let typical =
            typical.or(all.iter().filter_map(Laurent::leading).map(|t| t.1.size).reduce(Size::max));
        let split = |(j, series): (usize, &Laurent)| {
            let min = series.min.min(through + 1);
            let count = ((through + 1 - min) as usize).min(series.coefficients.len());
            let is_whole = series.complete && count == series.coefficients.len();
            let next = largest(series).or(typical).unwrap_or(Wide::ZERO).times(NEXT_COEFFICIENT);
            let errors = series.errors[..count].iter().map(Wide::of_float);
            let errors = draw(min, errors.chain((!is_whole).then_some(next)), j);
            (Laurent::exact(min, series.coefficients[..count].to_vec()), errors)
        };
        let (values, errors) = all.iter().enumerate().map(split).unzip();
        let is_short = masters.iter().any(|&j| all[j].unknown().is_some_and(|p| p <= through));
        Split { parts: [values, errors], masters, through, is_short }
    }

    /// The lowest power of the values and of their errors.
    pub fn low(&self) -> Option<i32> {
        let all = self.parts.iter().flat_map(|part| self.masters.iter().map(|&j| &part[j]));
        all.filter(|series| !series.coefficients.is_empty()).map(|series| series.min).min()
    }

    /// A plan on which the first unknown power lies below those from which the fit reads its error.
    pub fn plan(&self, demand: Demand) -> Plan {
        let plan = demand.plan();
        let lanes = (self.through + 1 - plan.low).max(0) as usize + 7;
        Plan { packs: plan.packs.max(lanes.div_ceil(LANES)), ..plan }
    }

    /// Samples each part, and sends it through the stages of a route that lacks that first one.
    pub fn run(
        &self,
        (rest, runner): (&Route, &mut dyn Runner),
        flipped: u64,
        options: &Options,
        log: &mut Log,
    ) -> Result<Mapped> {
        let mut run = |part: usize| {
            let (values, masters) = (Values::Series(&self.parts[part], None), self.masters);
            let (through, is_error_sample) = (self.through + 1, part == 1);
            let initial = Initial { values, masters, through, flipped, is_error_sample };
            Mapped::of(initial, rest, runner, options, log)
        };
        let mut mapped = run(0)?;
        if self.parts[1].iter().flat_map(|series| &series.coefficients).any(|c| !c.is_zero()) {
            let (sample, rows) = (run(1)?.rows, &mut mapped.rows);
            for (k, error) in rows.errors.iter_mut().enumerate() {
                // One draw can be small by accident, so that of the power before counts too.
                let before = k - usize::from(k % rows.orders > 0);
                let size = sample.values[k].modulus().larger(sample.values[before].modulus());
                mapped.implied[k] = size.times(SAFETY);
                *error = *error + sample.errors[k] + mapped.implied[k];
            }
        }
        Ok(mapped)
    }

    /// Says of a verdict on these rows whether the initial values have caused its largest error.
    pub fn blame(&self, mapped: &Mapped, verdict: Verdict) -> Verdict {
        let k = verdict.weakest.0 * mapped.rows.orders + verdict.weakest.1;
        let blame = match mapped.implied[k].times(4.0) > mapped.rows.errors[k] {
            true if self.is_short => Blame::Boundary,
            true => Blame::Input,
            false => Blame::Arithmetic,
        };
        Verdict { blame, ..verdict }
    }
}

impl Mapped {
    /// One run from initial values through the rest of a route.
    pub fn of(
        initial: Initial,
        rest: &Route,
        runner: &mut dyn Runner,
        options: &Options,
        log: &mut Log,
    ) -> Result<Mapped> {
        let (stages, mut rows) =
            ([&[Stage::Sample(initial)], rest.stages].concat(), Estimates::default());
        let flipped =
            Route { stages: &stages, ..*rest }.run::<Complex>(runner, options, log, &mut rows)?;
        if !rows.errors.iter().all(|error| error.is_finite()) {
            return Err(out_of_range());
        }
        Ok(Mapped { implied: vec![Wide::ZERO; rows.errors.len()], rows, flipped })
    }
}
