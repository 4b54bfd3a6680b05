//! The interface that every kernel is written against.

use super::dense::{self, GROUP};
use super::{C64, Gaussian, Size};
use rug::{Complex, Float, Rational};

/// The complex numbers in one pack.
pub(crate) const LANES: usize = 8;

/// What multiplies a pack in a sum of products.
pub(crate) enum Factor<'a, T: Tier> {
    /// Lane by lane.
    Pack(&'a T::Pack),
    /// One lane of this pack multiplies all lanes.
    Lane(&'a T::Pack, usize),
    /// A real number multiplies all lanes.
    Real(&'a T::Real),
}

impl<T: Tier> Clone for Factor<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: Tier> Copy for Factor<'_, T> {}

/// Which sides of the products in a sum are known to have no imaginary parts.
#[derive(Clone, Copy, Default)]
pub(crate) struct RealSides {
    pub factors: bool,
    pub packs: bool,
}

/// Arithmetic on packs of [`LANES`] complex numbers at one precision.
pub(crate) trait Tier: Clone + Send + Sync + Sized + 'static {
    type Pack: Clone + Send + Sync + 'static;
    type Real: Clone + Send + Sync + 'static;
    type Size: Size;
    /// The cheapest arithmetic of the same range.
    type Coarse: Tier<Size = Self::Size>;

    /// One operation errs by about `2^−bits` of its operands.
    fn bits(&self) -> u32;

    /// Arithmetic on the same packs that may drop this many bits, where that saves time. A sum that
    /// is kept may lose them too.
    fn relaxed(&self, _dropped: u32) -> Self {
        self.clone()
    }

    fn coarse(&self) -> Self::Coarse;
    fn coarsened(&self, pack: &Self::Pack) -> <Self::Coarse as Tier>::Pack;
    /// `out[k] = corrections[k]`, added to the old `out[k]` if `keep`.
    fn correct(
        &self,
        out: &mut [Self::Pack],
        corrections: &[<Self::Coarse as Tier>::Pack],
        keep: bool,
    );

    fn zero(&self) -> Self::Pack;
    fn real(&self, x: &Rational) -> Self::Real;
    fn rounded(&self, x: &Float) -> Self::Real;

    /// `lanes[l] × scale`, to the precision of a double.
    fn scaled_c64(&self, lanes: &[C64; LANES], scale: Self::Size) -> Self::Pack;
    fn set_lane(&self, pack: &mut Self::Pack, lane: usize, z: &Complex);
    /// Sets a lane to the sums of these doubles, which fall in size.
    fn set_limbs(&self, pack: &mut Self::Pack, lane: usize, re: &[f64], im: &[f64]);
    fn copy_lane(&self, to: &mut Self::Pack, lane: usize, from: &Self::Pack, from_lane: usize);
    /// `lane += z × scale`, to the precision of a double.
    fn nudge(&self, pack: &mut Self::Pack, lane: usize, z: C64, scale: Self::Size);

    fn lane(&self, pack: &Self::Pack, lane: usize) -> Complex;
    fn lane_c64(&self, pack: &Self::Pack, lane: usize) -> C64;
    /// Between the modulus and √2 times it.
    fn size(&self, pack: &Self::Pack, lane: usize) -> Self::Size;

    /// `out[o] = Σ factor × pack` over `terms(o)`, added to the old `out[o]` if `KEEP`.
    ///
    /// This is the one kernel: each call chooses the instruction set once, so give it much work.
    fn sums<'a, const KEEP: bool, I>(&self, out: &mut [Self::Pack], terms: impl Fn(usize) -> I)
    where
        I: Iterator<Item = (Factor<'a, Self>, &'a Self::Pack)>;

    /// [`Tier::sums`], which may save half of its work for each side that is real.
    fn real_sums<'a, const KEEP: bool, I>(
        &self,
        out: &mut [Self::Pack],
        _real: RealSides,
        terms: impl Fn(usize) -> I,
    ) where
        I: Iterator<Item = (Factor<'a, Self>, &'a Self::Pack)>,
    {
        self.sums::<KEEP, I>(out, terms);
    }

    fn add(&self, a: &Self::Pack, b: &Self::Pack) -> Self::Pack;
    fn neg(&self, a: &Self::Pack) -> Self::Pack;
    /// `1/a`; a zero lane gives one that is not finite.
    fn recip(&self, a: &Self::Pack) -> Self::Pack;
    /// The principal square root.
    fn sqrt(&self, a: &Self::Pack) -> Self::Pack;

    fn sub(&self, a: &Self::Pack, b: &Self::Pack) -> Self::Pack {
        self.add(a, &self.neg(b))
    }

    /// `out[k] += terms[k]`.
    fn accumulate(&self, out: &mut [Self::Pack], terms: &[Self::Pack]) {
        out.iter_mut().zip(terms).for_each(|(out, term)| *out = self.add(out, term));
    }

    /// Replaces each pack of the first half by its sum with its mirror image in the second half, and
    /// that image by their difference.
    fn fold(&self, packs: &mut [Self::Pack]) {
        let (front, back) = packs.split_at_mut(packs.len() / 2);
        for (a, b) in front.iter_mut().zip(back.iter_mut().rev()) {
            (*a, *b) = (self.add(a, b), self.sub(a, b));
        }
    }

    /// `out[p] = Σ_q matrix[p][q] × inputs[q]`, for whole groups of outputs.
    fn transform(&self, matrix: &[Self::Real], inputs: &[Self::Pack], out: &mut [Self::Pack]) {
        dense::transform(self, matrix, inputs, out);
    }

    /// For each group `g` of outputs, `Σ a × b` over `terms(g)`, added to the old ones if `KEEP`.
    fn pointwise<'a, const KEEP: bool, I>(&self, out: &mut [Self::Pack], terms: impl Fn(usize) -> I)
    where
        I: Iterator<Item = [&'a [Self::Pack; GROUP]; 2]>,
    {
        dense::pointwise::<Self, KEEP, I>(self, out, terms);
    }

    /// `a + i b`, if both are real and each keeps its own precision. One sum with real factors then
    /// does the work of two.
    fn paired(&self, _a: &Self::Pack, _b: &Self::Pack) -> Option<Self::Pack> {
        None
    }

    /// Whether all these packs are known to be real.
    fn are_real(&self, packs: &[Self::Pack]) -> bool {
        packs.iter().all(|pack| self.paired(pack, pack).is_some())
    }

    /// The real and the imaginary part.
    fn parts(&self, a: &Self::Pack) -> [Self::Pack; 2] {
        let part = |k: usize, z: Complex| <[Float; 2]>::from(z.into_real_imag())[k].clone().into();
        [0, 1].map(|k| self.pack(|l| part(k, self.lane(a, l))))
    }

    #[inline(never)]
    fn mul(&self, a: &Self::Pack, b: &Self::Pack) -> Self::Pack {
        let mut out = [self.zero()];
        self.sums::<false, _>(&mut out, |_| std::iter::once((Factor::Pack(a), b)));
        let [out] = out;
        out
    }

    #[inline(never)]
    fn scale(&self, x: &Self::Real, a: &Self::Pack) -> Self::Pack {
        let mut out = [self.zero()];
        self.sums::<false, _>(&mut out, |_| std::iter::once((Factor::Real(x), a)));
        let [out] = out;
        out
    }

    /// `out[k] = a × b[k]`, added to the old `out[k]` if `KEEP`.
    #[inline(never)]
    fn products<const KEEP: bool>(&self, out: &mut [Self::Pack], a: &Self::Pack, b: &[Self::Pack]) {
        self.sums::<KEEP, _>(out, |k| std::iter::once((Factor::Pack(a), &b[k])));
    }

    /// The pack whose lanes are `lane(0), lane(1), …`.
    fn pack(&self, mut lane: impl FnMut(usize) -> Complex) -> Self::Pack {
        let mut pack = self.zero();
        (0..LANES).for_each(|l| self.set_lane(&mut pack, l, &lane(l)));
        pack
    }

    fn splat(&self, z: &Complex) -> Self::Pack {
        let mut one = self.zero();
        self.set_lane(&mut one, 0, z);
        self.splat_lane(&one, 0)
    }

    fn splat_lane(&self, from: &Self::Pack, lane: usize) -> Self::Pack {
        let mut pack = self.zero();
        (0..LANES).for_each(|l| self.copy_lane(&mut pack, l, from, lane));
        pack
    }

    fn splat_exact(&self, z: &Gaussian) -> Self::Pack {
        self.splat(&z.to_complex(self.bits() + 16))
    }

    fn splat_c64(&self, z: C64) -> Self::Pack {
        self.scaled_c64(&[z; LANES], Self::Size::of(1.0))
    }

    fn one(&self) -> Self::Pack {
        self.splat_c64(C64::ONE)
    }

    /// The largest size among the first `lanes` lanes.
    fn largest(&self, pack: &Self::Pack, lanes: usize) -> Self::Size {
        (0..lanes).fold(Self::Size::ZERO, |size, l| size.larger(self.size(pack, l)))
    }
}

/// The name of a tier.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Precision {
    /// One of [`Precision::LIMBS`]: doubles for each real number, on the vector units.
    Limbs(usize),
    /// Numbers of this many bits, and of any range.
    Multiple(u32),
}

