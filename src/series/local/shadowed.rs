//! Numbers with their shadows, and elimination with exact ranks.

use super::exponent::{Exponent, GENERIC_EPS};
use crate::algebra::Field;
use crate::number::{C64, Size, Tier};
use rug::Rational;
use std::slice::{from_mut, from_ref};

/// A function of ε: its values in the lanes, which are exactly zero if its shadow is.
#[derive(Clone)]
pub(super) struct Shadowed<T: Tier> {
    pub value: T::Pack,
    pub shadow: u64,
}

impl<T: Tier> Shadowed<T> {
    pub fn is_zero(&self) -> bool {
        self.shadow == 0
    }
}

/// The arithmetic of [`Shadowed`]s, and of their series.
pub(super) struct Arithmetic<T: Tier> {
    pub tier: T,
    pub field: Field,
    pub eps: Shadowed<T>,
    /// The bits that the last term of a series needs, and the further ones of each term before it.
    /// Without them all terms have the bits of the tier.
    pub grading: Option<[f64; 2]>,
}

impl<T: Tier> Arithmetic<T> {
    pub fn new(tier: &T, field: Field, eps: &T::Pack) -> Self {
        let eps = Shadowed { value: eps.clone(), shadow: GENERIC_EPS };
        Arithmetic { tier: tier.clone(), field, eps, grading: None }
    }

    /// The arithmetic for the power `n` of a series that is cut off after `top`.
    pub fn tier_at(&self, n: i32, top: i32) -> T {
        let Some([last, each]) = self.grading else { return self.tier.clone() };
        self.tier.relaxed((f64::from(self.tier.bits()) - last - each * f64::from(top - n)) as u32)
    }

    pub fn number(&self, shadow: u64, value: impl FnOnce() -> T::Pack) -> Shadowed<T> {
        Shadowed { value: if shadow == 0 { self.tier.zero() } else { value() }, shadow }
    }

    /// Values with no algebraic relation to the equations, nor to others of another `label`.
    pub fn generic(&self, value: T::Pack, label: usize) -> Shadowed<T> {
        Shadowed { value, shadow: self.generic_shadow(label) }
    }

    pub fn generic_shadow(&self, label: usize) -> u64 {
        self.field.random(&mut fastrand::Rng::with_seed(label as u64))
    }

    pub fn zero(&self) -> Shadowed<T> {
        Shadowed { value: self.tier.zero(), shadow: 0 }
    }

    pub fn integer(&self, n: i32) -> Shadowed<T> {
        self.number(self.field.int(n.into()), || self.tier.splat_c64(C64::from(f64::from(n))))
    }

    pub fn rational(&self, x: &Rational) -> Shadowed<T> {
        let shadow = self.field.rational(x).unwrap_or(0);
        self.number(shadow, || self.tier.scale(&self.tier.real(x), &self.tier.one()))
    }

    pub fn exponent(&self, Exponent { a, b }: &Exponent) -> Shadowed<T> {
        self.add(&self.rational(a), &self.mul(&self.rational(b), &self.eps))
    }

    pub fn add(&self, a: &Shadowed<T>, b: &Shadowed<T>) -> Shadowed<T> {
        self.number(self.field.add(a.shadow, b.shadow), || self.tier.add(&a.value, &b.value))
    }

    pub fn sub(&self, a: &Shadowed<T>, b: &Shadowed<T>) -> Shadowed<T> {
        self.number(self.field.sub(a.shadow, b.shadow), || self.tier.sub(&a.value, &b.value))
    }

    pub fn neg(&self, a: &Shadowed<T>) -> Shadowed<T> {
        self.number(self.field.neg(a.shadow), || self.tier.neg(&a.value))
    }

    pub fn mul(&self, a: &Shadowed<T>, b: &Shadowed<T>) -> Shadowed<T> {
        self.number(self.field.mul(a.shadow, b.shadow), || self.tier.mul(&a.value, &b.value))
    }

    /// `1/a`, for an `a` that is not zero.
    pub fn recip(&self, a: &Shadowed<T>) -> Shadowed<T> {
        self.number(self.field.recip(a.shadow).unwrap_or(0), || self.tier.recip(&a.value))
    }

    /// `sum += a × b`.
    pub fn add_product(&self, sum: &mut Shadowed<T>, a: &Shadowed<T>, b: &Shadowed<T>) {
        sum.shadow = self.field.mul_add(a.shadow, b.shadow, sum.shadow);
        if sum.is_zero() {
            sum.value = self.tier.zero();
        } else if !a.is_zero() && !b.is_zero() {
            self.tier.products::<true>(from_mut(&mut sum.value), &a.value, from_ref(&b.value));
        }
    }

    /// `row += factor × other`.
    pub fn add_row(&self, row: &mut [Shadowed<T>], factor: &Shadowed<T>, other: &[Shadowed<T>]) {
        for (x, y) in row.iter_mut().zip(other).filter(|(_, y)| !y.is_zero()) {
            self.add_product(x, factor, y);
        }
    }

    /// The label of the largest of the numbers that are not zero.
    pub fn pivot<'a, L>(&self, numbers: impl Iterator<Item = (L, &'a Shadowed<T>)>) -> Option<L> {
        let size = |x: &Shadowed<T>| self.tier.size(&x.value, 0).log2();
        let sizes = numbers.filter(|(_, x)| !x.is_zero()).map(|(label, x)| (label, size(x)));
        sizes.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(label, _)| label)
    }

    /// Gauss–Jordan elimination with complete pivoting among the first `columns` columns.
    /// Gives for each of those the row in which it has become 1, if any.
    pub fn eliminate(&self, matrix: &mut [Vec<Shadowed<T>>], columns: usize) -> Vec<Option<usize>> {
        let mut pivots = vec![None; columns];
        let mut open: Vec<_> = (0..matrix.len()).collect();
        loop {
            let places = open.iter().flat_map(|&i| (0..columns).map(move |j| (i, j)));
            let Some((i, j)) = self.pivot(places.map(|(i, j)| ((i, j), &matrix[i][j]))) else {
                return pivots;
            };
            let inverse = self.recip(&matrix[i][j]);
            let row: Vec<_> = matrix[i].iter().map(|x| self.mul(&inverse, x)).collect();
            for other in matrix.iter_mut().filter(|other| !other[j].is_zero()) {
                let factor = self.neg(&other[j]);
                self.add_row(other, &factor, &row);
            }
            matrix[i] = row;
            pivots[j] = Some(i);
            open.retain(|&k| k != i);
        }
    }

    /// A vector that a square matrix sends to zero, if there is one.
    pub fn null_vector(&self, mut matrix: Vec<Vec<Shadowed<T>>>) -> Option<Vec<Shadowed<T>>> {
        let size = matrix.len();
        let pivots = self.eliminate(&mut matrix, size);
        let free = pivots.iter().position(Option::is_none)?;
        let component = |j: usize| match pivots[j] {
            Some(i) => self.neg(&matrix[i][free]),
            None => self.integer((j == free).into()),
        };
        Some((0..size).map(component).collect())
    }
}
