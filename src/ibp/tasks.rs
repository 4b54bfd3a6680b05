//! What the reducer is asked for. Each result is cached by what it was made from.

use super::equations::{RecordedSystem, ReducedIntegrals, combinations};
use super::frame::ReductionFrame;
use super::indices::Indices;
use super::integrability::is_integrable;
use super::masters::{Assessment, unit_rows};
use super::reducer::Reducer;
use crate::Context;
use crate::algebra::{Allowance, Bill, Forecast, Fraction, Meter, Value};
use crate::error::{Result, Retry, bail, error};
use crate::family::{Family, Integral, Sector, Sectors};
use crate::system::Equations;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// Of the cached results. It must rise when their types, the choice of masters or the costs change.
const VERSION: u32 = 7;

/// The differential equations of a family.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Derived {
    pub masters: Vec<Integral>,
    pub equations: Equations,
    /// What the user should be told about the choice of masters.
    pub notes: Vec<String>,
}

impl Derived {
    fn terms(&self) -> usize {
        self.equations.entries().map(|entry| entry.value.numerator.len()).sum()
    }
}

/// The equations in the basis `listed`, if that is one. Otherwise the reducer chooses masters for
/// the sectors of the listed integrals, or with none listed for the family's top sectors.
///
/// The bill is that of the work, also if it comes from the cache. It fails with
/// [`Retry::CheaperRoute`] as soon as the work is seen to pass the allowance.
pub(crate) fn derive_within(
    family: &Family,
    listed: &[Integral],
    allowance: Allowance,
    context: &Context,
) -> Result<(Derived, Bill)> {
    let (integrals, frame) = (checked(family, listed)?, ReductionFrame::generic(family));
    let work = |mut reducer: Reducer| {
        let Derivation { masters, notes, system } =
            Derivation::new(&frame, &mut reducer, listed, &integrals)?;
        let (equations, _) = system.reconstruct(&frame, reducer.meter, context)?;
        Ok(Derived { masters, equations, notes })
    };
    let build =
        |meter: &Meter| Reducer::run(&frame, &family.sectors_of(listed), meter, context, work);
    metered(("equations", &(family, listed)), allowance, context, build, Derived::terms)
}

/// Fails if a sector below these integrals has rapidity divergences. The identities hold integrals of all
/// indices, and those that have no value could bring false relations among the others.
pub(crate) fn check_regulated(family: &Family, listed: &[Integral]) -> Result<()> {
    if family.linear_lines(family.denominators(listed)).size() == 0 || family.is_all_phase_space() {
        return Ok(());
    }
    let ReductionFrame { kinematics, tape, .. } = ReductionFrame::generic(family);
    let point = kinematics.point.iter().map(|&value| tape.residue(value)).collect();
    let sectors = Sectors::new(family, &family.sectors_of(listed), tape.field(), point)?;
    let Some(sector) = sectors.unregulated() else { return Ok(()) };
    let cause = error!(
        Unsupported,
        "integrals in the sector of {} need a further regulator, as for rapidity divergences, so the \
         family has no equations; flows give those of its integrals that need none",
        Integral::corner(sector, family.lines())
    );
    Err(cause.mended_by(Retry::Flow))
}

/// The masters of [`derive_within`], in its order, without the cost of reconstructing their equations.
pub(crate) fn masters(
    family: &Family,
    listed: &[Integral],
    context: &Context,
) -> Result<Vec<Integral>> {
    choose("masters", family, listed, context, |frame, mut reducer, integrals| {
        Ok(Derivation::new(frame, &mut reducer, listed, integrals)?.masters)
    })
}

/// Masters with small equations, for the sectors of [`derive_within`]. No promise binds this choice,
/// so whatever is stored in such a basis must name it.
pub(crate) fn compact_basis(
    family: &Family,
    listed: &[Integral],
    context: &Context,
) -> Result<Vec<Integral>> {
    choose("compact-basis", family, listed, context, |_, mut reducer, integrals| {
        let (relations, assessment) = reducer.assess_thoroughly(integrals)?;
        let start = if assessment.is_basis() {
            integrals.to_vec()
        } else {
            reducer.choose_masters(&relations)?
        };
        Ok(named(family, &reducer.compact_basis(start)?))
    })
}

