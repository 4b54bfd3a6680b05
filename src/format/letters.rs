//! From a matrix of logarithms to the letters and constant matrices of a canonical system.

use super::matrices::side;
use super::tensor::Tensor;
use crate::algebra::{Depth, ExactEvaluator, Expr, Extension, Kind, Meaning, Names, Radical};
use crate::error::{Result, bail};
use crate::spelling::excerpt;
use crate::system::{Dlog, Letter};
use rug::Rational;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The functions whose differential is a dlog form. The letters' own logarithm has these names.
const LOGARITHMS: [&str; 4] = ["Log", "dlog", "dLog", "DLog"];
const INVERSE_TANGENTS: [&str; 2] = ["ArcTanh", "ArcTan"];

/// Definitions that use each other twice can make a short text endless.
const VISITS_PER_TOKEN: usize = 500;

/// Whether a logarithm occurs in these expressions, not counting their definitions.
pub(super) fn has_logarithm(elements: &Tensor) -> bool {
    let mut found = false;
    for (_, term) in &elements.terms {
        term.walk(&mut |part| {
            found |= part.call().is_some_and(|call| LOGARITHMS.contains(&call.0))
        });
    }
    found
}

/// `dI = ε dÃ I` with this `Ã`.
pub(super) fn dlog(
    elements: &Tensor,
    origin: &str,
    variables: &[String],
    names: &Names,
) -> Result<Dlog> {
    let size = side(elements, origin)?;
    let mut reader = LetterReader {
        evaluator: ExactEvaluator::new(names),
        depth: Depth::default(),
        visits_left: 1000 * VISITS_PER_TOKEN,
        known: FxHashMap::default(),
        logarithmic: FxHashMap::default(),
        letters: Vec::new(),
    };
    let one = reader.evaluator.field.constant(1);
    for (index, element) in &elements.terms {
        element.walk(&mut |_| reader.visits_left += VISITS_PER_TOKEN);
        reader.add(element, &one, (index[0], index[1])).map_err(|cause| cause.within(origin))?;
    }
    let letters = reader.letters.into_iter().map(|(mut letter, matrix)| {
        let filled = matrix.into_iter().filter(|element| element.1 != 0);
        letter.matrix = filled.map(|((row, column), value)| (row, column, value)).collect();
        letter
    });
    Ok(Dlog::new(variables.to_vec(), size, letters.collect(), reader.evaluator.field))
}

/// `Ã = Σ_l matrices[l] Log[letters[l]]`.
pub(super) fn combined(
    matrices: Tensor,
    letters: &[Expr],
    origin: &str,
    names: &mut Names,
) -> Result<Tensor> {
    if matrices.shape.len() != 3 || matrices.shape[0] != letters.len() {
        bail!(
            Input,
            "expected a matrix for each of {} letters, found {}",
            letters.len(),
            matrices.show_shape()
        );
    }
    // As definitions, the letters are neither copied nor blamed on the matrices' file.
    let label = |k: usize| format!("letter {}", k + 1);
    let is_logarithm =
        |letter: &Expr| letter.call().is_some_and(|call| LOGARITHMS.contains(&call.0));
    for (k, letter) in letters.iter().enumerate() {
        let call =
            Expr { kind: Kind::Call(Box::new(("Log".into(), vec![letter.clone()]))), ..*letter };
        names.define(
            &label(k),
            if is_logarithm(letter) { letter.clone() } else { call }.into(),
            origin,
        );
    }
    let term = |(index, weight): (super::tensor::Index, Expr)| {
        let (place, letter) = (weight.place, Kind::Symbol(label(index[0]).into()));
        let kind = Kind::Product([weight, Expr { kind: letter, place }].into());
        (index[1..].into(), Expr { kind, place })
    };
    let terms = matrices.terms.into_iter().map(term).collect();
    Ok(Tensor { shape: matrices.shape[1..].into(), terms, place: matrices.place })
}

/// A letter's matrix, by row and column.
type Elements = BTreeMap<(usize, usize), Rational>;

