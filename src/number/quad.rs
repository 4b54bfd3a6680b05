//! Four numbers side by side, for kernels whose lanes are the nodes of a step.
//!
//! Real and imaginary parts are apart, so that a real matrix costs half of a complex one. As in the
//! vector tiers, each number is a sum of `K` doubles. All of this is inlined into [`with_quads`].

use super::C64;
use super::expansion::{deposit, multiply_add, negated, normalise};
use pulp::{Scalar256b, Simd, f64x4};

/// The lanes of a [`Quad`].
pub(crate) const QUAD: usize = 4;

/// The limbs of the real and of the imaginary part of one number.
pub(crate) type ComplexLimbs<const K: usize> = [[f64; K]; 2];

/// Instructions on registers of four doubles.
pub(crate) trait QuadSimd: Simd<f64s = f64x4> {
    #[inline(always)]
    fn multiply_add<const K: usize>(self, sum: &mut Quad<K>, a: &Quad<K>, b: &Quad<K>) {
        multiply_add(self, &mut sum.0, &a.0, &b.0);
    }
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
impl QuadSimd for pulp::x86::V3 {}

impl QuadSimd for Scalar256b {
    /// Without vector instructions a long product is too much code to repeat at each use.
    #[inline(always)]
    fn multiply_add<const K: usize>(self, sum: &mut Quad<K>, a: &Quad<K>, b: &Quad<K>) {
        #[inline(never)]
        fn apart<const K: usize>(sum: &mut Quad<K>, a: &Quad<K>, b: &Quad<K>) {
            multiply_add(Scalar256b, &mut sum.0, &a.0, &b.0);
        }
        if K == 1 { multiply_add(self, &mut sum.0, &a.0, &b.0) } else { apart(sum, a, b) }
    }
}

/// Evaluates an expression with the [`QuadSimd`] of an instruction set. A closure or a function that
/// is not inlined into the expression would lose those instructions.
macro_rules! with_quads {
    ($set:expr, |$simd:ident| $work:expr) => {
        match $set.quads() {
            Some($simd) => $crate::number::vectorized(
                $simd,
                #[inline(always)]
                || $work,
            ),
            None => {
                let $simd = pulp::Scalar256b;
                $work
            }
        }
    };
}

pub(crate) use with_quads;

/// The bound makes the closure one that is called once. Any other is called through a shim, which is
/// not inlined.
#[inline(always)]
pub(crate) fn vectorized<R>(simd: impl QuadSimd, work: impl FnOnce() -> R) -> R {
    simd.vectorize(work)
}

const NOTHING: f64x4 = f64x4(0.0, 0.0, 0.0, 0.0);

#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub(crate) struct Quad<const K: usize>([f64x4; K]);

impl<const K: usize> Quad<K> {
    pub const ZERO: Self = Quad([NOTHING; K]);

    pub fn of_lanes(lanes: [[f64; K]; QUAD]) -> Self {
        Quad(std::array::from_fn(|l| bytemuck::cast(lanes.map(|lane| lane[l]))))
    }

    #[inline(always)]
    pub fn splat(simd: impl QuadSimd, limbs: &[f64; K]) -> Self {
        let mut quad = Self::ZERO;
        for l in 0..K {
            quad.0[l] = simd.splat_f64s(limbs[l]);
        }
        quad
    }

