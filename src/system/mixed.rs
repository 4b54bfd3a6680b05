//! Factors of the denominators that depend on both ε and the kinematics, at the nodes of a step.

use super::Program;
use super::profile::{Profile, Stations};
use crate::number::{Factor, LANES, Size, Tier};
use std::iter::once;

pub(super) struct Mixed<T: Tier> {
    /// `[pack][power]` of ε.
    powers: Vec<Vec<T::Pack>>,
    nodes: usize,
    /// Each `[pack][node]`: the mixed divisors, their inverses, and the inverse of each product.
    values: Vec<Vec<T::Pack>>,
    inverses: Vec<Vec<T::Pack>>,
    products: Vec<Vec<T::Pack>>,
    /// The inverse of each product at the first ε and the two outer nodes, and at the last ε.
    pub near_sizes: Vec<[T::Size; 2]>,
    pub far_sizes: Vec<Profile<T::Size>>,
    /// The inverse of each divisor at the last ε.
    pub far_inverses: Vec<Profile<T::Size>>,
}

impl<T: Tier> Mixed<T> {
    pub fn new(tier: &T, program: &Program, eps: &[T::Pack]) -> Self {
        let count = program.divisors.iter().map(|divisor| divisor.parts.len()).max().unwrap_or(0);
        let powers = |eps| {
            std::iter::successors(Some(tier.one()), |power| Some(tier.mul(power, eps)))
                .take(count)
                .collect()
        };
        Mixed {
            powers: eps.iter().map(powers).collect(),
            nodes: 0,
            values: vec![Vec::new(); program.divisors.len()],
            inverses: vec![Vec::new(); program.divisors.len()],
            products: vec![Vec::new(); program.mixed.len()],
            near_sizes: vec![[T::Size::ZERO; 2]; program.mixed.len()],
            far_sizes: vec![Profile::ZERO; program.mixed.len()],
            far_inverses: vec![Profile::ZERO; program.divisors.len()],
        }
    }

    /// Evaluates everything, from the program's polynomials at each chunk of nodes.
    pub fn place<'a>(
        &mut self,
        tier: &T,
        program: &Program,
        (chunks, stations): (usize, Stations),
        polynomials: impl Fn(usize) -> &'a [T::Pack],
    ) {
        self.nodes = LANES * chunks;
        let (nodes, length) = (self.nodes, self.nodes * self.powers.len());
        let far = |packs: &[T::Pack]| {
            stations.profile(|node| tier.size(&packs[length - nodes + node], LANES - 1))
        };
        for (d, divisor) in
            program.divisors.iter().enumerate().filter(|(_, divisor)| divisor.is_mixed())
        {
            self.values[d].resize(length, tier.zero());
            for (values, powers) in self.values[d].chunks_exact_mut(nodes).zip(&self.powers) {
                tier.sums::<false, _>(values, |node| {
                    let parts = polynomials(node / LANES);
                    divisor
                        .parts
                        .iter()
                        .map(move |&p| Factor::Lane(&parts[p], node % LANES))
                        .zip(powers)
                });
            }
            self.inverses[d].clear();
            self.inverses[d].extend(self.values[d].iter().map(|value| tier.recip(value)));
            self.far_inverses[d] = far(&self.inverses[d]);
        }
        for (m, (product, powers)) in self.products.iter_mut().zip(&program.mixed).enumerate() {
            let mut factors = powers
                .iter()
                .flat_map(|&(d, power)| std::iter::repeat_n(&self.inverses[d], power as usize));
            product.clone_from(factors.next().expect("a mixed factor"));
            for factor in factors {
                product
                    .chunks_exact_mut(LANES)
                    .zip(factor.chunks_exact(LANES))
                    .for_each(|(a, b)| multiply(tier, a, b));
            }
            self.near_sizes[m] = [0, nodes - 1].map(|node| tier.size(&product[node], 0));
            self.far_sizes[m] = far(product);
        }
    }

    /// A divisor at each node.
    pub fn values(&self, divisor: usize, pack: usize) -> &[T::Pack] {
        &self.values[divisor][pack * self.nodes..][..self.nodes]
    }

    /// Divides the values at a chunk of nodes by a product.
    pub fn divide(
        &self,
        tier: &T,
        product: usize,
        pack: usize,
        chunk: usize,
        values: &mut [T::Pack],
    ) {
        multiply(tier, values, &self.products[product][pack * self.nodes + LANES * chunk..]);
    }
}

/// `a[l] *= b[l]` at eight nodes.
#[inline(never)]
fn multiply<T: Tier>(tier: &T, a: &mut [T::Pack], b: &[T::Pack]) {
    let old: [T::Pack; LANES] = std::array::from_fn(|l| a[l].clone());
    tier.sums::<false, _>(a, |l| once((Factor::Pack(&old[l]), &b[l])));
}
