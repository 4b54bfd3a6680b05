//! One- and two-loop vacuum integrals with unit masses, for any dots and numerators.

use super::gamma::{gamma, recip};
use crate::number::{Size, Wide};
use rug::{Complex, Integer, Rational};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// `Σ coefficient / (D₁ᵃ D₂ᵇ D₃ᶜ)`, where `Dᵢ = qᵢ² − 1` and `q₃ = q₁ + q₂`.
#[derive(Clone, Debug)]
pub(crate) struct Integrand(BTreeMap<[i32; 3], Rational>);

impl Integrand {
    pub fn new(indices: [i32; 3]) -> Self {
        Integrand([(indices, Rational::from(1))].into())
    }

    /// Multiplied by a power of `form[0] D₁ + form[1] D₂ + form[2] D₃ + form[3]`.
    pub fn times(self, form: &[Rational; 4], power: u32) -> Self {
        let multiply = |Integrand(terms), _| {
            let mut product = BTreeMap::<_, Rational>::new();
            for (indices, coefficient) in &terms {
                for (line, factor) in form.iter().enumerate().filter(|(_, factor)| **factor != 0) {
                    let lowered = std::array::from_fn(|i| indices[i] - i32::from(i == line));
                    *product.entry(lowered).or_default() += Rational::from(coefficient * factor);
                }
            }
            Integrand(product)
        };
        (0..power).fold(self, multiply)
    }

    /// The largest sum of the indices' moduli.
    pub fn weight(&self) -> u32 {
        self.0
            .keys()
            .map(|indices| indices.iter().map(|a| a.unsigned_abs()).sum())
            .max()
            .unwrap_or(0)
    }
}

/// The vacuum integrals at one ε, kept in units of Γ(ε) for each loop.
pub(crate) struct Vacuum {
    eps: Complex,
    unit: Complex,
    /// By index, from 0.
    tadpoles: Vec<Complex>,
    sunrises: FxHashMap<[i32; 3], Complex>,
}

impl Vacuum {
    /// Good to the precision of `eps`, for integrands up to this weight.
    pub fn new(eps: &Complex, weight: u32) -> Self {
        // The recurrence builds finite integrals from ones with double poles, at whole dimensions.
        let gap = eps.clone() - (2.0 * eps.real().to_f64()).round() / 2.0;
        let poles = (-2.0 * Wide::of_complex(&gap).log2()).clamp(0.0, 1e5) as u32;
        let eps = Complex::with_val(eps.prec().0 + poles + 4 * weight + 32, eps);
        let tadpoles = vec![Complex::new(eps.prec()), recip(&(1 - eps.clone()))];
        Vacuum { unit: gamma(&eps), eps, tadpoles, sunrises: FxHashMap::default() }
    }

    /// The integral of an integrand in `D₁` alone over one loop momentum, or of any over two.
    pub fn integrate(&mut self, integrand: &Integrand, loops: usize) -> Complex {
        let mut sum = Complex::new(self.eps.prec());
        for (&indices, coefficient) in &integrand.0 {
            let term = if loops == 1 { self.tadpole(indices[0]) } else { self.sunrise(indices) };
            sum += term * coefficient;
        }
        (0..loops).fold(sum, |sum, _| sum * &self.unit)
    }

    /// `(−1)ᵃ Γ(a − 2 + ε)/Γ(a)`.
    fn tadpole(&mut self, index: i32) -> Complex {
        for a in self.tadpoles.len() as i32 - 1..index {
            self.tadpoles.push((2 - a - self.eps.clone()) * &self.tadpoles[a as usize] / a);
        }
        self.tadpoles[index.max(0) as usize].clone()
    }

    /// A tadpole with `(q²)^power` in its numerator.
    fn moment(&mut self, index: i32, power: u32) -> Complex {
        let zero = Complex::new(self.eps.prec());
        (0..=power).fold(zero, |sum, j| sum + self.tadpole(index - j as i32) * binomial(power, j))
    }

    fn sunrise(&mut self, mut indices: [i32; 3]) -> Complex {
        indices.sort_unstable_by(|a, b| b.cmp(a));
        if let Some(known) = self.sunrises.get(&indices) {
            return known.clone();
        }
        let value = match indices {
            [_, ..=0, _] => Complex::new(self.eps.prec()),
            [a, b, c @ ..=0] => self.factorised(a, b, c.unsigned_abs()),
            [1, 1, 1] => self.master(),
            [a, b, c] => self.lowered(a - 1, b, c),
        };
        self.sunrises.insert(indices, value.clone());
        value
    }

    /// `V(a + 1, b, c)`, by integration by parts:
    /// `3a 1⁺ = d − 3a − 2c 3⁺(1⁻ − 2⁻) + a 1⁺(3⁻ − 2⁻)`.
    fn lowered(&mut self, a: i32, b: i32, c: i32) -> Complex {
        let same = (4 - 3 * a - 2 * self.eps.clone()) * self.sunrise([a, b, c]);
        let third = self.sunrise([a - 1, b, c + 1]) - self.sunrise([a, b - 1, c + 1]);
        let first = self.sunrise([a + 1, b, c - 1]) - self.sunrise([a + 1, b - 1, c]);
        (same - third * (2 * c) + first * a) / (3 * a)
    }

    /// `V(1, 1, 1) = [₂F₁(1, ε; 3/2; ¼) + ₂F₁(1, 2ε − 1; ε + ½; ¼)/(1 − 2ε)] / (1 − ε)`.
    fn master(&self) -> Complex {
        let eps = &self.eps;
        let gauss = |mut b: Complex, mut c: Complex| {
            let mut term = Complex::with_val(eps.prec(), 1);
            let mut sum = term.clone();
            // The terms fall like 4⁻ⁿ, times a power of n that grows with ε.
            let more = 16 * (1 + Wide::of_complex(eps).to_f64() as u32);
            for _ in 0..eps.prec().0 / 2 + more {
                term = (term * &b * recip(&c)) >> 2;
                sum += &term;
                (b, c) = (b + 1, c + 1);
            }
            sum
        };
        let first = gauss(eps.clone(), Complex::with_val(eps.prec(), 1.5));
        let second = gauss(2 * eps.clone() - 1, eps.clone() + 0.5);
        (first + second * recip(&(1 - 2 * eps.clone()))) * &self.tadpoles[1]
    }

    /// `V(a, b, −k)`: in `(q₁² + q₂² − 1 + 2q₁·q₂)ᵏ` the angular average of `(q₁·q₂)^2m` is
    /// `(q₁² q₂²)ᵐ (½)ₘ/(d/2)ₘ`.
    fn factorised(&mut self, a: i32, b: i32, k: u32) -> Complex {
        let mut sum = Complex::new(self.eps.prec());
        let mut average = Complex::with_val(self.eps.prec(), 1);
        for m in 0..=k / 2 {
            // The −1 joins q₁² and lowers its index.
            let rest = k - 2 * m;
            for j in 0..=rest {
                let product = self.moment(a - j as i32, m) * self.moment(b, m + rest - j);
                sum += product * &average * (binomial(k, rest) * binomial(rest, j));
            }
            average = average * (4 * m + 2) * recip(&(m + 2 - self.eps.clone()));
        }
        sum
    }
}

fn binomial(n: u32, k: u32) -> Integer {
    Integer::binomial_u(n, k).into()
}
