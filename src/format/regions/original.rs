//! The original's `bound_behav.txt`, `bound_build.txt` and `initial_point.txt`.
//!
//! Those files number the classes of exponents in the order in which they first appear in the
//! blocks. Where one block brings several, their order is not defined, so each order is tried, and
//! exactly one must give a solution.

use crate::algebra::Names;
use crate::boundary::{
    Boundary, ClosedForm, Effort, Expansion, Given, Regions, Source, simple_point,
};
use crate::error::{Result, Status, bail, error};
use crate::format::keys::{Item, Keys};
use crate::format::{coordinates, expression, text};
use crate::laurent::Laurent;
use crate::number::Gaussian;
use crate::series::local::{Centre, Coefficient, Conditions, Curve, Exponent, Germ, Region};
use crate::system::Model;
use rug::Rational;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The most orders of the classes that are tried.
const MAX_ORDERS: usize = 120;

/// The bits of an irrational `√(m₀² m₁²)` in the direction of the line.
const MASS_BITS: u32 = 400;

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

/// A master's coefficient.
enum Value {
    Form(ClosedForm),
    Series(Laurent),
}

/// The files' content. The numbers of the classes get their meaning when the boundary is used.
struct Numbered {
    origin: String,
    start: Vec<Gaussian>,
    target: Option<Vec<Gaussian>>,
    linear_masses: bool,
    /// Each master's classes, with their lowest powers.
    behaviour: BTreeMap<usize, Vec<(usize, i32)>>,
    values: BTreeMap<usize, Value>,
    /// The variables that some coefficient takes at the target.
    finals: BTreeSet<usize>,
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
        Some(values) => values.into_iter().map(Value::Series).enumerate().collect(),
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

    fn effort(&self) -> Effort {
        Effort::Local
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
) -> Result<BTreeMap<usize, Value>> {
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
            values.insert(master, Value::Form(form));
        }
    }
    Ok(values)
}

/// Every list that has each group in some order, cut to `length`.
fn orders(groups: &[Vec<Exponent>], length: usize) -> Result<Vec<Vec<Exponent>>> {
    let mut orders = vec![Vec::new()];
    for group in
        groups.iter().flat_map(|group| std::iter::repeat_n(group, group.len())).take(length)
    {
        let longer = |order: &Vec<Exponent>| {
            let unused = group.iter().filter(|class| !order.contains(class));
            unused
                .map(|class| [&order[..], std::slice::from_ref(class)].concat())
                .collect::<Vec<_>>()
        };
        orders = orders.iter().flat_map(longer).collect();
        if orders.len() > MAX_ORDERS {
            bail!(Boundary, "{AMBIGUOUS}");
        }
    }
    Ok(orders)
}

const AMBIGUOUS: &str = "the numbers of the classes do not tell which exponents are meant; name \
    the regions by their exponents in system.toml";

impl Numbered {
    /// The original's path to `target`. The direction in which a mass leaves a non-zero value can
    /// only matter to coefficients that are given as numbers.
    fn curve(&self, model: &Model, target: &[Gaussian]) -> Curve {
        let has_numbers = self.values.values().any(|value| matches!(value, Value::Series(_)));
        let is_plain = self.behaviour.values().flatten().all(|&class| class == (0, 0));
        let coordinate = |((a, b), name): ((&Gaussian, &Gaussian), &String)| {
            let is_mass = self.linear_masses && name.starts_with('m') && a != b;
            if !(is_mass && (a.is_zero() || has_numbers && !is_plain)) {
                return vec![a.clone(), b - a];
            }
            let mean = a.to_complex(MASS_BITS).sqrt() * b.to_complex(MASS_BITS).sqrt();
            let exact = |x: &rug::Float| x.to_rational().unwrap_or_default();
            let slope = &Gaussian::new(exact(mean.real()), exact(mean.imag())) - a;
            let slope = slope.scaled(&Rational::from(2));
            vec![a.clone(), slope.clone(), &(b - a) - &slope]
        };
        let coordinates = self.start.iter().zip(target).zip(&model.variables).map(coordinate);
        Curve { coordinates: coordinates.collect(), centre: Centre::Origin }
    }

