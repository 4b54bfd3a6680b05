//! Reduze's sums: `name = …`, then for each term a line `family t sector r s indices…` and a line with its
//! coefficient, and last a `;`.

use crate::algebra::{Expr, Kind, Place};
use crate::amplitude::{LinearForm, TermCompiler};
use crate::context::Context;
use crate::error::Result;
use crate::format::{expression, text};

/// The call that a line stands for, if it names an integral.
fn integral(line: &str, place: Place) -> Option<Expr> {
    let mut words = line.split_whitespace();
    let family =
        words.next().filter(|word| word.chars().all(|c| c.is_alphanumeric() || c == '_'))?;
    let numbers = words.map(|word| Some(Expr { kind: Kind::Integer(word.parse().ok()?), place }));
    let arguments =
        [Some(Expr { kind: Kind::Symbol(family.into()), place })].into_iter().chain(numbers);
    let arguments =
        arguments.collect::<Option<Vec<_>>>().filter(|arguments| arguments.len() > 5)?;
    Some(Expr { kind: Kind::Call(Box::new(("INT".into(), arguments))), place })
}

fn name(line: &str) -> Option<&str> {
    Some(line.trim().strip_prefix("name")?.trim_start().strip_prefix('=')?.trim())
}

pub(super) fn is_sum(text: &str) -> bool {
    text::filled_lines(text)
        .find(|(_, line)| name(line).is_none())
        .is_some_and(|(_, line)| integral(line, Place::START).is_some())
}

/// The sums of a text without comments, with their names.
pub(super) fn sums(
    text: &str,
    compiler: &mut TermCompiler,
    context: &Context,
) -> Result<Vec<(Option<String>, LinearForm)>> {
    let mut sums = Vec::new();
    let (mut lines, mut open) = (text::filled_lines(text), None::<(Option<String>, LinearForm)>);
    let mut last = Place::START;
    while let Some((number, line)) = lines.next() {
        last = Place { line: number, column: 1 };
        context.report("reading terms", number.into(), 0)?;
        if line.trim() == ";" {
            sums.push(open.take().unwrap_or_default());
        } else if let Some(name) = name(line).filter(|_| open.is_none()) {
            open = Some((Some(name.into()), Vec::new()));
        } else {
            let call = integral(line, last)
                .ok_or_else(|| last.error("expected 'family t sector r s indices'"))?;
            let (line, coefficient) =
                lines.next().ok_or_else(|| last.error("this integral has no coefficient"))?;
            let coefficient = expression::parse_at(coefficient, Place { line, column: 1 })?;
            let term = Expr { kind: Kind::Product([coefficient, call].into()), place: last };
            open.get_or_insert_default().1.extend(compiler.linear(&term)?);
        }
    }
    if open.is_some() {
        return Err(last.error("the sum does not end with ';', so the file may be cut short"));
    }
    Ok(sums)
}
