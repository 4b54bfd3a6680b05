//! The equation in an auxiliary mass η: at one point, or reduced once for many points.
//!
//! If the lines that are to carry η are linear, it is the equation in the x that deforms them instead.

use super::equations::{RecordedSystem, ReducedIntegrals};
use super::frame::ReductionFrame;
use super::indices::{Indices, IntegralSum};
use super::reducer::Reducer;
use super::relations::Search;
use super::tasks::{checked, named};
use crate::Context;
use crate::algebra::{Allowance, Bill, Meter, Value};
use crate::error::{Result, Retry, bail};
use crate::family::{Affine, Family, Integral, Propagator, Sector};
use crate::number::Gaussian;
use crate::system::Equations;
use rug::Rational;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Of the cached equations.
const VERSION: u32 = 5;

/// The equation in η of a family at one point, with m² → m² + η on some lines.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Auxiliary {
    /// That of the masters, without η. Its lines are massless squares where no wanted integral
    /// has a denominator. A mass that nothing else holds could swamp the momentum in such a numerator, and
    /// make the masters nearly dependent.
    pub family: Family,
    pub masters: Vec<Integral>,
    /// The lines that carry η, also where they are numerators.
    pub lines: Sector,
    /// In the one variable η. At complex kinematics `i` is the root of the radicand −1.
    pub equations: Equations,
    /// The wanted integrals, with η, in terms of the masters.
    pub wanted: ReducedIntegrals,
    pub bill: Bill,
}

/// The system of the auxiliary mass flow at a point, for some integrals and with η on some lines.
/// The point may be singular: sectors and masters are found there.
pub(crate) fn auxiliary(
    family: &Family,
    point: &[Gaussian],
    (wanted, lines): (&[Integral], Sector),
    context: &Context,
) -> Result<Auxiliary> {
    let extended = ExtendedFamily::new(family, wanted, lines)?;
    let frame = extended.frame_at(point)?;
    context.cached("auxiliary", VERSION, &(family, point, wanted, lines), || {
        extended.reduce_at(&frame, context)
    })
}

/// A family with η as its last variable, and the integrals that are wanted of it.
pub(super) struct ExtendedFamily {
    family: Family,
    /// As [`Auxiliary::family`].
    without_eta: Family,
    lines: Sector,
    pub tops: Vec<Sector>,
    wanted: Vec<Indices>,
    /// Each numerator of the wanted integrals that the family has not, in terms of its lines.
    replaced: Vec<(usize, (Vec<Rational>, Affine))>,
}

impl ExtendedFamily {
    pub fn new(family: &Family, wanted: &[Integral], lines: Sector) -> Result<Self> {
        let (tops, wanted) = (family.sectors_of(wanted), checked(family, wanted)?);
        let massive = Sector(lines.0 & !family.linear_lines(lines).0);
        let without_eta =
            if massive == lines { family.with_plain_numerators(&tops)? } else { family.clone() };
        let [own, stated] = [&without_eta, family].map(|f| f.with_auxiliary_mass(massive));
        let differs = |(line, stated): &(usize, &Propagator)| own.propagators[*line] != **stated;
        let replaced = stated.propagators.iter().enumerate().filter(differs);
        let replaced = replaced.map(|(line, stated)| (line, own.express(stated))).collect();
        Ok(ExtendedFamily { family: own, without_eta, lines, tops, wanted, replaced })
    }

    /// The frame, with any linear lines deformed.
    fn deformed<'a>(&self, mut frame: ReductionFrame<'a>) -> Result<ReductionFrame<'a>> {
        if self.family.linear_lines(self.lines).size() > 0 {
            frame.kinematics.deform(&mut frame.tape, self.lines)?;
        }
        Ok(frame)
    }

    /// The place of η, which is the number of the other variables.
    fn eta(&self) -> usize {
        self.family.variables.len() - 1
    }

    pub fn frame_at(&self, point: &[Gaussian]) -> Result<ReductionFrame<'_>> {
        if point.len() != self.eta() {
            bail!(Argument, "the point has {} values for {} variables", point.len(), self.eta());
        }
        self.deformed(ReductionFrame::along_last(&self.family, point)?)
    }

    /// Chooses the masters, and reduces their derivatives in η and the wanted integrals.
    fn record(&self, reducer: &mut Reducer) -> Result<RecordedSystem> {
        // A relation that is missed only leaves a further solution, which the regions fix too.
        let relations = reducer.find_relations(Search::Symmetries)?;
        let basis = reducer.choose_masters(&relations)?;
        let wanted =
            self.wanted.iter().map(|&i| self.rewritten(i, reducer)).collect::<Result<_>>()?;
        RecordedSystem::new(reducer, self.eta()..self.eta() + 1, basis, wanted)
    }

    /// A wanted integral in this family, with the numerators that it has not multiplied out.
    fn rewritten(&self, integral: Indices, reducer: &mut Reducer) -> Result<IntegralSum> {
        let mut bare = integral;
        self.replaced.iter().for_each(|(line, _)| bare.0[*line] = 0);
        let mut sum = vec![(bare, Value::ONE)];
        for (line, numerator) in &self.replaced {
            let form = reducer.kinematics.form(&mut reducer.tape, numerator)?;
            (integral.0[*line]..0).for_each(|_| sum = reducer.times(&sum, &form));
        }
        Ok(sum)
    }

    fn reconstruct(
        &self,
        system: RecordedSystem,
        frame: &ReductionFrame,
        meter: &Meter,
        context: &Context,
    ) -> Result<Auxiliary> {
        let masters = named(&self.family, &system.basis);
        let (equations, wanted) = system.reconstruct(frame, meter, context)?;
        let (family, lines) = (self.without_eta.clone(), self.lines);
        Ok(Auxiliary { family, masters, lines, equations, wanted, bill: meter.bill() })
    }

    /// The whole reduction at the frame's point.
    fn reduce_at(&self, frame: &ReductionFrame, context: &Context) -> Result<Auxiliary> {
        let meter = Meter::new(Allowance::UNLIMITED);
        Reducer::run(frame, &self.tops, &meter, context, |mut reducer| {
            self.reconstruct(self.record(&mut reducer)?, frame, &meter, context)
        })
    }
}

