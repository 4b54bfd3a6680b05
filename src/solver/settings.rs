//! What a solver is asked for, and the options that say it by name.

use super::anchors::{AnchorSet, Anchors};
use super::system::System;
use crate::accuracy::Goal;
use crate::boundary::Boundary;
use crate::context::Context;
use crate::error::{Result, bail, error};
use crate::limits;
use crate::number::{C64, Gaussian, InstructionSet};
use crate::route::{Crossings, Options};
use crate::series::Method;
use crate::spelling;
use crate::table::Tables;
use std::sync::Arc;

/// Where the values at a target come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Begin {
    /// Whichever of the two is cheaper.
    Auto,
    /// By transport from a boundary.
    Transport,
    /// By an auxiliary mass flow at the target itself.
    Flow,
}

#[derive(Clone)]
pub(crate) struct Settings {
    pub options: Options,
    pub threads: usize,
    pub begin: Begin,
    /// How many points will be asked for, if that was said.
    pub points: Option<u64>,
    /// The names of the wanted integrals, if not the default ones.
    pub integrals: Option<Vec<String>>,
    /// The boundaries to start from, and whether flows may stand in where they fall short.
    pub boundaries: Vec<Boundary>,
    pub may_flow: bool,
    /// The value of each variable that is fixed.
    pub fixed: Vec<Option<Gaussian>>,
    /// The values of those that points in doubles leave out.
    pub omitted: Vec<Option<C64>>,
    pub anchors: Option<AnchorSet>,
    /// Those of an amplitude, by the names of its families.
    pub family_anchors: Vec<(String, AnchorSet)>,
    pub tables: Option<Arc<Tables>>,
    pub anchor_megabytes: usize,
    /// Whether tables are prepared too.
    pub makes_tables: bool,
    /// Whether a result must say which square roots are flipped. Tables do not know that.
    pub has_roots: bool,
    pub table_megabytes: usize,
    pub explain: bool,
    pub verify: bool,
}

const NAMES: [&str; 14] = [
    "digits",
    "eps_max",
    "eps",
    "threads",
    "crossing",
    "start",
    "points",
    "method",
    "instruction_set",
    "anchor_megabytes",
    "tables",
    "table_megabytes",
    "explain",
    "verify",
];

const SWITCH: [(&str, bool); 6] =
    [("yes", true), ("no", false), ("true", true), ("false", false), ("1", true), ("0", false)];

fn integer(name: &str, value: &str) -> Result<i64> {
    value.trim().parse().map_err(|_| error!(Argument, "option {name}: `{value}` is not an integer"))
}

fn eps(value: &str) -> Result<Gaussian> {
    let eps = value.parse::<Gaussian>().map_err(|cause| error!(Argument, "option eps: {cause}"))?;
    if eps.norm() > limits::EPS.pow(2) {
        bail!(Argument, "option eps must be at most {} in modulus, not {eps}", limits::EPS);
    }
    Ok(eps)
}

fn choice<T: Copy>(name: &str, value: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|(word, _)| *word == value.trim());
    found.map(|choice| choice.1).ok_or_else(|| {
        let words: Vec<_> = choices.iter().map(|choice| choice.0).collect();
        error!(Argument, "option {name}: `{value}` is none of {}", words.join(", "))
    })
}

impl Settings {
    pub fn new(system: &System) -> Self {
        Settings {
            options: Options::new(Goal { digits: 16, eps_max: 0 }, &system.model().context),
            threads: 1,
            begin: Begin::Auto,
            points: None,
            integrals: None,
            boundaries: system.boundaries().to_vec(),
            may_flow: true,
            fixed: vec![None; system.variables().len()],
            omitted: vec![None; system.variables().len()],
            anchors: None,
            family_anchors: Vec::new(),
            tables: None,
            anchor_megabytes: 96,
            makes_tables: false,
            has_roots: system.has_roots(),
            table_megabytes: 96,
            explain: false,
            verify: false,
        }
    }

    /// These settings for the family of an amplitude that has this name, as far as they apply to it.
    pub fn for_family(&self, system: &System, name: &str) -> Settings {
        let anchors = self.family_anchors.iter().find(|own| own.0 == name).map(|own| own.1.clone());
        let Settings { threads, begin, points, may_flow, anchor_megabytes, .. } = *self;
        let options = Options { least: None, ..self.options.clone() };
        Settings {
            options,
            threads,
            begin,
            points,
            may_flow,
            anchors,
            anchor_megabytes,
            ..Settings::new(system)
        }
    }

    /// Takes anchors and tables without any check.
    pub fn adopt(&mut self, anchors: &Anchors) {
        self.drop_anchors();
        self.tables.clone_from(&anchors.tables);
        match anchors.amplitude {
            Some(_) => self.family_anchors.clone_from(&anchors.sets),
            None => self.anchors = anchors.sets.first().map(|own| own.1.clone()),
        }
    }

    pub fn drop_anchors(&mut self) {
        (self.anchors, self.family_anchors, self.tables) = Default::default();
    }

    pub fn goal(&self) -> Goal {
        let goal = self.options.goal;
        Goal { eps_max: if self.options.eps.is_some() { 0 } else { goal.eps_max }, ..goal }
    }

    /// The options for routes, which get the solver's threads if those are more than the system's.
    pub fn route_options(&self) -> Options {
        let context = &self.options.context;
        Options {
            goal: self.goal(),
            context: context.clone().threads(context.threads.max(self.threads)),
            ..self.options.clone()
        }
    }

    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let within = |low: i64, high: i64| match integer(name, value)? {
            n if (low..=high).contains(&n) => Ok(n),
            n => bail!(Argument, "option {name} must be between {low} and {high}, not {n}"),
        };
        let (power, options) = (i64::from(limits::EPS_POWER), &mut self.options);
        let crossings = [("detour", Crossings::Detour), ("expansion", Crossings::Expansion)];
        let starts =
            [("auto", Begin::Auto), ("flow", Begin::Flow), ("transport", Begin::Transport)];
        let methods = [
            ("auto", Method::Auto),
            ("taylor", Method::Taylor),
            ("collocation", Method::Collocation),
        ];
        let threads = |count: i64| Context::default().threads(count as usize).threads;
        match name {
            "digits" => options.goal.digits = within(1, limits::DIGITS.into())? as u32,
            "eps_max" => options.goal.eps_max = within(-power, power)? as i32,
            "eps" => options.eps = (value.trim() != "none").then(|| eps(value)).transpose()?,
            "threads" => self.threads = threads(within(0, limits::THREADS.into())?),
            "crossing" => options.crossings = choice(name, value, &crossings)?,
            "start" => self.begin = choice(name, value, &starts)?,
            "points" => self.points = Some(within(1, i64::MAX)? as u64),
            "method" => options.method = choice(name, value, &methods)?,
            "instruction_set" => {
                options.context.instruction_set = InstructionSet::named(value.trim())?
            }
            "anchor_megabytes" => self.anchor_megabytes = within(1, 1 << 16)? as usize,
            "tables" => self.makes_tables = choice(name, value, &SWITCH)?,
            "table_megabytes" => self.table_megabytes = within(1, 1 << 16)? as usize,
            "explain" => self.explain = choice(name, value, &SWITCH)?,
            "verify" => self.verify = choice(name, value, &SWITCH)?,
            _ => bail!(Argument, "{}", spelling::unknown("option", name, &NAMES)),
        }
        Ok(())
    }
}
