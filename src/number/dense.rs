//! Kernels on whole slices of packs. In plain doubles a product takes less time than finding its
//! operands, so there each operand that is loaded serves several sums.

use super::expansion::{deposit, negated};
use super::limbs::{LimbPack, load, store};
use super::{Factor, LANES, Tier};
use pulp::{Simd, WithSimd};

/// The sums that are kept in registers together.
pub(crate) const GROUP: usize = 4;

/// [`Tier::transform`] in any tier.
pub(super) fn transform<T: Tier>(
    tier: &T,
    matrix: &[T::Real],
    inputs: &[T::Pack],
    out: &mut [T::Pack],
) {
    let row = |p: usize| matrix[p * inputs.len()..][..inputs.len()].iter().map(Factor::Real);
    tier.sums::<false, _>(out, |p| row(p).zip(inputs));
}

/// [`Tier::pointwise`] in any tier.
pub(super) fn pointwise<'a, T: Tier, const KEEP: bool, I>(
    tier: &T,
    out: &mut [T::Pack],
    terms: impl Fn(usize) -> I,
) where
    I: Iterator<Item = [&'a [T::Pack; GROUP]; 2]>,
{
    tier.sums::<KEEP, _>(out, |p| {
        terms(p / GROUP).map(move |[a, b]| (Factor::Pack(&a[p % GROUP]), &b[p % GROUP]))
    });
}

/// The real and the imaginary part in one register's lanes.
#[inline(always)]
fn parts<S: Simd, const K: usize>(simd: S, pack: &LimbPack<K>, chunk: usize) -> [S::f64s; 2] {
    [load::<S, K, 1>(simd, &pack.re, chunk)[0], load::<S, K, 1>(simd, &pack.im, chunk)[0]]
}

#[inline(always)]
fn store_group<S: Simd, const K: usize>(
    simd: S,
    out: &mut [LimbPack<K>; GROUP],
    chunk: usize,
    sums: [[S::f64s; 2]; GROUP],
) {
    for g in 0..GROUP {
        store(simd, &mut out[g].re, chunk, [sums[g][0]]);
        store(simd, &mut out[g].im, chunk, [sums[g][1]]);
    }
}

/// [`Tier::transform`] of the first limbs.
pub(super) struct Transform<'a, const K: usize> {
    pub matrix: &'a [[f64; K]],
    pub inputs: &'a [LimbPack<K>],
    pub out: &'a mut [LimbPack<K>],
}

impl<const K: usize> WithSimd for Transform<'_, K> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Transform { matrix, inputs, out } = self;
        let width = inputs.len();
        for (out, rows) in out.as_chunks_mut().0.iter_mut().zip(matrix.chunks(GROUP * width)) {
            let rows: [_; GROUP] = std::array::from_fn(|g| &rows[g * width..][..width]);
            for chunk in 0..LANES / S::F64_LANES {
                let mut sums = [[simd.splat_f64s(0.0); 2]; GROUP];
                for q in 0..width {
                    let [x, y] = parts(simd, &inputs[q], chunk);
                    for g in 0..GROUP {
                        let weight = simd.splat_f64s(rows[g][q][0]);
                        sums[g][0] = simd.mul_add_f64s(weight, x, sums[g][0]);
                        sums[g][1] = simd.mul_add_f64s(weight, y, sums[g][1]);
                    }
                }
                store_group(simd, out, chunk, sums);
            }
        }
    }
}

/// [`Tier::pointwise`] of the first limbs.
pub(super) struct Pointwise<'o, const K: usize, F> {
    pub out: &'o mut [LimbPack<K>],
    pub keep: bool,
    pub terms: F,
}

impl<'a, const K: usize, F, I> WithSimd for Pointwise<'_, K, F>
where
    F: Fn(usize) -> I,
    I: Iterator<Item = [&'a [LimbPack<K>; GROUP]; 2]>,
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (group, out) in self.out.as_chunks_mut::<GROUP>().0.iter_mut().enumerate() {
            for chunk in 0..LANES / S::F64_LANES {
                let mut sums = [[simd.splat_f64s(0.0); 2]; GROUP];
                if self.keep {
                    for g in 0..GROUP {
                        sums[g] = parts(simd, &out[g], chunk);
                    }
                }
                for [left, right] in (self.terms)(group) {
                    for (g, [re, im]) in sums.iter_mut().enumerate() {
                        let [a, b] = parts(simd, &left[g], chunk);
                        let [x, y] = parts(simd, &right[g], chunk);
                        *re = simd.mul_add_f64s(simd.neg_f64s(b), y, simd.mul_add_f64s(a, x, *re));
                        *im = simd.mul_add_f64s(b, x, simd.mul_add_f64s(a, y, *im));
                    }
                }
                store_group(simd, out, chunk, sums);
            }
        }
    }
}

#[inline(always)]
fn sum<S: Simd, const J: usize>(simd: S, mut a: [S::f64s; J], b: [S::f64s; J]) -> [S::f64s; J] {
    for l in 0..J {
        deposit(simd, &mut a, l, b[l]);
    }
    a
}

/// [`Tier::fold`] of the first `J` limbs.
pub(super) struct Fold<'a, const K: usize, const J: usize> {
    pub packs: &'a mut [LimbPack<K>],
}

impl<const K: usize, const J: usize> WithSimd for Fold<'_, K, J> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (front, back) = self.packs.split_at_mut(self.packs.len() / 2);
        for (first, second) in front.iter_mut().zip(back.iter_mut().rev()) {
            for (first, second) in
                [(&mut first.re, &mut second.re), (&mut first.im, &mut second.im)]
            {
                for chunk in 0..LANES / S::F64_LANES {
                    let (a, b) = (load::<S, K, J>(simd, first, chunk), load(simd, second, chunk));
                    store(simd, first, chunk, sum(simd, a, b));
                    store(simd, second, chunk, sum(simd, a, negated(simd, b)));
                }
            }
        }
    }
}

/// `out[k] += terms[k]`, where the terms have `J` limbs.
pub(super) struct Accumulate<'a, const K: usize, const J: usize> {
    pub out: &'a mut [LimbPack<K>],
    pub terms: &'a [LimbPack<J>],
}

impl<const K: usize, const J: usize> WithSimd for Accumulate<'_, K, J> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (out, term) in self.out.iter_mut().zip(self.terms) {
            for (part, other) in [(&mut out.re, &term.re), (&mut out.im, &term.im)] {
                for chunk in 0..LANES / S::F64_LANES {
                    let mut sum = load::<S, K, K>(simd, part, chunk);
                    let other = load::<S, J, J>(simd, other, chunk);
                    for l in 0..J {
                        deposit(simd, &mut sum, l, other[l]);
                    }
                    store(simd, part, chunk, sum);
                }
            }
        }
    }
}
