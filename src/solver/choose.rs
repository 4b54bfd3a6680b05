//! Which start a point is reached from, and what happens when that fails.

use super::climb::{Found, Stop, Target};
use super::options::{Begin, Passage, Settings};
use super::setup::Setup;
use super::singular::{is_singular, vanishing};
use super::table::{Number, Table};
use super::{Evaluation, Solver, System};
use crate::boundary::{Boundary, Effort, Expansion, Flowed, Regions, check_loops, simple_point};
use crate::error::{Error, Result, Status, error};
use crate::number::{C64, Gaussian};
use crate::system::Point;
use rug::Complex;
use smallvec::SmallVec;

/// In more variables, deriving the equations costs more than thousands of flows.
const MOST_VARIABLES: usize = 7;

/// Above this, a built-in family takes a singular target by a flow rather than as a limit.
const MANY_MASTERS: usize = 20;

pub(super) fn no_boundary() -> Error {
    error!(Boundary, "the system has no boundary values; supply some")
}

/// The boundaries from the cheapest on: by their effort, then by their distance from the target.
pub(super) fn ranked(setup: &Setup, target: Target) -> SmallVec<[usize; 8]> {
    let mut order: SmallVec<[usize; 8]> = (0..setup.boundaries.len()).collect();
    if order.len() > 1 {
        let x: SmallVec<[C64; 16]> = match target {
            Target::Doubles(x) => x.into(),
            Target::Exact(x) => x.iter().map(Gaussian::to_c64).collect(),
        };
        // Each coordinate counts by its relative change, and a change of sign doubly.
        let gap = |(a, b): (&C64, &C64)| {
            if a == b { 0.0 } else { (a - b).l1_norm() / a.l1_norm().max(b.l1_norm()) }
        };
        let rank = |b: usize| {
            (
                setup.boundaries[b].source.effort(),
                x.iter().zip(&setup.places[b]).map(gap).sum::<f64>(),
            )
        };
        order.sort_unstable_by(|&a, &b| {
            rank(a).0.cmp(&rank(b).0).then(rank(a).1.total_cmp(&rank(b).1)).then(a.cmp(&b))
        });
    }
    order
}

impl Solver {
    /// The usual case of [`Solver::evaluate_into`], all in doubles. False if it does not apply.
    pub(super) fn quickly(
        &mut self,
        target: Target,
        eps_min: i32,
        values: &mut [C64],
        mut errors: Option<&mut [f64]>,
    ) -> Result<bool> {
        if self.flows_at_each_point() || self.settings.passage == Passage::Expansion {
            return Ok(false);
        }
        let setup = self.setup()?;
        if self.work.by_anchor(&setup, target, &mut self.doubles).is_none() {
            let Some(&boundary) = ranked(&setup, target).first() else { return Ok(false) };
            let found = self.work.climb(&setup, boundary, target, &mut self.doubles);
            if !found.is_ok_and(|f| f.is_firm || f.kept && setup.boundaries.len() == 1) {
                return Ok(false);
            }
        }
        let table = &self.doubles[0];
        let orders = (self.settings.eps_max - eps_min + 1) as usize;
        for i in 0..table.floors.len() {
            let (row, row_errors) = table.row(i);
            if row
                .iter()
                .take((eps_min - table.low).max(0) as usize)
                .any(|value| *value != C64::ZERO)
            {
                return Ok(false);
            }
            for k in 0..orders {
                let place = usize::try_from(eps_min + k as i32 - table.low).ok();
                let value = place.map_or(C64::ZERO, |place| row[place]);
                values[i * orders + k] = value;
                if let Some(errors) = &mut errors {
                    errors[i * orders + k] = place
                        .map_or(0.0, |place| row_errors[place] + value.unit() * value.l1_norm());
                }
            }
        }
        Ok(true)
    }

