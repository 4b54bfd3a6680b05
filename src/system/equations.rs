//! The exact differential equations `∂I/∂x_v = A_v I`.

use crate::algebra::{Basis, Budget, Extension, Fraction, Poly};
use crate::error::Result;
use serde::{Deserialize, Serialize};

/// The term `value × Π_{bit b of roots} √radicands[b]` of a matrix element.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub row: usize,
    pub column: usize,
    pub roots: u64,
    pub value: Fraction,
}

/// The polynomials' variables are the kinematic ones and then ε.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Equations {
    pub variables: Vec<String>,
    /// The number of masters.
    pub size: usize,
    /// Primitive, square-free and pairwise coprime. Each is in ε only, free of ε, or has no
    /// factor of either kind.
    pub factors: Vec<Poly>,
    /// Free of ε, and each a constant times a product of factors. The root of −1 is `i`.
    pub radicands: Vec<Poly>,
    /// For each variable the non-zero terms, by row, column and roots.
    pub matrices: Vec<Vec<Entry>>,
}

impl Equations {
    /// The index of ε among the polynomials' variables.
    pub fn eps(&self) -> usize {
        self.variables.len()
    }

    /// The terms of all matrices.
    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.matrices.iter().flatten()
    }
}

/// Collects terms with any denominators, and brings them to one coprime basis.
pub(crate) struct EquationsBuilder {
    /// The basis that the values given to [`EquationsBuilder::push`] refer to.
    pub basis: Basis,
    /// What the bits of `roots` refer to. Those that no term uses are dropped.
    pub radicands: Vec<Poly>,
    variables: Vec<String>,
    pub size: usize,
    matrices: Vec<Vec<Entry>>,
}

impl EquationsBuilder {
    pub fn new(variables: Vec<String>, size: usize) -> Self {
        let (basis, matrices) = (Basis::new(variables.len() + 1), vec![vec![]; variables.len()]);
        EquationsBuilder { basis, radicands: Vec::new(), variables, size, matrices }
    }

    /// Adds `scale × numerator / Π denominator^power` to `A_variable[row, column]`.
    /// No denominator may be zero.
    #[cfg(test)]
    pub fn add<'a>(
        &mut self,
        variable: usize,
        (row, column): (usize, usize),
        scale: rug::Rational,
        numerator: Poly,
        denominators: impl IntoIterator<Item = (&'a Poly, u32)>,
    ) {
        let value = self.basis.fraction(scale, numerator, denominators);
        self.push(variable, Entry { row, column, roots: 0, value });
    }

    /// Adds a term, in lowest terms over `self.basis`, to `A_variable`.
    pub fn push(&mut self, variable: usize, entry: Entry) {
        self.matrices[variable].push(entry);
    }

    pub fn finish(mut self) -> Equations {
        let basis = std::mem::replace(&mut self.basis, Basis::new(0));
        let field =
            Extension { basis, radicands: self.radicands.clone(), budget: Budget::unlimited() };
        self.finish_within(field).expect("no limit to pass")
    }

    /// For terms that refer to `field` instead of this builder's own basis and radicands.
    pub fn finish_within(self, field: Extension) -> Result<Equations> {
        let EquationsBuilder { variables, size, matrices, .. } = self;
        let Extension { mut basis, radicands, mut budget } = field;
        let matrices = matrices.into_iter().map(|terms| collect(terms, &mut basis, &mut budget));
        let mut matrices = matrices.collect::<Result<Vec<_>>>()?;
        let roots = matrices.iter_mut().flatten().map(|entry| &mut entry.roots);
        let radicands = used_radicands(radicands, roots.collect());
        let values = matrices.iter_mut().flatten().map(|entry| &mut entry.value);
        let factors = basis.finish(values, &radicands);
        Ok(Equations { variables, size, factors, radicands, matrices })
    }
}

/// Sorts the terms and adds up those that share a place and roots.
fn collect(mut entries: Vec<Entry>, basis: &mut Basis, budget: &mut Budget) -> Result<Vec<Entry>> {
    let key = |entry: &Entry| (entry.row, entry.column, entry.roots);
    entries.sort_by_key(key);
    let (mut entries, mut sums) = (entries.into_iter().peekable(), Vec::new());
    while let Some(mut entry) = entries.next() {
        let place = key(&entry);
        let same = std::iter::from_fn(|| entries.next_if(|next| key(next) == place));
        let mut terms: Vec<_> = same.map(|next| next.value).collect();
        if !terms.is_empty() {
            terms.push(entry.value);
            entry.value = basis.sum_within(terms, budget)?;
        }
        if !entry.value.is_zero() {
            sums.push(entry);
        }
    }
    Ok(sums)
}

/// Drops the radicands that no mask names, and renumbers the masks' bits.
pub(super) fn used_radicands(radicands: Vec<Poly>, masks: Vec<&mut u64>) -> Vec<Poly> {
    let used = masks.iter().fold(0, |all, mask| all | **mask);
    let bits: Vec<usize> = (0..radicands.len()).filter(|b| used >> b & 1 == 1).collect();
    for mask in masks {
        *mask = bits.iter().enumerate().map(|(new, old)| (*mask >> old & 1) << new).sum();
    }
    bits.iter().map(|&b| radicands[b].clone()).collect()
}
