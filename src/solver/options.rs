//! What a solver is asked for, and the options that say it by name.

use super::Anchors;
use crate::boundary::Boundary;
use crate::error::{Result, bail, error};
use crate::number::{C64, InstructionSet};
use crate::series::Method;
use crate::{limits, spelling};

/// How a path passes a threshold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Passage {
    Detour,
    /// By the local series at the threshold.
    Expansion,
}

/// Where the values at a target come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Begin {
    /// By transport from a boundary.
    Auto,
    /// By an auxiliary mass flow at the target itself.
    Flow,
}

#[derive(Clone)]
pub(crate) struct Settings {
    pub digits: u32,
    pub eps_max: i32,
    pub threads: usize,
    pub passage: Passage,
    pub begin: Begin,
    pub method: Method,
    pub instruction_set: InstructionSet,
    /// The names of the wanted integrals, if not the default ones.
    pub integrals: Option<Vec<String>>,
    /// The only boundaries to start from, if the user chose.
    pub boundaries: Option<Vec<Boundary>>,
    /// The value of each variable that is fixed.
    pub fixed: Vec<Option<C64>>,
    /// Whether fewer orders than asked are given rather than refused.
    pub lenient: bool,
    pub anchors: Option<Anchors>,
    pub anchor_megabytes: usize,
}

const NAMES: [&str; 8] = [
    "digits",
    "eps_max",
    "threads",
    "crossing",
    "start",
    "method",
    "instruction_set",
    "anchor_megabytes",
];

fn integer(name: &str, value: &str) -> Result<i64> {
    value.trim().parse().map_err(|_| error!(Argument, "option {name}: `{value}` is not an integer"))
}

fn choice<T: Copy>(name: &str, value: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|(word, _)| *word == value.trim());
    found.map(|choice| choice.1).ok_or_else(|| {
        let words: Vec<_> = choices.iter().map(|choice| choice.0).collect();
        error!(Argument, "option {name}: `{value}` is none of {}", words.join(", "))
    })
}

impl Settings {
    pub fn new(variables: usize) -> Self {
        Settings {
            digits: 16,
            eps_max: 0,
            threads: 1,
            passage: Passage::Detour,
            begin: Begin::Auto,
            method: Method::Auto,
            instruction_set: InstructionSet::default(),
            integrals: None,
            boundaries: None,
            fixed: vec![None; variables],
            lenient: false,
            anchors: None,
            anchor_megabytes: 48,
        }
    }

    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let within = |low: i64, high: i64| match integer(name, value)? {
            n if (low..=high).contains(&n) => Ok(n),
            n => bail!(Argument, "option {name} must be between {low} and {high}, not {n}"),
        };
        let power = i64::from(limits::EPS_POWER);
        match name {
            "digits" => self.digits = within(1, limits::DIGITS.into())? as u32,
            "eps_max" => self.eps_max = within(-power, power)? as i32,
            "threads" => {
                self.threads = crate::Context::default()
                    .threads(within(0, limits::THREADS.into())? as usize)
                    .threads
            }
            "anchor_megabytes" => self.anchor_megabytes = within(1, 1 << 16)? as usize,
            "crossing" => {
                self.passage = choice(
                    name,
                    value,
                    &[("detour", Passage::Detour), ("expansion", Passage::Expansion)],
                )?
            }
            "start" => {
                self.begin = choice(name, value, &[("auto", Begin::Auto), ("flow", Begin::Flow)])?
            }
            "method" => {
                let methods = [
                    ("auto", Method::Auto),
                    ("taylor", Method::Taylor),
                    ("collocation", Method::Collocation),
                ];
                self.method = choice(name, value, &methods)?;
            }
            "instruction_set" => self.instruction_set = InstructionSet::named(value.trim())?,
            _ => bail!(Argument, "{}", spelling::unknown("option", name, &NAMES)),
        }
        Ok(())
    }
}
