//! From expressions to formulas, and to combinations that are linear in the integrals.

use super::formulas::{Formula, FormulaShape, Formulas};
use super::linear::LinearForm;
use crate::algebra::{Depth, ExactEvaluator, Expr, Kind, Meaning, Names};
use crate::boundary::ClosedForm;
use crate::error::{Error, Result, bail};
use crate::limits;
use crate::number::Gaussian;
use crate::spelling::excerpt;
use rug::Rational;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The head of a call that stands for a part which is compiled already. No name can be spelt so.
const COMPILED: &str = "#";

/// How integrals are written.
pub(crate) trait IntegralSyntax {
    /// The number of the integral that a call names, or none if it is another kind of call.
    fn integral(&mut self, call: &Expr) -> Result<Option<usize>>;
    /// Whether [`IntegralSyntax::integral`] takes calls with this head.
    fn is_integral(&self, head: &str) -> bool;
    /// The error for a call that looks like an integral, but has no such head.
    fn unknown_family(&self, call: &Expr) -> Error;
}

#[derive(Clone)]
enum Compiled {
    Scalar(Formula),
    Linear(LinearForm),
}

pub(crate) struct TermCompiler<'a> {
    pub formulas: &'a mut Formulas,
    pub syntax: &'a mut dyn IntegralSyntax,
    names: &'a Names,
    evaluator: ExactEvaluator<'a>,
    /// The values of defined names, of closed forms and of divisors that have been met.
    known: FxHashMap<Expr, Compiled>,
    inverses: FxHashMap<Expr, Formula>,
    /// What the calls of [`COMPILED`] stand for.
    parts: Vec<LinearForm>,
    depth: Depth,
}

/// Trees that are larger than this are not worth keeping to spare their second compilation.
const KEPT_NODES: usize = 200;

fn not_linear(expr: &Expr, cause: &str) -> Error {
    expr.error(format_args!("this term is not linear in the integrals: {cause}"))
}

impl<'a> TermCompiler<'a> {
    pub fn new(
        formulas: &'a mut Formulas,
        names: &'a Names,
        syntax: &'a mut dyn IntegralSyntax,
    ) -> Self {
        let (known, inverses, parts, depth) = Default::default();
        let evaluator = ExactEvaluator::new(names);
        TermCompiler { formulas, syntax, names, evaluator, known, inverses, parts, depth }
    }

    pub fn names(&self) -> &Names {
        self.names
    }

    /// An expression without integrals.
    pub fn scalar(&mut self, expr: &Expr) -> Result<Formula> {
        match self.compile(expr)? {
            Compiled::Scalar(formula) => Ok(formula),
            Compiled::Linear(_) => Err(expr.error("an integral may not stand here")),
        }
    }

    /// An expression in which each term has one integral.
    pub fn linear(&mut self, expr: &Expr) -> Result<LinearForm> {
        match self.compile(expr)? {
            Compiled::Scalar(zero) if self.formulas.is_zero(zero) => Ok(Vec::new()),
            Compiled::Scalar(_) => Err(not_linear(expr, "it has none")),
            Compiled::Linear(form) => Ok(form),
        }
    }

    /// Compiles a term that has an integral, and gives a small stand-in for it. A long file then never
    /// is in memory as a tree, which takes twenty times its text.
    pub fn condense(&mut self, term: Expr) -> Result<Expr> {
        if !self.has_integral(&term) {
            return Ok(term);
        }
        let form = self.linear(&term)?;
        self.parts.push(form);
        let number = Expr { kind: Kind::Integer(self.parts.len() as i64 - 1), place: term.place };
        Ok(Expr { kind: Kind::Call(Box::new((COMPILED.into(), vec![number]))), place: term.place })
    }

    fn has_integral(&self, expr: &Expr) -> bool {
        let is_own =
            expr.call().is_some_and(|(head, _)| head == COMPILED || self.syntax.is_integral(head));
        is_own || expr.children().iter().any(|child| self.has_integral(child))
    }

