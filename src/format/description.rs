//! What the readers of a system gather, and its assembly into a [`System`].

use super::equation_list::Function;
use super::keys::Item;
use super::matrices::{self, Matrix};
use super::original::StoredPoint;
use super::tensor::Tensor;
use super::{coordinates, letters, prescription};
use crate::algebra::{Allowance, Names};
use crate::boundary::Boundary;
use crate::context::Context;
use crate::error::{Result, Retry, bail, error};
use crate::family::{Family, Integral, USUAL_DIMENSION};
use crate::number::Gaussian;
use crate::solver::System;
use crate::spelling::excerpt;
use crate::system::{Body, Equations, Form, Integrability, Model, Prescription};
use crate::{ibp, limits};
use rug::Rational;
use rustc_hash::FxHashSet;
use std::fmt::Display;
use std::path::PathBuf;

/// One condition on a region: the master, the exponent, and the leading coefficient if it is known.
pub(super) type Region = (usize, String, Option<String>);

/// A boundary as its file states it.
pub(super) enum Stated {
    Ready(Boundary),
    Stored(StoredPoint),
    Regions {
        at: Vec<Gaussian>,
        toward: Vec<Gaussian>,
        regions: Vec<Region>,
        origin: String,
    },
    /// The folder with the original's three files for an expansion by regions.
    RegionFiles(PathBuf),
}

#[derive(Default)]
pub(super) struct Description {
    pub variables: Vec<String>,
    pub names: Names,
    /// As listed. Without matrices they are integrals that need not be masters.
    pub masters: Vec<String>,
    pub family: Option<Family>,
    pub loops: Option<usize>,
    pub dimension: Option<Rational>,
    pub defaults: Vec<Option<Gaussian>>,
    pub prescriptions: Vec<Prescription>,
    pub boundaries: Vec<Stated>,
    /// The highest power of ε that the matrices are stated to have right.
    pub known_through: Option<i32>,
    /// The masters as a list of equations writes them.
    functions: Vec<Function>,
    regulator: Option<String>,
    integrals: Vec<Integral>,
    form: Option<Form>,
    /// The file or folder, for messages.
    origin: String,
}

pub(super) fn check_variables(variables: &[String]) -> Result<()> {
    if variables.len() > limits::VARIABLES {
        bail!(Limit, "the variables pass the limit of {}", limits::VARIABLES);
    }
    match (0..variables.len()).find(|&v| variables[..v].contains(&variables[v])) {
        Some(v) => bail!(Input, "the variable {} is listed twice", variables[v]),
        None => Ok(()),
    }
}

/// Whether only blanks stand between two digits, which would join if the blanks were dropped.
fn has_split_number(text: &str) -> bool {
    let (words, is_digit) = (text.split_whitespace(), |c: char| c.is_ascii_digit());
    words.clone().zip(words.skip(1)).any(|(a, b)| a.ends_with(is_digit) && b.starts_with(is_digit))
}

/// The names of a system that does not state its regulator: `d` and `eps`, unless they are
/// variables.
pub(crate) fn default_names(variables: &[String]) -> Names {
    let free = ["d", "eps", "ε"].into_iter().find(|name| !variables.iter().any(|v| v == name));
    free.into_iter().fold(Names::new(variables), Names::with_regulator)
}

/// Those names, and the regulator that a system states.
pub(super) fn host_names(model: &Model) -> Names {
    let names = default_names(&model.variables);
    let mut names = model.regulator.iter().fold(names, |names, name| names.with_regulator(name));
    names.set_dimension(&model.dimension);
    names
}

impl Description {
    pub fn new(
        variables: Vec<String>,
        regulator: Option<&str>,
        origin: impl Display,
    ) -> Result<Self> {
        check_variables(&variables).map_err(|cause| cause.within(&origin))?;
        let names = match regulator {
            Some(name) if variables.iter().any(|variable| variable == name) => {
                bail!(Input, "{origin}: {name} is both the regulator and a variable")
            }
            Some(name) => Names::new(&variables).with_regulator(name),
            None => default_names(&variables),
        };
        let (origin, regulator) = (origin.to_string(), regulator.map(String::from));
        Ok(Description { variables, names, regulator, origin, ..Description::default() })
    }

    /// A topology alone.
    pub fn of_family(family: &Family, origin: impl Display) -> Result<Self> {
        let mut description = Description::new(family.variables.clone(), None, origin)?;
        description.set_family(family)?;
        Ok(description)
    }

    pub fn variable(&self, name: &str) -> Result<usize> {
        coordinates::variable_index(name, &self.variables)
    }

    /// The number of masters, if that is known without a reduction.
    pub fn size(&self) -> Option<usize> {
        match &self.form {
            Some(Form::Matrices(equations)) => Some(equations.size),
            Some(Form::Dlog(dlog, _)) => Some(dlog.size),
            None => Some(self.masters.len()).filter(|&listed| listed > 0),
        }
    }

