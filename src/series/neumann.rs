//! The linear system of one diagonal block in a collocation step, solved in coarse arithmetic.
//!
//! The stages obey `y = r + S A y`, where `S` integrates through the nodes. The terms of the Neumann
//! series `Σ (S A)ⁿ r` fall like `|hA|ⁿ/n!`.

use crate::number::{Factor, LANES, Tier};
use crate::system::{Element, Program};
use std::iter::once;
use std::ops::Range;

pub(super) fn grow<T: Tier>(tier: &T, packs: &mut Vec<T::Pack>, length: usize) {
    if packs.len() < length {
        packs.resize(length, tier.zero());
    }
}

/// `Σ_j A_ij y_j` at each node. `values` is `[chunk][element][node]`, and `stages` has the nodes and
/// the end of each master from `first` on.
pub(super) fn apply<T: Tier, const KEEP: bool>(
    tier: &T,
    (elements, values): (&[Element], &[T::Pack]),
    (first, stages): (usize, &[T::Pack]),
    out: &mut [T::Pack],
) {
    let width = out.len() + 1;
    tier.sums::<KEEP, _>(out, |p| {
        let start = p / LANES * LANES * elements.len() + p % LANES;
        elements.iter().enumerate().map(move |(e, element)| {
            (
                Factor::Pack(&values[start + LANES * e]),
                &stages[(element.column - first) * width + p],
            )
        })
    });
}

/// A master's stages from its slopes, which may be followed by its initial value.
#[inline(never)]
pub(super) fn integrate<T: Tier>(
    tier: &T,
    integral: &[T::Real],
    slopes: &[T::Pack],
    stages: &mut [T::Pack],
) {
    let width = stages.len();
    let row = |p: usize| integral[p * width..][..width].iter().map(Factor::Real).zip(slopes);
    tier.sums::<false, _>(stages, row);
}

pub(super) struct Neumann<C: Tier> {
    pub tier: C,
    one: C::Real,
    /// The block's own elements at the nodes, row by row.
    pub elements: Vec<C::Pack>,
    /// The last term and the sum so far, for each master at the nodes and at the end.
    pub term: Vec<C::Pack>,
    pub sum: Vec<C::Pack>,
    slopes: Vec<C::Pack>,
}

impl<C: Tier> Neumann<C> {
    pub fn new(tier: C) -> Self {
        let (elements, term, sum, slopes) = Default::default();
        Neumann { one: tier.real(&1.into()), tier, elements, term, sum, slopes }
    }

    /// Starts the series with the present term.
    pub fn start(&mut self) {
        self.sum.clone_from(&self.term);
    }

    /// Adds the next term, for a rule of `count` nodes.
    pub fn advance(
        &mut self,
        program: &Program,
        block: &Range<usize>,
        (count, integral): (usize, &[C::Real]),
    ) {
        grow(&self.tier, &mut self.slopes, block.len() * count);
        let mut values = &self.elements[..];
        for (row, slopes) in program.rows[block.clone()].iter().zip(self.slopes.chunks_mut(count)) {
            let elements = (&program.elements[row.inner.clone()], values);
            apply::<C, false>(&self.tier, elements, (block.start, &self.term), slopes);
            values = &values[row.inner.len() * count..];
        }
        for (term, slopes) in self.term.chunks_mut(count + 1).zip(self.slopes.chunks(count)) {
            integrate(&self.tier, integral, slopes, term);
        }
        self.tier
            .sums::<true, _>(&mut self.sum, |p| once((Factor::Real(&self.one), &self.term[p])));
    }
}
