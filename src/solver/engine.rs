//! One thread's way to a result: from tables, or else from integrals or their sums.

use super::parts::SumSetup;
use super::settings::Settings;
use super::sums::SumWorker;
use super::system::System;
use super::tables::TableReader;
use super::worker::{Setup, Worker};
use crate::accuracy::Estimates;
use crate::error::Result;
use crate::number::{C64, Gaussian};
use crate::route::{Answer, Log, Target};
use std::sync::Arc;

/// What follows from a solver's settings alone. Its clones share it.
pub(super) enum EnginePlan {
    Integrals(Arc<Setup>),
    Sums(Arc<SumSetup>),
}

impl EnginePlan {
    pub fn new(system: &System, settings: &Settings) -> Result<Self> {
        Ok(match system.amplitude() {
            None => EnginePlan::Integrals(Setup::new(system, settings)?.into()),
            Some(whole) => EnginePlan::Sums(SumSetup::new(whole, settings)?.into()),
        })
    }

    pub fn names(&self) -> &[String] {
        match self {
            EnginePlan::Integrals(setup) => &setup.names,
            EnginePlan::Sums(setup) => &setup.names,
        }
    }

    /// Whether a point is inside the phase space of each cut. A patch of a table may reach beyond it.
    fn is_inside(&self, point: Target) -> bool {
        match self {
            EnginePlan::Integrals(setup) => {
                setup.phase_space.iter().all(|own| point.is_inside(own))
            }
            EnginePlan::Sums(setup) => setup.is_inside(point),
        }
    }

    /// Whether all integrals can be had from flows.
    pub fn can_flow(&self) -> bool {
        match self {
            EnginePlan::Integrals(setup) => setup.scopes[0].flowable().is_ok(),
            EnginePlan::Sums(setup) => {
                setup.parts.iter().all(|part| part.system.model().family.is_some())
            }
        }
    }
}

pub(super) enum Computation {
    Integrals(Worker),
    Sums(SumWorker),
}

pub(super) struct Engine {
    pub plan: Arc<EnginePlan>,
    pub computation: Computation,
    tables: Option<TableReader>,
    /// Whether there are any, also such as serve other settings.
    has_tables: bool,
}

impl Engine {
    pub fn new(plan: Arc<EnginePlan>, settings: &Settings) -> Self {
        let computation = match &*plan {
            EnginePlan::Integrals(setup) => Computation::Integrals(Worker::new(setup.clone())),
            EnginePlan::Sums(setup) => Computation::Sums(SumWorker::new(setup.clone())),
        };
        Engine {
            tables: TableReader::new(settings, plan.names()),
            has_tables: settings.tables.is_some(),
            plan,
            computation,
        }
    }

    /// The usual case, all in doubles.
    pub fn quickly(&mut self, point: &[C64], log: &mut Log) -> Result<Option<&Estimates<C64>>> {
        let tables = self.tables.as_mut().filter(|_| self.plan.is_inside(Target::Doubles(point)));
        if let Some(found) = tables.and_then(|tables| tables.doubles(point, log)) {
            return Ok(Some(found));
        }
        let found = match &mut self.computation {
            Computation::Integrals(worker) => worker.quickly(Target::Doubles(point), log),
            Computation::Sums(worker) => worker.quickly(point, log),
        };
        // Without a result here, the general way follows and counts.
        log.counters.fallbacks += u64::from(self.has_tables && !matches!(found, Ok(None)));
        found
    }

    /// At any point, to any precision.
    pub fn answer(&mut self, point: &[Gaussian], log: &mut Log) -> Result<Answer> {
        let tables = self.tables.as_mut().filter(|_| self.plan.is_inside(Target::Exact(point)));
        if let Some(found) = tables.and_then(|tables| tables.answer(point, log)) {
            return Ok(found);
        }
        log.counters.fallbacks += u64::from(self.has_tables);
        match &mut self.computation {
            Computation::Integrals(worker) => worker.answer(point, log),
            Computation::Sums(worker) => worker.answer(point, log),
        }
    }
}
