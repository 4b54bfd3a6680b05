//! A system as a list of equations, `{D[f[x, y], x] == a f[x, y] + b g[x, y], …}`, and its
//! boundary values, `{f[1, 1] == …, …}`.

use super::expression::{APPLY, parse_statements};
use super::matrices::Matrix;
use super::tensor::Tensor;
use super::{boxes, coordinates, text};
use crate::algebra::{ExactEvaluator, Expr, Kind, Meaning, Names, Place};
use crate::error::{Result, bail};
use crate::limits;
use crate::number::Gaussian;
use crate::spelling::{self, excerpt};
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::PathBuf;
use std::sync::Arc;

/// A master as the equations write it.
#[derive(Clone, Debug)]
pub(super) struct Function {
    pub name: String,
    /// The variable at each of its arguments.
    pub arguments: Vec<usize>,
}

/// The statements of a file, with lists taken apart and the names given to them dropped.
pub(super) fn statements(content: &str) -> Result<Vec<Expr>> {
    fn add(expr: Expr, all: &mut Vec<Expr>) {
        match expr.kind {
            Kind::List(items) => items.into_iter().for_each(|item| add(item, all)),
            Kind::Assignment(pair) if pair[1].list().is_some() => {
                let [_, list] = *pair;
                add(list, all);
            }
            _ => all.push(expr),
        }
    }
    let mut all = Vec::new();
    let plain = boxes::plain(&text::without_comments(content)?)?;
    parse_statements(&plain)?.into_iter().for_each(|statement| add(statement, &mut all));
    Ok(all)
}

pub(super) fn sides(equation: &Expr) -> Option<[&Expr; 2]> {
    match equation.call()? {
        ("Equal", [left, right]) => Some([left, right]),
        _ => None,
    }
}

/// The name and the arguments in `f[x, y]` or `j[box, 1, 0][x, y]`.
fn applied(expr: &Expr) -> Option<(Arc<str>, &[Expr])> {
    match expr.call()? {
        (APPLY, [head, arguments @ ..]) => Some((head.name()?, arguments)),
        (name, arguments) => Some((name.into(), arguments)),
    }
}

/// A first derivative.
struct Slope<'e> {
    name: Arc<str>,
    arguments: &'e [Expr],
    by: &'e Expr,
}

/// `D[f[x, y], x]`, `Derivative[1, 0][f][x, y]` or `f'[x]`. Any other derivative is an error.
fn slope(expr: &Expr) -> Option<Result<Slope<'_>>> {
    let slope = match expr.call()? {
        ("D", [f, by]) => {
            let by = match by.list() {
                Some([by, order]) if order.integer() == Some(1) => by,
                _ => by,
            };
            applied(f).map(|(name, arguments)| Slope { name, arguments, by })
        }
        ("D", [_, _, ..]) => None,
        (APPLY, [head, arguments @ ..]) => {
            let (APPLY, [operator, f]) = head.call()? else { return None };
            let ("Derivative", orders) = operator.call()? else { return None };
            let mut taken = orders.iter().zip(arguments).filter(|pair| pair.0.integer() != Some(0));
            match (taken.next(), taken.next(), f.name()) {
                (Some((order, by)), None, Some(name))
                    if order.integer() == Some(1) && orders.len() == arguments.len() =>
                {
                    Some(Slope { name, arguments, by })
                }
                _ => None,
            }
        }
        _ => return None,
    };
    Some(
        slope.ok_or_else(|| {
            expr.error("expected the first derivative of one master by one variable")
        }),
    )
}

fn variable(expr: &Expr, names: &Names) -> Result<usize> {
    match names.meaning(expr) {
        Some(Meaning::Variable(v)) => Ok(*v),
        _ => {
            Err(expr
                .error(format_args!("{} is not one of the variables", excerpt(&expr.to_string()))))
        }
    }
}

/// What a term of an equation multiplies.
#[derive(Clone, Copy, PartialEq)]
enum Unknown {
    Master(usize),
    Derivative,
    Nothing,
}

struct EquationReader<'a> {
    names: &'a Names,
    functions: Vec<Function>,
    numbers: FxHashMap<Arc<str>, usize>,
}

