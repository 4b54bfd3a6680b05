//! The solver as hosts see it: its settings, and evaluation at a point.

use super::climb::{Target, Workspace};
use super::options::Settings;
use super::outputs::{checked_name, output_names};
use super::setup::{Memo, Setup};
use super::table::Table;
use super::{Evaluation, System};
use crate::boundary::Boundary;
use crate::error::{Result, bail, error};
use crate::number::C64;
use crate::spelling;
use crate::system::Point;
use std::sync::Arc;

/// Up to this many digits, results can be finished in doubles.
const DOUBLE_DIGITS: u32 = 12;

/// What a solver has done since it was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Points asked for.
    pub points: u64,
    /// Steps along paths.
    pub steps: u64,
    /// Runs that were repeated at a higher precision.
    pub climbs: u64,
    /// Points whose status was not `Ok`.
    pub failures: u64,
}

/// Evaluates a system's integrals. Each thread needs its own; clones share what is compiled.
///
/// A result depends on the settings and the point alone, never on earlier calls.
pub struct Solver {
    pub(super) system: System,
    pub(super) settings: Settings,
    /// Made at the first evaluation by any clone with these settings.
    shared: Arc<Memo<(), Setup>>,
    setup: Option<Arc<Setup>>,
    eps_min: Arc<Memo<(), i32>>,
    pub(super) work: Workspace,
    pub(super) doubles: [Table<C64>; 2],
    coordinates: Vec<C64>,
    /// The clones that work on a batch.
    pub(super) workers: Vec<Solver>,
}

impl Clone for Solver {
    fn clone(&self) -> Self {
        let (shared, eps_min) = (self.shared.clone(), self.eps_min.clone());
        Solver { shared, eps_min, ..Solver::with_settings(&self.system, self.settings.clone()) }
    }
}

impl Solver {
    /// A solver for all masters, with 16 digits through ε⁰.
    pub fn new(system: &System) -> Self {
        Solver::with_settings(system, Settings::new(system.variables().len()))
    }

    pub(crate) fn with_settings(system: &System, settings: Settings) -> Self {
        let (shared, setup, eps_min, work, doubles, coordinates, workers) = Default::default();
        Solver {
            system: system.clone(),
            settings,
            shared,
            setup,
            eps_min,
            work,
            doubles,
            coordinates,
            workers,
        }
    }

    /// The settings, for a change.
    pub(super) fn change(&mut self) -> &mut Settings {
        (self.shared, self.setup, self.eps_min) = Default::default();
        self.work.clear();
        self.workers.clear();
        &mut self.settings
    }

    pub(super) fn setup(&mut self) -> Result<Arc<Setup>> {
        if self.setup.is_none() {
            self.setup = Some(self.shared.get((), || Setup::new(&self.system, &self.settings))?);
        }
        Ok(self.setup.clone().expect("made above"))
    }

    /// The system that this solver evaluates.
    pub fn system(&self) -> &System {
        &self.system
    }

