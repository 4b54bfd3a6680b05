//! What the names in an expression stand for, and the errors for those that have no meaning.

use super::{Expr, Kind, Number, Place};
use crate::error::{Error, Result, error};
use crate::spelling::{self, excerpt};
use rug::Rational;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// What papers call the regulator, likeliest first.
pub(crate) const REGULATORS: [&str; 8] = ["eps", "ε", "ep", "epsilon", "Eps", "Epsilon", "d", "D"];

/// What a name in an expression stands for.
#[derive(Clone, Debug)]
pub(crate) enum Meaning {
    Variable(usize),
    Eps,
    /// `d = 4 − 2ε`. Any other dimension is a definition.
    Dimension,
    Defined(Arc<Expr>),
}

/// The names that expressions may use. They hide constants such as `I` and `Pi`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    meanings: FxHashMap<Arc<str>, Meaning>,
    /// For messages, in the order of declaration.
    declared: Vec<Arc<str>>,
    /// The number of kinematic variables, which is also the index of ε.
    pub variables: usize,
    /// The file of each definition, for messages.
    origins: FxHashMap<Arc<str>, String>,
    pub has_other_dimension: bool,
}

impl Names {
    /// These variables, spelt as the parser spells them, and no regulator.
    pub fn new(variables: &[impl AsRef<str>]) -> Self {
        let mut names = Names { variables: variables.len(), ..Names::default() };
        for (v, name) in variables.iter().enumerate() {
            names.declare(name.as_ref(), Meaning::Variable(v));
        }
        names
    }

    /// Adds the regulator, where `d` is the dimension. `eps` and `ε` mean ε unless they are taken.
    pub fn with_regulator(mut self, regulator: &str) -> Self {
        let dimension = matches!(regulator, "d" | "D");
        self.declare(regulator, if dimension { Meaning::Dimension } else { Meaning::Eps });
        for alias in ["eps", "ε"] {
            self.meanings.entry(alias.into()).or_insert(Meaning::Eps);
        }
        self
    }

    /// From now on the names of the dimension mean `d₀ − 2ε`.
    pub fn set_dimension(&mut self, value: &Rational) {
        if *value == 4 {
            return;
        }
        // No name that the parser reads has a blank, so this one is never taken.
        let (eps, node) = (Arc::<str>::from(" eps"), |kind| Expr { kind, place: Place::START });
        let number = Number { value: value.clone(), error: 0.into(), marked: false, rival: None };
        let slope = Kind::Product([Kind::Integer(-2), Kind::Symbol(eps.clone())].map(node).into());
        let sum = Arc::new(node(Kind::Sum([Kind::Number(number.into()), slope].map(node).into())));
        for meaning in self.meanings.values_mut().filter(|own| matches!(own, Meaning::Dimension)) {
            *meaning = Meaning::Defined(sum.clone());
        }
        self.meanings.insert(eps, Meaning::Eps);
        self.has_other_dimension = true;
    }

    fn declare(&mut self, name: &str, meaning: Meaning) {
        self.meanings.insert(name.into(), meaning);
        self.declared.push(name.into());
    }

    /// Defines a name, in the file `origin`. False if it is a variable, the regulator or defined.
    pub fn define(&mut self, name: &str, value: Arc<Expr>, origin: &str) -> bool {
        let free = match self.get(name) {
            Some(Meaning::Eps) => !self.declared.iter().any(|known| &**known == name),
            meaning => meaning.is_none(),
        };
        if free {
            self.declare(name, Meaning::Defined(value));
            self.origins.insert(name.into(), origin.into());
        }
        free
    }

    #[inline]
    pub fn get(&self, name: &str) -> Option<&Meaning> {
        self.meanings.get(name)
    }

    /// The meaning of a symbol or an indexed symbol.
    #[inline]
    pub fn meaning(&self, expr: &Expr) -> Option<&Meaning> {
        match &expr.kind {
            Kind::Symbol(name) => self.get(name),
            _ => self.get(&expr.name()?),
        }
    }

    /// The error for a name without a meaning, where `others` would have been understood too.
    pub fn unknown(&self, expr: &Expr, others: &[&str]) -> Error {
        let known: Vec<&str> = self.declared.iter().map(|name| &**name).collect();
        let name = expr.to_string();
        let cause = spelling::unknown("name", &name, &[&known, others].concat());
        match REGULATORS.contains(&name.as_str())
            && self.meanings.values().any(|own| matches!(own, Meaning::Eps))
        {
            true => expr.error(format_args!(
                "{cause} (if it is the regulator, state regulator = \"{name}\" in system.toml)"
            )),
            false => expr.error(cause),
        }
    }

    /// The error for a call of anything but the `supported` functions.
    pub fn unknown_call(&self, expr: &Expr, function: &str, supported: &[&str]) -> Error {
        let place = expr.place;
        let indexed = |name: &Arc<str>| name.split_once('[').is_some_and(|n| n.0 == function);
        if self.declared.iter().any(indexed) {
            return expr.error(format_args!("{} is not defined", excerpt(&expr.to_string())));
        }
        if supported.contains(&function) {
            return expr.error(format_args!("{function} has the wrong number of arguments"));
        }
        let hint = match spelling::closest(function, supported) {
            Some(name) => format!("did you mean {name}?"),
            None => format!("supported are {}", supported.join(", ")),
        };
        error!(Unsupported, "{place}: {}[...] is not supported here; {hint}", excerpt(function))
    }

    /// Places an error within the definition of `name`. Only the innermost one is named.
    pub fn in_definition(&self, name: &Expr, cause: Error) -> Error {
        let origin = name.name().and_then(|name| self.origins.get(&name));
        match origin.filter(|_| !cause.message().starts_with("the definition of")) {
            Some(origin) => cause.within(format_args!("the definition of {name} in {origin}")),
            None => cause,
        }
    }

    /// Refuses a number that could also be read as a product with one of these names.
    pub fn check_number(&self, number: &Number, place: Place) -> Result<()> {
        match number.rival.as_deref().filter(|name| self.get(name).is_some()) {
            Some(name) => Err(place.error(format_args!(
                "this is either a number with an exponent or a product with {name}; \
                 write a decimal point or a '*'"
            ))),
            None => Ok(()),
        }
    }
}
