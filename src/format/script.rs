//! The statements of a Mathematica script, as text. Nothing in it is executed.

use super::keys::{Item, bracket_step};
use super::text;
use crate::algebra::Place;
use crate::error::Result;

pub(super) struct Script {
    /// Without comments. Signs within texts in quotes are blanked, so that brackets can be counted.
    pub statements: Vec<Item>,
}

/// The text with blanks for its comments and for the signs within quotes, and `$` for each `#`.
fn plain(text: &str) -> Result<String> {
    let (mut clean, mut is_quoted, mut depth) = (String::with_capacity(text.len()), false, 0);
    let mut chars = text.chars().peekable();
    while let Some(c) = chars.next() {
        let next = chars.peek().copied();
        match (c, next) {
            ('\\', Some('"' | '\\')) if is_quoted => clean.extend(chars.next().map(|_| "__")),
            ('(', Some('*')) | ('*', Some(')')) if !is_quoted && (c == '(' || depth > 0) => {
                depth += if c == '(' { 1 } else { -1 };
                clean.extend([Some(c), chars.next()].iter().flatten());
            }
            ('"', _) if depth == 0 => {
                is_quoted = !is_quoted;
                clean.push(c);
            }
            _ if is_quoted && !c.is_alphanumeric() && c != '\n' => clean.push('_'),
            _ => clean.push(if c == '#' { '$' } else { c }),
        }
    }
    Ok(text::without_comments(&clean)?.into_owned())
}

/// The head and the arguments, if the item is one call.
pub(super) fn call(item: &Item) -> Option<(&str, Vec<Item>)> {
    let (head, rest) = item.text.split_at(item.text.find('[')?);
    let arguments = Item::new(rest, item.place.after(head.as_bytes())).list().ok()?;
    Some((head.trim_end().rsplit('`').next()?, arguments))
}

/// The two sides of `left = right` or `left := right`.
pub(super) fn assignment(item: &Item) -> Option<[Item; 2]> {
    let [mut left, right] = item.assignment().ok()?;
    left.text.truncate(left.text.trim_end_matches([':', ' ']).len());
    Some([left, right])
}

/// Whether a name stands anywhere in an item.
pub(super) fn mentions(item: &Item, name: &str) -> bool {
    item.text.split(|c: char| !c.is_alphanumeric()).any(|word| word == name)
}

/// The functions that change their first argument.
const CHANGERS: [&str; 17] = [
    "Set",
    "SetDelayed",
    "Unset",
    "Clear",
    "ClearAll",
    "Remove",
    "AppendTo",
    "PrependTo",
    "AddTo",
    "SubtractFrom",
    "TimesBy",
    "DivideBy",
    "ApplyTo",
    "Increment",
    "Decrement",
    "PreIncrement",
    "PreDecrement",
];

/// Whether the name between these texts, or a part of it such as `name[[1]]`, is given a value.
fn changes(before: &str, after: &str) -> bool {
    let (before, mut depth) = (before.trim_end(), 0);
    let after = after.trim_start_matches(|c: char| {
        let is_inside = depth > 0 || c == '[';
        depth += if is_inside { bracket_step(c) } else { 0 };
        is_inside || c.is_whitespace()
    });
    let assigns = ["", ":", "+", "-", "*", "/", "^", "^:", "//"].iter().any(|sign| {
        after
            .strip_prefix(sign)
            .is_some_and(|rest| rest.starts_with('=') && !rest.starts_with("=="))
    });
    let head = before
        .strip_suffix('[')
        .and_then(|rest| rest.trim_end().rsplit(|c: char| !c.is_alphanumeric()).next());
    assigns
        || ["++", "--"].iter().any(|step| before.ends_with(step) || after.starts_with(step))
        || head.is_some_and(|head| CHANGERS.contains(&head))
}

/// The item without what only times it or writes its result to a file.
pub(super) fn unwrapped(item: &Item) -> Item {
    let end = [">>", "//"]
        .iter()
        .filter_map(|sign| item.text.find(sign))
        .min()
        .unwrap_or(item.text.len());
    let is_whole = item.text[..end].chars().map(bracket_step).sum::<i32>() == 0;
    let item = if is_whole { Item::new(&item.text[..end], item.place) } else { item.clone() };
    match call(&item) {
        Some(("Timing" | "AbsoluteTiming" | "Print" | "Put", arguments))
            if !arguments.is_empty() =>
        {
            arguments[0].clone()
        }
        _ => item,
    }
}

impl Script {
    /// A statement ends at `;`, and at the end of a line outside brackets unless an operator is last.
    pub fn parse(text: &str) -> Result<Script> {
        let (text, mut statements) = (plain(text)?, Vec::new());
        let (mut start, mut place, mut depth, mut last) = (0, Place::START, 0, ' ');
        for (k, c) in text.char_indices().chain([(text.len(), ';')]) {
            depth += bracket_step(c);
            if depth < 0 {
                let place = place.after(&text.as_bytes()[start..k]);
                return Err(place.error(format_args!("this '{c}' closes no bracket")));
            }
            if depth == 0 && (c == ';' || c == '\n' && !"=+-*/^,>@".contains(last)) {
                let end = text.len().min(k + 1);
                statements.push(Item::new(&text[start..k], place));
                (start, place) = (end, place.after(&text.as_bytes()[start..end]));
            }
            last = if c.is_whitespace() { last } else { c };
        }
        if depth > 0 {
            return Err(Item::new(&text[start..], place)
                .error("a bracket in this statement is never closed"));
        }
        statements.retain(|statement| !statement.text.is_empty());
        Ok(Script { statements })
    }

    /// The statements that may give a name a value.
    pub fn definitions(&self, name: &str) -> Vec<&Item> {
        let defines = |statement: &&Item| {
            let is_listed =
                |[left, _]: [Item; 2]| left.text.starts_with('{') && mentions(&left, name);
            let (text, is_word) = (&statement.text, |c: char| c.is_alphanumeric());
            let is_changed = text.match_indices(name).any(|(k, _)| {
                let (before, after) = (&text[..k], &text[k + name.len()..]);
                !before.ends_with(is_word) && !after.starts_with(is_word) && changes(before, after)
            });
            is_changed || assignment(statement).is_some_and(is_listed)
        };
        self.statements.iter().filter(defines).collect()
    }

    /// What an item stands for, if it is a name that one plain statement defines. Otherwise itself.
    pub fn resolved(&self, item: &Item) -> Result<Item> {
        if !item.text.chars().all(char::is_alphanumeric) {
            return Ok(item.clone());
        }
        let definitions = self.definitions(&item.text);
        let Some(last) = definitions.last() else { return Ok(item.clone()) };
        match assignment(last) {
            Some([left, right]) if left.text == item.text && definitions.len() == 1 => Ok(right),
            _ => Err(last.error(format_args!(
                "the value of {} would need the script to be run; define it once, and write it out",
                item.text
            ))),
        }
    }
}
