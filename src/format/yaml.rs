//! YAML as a tree whose scalars know their places.

use super::keys::Item;
use crate::algebra::Place;
use crate::error::{Result, bail};
use crate::{limits, spelling};
use rustc_hash::FxHashMap;
use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::scanner::{Marker, TScalarStyle};

/// The most nodes and bytes that anchors and aliases may copy. Without a limit they let a short file
/// grow exponentially.
const COPIED: usize = 1_000_000;

#[derive(Clone)]
pub(super) enum Node {
    Scalar(Item),
    List(Place, Vec<Node>),
    /// Keys and values in turn.
    Map(Place, Vec<Node>),
}

fn place(marker: &Marker) -> Place {
    Place { line: marker.line() as u32, column: marker.col() as u32 + 1 }
}

/// The nodes that have an anchor, by its number. PyYAML gives one to each list that two families share.
#[derive(Default)]
struct AnchoredNodes {
    nodes: FxHashMap<usize, Node>,
    copied: usize,
}

impl AnchoredNodes {
    /// Counts a copy that will stand at this depth.
    fn count(copied: &mut usize, node: &Node, depth: usize, at: Place) -> Result<()> {
        *copied += if let Node::Scalar(item) = node { 1 + item.text.len() } else { 1 };
        if *copied > COPIED || depth > limits::NESTING {
            let levels = limits::NESTING;
            bail!(
                Limit,
                "{at}: YAML aliases pass the limit of {COPIED} characters or {levels} levels"
            );
        }
        let (Node::List(_, items) | Node::Map(_, items)) = node else { return Ok(()) };
        items.iter().try_for_each(|item| Self::count(copied, item, depth + 1, at))
    }

    /// The parser gives the number 0 to a node without an anchor.
    fn keep(&mut self, anchor: usize, node: Node) -> Result<Node> {
        if anchor > 0 {
            Self::count(&mut self.copied, &node, 0, node.place())?;
            self.nodes.insert(anchor, node.clone());
        }
        Ok(node)
    }

    fn copy(&mut self, anchor: usize, depth: usize, at: Place) -> Result<Node> {
        let node = self.nodes.get(&anchor);
        let node = node.ok_or_else(|| at.error("this alias stands within its own anchor"))?;
        Self::count(&mut self.copied, node, depth, at).map(|()| node.clone())
    }
}

impl Node {
    /// The first document.
    pub fn parse(text: &str) -> Result<Node> {
        let (mut parser, mut open) = (Parser::new_from_str(text), Vec::<(usize, Node)>::new());
        let mut anchored = AnchoredNodes::default();
        loop {
            let (event, marker) =
                parser.next_token().map_err(|e| place(e.marker()).error(e.info()))?;
            let at = place(&marker);
            if open.len() > limits::NESTING {
                bail!(Limit, "{at}: nested beyond the limit of {} levels", limits::NESTING);
            }
            let finished = match event {
                Event::Scalar(text, style, anchor, _) => {
                    let quote = if style == TScalarStyle::Plain { "" } else { "'" };
                    Some((anchor, Node::Scalar(Item::new(&text, at.after(quote.as_bytes())))))
                }
                Event::SequenceEnd | Event::MappingEnd => open.pop(),
                Event::Alias(anchor) => Some((0, anchored.copy(anchor, open.len(), at)?)),
                Event::StreamEnd => bail!(Input, "the file is empty"),
                other => {
                    open.extend(match other {
                        Event::SequenceStart(anchor, _) => {
                            Some((anchor, Node::List(at, Vec::new())))
                        }
                        Event::MappingStart(anchor, _) => Some((anchor, Node::Map(at, Vec::new()))),
                        _ => None,
                    });
                    None
                }
            };
            let Some((anchor, node)) = finished else { continue };
            let node = anchored.keep(anchor, node)?;
            match open.last_mut() {
                Some((_, Node::List(_, items) | Node::Map(_, items))) => items.push(node),
                _ => return Ok(node),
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
            Node::Scalar(item) if matches!(&*item.text, "" | "~" | "null" | "Null" | "NULL") => {
                Ok(&[])
            }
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
