//! The vector tiers: each real number is a sum of `K` doubles, and the lanes fill vector registers.

use super::dense::{self, Accumulate, Fold, GROUP, Pointwise, Transform};
use super::expansion::{multiply_add, negated, normalise, split};
use super::{C64, ComplexLimbs, Factor, InstructionSet, LANES, Precision, RealSides, Tier};
use arrayvec::ArrayVec;
use pulp::{Simd, WithSimd};
use rug::{Complex, Float, Rational};

type Part<const K: usize> = [[f64; LANES]; K];

#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub(crate) struct LimbPack<const K: usize> {
    pub(super) re: Part<K>,
    pub(super) im: Part<K>,
}

impl<const K: usize> LimbPack<K> {
    #[inline]
    pub fn limbs(&self, lane: usize) -> ComplexLimbs<K> {
        [std::array::from_fn(|l| self.re[l][lane]), std::array::from_fn(|l| self.im[l][lane])]
    }
}

/// Double (`K` = 1), double-double (2), and so on to 6; with the limbs that its sums use.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limbs<const K: usize>(InstructionSet, usize);

/// Runs a kernel `<K, J>` with the limbs `J` that a tier uses.
macro_rules! dispatch_relaxed {
    ($tier:expr, $kernel:ident $(<$($rest:tt),+>)?, $fields:tt) => {{
        let Limbs(InstructionSet(arch), used) = $tier;
        if const { K > 2 } && used == 2 {
            arch.dispatch($kernel::<K, 2 $($(, $rest)+)?> $fields)
        } else if const { K > 3 } && used == 3 {
            arch.dispatch($kernel::<K, 3 $($(, $rest)+)?> $fields)
        } else if const { K > 4 } && used == 4 {
            arch.dispatch($kernel::<K, 4 $($(, $rest)+)?> $fields)
        } else if const { K > 5 } && used == 5 {
            arch.dispatch($kernel::<K, 5 $($(, $rest)+)?> $fields)
        } else {
            arch.dispatch($kernel::<K, K $($(, $rest)+)?> $fields)
        }
    }};
}

impl<const K: usize> Limbs<K> {
    pub fn new(set: InstructionSet) -> Self {
        Limbs(set, K)
    }

    /// With sums in so many of the limbs, which spares compiling a further tier. At least two.
    pub fn using(self, limbs: usize) -> Self {
        Limbs(self.0, limbs.max(2))
    }

    /// Newton's iteration doubles the limbs that are right.
    fn refine(x: LimbPack<K>, step: impl Fn(&LimbPack<K>) -> LimbPack<K>) -> LimbPack<K> {
        (0..[0, 1, 2, 3, 3, 3][K - 1]).fold(x, |x, _| step(&x))
    }
}

/// The `chunk`-th register of the first `J` limbs.
#[inline(always)]
pub(super) fn load<S: Simd, const K: usize, const J: usize>(
    simd: S,
    part: &Part<K>,
    chunk: usize,
) -> [S::f64s; J] {
    let mut limbs = [simd.splat_f64s(0.0); J];
    for l in 0..J {
        limbs[l] = S::as_simd_f64s(&part[l]).0[chunk];
    }
    limbs
}

#[inline(always)]
pub(super) fn store<S: Simd, const K: usize, const J: usize>(
    simd: S,
    part: &mut Part<K>,
    chunk: usize,
    mut x: [S::f64s; J],
) {
    normalise(simd, &mut x);
    for l in 0..K {
        S::as_mut_simd_f64s(&mut part[l]).0[chunk] =
            if l < J { x[l] } else { simd.splat_f64s(0.0) };
    }
}

#[inline(always)]
fn broadcast<S: Simd, const K: usize>(simd: S, limb: impl Fn(usize) -> f64) -> [S::f64s; K] {
    let mut limbs = [simd.splat_f64s(0.0); K];
    for l in 0..K {
        limbs[l] = simd.splat_f64s(limb(l));
    }
    limbs
}

/// A complex sum. Plain doubles keep the four real products apart, to hide the latency.
#[derive(Clone, Copy)]
struct ComplexSum<S: Simd, const K: usize> {
    re: [[S::f64s; K]; 2],
    im: [[S::f64s; K]; 2],
}

