//! The auxiliary mass flow: m² → m² + η on every line, from η = ∞ down a ray to η = 0.
//!
//! At infinity each master is a vacuum integral times `η^(Ld/2 − Σ indices)`, which with the
//! equation in η fixes the whole solution. At 0 dimensional regularisation keeps the term `η⁰`.

use super::local::{Fate, Input, Lanes, Map, Request, Traits, ascend, is_significant};
use super::local::{Value, limit_outputs, limits, limits_missed};
use super::ray::{Ray, directions};
use super::vacuum::{Integrand, Vacuum};
use super::{Effort, Expansion, Source};
use crate::context::Context;
use crate::error::{Result, bail, error};
use crate::family::{Family, Integral};
use crate::ibp::{self, Auxiliary};
use crate::laurent::{Laurent, Samples};
use crate::number::{C64, Gaussian, InstructionSet, Tier};
use crate::series::local::{Centre, Coefficient, Conditions, Curve, Exponent, Frame, Germ};
use crate::series::local::{Limit, Region, Rows};
use crate::system::Model;
use rug::{Complex, Float, Rational};
use rustc_hash::FxHashMap;
use std::sync::{Mutex, PoisonError};

/// Of the cached results.
const VERSION: u32 = 5;

/// The matching points are at `2^−this` of the radii of convergence: in a large system, a step
/// costs less than the terms of the local series that it saves.
const MARGIN: f64 = 4.0;

/// Refuses a family for which the integrals at infinity are not known.
pub(crate) fn check_loops(family: &Family) -> Result<()> {
    if family.loops > 2 {
        bail!(
            Boundary,
            "a boundary must be supplied: the auxiliary mass flow finds one only for one or two \
             loops, and this family has {}",
            family.loops
        );
    }
    Ok(())
}

/// A master for large η: `η^exponent × |jacobian|^−d × ∫ integrand`.
struct Asymptote {
    exponent: Exponent,
    jacobian: Rational,
    integrand: Integrand,
}

impl Asymptote {
    /// Takes the loop momenta of the denominators as `q₁`, `q₂` and `q₁ + q₂`, up to signs.
    fn new(family: &Family, auxiliary: &Auxiliary, master: &Integral) -> Option<Self> {
        let momentum = |line: usize| -> [Rational; 2] {
            let all = &family.propagators[line].momentum;
            [all[0].clone(), if family.loops > 1 { all[1].clone() } else { Rational::new() }]
        };
        let cross = |a: &[Rational; 2], b: &[Rational; 2]| {
            Rational::from(&a[0] * &b[1]) - Rational::from(&a[1] * &b[0])
        };
        let mut denominators = master.sector().lines().map(momentum);
        let first = denominators.next()?;
        let second = match family.loops {
            1 => [0.into(), 1.into()],
            _ => denominators.find(|q| cross(&first, q) != 0)?,
        };
        let jacobian = cross(&first, &second);
        let parts = |line: usize| {
            [cross(&momentum(line), &second), cross(&first, &momentum(line))].map(|c| c / &jacobian)
        };
        let mixed = master.sector().lines().map(parts).find(|[x, y]| *x != 0 && *y != 0);
        let sign = if mixed.is_some_and(|[x, y]| x != y) { -1 } else { 1 };
        let (mut indices, mut numerators) = ([0; 3], Vec::new());
        for (line, &index) in master.0.iter().enumerate() {
            // (x q₁ + y q₂)² = (x² − xy) q₁² + (y² − xy) q₂² + xy q₃²
            let [x, y] = parts(line);
            let xy = Rational::from(&x * &y) * sign;
            let weights = [x.square() - &xy, y.square() - &xy, xy];
            let constant = weights.iter().sum::<Rational>() - u8::from(auxiliary.lines.has(line));
            let [a, b, c] = weights;
            let form: [Rational; 4] = [a, b, c, constant];
            if index > 0 {
                let is_line = |&i: &usize| (0..4).all(|j| form[j] == u8::from(i == j));
                indices[(0..3).find(is_line)?] += index;
            } else {
                numerators.push((form, index.unsigned_abs()));
            }
        }
        let times = |integrand: Integrand, (form, power): &(_, u32)| integrand.times(form, *power);
        let loops = family.loops as i32;
        Some(Asymptote {
            exponent: Exponent::new(2 * loops - master.0.iter().sum::<i32>(), -loops),
            jacobian: jacobian.abs(),
            integrand: numerators.iter().fold(Integrand::new(indices), times),
        })
    }
}

