//! Dot products in a prime field at several points at once, in a form that compiles to vector
//! instructions: those multiply only halves of words, and have no carries.

use super::Field;

/// Points per pass. They share the decoding of each step, and one inversion.
pub(crate) const LANES: usize = 16;

/// The most products in one sum, so that the sums of half words stay below 2⁴⁰.
pub(super) const MAX_TERMS: usize = 128;

const HALF: u64 = (1 << 32) - 1;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Residues(pub [u64; LANES]);

/// A sum of words as its lowest 64 bits and the sum of the upper halves.
#[derive(Clone, Copy, Default)]
struct SplitSum {
    wrapped: Residues,
    upper: Residues,
}

impl SplitSum {
    #[inline(always)]
    fn add(&mut self, lane: usize, word: u64) {
        self.wrapped.0[lane] = self.wrapped.0[lane].wrapping_add(word);
        self.upper.0[lane] = self.upper.0[lane].wrapping_add(word >> 32);
    }

    /// The sums of the lower and of the upper halves.
    #[inline(always)]
    fn halves(&self, lane: usize) -> (u64, u64) {
        let upper = self.upper.0[lane];
        (self.wrapped.0[lane].wrapping_sub(upper << 32), upper)
    }
}

/// `Σ a·b` in each lane, over at most [`MAX_TERMS`] pairs of slots.
#[inline(always)]
pub(super) fn dot(field: Field, slots: &[Residues], pairs: &[[u32; 2]]) -> Residues {
    let (mut low, mut middle, mut high) =
        (SplitSum::default(), SplitSum::default(), SplitSum::default());
    for pair in pairs {
        let (a, b) = (&slots[pair[0] as usize].0, &slots[pair[1] as usize].0);
        for lane in 0..LANES {
            let (a0, a1, b0, b1) = (a[lane] & HALF, a[lane] >> 32, b[lane] & HALF, b[lane] >> 32);
            low.add(lane, a0.wrapping_mul(b0));
            middle.add(lane, a0.wrapping_mul(b1).wrapping_add(a1.wrapping_mul(b0)));
            high.add(lane, a1.wrapping_mul(b1));
        }
    }
    let mut result = Residues::default();
    for lane in 0..LANES {
        let ((l0, l1), (m0, m1), (h0, h1)) =
            (low.halves(lane), middle.halves(lane), high.halves(lane));
        result.0[lane] = field.of_digits([l0, l1.wrapping_add(m0), m1.wrapping_add(h0), h1]);
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_sums_of_the_largest_residues_agree_with_plain_arithmetic() {
        let mut rng = fastrand::Rng::with_seed(2);
        let last = Field::with_offset((1 << 20) - 1);
        for field in [Field::nth(0), last] {
            let edge = [0, 1, HALF, field.prime() - 1, (field.prime() | HALF) - (1 << 32)];
            let mut slot = || {
                Residues(std::array::from_fn(|k| {
                    edge.get(k).copied().unwrap_or_else(|| field.random(&mut rng))
                }))
            };
            let slots = [slot(), slot(), slot()];
            for count in [1, 2, 7, MAX_TERMS as u32] {
                let pairs: Vec<_> = (0..count).map(|k| [k % 3, k / 3 % 3]).collect();
                let plain = |lane: usize| {
                    field.dot(pairs.iter().map(|p| p.map(|k| slots[k as usize].0[lane]).into()))
                };
                assert_eq!(dot(field, &slots, &pairs).0, std::array::from_fn(plain));
            }
        }
    }
}
