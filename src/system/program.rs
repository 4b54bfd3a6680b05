//! A matrix of rational functions, laid out for evaluation at many points and many ε.
//!
//! ```text
//! element    = Σ_slots weight(ε) × slot(x)   / mixed factors(x, ε)
//! slot       = Σ_terms polynomial(x) × multiplier(x)
//! multiplier = dx_v × square roots × product of powers of factors(x)
//! ```
//!
//! Nothing is put over a common denominator, and whatever occurs twice is stored once.

use crate::algebra::{Powers, bits};
use rug::Rational;
use std::any::Any;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// What a kinematic variable does along a path.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    Moving,
    /// It keeps its value, so its matrix is left out.
    Resting,
    /// It always has this value, which is folded into the coefficients.
    Fixed(Rational),
}

/// The product of an earlier monomial and a variable. Monomial 0 is the constant 1.
pub(crate) struct MonomialStep {
    pub parent: usize,
    pub variable: usize,
    pub exponents: Vec<u16>,
}

pub(crate) struct Polynomial {
    /// Its place in [`Program::coefficients`] and [`Program::monomial_of`].
    pub terms: Range<usize>,
    /// The total degree in the moving variables.
    pub degree: usize,
}

/// An exact number. A large system has very many, and doubles hold most of them in a sixth of the room.
#[derive(PartialEq)]
pub(crate) enum Constant {
    Double(f64),
    Other(Box<Rational>),
}

impl Constant {
    pub fn new(c: Rational) -> Self {
        let x = c.to_f64();
        if c == x { Constant::Double(x) } else { Constant::Other(Box::new(c)) }
    }

    pub fn rounded(&self) -> f64 {
        match self {
            Constant::Double(x) => *x,
            Constant::Other(c) => c.to_f64(),
        }
    }

    pub fn exact(&self) -> Cow<'_, Rational> {
        match self {
            Constant::Double(x) => Cow::Owned(Rational::from_f64(*x).expect("a finite number")),
            Constant::Other(c) => Cow::Borrowed(c),
        }
    }
}

/// A factor of the denominators that depends on the kinematics.
pub(crate) struct Divisor {
    /// Its index among the factors of the equations.
    pub source: usize,
    /// The polynomial at each power of ε; more than one makes it mixed.
    pub parts: Vec<usize>,
    pub degree: usize,
}

impl Divisor {
    pub fn is_mixed(&self) -> bool {
        self.parts.len() > 1
    }
}

/// An earlier product over a divisor, or times it. Product 0 is the constant 1.
pub(crate) struct Product {
    pub parent: usize,
    pub divisor: usize,
    pub divides: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Multiplier {
    /// The variable whose step it contains; none in a plain linear map.
    pub variable: Option<usize>,
    pub product: usize,
    pub roots: u64,
}

/// `ε^power × numerator/denominator`, with the coefficients of both from ε⁰ upward.
pub(crate) struct Weight {
    pub power: usize,
    pub ratio: usize,
}

pub(crate) struct Slot {
    pub weight: usize,
    /// Its place in [`Program::terms`].
    pub terms: Range<usize>,
}

/// A part of a matrix element. Parts differ in their varying roots or their mixed factors.
pub(crate) struct Element {
    pub column: usize,
    pub roots: u64,
    /// Its place in [`Program::mixed`], if it has mixed factors.
    pub mixed: Option<usize>,
    pub slots: Range<usize>,
    /// Its degree on a line, less that of its denominator.
    pub excess: isize,
}

pub(crate) struct Row {
    /// The elements in earlier blocks.
    pub outer: Range<usize>,
    /// The elements in its own block, which follow the others.
    pub inner: Range<usize>,
    /// The least common denominator, in divisors, and its degree on a line.
    pub denominator: Powers,
    pub degree: usize,
    /// The highest power of each divisor that its multipliers hold, above or below.
    pub factors: Powers,
}

impl Row {
    pub fn elements(&self) -> Range<usize> {
        self.outer.start..self.inner.end
    }
}

#[derive(Default)]
pub(crate) struct Program {
    pub roles: Vec<Role>,
    /// The master of the system that each column stands for, in block-triangular order.
    pub masters: Vec<usize>,
    pub blocks: Vec<Range<usize>>,
    pub rows: Vec<Row>,
    pub elements: Vec<Element>,
    pub slots: Vec<Slot>,
    /// Pairs of a polynomial and a multiplier.
    pub terms: Vec<(u32, u32)>,
    pub weights: Vec<Weight>,
    /// The numerators and denominators of the weights.
    pub ratios: Vec<[Vec<Rational>; 2]>,
    pub multipliers: Vec<Multiplier>,
    pub products: Vec<Product>,
    pub mixed: Vec<Powers>,
    pub divisors: Vec<Divisor>,
    /// The highest power of a divisor that varies along a path.
    pub pole_order: u32,
    /// The polynomial under each root of the equations.
    pub radicands: Vec<usize>,
    /// The roots that occur, and those of them that vary along a path.
    pub roots: u64,
    pub varying_roots: u64,
    pub polynomials: Vec<Polynomial>,
    pub coefficients: Vec<Constant>,
    pub monomial_of: Vec<u32>,
    /// By rising degree; `levels` has the range of each degree from 1 on.
    pub monomials: Vec<MonomialStep>,
    pub levels: Vec<Range<usize>>,
    /// The coefficients in each tier that has needed them, by its bits.
    pub(super) rounded: Mutex<Vec<(u32, Arc<dyn Any + Send + Sync>)>>,
}

impl Program {
    /// The exponents and the coefficient of each term of a polynomial.
    pub fn terms_of(&self, polynomial: usize) -> impl Iterator<Item = (&[u16], Rational)> {
        self.polynomials[polynomial].terms.clone().map(|k| {
            (
                &self.monomials[self.monomial_of[k] as usize].exponents[..],
                self.coefficients[k].exact().into_owned(),
            )
        })
    }

    /// The polynomials of the divisors and the radicands, none of which is a numerator too.
    pub fn unshifted(&self) -> impl Iterator<Item = usize> {
        self.divisors.iter().flat_map(|divisor| &divisor.parts).chain(&self.radicands).copied()
    }

    /// Whether some singular points move with ε.
    pub fn is_mixed(&self) -> bool {
        !self.mixed.is_empty()
    }

    /// The degree on a line of an element times its row's denominator.
    pub fn degree(&self, row: &Row, element: usize) -> usize {
        row.degree.saturating_add_signed(self.elements[element].excess)
    }

    /// The degree of a row's polynomial part on a line. No finite singular point warns of its steepness.
    pub fn excess(&self, row: &Row) -> usize {
        row.elements().map(|e| self.elements[e].excess).fold(0, isize::max) as usize
    }

    /// The highest degree among the rows' denominators and their numerators.
    pub fn highest_degree(&self) -> usize {
        let of_row =
            |row: &Row| row.elements().map(|e| self.degree(row, e)).fold(row.degree, usize::max);
        let radicands =
            bits(self.varying_roots).map(|b| self.polynomials[self.radicands[b]].degree);
        self.rows.iter().map(of_row).fold(radicands.sum(), usize::max)
    }
}
