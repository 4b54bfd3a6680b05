//! Boundaries on a singular point: expansion by regions, and values where nothing branches.

use super::answer::determined;
use super::error_sample::{Mapped, Split};
use super::limit::remainder;
use super::log::Log;
use super::options::Options;
use super::run::{Route, rings};
use crate::accuracy::{Blame, Effort, Estimates, Floor, Goal, Laurent, Verdict, leading, trim};
use crate::boundary::{Boundary, ClosedForm, Expansion, Source, SourceKind, generic_step};
use crate::context::Context;
use crate::error::{Result, bail};
use crate::family::affine;
use crate::laurent::Demand;
use crate::number::{C64, Gaussian, Size, Wide};
use crate::series::local::{Conditions, Curve, Exponent, Germ, PowerCoefficient, Region, list};
use crate::stage::{Initial, Lanes, Local, Loss, Outline, Remarks, Stage, StageKind, runner};
use crate::system::Model;
use rug::{Complex, Rational};
use std::sync::PoisonError;

/// The coefficients that the conditions refer to.
#[derive(Clone)]
pub(crate) enum RegionValues {
    /// Their variables have the values at τ = 1.
    Forms(Vec<ClosedForm>),
    Series(Vec<Laurent>),
    /// The masters at the centre itself.
    Values(Boundary),
}

/// The solution that starts in a stated way at τ = 0 of a curve.
#[derive(Clone)]
pub(crate) struct Regions {
    pub curve: Curve,
    pub conditions: Conditions,
    pub given: RegionValues,
}

const NOT_SPURIOUS: &str = "the boundary lies on a singular point where values alone do not fix \
    the solution; state its regions, or give values at a regular point";

impl Regions {
    /// The coefficients as series, with the roots that are flipped at the centre. None if they are
    /// known at any ε.
    fn series(&self, model: &Model, goal: Goal) -> Result<Option<(Vec<Laurent>, u64)>> {
        let (far, masters) = (self.curve.at(&Rational::from(1)), model.body()?.size());
        let expand = |form: &ClosedForm| form.expand(&far, goal.digits, goal.eps_max);
        let (mut series, flipped) = match &self.given {
            RegionValues::Forms(forms) if forms.iter().all(ClosedForm::is_exact) => {
                return Ok(None);
            }
            RegionValues::Forms(forms) => (forms.iter().map(expand).collect::<Result<_>>()?, 0),
            RegionValues::Series(series) => (series.clone(), 0),
            RegionValues::Values(boundary) => {
                let given = boundary.source.expand(model, goal.digits, goal.eps_max)?;
                if given.series.len() != masters {
                    bail!(Boundary, "{} values for {masters} masters", given.series.len());
                }
                (given.series, given.flipped)
            }
        };
        trim(&mut series, Wide::exp2(-goal.bits()));
        Ok(Some((series, flipped)))
    }

    /// The closed forms at each of these ε, of which the last two are the probes'.
    fn exact_lanes(&self, eps: &[Complex], context: &Context) -> Result<Lanes> {
        let far = self.curve.at(&Rational::from(1));
        let forms = if let RegionValues::Forms(forms) = &self.given { &forms[..] } else { &[] };
        context.map(eps.len(), |lane| {
            let (is_probe, bits) = (lane + 2 >= eps.len(), eps[lane].prec().0);
            let value = |form: &ClosedForm| match is_probe {
                true => Ok(Complex::new(bits)),
                false => form.value(&far, &eps[lane], bits),
            };
            forms.iter().map(value).collect()
        })
    }