    /// The equations on the path to the target or, if there is none that leaves the singular
    /// surfaces, on a generic one. Closed forms of one scale hold on any.
    fn germ(&self, model: &Model) -> Result<Germ> {
        let equations = model.body()?.equations();
        let has_numbers = self.values.values().any(|value| matches!(value, Value::Series(_)));
        if let Some(target) = self.target.as_ref().filter(|target| **target != self.start) {
            match Germ::new(equations, self.curve(model, target), None) {
                Err(cause) if cause.status() == Status::Singular && !has_numbers => {}
                germ => return germ,
            }
        }
        let mut target = simple_point(model)?;
        for &v in self.finals.iter().filter(|&&v| !self.start[v].is_zero()) {
            target[v] = self.start[v].clone();
        }
        Germ::new(equations, self.curve(model, &target), None)
    }

    /// The conditions, if the classes have these exponents.
    fn regions(&self, curve: &Curve, classes: &[Exponent]) -> Regions {
        let (mut regions, mut forms, mut series) = (Vec::new(), Vec::new(), Vec::new());
        for (&master, stated) in &self.behaviour {
            // A number belongs to the integer powers, if the master has those.
            let ranks =
                stated.iter().map(|&(class, _)| (classes[class] != Exponent::default(), class));
            let valued = ranks.min().map(|rank| rank.1);
            for &(class, power) in stated {
                // For a small positive ε, the class's own exponent lies in [0, 1).
                let Exponent { a, b } = &classes[class];
                let exponent = Exponent::new(a.clone() + power + u8::from(*a == 0 && *b < 0), b);
                let coefficient = match self.values.get(&master).filter(|_| valued == Some(class)) {
                    None => Coefficient::Unknown,
                    Some(Value::Series(s)) if s.coefficients.iter().all(|c| c.is_zero()) => {
                        Coefficient::ZeroIfFree
                    }
                    Some(Value::Series(s)) => {
                        series.push(s.clone());
                        Coefficient::Given(series.len() - 1)
                    }
                    Some(Value::Form(f)) => {
                        forms.push(f.clone());
                        Coefficient::Given(forms.len() - 1)
                    }
                };
                regions.push(Region { master, exponent, coefficient });
            }
        }
        Regions {
            curve: curve.clone(),
            conditions: Conditions { regions, logarithms: true, is_loose: true },
            given: if series.is_empty() { Given::Forms(forms) } else { Given::Series(series) },
        }
    }

    fn resolve(&self, model: &Model, eps_max: i32) -> Result<Regions> {
        let names = &model.body()?.names;
        if let Some(i) =
            self.behaviour.keys().chain(self.values.keys()).find(|&&i| i >= names.len())
        {
            bail!(Boundary, "MI{i} is stated, but the system has {} masters", names.len());
        }
        super::check_all_stated(names, |i| self.behaviour.contains_key(&i))?;
        let germ = self.germ(model)?;
        let mut blocks = germ.exponents(names)?;
        blocks.sort();
        let (mut groups, mut seen) = (Vec::new(), BTreeSet::new());
        for (_, classes) in blocks {
            groups.push(classes.into_iter().filter(|c| seen.insert(c.clone())).collect::<Vec<_>>());
        }
        let highest = self.behaviour.values().flatten().map(|class| class.0).max().unwrap_or(0);
        if highest >= seen.len() {
            bail!(
                Boundary,
                "eig {highest} is stated, but there are {} classes of exponents",
                seen.len()
            );
        }
        let orders = orders(&groups, highest + 1)?;
        let mut candidates: Vec<_> = orders.iter().map(|c| self.regions(germ.curve(), c)).collect();
        if candidates.len() > 1 {
            let trials: Vec<_> =
                candidates.iter().map(|c| c.expand(model, 6, eps_max).err()).collect();
            let mut failures = trials.iter();
            candidates.retain(|_| failures.next().is_some_and(Option::is_none));
            if let (true, Some(Some(cause))) = (candidates.is_empty(), trials.into_iter().next()) {
                return Err(cause);
            }
        }
        candidates
            .pop()
            .filter(|_| candidates.is_empty())
            .ok_or_else(|| error!(Boundary, "{AMBIGUOUS}"))
    }
}

impl Source for Numbered {
    fn expand(&self, model: &Model, digits: u32, eps_max: i32) -> Result<Expansion> {
        let expansion = self.resolve(model, eps_max).and_then(|r| r.expand(model, digits, eps_max));
        expansion.map_err(|cause| cause.within(&self.origin))
    }

    fn effort(&self) -> Effort {
        Effort::Local
    }
}
