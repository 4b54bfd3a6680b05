//! Choosing anchors from a sample of phase space, and computing them.

use super::anchors::{Anchors, Frame, Store};
use super::nearness::Metric;
use super::options::Begin;
use super::start::{MODERATE, largest};
use super::table::Number;
use super::{Evaluation, Solver};
use crate::boundary::Effort;
use crate::error::{Result, Status, bail, error};
use crate::laurent::{Laurent, exact_zeros};
use crate::number::{C64, Size, Wide};
use crate::system::{Point, Valuation};
use rug::Float;
use std::sync::atomic::{AtomicU64, Ordering};

/// The digits that anchors have beyond the request, for what transport from them loses.
const SPARE_DIGITS: u32 = 7;

/// The digits beyond that of the first anchors, from which the others are computed.
const PIVOT_DIGITS: u32 = 5;

/// More anchors than this slow the search more than they shorten the paths.
const MOST_ANCHORS: usize = 8192;

/// The points of the sample that are looked at.
const MOST_POINTS: usize = 6 * MOST_ANCHORS;

impl Solver {
    /// Anchors for the region that a sample of phase space covers, for the present digits and
    /// orders. They take at most `anchor_megabytes`. Use them with [`Solver::set_anchors`].
    pub fn prepare(&mut self, sample: &[Point]) -> Result<Anchors> {
        sample.iter().try_for_each(|point| self.system.check_coordinates(point.0.len()))?;
        if sample.is_empty() || self.system.variables().is_empty() {
            bail!(
                Argument,
                "anchors need a sample of at least one point with at least one variable"
            );
        }
        let (digits, eps_max) = (self.settings.digits, self.settings.eps_max);
        if digits > 200 {
            bail!(Limit, "anchors serve at most 200 digits");
        }
        let setup = self.setup()?;
        let loss = self.for_masters(digits, eps_max)?.setup()?.loss;
        let through = eps_max + setup.loss.max(loss);
        let (frame, points) = framed(sample, self.system.dimensions(setup.body()).is_some());
        let points: Vec<_> = points.iter().map(Vec::as_slice).collect();
        let Some(first) = points.first() else {
            bail!(Limit, "the sample passes the range of doubles")
        };

        let orders = (through - self.eps_min()?.min(through) + 1) as usize;
        let each = 8
            * (setup.body().size() * orders * (2 * limbs(digits + SPARE_DIGITS) + 1)
                + 2 * first.len()
                + 2);
        let most = ((self.settings.anchor_megabytes << 20) / each).min(MOST_ANCHORS);
        if most == 0 {
            bail!(Limit, "one anchor takes {each} bytes, more than anchor_megabytes allows");
        }
        let chosen =
            Metric::new(setup.body().factors(), frame.constant, first).spread(&points, most);
        let chosen: Vec<_> = chosen.into_iter().map(|k| points[k]).collect();

        let pivots = self.for_anchors(digits + SPARE_DIGITS + PIVOT_DIGITS, through + loss)?;
        let (mut store, reached) =
            pivots.compute(&chosen[..chosen.len().isqrt()], frame, digits)?;
        // A boundary of limited accuracy leaves fewer digits to spare.
        store.digits = (reached as u32).saturating_sub(4).clamp(digits, digits + SPARE_DIGITS);
        let mut rest = self.for_anchors(store.digits, through)?;
        rest.change().anchors = Some(Anchors::new(&self.system, store)?);
        Anchors::new(&self.system, rest.compute(&chosen, frame, digits)?.0)
    }

    fn for_anchors(&self, digits: u32, eps_max: i32) -> Result<Solver> {
        let mut solver = self.for_masters(digits, eps_max)?;
        let settings = solver.change();
        (settings.anchors, settings.begin) = (None, Begin::Auto);
        settings.fixed.fill(None);
        Ok(solver)
    }

    /// The store of those points that have more than `digits` digits, and their median digits.
    fn compute(mut self, points: &[&[C64]], frame: Frame, digits: u32) -> Result<(Store, f64)> {
        let (setup, eps_max) = (self.setup()?, self.settings.eps_max);
        let context = self.system.model().context.clone().threads(self.settings.threads);
        let mut store = Store {
            variables: self.system.variables().to_vec(),
            masters: setup.body().size(),
            fingerprint: setup.body().fingerprint(),
            frame,
            digits,
            low: self.eps_min()?.min(eps_max),
            orders: 0,
            limbs: limbs(self.settings.digits),
            leads: vec![None; setup.body().size()],
            unknown: vec![Some(eps_max + 1); setup.body().size()],
            points: Vec::new(),
            flipped: Vec::new(),
            numbers: Vec::new(),
        };
        store.orders = (eps_max - store.low + 1) as usize;
        store.numbers.reserve_exact(points.len() * store.masters * store.stride());
        let solvers: Vec<_> =
            (0..context.threads).map(|_| std::sync::Mutex::new(self.clone())).collect();
        let (done, mut reached, mut failure) = (AtomicU64::new(0), Vec::new(), None);
        // A few at a time, since a result takes many times the room of an anchor.
        for points in points.chunks(32 * context.threads) {
            let results = context.map(context.threads, |thread| {
                let mut solver = solvers[thread].lock().expect("one thread for each solver");
                let own = points.iter().skip(thread).step_by(context.threads).map(|x| {
                    context.report(
                        "anchors",
                        done.fetch_add(1, Ordering::Relaxed),
                        store.numbers.capacity() as u64 / (store.masters * store.stride()) as u64,
                    )?;
                    Ok(solver.evaluation(&Point::from_doubles(x)?))
                });
                own.collect::<Result<Vec<_>>>()
            })?;
            for (k, x) in points.iter().enumerate() {
                let result = &results[k % context.threads][k / context.threads];
                match result.failure.clone() {
                    Some(cause) if cause.status() == Status::Cancelled => return Err(cause),
                    _ if result.digits >= f64::from(digits) && store.add(x, result) => {
                        reached.push(result.digits)
                    }
                    cause => failure = failure.or(cause),
                }
            }
        }
        reached.sort_by(f64::total_cmp);
        match reached.get(reached.len() / 2) {
            Some(&median) => Ok((store, median)),
            None => Err(failure
                .unwrap_or_else(|| {
                    error!(Singular, "no point of the sample is regular and in range")
                })
                .within("no anchor could be made")),
        }
    }

