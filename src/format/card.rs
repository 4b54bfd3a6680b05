//! The original LINE's input cards.

use super::keys::{Item, Keys};
use crate::error::{Result, bail};
use crate::{limits, spelling};
use std::ops::RangeInclusive;

const KEYS: [&str; 14] = [
    "work-dir",
    "loops",
    "order",
    "precision",
    "point",
    "starting-point",
    "exit-sing",
    "gen-bound",
    "input-bound",
    "lin-mass",
    "prune-eps-mode",
    "prune-eps-abs",
    "symbols",
    "use-prev-run",
];

/// What the key `exit-sing` chooses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CardStart {
    /// −1: an auxiliary mass flow at the target.
    Flow,
    /// 0: values at a point.
    Values,
    /// 1: the leading behaviour at a singular point.
    Regions,
}

/// The points stay text, since only the family's folder knows the variables.
#[derive(Clone, Debug)]
pub(crate) struct Card {
    pub work_dir: String,
    pub loops: u32,
    pub order: u32,
    pub precision: u32,
    pub point: Item,
    pub starting_point: Option<Item>,
    pub start: CardStart,
    pub gen_bound: bool,
    pub input_bound: bool,
    pub lin_mass: bool,
    pub prune_mode: Option<i64>,
    pub prune_below: Option<i64>,
    pub symbols: Option<Vec<String>>,
    /// About keys that were ignored.
    pub warnings: Vec<String>,
}

fn within(item: &Item, range: RangeInclusive<i64>) -> Result<i64> {
    let value = item.integer().ok().filter(|value| range.contains(value));
    let (low, high) = range.into_inner();
    value.ok_or_else(|| item.expected(format_args!("a whole number from {low} to {high}")))
}

/// The original ignores unknown keys, and cards may rely on that. But one that resembles a key
/// which the card lacks is a slip, and would change the run unnoticed.
fn unknown_keys(keys: &Keys) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for entry in &keys.entries {
        let Err(cause) = (Keys { entries: vec![entry.clone()] }).allow_only(&KEYS) else {
            continue;
        };
        if spelling::closest(&entry.0.text, &KEYS).is_some_and(|key| keys.get(key).is_none()) {
            return Err(cause);
        }
        let key = spelling::excerpt(&entry.0.text);
        warnings.push(format!("{}: the unknown key '{key}' is ignored", entry.0.place));
    }
    Ok(warnings)
}

impl Card {
    pub fn parse(text: &str) -> Result<Card> {
        let keys = Keys::parse(text)?;
        let warnings = unknown_keys(&keys)?;
        let optional = |key, range| keys.get(key).map(|item| within(item, range)).transpose();
        let count = |key, low, high: u32| within(keys.require(key)?, low..=high.into());
        let switch = |key, default| optional(key, 0..=1).map(|v| v.map_or(default, |v| v == 1));
        let names = |list: &Item| list.list()?.iter().map(Item::name).collect();
        let work_dir = keys.require("work-dir")?;
        if work_dir.text.is_empty() {
            return Err(work_dir.expected("the name of the family's folder"));
        }
        let card = Card {
            work_dir: work_dir.text.clone(),
            loops: count("loops", 0, limits::LOOPS)? as u32,
            order: count("order", 0, limits::EPS_POWER as u32)? as u32,
            precision: count("precision", 1, limits::DIGITS)? as u32,
            point: keys.require("point")?.clone(),
            starting_point: keys.get("starting-point").cloned(),
            start: match optional("exit-sing", -1..=1)? {
                Some(-1) => CardStart::Flow,
                Some(1) => CardStart::Regions,
                _ => CardStart::Values,
            },
            gen_bound: switch("gen-bound", false)?,
            input_bound: switch("input-bound", false)?,
            lin_mass: switch("lin-mass", true)?,
            prune_mode: optional("prune-eps-mode", -1..=1)?,
            prune_below: optional("prune-eps-abs", -100_000..=100_000)?,
            symbols: keys.get("symbols").map(names).transpose()?,
            warnings,
        };
        card.check().map(|()| card)
    }

    fn check(&self) -> Result<()> {
        match (self.start, &self.starting_point) {
            (CardStart::Values, None) => bail!(Input, "exit-sing 0 needs a starting-point"),
            (CardStart::Values, _) if self.gen_bound => {
                bail!(Input, "gen-bound needs exit-sing 1 or -1")
            }
            (CardStart::Flow, Some(item)) => {
                Err(item.error("exit-sing -1 takes no starting-point"))
            }
            _ if self.gen_bound && self.input_bound => {
                bail!(Input, "gen-bound and input-bound exclude each other")
            }
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CARD: &str = "work-dir: box # a comment\nloops: 1\norder: 6\nprecision: 16\n\
                        point: [\n s = 1, # here too\n t = -3,\n]\nexit-sing: -1\n";

    fn complaint(from: &str, to: &str) -> String {
        Card::parse(&CARD.replace(from, to)).unwrap_err().to_string()
    }

    #[test]
    fn defaults_are_the_originals() {
        let card = Card::parse(CARD).unwrap();
        assert_eq!((&*card.work_dir, card.loops, card.order, card.precision), ("box", 1, 6, 16));
        assert_eq!((card.gen_bound, card.input_bound, card.lin_mass), (false, false, true));
        assert_eq!((card.start, card.point.list().unwrap().len()), (CardStart::Flow, 2));
    }

    #[test]
    fn a_foreign_key_is_ignored_but_a_slip_is_not() {
        let card = Card::parse(&format!("{CARD}author: me\nuse-prev-run: 1\n")).unwrap();
        assert!(matches!(&card.warnings[..], [warning] if warning.contains("'author'")));
        assert!(complaint("exit-sing", "exit-sign").contains("did you mean 'exit-sing'?"));
    }

    #[test]
    fn contradictions_and_gaps_are_named() {
        assert!(complaint("loops: 1\n", "").contains("'loops' is missing"));
        assert!(complaint("precision: 16", "precision: 0").contains("from 1 to"));
        assert!(complaint("sing: -1", "sing: 0").contains("needs a starting-point"));
        assert!(complaint("sing: -1", "sing: -1\nstarting-point: []").contains("takes no"));
        assert!(complaint("sing: -1", "sing: 1\ngen-bound: 1\ninput-bound: 1").contains("exclude"));
    }
}