    /// Whether it is a polynomial that multiplying out does not lengthen: no term has two sums.
    fn is_flat(&self, expr: &Expr) -> bool {
        fn has_sum(expr: &Expr) -> bool {
            matches!(expr.kind, Kind::Sum(_)) || expr.children().iter().any(has_sum)
        }
        let is_number = |expr: &Expr| matches!(expr.kind, Kind::Integer(_) | Kind::Number(_));
        match &expr.kind {
            Kind::Integer(_) | Kind::Number(_) => true,
            Kind::Symbol(_) | Kind::Call(_) => {
                !matches!(self.names.meaning(expr), None | Some(Meaning::Defined(_)))
            }
            Kind::Sum(terms) => terms.iter().all(|term| self.is_flat(term)),
            Kind::Product(factors) => {
                factors.iter().all(|factor| self.is_flat(factor))
                    && factors.iter().filter(|factor| has_sum(factor)).count() < 2
            }
            Kind::Negative(inner) => self.is_flat(inner),
            Kind::Inverse(inner) => is_number(inner),
            Kind::Power(pair) => {
                matches!(pair[1].kind, Kind::Integer(1..))
                    && !has_sum(&pair[0])
                    && self.is_flat(&pair[0])
            }
            _ => false,
        }
    }

    fn compile(&mut self, expr: &Expr) -> Result<Compiled> {
        self.depth.enter(expr.place)?;
        let compiled = self.compile_within_depth(expr);
        self.depth.leave();
        compiled
    }

    fn compile_within_depth(&mut self, expr: &Expr) -> Result<Compiled> {
        // A monomial before a sum stays a factor, so that the sum can recur elsewhere.
        let is_factored = |factors: &[Expr]| factors.iter().any(|f| matches!(f.kind, Kind::Sum(_)));
        if !matches!(&expr.kind, Kind::Product(factors) if is_factored(factors))
            && self.is_flat(expr)
        {
            let (scale, poly) = self.evaluator.polynomial(expr)?;
            return Ok(Compiled::Scalar(self.formulas.polynomial(&scale, &poly)));
        }
        Ok(match &expr.kind {
            Kind::Sum(terms) => self.sum(terms)?,
            Kind::Product(factors) => self.product(factors, None)?,
            Kind::Negative(inner) => {
                let minus = self.formulas.constant(-1);
                self.product(std::slice::from_ref(inner), Some(minus))?
            }
            Kind::Inverse(inner) => Compiled::Scalar(self.inverse(inner)?),
            Kind::Power(pair) => match pair[1].integer() {
                Some(1) => self.compile(&pair[0])?,
                _ if self.has_integral(expr) => return Err(not_linear(expr, "one has a power")),
                Some(exponent) => Compiled::Scalar(self.power(&pair[0], exponent)?),
                None => self.closed(expr)?,
            },
            Kind::Symbol(_) | Kind::Call(_) => self.named(expr)?,
            _ => {
                return Err(
                    expr.error("expected an expression, not a list, a rule or an assignment")
                );
            }
        })
    }

    fn sum(&mut self, terms: &[Expr]) -> Result<Compiled> {
        let (mut scalars, mut form, mut bare) = (Vec::new(), None::<LinearForm>, None);
        for term in terms {
            match self.compile(term)? {
                Compiled::Scalar(formula) if self.formulas.is_zero(formula) => {}
                Compiled::Scalar(formula) => {
                    (bare, ()) = (bare.or(Some(term)), scalars.push(formula))
                }
                Compiled::Linear(own) => form.get_or_insert_default().extend(own),
            }
        }
        match (form, bare) {
            (Some(_), Some(term)) => Err(not_linear(term, "it has none")),
            (Some(form), None) => Ok(Compiled::Linear(form)),
            (None, _) => Ok(Compiled::Scalar(self.formulas.sum(scalars))),
        }
    }

