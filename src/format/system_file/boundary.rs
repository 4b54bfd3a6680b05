//! The tables `[[boundary]]`.

use super::SystemFile;
use crate::algebra::Expr;
use crate::boundary::ClosedForm;
use crate::boundary::given::Given;
use crate::error::{Error, Result};
use crate::format::description::{Description, Region, Stated};
use crate::format::document::Document;
use crate::format::settings::Setting;
use crate::format::{coordinates, equation_list, saved, values};
use crate::number::Gaussian;

/// For each kind of boundary, the key that marks it and all the keys that it takes.
const BOUNDARY_KEYS: [(&str, &[&str]); 4] = [
    ("saved", &["saved"]),
    ("regions", &["at", "toward", "regions"]),
    ("eps", &["at", "values", "eps", "eps_min", "digits"]),
    ("values", &["at", "values", "eps_min", "eps_max", "digits"]),
];

impl SystemFile<'_> {
    /// `"s=-1,t=-2"` or `{ s = -1, t = -2 }`.
    fn point(&self, table: &Setting, key: &str, variables: &[String]) -> Result<Vec<Gaussian>> {
        let setting = self.own(table.require(key))?;
        let text = match setting.as_table() {
            Some(entries) => {
                let pairs = entries
                    .iter()
                    .map(|(name, value)| Ok(format!("{}={}", name.text, value.item()?.text)));
                pairs.collect::<Result<Vec<_>>>().map(|pairs| pairs.join(","))
            }
            None => setting.item().map(|item| item.text),
        };
        let within =
            |cause: Error| cause.within(format_args!("line {}, {key}", setting.place.line));
        self.own(text.and_then(|text| coordinates::parse_point(&text, variables).map_err(within)))
    }

    pub(super) fn boundary(&self, table: &Setting, description: &Description) -> Result<Stated> {
        let all: Vec<&str> = BOUNDARY_KEYS.iter().flat_map(|kind| kind.1).copied().collect();
        let (kind, keys) = BOUNDARY_KEYS
            .into_iter()
            .find(|kind| table.get(kind.0).is_some())
            .unwrap_or(("values", &all));
        self.own(table.allow_only(keys))?;
        if let Some(file) = table.get("saved") {
            return saved::read(&self.named(file)?, &description.variables).map(Stated::Ready);
        }
        let at = || self.point(table, "at", &description.variables);
        if kind == "regions" {
            let at = at()?;
            let (toward, regions) =
                (self.point(table, "toward", &description.variables)?, self.own(regions(table))?);
            let origin = format!("{}: line {}", self.path.display(), table.place.line);
            return Ok(Stated::Regions { at, toward, regions, origin });
        }
        let (mut document, name) =
            self.source(self.own(table.require("values"))?, Document::read_statements)?;
        let digits = self.own(table.integer("digits"))?;
        let (boundary, count) = match kind {
            "eps" => self.samples(
                table,
                at()?,
                &document.take_rows(name)?,
                &document.origin,
                description,
            )?,
            _ => {
                let (at, forms) = match document.has_equations() {
                    true => self.equated(table, &mut document, name, description)?,
                    false => (at()?, self.forms(table, &mut document, name, description)?),
                };
                let (count, eps_max) = (forms.len(), self.own(table.integer("eps_max"))?);
                (Given::forms(at, forms, eps_max, &document.origin)?, count)
            }
        };
        if let Some(size) = description.size().filter(|&size| size != count) {
            let cause =
                format!("{} holds {count} values, but there are {size} masters", document.origin);
            return Err(self.error(table, &cause));
        }
        Ok(Stated::Ready(boundary.limited(digits).into()))
    }

    /// The point and the values in `{f[1, 1] == …, …}`.
    fn equated(
        &self,
        table: &Setting,
        document: &mut Document,
        name: Option<&str>,
        description: &Description,
    ) -> Result<(Vec<Gaussian>, Vec<ClosedForm>)> {
        if let Some(setting) = table.get("eps_min") {
            return Err(
                self.error(setting, "eps_min is for lists of coefficients, not for equations")
            );
        }
        let (variables, mut names) = (&description.variables, description.names.clone());
        document.extend(&mut names)?;
        let mut at = match table.get("at") {
            Some(_) => self.point(table, "at", variables)?.into_iter().map(Some).collect(),
            None => vec![None; variables.len()],
        };
        let equations = document.take_list(name)?;
        let read = equation_list::values(&equations, &description.functions(), &names, &mut at)
            .and_then(|values| {
                let forms = values.iter().map(|value| ClosedForm::new(value, &names));
                Ok((coordinates::complete(at, variables)?, forms.collect::<Result<_>>()?))
            });
        read.map_err(|cause| cause.within(&document.origin))
    }

    /// For each master an expression or, with `eps_min`, a list of its coefficients.
    fn forms(
        &self,
        table: &Setting,
        document: &mut Document,
        name: Option<&str>,
        description: &Description,
    ) -> Result<Vec<ClosedForm>> {
        let mut names = description.names.clone();
        document.extend(&mut names)?;
        let forms: Result<_> = match self.own(table.integer("eps_min"))? {
            Some(min) => {
                let series = |row: &Vec<Expr>| ClosedForm::of_coefficients(min, row, &names);
                document.take_rows(name)?.iter().map(series).collect()
            }
            None => {
                let values = match document.has_more() || document.definitions.is_empty() {
                    true => document.take_list(name)?,
                    false => document.values_of(&description.master_names())?,
                };
                values.iter().map(|value| ClosedForm::new(value, &names)).collect()
            }
        };
        forms.map_err(|cause| cause.within(&document.origin))
    }

    /// For each master a list of its values at the listed ε.
    fn samples(
        &self,
        table: &Setting,
        at: Vec<Gaussian>,
        rows: &[Vec<Expr>],
        origin: &str,
        description: &Description,
    ) -> Result<(Given, usize)> {
        let eps = self
            .own(table.require("eps"))?
            .each()
            .iter()
            .map(|eps| coordinates::number(&eps.item()?));
        let eps: Vec<Gaussian> = self.own(eps.collect())?;
        let min = self
            .own(table.integer("eps_min"))?
            .or(description.loops.map(|loops| -2 * loops as i32));
        let min = min.ok_or_else(|| {
            self.error(table, "values at given eps need eps_min, or the system's loops")
        })?;
        let (masters, count) = (rows.len(), rows[0].len());
        if count != eps.len() {
            return Err(self.error(
                table,
                &format!("there are {} eps, but {count} values of each master", eps.len()),
            ));
        }
        let row = |row: &Vec<Expr>| row.iter().map(values::constant).collect::<Result<Vec<_>>>();
        let samples: Result<Vec<_>> = rows.iter().map(row).collect();
        let given = samples.and_then(|samples| Given::samples(at, &eps, min, &samples));
        Ok((given.map_err(|cause| cause.within(origin))?, masters))
    }
}

/// One table for each master, from exponents to leading coefficients; `""` is an unknown one.
fn regions(table: &Setting) -> Result<Vec<Region>> {
    let mut regions = Vec::new();
    for (master, allowed) in table.require("regions")?.each().iter().enumerate() {
        for (exponent, coefficient) in allowed.table()? {
            let coefficient = Some(coefficient.item()?.text).filter(|text| !text.is_empty());
            regions.push((master, exponent.text.clone(), coefficient));
        }
    }
    Ok(regions)
}
