//! The fundamental matrix Φ of masters that are coupled at ε = 0, and its inverse, at the nodes.
//!
//! Each order of those masters is then a quadrature, `y = Φ (y₀ + ∫ Φ⁻¹ source)`. For a single master
//! `Φ = exp ∫ A₀`. For several, collocation gives `Φ = 1 + S A₀ Φ`, where `S` integrates through the nodes.
//! That is solved by its Neumann series in plain doubles, in rounds that each correct the residual of
//! the one before. Where Φ is too large for that, the highest tiers sum the series in all their limbs.

use super::matrix::NodalMatrix;
use super::quadrature::{Quadrature, Truncation};
use crate::number::{C64, ComplexQuad, QUAD, Quad, QuadSimd, Size};
use crate::system::OrderEquation;

/// A pivot starts at 1. One that strays by more than this factor asks for a shorter step. Its square
/// enlarges the rounding errors, so several limbs bear more. They need it where singular surfaces meet:
/// the matrices have nilpotent double poles there, and Φ is large however smooth it is.
const fn pivot_range(limbs: usize) -> f64 {
    match limbs {
        1 => 1e4,
        2 => 1e6,
        _ => 1e12,
    }
}

/// A round in doubles leaves `2^−53 Φ_ij Φ_ji` of its residual, or more: rounding gives a nilpotent matrix
/// of n rows eigenvalues of about `2^(−53/n)` of its size. Beyond this product a round gains too little.
const MOST_FOR_DOUBLES: f64 = 1e7;

/// The number of the element that mirrors this one, in a square matrix of so many rows.
fn transposed(element: usize, size: usize) -> usize {
    element % size * size + element / size
}

/// The masters of a group in one step.
#[derive(Clone, Copy)]
pub(super) struct Coupled<'a, const K: usize> {
    pub matrix: &'a NodalMatrix<K>,
    pub rule: &'a Quadrature<K>,
    pub members: &'a [OrderEquation],
    pub chunks: usize,
}

impl<const K: usize> Coupled<'_, K> {
    #[inline(always)]
    fn is_real(&self) -> bool {
        self.matrix.parts == 1
    }

    /// `out = A₀ y`, for matrices as `[row][column][chunk]`.
    #[inline(always)]
    fn differentiate<const J: usize>(
        &self,
        simd: impl QuadSimd,
        y: &[ComplexQuad<J>],
        out: &mut [ComplexQuad<J>],
    ) {
        let (size, chunks) = (self.members.len(), self.chunks);
        for chunk in 0..chunks {
            let [re, im] =
                [self.matrix.entries(0, chunk), self.matrix.entries(self.matrix.parts - 1, chunk)];
            for (i, member) in self.members.iter().enumerate() {
                let products = &self.matrix.schedule.products[member.inner.clone()];
                for m in 0..size {
                    let mut sum = ComplexQuad::ZERO;
                    for &[entry, j] in products {
                        let y = &y[(j as usize * size + m) * chunks + chunk];
                        if self.is_real() {
                            simd.multiply_add(&mut sum.re, &re[entry as usize].resized(), &y.re);
                        } else {
                            let a = ComplexQuad { re: re[entry as usize], im: im[entry as usize] };
                            sum.add_product(simd, &a.resized(), y, false);
                        }
                    }
                    out[(i * size + m) * chunks + chunk] = sum.normalised(simd);
                }
            }
        }
    }

    /// The element with this number of the unit matrix.
    #[inline(always)]
    fn unit<const J: usize>(&self, simd: impl QuadSimd, element: usize) -> ComplexQuad<J> {
        ComplexQuad::of(simd, C64::from(f64::from(element.is_multiple_of(self.members.len() + 1))))
    }
}

/// What is known of one element of Φ.
#[derive(Clone, Copy, Default)]
pub(super) struct ElementSizes {
    /// Its largest term, and the mean size of the same element of the inverse.
    pub peak: f64,
    pub inverse: f64,
    /// Its errors at the end of the step and at the nodes.
    pub errors: [f64; 2],
    /// The part of the first that rounding explains, and that more nodes cannot lower.
    pub rounding: f64,
    /// The highest Legendre coefficient of its slope.
    tail: f64,
    /// The largest term of the present round, and what the rounds have left.
    round: f64,
    rest: f64,
}

