//! A system from strings, for hosts that have no files.

use super::description::{Description, check_variables};
use super::document::Document;
use super::expression::{parse, parse_name};
use super::keys::Item;
use super::matrices::{self, Matrix};
use super::tensor::Tensor;
use super::{coordinates, prescription, text, topology};
use crate::algebra::{Expr, Place};
use crate::context::Context;
use crate::environment::by_default;
use crate::error::{Result, bail};
use crate::family::Family;
use crate::limits;
use crate::solver::System;
use crate::system::Prescription;
use rug::Rational;
use std::collections::BTreeMap;

/// Collects the parts of a system. They may come in any order, once the variables are known. A
/// call that fails changes nothing.
///
/// ```
/// let mut builder = line::SystemBuilder::new(&["s"])?;
/// builder.matrix("s", "{{-eps/s}}")?;
/// builder.prescription("s")?;
/// let system = builder.build(&line::Context::default())?;
/// assert_eq!(system.masters()?, ["I1"]);
/// # Ok::<(), line::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct SystemBuilder {
    variables: Vec<String>,
    regulator: Option<String>,
    dimension: Option<Rational>,
    loops: Option<usize>,
    masters: Vec<Item>,
    size: Option<usize>,
    matrices: BTreeMap<usize, Tensor>,
    entries: BTreeMap<[usize; 3], Expr>,
    dlog: Option<Tensor>,
    definitions: Vec<Document>,
    prescriptions: Vec<Prescription>,
    family: Option<Family>,
}

impl SystemBuilder {
    /// Starts a system in these kinematic variables. With none, they are the topology's.
    pub fn new(variables: &[impl AsRef<str>]) -> Result<Self> {
        let variables =
            variables.iter().map(|name| parse_name(name.as_ref())).collect::<Result<Vec<_>>>()?;
        if !variables.is_empty() {
            check_variables(&variables)?;
        }
        Ok(SystemBuilder { variables, ..SystemBuilder::default() })
    }

    /// Names ε; `d` is the dimension. Without this call both `d` and `eps` are understood.
    pub fn regulator(&mut self, name: &str) -> Result<()> {
        self.regulator = Some(parse_name(name)?);
        Ok(())
    }

    /// States the d₀ in d = d₀ − 2ε, such as `3` or `7/3`. Without this call it is 4, or the topology's.
    pub fn dimension(&mut self, value: &str) -> Result<()> {
        let value = coordinates::typed(value).and_then(|item| topology::dimension(&item));
        self.dimension = Some(value.map_err(|cause| cause.within("the dimension"))?);
        Ok(())
    }

    /// States the loops, so that results start at ε^(−2 × loops).
    pub fn loops(&mut self, loops: u32) -> Result<()> {
        if loops > limits::LOOPS {
            bail!(Limit, "the loops pass the limit of {}", limits::LOOPS);
        }
        self.loops = Some(loops as usize);
        Ok(())
    }

    /// Names the masters. With a topology they are its integrals, such as `MI[1,1,0]`.
    pub fn masters(&mut self, names: &[impl AsRef<str>]) -> Result<()> {
        let item =
            |(line, name): (u32, &_)| Item::new(&text::normalised(name), Place { line, column: 1 });
        self.masters = (1..).zip(names.iter().map(AsRef::as_ref)).map(item).collect();
        Ok(())
    }

    /// States the number of masters, which single entries do not show.
    pub fn size(&mut self, masters: usize) -> Result<()> {
        if !(1..=limits::MASTERS).contains(&masters) {
            bail!(Argument, "a system has from 1 to {} masters", limits::MASTERS);
        }
        self.size = Some(masters);
        Ok(())
    }

    /// Sets `A` in `∂I/∂variable = A I`: a Mathematica array, or rows with tabs between entries.
    pub fn matrix(&mut self, variable: &str, text: &str) -> Result<()> {
        let v = self.variable(variable)?;
        let elements = self.square(text, self.origin(v))?;
        self.matrices.insert(v, elements);
        Ok(())
    }

    /// Sets one element of that matrix, counting from 0. Elements that are never set are zero.
    pub fn entry(&mut self, variable: &str, row: usize, column: usize, text: &str) -> Result<()> {
        let v = self.variable(variable)?;
        if row.max(column) >= self.size.unwrap_or(limits::MASTERS) {
            bail!(Argument, "{} lies outside the matrix", self.entry_origin([v, row, column]));
        }
        let expr =
            parse(text).map_err(|cause| cause.within(self.entry_origin([v, row, column])))?;
        self.entries.insert([v, row, column], expr);
        Ok(())
    }

    /// Sets `Ã` in `dI = ε dÃ I`, a matrix of logarithms, instead of the matrices.
    pub fn dlog(&mut self, text: &str) -> Result<()> {
        self.dlog = Some(self.square(text, "the dlog matrix".into())?);
        Ok(())
    }

