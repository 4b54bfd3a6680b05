//! Prime fields of 63 bits, for exact decisions at the cost of machine arithmetic.

use super::Poly;
use crate::number::Gaussian;
use rug::integer::IsPrime;
use rug::{Integer, Rational};
use std::sync::OnceLock;

const TOP: u64 = 1 << 63;

/// The integers modulo a prime p = 2⁶³ − c with p ≡ 1 (mod 4), so that −1 is a square.
/// Elements are plain `u64` in `0..p`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Field {
    p: u64,
    /// Below 2²⁰, which the reductions rely on.
    c: u64,
}

/// A sum of products whose reduction is put off to the end.
#[derive(Clone, Copy, Default)]
pub(crate) struct Accumulator {
    low: u128,
    carries: u64,
}

impl Accumulator {
    #[inline(always)]
    pub fn add_product(&mut self, a: u64, b: u64) {
        let (low, carry) = self.low.overflowing_add(wide(a, b));
        *self = Accumulator { low, carries: self.carries.wrapping_add(u64::from(carry)) };
    }
}

/// A sum of products below `p × 2⁶⁴`, as its two words. It takes less room than an [`Accumulator`].
#[derive(Clone, Copy, Default)]
pub(crate) struct PartialSum([u64; 2]);

#[inline(always)]
fn wide(a: u64, b: u64) -> u128 {
    u128::from(a).wrapping_mul(u128::from(b))
}

impl Field {
    /// The fields, from the largest prime downward. There are about 12,000.
    pub fn all() -> impl Iterator<Item = Field> {
        // A test of primality takes as long as a small reduction, so the first primes are kept.
        static FIRST: [OnceLock<Option<Field>>; 64] = [const { OnceLock::new() }; 64];
        let is_prime = |field: &Field| Integer::from(field.p).is_probably_prime(24) != IsPrime::No;
        (0..).scan(3, move |offset: &mut u64, position| {
            let next = || (*offset..1 << 20).step_by(4).map(Field::with_offset).find(is_prime);
            let field = FIRST.get(position).map_or_else(next, |known| *known.get_or_init(next))?;
            *offset = field.c + 4;
            Some(field)
        })
    }

    /// The integers modulo 2⁶³ − c, which need not be prime.
    pub(super) fn with_offset(c: u64) -> Field {
        Field { p: TOP - c, c }
    }

    /// The field of `all()` at this position, which must be small.
    pub fn nth(position: usize) -> Field {
        Field::all().nth(position).expect("a position within the list of primes")
    }

    pub fn prime(self) -> u64 {
        self.p
    }

    /// For `x < 2p`.
    #[inline(always)]
    fn settle(self, x: u64) -> u64 {
        x.min(x.wrapping_sub(self.p))
    }

    #[inline(always)]
    pub fn add(self, a: u64, b: u64) -> u64 {
        self.settle(a.wrapping_add(b))
    }

    #[inline(always)]
    pub fn sub(self, a: u64, b: u64) -> u64 {
        let difference = a.wrapping_sub(b);
        difference.min(difference.wrapping_add(self.p))
    }

    #[inline(always)]
    pub fn neg(self, a: u64) -> u64 {
        self.sub(0, a)
    }

    /// Something below 2⁹⁰ that is congruent to `x`, by 2⁶⁴ ≡ 2c.
    #[inline(always)]
    fn fold(self, x: u128) -> u128 {
        wide((x >> 64) as u64, self.c << 1).wrapping_add(u128::from(x as u64))
    }

    /// For `x < 2¹⁰⁰`, by 2⁶³ ≡ c.
    #[inline(always)]
    fn reduce(self, x: u128) -> u64 {
        self.settle(((x >> 63) as u64).wrapping_mul(self.c).wrapping_add(x as u64 & (TOP - 1)))
    }

    #[inline(always)]
    pub fn mul(self, a: u64, b: u64) -> u64 {
        self.reduce(self.fold(wide(a, b)))
    }

