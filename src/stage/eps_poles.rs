//! The poles in ε that a circle of samples must keep clear of.
//!
//! At a numerical point a denominator in ε alone can have a root anywhere. The integrals have no pole
//! there. But near a pole of a diagonal block the linear system of a step converges far more slowly,
//! and all samples take as many terms as those of the last pack.

use crate::algebra::Poly;
use crate::number::C64;
use crate::path::find_roots;
use crate::system::{Entry, Equations, blocks, sources};
use rug::Float;
use std::collections::BTreeSet;

/// The roots of the denominators in ε alone that occur within the diagonal blocks.
pub(super) fn diagonal_poles(equations: &Equations) -> Vec<C64> {
    let (size, eps) = (equations.size, equations.variables.len());
    let sources = sources(size, equations.entries().map(|entry| (entry.row, entry.column)));
    let mut block_of = vec![0; size];
    for (number, block) in blocks(&sources, &(0..size).collect::<Vec<_>>()).iter().enumerate() {
        block.iter().for_each(|&master| block_of[master] = number);
    }
    let is_diagonal = |entry: &&Entry| block_of[entry.row] == block_of[entry.column];
    let denominators = equations.entries().filter(is_diagonal).flat_map(|e| &e.value.denominator);
    let factors: BTreeSet<_> = denominators.map(|&(factor, _)| factor).collect();
    let factors = factors.into_iter().map(|factor| &equations.factors[factor]);
    let in_eps = factors.filter(|factor| !(0..eps).any(|v| factor.depends_on(v)));
    in_eps.flat_map(|factor| roots(factor, eps)).collect()
}

/// Those of a polynomial in this one variable, whose coefficients may pass the range of doubles.
fn roots(poly: &Poly, variable: usize) -> Vec<C64> {
    let (mut coefficients, mut roots) = (vec![C64::ZERO; poly.degree(variable) + 1], Vec::new());
    for (powers, coefficient) in poly.terms() {
        let scaled = Float::with_val(53, coefficient) >> poly.height();
        coefficients[usize::from(powers[variable])] = scaled.to_f64().into();
    }
    find_roots(&mut coefficients, |root| roots.push(root));
    roots
}