/// A choice of masters of this kind, from the cache or from `work`, which gets the listed integrals.
fn choose(
    kind: &str,
    family: &Family,
    listed: &[Integral],
    context: &Context,
    work: impl Fn(&ReductionFrame, Reducer, &[Indices]) -> Result<Vec<Integral>>,
) -> Result<Vec<Integral>> {
    let (integrals, frame) = (checked(family, listed)?, ReductionFrame::generic(family));
    let (meter, tops) = (Meter::new(Allowance::UNLIMITED), family.sectors_of(listed));
    let work = |reducer: Reducer| work(&frame, reducer, &integrals);
    let build = || Reducer::run(&frame, &tops, &meter, context, work);
    context.cached(kind, VERSION, &(family, listed), build)
}

/// The equations in a stated basis, for the sectors of [`derive_within`].
pub(crate) fn derive_in(
    family: &Family,
    (listed, basis): (&[Integral], &[Integral]),
    allowance: Allowance,
    context: &Context,
) -> Result<(Derived, Bill)> {
    let (integrals, frame) = (checked(family, basis)?, ReductionFrame::generic(family));
    let work = |mut reducer: Reducer| {
        const NO_BASIS: &str = "the stated masters are no basis of this family";
        if !reducer.assess_thoroughly(&integrals)?.1.is_basis() {
            return Err(error!(Input, "{NO_BASIS}").mended_by(Retry::WiderSeeds));
        }
        let variables = 0..family.variables.len();
        let system = RecordedSystem::new(&mut reducer, variables, integrals.clone(), Vec::new())?;
        if !is_integrable(&frame, &system.reduced, &system.basis) {
            bail!(Input, "{NO_BASIS}: their equations are not integrable");
        }
        let (equations, _) = system.reconstruct(&frame, reducer.meter, context)?;
        Ok(Derived { masters: basis.to_vec(), equations, notes: Vec::new() })
    };
    let build =
        |meter: &Meter| Reducer::run(&frame, &family.sectors_of(listed), meter, context, work);
    metered(
        ("equations-in-basis", &(family, listed, basis)),
        allowance,
        context,
        build,
        Derived::terms,
    )
}

/// A family's masters, with their equations still on a tape.
struct Derivation {
    masters: Vec<Integral>,
    notes: Vec<String>,
    system: RecordedSystem,
}

impl Derivation {
    /// `integrals` are the indices of the listed integrals.
    fn new(
        frame: &ReductionFrame,
        reducer: &mut Reducer,
        listed: &[Integral],
        integrals: &[Indices],
    ) -> Result<Self> {
        let family = frame.kinematics.family;
        let (relations, assessment) = reducer.assess_thoroughly(integrals)?;
        let is_basis = assessment.is_basis();
        let basis =
            if is_basis { integrals.to_vec() } else { reducer.choose_masters(&relations)? };
        if basis.is_empty() {
            let cause = "all these integrals are scaleless, and so zero: there are no masters";
            return Err(error!(Input, "{cause}").mended_by(Retry::Flow));
        }
        let system = RecordedSystem::new(reducer, 0..family.variables.len(), basis, Vec::new())?;
        let mut notes = notes(family, listed, &assessment);
        // Dependent masters still obey their equations, but those are then not integrable.
        if !is_integrable(frame, &system.reduced, &system.basis) {
            const DEPENDENT: &str = "the masters obey a relation that the reducer does not find";
            if !reducer.is_widened() {
                return Err(error!(Internal, "{DEPENDENT}").mended_by(Retry::WiderSeeds));
            }
            notes.push(DEPENDENT.into());
        }
        let masters = if is_basis { listed.to_vec() } else { named(family, &system.basis) };
        Ok(Derivation { masters, notes, system })
    }
}

