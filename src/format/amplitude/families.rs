//! The families of an amplitude: their systems, their crossings, and the integrals that they share.

use super::{AmplitudeFile, file_at};
use crate::algebra::{Expr, Kind, Meaning, Names};
use crate::amplitude::{AmplitudeFamily, FamilyIntegral, Formulas, TermCompiler, VariableMap};
use crate::context::Context;
use crate::error::{Result, error};
use crate::family::{Integral, ParametricForm, Sectors};
use crate::format::keys::Item;
use crate::format::settings::Setting;
use crate::format::{kira, topology};
use crate::number::Gaussian;
use crate::solver::System;
use crate::spelling;
use rustc_hash::FxHashMap;
use std::path::PathBuf;

pub(super) struct StatedFamily {
    pub family: AmplitudeFamily,
    pub system: System,
    /// Its number in FIRE's tables.
    pub problem: Option<i64>,
}

/// A rule for a variable that the amplitude lacks also defines that name, if all families agree on it.
pub(super) fn read(
    file: &mut AmplitudeFile,
    stated: &[(Item, Setting)],
    (variables, names): (&[String], &mut Names),
    context: &Context,
) -> Result<Vec<StatedFamily>> {
    let (mut families, mut loaded) = (Vec::new(), FxHashMap::<PathBuf, System>::default());
    let mut definitions = Vec::<(String, Expr)>::new();
    for (key, setting) in stated {
        let name = file.own(key.name())?;
        let place = match setting.as_table() {
            Some(_) => file.own(
                setting
                    .allow_only(&["system", "at", "problem"])
                    .and_then(|()| setting.require("system")),
            )?,
            None => setting,
        };
        let path = system_path(file, place, &name)?;
        if !loaded.contains_key(&path) {
            loaded.insert(path.clone(), System::load_with(&path, context)?);
        }
        let system = loaded[&path].clone();
        let rules = file.own(rules(setting.get("at"), system.variables()))?;
        let map = variable_map((key, &rules), system.variables(), (variables, names));
        let (map, topology) = (file.own(map)?, system.model().family.clone());
        file.note(&name);
        match &topology {
            Some(family) => file.note(&topology::write(family)),
            None => file.note(&system.model().body()?.fingerprint()),
        }
        for (variable, rule) in system.variables().iter().zip(rules) {
            rule.iter().for_each(|rule| file.note(&format!("{variable}={rule}")));
            definitions.extend(rule.map(|rule| (variable.clone(), rule)));
        }
        let problem = file.own(setting.integer("problem"))?;
        problem.iter().for_each(|problem| file.note(&format!("problem={problem}")));
        families.push(StatedFamily {
            family: AmplitudeFamily { name, topology, map },
            system,
            problem,
        });
    }
    for (name, rule) in &definitions {
        if names.get(name).is_none()
            && definitions.iter().all(|other| other.0 != *name || other.1 == *rule)
        {
            names.define(name, rule.clone().into(), &file.path.display().to_string());
        }
    }
    Ok(families)
}

/// What [`System::load`] takes for a family: a path beside the amplitude's file, or else a built-in name.
/// Of Kira's families the one with this name is meant, if there is one.
fn system_path(file: &AmplitudeFile, setting: &Setting, name: &str) -> Result<PathBuf> {
    let (path, text) =
        (file.own(setting.path_beside(file.path))?, setting.as_text().unwrap_or_default());
    if file_at(&path).is_some() {
        return file.own(Err(setting.error("a family cannot be an amplitude")));
    }
    let is_yaml =
        path.extension().is_some_and(|extension| extension == "yaml" || extension == "yml");
    let folder = path.parent().filter(|_| is_yaml).unwrap_or(&path);
    if kira::is_in(folder) && kira::read(folder, Some(name)).is_ok() {
        return Ok(format!("{}:{name}", folder.display()).into());
    }
    let is_built_in =
        crate::format::shipped::names().iter().any(|known| known.eq_ignore_ascii_case(text));
    Ok(if is_built_in && !path.exists() { text.into() } else { path })
}

/// For each of a family's variables its rule, if `at` has one.
fn rules(at: Option<&Setting>, variables: &[String]) -> Result<Vec<Option<Expr>>> {
    let mut rules = vec![None; variables.len()];
    let lists: Vec<_> =
        at.map_or(&[][..], Setting::each).iter().map(Setting::item).collect::<Result<_>>()?;
    for item in lists.iter().flat_map(|list| list.split(|c| matches!(c, ',' | ';'))) {
        if item.text.is_empty() {
            continue;
        }
        let expr = item.expression()?;
        for rule in expr.list().unwrap_or(std::slice::from_ref(&expr)) {
            let (Kind::Assignment(pair) | Kind::Rule(pair)) = &rule.kind else {
                return Err(rule.error("expected 'variable = value'"));
            };
            let name = pair[0].to_string();
            let unknown =
                || rule.error(spelling::unknown("variable of this family", &name, variables));
            let v = variables.iter().position(|variable| *variable == name).ok_or_else(unknown)?;
            if rules[v].replace(pair[1].clone()).is_some() {
                return Err(rule.error(format_args!("{name} is given twice")));
            }
        }
    }
    Ok(rules)
}

