//! Boundaries on a singular point: expansion by regions, and values where nothing branches.

use super::local::{Input, Lanes, Map, Request, Scale, Traits, ascend, is_significant};
use super::{Boundary, ClosedForm, Effort, Expansion, Source};
use crate::error::{Result, bail};
use crate::laurent::{Laurent, Samples};
use crate::number::{C64, Gaussian, InstructionSet, Size, Tier, Wide};
use crate::series::local::{Coefficient, Conditions, Curve, Exponent, Frame, Germ, Region, list};
use crate::system::Model;
use rug::{Complex, Rational};
use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

/// The coefficients that the conditions refer to.
#[derive(Clone)]
pub(crate) enum Given {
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
    pub given: Given,
}

/// The map from the given coefficients to the masters at the matching point, and then the residuals.
struct Departure<'a> {
    regions: &'a Regions,
    model: &'a Model,
    names: &'a [String],
    germ: Germ,
    far: Vec<Gaussian>,
    /// The masters whose regions bind earlier blocks, and those that are left at zero.
    remarks: Mutex<(BTreeSet<usize>, Vec<usize>)>,
}

impl Map for Departure<'_> {
    type Place = Frame;

    fn traits(&self) -> Traits {
        let low = -2 * self.model.loops.unwrap_or(1) as i32;
        let margin = 8 + self.names.len().min(48) as u32 / 2;
        Traits { margin, poles: 0, is_guess: true, low, is_mixed: self.germ.is_mixed() }
    }

    fn place(&self, eps: &[C64]) -> Frame {
        self.germ.frame(eps, 0.0)
    }

    fn input(&self, frame: &Frame, digits: u32, eps_max: i32) -> Result<Input> {
        let (series, flipped) = match &self.regions.given {
            Given::Forms(forms) if forms.iter().all(ClosedForm::is_exact) => (Vec::new(), 0),
            Given::Forms(forms) => {
                let series = forms.iter().map(|form| form.expand(&self.far, digits, eps_max));
                (series.collect::<Result<_>>()?, 0)
            }
            Given::Series(series) => (series.clone(), 0),
            Given::Values(boundary) => {
                let Expansion { series, flipped, .. } =
                    boundary.source.expand(self.model, digits, eps_max)?;
                if series.len() != self.names.len() {
                    bail!(Boundary, "{} values for {} masters", series.len(), self.names.len());
                }
                (series, flipped)
            }
        };
        Ok(Input { series, flipped: self.germ.carry_roots(frame, flipped), ..Input::default() })
    }

    fn values(&self, eps: &Complex) -> Result<Vec<Complex>> {
        let Given::Forms(forms) = &self.regions.given else { return Ok(Vec::new()) };
        forms.iter().map(|form| form.value(&self.far, eps, eps.prec().0)).collect()
    }

    fn apply<T: Tier>(
        &self,
        (frame, flipped): (&Frame, u64),
        lanes: &Lanes<T>,
        given: Samples<T>,
    ) -> Result<Samples<T>> {
        lanes.map((frame, flipped, self.names), &given, &|setting, given| {
            let start = self.germ.start(setting, &self.regions.conditions, given)?;
            *self.remarks.lock().unwrap_or_else(PoisonError::into_inner) =
                (start.restrictive, start.absent);
            let residuals = start.residuals.into_iter().map(|r| r.unwrap_or(setting.tier.zero()));
            Ok(start.values.into_iter().chain(residuals).collect())
        })
    }

    fn missed(&self, outputs: &[Laurent], request: &Request) -> f64 {
        let (masters, residuals) = outputs.split_at(self.names.len());
        if residuals.iter().any(|residual| is_significant(residual, request.eps_max + 1)) {
            return f64::NEG_INFINITY;
        }
        Scale::missed_by_all(masters, request.digits, request.eps_max)
    }
}

const NOT_SPURIOUS: &str = "the boundary lies on a singular point where values alone do not fix \
    the solution; state its regions, or give values at a regular point";

