//! The runner for dlog systems. It transports each power of ε in turn, and needs no samples.

use super::chart::Chart;
use super::initial::Loaded;
use super::kinds::{Passage, Stage};
use super::runner::{Fitted, Runner};
use crate::accuracy::{Estimates, Floor, Scalar};
use crate::context::Context;
use crate::error::{Result, Retry, bail, error};
use crate::laurent::Plan;
use crate::number::{C64, InstructionSet, Size, Tier};
use crate::series::Iterated;
use rug::Complex;
use std::sync::Arc;

pub(super) struct ByOrders<T: Tier> {
    tier: T,
    transport: Iterated<T>,
    loaded: Loaded<T>,
    /// Each master's row in the transport, and the rows that are wanted.
    places: Vec<usize>,
    rows: Vec<usize>,
    fitted: Fitted,
}

impl<T: Tier> ByOrders<T> {
    pub fn new(
        tier: &T,
        set: InstructionSet,
        chart: &Arc<Chart>,
        plan: Plan,
        eps_max: i32,
    ) -> Self {
        let (orders, program) = ((eps_max - plan.low + 1) as usize, chart.program.clone());
        // Products of the matrices enlarge errors, and a few more nodes cost little.
        let tolerance = (plan.tolerance + 12).min(tier.bits() - 2);
        let mut places = vec![0; program.masters.iter().max().map_or(0, |last| last + 1)];
        program.masters.iter().enumerate().for_each(|(row, &j)| places[j] = row);
        let couplings = chart.couplings.clone().expect("a chart that goes by orders");
        let transport = Iterated::new(tier, set, program, couplings, tolerance, orders);
        let (loaded, rows, fitted) =
            (Loaded::new(tier, plan.low, orders), vec![], Fitted::default());
        ByOrders { tier: tier.clone(), transport, loaded, places, rows, fitted }
    }

    fn read<N: Scalar>(
        &self,
        high: i32,
        out: &mut Estimates<N>,
        value: impl Fn(&T::Pack, usize) -> N,
    ) {
        out.reset(self.loaded.initial_values.low, high);
        for &i in &self.rows {
            for k in 0..out.orders {
                let (pack, lane) = self.transport.coefficient(i, k);
                out.values.push(value(pack, lane));
                out.errors.push(self.transport.error(i, k).convert());
            }
            // Canonical masters share one scale. Plain doubles cannot tell a small one from zero.
            let at_start = self.loaded.initial_values.size(&self.tier, i, out.orders);
            let reference = at_start.unwrap_or(self.transport.typical).convert();
            let needs_spare = at_start.is_some() || self.tier.bits() <= f64::MANTISSA_DIGITS;
            out.floors.push(Floor { reference, beyond: None, needs_spare });
        }
    }
}

impl<T: Tier> Runner for ByOrders<T> {
    fn apply(&mut self, stage: &Stage, _: &Context) -> Result<()> {
        match stage {
            Stage::Sample(initial) => {
                self.fitted.flipped = initial.flipped;
                self.loaded.load(&self.tier, initial)
            }
            Stage::Transport(Passage { chart, path, ends, .. }) => {
                let (initial_values, flipped) = (&self.loaded.initial_values, self.fitted.flipped);
                self.transport.steps = 0;
                let Some(flipped) =
                    self.transport.run(initial_values, &chart.locus, path, *ends, flipped)?
                else {
                    let failure = error!(Singular, "the solution is singular at the boundary");
                    return Err(failure.mended_by(Retry::SeriesAtStart));
                };
                self.fitted = Fitted { flipped, steps: self.transport.steps };
                Ok(())
            }
            _ => bail!(Internal, "only transport goes order by order"),
        }
    }

    fn fit(&mut self, masters: Option<&[usize]>) -> Fitted {
        self.rows.clear();
        self.rows.extend(masters.unwrap_or_default().iter().map(|&j| self.places[j]));
        self.fitted
    }

    fn doubles(&self, high: i32, _: i32, out: &mut Estimates<C64>) {
        self.read(high, out, |pack, lane| self.tier.lane_c64(pack, lane));
    }

    fn precise(&self, high: i32, _: i32, out: &mut Estimates<Complex>) {
        self.read(high, out, |pack, lane| self.tier.lane(pack, lane));
    }
}
