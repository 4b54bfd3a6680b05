//! The fitted coefficients of several integrals with their errors, in room that is used again.

use super::agreement::agree;
use super::promise::{Floor, Verdict, judge};
use super::series::{ERROR_BITS, Laurent};
use super::zero::{Estimate, Zero};
use crate::number::{C64, Size, Wide};
use crate::path::distance;
use rug::{Assign, Complex};
use std::ops::Range;

/// A complex double, for speed, or a number of any precision and range.
pub(crate) trait Scalar: Clone {
    type Size: Size;

    fn modulus(&self) -> Self::Size;
    fn gap(&self, other: &Self) -> Self::Size;
    fn clear(&mut self);
    /// The relative rounding error of arithmetic with this number.
    fn unit(&self) -> Self::Size;
}

impl Scalar for C64 {
    type Size = f64;

    fn modulus(&self) -> f64 {
        0.96 * distance(*self)
    }

    fn gap(&self, other: &Self) -> f64 {
        distance(self - other)
    }

    fn clear(&mut self) {
        *self = C64::ZERO;
    }

    fn unit(&self) -> f64 {
        f64::EPSILON / 2.0
    }
}

impl Scalar for Complex {
    type Size = Wide;

    fn modulus(&self) -> Wide {
        Wide::of_complex(self)
    }

    fn gap(&self, other: &Self) -> Wide {
        Wide::of_complex(&Complex::with_val(ERROR_BITS, self - other))
    }

    fn clear(&mut self) {
        self.assign(0);
    }

    fn unit(&self) -> Wide {
        Wide::exp2(-f64::from(self.prec().0))
    }
}

/// For each row the powers `low..low + orders`.
#[derive(Clone)]
pub(crate) struct Estimates<N: Scalar> {
    pub low: i32,
    pub orders: usize,
    pub values: Vec<N>,
    pub errors: Vec<N::Size>,
    pub floors: Vec<Floor<N::Size>>,
}

impl<N: Scalar> Default for Estimates<N> {
    fn default() -> Self {
        Estimates { low: 0, orders: 1, values: Vec::new(), errors: Vec::new(), floors: Vec::new() }
    }
}

impl<N: Scalar> Estimates<N> {
    /// Makes room for the powers `low..=high`, of which there is at least one.
    pub fn reset(&mut self, low: i32, high: i32) {
        (self.low, self.orders) = (low, (high - low + 1) as usize);
        self.values.clear();
        self.errors.clear();
        self.floors.clear();
    }

    pub fn rows(&self) -> usize {
        self.floors.len()
    }

    /// The places of a row's coefficients through `ε^high`.
    pub fn places(&self, row: usize, high: i32) -> Range<usize> {
        let count = high.saturating_sub(self.low).saturating_add(1).max(0) as usize;
        row * self.orders..row * self.orders + count.min(self.orders)
    }

    /// A row through `ε^high`.
    pub fn row(&self, row: usize, high: i32) -> impl Iterator<Item = Estimate<N::Size>> + Clone {
        let places = self.places(row, high);
        let terms = self.values[places.clone()].iter().zip(&self.errors[places]);
        terms.map(|(value, &error)| Estimate { size: value.modulus(), error })
    }

    /// Whether another route gave the same row through `ε^high`. The errors take the gap in.
    pub fn absorb(&mut self, other: &Self, row: usize, high: i32) -> bool {
        let wanted = self.places(row, high);
        self.places(row, i32::MAX).fold(true, |agrees, k| {
            let (size, error) = (self.values[k].gap(&other.values[k]), self.errors[k]);
            self.errors[k] = error.larger(size);
            let difference = Estimate { size, error: error + other.errors[k] };
            agrees && (agree(difference) || !wanted.contains(&k))
        })
    }

    /// Makes zeros of each row's leading coefficients that may be zero.
    pub fn clear_leading_noise(&mut self) {
        let rows = self.values.chunks_mut(self.orders).zip(self.errors.chunks_mut(self.orders));
        for (values, errors) in rows {
            for (value, error) in values.iter_mut().zip(errors) {
                match (Estimate { size: value.modulus(), error: *error }).zero() {
                    Zero::Exact => {}
                    Zero::Below(bound) => (*error, ()) = (bound, value.clear()),
                    Zero::No => break,
                }
            }
        }
    }

    /// Judges these rows, each through its own power.
    pub fn judge(&self, rows: impl Iterator<Item = (usize, i32)>) -> Verdict {
        judge(rows.map(|(i, high)| (i, self.row(i, high), self.floors[i])))
    }
}

impl Estimates<Complex> {
    /// A row through `ε^high`.
    pub fn series(&self, row: usize, high: i32) -> Laurent {
        let places = self.places(row, high);
        Laurent {
            min: self.low.min(high + 1),
            coefficients: self.values[places.clone()].to_vec(),
            errors: self.errors[places].iter().map(|error| error.to_float(ERROR_BITS)).collect(),
            complete: false,
        }
    }
}
