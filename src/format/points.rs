//! Points files: a header with the variables' names, then one point a line, read as a stream.

use super::coordinates::{parse_number, variable_index};
use super::decimal;
use super::encoding::{FENCE, Lines};
use super::keys::bracket_step;
use crate::error::{Error, Result, bail, error};
use crate::limits;
use crate::number::Gaussian;
use crate::spelling::{self, excerpt};
use std::collections::VecDeque;
use std::io::BufRead;

/// The lines that may stand above the first point.
const PREAMBLE: usize = 1000;
/// In the order in which they are tried. A blank stands for any run of blanks and tabs.
const SEPARATORS: [char; 5] = [',', ';', '\t', '|', ' '];

/// Dropping units would hide that two columns have different ones.
const NO_UNITS: &str = "units are not read; give all values in the same unit";

/// The header: how its cells are separated, and where the variables stand.
#[derive(Clone, Debug)]
struct Header {
    separator: char,
    cells: Vec<String>,
    /// `None` for a variable that nothing depends on, which is then 0.
    columns: Vec<Option<usize>>,
    commented: bool,
}

/// Yields the values of the variables. A bad row is an error, and the rows after it still come.
pub(crate) struct Table<R> {
    lines: Lines<R>,
    /// Lines that were read in search of the header, with their numbers.
    ahead: VecDeque<(u64, String)>,
    header: Header,
    variables: Vec<String>,
    /// A line with a decimal comma, and one with a number such as `1.234`.
    comma_line: Option<u64>,
    grouped_line: Option<u64>,
    failed: bool,
}

impl<R: BufRead> Table<R> {
    /// The header is the last line above the first numbers that names all variables but the `unused`.
    pub fn new(reader: R, variables: &[String], unused: &[usize]) -> Result<Self> {
        let (mut lines, mut ahead, mut header) =
            (Lines::new(reader)?, VecDeque::new(), None::<Header>);
        let mut complaint: Option<(usize, Error)> = None;
        while let Some(line) = lines.next_line()? {
            match Header::find(&line, variables, unused) {
                Ok(new)
                    if header.as_ref().is_some_and(|old| {
                        old.cells == new.cells && old.commented == new.commented
                    }) => {}
                Ok(new) if new.commented && header.as_ref().is_some_and(|old| !old.commented) => {}
                Ok(new) => (header, ahead) = (Some(new), VecDeque::new()),
                Err((score, cause)) => {
                    if !line.trim().is_empty() && complaint.as_ref().is_none_or(|old| score > old.0)
                    {
                        complaint =
                            Some((score, cause.within(format_args!("line {}", lines.number))));
                    }
                    let numbers = header.as_ref().is_some_and(|header| {
                        header.has_numbers(&line) || header.error_row(&line).is_some()
                    });
                    ahead.push_back((lines.number, line));
                    if numbers || ahead.len() == PREAMBLE {
                        break;
                    }
                }
            }
        }
        let Some(header) = header else {
            let empty =
                || error!(Input, "there is no header with the names {}", variables.join(", "));
            return Err(complaint.map_or_else(empty, |complaint| complaint.1));
        };
        let variables = variables.to_vec();
        Ok(Table {
            lines,
            ahead,
            header,
            variables,
            comma_line: None,
            grouped_line: None,
            failed: false,
        })
    }

    fn next_line(&mut self) -> Result<Option<(u64, String)>> {
        match self.ahead.pop_front() {
            Some(line) => Ok(Some(line)),
            None => Ok(self.lines.next_line()?.map(|line| (self.lines.number, line))),
        }
    }