    fn product(&mut self, factors: &[Expr], first: Option<Formula>) -> Result<Compiled> {
        let (mut scalars, mut form) = (Vec::from_iter(first), None);
        for factor in factors {
            match self.compile(factor)? {
                Compiled::Scalar(formula) => scalars.push(formula),
                Compiled::Linear(_) if form.is_some() => {
                    return Err(not_linear(factor, "two are multiplied"));
                }
                Compiled::Linear(own) => form = Some(own),
            }
        }
        let (scalar, one) = (self.formulas.product(&scalars), self.formulas.constant(1));
        if self.formulas.lowest_power(scalar).unsigned_abs() > limits::EPS_POWER as u32 {
            bail!(
                Limit,
                "{}: this product has a power of eps beyond {}",
                factors[0].place,
                limits::EPS_POWER
            );
        }
        let Some(mut form) = form else { return Ok(Compiled::Scalar(scalar)) };
        for (_, coefficient) in &mut form {
            *coefficient = if *coefficient == one {
                scalar
            } else {
                self.formulas.product(&[scalar, *coefficient])
            };
        }
        Ok(Compiled::Linear(form))
    }

    fn power(&mut self, base: &Expr, exponent: i64) -> Result<Formula> {
        let formula = if exponent < 0 { self.inverse(base)? } else { self.scalar(base)? };
        let (exponent, low) =
            (exponent.unsigned_abs(), self.formulas.lowest_power(formula).unsigned_abs());
        if exponent > u64::from(limits::EXPONENT)
            || exponent * u64::from(low) > limits::EPS_POWER as u64
        {
            bail!(Limit, "{}: the exponent {exponent} passes the limit", base.place);
        }
        // A power of a number is as long as that number written out.
        let bits = base.integer().map_or(0, |n| u64::BITS - n.unsigned_abs().leading_zeros());
        self.formulas.height = self.formulas.height.max(bits * exponent as u32);
        Ok(self.formulas.power(formula, exponent as u32))
    }

    fn inverse(&mut self, divisor: &Expr) -> Result<Formula> {
        if let Some(&known) = self.inverses.get(divisor) {
            return Ok(known);
        }
        if self.has_integral(divisor) {
            return Err(not_linear(divisor, "one is in a denominator"));
        }
        self.depth.enter(divisor.place)?;
        let inverse = self.new_inverse(divisor);
        self.depth.leave();
        let mut nodes = 0;
        divisor.walk(&mut |_| nodes += 1);
        if let Some(&inverse) = inverse.as_ref().ok().filter(|_| nodes <= KEPT_NODES) {
            self.inverses.insert(divisor.clone(), inverse);
        }
        inverse
    }

    fn new_inverse(&mut self, divisor: &Expr) -> Result<Formula> {
        let factors: Vec<_> = match (&divisor.kind, self.names.meaning(divisor)) {
            (Kind::Product(factors), _) => {
                factors.iter().map(|f| self.inverse(f)).collect::<Result<_>>()?
            }
            (Kind::Negative(inner), _) => vec![self.formulas.constant(-1), self.inverse(inner)?],
            (Kind::Power(pair), _) if pair[1].integer().is_some_and(|n| n > 0) => {
                vec![self.power(&pair[0], -pair[1].integer().unwrap_or(1))?]
            }
            (_, Some(Meaning::Defined(value))) => {
                vec![
                    self.inverse(value)
                        .map_err(|cause| self.names.in_definition(divisor, cause))?,
                ]
            }
            _ => {
                // This names what is wrong with a divisor, before it is tried as a fraction.
                self.scalar(divisor)?;
                match self.evaluator.value(divisor).as_deref() {
                    Ok([]) => return Err(divisor.error("division by zero")),
                    Ok([(0, fraction)]) => {
                        let numerator =
                            self.formulas.polynomial(&fraction.scale, &fraction.numerator);
                        let mut factors = vec![self.formulas.inverse(numerator)];
                        for &(k, power) in &fraction.denominator {
                            let factor = self.evaluator.field.basis.factor(k);
                            let factor = self.formulas.polynomial(&Rational::from(1), factor);
                            factors.push(self.formulas.power(factor, power));
                        }
                        factors
                    }
                    _ => {
                        let kind = Kind::Inverse(Arc::new(divisor.clone()));
                        let Compiled::Scalar(closed) =
                            self.closed(&Expr { kind, place: divisor.place })?
                        else {
                            unreachable!("a closed form has no integral")
                        };
                        vec![closed]
                    }
                }
            }
        };
        Ok(self.formulas.product(&factors))
    }

