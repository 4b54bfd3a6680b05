//! The runner that carries samples of ε on a circle, and fits them at the end.

use super::by_orders::ByOrders;
use super::chart::Chart;
use super::combine::Combiner;
use super::flight::Flight;
use super::initial::{Initial, Lanes, Loaded, Values};
use super::kinds::{Passage, Stage};
use super::local;
use super::runner::{Fitted, Runner};
use crate::accuracy::{Estimates, Floor, Scalar};
use crate::context::Context;
use crate::error::{Result, bail};
use crate::laurent::{Circle, Plan};
use crate::number::{C64, Gaussian, InstructionSet, Limbs, Multiple, Precision, Size, Tier};
use crate::series::Transport;
use rug::Complex;
use std::sync::Arc;

type ApplyLocal<T> = fn(&mut Flight<T>, &Stage, &Context) -> Result<()>;

#[cfg(test)]
thread_local! {
    /// The instruction set of each runner that this thread has made. No result shows it, since all give the same bits.
    pub(crate) static SETS_IN_USE: std::cell::RefCell<Vec<&'static str>> = Default::default();
}

/// The runner for a plan. With a chart that goes order by order, it is for that chart alone.
pub(crate) fn runner(
    plan: Plan,
    set: InstructionSet,
    chart: Option<&Arc<Chart>>,
    eps_max: i32,
) -> Box<dyn Runner> {
    #[cfg(test)]
    SETS_IN_USE.with_borrow_mut(|sets| sets.push(set.name()));
    macro_rules! on {
        ($tier:expr, $local:expr) => {
            match chart.filter(|chart| chart.couplings.is_some()) {
                Some(chart) => Box::new(ByOrders::new(&$tier, set, chart, plan, eps_max)),
                None => Box::new(Sampled::new(&$tier, plan, $local)),
            }
        };
    }
    match plan.precision {
        Precision::Limbs(1) => on!(Limbs::<1>::new(set), |_, _, _| {
            bail!(Internal, "a local series was planned in plain doubles")
        }),
        Precision::Limbs(2) => on!(Limbs::<2>::new(set), local::apply),
        Precision::Limbs(3) => on!(Limbs::<3>::new(set), local::apply),
        Precision::Limbs(4) => on!(Limbs::<4>::new(set), local::apply),
        Precision::Limbs(limbs) => on!(Limbs::<6>::new(set).using(limbs), local::apply),
        Precision::Multiple(bits) => on!(Multiple::new(bits, set), local::apply),
    }
}

/// A chart in this tier.
struct Kernels<T: Tier> {
    chart: Arc<Chart>,
    transport: Transport<T>,
    combiner: Option<Combiner<T>>,
}

struct Sampled<T: Tier> {
    flight: Flight<T>,
    loaded: Loaded<T>,
    kernels: Vec<Kernels<T>>,
    local: ApplyLocal<T>,
    /// The masters that were sampled.
    sampled: Vec<usize>,
    /// The fitted rows, and whether they are masters.
    rows: Vec<usize>,
    are_masters: bool,
}

impl<T: Tier> Sampled<T> {
    fn new(tier: &T, plan: Plan, local: ApplyLocal<T>) -> Self {
        let circle = Circle::new(tier, plan);
        let loaded = Loaded::new(tier, plan.low, circle.count());
        let (kernels, sampled, rows, are_masters) = Default::default();
        Sampled { flight: Flight::new(circle), loaded, kernels, local, sampled, rows, are_masters }
    }

    fn sample(&mut self, initial: &Initial) -> Result<()> {
        let flight = &mut self.flight;
        (flight.flipped, flight.is_error_sample) = (initial.flipped, initial.is_error_sample);
        (flight.steps, flight.fit.logarithm) = (0, 0.0);
        flight.residuals.clear();
        initial.masters.clone_into(&mut flight.masters);
        initial.masters.clone_into(&mut self.sampled);
        self.loaded.load(&flight.circle.tier, initial)?;
        if let Values::Lanes(lanes) = initial.values {
            self.sampled.clear();
            return flight.load(lanes);
        }
        // A series that is cut off grows otherwise than its function beyond the cut. The fit must
        // see that in its last three powers, from which it judges the rest.
        let initial_values = &mut self.loaded.initial_values;
        let needed = (initial.through - initial_values.low + 1).max(0) as usize;
        initial_values.orders = initial_values.orders.min(needed.max(initial_values.count - 3));
        flight.circle.sample(initial_values, &mut flight.samples);
        Ok(())
    }