impl Precision {
    pub const LIMBS: [usize; 6] = [1, 2, 3, 4, 5, 6];

    /// The cheapest tier with at least this many bits.
    pub fn with_bits(bits: u32) -> Self {
        let mut vectors = Precision::LIMBS.into_iter().map(Precision::Limbs);
        vectors.find(|p| p.bits() >= bits).unwrap_or(Precision::Multiple(bits.next_multiple_of(32)))
    }

    /// That of [`Tier::coarse`]. Long numbers take hardly less time below 128 bits.
    pub fn coarse(self) -> Self {
        match self {
            Precision::Limbs(_) => Precision::Limbs(1),
            Precision::Multiple(bits) => Precision::Multiple(bits.min(128)),
        }
    }

    /// The time of a multiplication and addition, relative to plain doubles.
    pub fn cost(self) -> f64 {
        match self {
            Precision::Limbs(limbs) => [1.0, 4.0, 14.0, 36.0, 70.0, 120.0][limbs - 1],
            Precision::Multiple(bits) => 250.0 + (f64::from(bits) / 48.0).powi(2),
        }
    }

    pub const fn bits(self) -> u32 {
        match self {
            Precision::Limbs(limbs) => 51 * limbs as u32 + 2,
            Precision::Multiple(bits) => bits,
        }
    }
}