    /// `a·b + c`.
    #[inline(always)]
    pub fn mul_add(self, a: u64, b: u64, c: u64) -> u64 {
        self.reduce(self.fold(wide(a, b).wrapping_add(u128::from(c))))
    }

    /// The value of a sum, by 2¹²⁸ ≡ 4c².
    #[inline(always)]
    pub fn total(self, sum: Accumulator) -> u64 {
        let overflow = wide(sum.carries, self.c.wrapping_mul(self.c) << 2);
        self.reduce(self.fold(sum.low).wrapping_add(overflow))
    }

    /// `sum + a·b`.
    #[inline(always)]
    pub fn extend(self, PartialSum([low, high]): PartialSum, a: u64, b: u64) -> PartialSum {
        let sum = (u128::from(high) << 64 | u128::from(low)).wrapping_add(wide(a, b));
        PartialSum([sum as u64, self.settle((sum >> 64) as u64)])
    }

    #[inline(always)]
    pub fn residue(self, PartialSum([low, high]): PartialSum) -> u64 {
        self.reduce(self.fold(u128::from(high) << 64 | u128::from(low)))
    }

    /// `Σ digits[k] × 2^{32k}` for digits below 2⁴⁰, without a double word.
    #[inline(always)]
    pub(super) fn of_digits(self, digits: [u64; 4]) -> u64 {
        let fold = |k: usize| digits[k + 2].wrapping_mul(self.c << 1).wrapping_add(digits[k]);
        let (low, high) = (fold(0), fold(1));
        let beyond = (high >> 31).wrapping_mul(self.c);
        self.settle(low.wrapping_add(beyond).wrapping_add(high << 32 & (TOP - 1)))
    }

    /// `Σ a·b` over the pairs.
    #[inline]
    pub fn dot(self, pairs: impl IntoIterator<Item = (u64, u64)>) -> u64 {
        let mut sum = Accumulator::default();
        for (a, b) in pairs {
            sum.add_product(a, b);
        }
        self.total(sum)
    }

    /// `sum += factor × vector`, as far as the shorter of the two goes.
    #[inline]
    pub fn add_multiple(self, sum: &mut [u64], factor: u64, vector: &[u64]) {
        sum.iter_mut().zip(vector).for_each(|(s, &v)| *s = self.mul_add(factor, v, *s));
    }

    pub fn pow(self, mut base: u64, mut exponent: u64) -> u64 {
        let mut power = 1;
        while exponent > 0 {
            if exponent & 1 == 1 {
                power = self.mul(power, base);
            }
            base = self.mul(base, base);
            exponent >>= 1;
        }
        power
    }

    /// `1/a`, unless `a` is zero.
    pub fn recip(self, a: u64) -> Option<u64> {
        // Euclid's cofactors alternate in sign, so their moduli suffice.
        let (mut r, mut next_r, mut t, mut next_t, mut negative) = (self.p, a, 0u64, 1u64, false);
        while next_r > 1 {
            (t, next_t) = (next_t, t + r / next_r * next_t);
            (r, next_r) = (next_r, r % next_r);
            negative = !negative;
        }
        (next_r == 1).then(|| if negative { self.p - next_t } else { next_t })
    }

    /// Inverts all values for the price of one inversion. If one is zero, none is changed.
    pub fn recip_all(self, values: &mut [u64]) -> Option<()> {
        let mut before = smallvec::SmallVec::<[u64; 32]>::with_capacity(values.len());
        let mut product = 1;
        for &value in values.iter() {
            before.push(product);
            product = self.mul(product, value);
        }
        let mut inverse = self.recip(product)?;
        for (value, before) in values.iter_mut().zip(before).rev() {
            (*value, inverse) = (self.mul(inverse, before), self.mul(inverse, *value));
        }
        Some(())
    }

