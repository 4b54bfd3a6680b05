//! The kinematics at which the cut lines of a family can be on shell.
//!
//! The cut momenta add up to one external momentum P, and the integrals vanish unless `√P²` exceeds
//! the sum of their masses. If one cut line is linear, it fixes the sum K of the others by `2K·v = w`.
//! The energy is then `w/(2√v²)`, and v takes the place of P.

use super::line::scaled;
use super::span::{Span, add_multiple};
use super::{Affine, Family, Integral, LineShape, Momentum, Sector, affine};
use crate::error::{Error, Result, bail, error};
use crate::number::{C64, Gaussian};
use rug::{Float, Rational};
use smallvec::SmallVec;

/// Kinematics count as physical if they are within this relative distance of such. A generator's
/// points at the edge of its phase space are rounded to either side of it.
const EDGE: f64 = 1e-12;

/// The most parts of a path that are looked at, to show that it stays inside.
const PATH_PARTS: usize = 200;

type Reals = SmallVec<[f64; 64]>;

pub(crate) struct PhaseSpace {
    /// The squared masses of the cut lines, any w, the Gram matrix of P and of the other external momenta
    /// that the denominators hold, and last the squared masses of the uncut lines.
    forms: Vec<Affine>,
    rounded: Vec<Vec<f64>>,
    particles: usize,
    is_measured: bool,
    /// The rows of that Gram matrix.
    legs: usize,
}

fn no_cut() -> Error {
    error!(
        Unsupported,
        "the cut propagators are not one cut through the graph: their momenta must obey exactly one \
         relation, which holds all of them"
    )
}

/// Whether real momenta of Minkowski space have this Gram matrix, whose first one is timelike. In its
/// rest frame the products of the spatial parts must then allow a Cholesky factorisation.
fn is_minkowskian(gram: &[f64], legs: usize) -> bool {
    is_minkowskian_by([gram, gram], legs, EDGE)
}

/// The same, with this relative slack, and with the products of the energies replaced by their tangent at
/// a second Gram matrix. That is a lower bound, and affine in the first.
fn is_minkowskian_by([gram, touched]: [&[f64]; 2], legs: usize, slack: f64) -> bool {
    let mut spatial: Reals = SmallVec::from_slice(gram);
    for (i, j) in (1..legs).flat_map(|i| (1..legs).map(move |j| (i, j))) {
        let [u, v] = [i, j].map(|k| touched[k] / touched[0]);
        let (energies, product) = (u * gram[j] + v * (gram[i] - u * gram[0]), gram[i * legs + j]);
        let slack = match i == j {
            true => slack * (energies.abs() + product.abs()) + f64::MIN_POSITIVE.copysign(slack),
            false => 0.0,
        };
        spatial[i * legs + j] = energies - product + slack;
    }
    (1..legs).all(|k| {
        let pivot = spatial[k * legs + k];
        for (i, j) in (k + 1..legs).flat_map(|i| (k + 1..legs).map(move |j| (i, j))) {
            spatial[i * legs + j] -= spatial[i * legs + k] * (spatial[k * legs + j] / pivot);
        }
        pivot > 0.0
    })
}

impl Family {
    /// Each cut line with its weight in the one sum of their momenta that has no loop momentum. A linear
    /// line comes last. The last weight is −1.
    fn cut_relation(&self) -> Result<Vec<(usize, Rational)>> {
        self.check_denominators(self.cut_lines)?;
        let (linear, mut span) = (self.linear_lines(self.cut_lines), Span::default());
        let mut lines: Vec<_> = self.cut_lines.lines().collect();
        lines.sort_by_key(|&line| linear.has(line));
        let part = |line: &usize| &self.propagators[*line].momentum()[..self.loops];
        let (last, others) =
            lines.split_last().filter(|_| linear.size() <= 1).ok_or_else(no_cut)?;
        others.iter().try_for_each(|line| span.insert(part(line))).map_err(|_| no_cut())?;
        let weights = span.express(part(last)).filter(|all| all.iter().all(|w| *w != 0));
        let weights = weights.ok_or_else(no_cut)?;
        if linear.size() == 1 && weights.iter().any(|w| w.cmp0() != weights[0].cmp0()) {
            bail!(
                Unsupported,
                "the cut propagator {} is linear, so the momenta of the other cut lines must be written as \
                 they flow, and it must hold their sum",
                last + 1
            );
        }
        Ok(lines.iter().copied().zip(weights.into_iter().chain([(-1).into()])).collect())
    }