    #[inline(always)]
    pub fn of(simd: impl QuadSimd, x: f64) -> Self {
        Quad::<1>::splat(simd, &[x]).resized()
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> [f64; K] {
        let mut limbs = [0.0; K];
        for l in 0..K {
            limbs[l] = bytemuck::cast_ref::<_, [f64; QUAD]>(&self.0[l])[lane];
        }
        limbs
    }

    /// The leading `J` limbs.
    #[inline(always)]
    pub fn resized<const J: usize>(&self) -> Quad<J> {
        let mut quad = Quad::ZERO;
        for l in 0..J.min(K) {
            quad.0[l] = self.0[l];
        }
        quad
    }

    /// A sum of products must be normalised before it is a factor.
    #[inline(always)]
    pub fn normalised(mut self, simd: impl QuadSimd) -> Self {
        normalise(simd, &mut self.0);
        self
    }

    #[inline(always)]
    pub fn neg(self, simd: impl QuadSimd) -> Self {
        Quad(negated(simd, self.0))
    }

    #[inline(always)]
    pub fn add(mut self, simd: impl QuadSimd, other: &Self) -> Self {
        for l in 0..K {
            deposit(simd, &mut self.0, l, other.0[l]);
        }
        self.normalised(simd)
    }

    #[inline(always)]
    pub fn mul(&self, simd: impl QuadSimd, other: &Self) -> Self {
        let mut product = Self::ZERO;
        simd.multiply_add(&mut product, self, other);
        product.normalised(simd)
    }

    /// Newton's iteration doubles the limbs that are right.
    #[inline(always)]
    pub fn recip(&self, simd: impl QuadSimd) -> Self {
        let mut x = Quad([simd.div_f64s(simd.splat_f64s(1.0), self.0[0])]).resized();
        for _ in 1..K {
            let mut defect = Self::of(simd, 1.0);
            simd.multiply_add(&mut defect, &self.neg(simd), &x);
            x = x.mul(simd, &defect.normalised(simd)).add(simd, &x);
        }
        x
    }

    #[inline(always)]
    pub fn abs(&self, simd: impl QuadSimd) -> Quad<1> {
        // The library's own modulus is not always inlined.
        Quad([simd.and_f64s(self.0[0], simd.splat_f64s(f64::from_bits(u64::MAX >> 1)))])
    }
}

/// A sum of products in two limbs, for terms whose moduli add up to a bound that is known beforehand.
///
/// The upper limb starts at twice that bound, so that it never changes by more than a factor of 2. Each
/// change is then exact (Sterbenz), and one fused product gives all that a term has lost. That takes 6
/// operations for a term, where a sum of unknown size takes 13.
#[derive(Clone, Copy)]
pub(crate) struct OffsetSum {
    offset: f64x4,
    limbs: [f64x4; 2],
}

impl OffsetSum {
    /// The error of a sum of so many terms over the bound, in units of the rounding of two limbs. The
    /// lower limb makes a random walk, and is rounded once for each term.
    pub fn rounding(terms: usize) -> f64 {
        1.0 + terms as f64 / 8.0
    }

    #[inline(always)]
    pub fn new(simd: impl QuadSimd, bound: f64) -> Self {
        let offset = simd.splat_f64s(2.0625 * bound);
        OffsetSum { offset, limbs: [offset, NOTHING] }
    }

    #[inline(always)]
    pub fn add_product(&mut self, simd: impl QuadSimd, Quad(a): &Quad<2>, Quad(b): &Quad<2>) {
        let [upper, lower] = self.limbs;
        let next = simd.mul_add_f64s(a[0], b[0], upper);
        let lost = simd.mul_add_f64s(a[0], b[0], simd.sub_f64s(upper, next));
        let lost = simd.mul_add_f64s(a[0], b[1], simd.mul_add_f64s(a[1], b[0], lost));
        self.limbs = [next, simd.add_f64s(lower, lost)];
    }

    /// Not normalised.
    #[inline(always)]
    pub fn total(&self, simd: impl QuadSimd) -> Quad<2> {
        Quad([simd.sub_f64s(self.limbs[0], self.offset), self.limbs[1]])
    }
}

impl Quad<1> {
    #[inline(always)]
    pub fn lanes(self) -> [f64; QUAD] {
        bytemuck::cast(self.0[0])
    }

