//! The families of an amplitude as they are asked for integrals: with which settings, and at which points.

use super::settings::Settings;
use super::system::{System, WithFamilies};
use super::worker::{Setup, Worker};
use crate::accuracy::{Estimates, Floor, Goal, Scalar, leading};
use crate::amplitude::{SeriesLayout, WeightedIntegral};
use crate::context::Context;
use crate::error::{Result, bail, error};
use crate::family::PhaseSpace;
use crate::memo::Memo;
use crate::number::{C64, Gaussian, Size, Wide};
use crate::route::{Answer, Behaviour, Log, Target};
use crate::system::Point;
use rug::Complex;
use smallvec::SmallVec;
use std::sync::Arc;

/// What the wanted sums need of one family.
pub(super) struct FamilyPart {
    pub family: usize,
    pub system: System,
    /// For the digits of the sums.
    pub settings: Settings,
    /// The lowest power of its integrals.
    pub low: i32,
    /// Each summand with the row of its sum, and that of its integral.
    pub summands: Vec<(WeightedIntegral, usize, usize)>,
    setups: Memo<u32, Setup>,
    phase_space: Option<PhaseSpace>,
}

/// What follows from the settings alone, for an amplitude.
pub(super) struct SumSetup {
    pub names: Vec<String>,
    pub whole: Arc<WithFamilies>,
    pub goal: Goal,
    pub context: Context,
    /// The variables that the settings fix.
    pub fixed: Vec<bool>,
    pub parts: Vec<FamilyPart>,
    pub layout: SeriesLayout,
    /// The lowest power of any term.
    pub low: i32,
}

/// The lowest power of ε in a family's integrals. Poles in given matrices take it below that of the boundary.
fn lowest_power(system: &System) -> Result<i32> {
    let stated = system.lowest_power(system.boundaries(), 0)?;
    if system.model().family.is_some() {
        return Ok(stated);
    }
    let body = system.model().body()?;
    Ok(stated
        + body.valuations(&vec![Some(0); body.size()])?.into_iter().flatten().fold(0, i32::min))
}

impl SumSetup {
    pub fn new(whole: &Arc<WithFamilies>, settings: &Settings) -> Result<Self> {
        let (amplitude, goal, eps) = (&whole.amplitude, settings.goal(), &settings.options.eps);
        let names = settings.integrals.clone().unwrap_or_else(|| amplitude.names.clone());
        let sum = |name: &String| {
            amplitude.names.iter().position(|own| own == name).expect("a checked name")
        };
        let sums: Vec<_> = names.iter().map(|name| &amplitude.sums[sum(name)]).collect();
        let pole = |s: &WeightedIntegral| {
            if eps.is_some() { 0 } else { amplitude.formulas.lowest_power(s.coefficient) }
        };
        let (mut parts, mut wanted, mut least) = (Vec::new(), Vec::new(), goal.eps_max);
        for (family, system) in whole.systems.iter().enumerate() {
            let rows =
                sums.iter().enumerate().flat_map(|(row, sum)| sum.iter().map(move |&s| (s, row)));
            let mut own: Vec<_> =
                rows.filter(|(s, _)| amplitude.integrals[s.integral].family == family).collect();
            if own.is_empty() {
                continue;
            }
            let low = if eps.is_some() { 0 } else { lowest_power(system)? };
            own.retain(|(summand, _)| pole(summand) + low <= goal.eps_max);
            let Some(deepest) = own.iter().map(|(summand, _)| pole(summand)).min() else {
                continue;
            };
            let mut integrals: Vec<_> = own.iter().map(|(summand, _)| summand.integral).collect();
            integrals.sort_unstable();
            integrals.dedup();
            let row =
                |summand: &WeightedIntegral| integrals.partition_point(|&k| k < summand.integral);
            let summands =
                own.iter().map(|(summand, sum)| (*summand, *sum, row(summand))).collect();
            wanted.extend(own.iter().map(|(summand, _)| (summand.coefficient, goal.eps_max - low)));
            least = least.min(deepest + low);

            let mut part = settings.for_family(system, &amplitude.families[family].name);
            part.options.goal.eps_max = goal.eps_max - deepest;
            part.fixed = amplitude.families[family].map.apply_partly(&settings.fixed);
            part.integrals =
                Some(integrals.iter().map(|&k| amplitude.integrals[k].name.clone()).collect());
            let (system, setups) = (system.clone(), Memo::default());
            let indices: Vec<_> =
                integrals.iter().map(|&k| amplitude.integrals[k].indices.clone()).collect();
            let phase_space = system.model().family.as_ref().map(|own| own.phase_space(&indices));
            let phase_space = phase_space.transpose()?.flatten();
            parts.push(FamilyPart {
                family,
                system,
                settings: part,
                low,
                summands,
                setups,
                phase_space,
            });
        }
        let layout = SeriesLayout::new(&amplitude.formulas, &wanted, eps.clone());
        let fixed = settings.fixed.iter().map(Option::is_some).collect();
        Ok(SumSetup {
            names,
            whole: whole.clone(),
            goal,
            context: settings.options.context.clone(),
            fixed,
            parts,
            layout,
            low: least,
        })
    }

