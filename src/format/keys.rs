//! `key: value` files with bracket lists: cards, topologies, branch cuts, regions, stored points.

use super::{expression, text};
use crate::algebra::{Expr, Place};
use crate::error::{Error, Result, error};
use crate::limits;
use crate::spelling::{self, excerpt};
use std::fmt::Display;

/// A value or an item of a list: its text, trimmed and without comments, and where that starts.
#[derive(Clone, Debug)]
pub(crate) struct Item {
    pub text: String,
    pub place: Place,
}

impl Item {
    pub fn new(text: &str, place: Place) -> Item {
        let trimmed = text.trim_start();
        let place = place.after(&text.as_bytes()[..text.len() - trimmed.len()]);
        Item { text: trimmed.trim_end().into(), place }
    }

    /// Without the quotes round it, which exports to CSV and habits from YAML add.
    pub fn unquoted(self) -> Item {
        match self.text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
            Some(inside) if !inside.contains('"') => Item::new(inside, self.place.after(b"\"")),
            _ => self,
        }
    }

    /// Malformed input at this item's place.
    pub fn error(&self, message: impl Display) -> Error {
        self.place.error(message)
    }

    /// `expected {what}, found '…'`.
    pub fn expected(&self, what: impl Display) -> Error {
        self.error(format_args!("expected {what}, found '{}'", excerpt(&self.text)))
    }

    /// The parts between the separators that stand outside all brackets.
    pub fn split(&self, separator: impl Fn(char) -> bool) -> Vec<Item> {
        let (mut parts, mut start, mut place, mut depth) = (Vec::new(), 0, self.place, 0);
        for (k, c) in self.text.char_indices() {
            depth += bracket_step(c);
            if depth == 0 && separator(c) {
                parts.push(Item::new(&self.text[start..k], place));
                place = place.after(&self.text.as_bytes()[start..k + c.len_utf8()]);
                start = k + c.len_utf8();
            }
        }
        parts.push(Item::new(&self.text[start..], place));
        parts
    }

    /// The items of `[a, b, …]`, where a final comma is allowed.
    pub fn list(&self) -> Result<Vec<Item>> {
        let inside = self.text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        let inside = inside.ok_or_else(|| self.expected("a list in square brackets"))?;
        let mut depths = inside.chars().scan(0, |depth, c| {
            *depth += bracket_step(c);
            Some(*depth)
        });
        if depths.any(|depth| depth < 0) {
            return Err(self.error("a comma is missing between two lists"));
        }
        let mut items = Item::new(inside, self.place.after(b"[")).split(|c| c == ',');
        items.pop_if(|last| last.text.is_empty());
        match items.iter().find(|item| item.text.is_empty()) {
            Some(empty) => Err(empty.error("an item of the list is empty")),
            None => Ok(items.into_iter().map(Item::unquoted).collect()),
        }
    }

    /// The items of a list that must have exactly `N`.
    pub fn tuple<const N: usize>(&self) -> Result<[Item; N]> {
        self.list()?.try_into().map_err(|_| self.expected(format_args!("a list of {N} items")))
    }

    /// The two sides of `name = value`.
    pub fn assignment(&self) -> Result<[Item; 2]> {
        self.split(|c| c == '=').try_into().map_err(|_| self.expected("one 'name = value'"))
    }

    /// A whole number that fits the type.
    pub fn integer<T: std::str::FromStr>(&self) -> Result<T> {
        self.text.parse().map_err(|_| self.expected("a whole number in the allowed range"))
    }

    /// A name, spelt as expressions spell it.
    pub fn name(&self) -> Result<String> {
        expression::parse_name(&self.text).map_err(|cause| cause.within(self.place))
    }

    pub fn expression(&self) -> Result<Expr> {
        expression::parse_at(&self.text, self.place)
    }
}

/// How a character changes the depth of brackets.
pub(super) fn bracket_step(c: char) -> i32 {
    i32::from(matches!(c, '(' | '[' | '{')) - i32::from(matches!(c, ')' | ']' | '}'))
}

/// The entries of a file, in its order. Keys match in any letter case, and with `_` for `-`.
#[derive(Clone, Debug)]
pub(crate) struct Keys {
    /// Each key as written, and its value.
    pub entries: Vec<(Item, Item)>,
}