struct LetterReader<'a> {
    evaluator: ExactEvaluator<'a>,
    depth: Depth,
    visits_left: usize,
    /// The letter of each logarithm. A constant root before it, such as `I`, makes another letter.
    known: FxHashMap<Expr, Vec<(u64, usize)>>,
    /// Whether each defined name holds a logarithm.
    logarithmic: FxHashMap<Expr, bool>,
    letters: Vec<(Letter, Elements)>,
}

impl LetterReader<'_> {
    /// Adds `weight × expr` to an element of `Ã`.
    fn add(&mut self, expr: &Expr, weight: &Radical, element: (usize, usize)) -> Result<()> {
        self.depth.enter(expr.place)?;
        let Some(left) = self.visits_left.checked_sub(1) else {
            bail!(
                Limit,
                "{}: the definitions pass the size limit when they are put in",
                expr.place
            );
        };
        self.visits_left = left;
        let names = self.evaluator.names;
        match (&expr.kind, expr.call()) {
            (Kind::Sum(terms), _) => {
                terms.iter().try_for_each(|term| self.add(term, weight, element))?
            }
            (Kind::Negative(inner), _) => {
                self.add(inner, &Extension::negated(weight.clone()), element)?
            }
            (Kind::Product(factors), _) => self.add_product(expr, factors, weight, element)?,
            (_, Some((name, [_])))
                if LOGARITHMS.contains(&name) || INVERSE_TANGENTS.contains(&name) =>
            {
                for (roots, value) in weight {
                    let letter = self.letter(expr, *roots)?;
                    *self.letters[letter].1.entry(element).or_default() += &value.scale;
                }
            }
            _ => match names.meaning(expr) {
                Some(Meaning::Defined(definition)) => {
                    self.add(definition, weight, element)
                        .map_err(|cause| names.in_definition(expr, cause))?;
                }
                // A constant has no differential.
                _ if expr.name().is_some_and(|name| &*name == "Pi") => {}
                _ => drop(self.constant(expr)?),
            },
        }
        self.depth.leave();
        Ok(())
    }

    fn add_product(
        &mut self,
        expr: &Expr,
        factors: &[Expr],
        weight: &Radical,
        element: (usize, usize),
    ) -> Result<()> {
        let (mut weight, mut rest) = (weight.clone(), None);
        for factor in factors {
            if !self.is_logarithmic(factor)? {
                let constant = self.constant(factor)?;
                weight = self
                    .evaluator
                    .field
                    .product(&weight, &constant)
                    .map_err(|e| e.within(expr.place))?;
            } else if rest.replace(factor).is_some() {
                return Err(expr.error("a product of logarithms is no dlog form"));
            }
        }
        rest.map_or(Ok(()), |rest| self.add(rest, &weight, element))
    }

    /// Whether a logarithm, or the π that `Log[-1]` leaves behind, occurs.
    fn is_logarithmic(&mut self, expr: &Expr) -> Result<bool> {
        if let Some(Meaning::Defined(definition)) = self.evaluator.names.meaning(expr) {
            if !self.logarithmic.contains_key(expr) {
                self.depth.enter(expr.place)?;
                let found = self.is_logarithmic(definition)?;
                self.depth.leave();
                self.logarithmic.insert(expr.clone(), found);
            }
            return Ok(self.logarithmic[expr]);
        }
        self.depth.enter(expr.place)?;
        let mut found = match (&expr.kind, expr.call()) {
            (Kind::Symbol(name), _) => &**name == "Pi",
            (_, Some((name, _))) => LOGARITHMS.contains(&name) || INVERSE_TANGENTS.contains(&name),
            _ => false,
        };
        for part in expr.children() {
            found = found || self.is_logarithmic(part)?;
        }
        self.depth.leave();
        Ok(found)
    }

    fn constant(&mut self, expr: &Expr) -> Result<Radical> {
        let value = self.evaluator.value(expr)?;
        let radicands = &self.evaluator.field.radicands;
        for (roots, term) in &value {
            if term.numerator.depends_on(self.evaluator.names.variables) {
                return Err(
                    expr.error("leave the regulator out: the equations are dI = eps d(matrix) I")
                );
            }
            let varies = crate::algebra::bits(*roots).any(|b| !radicands[b].is_constant());
            if varies || !term.numerator.is_constant() || !term.denominator.is_empty() {
                let text = excerpt(&expr.to_string());
                bail!(Unsupported, "{}: {text} is neither a constant nor a logarithm", expr.place);
            }
        }
        Ok(value)
    }

    fn letter(&mut self, call: &Expr, roots: u64) -> Result<usize> {
        let known =
            self.known.get(call).and_then(|known| known.iter().find(|pair| pair.0 == roots));
        if let Some(&(_, index)) = known {
            return Ok(index);
        }
        let (function, argument) = (call.call().map_or("", |call| call.0), &call.children()[0]);
        let mut weight = self.evaluator.field.constant(1);
        weight[0].0 = roots;
        let mut derivatives = Vec::new();
        for v in 0..self.evaluator.names.variables {
            let slope = match function {
                "ArcTanh" => self.inverse_tangent_slope(argument, v, -1)?,
                "ArcTan" => self.inverse_tangent_slope(argument, v, 1)?,
                _ => self.logarithm_slope(argument, v)?,
            };
            derivatives.push(
                self.evaluator.field.product(&slope, &weight).map_err(|e| e.within(call.place))?,
            );
        }
        let name = if LOGARITHMS.contains(&function) { argument } else { call }.to_string();
        self.known.entry(call.clone()).or_default().push((roots, self.letters.len()));
        self.letters.push((Letter { name, derivatives, matrix: Vec::new() }, BTreeMap::new()));
        Ok(self.letters.len() - 1)
    }

    /// `∂ log W`, factor by factor.
    fn logarithm_slope(&mut self, letter: &Expr, v: usize) -> Result<Radical> {
        let names = self.evaluator.names;
        if let Some(Meaning::Defined(definition)) = names.meaning(letter) {
            self.depth.enter(letter.place)?;
            let slope = self.logarithm_slope(definition, v);
            self.depth.leave();
            return slope.map_err(|cause| names.in_definition(letter, cause));
        }
        let (mut factors, mut terms) = (Vec::new(), Vec::new());
        self.evaluator.factors(letter, 1, &mut factors)?;
        let here = |cause: crate::Error| cause.within(letter.place);
        for factor in factors {
            let (value, inverse) =
                (self.free_of_eps(factor.base)?, self.evaluator.inverse(factor.base)?);
            let field = &mut self.evaluator.field;
            let slope =
                field.derivative(&value, v).and_then(|slope| field.product(&slope, &inverse));
            let weight = Rational::from((factor.exponent, if factor.root { 2 } else { 1 }));
            terms.extend(
                slope.map_err(here)?.into_iter().map(|(roots, f)| (roots, f.scaled(&weight))),
            );
        }
        self.evaluator.field.sum(terms).map_err(here)
    }

    /// `∂z / (1 + sign z²)`.
    fn inverse_tangent_slope(&mut self, argument: &Expr, v: usize, sign: i32) -> Result<Radical> {
        let z = self.free_of_eps(argument)?;
        let field = &mut self.evaluator.field;
        let mut slope = || {
            let square = field.product(&z, &z)?;
            let square = if sign < 0 { Extension::negated(square) } else { square };
            let divisor = field.sum([field.constant(1), square].concat())?;
            let (top, bottom) = (field.derivative(&z, v)?, field.inverse(&divisor)?);
            field.product(&top, &bottom)
        };
        slope().map_err(|cause: crate::Error| cause.within(argument.place))
    }

    fn free_of_eps(&mut self, expr: &Expr) -> Result<Radical> {
        let value = self.evaluator.value(expr)?;
        let (basis, eps) = (&self.evaluator.field.basis, self.evaluator.names.variables);
        let regulated = |f: &crate::algebra::Fraction| {
            f.numerator.depends_on(eps)
                || f.denominator.iter().any(|p| basis.factor(p.0).depends_on(eps))
        };
        if value.iter().any(|term| regulated(&term.1)) {
            return Err(expr.error("a letter may not contain the regulator"));
        }
        Ok(value)
    }
}