/// The wanted integrals in terms of the masters, which may come from elsewhere. Of dependent
/// masters the earlier are used. The status is `Unsupported` if the masters do not suffice.
/// Masters themselves cost nothing. Identities of the sectors `above` may relate the masters' own.
pub(crate) fn reduce_within(
    family: &Family,
    (masters, above): (&[Integral], &[Sector]),
    wanted: &[Integral],
    allowance: Allowance,
    context: &Context,
) -> Result<(ReducedIntegrals, Bill)> {
    let (listed, integrals) = (checked(family, masters)?, checked(family, wanted)?);
    let nvars = family.variables.len() + 1;
    let place = |integral| listed.iter().position(|master| master == integral);
    if let Some(places) = integrals.iter().map(place).collect::<Option<Vec<_>>>() {
        let rows = places.iter().map(|&k| vec![(k, Fraction::constant(nvars, 1))]).collect();
        let imaginary = vec![vec![]; places.len()];
        return Ok((ReducedIntegrals { factors: Vec::new(), rows, imaginary }, Bill::default()));
    }
    let frame = ReductionFrame::generic(family);
    let work = |mut reducer: Reducer| {
        let (_, assessment) = reducer.assess_thoroughly(&listed)?;
        reducer.meter.check_spent()?;
        let basis = assessment.basis(&listed);
        let reduced = reducer.reduce(&unit_rows(&integrals), &basis)?;
        for (row, integral) in reduced.rows.iter().zip(wanted) {
            check_covered(family, integral, row, &assessment.missing)?;
        }
        let weights: Vec<_> = integrals.iter().map(Indices::weight).collect();
        let mut exact = frame.exact(reduced, &weights, &basis, reducer.meter, context)?;
        let numbers: Vec<_> = (0..listed.len()).filter(|&k| assessment.independent[k]).collect();
        exact.rows.iter_mut().flatten().for_each(|term| term.master = numbers[term.master]);
        Ok(combinations(&exact.factors, exact.rows, nvars))
    };
    let tops = Sector::maximal([above, &family.sectors_of(&[masters, wanted].concat())].concat());
    let build = |meter: &Meter| Reducer::run(&frame, &tops, meter, context, work);
    let terms =
        |found: &ReducedIntegrals| found.rows.iter().flatten().map(|t| t.1.numerator.len()).sum();
    metered(("integrals", &(family, masters, wanted, above)), allowance, context, build, terms)
}

/// A result from the cache or from `build`, with the bill for building it.
/// `terms` counts the terms in its numerators.
fn metered<V: Serialize + DeserializeOwned>(
    (kind, key): (&str, &impl Serialize),
    allowance: Allowance,
    context: &Context,
    build: impl FnOnce(&Meter) -> Result<V>,
    terms: impl FnOnce(&V) -> usize,
) -> Result<(V, Bill)> {
    let (value, bill): (V, Bill) = context.cached(kind, VERSION, key, || {
        let meter = Meter::new(allowance);
        let value = build(&meter)?;
        meter.check(Forecast { seconds: 0.0, terms: terms(&value) as f64 })?;
        Ok((value, meter.bill()))
    })?;
    bill.check(allowance)?;
    Ok((value, bill))
}

/// Refuses an integral whose last coefficients, those of the `missing` masters, are not all zero.
fn check_covered(
    family: &Family,
    integral: &Integral,
    row: &[Value],
    missing: &[Indices],
) -> Result<()> {
    let terms = missing.iter().zip(&row[row.len() - missing.len()..]);
    let needed: Vec<_> = terms.filter(|term| *term.1 != Value::ZERO).map(|term| *term.0).collect();
    if !needed.is_empty() {
        bail!(
            Unsupported,
            "{integral} is not a combination of the system's masters: it also needs {}; derive a \
             system with it among the listed integrals",
            list(&named(family, &needed))
        );
    }
    Ok(())
}

pub(super) fn checked(family: &Family, integrals: &[Integral]) -> Result<Vec<Indices>> {
    integrals
        .iter()
        .map(|integral| family.check(integral).map(|()| Indices::new(integral)))
        .collect()
}

pub(super) fn named(family: &Family, integrals: &[Indices]) -> Vec<Integral> {
    integrals.iter().map(|integral| integral.integral(family.lines())).collect()
}

/// The first few of some integrals.
fn list(integrals: &[Integral]) -> String {
    let shown: Vec<_> = integrals.iter().take(4).map(Integral::to_string).collect();
    match integrals.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

fn notes(family: &Family, listed: &[Integral], assessment: &Assessment) -> Vec<String> {
    if listed.is_empty() {
        let tops = family.top_sectors.iter().map(|&top| Integral::corner(top, family.lines()));
        let tops = list(&tops.collect::<Vec<_>>());
        return vec![format!(
            "no integral is listed, so the masters are those of {tops} and its subsectors"
        )];
    }
    let mut notes = Vec::new();
    let dependent = listed.iter().zip(&assessment.independent).filter(|(_, new)| !**new);
    let dependent: Vec<_> = dependent.map(|(integral, _)| integral.clone()).collect();
    if !dependent.is_empty() {
        let names = list(&dependent);
        notes.push(format!(
            "the listed integrals are dependent; zero or given by those before: {names}"
        ));
    }
    if !assessment.missing.is_empty() {
        let names = list(&named(family, &assessment.missing));
        notes.push(format!(
            "the listed integrals are incomplete as a basis, which would also need {names}"
        ));
    }
    if !notes.is_empty() {
        notes.push(
            "they are treated as wanted integrals, and reduced to masters chosen for them".into(),
        );
    }
    notes
}