    /// Sets an option by name: `digits`, `eps_max`, `threads` (0 for all cores),
    /// `anchor_megabytes`, `crossing`
    /// (`detour`, `expansion`), `start` (`auto`, `flow`), `method` (`auto`, `taylor`,
    /// `collocation`) or `instruction_set` (`auto`, `avx512`, `avx2`, `neon`, `portable`).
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
        self.system
            .check_coordinates(boundary.point().0.len())
            .map_err(|cause| cause.within("the boundary"))?;
        self.choose(vec![boundary.clone()]);
        Ok(())
    }

    /// Starts from the system's own boundary at this point and no other. Any anchors are dropped.
    pub fn start_from(&mut self, point: &Point) -> Result<()> {
        let stored = self.system.boundaries();
        let chosen: Vec<_> =
            stored.iter().filter(|boundary| boundary.point() == point).cloned().collect();
        if chosen.is_empty() {
            let mut places: Vec<_> =
                stored.iter().map(|boundary| self.system.show(&boundary.point().0)).collect();
            places.dedup();
            let others = if places.is_empty() {
                "none".into()
            } else {
                format!("them at {}", places.join("; "))
            };
            bail!(
                Boundary,
                "there is no boundary at {}; the system has {others}",
                self.system.show(&point.0)
            );
        }
        self.choose(chosen);
        Ok(())
    }

    fn choose(&mut self, boundaries: Vec<Boundary>) {
        let settings = self.change();
        (settings.boundaries, settings.anchors) = (Some(boundaries), None);
    }

    /// Asks for these integrals alone: masters by name or, with a topology, any integral of the
    /// family, such as `MI[2,1,1,-1,0]`. An empty list restores the default.
    pub fn set_integrals(&mut self, names: &[impl AsRef<str>]) -> Result<()> {
        let names = names.iter().map(|name| checked_name(self.system.model(), name.as_ref()));
        let names: Vec<_> = names.collect::<Result<_>>()?;
        self.change().integrals = (!names.is_empty()).then_some(names);
        Ok(())
    }

    /// Fixes a variable, such as a mass. It is then left out of the coordinates of
    /// [`Solver::evaluate_into`] and [`Solver::evaluate_batch`].
    pub fn fix(&mut self, name: &str, value: C64) -> Result<()> {
        let variables = self.system.variables();
        let v = variables.iter().position(|variable| variable == name);
        let v = v.ok_or_else(|| {
            error!(Argument, "{}", spelling::unknown("variable", name, variables))
        })?;
        if !value.is_finite() {
            bail!(Argument, "{name} cannot be fixed at {value}");
        }
        self.change().fixed[v] = Some(value);
        Ok(())
    }

    /// The variables that are not fixed.
    pub fn free_variables(&self) -> Vec<&str> {
        let variables = self.system.variables().iter().zip(&self.settings.fixed);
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
        output_names(self.system.model(), self.settings.integrals.as_deref())
    }

    /// The digits asked for.
    pub fn digits(&self) -> u32 {
        self.settings.digits
    }

    /// The lowest power of ε: −2 × loops, or for a bare system the lowest in its boundary.
    pub fn eps_min(&self) -> Result<i32> {
        if let Some(loops) = self.system.loops() {
            return Ok(-2 * loops as i32);
        }
        let lowest = || {
            let boundaries =
                self.settings.boundaries.as_deref().unwrap_or(self.system.boundaries());
            let mut powers = Vec::new();
            for boundary in boundaries {
                let expansion =
                    boundary.source.expand(self.system.model(), 8, self.settings.eps_max)?;
                powers.extend(
                    expansion.series.iter().filter(|s| !s.coefficients.is_empty()).map(|s| s.min),
                );
            }
            match powers.into_iter().min() {
                None if boundaries.is_empty() => Err(super::choose::no_boundary()),
                lowest => Ok(lowest.unwrap_or(self.settings.eps_max.min(0))),
            }
        };
        self.eps_min.get((), lowest).map(|power| *power)
    }

    /// The highest power of ε.
    pub fn eps_max(&self) -> i32 {
        self.settings.eps_max
    }

    /// The instruction set of the vector tiers.
    pub fn instruction_set(&self) -> &'static str {
        self.settings.instruction_set.name()
    }

    /// What this solver has done, its batches included.
    pub fn counters(&self) -> Counters {
        self.work.counters
    }

    /// The integrals at a point, to any precision. The result carries the status.
    pub fn evaluate(&mut self, point: &Point) -> Evaluation {
        let evaluation = self.evaluation(point);
        self.count(evaluation.failure.is_some());
        evaluation
    }

    fn count(&mut self, failed: bool) {
        self.work.counters.points += 1;
        self.work.counters.failures += u64::from(failed);
    }

    /// The number of values in one result.
    pub(super) fn width(&mut self) -> Result<usize> {
        let (low, high) = (self.eps_min()?, self.settings.eps_max);
        if high < low {
            bail!(Argument, "eps_max is {high}, below the lowest power {low}");
        }
        let count = match &self.setup {
            Some(setup) => setup.outputs.names.len(),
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
        if self.settings.digits <= DOUBLE_DIGITS
            && self.quickly(Target::Doubles(point), eps_min, values, errors.as_deref_mut())?
        {
            return Ok(());
        }
        self.evaluation(&Point::from_doubles(point)?).write_doubles(eps_min, values, errors)
    }
}

/// All coordinates, from those of the free variables.
fn complete(system: &System, settings: &Settings, free: &[C64], all: &mut Vec<C64>) -> Result<()> {
    let variables = || system.variables().iter().zip(&settings.fixed);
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
