//! The judge: whether each error is small enough beside its scale.

use super::tuning::ZERO_SPARE_BITS;
use super::zero::{Estimate, leading};
use crate::number::Size;

/// The scale of an integral whose wanted coefficients all vanish within their errors.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Floor<S> {
    /// Its size where it last had one, or else that of the other integrals.
    pub reference: S,
    /// Its first higher coefficient that is not zero. That can only lower the scale: it comes in
    /// part from powers that the start lacks, and whatever amplified the errors amplified the lack.
    pub beyond: Option<S>,
    /// Whether it is zero only with [`ZERO_SPARE_BITS`].
    pub needs_spare: bool,
}

impl<S: Size> Floor<S> {
    pub fn at(reference: S) -> Self {
        Floor { reference, beyond: None, needs_spare: false }
    }

    fn scale(self) -> S {
        self.beyond.filter(|&beyond| beyond < self.reference).unwrap_or(self.reference)
    }
}

/// Where the largest error comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Blame {
    /// The boundary's errors are mixed with those of the arithmetic.
    #[default]
    Unknown,
    Arithmetic,
    /// Likely the rounding of a tier that was tried since it is cheap, and not since it is sure to suffice.
    Tier,
    /// The initial values, of which more digits and powers may be had.
    Input,
    /// A boundary that has no further powers.
    Boundary,
}

/// How a result stands with its promise.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Verdict {
    /// `−log₂` of the largest error over its scale.
    pub bits: f64,
    /// The same, less the spare bits that zeros need. Below the goal, a better attempt or start is
    /// worth trying, though the result stands if there is none.
    pub confirmed_bits: f64,
    /// The integral that has that error, and the coefficient's place in it.
    pub weakest: (usize, usize),
    /// The integrals that are taken for zero.
    pub zeros: usize,
    /// Whether one of them has errors, and so may be merely small.
    pub has_doubtful_zero: bool,
    pub blame: Blame,
    /// The bits of the arithmetic, for a route on which several rungs may share theirs.
    pub working_bits: Option<u32>,
}

/// Each error over its scale: the largest coefficient so far, or the first that is not zero.
pub(crate) fn relative_errors<S: Size>(
    terms: impl Iterator<Item = Estimate<S>> + Clone,
    floor: Floor<S>,
) -> impl Iterator<Item = S> {
    let mut scale = leading(terms.clone()).unwrap_or_else(|| floor.scale());
    terms.map(move |term| {
        scale = scale.larger(term.size);
        match (scale.is_finite(), term.error == S::ZERO) {
            (false, _) => scale,
            (true, true) => S::ZERO,
            (true, false) => term.error / scale,
        }
    })
}

/// Judges integrals, each given by its number, its wanted coefficients and its floor.
pub(crate) fn judge<S: Size, I: Iterator<Item = Estimate<S>> + Clone>(
    integrals: impl Iterator<Item = (usize, I, Floor<S>)>,
) -> Verdict {
    let (mut worst, mut worst_zero, mut weakest, mut zeros) = (S::ZERO, S::ZERO, (0, 0), 0);
    for (i, terms, floor) in integrals {
        let is_zero = leading(terms.clone()).is_none();
        zeros += usize::from(is_zero);
        for (k, ratio) in relative_errors(terms, floor).enumerate() {
            if is_zero && floor.needs_spare {
                worst_zero = worst_zero.larger(ratio);
            }
            if worst.larger(ratio) != worst {
                (worst, weakest) = (worst.larger(ratio), (i, k));
            }
        }
    }
    let in_bits = |ratio: S| if ratio.is_finite() { -ratio.log2() } else { f64::NEG_INFINITY };
    let bits = in_bits(worst);
    let confirmed_bits = bits.min(in_bits(worst_zero) - ZERO_SPARE_BITS);
    let has_doubtful_zero = worst_zero > S::ZERO;
    let (blame, working_bits) = (Blame::Unknown, None);
    Verdict { bits, confirmed_bits, weakest, zeros, has_doubtful_zero, blame, working_bits }
}
