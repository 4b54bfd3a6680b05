//! What a route has found out about each integral, and what that lacks of a goal.

use crate::accuracy::tuning::SWAMPED_BITS;
use crate::accuracy::{Estimates, Goal, Laurent, in_digits, relative_errors};
use crate::error::{Error, Status};
use crate::number::Size;
use crate::series::local::list;
use rug::Complex;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Finite {
    /// It ends below the wanted power if the boundary determines no more.
    pub series: Laurent,
    /// `−log₂` of the largest error over its scale, and the power that has it.
    pub bits: f64,
    pub weakest: i32,
    /// Whether the integral, or a master in it, is not single-valued round the point.
    pub branches: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Behaviour {
    Finite(Finite),
    Divergent,
    /// It tends to different values from different directions.
    Directional,
    /// It has a pole at the one ε that was asked for.
    Pole,
    /// It has linear lines, and diverges for any ε.
    Unregulated,
}

/// Where a route has begun.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Way {
    Anchor,
    Boundary(usize),
    Flow,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Answer {
    pub way: Way,
    pub integrals: Vec<Behaviour>,
    /// The square roots that end on the other branch than the principal one.
    pub flipped: u64,
    /// As in the verdict.
    pub confirmed_bits: f64,
}

impl Finite {
    /// The first of these rows through `ε^last`. All are judged through `ε^known`.
    pub fn new(all: &Estimates<Complex>, rows: &[usize], known: i32, last: i32) -> Self {
        let verdict = all.judge(rows.iter().map(|&row| (row, known)));
        let (bits, weakest) = (verdict.bits, all.low + verdict.weakest.1 as i32);
        Finite { series: all.series(rows[0], last), bits, weakest, branches: false }
    }
}

/// The highest power through which a row has more than so many bits.
pub(super) fn last_with(all: &Estimates<Complex>, row: usize, bits: f64) -> i32 {
    let errors = relative_errors(all.row(row, i32::MAX), all.floors[row]);
    all.low - 1 + errors.take_while(|error| error.log2() < -bits).count() as i32
}

/// The highest wanted power of some rows that is determined. Where a boundary lacks powers, a
/// swamped coefficient lacks an order rather than digits.
pub(super) fn determined(
    all: &Estimates<Complex>,
    rows: &[usize],
    goal: Goal,
    is_short: bool,
) -> i32 {
    let last = rows.iter().filter(|_| is_short).map(|&row| last_with(all, row, SWAMPED_BITS));
    last.fold(goal.eps_max, i32::min)
}

impl Answer {
    /// So many integrals that vanish exactly.
    pub fn zero(count: usize) -> Self {
        let (series, bits) = (Laurent::exact(0, Vec::new()), f64::INFINITY);
        let zero = Behaviour::Finite(Finite { series, bits, weakest: 0, branches: false });
        Answer { way: Way::Flow, integrals: vec![zero; count], flipped: 0, confirmed_bits: bits }
    }

    pub fn finite(&self) -> impl Iterator<Item = (usize, &Finite)> {
        self.integrals.iter().enumerate().filter_map(|(i, behaviour)| match behaviour {
            Behaviour::Finite(value) => Some((i, value)),
            _ => None,
        })
    }

    pub fn bits(&self) -> f64 {
        self.finite().map(|(_, value)| value.bits).fold(f64::INFINITY, f64::min)
    }

    /// Whether each finite integral is determined through this power.
    pub fn reaches(&self, eps_max: i32) -> bool {
        self.finite().all(|(_, value)| value.series.unknown().is_none_or(|power| power > eps_max))
    }

    pub fn keeps(&self, goal: Goal) -> bool {
        self.reaches(goal.eps_max) && self.bits() >= goal.bits()
    }

    /// The series of all integrals, as far as they are known, unless one has no value.
    pub fn into_series(self, names: &[String], goal: Goal) -> Result<Vec<Laurent>, Error> {
        match self.failure(names, goal) {
            Some(cause) if cause.status() == Status::Singular => Err(cause),
            _ => Ok(self.finite().map(|(_, value)| value.series.clone()).collect()),
        }
    }

    /// All that is wrong with it, under the status of the worst.
    pub fn failure(&self, names: &[String], goal: Goal) -> Option<Error> {
        let those = |is: &dyn Fn(&Behaviour) -> bool| {
            list(names, (0..names.len()).filter(|&i| is(&self.integrals[i])))
        };
        let short = self.finite().filter_map(|(i, value)| Some((value.series.unknown()? - 1, i)));
        let mut short: Vec<_> = short.filter(|&(power, _)| power < goal.eps_max).collect();
        short.sort_unstable();
        let group = |group: &[(i32, usize)]| match group.len() {
            count if count == names.len() && count > 1 => {
                format!("the integrals through eps^{}", group[0].0)
            }
            _ => format!("{} through eps^{}", list(names, group.iter().map(|g| g.1)), group[0].0),
        };
        let short: Vec<_> = short.chunk_by(|a, b| a.0 == b.0).map(group).collect();
        let weakest = self.finite().min_by(|a, b| a.1.bits.total_cmp(&b.1.bits));
        let rough = weakest.filter(|(_, value)| value.bits < goal.bits()).map(|(i, value)| {
            format!(
                "{:.1} of {} digits can be promised, for eps^{} of {}: more arithmetic does not \
                 help, so the boundary is not accurate enough for this point",
                in_digits(value.bits).max(0.0),
                goal.digits,
                value.weakest,
                names[i]
            )
        });
        let wanted = format!("eps^{} is wanted, but the boundary determines only", goal.eps_max);
        let (divergent, directional) = (
            "divergent at this point, for any ε:",
            "with a limit that depends on the direction of approach:",
        );
        let unregulated = "not given by the limit of deformed linear lines; most likely a further regulator is needed, as for a rapidity divergence:";
        let faults = [
            (Status::Singular, unregulated, those(&|b| matches!(b, Behaviour::Unregulated))),
            (Status::Singular, divergent, those(&|b| matches!(b, Behaviour::Divergent))),
            (Status::Singular, directional, those(&|b| matches!(b, Behaviour::Directional))),
            (Status::Singular, "with a pole at this ε:", those(&|b| matches!(b, Behaviour::Pole))),
            (Status::Order, &wanted, short.join("; ")),
            (Status::Precision, "only", rough.unwrap_or_default()),
        ];
        let faults: Vec<_> = faults.iter().filter(|fault| !fault.2.is_empty()).collect();
        let message: Vec<_> =
            faults.iter().map(|(_, fault, which)| format!("{fault} {which}")).collect();
        faults.first().map(|first| Error::new(first.0, message.join("; ")))
    }
}
