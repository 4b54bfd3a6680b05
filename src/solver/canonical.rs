//! The engine for dlog systems, which needs no samples of ε.

use super::chart::Chart;
use super::climb::Stop;
use super::engine::{Engine, Origin, Sown};
use super::options::Settings;
use super::table::{Floor, Number, Table};
use crate::laurent::Plan;
use crate::number::{C64, Size, Tier};
use crate::path::{Path, Site};
use crate::series::Iterated;
use crate::system::Couplings;
use rug::Complex;
use std::sync::Arc;

pub(super) struct Canonical<T: Tier> {
    tier: T,
    chart: Arc<Chart>,
    transport: Iterated<T>,
    sown: Sown<T>,
    eps_max: i32,
}

impl<T: Tier> Canonical<T> {
    pub fn new(
        tier: &T,
        chart: &Arc<Chart>,
        couplings: &Arc<Couplings>,
        plan: Plan,
        settings: &Settings,
    ) -> Self {
        let (set, orders) = (settings.instruction_set, (settings.eps_max - plan.low + 1) as usize);
        // Products of the matrices enlarge errors, and a few more nodes cost little.
        let tolerance = (plan.tolerance + 12).min(tier.bits() - 2);
        Canonical {
            tier: tier.clone(),
            chart: chart.clone(),
            transport: Iterated::new(
                tier,
                set,
                chart.program.clone(),
                couplings.clone(),
                tolerance,
                orders,
            ),
            sown: Sown::new(tier, chart.program.masters.len(), plan.low, orders),
            eps_max: settings.eps_max,
        }
    }

    fn read<N: Number>(&self, table: &mut Table<N>, value: impl Fn(&T::Pack, usize) -> N) {
        table.reset(self.sown.seed.low, self.eps_max);
        for &i in &self.chart.outputs {
            for k in 0..table.orders {
                let (pack, lane) = self.transport.coefficient(i, k);
                table.values.push(value(pack, lane));
                table.errors.push(self.transport.error(i, k).convert());
            }
            // Canonical masters share one scale. Plain doubles cannot tell a small one from zero.
            table.floors.push(match self.sown.seed.size(&self.tier, i, table.orders) {
                Some(size) => Floor::Vanished(size.convert()),
                None if self.tier.bits() > 53 => Floor::Known(self.transport.typical.convert()),
                None => Floor::Guessed(self.transport.typical.convert()),
            });
        }
    }
}

impl<T: Tier> Engine for Canonical<T> {
    fn run(&mut self, origin: Origin, path: &Path, target: &Site) -> Result<(u64, u64), Stop> {
        self.sown.sow(&self.tier, origin, &self.chart.program.masters)?;
        let before = self.transport.steps;
        let (seed, locus) = (&self.sown.seed, &self.chart.locus);
        match self.transport.run(seed, locus, path, [origin.site, target], origin.flipped)? {
            Some(flipped) => Ok((flipped, self.transport.steps - before)),
            None => Err(Stop::SingularStart),
        }
    }

    fn doubles(&self, table: &mut Table<C64>) {
        self.read(table, |pack, lane| self.tier.lane_c64(pack, lane));
    }

    fn precise(&self, table: &mut Table<Complex>) {
        self.read(table, |pack, lane| self.tier.lane(pack, lane));
    }
}
