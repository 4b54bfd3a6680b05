//! One point's result as text: a line of JSON, a row of CSV, or a table to read.

use crate::boundary::samples::Sample;
use crate::error::{Error, Result};
use crate::format::coefficients::{Printed, error_text, terms};
use crate::format::decimal;
use crate::number::{Gaussian, Wide};
use crate::{Evaluation, Point, Solver, Status};
use rug::{Float, Integer, Rational};
use std::fmt::Write;

/// Digits that are printed beyond those asked for, so that rounding adds little to the error.
const GUARD_DIGITS: u32 = 4;

fn all_terms(evaluation: &Evaluation, integral: usize) -> Option<Vec<Sample>> {
    terms(evaluation, integral, evaluation.eps_min..=evaluation.eps_max)
}

fn printed(term: &Sample, digits: u32) -> Printed {
    Printed::new(term, digits + GUARD_DIGITS)
}

/// The digits that the printed coefficients have, rounded down to a tenth.
fn printed_digits(evaluation: &Evaluation, digits: u32) -> String {
    tenths(evaluation.digits().min(f64::from(digits + GUARD_DIGITS - 2)))
}

fn tenths(digits: f64) -> String {
    format!("{:.1}", (10.0 * digits).floor() / 10.0)
}

/// The integrals that have values.
fn integrals(evaluation: &Evaluation) -> impl Iterator<Item = (&String, Vec<Sample>)> {
    evaluation
        .names
        .iter()
        .enumerate()
        .filter_map(|(i, name)| Some((name, all_terms(evaluation, i)?)))
}

/// An exact number: as a decimal if it has one, such as `0.125` or `1e-30`, else as a fraction.
fn exact(x: &Rational) -> String {
    let twos = x.denom().find_one(0).expect("a positive denominator");
    let (rest, fives) = Integer::from(x.denom() >> twos).remove_factor(&Integer::from(5));
    if rest != 1 || *x == 0 {
        return x.to_string();
    }
    let places = twos.max(fives);
    let scaled = Integer::from(Integer::u_pow_u(10, places)) / x.denom() * x.numer();
    let (sign, all) = (if *x < 0 { "-" } else { "" }, scaled.abs().to_string());
    let (digits, whole) = (all.trim_end_matches('0'), all.len() as i64 - i64::from(places));
    match whole {
        _ if whole < -5 || whole > digits.len() as i64 + 15 => {
            let point = if digits.len() > 1 { "." } else { "" };
            format!("{sign}{}{point}{}e{}", &digits[..1], &digits[1..], whole - 1)
        }
        _ if places == 0 => format!("{sign}{all}"),
        ..=0 => format!("{sign}0.{}{all}", "0".repeat(-whole as usize)),
        _ => format!("{sign}{}.{}", &all[..whole as usize], &all[whole as usize..]),
    }
}

/// A coordinate as it could be typed.
pub(super) fn coordinate(x: &Gaussian) -> String {
    match (x.re == 0, x.im == 0) {
        (_, true) => exact(&x.re),
        (true, false) => format!("{}*I", exact(&x.im)),
        _ => format!("{}{}{}*I", exact(&x.re), if x.im > 0 { "+" } else { "" }, exact(&x.im)),
    }
}

fn coordinates(evaluation: &Evaluation) -> impl Iterator<Item = (&String, String)> {
    evaluation.system.variables().iter().zip(evaluation.point.0.iter().map(coordinate))
}

/// `s=60,t=-1/3`.
pub(super) fn place(evaluation: &Evaluation) -> String {
    joined(coordinates(evaluation).map(|(name, x)| format!("{name}={x}")), ",")
}

fn joined(items: impl Iterator<Item = String>, separator: &str) -> String {
    items.collect::<Vec<_>>().join(separator)
}

fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// How the record of a point begins.
pub(super) fn json_start(variables: &[String], point: &Point) -> String {
    let pair = |(name, x): (&String, _)| format!("{}: \"{}\"", quoted(name), coordinate(x));
    format!("{{\"point\": {{{}}}", joined(variables.iter().zip(&point.0).map(pair), ", "))
}

/// How the row of a point begins.
pub(super) fn csv_start(point: &Point) -> String {
    joined(point.0.iter().map(coordinate), ",") + ","
}

/// The record of a point, without a line end.
pub(super) fn json(evaluation: &Evaluation, digits: u32) -> String {
    let start = json_start(evaluation.system.variables(), &evaluation.point);
    let mut fields = vec![start, format!("\"status\": \"{}\"", evaluation.status().name())];
    if evaluation.status() != Status::Ok {
        fields.push(format!("\"message\": {}", quoted(evaluation.message())));
    }
    let integral = |(name, terms): (&String, Vec<Sample>)| {
        let terms: Vec<_> = terms.iter().map(|term| printed(term, digits)).collect();
        if let (Some(_), Some(Printed { re, im, error })) = (&evaluation.eps, terms.last()) {
            let (name, value) = (quoted(name), format!("[\"{re}\", \"{im}\"]"));
            return format!("{{\"name\": {name}, \"value\": {value}, \"error\": \"{error}\"}}");
        }
        format!(
            "{{\"name\": {}, \"eps_min\": {}, \"coefficients\": [{}], \"errors\": [{}]}}",
            quoted(name),
            evaluation.eps_min,
            joined(terms.iter().map(|term| format!("[\"{}\", \"{}\"]", term.re, term.im)), ", "),
            joined(terms.iter().map(|term| format!("\"{}\"", term.error)), ", "),
        )
    };
    let integrals = joined(integrals(evaluation).map(integral), ", ");
    if !integrals.is_empty() {
        let digits = printed_digits(evaluation, digits);
        fields.push(format!("\"digits\": {digits}, \"integrals\": [{integrals}]"));
    }
    fields.extend(evaluation.verified().map(|digits| format!("\"verified\": {}", tenths(digits))));
    let roots = joined(evaluation.flipped_roots().iter().map(|root| quoted(root)), ", ");
    if !roots.is_empty() {
        fields.push(format!("\"flipped_roots\": [{roots}]"));
    }
    fields.join(", ") + "}"
}

