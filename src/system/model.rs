//! Everything that defines a system but its boundaries.

use super::{Dlog, Equations, Prescription};
use crate::algebra::Poly;
use crate::context::Context;
use crate::error::Result;
use crate::family::{Family, Integral};
use std::sync::{Mutex, OnceLock, PoisonError};

/// The equations, in the form they were given.
pub(crate) enum Form {
    Matrices(Equations),
    /// With its matrices, if something has needed them.
    Dlog(Dlog, OnceLock<Equations>),
}

/// The masters and their equations.
pub(crate) struct Body {
    pub names: Vec<String>,
    /// The masters as integrals of the family; empty if that is not known.
    pub integrals: Vec<Integral>,
    pub form: Form,
    /// What the user should be told about the choice of masters.
    pub notes: Vec<String>,
}

type Derive = dyn Fn(&Model) -> Result<Body> + Send + Sync;

pub(crate) struct Model {
    pub variables: Vec<String>,
    /// The name of ε, if the system states one.
    pub regulator: Option<String>,
    pub loops: Option<usize>,
    pub family: Option<Family>,
    /// The integrals that are given by default, if they may differ from the masters.
    pub listed: Vec<Integral>,
    pub prescriptions: Vec<Prescription>,
    pub context: Context,
    /// Whether its own boundaries are known to be the family's integrals, as a flow gives them.
    pub is_built_in: bool,
    body: OnceLock<Body>,
    derive: Mutex<Option<Box<Derive>>>,
}

impl Body {
    /// Without integrals the masters are named `I1`, `I2`, ….
    pub fn new(form: Form, integrals: Vec<Integral>) -> Self {
        let names = match (&form, integrals.len()) {
            (Form::Matrices(Equations { size, .. }) | Form::Dlog(Dlog { size, .. }, _), 0) => {
                (1..=*size).map(|k| format!("I{k}")).collect()
            }
            _ => integrals.iter().map(Integral::to_string).collect(),
        };
        Body { names, integrals, form, notes: Vec::new() }
    }

    pub fn size(&self) -> usize {
        self.names.len()
    }

    /// The matrices, which a dlog system first has to sum.
    pub fn equations(&self) -> &Equations {
        match &self.form {
            Form::Matrices(equations) => equations,
            Form::Dlog(dlog, equations) => equations.get_or_init(|| dlog.to_equations()),
        }
    }

    pub fn factors(&self) -> &[Poly] {
        let (Form::Matrices(Equations { factors, .. }) | Form::Dlog(Dlog { factors, .. }, _)) =
            &self.form;
        factors
    }

    pub fn radicands(&self) -> &[Poly] {
        let (Form::Matrices(Equations { radicands, .. }) | Form::Dlog(Dlog { radicands, .. }, _)) =
            &self.form;
        radicands
    }
}

impl Model {
    /// A bare system; set the public fields to say more.
    pub fn new(variables: Vec<String>, body: Body) -> Self {
        Model { body: body.into(), derive: Mutex::new(None), ..Model::empty(variables) }
    }

    /// A system whose equations are made when they are first needed.
    pub fn lazy(
        variables: Vec<String>,
        derive: impl Fn(&Model) -> Result<Body> + Send + Sync + 'static,
    ) -> Self {
        Model { derive: Mutex::new(Some(Box::new(derive))), ..Model::empty(variables) }
    }

    fn empty(variables: Vec<String>) -> Self {
        let (regulator, loops, family, listed, prescriptions, context, body, derive) =
            Default::default();
        Model {
            variables,
            regulator,
            loops,
            family,
            listed,
            prescriptions,
            context,
            is_built_in: false,
            body,
            derive,
        }
    }

    /// Whether the equations were left to be made when they are needed.
    pub fn is_lazy(&self) -> bool {
        self.derive.lock().unwrap_or_else(PoisonError::into_inner).is_some()
    }

    /// The equations. One thread derives them while the others wait; a failure is not kept.
    pub fn body(&self) -> Result<&Body> {
        if let Some(body) = self.body.get() {
            return Ok(body);
        }
        let derive = self.derive.lock().unwrap_or_else(PoisonError::into_inner);
        if let (None, Some(derive)) = (self.body.get(), &*derive) {
            let body = derive(self)?;
            return Ok(self.body.get_or_init(|| body));
        }
        Ok(self.body.get().expect("given or derived"))
    }

    /// The names of the polynomials' variables.
    pub fn symbols(&self) -> Vec<&str> {
        self.variables.iter().map(String::as_str).chain(["eps"]).collect()
    }
}