    /// A square root of −1, always the same one.
    pub fn imaginary_unit(self) -> u64 {
        (2..self.p)
            .map(|base| self.pow(base, self.p / 4))
            .find(|&root| self.mul(root, root) == self.p - 1)
            .expect("half of all residues are not squares")
    }

    #[inline]
    pub fn int(self, n: i64) -> u64 {
        let modulus = self.settle(n.unsigned_abs());
        if n < 0 { self.neg(modulus) } else { modulus }
    }

    pub fn integer(self, n: &Integer) -> u64 {
        let modulus = n.as_limbs().iter().rev().fold(0, |high: u64, &limb| {
            let shifted = u128::from(high) << (8 * size_of_val(&limb));
            self.reduce(self.fold(shifted | u128::from(limb)))
        });
        if n.is_negative() { self.neg(modulus) } else { modulus }
    }

    /// The residue, unless the prime divides the denominator.
    pub fn rational(self, x: &Rational) -> Option<u64> {
        Some(self.mul(self.integer(x.numer()), self.recip(self.integer(x.denom()))?))
    }

    /// The residue with i = `imaginary_unit()`, unless the prime divides a denominator.
    pub fn gaussian(self, z: &Gaussian) -> Option<u64> {
        let re = self.rational(&z.re)?;
        if z.is_real() {
            return Some(re);
        }
        Some(self.mul_add(self.rational(&z.im)?, self.imaginary_unit(), re))
    }

    /// The value of a polynomial.
    pub fn eval(self, poly: &Poly, point: &[u64]) -> u64 {
        let powers = |v: usize| -> Vec<u64> {
            let all = std::iter::successors(Some(1), |&power| Some(self.mul(power, point[v])));
            all.take(poly.degree(v) + 1).collect()
        };
        let powers: Vec<_> = (0..poly.nvars()).map(powers).collect();
        self.dot(poly.terms().map(|(exponents, c)| {
            let factors = exponents.iter().zip(&powers).map(|(&e, powers)| powers[usize::from(e)]);
            (self.integer(c), factors.fold(1, |product, factor| self.mul(product, factor)))
        }))
    }

    /// A uniform non-zero element.
    pub fn random(self, rng: &mut fastrand::Rng) -> u64 {
        rng.u64(1..self.p)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_agrees_with_big_integers() {
        let mut rng = fastrand::Rng::with_seed(1);
        for field in Field::all().step_by(37).take(4) {
            let p = Integer::from(field.p);
            let mut values = vec![1, 2, field.p - 1, field.p - 2];
            values.extend((0..40).map(|_| field.random(&mut rng)));
            let mut sum = Integer::new();
            for &a in &values {
                assert_eq!(field.mul(a, field.recip(a).unwrap()), 1);
                sum += Integer::from(a) * a;
                for &b in &values {
                    assert_eq!(field.mul_add(a, b, a), (Integer::from(a) * b + a) % &p);
                    assert_eq!(field.sub(field.add(a, b), b), a);
                }
            }
            assert_eq!(field.dot(values.iter().map(|&a| (a, a))), sum.clone() % &p);
            let partial = values.iter().fold(PartialSum::default(), |s, &a| field.extend(s, a, a));
            assert_eq!(field.residue(partial), sum.clone() % &p);
            assert_eq!(field.integer(&-sum.clone()), (-sum).modulo(&p));
            let inverses: Vec<_> = values.iter().map(|&a| field.recip(a).unwrap()).collect();
            field.recip_all(&mut values).unwrap();
            assert_eq!(values, inverses);
            assert_eq!(field.recip(0), None);
        }
    }

    #[test]
    fn gaussian_rationals_map_homomorphically() {
        let field = Field::nth(0);
        let (a, b) = (Gaussian::new((8, 3), -2), Gaussian::new(17, (-1, 4)));
        let image = |z: &Gaussian| field.gaussian(z).unwrap();
        assert_eq!(image(&(&a * &b)), field.mul(image(&a), image(&b)));
    }
}
