//! The vacuum integral that a master tends to when every line has the large mass η.

use super::vacuum::{Integrand, Vacuum};
use crate::family::{Family, Integral, Sector};
use crate::number::Gaussian;
use crate::series::local::Exponent;
use rug::ops::Pow;
use rug::{Complex, Rational};

/// A master for large η: `η^exponent × |jacobian|^−d × ∫ integrand`.
pub(crate) struct Asymptote {
    pub exponent: Exponent,
    jacobian: Rational,
    integrand: Integrand,
}

impl Asymptote {
    /// Takes the loop momenta of the denominators as `q₁`, `q₂` and `q₁ + q₂`, up to signs.
    pub fn new(family: &Family, with_eta: Sector, master: &Integral) -> Option<Self> {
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
            let constant = weights.iter().sum::<Rational>() - u8::from(with_eta.has(line));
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

    /// The coefficients of all masters' leading powers of τ, where `η = τ × direction`.
    pub fn values(all: &[Self], loops: usize, direction: &Gaussian, eps: &Complex) -> Vec<Complex> {
        let weight = all.iter().map(|asymptote| asymptote.integrand.weight()).max();
        let (mut vacuum, bits) = (Vacuum::new(eps, weight.unwrap_or(0)), eps.prec().0);
        let direction = direction.to_complex(bits);
        let power = Exponent::new(0, -(loops as i32)).power(&direction.clone().ln(), eps);
        let value = |Asymptote { exponent, jacobian, integrand }: &Asymptote| {
            let whole = direction.clone().pow(exponent.split().1);
            let value = vacuum.integrate(integrand, loops) * whole * &power;
            let measure =
                || Exponent::new(-4, 2).power(&Complex::with_val(bits, jacobian).ln(), eps);
            if *jacobian == 1 { value } else { value * measure() }
        };
        all.iter().map(value).collect()
    }
}
