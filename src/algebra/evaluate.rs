//! From an expression to its exact value as a rational function with square roots.

use super::{Depth, Expr, Extension, Kind, Meaning, Names, Poly, Radical, plain};
use crate::error::{Result, bail, error};
use crate::limits;
use crate::spelling::excerpt;
use rug::{Integer, Rational};
use rustc_hash::FxHashMap;

/// Evaluates many expressions over one basis. The polynomials' last variable is ε.
pub(crate) struct ExactEvaluator<'a> {
    pub field: Extension,
    pub names: &'a Names,
    /// Whether a number with a precision mark counts as the decimal that it shows.
    pub accepts_marks: bool,
    /// The same few denominators recur throughout a matrix.
    inverses: FxHashMap<Expr, Radical>,
    /// The values of defined names and of roots.
    known: FxHashMap<Expr, Radical>,
    depth: Depth,
}

impl<'a> ExactEvaluator<'a> {
    pub fn new(names: &'a Names) -> Self {
        ExactEvaluator {
            field: Extension::new(names.variables + 1),
            names,
            accepts_marks: false,
            inverses: FxHashMap::default(),
            known: FxHashMap::default(),
            depth: Depth::default(),
        }
    }

    /// The value of `expr`, in lowest terms.
    pub fn value(&mut self, expr: &Expr) -> Result<Radical> {
        self.depth.enter(expr.place)?;
        let value = self.value_within_depth(expr);
        self.depth.leave();
        value
    }

    /// The value of `expr`, which must be a polynomial with rational coefficients.
    pub fn polynomial(&mut self, expr: &Expr) -> Result<(Rational, Poly)> {
        match &mut self.value(expr)?[..] {
            [] => Ok((Rational::new(), Poly::zero(self.field.nvars()))),
            [(0, f)] if f.denominator.is_empty() => Ok((f.scale.clone(), f.numerator.clone())),
            _ => {
                Err(expr.error(format_args!("{} is not a polynomial", excerpt(&expr.to_string()))))
            }
        }
    }

    /// The value of `expr`, which must be a rational number.
    pub fn rational(&mut self, expr: &Expr) -> Result<Rational> {
        match &self.value(expr)?[..] {
            [] => Ok(Rational::new()),
            [(0, f)] if f.denominator.is_empty() && f.numerator.is_one() => Ok(f.scale.clone()),
            _ => {
                let text = excerpt(&expr.to_string());
                bail!(Unsupported, "{}: {text} must be a rational number here", expr.place)
            }
        }
    }

    /// `value × ε^power`.
    pub fn times_eps(&mut self, value: Radical, power: i32) -> Result<Radical> {
        if power == 0 {
            return Ok(value);
        }
        let eps = self.generator(&Meaning::Eps).pow(power.unsigned_abs());
        let eps = Extension::rational(eps.into());
        let factor = if power < 0 { self.field.inverse(&eps)? } else { eps };
        self.field.product(&value, &factor)
    }

    fn value_within_depth(&mut self, expr: &Expr) -> Result<Radical> {
        let here = |cause: crate::Error| cause.within(expr.place);
        if expr.kind == Kind::Integer(0) {
            return Ok(Vec::new());
        }
        if let Some(poly) = plain::value(expr, self.names, &mut self.field.budget) {
            return Ok(Extension::rational(poly.map_err(here)?.into()));
        }
        self.field.budget.earn();
        match &expr.kind {
            Kind::Integer(n) => Ok(self.field.constant(*n)),
            Kind::Number(number) => {
                self.names.check_number(number, expr.place)?;
                if number.marked && !self.accepts_marks {
                    return Err(expr.error("this number has a precision mark, but must be exact"));
                }
                Ok(self.field.constant(&number.value))
            }
            Kind::Negative(inner) => self.value(inner).map(Extension::negated),
            Kind::Sum(parts) => {
                let mut terms = Vec::new();
                for part in parts {
                    terms.extend(self.value(part)?);
                }
                self.field.sum(terms).map_err(here)
            }
            Kind::Product(_) | Kind::Inverse(_) | Kind::Power(_) => self.product(expr),
            Kind::Symbol(_) | Kind::Call(_) => self.named(expr),
            _ => Err(expr.error("expected an expression, not a list, a rule or an assignment")),
        }
    }

