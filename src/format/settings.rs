//! TOML values that know their place, so that every complaint can name it.

use super::keys::Item;
use crate::algebra::Place;
use crate::error::{Error, Result};
use crate::spelling;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

#[derive(Clone, Debug)]
enum Content {
    /// A string, or a number as it was typed.
    Text(String),
    List(Vec<Setting>),
    Table(Vec<(Item, Setting)>),
    Other,
}

#[derive(Clone, Debug)]
pub(super) struct Setting {
    content: Content,
    pub place: Place,
}

/// Turns byte offsets into places.
struct Locator<'a> {
    text: &'a str,
    /// The place at every [`Locator::STRIDE`]-th byte.
    marks: Vec<Place>,
}

impl<'a> Locator<'a> {
    const STRIDE: usize = 256;

    fn new(text: &'a str) -> Self {
        let mut marks = vec![Place::START];
        for chunk in text.as_bytes().chunks(Self::STRIDE) {
            marks.push(marks[marks.len() - 1].after(chunk));
        }
        Locator { text, marks }
    }

    fn place(&self, offset: usize) -> Place {
        let offset = offset.min(self.text.len());
        let mark = offset / Self::STRIDE;
        self.marks[mark].after(&self.text.as_bytes()[mark * Self::STRIDE..offset])
    }

    fn table(&self, table: &DeTable) -> Content {
        let entry = |(key, value): (&Spanned<std::borrow::Cow<str>>, _)| {
            (Item::new(key.get_ref(), self.place(key.span().start)), self.setting(value))
        };
        let mut entries: Vec<_> = table.iter().map(entry).collect();
        entries.sort_by_key(|(key, _)| (key.place.line, key.place.column));
        Content::Table(entries)
    }

    fn setting(&self, value: &Spanned<DeValue>) -> Setting {
        let start = value.span().start;
        let (content, quotes) = match value.get_ref() {
            DeValue::String(text) => (Content::Text(super::text::normalised(text).into()), 1),
            DeValue::Integer(n) if n.radix() == 10 => (Content::Text(n.as_str().into()), 0),
            DeValue::Float(x) => (Content::Text(x.as_str().into()), 0),
            DeValue::Array(items) => {
                (Content::List(items.iter().map(|item| self.setting(item)).collect()), 0)
            }
            DeValue::Table(table) => (self.table(table), 0),
            _ => (Content::Other, 0),
        };
        // A string of several lines starts after three quotes and the line's end.
        let opening = ["\"\"\"\n", "'''\n"]
            .iter()
            .find(|q| self.text.get(start..).is_some_and(|t| t.starts_with(*q)));
        Setting {
            content,
            place: self.place(start + opening.map_or(quotes, |quotes| quotes.len())),
        }
    }
}

impl Setting {
    /// The table that a whole file is.
    pub fn parse(text: &str) -> Result<Setting> {
        let locator = Locator::new(text);
        let table = DeTable::parse(text).map_err(|cause| {
            locator.place(cause.span().map_or(0, |span| span.start)).error(cause.message())
        })?;
        Ok(Setting { content: locator.table(table.get_ref()), place: Place::START })
    }

    pub fn error(&self, message: impl Display) -> Error {
        self.place.error(message)
    }

    pub fn as_text(&self) -> Option<&str> {
        match &self.content {
            Content::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The file or folder that it names beside `file`. An empty name is the folder of that.
    pub fn path_beside(&self, file: &Path) -> Result<PathBuf> {
        let name = self.as_text().ok_or_else(|| self.error("expected a file's name"))?;
        Ok(file.with_file_name("").join(name))
    }

    /// The same where no folder will do.
    pub fn file_beside(&self, file: &Path) -> Result<PathBuf> {
        match self.as_text() {
            Some("") => Err(self.error("the file's name is empty")),
            _ => self.path_beside(file),
        }
    }

    pub fn as_list(&self) -> Option<&[Setting]> {
        match &self.content {
            Content::List(items) => Some(items),
            _ => None,
        }
    }

    pub fn as_table(&self) -> Option<&[(Item, Setting)]> {
        match &self.content {
            Content::Table(entries) => Some(entries),
            _ => None,
        }
    }

    /// A string or a number, without comments.
    pub fn item(&self) -> Result<Item> {
        let text = self.as_text().ok_or_else(|| self.error("expected a string or a number"))?;
        Ok(Item::new(
            &super::text::without_comments(text).map_err(|e| e.within(self.place))?,
            self.place,
        ))
    }

    /// The items of a list. Anything else is a list of one.
    pub fn each(&self) -> &[Setting] {
        self.as_list().unwrap_or(std::slice::from_ref(self))
    }

    pub fn table(&self) -> Result<&[(Item, Setting)]> {
        self.as_table().ok_or_else(|| self.error("expected a table"))
    }

    /// The value of a table's key, which may have `-` for `_`.
    pub fn get(&self, key: &str) -> Option<&Setting> {
        self.as_table()?
            .iter()
            .find(|entry| entry.0.text.replace('-', "_") == key)
            .map(|entry| &entry.1)
    }

    pub fn require(&self, key: &str) -> Result<&Setting> {
        self.get(key).ok_or_else(|| self.error(format_args!("the key '{key}' is missing")))
    }

    pub fn integer<T: std::str::FromStr>(&self, key: &str) -> Result<Option<T>> {
        self.get(key).map(|value| value.item()?.integer()).transpose()
    }

    /// Refuses a table with any key but these, suggesting the nearest.
    pub fn allow_only(&self, known: &[&str]) -> Result<()> {
        let mut seen = Vec::new();
        for (key, _) in self.table()? {
            let name = key.text.replace('-', "_");
            if !known.contains(&&*name) {
                return Err(key.error(spelling::unknown("key", &key.text, known)));
            }
            if seen.contains(&name) {
                return Err(key.error(format_args!("'{name}' is given twice")));
            }
            seen.push(name);
        }
        Ok(())
    }

    /// As a value of a `key: value` file: lists in square brackets, strings bare.
    pub fn bracketed(&self) -> Result<String> {
        match self.as_list() {
            Some(items) => {
                let items = items.iter().map(Setting::bracketed).collect::<Result<Vec<_>>>()?;
                Ok(format!("[{}]", items.join(", ")))
            }
            None => Ok(self.item()?.text),
        }
    }
}
