//! Functions of the variables and of ε, as one straight-line program in which equal parts occur once.
//!
//! Nothing is put over a common denominator: a coefficient keeps the factors and the partial fractions
//! that its author chose, since those are what makes it short and stable.

use crate::algebra::Poly;
use crate::boundary::ClosedForm;
use crate::number::{C64, Gaussian};
use crate::system::Constant;
use rug::Rational;
use rustc_hash::FxHashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

/// A place in [`Formulas::steps`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Formula(pub(super) u32);

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum FormulaStep {
    /// Its place in [`Formulas::terms`].
    Polynomial(Range<usize>),
    /// Of a polynomial, whose lowest power of ε is known exactly.
    Inverse(Formula),
    Product([Formula; 2]),
    Sum(Box<[Formula]>),
    ImaginaryUnit,
    /// Anything that is not rational, as a place in [`Formulas::closed_forms`].
    Closed(usize),
}

impl FormulaStep {
    pub fn operands(&self) -> &[Formula] {
        match self {
            FormulaStep::Inverse(operand) => std::slice::from_ref(operand),
            FormulaStep::Product(operands) => operands,
            FormulaStep::Sum(operands) => operands,
            _ => &[],
        }
    }
}

/// What is known of a formula at every point.
#[derive(Clone, Copy)]
pub(super) struct FormulaShape {
    /// It has no power of ε below `low`, nor above `high`.
    pub low: i32,
    pub high: Option<i32>,
    /// The variables that it may depend on.
    pub variables: u64,
}

#[derive(PartialEq)]
pub(super) struct PolynomialTerm {
    pub monomial: u32,
    pub eps_power: u16,
    pub constant: Constant,
}

#[derive(Default)]
pub(crate) struct Formulas {
    pub(super) steps: Vec<FormulaStep>,
    pub(super) shapes: Vec<FormulaShape>,
    /// Those of each polynomial, by rising power of ε, and their constants as doubles.
    pub(super) terms: Vec<PolynomialTerm>,
    pub(super) rounded: Vec<f64>,
    /// An earlier monomial, a variable to multiply it by, and the degree. The first is 1.
    pub(super) monomials: Vec<(u32, usize, u32)>,
    pub(super) closed_forms: Vec<ClosedForm>,
    /// The bits of the longest number.
    pub height: u32,
    known: FxHashMap<FormulaStep, Formula>,
    known_monomials: FxHashMap<(u32, usize), u32>,
    /// By a hash of their terms.
    known_polynomials: FxHashMap<u64, Range<usize>>,
}

impl Formulas {
    pub fn new() -> Self {
        Formulas { monomials: vec![(0, 0, 0)], ..Formulas::default() }
    }

    /// Frees what only serves to add formulas.
    pub fn finish(&mut self) {
        (self.known, self.known_monomials, self.known_polynomials) = Default::default();
    }

    pub(super) fn shape(&self, formula: Formula) -> FormulaShape {
        self.shapes[formula.0 as usize]
    }

    /// A bound on its lowest power of ε.
    pub fn lowest_power(&self, formula: Formula) -> i32 {
        self.shape(formula).low
    }

    /// The variables that it may depend on, as a mask.
    pub fn variables(&self, formula: Formula) -> u64 {
        self.shape(formula).variables
    }

    pub fn has_eps(&self, formula: Formula) -> bool {
        let FormulaShape { low, high, .. } = self.shape(formula);
        (low, high) != (0, Some(0))
    }

    /// Whether it is zero as it is written.
    pub fn is_zero(&self, formula: Formula) -> bool {
        matches!(&self.steps[formula.0 as usize], FormulaStep::Polynomial(terms) if terms.is_empty())
    }

    fn add(&mut self, step: FormulaStep, shape: FormulaShape) -> Formula {
        *self.known.entry(step).or_insert_with_key(|step| {
            self.steps.push(step.clone());
            self.shapes.push(shape);
            Formula(self.steps.len() as u32 - 1)
        })
    }

    fn monomial(&mut self, exponents: &[u16]) -> u32 {
        let factors =
            exponents.iter().enumerate().flat_map(|(v, &e)| std::iter::repeat_n(v, e.into()));
        factors.fold(0, |parent, variable| {
            *self.known_monomials.entry((parent, variable)).or_insert_with(|| {
                self.monomials.push((parent, variable, self.monomials[parent as usize].2 + 1));
                self.monomials.len() as u32 - 1
            })
        })
    }

