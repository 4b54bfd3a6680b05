//! Interpolation of multivariate polynomials with bounded degrees, one point for each coefficient.
//!
//! The exponents within the bounds form a lower set. On the points whose coordinates are the nodes
//! with those numbers, Newton's scheme works along one axis after the other.

use crate::algebra::{Field, Nodes};
use rustc_hash::FxHashMap;

pub(super) type Exponents = smallvec::SmallVec<[u16; 8]>;

/// Bounds on the degrees of a polynomial.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Degrees {
    pub each: Vec<usize>,
    /// In all variables but the last, which is the regulator.
    pub kinematic: usize,
    pub total: usize,
}

impl Degrees {
    pub fn total(variables: usize, total: usize) -> Self {
        Degrees { each: vec![total; variables], kinematic: total, total }
    }

    /// How many lines, numbered as for [`Degrees::set`], fix the bounds beside the total degree.
    pub fn lines(variables: usize) -> usize {
        if variables <= 2 { 2 * (variables - 1) } else { variables + 1 }
    }

    /// Sets the degree in one variable or, for the number after the last, the kinematic one.
    pub fn set(&mut self, axis: usize, degree: usize) {
        *self.each.get_mut(axis).unwrap_or(&mut self.kinematic) = degree;
    }

    /// The largest exponent of variable `v` after those before it have used up some degree.
    #[inline]
    fn room(&self, v: usize, used: usize) -> usize {
        let sum =
            if v + 1 == self.each.len() { self.total } else { self.kinematic.min(self.total) };
        self.each[v].min(sum - used)
    }

    pub fn admit(&self, exponents: &[u16]) -> bool {
        let mut used = 0;
        exponents.iter().map(|&e| usize::from(e)).enumerate().all(|(v, e)| {
            used += e;
            e <= self.room(v, used - e)
        })
    }

    /// The number of monomials within the bounds.
    pub fn count(&self) -> usize {
        let mut by_degree = vec![1usize];
        for v in 0..self.each.len() {
            let mut next = vec![0usize; self.total + 1];
            for (used, &count) in by_degree.iter().enumerate().filter(|(_, count)| **count > 0) {
                next[used..=used + self.room(v, used)]
                    .iter_mut()
                    .for_each(|n| *n = n.saturating_add(count));
            }
            by_degree = next;
        }
        by_degree.into_iter().fold(0, usize::saturating_add)
    }

    /// The monomials within the bounds, in lexicographic order.
    pub fn monomials(&self) -> Vec<Exponents> {
        let mut all = vec![Exponents::new()];
        for v in 0..self.each.len() {
            let longer = |start: Exponents| {
                let room = self.room(v, start.iter().map(|&e| usize::from(e)).sum());
                (0..=room as u16).map(move |e| start.iter().copied().chain([e]).collect())
            };
            all = all.into_iter().flat_map(longer).collect();
        }
        all
    }
}

/// The point that belongs to a monomial.
pub(super) fn point(axes: &[Nodes], exponents: &[u16]) -> Vec<u64> {
    axes.iter().zip(exponents).map(|(axis, &e)| axis.at[usize::from(e)]).collect()
}

pub(super) struct MonomialGrid {
    pub monomials: Vec<Exponents>,
    /// For each axis and monomial the place of the next one along that axis, or 0 at the end.
    next: Vec<Vec<u32>>,
}

impl MonomialGrid {
    pub fn new(degrees: &Degrees) -> Self {
        let monomials = degrees.monomials();
        let places: FxHashMap<&[u16], u32> = monomials.iter().map(|m| &m[..]).zip(0..).collect();
        let next_along = |v: usize| {
            let next = monomials.iter().map(|monomial| {
                let mut raised = Exponents::from_slice(monomial);
                raised[v] += 1;
                places.get(&raised[..]).copied().unwrap_or(0)
            });
            next.collect()
        };
        let next = (0..degrees.each.len()).map(next_along).collect();
        MonomialGrid { monomials, next }
    }

    /// Applies `map(axis, values)` to every row of the grid along every axis.
    fn map_rows(&self, values: &mut [u64], map: impl Fn(usize, &mut [u64])) {
        let mut row = Vec::new();
        for (v, next) in self.next.iter().enumerate() {
            for start in (0..values.len()).filter(|&k| next[k] != 0 && self.monomials[k][v] == 0) {
                let places = || {
                    std::iter::successors(Some(start), |&k| {
                        (next[k] != 0).then_some(next[k] as usize)
                    })
                };
                row.clear();
                row.extend(places().map(|k| values[k]));
                map(v, &mut row);
                places().zip(&row).for_each(|(k, &value)| values[k] = value);
            }
        }
    }

    /// Turns the values at the monomials' points into the monomials' coefficients.
    pub fn interpolate(&self, axes: &[Nodes], values: &mut [u64]) {
        self.map_rows(values, |v, row| axes[v].to_newton(row));
        self.map_rows(values, |v, row| axes[v].to_powers(row));
    }

    /// Turns the coefficients of `f(x)` into those of `f(x − origin)`.
    pub fn translate(&self, field: Field, origin: &[u64], coefficients: &mut [u64]) {
        self.map_rows(coefficients, |v, row| {
            for done in 1..row.len() {
                for k in (done..row.len()).rev() {
                    row[k - 1] = field.mul_add(row[k], field.neg(origin[v]), row[k - 1]);
                }
            }
        });
    }
}