    /// The sign of `2K·v` in the linear cut line. The momenta in K point forward in time as they are
    /// written, and v does if its first coefficient is positive.
    pub(super) fn sign_of_measurement(&self) -> Result<i8> {
        let relation = self.cut_relation()?;
        let direction = &self.propagators[relation[relation.len() - 1].0].products[0][1];
        let first = direction.iter().find(|c| **c != 0).ok_or_else(no_cut)?;
        if let Some((name, leg)) = &self.last_leg
            && let Some(own) = leg.iter().find(|c| **c != 0).filter(|c| **c < 0)
            && scaled(leg, &Rational::from(first / own)) == *direction
        {
            bail!(
                Unsupported,
                "it is open whether {name} or its opposite points forward in time in the linear cut propagator; \
                 let momentum conservation fix another leg"
            );
        }
        Ok(first.cmp0() as i8 * relation[0].1.cmp0() as i8)
    }

    /// The m² of a line that is a multiple of `q² − m²`, and the Δ of a linear one.
    fn squared_mass(&self, line: usize) -> Affine {
        match self.shape(line) {
            LineShape::Multiple(c) => scaled(&self.propagators[line].mass, &c.recip()),
            _ => self.propagators[line].mass.clone(),
        }
    }

    /// External momenta that span those which some lines depend on, from this one on.
    fn legs_of(&self, lines: Sector, first: Momentum) -> Vec<Momentum> {
        let (mut span, mut carriers, mut legs) = (Span::default(), Vec::new(), vec![first]);
        for momentum in lines.lines().flat_map(|line| self.propagators[line].products.concat()) {
            let Err(weights) = span.insert(&momentum[..self.loops]) else {
                carriers.push(momentum);
                continue;
            };
            let mut rest = momentum;
            weights.into_iter().zip(&carriers).for_each(|(w, q)| add_multiple(&mut rest, &-w, q));
            legs.push(rest);
        }
        let (mut span, mut is_first) = (Span::default(), true);
        legs.retain(|leg| span.insert(leg).is_ok() | std::mem::take(&mut is_first));
        legs
    }

    /// That of these integrals, or of the top sectors, if the family has cut lines.
    pub fn phase_space(&self, integrals: &[Integral]) -> Result<Option<PhaseSpace>> {
        if self.cut_lines.size() == 0 {
            return Ok(None);
        }
        let mut relation = self.cut_relation()?;
        let measured = relation.pop_if(|last| self.shape(last.0) == LineShape::Linear);
        let (mut total, mut forms) = (vec![Rational::new(); self.momenta.len()], Vec::new());
        for (line, weight) in &relation {
            add_multiple(&mut total, weight, self.propagators[*line].momentum());
            forms.push(scaled(&self.squared_mass(*line), &weight.clone().square()));
        }
        if let Some((line, _)) = measured {
            // The line is ℓ·V − Δ, and the total is ℓ plus an external part.
            let (sign, own) = (self.sign_of_measurement()?, &self.propagators[line]);
            let mut energy = self.external_product(&total, &own.products[0][1]);
            add_multiple(&mut energy, &1.into(), &own.mass);
            forms.push(scaled(&energy, &sign.into()));
            total = scaled(&own.products[0][1], &(1, 2).into());
        }
        let uncut = Sector(self.denominators(integrals).0 & !self.cut_lines.0);
        let legs = self.legs_of(Sector(uncut.0 | self.cut_lines.0), total);
        forms.extend(legs.iter().flat_map(|p| legs.iter().map(|q| self.external_product(p, q))));
        forms.extend(uncut.lines().map(|line| self.squared_mass(line)));
        Ok(Some(PhaseSpace {
            rounded: forms.iter().map(|form| form.iter().map(Rational::to_f64).collect()).collect(),
            forms,
            particles: relation.len(),
            is_measured: measured.is_some(),
            legs: legs.len(),
        }))
    }
}

impl PhaseSpace {
    /// Where the Gram matrix begins and ends among the forms.
    fn gram(&self) -> std::ops::Range<usize> {
        let first = self.particles + usize::from(self.is_measured);
        first..first + self.legs * self.legs
    }

    /// Whether a point is above the threshold. One that is not physical is refused.
    pub fn is_open(&self, point: &[Gaussian]) -> Result<bool> {
        let values: Vec<_> = self.forms.iter().map(|form| affine(form, point)).collect();
        let (real, uncut) = values.split_at(self.gram().end);
        let (masses, square) = (&real[..self.particles], &real[self.gram().start].re);
        if !real.iter().all(Gaussian::is_real) || masses.iter().any(|mass| mass.re < 0) {
            bail!(Branch, "a cut integral needs real invariants, and real masses on its cut lines");
        } else if uncut.iter().any(|mass| mass.im > 0) {
            bail!(Branch, "in a cut integral, the squared mass of an uncut line must have Im ≤ 0");
        } else if *square <= 0 && self.is_measured {
            bail!(Unsupported, "the external momentum in a linear cut propagator must be timelike");
        } else if *square <= 0 || !self.is_above_threshold(real) {
            return Ok(false);
        }
        let ratio = |x: &Gaussian| Rational::from(&x.re / square).to_f64();
        if !is_minkowskian(&real[self.gram()].iter().map(ratio).collect::<Reals>(), self.legs) {
            bail!(
                Branch,
                "a cut integral needs physical kinematics, but no real momenta have these"
            );
        }
        Ok(true)
    }

