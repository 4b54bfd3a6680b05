//! The solver as hosts see it: its settings, and evaluation at a point.

use super::engine::{Engine, EnginePlan};
use super::evaluation::Evaluation;
use super::settings::Settings;
use super::system::System;
use super::verify::{SecondRoute, Verifier};
use crate::accuracy::{Estimates, Goal, Scalar, leading};
use crate::boundary::{Boundary, Expansion};
use crate::environment::by_default;
use crate::error::{Result, bail, error};
use crate::memo::Memo;
use crate::number::{C64, Gaussian};
use crate::route::{Counters, Log, Trace, trace};
use crate::spelling;
use crate::system::Point;
use once_cell::sync::OnceCell;
use std::sync::Arc;

/// Up to this many digits, results can be finished in doubles.
const DOUBLE_DIGITS: u32 = 12;

/// Evaluates a system's integrals. Each thread needs its own; clones share what is compiled.
///
/// A result depends on the settings and the point alone, never on earlier calls.
pub struct Solver {
    pub(super) system: System,
    pub(super) settings: Settings,
    shared: Arc<SharedWork>,
    pub(super) worker: Option<Engine>,
    checkers: Vec<(SecondRoute, Engine)>,
    pub(super) log: Log,
    coordinates: Vec<C64>,
    /// The clones that work on a batch.
    pub(super) clones: Vec<Solver>,
}

/// What is made when any clone with the same settings first needs it.
#[derive(Default)]
struct SharedWork {
    /// The solver's own, and those of its checks.
    setups: Memo<Option<SecondRoute>, EnginePlan>,
    eps_min: OnceCell<i32>,
}

impl Clone for Solver {
    fn clone(&self) -> Self {
        let shared = self.shared.clone();
        Solver { shared, ..Solver::with_settings(&self.system, self.settings.clone()) }
    }
}

impl Solver {
    /// A solver for all masters, with 16 digits through ε⁰.
    pub fn new(system: &System) -> Self {
        Solver::with_settings(system, Settings::new(system))
    }

    pub(super) fn with_settings(system: &System, settings: Settings) -> Self {
        let (shared, worker, checkers, log, coordinates, clones) = Default::default();
        Solver {
            system: system.clone(),
            settings,
            shared,
            worker,
            checkers,
            log,
            coordinates,
            clones,
        }
    }

    /// The settings, for a change.
    pub(super) fn change(&mut self) -> &mut Settings {
        (self.shared, self.worker, self.checkers, self.clones) = Default::default();
        &mut self.settings
    }

    /// The worker, and the log that it writes to.
    fn worker(&mut self) -> Result<(&mut Engine, &mut Log)> {
        if self.worker.is_none() {
            let setup =
                self.shared.setups.get(None, || EnginePlan::new(&self.system, &self.settings))?;
            self.worker = Some(Engine::new(setup, &self.settings));
        }
        Ok((self.worker.as_mut().expect("made above"), &mut self.log))
    }

    /// The system that this solver evaluates.
    pub fn system(&self) -> &System {
        &self.system
    }

    /// Sets an option by name.
    ///
    /// | Name | Values |
    /// |---|---|
    /// | `digits`, `eps_max`, `anchor_megabytes`, `table_megabytes` | an integer |
    /// | `eps` | a number such as `1/1000`, for the values there in place of coefficients; or `none` |
    /// | `threads` | an integer; 0 for all cores |
    /// | `points` | about how many points will be asked for, which decides the route; 10,000 |
    /// | `start` | `auto`, `flow`, `transport` |
    /// | `crossing` | `detour`, `expansion` |
    /// | `method` | `auto`, `taylor`, `collocation` |
    /// | `instruction_set` | `auto`, `avx512`, `avx2`, `neon`, `portable` |
    /// | `tables` | `yes`, `no`: whether [`Solver::prepare`] makes tables too |
    /// | `explain` | `yes`, `no`: see [`Solver::explanation`] |
    /// | `verify` | `yes`, `no`: see [`Evaluation::verified`] |
    pub fn set_option(&mut self, name: &str, value: &str) -> Result<()> {
        let mut settings = self.settings.clone();
        settings.set(name, value)?;
        *self.change() = settings;
        Ok(())
    }

    /// Asks that each coefficient's error be at most `10^−digits` of its scale: the largest
    /// modulus among its integral's coefficients up to that power.
    pub fn set_digits(&mut self, digits: u32) -> Result<()> {
        self.set_option("digits", &digits.to_string())
    }

