//! The exponential function in all limbs, at the four nodes of a quad.

use crate::number::{C64, ComplexQuad, Limbs, Quad, QuadSimd, Tier};
use rug::Float;

/// Larger arguments are halved, so that the terms of the series do not cancel.
const REACH: f64 = 0.5;

/// Beyond this the argument's own rounding would cost more than two digits.
const LARGEST: f64 = 64.0;

pub(super) struct Exponential<const K: usize> {
    /// Each `1/n!`, with the largest argument for which the series may end before that term.
    terms: Vec<([f64; K], f64)>,
}

impl<const K: usize> Exponential<K> {
    pub fn new(tier: &Limbs<K>) -> Self {
        let mut coefficient = Float::with_val(tier.bits() + 32, 1);
        let mut terms = vec![(tier.rounded(&coefficient), 0.0)];
        while terms[terms.len() - 1].1 < REACH {
            coefficient /= terms.len();
            let negligible = 0.5f64.powi(tier.bits() as i32 + 2) / coefficient.to_f64();
            terms.push((tier.rounded(&coefficient), negligible.powf(1.0 / terms.len() as f64)));
        }
        Exponential { terms }
    }

    /// There is none for too large an argument.
    #[inline(always)]
    pub fn of(
        &self,
        simd: impl QuadSimd,
        mut z: ComplexQuad<K>,
        is_real: bool,
    ) -> Option<ComplexQuad<K>> {
        let lanes = z.abs(simd).lanes();
        if !lanes.iter().all(|&size| size < LARGEST) {
            return None;
        }
        let (mut size, mut halvings) = (lanes.into_iter().fold(0.0, f64::max), 0);
        while size > REACH {
            (size, halvings) = (0.5 * size, halvings + 1);
        }
        if halvings > 0 {
            z = z.mul(simd, &ComplexQuad::of(simd, C64::from(0.5f64.powi(halvings))), is_real);
        }
        let count = 1 + self.terms[1..].iter().take_while(|term| term.1 < size).count();
        let mut sum = ComplexQuad::ZERO;
        for (coefficient, _) in self.terms[..count].iter().rev() {
            let mut next = ComplexQuad { re: Quad::splat(simd, coefficient), im: Quad::ZERO };
            if is_real {
                simd.multiply_add(&mut next.re, &z.re, &sum.re);
            } else {
                next.add_product(simd, &z, &sum, false);
            }
            sum = next.normalised(simd);
        }
        for _ in 0..halvings {
            sum = sum.mul(simd, &sum, is_real);
        }
        Some(sum)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::{InstructionSet, QUAD};
    use rug::Complex;

    fn compare_with_mpc<const K: usize>() {
        let (tier, mut rng) =
            (Limbs::<K>::new(InstructionSet::default()), fastrand::Rng::with_seed(5));
        let (exponential, simd) = (Exponential::new(&tier), pulp::Scalar256b);
        for case in 0..200 {
            let (is_real, size) = (case % 2 == 0, 30.0 * 0.5f64.powi(case / 4));
            let mut part = || size * (2.0 * rng.f64() - 1.0);
            let z = C64::new(part(), if is_real { 0.0 } else { part() });
            let found =
                exponential.of(simd, ComplexQuad::of(simd, z), is_real).unwrap().lane(QUAD - 1);
            let [re, im] = found.map(|limbs| limbs.iter().fold(Float::new(400), |a, b| a + b));
            let ratio = Complex::from((re, im)) / Complex::with_val(400, (z.re, z.im)).exp();
            let error = (ratio - 1u8).abs().real().to_f64();
            assert!(
                error < (4.0 + 16.0 * z.norm()) * 0.5f64.powi(tier.bits() as i32),
                "{K} limbs at {z}"
            );
        }
        assert!(exponential.of(simd, ComplexQuad::of(simd, f64::NAN.into()), true).is_none());
    }

    #[test]
    fn all_limbs_are_right() {
        compare_with_mpc::<1>();
        compare_with_mpc::<2>();
        compare_with_mpc::<6>();
    }
}