/// A Neumann series in `J` limbs, with its matrices as `[row][column][chunk]`.
#[derive(Default)]
struct MatrixSeries<const J: usize> {
    term: Vec<ComplexQuad<J>>,
    sum: Vec<ComplexQuad<J>>,
    slopes: Vec<ComplexQuad<J>>,
}

impl<const J: usize> MatrixSeries<J> {
    /// Sums the series that starts with the present term.
    #[inline(always)]
    fn sum<const K: usize>(
        &mut self,
        simd: impl QuadSimd,
        group: Coupled<K>,
        sizes: &mut [ElementSizes],
        tolerance: f64,
    ) -> bool {
        let (count, chunks) = (group.members.len().pow(2), group.chunks);
        let (length, share) = (count * chunks, 1.0 / chunks as f64);
        let (term, sum) = (&mut self.term[..length], &mut self.sum[..length]);
        let (slopes, sizes) = (&mut self.slopes[..length], &mut sizes[..count]);
        for element in 0..count {
            let mut size = Quad::ZERO;
            for k in element * chunks..(element + 1) * chunks {
                (sum[k], size) = (term[k], size.add(simd, &term[k].abs(simd)));
            }
            sizes[element].round = share * size.mean();
        }
        for _ in 0..2 * QUAD * chunks + 24 {
            group.differentiate(simd, term, slopes);
            let mut is_negligible = true;
            for (element, sizes) in sizes.iter_mut().enumerate() {
                let (own, mut size) = (element * chunks..(element + 1) * chunks, Quad::ZERO);
                for (chunk, k) in own.clone().enumerate() {
                    let slopes = (&slopes[own.clone()], group.is_real());
                    term[k] = group.rule.integrate(simd, ComplexQuad::ZERO, slopes, chunk);
                    (sum[k], size) =
                        (sum[k].add(simd, &term[k]), size.add(simd, &term[k].abs(simd)));
                }
                let size = share * size.mean();
                (sizes.rest, sizes.round) = (size, Size::max(sizes.round, size));
                is_negligible &= size <= tolerance * sizes.round;
            }
            if is_negligible {
                return true;
            }
        }
        false
    }
}

#[derive(Default)]
pub(super) struct Fundamental<const K: usize> {
    /// `[row][column][chunk]`.
    pub nodal: Vec<ComplexQuad<K>>,
    pub inverse: Vec<ComplexQuad<K>>,
    /// `[row][column]`; the first lane has Φ at the end of the step.
    pub end: Vec<ComplexQuad<K>>,
    pub sizes: Vec<ElementSizes>,
    /// By how much the inversion has enlarged rounding errors.
    pub growth: f64,
}

/// Room for the series, which all groups share.
#[derive(Default)]
pub(super) struct NeumannRoom<const K: usize>(MatrixSeries<1>, MatrixSeries<K>);

impl<const K: usize> Fundamental<K> {
    /// Finds Φ for a single master. False if the step is too long for that.
    #[inline(always)]
    pub fn solve_single(
        &mut self,
        simd: impl QuadSimd,
        group: Coupled<K>,
        truncation: &Truncation,
    ) -> bool {
        let (chunks, rule, is_real) = (group.chunks, group.rule, group.is_real());
        self.reserve(1, chunks);
        self.nodal[..chunks].fill(group.unit(simd, 0));
        group.differentiate(simd, &self.nodal, &mut self.inverse);
        // Others integrate this master, and can judge their errors only if the nodes resolve it. For
        // `exp(a σ)` that takes more nodes than |a|, though its logarithm is exact with any.
        let mut variation = 0.0;
        for slope in &self.inverse[..chunks] {
            variation += slope.abs(simd).mean() / chunks as f64;
        }
        if variation > (QUAD * chunks) as f64 {
            return false;
        }
        let (mut moments, mut mean) = (Quad::ZERO, 0.0);
        for chunk in 0..=chunks {
            let logarithm =
                rule.integrate(simd, ComplexQuad::ZERO, (&self.inverse[..chunks], is_real), chunk);
            let Some(value) = rule.exponential.of(simd, logarithm, is_real) else { return false };
            if chunk < chunks {
                (self.nodal[chunk], mean) = (value, mean + value.abs(simd).mean() / chunks as f64);
            } else {
                (self.end[0], moments) = (value, logarithm.abs(simd));
            }
        }
        let (mut inverse, mut growth) = (0.0, 1.0);
        for chunk in 0..chunks {
            self.inverse[chunk] = self.nodal[chunk].recip(simd, is_real);
            let size = self.inverse[chunk].abs(simd).mean();
            (inverse, growth) = (inverse + size / chunks as f64, Size::max(growth, size));
        }
        // The errors of the logarithm are relative errors of Φ.
        let peak = Size::max(Size::max(mean, 1.0), self.end[0].lane_c64(0).l1_norm());
        let errors = truncation.errors(moments, 1.0, Quadrature::<K>::UNIT * Truncation::NOISE);
        let errors = [peak * errors[0], peak * errors[1]];
        (self.sizes[0], self.growth) =
            (ElementSizes { peak, inverse, errors, ..Default::default() }, growth);
        Size::max(growth, peak) < pivot_range(K)
    }

