//! Choosing anchors from a sample of phase space, and computing them.

use super::anchors::{Anchors, owner};
use super::api::Solver;
use super::settings::{Begin, Settings};
use super::slice::{Slice, constants};
use crate::accuracy::tuning::{ANCHOR_DIGITS, PIVOT_DIGITS};
use crate::accuracy::{Goal, compare};
use crate::boundary::SourceKind;
use crate::error::{Result, Status, bail, error};
use crate::ibp::Allowance;
use crate::number::{C64, Size};
use crate::route::{AnchorData, Metric, Normalisation, Outputs, Rescaling, Target, largest};
use crate::system::Point;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

/// More anchors than this slow the search more than they shorten the paths.
const MOST_ANCHORS: usize = 8192;

/// The points of the sample that are looked at.
const MOST_POINTS: usize = 6 * MOST_ANCHORS;

/// The points of the sample at which the option `verify` checks new anchors.
const VERIFIED_POINTS: usize = 4;

impl Solver {
    /// Anchors for the region that a sample of phase space covers, for the present digits and
    /// orders. They take at most `anchor_megabytes`. Use them with [`Solver::set_anchors`].
    ///
    /// A variable that has one value in the whole sample is taken as fixed. Other values of it stay
    /// right, and are slower. With the option `verify`, a few points of the sample are checked.
    pub fn prepare(&mut self, sample: &[Point]) -> Result<Anchors> {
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
        if self.digits() > 200 {
            bail!(Limit, "anchors serve at most 200 digits");
        }
        let mut slice = Slice::default();
        if self.settings.boundaries.is_empty() {
            slice = Slice::of(model, &constants(sample.iter().map(|point| &point.0)));
        }
        let (system, integrals) = (self.system.on(&slice)?, Some(self.integrals()?));
        let fixed = vec![None; system.variables().len()];
        let (begin, points, anchors) = (Begin::Transport, None, None);
        let settings =
            Settings { integrals, fixed, begin, points, anchors, ..self.settings.clone() };
        let free = sample.iter().map(|point| Point(slice.project(&point.0).cloned().collect()));
        let data = Solver::with_settings(&system, settings).spread(&free.collect::<Vec<_>>())?;
        let anchors = Anchors::new(&self.system, slice, data)?;
        if self.settings.verify {
            self.verify_anchors(&anchors, sample)?;
        }
        Ok(anchors)
    }

    fn verify_anchors(&self, anchors: &Anchors, sample: &[Point]) -> Result<()> {
        let settings = Settings {
            anchors: Some(anchors.clone()),
            begin: Begin::Auto,
            ..self.settings.clone()
        };
        let mut solver = Solver::with_settings(&self.system, settings);
        for point in sample.iter().step_by(sample.len().div_ceil(VERIFIED_POINTS)) {
            let failure =
                solver.evaluation(point).failure.filter(|f| f.status() != Status::Singular);
            let place = format!("at {}", self.system.model().show(&point.0));
            failure.map_or(Ok(()), |cause| Err(cause.within(place)))?;
        }
        Ok(())
    }

    /// The anchors of a solver that is set up for them.
    fn spread(&self, sample: &[Point]) -> Result<AnchorData> {
        let (model, Goal { digits, eps_max }) = (self.system.model(), self.settings.goal());
        let lost = |names| {
            Outputs::new(model, names, Allowance::UNLIMITED).map(|outputs| outputs.lost_orders)
        };
        let (body, loss) = (model.body()?, lost(model.body()?.names.clone())?);
        let through = eps_max + lost(self.integrals()?)?.max(loss);
        let (normalisation, points) = framed(sample, body.dimensions().is_some());
        let points: Vec<_> = points.iter().map(Vec::as_slice).collect();
        let Some(first) = points.first() else {
            bail!(Limit, "the sample passes the range of doubles")
        };

        let orders = (through - self.eps_min()?.min(through) + 1) as usize;
        let each = 8
            * (body.size() * orders * (2 * limbs(digits + ANCHOR_DIGITS) + 1)
                + 2 * first.len()
                + 2);
        let most = ((self.settings.anchor_megabytes << 20) / each).min(MOST_ANCHORS);
        if most == 0 {
            bail!(Limit, "one anchor takes {each} bytes, more than anchor_megabytes allows");
        }
        let chosen =
            Metric::new(body.factors(), normalisation.constant, first).spread(&points, most);
        let chosen: Vec<_> = chosen.into_iter().map(|k| points[k]).collect();

        let goal = Goal { digits: digits + ANCHOR_DIGITS + PIVOT_DIGITS, eps_max: through + loss };
        let (mut pivots, reached) =
            self.for_masters(goal)?.compute(&chosen[..chosen.len().isqrt()], normalisation)?;
        // A boundary of limited accuracy leaves fewer digits to spare.
        pivots.digits =
            (reached as u32).saturating_sub(PIVOT_DIGITS - 1).clamp(digits, digits + ANCHOR_DIGITS);
        let mut rest = self.for_masters(Goal { digits: pivots.digits, eps_max: through })?;
        rest.change().anchors = Some(Anchors::new(&self.system, Slice::default(), pivots)?);
        Ok(rest.compute(&chosen, normalisation)?.0)
    }

