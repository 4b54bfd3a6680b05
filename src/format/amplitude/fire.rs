//! FIRE's tables: `{{{id, {{id, "coefficient"}, …}}, …}, {{id, {problem, {indices}}}, …}}`.

use crate::algebra::{Expr, Kind, Place};
use crate::amplitude::{Formula, Reduction, TermCompiler};
use crate::context::Context;
use crate::error::Result;
use crate::format::expression;
use rustc_hash::FxHashMap;

pub(super) fn is_table(text: &str) -> bool {
    let mut signs = text.chars().filter(|c| !c.is_whitespace());
    signs.by_ref().take(3).eq("{{{".chars()) && signs.next().is_some_and(|c| c.is_ascii_digit())
}

/// The digits that stand for an integral, and their place.
type Label = (String, Place);

struct TableScanner<'a> {
    rest: &'a str,
    place: Place,
}

impl<'a> TableScanner<'a> {
    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        (self.rest, self.place) = (rest, self.place.after(taken.as_bytes()));
        taken
    }

    /// Whether this sign comes next, after any blanks. If so, it is passed.
    fn passes(&mut self, sign: char) -> bool {
        self.take(self.rest.len() - self.rest.trim_start().len());
        self.rest.starts_with(sign) && !self.take(1).is_empty()
    }

    fn expect(&mut self, sign: char) -> Result<()> {
        if self.passes(sign) {
            Ok(())
        } else {
            Err(self.place.error(format_args!("expected '{sign}' in FIRE's table")))
        }
    }

    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.expect('{')?;
        let mut items = Vec::new();
        while !self.passes('}') {
            if !items.is_empty() {
                self.expect(',')?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn pair<A, B>(
        &mut self,
        first: impl FnOnce(&mut Self) -> Result<A>,
        second: impl FnOnce(&mut Self) -> Result<B>,
    ) -> Result<(A, B)> {
        let a = self.expect('{').and_then(|()| first(self))?;
        let b = self.expect(',').and_then(|()| second(self))?;
        self.expect('}').map(|()| (a, b))
    }

    /// An integer of any length, with its place.
    fn digits(&mut self) -> Result<Label> {
        let sign = if self.passes('-') { "-" } else { "" };
        let (place, mut digits) = (self.place, String::new());
        loop {
            digits += self.take(self.rest.bytes().take_while(u8::is_ascii_digit).count());
            // Mathematica breaks a long integer with a backslash when it saves a table again.
            let Some(rest) = self.rest.strip_prefix("\\\n") else { break };
            self.take(self.rest.len() - rest.trim_start().len());
        }
        if digits.is_empty() {
            return Err(place.error("expected an integer in FIRE's table"));
        }
        Ok(([sign, &digits].concat(), place))
    }

    fn integer(&mut self) -> Result<Expr> {
        let (digits, place) = self.digits()?;
        let value = digits.parse().map_err(|_| place.error("this integer is too large"))?;
        Ok(Expr { kind: Kind::Integer(value), place })
    }

    fn coefficient(&mut self, compiler: &mut TermCompiler) -> Result<Formula> {
        self.expect('"')?;
        let place = self.place;
        let length = self
            .rest
            .find('"')
            .ok_or_else(|| place.error("this text in quotes is never closed"))?;
        let expr = expression::parse_at(&self.take(length + 1)[..length], place)?;
        compiler.scalar(&expr)
    }
}

pub(super) fn rules(
    text: &str,
    table: usize,
    compiler: &mut TermCompiler,
    context: &Context,
) -> Result<Vec<Reduction>> {
    let mut scanner = TableScanner { rest: text, place: Place::START };
    let mut rule = |scanner: &mut TableScanner| {
        context.report(
            "reading terms",
            (text.len() - scanner.rest.len()) as u64,
            text.len() as u64,
        )?;
        let mut term = |scanner: &mut TableScanner| {
            scanner.pair(TableScanner::digits, |s| s.coefficient(compiler))
        };
        scanner.pair(TableScanner::digits, |scanner| scanner.list(&mut term))
    };
    let integral = |scanner: &mut TableScanner| {
        scanner.pair(TableScanner::integer, |s| s.list(TableScanner::integer))
    };
    let names =
        |scanner: &mut TableScanner| scanner.list(|s| s.pair(TableScanner::digits, integral));
    let (rules, names) = scanner.pair(|scanner| scanner.list(&mut rule), names)?;
    if !scanner.passes(';') && !scanner.rest.is_empty() {
        return Err(scanner.place.error("expected the end of FIRE's table"));
    }
    let mut numbers = FxHashMap::default();
    for ((id, place), (problem, indices)) in names {
        let arguments = vec![problem, Expr { kind: Kind::List(indices.into()), place }];
        let call = Expr { kind: Kind::Call(Box::new(("G".into(), arguments))), place };
        numbers.extend(compiler.syntax.integral(&call)?.map(|number| (id, number)));
    }
    let number = |(id, place): &Label| {
        numbers.get(id).copied().ok_or_else(|| {
            place.error(format_args!("the table does not say which integral {id} is"))
        })
    };
    let reduction = |(left, right): (Label, Vec<(Label, Formula)>)| {
        let value = right
            .iter()
            .map(|(id, coefficient)| Ok((number(id)?, *coefficient)))
            .collect::<Result<_>>()?;
        Ok(Reduction { table, place: left.1, integral: number(&left)?, value })
    };
    rules.into_iter().map(reduction).collect()
}