    /// Finds Φ to this relative tolerance. False if the step is too long for that.
    #[inline(always)]
    pub fn solve(
        &mut self,
        simd: impl QuadSimd,
        (group, room): (Coupled<K>, &mut NeumannRoom<K>),
        truncation: &Truncation,
        tolerance: f64,
    ) -> bool {
        let (count, chunks, rule) = (group.members.len().pow(2), group.chunks, group.rule);
        self.reserve(count, chunks);
        let mut converges = self.take_rounds(simd, group, &mut room.0, tolerance);
        if K > 3 && self.outgrows_doubles(group.members.len()) {
            converges = self.take_rounds(simd, group, &mut room.1, tolerance);
        }
        if !converges {
            return false;
        }
        for (element, sizes) in self.sizes[..count].iter_mut().enumerate() {
            let slopes = (&self.inverse[element * chunks..][..chunks], group.is_real());
            let moments = rule.integrate(simd, ComplexQuad::ZERO, slopes, chunks);
            self.end[element] = moments.add(simd, &group.unit(simd, element));
            // An element off the diagonal is small like the step, which says nothing of its smoothness.
            let scale = if element.is_multiple_of(group.members.len() + 1) {
                sizes.peak
            } else {
                f64::INFINITY
            };
            let noise = sizes.peak * Quadrature::<K>::UNIT * Truncation::NOISE;
            sizes.errors = truncation.errors(moments.abs(simd), scale, noise);
            sizes.tail = truncation.tail(moments.abs(simd));
        }
        let is_invertible = self.invert(simd, group);
        // With large exponents Φ⁻¹, the Green function, is far less smooth than the matrices, even where Φ is a polynomial.
        let mut green = 0.0;
        for element in (0..count).step_by(group.members.len() + 1) {
            let values = (&self.inverse[element * chunks..][..chunks], group.is_real());
            let moments = rule.integrate(simd, ComplexQuad::ZERO, values, chunks).abs(simd);
            green = Size::max(green, truncation.green_of(moments, self.sizes[element].inverse));
        }
        for sizes in &mut self.sizes[..count] {
            sizes.errors[0] = Size::max(sizes.errors[0], sizes.tail * green) + sizes.rest;
        }
        if K > 1 {
            self.explain_by_rounding(group.members.len());
        }
        is_invertible
    }

    /// Fills [`Fundamental::nodal`], and leaves its slopes in the room of the inverse. False if a series
    /// does not converge, or had better be summed in all limbs.
    #[inline(always)]
    fn take_rounds<const J: usize>(
        &mut self,
        simd: impl QuadSimd,
        group: Coupled<K>,
        series: &mut MatrixSeries<J>,
        tolerance: f64,
    ) -> bool {
        let (count, chunks, rule) = (group.members.len().pow(2), group.chunks, group.rule);
        if series.term.len() < count * chunks {
            for quads in [&mut series.term, &mut series.sum, &mut series.slopes] {
                quads.resize(count * chunks, ComplexQuad::ZERO);
            }
        }
        for element in 0..count {
            series.term[element * chunks..][..chunks].fill(group.unit(simd, element));
        }
        // Shorter series in more rounds take as many terms, and the last round shows the rounding.
        let least = f64::EPSILON.powi(J.min(2) as i32);
        for round in 0..2 * K + 1 {
            let converges = series.sum(simd, group, &mut self.sizes, tolerance.max(least));
            let is_settled = self.is_settled(count, round, tolerance);
            if !converges || K > 3 && J == 1 && self.outgrows_doubles(group.members.len()) {
                return false;
            }
            for (value, correction) in self.nodal[..count * chunks].iter_mut().zip(&series.sum) {
                let correction = correction.resized();
                *value = if round == 0 { correction } else { correction.add(simd, value) };
            }
            group.differentiate(simd, &self.nodal, &mut self.inverse);
            if is_settled {
                break;
            }
            for element in 0..count {
                let (own, unit) =
                    (element * chunks..(element + 1) * chunks, group.unit(simd, element));
                for (chunk, k) in own.clone().enumerate() {
                    let slopes = (&self.inverse[own.clone()], group.is_real());
                    let image = rule.integrate(simd, unit, slopes, chunk);
                    series.term[k] = image.add(simd, &self.nodal[k].neg(simd)).resized();
                }
            }
        }
        true
    }

