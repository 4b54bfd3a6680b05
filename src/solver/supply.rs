//! The values from which a local solution starts: those at a regular point, with their doubts.
//!
//! A boundary of limited accuracy is transported as two exact ones: its values, and a draw of its
//! errors. So the errors of its high orders stay out of the low ones, which a limit needs.

use super::Solver;
use super::options::{Passage, Settings};
use super::setup::Setup;
use crate::boundary::local::{Input, Scale, doubt};
use crate::boundary::{Boundary, Effort, Expansion, Source};
use crate::error::{Result, Status};
use crate::laurent::Laurent;
use crate::number::Gaussian;
use crate::system::Model;
use std::sync::{Mutex, PoisonError};

/// The digits to which doubts are transported.
const DOUBT_DIGITS: u32 = 8;

/// A boundary is not split if it has this many digits and orders more than are asked for.
const AMPLE: (u32, i32) = (24, 4);

/// What of a boundary is transported.
#[derive(Clone, Copy, PartialEq)]
enum Share {
    Values,
    /// By their place in [`Origin::doubts`].
    Doubts(usize),
    Whole,
}

/// The number of a boundary, its share, the digits and the highest power.
type Key = (usize, Share, u32, i32);

/// Solvers for the masters at regular points.
#[derive(Default)]
pub(super) struct Helpers(Vec<(Key, Solver)>);

/// The values of a boundary or their doubts, as exact polynomials.
struct Part {
    whole: Boundary,
    digits: u32,
    take: fn(&[Laurent], i32) -> Vec<Laurent>,
}

impl Source for Part {
    fn expand(&self, model: &Model, _: u32, eps_max: i32) -> Result<Expansion> {
        let whole = self.whole.source.expand(model, self.digits, eps_max)?;
        Ok(Expansion { series: (self.take)(&whole.series, eps_max), ..whole })
    }
}

/// A boundary, split into its values and their doubts unless it has digits to spare.
#[derive(Clone)]
pub(super) struct Origin {
    /// Its number among the setup's.
    pub number: usize,
    pub values: Boundary,
    /// They add up. Those of very different sizes travel apart, which needs far fewer bits.
    pub doubts: Vec<Boundary>,
    /// The two together, if they come from the setup's.
    pub whole: Option<Boundary>,
}

impl Origin {
    pub fn new(setup: &Setup, number: usize) -> Result<Self> {
        let (whole, digits) = (&setup.boundaries[number], setup.settings.digits + AMPLE.0);
        let through = setup.settings.eps_max + setup.loss + AMPLE.1;
        let is_ample = whole.source.effort() != Effort::Values || {
            let series = whole.source.expand(setup.system.model(), digits + 2, through)?.series;
            series.iter().all(|series| series.complete || series.max() >= through)
                && Scale::missed_by_all(&series, digits, through) <= 0.0
        };
        if is_ample {
            return Ok(Origin { number, values: whole.clone(), doubts: Vec::new(), whole: None });
        }
        let part = |take| {
            Boundary::new(
                whole.point().0.clone(),
                Part { whole: whole.clone(), digits: 2 * digits, take },
            )
        };
        let (values, doubts) = (
            part(|series, _| doubt::certain(series)),
            vec![part(doubt::doubts), part(doubt::rests)],
        );
        Ok(Origin { number, values, doubts, whole: Some(whole.clone()) })
    }

    /// Whether the boundary lacks a power that can reach `ε^eps_max`.
    pub fn is_short(&self, setup: &Setup, eps_max: i32) -> Result<bool> {
        let (source, through) = (&setup.boundaries[self.number].source, eps_max + setup.loss);
        if source.effort() != Effort::Values {
            return Ok(false);
        }
        let series = source.expand(setup.system.model(), DOUBT_DIGITS, through)?.series;
        let lacks = |series: &Laurent| !series.complete && series.max() < through;
        Ok(setup.needed.iter().filter_map(|&i| series.get(i)).any(lacks))
    }
}

pub(super) struct Supply<'a> {
    pub setup: &'a Setup,
    pub origin: Origin,
    pub helpers: Mutex<&'a mut Helpers>,
}

impl Supply<'_> {
    /// Starts from elsewhere from now on.
    pub fn restart(&mut self, origin: Origin) {
        self.origin = origin;
        self.helpers.get_mut().unwrap_or_else(PoisonError::into_inner).0.clear();
    }

    /// These integrals at a regular point.
    pub fn integrals(
        &self,
        names: &[String],
        point: &[Gaussian],
        digits: u32,
        eps_max: i32,
    ) -> Result<Input> {
        let helpers = &mut self.helpers.lock().unwrap_or_else(PoisonError::into_inner).0;
        let mut transported = |boundary: &Boundary, share: Share, digits: u32| {
            let key = (self.origin.number, share, digits, eps_max);
            let place = helpers.iter().position(|helper| helper.0 == key).unwrap_or_else(|| {
                let settings = Settings {
                    digits,
                    eps_max,
                    lenient: true,
                    passage: Passage::Detour,
                    integrals: Some(names.to_vec()),
                    boundaries: Some(vec![boundary.clone()]),
                    anchors: None,
                    ..self.setup.settings.clone()
                };
                helpers.push((key, Solver::with_settings(&self.setup.system, settings)));
                helpers.len() - 1
            });
            helpers[place].1.best_effort(point)
        };
        let Origin { values, doubts, whole, .. } = &self.origin;
        let apart = transported(values, Share::Values, digits).and_then(|values| {
            let mut total: Vec<Laurent> = Vec::new();
            for (k, part) in doubts.iter().enumerate() {
                let part = transported(part, Share::Doubts(k), DOUBT_DIGITS)?.series;
                total = if k == 0 {
                    part
                } else {
                    total.iter().zip(&part).map(|(a, b)| doubt::sum(a, b)).collect()
                };
            }
            Ok((values, total))
        });
        let (Expansion { series, flipped, .. }, doubts) = match (apart, whole) {
            // The two sides of an undeclared singular point agree only within the boundary's errors.
            (Err(cause), Some(whole)) if cause.status() == Status::Branch => {
                (transported(whole, Share::Whole, digits)?, Vec::new())
            }
            (apart, _) => apart?,
        };
        Ok(Input { series, doubts, is_short: self.origin.is_short(self.setup, eps_max)?, flipped })
    }

    /// All masters, where those that no output needs are zero.
    pub fn masters(&self, point: &[Gaussian], digits: u32, eps_max: i32) -> Result<Input> {
        let (needed, names) = (&self.setup.needed, &self.setup.body().names);
        let wanted: Vec<_> = needed.iter().map(|&i| names[i].clone()).collect();
        let mut input = self.integrals(&wanted, point, digits, eps_max)?;
        let zero = Laurent { min: 0, coefficients: Vec::new(), errors: Vec::new(), complete: true };
        for all in [&mut input.series, &mut input.doubts].into_iter().filter(|all| !all.is_empty())
        {
            let given = std::mem::replace(all, vec![zero.clone(); names.len()]);
            needed.iter().zip(given).for_each(|(&i, series)| all[i] = series);
        }
        Ok(input)
    }
}