    /// Whether each family with cut lines is known to be inside its phase space at this point.
    pub fn is_inside(&self, point: Target) -> bool {
        self.parts.iter().all(|part| {
            let Some(phase_space) = &part.phase_space else { return true };
            let map = &self.whole.amplitude.families[part.family].map;
            let exact =
                |x: &[Gaussian]| map.apply(x).is_some_and(|own| phase_space.is_inside(&own));
            match point {
                Target::Exact(x) => exact(x),
                Target::Doubles(x) if map.plain.contains(&None) => {
                    Point::from_doubles(x).is_ok_and(|x| exact(&x.0))
                }
                Target::Doubles(x) => {
                    let own: SmallVec<[_; 16]> =
                        map.plain.iter().flatten().map(|&v| x[v]).collect();
                    phase_space.is_clearly_inside(&own)
                }
            }
        })
    }
}

/// One thread's room for one family.
#[derive(Default)]
pub(super) struct PartWorker {
    workers: Vec<(u32, Worker)>,
    doubles: Vec<C64>,
    copy: Estimates<C64>,
}

impl PartWorker {
    fn worker(&mut self, part: &FamilyPart, digits: u32) -> Result<usize> {
        if let Some(known) = self.workers.iter().position(|known| known.0 == digits) {
            return Ok(known);
        }
        let setup = part.setups.get(digits, || {
            let mut settings = part.settings.clone();
            settings.options.goal.digits = digits;
            Setup::new(&part.system, &settings)
        })?;
        self.workers.push((digits, Worker::new(setup)));
        Ok(self.workers.len() - 1)
    }

    /// The integrals in doubles, at the amplitude's point. A crossing's result is not rounded.
    pub fn quickly(
        &mut self,
        (setup, part): (&SumSetup, &FamilyPart),
        (point, exact): (&[C64], &dyn Fn() -> Vec<Gaussian>),
        digits: u32,
        log: &mut Log,
    ) -> Result<Option<&Estimates<C64>>> {
        let (map, mapped) = (&setup.whole.amplitude.families[part.family].map, &mut self.doubles);
        mapped.clear();
        mapped.extend(map.plain.iter().map_while(|variable| Some(point[(*variable)?])));
        let mut precise = None;
        if mapped.len() < map.plain.len() {
            let Some(own) = map.apply(&exact()) else { return Ok(None) };
            *mapped = own.iter().map(Gaussian::to_c64).collect();
            let is_double =
                |(x, rounded): (&Gaussian, &C64)| Gaussian::from_c64(*rounded).as_ref() == Some(x);
            precise = (!own.iter().zip(&*mapped).all(is_double)).then_some(own);
        }
        let number = self.worker(part, digits)?;
        let (target, worker) = (
            precise.as_deref().map_or(Target::Doubles(&self.doubles), Target::Exact),
            &mut self.workers[number].1,
        );
        let Some(found) = worker.quickly(target, log)? else { return Ok(None) };
        let all = &mut self.copy;
        all.reset(found.low, found.low + found.orders as i32 - 1);
        all.values.extend(&found.values);
        all.errors.extend(&found.errors);
        all.floors.extend(&found.floors);
        if worker.was_rounded {
            allow_for_rounded_point(all, digits);
        }
        Ok((0..all.rows()).all(|row| leading(all.row(row, part.low - 1)).is_none()).then_some(all))
    }

    /// The integrals to any precision, and whether they have those digits.
    pub fn precisely(
        &mut self,
        (setup, part): (&SumSetup, &FamilyPart),
        point: &[Gaussian],
        digits: u32,
        log: &mut Log,
    ) -> Result<(Estimates<Complex>, Answer, bool)> {
        let family = &setup.whole.amplitude.families[part.family];
        let point = family
            .map
            .apply(point)
            .ok_or_else(|| error!(Singular, "its rules have a pole here"))?;
        let number = self.worker(part, digits)?;
        let worker = &mut self.workers[number].1;
        let (answer, goal) = (worker.answer(&point, log)?, Goal { digits, ..part.settings.goal() });
        let has_values = answer.integrals.iter().all(|own| matches!(own, Behaviour::Finite(_)));
        if !(has_values && answer.reaches(goal.eps_max)) {
            return Err(answer.failure(&worker.setup.names, goal).expect("what it lacks"));
        }
        let mut all = Estimates::default();
        all.reset(part.low, goal.eps_max);
        for (row, value) in answer.finite() {
            if let Some((power, _)) = value.series.leading().filter(|first| first.0 < part.low) {
                bail!(
                    Order,
                    "{} starts at eps^{power}, below eps^{}",
                    worker.setup.names[row],
                    part.low
                );
            }
            for power in part.low..=goal.eps_max {
                let term = value.series.term(power);
                all.values.push(term.map_or_else(|| Complex::new(53), |term| term.0.clone()));
                all.errors.push(term.map_or(Wide::ZERO, |term| Wide::of_float(term.1)));
            }
            all.floors.push(Floor::at(Wide::ZERO));
        }
        if worker.was_rounded {
            allow_for_rounded_point(&mut all, digits);
        }
        let has_digits = answer.keeps(goal);
        Ok((all, answer, has_digits))
    }
}

/// Anchors serve a point whose fixed variables are only the nearest doubles to theirs, if that is within
/// the promise. A sum may cancel further, so its errors must show the difference.
fn allow_for_rounded_point<N: Scalar>(all: &mut Estimates<N>, digits: u32) {
    let share = N::Size::exp2(-Goal { digits, eps_max: 0 }.bits());
    for (values, errors) in all.values.chunks(all.orders).zip(all.errors.chunks_mut(all.orders)) {
        let mut scale = N::Size::ZERO;
        for (value, error) in values.iter().zip(errors) {
            scale = scale.max(value.modulus());
            *error = *error + share * scale;
        }
    }
}
