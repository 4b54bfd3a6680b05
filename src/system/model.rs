//! Everything that defines a system but its boundaries.

use super::valuation::shortest_paths;
use super::{Dimension, Dlog, Entry, Equations, Prescription, Valuation, fraction_valuation};
use crate::algebra::{Allowance, Bill, Poly};
use crate::context::Context;
use crate::error::{Result, bail};
use crate::family::{Family, Integral, PhaseSpace, USUAL_DIMENSION};
use crate::number::Gaussian;
use once_cell::sync::OnceCell;
use rug::Rational;
use std::sync::OnceLock;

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
    /// The highest power of ε that the matrices have right, if they are only an expansion.
    pub known_through: Option<i32>,
    /// What the user should be told about the choice of masters.
    pub notes: Vec<String>,
    /// What deriving the equations has cost.
    pub bill: Bill,
    dimensions: OnceLock<Option<Vec<Dimension>>>,
}

type DeriveBody = fn(&Model, Allowance) -> Result<Body>;
type MakeModel = fn(Family, Vec<Integral>, &Context) -> Model;

pub(crate) struct Model {
    pub variables: Vec<String>,
    /// The name of ε, if the system states one.
    pub regulator: Option<String>,
    pub loops: Option<usize>,
    /// The d₀ in d = d₀ − 2ε.
    pub dimension: Rational,
    /// For each variable the value that it has in a point that does not give it; or none at all.
    pub defaults: Vec<Option<Gaussian>>,
    pub family: Option<Family>,
    /// The integrals that are given by default, if they may differ from the masters.
    pub listed: Vec<Integral>,
    /// The masters in which the equations are to be derived, if not those of the listed integrals.
    pub basis: Vec<Integral>,
    pub prescriptions: Vec<Prescription>,
    pub context: Context,
    /// Makes the model of another family with these listed integrals, as from a bare topology.
    pub of_topology: Option<MakeModel>,
    body: OnceCell<Body>,
    derive: Option<DeriveBody>,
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
        let (notes, bill, dimensions, known_through) = Default::default();
        Body { names, integrals, form, notes, bill, dimensions, known_through }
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

    /// The row and the column of each term of the matrices.
    pub fn couplings(&self) -> Vec<(usize, usize)> {
        match &self.form {
            Form::Matrices(equations) => equations.entries().map(|e| (e.row, e.column)).collect(),
            Form::Dlog(dlog, _) => {
                dlog.letters.iter().flat_map(|l| &l.matrix).map(|e| (e.0, e.1)).collect()
            }
        }
    }

    /// The terms in the numerators of the matrices.
    pub fn terms(&self) -> usize {
        match &self.form {
            Form::Matrices(equations) => equations.entries().map(|e| e.value.numerator.len()).sum(),
            Form::Dlog(dlog, _) => dlog.letters.iter().map(|letter| letter.matrix.len()).sum(),
        }
    }

    /// The masters' dimensions, if the system scales. Letters take any scale as it is.
    pub fn dimensions(&self) -> Option<&[Dimension]> {
        let Form::Matrices(equations) = &self.form else { return None };
        self.dimensions.get_or_init(|| equations.dimensions()).as_deref()
    }

    /// Each master's lowest power of ε after transport, if they start at `from`.
    pub fn valuations(&self, from: &[Valuation]) -> Result<Vec<Valuation>> {
        if let Form::Matrices(equations) = &self.form {
            return equations.valuations(from);
        }
        let edges: Vec<_> = self.couplings().into_iter().map(|(i, j)| (i, j, 1)).collect();
        Ok(shortest_paths(&edges, from, self.size()).pop().expect("at least the start"))
    }

    /// The lowest power of ε with which each master can reach a sum, which has the masters with the
    /// powers `within`. It counts no cancellation of poles, and there is none if that makes it fall forever.
    pub fn deepest_poles(&self, within: &[Valuation]) -> Option<Vec<Valuation>> {
        let Form::Matrices(equations) = &self.form else { return Some(within.to_vec()) };
        let edge = |e: &Entry| (e.column, e.row, fraction_valuation(&e.value, &equations.factors));
        let edges: Vec<_> = equations.entries().map(edge).collect();
        let mut bounds = shortest_paths(&edges, within, self.size());
        (bounds.len() <= self.size()).then(|| bounds.pop()).flatten()
    }
}

impl Model {
    /// A bare system; set the public fields to say more.
    pub fn new(variables: Vec<String>, body: Body) -> Self {
        Model { body: body.into(), ..Model::empty(variables) }
    }

    /// A system whose equations are made when they are first needed.
    pub fn lazy(variables: Vec<String>, derive: DeriveBody) -> Self {
        Model { derive: Some(derive), ..Model::empty(variables) }
    }

    fn empty(variables: Vec<String>) -> Self {
        let (regulator, loops, family, listed, prescriptions, context) = Default::default();
        let (basis, of_topology, body, derive) = Default::default();
        Model {
            variables,
            regulator,
            loops,
            dimension: USUAL_DIMENSION.into(),
            defaults: Vec::new(),
            family,
            listed,
            basis,
            prescriptions,
            context,
            of_topology,
            body,
            derive,
        }
    }

    /// Whether the equations were left to be made when they are needed.
    pub fn is_lazy(&self) -> bool {
        self.derive.is_some()
    }

    /// The variables that a bare topology lists and never uses.
    pub fn unused(&self) -> Vec<usize> {
        let Some(family) = self.family.as_ref().filter(|_| self.is_lazy()) else {
            return Vec::new();
        };
        let forms =
            || family.propagators.iter().map(|line| &line.mass).chain(family.gram.iter().flatten());
        (0..self.variables.len()).filter(|&v| forms().all(|form| form[v] == 0)).collect()
    }

    /// The equations, if they are given or have been derived.
    pub fn ready_body(&self) -> Option<&Body> {
        self.body.get()
    }

    /// The equations. One thread derives them while the others wait; a failure is not kept.
    pub fn body(&self) -> Result<&Body> {
        self.body_within(Allowance::UNLIMITED)
    }

    /// Likewise, unless deriving them passes the allowance, or has passed it.
    pub fn body_within(&self, allowance: Allowance) -> Result<&Body> {
        let derive = || self.derive.expect("equations that are not given")(self, allowance);
        let body = self.body.get_or_try_init(derive)?;
        body.bill.check(allowance).map(|()| body)
    }

    /// That of the masters, if the family has cut lines.
    pub fn phase_space(&self) -> Result<Option<PhaseSpace>> {
        let Some(family) = &self.family else { return Ok(None) };
        family.phase_space(&self.body()?.integrals)
    }

    /// A point as it is typed.
    pub fn show(&self, point: &[Gaussian]) -> String {
        let assignments = self.variables.iter().zip(point).map(|(name, x)| format!("{name}={x}"));
        assignments.collect::<Vec<_>>().join(",")
    }

    /// Fails unless a point has this many coordinates.
    pub fn check_coordinates(&self, count: usize) -> Result<()> {
        if count != self.variables.len() {
            let names = self.variables.join(", ");
            bail!(Argument, "a point has {count} coordinates, but the variables are {names}");
        }
        Ok(())
    }

    /// The names of the polynomials' variables.
    pub fn symbols(&self) -> Vec<&str> {
        self.variables.iter().map(String::as_str).chain(["eps"]).collect()
    }
}