    /// The masters' names, if they are known without a reduction.
    pub fn master_names(&self) -> Vec<String> {
        match (&self.masters[..], self.size()) {
            ([], Some(size)) => (1..=size).map(|k| format!("I{k}")).collect(),
            (listed, _) => listed.to_vec(),
        }
    }

    /// The masters of a list of equations. Those that are listed give them other names, in their order.
    pub fn set_functions(&mut self, functions: Vec<Function>) -> Result<()> {
        let names: Vec<_> = functions.iter().map(|function| function.name.clone()).collect();
        let moved = names
            .iter()
            .zip(&self.masters)
            .find(|(own, listed)| own != listed && names.contains(listed));
        if let Some((own, listed)) = moved {
            bail!(
                Input,
                "masters has {listed} where the equations have {own}; list them in the equations' order"
            );
        }
        if self.masters.is_empty() {
            if self.family.is_some() {
                bail!(
                    Input,
                    "beside a topology, masters must list the equations' integrals as MI[...]"
                );
            }
            self.masters = names;
        }
        self.functions = functions;
        Ok(())
    }

    /// The masters as equations for their values write them.
    pub fn functions(&self) -> Vec<Function> {
        let function = |name| Function { name, arguments: (0..self.variables.len()).collect() };
        match self.functions.is_empty() {
            true => self.master_names().into_iter().map(function).collect(),
            false => self.functions.clone(),
        }
    }

    pub fn set_loops(&mut self, loops: usize) -> Result<()> {
        if loops > limits::LOOPS as usize {
            bail!(Limit, "the loops pass the limit of {}", limits::LOOPS);
        }
        match self.loops.replace(loops) {
            Some(other) if other != loops => {
                bail!(Input, "{loops} loops are stated, but the topology has {other}")
            }
            _ => Ok(()),
        }
    }

    /// Before any expression is read, and before the family. A topology that states no dimension takes this.
    pub fn set_dimension(&mut self, dimension: Rational) {
        self.names.set_dimension(&dimension);
        self.dimension = Some(dimension);
    }

    pub fn set_family(&mut self, family: &Family) -> Result<()> {
        let mut family = family.with_variables(&self.variables)?;
        match (self.dimension.clone(), &family.dimension) {
            (None, own) => self.set_dimension(own.clone()),
            (Some(stated), own) if stated == *own || *own == USUAL_DIMENSION => {
                family.dimension = stated
            }
            (Some(stated), own) => {
                bail!(Input, "the dimension is stated as {stated}, but the topology has {own}")
            }
        }
        self.set_loops(family.loops)?;
        self.family = Some(family);
        Ok(())
    }

    /// After the family, whose integrals they must then be.
    pub fn set_masters(&mut self, items: &[Item]) -> Result<()> {
        if items.len() > limits::MASTERS {
            bail!(Limit, "the masters pass the limit of {}", limits::MASTERS);
        }
        let mut seen = FxHashSet::default();
        for item in items {
            let mut name: String = item.text.split_whitespace().collect();
            if let Some(family) = &self.family {
                if has_split_number(&item.text) {
                    return Err(item.expected("commas between the indices"));
                }
                let integral =
                    name.parse().and_then(|integral| family.check(&integral).map(|()| integral));
                let integral = integral.map_err(|cause| cause.within(item.place))?;
                name = integral.to_string();
                self.integrals.push(integral);
            }
            if name.is_empty()
                || name.contains(|c: char| c.is_control() || c == char::REPLACEMENT_CHARACTER)
            {
                return Err(item.expected("a master's name in UTF-8"));
            }
            if !seen.insert(name.clone()) {
                return Err(item.error(format_args!("{} is listed twice", excerpt(&name))));
            }
            self.masters.push(name);
        }
        Ok(())
    }

    /// Only a topology, which flows can evaluate, may have no variable.
    fn require_variables(&self) -> Result<()> {
        if self.variables.is_empty() {
            bail!(Input, "there are no variables; declare at least one, such as a squared mass");
        }
        Ok(())
    }

    pub fn set_matrices(&mut self, terms: &[Matrix]) -> Result<()> {
        self.require_variables()?;
        self.set_equations(matrices::equations(terms, &self.variables, &self.names)?);
        Ok(())
    }

    pub fn set_equations(&mut self, equations: Equations) {
        self.form = Some(Form::Matrices(equations));
    }

    pub fn set_dlog(&mut self, elements: &Tensor, origin: &str) -> Result<()> {
        self.require_variables().map_err(|cause| cause.within(origin))?;
        let dlog = letters::dlog(elements, origin, &self.variables, &self.names)?;
        self.form = Some(Form::Dlog(dlog, Default::default()));
        Ok(())
    }

    /// Equations that are missing are derived from the topology when they are first needed.
    pub fn build(mut self, context: &Context) -> Result<System> {
        let model = self.model(context).map_err(|cause| cause.within(&self.origin))?;
        let boundaries =
            self.boundaries.into_iter().filter_map(|stated| boundary(stated, &model).transpose());
        let boundaries = boundaries.collect::<Result<_>>()?;
        Ok(System::new(model, boundaries))
    }