impl Keys {
    /// Parses decoded text, usually within [`text::parse_file`]. A value ends with its line, unless
    /// a bracket is open or the list starts on the next one.
    pub fn parse(text: &str) -> Result<Keys> {
        let text = text::without_comments(text)?;
        let (mut rest, mut place) = (&*text, Place::START);
        let mut cut = |rest: &mut &str, length: usize| {
            let item = Item::new(&rest[..length], place);
            let skipped = (length + 1).min(rest.len());
            (place, *rest) = (place.after(&rest.as_bytes()[..skipped]), &rest[skipped..]);
            (item, place)
        };
        let (mut entries, mut seen) = (Vec::new(), rustc_hash::FxHashMap::default());
        while let Some(start) = rest.find(|c: char| !c.is_whitespace()) {
            let length = rest[start..].find([':', '\n']).map_or(rest.len(), |k| start + k);
            let has_colon = rest[length..].starts_with(':');
            let (key, after) = cut(&mut rest, length);
            if !has_colon || key.text.is_empty() {
                return Err(key.expected("'key: value'"));
            }
            if let Some(line) = seen.insert(folded(&key.text), key.place.line) {
                let name = excerpt(&key.text);
                return Err(key.error(format_args!("'{name}' was already given in line {line}")));
            }
            let length = value_length(rest, after)?;
            entries.push((key, cut(&mut rest, length).0));
        }
        Ok(Keys { entries })
    }

    pub fn get(&self, key: &str) -> Option<&Item> {
        let key = folded(key);
        self.entries.iter().find(|entry| folded(&entry.0.text) == key).map(|entry| &entry.1)
    }

    pub fn require(&self, key: &str) -> Result<&Item> {
        self.get(key).ok_or_else(|| error!(Input, "the key '{key}' is missing"))
    }

    /// Refuses any key but these, suggesting the nearest.
    pub fn allow_only(&self, known: &[&str]) -> Result<()> {
        let is_known = |key: &Item| known.iter().any(|name| folded(name) == folded(&key.text));
        match self.entries.iter().find(|entry| !is_known(&entry.0)) {
            Some((key, _)) => Err(key.error(spelling::unknown("key", &key.text, known))),
            None => Ok(()),
        }
    }
}

pub(super) fn folded(key: &str) -> String {
    key.to_lowercase().replace('_', "-")
}

/// The bytes of the value at the start of `text`, whose brackets must match.
fn value_length(text: &str, place: Place) -> Result<usize> {
    let at = |k: usize| place.after(&text.as_bytes()[..k]);
    let start = text.len() - text.trim_start().len();
    let start = if text[start..].starts_with('[') { start } else { 0 };
    let mut open = Vec::new();
    for (k, byte) in text.bytes().enumerate().skip(start) {
        match byte {
            b'\n' if open.is_empty() => return Ok(k),
            b'(' | b'[' | b'{' if open.len() == limits::NESTING => {
                return Err(error!(
                    Limit,
                    "{}: nested beyond the limit of {} levels",
                    at(k),
                    open.len()
                ));
            }
            b'(' => open.push((k, b')')),
            b'[' => open.push((k, b']')),
            b'{' => open.push((k, b'}')),
            b')' | b']' | b'}' if open.pop().is_none_or(|(_, close)| close != byte) => {
                return Err(at(k).error(format_args!("this '{}' closes no bracket", byte as char)));
            }
            _ => {}
        }
    }
    open.pop().map_or(Ok(text.len()), |(k, _)| Err(at(k).error("this bracket is never closed")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_nested_lists_with_comments() {
        let keys =
            Keys::parse("# a\nLoops : 2 # b\n\nwork_dir:\np:\n [ [k1, (1 -2)], # c\n [k2,0],\n]")
                .unwrap();
        assert_eq!(keys.require("loops").unwrap().integer::<u32>().unwrap(), 2);
        assert_eq!(keys.require("work-dir").unwrap().text, "");
        let items = keys.require("p").unwrap().list().unwrap();
        assert_eq!(items.len(), 2);
        let [_, mass] = items[0].tuple().unwrap();
        assert_eq!((&*mass.text, mass.place), ("(1 -2)", Place { line: 6, column: 9 }));
        let cause = keys.allow_only(&["loop", "p"]).unwrap_err();
        assert_eq!(cause.message(), "line 2, column 1: unknown key 'Loops'; did you mean 'loop'?");
    }

    #[test]
    fn refuses_what_is_ambiguous() {
        for (text, message) in [
            ("a: 1\nA: 2", "line 2, column 1: 'A' was already given in line 1"),
            ("a: [1,\nb: 2", "line 1, column 4: this bracket is never closed"),
            ("a = 1", "line 1, column 1: expected 'key: value', found 'a = 1'"),
        ] {
            assert_eq!(Keys::parse(text).unwrap_err().message(), message);
        }
        let keys = Keys::parse("a: [s\n t]").unwrap();
        assert!(keys.entries[0].1.list().unwrap()[0].expression().is_err());
    }
}
