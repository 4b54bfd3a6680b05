//! Exact numbers and kinematic points, as they are typed.

use super::keys::Item;
use super::{decimal, expression, text};
use crate::algebra::{ExactEvaluator, Expr, Kind, Names, Place};
use crate::error::{Result, bail};
use crate::number::Gaussian;
use crate::spelling::{self, excerpt};

/// A string from a user or a host, as an item of one line.
pub(super) fn typed(text: &str) -> Result<Item> {
    let text = text::normalised(text);
    let line = u32::from(text.contains('\n'));
    Ok(Item::new(&text::without_comments(&text)?, Place { line, column: 1 }))
}

/// An exact complex number: `1.5d0`, `8/3-2*I`, `1+2i`, or the pairs `(8/3 -2)` and `(1, 2)`.
pub(crate) fn parse_number(text: &str) -> Result<Gaussian> {
    match decimal::signed(text) {
        Some(number) => Ok(Gaussian::real(number.value)),
        None => number(&typed(text)?),
    }
}

impl std::str::FromStr for Gaussian {
    type Err = crate::Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_number(text.trim())
    }
}

/// [`parse_number`] for a part of a file.
pub(crate) fn number(item: &Item) -> Result<Gaussian> {
    if let Some(number) = decimal::signed(&item.text) {
        return Ok(Gaussian::real(number.value));
    }
    let expr = number_expression(item)?;
    let mut named = false;
    expr.walk(&mut |part| {
        named |= matches!(&part.kind, Kind::Symbol(s) if !matches!(&**s, "I" | "i" | "j"))
    });
    if named {
        return Err(item.expected("a finite number such as 1.5, -8/3 or 2-3*I"));
    }
    exact_value(&expr, &number_names())?.ok_or_else(|| item.expected(RATIONAL))
}

const RATIONAL: &str = "a rational number, or one in decimals";

/// An exact complex number that may be written with defined names.
pub(super) fn constant(expr: &Expr, names: &Names) -> Result<Gaussian> {
    exact_value(expr, names)?.ok_or_else(|| expr.error(format_args!("expected {RATIONAL}")))
}

fn exact_value(expr: &Expr, names: &Names) -> Result<Option<Gaussian>> {
    let mut evaluator = ExactEvaluator::new(names);
    evaluator.accepts_marks = true;
    let mut value = Gaussian::default();
    for (roots, term) in evaluator.value(expr)? {
        let is_unit = |b: usize| {
            let radicand = &evaluator.field.radicands[b];
            radicand.is_constant() && radicand.leading() == -1
        };
        match roots {
            _ if !term.numerator.is_constant() || !term.denominator.is_empty() => return Ok(None),
            0 => value.re = term.scale,
            _ if crate::algebra::bits(roots).all(is_unit) => value.im = term.scale,
            _ => return Ok(None),
        }
    }
    Ok(Some(value))
}

/// A number may use `i` and `j` for `I`.
pub(super) fn number_names() -> Names {
    let (mut names, unit) =
        (Names::default(), Expr { kind: Kind::Symbol("I".into()), place: Place::START });
    for alias in ["i", "j"] {
        names.define(alias, unit.clone().into(), "a number");
    }
    names
}

/// An item's expression, where a pair in round brackets is a complex number.
pub(super) fn number_expression(item: &Item) -> Result<Expr> {
    let Some([re, im]) = pair(item) else { return item.expression() };
    let call = ("Complex".into(), vec![re.expression()?, im.expression()?]);
    Ok(Expr { kind: Kind::Call(Box::new(call)), place: item.place })
}

/// The parts of `(re im)` or `(re, im)`. Each is a decimal or a quotient of two.
pub(super) fn pair(item: &Item) -> Option<[Item; 2]> {
    let inside = item.text.strip_prefix('(')?.strip_suffix(')')?;
    let inside = Item::new(inside, item.place.after(b"("));
    let mut parts = inside.split(|c| c == ',');
    if parts.len() == 1 {
        parts = inside.split(char::is_whitespace);
        parts.retain(|part| !part.text.is_empty());
    }
    let decimal = |text: &str| {
        let text = text.trim().trim_start_matches(['+', '-']);
        text.starts_with(|c: char| c.is_ascii_digit() || c == '.')
            && text.bytes().all(|b| b"0123456789.eEdD+-`*^".contains(&b))
    };
    let parts: [Item; 2] = parts.try_into().ok()?;
    parts.iter().all(|part| part.text.split('/').all(decimal)).then_some(parts)
}

/// The index of a variable, in another letter case too if that is unambiguous.
pub(crate) fn variable_index(name: &str, variables: &[String]) -> Result<usize> {
    let spelt = expression::parse_name(name).unwrap_or_else(|_| name.into());
    let alike = |v: &usize| variables[*v].to_lowercase() == spelt.to_lowercase();
    let alike: Vec<usize> = (0..variables.len()).filter(alike).collect();
    match (alike.iter().find(|&&v| variables[v] == spelt), &alike[..]) {
        (Some(&v), _) | (None, &[v]) => Ok(v),
        _ => bail!(Input, "{}", spelling::unknown("variable", name, variables)),
    }
}