    /// The next row that holds anything. A cell in quotes may go on over several lines.
    fn next_row(&mut self) -> Result<Option<(u64, Vec<String>)>> {
        while let Some((number, mut line)) = self.next_line()? {
            if let Some(row) = self.header.error_row(&line) {
                return Ok(Some((number, row)));
            }
            let (mut row, mut quoted) = cells(&line, self.header.separator);
            while quoted {
                match self.next_line()?.filter(|_| line.len() < limits::LINE_BYTES) {
                    Some((_, more)) if more.contains('"') => {
                        line = line + " " + &more;
                        (row, quoted) = cells(&line, self.header.separator);
                    }
                    Some((_, more)) => line = line + " " + &more,
                    None => bail!(Input, "line {number}: a quotation mark is never closed"),
                }
            }
            let is_filled = row.iter().any(|cell| !cell.is_empty()) && line.trim() != FENCE;
            if is_filled && row != self.header.cells {
                return Ok(Some((number, row)));
            }
        }
        Ok(None)
    }

    fn point(&mut self, line: u64, row: &[String]) -> Result<Vec<Gaussian>> {
        let (width, separator) = (self.header.cells.len(), self.header.separator);
        let overlong = row.iter().skip(width).any(|cell| !cell.is_empty());
        if overlong || (separator == ' ' && row.len() != width) {
            let hint =
                if separator == ',' { "; with decimal commas, separate by semicolons" } else { "" };
            bail!(Input, "{} values stand under a header of {width}{hint}", row.len());
        }
        let is_total =
            |cell: &&String| ["total", "sum"].iter().any(|word| cell.eq_ignore_ascii_case(word));
        if let Some(word) = row.first().filter(is_total) {
            bail!(Input, "a row labelled '{word}' is a spreadsheet's sum and no point; delete it");
        }
        let mut point = Vec::with_capacity(self.variables.len());
        for v in 0..self.variables.len() {
            let Some(column) = self.header.columns[v] else {
                point.push(Gaussian::default());
                continue;
            };
            let value = match row.get(column).filter(|cell| !cell.is_empty()) {
                Some(cell) if cell.starts_with('#') => {
                    Err(error!(Input, "'{}' is a spreadsheet's error and no number", excerpt(cell)))
                }
                Some(cell) if cell.contains("eV") => Err(error!(
                    Input,
                    "'{}': {NO_UNITS}, and put # before a row of units",
                    excerpt(cell)
                )),
                Some(cell) => self
                    .number(line, cell)
                    .map_err(|e| e.within(format_args!("'{}'", excerpt(cell)))),
                None => Err(error!(Input, "the value is missing")),
            };
            point.push(value.map_err(|cause| cause.within(&self.variables[v]))?);
        }
        Ok(point)
    }

    /// A number, with a decimal comma where that cannot be a mark between thousands.
    fn number(&mut self, line: u64, cell: &str) -> Result<Gaussian> {
        const REMEDY: &str =
            "write the numbers without marks between thousands, and with one kind of decimal mark";
        let inside = cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        if inside
            .is_some_and(|inside| !inside.starts_with('-') && decimal::signed(inside).is_some())
        {
            bail!(
                Input,
                "in a spreadsheet these brackets mean a minus sign; write it or drop them"
            );
        }
        let comma = cell.contains(',') && !cell.contains(['(', '[']);
        if comma && cell.contains('.') {
            bail!(Input, "it has both a comma and a point; {REMEDY}");
        }
        if comma
            && self.header.separator != ';'
            && self.comma_line.is_none()
            && is_grouped(cell, ',')
        {
            bail!(Input, "the comma could mark decimals or thousands; write a decimal point");
        }
        let grouped = is_grouped(cell, '.');
        if let Some(other) =
            self.grouped_line.filter(|_| comma).or(self.comma_line.filter(|_| grouped))
        {
            bail!(Input, "beside line {other}, a point could mark decimals or thousands; {REMEDY}");
        }
        self.comma_line = self.comma_line.or(comma.then_some(line));
        self.grouped_line = self.grouped_line.or(grouped.then_some(line));
        if comma { parse_number(&cell.replace(',', ".")) } else { parse_number(cell) }
    }
}

impl<R: BufRead> Iterator for Table<R> {
    type Item = Result<Vec<Gaussian>>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failed {
            return None;
        }
        let row = self.next_row().inspect_err(|_| self.failed = true).transpose()?;
        Some(row.and_then(|(line, row)| {
            self.point(line, &row).map_err(|cause| cause.within(format_args!("line {line}")))
        }))
    }
}

