//! `system.toml`, which names the files of a system and says what they mean.

mod boundary;

use super::description::Description;
use super::document::Document;
use super::keys::{Item, Keys};
use super::matrices::Matrix;
use super::settings::Setting;
use super::{
    coordinates, equation_list, kira, letters, mathematica, original, prescription, text, topology,
};
use crate::algebra::{Expr, Kind};
use crate::error::{Error, Result};
use crate::family::Family;
use std::path::{Path, PathBuf};

const KEYS: [&str; 17] = [
    "variables",
    "regulator",
    "dimension",
    "prescriptions",
    "matrices",
    "equations",
    "eps_max",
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

pub(super) fn read(path: &Path) -> Result<Description> {
    let file = SystemFile { path, root: text::parse_file(path, Setting::parse)? };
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

struct SystemFile<'a> {
    path: &'a Path,
    root: Setting,
}

impl SystemFile<'_> {
    /// Blames an error on this file, rather than on one that it names.
    fn own<T>(&self, result: Result<T>) -> Result<T> {
        result.map_err(|cause| cause.within(self.path.display()))
    }

    fn error(&self, setting: &Setting, message: &str) -> Error {
        setting.error(message).within(self.path.display())
    }

    /// A file beside this one.
    fn named(&self, setting: &Setting) -> Result<PathBuf> {
        self.own(setting.file_beside(self.path))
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
        if let Some(setting) = self.root.get("dimension") {
            description.set_dimension(
                self.own(setting.item().and_then(|item| topology::dimension(&item)))?,
            );
        }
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
        let (path, name) = (
            self.own(setting.path_beside(self.path))?,
            self.root.get("family").and_then(Setting::as_text),
        );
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

    /// What a setting holds or refers to: a file, `{ file, name }`, or lists of expressions in
    /// place.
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
        description.known_through = self.own(self.root.integer("eps_max"))?;
        if let Some(files) = self.root.get("equations") {
            if ["matrices", "dlog", "letters"].iter().any(|key| self.root.get(key).is_some()) {
                return Err(self.error(files, "give only one of equations, matrices and dlog"));
            }
            let paths: Vec<_> =
                files.each().iter().map(|file| self.named(file)).collect::<Result<_>>()?;
            let (functions, terms) =
                equation_list::read(&paths, &description.variables, &description.names)?;
            description.set_matrices(&terms)?;
            return description
                .set_functions(functions)
                .map_err(|cause| cause.within(self.path.display()));
        }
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
        if let Some(folder) = setting.path_beside(self.path).ok().filter(|path| path.is_dir()) {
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
