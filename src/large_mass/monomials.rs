//! Laurent polynomials in propagators and scalar products, with exact coefficients.

use crate::number::Gaussian;
use rug::Rational;
use std::collections::BTreeMap;

/// `Σ coefficient × Π symbolᵢ^powerᵢ`, by the powers.
#[derive(Clone, Debug, Default)]
pub(super) struct Monomials(pub BTreeMap<Vec<i32>, Gaussian>);

impl Monomials {
    pub fn term(powers: Vec<i32>, coefficient: Gaussian) -> Self {
        let mut sum = Monomials::default();
        sum.add(powers, &coefficient);
        sum
    }

    /// `constant + Σ weights[i] × symbol[first + i]`, among so many symbols.
    pub fn linear(symbols: usize, first: usize, weights: &[Rational], constant: Gaussian) -> Self {
        let mut sum = Monomials::term(vec![0; symbols], constant);
        for (i, weight) in weights.iter().enumerate() {
            let powers = (0..symbols).map(|k| i32::from(k == first + i)).collect();
            sum.add(powers, &Gaussian::real(weight));
        }
        sum
    }

    pub fn add(&mut self, powers: Vec<i32>, coefficient: &Gaussian) {
        let sum = &self.0.remove(&powers).unwrap_or_default() + coefficient;
        if !sum.is_zero() {
            self.0.insert(powers, sum);
        }
    }

    /// `self += a × b`.
    pub fn add_product(&mut self, a: &Monomials, b: &Monomials) {
        for (left, x) in &a.0 {
            for (right, y) in &b.0 {
                self.add(left.iter().zip(right).map(|(i, j)| i + j).collect(), &(x * y));
            }
        }
    }

    pub fn times(&self, other: &Monomials) -> Monomials {
        let mut product = Monomials::default();
        product.add_product(self, other);
        product
    }
}
