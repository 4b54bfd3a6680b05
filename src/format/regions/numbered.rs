//! Regions whose exponents are known only by number, as the original's files have them.
//!
//! Those files number the classes of exponents in the order in which they first appear in the
//! blocks. Where one block brings several, their order is not defined, so each order is tried, and
//! exactly one must give a solution.

use crate::accuracy::Laurent;
use crate::boundary::{ClosedForm, Expansion, Source, SourceKind, simple_point};
use crate::error::{Result, Status, bail, error};
use crate::number::Gaussian;
use crate::route::{RegionValues, Regions};
use crate::series::local::{Centre, Conditions, Curve, Exponent, Germ, PowerCoefficient, Region};
use crate::system::Model;
use rug::Rational;
use std::collections::{BTreeMap, BTreeSet};

/// The most orders of the classes that are tried.
const MAX_ORDERS: usize = 120;

/// The bits of an irrational `√(m₀² m₁²)` in the direction of the line.
const MASS_BITS: u32 = 400;

const AMBIGUOUS: &str = "the numbers of the classes do not tell which exponents are meant; name \
    the regions by their exponents in system.toml";

/// A master's coefficient.
pub(super) enum RegionValue {
    Form(ClosedForm),
    Series(Laurent),
}

/// The files' content. The numbers of the classes get their meaning when the boundary is used.
pub(super) struct Numbered {
    pub origin: String,
    pub start: Vec<Gaussian>,
    pub target: Option<Vec<Gaussian>>,
    pub linear_masses: bool,
    /// Each master's classes, with their lowest powers.
    pub behaviour: BTreeMap<usize, Vec<(usize, i32)>>,
    pub values: BTreeMap<usize, RegionValue>,
    /// The variables that some coefficient takes at the target.
    pub finals: BTreeSet<usize>,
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

impl Numbered {
    /// Whether coefficients are given as numbers, which hold only on the original's own path.
    fn has_numbers(&self) -> bool {
        self.values.values().any(|value| matches!(value, RegionValue::Series(_)))
    }

    /// The original's path to `target`. The direction in which a mass leaves a non-zero value can
    /// only matter to coefficients that are given as numbers.
    fn curve(&self, model: &Model, target: &[Gaussian]) -> Curve {
        let is_plain = self.behaviour.values().flatten().all(|&class| class == (0, 0));
        let coordinate = |((a, b), name): ((&Gaussian, &Gaussian), &String)| {
            let is_mass = self.linear_masses && name.starts_with('m') && a != b;
            if !(is_mass && (a.is_zero() || self.has_numbers() && !is_plain)) {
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
        if let Some(target) = self.target.as_ref().filter(|target| **target != self.start) {
            match Germ::new(equations, self.curve(model, target), None) {
                Err(cause) if cause.status() == Status::Singular && !self.has_numbers() => {}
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
                    None => PowerCoefficient::Unknown,
                    Some(RegionValue::Series(s)) if s.coefficients.iter().all(|c| c.is_zero()) => {
                        PowerCoefficient::ZeroIfFree
                    }
                    Some(RegionValue::Series(s)) => {
                        series.push(s.clone());
                        PowerCoefficient::Given(series.len() - 1)
                    }
                    Some(RegionValue::Form(f)) => {
                        forms.push(f.clone());
                        PowerCoefficient::Given(forms.len() - 1)
                    }
                };
                regions.push(Region { master, exponent, coefficient });
            }
        }
        Regions {
            curve: curve.clone(),
            conditions: Conditions { regions, logarithms: true, is_loose: true },
            given: if series.is_empty() {
                RegionValues::Forms(forms)
            } else {
                RegionValues::Series(series)
            },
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

    fn kind(&self) -> SourceKind {
        SourceKind::Regions
    }
}
