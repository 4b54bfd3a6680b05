//! Dense polynomials in one variable over a prime field, and interpolation.

use super::{Field, UnitCost};

/// Ascending coefficients, without leading zeros.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Univariate(pub Vec<u64>);

impl Univariate {
    pub fn new(mut coefficients: Vec<u64>) -> Self {
        while coefficients.pop_if(|c| *c == 0).is_some() {}
        Univariate(coefficients)
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    /// The degree, taken as 0 for the zero polynomial.
    pub fn degree(&self) -> usize {
        self.0.len().saturating_sub(1)
    }

    pub fn monic(mut self, field: Field) -> Self {
        if let Some(scale) = self.0.last().and_then(|&lead| field.recip(lead)) {
            self.0.iter_mut().for_each(|c| *c = field.mul(*c, scale));
        }
        self
    }

    /// `self −= a·b`.
    fn subtract_product(&mut self, field: Field, a: &Self, b: &Self) {
        let mut sum = std::mem::take(&mut self.0);
        sum.resize(sum.len().max(a.0.len() + b.0.len()), 0);
        for (k, &c) in a.0.iter().enumerate() {
            field.add_multiple(&mut sum[k..], field.neg(c), &b.0);
        }
        *self = Univariate::new(sum);
    }

    /// Quotient and remainder. Division by zero leaves everything as the remainder.
    pub fn div_rem(self, field: Field, divisor: &Self) -> (Self, Self) {
        let lead = divisor.0.last().filter(|_| divisor.0.len() <= self.0.len());
        let Some(scale) = lead.and_then(|&lead| field.recip(lead)) else {
            return (Univariate::default(), self);
        };
        let (mut rest, degree) = (self.0, divisor.degree());
        for k in (degree..rest.len()).rev() {
            let quotient = field.mul(rest[k], scale);
            field.add_multiple(&mut rest[k - degree..k], field.neg(quotient), &divisor.0);
            rest[k] = quotient;
        }
        (Univariate(rest.split_off(degree)), Univariate::new(rest))
    }

    /// Divides by a non-constant polynomial as often as it goes, and says how often.
    pub fn remove(&mut self, field: Field, divisor: &Self) -> u32 {
        let mut count = 0;
        while self.degree() >= divisor.degree() {
            let (quotient, rest) = self.clone().div_rem(field, divisor);
            if !rest.is_zero() {
                break;
            }
            (*self, count) = (quotient, count + 1);
        }
        count
    }

    /// The monic greatest common divisor.
    pub fn gcd(&self, field: Field, other: &Self) -> Self {
        let (mut a, mut b) = (self.clone(), other.clone());
        while !b.is_zero() {
            let rest = a.div_rem(field, &b).1;
            (a, b) = (b, rest);
        }
        a.monic(field)
    }

    /// The monic product of the distinct irreducible factors.
    pub fn radical(&self, field: Field) -> Self {
        let slope = self.0.iter().zip(0..).skip(1).map(|(&c, k)| field.mul(c, k)).collect();
        self.clone().div_rem(field, &self.gcd(field, &Univariate(slope))).0.monic(field)
    }
}

/// Random abscissae with the triangular maps from values to Newton's form and on to powers.
/// Both maps hold for any first few of the nodes.
pub(crate) struct Nodes {
    pub field: Field,
    pub at: Vec<u64>,
    /// `weights[k][j] = 1/Π_{i ≤ k, i ≠ j} (x_j − x_i)`, the weights of the k-th divided
    /// difference.
    weights: Vec<Vec<u64>>,
    /// `powers[j][k − j]` is the coefficient of `x^j` in `Π_{i < k} (x − x_i)`.
    powers: Vec<Vec<u64>>,
}

impl Nodes {
    pub fn new(field: Field, count: usize, rng: &mut fastrand::Rng) -> Self {
        let mut nodes = Nodes { field, at: Vec::new(), weights: Vec::new(), powers: vec![vec![1]] };
        nodes.extend_to(count, rng);
        nodes
    }

    pub fn extend_to(&mut self, count: usize, rng: &mut fastrand::Rng) {
        let field = self.field;
        while self.at.len() < count {
            let x = field.random(rng);
            let mut row: Vec<_> = self.at.iter().map(|&old| field.sub(old, x)).collect();
            row.push(row.iter().fold(1, |product, &gap| field.mul(product, field.neg(gap))));
            if field.recip_all(&mut row).is_none() {
                continue;
            }
            let before = self.weights.last().into_iter().flatten();
            row.iter_mut().zip(before).for_each(|(w, &old)| *w = field.mul(*w, old));
            let mut lower = 0;
            for column in &mut self.powers {
                let own = column[column.len() - 1];
                column.push(field.sub(lower, field.mul(own, x)));
                lower = own;
            }
            self.powers.push(vec![1]);
            self.weights.push(row);
            self.at.push(x);
        }
    }

    fn dot(&self, a: &[u64], b: &[u64]) -> u64 {
        self.field.dot(a.iter().copied().zip(b.iter().copied()))
    }

    /// Turns values at the first nodes into divided differences.
    pub fn to_newton(&self, values: &mut [u64]) {
        for k in (1..values.len()).rev() {
            values[k] = self.dot(&self.weights[k], values);
        }
    }

    /// Turns divided differences into the coefficients of powers.
    pub fn to_powers(&self, differences: &mut [u64]) {
        for j in 0..differences.len() {
            differences[j] = self.dot(&self.powers[j], &differences[j..]);
        }
    }

    /// The polynomial with these values at the first nodes.
    pub fn polynomial(&self, values: &[u64]) -> Univariate {
        let mut coefficients = values.to_vec();
        self.to_newton(&mut coefficients);
        self.to_powers(&mut coefficients);
        Univariate::new(coefficients)
    }

    /// The time of [`Nodes::fraction`] for this many values: interpolation and Euclid's algorithm
    /// are quadratic, and each of its steps has an inversion that is worth many products.
    pub fn fraction_seconds(count: usize) -> f64 {
        UnitCost::ScalarProduct.seconds(2 * count * (count + 32))
    }

    /// The numerator and denominator with these values at the first nodes, if at least one value
    /// is left over to confirm them. That shows as a drop in degree in Euclid's algorithm.
    pub fn fraction(&self, values: &[u64]) -> Option<(Univariate, Univariate)> {
        let (field, count) = (self.field, values.len());
        let mut above = Univariate((0..=count).map(|j| self.powers[j][count - j]).collect());
        let mut numerator = self.polynomial(values);
        let (mut before, mut denominator) = (Univariate::default(), Univariate(vec![1]));
        while numerator.0.len() + 1 == above.0.len() {
            if numerator.is_zero() {
                return None;
            }
            let (quotient, rest) = above.div_rem(field, &numerator);
            before.subtract_product(field, &quotient, &denominator);
            (above, numerator, before, denominator) = (numerator, rest, denominator, before);
        }
        Some((numerator, denominator))
    }
}