    /// Takes a product apart into bases with whole or half-integer exponents.
    pub fn factors<'e>(
        &mut self,
        expr: &'e Expr,
        exponent: i32,
        found: &mut Vec<BasePower<'e>>,
    ) -> Result<()> {
        self.depth.enter(expr.place)?;
        let result = match &expr.kind {
            Kind::Product(parts) => parts.iter().try_for_each(|p| self.factors(p, exponent, found)),
            // A divisor within a divisor must still be seen to be non-zero.
            Kind::Inverse(inner) if exponent > 0 => self.factors(inner, -exponent, found),
            Kind::Power(pair) => self.power_factors(pair, exponent, found),
            Kind::Inverse(inner) => {
                self.inverse(inner).and_then(|_| self.factors(inner, -exponent, found))
            }
            _ => {
                found.push(BasePower { base: expr, root: false, exponent });
                Ok(())
            }
        };
        self.depth.leave();
        result
    }

    fn power_factors<'e>(
        &mut self,
        [base, power]: &'e [Expr; 2],
        outer: i32,
        found: &mut Vec<BasePower<'e>>,
    ) -> Result<()> {
        let (numerator, denominator) = match power.integer() {
            Some(n) => (Integer::from(n), Integer::from(1)),
            None => self.rational(power)?.into_numer_denom(),
        };
        if denominator > 2 {
            bail!(Unsupported, "{}: only whole and half-integer powers are supported", power.place);
        }
        let exponent =
            (numerator * outer).to_i32().filter(|n| n.unsigned_abs() <= limits::EXPONENT);
        let Some(exponent) = exponent else {
            bail!(Limit, "{}: the exponent passes the limit of {}", power.place, limits::EXPONENT);
        };
        if exponent == 0 || (exponent > 0 && outer < 0) {
            self.inverse(base)?;
        }
        match (exponent, denominator == 2) {
            (0, _) => {}
            (_, true) => found.push(BasePower { base, root: true, exponent }),
            _ => self.factors(base, exponent, found)?,
        }
        Ok(())
    }

    /// Denominators stay factored, and common factors are cancelled once, at the end.
    fn product(&mut self, expr: &Expr) -> Result<Radical> {
        let here = |cause: crate::Error| cause.within(expr.place);
        let mut factors = Vec::new();
        self.factors(expr, 1, &mut factors)?;
        let mut product = None;
        for mut factor in factors {
            // A complex mass is the root of a number that has no exact one, but its square is exact.
            if let Some(square) =
                self.square_of(factor.base).filter(|_| !factor.root && factor.exponent % 2 == 0)
                && self.value(factor.base).is_err()
            {
                (factor.base, factor.exponent) = (square, factor.exponent / 2);
            }
            let mut value = match (factor.root, factor.exponent < 0) {
                (false, false) => self.value(factor.base)?,
                (false, true) => self.inverse(factor.base)?,
                (true, false) => self.root(factor.base)?,
                (true, true) => {
                    let root = self.root(factor.base)?;
                    self.field.inverse(&root).map_err(here)?
                }
            };
            if factor.exponent.abs() > 1 {
                value = self.field.power(&value, factor.exponent.unsigned_abs()).map_err(here)?;
            }
            product = Some(match product {
                Some(product) => self.field.raw_product(&product, &value).map_err(here)?,
                None => value,
            });
        }
        let product = product.unwrap_or_else(|| self.field.constant(1));
        self.field.sum(product).map_err(here)
    }

    /// The radicand, if a name is defined as a square root.
    fn square_of(&self, name: &Expr) -> Option<&'a Expr> {
        let Meaning::Defined(definition) = self.names.meaning(name)? else { return None };
        let ("Sqrt", [radicand]) = definition.call()? else { return None };
        Some(radicand)
    }

    pub fn inverse(&mut self, expr: &Expr) -> Result<Radical> {
        self.field.budget.earn();
        if let Some(inverse) = self.inverses.get(expr) {
            return Ok(inverse.clone());
        }
        let value = self.value(expr)?;
        let inverse = self.field.inverse(&value).map_err(|cause| cause.within(expr.place))?;
        self.inverses.insert(expr.clone(), inverse.clone());
        Ok(inverse)
    }

    fn root(&mut self, expr: &Expr) -> Result<Radical> {
        let value = self.value(expr)?;
        self.field.sqrt(&value).map_err(|cause| cause.within(expr.place))
    }

    fn named(&mut self, expr: &Expr) -> Result<Radical> {
        self.field.budget.earn();
        if let Some(value) = self.known.get(expr) {
            return Ok(value.clone());
        }
        let value = match self.names.meaning(expr) {
            Some(Meaning::Defined(definition)) => {
                self.value(definition).map_err(|cause| self.names.in_definition(expr, cause))?
            }
            Some(meaning) => Extension::rational(self.generator(meaning).into()),
            None => self.built_in(expr)?,
        };
        self.known.insert(expr.clone(), value.clone());
        Ok(value)
    }

    fn built_in(&mut self, expr: &Expr) -> Result<Radical> {
        let here = |cause: crate::Error| cause.within(expr.place);
        let imaginary_unit = |field: &mut Extension| field.sqrt(&field.constant(-1)).map_err(here);
        match expr.call() {
            Some(("Sqrt", [radicand])) => self.root(radicand),
            Some(("Rational", [top, bottom])) => {
                let (top, bottom) = (self.value(top)?, self.inverse(bottom)?);
                self.field.product(&top, &bottom).map_err(here)
            }
            Some(("Complex", [re, im])) => {
                let (re, im, i) =
                    (self.value(re)?, self.value(im)?, imaginary_unit(&mut self.field)?);
                let im = self.field.product(&im, &i).map_err(here)?;
                self.field.sum([re, im].concat()).map_err(here)
            }
            Some((name, _)) => Err(self.names.unknown_call(expr, name, &["Sqrt"])),
            None => match &*expr.to_string() {
                "I" => imaginary_unit(&mut self.field),
                name @ ("Pi" | "E" | "EulerGamma") => Err(here(error!(
                    Unsupported,
                    "{name} is not supported here, only rational functions and square roots"
                ))),
                _ => Err(self.names.unknown(expr, &[])),
            },
        }
    }

    fn generator(&self, meaning: &Meaning) -> Poly {
        let nvars = self.field.nvars();
        match meaning {
            Meaning::Variable(v) => Poly::variable(nvars, *v),
            Meaning::Dimension => plain::dimension(nvars, nvars - 1),
            _ => Poly::variable(nvars, nvars - 1),
        }
    }
}

/// `base^exponent`, or `(√base)^exponent`.
pub(crate) struct BasePower<'e> {
    pub base: &'e Expr,
    pub root: bool,
    pub exponent: i32,
}
