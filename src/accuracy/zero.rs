//! Whether a computed number is zero.

use super::tuning::NOISE;
use crate::number::Size;

/// The modulus of a number, and its absolute error.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate<S> {
    pub size: S,
    pub error: S,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Zero<S> {
    Exact,
    /// It may be zero, and its modulus is at most this.
    Below(S),
    No,
}

impl<S: Size> Estimate<S> {
    #[inline]
    pub fn zero(self) -> Zero<S> {
        match self.size <= self.error.times(NOISE) {
            true if self.error == S::ZERO => Zero::Exact,
            true => Zero::Below(self.size + self.error),
            false => Zero::No,
        }
    }

    #[inline]
    pub fn is_nonzero(&self) -> bool {
        self.zero() == Zero::No
    }
}

/// The size of the first of some coefficients that is not zero.
#[inline]
pub(crate) fn leading<S: Size>(mut terms: impl Iterator<Item = Estimate<S>>) -> Option<S> {
    terms.find(Estimate::is_nonzero).map(|term| term.size)
}
