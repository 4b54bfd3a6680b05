//! What a file of expressions holds: definitions, and arrays with or without a name.

use super::expression::parse_statements;
use super::rows::PlainRows;
use super::tensor::{self, Tensor};
use super::{equation_list, matrix_market, square_lists, text};
use crate::algebra::{Expr, Kind, Meaning, Names};
use crate::error::{Result, bail};
use crate::limits;
use crate::spelling;
use rustc_hash::FxHashMap;
use std::path::Path;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub(super) struct Document {
    /// The file's name, for messages.
    pub origin: String,
    /// `name = expression` and `name -> expression`.
    pub definitions: Vec<(Expr, Arc<Expr>)>,
    /// Everything else, under the name that it was assigned to.
    values: Vec<(Option<Arc<str>>, Expr)>,
    /// A list of matrices, once one of them has been asked for.
    matrices: Vec<Tensor>,
}

/// Mathematica's statements, or one array in square brackets.
fn statements(text: &str) -> Result<Vec<Expr>> {
    let text = text::without_comments(text)?;
    parse_statements(square_lists::with_braces(&text).as_deref().unwrap_or(&text))
}

impl Document {
    pub fn read(path: &Path) -> Result<Document> {
        Document::parse(&text::read(path)?, path.display().to_string())
    }

    /// From a string that a host gave.
    pub fn from_string(text: &str, origin: String) -> Result<Document> {
        Document::parse(&text::normalised(text), origin)
    }

    /// A MatrixMarket file, Mathematica's statements or, if there is neither a list nor a definition, rows of a matrix.
    pub fn parse(text: &str, origin: String) -> Result<Document> {
        let mut document = Document { origin, ..Document::default() };
        let parsed = PlainRows::new(text).and_then(|rows| match rows {
            None if matrix_market::is_matrix_market(text) => Ok(vec![matrix_market::parse(text)?]),
            Some(rows) => Ok(vec![rows.to_expr()?]),
            None => statements(text),
        });
        for statement in parsed.map_err(|cause| cause.within(&document.origin))? {
            document.add(None, statement);
        }
        Ok(document)
    }

    /// Statements only, as a list of values has them: one a line, or in braces.
    pub fn read_statements(path: &Path) -> Result<Document> {
        let mut document = Document { origin: path.display().to_string(), ..Document::default() };
        for statement in text::parse_file(path, statements)? {
            document.add(None, statement);
        }
        Ok(document)
    }

    pub fn of_definitions(definitions: Vec<(Expr, Arc<Expr>)>, origin: String) -> Document {
        Document { origin, definitions, ..Document::default() }
    }

    pub fn of_value(value: Expr, origin: String) -> Document {
        Document { origin, values: vec![(None, value)], ..Document::default() }
    }

    fn add(&mut self, name: Option<Arc<str>>, expr: Expr) {
        let defines = |expr: &Expr| match &expr.kind {
            Kind::Rule(pair) | Kind::Assignment(pair) => pair[0].name().is_some(),
            _ => false,
        };
        let is_definition = defines(&expr);
        match expr.kind {
            Kind::Rule(pair) | Kind::Assignment(pair) if is_definition => {
                let [left, right] = *pair;
                match defines(&right) || tensor::is_array(&right) {
                    true => self.add(left.name(), right),
                    false => self.definitions.push((left, right.into())),
                }
            }
            Kind::List(items) if !items.is_empty() && items.iter().all(defines) => {
                Vec::from(items).into_iter().for_each(|rule| self.add(None, rule));
            }
            _ => self.values.push((name, expr)),
        }
    }

    /// `names` with this file's definitions added.
    pub fn extend(&self, names: &mut Names) -> Result<()> {
        for (left, right) in &self.definitions {
            let name =
                left.name().ok_or_else(|| left.error("expected a name").within(&self.origin))?;
            let origin = self.origin.as_str();
            let same = matches!(names.get(&name), Some(Meaning::Defined(old)) if old == right);
            if !same && !names.define(&name, right.clone(), origin) {
                let cause = left.error(format_args!("{name} has a meaning already"));
                return Err(cause.within(&self.origin));
            }
        }
        Ok(())
    }

    /// Refuses a file that holds anything but definitions.
    pub fn check_only_definitions(&self) -> Result<()> {
        match self.values.iter().find(|(name, _)| name.is_none()) {
            Some((_, stray)) => {
                Err(stray.error("expected 'name -> value' or 'name = value'").within(&self.origin))
            }
            None => Ok(()),
        }
    }

