//! YAML as a tree whose scalars know their places.

use super::keys::Item;
use crate::algebra::Place;
use crate::error::{Result, bail};
use crate::{limits, spelling};
use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::scanner::{Marker, TScalarStyle};

pub(super) enum Node {
    Scalar(Item),
    List(Place, Vec<Node>),
    /// Keys and values in turn.
    Map(Place, Vec<Node>),
}

fn place(marker: &Marker) -> Place {
    Place { line: marker.line() as u32, column: marker.col() as u32 + 1 }
}

impl Node {
    /// The first document. Aliases are refused, since they let a short file grow without bound.
    pub fn parse(text: &str) -> Result<Node> {
        let (mut parser, mut open) = (Parser::new_from_str(text), Vec::<Node>::new());
        loop {
            let (event, marker) =
                parser.next_token().map_err(|e| place(e.marker()).error(e.info()))?;
            let at = place(&marker);
            if open.len() > limits::NESTING {
                bail!(Limit, "{at}: nested beyond the limit of {} levels", limits::NESTING);
            }
            let finished = match event {
                Event::Scalar(text, style, ..) => {
                    let quote = if style == TScalarStyle::Plain { "" } else { "'" };
                    Some(Node::Scalar(Item::new(&text, at.after(quote.as_bytes()))))
                }
                Event::SequenceEnd | Event::MappingEnd => open.pop(),
                Event::Alias(_) => return Err(at.error("YAML aliases are not supported")),
                Event::StreamEnd => bail!(Input, "the file is empty"),
                other => {
                    open.extend(match other {
                        Event::SequenceStart(..) => Some(Node::List(at, Vec::new())),
                        Event::MappingStart(..) => Some(Node::Map(at, Vec::new())),
                        _ => None,
                    });
                    None
                }
            };
            match (finished, open.last_mut()) {
                (Some(node), Some(Node::List(_, items) | Node::Map(_, items))) => items.push(node),
                (Some(node), _) => return Ok(node),
                (None, _) => {}
            }
        }
    }

    pub fn place(&self) -> Place {
        match self {
            Node::Scalar(Item { place, .. }) | Node::List(place, _) | Node::Map(place, _) => *place,
        }
    }

    pub fn scalar(&self) -> Result<&Item> {
        match self {
            Node::Scalar(item) => Ok(item),
            _ => Err(self.place().error("expected a name or an expression")),
        }
    }

    /// The items of a list. A key without a value counts as an empty one.
    pub fn list(&self) -> Result<&[Node]> {
        match self {
            Node::List(_, items) => Ok(items),
            Node::Scalar(item) if matches!(&*item.text, "" | "~") => Ok(&[]),
            _ => Err(self.place().error("expected a list")),
        }
    }

    pub fn pair(&self) -> Result<&[Node; 2]> {
        self.list()?.try_into().map_err(|_| self.place().error("expected a list of 2 items"))
    }

    /// The keys of a map with their values.
    pub fn entries(&self) -> Result<Vec<(&Item, &Node)>> {
        let Node::Map(_, items) = self else {
            return Err(self.place().error("expected 'key: value'"));
        };
        items.as_chunks().0.iter().map(|[key, value]| Ok((key.scalar()?, value))).collect()
    }

    /// Refuses every other key, since a misspelt one would change the meaning unnoticed.
    pub fn allow_only(&self, keys: &[&str]) -> Result<()> {
        match self.entries()?.into_iter().find(|entry| !keys.contains(&&*entry.0.text)) {
            Some((key, _)) => Err(key.error(spelling::unknown("key", &key.text, keys))),
            None => Ok(()),
        }
    }

    pub fn get(&self, key: &str) -> Result<Option<&Node>> {
        let mut entries = self.entries()?;
        entries.retain(|entry| entry.0.text == key);
        match entries[..] {
            [] => Ok(None),
            [(_, value)] => Ok(Some(value)),
            [_, (again, _), ..] => Err(again.error(format_args!("'{key}' is given twice"))),
        }
    }

    pub fn require(&self, key: &str) -> Result<&Node> {
        self.get(key)?.ok_or_else(|| self.place().error(format_args!("the key '{key}' is missing")))
    }

    /// The items of the list under a key that may be absent.
    pub fn items(&self, key: &str) -> Result<&[Node]> {
        self.get(key)?.map_or(Ok(&[]), Node::list)
    }
}