    /// Refuses given coefficients that differ from what the others imply, and masters that vanish.
    fn check(
        &self,
        (rows, names): (&Estimates<Complex>, &[String]),
        remarks: Remarks,
        eps_max: i32,
    ) -> Result<()> {
        let regions = &self.conditions.regions;
        let is_wrong = |region: &&Region| match region.coefficient {
            PowerCoefficient::Given(g) => remainder(rows, names.len() + g, eps_max + 1).is_some(),
            _ => false,
        };
        let wrong = || regions.iter().filter(is_wrong);
        let remarks = remarks.into_inner().unwrap_or_else(PoisonError::into_inner);
        let (restrictive, absent) =
            (list(names, remarks.0.into_iter()), list(names, remarks.1.into_iter()));
        if matches!(self.given, RegionValues::Values(_)) {
            if !absent.is_empty() {
                bail!(Boundary, "{NOT_SPURIOUS}: {absent} cannot be regular there");
            }
            if wrong().next().is_some() {
                bail!(
                    Boundary,
                    "contradictory conditions: the boundary lies on a singular point, and no \
                     solution that is regular there has these values for {}",
                    list(names, wrong().map(|region| region.master))
                );
            }
        }
        let show = |r: &Region| format!("{} in the region {}", names[r.master], r.exponent);
        let may_vanish =
            regions.iter().any(|region| region.coefficient == PowerCoefficient::ZeroIfFree);
        let fault = match wrong().map(show).collect::<Vec<_>>().join(", ") {
            wrong if !wrong.is_empty() => format!("rule out the coefficient of {wrong}"),
            _ if !absent.is_empty() && !may_vanish => format!("leave only zero for {absent}"),
            _ => return Ok(()),
        };
        let hint = match restrictive.is_empty() {
            true => String::new(),
            false => format!("; the regions of {restrictive} also bind the masters below them"),
        };
        bail!(Boundary, "contradictory conditions: the equations and the regions {fault}{hint}")
    }
}

impl Source for Regions {
    fn expand(&self, model: &Model, digits: u32, eps_max: i32) -> Result<Expansion> {
        let (body, goal) = (model.body()?, Goal { digits, eps_max });
        if let RegionValues::Values(boundary) = &self.given {
            check_spurious(model, &boundary.point().0)?;
        }
        let (germ, names) =
            (Germ::new(body.equations(), self.curve.clone(), None)?, &body.names[..]);
        let options = Options::new(goal, &model.context);
        let bits = Loss::of(&[Outline::new(StageKind::Leave, names.len(), germ.terms())]).bits;
        let (_, expansion) = Log::default().refine(goal, Effort::LEAST, |log, effort| {
            let own = goal.raised(bits + effort.margin(), effort.orders);
            let (series, flipped) = self.series(model, own)?.unzip();
            let all: Vec<_> = (0..series.as_ref().map_or(0, Vec::len)).collect();
            let split = series.map(|series| Split::new(&series, &all, own.eps_max));
            let low =
                split.as_ref().and_then(Split::low).unwrap_or(-2 * model.loops.unwrap_or(1) as i32);
            let demand =
                Demand::new(goal.raised(bits, 0), *effort, low.min(eps_max) - effort.orders);
            let demand = Demand { mixed: germ.is_mixed(), avoids_doubles: true, ..demand };
            let plan = split.as_ref().map_or_else(|| demand.plan(), |split| split.plan(demand));
            let (frame, remarks) = (germ.frame(&rings(plan), 0.0), Remarks::default());
            let stages = [Stage::Leave(
                Local { germ: &germ, frame: &frame, names },
                &self.conditions,
                &remarks,
            )];
            let route = Route { stages: &stages, masters: None, plan, high: plan.highest() };
            let runner = &mut *runner(plan, options.context.instruction_set, None, eps_max);
            let mut mapped = match &split {
                Some(split) => split.run((&route, runner), flipped.unwrap_or(0), &options, log)?,
                None => {
                    let lanes = self.exact_lanes(&runner.eps(), &model.context)?;
                    Mapped::of(Initial::of_lanes(&lanes), &route, runner, &options, log)?
                }
            };
            let (rows, masters) = (&mut mapped.rows, 0..names.len());
            rows.clear_leading_noise();
            let first: Vec<_> = masters.clone().map(|i| leading(rows.row(i, i32::MAX))).collect();
            let largest = first.iter().flatten().fold(Wide::ZERO, |a, &b| a.larger(b));
            masters
                .clone()
                .for_each(|i| rows.floors[i] = Floor { beyond: first[i], ..Floor::at(largest) });
            let mut verdict = rows.judge(masters.clone().map(|i| (i, eps_max)));
            let is_short = split.as_ref().is_some_and(|split| split.is_short);
            let known = |i: usize| rows.series(i, determined(rows, &[i], goal, is_short));
            let mut series: Vec<_> = masters.map(known).collect();
            // They start without exact zeros, since a bare system takes its lowest power from them.
            trim(&mut series, Wide::exp2(-goal.bits()));
            let expansion =
                Expansion { at: germ.matching_point(&frame), series, flipped: mapped.flipped };
            let checked = self.check((rows, names), remarks, eps_max).map(|()| expansion);
            verdict = match &split {
                // No precision mends conditions that contradict each other.
                _ if checked.is_err() => Verdict { blame: Blame::Boundary, ..verdict },
                Some(split) => split.blame(&mapped, verdict),
                None => Verdict { blame: Blame::Arithmetic, ..verdict },
            };
            Ok((verdict, checked))
        })?;
        expansion
    }

