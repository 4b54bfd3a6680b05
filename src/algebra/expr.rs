//! Expressions as they were written, each part with its place in the text.

use crate::error::{Error, Result, error};
use crate::limits;
use rug::Rational;
use std::fmt::{self, Display};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// A line and a column, both from 1. Line 0 stands for a text of one line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    pub line: u32,
    pub column: u32,
}

impl Place {
    /// The start of a file.
    pub const START: Place = Place { line: 1, column: 1 };

    /// The place that follows `text`, if that starts here.
    #[inline]
    pub fn after(mut self, text: &[u8]) -> Place {
        for &byte in text {
            match byte {
                b'\n' => self = Place { line: self.line.saturating_add(1), column: 1 },
                0x80..0xc0 => {}
                _ => self.column = self.column.saturating_add(1),
            }
        }
        self
    }

    /// Malformed input at this place.
    pub fn error(self, message: impl Display) -> Error {
        error!(Input, "{self}: {message}")
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            0 => write!(f, "column {}", self.column),
            line => write!(f, "line {line}, column {}", self.column),
        }
    }
}

/// A number that is not a small integer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Number {
    /// Exactly what the digits say.
    pub value: Rational,
    /// How far the true value may be, judging by a precision mark or by the digits typed.
    pub error: Rational,
    /// Whether it carries one of Mathematica's precision marks.
    pub marked: bool,
    /// The name that would make it a product instead: `d` in `2d-3`.
    pub rival: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Integer(i64),
    Number(Box<Number>),
    Symbol(Arc<str>),
    Sum(Box<[Expr]>),
    Product(Box<[Expr]>),
    Negative(Box<Expr>),
    /// Shared, since the same few denominators recur throughout a matrix.
    Inverse(Arc<Expr>),
    Power(Box<[Expr; 2]>),
    Call(Box<(Arc<str>, Vec<Expr>)>),
    List(Box<[Expr]>),
    Rule(Box<[Expr; 2]>),
    Assignment(Box<[Expr; 2]>),
}

/// Equal expressions may stand at different places.
#[derive(Clone, Debug)]
pub(crate) struct Expr {
    pub kind: Kind,
    pub place: Place,
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind
    }
}

impl Eq for Expr {}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.kind.hash(state);
    }
}

impl Expr {
    /// Malformed input at this expression's place.
    pub fn error(&self, message: impl Display) -> Error {
        self.place.error(message)
    }

    #[inline]
    pub fn children(&self) -> &[Expr] {
        match &self.kind {
            Kind::Integer(_) | Kind::Number(_) | Kind::Symbol(_) => &[],
            Kind::Sum(parts) | Kind::Product(parts) | Kind::List(parts) => parts,
            Kind::Negative(part) => std::slice::from_ref(part),
            Kind::Inverse(part) => std::slice::from_ref(part),
            Kind::Power(pair) | Kind::Rule(pair) | Kind::Assignment(pair) => &pair[..],
            Kind::Call(call) => &call.1,
        }
    }

    /// Calls `visit` on this expression and all its parts.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        self.children().iter().for_each(|child| child.walk(visit));
    }

    /// The name of a symbol, or of an indexed one such as `W[3]`.
    pub fn name(&self) -> Option<Arc<str>> {
        let atom = |e: &Expr| e.integer().is_some() || matches!(e.kind, Kind::Symbol(_));
        match &self.kind {
            Kind::Symbol(name) => Some(name.clone()),
            Kind::Call(call) if call.1.iter().all(atom) => Some(self.to_string().into()),
            _ => None,
        }
    }

    /// The function and its arguments, if this is a call.
    pub fn call(&self) -> Option<(&str, &[Expr])> {
        match &self.kind {
            Kind::Call(call) => Some((&call.0, &call.1)),
            _ => None,
        }
    }

    /// The items, if this is a list.
    pub fn list(&self) -> Option<&[Expr]> {
        match &self.kind {
            Kind::List(items) => Some(items),
            _ => None,
        }
    }

    /// The value, if this is a small integer with any sign.
    pub fn integer(&self) -> Option<i64> {
        match &self.kind {
            Kind::Integer(n) => Some(*n),
            Kind::Negative(inner) => inner.integer().map(|n| -n),
            _ => None,
        }
    }

    /// How tightly the outermost operation binds.
    fn binding(&self) -> u8 {
        match &self.kind {
            Kind::Assignment(_) | Kind::Rule(_) => 0,
            Kind::Sum(_) | Kind::Negative(_) => 1,
            Kind::Product(_) | Kind::Inverse(_) => 2,
            Kind::Number(number) if !number.value.is_integer() => 2,
            Kind::Power(_) => 3,
            _ => 4,
        }
    }

    fn write_operand(&self, f: &mut fmt::Formatter<'_>, before: &str, binding: u8) -> fmt::Result {
        match self.binding() > binding {
            true => write!(f, "{before}{self}"),
            false => write!(f, "{before}({self})"),
        }
    }
}

/// For names and messages: decimals are shown as fractions, without their errors.
impl Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let joined = |items: &[Expr]| items.iter().map(Expr::to_string).collect::<Vec<_>>();
        match &self.kind {
            Kind::Integer(n) => write!(f, "{n}"),
            Kind::Number(number) => write!(f, "{}", number.value),
            Kind::Symbol(name) => write!(f, "{name}"),
            Kind::Sum(terms) => {
                terms.iter().enumerate().try_for_each(|(k, term)| match term.kind {
                    Kind::Negative(_) => write!(f, "{term}"),
                    _ => term.write_operand(f, if k == 0 { "" } else { "+" }, 1),
                })
            }
            Kind::Product(parts) => {
                parts.iter().enumerate().try_for_each(|(k, part)| match &part.kind {
                    Kind::Inverse(divisor) if k > 0 => divisor.write_operand(f, "/", 2),
                    _ => part.write_operand(f, if k == 0 { "" } else { "*" }, 2),
                })
            }
            Kind::Negative(inner) => inner.write_operand(f, "-", 1),
            Kind::Inverse(inner) => inner.write_operand(f, "1/", 2),
            Kind::Power(pair) => {
                pair[0].write_operand(f, "", 3)?;
                pair[1].write_operand(f, "^", 3)
            }
            Kind::Call(call) => write!(f, "{}[{}]", call.0, joined(&call.1).join(",")),
            Kind::List(items) => write!(f, "{{{}}}", joined(items).join(",")),
            Kind::Rule(pair) => write!(f, "{}->{}", pair[0], pair[1]),
            Kind::Assignment(pair) => write!(f, "{}={}", pair[0], pair[1]),
        }
    }
}

/// Counts the levels of a recursion over expressions and the definitions that they use.
#[derive(Default)]
pub(crate) struct Depth(usize);

impl Depth {
    pub fn enter(&mut self, place: Place) -> Result<()> {
        // One level of brackets holds a sum, a sign, a product, a quotient and a power at most.
        if self.0 >= 3 * limits::NESTING {
            let cause = "or a definition refers to itself";
            return Err(error!(Limit, "{place}: nested beyond the limit, {cause}"));
        }
        self.0 += 1;
        Ok(())
    }

    pub fn leave(&mut self) {
        self.0 -= 1;
    }
}
