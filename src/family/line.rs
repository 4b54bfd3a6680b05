//! One line of a family: a quadratic form in the momenta, less a squared mass.

use super::span::add_multiple;
use crate::algebra::rational_root;
use crate::number::Gaussian;
use rug::Rational;
use serde::{Deserialize, Serialize};

/// One coefficient for each variable, then the constant.
pub(crate) type Affine = Vec<Rational>;

/// One coefficient for each loop momentum, then for each independent external momentum.
pub(crate) type Momentum = Vec<Rational>;

/// `Σ u·v − mass` over the products `[u, v]`. For an ordinary line that is `q² − m²`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Propagator {
    pub products: Vec<[Momentum; 2]>,
    pub mass: Affine,
}

/// What the products of a line add up to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum LineShape {
    /// `q²`.
    Square,
    /// `c q²`, where c is not the square of a rational.
    Multiple(Rational),
    /// `ℓ·v`, for a sum ℓ of loop momenta and an external v.
    Linear,
    Other,
}

/// The value of a form at a point.
pub(crate) fn affine(form: &[Rational], at: &[Gaussian]) -> Gaussian {
    let constant = Gaussian::real(&form[at.len()]);
    at.iter().zip(form).fold(constant, |sum, (x, c)| &sum + &x.scaled(c))
}

/// A linear form as it is typed: `k1-2*p1`. A coefficient beyond the names is a constant.
pub(crate) fn show_linear(coefficients: &[Rational], names: &[String]) -> String {
    let mut text = String::new();
    for (k, c) in coefficients.iter().enumerate().filter(|(_, c)| **c != 0) {
        if *c < 0 || !text.is_empty() {
            text.push(if *c < 0 { '-' } else { '+' });
        }
        text += &match names.get(k) {
            Some(name) if *c.as_abs() == 1 => name.clone(),
            Some(name) => format!("{}*{name}", *c.as_abs()),
            None => c.as_abs().to_string(),
        };
    }
    if text.is_empty() { "0".into() } else { text }
}

pub(super) fn scaled(vector: &[Rational], factor: &Rational) -> Vec<Rational> {
    vector.iter().map(|c| Rational::from(c * factor)).collect()
}

impl Propagator {
    pub fn square(momentum: Momentum, mass: Affine) -> Self {
        Propagator { products: vec![[momentum.clone(), momentum]], mass }
    }

    /// The q or ℓ of its [`LineShape`].
    pub fn momentum(&self) -> &Momentum {
        &self.products[0][0]
    }

    pub fn is_square(&self) -> bool {
        matches!(&self.products[..], [[u, v]] if u == v)
    }

    /// For a line of a family with so many loops.
    pub fn shape(&self, loops: usize) -> LineShape {
        let [[u, v]] = &self.products[..] else { return LineShape::Other };
        let ratio = u.iter().zip(v).find(|pair| *pair.0 != 0).map(|(a, b)| Rational::from(b / a));
        match ratio {
            _ if u == v => LineShape::Square,
            _ if v[..loops].iter().all(|c| *c == 0) => LineShape::Linear,
            Some(ratio) if scaled(u, &ratio) == *v => LineShape::Multiple(ratio),
            _ => LineShape::Other,
        }
    }

    /// The momentum of a square, and otherwise the sum of the products, as they are typed.
    pub fn show(&self, momenta: &[String]) -> String {
        if self.is_square() {
            return show_linear(self.momentum(), momenta);
        }
        let product = |pair: &[Momentum; 2]| {
            pair.each_ref().map(|p| format!("({})", show_linear(p, momenta))).join("*")
        };
        self.products.iter().map(product).collect::<Vec<_>>().join("+")
    }

    /// The symmetric matrix of the quadratic form, for so many momenta.
    pub fn matrix(&self, count: usize) -> Vec<Vec<Rational>> {
        let mut matrix = vec![vec![Rational::new(); count]; count];
        for (u, v) in self.products.iter().flat_map(|[u, v]| [(u, v), (v, u)]) {
            for (row, c) in matrix.iter_mut().zip(u) {
                add_multiple(row, &Rational::from(c / 2), v);
            }
        }
        matrix
    }

    /// The same line as a single product, if it has any shape but [`LineShape::Other`]. What
    /// completes the square goes into the mass.
    pub(super) fn factorised(self, loops: usize, gram: &[Vec<Affine>]) -> Self {
        if self.is_square() {
            return self;
        }
        let (count, matrix) = (loops + gram.len(), self.matrix(loops + gram.len()));
        let Some(lead) = (0..loops).find(|&a| matrix[a].iter().any(|c| *c != 0)) else {
            return self;
        };
        let row = &matrix[lead];
        let product = match (rational_root(&row[lead]), (loops..count).find(|&e| row[e] != 0)) {
            (Some(root), _) if root != 0 => [(); 2].map(|()| scaled(row, &root.clone().recip())),
            (None, _) => [scaled(row, &row[lead].clone().recip()), row.clone()],
            (_, Some(e)) => {
                let [mut along, mut direction] = [(); 2].map(|()| vec![Rational::new(); count]);
                (0..loops).for_each(|a| along[a] = Rational::from(&matrix[a][e] / &row[e]));
                add_multiple(&mut direction[loops..], &2.into(), &row[loops..]);
                [along, direction]
            }
            _ => return self,
        };
        let mut line = Propagator { products: vec![product], mass: self.mass.clone() };
        let own = line.matrix(count);
        if own[..loops] != matrix[..loops] {
            return self;
        }
        for (e, f) in (loops..count).flat_map(|e| (loops..count).map(move |f| (e, f))) {
            let surplus = Rational::from(&own[e][f] - &matrix[e][f]);
            add_multiple(&mut line.mass, &surplus, &gram[e - loops][f - loops]);
        }
        line
    }
}