/// The record of a row that is no point.
pub(super) fn json_of_row(cause: &Error) -> String {
    let (status, message) = (cause.status().name(), quoted(cause.message()));
    format!("{{\"point\": {{}}, \"status\": \"{status}\", \"message\": {message}}}")
}

/// The result for a reader: the digits asked for, and 0 for a part that is smaller than its error.
pub(super) fn table(evaluation: &Evaluation, digits: u32) -> String {
    let place = Some(place(evaluation)).filter(|place| !place.is_empty());
    let mut text = joined(place.into_iter().chain([evaluation.status().name().into()]), ": ");
    if integrals(evaluation).next().is_some() {
        let _ = write!(text, ", {} digits", printed_digits(evaluation, digits));
    }
    text.extend(evaluation.verified().map(|digits| format!(", {} verified", tenths(digits))));
    let width = digits as usize + 8;
    for (name, terms) in integrals(evaluation) {
        let _ = write!(text, "\n{}", plain(name));
        for (power, (value, error)) in (evaluation.eps_min..).zip(terms) {
            let part = |x: &Float| match Wide::of_float(x) <= error {
                true => " 0".into(),
                false => {
                    (if *x < 0 { "" } else { " " }).to_owned() + &decimal::show(x, digits as _)
                }
            };
            let (re, im, error) = (part(value.real()), part(value.imag()), error_text(error));
            let label = match &evaluation.eps {
                Some(eps) => format!("eps={}", coordinate(eps)),
                None => format!("eps^{power:<3}"),
            };
            let _ = write!(text, "\n  {label} {re:width$} {im:width$} +- {error}");
        }
    }
    for root in evaluation.flipped_roots() {
        let _ = write!(text, "\nSqrt[{root}] ends on the other branch");
    }
    text + "\n\n"
}

/// Text on one line, and safe for a terminal.
fn plain(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// A cell that a spreadsheet takes as text, never as a formula.
fn text_cell(text: &str) -> String {
    let text = plain(text);
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    match text.contains([',', ';', '"']) {
        true => format!("\"{guard}{}\"", text.replace('"', "\"\"")),
        false => format!("{guard}{text}"),
    }
}

/// The layout of a CSV file: the point, its status and digits, three cells for each coefficient,
/// and the message.
pub(super) struct Columns {
    eps_min: i32,
    digits: u32,
    pub header: String,
}

impl Columns {
    pub fn new(solver: &Solver) -> Result<Columns> {
        let eps_min = solver.eps_min()?;
        let mut cells = solver.system().variables().to_vec();
        cells.extend(["status".into(), "digits".into()]);
        for name in solver.integrals()? {
            for power in eps_min..=solver.eps_max() {
                cells
                    .extend(["re", "im", "error"].map(|part| format!("{part} {name} eps^{power}")));
            }
        }
        cells.push("message".into());
        let header = joined(cells.iter().map(|cell| text_cell(cell)), ",");
        Ok(Columns { eps_min, digits: solver.digits(), header })
    }

    /// A row without a line end, and its status: a pole that has no column is a failure.
    pub fn row(&self, evaluation: &Evaluation) -> (String, Status) {
        let fits = evaluation.eps_min == self.eps_min;
        let (status, message) = match evaluation.status() {
            Status::Ok if !fits => (Status::Order, "a pole has no column here; use JSON Lines"),
            status => (status, evaluation.message()),
        };
        let (mut values, mut any) = (String::new(), false);
        for i in 0..evaluation.names.len() {
            let Some(terms) = all_terms(evaluation, i).filter(|_| fits) else {
                values += &",,,".repeat((evaluation.eps_max - self.eps_min + 1) as usize);
                continue;
            };
            any = true;
            for Printed { re, im, error } in terms.iter().map(|term| printed(term, self.digits)) {
                let _ = write!(values, ",{re},{im},{error}");
            }
        }
        let digits = if any { printed_digits(evaluation, self.digits) } else { String::new() };
        let point = csv_start(&evaluation.point);
        (format!("{point}{},{digits}{values},{}", status.name(), text_cell(message)), status)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::coordinates::parse_number;

    #[test]
    fn coordinates_are_shown_as_typed() {
        let typed = [
            "0", "60", "-1/3", "0.125", "-12.5", "1000", "0.00007", "1e-30", "-1.25e-7", "1e300",
            "2.5e40", "8/3-2*I", "-0.5*I", "1+0.25*I",
        ];
        for text in typed {
            assert_eq!(coordinate(&parse_number(text).unwrap()), text);
        }
    }

    #[test]
    fn shown_coordinates_read_back_exactly() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let mut part =
                || Rational::from((rng.i32(-9999..9999), rng.u32(1..30))) << rng.i32(-70..70);
            let x = Gaussian::new(part(), part());
            assert_eq!(parse_number(&coordinate(&x)).unwrap(), x, "{}", coordinate(&x));
        }
    }

    #[test]
    fn names_stay_text_in_a_spreadsheet() {
        assert_eq!(text_cell("=cmd|x"), "'=cmd|x");
        assert_eq!(text_cell("@a,\"b\"\n"), "\"'@a,\"\"b\"\" \"");
        assert_eq!(text_cell("re I1 eps^-1"), "re I1 eps^-1");
    }
}