    /// A name or a call that is no variable.
    fn named(&mut self, expr: &Expr) -> Result<Compiled> {
        if let Some(Meaning::Defined(value)) = self.names.meaning(expr) {
            if !self.known.contains_key(expr) {
                let compiled =
                    self.compile(value).map_err(|cause| self.names.in_definition(expr, cause))?;
                self.known.insert(expr.clone(), compiled);
            }
            return Ok(self.known[expr].clone());
        }
        let Some((head, arguments)) = expr.call() else {
            let is_unit = expr.name().is_some_and(|name| &*name == "I");
            return if is_unit {
                Ok(Compiled::Scalar(self.formulas.imaginary_unit()))
            } else {
                self.closed(expr)
            };
        };
        if let Some(integral) = self.syntax.integral(expr)? {
            return Ok(Compiled::Linear(vec![(integral, self.formulas.constant(1))]));
        }
        // The last three are how FORM programs commonly keep fractions whole.
        match (&*head.to_lowercase(), arguments) {
            (COMPILED, [number]) => {
                Ok(Compiled::Linear(self.parts[number.integer().unwrap_or(0) as usize].clone()))
            }
            _ if self.has_integral(expr) => Err(not_linear(expr, &format!("one is within {head}"))),
            ("num", [numerator]) => self.compile(numerator),
            ("den", [divisor]) => self.inverse(divisor).map(Compiled::Scalar),
            ("rat" | "prf", [numerator, divisor]) => {
                let factors = [self.scalar(numerator)?, self.inverse(divisor)?];
                Ok(Compiled::Scalar(self.formulas.product(&factors)))
            }
            _ => self.closed(expr).map_err(|cause| {
                let has_indices =
                    !arguments.is_empty() && arguments.iter().all(|a| a.integer().is_some());
                let is_unknown = ClosedForm::new(expr, self.names).is_err();
                if has_indices && is_unknown { self.syntax.unknown_family(expr) } else { cause }
            }),
        }
    }

    /// Its lowest power of ε is that at a generic point.
    fn closed(&mut self, expr: &Expr) -> Result<Compiled> {
        if let Some(known) = self.known.get(expr) {
            return Ok(known.clone());
        }
        let form = ClosedForm::new(expr, self.names)?;
        let generic = |v: usize| {
            Gaussian::new(Rational::from((7 + 4 * v * v, 13 + v)), Rational::from((3, 17 + v)))
        };
        let series =
            form.expand(&(0..self.names.variables).map(generic).collect::<Vec<_>>(), 10, 0)?;
        if !form.is_exact() {
            let text = excerpt(&expr.to_string());
            return Err(
                expr.error(format_args!("{text} must be exact; write decimals as fractions"))
            );
        }
        let (mut variables, mut has_eps) = (0, false);
        self.uses(expr, &mut variables, &mut has_eps);
        let low = if has_eps { series.leading().map_or(1, |first| first.0) } else { 0 };
        let shape = FormulaShape { low, high: (!has_eps).then_some(0), variables };
        let compiled = Compiled::Scalar(self.formulas.closed_form(form, shape));
        self.known.insert(expr.clone(), compiled.clone());
        Ok(compiled)
    }

    /// Adds the variables that an expression holds, also within definitions, and whether it holds ε.
    fn uses(&self, expr: &Expr, variables: &mut u64, has_eps: &mut bool) {
        expr.walk(&mut |part| match self.names.meaning(part) {
            Some(Meaning::Variable(v)) => *variables |= 1 << v,
            Some(Meaning::Eps | Meaning::Dimension) => *has_eps = true,
            Some(Meaning::Defined(value)) => self.uses(value, variables, has_eps),
            None => {}
        });
    }
}
