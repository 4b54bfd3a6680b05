//! The system in which anchors are made for a sample of phase space, and their use.

use super::anchors::{AnchorSet, Anchors, owner, owners};
use super::api::Solver;
use super::generations::Generations;
use super::parts::SumSetup;
use super::scope::Scope;
use super::settings::{Begin, Settings};
use super::slice::{Slice, constants};
use super::sums::{SumWorker, integral_digits};
use super::tabulation::TableFrame;
use crate::accuracy::tuning::ANCHOR_DIGITS;
use crate::accuracy::{Effort, Goal, compare};
use crate::boundary::SourceKind;
use crate::environment::by_default;
use crate::error::{Result, Status, bail};
use crate::number::Gaussian;
use crate::route::Log;
use crate::system::Point;

/// The points of the sample at which the option `verify` checks new anchors.
const VERIFIED_POINTS: usize = 4;

/// The points of the sample at which the cancellation in an amplitude's sums is measured.
const TRIAL_POINTS: usize = 48;

/// The most digits that anchors serve.
const MOST_DIGITS: u32 = 200;

/// Given equations with fewer terms than this cost less than the rest of a step. They are kept, so that
/// their anchors open without a reduction.
const FEW_TERMS: usize = 10_000;

impl Solver {
    /// Anchors for the region that a sample of phase space covers, for the present digits and
    /// orders. They take at most `anchor_megabytes`. Use them with [`Solver::set_anchors`].
    ///
    /// A variable that has one value in the whole sample is taken as fixed. Other values of it stay
    /// right, and are slower. With the option `tables`, polynomial tables of at most `table_megabytes`
    /// are made too. With `verify`, a few points of the sample are checked.
    pub fn prepare(&mut self, sample: &[Point]) -> Result<Anchors> {
        by_default(|| {
            let model = self.system.model();
            sample.iter().try_for_each(|point| model.check_coordinates(point.0.len()))?;
            if sample.is_empty() || model.variables.is_empty() {
                bail!(
                    Argument,
                    "anchors need a sample of at least one point with at least one variable"
                );
            }
            if self.settings.options.eps.is_some() {
                bail!(Argument, "anchors hold coefficients in ε, so the option eps does not apply");
            }
            if self.digits() > MOST_DIGITS {
                bail!(Limit, "anchors serve at most {MOST_DIGITS} digits");
            }
            let anchors = if self.settings.makes_tables {
                let frame = TableFrame::new(self, sample)?;
                let anchors = self.for_nodes().anchors(sample)?;
                Anchors { tables: Some(self.tabulate(&frame, sample, &anchors)?.into()), ..anchors }
            } else {
                self.anchors(sample)?
            };
            if self.settings.verify {
                self.verify_anchors(&anchors, sample)?;
            }
            Ok(anchors)
        })
    }

    fn anchors(&self, sample: &[Point]) -> Result<Anchors> {
        let Some(whole) = self.system.amplitude() else {
            let sets = vec![(String::new(), self.anchor_set(sample)?)];
            return Ok(Anchors { sets, amplitude: None, tables: None });
        };
        // The anchors must have the digits that the sums cancel, which a few points of the sample show.
        let setup = SumSetup::new(whole, &self.settings)?;
        let constants = constants(sample.iter().map(|point| &point.0));
        let few: Vec<_> =
            sample.iter().step_by(sample.len().div_ceil(TRIAL_POINTS)).cloned().collect();
        let (least, mut settings) =
            (integral_digits(&setup, Effort { rung: 1, ..Effort::LEAST }), self.settings.clone());
        settings.adopt(&family_anchors(&setup, &few, least)?);
        (settings.fixed, settings.points) = (constants, None);
        let mut worker = SumWorker::new(SumSetup::new(whole, &settings)?.into());
        let mut needed = Vec::new();
        for (done, point) in few.iter().enumerate() {
            setup.context.report("the cancellation in the sums", done as u64, few.len() as u64)?;
            match worker.answer(&point.0, &mut Log::default()) {
                Err(cause) if cause.status() == Status::Cancelled => return Err(cause),
                answer => needed.extend(answer.ok().map(|_| worker.digits_used)),
            }
        }
        needed.sort_unstable();
        // The worst of the points may be an exception, such as one on a singular surface.
        let digits = needed
            .iter()
            .rev()
            .nth(usize::from(needed.len() > 8))
            .map_or(least, |&most| most.max(least));
        family_anchors(&setup, sample, digits.min(MOST_DIGITS))
    }