/// A header, or how near the line came to being one and what it lacks.
type Attempt = Result<Header, (usize, Error)>;

impl Header {
    /// With the first separator that works, or else the one that comes nearest.
    fn find(line: &str, variables: &[String], unused: &[usize]) -> Attempt {
        let better = |best: Attempt, &separator| {
            best.or_else(|old| {
                Header::new(line, separator, variables, unused)
                    .map_err(|new| if new.0 > old.0 { new } else { old })
            })
        };
        SEPARATORS[1..].iter().fold(Header::new(line, SEPARATORS[0], variables, unused), better)
    }

    /// It may be a comment, as NumPy and gnuplot write it.
    fn new(line: &str, separator: char, variables: &[String], unused: &[usize]) -> Attempt {
        let bare = line.trim_start().trim_start_matches('#');
        let (cells, commented) = (cells(bare, separator).0, line.trim_start().starts_with('#'));
        let owners: Vec<_> =
            cells.iter().map(|cell| variable_index(cell, variables).ok()).collect();
        let score = 2 * owners.iter().flatten().count();
        let mut columns = Vec::new();
        for (v, name) in variables.iter().enumerate() {
            let mut own: Vec<usize> = (0..cells.len()).filter(|&k| owners[k] == Some(v)).collect();
            if own.iter().any(|&k| cells[k] == *name) {
                own.retain(|&k| cells[k] == *name);
            }
            match own[..] {
                [column] => columns.push(Some(column)),
                [] if score > 0 && unused.contains(&v) => columns.push(None),
                [] => {
                    if let Some(cell) = cells.iter().find(|cell| has_unit(cell, name)) {
                        let cause = error!(
                            Input,
                            "the header has '{}' for {name}: {NO_UNITS}, and write the bare name",
                            excerpt(cell)
                        );
                        // No other way to separate the cells can come nearer than this.
                        return Err((2 * variables.len() + 1, cause));
                    }
                    let free: Vec<_> =
                        cells.iter().zip(&owners).filter(|c| c.1.is_none()).map(|c| c.0).collect();
                    let near = spelling::closest(name, &free);
                    let hint = near
                        .map_or(String::new(), |cell| format!("; is '{cell}' meant to be {name}?"));
                    let cause =
                        error!(Input, "the header '{}' has no column {name}{hint}", excerpt(line));
                    return Err((score + usize::from(near.is_some()), cause));
                }
                _ => return Err((score, error!(Input, "the header has two columns {name}"))),
            }
        }
        Ok(Header { separator, cells, columns, commented })
    }

    fn has_numbers(&self, line: &str) -> bool {
        let row = cells(line, self.separator).0;
        self.columns.iter().flatten().all(|&k| row.get(k).is_some_and(|cell| is_numeric(cell)))
    }

    /// The cells of a row that looks like a comment only because a spreadsheet's error comes first.
    fn error_row(&self, line: &str) -> Option<Vec<String>> {
        let is_blank = |c: char| c.is_whitespace() || c == self.separator;
        line.trim_start_matches(is_blank)
            .strip_prefix('#')
            .filter(|rest| !rest.starts_with(is_blank))?;
        let row = split_row(line, self.separator, false).0;
        let first = row.iter().position(|cell| !cell.is_empty())?;
        let is_value = |cell: &String| cell.is_empty() || cell.starts_with('#') || is_numeric(cell);
        let is_whole = self.columns.iter().flatten().all(|&k| row.get(k).is_some_and(is_value));
        let is_among_values = self.columns.contains(&Some(first))
            && self.cells.len() > 1
            && row.len() >= self.cells.len();
        (is_whole && is_error(row[first].strip_prefix('#')?, is_among_values)).then_some(row)
    }
}