    fn model(&mut self, context: &Context) -> Result<Model> {
        if self.form.is_some() || self.family.is_none() {
            self.require_variables()?;
        }
        let variables = self.variables.clone();
        let mut model = match self.form.take() {
            Some(form) => Model::new(variables, self.body(form)?),
            None if self.known_through.is_some() => bail!(Input, "eps_max needs matrices"),
            None if self.family.is_some() => Model::lazy(variables, derive),
            None => bail!(Input, "there are neither matrices nor a topology to derive them from"),
        };
        let stored_loops = self.boundaries.iter().filter_map(|stated| match stated {
            Stated::Stored(point) if self.loops.is_none() => {
                point.loops().ok().map(|loops| loops as usize)
            }
            _ => None,
        });
        model.loops = self.loops.or(stored_loops.max());
        model.prescriptions = std::mem::take(&mut self.prescriptions);
        model.regulator = self.regulator.take();
        model.dimension = self.dimension.take().unwrap_or(model.dimension);
        model.defaults = std::mem::take(&mut self.defaults);
        model.context = context.clone();
        Ok(match self.family.take() {
            Some(family) => with_topology(model, family, std::mem::take(&mut self.integrals)),
            None => model,
        })
    }

    fn body(&mut self, form: Form) -> Result<Body> {
        let mut body = Body::new(form, Vec::new());
        if !self.masters.is_empty() {
            if self.masters.len() != body.size() {
                bail!(
                    Input,
                    "{} masters are listed, but the matrices have {} rows",
                    self.masters.len(),
                    body.size()
                );
            }
            (body.names, body.integrals) = (self.masters.clone(), self.integrals.clone());
        }
        body.known_through = self.known_through;
        if body.known_through.is_some_and(|power| power.unsigned_abs() > limits::EPS_POWER as u32) {
            bail!(Limit, "eps_max passes the limit of {}", limits::EPS_POWER);
        }
        // Our detours move every variable, so that one wrong matrix would spoil any result.
        if let Integrability::Fails { variables: (u, v), row } = body.integrability() {
            let mut hint = String::new();
            if self.known_through.is_none()
                && let Some((orders, top)) = body.expansion_in_eps()
            {
                // With fewer orders the test is too weak to tell an expansion from a misprint.
                if orders > 2 {
                    body.known_through = Some(top);
                    return Ok(body);
                }
                hint = format!(
                    "; if they are expansions through eps^{top}, state eps_max = {top} in a system.toml"
                );
            }
            bail!(
                Input,
                "the equations are not integrable: those for {} and {} contradict each other \
                 in row {} ({}){hint}",
                self.variables[u],
                self.variables[v],
                row + 1,
                body.names[row]
            );
        }
        Ok(body)
    }
}

fn derive(model: &Model, allowance: Allowance) -> Result<Body> {
    let family =
        model.family.as_ref().ok_or_else(|| error!(Internal, "no topology to derive from"))?;
    if family.variables.is_empty() {
        let cause = error!(Unsupported, "a family without variables has no differential equations");
        return Err(cause.mended_by(Retry::Flow));
    }
    ibp::check_regulated(family, &model.listed)?;
    let (derived, bill) = match &model.basis[..] {
        [] => ibp::derive_within(family, &model.listed, allowance, &model.context)?,
        basis => ibp::derive_in(family, (&model.listed, basis), allowance, &model.context)?,
    };
    let mut body = Body::new(Form::Matrices(derived.equations), derived.masters);
    (body.notes, body.bill) = (derived.notes, bill);
    Ok(body)
}

/// Gives a model its topology, and that topology's thresholds unless it has prescriptions.
pub(super) fn with_topology(mut model: Model, family: Family, listed: Vec<Integral>) -> Model {
    if model.prescriptions.is_empty() {
        model.prescriptions = prescription::of_family(&family, &listed);
    }
    model.dimension.clone_from(&family.dimension);
    (model.loops, model.family, model.listed) = (Some(family.loops), Some(family), listed);
    model.of_topology = Some(|family, listed, context| {
        let mut model = Model::lazy(family.variables.clone(), derive);
        model.context = context.clone();
        with_topology(model, family, listed)
    });
    model
}

fn boundary(stated: Stated, model: &Model) -> Result<Option<Boundary>> {
    match stated {
        Stated::Ready(boundary) => Ok(Some(boundary)),
        Stated::Stored(point) => Ok(Some(point.into_boundary())),
        Stated::Regions { .. } | Stated::RegionFiles(_)
            if model.ready_body().is_some_and(|body| body.known_through.is_some()) =>
        {
            bail!(Unsupported, "a boundary by regions needs matrices that are exact in eps")
        }
        Stated::Regions { at, toward, regions, origin } => {
            let boundary = super::regions::from_text(model, &at, &toward, &regions);
            boundary.map(Some).map_err(|cause| cause.within(origin))
        }
        Stated::RegionFiles(common) => Ok(Some(super::regions::of_folder(model, &common))),
    }
}