    fn outgrows_doubles(&self, size: usize) -> bool {
        let product = |k: usize| self.sizes[k].peak * self.sizes[transposed(k, size)].peak;
        (0..size * size).any(|k| product(k) > MOST_FOR_DOUBLES)
    }

    /// The rounds cannot settle below the rounding of their residual `A₀ Φ`, as enlarged by `Φ Φ⁻¹`. Each of
    /// those products cancels by up to `κ = Σ |Φ_ij| |Φ⁻¹_ji|`, which no rescaling of the masters changes.
    /// Where the matrices have nilpotent double poles κ is large, and only far shorter steps would lower it.
    #[inline(always)]
    fn explain_by_rounding(&mut self, size: usize) {
        let all = &mut self.sizes[..size * size];
        let product = |k: usize| all[k].peak * all[transposed(k, size)].inverse;
        let condition: f64 = (0..all.len()).map(product).sum();
        for sizes in all {
            let most = Quadrature::<K>::UNIT * condition * condition * sizes.peak;
            sizes.rounding = sizes.rest.min(most);
        }
    }

    fn reserve(&mut self, count: usize, chunks: usize) {
        if self.nodal.len() < count * chunks {
            for quads in [&mut self.nodal, &mut self.inverse, &mut self.end] {
                quads.resize(count * chunks, ComplexQuad::ZERO);
            }
            self.sizes.resize(count * chunks, ElementSizes::default());
        }
    }

    /// Whether a further round is of no use. Cancellation in the matrix of doubles shows in how little
    /// a round has gained, so only a later round can say what it leaves.
    #[inline(always)]
    fn is_settled(&mut self, count: usize, round: usize, tolerance: f64) -> bool {
        let all = &mut self.sizes[..count];
        if round == 0 {
            all.iter_mut().for_each(|sizes| sizes.peak = sizes.round);
            return K == 1;
        }
        let level = all.iter().map(|sizes| sizes.round / sizes.peak).fold(0.0, f64::max);
        let contraction = level.powf(1.0 / round as f64).min(1.0);
        all.iter_mut().for_each(|sizes| sizes.rest += sizes.round * contraction);
        all.iter().all(|sizes| sizes.rest <= 2.0 * tolerance * sizes.peak)
    }

    /// Gauss–Jordan elimination in place. The lanes cannot choose pivots of their own, but Φ is near 1.
    #[inline(always)]
    fn invert(&mut self, simd: impl QuadSimd, group: Coupled<K>) -> bool {
        let (size, chunks, is_real) = (group.members.len(), group.chunks, group.is_real());
        let a = &mut self.inverse[..size * size * chunks];
        a.copy_from_slice(&self.nodal[..a.len()]);
        self.growth = 1.0;
        for chunk in 0..chunks {
            let at = |i: usize, j: usize| (i * size + j) * chunks + chunk;
            for p in 0..size {
                let pivot = std::mem::replace(&mut a[at(p, p)], ComplexQuad::of(simd, C64::ONE));
                let inverse = pivot.recip(simd, is_real);
                self.growth = self.growth.larger(inverse.abs(simd).mean());
                for j in 0..size {
                    a[at(p, j)] = a[at(p, j)].mul(simd, &inverse, is_real);
                }
                for i in (0..size).filter(|&i| i != p) {
                    let factor = std::mem::replace(&mut a[at(i, p)], ComplexQuad::ZERO).neg(simd);
                    for j in 0..size {
                        let mut sum = a[at(i, j)];
                        sum.add_product(simd, &factor, &a[at(p, j)], is_real);
                        a[at(i, j)] = sum.normalised(simd);
                    }
                }
            }
        }
        for (sizes, values) in self.sizes.iter_mut().zip(a.chunks_exact(chunks)) {
            sizes.inverse = 0.0;
            for value in values {
                sizes.inverse += value.abs(simd).mean() / chunks as f64;
            }
        }
        self.growth < pivot_range(K)
    }
}
