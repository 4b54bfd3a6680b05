//! What a reduction costs, from counts of its operations, and whether it is allowed to go on.
//!
//! Costs are in seconds of one reference core, a Zen 4 with a release build. They come from counts
//! and never from a clock, so that a choice which rests on them is the same in every run.

use crate::error::{Result, Retry, error};
use serde::{Deserialize, Serialize};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The operations in which a reduction spends its time.
#[derive(Clone, Copy)]
pub(crate) enum UnitCost {
    /// The Symanzik polynomial, scaling and symmetries of one sector, in rational arithmetic.
    Sector,
    /// One term of an identity in Laporta's elimination: its integral is looked up in a table.
    IdentityTerm,
    /// One term of an earlier equation that is added to a row: a product and a random access.
    Substitution,
    /// One term of a row that is built on a tape: it is sorted, hashed and recorded.
    RowTerm,
    /// One product of the recorded elimination, with its share of the search for pivots.
    Elimination,
    /// One value or product of a tape, in a pass that compiles it for a replay.
    Compilation,
    /// One value or product that is recorded anew, in two fields and with a look-up.
    Recording,
    /// One product at one point of a replay, on the vector units.
    Product,
    /// One inversion at one point of a replay: three products, and a share of Euclid's algorithm.
    Inversion,
    /// One product of residues outside the vector units, as in univariate arithmetic.
    ScalarProduct,
    /// One coefficient in one prime field: interpolation, Chinese remainders and guesses.
    Coefficient,
    /// One word of such a coefficient, for each prime before the present one.
    Limb,
    /// One term of a result: its confirmation, and the way to lowest terms in big integers.
    ResultTerm,
}

impl UnitCost {
    /// The time of `count` operations. The rates are set to match the processor time of each
    /// phase, in reductions with one and two loops and up to eight variables.
    pub fn seconds(self, count: usize) -> f64 {
        let nanoseconds = match self {
            UnitCost::Sector => 90_000.0,
            UnitCost::IdentityTerm => 25.0,
            UnitCost::Substitution => 2.5,
            UnitCost::RowTerm => 200.0,
            UnitCost::Elimination => 140.0,
            UnitCost::Compilation => 13.0,
            UnitCost::Recording => 40.0,
            UnitCost::Product => 0.75,
            UnitCost::Inversion => 25.0,
            UnitCost::ScalarProduct => 2.0,
            UnitCost::Coefficient => 400.0,
            UnitCost::Limb => 20.0,
            UnitCost::ResultTerm => 1000.0,
        };
        1e-9 * nanoseconds * count as f64
    }
}

/// The share of the monomials within a numerator's degrees that it really has. With one variable
/// beside ε numerators are dense; with more, shares from 0.2 to 0.9 occur.
pub(super) fn filling(inputs: usize) -> f64 {
    if inputs <= 2 { 1.0 } else { 0.55 }
}

/// How much a piece of work may cost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Allowance {
    pub seconds: f64,
    /// What each term in the result's numerators will cost its user later.
    pub seconds_per_term: f64,
}

impl Allowance {
    pub const UNLIMITED: Allowance = Allowance { seconds: f64::INFINITY, seconds_per_term: 0.0 };

    fn admit(self, Forecast { seconds, terms }: Forecast) -> Result<()> {
        let total = seconds + self.seconds_per_term * terms;
        if total <= self.seconds {
            return Ok(());
        }
        let size = if terms > 0.0 { format!(" with its {terms:.0} terms") } else { String::new() };
        let cause = error!(
            Limit,
            "the reduction{size} would cost about {total:.3} s or more; {:.3} s are allowed",
            self.seconds
        );
        Err(cause.mended_by(Retry::CheaperRoute))
    }
}

/// The time of some work, and the terms in its result's numerators, as far as they are foreseen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Forecast {
    pub seconds: f64,
    pub terms: f64,
}

/// What finished work has cost. It is stored with the result, so that an allowance gives the same
/// verdict whether the work is done or read from the cache.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bill {
    /// Integers add up to the same sum in whatever order the threads charge them.
    picoseconds: u64,
    /// The forecasts of the total that no earlier one exceeded in both time and terms. Which of
    /// them is the highest depends on the price of a term.
    peaks: Vec<Forecast>,
}

impl Bill {
    pub fn seconds(&self) -> f64 {
        1e-12 * self.picoseconds as f64
    }

    /// Fails as the work would have failed under this allowance.
    pub fn check(&self, allowance: Allowance) -> Result<()> {
        self.peaks.iter().try_for_each(|&peak| allowance.admit(peak))
    }
}

/// Adds up the cost of work in progress.
pub(crate) struct Meter {
    allowance: Allowance,
    /// The bill so far, and its picoseconds at the last check.
    state: Mutex<(Bill, u64)>,
}

impl Meter {
    pub fn new(allowance: Allowance) -> Self {
        Meter { allowance, state: Mutex::default() }
    }

    fn state(&self) -> MutexGuard<'_, (Bill, u64)> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Any thread may charge.
    pub fn charge(&self, seconds: f64) {
        let bill = &mut self.state().0;
        bill.picoseconds = bill.picoseconds.saturating_add((1e12 * seconds) as u64);
    }

    /// Fails if the work so far and that `ahead` pass the allowance. This must not be called from
    /// work that threads share, where the charges so far depend on their timing.
    pub fn check(&self, ahead: Forecast) -> Result<()> {
        let (bill, checked) = &mut *self.state();
        *checked = bill.picoseconds;
        let total = Forecast { seconds: bill.seconds() + ahead.seconds, ..ahead };
        if !bill.peaks.iter().any(|p| p.seconds >= total.seconds && p.terms >= total.terms) {
            bill.peaks.push(total);
        }
        self.allowance.admit(total)
    }

    /// Fails if the work so far passes the allowance.
    pub fn check_spent(&self) -> Result<()> {
        self.check(Forecast::default())
    }

    /// Drops the charges since the last check. After a failure they depend on how far the other
    /// threads had come.
    pub fn rewind(&self) {
        let (bill, checked) = &mut *self.state();
        bill.picoseconds = *checked;
    }

    pub fn bill(&self) -> Bill {
        self.state().0.clone()
    }
}
