//! Systems that come without a description: one Mathematica file, or a folder for DiffExp.

use super::description::Description;
use super::document::Document;
use super::letters;
use super::matrices::{self, Matrix};
use super::tensor::Tensor;
use super::{expression, text};
use crate::algebra::{Expr, Kind, Meaning, Names, REGULATORS};
use crate::error::{Result, bail};
use crate::limits;
use crate::system::{Equations, Integrability};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Up to this many variables, every way to pair them with the matrices is tried.
const PERMUTED_VARIABLES: usize = 5;
const DESCRIBE: &str = "describe the system in a system.toml";

/// A file with one matrix, a list with one for each variable, or a matrix of logarithms.
pub(super) fn read_file(path: &Path, content: &str) -> Result<Description> {
    if content.contains("==")
        && text::without_comments(content).is_ok_and(|text| text.contains("=="))
    {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        bail!(
            Input,
            "{}: a list of equations needs a system.toml with variables = [...] and equations = \"{name}\"",
            path.display()
        );
    }
    let mut document = Document::parse(content, path.display().to_string())?;
    let elements = document.take(None)?;
    let mut defined = Names::default();
    document.extend(&mut defined)?;
    let expressions = elements.terms.iter().map(|term| &term.1);
    let symbols =
        free_symbols(expressions.chain(document.definitions.iter().map(|d| &*d.1)), &defined);
    let (variables, regulator) =
        split_regulator(symbols).map_err(|cause| cause.within(path.display()))?;
    let logarithms = letters::has_logarithm(&elements);
    if let Some(letter) = undefined_letter(&elements, &defined).filter(|_| logarithms) {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        bail!(
            Input,
            "{}: its letters, such as {letter}, are defined in another file; write a system.toml with \
             variables = [...], dlog = \"{name}\" and definitions = \"THAT FILE\", and a [[boundary]]",
            path.display()
        );
    }
    let count = if elements.shape.len() == 3 { elements.shape[0] } else { 1 };
    if variables.is_empty() || (!logarithms && variables.len() != count) {
        let (path, found) = (path.display(), variables.join(", "));
        bail!(
            Input,
            "{path}: {count} matrices do not match the names in them ({found}); {DESCRIBE}"
        );
    }
    let mut description = Description::new(variables, regulator.as_deref(), path.display())?;
    document.extend(&mut description.names)?;
    if logarithms {
        description.set_dlog(&elements, &document.origin)?;
        return Ok(description);
    }
    let slices = if elements.shape.len() == 3 { elements.slices() } else { vec![elements] };
    let matrix = |(variable, elements)| Matrix {
        variable,
        eps_power: 0,
        elements,
        origin: document.origin.clone(),
    };
    let terms: Vec<Matrix> = slices.into_iter().enumerate().map(matrix).collect();
    let mut equations = matrices::equations(&terms, &description.variables, &description.names)?;
    pair_with_variables(&mut equations).map_err(|cause| cause.within(path.display()))?;
    description.set_equations(equations);
    Ok(description)
}

/// A numbered name such as `W[3]` that has no definition.
fn undefined_letter<'a>(elements: &'a Tensor, defined: &Names) -> Option<&'a Expr> {
    let is_numbered = |(name, indices): (&str, &[Expr])| {
        !matches!(name, "Sqrt" | "Log" | "Rational" | "Complex")
            && indices.iter().all(|k| k.integer().is_some())
    };
    let mut found = None;
    for (_, element) in &elements.terms {
        element.walk(&mut |part| {
            found = found.or(Some(part).filter(|_| {
                part.call().is_some_and(is_numbered) && defined.meaning(part).is_none()
            }));
        });
    }
    found
}

fn free_symbols<'a>(
    expressions: impl Iterator<Item = &'a Expr>,
    defined: &Names,
) -> BTreeSet<&'a str> {
    fn collect<'a>(expr: &'a Expr, defined: &Names, found: &mut BTreeSet<&'a str>) {
        match &expr.kind {
            Kind::Symbol(_) | Kind::Call(_)
                if matches!(defined.meaning(expr), Some(Meaning::Defined(_))) => {}
            Kind::Symbol(name) if !matches!(&**name, "I" | "Pi") => drop(found.insert(name)),
            _ => expr.children().iter().for_each(|part| collect(part, defined, found)),
        }
    }
    let mut found = BTreeSet::new();
    expressions.for_each(|expr| collect(expr, defined, &mut found));
    found
}

