//! The one parser of expressions, and what other readers take from it.

use super::lexer::{Joined, Lexer, Memory, Token};
use super::text;
use crate::algebra::{ExactEvaluator, Expr, Kind, Names, Place, Poly};
use crate::error::{Error, Result, bail};
use crate::limits;
use crate::spelling::excerpt;
use rug::Rational;
use std::sync::Arc;

/// Functions that may be written `sqrt(x)`, in any letter case.
const ROUND_FUNCTIONS: [&str; 12] =
    ["Sqrt", "Log", "Exp", "Gamma", "Zeta", "PolyLog", "Sin", "Cos", "Tan", "Sinh", "Cosh", "Tanh"];

/// The function that stands for a call whose head is no plain name: `f[1][x]` is `Operate[f[1], x]`.
pub(super) const APPLY: &str = "Operate";

/// While terms are condensed, the trees of no more divisors than this are kept.
const REMEMBERED_DIVISORS: usize = 1024;

/// One expression, from a string that a user or a host gave.
pub(crate) fn parse(text: &str) -> Result<Expr> {
    let text = text::normalised(text);
    let line = u32::from(text.contains('\n'));
    parse_at(&text::without_comments(&text)?, Place { line, column: 1 })
}

/// One expression, from a part of a decoded file that has lost its comments.
pub(crate) fn parse_at(text: &str, place: Place) -> Result<Expr> {
    parse_with(text, place, &mut Memory::default())
}

/// [`parse_at`] for one of many parts of a file.
pub(super) fn parse_with(text: &str, place: Place, memory: &mut Memory) -> Result<Expr> {
    let source = Joined::new(text);
    let mut parser = Parser::new(Lexer::new(&source, place, memory)?);
    let expr = parser.assignment()?;
    if parser.lexer.token != Token::End {
        return Err(parser.unexpected("an operator"));
    }
    Ok(expr)
}

/// The statements of a Mathematica file, which end at `;` or at a line's end outside brackets.
pub(crate) fn parse_statements(text: &str) -> Result<Vec<Expr>> {
    let text = text::without_comments(text)?;
    let source = Joined::new(&text);
    let mut memory = Memory::default();
    let lexer = Lexer::new(&source, Place::START, &mut memory)?;
    Parser { lines_end: true, ..Parser::new(lexer) }.statements()
}

/// What takes the terms of long sums as they are read.
pub(super) trait TermSink {
    /// Whether a name with a round bracket straight after it is a call rather than a factor.
    fn is_function(&self, name: &str) -> bool;
    /// A term or the right side of a rule, which holds a call, or something smaller that stands for it.
    fn condense(&mut self, term: Expr) -> Result<Expr>;
}

/// The statements of a text without comments, which end at `;`. An assignment also ends where the next
/// line cannot continue it, since Mathematica's `Save` writes no `;`.
pub(super) fn parse_terms(text: &str, sink: &mut dyn TermSink) -> Result<Vec<Expr>> {
    let (source, mut memory) = (Joined::new(text), Memory::default());
    let lexer = Lexer::new(&source, Place::START, &mut memory)?;
    Parser { sink: Some(sink), ..Parser::new(lexer) }.statements()
}

/// A variable's name, spelt as expressions spell it.
pub(crate) fn parse_name(text: &str) -> Result<String> {
    match parse(text).ok().and_then(|expr| expr.name()) {
        Some(name) => Ok(name.to_string()),
        None if text.contains(char::REPLACEMENT_CHARACTER) => {
            bail!(Input, "{}", super::lexer::NOT_UNICODE)
        }
        None => bail!(Input, "'{}' cannot be a name: use letters, digits and _", excerpt(text)),
    }
}

/// `expr` as a rational number times a polynomial in exactly these variables.
pub(crate) fn polynomial(expr: &Expr, variables: &[impl AsRef<str>]) -> Result<(Rational, Poly)> {
    let (scale, poly) = ExactEvaluator::new(&Names::new(variables)).polynomial(expr)?;
    Ok((scale, poly.renamed(variables.len(), |v| v)))
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    depth: usize,
    brackets: usize,
    /// Whether a line's end outside brackets ends a complete expression.
    lines_end: bool,
    sink: Option<&'a mut dyn TermSink>,
    /// How many calls have been read.
    calls: u64,
}

impl<'a> Parser<'a> {
    fn new(lexer: Lexer<'a>) -> Self {
        Parser { lexer, depth: 0, brackets: 0, lines_end: false, sink: None, calls: 0 }
    }