    fn kind(&self) -> SourceKind {
        SourceKind::Regions
    }
}

/// Refuses a point where the integrals are known to branch: a threshold, or a scale that vanishes.
fn check_spurious(model: &Model, at: &[Gaussian]) -> Result<()> {
    let x: Vec<_> = at.iter().map(Gaussian::to_c64).collect();
    let moduli: Vec<_> = x.iter().map(|x| x.norm()).collect();
    for prescription in &model.prescriptions {
        let is_massless = (0..x.len()).any(|v| at[v].is_zero() && prescription.uses_root(v));
        if is_massless || prescription.eval(&x).norm() <= 1e-14 * prescription.majorant(&moduli) {
            bail!(Boundary, "{NOT_SPURIOUS}: it is a branch point of `{}`", prescription.text);
        }
    }
    let Some(family) = &model.family else { return Ok(()) };
    let integrals = &model.body()?.integrals;
    let is_threshold = |cut: &crate::family::Cut| {
        let mass: C64 = cut.masses.iter().map(|mass| affine(mass, at).to_c64().sqrt()).sum();
        (affine(&cut.invariant, at).to_c64() - mass * mass).norm() <= 1e-14 * mass.norm_sqr()
    };
    let vanishes = |form: &Vec<Rational>| affine(form, at).is_zero();
    if family.cuts(integrals).iter().any(is_threshold)
        || family.symanzik_coefficients(integrals).iter().any(vanishes)
    {
        bail!(Boundary, "{NOT_SPURIOUS}: it is a threshold, or a scale vanishes there");
    }
    Ok(())
}

impl Regions {
    /// The solution that is regular at a boundary's point, and has its values there.
    pub fn regular(boundary: &Boundary, masters: usize) -> Self {
        let at = &boundary.point().0;
        let toward = at.iter().zip(generic_step(at, 0)).map(|(x, step)| x + &Gaussian::real(step));
        let region = |master| Region {
            master,
            exponent: Exponent::default(),
            coefficient: PowerCoefficient::Given(master),
        };
        Regions {
            curve: Curve::line(at, &toward.collect::<Vec<_>>()),
            conditions: Conditions {
                regions: (0..masters).map(region).collect(),
                logarithms: false,
                is_loose: false,
            },
            given: RegionValues::Values(boundary.clone()),
        }
    }
}

impl From<Regions> for Boundary {
    fn from(regions: Regions) -> Self {
        Boundary::new(regions.curve.at(&Rational::new()), regions)
    }
}
