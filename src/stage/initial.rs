//! The values with which a route begins.

use crate::accuracy::Laurent;
use crate::error::Result;
use crate::laurent::InitialValues;
use crate::number::{LANES, Size, Tier};
use crate::series::out_of_range;
use rug::Complex;

/// Numbers as `[lane][row]`, at the runner's own values of ε. The last two lanes are the probes.
pub(crate) type Lanes = Vec<Vec<Complex>>;

/// One anchor's masters as `[master][power − low]`: each part as a sum of `limbs` doubles, then
/// the error.
#[derive(Clone, Copy)]
pub(crate) struct AnchorValues<'a> {
    pub numbers: &'a [f64],
    pub low: i32,
    pub orders: usize,
    pub limbs: usize,
}

impl AnchorValues<'_> {
    /// The limbs of the real and of the imaginary part, and the error, if this power is stored.
    #[inline]
    pub fn term(&self, master: usize, power: i32) -> Option<([&[f64]; 2], f64)> {
        let k = usize::try_from(power - self.low).ok().filter(|&k| k < self.orders)?;
        let number = &self.numbers[(master * self.orders + k) * (2 * self.limbs + 1)..];
        Some(([&number[..self.limbs], &number[self.limbs..2 * self.limbs]], number[2 * self.limbs]))
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Values<'a> {
    /// With a number that tells them from all others, if they will come again.
    Series(&'a [Laurent], Option<u64>),
    Anchor(AnchorValues<'a>),
    Lanes(&'a Lanes),
}

#[derive(Clone, Copy)]
pub(crate) struct Initial<'a> {
    pub values: Values<'a>,
    /// Those of the values that are sampled, in this order.
    pub masters: &'a [usize],
    /// The highest power that can reach a wanted coefficient.
    pub through: i32,
    /// The square roots that are not on their principal branch.
    pub flipped: u64,
    /// Whether the values are a draw of errors, whose own rounding is not worth measuring.
    pub is_error_sample: bool,
}

impl<'a> Initial<'a> {
    /// All the rows of some lanes, with every root on its principal branch.
    pub fn of_lanes(lanes: &'a Lanes) -> Self {
        let values = Values::Lanes(lanes);
        Initial { values, masters: &[], through: 0, flipped: 0, is_error_sample: false }
    }
}

/// Initial values in a tier, which remember the series that they hold.
pub(super) struct Loaded<T: Tier> {
    pub initial_values: InitialValues<T>,
    series: Option<u64>,
}

impl<T: Tier> Loaded<T> {
    pub fn new(tier: &T, low: i32, count: usize) -> Self {
        Loaded { initial_values: InitialValues::new(tier, 0, low, count), series: Some(u64::MAX) }
    }

    pub fn load(&mut self, tier: &T, initial: &Initial) -> Result<()> {
        let (masters, initial_values) = (initial.masters, &mut self.initial_values);
        match initial.values {
            Values::Series(_, id) if id.is_some() && self.series == id => {}
            Values::Series(series, id) => {
                if !masters.iter().all(|&j| series[j].fits::<T::Size>()) {
                    return Err(out_of_range());
                }
                initial_values.fill(tier, masters.iter().map(|&j| &series[j]), initial.through);
                self.series = id.or(Some(u64::MAX));
            }
            Values::Anchor(anchor) => {
                if self.series.take().is_some() {
                    *initial_values = InitialValues::new(
                        tier,
                        masters.len(),
                        initial_values.low,
                        initial_values.count,
                    );
                }
                for (j, &master) in masters.iter().enumerate() {
                    for (k, power) in (initial_values.low..).take(initial_values.count).enumerate()
                    {
                        let Some(([re, im], error)) = anchor.term(master, power) else { continue };
                        let error = T::Size::of(if power <= initial.through { error } else { 0.0 });
                        tier.set_limbs(initial_values.place(j, k, error), k % LANES, re, im);
                    }
                }
            }
            Values::Lanes(_) => *self = Loaded::new(tier, initial_values.low, initial_values.count),
        }
        Ok(())
    }
}
