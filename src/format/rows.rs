//! A square matrix with one row a line, as the original LINE has it.

use super::expression::parse_with;
use super::keys::{Item, bracket_step};
use super::lexer::Memory;
use super::{matrix_market, square_lists, text};
use crate::algebra::{Expr, Kind, Place};
use crate::error::{Result, bail};
use crate::limits;

/// A text without comments or continued lines.
pub(super) struct PlainRows {
    text: String,
    pub size: usize,
}

impl PlainRows {
    /// `None` for a text with lists or definitions, for MatrixMarket, and for an empty one.
    pub fn new(text: &str) -> Result<Option<PlainRows>> {
        if matrix_market::is_matrix_market(text) {
            return Ok(None);
        }
        let text = text::without_comments(text)?;
        if ['{', '=', '>'].iter().any(|&sign| text.contains(sign)) || square_lists::is_array(&text)
        {
            return Ok(None);
        }
        let text = text.replace("\\\n", "");
        let size = text::filled_lines(&text).count();
        if size > limits::MASTERS {
            bail!(Limit, "the rows pass the limit of {} masters", limits::MASTERS);
        }
        Ok((size > 0).then_some(PlainRows { text, size }))
    }

    /// Hands over each entry that is not `0`. One at a time, they take little memory.
    pub fn for_each(&self, mut take: impl FnMut([usize; 2], Expr) -> Result<()>) -> Result<()> {
        let mut memory = Memory::default();
        for (row, (line, content)) in text::filled_lines(&self.text).enumerate() {
            let cells = cells(&Item::new(content, Place { line, column: 1 }), self.size)?;
            let cells = cells.into_iter().map(Item::unquoted);
            for (column, cell) in cells.enumerate().filter(|cell| cell.1.text != "0") {
                take([row, column], parse_with(&cell.text, cell.place, &mut memory)?)?;
            }
        }
        Ok(())
    }

    /// As nested lists.
    pub fn to_expr(&self) -> Result<Expr> {
        let place = Place::START;
        let mut rows = vec![Vec::new(); self.size];
        let pad = |row: &mut Vec<Expr>, length| {
            row.resize(length, Expr { kind: Kind::Integer(0), place })
        };
        self.for_each(|[row, column], entry| {
            pad(&mut rows[row], column);
            rows[row].push(entry);
            Ok(())
        })?;
        let list = |mut row: Vec<Expr>| {
            pad(&mut row, self.size);
            Expr { kind: Kind::List(row.into()), place }
        };
        Ok(Expr { kind: Kind::List(rows.into_iter().map(list).collect()), place })
    }
}

/// A row's entries, between tabs or, failing that, between commas, semicolons or blanks.
fn cells(row: &Item, size: usize) -> Result<Vec<Item>> {
    let filled = |mut cells: Vec<Item>| {
        cells.retain(|cell| !cell.text.is_empty());
        cells
    };
    let by_tabs = filled(row.split(|c| c == '\t'));
    if by_tabs.len() == size {
        return Ok(by_tabs);
    }
    let by_commas = filled(row.split(|c| matches!(c, ',' | ';')));
    let by_blanks = join_operands(filled(row.split(char::is_whitespace)));
    let found =
        if by_tabs.len() > 1 { by_tabs.len() } else { by_commas.len().max(by_blanks.len()) };
    if let Some(cells) = [by_commas, by_blanks].into_iter().find(|cells| cells.len() == size) {
        return Ok(cells);
    }
    // A bracket that is left open hides the tabs after it, and is the better thing to name.
    if row.text.chars().map(bracket_step).sum::<i32>() != 0 {
        let mut place = row.place;
        for part in row.text.split_inclusive('\t') {
            Item::new(part, place).expression()?;
            place = place.after(part.as_bytes());
        }
    }
    Err(row.error(format_args!("this row has {found} entries, but the matrix has {size} rows")))
}

/// Joins again the words that an operator connects: `a - b` is one entry, and `a -b` two.
fn join_operands(words: Vec<Item>) -> Vec<Item> {
    let mut cells: Vec<Item> = Vec::new();
    for word in words {
        let continues =
            word.text.starts_with(['*', '/', '^']) || word.text == "+" || word.text == "-";
        match cells.last_mut() {
            Some(cell) if continues || cell.text.ends_with(['+', '-', '*', '/', '^']) => {
                cell.text.push(' ');
                cell.text.push_str(&word.text);
            }
            _ => cells.push(word),
        }
    }
    cells
}