    /// Anchors at those points that keep the least goal, and their median digits.
    fn compute(self, points: &[&[C64]], normalisation: Normalisation) -> Result<(AnchorData, f64)> {
        let (body, eps_max) = (self.system.model().body()?, self.eps_max());
        let context = self.system.model().context.clone().threads(self.settings.threads);
        let low = self.eps_min()?.min(eps_max);
        let mut data = AnchorData {
            variables: self.system.variables().to_vec(),
            masters: body.size(),
            fingerprint: body.fingerprint(),
            normalisation,
            digits: self.settings.options.least().digits,
            low,
            orders: (eps_max - low + 1) as usize,
            limbs: limbs(self.digits()),
            leads: vec![None; body.size()],
            unknown: vec![Some(eps_max + 1); body.size()],
            points: Vec::new(),
            flipped: Vec::new(),
            numbers: Vec::new(),
        };
        data.numbers.reserve_exact(points.len() * data.masters * data.stride());
        let solvers: Vec<_> = (0..context.threads).map(|_| Mutex::new(self.clone())).collect();
        let (done, total, mut reached, mut failure) =
            (AtomicU64::new(0), points.len() as u64, Vec::new(), None);
        // A few at a time, since a result takes many times the room of an anchor.
        for points in points.chunks(32 * context.threads) {
            let results = context.map(context.threads, |thread| {
                let mut solver = solvers[thread].lock().expect("one thread for each solver");
                let own = points.iter().skip(thread).step_by(context.threads).map(|x| {
                    context.report("anchors", done.fetch_add(1, Ordering::Relaxed), total)?;
                    Ok(solver.evaluation(&Point::from_doubles(x)?))
                });
                own.collect::<Result<Vec<_>>>()
            })?;
            for (k, x) in points.iter().enumerate() {
                let result = &results[k % context.threads][k / context.threads];
                let is_good = result.digits >= f64::from(data.digits)
                    && result.series.iter().all(Option::is_some);
                match result.failure.clone() {
                    Some(cause) if cause.status() == Status::Cancelled => return Err(cause),
                    _ if is_good && data.add(x, &result.expansion().series, result.flipped) => {
                        reached.push(result.digits)
                    }
                    cause => failure = failure.or(cause),
                }
            }
        }
        reached.sort_by(f64::total_cmp);
        let lack = || error!(Singular, "no point of the sample is regular and in range");
        let failure = || failure.unwrap_or_else(lack).within("no anchor could be made");
        Ok((data, *reached.get(reached.len() / 2).ok_or_else(failure)?))
    }

    /// Starts each evaluation from the nearest anchor. Where that does not give the digits or the
    /// orders asked for, the boundary is used as before. Set the boundary first.
    pub fn set_anchors(&mut self, anchors: &Anchors) -> Result<()> {
        let (data, own) = (&anchors.data, owner(&self.system, &anchors.slice, &anchors.data)?);
        let (names, goal) =
            (&own.model().body()?.names, Goal { digits: 6, eps_max: self.eps_max() });
        // The anchors must be the boundary's solution. One that takes long to compute, or that does
        // not reach the first anchor, is not asked.
        let mut solver = Solver::with_settings(&self.system, self.settings.clone());
        let settings = solver.change();
        (settings.options.goal, settings.options.least, settings.verify) =
            (goal, Some(goal), false);
        settings.options.eps = None;
        settings.boundaries.retain(|boundary| boundary.source.kind() == SourceKind::Values);
        (settings.integrals, settings.anchors, settings.points) =
            (Some(names.clone()), None, Some(1));
        (settings.begin, settings.may_flow) = (Begin::Transport, false);
        if !settings.boundaries.is_empty() {
            let result = solver
                .evaluation(&Point(anchors.slice.embed(&Point::from_doubles(data.point(0))?.0)));
            for (j, series) in result.series.iter().enumerate() {
                let goal = Goal { digits: data.digits + ANCHOR_DIGITS, ..goal };
                if let Some(power) = series
                    .as_ref()
                    .and_then(|s| compare(s, &data.first_series(j), goal).contradiction)
                {
                    bail!(
                        Boundary,
                        "the anchors were prepared from another boundary: eps^{power} of {} differs",
                        names[j]
                    );
                }
            }
        }
        self.change().anchors = Some(anchors.clone());
        Ok(())
    }
}

fn limbs(digits: u32) -> usize {
    (digits as usize + 4).div_ceil(15)
}

/// The sample as doubles, scaled to where the anchors are kept.
fn framed(sample: &[Point], scales: bool) -> (Normalisation, Vec<Vec<C64>>) {
    let first = &sample[0].0;
    let shared = constants(sample.iter().map(|point| &point.0));
    let constant = (0..first.len()).fold(0, |mask, v| mask | u64::from(shared[v].is_some()) << v);
    let has_unit_norm =
        scales && (0..first.len()).all(|v| constant >> v & 1 == 0 || first[v].is_zero());
    let exponent =
        if scales && !has_unit_norm { Rescaling::moderating(largest(first)).exponent } else { 0 };
    let placed = sample.iter().step_by(sample.len().div_ceil(MOST_POINTS)).map(|point| {
        let size = largest(&point.0).log2();
        let exponent =
            if has_unit_norm && size.is_finite() { -size.round() as i32 } else { exponent };
        let x: Vec<_> =
            (0..first.len()).map(|v| Target::Exact(&point.0).scaled(v, exponent)).collect();
        let norm =
            if has_unit_norm { x.iter().map(|x| x.norm_sqr()).sum::<f64>().sqrt() } else { 1.0 };
        x.iter().map(|x| x / norm).collect::<Vec<_>>()
    });
    (
        Normalisation { constant, has_unit_norm, exponent },
        placed.filter(|x| x.iter().all(|x| x.is_finite())).collect(),
    )
}