    fn statements(mut self) -> Result<Vec<Expr>> {
        let mut statements = Vec::new();
        loop {
            while self.take(b';')? {}
            if self.lexer.token == Token::End {
                return Ok(statements);
            }
            let statement = self.assignment()?;
            let is_assignment = matches!(statement.kind, Kind::Assignment(_));
            let has_ended = (self.lines_end || is_assignment) && self.lexer.after_line;
            statements.push(statement);
            if !matches!(self.lexer.token, Token::End | Token::Sign(b';')) && !has_ended {
                return Err(self.unexpected("an operator"));
            }
        }
    }

    /// Hands a part to the sink, if it holds calls beyond the first so many.
    fn condensed(&mut self, part: Expr, calls: u64) -> Result<Expr> {
        let Some(sink) = self.sink.as_mut().filter(|_| self.calls > calls) else { return Ok(part) };
        if self.lexer.memory.divisors.len() > REMEMBERED_DIVISORS {
            self.lexer.memory.divisors.clear();
        }
        sink.condense(part)
    }

    /// The current sign, unless the expression has ended before it.
    fn sign(&self) -> Option<u8> {
        match self.lexer.token {
            _ if self.lines_end && self.brackets == 0 && self.lexer.after_line => None,
            Token::Sign(sign) => Some(sign),
            _ => None,
        }
    }

    fn take(&mut self, sign: u8) -> Result<bool> {
        let found = matches!(self.lexer.token, Token::Sign(s) if s == sign);
        if found {
            self.lexer.advance()?;
        }
        Ok(found)
    }

