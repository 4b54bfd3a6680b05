//! `system.toml`, which names the files of a system and says what they mean.

use super::description::{Description, Region, Stated};
use super::document::Document;
use super::keys::{Item, Keys};
use super::matrices::Matrix;
use super::settings::Setting;
use super::{
    coordinates, kira, letters, mathematica, original, prescription, saved, text, topology, values,
};
use crate::algebra::{Expr, Kind};
use crate::boundary::ClosedForm;
use crate::boundary::given::Given;
use crate::error::{Error, Result};
use crate::family::Family;
use crate::number::Gaussian;
use std::path::{Path, PathBuf};

const KEYS: [&str; 14] = [
    "variables",
    "regulator",
    "prescriptions",
    "matrices",
    "dlog",
    "letters",
    "definitions",
    "masters",
    "loops",
    "topology",
    "family",
    "boundary",
    "name",
    "description",
];
/// For each kind of boundary, the key that marks it and all the keys that it takes.
const BOUNDARY_KEYS: [(&str, &[&str]); 4] = [
    ("saved", &["saved"]),
    ("regions", &["at", "toward", "regions"]),
    ("eps", &["at", "values", "eps", "eps_min", "digits"]),
    ("values", &["at", "values", "eps_min", "eps_max", "digits"]),
];

pub(super) fn read(path: &Path) -> Result<Description> {
    let file = File { path, root: text::parse_file(path, Setting::parse)? };
    file.own(file.root.allow_only(&KEYS))?;
    let mut description = file.declarations()?;
    for definitions in file.root.get("definitions").map_or(&[][..], Setting::each) {
        file.definitions(definitions, &mut description)?;
    }
    file.equations(&mut description)?;
    for polynomial in file.root.get("prescriptions").map_or(&[][..], Setting::each) {
        let new = polynomial
            .item()
            .and_then(|item| prescription::new(&item.expression()?, &description.names));
        description.prescriptions.push(file.own(new)?);
    }
    for table in file.root.get("boundary").map_or(&[][..], Setting::each) {
        let boundary = file.boundary(table, &description)?;
        description.boundaries.push(boundary);
    }
    Ok(description)
}

struct File<'a> {
    path: &'a Path,
    root: Setting,
}

