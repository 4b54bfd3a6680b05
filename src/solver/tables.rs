//! Results from tables, for the integrals and the goal of one solver.

use super::settings::Settings;
use crate::accuracy::{ERROR_BITS, Estimates, Goal, Laurent};
use crate::number::{C64, Gaussian, InstructionSet};
use crate::route::{Answer, Behaviour, Finite, Log, Way};
use crate::table::{TableRoom, Tables};
use rug::{Complex, Float};
use std::sync::Arc;

pub(super) struct TableReader {
    tables: Arc<Tables>,
    goal: Goal,
    set: InstructionSet,
    /// The tables' row for each integral, unless those are all its rows in their order.
    rows: Option<Vec<usize>>,
    room: TableRoom,
    picked: Estimates<C64>,
    bits: f64,
    has_roots: bool,
}

impl TableReader {
    /// None unless the settings have tables that hold these integrals, with the digits and the powers.
    pub fn new(settings: &Settings, names: &[String]) -> Option<Self> {
        let (tables, goal) = (settings.tables.clone()?, settings.goal());
        let row = |name: &String| tables.names.iter().position(|own| own == name);
        let rows = names.iter().map(row).collect::<Option<Vec<_>>>()?;
        let has_powers = (tables.low..tables.low + tables.orders as i32).contains(&goal.eps_max);
        if !has_powers || goal.digits > tables.digits || settings.options.eps.is_some() {
            return None;
        }
        let (rows, set) =
            ((tables.names != names).then_some(rows), settings.options.context.instruction_set);
        let (room, picked, bits) = Default::default();
        Some(TableReader {
            tables,
            goal,
            set,
            rows,
            room,
            picked,
            bits,
            has_roots: settings.has_roots,
        })
    }

    /// The integrals, if a patch keeps the promise at this point.
    pub fn doubles(&mut self, point: &[C64], log: &mut Log) -> Option<&Estimates<C64>> {
        let bits = self
            .tables
            .evaluate(point, self.set, &mut self.room)
            .filter(|&bits| bits >= self.goal.bits());
        log.say(|| {
            if bits.is_some() {
                "route: from the tables"
            } else {
                "the tables do not serve this point"
            }
            .into()
        });
        self.bits = bits?;
        let all = &self.room.result;
        let Some(rows) = &self.rows else { return Some(all) };
        self.picked.reset(all.low, all.low + all.orders as i32 - 1);
        for &row in rows {
            self.picked.values.extend(&all.values[all.places(row, i32::MAX)]);
            self.picked.errors.extend(&all.errors[all.places(row, i32::MAX)]);
            self.picked.floors.push(all.floors[row]);
        }
        Some(&self.picked)
    }

    /// Likewise at an exact point. The errors of the tables cover the rounding of their own variables, but
    /// not that of the fixed ones.
    pub fn answer(&mut self, point: &[Gaussian], log: &mut Log) -> Option<Answer> {
        let is_served = |(x, fixed): (&Gaussian, &Option<C64>)| match fixed {
            Some(value) => Gaussian::from_c64(*value).as_ref() == Some(x),
            None => x.is_real() && (x.is_zero() || x.to_c64().re.is_normal()),
        };
        (!self.has_roots && point.iter().zip(&self.tables.fixed).all(is_served)).then_some(())?;
        let (rounded, high) =
            (point.iter().map(Gaussian::to_c64).collect::<Vec<_>>(), self.goal.eps_max);
        let (all, bits) = (self.doubles(&rounded, log)?.clone(), self.bits);
        let integral = |row: usize| {
            let places = all.places(row, high);
            let coefficients = all.values[places.clone()]
                .iter()
                .map(|z| Complex::with_val(53, (z.re, z.im)))
                .collect();
            let errors =
                all.errors[places].iter().map(|error| Float::with_val(ERROR_BITS, error)).collect();
            let series = Laurent { min: all.low, coefficients, errors, complete: false };
            Behaviour::Finite(Finite { series, bits, weakest: high, branches: false })
        };
        let integrals = (0..all.rows()).map(integral).collect();
        Some(Answer { way: Way::Anchor, integrals, flipped: 0, confirmed_bits: bits })
    }
}
