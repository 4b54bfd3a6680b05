//! Integration through symmetric nodes, at half the cost of its matrix.
//!
//! Counted from the middle of the step, the integral of an even function is odd, and that of an odd
//! one is even. So the sums and the differences of mirrored values each need a quarter of the matrix.

use crate::number::{Factor, Tier};
use rug::Float;

pub(super) struct FoldedIntegral<T: Tier> {
    /// From the sums: half of the whole integral, and all of it.
    totals: Vec<T::Real>,
    /// From the sums, the odd part at the nodes of the second half, negated.
    odd: Vec<T::Real>,
    /// From the differences and the mean of the two ends, the even part at those of the first half.
    even: Vec<T::Real>,
}

/// The three tables, from a matrix that is laid out as [`Gauss::integral`](super::gauss::Gauss).
pub(super) fn folded_tables(count: usize, integral: &[Float]) -> [Vec<Float>; 3] {
    let (half, entry) = (count / 2, |p: usize, q: usize| integral[p * (count + 1) + q].clone());
    let totals = [2u8, 1].into_iter().flat_map(|n| (0..half).map(move |q| entry(count, q) / n));
    let odd = |p, q| (entry(p, q) + entry(p, count - 1 - q) - entry(count, q)) / 2u8;
    let even = |p, q| (entry(p, count - 1 - q) - entry(p, q)) / 2u8;
    let odd = (0..half).rev().flat_map(|p| (0..half).map(move |q| odd(p, q)));
    let even =
        (0..half).flat_map(|p| (half..count).map(move |q| even(p, q)).chain([entry(p, count)]));
    [totals.collect(), odd.collect(), even.collect()]
}

impl<T: Tier> FoldedIntegral<T> {
    pub fn new(tier: &T, tables: &[Vec<Float>; 3]) -> Self {
        let [totals, odd, even] =
            tables.each_ref().map(|table| table.iter().map(|x| tier.rounded(x)).collect());
        FoldedIntegral { totals, odd, even }
    }

    /// A function at the nodes and at the end, from its slopes at the nodes and then its initial
    /// value. Those are spoilt.
    #[inline(never)]
    pub fn integrate(&self, tier: &T, slopes: &mut [T::Pack], stages: &mut [T::Pack]) {
        let (count, half) = (stages.len() - 1, stages.len() / 2);
        tier.fold(&mut slopes[..count]);
        let (sums, differences) = slopes.split_at_mut(half);
        let mut ends = [differences[half].clone(), differences[half].clone()];
        let total = |n: usize| self.totals[n * half..][..half].iter().map(Factor::Real).zip(&*sums);
        tier.sums::<true, _>(&mut ends, total);
        [differences[half], stages[count]] = ends;
        tier.transform(&self.even, differences, &mut stages[..half]);
        tier.transform(&self.odd, sums, &mut stages[half..count]);
        tier.fold(&mut stages[..count]);
    }
}

#[cfg(test)]
mod tests {
    use super::super::gauss::Gauss;
    use crate::number::{InstructionSet, LANES, Limbs, Multiple, Tier};
    use rug::Complex;
    use rug::ops::Pow;

    /// The slopes of `3 + i t^n`, in the lane of n = 1, …, 8.
    fn check<T: Tier>(tier: T, dropped: u32, count: usize) {
        let rule = Gauss::new(&tier, count);
        let node = |p: usize| match p < count {
            true => Complex::with_val(400, tier.lane(&rule.nodes[p / LANES], p % LANES)),
            false => Complex::with_val(400, 1),
        };
        let slope = |p| tier.pack(|l| node(p).pow(l as u32).mul_i(false) * (l + 1));
        let mut slopes: Vec<_> =
            (0..count).map(slope).chain([tier.splat_c64(3.0.into())]).collect();
        let mut stages = slopes.clone();
        rule.folded.integrate(&tier.relaxed(dropped), &mut slopes, &mut stages);
        for (p, l) in (0..=count).flat_map(|p| (0..LANES).map(move |l| (p, l))) {
            let error = node(p).pow(l as u32 + 1).mul_i(false) + 3u8 - tier.lane(&stages[p], l);
            let bits = -error.abs().real().to_f64().log2();
            assert!(bits > f64::from(tier.bits() - dropped - 5), "{bits} bits at {p} of {count}");
        }
    }

    #[test]
    fn powers_are_integrated_in_every_arithmetic() {
        for (set, count) in InstructionSet::available().into_iter().zip([24, 8, 16]) {
            check(Limbs::<1>::new(set), 0, count);
            check(Limbs::<2>::new(set), 0, count);
            [0, 51, 102]
                .into_iter()
                .for_each(|dropped| check(Limbs::<4>::new(set), dropped, count));
            check(Multiple::new(320, set), 100, count);
        }
    }
}
