//! A diagonal block in Fuchsian form, with a triangular residue.

use super::exponent::Exponent;
use super::modular;
use super::shadowed::{Arithmetic, Shadowed};
use super::terms::ShadowedSeries;
use crate::error::{Result, bail, error};
use crate::number::Tier;

/// An elementary change of basis.
pub(super) enum BasisChange<T: Tier> {
    /// `J_to += factor × J_from`.
    Add { to: usize, from: usize, factor: Shadowed<T> },
    /// `J_i /= u`.
    Shear(usize),
}

/// `denominator × u dJ/du = matrix × J`, where the steps lead from the masters to `J`.
pub(super) struct Fuchsian<T: Tier> {
    pub matrix: Vec<Vec<ShadowedSeries<T>>>,
    /// Starts with 1.
    pub denominator: ShadowedSeries<T>,
    pub steps: Vec<BasisChange<T>>,
    /// The components and their exponents, in an order that makes the residue lower triangular.
    pub exponents: Vec<(usize, Exponent)>,
}

impl<T: Tier> Fuchsian<T> {
    pub fn new(
        arithmetic: &Arithmetic<T>,
        matrix: Vec<Vec<ShadowedSeries<T>>>,
        denominator: ShadowedSeries<T>,
    ) -> Result<Self> {
        let mut form = Fuchsian { matrix, denominator, steps: Vec::new(), exponents: Vec::new() };
        form.saturate(arithmetic)?;
        form.triangulate(arithmetic)?;
        Ok(form)
    }

    /// Replaces the component with the largest weight by a multiple of `Σ weight × J`.
    fn combine(&mut self, arithmetic: &Arithmetic<T>, weights: &[(usize, Shadowed<T>)]) -> usize {
        let largest = arithmetic.pivot(weights.iter().map(|w| &w.1).enumerate());
        let (to, weight) = &weights[largest.unwrap_or(0)];
        let (to, inverse) = (*to, arithmetic.recip(weight));
        for (from, weight) in weights.iter().filter(|(j, weight)| *j != to && !weight.is_zero()) {
            let factor = arithmetic.mul(weight, &inverse);
            let source = std::mem::take(&mut self.matrix[*from]);
            for (sum, term) in self.matrix[to].iter_mut().zip(&source) {
                arithmetic.add_multiple(sum, &factor, term);
            }
            self.matrix[*from] = source;
            let negated = arithmetic.neg(&factor);
            for row in &mut self.matrix {
                let term = std::mem::replace(&mut row[to], ShadowedSeries::zero());
                arithmetic.add_multiple(&mut row[*from], &negated, &term);
                row[to] = term;
            }
            self.steps.push(BasisChange::Add { to, from: *from, factor });
        }
        to
    }

    fn shear(&mut self, arithmetic: &Arithmetic<T>, i: usize) {
        self.matrix[i].iter_mut().for_each(|element| element.start -= 1);
        self.matrix.iter_mut().for_each(|row| row[i].start += 1);
        arithmetic.add_multiple(&mut self.matrix[i][i], &arithmetic.integer(-1), &self.denominator);
        self.steps.push(BasisChange::Shear(i));
    }

    /// The lowest negative power in the matrix, and its row.
    fn deepest_pole(&self) -> Option<(i32, usize)> {
        let lowest =
            |row: &Vec<ShadowedSeries<T>>| row.iter().filter_map(ShadowedSeries::valuation).min();
        let rows = self.matrix.iter().enumerate().filter_map(|(i, row)| Some((lowest(row)?, i)));
        rows.min().filter(|pole| pole.0 < 0)
    }

    /// Removes the poles, after Gérard and Levelt. If a row starts with `v·J/uᵖ`, then `v·J/u` lies
    /// in the lattice that the components and all their derivatives span. Each step adds one such
    /// element, and at a regular singular point that lattice is only finitely larger.
    fn saturate(&mut self, arithmetic: &Arithmetic<T>) -> Result<()> {
        let size = self.matrix.len();
        let rank = self.deepest_pole().map_or(0, |pole| pole.0.unsigned_abs() as usize);
        for _ in 0..rank * size * (size - 1) {
            let Some((power, row)) = self.deepest_pole() else { break };
            let leading = self.matrix[row].iter().map(|x| arithmetic.coefficient(x, power));
            let weights: Vec<_> = leading.enumerate().collect();
            let component = self.combine(arithmetic, &weights);
            self.shear(arithmetic, component);
        }
        if self.deepest_pole().is_some() {
            bail!(Singular, "the singular point is irregular: the solutions have no power series");
        }
        Ok(())
    }

    /// Splits off one left eigenvector of the residue after another.
    fn triangulate(&mut self, arithmetic: &Arithmetic<T>) -> Result<()> {
        let mut open: Vec<_> = (0..self.matrix.len()).collect();
        let mut eigenvalues = Vec::new();
        while !open.is_empty() {
            let residue = |i: usize, j: usize| arithmetic.coefficient(&self.matrix[i][j], 0);
            let is_apart = |&i: &usize| open.iter().all(|&j| j == i || residue(i, j).is_zero());
            let component = match open.iter().copied().find(is_apart) {
                Some(component) => component,
                None => {
                    let transposed = |&j: &usize| open.iter().map(|&i| residue(i, j)).collect();
                    let transposed = open.iter().map(transposed).collect();
                    let vector = eigenvector(arithmetic, transposed, &mut eigenvalues)?;
                    self.combine(arithmetic, &open.iter().copied().zip(vector).collect::<Vec<_>>())
                }
            };
            let diagonal = arithmetic.coefficient(&self.matrix[component][component], 0);
            let exponent = Exponent::recognise(arithmetic.field, diagonal.shadow);
            self.exponents.push((component, exponent.ok_or_else(unknown_exponent)?));
            open.retain(|&i| i != component);
        }
        Ok(())
    }
}

fn unknown_exponent() -> crate::Error {
    error!(Unsupported, "an exponent at the singular point is not a + b·ε with small rationals")
}

/// Any eigenvector. `eigenvalues` keeps the candidates from one submatrix to the next.
fn eigenvector<T: Tier>(
    arithmetic: &Arithmetic<T>,
    matrix: Vec<Vec<Shadowed<T>>>,
    eigenvalues: &mut Vec<Exponent>,
) -> Result<Vec<Shadowed<T>>> {
    if eigenvalues.is_empty() {
        let shadows: Vec<_> = matrix.iter().map(|r| r.iter().map(|x| x.shadow).collect()).collect();
        let shadows = modular::eigenvalues(arithmetic.field, &shadows).into_iter();
        eigenvalues.extend(shadows.filter_map(|x| Exponent::recognise(arithmetic.field, x)));
        eigenvalues.sort();
    }
    while let Some(eigenvalue) = eigenvalues.last() {
        let (mut shifted, eigenvalue) = (matrix.clone(), arithmetic.exponent(eigenvalue));
        for (i, row) in shifted.iter_mut().enumerate() {
            row[i] = arithmetic.sub(&row[i], &eigenvalue);
        }
        match arithmetic.null_vector(shifted) {
            Some(vector) => return Ok(vector),
            None => eigenvalues.pop(),
        };
    }
    Err(unknown_exponent())
}