    /// [`Solver::evaluate`], without the counting.
    pub(super) fn evaluation(&mut self, point: &Point) -> Evaluation {
        let eps_max = self.settings.eps_max;
        let mut result = Evaluation {
            system: self.system.clone(),
            point: point.clone(),
            failure: None,
            names: Vec::new(),
            series: Vec::new(),
            eps_min: eps_max,
            eps_max,
            digits: 0.0,
            flipped: 0,
            branches: false,
        };
        result.failure = self.describe(&mut result).and_then(|()| self.solve(&mut result)).err();
        // A pole below the stated lowest power is shown rather than dropped.
        for series in result.series.iter().flatten() {
            let first = series.coefficients.iter().position(|value| !value.is_zero());
            result.eps_min =
                first.map_or(result.eps_min, |k| result.eps_min.min(series.min + k as i32));
        }
        result
    }

    fn describe(&mut self, result: &mut Evaluation) -> Result<()> {
        self.system.check_coordinates(result.point.0.len())?;
        result.names = self.integrals()?;
        result.series = vec![None; result.names.len()];
        result.eps_min = self.eps_min()?;
        if self.settings.lenient { Ok(()) } else { self.width().map(drop) }
    }

    fn has_no_boundary(&self) -> bool {
        let stated = self.settings.boundaries.as_deref().unwrap_or(self.system.boundaries());
        stated.is_empty() && self.settings.anchors.is_none()
    }

    fn flows_at_each_point(&self) -> bool {
        let model = self.system.model();
        self.settings.begin == Begin::Flow
            || model.variables.len() > MOST_VARIABLES && self.has_no_boundary() && model.is_lazy()
    }

    fn solve(&mut self, result: &mut Evaluation) -> Result<()> {
        if self.flows_at_each_point() {
            return self.flow(result);
        }
        if self.has_no_boundary() {
            self.system.model().family.iter().try_for_each(check_loops)?;
        }
        let setup = self.setup()?;
        let is_own =
            matches!(&setup.boundaries[..], [only] if only.source.effort() == Effort::Flow);
        let is_singular = || !vanishing(setup.body().factors(), &result.point.0).is_empty();
        let Settings { boundaries, lenient, .. } = &self.settings;
        let may_flow = self.system.model().is_built_in && boundaries.is_none() && !lenient;
        let solved = match self.settings.passage {
            // A limit needs many orders, and with many masters a flow gives them sooner.
            Passage::Detour if may_flow && setup.needed.len() > MANY_MASTERS && is_singular() => {
                return self.flow(result);
            }
            // Transport would notice a singular point too, but only after a flow that is of no use.
            Passage::Detour if !is_own || !is_singular() => self.transport(&setup, result),
            Passage::Expansion if !is_singular() => {
                self.try_each(&setup, result, Solver::by_expansion)
            }
            _ => self.limit(&setup, result),
        };
        match solved {
            // A stored boundary falls short very near a spurious singular point, or of many digits.
            Err(cause)
                if may_flow && matches!(cause.status(), Status::Precision | Status::Order) =>
            {
                self.flow(result)
            }
            // Where no path is sure of its sheet, a system that finds its own boundary takes a new one.
            Err(cause) if cause.status() == Status::Branch && is_own => self.flow(result),
            solved => solved,
        }
    }

    /// Tries the boundaries in turn. If none keeps the promise, the best result or else the first
    /// failure stands.
    fn transport(&mut self, setup: &Setup, result: &mut Evaluation) -> Result<()> {
        let point = result.point.clone();
        let target = Target::Exact(&point.0);
        let mut tables: [Table<Complex>; 2] = Default::default();
        if let Some(found) = self.work.by_anchor(setup, target, &mut tables) {
            result.take(setup, &tables[0], &found, &vec![result.eps_max; result.names.len()]);
            return Ok(());
        }
        let (mut failure, mut is_kept) = (None::<Error>, false);
        for boundary in ranked(setup, target) {
            match self.work.climb(setup, boundary, target, &mut tables) {
                Ok(found) => {
                    let known = self.work.start(setup, boundary, 1)?.orders.known.clone();
                    let has_better =
                        failure.as_ref().is_some_and(|f| f.status() == Status::Precision)
                            && result.digits >= found.digits();
                    if found.is_firm || !is_kept && (found.kept || !has_better) {
                        result.take(setup, &tables[0], &found, &known);
                        failure = Some(shortfall(setup, &found));
                    }
                    if found.is_firm {
                        return Ok(());
                    }
                    is_kept |= found.kept;
                }
                Err(Stop::SingularTarget(_)) => return self.limit(setup, result),
                // The solution that is regular there is among the later boundaries.
                Err(Stop::SingularStart) => {}
                Err(Stop::Wide) => unreachable!("these numbers have any range"),
                Err(Stop::Failed(cause)) if cause.status() == Status::Cancelled => {
                    return Err(cause);
                }
                Err(Stop::Failed(cause)) => failure = failure.or(Some(cause)),
            }
        }
        if is_kept { Ok(()) } else { Err(failure.unwrap_or_else(no_boundary)) }
    }

