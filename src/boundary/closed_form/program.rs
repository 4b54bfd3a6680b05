//! A closed form as a list of operations, with its names resolved and equal parts shared.

use super::functions::{CONSTANTS, FUNCTIONS};
use super::named;
use crate::algebra::{Depth, Expr, Kind, Meaning, Names, Place};
use crate::boundary::given::check_power;
use crate::error::{Result, bail};
use rug::Rational;
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    /// A value and its error.
    Number(Rational, Rational),
    /// An index into [`CONSTANTS`].
    Constant(usize),
    Variable(usize),
    Eps,
    /// `O[ε]^n`: nothing is known from this power on.
    Unknown(i32),
    Sum,
    Product,
    Inverse,
    Power,
    /// An index into [`FUNCTIONS`].
    Function(usize),
    /// ₚF_q with this p.
    Hypergeometric(usize),
    /// A Feynman integral that is known by name.
    Integral(Arc<str>),
}

#[derive(Clone, Debug)]
pub(super) struct Instruction {
    pub operation: Operation,
    /// Earlier steps.
    pub operands: Vec<usize>,
    pub place: Place,
    /// Whether the value depends on ε.
    pub regulated: bool,
}

/// The steps, and the one that is the result.
pub(super) fn compile(expr: &Expr, names: &Names) -> Result<(Vec<Instruction>, usize)> {
    let mut compiler = FormulaCompiler::new(names);
    let result = compiler.step(expr)?;
    Ok((compiler.steps, result))
}

/// The same for the series with these coefficients from `ε^first` on, unknown beyond them.
pub(super) fn compile_series(
    first: i32,
    coefficients: &[Expr],
    names: &Names,
) -> Result<(Vec<Instruction>, usize)> {
    let (mut compiler, first) = (FormulaCompiler::new(names), i64::from(first));
    let place = coefficients.first().map_or(Place::START, |coefficient| coefficient.place);
    let result = compiler.series(first..first + coefficients.len() as i64, coefficients, place)?;
    Ok((compiler.steps, result))
}

struct FormulaCompiler<'a> {
    names: &'a Names,
    steps: Vec<Instruction>,
    shared: FxHashMap<(Operation, Vec<usize>), usize>,
    defined: FxHashMap<Expr, usize>,
    depth: Depth,
}

impl<'a> FormulaCompiler<'a> {
    fn new(names: &'a Names) -> Self {
        let (steps, shared, defined, depth) = Default::default();
        FormulaCompiler { names, steps, shared, defined, depth }
    }

    fn push(&mut self, operation: Operation, operands: Vec<usize>, place: Place) -> usize {
        let regulated =
            matches!(operation, Operation::Eps | Operation::Unknown(_) | Operation::Integral(_))
                || operands.iter().any(|&k| self.steps[k].regulated);
        *self.shared.entry((operation, operands)).or_insert_with_key(|key| {
            self.steps.push(Instruction {
                operation: key.0.clone(),
                operands: key.1.clone(),
                place,
                regulated,
            });
            self.steps.len() - 1
        })
    }

    fn number(&mut self, value: i64, place: Place) -> usize {
        self.push(Operation::Number(value.into(), Rational::new()), Vec::new(), place)
    }

