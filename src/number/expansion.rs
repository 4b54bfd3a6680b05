//! Unevaluated sums of `K` vectors of doubles, and their error-free accumulation.
//!
//! Limb `l` is about `2^(−53 l)` of limb 0. A term enters at its own level, and the rounding error
//! of each addition moves one level down; only the last level rounds.

use pulp::Simd;
use rug::Float;

/// The limbs of a number. Its mantissa is cut into pieces of 53 bits, and each rounds the one before.
pub fn split<const K: usize>(x: &Float) -> [f64; K] {
    let Some((mantissa, exponent)) = x.get_significand().zip(x.get_exp()).filter(|_| K > 1) else {
        return [x.to_f64(); K];
    };
    let width = 8 * size_of_val(&mantissa.as_limbs()[0]);
    let (mut words, mut buffer, mut held) = (mantissa.as_limbs().iter().rev(), 0u128, 0);
    let mut unit = 2f64.powi(exponent) * if x.is_sign_negative() { -1.0 } else { 1.0 };
    let mut piece = || {
        while held < 53 {
            buffer = buffer << width | words.next().map_or(0, |&word| u128::from(word));
            held += width;
        }
        (held, unit) = (held - 53, unit / (1u64 << 53) as f64);
        let top = (buffer >> held) as i64;
        buffer &= (1 << held) - 1;
        top as f64 * unit
    };
    let mut rest = piece();
    std::array::from_fn(|_| {
        let next = piece();
        let limb = rest + next;
        rest = next - (limb - rest);
        limb
    })
}

/// `a + b` and its rounding error (Knuth).
#[inline(always)]
fn two_sum<S: Simd>(simd: S, a: S::f64s, b: S::f64s) -> (S::f64s, S::f64s) {
    let sum = simd.add_f64s(a, b);
    let b_part = simd.sub_f64s(sum, a);
    let a_part = simd.sub_f64s(sum, b_part);
    (sum, simd.add_f64s(simd.sub_f64s(a, a_part), simd.sub_f64s(b, b_part)))
}

/// Adds `x`, which is of the size of limb `level`.
#[inline(always)]
pub fn deposit<S: Simd, const K: usize>(simd: S, sum: &mut [S::f64s; K], level: usize, x: S::f64s) {
    let mut carry = x;
    for l in 0..K - 1 {
        if l >= level {
            (sum[l], carry) = two_sum(simd, sum[l], carry);
        }
    }
    sum[K - 1] = simd.add_f64s(sum[K - 1], carry);
}

/// `sum += a × b`.
#[inline(always)]
pub fn multiply_add<S: Simd, const K: usize>(
    simd: S,
    sum: &mut [S::f64s; K],
    a: &[S::f64s; K],
    b: &[S::f64s; K],
) {
    if K == 1 {
        sum[0] = simd.mul_add_f64s(a[0], b[0], sum[0]);
        return;
    }
    // The last level is gathered apart, which keeps it off the chain through `sum`.
    let mut last = simd.mul_f64s(a[0], b[K - 1]);
    for i in 1..K {
        last = simd.mul_add_f64s(a[i], b[K - 1 - i], last);
    }
    // Written out, since the compiler does not unroll the triangle for many limbs.
    macro_rules! exact_products {
        ($(($i:literal, $j:literal)),*) => {$(
            if $i + $j + 1 < K {
                let (x, y) = (a[$i % K], b[$j % K]);
                let product = simd.mul_f64s(x, y);
                let error = simd.mul_add_f64s(x, y, simd.neg_f64s(product));
                deposit(simd, sum, $i + $j, product);
                if $i + $j + 2 == K {
                    last = simd.add_f64s(last, error);
                } else {
                    deposit(simd, sum, $i + $j + 1, error);
                }
            }
        )*};
    }
    exact_products!((0, 0), (0, 1), (1, 0), (0, 2), (1, 1), (2, 0));
    exact_products!((0, 3), (1, 2), (2, 1), (3, 0), (0, 4), (1, 3), (2, 2), (3, 1), (4, 0));
    sum[K - 1] = simd.add_f64s(sum[K - 1], last);
}

/// Restores the ordering of the limbs, exactly.
#[inline(always)]
pub fn normalise<S: Simd, const K: usize>(simd: S, sum: &mut [S::f64s; K]) {
    for _ in 1..K {
        for l in (1..K).rev() {
            (sum[l - 1], sum[l]) = two_sum(simd, sum[l - 1], sum[l]);
        }
    }
}

#[inline(always)]
pub fn negated<S: Simd, const K: usize>(simd: S, mut x: [S::f64s; K]) -> [S::f64s; K] {
    for limb in &mut x {
        *limb = simd.neg_f64s(*limb);
    }
    x
}
