//! The runner for matrices that are expanded in ε. It transports each power in turn, and needs no samples.

use super::chart::Expanded;
use super::initial::{Initial, Values};
use super::kinds::{Passage, Stage};
use super::runner::{Fitted, Runner};
use crate::accuracy::tuning::ORDER_BY_ORDER_SAFETY;
use crate::accuracy::{Estimate, Estimates, Floor, Laurent, Scalar};
use crate::context::Context;
use crate::error::{Result, bail};
use crate::laurent::{Plan, phase};
use crate::number::{C64, ComplexLimbs, InstructionSet, Limbs, Precision, Size, Tier, Wide};
use crate::series::{Carried, OrderTransport, needs_samples};
use crate::system::RowPowers;
use rug::{Complex, Float};
use std::sync::Arc;

/// The runner for a plan without samples.
pub(crate) fn expanded_runner(
    plan: Plan,
    set: InstructionSet,
    expanded: &Arc<Expanded>,
) -> Box<dyn Runner> {
    match plan.precision {
        Precision::Limbs(1) => Box::new(ExpandedRunner::<1>::new(plan, set, expanded)),
        Precision::Limbs(2) => Box::new(ExpandedRunner::<2>::new(plan, set, expanded)),
        Precision::Limbs(3) => Box::new(ExpandedRunner::<3>::new(plan, set, expanded)),
        Precision::Limbs(4) => Box::new(ExpandedRunner::<4>::new(plan, set, expanded)),
        Precision::Limbs(5) => Box::new(ExpandedRunner::<5>::new(plan, set, expanded)),
        _ => Box::new(ExpandedRunner::<6>::new(plan, set, expanded)),
    }
}

struct ExpandedRunner<const K: usize> {
    tier: Limbs<K>,
    expanded: Arc<Expanded>,
    transport: OrderTransport<K>,
    low: i32,
    /// The initial values, and the number of the series that they are.
    initial: Vec<Carried<K>>,
    series: Option<u64>,
    /// Each master's row in the transport, and the rows that are wanted, unless those are combinations.
    places: Vec<usize>,
    rows: Option<Vec<usize>>,
    fitted: Fitted,
}

fn error<const K: usize>(carried: &Carried<K>) -> f64 {
    ORDER_BY_ORDER_SAFETY * carried.probe.l1_norm() + 2.0 * carried.floor
}

impl<const K: usize> ExpandedRunner<K> {
    fn new(plan: Plan, set: InstructionSet, expanded: &Arc<Expanded>) -> Self {
        let (masters, schedules) =
            (&expanded.equations.program.masters, (&expanded.equations, expanded.map.as_ref()));
        let mut places = vec![0; masters.iter().max().map_or(0, |last| last + 1)];
        masters.iter().enumerate().for_each(|(row, &j)| places[j] = row);
        ExpandedRunner {
            tier: Limbs::new(set),
            expanded: expanded.clone(),
            transport: OrderTransport::new(set, schedules, plan.tolerance),
            low: plan.low,
            initial: vec![Carried::ZERO; expanded.equations.orders.len()],
            series: None,
            places,
            rows: expanded.map.is_none().then(Vec::new),
            fitted: Fitted::default(),
        }
    }

    /// Sets each coefficient from its master and its power. Errors count through the power `through`;
    /// those of higher powers cancel in the coefficients that are wanted.
    fn fill(&mut self, through: i32, term: impl Fn(usize, i32) -> Option<(ComplexLimbs<K>, f64)>) {
        let (schedule, unit) = (&self.expanded.equations, 0.5f64.powi(self.tier.bits() as i32));
        for (row, &master) in schedule.rows.iter().zip(&schedule.program.masters) {
            for (power, place) in row.rising() {
                let (value, error) = term(master, power).unwrap_or(([[0.0; K]; 2], 0.0));
                let rounding = unit * (value[0][0].abs() + value[1][0].abs());
                let floor = rounding + if power <= through { error } else { 0.0 };
                self.initial[place] = Carried { value, probe: phase(place, 0) * floor, floor };
            }
        }
    }

