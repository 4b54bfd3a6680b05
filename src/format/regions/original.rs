//! The original's `bound_behav.txt`, `bound_build.txt` and `initial_point.txt`.

use super::numbered::{Numbered, RegionValue};
use crate::accuracy::Laurent;
use crate::algebra::Names;
use crate::boundary::{Boundary, ClosedForm, Expansion, Source, SourceKind};
use crate::error::Result;
use crate::format::keys::{Item, Keys};
use crate::format::{coordinates, expression, text};
use crate::number::Gaussian;
use crate::series::local::Exponent;
use crate::system::Model;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// What a card adds to the files.
#[derive(Default)]
pub(crate) struct Run<'a> {
    /// Instead of `initial_point.txt`.
    pub start: Option<&'a [Gaussian]>,
    /// The end of the line. Without it the coefficients are taken on a generic one.
    pub target: Option<&'a [Gaussian]>,
    /// Whether the masses move linearly, rather than their squares.
    pub linear_masses: bool,
    /// One coefficient for each master, instead of `bound_build.txt`.
    pub values: Option<Vec<Laurent>>,
}

/// The boundary that the files in the folder `common` describe.
pub(crate) fn read(model: &Model, common: &Path, run: Run) -> Result<Boundary> {
    let start = match run.start {
        Some(start) => start.to_vec(),
        None => text::parse_file(&common.join("initial_point.txt"), |text| {
            let point = coordinates::point(Keys::parse(text)?.require("point")?, &model.variables)?;
            Ok(point.into_iter().map(|coordinate| coordinate.0).collect())
        })?,
    };
    let (path, mut finals) = (common.join("bound_behav.txt"), BTreeSet::new());
    let values = match run.values {
        Some(values) => values.into_iter().map(RegionValue::Series).enumerate().collect(),
        None => text::parse_file(&common.join("bound_build.txt"), |text| {
            coefficients(text, &model.variables, &start, &mut finals)
        })?,
    };
    let numbered = Numbered {
        origin: path.display().to_string(),
        behaviour: text::parse_file(&path, behaviour)?,
        start: start.clone(),
        target: run.target.map(<[_]>::to_vec),
        linear_masses: run.linear_masses,
        values,
        finals,
    };
    Ok(Boundary::new(start, numbered))
}

/// The same for a folder that is loaded whole. It may have other boundaries, so a fault in these
/// files is reported only when they are needed.
pub(crate) fn of_folder(model: &Model, common: &Path) -> Boundary {
    let nowhere = || vec![Gaussian::default(); model.variables.len()];
    read(model, common, Run::default())
        .unwrap_or_else(|cause| Boundary::new(nowhere(), Faulty(cause)))
}

struct Faulty(crate::Error);

impl Source for Faulty {
    fn expand(&self, _: &Model, _: u32, _: i32) -> Result<Expansion> {
        Err(self.0.clone())
    }

    fn kind(&self) -> SourceKind {
        SourceKind::Regions
    }
}

/// The entries `MI<i>: […]`.
fn by_master(keys: &Keys, others: &[&str]) -> Result<Vec<(usize, Vec<Item>)>> {
    let is_other =
        |key: &Item| others.iter().any(|k| key.text.replace('_', "-").eq_ignore_ascii_case(k));
    let entry = |(key, value): &(Item, Item)| {
        let index = key.text.to_uppercase().strip_prefix("MI").and_then(|i| i.trim().parse().ok());
        Ok((index.ok_or_else(|| key.expected("a key such as MI0"))?, value.list()?))
    };
    keys.entries.iter().filter(|entry| !is_other(&entry.0)).map(entry).collect()
}

/// The pairs `[[key, value], …]`, in any order.
struct Pairs<'a>(&'a Item, Vec<[Item; 2]>);

impl<'a> Pairs<'a> {
    fn new(list: &'a Item, known: &[&str]) -> Result<Self> {
        let pairs: Vec<[Item; 2]> = list.list()?.iter().map(Item::tuple).collect::<Result<_>>()?;
        match pairs.iter().find(|[key, _]| !known.contains(&key.text.as_str())) {
            Some([key, _]) => Err(key.error(crate::spelling::unknown("key", &key.text, known))),
            None => Ok(Pairs(list, pairs)),
        }
    }

