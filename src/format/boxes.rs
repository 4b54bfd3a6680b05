//! Mathematica's typeset forms, which a notebook leaves in a package that it saves:
//! `\!\(\*SuperscriptBox[\(f\), TagBox[RowBox[{"(", "1", ",", "0", ")"}], Derivative]]\)`.

use crate::algebra::Place;
use crate::error::{Error, Result, bail};
use crate::limits;
use crate::spelling::excerpt;

const START: &str = "\\!\\(";
const PARTIAL: &str = "\\[PartialD]";

/// The text with each typeset form in its plain spelling. Every line keeps its number.
pub(super) fn plain(text: &str) -> Result<String> {
    let (mut plain, mut reader) = (String::new(), BoxReader { text, at: 0, depth: 0 });
    while let Some(length) = reader.rest().find(START) {
        let start = reader.at + length;
        plain += &text[reader.at..start];
        reader.at = start + START.len();
        let form = reader.group()?;
        // The line ends go inside the last bracket, where they end no statement.
        let ends = "\n".repeat(text[start..reader.at].matches('\n').count());
        plain += &match form.strip_suffix([']', ')']) {
            Some(open) => format!(" {open}{ends}{}", &form[open.len()..]),
            None => format!(" ({form}{ends})"),
        };
    }
    Ok(plain + reader.rest())
}

struct BoxReader<'a> {
    text: &'a str,
    at: usize,
    depth: usize,
}

impl<'a> BoxReader<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn place(&self) -> Place {
        Place::START.after(&self.text.as_bytes()[..self.at])
    }

    fn fault(&self) -> Error {
        self.place().error(format_args!(
            "cannot read this typeset form at '{}'; save the equations with Put or InputForm",
            excerpt(self.rest().lines().next().unwrap_or_default())
        ))
    }

    fn take(&mut self, sign: &str) -> bool {
        let rest = self.rest().trim_start().strip_prefix(sign);
        rest.inspect(|rest| self.at = self.text.len() - rest.len()).is_some()
    }

    /// From after `\(` to its `\)`.
    fn group(&mut self) -> Result<String> {
        let mut parts = Vec::new();
        while !self.take("\\)") {
            parts.push(match self.take("\\*") || self.rest().trim_start().starts_with("\\(") {
                true => self.item()?,
                false => {
                    let rest = self.rest();
                    let is_mark = |&k: &usize| rest[k + 1..].starts_with(['(', ')', '*']);
                    let end = rest.match_indices('\\').map(|found| found.0).find(is_mark);
                    self.at += end.ok_or_else(|| self.fault())?;
                    rest[..rest.len() - self.rest().len()]
                        .replace("\\ ", " ")
                        .replace('\n', " ")
                        .trim()
                        .into()
                }
            });
        }
        Ok(row(parts))
    }

    fn item(&mut self) -> Result<String> {
        if self.depth == limits::NESTING {
            bail!(Limit, "{}: nested beyond the limit of {} levels", self.place(), limits::NESTING);
        }
        self.depth += 1;
        let item = self.unguarded_item();
        self.depth -= 1;
        item
    }

    fn unguarded_item(&mut self) -> Result<String> {
        if self.take("\\(") {
            return self.group();
        }
        if self.take("{") {
            return self.items("}").map(row);
        }
        if self.take("\"") {
            let (inside, _) = self.rest().split_once('"').ok_or_else(|| self.fault())?;
            self.at += inside.len() + 1;
            return Ok(inside.replace('\n', " "));
        }
        let rest = self.rest().trim_start();
        let name = &rest[..rest.find(|c: char| !c.is_alphanumeric()).unwrap_or(rest.len())];
        self.take(name);
        if self.take("->") {
            // An option, such as MultilineFunction->None, only changes the looks.
            return self.item().map(|_| String::new());
        }
        if !self.take("[") {
            return if name.is_empty() { Err(self.fault()) } else { Ok(name.into()) };
        }
        let mut parts = self.items("]")?;
        parts.retain(|part| !part.is_empty());
        Ok(match (name, &parts[..]) {
            ("RowBox", [inside]) => inside.clone(),
            ("TagBox", [orders, tag]) if tag == "Derivative" => {
                format!("'{}", orders.trim_matches(['(', ')', ' ']))
            }
            ("SuperscriptBox", [f, prime]) if prime == "\\[Prime]" => format!("Derivative[1][{f}]"),
            ("SuperscriptBox", [base, power]) => match power.strip_prefix('\'') {
                Some(orders) => format!("Derivative[{orders}][{base}]"),
                None => format!("(({base})^({power}))"),
            },
            ("SubscriptBox", [partial, x]) if partial == PARTIAL => format!("{PARTIAL}{x}"),
            ("SubscriptBox", [base, index]) => format!("Subscript[{base},{index}]"),
            ("FractionBox", [top, bottom]) => format!("(({top})/({bottom}))"),
            ("SqrtBox", [radicand]) => format!("Sqrt[{radicand}]"),
            _ => bail!(
                Unsupported,
                "{}: this {} is not supported; save the equations with Put or InputForm",
                self.place(),
                excerpt(name)
            ),
        })
    }

    fn items(&mut self, close: &str) -> Result<Vec<String>> {
        let mut items = vec![self.item()?];
        while self.take(",") {
            items.push(self.item()?);
        }
        if self.take(close) { Ok(items) } else { Err(self.fault()) }
    }
}

/// Parts that stand side by side. `∂_x` acts on the one after it.
fn row(parts: Vec<String>) -> String {
    match &parts[..] {
        [partial, f] if partial.starts_with(PARTIAL) => {
            format!("D[{f},{}]", &partial[PARTIAL.len()..])
        }
        _ => parts.join(" "),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn typeset_derivatives_become_plain_ones_on_the_same_lines() {
        for (typeset, expected) in [
            (
                "\\!\\(\\*SuperscriptBox[\\(j[A, 1]\\), \nTagBox[\nRowBox[{\"(\", RowBox[{\"1\", \",\", \"0\"}], \")\"}], Derivative], MultilineFunction->None]\\)[x,y]",
                "Derivative[1,0][j[A,1]\n\n][x,y]",
            ),
            (
                r#"\!\(\*SuperscriptBox[SubscriptBox["B", "1"], "\[Prime]"]\)[x]"#,
                "Derivative[1][Subscript[B,1]][x]",
            ),
            (r"2 \!\(\*SubscriptBox[\(\[PartialD]\), \(x\)]\(f[x, y]\)\)", "2D[f[x,y],x]"),
            (
                r"\!\(\*FractionBox[\(1\), \(\[Epsilon] - \*SqrtBox[\(x\)]\)]\)",
                r"((1)/(\[Epsilon]-Sqrt[x]))",
            ),
        ] {
            assert_eq!(plain(typeset).unwrap().replace(' ', ""), expected);
        }
        for broken in [
            r"\!\(",
            r"\!\(\*GridBox[{1}]\)",
            r"\!\(\*RowBox[{",
            &(START.to_owned() + &"\\(".repeat(9999)),
        ] {
            assert!(plain(broken).is_err(), "{broken}");
        }
    }
}
