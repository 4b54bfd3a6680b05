//! The folders of the original LINE: `common/` with the equations, and `points/` with values.

mod eps_list;
mod stored;
mod write;

pub(crate) use eps_list::{EpsList, eps_list};
pub(crate) use stored::{StoredPoint, fit, read_samples, read_values, value_at};

use super::description::{Description, Stated, check_variables};
use super::keys::{Item, Keys};
use super::matrices::Collector;
use super::{prescription, text, topology};
use crate::algebra::Place;
use crate::error::{Result, bail};
use crate::system::Prescription;
use std::path::{Path, PathBuf};

/// The folder with `vars.txt`, if `folder` is a family's folder or that one itself.
pub(super) fn common_in(folder: &Path) -> Option<PathBuf> {
    let is_common = |folder: &PathBuf| {
        ["vars.txt", "topology.txt", "0.txt"].iter().any(|f| folder.join(f).exists())
    };
    [folder.join("common"), folder.into()].into_iter().find(is_common)
}

/// The system of a card, whose `symbols` replace the names in `vars.txt`.
pub(crate) fn load(
    common: &Path,
    symbols: Option<Vec<String>>,
    context: &crate::Context,
) -> Result<crate::System> {
    read(common, symbols)?.build(context)
}

pub(super) fn read(common: &Path, symbols: Option<Vec<String>>) -> Result<Description> {
    let optional = |name: &str| Some(common.join(name)).filter(|path| path.exists());
    let family = optional("topology.txt").map(|path| topology::read(&path)).transpose()?;
    let variables = match (symbols, &family, optional("vars.txt").or(optional("0.txt"))) {
        (Some(symbols), ..) => symbols,
        (_, Some(family), None) => family.variables.clone(),
        _ => text::parse_file(&common.join("vars.txt"), parse_variables)?,
    };
    let mut description = Description::new(variables, None, common.display())?;
    if let Some(family) = family {
        description
            .set_family(&family)
            .map_err(|cause| cause.within(common.join("topology.txt").display()))?;
    }
    if let Some(path) = optional("MIs.txt") {
        text::parse_file(&path, |text| description.set_masters(&list_items(text)?))?;
    }
    read_matrices(common, &mut description)?;
    if let Some(path) = optional("branch_cuts.txt") {
        description.prescriptions =
            text::parse_file(&path, |text| parse_cuts(text, &description.variables))?;
    }
    // Values and regions are numbered, and mean nothing without the masters' order.
    if description.size().is_none() {
        return Ok(description);
    }
    let points =
        common.parent().filter(|_| common.ends_with("common")).map(|family| family.join("points"));
    for point in
        points.map_or(Ok(Vec::new()), |points| StoredPoint::all(&points, &description.variables))?
    {
        description.boundaries.push(Stated::Stored(point));
    }
    // The integrals that those files name are in d = 4 − 2ε.
    if ["bound_behav.txt", "bound_build.txt", "initial_point.txt"]
        .iter()
        .all(|name| optional(name).is_some())
        && !description.names.has_other_dimension
    {
        description.boundaries.push(Stated::RegionFiles(common.into()));
    }
    Ok(description)
}

/// With a topology, matrices that are missing or belong to another list of integrals are derived.
fn read_matrices(common: &Path, description: &mut Description) -> Result<()> {
    let path = |v: usize| common.join(format!("{v}.txt"));
    let count = description.variables.len();
    if count == 0 {
        return Ok(());
    }
    if let Some(v) = (0..count).find(|&v| !path(v).exists()) {
        if description.family.is_some() {
            return Ok(());
        }
        let (path, name) = (path(v), &description.variables[v]);
        bail!(
            Input,
            "{}, the matrix for {name}, is missing, and so is topology.txt",
            path.display()
        );
    }
    let mut collector = Collector::new(&description.variables, &description.names);
    (0..count).try_for_each(|v| collector.read(v, &path(v)))?;
    let (equations, listed) = (collector.finish()?, description.masters.len());
    if description.family.is_none() || listed == 0 || listed == equations.size {
        description.set_equations(equations);
    }
    Ok(())
}

/// The items of a file with one a line, or with commas between them and any braces round them.
pub(super) fn list_items(text: &str) -> Result<Vec<Item>> {
    let mut all = Item::new(&text::without_comments(text)?, Place::START);
    if let Some(inside) = all.text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')) {
        all = Item::new(inside, all.place.after(b"{"));
    }
    let mut items = all.split(|c| matches!(c, '\n' | ',' | ';'));
    items.retain(|item| !item.text.is_empty());
    Ok(items.into_iter().map(Item::unquoted).collect())
}

fn parse_variables(text: &str) -> Result<Vec<String>> {
    let words = list_items(text)?.into_iter().flat_map(|item| item.split(char::is_whitespace));
    let variables = words
        .filter(|word| !word.text.is_empty())
        .map(|word| word.name())
        .collect::<Result<Vec<_>>>()?;
    check_variables(&variables)?;
    Ok(variables)
}

/// `branch_cuts.txt`. As in the original, only the first `tot-branch` expressions count.
fn parse_cuts(text: &str, variables: &[String]) -> Result<Vec<Prescription>> {
    let keys = Keys::parse(text)?;
    keys.allow_only(&["tot-branch", "massless-branch", "branches"])?;
    let branches = keys.require("branches")?.list()?;
    let count = keys.get("tot-branch").map_or(Ok(branches.len()), Item::integer)?;
    let Some(branches) = branches.get(..count) else {
        bail!(Input, "tot-branch is {count}, but {} branches are listed", branches.len());
    };
    let names = prescription::with_masses(variables);
    branches.iter().map(|item| prescription::new(&item.expression()?, &names)).collect()
}