    fn unexpected(&self, wanted: &str) -> Error {
        self.lexer.place.error(match self.lexer.token {
            Token::End => format!("expected {wanted}, but the text ends"),
            _ => format!("expected {wanted}, found '{}'", excerpt(self.lexer.spelling())),
        })
    }

    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == limits::NESTING {
            let place = self.lexer.place;
            bail!(Limit, "{place}: nested beyond the limit of {} levels", limits::NESTING);
        }
        self.depth += 1;
        let result = inner(self);
        self.depth -= 1;
        result
    }

    fn assignment(&mut self) -> Result<Expr> {
        let mut left = self.sum()?;
        if self.sign() == Some(b'e') {
            self.lexer.advance()?;
            left = call("Equal", vec![left, self.sum()?]);
        }
        let kind = match self.sign() {
            Some(b'=') => Kind::Assignment,
            Some(b'>') => Kind::Rule,
            _ => return Ok(left),
        };
        self.lexer.advance()?;
        let (place, calls) = (left.place, self.calls);
        let mut right = self.nested(Self::assignment)?;
        if matches!(right.kind, Kind::Product(_) | Kind::Sum(_) | Kind::Negative(_)) {
            right = self.condensed(right, calls)?;
        }
        Ok(Expr { kind: kind(Box::new([left, right])), place })
    }

    fn sum(&mut self) -> Result<Expr> {
        let (calls, first) = (self.calls, self.product()?);
        if !matches!(self.sign(), Some(b'+' | b'-')) {
            return Ok(first);
        }
        let (place, mut terms) = (first.place, vec![self.condensed(first, calls)?]);
        while let Some(sign @ (b'+' | b'-')) = self.sign() {
            self.lexer.advance()?;
            let (calls, term) = (self.calls, self.product()?);
            terms.push(self.condensed(if sign == b'-' { negative(term) } else { term }, calls)?);
        }
        Ok(Expr { kind: Kind::Sum(terms.into()), place })
    }

    fn product(&mut self) -> Result<Expr> {
        let first = self.signed()?;
        let Some(second) = self.next_factor(&first)? else { return Ok(first) };
        let (place, mut factors) = (first.place, vec![first, second]);
        while let Some(factor) = self.next_factor(&factors[factors.len() - 1])? {
            factors.push(factor);
        }
        Ok(Expr { kind: Kind::Product(factors.into()), place })
    }

    fn next_factor(&mut self, previous: &Expr) -> Result<Option<Expr>> {
        if let Some(sign @ (b'*' | b'/')) = self.sign() {
            self.lexer.advance()?;
            return if sign == b'/' { self.divisor() } else { self.signed() }.map(Some);
        }
        // A blank is a product, but not where a comma has more likely been forgotten.
        let number = |kind: &Kind| matches!(kind, Kind::Integer(_) | Kind::Number(_));
        let last =
            previous.children().first().filter(|_| matches!(previous.kind, Kind::Negative(_)));
        match &self.lexer.token {
            _ if self.brackets == 0 && self.lexer.after_line => Ok(None),
            Token::Atom(next) if number(next) && number(&last.unwrap_or(previous).kind) => {
                Err(self.unexpected("an operator or a comma between two numbers"))
            }
            Token::Atom(_) | Token::Sign(b'(') => self.signed().map(Some),
            _ => Ok(None),
        }
    }

    fn divisor(&mut self) -> Result<Expr> {
        let (place, group) = (self.lexer.place, self.lexer.group());
        let known =
            group.and_then(|group| Some((group, self.lexer.memory.divisors.get(group)?.clone())));
        let divisor = match known.filter(|(_, (_, depth))| self.depth <= *depth) {
            Some((group, (divisor, _))) => self.lexer.skip(group).map(|()| divisor)?,
            None => {
                let divisor = Arc::new(self.signed()?);
                let entry = group.map(|group| (group.into(), (divisor.clone(), self.depth)));
                self.lexer.memory.divisors.extend(entry);
                divisor
            }
        };
        Ok(Expr { kind: Kind::Inverse(divisor), place })
    }

    fn signed(&mut self) -> Result<Expr> {
        let place = self.lexer.place;
        if self.take(b'-')? {
            return Ok(Expr { kind: Kind::Negative(Box::new(self.nested(Self::signed)?)), place });
        }
        if self.take(b'+')? {
            return self.nested(Self::signed);
        }
        let base = self.operand()?;
        if self.sign() != Some(b'^') {
            return Ok(base);
        }
        self.lexer.advance()?;
        Ok(Expr { kind: Kind::Power(Box::new([base, self.nested(Self::signed)?])), place })
    }

    fn operand(&mut self) -> Result<Expr> {
        let place = self.lexer.place;
        let kind = match self.lexer.token {
            Token::Sign(b'(') => return self.enclosed(b')', Self::assignment),
            Token::Sign(b'{') => Kind::List(self.items(b'}')?.into()),
            Token::Atom(_) => match self.lexer.advance()? {
                Token::Atom(Kind::Symbol(name)) => {
                    let kind = self.symbol_or_call(name)?;
                    return self.applications(Expr { kind, place });
                }
                Token::Atom(number) => number,
                _ => unreachable!("the token was an atom"),
            },
            _ => return Err(self.unexpected("a number, a name or a bracket")),
        };
        Ok(Expr { kind, place })
    }

    fn symbol_or_call(&mut self, name: Arc<str>) -> Result<Kind> {
        let round = || ROUND_FUNCTIONS.into_iter().find(|f| f.eq_ignore_ascii_case(&name));
        let is_function = || self.sink.as_ref().is_some_and(|sink| sink.is_function(&name));
        let (name, close) = match self.sign() {
            Some(b'[') => (name, b']'),
            Some(b'(') if !self.lexer.after_blank && (round().is_some() || is_function()) => {
                (round().map_or(name.clone(), Arc::from), b')')
            }
            _ => return Ok(Kind::Symbol(name)),
        };
        self.calls += 1;
        Ok(Kind::Call(Box::new((name, self.items(close)?))))
    }

    /// A head with the primes and the further arguments that follow it, as in `f[1]'[x]`.
    fn applications(&mut self, head: Expr) -> Result<Expr> {
        let applied = match self.sign() {
            Some(b'[') => call(APPLY, [vec![head], self.items(b']')?].concat()),
            Some(b'\'') => {
                self.lexer.advance()?;
                let first = Expr { kind: Kind::Integer(1), place: head.place };
                call(APPLY, vec![call("Derivative", vec![first]), head])
            }
            _ => return Ok(head),
        };
        self.nested(|parser| parser.applications(applied))
    }

    /// What stands between the current opening bracket and `close`.
    fn enclosed<T>(&mut self, close: u8, inner: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let opened = self.lexer.place;
        self.brackets += 1;
        self.lexer.advance()?;
        let content = self.nested(inner)?;
        self.brackets -= 1;
        if !self.take(close)? {
            return Err(
                self.unexpected(&format!("'{}' for the bracket at {opened}", close as char))
            );
        }
        Ok(content)
    }

    fn items(&mut self, close: u8) -> Result<Vec<Expr>> {
        self.enclosed(close, |parser| {
            let mut items = Vec::new();
            while !matches!(parser.lexer.token, Token::Sign(sign) if sign == close) {
                items.push(parser.assignment()?);
                if !parser.take(b',')? {
                    break;
                }
            }
            Ok(items)
        })
    }
}