    /// Fails if the anchors are another solution than the boundary's. A boundary that takes long
    /// to compute, or that does not reach the first anchor, is not asked.
    pub(super) fn check_anchors(&self, anchors: &Anchors) -> Result<()> {
        let (store, mut solver) = (&anchors.store, self.for_anchors(6, self.settings.eps_max)?);
        let boundaries = self.settings.boundaries.as_deref().unwrap_or(self.system.boundaries());
        let cheap: Vec<_> = boundaries
            .iter()
            .filter(|boundary| boundary.source.effort() == Effort::Values)
            .cloned()
            .collect();
        if cheap.is_empty() {
            return Ok(());
        }
        solver.change().boundaries = Some(cheap);
        let result = solver.evaluation(&Point::from_doubles(store.point(0))?);
        for (j, numbers) in
            store.numbers.chunks_exact(store.stride()).take(store.masters).enumerate()
        {
            let known = store.low..store.unknown[j].unwrap_or(i32::MAX);
            for (power, number) in known.zip(numbers.chunks_exact(2 * store.limbs + 1)) {
                let Some(own) = result.coefficient(j, power) else { continue };
                let gap = (own.value() - C64::new(number[0], number[store.limbs])).norm();
                if gap
                    > 100.0 * (own.error() + number[2 * store.limbs]) + 1e-14 * own.value().norm()
                {
                    bail!(
                        Boundary,
                        "the anchors were prepared from another boundary: eps^{power} of {} differs",
                        result.names[j]
                    );
                }
            }
        }
        Ok(())
    }
}

fn limbs(digits: u32) -> usize {
    (digits as usize + 4).div_ceil(15)
}

/// The sample as doubles, scaled to where the anchors are kept.
fn framed(sample: &[Point], scales: bool) -> (Frame, Vec<Vec<C64>>) {
    let first = &sample[0].0;
    let is_constant = |v: usize| sample.iter().all(|point| point.0[v] == first[v]);
    let constant = (0..first.len()).fold(0, |mask, v| mask | u64::from(is_constant(v)) << v);
    let normalised =
        scales && (0..first.len()).all(|v| constant >> v & 1 == 0 || first[v].is_zero());
    let size = largest(first).log2();
    let exponent =
        if scales && !normalised && size.abs() > MODERATE { -size.round() as i32 } else { 0 };
    let placed = sample.iter().step_by(sample.len().div_ceil(MOST_POINTS)).map(|point| {
        let size = largest(&point.0).log2();
        let exponent = if normalised && size.is_finite() { -size.round() as i32 } else { exponent };
        let x: Vec<_> = point
            .0
            .iter()
            .map(|x| x.scaled(&(rug::Rational::from(1) << exponent)).to_c64())
            .collect();
        let norm =
            if normalised { x.iter().map(|x| x.norm_sqr()).sum::<f64>().sqrt() } else { 1.0 };
        x.iter().map(|x| x / norm).collect::<Vec<_>>()
    });
    (
        Frame { constant, normalised, exponent },
        placed.filter(|x| x.iter().all(|x| x.is_finite())).collect(),
    )
}

impl Store {
    /// Appends a result, unless it lacks a master or doubles cannot hold it.
    fn add(&mut self, point: &[C64], result: &Evaluation) -> bool {
        let usable = |series: &Option<Laurent>| series.as_ref().is_some_and(|s| s.fits::<f64>());
        if !result.series.iter().all(usable)
            || result.eps_min < self.low
            || result.status() == Status::Singular
        {
            return false;
        }
        let lower = |a: Valuation, b: i32| Some(a.map_or(b, |a| a.min(b)));
        let all = result.series.iter().flatten();
        let zeros = exact_zeros(all.clone(), Wide::of(10f64.powi(-(self.digits as i32))));
        for (j, series) in all.enumerate() {
            if !series.complete {
                self.unknown[j] = lower(self.unknown[j], series.max() + 1);
            }
            for power in (self.low..).take(self.orders) {
                let term = series.term(power).filter(|_| power >= series.min + zeros[j] as i32);
                let Some((value, error)) = term else {
                    self.numbers.resize(self.numbers.len() + 2 * self.limbs + 1, 0.0);
                    continue;
                };
                self.leads[j] = lower(self.leads[j], power);
                for part in [value.real(), value.imag()] {
                    let mut rest = Float::clone(part);
                    for _ in 0..self.limbs {
                        self.numbers.push(rest.to_f64());
                        rest -= rest.to_f64();
                    }
                }
                let rounding = value.modulus() * Wide::exp2(-52.0 * self.limbs as f64);
                self.numbers.push((Wide::of_float(error) + rounding).to_f64() + f64::MIN_POSITIVE);
            }
        }
        self.points.extend(point);
        self.flipped.push(result.flipped);
        true
    }
}