    /// The mean of the lanes, which are added in the same order by all instructions.
    #[inline(always)]
    pub fn mean(self) -> f64 {
        let f64x4(a, b, c, d) = self.0[0];
        0.25 * ((a + c) + (b + d))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct ComplexQuad<const K: usize> {
    pub re: Quad<K>,
    pub im: Quad<K>,
}

impl<const K: usize> ComplexQuad<K> {
    pub const ZERO: Self = ComplexQuad { re: Quad::ZERO, im: Quad::ZERO };

    #[inline(always)]
    pub fn splat(simd: impl QuadSimd, [re, im]: &ComplexLimbs<K>) -> Self {
        ComplexQuad { re: Quad::splat(simd, re), im: Quad::splat(simd, im) }
    }

    #[inline(always)]
    pub fn of(simd: impl QuadSimd, z: C64) -> Self {
        ComplexQuad { re: Quad::of(simd, z.re), im: Quad::of(simd, z.im) }
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> ComplexLimbs<K> {
        [self.re.lane(lane), self.im.lane(lane)]
    }

    #[inline(always)]
    pub fn lane_c64(&self, lane: usize) -> C64 {
        C64::new(self.re.lane(lane)[0], self.im.lane(lane)[0])
    }

    #[inline(always)]
    pub fn resized<const J: usize>(&self) -> ComplexQuad<J> {
        ComplexQuad { re: self.re.resized(), im: self.im.resized() }
    }

    #[inline(always)]
    pub fn normalised(self, simd: impl QuadSimd) -> Self {
        ComplexQuad { re: self.re.normalised(simd), im: self.im.normalised(simd) }
    }

    #[inline(always)]
    pub fn neg(self, simd: impl QuadSimd) -> Self {
        ComplexQuad { re: self.re.neg(simd), im: self.im.neg(simd) }
    }

    #[inline(always)]
    pub fn times_i(self, simd: impl QuadSimd) -> Self {
        ComplexQuad { re: self.im.neg(simd), im: self.re }
    }

    #[inline(always)]
    pub fn add(self, simd: impl QuadSimd, other: &Self) -> Self {
        ComplexQuad { re: self.re.add(simd, &other.re), im: self.im.add(simd, &other.im) }
    }

    /// `self += x × z` for a real x, not normalised.
    #[inline(always)]
    pub fn add_multiple(&mut self, simd: impl QuadSimd, x: &Quad<K>, z: &Self) {
        simd.multiply_add(&mut self.re, x, &z.re);
        simd.multiply_add(&mut self.im, x, &z.im);
    }

    /// `self += a × z`, not normalised. If `a` is said to be real, its imaginary part is not looked at.
    #[inline(always)]
    pub fn add_product(&mut self, simd: impl QuadSimd, a: &Self, z: &Self, is_real: bool) {
        self.add_multiple(simd, &a.re, z);
        if !is_real {
            self.add_multiple(simd, &a.im, &z.times_i(simd));
        }
    }

    /// If both factors are said to be real, their imaginary parts are not looked at.
    #[inline(always)]
    pub fn mul(&self, simd: impl QuadSimd, other: &Self, are_real: bool) -> Self {
        if are_real {
            return ComplexQuad { re: self.re.mul(simd, &other.re), im: Quad::ZERO };
        }
        let mut product = Self::ZERO;
        product.add_product(simd, self, other, false);
        product.normalised(simd)
    }

    /// The squared modulus must be in range.
    #[inline(always)]
    pub fn recip(&self, simd: impl QuadSimd, is_real: bool) -> Self {
        let (mut above, mut below) = (Self::of(simd, C64::ONE), self.re);
        if !is_real {
            above = ComplexQuad { re: self.re, im: self.im.neg(simd) };
            below = self.mul(simd, &above, false).re;
        }
        let mut quotient = Self::ZERO;
        quotient.add_multiple(simd, &below.recip(simd), &above);
        quotient.normalised(simd)
    }

    /// Between the modulus and √2 times it.
    #[inline(always)]
    pub fn abs(&self, simd: impl QuadSimd) -> Quad<1> {
        self.re.abs(simd).add(simd, &self.im.abs(simd))
    }
}
