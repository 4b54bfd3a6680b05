//! The initial values of a route: Laurent coefficients in a tier's own form.

use crate::accuracy::{Estimate, Laurent};
use crate::number::{LANES, Size, Tier, Wide};

/// The powers `low..low + count` of some masters.
pub(crate) struct InitialValues<T: Tier> {
    pub low: i32,
    pub count: usize,
    /// `[master][pack]`; lane `k` holds the power `low + k`.
    pub coefficients: Vec<T::Pack>,
    /// `[master][k]`.
    pub errors: Vec<T::Size>,
    /// Powers from `low + orders` on are zero.
    pub orders: usize,
}

impl<T: Tier> InitialValues<T> {
    pub fn new(tier: &T, masters: usize, low: i32, count: usize) -> Self {
        let coefficients = vec![tier.zero(); masters * count.div_ceil(LANES)];
        InitialValues {
            low,
            count,
            coefficients,
            errors: vec![T::Size::ZERO; masters * count],
            orders: 0,
        }
    }

    /// The series as far as they are known. Errors count through the power `through`; those of
    /// higher powers cannot reach the coefficients that are wanted.
    pub fn fill<'a>(
        &mut self,
        tier: &T,
        series: impl ExactSizeIterator<Item = &'a Laurent>,
        through: i32,
    ) {
        *self = InitialValues::new(tier, series.len(), self.low, self.count);
        for (j, series) in series.enumerate() {
            for (k, power) in (self.low..).take(self.count).enumerate() {
                let Some((value, error)) = series.term(power) else { continue };
                let error =
                    if power <= through { Wide::of_float(error).convert() } else { T::Size::ZERO };
                tier.set_lane(self.place(j, k, error), k % LANES, value);
            }
        }
    }

    /// The largest of a master's first `orders` coefficients that is not zero.
    pub fn size(&self, tier: &T, master: usize, orders: usize) -> Option<T::Size> {
        let packs = &self.coefficients[master * self.count.div_ceil(LANES)..];
        let sizes = (0..orders.min(self.count)).map(|k| tier.size(&packs[k / LANES], k % LANES));
        let terms = sizes.zip(&self.errors[master * self.count..]);
        let terms = terms.map(|(size, &error)| Estimate { size, error });
        terms.filter(Estimate::is_nonzero).map(|term| term.size).reduce(Size::max)
    }

    /// The largest among all masters' first `orders` coefficients, or else of the first power
    /// that has one.
    pub fn largest(&self, tier: &T, orders: usize) -> T::Size {
        let packs = self.count.div_ceil(LANES);
        let through = |orders: usize| {
            let sizes = self.coefficients.iter().enumerate().map(|(k, pack)| {
                tier.largest(pack, orders.saturating_sub(LANES * (k % packs)).min(LANES))
            });
            sizes.fold(T::Size::ZERO, Size::max)
        };
        (orders..=self.count).map(through).find(|&size| size > T::Size::ZERO).unwrap_or(Size::ZERO)
    }

    /// Sets a coefficient's error, and gives the pack for its value.
    pub fn place(&mut self, master: usize, k: usize, error: T::Size) -> &mut T::Pack {
        self.orders = self.orders.max(k + 1);
        self.errors[master * self.count + k] = error;
        &mut self.coefficients[master * self.count.div_ceil(LANES) + k / LANES]
    }
}
