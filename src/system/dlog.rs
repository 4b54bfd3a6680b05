//! Canonical systems `dI = ε Σ_l M_l dlog W_l I`.

use super::{Entry, Equations, EquationsBuilder};
use crate::algebra::{Extension, Fraction, Poly, Radical};
use rug::Rational;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Letter {
    /// The logarithm's argument, as the file wrote it.
    pub name: String,
    /// `∂ log W/∂x_v` for each variable, free of ε.
    pub derivatives: Vec<Radical>,
    /// The non-zero `(row, column, value)` of `M`, by row and column.
    pub matrix: Vec<(usize, usize, Rational)>,
}

/// The fields mean what they do in [`Equations`].
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Dlog {
    pub variables: Vec<String>,
    pub size: usize,
    pub factors: Vec<Poly>,
    pub radicands: Vec<Poly>,
    pub letters: Vec<Letter>,
}

impl Dlog {
    /// From letters that refer to `field`. Those that do not contribute are dropped.
    pub fn new(
        variables: Vec<String>,
        size: usize,
        mut letters: Vec<Letter>,
        field: Extension,
    ) -> Dlog {
        letters
            .retain(|l| !l.matrix.is_empty() && l.derivatives.iter().any(|form| !form.is_empty()));
        let terms = letters.iter_mut().flat_map(|letter| letter.derivatives.iter_mut().flatten());
        let (masks, values): (Vec<_>, Vec<_>) = terms.map(|(roots, value)| (roots, value)).unzip();
        let radicands = super::equations::used_radicands(field.radicands, masks);
        let factors = field.basis.finish(values, &radicands);
        Dlog { variables, size, factors, radicands, letters }
    }

    /// The matrices `A_v = ε Σ_l M_l ∂ log W_l/∂x_v`, summed. Far larger than the letters' form.
    pub fn to_equations(&self) -> Equations {
        let n = self.variables.len();
        let mut builder = EquationsBuilder::new(self.variables.clone(), self.size);
        builder.radicands = self.radicands.clone();
        let eps = Poly::variable(n + 1, n);
        for v in 0..n {
            let mut forms = Vec::new();
            let mut elements = std::collections::BTreeMap::<_, Vec<_>>::new();
            for letter in &self.letters {
                for (roots, f) in &letter.derivatives[v] {
                    for (row, column, weight) in &letter.matrix {
                        elements
                            .entry((*row, *column, *roots))
                            .or_default()
                            .push((forms.len(), weight));
                    }
                    let divisors = f.denominator.iter().map(|&(k, p)| (&self.factors[k], p));
                    forms.push(builder.basis.fraction(
                        f.scale.clone(),
                        &f.numerator * &eps,
                        divisors,
                    ));
                }
            }
            // Many elements are multiples of one combination of letters.
            let mut sums = FxHashMap::<Vec<(usize, Rational)>, Fraction>::default();
            for ((row, column, roots), terms) in elements {
                let lead = terms[0].1;
                let shape = terms.iter().map(|&(k, w)| (k, Rational::from(w / lead))).collect();
                let sum = sums.entry(shape).or_insert_with_key(|shape| {
                    builder.basis.sum(shape.iter().map(|(k, w)| forms[*k].scaled(w)).collect())
                });
                builder.push(v, Entry { row, column, roots, value: sum.scaled(lead) });
            }
        }
        builder.finish()
    }
}