/// `s=60, m12=8/3-2*I`, with any brackets round it and `->` for `=`: every variable once.
pub(crate) fn parse_point(text: &str, variables: &[String]) -> Result<Vec<Gaussian>> {
    parse_point_with(text, variables, &[])
}

/// The same, where variables with a default value may be left out.
pub(super) fn parse_point_with(
    text: &str,
    variables: &[String],
    defaults: &[Option<Gaussian>],
) -> Result<Vec<Gaussian>> {
    let mut values = parse_partial_point(text, variables)?;
    values
        .iter_mut()
        .zip(defaults)
        .for_each(|(value, default)| *value = value.take().or(default.clone()));
    complete(values, variables)
}

/// The same, with `None` for the variables that are not given.
pub(crate) fn parse_partial_point(
    text: &str,
    variables: &[String],
) -> Result<Vec<Option<Gaussian>>> {
    let mut item = typed(&text.replace("->", "= "))?;
    let inside = |open, close| item.text.strip_prefix(open)?.strip_suffix(close);
    if let Some(inside) = inside('[', ']').or(inside('{', '}')) {
        item = Item::new(inside, item.place.after(b"["));
    }
    let mut items = item.split(|c| matches!(c, ',' | ';' | '\n'));
    items.retain(|item| !item.text.is_empty());
    Ok(assigned(&items, variables)?.into_iter().map(|given| given.map(|pair| pair.0)).collect())
}

/// The list `[s = 60, …]` of a card or a stored point: each variable's value, and that as typed.
pub(crate) fn point(list: &Item, variables: &[String]) -> Result<Vec<(Gaussian, String)>> {
    complete(assigned(&list.list()?, variables)?, variables).map_err(|e| e.within(list.place))
}

fn assigned(items: &[Item], variables: &[String]) -> Result<Vec<Option<(Gaussian, String)>>> {
    let mut values = vec![None; variables.len()];
    for item in items {
        if item.text.bytes().all(|b| b.is_ascii_digit()) {
            return Err(item.expected("'name = value' (decimals take a point, not a comma)"));
        }
        let [name, value] = item.assignment()?;
        let v = variable_index(&name.text, variables).map_err(|e| e.within(name.place))?;
        if values[v].replace((number(&value)?, value.text)).is_some() {
            return Err(name.error(format_args!("{} is given twice", excerpt(&name.text))));
        }
    }
    Ok(values)
}

pub(super) fn complete<T>(values: Vec<Option<T>>, variables: &[String]) -> Result<Vec<T>> {
    let missing = variables.iter().zip(&values).filter(|pair| pair.1.is_none());
    let missing: Vec<&str> = missing.map(|pair| pair.0.as_str()).collect();
    if !missing.is_empty() {
        bail!(Input, "the point has no value for {}", missing.join(", "));
    }
    Ok(values.into_iter().flatten().collect())
}

/// `s=60,m12=8/3-2*I`.
pub(crate) fn show_point(point: &[Gaussian], variables: &[String]) -> String {
    let pairs = variables.iter().zip(point).map(|(name, value)| format!("{name}={value}"));
    pairs.collect::<Vec<_>>().join(",")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_exact() {
        let value = Gaussian::new((8, 3), -2);
        for text in ["8/3-2*I", "(8/3 -2)", "( 0.8/.3 , -2d0 )", "8/3 \u{2212} 2i", "(8/3 -2*I)"] {
            assert_eq!(parse_number(text).unwrap(), value, "{text}");
        }
        assert_eq!(parse_number("-1.25D-1").unwrap(), Gaussian::real((-1, 8)));
        assert_eq!(parse_number("(3 - 1)").unwrap(), Gaussian::real(2));
        for text in ["", "nan", "inf", "1/0", "Sqrt[2]", "1.2.3", "1 2", "1e", "0x10"] {
            assert!(parse_number(text).is_err(), "{text}");
        }
    }

    #[test]
    fn points_name_every_variable_once() {
        let variables = ["s".to_string(), "m12".to_string()];
        for text in ["m12=1/2,s=-1", "{S -> -1, m12 -> 0.5}", "[s = -1; m12 = (.5 0),]"] {
            let point = parse_point(text, &variables).unwrap();
            assert_eq!(show_point(&point, &variables), "s=-1,m12=1/2");
        }
        for (text, message) in [
            ("s=1", "the point has no value for m12"),
            ("s=1,s=2", "column 5: s is given twice"),
            ("s=1,m21=2", "column 5: unknown variable 'm21'; did you mean 'm12'?"),
        ] {
            assert_eq!(parse_point(text, &variables).unwrap_err().message(), message);
        }
    }
}
