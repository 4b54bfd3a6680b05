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
            let mut sides = statement.text.split('=').rev().skip(1);
            let last_word = |side: &str| {
                side.trim_end_matches([':', ' ']).rsplit(|c: char| !c.is_alphanumeric()).next()
                    == Some(name)
            };
            let is_listed =
                |[left, _]: [Item; 2]| left.text.starts_with('{') && mentions(&left, name);
            let is_changed = call(statement).is_some_and(|(head, arguments)| {
                ["AppendTo", "PrependTo"].contains(&head)
                    && arguments.first().is_some_and(|a| a.text == name)
            });
            sides.any(last_word) || assignment(statement).is_some_and(is_listed) || is_changed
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
