//! The equation in an auxiliary mass η: at one point, or reduced once for many points.

use super::equations::{RecordedSystem, ReducedIntegrals};
use super::frame::ReductionFrame;
use super::indices::Indices;
use super::reducer::Reducer;
use super::relations::Search;
use super::tasks::{VERSION, checked, named};
use crate::Context;
use crate::algebra::{Allowance, Meter, estimate_sizes};
use crate::error::{Result, Retry, bail, error};
use crate::family::{Family, Integral, Sector};
use crate::number::Gaussian;
use crate::system::Equations;
use once_cell::sync::OnceCell;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// How many random points are tried for a generic one. Few points with four digits are special.
const SAMPLE_POINTS: u64 = 8;

/// The equation in η of a family at one point, with m² → m² + η on some lines.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Auxiliary {
    pub masters: Vec<Integral>,
    /// The lines that carry η, also where they are numerators.
    pub lines: Sector,
    /// In the one variable η. At complex kinematics `i` is the root of the radicand −1.
    pub equations: Equations,
    /// The wanted integrals, with η, in terms of the masters.
    pub wanted: ReducedIntegrals,
}

/// The system of the auxiliary mass flow at a point, with η on every line that is a denominator
/// of a wanted integral. The point may be singular: sectors and masters are found there.
pub(crate) fn auxiliary(
    family: &Family,
    point: &[Gaussian],
    wanted: &[Integral],
    context: &Context,
) -> Result<Auxiliary> {
    let extended = ExtendedFamily::new(family, wanted)?;
    let frame = extended.frame_at(point)?;
    context.cached("auxiliary", VERSION, &(family, point, wanted), || {
        extended.reduce_at(&frame, context)
    })
}

/// A family with η as its last variable, and the integrals that are wanted of it.
struct ExtendedFamily {
    family: Family,
    lines: Sector,
    tops: Vec<Sector>,
    wanted: Vec<Indices>,
}

impl ExtendedFamily {
    fn new(family: &Family, wanted: &[Integral]) -> Result<Self> {
        let (integrals, tops) = (checked(family, wanted)?, family.sectors_of(wanted));
        let lines = Sector::of(tops.iter().flat_map(|top| top.lines()));
        Ok(ExtendedFamily {
            family: family.with_auxiliary_mass(lines),
            lines,
            tops,
            wanted: integrals,
        })
    }

    /// The place of η, which is the number of the other variables.
    fn eta(&self) -> usize {
        self.family.variables.len() - 1
    }

    fn frame_at(&self, point: &[Gaussian]) -> Result<ReductionFrame<'_>> {
        if point.len() != self.eta() {
            bail!(Argument, "the point has {} values for {} variables", point.len(), self.eta());
        }
        ReductionFrame::along_last(&self.family, point)
    }

    /// Chooses the masters, and reduces their derivatives in η and the wanted integrals.
    fn record(&self, reducer: &mut Reducer) -> Result<RecordedSystem> {
        let relations = reducer.find_relations(Search::Usual)?;
        let basis = reducer.choose_masters(&relations)?;
        RecordedSystem::new(reducer, self.eta()..self.eta() + 1, basis, &self.wanted)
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
        Ok(Auxiliary { masters, lines: self.lines, equations, wanted })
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
    /// The time of the search for sectors and irreducible integrals, which each point repeats.
    search_seconds: f64,
}

impl GenericReduction {
    fn new(extended: &ExtendedFamily, meter: &Meter, context: &Context) -> Result<Self> {
        let frame = ReductionFrame::along_last_at_any_point(&extended.family);
        Reducer::run(&frame, &extended.tops, meter, context, |mut reducer| {
            let (width, search_seconds) = (reducer.width, meter.bill().seconds());
            let system = extended.record(&mut reducer)?;
            Ok(GenericReduction {
                system,
                structure: SectorStructure::of(&reducer),
                width,
                search_seconds,
            })
        })
    }