    /// The matrix of the `v`-th of `count` variables: the array called `name`, the one called like
    /// the variable, the only one, or the `v`-th of a list.
    pub fn matrix_for(
        &mut self,
        name: Option<&str>,
        variable: &str,
        (v, count): (usize, usize),
    ) -> Result<Tensor> {
        if self.matrices.is_empty() {
            let own = self.values.iter().any(|value| value.0.as_deref() == Some(variable));
            let array = self.take(name.or(own.then_some(variable)))?;
            if array.shape.len() != 3 {
                return Ok(array);
            }
            self.matrices = array.slices();
        }
        if self.matrices.len() != count {
            bail!(
                Input,
                "{}: it has {} matrices, but there are {count} variables",
                self.origin,
                self.matrices.len()
            );
        }
        let terms = std::mem::take(&mut self.matrices[v].terms);
        Ok(Tensor { terms, ..self.matrices[v].clone() })
    }

    /// Whether anything is left to take.
    pub fn has_more(&self) -> bool {
        !self.values.is_empty() || !self.matrices.is_empty()
    }

    /// Takes out the array with this name, or else the only one.
    pub fn take(&mut self, name: Option<&str>) -> Result<Tensor> {
        self.take_expression(name).and_then(Tensor::new).map_err(|cause| cause.within(&self.origin))
    }

    /// Takes out a list of expressions. Several bare statements are one too.
    pub fn take_list(&mut self, name: Option<&str>) -> Result<Vec<Expr>> {
        let bare =
            |value: &(Option<Arc<str>>, Expr)| value.0.is_none() && !tensor::is_array(&value.1);
        if name.is_none() && !self.values.is_empty() && self.values.iter().all(bare) {
            return Ok(self.values.drain(..).map(|value| value.1).collect());
        }
        Ok(self.take_of_rank(name, 1, "a list of expressions")?.into_list())
    }

    /// Whether it holds equations, bare or in a list.
    pub fn has_equations(&self) -> bool {
        self.values.iter().any(|(_, value)| {
            equation_list::sides(value.list().and_then(<[_]>::first).unwrap_or(value)).is_some()
        })
    }

    /// What the rules give for each of these names.
    pub fn values_of(&self, names: &[String]) -> Result<Vec<Expr>> {
        let rules: FxHashMap<_, _> = self
            .definitions
            .iter()
            .filter_map(|(left, right)| Some((left.name()?, right)))
            .collect();
        let value = |name: &String| match rules.get(name.as_str()) {
            Some(&value) => Ok(Expr::clone(value)),
            None => bail!(
                Input,
                "{}: there is neither a list of values nor a rule for {name}",
                self.origin
            ),
        };
        names.iter().map(value).collect()
    }

    /// Takes out a list of lists of expressions, all of one length.
    pub fn take_rows(&mut self, name: Option<&str>) -> Result<Vec<Vec<Expr>>> {
        let table = self.take_of_rank(name, 2, "a list of values for each master")?;
        if table.shape[1] > limits::SAMPLES {
            bail!(
                Limit,
                "{}: a master's values pass the limit of {}",
                self.origin,
                limits::SAMPLES
            );
        }
        Ok(table.slices().into_iter().map(Tensor::into_list).collect())
    }

    fn take_of_rank(&mut self, name: Option<&str>, rank: usize, what: &str) -> Result<Tensor> {
        let array = self.take(name)?;
        if array.shape.len() != rank {
            let cause =
                array.place.error(format_args!("expected {what}, found {}", array.show_shape()));
            return Err(cause.within(&self.origin));
        }
        Ok(array)
    }

    fn take_expression(&mut self, name: Option<&str>) -> Result<Expr> {
        let known: Vec<Arc<str>> = self.values.iter().filter_map(|value| value.0.clone()).collect();
        let index = match (name, &self.values[..]) {
            (Some(name), values) => {
                match values.iter().rposition(|value| value.0.as_deref() == Some(name)) {
                    Some(index) => index,
                    None => bail!(Input, "{}", spelling::unknown("array", name, &known)),
                }
            }
            (None, []) => bail!(Input, "there is no list or matrix in it"),
            (None, [_]) => 0,
            (None, [_, (_, second), ..]) => {
                let hint = "name the one that is meant, as { file = \"...\", name = \"...\" }";
                return Err(second.error(format_args!("a second expression starts here; {hint}")));
            }
        };
        let (name, array) = self.values.remove(index);
        // In `a = {…}; b = eps*a` it is b that is meant.
        for (left, right) in &self.definitions {
            let mut refers = false;
            right.walk(&mut |part| {
                refers |= matches!(&part.kind, Kind::Symbol(s) if Some(s) == name.as_ref())
            });
            if refers {
                bail!(
                    Unsupported,
                    "{}: {left} is built from a named array; write it out",
                    left.place
                );
            }
        }
        Ok(array)
    }
}
