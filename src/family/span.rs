//! Exact linear dependence among a few short rational vectors.

use rug::Rational;

/// `sum += factor × vector`.
pub(crate) fn add_multiple(sum: &mut [Rational], factor: &Rational, vector: &[Rational]) {
    if *factor != 0 {
        let terms = sum.iter_mut().zip(vector).filter(|(_, v)| !v.is_zero());
        terms.for_each(|(s, v)| *s += Rational::from(factor * v));
    }
}

/// The span of independent vectors, called its members.
#[derive(Default)]
pub(crate) struct Span {
    rows: Vec<EchelonRow>,
}

/// A combination of members that is 1 at `pivot` and 0 at the pivots before it.
struct EchelonRow {
    pivot: usize,
    vector: Vec<Rational>,
    weights: Vec<Rational>,
}

impl Span {
    pub fn rank(&self) -> usize {
        self.rows.len()
    }

    /// `(rest, weights)` with `vector = rest + Σ weights × members`.
    fn split(&self, vector: &[Rational]) -> (Vec<Rational>, Vec<Rational>) {
        let (mut rest, mut weights) = (vector.to_vec(), vec![Rational::new(); self.rank()]);
        for row in &self.rows {
            let factor = rest[row.pivot].clone();
            add_multiple(&mut weights, &factor, &row.weights);
            add_multiple(&mut rest, &-factor, &row.vector);
        }
        (rest, weights)
    }

    /// The weights of the members in `vector`, if it lies in the span.
    pub fn express(&self, vector: &[Rational]) -> Option<Vec<Rational>> {
        let (rest, weights) = self.split(vector);
        rest.iter().all(|x| *x == 0).then_some(weights)
    }

    /// Makes `vector` a member, or returns the weights of the members that it depends on.
    pub fn insert(&mut self, vector: &[Rational]) -> Result<(), Vec<Rational>> {
        let (rest, mut weights) = self.split(vector);
        let Some(pivot) = rest.iter().position(|x| *x != 0) else { return Err(weights) };
        let scale = rest[pivot].clone().recip();
        weights.push(Rational::from(-1));
        self.rows.push(EchelonRow {
            pivot,
            vector: rest.into_iter().map(|x| x * &scale).collect(),
            weights: weights.into_iter().map(|w| -w * &scale).collect(),
        });
        Ok(())
    }
}

/// The determinant of a square matrix.
pub(crate) fn determinant(mut rows: Vec<Vec<Rational>>) -> Rational {
    let mut product = Rational::from(1);
    for k in 0..rows.len() {
        let Some(place) = (k..rows.len()).find(|&r| rows[r][k] != 0) else { return 0.into() };
        rows.swap(k, place);
        let pivot = rows[k].clone();
        product *= if place == k { pivot[k].clone() } else { -pivot[k].clone() };
        for row in &mut rows[k + 1..] {
            let factor = -Rational::from(&row[k] / &pivot[k]);
            add_multiple(row, &factor, &pivot);
        }
    }
    product
}