    fn anchor_set(&self, sample: &[Point]) -> Result<AnchorSet> {
        let constants = constants(sample.iter().map(|point| &point.0));
        match self.in_compact_basis(sample, &constants) {
            Ok(Some(anchors)) => Ok(anchors),
            Err(cause) if cause.status() == Status::Cancelled => Err(cause),
            // The system's own equations and boundaries may do without what has failed.
            _ if self.settings.boundaries.is_empty() => {
                self.on(Slice::of(self.system.model(), &constants), sample)
            }
            _ => self.on(Slice::default(), sample),
        }
    }

    /// Anchors in a compact basis, if that can gain something and a flow gives the same integrals as the
    /// boundaries would.
    fn in_compact_basis(
        &self,
        sample: &[Point],
        fixed: &[Option<Gaussian>],
    ) -> Result<Option<AnchorSet>> {
        let (model, context) = (self.system.model(), self.settings.route_options().context);
        if !model.is_lazy() {
            let body = model.body()?;
            if body.terms() < FEW_TERMS && body.deepest_poles(&vec![Some(0); body.size()]).is_some()
            {
                return Ok(None);
            }
        }
        if !self.flows_stand_in()? {
            return Ok(None);
        }
        self.on(Slice::compact(model, fixed, &context)?, sample).map(Some)
    }

    fn flows_stand_in(&self) -> Result<bool> {
        Scope::new(&self.system, Slice::default(), self.settings.clone(), &self.integrals()?)?
            .flows_stand_in()
    }

    fn on(&self, slice: Slice, sample: &[Point]) -> Result<AnchorSet> {
        let (system, integrals) = (self.system.on(&slice)?, Some(self.integrals()?));
        let count = system.variables().len();
        let (fixed, omitted) = (vec![None; count], vec![None; count]);
        let (begin, points) = (Begin::Transport, None);
        let mut settings =
            Settings { integrals, fixed, omitted, begin, points, ..self.settings.clone() };
        settings.drop_anchors();
        settings.boundaries.retain(|_| slice.is_everything());
        let free = sample.iter().map(|point| Point(slice.project(&point.0).cloned().collect()));
        let solver = Solver::with_settings(&system, settings);
        let has_flow = solver.settings.boundaries.is_empty() && solver.flows_stand_in()?;
        let (data, start, lowest) =
            Generations::new(solver, &free.collect::<Vec<_>>())?.run(has_flow)?;
        AnchorSet::new(&self.system, slice, data, start, lowest)
    }

    fn verify_anchors(&self, anchors: &Anchors, sample: &[Point]) -> Result<()> {
        let mut settings = Settings { begin: Begin::Auto, ..self.settings.clone() };
        settings.adopt(anchors);
        let mut solver = Solver::with_settings(&self.system, settings);
        for point in sample.iter().step_by(sample.len().div_ceil(VERIFIED_POINTS)) {
            let failure =
                solver.evaluation(point).failure.filter(|f| f.status() != Status::Singular);
            let place = format!("at {}", self.system.model().show(&point.0));
            failure.map_or(Ok(()), |cause| Err(cause.within(place)))?;
        }
        Ok(())
    }