/// The variables in alphabetical order, and the regulator if there is one.
fn split_regulator(mut symbols: BTreeSet<&str>) -> Result<(Vec<String>, Option<String>)> {
    let regulators: Vec<&str> =
        REGULATORS.into_iter().filter(|name| symbols.remove(name)).collect();
    if let [first, second, ..] = regulators[..] {
        bail!(Input, "either {first} or {second} could be the regulator; {DESCRIBE}");
    }
    Ok((
        symbols.into_iter().map(String::from).collect(),
        regulators.first().map(|&name| name.into()),
    ))
}

/// Puts the matrices in the one order that is integrable.
fn pair_with_variables(equations: &mut Equations) -> Result<()> {
    let count = equations.variables.len();
    if count > PERMUTED_VARIABLES {
        return Ok(());
    }
    let (given, mut found) = (equations.matrices.clone(), Vec::new());
    for mut code in 0..(1..=count).product() {
        let mut left: Vec<usize> = (0..count).collect();
        let mut pick = |_| {
            let k = code % left.len();
            code /= left.len();
            given[left.remove(k)].clone()
        };
        equations.matrices = (0..count).map(&mut pick).collect();
        if !matches!(equations.integrability(), Integrability::Fails { .. })
            && !found.contains(&equations.matrices)
        {
            found.push(equations.matrices.clone());
        }
    }
    if found.len() > 1 {
        bail!(Input, "cannot tell which matrix belongs to which variable; {DESCRIBE}");
    }
    equations.matrices = found.pop().unwrap_or(given);
    Ok(())
}

/// One of DiffExp's files `d<variable>_<order>.m`. The order `d` is the whole matrix, and
/// `d_1.m` is a matrix of logarithms.
pub(super) struct DiffExpFile {
    path: PathBuf,
    variable: Option<String>,
    order: Option<i32>,
}

pub(super) fn diffexp_files(folder: &Path) -> Result<Vec<DiffExpFile>> {
    let recognise = |path: PathBuf| {
        let (variable, order) =
            path.file_name()?.to_str()?.strip_prefix('d')?.strip_suffix(".m")?.rsplit_once('_')?;
        let order = if order == "d" { None } else { Some(order.parse().ok()?) };
        let variable =
            if variable.is_empty() { None } else { Some(expression::parse_name(variable).ok()?) };
        Some(DiffExpFile { path, variable, order })
    };
    Ok(text::list_folder(folder)?.into_iter().filter_map(recognise).collect())
}

/// A folder for DiffExp, whose variables are those of the files' names.
pub(super) fn read_diffexp(folder: &Path, files: &[DiffExpFile]) -> Result<Description> {
    if let [DiffExpFile { path, variable: None, order: Some(1) }] = files {
        return read_file(path, &text::read(path)?);
    }
    let variables: BTreeSet<String> =
        files.iter().filter_map(|file| file.variable.clone()).collect();
    let mut description =
        Description::new(variables.into_iter().collect(), Some("eps"), folder.display())?;
    add_diffexp(files, &mut description)?;
    Ok(description)
}

/// As in DiffExp, an order without a file is zero.
pub(super) fn add_diffexp(files: &[DiffExpFile], description: &mut Description) -> Result<()> {
    let mut matrices = Vec::new();
    for file in files {
        let (mut document, place) = (Document::read(&file.path)?, file.path.display());
        document.extend(&mut description.names)?;
        let elements = document.take(None)?;
        let Some(name) = &file.variable else {
            if files.len() > 1 || file.order != Some(1) {
                bail!(
                    Unsupported,
                    "{place}: a matrix of logarithms must be d_1.m, and the only matrix"
                );
            }
            return description.set_dlog(&elements, &document.origin);
        };
        let variable = description.variable(name).map_err(|cause| cause.within(&place))?;
        let whole =
            files.iter().any(|other| other.variable == file.variable && other.order.is_none());
        match file.order {
            Some(_) if whole => continue,
            Some(order) if order.unsigned_abs() > limits::EPS_POWER as u32 => {
                bail!(Limit, "{place}: the order passes the limit of {}", limits::EPS_POWER)
            }
            order => matrices.push(Matrix {
                variable,
                eps_power: order.unwrap_or(0),
                elements,
                origin: document.origin,
            }),
        }
    }
    description.set_matrices(&matrices)
}