/// The map from the vacuum integrals to the limits of the wanted ones, and then the residuals.
struct Flow<'a> {
    auxiliary: &'a Auxiliary,
    loops: usize,
    names: Vec<String>,
    asymptotes: Vec<Asymptote>,
    conditions: Conditions,
    ray: Ray<'a>,
    /// At τ = ∞ and at τ = 0.
    germs: [Germ; 2],
}

impl<'a> Flow<'a> {
    fn new(family: &Family, auxiliary: &'a Auxiliary, rays: &[Gaussian]) -> Result<Self> {
        let Auxiliary { masters, equations, wanted, .. } = auxiliary;
        let asymptote = |master| {
            Asymptote::new(family, auxiliary, master).ok_or_else(|| {
                error!(Unsupported, "the lines of {master} are not those of a Feynman graph")
            })
        };
        let asymptotes: Vec<_> = masters.iter().map(asymptote).collect::<Result<_>>()?;
        let region = |(master, asymptote): (usize, &Asymptote)| Region {
            master,
            exponent: asymptote.exponent.scaled(&Rational::from(-1)),
            coefficient: Coefficient::Given(master),
        };
        let regions = asymptotes.iter().enumerate().map(region).collect();
        let rows = [&wanted.rows[..], &wanted.imaginary[..]].concat();
        let germs_on = |ray: &Gaussian| -> Result<_> {
            let curve = Curve::line(&[Gaussian::default()], std::slice::from_ref(ray));
            Ok([
                Germ::new(equations, Curve { centre: Centre::Infinity, ..curve.clone() }, None)?,
                Germ::new(equations, curve, Some(Rows { factors: &wanted.factors, rows: &rows }))?,
            ])
        };
        // All singular points lie between the matching points, whatever the ray.
        let Some(first) = rays.first() else { bail!(Internal, "no ray is in the half plane") };
        let ends = germs_on(first)?.map(|germ| germ.frame(&[C64::new(0.0, 1e-3)], 0.0).tau);
        let ray = Ray::cheapest(equations, rays, ends)?;
        let germs = germs_on(&ray.direction)?;
        Ok(Flow {
            auxiliary,
            loops: family.loops,
            names: masters.iter().map(|master| format!("{master} with η")).collect(),
            asymptotes,
            conditions: Conditions { regions, logarithms: true, is_loose: false },
            ray,
            germs,
        })
    }

    /// The outputs for the wanted integrals, and the residuals at infinity.
    fn split<'o>(&self, outputs: &'o [Laurent]) -> (&'o [Laurent], &'o [Laurent]) {
        outputs.split_at(outputs.len() - self.names.len())
    }
}

impl Map for Flow<'_> {
    type Place = [Frame; 2];

    fn traits(&self) -> Traits {
        // The limit's poles cancel, but enlarge the rounding errors. Larger families have deeper ones.
        let poles = (self.names.len() as i32 / 14).min(4);
        let (low, is_mixed) = (-2 * self.loops as i32, self.ray.is_mixed);
        Traits { margin: 14 + 3 * poles as u32, poles, is_guess: false, low, is_mixed }
    }

    fn place(&self, eps: &[C64]) -> [Frame; 2] {
        self.germs.each_ref().map(|germ| germ.frame_within(eps, 0.0, MARGIN))
    }

    fn input(&self, _: &[Frame; 2], _: u32, _: i32) -> Result<Input> {
        Ok(Input::default())
    }

    /// Each loop brings at most one power of `η^−ε`.
    fn logarithm(&self, [first, last]: &[Frame; 2]) -> f64 {
        let range = Float::with_val(24, Rational::from(&first.tau / &last.tau));
        self.loops as f64 * range.ln().to_f64()
    }

    fn values(&self, eps: &Complex) -> Result<Vec<Complex>> {
        let weight = self.asymptotes.iter().map(|asymptote| asymptote.integrand.weight()).max();
        let (mut vacuum, bits) = (Vacuum::new(eps, weight.unwrap_or(0)), eps.prec().0);
        let log = self.ray.direction.to_complex(bits).ln();
        let power = Exponent::new(0, -(self.loops as i32)).power(&log, eps);
        let value = |Asymptote { exponent, jacobian, integrand }: &Asymptote| {
            let whole = rug::ops::Pow::pow(self.ray.direction.to_complex(bits), exponent.split().1);
            let value = vacuum.integrate(integrand, self.loops) * whole * &power;
            match *jacobian == 1 {
                true => value,
                false => {
                    value * Exponent::new(-4, 2).power(&Complex::with_val(bits, jacobian).ln(), eps)
                }
            }
        };
        Ok(self.asymptotes.iter().map(value).collect())
    }

    fn apply<T: Tier>(
        &self,
        (frames, _): (&[Frame; 2], u64),
        lanes: &Lanes<T>,
        vacuum: Samples<T>,
    ) -> Result<Samples<T>> {
        let mut masters =
            lanes.map((&frames[0], 0, &self.names), &vacuum, &|setting, vacuum| {
                let start = self.germs[0].start(setting, &self.conditions, vacuum)?;
                let residuals =
                    start.residuals.into_iter().map(|r| r.unwrap_or(setting.tier.zero()));
                Ok(start.values.into_iter().chain(residuals).collect())
            })?;
        let residuals = masters.packs.split_off(masters.packs.len() / 2);
        masters.lifts.truncate(self.names.len());
        let masters =
            self.ray.descend(frames.each_ref().map(|frame| &frame.tau), lanes, masters)?;
        let outputs = lanes.map((&frames[1], 0, &self.names), &masters, &|setting, masters| {
            let (tier, mut limits) = (setting.tier, self.germs[1].limits(setting, masters)?);
            let imaginary = limits.split_off(self.auxiliary.wanted.rows.len());
            let add = |sum: &mut T::Pack, term| {
                *sum = tier.add(sum, &tier.mul(&tier.splat_c64(C64::I), term))
            };
            for (limit, Limit { value, divergence, nearby, .. }) in
                limits.iter_mut().zip(&imaginary)
            {
                add(&mut limit.value, value);
                add(&mut limit.divergence, divergence);
                add(&mut limit.nearby, nearby);
            }
            Ok(limit_outputs(limits))
        })?;
        Ok(lanes.samples([outputs.packs, residuals].concat()))
    }

    fn missed(&self, outputs: &[Laurent], request: &Request) -> f64 {
        limits_missed(self.split(outputs).0, request)
    }
}

