//! A Gauss rule with its nodes in the lanes of quads, and its truncation error.

use super::exponential::Exponential;
use crate::number::{ComplexQuad, Limbs, Precision, QUAD, Quad, QuadSimd, Size, Tier};
use crate::series::gauss::GaussRule;
use crate::series::stride::prefactor;
use rug::Float;

pub(super) struct Quadrature<const K: usize> {
    pub nodes: Vec<Quad<K>>,
    /// What a unit slope at node `q` adds to each chunk of nodes, `[chunk][q]`. A last chunk has the
    /// Legendre coefficients of the degrees 0, M − 1, M − 2 and M/2 − 1, for M nodes. The first of
    /// those is the whole integral.
    columns: Vec<Quad<K>>,
    pub exponential: Exponential<K>,
}

impl<const K: usize> Quadrature<K> {
    /// The relative rounding error of `K` limbs.
    pub const UNIT: f64 = f64::from_bits((1023 - Precision::Limbs(K).bits() as u64) << 52);

    pub fn new(tier: &Limbs<K>, chunks: usize) -> Self {
        let count = QUAD * chunks;
        let rule = GaussRule::new(count, tier.bits());
        let quad = |lane: &dyn Fn(usize) -> Float| {
            Quad::of_lanes(std::array::from_fn(|l| tier.rounded(&lane(l))))
        };
        let degrees = [0, count - 1, count - 2, count / 2 - 1];
        let weight = |node: usize, q: usize| match node.checked_sub(count) {
            Some(lane) => rule.legendre_weight(degrees[lane], q),
            None => rule.integral[node * (count + 1) + q].clone(),
        };
        let column = |k: usize| quad(&|l| weight(k / count * QUAD + l, k % count));
        Quadrature {
            nodes: (0..chunks).map(|c| quad(&|l| rule.nodes[QUAD * c + l].clone())).collect(),
            columns: (0..(chunks + 1) * count).map(column).collect(),
            exponential: Exponential::new(tier),
        }
    }

    /// `sum` plus the integrals of the slopes up to a chunk of nodes, in `J` limbs. The imaginary parts
    /// of slopes that are said to be real are not looked at.
    #[inline(always)]
    pub fn integrate<const J: usize>(
        &self,
        simd: impl QuadSimd,
        mut sum: ComplexQuad<J>,
        (slopes, are_real): (&[ComplexQuad<J>], bool),
        chunk: usize,
    ) -> ComplexQuad<J> {
        let columns = self.columns.as_chunks::<QUAD>().0;
        for (slopes, columns) in slopes.iter().zip(&columns[chunk * slopes.len()..]) {
            for l in 0..QUAD {
                simd.multiply_add(
                    &mut sum.re,
                    &columns[l].resized(),
                    &Quad::splat(simd, &slopes.re.lane(l)),
                );
            }
            for l in 0..if are_real { 0 } else { QUAD } {
                simd.multiply_add(
                    &mut sum.im,
                    &columns[l].resized(),
                    &Quad::splat(simd, &slopes.im.lane(l)),
                );
            }
        }
        sum.normalised(simd)
    }
}

/// The truncation error of a step, from the Legendre coefficients of a slope.
pub(super) struct Truncation {
    /// The Green function's first Legendre coefficient that the nodes miss.
    green: f64,
    /// The least fall from one coefficient to the next, and that over half of them.
    fall: f64,
    midway_fall: f64,
    /// 1/M, for M nodes.
    share: f64,
}

impl Truncation {
    /// The most by which noise in a slope's Legendre coefficients exceeds the rounding of its terms.
    pub const NOISE: f64 = 256.0;

    /// For so many nodes in a free ellipse with the parameter ρ.
    pub fn new(count: usize, rho: f64, pole_order: u32) -> Self {
        let fall = 1.0 / rho.min(30.0);
        Truncation {
            green: prefactor(count, pole_order) * rho.powi(-1 - count as i32),
            fall,
            midway_fall: fall.powi(count as i32 / 2 - 1),
            share: 1.0 / count as f64,
        }
    }

    /// The highest Legendre coefficient, or what the one before suggests if it vanishes by symmetry.
    #[inline(always)]
    pub fn tail(&self, moments: Quad<1>) -> f64 {
        let [_, last, second, _] = moments.lanes();
        Size::max(last, second * self.fall)
    }

    /// The error at the end over a slope's tail, for a Green function with these Legendre coefficients
    /// and this mean size. Both tails are one degree short of the first that the nodes miss.
    #[inline(always)]
    pub fn green_of(&self, moments: Quad<1>, size: f64) -> f64 {
        self.share * (4.0 * self.fall).min(1.0).powi(2) * self.tail(moments) / size
    }

    /// The errors at the end and at the nodes. The first is the slope's first neglected coefficient
    /// times the Green function's, which is no smoother than a solution of this scale. A slope that is
    /// small but steep shows only in how slowly its coefficients fall, where they are above the noise.
    #[inline(always)]
    pub fn errors(&self, moments: Quad<1>, scale: f64, noise: f64) -> [f64; 2] {
        let ([mean, _, _, midway], tail) = (moments.lanes(), self.tail(moments));
        let own = if tail < scale { tail / scale } else { 1.0 };
        let decay = if tail > noise {
            tail / Size::max(Size::max(midway, mean * self.midway_fall), tail)
        } else {
            0.0
        };
        let steep = self.share * Size::max(0.02 * own, 0.1 * decay * decay);
        [tail * Size::max(self.green, steep), tail * self.share * (4.0 * self.fall).min(1.0)]
    }
}

/// The error of a step for a polynomial part of this degree, over the sum of the moduli of its terms.
///
/// The Legendre coefficients show only degrees below the number of nodes M. A higher degree k has at most
/// the share `C(degree, k) (stretch/2)^k`, and meets the coefficient `ρ^(k−2M)` of the other factors.
pub(super) fn unresolved_share(degree: usize, count: usize, rho: f64, stretch: f64) -> f64 {
    if degree < count {
        return 0.0;
    }
    let (mut binomial, mut share) = (1.0, 0.0);
    for k in 1..=degree {
        binomial *= stretch * (degree + 1 - k) as f64 / k as f64;
        if k >= count {
            let beyond = (2 * count).saturating_sub(k) as i32;
            // Far above 2M, a power has its weight in the middle degrees and not in the highest.
            let weight = if k > 2 * count { 1.0 } else { 8.0 * 0.5f64.powi(k as i32) };
            share += binomial * weight * rho.powi(-beyond);
        }
    }
    share.min(1.0)
}