impl EquationReader<'_> {
    /// The master's number. Its arguments must be the same everywhere.
    fn master(&mut self, name: Arc<str>, arguments: &[Expr], place: Place) -> Result<usize> {
        let arguments =
            arguments.iter().map(|x| variable(x, self.names)).collect::<Result<Vec<_>>>()?;
        let number = *self.numbers.entry(name.clone()).or_insert(self.functions.len());
        if number == limits::MASTERS {
            bail!(Limit, "{place}: the masters pass the limit of {}", limits::MASTERS);
        }
        let is_repeated = (0..arguments.len()).any(|k| arguments[..k].contains(&arguments[k]));
        match self.functions.get(number) {
            _ if is_repeated => {
                return Err(place.error(format_args!("{name} has an argument twice")));
            }
            Some(known) if known.arguments != arguments => {
                return Err(
                    place.error(format_args!("{name} has other arguments here than before"))
                );
            }
            Some(_) => {}
            None => self.functions.push(Function { name: name.to_string(), arguments }),
        }
        Ok(number)
    }

    /// The master and the variable of the equation's one derivative.
    fn subject(&mut self, equation: &Expr) -> Result<(usize, usize)> {
        let mut slopes = Vec::new();
        equation.walk(&mut |part| slopes.extend(slope(part)));
        let (Some(_), Ok([slope])) = (sides(equation), <[_; 1]>::try_from(slopes)) else {
            return Err(equation
                .error("expected an equation with one derivative, such as D[f[x], x] == f[x]/x"));
        };
        let Slope { name, arguments, by } = slope?;
        let (master, v) =
            (self.master(name, arguments, equation.place)?, variable(by, self.names)?);
        match self.functions[master].arguments.contains(&v) {
            true => Ok((master, v)),
            false => Err(by.error(format_args!("{by} is not among the master's arguments"))),
        }
    }

    fn unknown(&mut self, expr: &Expr) -> Result<Unknown> {
        let is_indexed = expr.call().is_some_and(|call| call.0 == APPLY);
        Ok(match applied(expr) {
            _ if slope(expr).is_some() => Unknown::Derivative,
            Some((name, arguments)) if self.numbers.contains_key(&name) => {
                Unknown::Master(self.master(name, arguments, expr.place)?)
            }
            Some((name, _)) if is_indexed => {
                return Err(expr.error(format_args!(
                    "no equation gives the derivatives of {}",
                    excerpt(&name)
                )));
            }
            _ => Unknown::Nothing,
        })
    }

    /// The terms of an expression that is linear in the masters, or none if it holds no master.
    fn terms(&mut self, expr: &Expr) -> Result<Vec<(Unknown, Expr)>> {
        let node = |kind| Expr { kind, place: expr.place };
        if let unknown @ (Unknown::Master(_) | Unknown::Derivative) = self.unknown(expr)? {
            return Ok(vec![(unknown, node(Kind::Integer(1)))]);
        }
        let parts = expr.children();
        let mut inner = parts.iter().map(|part| self.terms(part)).collect::<Result<Vec<_>>>()?;
        let holders: Vec<usize> = (0..parts.len()).filter(|&k| !inner[k].is_empty()).collect();
        let terms = match (&expr.kind, &holders[..]) {
            (_, []) => return Ok(Vec::new()),
            (Kind::Sum(_), _) => {
                let or_itself = |(terms, part): (Vec<_>, &Expr)| match terms.is_empty() {
                    true => vec![(Unknown::Nothing, part.clone())],
                    false => terms,
                };
                return Ok(inner.into_iter().zip(parts).flat_map(or_itself).collect());
            }
            (Kind::Negative(_) | Kind::Product(_), &[holder]) => inner.swap_remove(holder),
            _ => return Err(expr.error("this is not linear in the masters")),
        };
        // Equal masters are gathered first, so that the other factors are copied once for each.
        let scaled = |(unknown, sum): (Unknown, Vec<Expr>)| {
            let sum = node(Kind::Sum(sum.into()));
            let others = parts.iter().enumerate().filter(|part| part.0 != holders[0]);
            match expr.kind {
                Kind::Negative(_) => (unknown, node(Kind::Negative(sum.into()))),
                _ => (
                    unknown,
                    node(Kind::Product(others.map(|part| part.1.clone()).chain([sum]).collect())),
                ),
            }
        };
        Ok(gathered(terms).into_iter().map(scaled).collect())
    }

    /// The row of a matrix that an equation gives, as columns with their entries.
    fn row(&mut self, equation: Expr) -> Result<Vec<(usize, Expr)>> {
        let node = |kind| Expr { kind, place: equation.place };
        let Kind::Call(call) = equation.kind else { unreachable!("its subject has been found") };
        let [left, right]: [Expr; 2] = call.1.try_into().expect("two sides");
        let difference = node(Kind::Sum([right, node(Kind::Negative(left.into()))].into()));
        let (mut row, mut divisor) = (Vec::new(), None);
        for (unknown, sum) in gathered(self.terms(&difference)?) {
            let sum = node(Kind::Sum(sum.into()));
            match unknown {
                Unknown::Master(column) => row.push((column, sum)),
                Unknown::Derivative => divisor = Some(Arc::new(node(Kind::Negative(sum.into())))),
                Unknown::Nothing if ExactEvaluator::new(self.names).value(&sum)?.is_empty() => {}
                Unknown::Nothing => bail!(
                    Unsupported,
                    "{}: a term has no master; multiply it by a new one that is constant",
                    sum.place
                ),
            }
        }
        let divisor = node(Kind::Inverse(
            divisor
                .ok_or_else(|| difference.error("the derivative is no term of this equation"))?,
        ));
        let entry = |(column, sum)| (column, node(Kind::Product([sum, divisor.clone()].into())));
        Ok(row.into_iter().map(entry).collect())
    }
}