    /// Adds Mathematica rules or assignments for the letters, roots and other names in use.
    pub fn definitions(&mut self, text: &str) -> Result<()> {
        let document = Document::from_string(text, "the definitions".into())?;
        document.check_only_definitions()?;
        self.definitions.push(document);
        Ok(())
    }

    /// Adds a polynomial that carries `+ i0`, such as `s - (Sqrt[m12] + Sqrt[m22])^2`.
    pub fn prescription(&mut self, text: &str) -> Result<()> {
        let names = prescription::with_masses(&self.variables);
        let prescription = parse(text).and_then(|expr| prescription::new(&expr, &names));
        self.prescriptions.push(prescription.map_err(|cause| cause.within("the prescription"))?);
        Ok(())
    }

    /// Sets the family, in the format of `topology.txt`.
    pub fn topology(&mut self, text: &str) -> Result<()> {
        let family =
            topology::parse(&text::normalised(text)).map_err(|e| e.within("the topology"))?;
        if self.variables.is_empty() {
            self.variables = family.variables.clone();
        }
        self.family = Some(family);
        Ok(())
    }

    /// The system. Equations that were not given are derived from the topology, within `context`.
    pub fn build(&self, context: &Context) -> Result<System> {
        by_default(|| {
            let mut description =
                Description::new(self.variables.clone(), self.regulator.as_deref(), "the system")?;
            self.dimension.iter().for_each(|value| description.set_dimension(value.clone()));
            self.family.iter().try_for_each(|family| description.set_family(family))?;
            self.loops.iter().try_for_each(|&loops| description.set_loops(loops))?;
            description.set_masters(&self.masters).map_err(|cause| cause.within("the masters"))?;
            self.definitions
                .iter()
                .try_for_each(|document| document.extend(&mut description.names))?;
            description.prescriptions = self.prescriptions.clone();
            match (&self.dlog, self.matrices.len() + self.entries.len()) {
                (Some(_), 1..) => {
                    bail!(Input, "a system has either matrices or a dlog form, not both")
                }
                (Some(elements), 0) => description.set_dlog(elements, "the dlog matrix")?,
                (None, 0) if self.size.is_none() || self.family.is_some() => {}
                (None, _) => description.set_matrices(&self.terms()?)?,
            }
            match (self.size, description.size()) {
                (Some(stated), Some(size)) if stated != size => {
                    bail!(Input, "the size is stated as {stated}, but there are {size} masters")
                }
                _ => description.build(context),
            }
        })
    }

    /// Each whole matrix, less the elements that were set singly, and then each of those.
    fn terms(&self) -> Result<Vec<Matrix>> {
        let whole = self.matrices.values().next().map(|elements| elements.shape[0]);
        let listed = Some(self.masters.len()).filter(|&count| count > 0);
        let reached = self.entries.keys().map(|index| index[1].max(index[2]) + 1).max();
        let size = whole.or(self.size).or(listed).or(reached).unwrap_or(1);
        let blank = Tensor { shape: [size; 2][..].into(), terms: Vec::new(), place: Place::START };
        let mut terms = Vec::new();
        for variable in 0..self.variables.len() {
            let mut elements = match self.matrices.get(&variable) {
                Some(elements) => elements.clone(),
                None if self.entries.is_empty() && whole.is_some() => {
                    bail!(Input, "{} is missing", self.origin(variable))
                }
                None => blank.clone(),
            };
            elements
                .terms
                .retain(|term| !self.entries.contains_key(&[variable, term.0[0], term.0[1]]));
            terms.push(Matrix { variable, eps_power: 0, elements, origin: self.origin(variable) });
        }
        for (index, expr) in &self.entries {
            let origin = self.entry_origin(*index);
            if index[1].max(index[2]) >= size {
                bail!(Argument, "{origin} lies outside the matrix");
            }
            let elements =
                Tensor { terms: vec![(index[1..].into(), expr.clone())], ..blank.clone() };
            terms.push(Matrix { variable: index[0], eps_power: 0, elements, origin });
        }
        Ok(terms)
    }

    fn variable(&self, name: &str) -> Result<usize> {
        let index = coordinates::variable_index(name, &self.variables);
        index.map_err(|cause| crate::Error::new(crate::Status::Argument, cause.message()))
    }

    /// A square matrix. Definitions that stand beside it are kept.
    fn square(&mut self, text: &str, origin: String) -> Result<Tensor> {
        let mut document = Document::from_string(text, origin)?;
        let elements = document.take(None)?;
        matrices::side(&elements, &document.origin)?;
        self.definitions.extend(Some(document).filter(|document| !document.definitions.is_empty()));
        Ok(elements)
    }

    fn origin(&self, v: usize) -> String {
        format!("the matrix for {}", self.variables[v])
    }

    fn entry_origin(&self, [v, row, column]: [usize; 3]) -> String {
        format!("element ({row}, {column}) of {}, counting from 0", self.origin(v))
    }
}