    fn get(&self, key: &str) -> Result<&Item> {
        let value = self.1.iter().find(|pair| pair[0].text == key).map(|pair| &pair[1]);
        value.ok_or_else(|| self.0.error(format_args!("[{key}, …] is missing")))
    }
}

fn behaviour(text: &str) -> Result<BTreeMap<usize, Vec<(usize, i32)>>> {
    let class = |item: &Item| {
        let pairs = Pairs::new(item, &["eig", "pow"])?;
        let power = pairs.get("pow")?;
        match power.integer::<i32>()? {
            n if i64::from(n).abs() <= Exponent::MAX => Ok((pairs.get("eig")?.integer()?, n)),
            _ => Err(power.expected(format_args!("a power of modulus at most {}", Exponent::MAX))),
        }
    };
    let classes =
        |(i, items): (usize, Vec<Item>)| Ok((i, items.iter().map(class).collect::<Result<_>>()?));
    by_master(&Keys::parse(text)?, &["num-eig"])?.into_iter().map(classes).collect()
}

/// One factor of a coefficient, as a closed form. `finals` notes the variable of a `fin` scale.
fn factor(
    item: &Item,
    variables: &[String],
    start: &[Gaussian],
    finals: &mut BTreeSet<usize>,
) -> Result<String> {
    let pairs = Pairs::new(item, &["loop", "id", "sym", "point", "intargs"])?;
    let (symbol, point) = (pairs.get("sym")?, pairs.get("point")?);
    let v =
        coordinates::variable_index(&symbol.text, variables).map_err(|e| e.within(symbol.place))?;
    let scale = match point.text.as_str() {
        "ini" => start[v].to_string(),
        "fin" => format!("x{v}"),
        _ => return Err(point.expected("ini or fin")),
    };
    finals.extend((point.text == "fin").then_some(v));
    let indices = |count: usize| -> Result<Vec<i16>> {
        let list = pairs.get("intargs")?;
        let indices: Vec<_> = list.list()?.iter().map(Item::integer).collect::<Result<_>>()?;
        if indices.len() != count {
            return Err(list.expected(format_args!("a list of {count} integers")));
        }
        Ok(indices)
    };
    let (name, indices) =
        match (pairs.get("loop")?.integer::<i32>()?, pairs.get("id")?.integer::<i32>()?) {
            (1, -1) => ("Tadpole", indices(1)?),
            (1, 0) => ("Tadpole", vec![1]),
            (1, 1) => ("MasslessBubble", vec![]),
            (2, 0) => ("MasslessSunrise", vec![]),
            (2, 1) => ("MasslessVertex", vec![]),
            (2, 4..=6) => ("Vacuum", indices(3)?),
            (2, 7) => {
                let mut indices = indices(6)?;
                indices[3..].iter_mut().for_each(|k| *k = k.saturating_neg());
                ("VacuumNumerators", indices)
            }
            (loops, id) => {
                return Err(
                    item.error(format_args!("loop {loops}, id {id} is not a known integral"))
                );
            }
        };
    Ok(format!("{name}[{}{scale}]", indices.iter().map(|a| format!("{a}, ")).collect::<String>()))
}

/// `bound_build.txt`: for each master a product, or the first of two products less the second.
fn coefficients(
    text: &str,
    variables: &[String],
    start: &[Gaussian],
    finals: &mut BTreeSet<usize>,
) -> Result<BTreeMap<usize, RegionValue>> {
    let symbols: Vec<_> = (0..variables.len()).map(|v| format!("x{v}")).collect();
    let mut values = BTreeMap::new();
    for (master, terms) in by_master(&Keys::parse(text)?, &[])? {
        if let Some(third) = terms.get(2) {
            return Err(third.error("a coefficient has at most two terms"));
        }
        let mut products = Vec::new();
        for term in &terms {
            let factors =
                term.list()?.into_iter().map(|item| factor(&item, variables, start, finals));
            let product = factors.collect::<Result<Vec<_>>>()?.join("*");
            products.push(if product.is_empty() { "0".into() } else { product });
        }
        if !products.is_empty() {
            let form =
                ClosedForm::new(&expression::parse(&products.join("-"))?, &Names::new(&symbols))?;
            values.insert(master, RegionValue::Form(form));
        }
    }
    Ok(values)
}
