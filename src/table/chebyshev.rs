//! Chebyshev interpolation on a product of grids.

use super::walls::{AXES, Coordinates};
use std::f64::consts::PI;

/// The zeros of `T_count` on each of some axes. The first axis varies slowest.
#[derive(Clone, Copy)]
pub(super) struct ChebyshevGrid {
    pub axes: usize,
    pub count: usize,
}

impl ChebyshevGrid {
    pub fn len(&self) -> usize {
        self.count.pow(self.axes as u32)
    }

    /// The numbers of a node on each axis, or the degrees of a term.
    pub fn degrees(&self, place: usize) -> [usize; AXES] {
        let stride = |axis: usize| self.count.pow((self.axes - 1 - axis) as u32);
        std::array::from_fn(
            |axis| if axis < self.axes { place / stride(axis) % self.count } else { 0 },
        )
    }

    fn angle(&self, node: usize) -> f64 {
        PI * (node as f64 + 0.5) / self.count as f64
    }

    /// A node in the cube from −1 to 1.
    pub fn node(&self, place: usize) -> Coordinates {
        self.degrees(place).map(|node| self.angle(node).cos())
    }

    /// The most by which the interpolant enlarges the errors at the nodes.
    pub fn lebesgue(&self) -> f64 {
        (1.0 + 2.0 / PI * (self.count as f64).ln()).powi(self.axes as i32)
    }

    /// From values as `[node][column]` to coefficients as `[term][column]`.
    pub fn transform(&self, mut values: Vec<f64>) -> Vec<f64> {
        let (count, mut inner) = (self.count, values.len());
        let weight = |k: usize| {
            let (degree, node) = (k / count, k % count);
            // The angle is reduced exactly, so that high degrees have no larger rounding errors.
            let turn = degree * (2 * node + 1) % (4 * count);
            (PI * turn as f64 / (2 * count) as f64).cos() * (degree.min(1) + 1) as f64
                / count as f64
        };
        let weights: Vec<_> = (0..count * count).map(weight).collect();
        for _ in 0..self.axes {
            inner /= count;
            let mut next = vec![0.0; values.len()];
            for (from, to) in values.chunks(count * inner).zip(next.chunks_mut(count * inner)) {
                for (sums, weights) in to.chunks_mut(inner).zip(weights.chunks(count)) {
                    for (row, weight) in from.chunks(inner).zip(weights) {
                        sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += weight * value);
                    }
                }
            }
            values = next;
        }
        values
    }
}