/// Whether a cell is a name with a unit in brackets, as in `s [GeV^2]`.
fn has_unit(cell: &str, name: &str) -> bool {
    let unit = cell.strip_prefix(name).map(str::trim_start);
    unit.is_some_and(|unit| unit.starts_with(['[', '(']) && unit.contains("eV"))
}

fn is_numeric(cell: &str) -> bool {
    cell.starts_with(|c: char| c.is_ascii_digit() || "+-.(".contains(c))
        && cell.contains(|c: char| c.is_ascii_digit())
}

/// Whether a word after a `#` is a spreadsheet's error. In every language these are in capitals, and
/// most are marked by `!`, `?` or `/`, as `DIV/0!`, `¿NOMBRE?` and `Н/Д` are. A bare word such as
/// `NV`, or the `####` of a narrow column, could be a comment unless it stands among values.
fn is_error(word: &str, is_among_values: bool) -> bool {
    const BARE: [&str; 7] =
        ["NV", "YOK", "HIÁNYZIK", "NEDOSTUPNÝ", "NEDOSTUPNÉ", "NENÍ_K_DISPOZICI", "GETTING_DATA"];
    let name = word.trim_start_matches(['¡', '¿']);
    let is_capital = name.starts_with(char::is_alphabetic)
        && !name.contains(|c: char| c.is_lowercase() || c.is_whitespace());
    let is_marked =
        name.ends_with(['!', '?', '！', '？']) || name.contains('/') || BARE.contains(&name);
    (is_capital && (is_marked || is_among_values))
        || word.eq_ignore_ascii_case("n/a")
        || (is_among_values && word.chars().all(|c| c == '#'))
}

/// Whether the mark could stand between thousands, as in `-12,345`.
fn is_grouped(cell: &str, mark: char) -> bool {
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    cell.trim_start_matches(['+', '-']).split_once(mark).is_some_and(|(high, low)| {
        (1..=3).contains(&high.len())
            && !high.starts_with('0')
            && low.len() == 3
            && digits(high)
            && digits(low)
    })
}

/// `#` starts a comment at the start of a line or of a word, but not in `run#3` or `,#3,`.
fn starts_comment(cells: &[String], cell: &str, next: Option<&char>, separator: char) -> bool {
    let first = cell.is_empty() && (cells.is_empty() || separator == ' ');
    first || cell.ends_with([' ', '\t']) || next.is_none_or(|next| next.is_whitespace())
}

/// The trimmed cells before any comment, and whether a quotation is still open.
fn cells(line: &str, separator: char) -> (Vec<String>, bool) {
    split_row(line, separator, true)
}