/// The coefficients of each unknown, in the order in which those first come.
fn gathered(terms: Vec<(Unknown, Expr)>) -> Vec<(Unknown, Vec<Expr>)> {
    let mut sums: Vec<(Unknown, Vec<Expr>)> = Vec::new();
    for (unknown, coefficient) in terms {
        match sums.iter_mut().find(|sum| sum.0 == unknown) {
            Some(sum) => sum.1.push(coefficient),
            None => sums.push((unknown, vec![coefficient])),
        }
    }
    sums
}

/// The masters, in the order in which their derivatives first come, and the terms of the matrices.
pub(super) fn read(
    files: &[PathBuf],
    variables: &[String],
    names: &Names,
) -> Result<(Vec<Function>, Vec<Matrix>)> {
    let mut reader = EquationReader { names, functions: Vec::new(), numbers: FxHashMap::default() };
    let (mut equations, mut seen) = (Vec::new(), FxHashSet::default());
    for path in files {
        for equation in text::parse_file(path, statements)? {
            let (master, v) = reader.subject(&equation).map_err(|e| e.within(path.display()))?;
            if !seen.insert((master, v)) {
                let (name, by) = (&reader.functions[master].name, &variables[v]);
                let cause = equation.error(format_args!("a second equation for {name} by {by}"));
                return Err(cause.within(path.display()));
            }
            equations.push((path, master, v, equation));
        }
    }
    let all = files.iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join(", ");
    if equations.is_empty() {
        bail!(Input, "{all}: there is no equation");
    }
    for (v, by) in variables.iter().enumerate() {
        let takers =
            || reader.functions.iter().enumerate().filter(|own| own.1.arguments.contains(&v));
        if takers().next().is_none() {
            bail!(Input, "{all}: no master depends on {by}; a constant belongs under definitions");
        }
        if let Some((_, function)) = takers().find(|own| !seen.contains(&(own.0, v))) {
            bail!(Input, "{all}: no equation gives the derivative of {} by {by}", function.name);
        }
    }
    let (size, mut matrices) = (reader.functions.len(), Vec::new());
    for (path, master, variable, equation) in equations {
        let (place, origin) = (equation.place, path.display().to_string());
        let row = reader.row(equation).map_err(|cause| cause.within(&origin))?;
        let terms =
            row.into_iter().map(|(column, entry)| ([master, column][..].into(), entry)).collect();
        let elements = Tensor { shape: [size; 2][..].into(), terms, place };
        matrices.push(Matrix { variable, eps_power: 0, elements, origin });
    }
    Ok((reader.functions, matrices))
}

/// The value of each master, from equations such as `f[1, 1] == 2`. Their arguments must agree with
/// the coordinates in `at`, and give those that it lacks.
pub(super) fn values(
    equations: &[Expr],
    functions: &[Function],
    names: &Names,
    at: &mut [Option<Gaussian>],
) -> Result<Vec<Expr>> {
    let known: Vec<&str> = functions.iter().map(|function| function.name.as_str()).collect();
    let mut values = vec![None; functions.len()];
    for equation in equations {
        let parts = sides(equation).and_then(|[left, value]| Some((applied(left)?, value)));
        let ((name, arguments), value) =
            parts.ok_or_else(|| equation.error("expected an equation such as f[1, 1] == 2"))?;
        let master = known.iter().position(|own| **own == *name);
        let master =
            master.ok_or_else(|| equation.error(spelling::unknown("master", &name, &known)))?;
        if arguments.len() != functions[master].arguments.len() {
            return Err(equation.error(format_args!(
                "{name} has {} arguments",
                functions[master].arguments.len()
            )));
        }
        for (argument, &v) in arguments.iter().zip(&functions[master].arguments) {
            let x = coordinates::constant(argument, names)?;
            if *at[v].get_or_insert_with(|| x.clone()) != x {
                return Err(argument.error("this is another point than that of the boundary"));
            }
        }
        if values[master].replace(value.clone()).is_some() {
            return Err(equation.error(format_args!("{name} has a value already")));
        }
    }
    match values.iter().position(Option::is_none) {
        Some(master) => bail!(Input, "there is no value for {}", known[master]),
        None => Ok(values.into_iter().flatten().collect()),
    }
}
