//! One run from a start to a target at one plan, with the tier hidden behind a trait.

use super::anchors::Store;
use super::canonical::Canonical;
use super::chart::Chart;
use super::climb::Stop;
use super::options::Settings;
use super::start::Orders;
use super::table::{Floor, Number, Table};
use crate::error::Result;
use crate::laurent::{Circle, Fit, Laurent, Plan, Samples, Seed};
use crate::number::{C64, Factor, LANES, Size, Tier, on_tier};
use crate::path::{Path, Site};
use crate::series::{Transport, out_of_range};
use crate::system::{Evaluator, Points};
use rug::Complex;
use std::sync::Arc;

/// A higher power that passes the largest coefficient at the start by more than this is not trusted.
const PLAUSIBLE: f64 = 256.0;

/// The masters' values at a start, in the system's order.
#[derive(Clone, Copy)]
pub(crate) enum Values<'a> {
    /// With a number that tells them from all others.
    Series(&'a [Laurent], u64),
    Anchor(&'a Store, usize),
}

/// Where a run begins.
#[derive(Clone, Copy)]
pub(crate) struct Origin<'a> {
    pub site: &'a Site,
    pub values: Values<'a>,
    pub flipped: u64,
    pub orders: &'a Orders,
}

pub(crate) trait Engine: Send + Sync {
    /// Goes along the path. Gives the roots that end on the other branch, and the steps taken.
    fn run(&mut self, origin: Origin, path: &Path, target: &Site) -> Result<(u64, u64), Stop>;

    /// The outputs of the last run.
    fn doubles(&self, table: &mut Table<C64>);
    fn precise(&self, table: &mut Table<Complex>);
}

pub(crate) fn engine(chart: &Arc<Chart>, plan: Plan, settings: &Settings) -> Box<dyn Engine> {
    on_tier!(plan.precision, settings.instruction_set, |tier| match &chart.couplings {
        Some(couplings) => Box::new(Canonical::new(&tier, chart, couplings, plan, settings)),
        None => Box::new(Sampled::new(&tier, chart, plan, settings)),
    })
}

/// A seed that remembers which series it holds.
pub(super) struct Sown<T: Tier> {
    pub seed: Seed<T>,
    series: Option<u64>,
}

impl<T: Tier> Sown<T> {
    pub fn new(tier: &T, masters: usize, low: i32, count: usize) -> Self {
        Sown { seed: Seed::new(tier, masters, low, count), series: None }
    }

    pub fn sow(&mut self, tier: &T, origin: Origin, masters: &[usize]) -> Result<()> {
        match origin.values {
            Values::Series(_, id) if self.series == Some(id) => {}
            Values::Series(series, id) => {
                if !masters.iter().all(|&j| series[j].fits::<T::Size>()) {
                    return Err(out_of_range());
                }
                self.seed.fill(tier, masters.iter().map(|&j| &series[j]), origin.orders.through);
                self.series = Some(id);
            }
            Values::Anchor(store, anchor) => {
                if self.series.take().is_some() {
                    self.seed = Seed::new(tier, masters.len(), self.seed.low, self.seed.count);
                }
                store.sow(tier, anchor, masters, origin.orders.through, &mut self.seed);
            }
        }
        Ok(())
    }
}

/// Transports samples of ε, and fits them at the target.
struct Sampled<T: Tier> {
    chart: Arc<Chart>,
    circle: Arc<Circle<T>>,
    transport: Transport<T>,
    fit: Fit<T>,
    map: Option<Map<T>>,
    eps_max: i32,
    sown: Sown<T>,
    samples: Samples<T>,
    /// The largest coefficient at the start: of a wanted power, or else of the first that has one.
    typical: T::Size,
}

impl<T: Tier> Sampled<T> {
    fn new(tier: &T, chart: &Arc<Chart>, plan: Plan, settings: &Settings) -> Self {
        let circle = Arc::new(Circle::new(tier, plan));
        let map = |(program, _): &(Arc<_>, _)| Map {
            evaluator: Evaluator::new(tier, Arc::clone(program), &circle.eps),
            samples: Samples::default(),
            scratch: Default::default(),
            sizes: Default::default(),
        };
        Sampled {
            chart: chart.clone(),
            transport: Transport::new(circle.clone(), chart.program.clone(), settings.method),
            fit: Fit::new(&circle),
            map: chart.map.as_ref().map(map),
            eps_max: settings.eps_max,
            sown: Sown::new(tier, chart.program.masters.len(), plan.low, circle.count()),
            samples: Samples::default(),
            typical: T::Size::ZERO,
            circle,
        }
    }

    fn sow(&mut self, origin: Origin) -> Result<()> {
        self.sown.sow(&self.circle.tier, origin, &self.chart.program.masters)?;
        // A series that is cut off grows otherwise than its function beyond the cut. The fit must see
        // that in its last three powers, from which it judges the rest.
        let needed = (origin.orders.through - self.fit.low + 1).max(0) as usize;
        let seed = &mut self.sown.seed;
        seed.orders = seed.orders.min(needed.max(seed.count - 3));
        let lowest = self.sown.seed.coefficients.iter().step_by(self.circle.plan.packs);
        let orders = ((self.eps_max - self.fit.low + 1) as usize).min(LANES);
        let largest = |orders: usize| {
            let sizes = lowest.clone().map(|pack| self.circle.tier.largest(pack, orders));
            sizes.fold(T::Size::ZERO, Size::max)
        };
        let typical = (orders..=LANES).map(largest).find(|&size| size > T::Size::ZERO);
        self.typical = typical.unwrap_or(T::Size::ZERO);
        Ok(())
    }

