//! The ways in which other programs write an integral.
//!
//! | Program | Integral |
//! |---|---|
//! | Kira, FORM | `A[1,1,0]`, `A(1,1,0)` |
//! | FIRE | `G[7,{1,1,0}]` |
//! | FeynCalc | `GLI[A,{1,1,0}]` |
//! | LiteRed | `j[A,1,1,0]` |
//! | Reduze | `INT["A",2,3,2,0,{1,1,0}]`, `INT(A,2,3,2,0,1,1,0)` |

use super::families::StatedFamily;
use crate::algebra::Expr;
use crate::amplitude::{FamilyIntegral, IntegralSyntax};
use crate::error::{Error, Result};
use crate::family::Integral;
use crate::spelling;
use rustc_hash::FxHashMap;

/// The heads whose first argument names the family.
const WRAPPERS: [&str; 4] = ["G", "GLI", "j", "INT"];

/// The numbers that Reduze puts between the family and the indices: t, the sector, r and s.
const REDUZE_NUMBERS: usize = 4;

pub(super) struct FamilySyntax<'a> {
    families: &'a [StatedFamily],
    numbers: FxHashMap<(usize, Integral), usize>,
    integrals: Vec<FamilyIntegral>,
    /// The one problem number that has been taken for the only family.
    only_problem: Option<i64>,
}

impl<'a> FamilySyntax<'a> {
    pub fn new(families: &'a [StatedFamily]) -> Self {
        FamilySyntax {
            families,
            numbers: FxHashMap::default(),
            integrals: Vec::new(),
            only_problem: None,
        }
    }

    pub fn into_integrals(self) -> Vec<FamilyIntegral> {
        self.integrals
    }

    fn named(&self, name: &str) -> Option<usize> {
        self.families.iter().position(|stated| stated.family.name == name)
    }

    fn unknown(&self, expr: &Expr, name: &str) -> Error {
        let names: Vec<_> = self.families.iter().map(|stated| &stated.family.name).collect();
        expr.error(spelling::unknown("family", name, &names))
    }

    /// The family that the first argument of a wrapper stands for.
    fn family(&mut self, label: &Expr) -> Result<usize> {
        let Some(problem) = label.integer() else {
            let name = label.to_string();
            return self.named(&name).ok_or_else(|| self.unknown(label, &name));
        };
        match (self.families.iter().position(|stated| stated.problem == Some(problem)), self.families) {
            (Some(family), _) => Ok(family),
            (None, [only]) if only.problem.is_none() && *self.only_problem.get_or_insert(problem) == problem => Ok(0),
            _ => Err(label.error(format_args!(
                "no family has FIRE's number {problem}; give it as {{ system = \"...\", problem = {problem} }}"
            ))),
        }
    }

    /// The integral as its family's system knows it. Without a topology that is one of its masters.
    fn resolved(&self, family: usize, mut indices: Integral) -> Result<FamilyIntegral> {
        let (stated, system) = (&self.families[family].family, &self.families[family].system);
        if let Some(topology) = &stated.topology {
            topology.check(&indices)?;
            indices.0.resize(topology.lines(), 0);
            return Ok(FamilyIntegral { family, name: indices.to_string(), indices });
        }
        let body = system.model().body()?;
        let name = match indices.0[..] {
            [number] if body.integrals.is_empty() => {
                let name =
                    (number as usize).checked_sub(1).and_then(|k| body.names.get(k)).cloned();
                name.ok_or_else(|| {
                    crate::error::error!(
                        Input,
                        "the masters are numbered from 1 to {}",
                        body.size()
                    )
                })?
            }
            _ => system.checked_name(&indices.to_string())?,
        };
        Ok(FamilyIntegral { family, indices, name })
    }
}

impl IntegralSyntax for FamilySyntax<'_> {
    fn integral(&mut self, call: &Expr) -> Result<Option<usize>> {
        let Some((head, arguments)) = call.call().filter(|(head, _)| self.is_integral(head)) else {
            return Ok(None);
        };
        let (family, indices) = match (self.named(head), arguments) {
            (Some(family), _) => (family, arguments),
            (None, [label, rest @ ..]) => {
                let skipped = if head == "INT" { REDUZE_NUMBERS.min(rest.len()) } else { 0 };
                (self.family(label)?, &rest[skipped..])
            }
            (None, []) => return Err(call.error("expected a family and indices")),
        };
        let indices = match indices {
            [list] => list.list().unwrap_or(indices),
            _ => indices,
        };
        let index = |expr: &Expr| {
            let index = expr.integer().and_then(|index| i32::try_from(index).ok());
            index.ok_or_else(|| expr.error("an index must be an integer"))
        };
        let key = (family, Integral(indices.iter().map(index).collect::<Result<_>>()?));
        if let Some(&number) = self.numbers.get(&key) {
            return Ok(Some(number));
        }
        let place = format!("{}: in the family {}", call.place, self.families[family].family.name);
        let integral = self.resolved(family, key.1.clone()).map_err(|cause| cause.within(place))?;
        let number =
            *self.numbers.entry((family, integral.indices.clone())).or_insert(self.integrals.len());
        if number == self.integrals.len() {
            self.integrals.push(integral);
        }
        self.numbers.insert(key, number);
        Ok(Some(number))
    }

    fn is_integral(&self, head: &str) -> bool {
        self.named(head).is_some() || !self.families.is_empty() && WRAPPERS.contains(&head)
    }

    fn unknown_family(&self, call: &Expr) -> Error {
        self.unknown(call, call.call().map_or("", |(head, _)| head))
    }
}
