//! From arrays of expressions to exact equations.

use super::document::Document;
use super::rows::PlainRows;
use super::tensor::Tensor;
use super::text;
use crate::algebra::{ExactEvaluator, Expr, Names};
use crate::error::{Result, bail};
use crate::system::{Entry, Equations, EquationsBuilder};
use std::path::Path;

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
    let mut collector = Collector::new(variables, names);
    matrices.iter().try_for_each(|matrix| collector.add(matrix))?;
    collector.finish()
}

/// Evaluates matrices as they come, so that their expressions need not be kept.
pub(super) struct Collector<'a> {
    evaluator: ExactEvaluator<'a>,
    builder: EquationsBuilder,
    /// The file of the first matrix, which sets the size.
    first: Option<String>,
}

impl<'a> Collector<'a> {
    pub fn new(variables: &[String], names: &'a Names) -> Self {
        let builder = EquationsBuilder::new(variables.to_vec(), 0);
        Collector { evaluator: ExactEvaluator::new(names), builder, first: None }
    }

    pub fn add(&mut self, matrix: &Matrix) -> Result<()> {
        self.check_size(side(&matrix.elements, &matrix.origin)?, &matrix.origin)?;
        let mut terms = matrix.elements.terms.iter();
        terms
            .try_for_each(|(index, element)| {
                self.push(matrix.variable, index, element, matrix.eps_power)
            })
            .map_err(|cause| cause.within(&matrix.origin))
    }

    /// The whole matrix of a variable, from a file.
    pub fn read(&mut self, variable: usize, path: &Path) -> Result<()> {
        let (content, origin) = (text::read(path)?, path.display().to_string());
        let Some(rows) = PlainRows::new(&content).map_err(|cause| cause.within(&origin))? else {
            let elements = Document::parse(&content, origin.clone())?.take(None)?;
            return self.add(&Matrix { variable, eps_power: 0, elements, origin });
        };
        drop(content);
        let added = rows.for_each(|index, element| self.push(variable, &index, &element, 0));
        added.map_err(|cause| cause.within(&origin))?;
        self.check_size(rows.size, &origin)
    }

    fn check_size(&mut self, size: usize, origin: &str) -> Result<()> {
        match &self.first {
            Some(first) if size != self.builder.size => {
                bail!(
                    Input,
                    "{origin}: this matrix has {size} rows, but {first} has {}",
                    self.builder.size
                )
            }
            Some(_) => {}
            None => (self.first, self.builder.size) = (Some(origin.into()), size),
        }
        Ok(())
    }

    fn push(
        &mut self,
        variable: usize,
        index: &[usize],
        element: &Expr,
        eps_power: i32,
    ) -> Result<()> {
        let value = self.evaluator.value(element)?;
        for (roots, value) in self.evaluator.times_eps(value, eps_power)? {
            self.builder.push(variable, Entry { row: index[0], column: index[1], roots, value });
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Equations> {
        let Some(first) = self.first else { bail!(Input, "there is no matrix") };
        self.builder.finish_within(self.evaluator.field).map_err(|cause| cause.within(first))
    }
}
