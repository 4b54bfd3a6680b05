//! `amplitude.toml`, which names the families of an amplitude, its reduction tables and its sums.

mod families;
mod fire;
mod form;
mod reduze;
mod syntax;
mod terms;

use super::document::Document;
use super::settings::Setting;
use super::{text, topology};
use crate::algebra::Names;
use crate::amplitude::{
    Amplitude, Formulas, LinearForm, TermCompiler, WeightedIntegral, substitute,
};
use crate::context::Context;
use crate::error::{Result, bail};
use crate::family::USUAL_DIMENSION;
use crate::limits;
use crate::solver::System;
use families::{StatedFamily, equal_integrals, restricted};
use rug::Rational;
use rustc_hash::FxHashMap;
use sha2::{Digest, Sha256};
use std::path::{Path, PathBuf};
use syntax::FamilySyntax;
use terms::TermsFile;

pub(super) const FILE: &str = "amplitude.toml";

const KEYS: [&str; 9] = [
    "variables",
    "regulator",
    "dimension",
    "definitions",
    "reductions",
    "families",
    "sums",
    "name",
    "description",
];

/// The amplitude's file, if the path is one or its folder.
pub(super) fn file_at(path: &Path) -> Option<PathBuf> {
    if path.is_dir() {
        return Some(path.join(FILE))
            .filter(|file| file.exists() && !path.join("system.toml").exists());
    }
    let has_sums = || {
        let root = text::parse_file(path, Setting::parse);
        root.is_ok_and(|root| root.get("sums").or(root.get("families")).is_some())
    };
    let is_toml = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    (is_toml && (path.ends_with(FILE) || has_sums())).then(|| path.into())
}

struct AmplitudeFile<'a> {
    path: &'a Path,
    root: Setting,
    /// Of all that the sums depend on.
    digest: Sha256,
    /// The files of terms that have been parsed, since one may hold many sums.
    parsed: FxHashMap<PathBuf, TermsFile>,
}

pub(super) fn read(path: &Path, context: &Context) -> Result<System> {
    let root = text::parse_file(path, Setting::parse)?;
    let mut file = AmplitudeFile {
        path,
        root: root.clone(),
        digest: Sha256::new(),
        parsed: FxHashMap::default(),
    };
    file.own(root.allow_only(&KEYS))?;
    let (variables, mut names) = file.declarations()?;
    let stated = file.own(root.require("families").and_then(Setting::table))?;
    let families = families::read(&mut file, stated, (&variables, &mut names), context)?;
    names.set_dimension(&file.dimension(&families)?);
    let (mut formulas, mut syntax) = (Formulas::new(), FamilySyntax::new(&families));
    let mut compiler = TermCompiler::new(&mut formulas, &names, &mut syntax);

    let (mut tables, mut reductions) = (Vec::new(), Vec::new());
    for table in root.get("reductions").map_or(&[][..], Setting::each) {
        let (path, text) = file.content(table)?;
        let rules = terms::rules(&text, tables.len(), &mut compiler, context);
        reductions.extend(rules.map_err(|cause| cause.within(path.display()))?);
        tables.push(path.display().to_string());
    }
    let (mut sums, mut forms, mut prefactor_pole) = (Vec::new(), Vec::new(), 0);
    for (key, sum) in file.own(root.require("sums").and_then(Setting::table))? {
        file.note(&key.text);
        let (form, pole) = file.sum(&key.text, sum, &mut compiler, context)?;
        forms.push(substitute(form, (&reductions, &tables), compiler.formulas)?);
        sums.push(key.text.clone());
        prefactor_pole = prefactor_pole.min(pole);
    }
    if sums.is_empty() {
        bail!(Input, "{}: there is no sum", path.display());
    }
    drop(compiler);

    let integrals = syntax.into_integrals();
    let equal = equal_integrals(
        &families,
        &integrals,
        forms.iter().flatten().map(|term| term.0),
        variables.len(),
    )?;
    let shared = equal
        .iter()
        .enumerate()
        .filter(|(k, first)| first.is_some_and(|first| first != *k))
        .count();
    let merged = |form: LinearForm| {
        let form =
            form.into_iter().filter_map(|(integral, c)| Some((equal[integral]?, c))).collect();
        let form = substitute(form, (&[], &[]), &mut formulas)?;
        Ok(form
            .into_iter()
            .map(|(integral, coefficient)| WeightedIntegral { integral, coefficient })
            .collect())
    };
    let summands: Vec<Vec<_>> = forms.into_iter().map(merged).collect::<Result<_>>()?;
    formulas.finish();
    let wanted = |family: usize| {
        let all = summands.iter().flatten().map(|summand| &integrals[summand.integral]);
        all.filter(|integral| integral.family == family)
            .map(|integral| integral.indices.clone())
            .collect()
    };
    let systems =
        families.iter().enumerate().map(|(k, family)| restricted(&family.system, wanted(k)));
    let systems = systems.collect();
    let amplitude = Amplitude {
        families: families.into_iter().map(|StatedFamily { family, .. }| family).collect(),
        fingerprint: crate::cache::hex(&file.digest.finalize()),
        names: sums,
        sums: summands,
        integrals,
        formulas,
        prefactor_pole,
        shared,
        tables,
        reductions,
    };
    Ok(System::of_amplitude(variables, amplitude, systems, context))
}

