//! The Γ function of a complex argument, to any precision.

use crate::number::{Size, Wide};
use rug::float::Constant;
use rug::{Complex, Float, Integer, Rational};
use std::sync::{Arc, Mutex, PoisonError};

/// At least `count` of the Bernoulli numbers B₂, B₄, …, from the tangent numbers.
pub(crate) fn bernoulli(count: usize) -> Arc<[Rational]> {
    static KNOWN: Mutex<Option<Arc<[Rational]>>> = Mutex::new(None);
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(numbers) = known.as_ref().filter(|numbers| numbers.len() >= count) {
        return numbers.clone();
    }
    let count = count + count / 2 + 1;
    let mut tangent: Vec<Integer> =
        (0..count).map(|k| Integer::factorial(k as u32).into()).collect();
    for k in 1..count {
        for j in k..count {
            let (lower, upper) = tangent.split_at_mut(j);
            upper[0] *= j - k + 2;
            upper[0] += &lower[j - 1] * (j - k) as u64;
        }
    }
    let number = |(k, tangent): (u32, Integer)| {
        let power = Integer::from(1) << (2 * k);
        let sign = if k % 2 == 1 { 1 } else { -1 };
        Rational::from((tangent * 2 * k * sign, (power.clone() - 1) * power))
    };
    known.insert((1..).zip(tangent).map(number).collect()).clone()
}

/// From this real part on, Stirling's series reaches `bits` within about `bits/8` terms.
pub(crate) fn stirling_start(bits: u32) -> f64 {
    f64::from(bits) * 0.3 + 8.0
}

/// `B_2j / 2j(2j − 1)` for j = 1, 2, …, as many as give ln Γ to `2^−bits` at modulus `size`.
pub(crate) fn stirling_coefficients(bits: u32, size: f64) -> Vec<Float> {
    // The terms' ratio is below (2j/2π|z|)², and the remainder is below 2^j times the next term.
    let (mut count, mut log_term) = (1, -size.log2());
    while log_term > -f64::from(bits) && count < bits as usize {
        log_term += 2.0 * (count as f64 / (std::f64::consts::PI * size)).log2() + 1.0;
        count += 1;
    }
    let numbers = bernoulli(count);
    (1..=count).map(|j| Float::with_val(bits, &numbers[j - 1]) / (2 * j * (2 * j - 1))).collect()
}

/// The principal logarithm. Unlike MPC's, its time does not depend on the ratio of the parts.
pub(crate) fn ln(z: &Complex) -> Complex {
    let bits = z.prec().0;
    // A zero imaginary part counts as +0, as in Mathematica.
    let im = if z.imag().is_zero() { Float::new(bits) } else { z.imag().clone() };
    let norm = Float::with_val(2 * bits, z.real().mul_add_mul_ref(z.real(), &im, &im));
    Complex::with_val(bits, (Float::with_val(bits, norm.ln_ref()) >> 1, im.atan2(z.real())))
}

/// The exponential, accurate in modulus rather than in each part.
pub(crate) fn exp(z: &Complex) -> Complex {
    let bits = z.prec().0;
    let (sin, cos) = z.imag().clone().sin_cos(Float::new(bits));
    Complex::with_val(bits, (cos, sin)) * z.real().clone().exp()
}

/// `1/z`, accurate in modulus rather than in each part.
pub(crate) fn recip(z: &Complex) -> Complex {
    let (re, im) = (z.real(), z.imag());
    z.clone().conj() / Float::with_val(z.prec().0, re.mul_add_mul_ref(re, im, im))
}

/// Γ(z) at the precision of `z`. It is not finite at the poles.
pub(crate) fn gamma(z: &Complex) -> Complex {
    let size = Wide::of_complex(z).log2();
    if size.is_nan() || size > 24.0 {
        return Complex::with_val(z.prec(), f64::NAN);
    }
    let bits = z.prec().0 + 32 + 2 * size.max(0.0) as u32;
    let wide = Complex::with_val(bits, z);
    let value = if *z.real() > -20 { by_stirling(wide) } else { by_reflection(wide) };
    Complex::with_val(z.prec(), value)
}

/// Γ(z) = Γ(z + m) / z(z + 1)…(z + m − 1).
fn by_stirling(mut z: Complex) -> Complex {
    let bits = z.prec().0;
    let mut product = Complex::with_val(bits, 1);
    while *z.real() < stirling_start(bits) {
        product *= &z;
        z += 1;
    }
    let inverse = recip(&z);
    let square = inverse.clone().square();
    let mut sum = Complex::new(bits);
    for coefficient in stirling_coefficients(bits, z.real().to_f64()).iter().rev() {
        sum *= &square;
        sum += coefficient;
    }
    let logarithm = ln(&z) * (z.clone() - 0.5) - z + sum * inverse;
    exp(&logarithm) * (Float::with_val(bits, Constant::Pi) * 2u32).sqrt() * recip(&product)
}

/// Γ(z) Γ(1 − z) = π / sin πz, with the sine's argument reduced exactly.
fn by_reflection(z: Complex) -> Complex {
    let bits = z.prec().0;
    let (pi, nearest) = (Float::with_val(bits, Constant::Pi), z.real().to_f64().round());
    let (x, y) = ((z.clone() - nearest) * &pi).into_real_imag();
    let ((sin, cos), (sinh, cosh)) = (x.sin_cos(Float::new(bits)), y.sinh_cosh(Float::new(bits)));
    let sign = if nearest % 2.0 == 0.0 { 1 } else { -1 };
    let sine = Complex::with_val(bits, (sin * cosh, cos * sinh)) * sign;
    recip(&(sine * by_stirling(1 - z))) * pi
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_close(a: Complex, b: Complex, bits: u32) {
        let ratio = Wide::of_complex(&(a.clone() - &b)) / Wide::of_complex(&b);
        assert!(ratio.log2() < 8.0 - f64::from(bits), "{a} and {b}");
    }

    #[test]
    fn agrees_with_mpfr_on_the_real_axis() {
        for bits in [53, 200, 1500] {
            for x in [0.5, 1e-9, -1.000001, -33.25, 7.0, 2500.5] {
                let expected = Complex::with_val(bits, Float::with_val(bits, x).gamma());
                assert_close(gamma(&Complex::with_val(bits, x)), expected, bits);
            }
        }
        assert!(!gamma(&Complex::with_val(80, -3)).real().is_finite());
    }

    #[test]
    fn obeys_the_duplication_formula() {
        let (mut rng, bits) = (fastrand::Rng::with_seed(5), 300);
        for _ in 0..30 {
            let z = Complex::with_val(bits, (60.0 * rng.f64() - 40.0, 300.0 * rng.f64().powi(6)));
            let power = (1 - z.clone() * 2u32) * Float::with_val(bits + 20, Constant::Log2);
            let factor = Complex::exp(power) * Float::with_val(bits, Constant::Pi).sqrt();
            let product = gamma(&z) * gamma(&(z.clone() + 0.5));
            assert_close(product, factor * gamma(&(z * 2u32)), bits - 10);
        }
    }
}