    /// Takes each result from the tables, or else starts it from the nearest anchor. Where neither gives the
    /// digits or the orders asked for, the boundary is used as before. Set the boundary first.
    pub fn set_anchors(&mut self, anchors: &Anchors) -> Result<()> {
        by_default(|| {
            let names = anchors.sets.iter().map(|own| own.0.as_str());
            owners(&self.system, anchors.amplitude.as_deref(), names)?;
            match self.system.amplitude() {
                None => anchors.sets.iter().try_for_each(|own| self.check_anchors(&own.1))?,
                Some(whole) => {
                    // Each family is compared through the power that the sums need of it.
                    let mut settings = Settings { integrals: None, ..self.settings.clone() };
                    settings.options.eps = None;
                    for part in SumSetup::new(whole, &settings)?.parts {
                        let name = &whole.amplitude.families[part.family].name;
                        let solver = Solver::with_settings(&part.system, part.settings);
                        let mut own = anchors.sets.iter().filter(|own| own.0 == *name);
                        own.try_for_each(|own| solver.check_anchors(&own.1))?;
                    }
                }
            }
            self.change().adopt(anchors);
            Ok(())
        })
    }

    fn check_anchors(&self, anchors: &AnchorSet) -> Result<()> {
        let own = owner(&self.system, &anchors.slice, &anchors.data)?;
        let mut settings = Settings { points: Some(1), ..self.settings.clone() };
        settings.drop_anchors();
        // A boundary that takes long to compute is not asked.
        settings.boundaries.retain(|boundary| boundary.source.kind() == SourceKind::Values);
        if !settings.boundaries.is_empty() {
            let owner = if anchors.slice.basis.is_empty() { &own } else { &self.system };
            settings.integrals = Some(owner.masters()?.to_vec());
            self.compare_first(anchors, settings)?;
        }
        Ok(())
    }

    /// Fails unless the first anchor is the solution that the boundaries of these settings give there,
    /// as far as they reach it. The settings' integrals are the anchors' own, or else the system's masters.
    fn compare_first(&self, anchors: &AnchorSet, mut settings: Settings) -> Result<()> {
        let (data, goal) = (&anchors.data, Goal { digits: 6, eps_max: self.eps_max() });
        (settings.options.goal, settings.options.least) = (goal, Some(goal));
        (settings.options.eps, settings.verify) = (None, false);
        (settings.begin, settings.may_flow) = (Begin::Transport, false);
        let point = Point(anchors.slice.embed(&Point::from_doubles(data.point(0))?.0));
        let expected = Solver::with_settings(&self.system, settings.clone()).evaluation(&point);
        let found: Vec<_> = if anchors.slice.basis.is_empty() {
            (0..data.masters).map(|j| Some(data.series(0, j))).collect()
        } else {
            let (anchors, boundaries) = (Some(anchors.clone()), Vec::new());
            let settings = Settings { anchors, boundaries, may_flow: true, ..settings };
            Solver::with_settings(&self.system, settings).evaluation(&point).into_result()?.series
        };
        let goal = Goal { digits: data.digits + ANCHOR_DIGITS, ..goal };
        for (name, pair) in expected.names.iter().zip(expected.series.iter().zip(&found)) {
            if let (Some(expected), Some(found)) = pair
                && let Some(power) = compare(expected, found, goal).contradiction
            {
                bail!(
                    Boundary,
                    "the anchors were prepared from another boundary: eps^{power} of {name} differs"
                );
            }
        }
        Ok(())
    }
}

/// The anchors of each family of an amplitude, for its part of the sums and these digits. They share the
/// room that anchors may take.
fn family_anchors(setup: &SumSetup, sample: &[Point], digits: u32) -> Result<Anchors> {
    let (amplitude, mut sets) = (&setup.whole.amplitude, Vec::new());
    for part in setup.parts.iter().filter(|part| !part.system.variables().is_empty()) {
        let (family, mut settings) = (&amplitude.families[part.family], part.settings.clone());
        settings.options.goal.digits = digits;
        settings.anchor_megabytes = settings.anchor_megabytes.div_ceil(setup.parts.len());
        let own: Vec<_> =
            sample.iter().filter_map(|point| family.map.apply(&point.0).map(Point)).collect();
        if !own.is_empty() {
            let anchors = Solver::with_settings(&part.system, settings).anchor_set(&own);
            let anchors = anchors
                .map_err(|cause| cause.within(format_args!("the family {}", family.name)))?;
            sets.push((family.name.clone(), anchors));
        }
    }
    Ok(Anchors { sets, amplitude: Some(amplitude.fingerprint.clone()), tables: None })
}