impl Departure<'_> {
    /// Refuses given coefficients that differ from what the others imply, and masters that vanish.
    fn check(&self, residuals: &[Laurent], eps_max: i32) -> Result<()> {
        let regions = &self.regions.conditions.regions;
        let is_wrong = |region: &&Region| match region.coefficient {
            Coefficient::Given(g) => is_significant(&residuals[g], eps_max + 1),
            _ => false,
        };
        let wrong = || regions.iter().filter(is_wrong);
        let remarks = self.remarks.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let (restrictive, absent) =
            (list(self.names, remarks.0.into_iter()), list(self.names, remarks.1.into_iter()));
        if matches!(self.regions.given, Given::Values(_)) {
            if !absent.is_empty() {
                bail!(Boundary, "{NOT_SPURIOUS}: {absent} cannot be regular there");
            }
            if wrong().next().is_some() {
                bail!(
                    Boundary,
                    "contradictory conditions: the boundary lies on a singular point, and no \
                     solution that is regular there has these values for {}",
                    list(self.names, wrong().map(|region| region.master))
                );
            }
        }
        let show = |r: &Region| format!("{} in the region {}", self.names[r.master], r.exponent);
        let may_vanish = regions.iter().any(|region| region.coefficient == Coefficient::ZeroIfFree);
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
        let body = model.body()?;
        if let Given::Values(boundary) = &self.given {
            check_spurious(model, &boundary.point().0)?;
        }
        let departure = Departure {
            regions: self,
            model,
            names: &body.names,
            germ: Germ::new(body.equations(), self.curve.clone(), None)?,
            far: self.curve.at(&Rational::from(1)),
            remarks: Mutex::default(),
        };
        let (instruction_set, context) = (InstructionSet::default(), &model.context);
        let request = Request { digits, eps_max, instruction_set, context };
        let outcome = ascend(&departure, &request)?;
        let (masters, residuals) = outcome.outputs.split_at(body.size());
        departure.check(residuals, eps_max)?;
        Ok(Expansion {
            at: departure.germ.matching_point(&outcome.place),
            series: outcome.known(masters, &request),
            flipped: outcome.flipped,
        })
    }

    fn effort(&self) -> Effort {
        Effort::Local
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

/// The value of a form that has one coefficient for each variable, then the constant.
pub(super) fn affine(form: &[Rational], at: &[Gaussian]) -> Gaussian {
    let constant = Gaussian::real(&form[at.len()]);
    at.iter().zip(form).fold(constant, |sum, (x, c)| &sum + &x.scaled(c))
}

/// A real step from a point with no simple relation between its components. Each is about as large
/// as its coordinate, or where that is zero as the smallest one, and is positive.
pub(crate) fn generic_step(at: &[Gaussian], seed: u64) -> Vec<Rational> {
    let logs: Vec<_> = at.iter().map(|x| Wide::of_complex(&x.to_complex(24)).log2()).collect();
    let smallest = logs.iter().copied().filter(|log| log.is_finite()).reduce(f64::min);
    let mut rng = fastrand::Rng::with_seed(seed);
    let step = |log: &f64| {
        let log = if log.is_finite() { *log } else { smallest.unwrap_or(0.0) };
        Rational::from(rng.u32(128..256)) << (log as i32 - 8)
    };
    logs.iter().map(step).collect()
}

impl Regions {
    /// The solution that is regular at a boundary's point, and has its values there.
    pub fn regular(boundary: &Boundary, masters: usize) -> Self {
        let at = &boundary.point().0;
        let toward = at.iter().zip(generic_step(at, 0)).map(|(x, step)| x + &Gaussian::real(step));
        let region = |master| Region {
            master,
            exponent: Exponent::default(),
            coefficient: Coefficient::Given(master),
        };
        Regions {
            curve: Curve::line(at, &toward.collect::<Vec<_>>()),
            conditions: Conditions {
                regions: (0..masters).map(region).collect(),
                logarithms: false,
                is_loose: false,
            },
            given: Given::Values(boundary.clone()),
        }
    }
}

impl From<Regions> for Boundary {
    fn from(regions: Regions) -> Self {
        Boundary::new(regions.curve.at(&Rational::new()), regions)
    }
}