/// A call at the place of its first argument.
pub(super) fn call(name: &str, arguments: Vec<Expr>) -> Expr {
    Expr { place: arguments[0].place, kind: Kind::Call(Box::new((name.into(), arguments))) }
}

fn negative(term: Expr) -> Expr {
    Expr { place: term.place, kind: Kind::Negative(Box::new(term)) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Status;
    use crate::algebra::Radical;

    fn values(texts: &[&str]) -> Result<Vec<Radical>> {
        let names = Names::new(&["x", "y", "η", "z[1]"]).with_regulator("d");
        let mut evaluator = ExactEvaluator::new(&names);
        texts.iter().map(|text| evaluator.value(&parse(text)?)).collect()
    }

    #[test]
    fn spellings_of_one_value_agree() {
        for (a, b) in [
            ("-x^2", "0-x*x"),
            ("2^3^2", "512"),
            ("x^-2 y", "y/x/x"),
            ("1/2x", "x/2"),
            ("1/(1+x) + 1/(1+x)^2 + y/(1+x) y", "(2+x+y^2+x y^2)/(1+x) ** 2"),
            ("x**2 (1-y)", "x*x-x*x*y"),
            ("1.5d0 + 25*^-2 + .5E+1 + 1.", "31/4"),
            ("12\\\n  34 (* a (* b *) *) # c", "1234"),
            ("(4-d)/2 + \\[Eta]", "\\[Epsilon] + Global`η"),
            ("z[1]^2/z[ 1 ]", "z[1]"),
            ("1/(x-1) - 1/(x+1)", "2/(x^2-1)"),
            ("(x^2-y^2)/(2 x-2 y)^2", "(x+y)/4/(x-y)"),
            ("(4 x)^(3/2)", "8 x sqrt(x)"),
            ("1/(Sqrt[x]+Sqrt[y])", "(Sqrt[x]-Sqrt[y])/(x-y)"),
            ("1/(1+I)", "Complex[1,-1] Rational[1,2]"),
            ("Sqrt[-8/9]", "2/3 I Sqrt[2]"),
            ("Sqrt[x/(1-x)]^2", "x/(1\u{2212}x)"),
        ] {
            assert_eq!(values(&[&format!("({a}\n)-({b})")]).unwrap(), [vec![]], "{a} = {b}");
        }
        assert_ne!(values(&["Sqrt[-x] Sqrt[-y] - Sqrt[x y]"]).unwrap(), [vec![]]);
    }

    #[test]
    fn errors_name_place_and_cause() {
        for (text, message) in [
            ("x+\n (y", "line 2, column 4: expected ')' for the bracket at line 2, column 2"),
            ("1\\\n2+Y", "line 2, column 3: unknown name 'Y'; did you mean 'y'?"),
            ("x/(y-y)", "column 4: division by zero"),
            ("1/(1/0)", "column 6: division by zero"),
            ("x Abs[y]", "column 3: Abs[...] is not supported"),
            ("x^(1/3)", "column 4: only whole and half-integer powers"),
            ("Sqrt[1+eps]", "column 6: a square root may not contain the regulator"),
            ("x /. x -> 1", "column 3: Mathematica's operator /."),
            ("2d-3", "column 1: this is either a number"),
            ("1 000", "column 3: expected an operator or a comma"),
            ("z[2]", "column 1: z[2] is not defined"),
        ] {
            let cause = values(&[text]).unwrap_err();
            assert!(cause.message().starts_with(message), "{text}: {cause}");
        }
    }

    #[test]
    fn limits_are_refusals() {
        let deep = ["(", "-", "x^", "{", "f[", "a->"].map(|open| open.repeat(100_000) + "x");
        let large = ["x^99999999999", "9^9^9^9", "(9^9999)^9999", "1e999999999", "(1+x+y+η+d)^400"];
        let sparse = "(x^150-1)(y^150-1)(η^150-1)/((x-1)(y-1)(η-1))";
        for text in deep.iter().map(String::as_str).chain(large).chain([sparse]) {
            assert_eq!(values(&[text]).unwrap_err().status(), Status::Limit, "{}", excerpt(text));
        }
        let horner = "(1+x*".repeat(150) + "1" + &")".repeat(150);
        assert_eq!(values(&[&horner]).unwrap()[0][0].1.numerator.len(), 151);
    }
}
