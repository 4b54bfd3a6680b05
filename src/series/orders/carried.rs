//! Laurent coefficients with their errors, at one point and at the nodes of a step.

use super::matrix::{Chord, NodalMatrix};
use super::quadrature::Quadrature;
use crate::laurent::phase;
use crate::number::{C64, ComplexLimbs, ComplexQuad, Quad, QuadSimd};

/// Every entry's terms count as at least this large. A product that underflows then leaves an error, by
/// which it is told from an exact zero.
const LEAST_BOUND: f64 = 1e-150;

/// One Laurent coefficient with what is known of its error.
#[derive(Clone, Copy)]
pub(crate) struct Carried<const K: usize> {
    pub value: ComplexLimbs<K>,
    /// Errors with arbitrary phases, as the equations have transported them.
    pub probe: C64,
    /// The sum of its own errors, for the case that those cancel in the probe by accident.
    pub floor: f64,
}

impl<const K: usize> Carried<K> {
    pub const ZERO: Self = Carried { value: [[0.0; K]; 2], probe: C64::ZERO, floor: 0.0 };

    #[inline]
    pub fn size(&self) -> f64 {
        self.value[0][0].abs() + self.value[1][0].abs()
    }
}

/// All coefficients at the nodes, `[chunk][coefficient]`.
#[derive(Default)]
pub(super) struct NodalValues<const K: usize> {
    values: Vec<(ComplexQuad<K>, ComplexQuad<1>)>,
    count: usize,
    /// For each coefficient an error that others inherit, and its size.
    pub measures: Vec<[f64; 2]>,
}

impl<const K: usize> NodalValues<K> {
    pub fn resize(&mut self, count: usize, chunks: usize) {
        let length = self.values.len().max(count * chunks);
        self.values.resize(length, (ComplexQuad::ZERO, ComplexQuad::ZERO));
        self.measures.resize(count, [0.0; 2]);
        self.count = count;
    }

    #[inline(always)]
    pub fn set(
        &mut self,
        (place, chunk): (usize, usize),
        value: ComplexQuad<K>,
        probe: ComplexQuad<1>,
    ) {
        self.values[chunk * self.count + place] = (value, probe);
    }

    /// `Σ entry × coefficient` over some products, for the values and for the probe.
    #[inline(always)]
    pub fn gather(
        &self,
        simd: impl QuadSimd,
        (matrix, products): (&NodalMatrix<K>, &[[u32; 2]]),
        chunk: usize,
    ) -> (ComplexQuad<K>, ComplexQuad<1>) {
        let all = &self.values[chunk * self.count..][..self.count];
        let (mut value, mut probe) = (ComplexQuad::ZERO, ComplexQuad::ZERO);
        for part in (0..matrix.parts).rev() {
            let entries = matrix.entries(part, chunk);
            for &[entry, column] in products {
                let (entry, y) = (&entries[entry as usize], &all[column as usize]);
                value.add_multiple(simd, entry, &y.0);
                probe.add_multiple(simd, &entry.resized(), &y.1);
            }
            if part == 1 {
                (value, probe) = (value.times_i(simd), probe.times_i(simd));
            }
        }
        (value.normalised(simd), probe)
    }

    /// The errors that a sum of products inherits, and its rounding errors in units of the last place.
    /// The columns are numbered from `first`.
    #[inline(always)]
    pub fn inflow(
        &self,
        matrix: &NodalMatrix<K>,
        products: &[[u32; 2]],
        first: usize,
        cancellation: f64,
    ) -> [f64; 2] {
        let (mut inherited, mut terms, mut bound) = (0.0, 0.0, 0.0);
        for &[entry, column] in products {
            let [entry_size, entry_bound] = matrix.sizes[entry as usize];
            let [error, size] = self.measures[first + column as usize];
            inherited += entry_size * error;
            terms += entry_size * size;
            bound += (entry_bound + LEAST_BOUND) * size;
        }
        [inherited, bound + cancellation * terms]
    }

    /// The linear map of another schedule, at a point. False if the range of doubles does not suffice.
    #[inline(always)]
    pub fn combine(
        &mut self,
        simd: impl QuadSimd,
        (map, point): (&mut NodalMatrix<K>, &Chord<K>),
        masters: &[Carried<K>],
        out: &mut [Carried<K>],
    ) -> bool {
        self.resize(masters.len(), 1);
        for (place, master) in masters.iter().enumerate() {
            let value = ComplexQuad::splat(simd, &master.value);
            self.set((place, 0), value, ComplexQuad::of(simd, master.probe));
            self.measures[place] = [master.floor, master.size()];
        }
        let fits = map.place(simd, point, [&[Quad::ZERO], &[]]);
        for row in 0..map.schedule.rows.len() {
            map.evaluate(simd, row);
            let (schedule, cancellation) = (&*map.schedule, 1.0 + map.cancellation(row));
            for &place in &schedule.rows[row].places {
                let products = &schedule.products[schedule.orders[place].outer.clone()];
                let (value, probe) = self.gather(simd, (map, products), 0);
                let [floor, rounding] = self.inflow(map, products, 0, cancellation);
                let (value, rounding) = (value.lane(0), Quadrature::<K>::UNIT * rounding);
                let probe = probe.lane_c64(0) + phase(place, 1 << 20) * rounding;
                out[place] = Carried { value, probe, floor: floor + rounding };
            }
        }
        fits
    }
}
