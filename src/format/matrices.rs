//! From arrays of expressions to exact equations.

use super::tensor::Tensor;
use crate::algebra::{Evaluator, Names};
use crate::error::{Result, bail};
use crate::system::{Entry, Equations, EquationsBuilder};

/// A square matrix of expressions, a term of `A_variable`.
#[derive(Clone, Debug)]
pub(super) struct Matrix {
    pub variable: usize,
    /// The power of ε that multiplies it.
    pub eps_power: i32,
    pub elements: Tensor,
    /// Its file, for messages.
    pub origin: String,
}

/// The size of a square matrix.
pub(super) fn side(elements: &Tensor, origin: &str) -> Result<usize> {
    match elements.shape[..] {
        [rows, columns] if rows == columns => Ok(rows),
        _ => {
            let cause = format!("expected a square matrix, found {}", elements.show_shape());
            Err(elements.place.error(cause).within(origin))
        }
    }
}

/// The equations with these terms. A variable without a term has a zero matrix.
pub(super) fn equations(
    matrices: &[Matrix],
    variables: &[String],
    names: &Names,
) -> Result<Equations> {
    let Some(first) = matrices.first() else { bail!(Input, "there is no matrix") };
    let size = side(&first.elements, &first.origin)?;
    let mut builder = EquationsBuilder::new(variables.to_vec(), size);
    let mut evaluator = Evaluator::new(names);
    for matrix in matrices {
        let (origin, own) = (&matrix.origin, side(&matrix.elements, &matrix.origin)?);
        if own != size {
            bail!(Input, "{origin}: this matrix has {own} rows, but {} has {size}", first.origin);
        }
        for (index, element) in &matrix.elements.terms {
            let value = evaluator
                .value(element)
                .and_then(|value| evaluator.times_eps(value, matrix.eps_power));
            for (roots, value) in value.map_err(|cause| cause.within(origin))? {
                builder
                    .push(matrix.variable, Entry { row: index[0], column: index[1], roots, value });
            }
        }
    }
    builder.finish_within(evaluator.field).map_err(|cause| cause.within(&first.origin))
}