    /// Sets the highest power of ε.
    pub fn set_eps_max(&mut self, eps_max: i32) -> Result<()> {
        self.set_option("eps_max", &eps_max.to_string())
    }

    /// Starts from this boundary and no other. Any anchors are dropped.
    pub fn set_boundary(&mut self, boundary: &Boundary) -> Result<()> {
        by_default(|| {
            if self.system.amplitude().is_some() {
                bail!(
                    Argument,
                    "an amplitude has no boundary of its own; each of its families has"
                );
            }
            let coordinates = self.system.model().check_coordinates(boundary.point().0.len());
            coordinates.map_err(|cause| cause.within("the boundary"))?;
            self.choose(vec![boundary.clone()]);
            Ok(())
        })
    }

    /// Starts from the system's own boundary at this point and no other. Any anchors are dropped.
    pub fn start_from(&mut self, point: &Point) -> Result<()> {
        by_default(|| {
            let stored = self.system.boundaries();
            let chosen: Vec<_> =
                stored.iter().filter(|boundary| boundary.point() == point).cloned().collect();
            if chosen.is_empty() {
                let mut places: Vec<_> = stored
                    .iter()
                    .map(|boundary| self.system.model().show(&boundary.point().0))
                    .collect();
                places.dedup();
                let others = if places.is_empty() {
                    "none".into()
                } else {
                    format!("them at {}", places.join("; "))
                };
                bail!(
                    Boundary,
                    "there is no boundary at {}; the system has {others}",
                    self.system.model().show(&point.0)
                );
            }
            self.choose(chosen);
            Ok(())
        })
    }

    fn choose(&mut self, boundaries: Vec<Boundary>) {
        let is_own = |own: &Boundary| Arc::ptr_eq(&own.source, &boundaries[0].source);
        let may_flow = self.system.boundaries().iter().any(is_own);
        let settings = self.change();
        (settings.boundaries, settings.may_flow) = (boundaries, may_flow);
        settings.drop_anchors();
    }

    /// Asks for these integrals alone: masters by name or, with a topology, any integral of the
    /// family, such as `MI[2,1,1,-1,0]`. An empty list restores the default.
    pub fn set_integrals(&mut self, names: &[impl AsRef<str>]) -> Result<()> {
        by_default(|| {
            let names = names.iter().map(|name| self.system.checked_name(name.as_ref()));
            let names: Vec<_> = names.collect::<Result<_>>()?;
            self.change().integrals = (!names.is_empty()).then_some(names);
            Ok(())
        })
    }

    /// Fixes a variable, such as a mass. It is then left out of the coordinates of
    /// [`Solver::evaluate_into`] and [`Solver::evaluate_batch`], and a bare topology is reduced
    /// with that number in it.
    pub fn fix(&mut self, name: &str, value: C64) -> Result<()> {
        let variables = self.system.variables();
        let v = variables.iter().position(|variable| variable == name);
        let v = v.ok_or_else(|| {
            error!(Argument, "{}", spelling::unknown("variable", name, variables))
        })?;
        let Some(exact) = Gaussian::from_c64(value) else {
            bail!(Argument, "{name} cannot be fixed at {value}");
        };
        let settings = self.change();
        (settings.fixed[v], settings.omitted[v]) = (Some(exact), Some(value));
        Ok(())
    }

    /// Says how many points will come, and the values that they all share.
    pub(crate) fn expect(&mut self, points: u64, constants: &[Option<Gaussian>]) {
        let settings = self.change();
        settings.points = Some(points.max(1));
        settings.fixed.iter_mut().zip(constants).for_each(|(fixed, value)| fixed.clone_from(value));
    }

    /// The variables that are not fixed.
    pub fn free_variables(&self) -> Vec<&str> {
        let variables = self.system.variables().iter().zip(&self.settings.omitted);
        variables.filter(|(_, fixed)| fixed.is_none()).map(|(name, _)| name.as_str()).collect()
    }

    /// The point with these values of the free variables.
    pub fn point(&self, coordinates: &[C64]) -> Result<Point> {
        let mut all = Vec::new();
        complete(&self.system, &self.settings, coordinates, &mut all)?;
        Point::from_doubles(&all)
    }

    /// The names of the integrals in a result.
    pub fn integrals(&self) -> Result<Vec<String>> {
        by_default(|| {
            self.settings.integrals.clone().map_or_else(|| self.system.default_integrals(), Ok)
        })
    }

    /// The digits asked for.
    pub fn digits(&self) -> u32 {
        self.settings.goal().digits
    }

