//! Gauss–Legendre collocation on [0, 1]: its nodes, and the weights that integrate through them.

use super::folded::{FoldedIntegral, folded_tables};
use crate::number::{LANES, Tier};
use rug::{Complex, Float};

pub(crate) struct Gauss<T: Tier> {
    pub count: usize,
    /// The nodes in rising order, eight to a pack.
    pub nodes: Vec<T::Pack>,
    /// Row `p` integrates values at the nodes from 0 to node `p`, and the last row to 1. Each row
    /// ends in a 1, which adds the initial value: `count + 1` rows of `count + 1`.
    pub integral: Vec<T::Real>,
    /// The same map at half the cost, in the tier and in its coarse arithmetic.
    pub(super) folded: FoldedIntegral<T>,
    pub(super) coarse: FoldedIntegral<T::Coarse>,
    /// Two rows of `count`, which give the two highest Legendre coefficients.
    pub tails: Vec<T::Real>,
    /// Likewise the two at half the degree.
    pub midway_tails: Vec<T::Real>,
}

/// `P_0(x), …, P_degree(x)`.
fn legendre(x: &Float, degree: usize) -> Vec<Float> {
    let mut values = vec![Float::with_val(x.prec(), 1), x.clone()];
    for n in 1..degree {
        values.push((values[n].clone() * x * (2 * n + 1) - values[n - 1].clone() * n) / (n + 1));
    }
    values
}

/// `P_n′(x)` from the values up to `P_n`.
fn slope(x: &Float, values: &[Float]) -> Float {
    let n = values.len() - 1;
    (values[n].clone() * x - &values[n - 1]) * n / (x.clone().square() - 1u8)
}

/// The `k`-th zero of `P_count` from the left.
fn zero(k: usize, count: usize, bits: u32) -> Float {
    let n = count as f64;
    let guess = -(std::f64::consts::PI * (k as f64 + 0.75) / (n + 0.5)).cos()
        * (1.0 - (n - 1.0) / (8.0 * n.powi(3)));
    let mut x = Float::with_val(bits, guess);
    loop {
        let values = legendre(&x, count);
        let correction = values[count].clone() / slope(&x, &values);
        x -= &correction;
        if correction.get_exp().is_none_or(|exponent| exponent < -(bits as i32) / 2 - 4) {
            return x;
        }
    }
}

/// A rule before it is rounded to a tier.
pub(super) struct GaussRule {
    pub nodes: Vec<Float>,
    /// Laid out as [`Gauss::integral`].
    pub integral: Vec<Float>,
    weights: Vec<Float>,
    /// The Legendre polynomials at each node.
    values: Vec<Vec<Float>>,
}

impl GaussRule {
    /// For an even number of nodes, and arithmetic of this many bits.
    pub fn new(count: usize, bits: u32) -> Self {
        let bits = bits + 24;
        let mut x: Vec<_> = (0..count / 2).map(|k| zero(k, count, bits)).collect();
        (0..count / 2).rev().for_each(|k| x.push(-x[k].clone()));
        let values: Vec<_> = x.iter().map(|x| legendre(x, count)).collect();
        let weight =
            |q: usize| (slope(&x[q], &values[q]).square() * (1u8 - x[q].clone().square())).recip();
        let weights: Vec<_> = (0..count).map(weight).collect();
        let nodes: Vec<_> = x.iter().map(|x| (x.clone() + 1u8) / 2u8).collect();

        // The interpolant of a unit value at node q is w_q Σ (2n+1) P_n(x_q) P_n(x), and
        // (2n+1) P_n integrates to P_(n+1) − P_(n−1).
        let mut integral = vec![Float::with_val(bits, 1); (count + 1) * (count + 1)];
        for p in 0..count / 2 {
            let rises: Vec<_> =
                (1..count).map(|n| values[p][n + 1].clone() - &values[p][n - 1]).collect();
            for q in 0..count / 2 {
                // The mirror image of node q has the same terms, but for the sign of the odd ones.
                let [odd, even] = [0, 1].map(|first| {
                    let terms = rises.iter().zip(&values[q][1..]).skip(first).step_by(2);
                    Float::with_val(bits, Float::dot(terms))
                });
                for (q, sum) in [(q, even.clone() + &odd), (count - 1 - q, even - odd)] {
                    let entry = (sum / 2u8 + &nodes[p]) * &weights[q];
                    integral[(count - 1 - p) * (count + 1) + count - 1 - q] =
                        weights[q].clone() - &entry;
                    integral[p * (count + 1) + q] = entry;
                }
            }
        }
        integral[count * (count + 1)..][..count].clone_from_slice(&weights);
        GaussRule { nodes, integral, weights, values }
    }

    /// The weight of the value at node `q` in the coefficient of the Legendre polynomial `P_n`.
    pub fn legendre_weight(&self, n: usize, q: usize) -> Float {
        self.values[q][n].clone() * &self.weights[q] * (2 * n + 1)
    }
}

impl<T: Tier> Gauss<T> {
    /// The rule with a multiple of eight nodes.
    pub fn new(tier: &T, count: usize) -> Self {
        let rule @ GaussRule { nodes, integral, .. } = &GaussRule::new(count, tier.bits());
        let rows = |n: usize| {
            let row = |n| (0..count).map(move |q| tier.rounded(&rule.legendre_weight(n, q)));
            [n, n - 1].into_iter().flat_map(row).collect()
        };
        let tables = folded_tables(count, integral);
        Gauss {
            count,
            nodes: nodes
                .chunks(LANES)
                .map(|t| tier.pack(|l| Complex::from(t[l].clone())))
                .collect(),
            integral: integral.iter().map(|x| tier.rounded(x)).collect(),
            folded: FoldedIntegral::new(tier, &tables),
            coarse: FoldedIntegral::new(&tier.coarse(), &tables),
            tails: rows(count - 1),
            midway_tails: rows(count / 2),
        }
    }
}

/// The rules of 8, 16, … nodes in one tier, each made when it is first used.
pub(crate) struct GaussRules<T: Tier>(Vec<Option<Gauss<T>>>);

impl<T: Tier> Default for GaussRules<T> {
    fn default() -> Self {
        GaussRules(Vec::new())
    }
}

impl<T: Tier> GaussRules<T> {
    pub(super) fn get(&mut self, tier: &T, packs: usize) -> &Gauss<T> {
        self.0.resize_with(self.0.len().max(packs), || None);
        self.0[packs - 1].get_or_insert_with(|| Gauss::new(tier, LANES * packs))
    }
}
