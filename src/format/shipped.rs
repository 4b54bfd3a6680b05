//! The families that are built into the library, from the folders in `families/`.
//!
//! `equations.bin` is a header with its version, then the derived equations in postcard's encoding,
//! deflated: reading it takes no parsing and no algebra. `families/regenerate` makes it anew.

use super::description::default_names;
use super::keys::Item;
use super::{coordinates, original, prescription, saved, topology};
use crate::boundary::given::Given;
use crate::boundary::{Boundary, ClosedForm};
use crate::context::Context;
use crate::error::{Result, error};
use crate::solver::System;
use crate::system::{Body, Equations, Form, Model};

/// The version must rise when [`Equations`] changes.
const HEADER: &[u8] = b"line equations 1\n";

enum Values {
    /// A list of expressions, which hold at this point.
    ClosedForms {
        at: &'static str,
        list: &'static str,
    },
    Saved(&'static str),
}

struct Shipped {
    name: &'static str,
    topology: &'static str,
    masters: &'static str,
    equations: &'static [u8],
    values: Values,
}

macro_rules! embed {
    ($include:ident, $name:literal, $file:literal) => {
        $include!(concat!("../../families/", $name, "/", $file))
    };
}

macro_rules! family {
    ($name:literal) => {
        family!($name, Values::Saved(embed!(include_str, $name, "boundary.json")))
    };
    ($name:literal, $values:expr) => {
        Shipped {
            name: $name,
            topology: embed!(include_str, $name, "topology.txt"),
            masters: embed!(include_str, $name, "MIs.txt"),
            equations: embed!(include_bytes, $name, "equations.bin"),
            values: $values,
        }
    };
}

static FAMILIES: [Shipped; 1] = [family!(
    "1L-box",
    Values::ClosedForms { at: "s=3,t=-2", list: embed!(include_str, "1L-box", "boundary.m") }
)];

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
        let prescriptions = prescription::of_family(&family, &masters);
        let body = Body::new(Form::Matrices(unpack(self.equations)?), masters);
        let mut model = Model::new(family.variables.clone(), body);
        (model.loops, model.prescriptions) = (Some(family.loops), prescriptions);
        (model.family, model.context) = (Some(family), context.clone());
        let boundary = self.boundary(&model.variables)?;
        Ok(System::new(model, vec![boundary]))
    }

    fn boundary(&self, variables: &[String]) -> Result<Boundary> {
        match self.values {
            Values::Saved(text) => saved::parse(text, variables, self.name.into()),
            Values::ClosedForms { at, list } => {
                let names = default_names(variables);
                let form = |item: &Item| ClosedForm::new(&item.expression()?, &names);
                let forms = original::list_items(list)?.iter().map(form).collect::<Result<_>>()?;
                let at = coordinates::parse_point(at, variables)?;
                Given::forms(at, forms, None, self.name).map(Boundary::from)
            }
        }
    }
}

/// The content of `equations.bin`.
#[cfg(any(feature = "cli", test))]
pub(crate) fn pack(equations: &Equations) -> Result<Vec<u8>> {
    let plain = postcard::to_stdvec(equations).map_err(|cause| error!(Internal, "{cause}"))?;
    Ok([HEADER, &miniz_oxide::deflate::compress_to_vec_zlib(&plain, 9)].concat())
}

fn unpack(packed: &[u8]) -> Result<Equations> {
    let plain = packed.strip_prefix(HEADER).map(miniz_oxide::inflate::decompress_to_vec_zlib);
    let equations = plain.and_then(|plain| postcard::from_bytes(&plain.ok()?).ok());
    equations.ok_or_else(|| error!(Internal, "the equations are outdated; run `make families`"))
}