    /// Whether a point is physical and above the threshold.
    pub fn is_inside(&self, point: &[Gaussian]) -> bool {
        self.is_open(point).unwrap_or(false)
    }

    /// A sum of n square roots that is not zero exceeds about `2^−bits`, with 2ⁿ times the bits of the numbers.
    fn is_above_threshold(&self, values: &[Gaussian]) -> bool {
        let values = &values[..=self.gram().start];
        let size = |x: &Gaussian| x.re.numer().significant_bits() + x.re.denom().significant_bits();
        let bits = (values.iter().map(size).sum::<u32>() + 64) << self.particles.min(6);
        let root = |x: &Gaussian| Float::with_val(bits + 64, &x.re).sqrt();
        let mut energy = root(&values[values.len() - 1]);
        if self.is_measured {
            energy = energy.recip() * &values[self.particles].re / 2u8;
        }
        let masses = values[..self.particles].iter().map(root);
        masses.fold(energy.clone(), |rest, mass| rest - mass) > energy.abs() >> bits
    }

    /// Whether the straight path between two points inside is shown to stay strictly inside. The edge is a
    /// branch point such as `Gram^ε`, which the low orders do not show, and beyond which they have
    /// another sign. Only the ends may touch it.
    pub fn admits_path(&self, ends: [&[C64]; 2]) -> bool {
        let [start, target] = ends.map(|point| {
            let value = |form: &Vec<f64>| {
                point.iter().zip(form).map(|(x, c)| x.re * c).sum::<f64>() + form[point.len()]
            };
            self.rounded[..self.gram().end].iter().map(value).collect::<Reals>()
        });
        let at = |t: f64| -> Reals {
            start.iter().zip(&target).map(|(a, b)| a * (1.0 - t) + b * t).collect()
        };
        let mut open: SmallVec<[[f64; 2]; 64]> = smallvec::smallvec![[0.0, 1.0]];
        for _ in 0..PATH_PARTS {
            let Some([low, high]) = open.pop() else { return true };
            let middle = 0.5 * (low + high);
            let ([first, last], gram) = ([low, high].map(at), self.gram());
            let holds = |touched: &Reals| {
                [(&first, low == 0.0), (&last, high == 1.0)].into_iter().all(|(own, is_end)| {
                    let pair = [&own[gram.clone()], &touched[gram.clone()]];
                    is_minkowskian_by(pair, self.legs, if is_end { EDGE } else { -EDGE })
                })
            };
            let bounds = |k: usize| [first[k].min(last[k]), first[k].max(last[k])];
            // With slack at both ends, a path could run along the edge.
            let is_strict = || {
                low > 0.0
                    || high < 1.0
                    || is_minkowskian_by([&at(middle)[gram.clone()]; 2], self.legs, -EDGE)
            };
            if !(self.has_energy(bounds)
                && [&at(middle), &first, &last].into_iter().any(holds)
                && is_strict())
            {
                open.extend([[low, middle], [middle, high]]);
            }
        }
        false
    }

    /// Whether the energy exceeds the masses, wherever each form lies within its bounds.
    fn has_energy(&self, bounds: impl Fn(usize) -> [f64; 2]) -> bool {
        let [least, most] = bounds(self.gram().start);
        let energy = match self.is_measured {
            true => 0.5 * bounds(self.particles)[0] / most.sqrt(),
            false => least.sqrt(),
        };
        least > 0.0
            && energy > (0..self.particles).map(|k| bounds(k)[1].max(0.0).sqrt()).sum::<f64>()
    }

    /// Whether doubles show a point to be physical and above the threshold. It allocates nothing.
    pub fn is_clearly_inside(&self, point: &[C64]) -> bool {
        // The masses are rounded up and the energy down, by more than the error of their terms.
        let (gram, mut values, mut errors) = (self.gram(), Reals::new(), Reals::new());
        for (k, form) in self.rounded.iter().enumerate() {
            let terms =
                point.iter().zip(form).map(|(x, c)| x * c).chain([form[point.len()].into()]);
            let value: C64 = terms.clone().sum();
            if value.im > 0.0 || value.im != 0.0 && k < gram.end {
                return false;
            }
            values.push(value.re);
            errors.push(EDGE * terms.map(|term| term.l1_norm()).sum::<f64>());
        }
        let bounds = |k: usize| [values[k] - errors[k], values[k] + errors[k]];
        (0..self.particles).all(|k| bounds(k)[0] >= 0.0)
            && self.has_energy(bounds)
            && is_minkowskian(&values[gram], self.legs)
    }
}