    /// The scale of an output, should its first `orders` coefficients be within their errors of zero.
    /// Its higher powers can only lower that. They come in part from orders that the start lacks, and
    /// whatever amplified the errors has amplified that lack far more.
    fn floor<S: Size>(&self, i: usize, orders: usize) -> Floor<S> {
        let beyond = self.fit.first_beyond(i, orders);
        let at_start = match self.map {
            Some(_) => Some(self.typical),
            None => self.sown.seed.size(&self.circle.tier, self.chart.outputs[i], orders),
        };
        match (at_start, beyond) {
            (Some(size), Some(beyond)) if beyond < size => Floor::Vanished(beyond.convert()),
            (Some(size), _) => Floor::Vanished(size.convert()),
            (None, Some(beyond)) if beyond < self.typical.times(PLAUSIBLE) => {
                Floor::Known(beyond.convert())
            }
            (None, _) => Floor::Guessed(self.typical.convert()),
        }
    }

    fn read<N: Number>(&self, table: &mut Table<N>, value: impl Fn(&T::Pack, usize) -> N) {
        table.reset(self.fit.low, self.eps_max);
        for i in 0..self.chart.outputs.len() {
            for k in 0..table.orders {
                let (pack, lane) = self.fit.coefficient(i, k);
                table.values.push(value(pack, lane));
                table.errors.push(self.fit.error(i, k).convert());
            }
            table.floors.push(self.floor(i, table.orders));
        }
    }
}

impl<T: Tier> Engine for Sampled<T> {
    fn run(&mut self, origin: Origin, path: &Path, target: &Site) -> Result<(u64, u64), Stop> {
        self.sow(origin)?;
        self.circle.sample(&self.sown.seed, &mut self.samples);
        let before = self.transport.steps;
        let flipped = self.transport.run(
            &self.chart.locus,
            path,
            [origin.site, target],
            origin.flipped,
            &mut self.samples,
        )?;
        let samples = match &mut self.map {
            Some(map) => map.apply(&self.circle, target, &self.samples)?,
            None => &self.samples,
        };
        self.fit.logarithm = self.transport.logarithm;
        self.fit.run(&self.circle, samples, &self.chart.outputs);
        Ok((flipped, self.transport.steps - before))
    }

    fn doubles(&self, table: &mut Table<C64>) {
        self.read(table, |pack, lane| self.circle.tier.lane_c64(pack, lane));
    }

    fn precise(&self, table: &mut Table<Complex>) {
        self.read(table, |pack, lane| self.circle.tier.lane(pack, lane));
    }
}

/// Forms the wanted combinations sample by sample, so that their poles in ε cancel before the fit.
struct Map<T: Tier> {
    evaluator: Evaluator<T>,
    samples: Samples<T>,
    /// The point, zeros, and a row's elements.
    scratch: [Vec<T::Pack>; 3],
    sizes: [Vec<T::Size>; 2],
}

impl<T: Tier> Map<T> {
    fn apply(
        &mut self,
        circle: &Circle<T>,
        target: &Site,
        masters: &Samples<T>,
    ) -> Result<&Samples<T>> {
        let (tier, packs) = (&circle.tier, circle.plan.packs);
        let [centre, zeros, values] = &mut self.scratch;
        centre.clear();
        centre.extend((0..target.rounded.len()).map(|v| target.pack(tier, v)));
        zeros.resize(centre.len() + 1, tier.zero());
        if !self.evaluator.place(&Points {
            centre,
            step: zeros,
            nodes: &zeros[..1],
            phases: &[],
            with_roots: false,
        }) {
            return Err(out_of_range());
        }
        circle.measure(masters, &mut self.sizes);
        let program = &*self.evaluator.program;
        self.samples.packs.resize(program.rows.len() * packs, tier.zero());
        self.samples.lifts.clear();
        for (i, row) in program.rows.iter().enumerate() {
            let elements = &program.elements[row.elements()];
            values.resize(values.len().max(LANES * elements.len()), tier.zero());
            for pack in 0..packs {
                self.evaluator.elements(row.elements(), pack, values);
                tier.sums::<false, _>(&mut self.samples.packs[i * packs + pack..][..1], |_| {
                    let terms = elements.iter().zip(values.iter().step_by(LANES));
                    terms.map(|(element, value)| {
                        (Factor::Pack(value), &masters.packs[element.column * packs + pack])
                    })
                });
            }
            let inflows = [0, 1].map(|side| self.evaluator.inflow(row, side, &self.sizes[side]));
            let cancellation = self.evaluator.cancellation(row) + T::Size::of(1.0);
            let lift =
                if inflows[0] > T::Size::ZERO { inflows[1] / inflows[0] } else { T::Size::of(1.0) };
            self.samples.lifts.push(lift);
            circle.perturb(
                &mut self.samples,
                i,
                [inflows[0], cancellation * inflows[1]].map(|size| circle.unit * size),
                1 << 20,
            );
        }
        Ok(&self.samples)
    }
}
