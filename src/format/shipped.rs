//! The families that are built into the library, from the folders in `families/`.
//!
//! `families/regenerate` makes their equations and boundaries from their topologies.

use super::description::default_names;
use super::keys::Item;
use super::{original, packed, prescription, saved, topology};
use crate::boundary::given::Given;
use crate::boundary::{Boundary, ClosedForm, Expansion, Flowed, Source};
use crate::context::Context;
use crate::error::{Result, error};
use crate::solver::System;
use crate::system::{Body, Form, Model};

/// What is stored of those families that can also give more.
const DIGITS: u32 = 64;
const EPS_MAX: i32 = 12;

/// What gives more digits or powers of ε than are stored.
#[derive(Clone, Copy)]
enum Beyond {
    /// A list of expressions that hold at the stored point.
    ClosedForms(&'static str),
    Flow,
    /// A flow would take minutes, which no single point should cost unasked.
    Nothing,
}

struct Shipped {
    name: &'static str,
    topology: &'static str,
    masters: &'static str,
    equations: &'static [u8],
    boundary: &'static str,
    beyond: Beyond,
}

macro_rules! family {
    ($name:literal, $beyond:expr) => {
        Shipped {
            name: $name,
            topology: include_str!(concat!("../../families/", $name, "/topology.txt")),
            masters: include_str!(concat!("../../families/", $name, "/MIs.txt")),
            equations: include_bytes!(concat!("../../families/", $name, "/equations.bin")),
            boundary: include_str!(concat!("../../families/", $name, "/boundary.json")),
            beyond: $beyond,
        }
    };
}

static FAMILIES: [Shipped; 7] = [
    family!("1L-box", Beyond::ClosedForms(include_str!("../../families/1L-box/boundary.m"))),
    family!("1L-triangle-full", Beyond::Flow),
    family!("2L-sun-full", Beyond::Flow),
    family!("2L-QEDFFb", Beyond::Nothing),
    family!("2L-box-ml-m", Beyond::Nothing),
    family!("2L-box-np-1m", Beyond::Nothing),
    family!("2L-box-np-1m-2", Beyond::Nothing),
];

pub(crate) fn names() -> Vec<&'static str> {
    FAMILIES.iter().map(|family| family.name).collect()
}

/// The family of this name, if there is one.
pub(super) fn load(name: &str, context: &Context) -> Option<Result<System>> {
    let family = FAMILIES.iter().find(|family| family.name.eq_ignore_ascii_case(name))?;
    Some(family.load(context).map_err(|cause| cause.within(family.name)))
}

impl Shipped {
    fn load(&self, context: &Context) -> Result<System> {
        let family = topology::parse(self.topology)?;
        let masters = self.masters.lines().map(str::parse).collect::<Result<Vec<_>>>()?;
        let equations = packed::unpack(self.equations)
            .ok_or_else(|| error!(Internal, "the equations are outdated; run `make families`"))?;
        let prescriptions = prescription::of_family(&family, &masters);
        let body = Body::new(Form::Matrices(equations), masters);
        let mut model = Model::new(family.variables.clone(), body);
        (model.loops, model.prescriptions) = (Some(family.loops), prescriptions);
        (model.family, model.context) = (Some(family), context.clone());
        model.is_built_in = true;
        let stored = saved::parse(self.boundary, &model.variables, self.name.into())?;
        let boundary =
            Boundary::new(stored.point().0.clone(), Stock { stored, beyond: self.beyond });
        Ok(System::new(model, vec![boundary]))
    }
}

/// Stored values, which are quick, with a way to better ones.
struct Stock {
    stored: Boundary,
    beyond: Beyond,
}

impl Source for Stock {
    fn expand(&self, model: &Model, digits: u32, eps_max: i32) -> Result<Expansion> {
        let stored = self.stored.source.expand(model, digits, eps_max)?;
        let suffices = digits <= DIGITS && eps_max <= EPS_MAX;
        match self.beyond {
            Beyond::ClosedForms(list) if !suffices => {
                let names = default_names(&model.variables);
                let form = |item: &Item| ClosedForm::new(&item.expression()?, &names);
                let forms = original::list_items(list)?.iter().map(form).collect::<Result<_>>()?;
                Given::forms(stored.at, forms, None, "the closed forms")?
                    .expand(model, digits, eps_max)
            }
            Beyond::Flow if !suffices => {
                Flowed::new(stored.at, model.context.clone()).expand(model, digits, eps_max)
            }
            _ => Ok(stored),
        }
    }
}