fn variable_map(
    (key, rules): (&Item, &[Option<Expr>]),
    own: &[String],
    (variables, names): (&[String], &Names),
) -> Result<VariableMap> {
    let (mut formulas, mut syntax) = (Formulas::new(), super::FamilySyntax::new(&[]));
    let mut compiler = TermCompiler::new(&mut formulas, names, &mut syntax);
    let (mut compiled, mut plain) = (Vec::new(), Vec::new());
    for (name, rule) in own.iter().zip(rules) {
        let itself = Expr { kind: Kind::Symbol(name.as_str().into()), place: key.place };
        if rule.is_none()
            && !matches!(names.get(name), Some(Meaning::Variable(_) | Meaning::Defined(_)))
        {
            return Err(key.error(format_args!(
                "the family {} has the variable {name}, which is none of {}; give its value with at = \"{name}=...\"",
                key.text,
                variables.join(", ")
            )));
        }
        let rule = rule.as_ref().unwrap_or(&itself);
        let formula = compiler.scalar(rule)?;
        let exact = compiler.formulas.exact(
            &[formula],
            &generic_point(variables.len()),
            &Gaussian::default(),
        );
        if compiler.formulas.has_eps(formula) || exact[0].is_none() {
            return Err(
                rule.error(format_args!("{name} must be a rational function of the variables"))
            );
        }
        compiled.push(formula);
        plain.push(match names.meaning(rule) {
            Some(Meaning::Variable(v)) => Some(*v),
            _ => None,
        });
    }
    drop(compiler);
    Ok(VariableMap { formulas, rules: compiled, plain })
}

fn generic_point(variables: usize) -> Vec<Gaussian> {
    let mut rng = fastrand::Rng::with_seed(0xa3);
    (0..variables).map(|_| Gaussian::real(rng.u64(1 << 40..1 << 60))).collect()
}

/// Whether its integrals are those of its topology, in our normalisation, whatever their sector.
fn is_bare(system: &System) -> bool {
    system.model().is_lazy() && system.boundaries().is_empty()
}

/// For each integral that is `used` the first one that is known to equal it, or none if it is scaleless.
/// Integrals without numerators are equal if their Feynman parameters can be matched.
pub(super) fn equal_integrals(
    families: &[StatedFamily],
    integrals: &[FamilyIntegral],
    used: impl Iterator<Item = usize>,
    variables: usize,
) -> Result<Vec<Option<usize>>> {
    let (mut equal, mut used) =
        ((0..integrals.len()).map(Some).collect::<Vec<_>>(), used.collect::<Vec<_>>());
    used.sort_unstable();
    used.dedup();
    let mut known = FxHashMap::<_, Vec<(ParametricForm, usize)>>::default();
    for (number, stated) in
        families.iter().enumerate().filter(|(_, stated)| is_bare(&stated.system))
    {
        let own: Vec<_> = used.iter().copied().filter(|&k| integrals[k].family == number).collect();
        let Some(family) = stated.family.topology.as_ref().filter(|_| !own.is_empty()) else {
            continue;
        };
        let point = stated.family.map.apply(&generic_point(variables));
        let point =
            point.ok_or_else(|| error!(Internal, "a rule has a pole at a generic point"))?;
        let indices: Vec<_> = own.iter().map(|&k| integrals[k].indices.clone()).collect();
        let sectors = Sectors::at(family, &family.sectors_of(&indices), &point)?;
        for (k, indices) in own.into_iter().zip(indices) {
            match sectors.parametric_form(&indices) {
                None => equal[k] = None,
                Some(_) if indices.0.iter().any(|&index| index < 0) => {}
                // Feynman parameters do not show on which side of a linear cut the momenta lie.
                Some(_) if family.linear_lines(family.cut_lines).size() > 0 => {}
                Some(form) => {
                    let alike = known.entry((form.shape(), &family.dimension)).or_default();
                    match alike.iter().find(|other| other.0.matches(&form)) {
                        Some(other) => equal[k] = Some(other.1),
                        None => alike.push((form, k)),
                    }
                }
            }
        }
    }
    Ok(equal)
}

/// A bare topology with just the sectors of these integrals. Any other system stays as it is.
pub(super) fn restricted(system: &System, wanted: Vec<Integral>) -> System {
    let model = system.model();
    match model.family.as_ref().zip(model.of_topology) {
        Some((family, make)) if is_bare(system) && !wanted.is_empty() => {
            let corners = family
                .sectors_of(&wanted)
                .into_iter()
                .map(|top| Integral::corner(top, family.lines()));
            System::new(make(family.clone(), corners.collect(), &model.context), Vec::new())
        }
        _ => system.clone(),
    }
}
