//! Classical polylogarithms of a complex argument, to any precision.

use super::gamma::{bernoulli, ln, recip};
use crate::number::{Size, Wide};
use rug::{Complex, Float};

/// Liₙ(z) for n ≥ 2 at the precision of `z`. On the cut z > 1 it is the value from below.
pub(crate) fn polylog(n: u32, z: &Complex) -> Complex {
    let wide = Complex::with_val(z.prec().0 + 40, z);
    let value = match Wide::of_complex(z).to_f64() {
        ..0.5 => near_zero(n, &wide),
        0.5..2.0 => near_one(n, &wide),
        _ => by_inversion(n, &wide),
    };
    Complex::with_val(z.prec(), value)
}

/// Σ zᵏ/kⁿ.
fn near_zero(n: u32, z: &Complex) -> Complex {
    let bits = z.prec().0;
    let count = (f64::from(bits) / -Wide::of_complex(z).log2()) as u32 + 2;
    let mut sum = Complex::new(bits);
    for k in (1..=count).rev() {
        sum += Float::with_val(bits, Float::u_pow_u(k, n)).recip();
        sum *= z;
    }
    sum
}

/// With μ = ln z: Σ ζ(n − k) μᵏ/k!, where H₍ₙ₋₁₎ − ln(−μ) takes the place of ζ(1).
fn near_one(n: u32, z: &Complex) -> Complex {
    let (bits, mu) = (z.prec().0, ln(z));
    let zeta = |s: u32| Float::with_val(bits, Float::zeta_u(s));
    if mu.is_zero() {
        return Complex::with_val(bits, zeta(n));
    }
    let gain = (Wide::of(std::f64::consts::TAU) / Wide::of_complex(&mu)).log2();
    let beyond = (f64::from(bits) / gain) as u32 + 2;
    let numbers = bernoulli(beyond as usize / 2 + 1);
    let (mut sum, mut power) = (Complex::new(bits), Complex::with_val(bits, 1));
    for k in 0..=n + beyond {
        if k + 1 < n {
            sum += power.clone() * zeta(n - k);
        } else if k + 1 == n {
            let harmonic =
                (1..n).fold(Float::new(bits), |h, j| h + Float::with_val(bits, j).recip());
            sum += (harmonic - ln(&-mu.clone())) * &power;
        } else if k == n {
            sum -= power.clone() / 2u32;
        } else if (k - n) % 2 == 1 {
            sum -=
                power.clone() * Float::with_val(bits, &numbers[(k - n) as usize / 2]) / (k - n + 1);
        }
        power = power * &mu / (k + 1);
    }
    sum
}

/// Liₙ(z) + (−1)ⁿ Liₙ(1/z) = −2 Σ η(n − k) lnᵏ(−z)/k! over even n − k, with Dirichlet's η.
fn by_inversion(n: u32, z: &Complex) -> Complex {
    let (bits, logarithm) = (z.prec().0, ln(&-z.clone()));
    let mut sum = near_zero(n, &recip(z)) * if n.is_multiple_of(2) { -1 } else { 1 };
    let mut power = Complex::with_val(bits, 2);
    for k in 0..=n {
        if (n - k).is_multiple_of(2) {
            let zeta = Float::with_val(bits, Float::zeta_u(n - k));
            sum -= power.clone() * (zeta.clone() - ((zeta << 1) >> (n - k)));
        }
        power = power * &logarithm / (k + 1);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use rug::float::Constant;

    #[test]
    fn the_dilogarithm_agrees_with_mpfr_and_has_its_cut_from_below() {
        for x in [-30.0, -1.0, -0.3, 0.0, 0.75, 1.0, 1.5, 9.0] {
            let x = Float::with_val(200, x);
            let jump =
                x.clone().max(&Float::with_val(9, 1)).ln() * Float::with_val(200, Constant::Pi);
            let expected = Complex::with_val(200, (x.clone().li2(), -jump));
            let difference = polylog(2, &Complex::with_val(200, &x)) - expected;
            assert!(Wide::of_complex(&difference).log2() < -190.0, "{x}");
        }
    }

    #[test]
    fn obeys_the_square_relation_across_all_three_regions() {
        let mut rng = fastrand::Rng::with_seed(6);
        for _ in 0..60 {
            let (n, z) = (rng.u32(2..8), (4.0 * rng.f64() - 2.0, 2.0 * rng.f64() - 1.0));
            let z = Complex::with_val(200, z);
            let sum = (polylog(n, &z) + polylog(n, &-z.clone())) << (n - 1);
            let difference = sum - polylog(n, &z.clone().square());
            assert!(Wide::of_complex(&difference).log2() < -185.0, "{n} {z}");
        }
    }
}