    fn load(&mut self, initial: &Initial) -> Result<()> {
        let tier = self.tier;
        match initial.values {
            Values::Series(_, id) if id.is_some() && self.series == id => {}
            Values::Series(series, id) => {
                if !initial.masters.iter().map(|&j| &series[j]).all(Laurent::fits::<f64>) {
                    return Err(needs_samples());
                }
                self.fill(initial.through, |master, power| {
                    let (value, error) = series[master].term(power)?;
                    let parts = [value.real(), value.imag()].map(|part| tier.rounded(part));
                    Some((parts, Wide::of_float(error).to_f64()))
                });
                self.series = id;
            }
            Values::Anchor(anchor) => {
                self.fill(initial.through, |master, power| {
                    let (parts, error) = anchor.term(master, power)?;
                    let limbs =
                        |part: &[f64]| std::array::from_fn(|l| part.get(l).copied().unwrap_or(0.0));
                    Some((parts.map(limbs), error))
                });
                self.series = None;
            }
            Values::Lanes(_) => bail!(Internal, "samples cannot be transported order by order"),
        }
        self.transport.masters.copy_from_slice(&self.initial);
        Ok(())
    }

    /// The largest of a master's initial coefficients through `ε^high` that is not zero.
    fn initial_size(&self, row: &RowPowers, high: i32) -> Option<f64> {
        let terms =
            row.rising().take_while(|term| term.0 <= high).map(|term| &self.initial[term.1]);
        let terms = terms.map(|term| Estimate { size: term.size(), error: term.floor });
        terms.filter(Estimate::is_nonzero).map(|term| term.size).reduce(Size::max)
    }

    fn read<N: Scalar>(
        &self,
        high: i32,
        out: &mut Estimates<N>,
        value: impl Fn(&ComplexLimbs<K>) -> N,
    ) {
        let largest = self.initial.iter().map(Carried::size).fold(0.0, Size::max);
        out.reset(self.low, high);
        let mut push = |row: &RowPowers, all: &[Carried<K>], at_start: Option<f64>| {
            for power in self.low..=high {
                // The powers that an integral was spared are not judged, and not given.
                let place = row.places.get((row.high - power) as usize);
                let carried = place.map_or(&Carried::ZERO, |&place| &all[place]);
                out.values.push(value(&carried.value));
                out.errors.push(Size::of(error(carried)));
            }
            let reference = Size::of(at_start.unwrap_or(largest));
            out.floors.push(Floor { reference, beyond: None, needs_spare: true });
        };
        for row in self.rows.iter().flatten().map(|&row| &self.expanded.equations.rows[row]) {
            push(row, &self.transport.masters, self.initial_size(row, high));
        }
        for row in self.expanded.map.iter().flat_map(|map| &map.rows) {
            push(row, &self.transport.combined, None);
        }
    }
}

impl<const K: usize> Runner for ExpandedRunner<K> {
    fn apply(&mut self, stage: &Stage, _: &Context) -> Result<()> {
        match stage {
            Stage::Sample(initial) => {
                self.fitted.flipped = initial.flipped;
                self.load(initial)
            }
            Stage::Transport(Passage { path, ends, .. }) => {
                self.fitted.steps = self.transport.run(path, *ends)?;
                Ok(())
            }
            Stage::Combine(_, site) => self.transport.combine(site),
            _ => bail!(Internal, "only transport goes order by order"),
        }
    }

    fn fit(&mut self, masters: Option<&[usize]>) -> Fitted {
        if let Some(rows) = &mut self.rows {
            rows.clear();
            rows.extend(masters.unwrap_or_default().iter().map(|&j| self.places[j]));
        }
        self.fitted
    }

    #[cfg(test)]
    fn spoil(&mut self, error: f64) {
        let all = self.transport.masters.iter_mut().chain(&mut self.transport.combined);
        all.flat_map(|term| term.value.as_flattened_mut()).for_each(|limb| *limb *= 1.0 + error);
    }

    fn doubles(&self, high: i32, _: i32, out: &mut Estimates<C64>) {
        self.read(high, out, |[re, im]| C64::new(re[0], im[0]));
    }

    fn precise(&self, high: i32, _: i32, out: &mut Estimates<Complex>) {
        let sum = |limbs: [f64; K]| limbs.iter().fold(Float::new(53 * K as u32 + 11), |a, b| a + b);
        self.read(high, out, |value| Complex::from((sum(value[0]), sum(value[1]))));
    }
}