/// Any integrals of a family at any point.
pub(crate) fn flow(
    family: &Family,
    point: &[Gaussian],
    wanted: &[Integral],
    request: &Request,
) -> Result<Vec<Fate>> {
    check_loops(family)?;
    let rays = directions(family, point, wanted)?;
    let key = (family, point, wanted, request.digits, request.eps_max);
    request.context.cached("flow", VERSION, &key, || {
        let auxiliary = ibp::auxiliary(family, point, wanted, request.context)?;
        if auxiliary.masters.is_empty() {
            let series = Laurent { min: 0, coefficients: vec![], errors: vec![], complete: true };
            let zero = Value { series, bits: f64::INFINITY, known: None, branches: false };
            return Ok(vec![Fate::Finite(zero); wanted.len()]);
        }
        let flow = Flow::new(family, &auxiliary, &rays)?;
        let outcome = ascend(&flow, request)?;
        let residuals = flow.split(&outcome.outputs).1;
        if let Some(i) = residuals.iter().position(|r| is_significant(r, request.eps_max)) {
            bail!(Internal, "{} does not tend to its vacuum integral", flow.names[i]);
        }
        Ok(limits(&outcome, wanted.len(), request))
    })
}

/// The masters at a regular point, by a flow.
pub(crate) struct Flowed {
    at: Vec<Gaussian>,
    context: Context,
    /// By digits and highest power.
    known: Mutex<FxHashMap<(u32, i32), Expansion>>,
}

impl Flowed {
    pub fn new(at: Vec<Gaussian>, context: Context) -> Self {
        Flowed { at, context, known: Mutex::default() }
    }
}

impl Source for Flowed {
    fn expand(&self, model: &Model, digits: u32, eps_max: i32) -> Result<Expansion> {
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(expansion) = known.get(&(digits, eps_max)) {
            return Ok(expansion.clone());
        }
        let (body, at) = (model.body()?, self.at.clone());
        let Some(family) = model.family.as_ref().filter(|_| !body.integrals.is_empty()) else {
            bail!(Boundary, "the auxiliary mass flow needs a topology and the masters' indices");
        };
        let (instruction_set, context) = (InstructionSet::default(), &self.context);
        let request = Request { digits, eps_max, instruction_set, context };
        let series = |(fate, name)| match fate {
            Fate::Finite(value) => Ok(value.series),
            _ => bail!(Singular, "{name} diverges where the auxiliary mass flow ends"),
        };
        let fates = flow(family, &at, &body.integrals, &request)?.into_iter().zip(&body.names);
        let expansion =
            Expansion { at, series: fates.map(series).collect::<Result<_>>()?, flipped: 0 };
        Ok(known.entry((digits, eps_max)).or_insert(expansion).clone())
    }

    fn effort(&self) -> Effort {
        Effort::Flow
    }
}
