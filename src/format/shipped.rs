//! The families that are built into the library, from the folders in `families/`.
//!
//! Each is a user's family with the results of its reduction and of one flow at hand.
//! `families/regenerate` makes those from the topologies.

use super::description::{default_names, with_topology};
use super::keys::Item;
use super::{coordinates, original, packed, saved, topology};
use crate::boundary::given::Given;
use crate::boundary::{Boundary, ClosedForm};
use crate::context::Context;
use crate::error::{Result, error};
use crate::solver::System;
use crate::system::{Body, Form, Model};

#[derive(Clone, Copy)]
enum ShippedBoundary {
    /// What a flow has saved.
    Saved(&'static str),
    /// A point, and the list of the masters there.
    ClosedForms(&'static str, &'static str),
}

struct Shipped {
    name: &'static str,
    topology: &'static str,
    masters: &'static str,
    equations: &'static [u8],
    boundary: ShippedBoundary,
}

macro_rules! family {
    ($name:literal) => {
        family!(
            $name,
            ShippedBoundary::Saved(include_str!(concat!(
                "../../families/",
                $name,
                "/boundary.json"
            )))
        )
    };
    ($name:literal, $boundary:expr) => {
        Shipped {
            name: $name,
            topology: include_str!(concat!("../../families/", $name, "/topology.txt")),
            masters: include_str!(concat!("../../families/", $name, "/MIs.txt")),
            equations: include_bytes!(concat!("../../families/", $name, "/equations.bin")),
            boundary: $boundary,
        }
    };
}

const BOX: &str = include_str!("../../families/1L-box/boundary.m");

static FAMILIES: [Shipped; 7] = [
    family!("1L-box", ShippedBoundary::ClosedForms("s=3,t=-2", BOX)),
    family!("1L-triangle-full"),
    family!("2L-sun-full"),
    family!("2L-QEDFFb"),
    family!("2L-box-ml-m"),
    family!("2L-box-np-1m"),
    family!("2L-box-np-1m-2"),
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
        let body = Body::new(Form::Matrices(equations), masters.clone());
        let mut model = with_topology(Model::new(family.variables.clone(), body), family, masters);
        model.context = context.clone();
        let mut boundary: Boundary = match self.boundary {
            ShippedBoundary::Saved(text) => saved::parse(text, &model.variables, self.name.into())?,
            ShippedBoundary::ClosedForms(at, list) => {
                let (at, names) = (
                    coordinates::parse_point(at, &model.variables)?,
                    default_names(&model.variables),
                );
                let form = |item: &Item| ClosedForm::new(&item.expression()?, &names);
                let forms = original::list_items(list)?.iter().map(form).collect::<Result<_>>()?;
                Given::forms(at, forms, None, "the closed forms")?.into()
            }
        };
        // A user's family finds this out by a flow, when it first matters.
        boundary.agrees_with_flow = None;
        Ok(System::new(model, vec![boundary]))
    }
}
