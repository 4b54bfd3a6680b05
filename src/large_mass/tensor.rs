//! The average over the directions of the hard momenta, which is the tensor reduction.
//!
//! The average of a product f of `K·S` is `Σ c_σ m_σ`, where the `m_σ` are the products of `K·K`
//! that have each K as often as f. The operators `Δ_τ = Π ∂/∂K_a · ∂/∂K_b`, one for each `m_τ`,
//! commute with the average. So `Δ_τ f = Σ_σ c_σ Δ_τ m_σ`, a small linear system in d alone.

use crate::boundary::gamma::recip;
use crate::number::{Size, Wide};
use rug::{Complex, Integer};
use std::collections::BTreeMap;

/// A product of scalar products, each as the numbers of its two momenta, in ascending order.
pub(super) type Products = Vec<[u8; 2]>;

/// `Δ f` as `Σ integer × dᵏ × products`, by the products and k.
pub(super) fn contract(f: &Products, operator: &Products) -> BTreeMap<(Products, u32), Integer> {
    let mut sum = BTreeMap::from([((f.clone(), 0), Integer::from(1))]);
    for &[a, b] in operator {
        let mut next = BTreeMap::<_, Integer>::new();
        for ((products, power), weight) in &sum {
            let ends = || (0..products.len()).flat_map(|k| [(k, 0), (k, 1)]);
            let of = |momentum: u8| ends().filter(move |&(k, end)| products[k][end] == momentum);
            for (x, y) in of(a).flat_map(|x| of(b).map(move |y| (x, y))).filter(|(x, y)| x != y) {
                let others = (0..products.len()).filter(|&k| k != x.0 && k != y.0);
                let mut rest: Products = others.map(|k| products[k]).collect();
                // Both derivatives on one product give the trace of the metric.
                if x.0 != y.0 {
                    let [u, v] = [x, y].map(|(k, end)| products[k][1 - end]);
                    rest.push([u.min(v), u.max(v)]);
                    rest.sort_unstable();
                }
                *next.entry((rest, power + u32::from(x.0 == y.0))).or_default() += weight;
            }
        }
        sum = next;
    }
    sum
}

/// The linear system for one choice of how often each hard momentum occurs.
pub(super) struct Projection {
    pub degrees: Vec<u8>,
    /// The `m_σ`.
    pub structures: Vec<Products>,
    /// `Δ_τ m_σ`, as its terms in d.
    gram: Vec<Vec<Vec<(u32, Integer)>>>,
}

/// Appends all completions of `chosen` that use each momentum as often as is left of it.
fn pairings(left: &mut [u8], chosen: &mut Products, all: &mut Vec<Products>) {
    let Some(a) = left.iter().position(|&count| count > 0) else { return all.push(chosen.clone()) };
    left[a] -= 1;
    for b in a..left.len() {
        let pair = [a as u8, b as u8];
        if left[b] > 0 && chosen.last().is_none_or(|last| *last <= pair) {
            left[b] -= 1;
            chosen.push(pair);
            pairings(left, chosen, all);
            chosen.pop();
            left[b] += 1;
        }
    }
    left[a] += 1;
}

impl Projection {
    pub fn new(degrees: Vec<u8>) -> Self {
        let mut structures = Vec::new();
        pairings(&mut degrees.clone(), &mut Vec::new(), &mut structures);
        let element = |tau, sigma| contract(sigma, tau).into_iter().map(|(key, c)| (key.1, c));
        let row = |tau| structures.iter().map(|sigma| element(tau, sigma).collect()).collect();
        Projection { degrees, gram: structures.iter().map(row).collect(), structures }
    }

    /// The weight of `Δ_τ f` in `c_σ`, as `[σ][τ]`, by Gauss–Jordan elimination.
    pub fn weights(&self, dimension: &Complex) -> Vec<Vec<Complex>> {
        let (size, bits) = (self.gram.len(), dimension.prec().0 + 32);
        let term = |(power, c): &(u32, Integer)| {
            (0..*power).fold(Complex::with_val(bits, c), |term, _| term * dimension)
        };
        let row = |(tau, row): (usize, &Vec<Vec<_>>)| {
            let own = row.iter().map(|e| e.iter().fold(Complex::new(bits), |sum, t| sum + term(t)));
            own.chain((0..size).map(|k| Complex::with_val(bits, u8::from(k == tau)))).collect()
        };
        let mut rows: Vec<Vec<Complex>> = self.gram.iter().enumerate().map(row).collect();
        for k in 0..size {
            let log = |r: &usize| Wide::of_complex(&rows[*r][k]).log2();
            let largest = (k..size).max_by(|a, b| log(a).total_cmp(&log(b))).unwrap_or(k);
            rows.swap(k, largest);
            let inverse = recip(&rows[k][k]);
            let pivot: Vec<_> = rows[k].iter().map(|x| x.clone() * &inverse).collect();
            for row in &mut rows {
                let factor = row[k].clone();
                row.iter_mut().zip(&pivot).for_each(|(x, y)| *x -= &factor * y);
            }
            rows[k] = pivot;
        }
        rows.into_iter().map(|mut row| row.split_off(size)).collect()
    }
}