    /// The lowest power of ε: −2 × loops, or for a bare system the lowest in its boundary. With the
    /// option `eps`, each value stands in the place of the only power, 0.
    pub fn eps_min(&self) -> Result<i32> {
        by_default(|| {
            if self.settings.options.eps.is_some() {
                return Ok(0);
            }
            let lowest = || self.system.lowest_power(&self.settings.boundaries, self.eps_max());
            self.shared.eps_min.get_or_try_init(lowest).copied()
        })
    }

    /// The highest power of ε.
    pub fn eps_max(&self) -> i32 {
        self.settings.goal().eps_max
    }

    /// The instruction set of the vector tiers.
    pub fn instruction_set(&self) -> &'static str {
        self.settings.options.context.instruction_set.name()
    }

    /// What this solver has done, its batches included.
    pub fn counters(&self) -> Counters {
        self.log.counters
    }

    /// With the option `explain`, the route of the last point: why it was chosen, and its stages
    /// with their precision and time. Its wording may change.
    pub fn explanation(&self) -> &str {
        self.log.explanation.as_deref().unwrap_or_default()
    }

    /// The integrals at a point, to any precision. The result carries the status.
    pub fn evaluate(&mut self, point: &Point) -> Evaluation {
        by_default(|| {
            self.log.explanation = self.settings.explain.then(String::new);
            let evaluation = self.evaluation(point);
            self.count(evaluation.failure.is_some());
            evaluation
        })
    }

    fn count(&mut self, failed: bool) {
        self.log.counters.points += 1;
        self.log.counters.failures += u64::from(failed);
    }

    /// [`Solver::evaluate`], without the counting.
    pub(super) fn evaluation(&mut self, point: &Point) -> Evaluation {
        let mut result = Evaluation::blank(&self.system, point, self.eps_max());
        result.eps.clone_from(&self.settings.options.eps);
        result.failure = self.solve(&mut result).err();
        result
    }

    fn solve(&mut self, result: &mut Evaluation) -> Result<()> {
        self.system.model().check_coordinates(result.point.0.len())?;
        result.names = self.integrals()?;
        (result.series, result.eps_min) = (vec![None; result.names.len()], self.eps_min()?);
        let (goal, is_strict) = (self.settings.goal(), self.settings.options.least.is_none());
        if is_strict {
            self.width()?;
        }
        let (worker, log) = self.worker()?;
        let (answer, setup) = (worker.answer(&result.point.0, log)?, worker.plan.clone());
        let mut failure =
            answer.failure(&result.names, self.settings.options.least.unwrap_or(goal));
        if self.settings.verify && answer.keeps(goal) {
            let (system, settings) = (&self.system, &self.settings);
            let mut verifier = Verifier {
                system,
                settings,
                setups: &self.shared.setups,
                workers: &mut self.checkers,
            };
            let (digits, fault) =
                match verifier.verify((&setup, &answer), &result.point.0, &mut self.log) {
                    Ok((digits, fault)) => (Some(digits), fault),
                    Err(cause) => (None, Some(cause)),
                };
            (result.verified, failure) = (digits, fault.or(failure));
        }
        result.take(answer, is_strict);
        failure.map_or(Ok(()), Err)
    }

    /// A solver for all masters from the same boundaries, with a higher goal. It gives what digits
    /// and powers it can, and only its present goal is worth a flow.
    pub(crate) fn for_masters(&self, goal: Goal) -> Result<Solver> {
        let mut settings = Settings { explain: false, verify: false, ..self.settings.clone() };
        (settings.options.goal, settings.options.least) = (goal, Some(self.settings.goal()));
        settings.integrals = Some(self.system.masters()?.to_vec());
        Ok(Solver::with_settings(&self.system, settings))
    }

    /// The integrals at a point, even if they miss the digits asked for.
    pub(crate) fn best_effort(&mut self, point: &[Gaussian]) -> Result<Expansion> {
        let result = self.evaluation(&Point(point.to_vec()));
        match &result.failure {
            Some(cause) if result.series.iter().any(Option::is_none) => Err(cause.clone()),
            _ => Ok(result.expansion()),
        }
    }

    /// The path of transport to a point.
    pub(crate) fn trace(&mut self, point: &Point) -> Result<Vec<Trace>> {
        self.set_option("start", "transport")?;
        let EnginePlan::Integrals(setup) = &*self.worker()?.0.plan else {
            bail!(Argument, "each family of an amplitude has a path of its own; name one of them");
        };
        let scope = setup.scopes.last().expect("all of the kinematics");
        trace(&scope.transport()?.0.as_ref().expect("as the option asks").problem, &point.0)
    }

    /// The number of values in one result.
    pub(super) fn width(&mut self) -> Result<usize> {
        let (low, high) = (self.eps_min()?, self.settings.goal().eps_max);
        if high < low {
            bail!(Argument, "eps_max is {high}, below the lowest power {low}");
        }
        let count = match &self.worker {
            Some(worker) => worker.plan.names().len(),
            None => self.integrals()?.len(),
        };
        Ok(count * (high - low + 1) as usize)
    }

    /// The integrals at a point, as doubles in the layout `[integral][power − eps_min]`.
    /// `coordinates` are the free variables. A failure fills the outputs with NaN.
    ///
    /// Up to 12 digits, an ordinary point allocates nothing.
    pub fn evaluate_into(
        &mut self,
        coordinates: &[C64],
        values: &mut [C64],
        mut errors: Option<&mut [f64]>,
    ) -> Result<()> {
        by_default(|| {
            self.log.explanation = self.settings.explain.then(String::new);
            let mut all = std::mem::take(&mut self.coordinates);
            let done = complete(&self.system, &self.settings, coordinates, &mut all)
                .and_then(|()| self.fill(&all, values, errors.as_deref_mut()));
            self.coordinates = all;
            if done.is_err() {
                values.fill(C64::new(f64::NAN, f64::NAN));
                errors.into_iter().for_each(|errors| errors.fill(f64::NAN));
            }
            self.count(done.is_err());
            done
        })
    }

    fn fill(
        &mut self,
        point: &[C64],
        values: &mut [C64],
        mut errors: Option<&mut [f64]>,
    ) -> Result<()> {
        let (width, eps_min) = (self.width()?, self.eps_min()?);
        if let Some(length) = [Some(values.len()), errors.as_ref().map(|e| e.len())]
            .into_iter()
            .flatten()
            .find(|&l| l != width)
        {
            bail!(
                Argument,
                "a result has {width} coefficients, but an array has room for {length}"
            );
        }
        let is_quick = self.digits() <= DOUBLE_DIGITS
            && !self.settings.verify
            && self.settings.options.eps.is_none();
        let (orders, (worker, log)) = ((self.eps_max() - eps_min + 1) as usize, self.worker()?);
        let found = if is_quick { worker.quickly(point, log)? } else { None };
        // A pole below the lowest power has no place here, and the general way says so.
        let has_room = |all: &&Estimates<C64>| {
            (0..all.rows()).all(|i| leading(all.row(i, eps_min - 1)).is_none())
        };
        if let Some(all) = found.filter(has_room) {
            // The powers below those at hand are exact zeros.
            let (zeros, skipped) =
                ((all.low - eps_min).max(0) as usize, (eps_min - all.low).max(0) as usize);
            let zeros = zeros.min(orders);
            let own = |row: usize| {
                row * all.orders + skipped..row * all.orders + skipped + orders - zeros
            };
            for (row, values) in values.chunks_exact_mut(orders).enumerate() {
                values[..zeros].fill(C64::ZERO);
                values[zeros..].copy_from_slice(&all.values[own(row)]);
            }
            for (row, errors) in
                errors.iter_mut().flat_map(|errors| errors.chunks_exact_mut(orders)).enumerate()
            {
                errors[..zeros].fill(0.0);
                for (error, k) in errors[zeros..].iter_mut().zip(own(row)) {
                    *error = all.errors[k] + all.values[k].unit() * all.values[k].l1_norm();
                }
            }
            return Ok(());
        }
        self.evaluation(&Point::from_doubles(point)?).write_doubles(eps_min, values, errors)
    }
}

/// All coordinates, from those of the free variables.
fn complete(system: &System, settings: &Settings, free: &[C64], all: &mut Vec<C64>) -> Result<()> {
    let variables = || system.variables().iter().zip(&settings.omitted);
    if free.len() != variables().filter(|(_, fixed)| fixed.is_none()).count() {
        let names: Vec<_> = variables()
            .filter(|(_, fixed)| fixed.is_none())
            .map(|(name, _)| name.as_str())
            .collect();
        bail!(
            Argument,
            "a point has {} coordinates, but the free variables are {}",
            free.len(),
            names.join(", ")
        );
    }
    let mut free = free.iter().copied();
    all.clear();
    for (name, fixed) in variables() {
        let value = fixed.or_else(|| free.next()).expect("counted above");
        if !value.is_finite() {
            bail!(
                Argument,
                "{name} is {}",
                if value.im == 0.0 { value.re.to_string() } else { value.to_string() }
            );
        }
        all.push(value);
    }
    Ok(())
}
