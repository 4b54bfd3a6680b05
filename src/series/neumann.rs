//! The linear system of one diagonal block in a collocation step, solved in coarse arithmetic.
//!
//! The stages obey `y = r + S A y`, where `S` integrates through the nodes. The terms of the Neumann
//! series `Σ (S A)ⁿ r` fall like `|hA|ⁿ/n!`.

use super::folded::FoldedIntegral;
use crate::number::{GROUP, LANES, Tier};
use crate::system::{Element, Program};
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
    tier.pointwise::<KEEP, _>(out, |group| {
        let p = GROUP * group;
        let start = p / LANES * LANES * elements.len() + p % LANES;
        elements.iter().enumerate().map(move |(e, element)| {
            let (value, stage) = (start + LANES * e, (element.column - first) * width + p);
            [group_at(values, value), group_at(stages, stage)]
        })
    });
}

#[inline(always)]
fn group_at<P>(packs: &[P], start: usize) -> &[P; GROUP] {
    packs[start..].first_chunk().expect("whole groups of nodes")
}

pub(super) struct Neumann<C: Tier> {
    pub tier: C,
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
        Neumann { tier, elements, term, sum, slopes }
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
        (count, integral): (usize, &FoldedIntegral<C>),
    ) {
        let (tier, width) = (&self.tier, count + 1);
        grow(tier, &mut self.slopes, block.len() * width);
        let mut values = &self.elements[..];
        for (row, slopes) in program.rows[block.clone()].iter().zip(self.slopes.chunks_mut(width)) {
            let elements = (&program.elements[row.inner.clone()], values);
            apply::<C, false>(tier, elements, (block.start, &self.term), &mut slopes[..count]);
            slopes[count] = tier.zero();
            values = &values[row.inner.len() * count..];
        }
        for (term, slopes) in self.term.chunks_mut(width).zip(self.slopes.chunks_mut(width)) {
            integral.integrate(tier, slopes, term);
        }
        tier.accumulate(&mut self.sum, &self.term);
    }
}