impl File<'_> {
    /// Blames an error on this file, rather than on one that it names.
    fn own<T>(&self, result: Result<T>) -> Result<T> {
        result.map_err(|cause| cause.within(self.path.display()))
    }

    fn error(&self, setting: &Setting, message: &str) -> Error {
        setting.error(message).within(self.path.display())
    }

    /// A file beside this one.
    fn named(&self, setting: &Setting) -> Result<PathBuf> {
        let name =
            setting.as_text().ok_or_else(|| self.error(setting, "expected a file's name"))?;
        Ok(self.path.with_file_name("").join(name))
    }

    /// The variables, the regulator, the family and the masters.
    fn declarations(&self) -> Result<Description> {
        let family = self.family()?;
        let name = |setting: &Setting| self.own(setting.item().and_then(|item| item.name()));
        let variables = match (&family, self.root.get("variables")) {
            (Some(family), None) => family.variables.clone(),
            _ => self
                .own(self.root.require("variables"))?
                .each()
                .iter()
                .map(name)
                .collect::<Result<_>>()?,
        };
        let regulator = self.root.get("regulator").map(name).transpose()?;
        let mut description =
            Description::new(variables, regulator.as_deref(), self.path.display())?;
        family.iter().try_for_each(|family| self.own(description.set_family(family)))?;
        if let Some(loops) = self.own(self.root.integer("loops"))? {
            self.own(description.set_loops(loops))?;
        }
        match self.root.get("masters").map(|masters| (masters, masters.as_list())) {
            Some((_, Some(names))) => {
                let items: Result<Vec<Item>> = names.iter().map(Setting::item).collect();
                self.own(items.and_then(|items| description.set_masters(&items)))?;
            }
            Some((file, None)) => {
                text::parse_file(&self.named(file)?, |text| {
                    description.set_masters(&original::list_items(text)?)
                })?;
            }
            None => {}
        }
        Ok(description)
    }

    /// A `topology.txt`, Kira's files, or a table with the keys of `topology.txt`.
    fn family(&self) -> Result<Option<Family>> {
        let Some(setting) = self.root.get("topology") else { return Ok(None) };
        if let Some(entries) = setting.as_table() {
            let entry = |(key, value): &(Item, Setting)| {
                Ok((key.clone(), Item::new(&value.bracketed()?, value.place)))
            };
            let entries: Result<_> = entries.iter().map(entry).collect();
            return self
                .own(entries.and_then(|entries| topology::from_keys(&Keys { entries })))
                .map(Some);
        }
        let (path, name) =
            (self.named(setting)?, self.root.get("family").and_then(Setting::as_text));
        let is_yaml =
            path.extension().is_some_and(|extension| extension == "yaml" || extension == "yml");
        match path.parent().filter(|_| is_yaml) {
            Some(folder) => kira::read(folder, name),
            None if path.is_dir() => kira::read(&path, name),
            None => topology::read(&path),
        }
        .map(Some)
    }

    /// A file of rules, or a table of names and expressions.
    fn definitions(&self, setting: &Setting, description: &mut Description) -> Result<()> {
        let Some(entries) = setting.as_table() else {
            let document = Document::read_statements(&self.named(setting)?)?;
            document.check_only_definitions()?;
            return document.extend(&mut description.names);
        };
        let define = |(key, value): &(Item, Setting)| {
            Ok((key.expression()?, value.item()?.expression()?.into()))
        };
        let definitions: Result<Vec<_>> = entries.iter().map(define).collect();
        Document::of_definitions(self.own(definitions)?, self.path.display().to_string())
            .extend(&mut description.names)
    }

    /// What a setting holds or refers to: a file, `{ file, name }`, or lists of expressions in place.
    fn source<'s>(
        &self,
        setting: &'s Setting,
        read: fn(&Path) -> Result<Document>,
    ) -> Result<(Document, Option<&'s str>)> {
        if setting.as_list().is_some() || setting.as_text().is_some_and(|text| text.contains('{')) {
            let expr = self.own(inline(setting))?;
            return Ok((Document::of_value(expr, self.path.display().to_string()), None));
        }
        if setting.as_table().is_none() {
            return Ok((read(&self.named(setting)?)?, None));
        }
        self.own(setting.allow_only(&["file", "name"]))?;
        let document = read(&self.named(self.own(setting.require("file"))?)?)?;
        Ok((document, setting.get("name").and_then(Setting::as_text)))
    }

    fn equations(&self, description: &mut Description) -> Result<()> {
        match (self.root.get("matrices"), self.root.get("dlog"), self.root.get("letters")) {
            (Some(_), Some(dlog), _) => {
                Err(self.error(dlog, "give either dlog or [matrices], not both"))
            }
            (_, None, Some(letters)) => {
                Err(self.error(letters, "letters need dlog, the list of their matrices"))
            }
            (Some(matrices), ..) => self.matrices(matrices, description),
            (_, Some(dlog), letters) => self.dlog(dlog, letters, description),
            _ => Ok(()),
        }
    }

    fn dlog(
        &self,
        dlog: &Setting,
        letters: Option<&Setting>,
        description: &mut Description,
    ) -> Result<()> {
        let (mut document, name) = self.source(dlog, Document::read)?;
        document.extend(&mut description.names)?;
        let mut elements = document.take(name)?;
        if let Some(letters) = letters {
            let (mut alphabet, name) = self.source(letters, Document::read_statements)?;
            alphabet.extend(&mut description.names)?;
            let combined = letters::combined(
                elements,
                &alphabet.take_list(name)?,
                &alphabet.origin,
                &mut description.names,
            );
            elements = combined.map_err(|cause| cause.within(&document.origin))?;
        }
        description.set_dlog(&elements, &document.origin)
    }

    /// A table by variable, one file for all of them, or a folder for DiffExp.
    fn matrices(&self, setting: &Setting, description: &mut Description) -> Result<()> {
        if let Some(folder) =
            setting.as_text().and(self.named(setting).ok()).filter(|path| path.is_dir())
        {
            return mathematica::add_diffexp(&mathematica::diffexp_files(&folder)?, description);
        }
        let count = description.variables.len();
        let mut sources = vec![Some(setting); count];
        if let Some(entries) = setting.as_table() {
            sources.fill(None);
            for (key, source) in entries {
                let v = self.own(
                    description.variable(&key.text).map_err(|cause| cause.within(key.place)),
                )?;
                if sources[v].replace(source).is_some() {
                    return Err(self.error(source, "this variable has a matrix already"));
                }
            }
        }
        let (mut matrices, mut last) = (Vec::new(), None::<(&Setting, Document, Option<&str>)>);
        for (variable, source) in sources.into_iter().enumerate() {
            let name = description.variables[variable].clone();
            let source = source
                .ok_or_else(|| self.error(setting, &format!("the matrix for {name} is missing")))?;
            // A file with several matrices is parsed once.
            let same = |last: &(&Setting, _, _)| {
                source.as_text().is_some() && last.0.as_text() == source.as_text()
            };
            let (_, mut document, array) = match last.take().filter(same) {
                Some(last) => last,
                None => self
                    .source(source, Document::read)
                    .map(|(document, name)| (source, document, name))?,
            };
            document.extend(&mut description.names)?;
            let elements = document.matrix_for(array, &name, (variable, count))?;
            matrices.push(Matrix {
                variable,
                eps_power: 0,
                elements,
                origin: document.origin.clone(),
            });
            last = document.has_more().then_some((source, document, array));
        }
        description.set_matrices(&matrices)
    }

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

    fn boundary(&self, table: &Setting, description: &Description) -> Result<Stated> {
        let all: Vec<&str> = BOUNDARY_KEYS.iter().flat_map(|kind| kind.1).copied().collect();
        let (kind, keys) = BOUNDARY_KEYS
            .into_iter()
            .find(|kind| table.get(kind.0).is_some())
            .unwrap_or(("values", &all));
        self.own(table.allow_only(keys))?;
        if let Some(file) = table.get("saved") {
            return saved::read(&self.named(file)?, &description.variables).map(Stated::Ready);
        }
        let at = self.point(table, "at", &description.variables)?;
        if kind == "regions" {
            let (toward, regions) =
                (self.point(table, "toward", &description.variables)?, self.own(regions(table))?);
            let origin = format!("{}: line {}", self.path.display(), table.place.line);
            return Ok(Stated::Regions { at, toward, regions, origin });
        }
        let (mut document, name) =
            self.source(self.own(table.require("values"))?, Document::read_statements)?;
        let digits = self.own(table.integer("digits"))?;
        let (boundary, count) = match kind {
            "eps" => {
                self.samples(table, at, &document.take_rows(name)?, &document.origin, description)?
            }
            _ => {
                let forms = self.forms(table, &mut document, name, description)?;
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

/// An expression in a string, or nested lists of them.
fn inline(setting: &Setting) -> Result<Expr> {
    match setting.as_list() {
        Some(items) => Ok(Expr {
            kind: Kind::List(items.iter().map(inline).collect::<Result<_>>()?),
            place: setting.place,
        }),
        None => coordinates::number_expression(&setting.item()?),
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