/// A separator does not count in quotes, nor in the brackets of a cell such as `(1, 2)` or `s[1,2]`.
fn split_row(line: &str, separator: char, has_comments: bool) -> (Vec<String>, bool) {
    let balanced = line.chars().map(bracket_step).sum::<i32>() == 0;
    let (mut cells, mut cell, mut quoted, mut depth) = (Vec::new(), String::new(), false, 0);
    let mut chars = line.chars().peekable();
    while let Some(c) = chars.next() {
        let parts = if separator == ' ' { c.is_whitespace() } else { c == separator };
        match c {
            '"' if quoted && chars.next_if_eq(&'"').is_some() => cell.push(c),
            '"' if quoted || cell.trim().is_empty() => quoted = !quoted,
            _ if quoted => cell.push(c),
            '#' if has_comments && starts_comment(&cells, &cell, chars.peek(), separator) => break,
            _ if parts && depth <= 0 => cells.push(std::mem::take(&mut cell).trim().to_owned()),
            _ => {
                depth += if balanced { bracket_step(c) } else { 0 };
                cell.push(c);
            }
        }
    }
    cells.push(cell.trim().to_owned());
    cells.retain(|cell| separator != ' ' || !cell.is_empty());
    (cells, quoted)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::coordinates::show_point;

    fn read(text: &str) -> Vec<String> {
        let variables = ["s".to_string(), "m2".to_string()];
        let show = |point: Result<Vec<_>>| {
            point.map_or_else(|e| e.to_string(), |p| show_point(&p, &variables))
        };
        Table::new(text.as_bytes(), &variables, &[])
            .map_or_else(|e| vec![e.to_string()], |t| t.map(show).collect())
    }

    #[test]
    fn files_as_people_save_them_give_the_same_points() {
        for text in [
            "s,m2\n-1.5,2\n3,1/4\n",
            "\u{feff}M2 , S\r\n2,\u{2212}1.5d0\r\n\r\n,\r\n0.25,3",
            "sep=;\ns;m2;\n-1,5;2;\n3;2,5E-1;\n",
            "Scan of s and m2\nmade on Monday\n\nid,\"m2\",note,s\n#0\n7,2,\"a, \"\"b\"\"\n c\",-1.5\n8,\"0,25\",run#3 :),3 # last",
            "# s m2\n -1.500e+00\t 2\n# more\n3 .25 # end\n",
            "s\tm2\n# s and m2 in GeV\n-1,5\t(2 0)\ns\tm2\n3\t0,25\n",
            "s,m2\n(-1.5, 0),2+0*I\n3,1/4\n",
        ] {
            assert_eq!(read(text), ["s=-3/2,m2=2", "s=3,m2=1/4"], "{text}");
        }
    }

    #[test]
    fn a_spreadsheets_error_is_a_bad_row_and_a_comment_is_none() {
        let errors =
            "#DIV/0! #N/A #NV #WERT! #¡VALOR! #¿NOMBRE? #ДЕЛ/0! #Н/Д #YOK #名前? #ONBEKEND ####";
        for (error, separator) in errors.split(' ').zip([",", ";", "\t", " ", ", "].iter().cycle())
        {
            for bad in [[error, "2"], [error, error], ["2", error]] {
                let text =
                    [["s", "m2"], bad, ["s", "m2"], ["1", "2"]].map(|row| row.join(separator));
                let rows = read(&text.join("\n"));
                assert!(
                    rows[0].starts_with("line 2: ") && rows[1..] == ["s=1,m2=2"],
                    "{text:?}: {rows:?}"
                );
            }
        }
        assert_eq!(read("id,s,m2\n#REF!,1,2\n#B7,3,4"), ["s=1,m2=2"]);
        for comment in [
            "#3,4",
            "# 3,4",
            "#-3,#N/A",
            "##N/A,4",
            "#TODO",
            "#NOTE!",
            "#####",
            "#NOTE, see above",
            "#S,M2",
        ] {
            assert_eq!(read(&format!("s,m2\n1,2\n{comment}")), ["s=1,m2=2"], "{comment}");
        }
    }

    #[test]
    fn what_is_ambiguous_is_named() {
        for (text, message) in [
            ("", "there is no header with the names s, m2"),
            (
                "title\ns,mm2\n1,2",
                "line 2: the header 's,mm2' has no column m2; is 'mm2' meant to be m2?",
            ),
            ("s,m2,s\n1,2,3", "line 1: the header has two columns s"),
            ("s,m2\n1,5,2", "line 2: 3 values stand under a header of 2"),
            ("s,m2\n\"1,234\",2", "line 2: s: '1,234': the comma could mark decimals or thousands"),
            ("s;m2\n1.234,5;2", "line 2: s: '1.234,5': it has both"),
            ("s;m2\n0,5;1.234", "line 2: m2: '1.234': beside line 2, a point could mark"),
            ("s,m2\n(1.5),2", "line 2: s: '(1.5)': in a spreadsheet these brackets mean a minus"),
            ("n,s,m2\nTotal,1,2", "line 2: a row labelled 'Total'"),
            ("s,m2\n1,\n", "line 2: m2: the value is missing"),
        ] {
            assert!(read(text)[0].starts_with(message), "{text}: {:?}", read(text));
        }
        let rows = read("s,m2\nNaN,1\n2,3");
        assert!(rows[0].starts_with("line 2: s: 'NaN'") && rows[1] == "s=2,m2=3", "{rows:?}");
    }
}