    fn apply<'e>(
        &mut self,
        operation: Operation,
        operands: impl IntoIterator<Item = &'e Expr>,
        place: Place,
    ) -> Result<usize> {
        let operands =
            operands.into_iter().map(|operand| self.step(operand)).collect::<Result<_>>()?;
        Ok(self.push(operation, operands, place))
    }

    fn step(&mut self, expr: &Expr) -> Result<usize> {
        self.depth.enter(expr.place)?;
        let step = self.step_within_depth(expr);
        self.depth.leave();
        step
    }

    fn step_within_depth(&mut self, expr: &Expr) -> Result<usize> {
        let place = expr.place;
        let operation = match &expr.kind {
            Kind::Integer(n) => return Ok(self.number(*n, place)),
            Kind::Number(number) => {
                self.names.check_number(number, place)?;
                Operation::Number(number.value.clone(), number.error.clone())
            }
            Kind::Negative(inner) => {
                let operands = vec![self.number(-1, place), self.step(inner)?];
                return Ok(self.push(Operation::Product, operands, place));
            }
            Kind::Sum(_) => Operation::Sum,
            Kind::Product(_) => Operation::Product,
            Kind::Inverse(_) => Operation::Inverse,
            Kind::Power(pair) => match (pair[0].call(), pair[1].integer()) {
                (Some(("O", [variable])), Some(power)) => return self.unknown(variable, power),
                _ => Operation::Power,
            },
            Kind::Symbol(_) | Kind::Call(_) => return self.named(expr),
            _ => {
                return Err(
                    expr.error("expected an expression, not a list, a rule or an assignment")
                );
            }
        };
        self.apply(operation, expr.children(), place)
    }

    fn named(&mut self, expr: &Expr) -> Result<usize> {
        let place = expr.place;
        let operation = match (self.names.meaning(expr), expr.call()) {
            (Some(Meaning::Variable(v)), _) => Operation::Variable(*v),
            (Some(Meaning::Eps), _) => Operation::Eps,
            (Some(Meaning::Dimension), _) => {
                let twice = vec![self.number(-2, place), self.push(Operation::Eps, vec![], place)];
                let terms =
                    vec![self.number(4, place), self.push(Operation::Product, twice, place)];
                return Ok(self.push(Operation::Sum, terms, place));
            }
            (Some(Meaning::Defined(definition)), _) => {
                if let Some(&step) = self.defined.get(expr) {
                    return Ok(step);
                }
                let step =
                    self.step(definition).map_err(|cause| self.names.in_definition(expr, cause))?;
                self.defined.insert(expr.clone(), step);
                return Ok(step);
            }
            (None, Some((name, arguments))) => return self.call(expr, name, arguments),
            (None, None) => {
                let known: Vec<&str> = CONSTANTS.iter().map(|constant| constant.0).collect();
                let index = known.iter().position(|name| *name == expr.to_string());
                Operation::Constant(index.ok_or_else(|| self.names.unknown(expr, &known))?)
            }
        };
        Ok(self.push(operation, Vec::new(), place))
    }

    fn call(&mut self, expr: &Expr, name: &str, arguments: &[Expr]) -> Result<usize> {
        let place = expr.place;
        if let Some(index) = FUNCTIONS.iter().position(|f| (f.0, f.1) == (name, arguments.len())) {
            return self.apply(Operation::Function(index), arguments, place);
        }
        if named::arity(name) == Some(arguments.len()) {
            if self.names.has_other_dimension {
                bail!(
                    Unsupported,
                    "{place}: {name} is for d = 4 - 2 eps; write it with Gamma functions"
                );
            }
            let step = self.apply(Operation::Integral(name.into()), arguments, place)?;
            if self.steps[step].operands.iter().any(|&k| self.steps[k].regulated) {
                bail!(Unsupported, "{place}: the arguments of {name} may not depend on ε");
            }
            return Ok(step);
        }
        match (name, arguments) {
            ("O", [variable]) => self.unknown(variable, 1),
            ("SeriesData", [variable, rest @ ..]) => self.series_data(variable, rest),
            (
                "HypergeometricPFQ",
                [Expr { kind: Kind::List(a), .. }, Expr { kind: Kind::List(b), .. }, z],
            ) => {
                self.apply(Operation::Hypergeometric(a.len()), a.iter().chain(b).chain([z]), place)
            }
            _ => {
                let mut known: Vec<&str> = FUNCTIONS.iter().map(|function| function.0).collect();
                known.push("HypergeometricPFQ");
                known.extend(named::arity(name).map(|_| name));
                Err(self.names.unknown_call(expr, name, &known))
            }
        }
    }

    fn check_eps(&self, variable: &Expr) -> Result<()> {
        match self.names.meaning(variable) {
            Some(Meaning::Eps) => Ok(()),
            _ => Err(variable.error("a series must be one in the regulator ε")),
        }
    }

    /// `O[variable]^power`.
    fn unknown(&mut self, variable: &Expr, power: i64) -> Result<usize> {
        self.check_eps(variable)?;
        self.series(power..power, &[], variable.place)
    }

    /// `SeriesData[ε, 0, {c₀, c₁, …}, first power, first unknown power, 1]`.
    fn series_data(&mut self, variable: &Expr, rest: &[Expr]) -> Result<usize> {
        let place = variable.place;
        let numbers: Vec<_> = rest.iter().map(Expr::integer).collect();
        let (&[Some(0), None, Some(first), Some(end), Some(1)], Some(coefficients)) =
            (&numbers[..], rest.get(1).and_then(Expr::list))
        else {
            bail!(Unsupported, "{place}: SeriesData must be in whole powers of ε around 0");
        };
        self.check_eps(variable)?;
        self.series(first..end, coefficients, place)
    }

    /// Known in these powers, where missing coefficients are zero.
    fn series(&mut self, powers: Range<i64>, coefficients: &[Expr], place: Place) -> Result<usize> {
        for power in [powers.start, powers.end] {
            check_power(power).map_err(|cause| cause.within(place))?;
        }
        let mut terms = vec![self.push(Operation::Unknown(powers.end as i32), Vec::new(), place)];
        for (power, coefficient) in powers.zip(coefficients) {
            let operands =
                vec![self.push(Operation::Eps, vec![], place), self.number(power, place)];
            let factors =
                vec![self.step(coefficient)?, self.push(Operation::Power, operands, place)];
            terms.push(self.push(Operation::Product, factors, place));
        }
        Ok(self.push(Operation::Sum, terms, place))
    }
}