    /// All masters at a point, as near to `digits` and `eps_max` as the boundaries allow.
    pub(crate) fn masters_at(
        &self,
        point: &[Gaussian],
        digits: u32,
        eps_max: i32,
    ) -> Result<Expansion> {
        self.for_masters(digits, eps_max)?.best_effort(point)
    }

    /// A solver for all masters, from the same boundaries, that gives what orders it can.
    pub(crate) fn for_masters(&self, digits: u32, eps_max: i32) -> Result<Solver> {
        let mut settings = self.settings.clone();
        (settings.digits, settings.eps_max, settings.lenient) = (digits, eps_max, true);
        settings.integrals = Some(self.system.masters()?.to_vec());
        Ok(Solver::with_settings(&self.system, settings))
    }

    /// The outputs at a point, even if they miss the digits asked for.
    pub(crate) fn best_effort(&mut self, point: &[Gaussian]) -> Result<Expansion> {
        let result = self.evaluation(&Point(point.to_vec()));
        match &result.failure {
            Some(cause) if result.series.iter().any(Option::is_none) => Err(cause.clone()),
            _ => Ok(result.expansion()),
        }
    }
}

impl Found {
    pub fn digits(&self) -> f64 {
        (self.verdict.bits / std::f64::consts::LOG2_10)
            .clamp(0.0, f64::from(crate::limits::DIGITS) * 2.0)
    }
}

impl Evaluation {
    fn take(&mut self, setup: &Setup, table: &Table<Complex>, found: &Found, known: &[i32]) {
        self.series =
            (0..setup.outputs.names.len()).map(|i| Some(table.series(i, known[i]))).collect();
        (self.digits, self.flipped) = (found.digits(), found.flipped);
    }
}

fn shortfall(setup: &Setup, found: &Found) -> Error {
    let (integral, power) = found.verdict.weakest;
    error!(
        Precision,
        "only {:.1} of {} digits can be promised, for eps^{power} of {}: more arithmetic does not \
         help, so the boundary is not accurate enough for this point",
        found.digits(),
        setup.settings.digits,
        setup.outputs.names[integral]
    )
}

/// The boundaries that a solver starts from. Values on a singular point also stand for the solution
/// that is regular there, and a family without any boundary finds its own.
pub(super) fn usable_boundaries(system: &System, settings: &Settings) -> Result<Vec<Boundary>> {
    let (model, body) = (system.model(), system.model().body()?);
    let mut boundaries =
        settings.boundaries.clone().unwrap_or_else(|| system.boundaries().to_vec());
    if boundaries.is_empty() && model.family.as_ref().is_some_and(|f| check_loops(f).is_ok()) {
        let at = simple_point(model)?;
        return Ok(vec![Boundary::new(at.clone(), Flowed::new(at, settings.context(model)))]);
    }
    let regular = |boundary| Regions::regular(boundary, body.size()).into();
    boundaries.extend(
        boundaries.iter().filter(|b| is_singular(body, b)).map(regular).collect::<Vec<Boundary>>(),
    );
    Ok(boundaries)
}

pub(super) fn singular(setup: &Setup, what: &str, factor: Option<usize>) -> Error {
    let show =
        |factor: usize| setup.body().factors()[factor].display(&setup.system.model().symbols());
    let place = factor.map_or(String::new(), |factor| {
        format!(": {} = 0", crate::spelling::excerpt(&show(factor)))
    });
    error!(Singular, "the {what} is a singular point of the equations{place}")
}