impl AmplitudeFile<'_> {
    /// Blames an error on this file, rather than on one that it names.
    fn own<T>(&self, result: Result<T>) -> Result<T> {
        result.map_err(|cause| cause.within(self.path.display()))
    }

    /// Enters a text into the fingerprint. Its blanks and the ends of its lines do not count.
    fn note(&mut self, text: &str) {
        text.split_whitespace().for_each(|word| self.digest.update(word));
        self.digest.update([0]);
    }

    /// A file beside this one.
    fn named(&self, setting: &Setting) -> Result<PathBuf> {
        self.own(setting.file_beside(self.path))
    }

    fn content(&mut self, setting: &Setting) -> Result<(PathBuf, String)> {
        let path = self.named(setting)?;
        let text = text::read(&path)?;
        self.note(&text);
        Ok((path, text))
    }

    /// The variables, and the meanings of all names.
    fn declarations(&mut self) -> Result<(Vec<String>, Names)> {
        let (root, name) = (self.root.clone(), |setting: &Setting| setting.item()?.name());
        let mut variables = Vec::new();
        for setting in self.own(root.require("variables"))?.each() {
            let own = self.own(name(setting))?;
            if variables.contains(&own) || variables.len() == limits::VARIABLES {
                let cause = format!("{own} is listed twice, or after {} others", limits::VARIABLES);
                return self.own(Err(setting.error(cause)));
            }
            self.note(&own);
            variables.push(own);
        }
        let stated = self.own(root.get("regulator").map(name).transpose())?;
        if let Some(regulator) = stated.as_ref().filter(|name| variables.contains(name)) {
            bail!(Input, "{}: the regulator {regulator} is a variable too", self.path.display());
        }
        // Tables have d whatever the terms have.
        let usual = ["d", "eps"].into_iter().filter(|name| !variables.iter().any(|v| v == name));
        let mut names =
            usual.chain(stated.as_deref()).fold(Names::new(&variables), Names::with_regulator);
        for setting in root.get("definitions").map_or(&[][..], Setting::each) {
            let document = match setting.as_table() {
                None => Document::read_statements(&self.named(setting)?)?,
                Some(entries) => {
                    let define = |(key, value): &(super::keys::Item, Setting)| {
                        Ok((key.expression()?, value.item()?.expression()?.into()))
                    };
                    let definitions = self.own(entries.iter().map(define).collect())?;
                    Document::of_definitions(definitions, self.path.display().to_string())
                }
            };
            document.check_only_definitions()?;
            document
                .definitions
                .iter()
                .for_each(|(name, value)| self.note(&format!("{name}={value}")));
            document.extend(&mut names)?;
        }
        Ok((variables, names))
    }

    /// The d₀ of the `d` in terms and tables: the stated one, or else that of all families.
    fn dimension(&mut self, families: &[StatedFamily]) -> Result<Rational> {
        let mut own: Vec<_> =
            families.iter().map(|stated| &stated.system.model().dimension).collect();
        own.dedup();
        let dimension = match (self.root.get("dimension"), &own[..]) {
            (Some(setting), _) => {
                self.own(setting.item().and_then(|item| topology::dimension(&item)))?
            }
            (None, [a, b, ..]) => bail!(
                Input,
                "{}: the families have the dimensions {a} and {b}; say what d means, as in dimension = \"{a}\"",
                self.path.display()
            ),
            (None, own) => own.first().map_or(USUAL_DIMENSION.into(), |&own| own.clone()),
        };
        if dimension != USUAL_DIMENSION {
            self.note(&dimension.to_string());
        }
        Ok(dimension)
    }

    /// The terms of a sum times its prefactor, and the lowest power of ε in that.
    fn sum(
        &mut self,
        name: &str,
        setting: &Setting,
        compiler: &mut TermCompiler,
        context: &Context,
    ) -> Result<(LinearForm, i32)> {
        let files = match setting.as_table() {
            Some(_) => self.own(
                setting.allow_only(&["terms", "prefactor"]).and_then(|()| setting.require("terms")),
            )?,
            None => setting,
        };
        let mut form = LinearForm::new();
        for file in files.each() {
            let (path, text) = self.content(file)?;
            let within = |cause: crate::Error| cause.within(path.display());
            if !self.parsed.contains_key(&path) {
                let sums = TermsFile::parse(&text, name, compiler, context).map_err(within)?;
                self.parsed.insert(path.clone(), sums);
            }
            form.extend(self.parsed[&path].sum(name, compiler).map_err(within)?);
        }
        let Some(prefactor) = setting.get("prefactor") else { return Ok((form, 0)) };
        let item = self.own(prefactor.item())?;
        self.note(&item.text);
        let prefactor = self.own(item.expression().and_then(|expr| compiler.scalar(&expr)))?;
        // Each integral's coefficients are added up first, so that the prefactor is multiplied in once.
        let mut form = substitute(form, (&[], &[]), compiler.formulas)?;
        form.iter_mut().for_each(|term| term.1 = compiler.formulas.product(&[prefactor, term.1]));
        Ok((form, compiler.formulas.lowest_power(prefactor)))
    }
}
