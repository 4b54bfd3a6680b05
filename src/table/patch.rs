//! The Chebyshev series of one patch, laid out for the vector units.
//!
//! A column is the real or the imaginary part of one Laurent coefficient. The terms are sorted by their
//! weight, and each block of columns takes as many as it needs. Evaluation is bound by the memory, so all
//! but the first few terms are in single precision.

use super::walls::{AXES, Coordinates};
use crate::number::C64;
use serde::{Deserialize, Serialize};

/// The columns that are summed side by side.
pub(super) const COLUMNS: usize = 16;

/// Each degree is below this.
pub(super) const DEGREES: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[repr(align(64))]
pub(super) struct TermRow<F>(pub [F; COLUMNS]);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct ColumnBlock {
    /// The terms in double precision, and all terms.
    pub precise: usize,
    pub terms: usize,
    /// Twice the place of each column's number, plus 1 for an imaginary part. The last block may be short.
    pub places: arrayvec::ArrayVec<u32, COLUMNS>,
    /// What the coefficients are given in, so that single precision has the range for them.
    pub units: [f64; COLUMNS],
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Patch {
    /// The graded coordinates of its centre, and the inverse of half its widths.
    pub centre: Coordinates,
    pub stretch: Coordinates,
    /// The degrees of each term.
    pub terms: Vec<[u8; AXES]>,
    pub blocks: Vec<ColumnBlock>,
    /// Block after block. Those in single precision are in the order of summation, from the smallest on.
    pub precise: Vec<TermRow<f64>>,
    pub coarse: Vec<TermRow<f32>>,
    /// A bound on the error of each number.
    pub errors: Vec<f64>,
    /// For each row its first power that is not zero, counted from the lowest; none if all are.
    pub leads: Vec<Option<u16>>,
}

/// The values of the terms at one point.
#[derive(Default)]
pub(super) struct TermValues {
    precise: Vec<f64>,
    coarse: Vec<f32>,
}

impl Patch {
    /// About its size in memory and in a file.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.precise[..])
            + size_of_val(&self.coarse[..])
            + size_of_val(&self.blocks[..])
            + size_of_val(&self.errors[..])
            + size_of_val(&self.terms[..])
            + size_of::<Patch>()
    }

    /// Whether evaluation stays within its arrays, for rows of so many powers.
    pub fn is_sound(&self, rows: usize, orders: usize) -> bool {
        let is_sound = |block: &ColumnBlock| {
            block.precise <= block.terms
                && block.terms <= self.terms.len()
                && block.places.iter().all(|&place| (place as usize) < 2 * self.errors.len())
        };
        let sum = |count: fn(&ColumnBlock) -> usize| self.blocks.iter().map(count).sum::<usize>();
        self.errors.len() == rows * orders
            && self.errors.iter().all(|&error| error >= 0.0)
            && self.leads.len() == rows
            && self.leads.iter().flatten().all(|&lead| usize::from(lead) < orders)
            && self.terms.as_flattened().iter().all(|&degree| usize::from(degree) < DEGREES)
            && self.blocks.iter().all(is_sound)
            && sum(|block| block.precise) == self.precise.len()
            && sum(|block| block.terms - block.precise) == self.coarse.len()
    }

    /// Writes the columns that are not zero. All products are fused and added in one order, so the result
    /// does not depend on the instructions.
    #[inline(always)]
    pub fn evaluate(&self, y: &Coordinates, axes: usize, terms: &mut TermValues, out: &mut [C64]) {
        let mut chebyshev = [[1.0; DEGREES]; AXES];
        for (axis, values) in chebyshev.iter_mut().enumerate().take(axes) {
            values[1] = (y[axis] - self.centre[axis]) * self.stretch[axis];
            // T_(m+n) = 2 T_m T_n − T_(m−n) has shorter chains than the usual recurrence.
            for k in 2..DEGREES {
                values[k] = (2.0 * values[k / 2]).mul_add(values[k - k / 2], -values[k % 2]);
            }
        }
        let factor = |axis: usize, degree: u8| chebyshev[axis][usize::from(degree) % DEGREES];
        terms.precise.clear();
        terms
            .precise
            .extend(self.terms.iter().map(|&[a, b, c]| factor(0, a) * factor(1, b) * factor(2, c)));
        terms.coarse.clear();
        terms.coarse.extend(terms.precise.iter().rev().map(|&value| value as f32));

        let (mut precise, mut coarse) = (&self.precise[..], &self.coarse[..]);
        for block in &self.blocks {
            let (small, later) = coarse.split_at(block.terms - block.precise);
            let mut sums = [0f32; COLUMNS];
            for (row, term) in small.iter().zip(&terms.coarse[self.terms.len() - block.terms..]) {
                for k in 0..COLUMNS {
                    sums[k] = row.0[k].mul_add(*term, sums[k]);
                }
            }
            let (mut sums, large) = (sums.map(f64::from), &precise[..block.precise]);
            for (row, term) in large.iter().zip(&terms.precise) {
                for k in 0..COLUMNS {
                    sums[k] = row.0[k].mul_add(*term, sums[k]);
                }
            }
            (precise, coarse) = (&precise[block.precise..], later);
            for ((&place, sum), unit) in block.places.iter().zip(sums).zip(block.units) {
                let number = &mut out[place as usize / 2];
                *(if place % 2 == 0 { &mut number.re } else { &mut number.im }) = sum * unit;
            }
        }
    }
}
