//! Laurent coefficients in a tier's own form.

use super::Laurent;
use crate::number::{LANES, Size, Tier, Wide};

/// The powers `low..low + count` of some masters.
pub(crate) struct Seed<T: Tier> {
    pub low: i32,
    pub count: usize,
    /// `[master][pack]`; lane `k` holds the power `low + k`.
    pub coefficients: Vec<T::Pack>,
    /// `[master][k]`.
    pub errors: Vec<T::Size>,
    /// Powers from `low + orders` on are zero.
    pub orders: usize,
}

impl<T: Tier> Seed<T> {
    pub fn new(tier: &T, masters: usize, low: i32, count: usize) -> Self {
        let coefficients = vec![tier.zero(); masters * count.div_ceil(LANES)];
        Seed { low, count, coefficients, errors: vec![T::Size::ZERO; masters * count], orders: 0 }
    }

    /// The series as far as they are known. Errors count through the power `through`; those of
    /// higher powers cannot reach the coefficients that are wanted.
    pub fn fill<'a>(
        &mut self,
        tier: &T,
        series: impl ExactSizeIterator<Item = &'a Laurent>,
        through: i32,
    ) {
        *self = Seed::new(tier, series.len(), self.low, self.count);
        for (j, series) in series.enumerate() {
            for (k, power) in (self.low..).take(self.count).enumerate() {
                let Some((value, error)) = series.term(power) else { continue };
                let error =
                    if power <= through { Wide::of_float(error).convert() } else { T::Size::ZERO };
                tier.set_lane(self.place(j, k, error), k % LANES, value);
            }
        }
    }

    /// The largest of a master's first `orders` coefficients that is clearly not zero.
    pub fn size(&self, tier: &T, master: usize, orders: usize) -> Option<T::Size> {
        let packs = &self.coefficients[master * self.count.div_ceil(LANES)..];
        let sizes = (0..orders.min(self.count)).map(|k| tier.size(&packs[k / LANES], k % LANES));
        let terms = sizes.zip(&self.errors[master * self.count..]);
        terms.filter(|(size, error)| *size > error.times(4.0)).map(|term| term.0).reduce(Size::max)
    }

    /// Sets a coefficient's error, and gives the pack for its value.
    pub fn place(&mut self, master: usize, k: usize, error: T::Size) -> &mut T::Pack {
        self.orders = self.orders.max(k + 1);
        self.errors[master * self.count + k] = error;
        &mut self.coefficients[master * self.count.div_ceil(LANES) + k / LANES]
    }
}
