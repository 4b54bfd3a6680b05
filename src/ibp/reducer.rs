//! The reduction of rows of integrals, from the highest sector down.
//!
//! One random combination of the rows decides which identities are needed. Each sector reduces its
//! part of that combination and hands on what this leaves in lower sectors, so no sector is seeded
//! further than what really arrives in it demands.

use super::frame::ReductionFrame;
use super::indices::{Indices, IntegralSum};
use super::laporta::{Generator, Identity, Laporta};
use super::operators::{Kinematics, Operator};
use super::schur::Square;
use super::seeds;
use crate::Context;
use crate::algebra::{Meter, Tape, UnitCost, Value};
use crate::error::{Result, Retry};
use crate::family::{Sector, Sectors, Symmetry};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::Arc;

/// How often the work may start again with wider seeds.
const MAX_WIDTH: usize = 3;

/// For each row its coefficients of some integrals, on a tape of their own.
pub(super) struct Reduced {
    pub tape: Tape,
    pub rows: Vec<Vec<Value>>,
}

impl Reduced {
    /// The rows at the tape's random point.
    pub fn residues(&self) -> Vec<Vec<u64>> {
        let residues = |row: &Vec<Value>| row.iter().map(|&v| self.tape.residue(v)).collect();
        self.rows.iter().map(residues).collect()
    }
}

#[derive(Clone)]
pub(super) struct Reducer<'a> {
    pub kinematics: &'a Kinematics<'a>,
    pub meter: &'a Meter,
    pub context: Context,
    /// Holds the operators and the rows. Each reduction continues a copy of it.
    pub tape: Tape,
    pub operators: Arc<[Operator]>,
    /// The non-zero sectors, each with the integrals that its own identities leave.
    /// The integrals of all other sectors count as zero.
    pub sectors: BTreeMap<Sector, Vec<Indices>>,
    pub symmetries: Vec<Symmetry>,
    /// Vanishing rows that say something new about the irreducible integrals.
    pub relations: Vec<IntegralSum>,
    /// By how much the seeds exceed the usual ones.
    pub width: usize,
    pub is_auxiliary: bool,
}

/// Identities, each with the integral that it solves for.
type Selection = Vec<(Identity, Indices)>;

impl<'a> Reducer<'a> {
    /// Does some work with a reducer for the sectors below `tops`, which knows no relations yet.
    /// If the seeds prove too narrow, the work starts again with wider ones.
    pub fn run<T>(
        frame: &'a ReductionFrame,
        tops: &[Sector],
        meter: &'a Meter,
        context: &Context,
        work: impl Fn(Self) -> Result<T>,
    ) -> Result<T> {
        let attempt = |width| {
            let mut reducer = Reducer::new(frame, tops, width, meter, context)?;
            let all: Vec<_> = reducer.sectors.keys().copied().collect();
            reducer.find_irreducible(&all)?;
            meter.check_spent()?;
            work(reducer)
        };
        for width in 0..MAX_WIDTH {
            match attempt(width) {
                Err(cause) if cause.retry() == Some(Retry::WiderSeeds) => meter.rewind(),
                result => return result,
            }
        }
        attempt(MAX_WIDTH)
    }

    /// A reducer that knows the sectors and symmetries, but no irreducible integrals yet.
    pub fn new(
        frame: &'a ReductionFrame,
        tops: &[Sector],
        width: usize,
        meter: &'a Meter,
        context: &Context,
    ) -> Result<Self> {
        let (kinematics, mut tape) = (&frame.kinematics, frame.tape.clone());
        let operators = kinematics.identities(&mut tape)?.into();
        let point = kinematics.point.iter().map(|&value| tape.residue(value)).collect();
        let family = kinematics.deformation.as_ref().map_or(kinematics.family, |own| &own.typical);
        let sectors = Sectors::new(family, tops, tape.field(), point)?;
        meter.charge(UnitCost::Sector.seconds(sectors.non_zero().count()));
        Ok(Reducer {
            kinematics,
            meter,
            context: context.clone(),
            tape,
            operators,
            sectors: sectors.non_zero().map(|sector| (sector, Vec::new())).collect(),
            symmetries: sectors.symmetries(),
            relations: Vec::new(),
            width,
            is_auxiliary: frame.is_auxiliary,
        })
    }

    /// Finds the irreducible integrals of these non-zero sectors.
    pub fn find_irreducible(&mut self, sectors: &[Sector]) -> Result<()> {
        let irreducible = self.context.map(sectors.len(), |k| {
            self.context.report("the search for masters", k as u64, sectors.len() as u64)?;
            seeds::irreducible(self.generator(), sectors[k])
        })?;
        self.sectors.extend(sectors.iter().copied().zip(irreducible));
        Ok(())
    }

    /// The reducer for one sector's maximal cut, with no relations yet and no threads.
    pub fn cut(&self, sector: Sector) -> Self {
        let is_own = |s: &&Symmetry| s.from == sector && s.lines.iter().all(|l| sector.has(l.1));
        Reducer {
            context: self.context.clone().threads(1),
            tape: self.tape.clone(),
            operators: self.operators.clone(),
            sectors: BTreeMap::from([(sector, self.sectors[&sector].clone())]),
            symmetries: self.symmetries.iter().filter(is_own).cloned().collect(),
            relations: Vec::new(),
            ..*self
        }
    }