impl<S: Simd, const J: usize> ComplexSum<S, J> {
    #[inline(always)]
    fn take<const K: usize>(
        &mut self,
        simd: S,
        factor: Factor<Limbs<K>>,
        pack: &LimbPack<K>,
        (chunk, real): (usize, RealSides),
    ) {
        let (re, im) = match factor {
            Factor::Pack(a) => (load(simd, &a.re, chunk), Some(load(simd, &a.im, chunk))),
            Factor::Lane(a, lane) => (
                broadcast(simd, |l| a.re[l][lane % LANES]),
                Some(broadcast(simd, |l| a.im[l][lane % LANES])),
            ),
            Factor::Real(x) => (broadcast(simd, |l| x[l]), None),
        };
        let (x, y) = (load(simd, &pack.re, chunk), load(simd, &pack.im, chunk));
        multiply_add(simd, &mut self.re[0], &re, &x);
        if !real.packs {
            multiply_add(simd, &mut self.im[0], &re, &y);
        }
        if let (Some(im), false) = (im, real.factors) {
            if !real.packs {
                multiply_add(simd, &mut self.re[usize::from(K == 1)], &negated(simd, im), &y);
            }
            multiply_add(simd, &mut self.im[usize::from(K == 1)], &im, &x);
        }
    }
}

/// Unless `MAY_BE_REAL`, the kernel has no branches for real sides.
struct Sums<'o, const K: usize, const J: usize, const MAY_BE_REAL: bool, F> {
    out: &'o mut [LimbPack<K>],
    /// Whether the first output keeps its old value, and whether the others do.
    keep: [bool; 2],
    real: RealSides,
    terms: F,
}

impl<'a, const K: usize, const J: usize, const MAY_BE_REAL: bool, F, I> WithSimd
    for Sums<'_, K, J, MAY_BE_REAL, F>
where
    F: Fn(usize) -> I,
    I: Iterator<Item = (Factor<'a, Limbs<K>>, &'a LimbPack<K>)>,
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let zero = [[simd.splat_f64s(0.0); J]; 2];
        let real = if MAY_BE_REAL { self.real } else { RealSides::default() };
        for (o, out) in self.out.iter_mut().enumerate() {
            for chunk in 0..LANES / S::F64_LANES {
                let mut even = ComplexSum::<S, J> { re: zero, im: zero };
                let mut odd = even;
                if self.keep[usize::from(o > 0)] {
                    even.re[0] = load(simd, &out.re, chunk);
                    even.im[0] = load(simd, &out.im, chunk);
                }
                let mut terms = (self.terms)(o);
                while let Some((factor, pack)) = terms.next() {
                    even.take(simd, factor, pack, (chunk, real));
                    if K == 1 {
                        let Some((factor, pack)) = terms.next() else { break };
                        odd.take(simd, factor, pack, (chunk, real));
                    }
                }
                if K == 1 {
                    for (sum, rest) in [(&mut even.re, odd.re), (&mut even.im, odd.im)] {
                        let rest = simd.add_f64s(rest[0][0], rest[1][0]);
                        sum[0][0] = simd.add_f64s(simd.add_f64s(sum[0][0], sum[1][0]), rest);
                    }
                }
                store(simd, &mut out.re, chunk, even.re[0]);
                store(simd, &mut out.im, chunk, even.im[0]);
            }
        }
    }
}

/// The terms that a [`Queue`] holds.
const QUEUE: usize = 96;

/// Terms on their way to the kernel. With three or more limbs a product takes far longer than listing
/// it, so one copy of the kernel serves all callers; inlining it in each takes minutes to compile.
struct Queue<'o, 'a, const K: usize> {
    tier: Limbs<K>,
    out: &'o mut [LimbPack<K>],
    keep: [bool; 2],
    terms: ArrayVec<(Factor<'a, Limbs<K>>, &'a LimbPack<K>), QUEUE>,
    /// Where the terms of each closed output begin, and then those of the open one.
    bounds: ArrayVec<usize, QUEUE>,
}

impl<'o, 'a, const K: usize> Queue<'o, 'a, K> {
    #[inline(always)]
    fn new(tier: Limbs<K>, out: &'o mut [LimbPack<K>], keep: bool) -> Self {
        let mut queue =
            Queue { tier, out, keep: [keep; 2], terms: ArrayVec::new(), bounds: ArrayVec::new() };
        queue.bounds.push(0);
        queue
    }

    #[inline(always)]
    fn push(&mut self, term: (Factor<'a, Limbs<K>>, &'a LimbPack<K>)) {
        if self.terms.is_full() {
            self.flush();
        }
        self.terms.push(term);
    }

    /// Ends the open output.
    #[inline(always)]
    fn close(&mut self) {
        self.bounds.push(self.terms.len());
        if self.bounds.len() + 1 == QUEUE {
            self.flush();
        }
    }