    fn transport(&mut self, Passage { chart, path, ends, method }: &Passage) -> Result<()> {
        let flight = &mut self.flight;
        let known = self.kernels.iter().position(|kernels| Arc::ptr_eq(&kernels.chart, chart));
        let place = known.unwrap_or_else(|| {
            let transport = Transport::new(flight.circle.clone(), chart.program.clone(), *method);
            self.kernels.push(Kernels { chart: Arc::clone(chart), transport, combiner: None });
            self.kernels.len() - 1
        });
        flight.arrange(&chart.program.masters);
        let transport = &mut self.kernels[place].transport;
        transport.steps = 0;
        flight.flipped =
            transport.run(&chart.locus, path, *ends, flight.flipped, &mut flight.samples)?;
        flight.steps += transport.steps;
        flight.fit.logarithm += transport.logarithm;
        Ok(())
    }

    fn read<N: Scalar>(
        &self,
        (high, eps_max): (i32, i32),
        out: &mut Estimates<N>,
        value: impl Fn(&T::Pack, usize) -> N,
    ) {
        let (fit, tier, initial_values) =
            (&self.flight.fit, &self.flight.circle.tier, &self.loaded.initial_values);
        let wanted = (eps_max - fit.low + 1) as usize;
        let largest = initial_values.largest(tier, wanted);
        out.reset(fit.low, high);
        for (i, &row) in self.rows.iter().enumerate() {
            for k in 0..out.orders {
                let (pack, lane) = fit.coefficient(i, k);
                out.values.push(value(pack, lane));
                out.errors.push(fit.error(i, k).convert());
            }
            let master = self.are_masters.then(|| self.flight.masters[row]);
            let place = self.sampled.iter().position(|&j| Some(j) == master);
            let at_start = place.and_then(|j| initial_values.size(tier, j, wanted));
            let beyond = fit.first_beyond(i, wanted);
            // A master that began beyond the wanted powers, and still does, is zero in them.
            let is_shown = place.is_some() && at_start.is_none() && beyond.is_some();
            out.floors.push(Floor {
                reference: at_start.unwrap_or(largest).convert(),
                beyond: beyond.map(Size::convert),
                needs_spare: !is_shown,
            });
        }
    }
}

impl<T: Tier> Runner for Sampled<T> {
    fn apply(&mut self, stage: &Stage, context: &Context) -> Result<()> {
        match stage {
            Stage::Sample(initial) => self.sample(initial),
            Stage::Transport(passage) => self.transport(passage),
            Stage::Combine(chart, site) => {
                let kernels = self.kernels.iter_mut().find(|k| Arc::ptr_eq(&k.chart, chart));
                let (Some(kernels), Some((program, _))) = (kernels, &chart.combinations) else {
                    bail!(Internal, "combinations follow transport in their own chart");
                };
                let new = || Combiner::new(&self.flight.circle, program);
                kernels.combiner.get_or_insert_with(new).apply(&mut self.flight, site)
            }
            _ => (self.local)(&mut self.flight, stage, context),
        }
    }

    fn fit(&mut self, masters: Option<&[usize]>) -> Fitted {
        let flight = &mut self.flight;
        if !flight.residuals.is_empty() {
            let rows = [&flight.samples.packs[..], &flight.residuals].concat();
            flight.replace(rows);
        }
        self.rows.clear();
        let row = |j| flight.masters.iter().position(|own| own == j).expect("a carried master");
        match masters {
            Some(masters) => self.rows.extend(masters.iter().map(row)),
            None => self.rows.extend(0..flight.samples.probe_ratios.len()),
        }
        self.are_masters = masters.is_some();
        flight.fit.run(&flight.circle, &flight.samples, &self.rows);
        Fitted { flipped: flight.flipped, steps: flight.steps }
    }

    fn move_to(&mut self, centre: &Gaussian) {
        let circle =
            Arc::get_mut(&mut self.flight.circle).expect("a circle that no stage has used");
        let centre = circle.tier.splat_exact(centre);
        circle.eps.iter_mut().for_each(|eps| *eps = circle.tier.add(eps, &centre));
    }

    fn eps(&self) -> Vec<Complex> {
        self.flight.lanes([&self.flight.circle.eps[..]].into_iter()).into_iter().flatten().collect()
    }

    fn lanes(&self, rows: &[usize]) -> Lanes {
        let (all, packs) = (&self.flight.samples.packs, self.flight.circle.plan.packs);
        self.flight.lanes(rows.iter().map(|&row| &all[row * packs..][..packs]))
    }

    #[cfg(test)]
    fn spoil(&mut self, error: f64) {
        let (tier, packs) = (&self.flight.circle.tier, &mut self.flight.samples.packs);
        packs
            .iter_mut()
            .for_each(|pack| *pack = tier.mul(pack, &tier.splat_c64((1.0 + error).into())));
    }

    fn doubles(&self, high: i32, eps_max: i32, out: &mut Estimates<C64>) {
        self.read((high, eps_max), out, |pack, l| self.flight.circle.tier.lane_c64(pack, l));
    }

    fn precise(&self, high: i32, eps_max: i32, out: &mut Estimates<Complex>) {
        self.read((high, eps_max), out, |pack, l| self.flight.circle.tier.lane(pack, l));
    }
}