    /// Whether an attempt with narrower seeds has failed.
    pub fn is_widened(&self) -> bool {
        self.width > 0
    }

    pub fn lines(&self) -> usize {
        self.kinematics.family.lines()
    }

    fn generator(&self) -> Generator<'_> {
        let (tape, context) = (&self.tape, &self.context);
        Generator {
            tape,
            operators: &self.operators,
            lines: self.lines(),
            width: self.width,
            trusts_corners: self.is_auxiliary && !self.is_widened(),
            meter: self.meter,
            context,
        }
    }

    /// The irreducible integrals of all sectors, the simplest first.
    pub fn irreducible(&self) -> Vec<Indices> {
        self.sectors.values().flatten().copied().collect()
    }

    /// The rows in terms of all irreducible integrals, without use of the relations.
    pub fn reduce_plainly(&self, rows: &[IntegralSum]) -> Result<Reduced> {
        self.solve(rows, &[], &self.irreducible())
    }

    /// The rows in terms of integrals that are a basis, given the relations.
    pub fn reduce(&self, rows: &[IntegralSum], basis: &[Indices]) -> Result<Reduced> {
        self.solve(rows, &self.relations, basis)
    }

    fn solve(
        &self,
        rows: &[IntegralSum],
        relations: &[IntegralSum],
        kept: &[Indices],
    ) -> Result<Reduced> {
        let mut rng = fastrand::Rng::with_seed(0x1b9);
        let (field, mut combination) = (self.tape.field(), Vec::new());
        for row in rows.iter().chain(relations) {
            let weight = field.random(&mut rng);
            combination
                .extend(row.iter().map(|&(i, c)| (i, field.mul(weight, self.tape.residue(c)))));
        }
        combination.extend(kept.iter().map(|&integral| (integral, field.random(&mut rng))));
        let selection = self.select(combination)?;
        let mut tape = self.tape.clone();
        let row = |(identity, _): &(Identity, _)| {
            self.operators[identity.operator].apply(&mut tape, identity.seed)
        };
        let equations: Vec<_> =
            selection.iter().map(row).chain(relations.iter().cloned()).collect();
        let solved = selection.iter().map(|(_, integral)| *integral).chain(self.irreducible());
        let unknown: Vec<_> = solved.filter(|integral| !kept.contains(integral)).collect();
        let square = Square { equations: &equations, unknown: &unknown, kept };
        let terms = equations.iter().chain(rows).map(Vec::len).sum();
        self.meter.charge(UnitCost::RowTerm.seconds(terms));
        let rows = square.reduce(&mut tape, rows, self.meter, &self.context)?;
        Ok(Reduced { tape, rows })
    }

    /// The identities that reduce a combination of integrals.
    fn select(&self, mut arriving: Vec<(Indices, u64)>) -> Result<Selection> {
        let (field, mut selection) = (self.tape.field(), Selection::new());
        let mut pending = BTreeMap::<Sector, FxHashMap<Indices, u64>>::new();
        loop {
            for (integral, value) in arriving.drain(..) {
                if self.sectors.contains_key(&integral.sector()) {
                    let sum =
                        pending.entry(integral.sector()).or_default().entry(integral).or_default();
                    *sum = field.add(*sum, value);
                }
            }
            let Some(size) = pending.keys().last().map(|top| top.size()) else {
                return Ok(selection);
            };
            let level: Vec<_> = pending.split_off(&Sector::of(0..size)).into_iter().collect();
            let parts = self.context.map(level.len(), |k| {
                self.context.report("the selection of identities", selection.len() as u64, 0)?;
                let terms = level[k].1.iter().filter(|term| *term.1 != 0).map(|(&i, &c)| (i, c));
                self.select_in(level[k].0, &terms.collect::<Vec<_>>())
            })?;
            for (identities, lower) in parts {
                selection.extend(identities);
                arriving.extend(lower);
            }
        }
    }

    /// The identities that reduce these terms of one sector, and what that adds to lower ones.
    fn select_in(
        &self,
        sector: Sector,
        terms: &[(Indices, u64)],
    ) -> Result<(Selection, Vec<(Indices, u64)>)> {
        let (generator, field, irreducible) =
            (self.generator(), self.tape.field(), &self.sectors[&sector]);
        let (mut selection, mut lower) = (Selection::new(), Vec::new());
        // Without the identities that were not needed, the others may solve for other integrals.
        let mut laporta = Laporta::new(generator, sector);
        for (identity, weight) in seeds::reducing(generator, sector, terms, irreducible)? {
            match laporta.insert(identity) {
                Some(integral) if !irreducible.contains(&integral) => {
                    selection.push((identity, integral))
                }
                _ => return Err(seeds::too_narrow(sector, self.lines())),
            }
            generator.terms(identity, |integral, value| {
                if integral.sector() != sector {
                    lower.push((integral, field.mul(weight, value)));
                }
            });
        }
        Ok((selection, lower))
    }
}