    /// Finishes the closed outputs, and adds up what the open one has so far.
    #[inline(never)]
    fn flush(&mut self) {
        let closed = self.bounds.len() - 1;
        let begun = self.terms.len() > self.bounds[closed];
        self.bounds.push(self.terms.len());
        let (terms, bounds) = (&self.terms[..], &self.bounds[..]);
        let out = &mut self.out[..closed + usize::from(begun)];
        let terms = |o: usize| terms[bounds[o]..bounds[o + 1]].iter().copied();
        let real = RealSides::default();
        dispatch_relaxed!(self.tier, Sums<false, _>, { out, keep: self.keep, real, terms });
        self.keep[0] = begun || self.keep[usize::from(closed > 0)];
        self.out = &mut std::mem::take(&mut self.out)[closed..];
        self.terms.clear();
        self.bounds.truncate(1);
    }
}

impl<const K: usize> Tier for Limbs<K> {
    type Pack = LimbPack<K>;
    type Real = [f64; K];
    type Size = f64;
    type Coarse = Limbs<1>;

    fn bits(&self) -> u32 {
        Precision::Limbs(if K > 2 { self.1 } else { K }).bits()
    }

    fn relaxed(&self, dropped: u32) -> Self {
        self.using(self.1.saturating_sub(dropped as usize / 51))
    }

    fn coarse(&self) -> Limbs<1> {
        Limbs::new(self.0)
    }

    #[inline]
    fn coarsened(&self, pack: &LimbPack<K>) -> LimbPack<1> {
        LimbPack { re: [pack.re[0]], im: [pack.im[0]] }
    }

    fn correct(&self, out: &mut [LimbPack<K>], corrections: &[LimbPack<1>], keep: bool) {
        if !keep {
            out.fill(self.zero());
        }
        self.0.0.dispatch(Accumulate { out, terms: corrections });
    }

    #[inline]
    fn zero(&self) -> LimbPack<K> {
        LimbPack { re: [[0.0; LANES]; K], im: [[0.0; LANES]; K] }
    }

    fn real(&self, x: &Rational) -> [f64; K] {
        if x.is_integer() && x.numer().significant_bits() <= 53 {
            return std::array::from_fn(|l| if l == 0 { x.numer().to_f64() } else { 0.0 });
        }
        split(&Float::with_val(53 * K as u32 + 11, x))
    }

    fn rounded(&self, x: &Float) -> [f64; K] {
        split(x)
    }

    #[inline]
    fn scaled_c64(&self, lanes: &[C64; LANES], scale: f64) -> LimbPack<K> {
        let mut pack = self.zero();
        pack.re[0] = lanes.map(|z| z.re * scale);
        pack.im[0] = lanes.map(|z| z.im * scale);
        pack
    }

    fn set_lane(&self, pack: &mut LimbPack<K>, lane: usize, z: &Complex) {
        let (re, im) = (split::<K>(z.real()), split::<K>(z.imag()));
        for l in 0..K {
            (pack.re[l][lane], pack.im[l][lane]) = (re[l], im[l]);
        }
    }

    #[inline]
    fn set_limbs(&self, pack: &mut LimbPack<K>, lane: usize, re: &[f64], im: &[f64]) {
        for l in 0..K {
            (pack.re[l][lane], pack.im[l][lane]) =
                if l < re.len() { (re[l], im[l]) } else { (0.0, 0.0) };
        }
    }

    #[inline]
    fn copy_lane(&self, to: &mut LimbPack<K>, lane: usize, from: &LimbPack<K>, from_lane: usize) {
        for l in 0..K {
            (to.re[l][lane], to.im[l][lane]) = (from.re[l][from_lane], from.im[l][from_lane]);
        }
    }

    #[inline]
    fn nudge(&self, pack: &mut LimbPack<K>, lane: usize, z: C64, scale: f64) {
        pack.re[0][lane] += z.re * scale;
        pack.im[0][lane] += z.im * scale;
    }

    fn lane(&self, pack: &LimbPack<K>, lane: usize) -> Complex {
        let mut z = Complex::new(53 * K as u32 + 11);
        for l in 0..K {
            *z.mut_real() += pack.re[l][lane];
            *z.mut_imag() += pack.im[l][lane];
        }
        z
    }

    #[inline]
    fn lane_c64(&self, pack: &LimbPack<K>, lane: usize) -> C64 {
        C64::new(pack.re[0][lane], pack.im[0][lane])
    }

    #[inline]
    fn size(&self, pack: &LimbPack<K>, lane: usize) -> f64 {
        pack.re[0][lane].abs() + pack.im[0][lane].abs()
    }

    #[inline]
    fn largest(&self, pack: &LimbPack<K>, lanes: usize) -> f64 {
        // As integers, non-negative doubles keep their order and a NaN is above them all.
        let size = |l| if l < lanes { self.size(pack, l).abs().to_bits() } else { 0 };
        f64::from_bits((0..LANES).map(size).fold(0, u64::max))
    }