    /// `scale × poly`, whose last variable is ε.
    pub fn polynomial(&mut self, scale: &Rational, poly: &Poly) -> Formula {
        let (eps, start, mut hasher) = (poly.nvars() - 1, self.terms.len(), DefaultHasher::new());
        (scale, poly).hash(&mut hasher);
        for (exponents, c) in poly.terms().filter(|_| *scale != 0) {
            let (monomial, c) = (self.monomial(&exponents[..eps]), Rational::from(scale * c));
            self.height =
                self.height.max(c.numer().significant_bits().max(c.denom().significant_bits()));
            self.terms.push(PolynomialTerm {
                monomial,
                eps_power: exponents[eps],
                constant: Constant::new(c),
            });
        }
        self.terms[start..].sort_by_key(|term| term.eps_power);
        let powers = |term: Option<&PolynomialTerm>| term.map_or(0, |term| term.eps_power.into());
        let (low, high) = (powers(self.terms.get(start)), Some(powers(self.terms[start..].last())));
        let variables = (0..eps).fold(0, |mask, v| mask | u64::from(poly.depends_on(v)) << v);
        let mut own = start..self.terms.len();
        let known = self.known_polynomials.entry(hasher.finish()).or_insert(own.clone());
        if *known != own && self.terms[known.clone()] == self.terms[own.clone()] {
            own = known.clone();
            self.terms.truncate(start);
        }
        self.rounded.extend(self.terms[start..].iter().map(|term| term.constant.rounded()));
        self.add(FormulaStep::Polynomial(own), FormulaShape { low, high, variables })
    }

    pub fn constant(&mut self, value: impl Into<Rational>) -> Formula {
        self.polynomial(&value.into(), &Poly::one(1))
    }

    pub fn imaginary_unit(&mut self) -> Formula {
        self.add(FormulaStep::ImaginaryUnit, FormulaShape { low: 0, high: Some(0), variables: 0 })
    }

    pub(super) fn closed_form(&mut self, form: ClosedForm, shape: FormulaShape) -> Formula {
        self.closed_forms.push(form);
        self.add(FormulaStep::Closed(self.closed_forms.len() - 1), shape)
    }

    /// The inverse of a polynomial that is not zero.
    pub(super) fn inverse(&mut self, polynomial: Formula) -> Formula {
        let FormulaShape { low, high, variables } = self.shape(polynomial);
        let high = (high == Some(low)).then_some(-low);
        self.add(FormulaStep::Inverse(polynomial), FormulaShape { low: -low, high, variables })
    }

    fn times(&mut self, a: Formula, b: Formula) -> Formula {
        let [x, y] = [a, b].map(|formula| self.shape(formula));
        let high = x.high.zip(y.high).and_then(|(x, y)| x.checked_add(y));
        let shape = FormulaShape {
            low: x.low.saturating_add(y.low),
            high,
            variables: x.variables | y.variables,
        };
        self.add(FormulaStep::Product([a.min(b), a.max(b)]), shape)
    }

    /// Factors without ε are multiplied first, and so are those in ε alone. Their products recur in many
    /// coefficients, and leave few products of two long series.
    pub fn product(&mut self, factors: &[Formula]) -> Formula {
        if let Some(&zero) = factors.iter().find(|&&factor| self.is_zero(factor)) {
            return zero;
        }
        let kind = |f: Formula| (self.has_eps(f), self.has_eps(f) && self.variables(f) != 0);
        let mut sorted: Vec<_> = factors.iter().map(|&factor| (kind(factor), factor)).collect();
        sorted.sort_unstable();
        let mut product = None;
        for group in sorted.chunk_by(|a, b| a.0 == b.0) {
            let own = group[1..].iter().fold(group[0].1, |own, factor| self.times(own, factor.1));
            product = Some(product.map_or(own, |product| self.times(product, own)));
        }
        product.unwrap_or_else(|| self.constant(1))
    }

    pub fn power(&mut self, base: Formula, exponent: u32) -> Formula {
        match exponent {
            0 => self.constant(1),
            1 => base,
            _ => {
                let half = self.power(base, exponent / 2);
                let square = self.product(&[half, half]);
                if exponent % 2 == 1 { self.product(&[square, base]) } else { square }
            }
        }
    }

    pub fn sum(&mut self, mut terms: Vec<Formula>) -> Formula {
        terms.retain(|&term| !self.is_zero(term));
        let both = |a: FormulaShape, b: FormulaShape| FormulaShape {
            low: a.low.min(b.low),
            high: a.high.zip(b.high).map(|(a, b)| a.max(b)),
            variables: a.variables | b.variables,
        };
        match terms.iter().map(|&term| self.shape(term)).reduce(both) {
            None => self.constant(0),
            Some(_) if terms.len() == 1 => terms[0],
            Some(shape) => self.add(FormulaStep::Sum(terms.into()), shape),
        }
    }