    /// The system at the frame's point, if that is generic.
    ///
    /// With η on every line the integrals are analytic in the variables, so the generic equation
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

    /// The size at a random point with four decimal digits, from denominators and degrees alone.
    fn size(
        &self,
        extended: &ExtendedFamily,
        spent: &Meter,
        context: &Context,
    ) -> Result<AuxiliarySize> {
        for seed in 0..SAMPLE_POINTS {
            let mut rng = fastrand::Rng::with_seed(seed);
            let point: Vec<_> =
                (0..extended.eta()).map(|_| Gaussian::real((rng.i32(1000..10000), 1000))).collect();
            let (frame, meter) = (extended.frame_at(&point)?, Meter::new(Allowance::UNLIMITED));
            let Some(mut reduced) = frame.specialise(&self.system.reduced, &meter) else {
                continue;
            };
            let (masters, values) = (self.system.basis.len(), reduced.rows.concat());
            let (sizes, ahead) = estimate_sizes(&mut reduced.tape, &values, &meter, context)?;
            let (matrix, probe) = (&sizes[..masters * masters], meter.bill().seconds());
            spent.charge(probe);
            let terms = matrix.iter().map(|element| element.terms).sum();
            let degree = matrix.iter().map(|element| element.degree).max().unwrap_or(0);
            return Ok(AuxiliarySize {
                masters,
                terms,
                degree,
                seconds: self.search_seconds + probe + ahead,
            });
        }
        Err(error!(Internal, "none of {SAMPLE_POINTS} random points is generic"))
    }
}

/// The equation in η at a generic real point whose coordinates have about four decimal digits.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct AuxiliarySize {
    pub masters: usize,
    /// The estimated number of terms in its numerators.
    pub terms: usize,
    /// The highest degree in η of a numerator or a denominator.
    pub degree: usize,
    /// The estimated time of [`AuxiliaryReduction::at`].
    pub seconds: f64,
}

/// What the auxiliary mass flows of one family share: masters, identities and their elimination.
pub(crate) struct AuxiliaryReduction {
    extended: ExtendedFamily,
    /// Empty until the first point if the estimates came from the cache, which holds no tapes.
    generic: OnceCell<GenericReduction>,
    size: AuxiliarySize,
    seconds: f64,
}

impl AuxiliaryReduction {
    pub fn new(family: &Family, wanted: &[Integral], context: &Context) -> Result<Self> {
        let (extended, generic) = (ExtendedFamily::new(family, wanted)?, OnceCell::new());
        let (size, seconds) =
            context.cached("auxiliary-size", VERSION, &(family, wanted), || {
                let meter = Meter::new(Allowance::UNLIMITED);
                let reduction = generic
                    .get_or_try_init(|| GenericReduction::new(&extended, &meter, context))?;
                Ok((reduction.size(&extended, &meter, context)?, meter.bill().seconds()))
            })?;
        Ok(AuxiliaryReduction { extended, generic, size, seconds })
    }

    /// What [`auxiliary`] gives, without the cache; where coordinates coincide, perhaps in another
    /// basis. A point that is not generic gets a reduction of its own, which costs about
    /// [`Self::seconds`] more.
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
        let generic =
            self.generic.get_or_try_init(|| GenericReduction::new(extended, &meter, context))?;
        let system = generic.at(frame, &extended.tops, &meter, context)?;
        system.map(|system| extended.reconstruct(system, frame, &meter, context)).transpose()
    }

    pub fn size(&self) -> AuxiliarySize {
        self.size
    }

    /// Whether the shared reduction serves this point.
    #[cfg(test)]
    pub(super) fn is_generic(&self, point: &[Gaussian]) -> bool {
        let frame = self.extended.frame_at(point).unwrap();
        self.at_generic(&frame, &Context::default()).unwrap().is_some()
    }

    /// The estimated time of [`Self::new`], also if the cache has saved it.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }
}