    #[inline]
    fn sums<'a, const KEEP: bool, I>(&self, out: &mut [LimbPack<K>], terms: impl Fn(usize) -> I)
    where
        I: Iterator<Item = (Factor<'a, Self>, &'a LimbPack<K>)>,
    {
        if const { K <= 2 } {
            let (keep, real) = ([KEEP; 2], RealSides::default());
            return self.0.0.dispatch(Sums::<K, K, false, _> { out, keep, real, terms });
        }
        let mut queue = Queue::new(*self, out, KEEP);
        for o in 0..queue.out.len() {
            terms(o).for_each(|term| queue.push(term));
            queue.close();
        }
        queue.flush();
    }

    #[inline]
    fn real_sums<'a, const KEEP: bool, I>(
        &self,
        out: &mut [LimbPack<K>],
        real: RealSides,
        terms: impl Fn(usize) -> I,
    ) where
        I: Iterator<Item = (Factor<'a, Self>, &'a LimbPack<K>)>,
    {
        if const { K <= 2 } {
            self.0.0.dispatch(Sums::<K, K, true, _> { out, keep: [KEEP; 2], real, terms });
        } else {
            self.sums::<KEEP, I>(out, terms);
        }
    }

    #[inline(never)]
    fn add(&self, a: &LimbPack<K>, b: &LimbPack<K>) -> LimbPack<K> {
        let mut out = [*a];
        self.accumulate(&mut out, std::slice::from_ref(b));
        out[0]
    }

    #[inline]
    fn accumulate(&self, out: &mut [LimbPack<K>], terms: &[LimbPack<K>]) {
        self.0.0.dispatch(Accumulate { out, terms });
    }

    fn fold(&self, packs: &mut [LimbPack<K>]) {
        dispatch_relaxed!(*self, Fold, { packs });
    }

    fn transform(&self, matrix: &[[f64; K]], inputs: &[LimbPack<K>], out: &mut [LimbPack<K>]) {
        if const { K == 1 } {
            self.0.0.dispatch(Transform { matrix, inputs, out });
        } else {
            dense::transform(self, matrix, inputs, out);
        }
    }

    #[inline]
    fn pointwise<'a, const KEEP: bool, I>(
        &self,
        out: &mut [LimbPack<K>],
        terms: impl Fn(usize) -> I,
    ) where
        I: Iterator<Item = [&'a [LimbPack<K>; GROUP]; 2]>,
    {
        if const { K == 1 } {
            self.0.0.dispatch(Pointwise { out, keep: KEEP, terms });
        } else {
            dense::pointwise::<Self, KEEP, I>(self, out, terms);
        }
    }

    #[inline]
    fn neg(&self, a: &LimbPack<K>) -> LimbPack<K> {
        let negate = |part: Part<K>| part.map(|limb| limb.map(|x| -x));
        LimbPack { re: negate(a.re), im: negate(a.im) }
    }

    #[inline]
    fn paired(&self, a: &LimbPack<K>, b: &LimbPack<K>) -> Option<LimbPack<K>> {
        let is_real = |pack: &LimbPack<K>| pack.im[0] == [0.0; LANES];
        (is_real(a) && is_real(b)).then_some(LimbPack { re: a.re, im: b.re })
    }

    #[inline]
    fn parts(&self, a: &LimbPack<K>) -> [LimbPack<K>; 2] {
        let im = [[0.0; LANES]; K];
        [LimbPack { re: a.re, im }, LimbPack { re: a.im, im }]
    }

    #[inline(never)]
    fn recip(&self, a: &LimbPack<K>) -> LimbPack<K> {
        let mut seed = self.zero();
        for l in 0..LANES {
            // Scaled first, so that the squared modulus stays in range.
            let scale = 1.0 / self.size(a, l);
            let (x, y) = (a.re[0][l] * scale, a.im[0][l] * scale);
            let weight = scale / (x * x + y * y);
            (seed.re[0][l], seed.im[0][l]) = (x * weight, -y * weight);
        }
        Self::refine(seed, |x| self.add(x, &self.mul(x, &self.sub(&self.one(), &self.mul(a, x)))))
    }

    #[inline(never)]
    fn sqrt(&self, a: &LimbPack<K>) -> LimbPack<K> {
        // Adding zero turns −0 into +0: the negative axis belongs to the upper half plane.
        let seeds = std::array::from_fn(|l| C64::new(a.re[0][l], a.im[0][l] + 0.0).sqrt());
        Self::refine(self.scaled_c64(&seeds, 1.0), |x| {
            let mut twice = self.add(x, x);
            for l in (0..LANES).filter(|&l| seeds[l] == C64::ZERO) {
                twice.re[0][l] = 1.0;
            }
            self.add(x, &self.mul(&self.sub(a, &self.mul(x, x)), &self.recip(&twice)))
        })
    }
}