    /// Which steps some formulas need.
    pub(super) fn needed(&self, formulas: &[Formula]) -> Vec<bool> {
        let mut needed = vec![false; self.steps.len()];
        formulas.iter().for_each(|formula| needed[formula.0 as usize] = true);
        for k in (0..needed.len()).rev() {
            if needed[k] {
                self.steps[k]
                    .operands()
                    .iter()
                    .for_each(|operand| needed[operand.0 as usize] = true);
            }
        }
        needed
    }

    fn exact_monomial(&self, mut monomial: u32, point: &[Gaussian]) -> Gaussian {
        let mut value = Gaussian::real(1);
        while monomial != 0 {
            let (parent, variable, _) = self.monomials[monomial as usize];
            (monomial, value) = (parent, &value * &point[variable]);
        }
        value
    }

    /// Some terms of a polynomial at a point, with this value of ε.
    pub(super) fn exact_terms(
        &self,
        terms: Range<usize>,
        point: &[Gaussian],
        eps: &Gaussian,
    ) -> Gaussian {
        let (mut sum, mut power) = (Gaussian::default(), (0, Gaussian::real(1)));
        for term in &self.terms[terms] {
            while power.0 < term.eps_power {
                power = (power.0 + 1, &power.1 * eps);
            }
            let value = &self.exact_monomial(term.monomial, point) * &power.1;
            sum = &sum + &value.scaled(&term.constant.exact());
        }
        sum
    }

    /// The exact values at a point and at one ε. There is none for a formula that is singular there, or
    /// that is not rational.
    pub fn exact(
        &self,
        formulas: &[Formula],
        point: &[Gaussian],
        eps: &Gaussian,
    ) -> Vec<Option<Gaussian>> {
        let mut values = Vec::<Option<Gaussian>>::with_capacity(self.steps.len());
        for (step, is_needed) in self.steps.iter().zip(self.needed(formulas)) {
            let of = |formula: &Formula| values[formula.0 as usize].as_ref();
            let value = || match step {
                FormulaStep::Polynomial(terms) => Some(self.exact_terms(terms.clone(), point, eps)),
                FormulaStep::Inverse(operand) => of(operand)?.recip(),
                FormulaStep::Product([a, b]) => Some(of(a)? * of(b)?),
                FormulaStep::Sum(terms) => {
                    terms.iter().try_fold(Gaussian::default(), |sum, term| Some(&sum + of(term)?))
                }
                FormulaStep::ImaginaryUnit => Some(Gaussian::new(0, 1)),
                FormulaStep::Closed(_) => None,
            };
            let value = is_needed.then(value).flatten();
            values.push(value);
        }
        formulas.iter().map(|formula| values[formula.0 as usize].clone()).collect()
    }

    /// The leading coefficient in ε of each divisor in some formulas, as a function of the point.
    pub fn divisors(&self, formulas: &[Formula]) -> Vec<impl Fn(&[C64]) -> C64 + use<'_>> {
        let needed = self.needed(formulas);
        let divisor = |(step, _): (&FormulaStep, bool)| match step {
            FormulaStep::Inverse(operand) if self.variables(*operand) != 0 => {
                Some(self.leading_terms(*operand))
            }
            _ => None,
        };
        let term = move |k: usize, point: &[C64]| {
            let chain = std::iter::successors(Some(self.terms[k].monomial), |&m| {
                Some(self.monomials[m as usize].0)
            });
            let factors =
                chain.take_while(|&m| m != 0).map(|m| point[self.monomials[m as usize].1]);
            factors.product::<C64>() * self.rounded[k]
        };
        let all = self.steps.iter().zip(needed).filter(|step| step.1).filter_map(divisor);
        all.map(|terms| move |point: &[C64]| terms.clone().map(|k| term(k, point)).sum()).collect()
    }

    /// All terms of a polynomial.
    pub(super) fn terms_of(&self, polynomial: Formula) -> Range<usize> {
        match &self.steps[polynomial.0 as usize] {
            FormulaStep::Polynomial(terms) => terms.clone(),
            _ => unreachable!("only polynomials are divisors"),
        }
    }

    /// Those with its lowest power of ε.
    pub(super) fn leading_terms(&self, polynomial: Formula) -> Range<usize> {
        let (terms, low) = (self.terms_of(polynomial), self.shape(polynomial).low);
        let count =
            self.terms[terms.clone()].partition_point(|term| i32::from(term.eps_power) == low);
        terms.start..terms.start + count
    }
}