/// What decides the masters. It is the same at all generic points.
#[derive(PartialEq, Eq)]
struct SectorStructure {
    /// There are more of them where the Gram matrix of the external momenta loses rank.
    operators: usize,
    /// The non-zero sectors, with their irreducible integrals.
    sectors: BTreeMap<Sector, Vec<Indices>>,
    /// The lines of each symmetry with their images, and whether it also maps numerators.
    symmetries: Vec<(Vec<(usize, usize)>, bool)>,
}

impl SectorStructure {
    fn of(reducer: &Reducer) -> Self {
        let symmetries = reducer.symmetries.iter().map(|s| (s.lines.clone(), s.momenta.is_some()));
        SectorStructure {
            operators: reducer.operators.len(),
            sectors: reducer.sectors.clone(),
            symmetries: symmetries.collect(),
        }
    }
}

/// The reduction on a tape whose inputs are all the variables, η and ε.
struct GenericReduction {
    system: RecordedSystem,
    structure: SectorStructure,
    /// That of the seeds which sufficed.
    width: usize,
}

impl GenericReduction {
    fn new(extended: &ExtendedFamily, meter: &Meter, context: &Context) -> Result<Self> {
        let frame = extended.deformed(ReductionFrame::along_last_at_any_point(&extended.family))?;
        Reducer::run(&frame, &extended.tops, meter, context, |mut reducer| {
            let system = extended.record(&mut reducer)?;
            Ok(GenericReduction {
                system,
                structure: SectorStructure::of(&reducer),
                width: reducer.width,
            })
        })
    }

    /// The system at the frame's point, if that is generic.
    ///
    /// The identities hold at any point, so the generic equation
    /// holds wherever no pivot vanishes. But its masters may be dependent there, which would bring
    /// false solutions. So sectors, symmetries and irreducible integrals are found anew at the
    /// point. Only sectors without irreducible integrals, which can lose none, are not searched.
    fn at(
        &self,
        frame: &ReductionFrame,
        tops: &[Sector],
        meter: &Meter,
        context: &Context,
    ) -> Result<Option<RecordedSystem>> {
        let Some(reduced) = frame.specialise(&self.system.reduced, meter) else { return Ok(None) };
        let mut reducer = Reducer::new(frame, tops, self.width, meter, context)?;
        let generic = &self.structure.sectors;
        if !reducer.sectors.keys().eq(generic.keys()) {
            return Ok(None);
        }
        let searched: Vec<_> = generic.keys().copied().filter(|s| !generic[s].is_empty()).collect();
        match reducer.find_irreducible(&searched) {
            Err(cause) if cause.retry() == Some(Retry::WiderSeeds) => return Ok(None),
            result => result?,
        }
        let RecordedSystem { basis, variables, weights, .. } = &self.system;
        let (basis, variables, weights) = (basis.clone(), variables.clone(), weights.clone());
        let system = RecordedSystem { basis, variables, reduced, weights };
        Ok((SectorStructure::of(&reducer) == self.structure).then_some(system))
    }
}

/// What the equations in η of one family at many points share: masters, identities and their
/// elimination.
pub(crate) struct AuxiliaryReduction {
    extended: ExtendedFamily,
    generic: GenericReduction,
}

impl AuxiliaryReduction {
    pub fn new(
        family: &Family,
        (wanted, lines): (&[Integral], Sector),
        context: &Context,
    ) -> Result<(Self, Bill)> {
        let extended = ExtendedFamily::new(family, wanted, lines)?;
        let meter = Meter::new(Allowance::UNLIMITED);
        let generic = GenericReduction::new(&extended, &meter, context)?;
        Ok((AuxiliaryReduction { extended, generic }, meter.bill()))
    }

    /// What [`auxiliary`] gives, without the cache; where coordinates coincide, perhaps in another
    /// basis. A point that is not generic gets a reduction of its own.
    pub fn at(&self, point: &[Gaussian], context: &Context) -> Result<Auxiliary> {
        let frame = self.extended.frame_at(point)?;
        match self.at_generic(&frame, context) {
            Ok(Some(auxiliary)) => Ok(auxiliary),
            Err(cause) if cause.retry() != Some(Retry::WiderSeeds) => Err(cause),
            _ => self.extended.reduce_at(&frame, context),
        }
    }

    /// The system from the shared reduction, if the point is generic.
    fn at_generic(&self, frame: &ReductionFrame, context: &Context) -> Result<Option<Auxiliary>> {
        let (extended, meter) = (&self.extended, Meter::new(Allowance::UNLIMITED));
        let system = self.generic.at(frame, &extended.tops, &meter, context)?;
        system.map(|system| extended.reconstruct(system, frame, &meter, context)).transpose()
    }

    /// Whether the shared reduction serves this point.
    #[cfg(test)]
    pub(super) fn is_generic(&self, point: &[Gaussian]) -> bool {
        let frame = self.extended.frame_at(point).unwrap();
        self.at_generic(&frame, &Context::default()).unwrap().is_some()
    }
}
