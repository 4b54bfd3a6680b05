//! A square matrix in the MatrixMarket format, as Fuchsia and Maple write it, with expressions as
//! its entries.

use super::expression::call;
use super::keys::Item;
use crate::algebra::{Expr, Kind, Place};
use crate::error::{Result, bail};
use crate::limits;
use rustc_hash::FxHashSet;

const BANNER: &str = "%%matrixmarket";

pub(super) fn is_matrix_market(text: &str) -> bool {
    text.trim_start().get(..BANNER.len()).is_some_and(|start| start.eq_ignore_ascii_case(BANNER))
}

/// What the first line says.
struct Banner {
    is_sparse: bool,
    is_complex: bool,
    /// The sign with which the entries below the diagonal stand above it too.
    mirror: Option<i64>,
}

impl Banner {
    fn new(line: &Item) -> Result<Banner> {
        let lowered = line.text.to_lowercase();
        let [_, "matrix", layout @ ("array" | "coordinate"), field, symmetry] =
            lowered.split_whitespace().collect::<Vec<_>>()[..]
        else {
            return Err(line.expected("'%%MatrixMarket matrix array|coordinate FIELD SYMMETRY'"));
        };
        let mirror = match symmetry {
            _ if field == "pattern" => {
                bail!(Unsupported, "{}: a pattern has no values", line.place)
            }
            "general" => None,
            "symmetric" => Some(1),
            "skew-symmetric" => Some(-1),
            _ => {
                bail!(Unsupported, "{}: write this {symmetry} matrix as a general one", line.place)
            }
        };
        Ok(Banner { is_sparse: layout == "coordinate", is_complex: field == "complex", mirror })
    }

    fn value(&self, item: &Item) -> Result<Expr> {
        if !self.is_complex {
            return item.expression();
        }
        let (re, im) = first_word(item);
        Ok(call("Complex", vec![re.expression()?, im.expression()?]))
    }
}

fn first_word(item: &Item) -> (Item, Item) {
    let (word, rest) =
        item.text.split_at(item.text.find(char::is_whitespace).unwrap_or(item.text.len()));
    (Item::new(word, item.place), Item::new(rest, item.place.after(word.as_bytes())))
}

/// The matrix as Mathematica's `SparseArray`.
pub(super) fn parse(text: &str) -> Result<Expr> {
    let lines =
        text.lines().zip(1..).map(|(text, line)| Item::new(text, Place { line, column: 1 }));
    let mut lines = lines.filter(|line| !line.text.is_empty());
    let banner = Banner::new(&lines.next().expect("the text begins with the banner"))?;
    let mut lines = lines.filter(|line| !line.text.starts_with('%'));
    let Some(sizes) = lines.next() else { bail!(Input, "the line with the sizes is missing") };
    let (rows, rest) = first_word(&sizes);
    let (size, (columns, count)) = (rows.integer::<usize>()?, first_word(&rest));
    if size > limits::MASTERS {
        bail!(Limit, "{}: the rows pass the limit of {} masters", sizes.place, limits::MASTERS);
    }
    if size == 0 || columns.integer::<usize>()? != size || banner.is_sparse == count.text.is_empty()
    {
        return Err(
            sizes.expected("the sizes of a square matrix, and for coordinates their number")
        );
    }
    // An array runs down each column, and leaves out what the symmetry gives.
    let top = |column| banner.mirror.map_or(1, |sign| column + usize::from(sign < 0));
    let mut positions =
        (1..=size).flat_map(|column| (top(column)..=size).map(move |row| [row, column]));
    let count = if banner.is_sparse { count.integer()? } else { positions.clone().count() };
    let list = |items: Vec<Expr>, place| Expr { kind: Kind::List(items.into()), place };
    let pair = |pair: [usize; 2], place| {
        list(pair.map(|k| Expr { kind: Kind::Integer(k as i64), place }).into(), place)
    };
    let (mut rules, mut seen) = (Vec::new(), FxHashSet::default());
    for k in 0..count {
        let Some(line) = lines.next() else {
            bail!(Input, "the file ends after {k} of {count} entries")
        };
        let place = line.place;
        let ([row, column], value) = if banner.is_sparse {
            let (row, rest) = first_word(&line);
            let (column, value) = first_word(&rest);
            let [row, column] = [row.integer()?, column.integer()?];
            if !(1..=size).contains(&column)
                || !(top(column)..=size).contains(&row)
                || !seen.insert([row, column])
            {
                return Err(line.error(
                    "this position is given twice, or lies outside the stored part of the matrix",
                ));
            }
            ([row, column], value)
        } else {
            (positions.next().expect("counted above"), line)
        };
        if value.text == "0" {
            continue;
        }
        let value = banner.value(&value)?;
        let rule = |position, value| Expr {
            kind: Kind::Rule(Box::new([pair(position, place), value])),
            place,
        };
        if let Some(sign) = banner.mirror.filter(|_| row != column) {
            let kind =
                Kind::Product([Expr { kind: Kind::Integer(sign), place }, value.clone()].into());
            rules.push(rule([column, row], Expr { kind, place }));
        }
        rules.push(rule([row, column], value));
    }
    match lines.next() {
        Some(line) => {
            Err(line.error(format_args!("the matrix has ended, with its {count} entries")))
        }
        None => {
            Ok(call("SparseArray", vec![list(rules, sizes.place), pair([size; 2], sizes.place)]))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> String {
        parse(&format!("%%MatrixMarket matrix {text}"))
            .map_or_else(|e| e.to_string(), |e| e.to_string())
            .replace(' ', "")
    }

    #[test]
    fn arrays_run_down_the_columns_and_coordinates_count_from_one() {
        let expected = "SparseArray[{{2,1}->a+b,{1,2}->c},{2,2}]";
        assert_eq!(read("array Maple[symbolic] general\n% note\n2 2\n0\na + b\n\nc\n0"), expected);
        assert_eq!(read("COORDINATE real general\n2  2\t2\n2 1 a + b\n1 2 c\n"), expected);
        assert_eq!(
            read("array real skew-symmetric\n2 2\na"),
            "SparseArray[{{1,2}->-1*a,{2,1}->a},{2,2}]"
        );
        assert_eq!(
            read("array complex general\n1 1\n1 2"),
            "SparseArray[{{1,1}->Complex[1,2]},{1,1}]"
        );
    }

    #[test]
    fn faults_are_named() {
        for (text, message) in [
            ("array real general\n2 3", "a square matrix"),
            ("array real general\n2 2\n1\n2", "ends after 2 of 4"),
            ("array real general\n1 1\n1\n2", "line 4, column 1: the matrix has ended"),
            ("array real general\n99999999 99999999", "pass the limit"),
            ("array real hermitian\n1 1\n1", "as a general one"),
            ("coordinate pattern general\n1 1 1\n1 1", "no values"),
            ("coordinate real general\n2 2 2\n1 1 x\n1 1 y", "line 4, column 1: this position"),
            ("coordinate real general\n2 2 1\n0 1 x", "this position"),
        ] {
            assert!(read(text).contains(&message.replace(' ', "")), "{text}: {}", read(text));
        }
    }
}
