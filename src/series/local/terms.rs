//! Laurent polynomials in the local coordinate, which also stand for truncated series.

use super::shadowed::{Arithmetic, Shadowed};
use crate::algebra::Accumulator;
use crate::number::{Factor, Tier};
use rug::Rational;
use std::ops::Range;

/// Stands for no truncation, and leaves room for sums of orders.
pub(super) const ALL: i32 = 1 << 28;

/// The powers of a product that are computed with the same bits.
const RUN: usize = 4;

/// `Σ values[k] t^(start + k)`, where neither the first nor the last coefficient is zero.
#[derive(Clone)]
pub(super) struct ShadowedSeries<T: Tier> {
    pub start: i32,
    pub values: Vec<T::Pack>,
    pub shadows: Vec<u64>,
}

/// The two factors of a product.
pub(super) type Pair<'a, T> = (&'a ShadowedSeries<T>, &'a ShadowedSeries<T>);

impl<T: Tier> ShadowedSeries<T> {
    pub const fn zero() -> Self {
        ShadowedSeries { start: 0, values: Vec::new(), shadows: Vec::new() }
    }

    /// `x·t^power`.
    pub fn monomial(x: Shadowed<T>, power: i32) -> Self {
        match x.is_zero() {
            true => ShadowedSeries::zero(),
            false => {
                ShadowedSeries { start: power, values: vec![x.value], shadows: vec![x.shadow] }
            }
        }
    }

    pub fn is_zero(&self) -> bool {
        self.shadows.is_empty()
    }

    /// The lowest power, unless the series is zero.
    pub fn valuation(&self) -> Option<i32> {
        (!self.is_zero()).then_some(self.start)
    }

    /// The powers that are stored.
    pub fn powers(&self) -> Range<i32> {
        self.start..self.start + self.shadows.len() as i32
    }

    /// Drops the powers above `top`.
    pub fn truncate(&mut self, top: i32) {
        self.shadows.truncate((top + 1 - self.start).max(0) as usize);
        while self.shadows.pop_if(|shadow| *shadow == 0).is_some() {}
        self.values.truncate(self.shadows.len());
    }

    /// Drops the zeros at both ends.
    fn trim(&mut self) {
        let zeros = self.shadows.iter().take_while(|&&shadow| shadow == 0).count();
        self.values.drain(..zeros);
        self.shadows.drain(..zeros);
        self.start += zeros as i32;
        self.truncate(ALL);
    }
}

/// The places in `a`, and in `b` backwards, whose products have the power `n`.
#[inline(always)]
fn overlap<T: Tier>((a, b): Pair<T>, n: i32) -> (Range<usize>, Range<usize>) {
    let sum = n - a.start - b.start;
    let (low, high) =
        ((sum + 1 - b.shadows.len() as i32).max(0), (sum + 1).min(a.shadows.len() as i32));
    if low >= high {
        return (0..0, 0..0);
    }
    (low as usize..high as usize, (sum + 1 - high) as usize..(sum + 1 - low) as usize)
}

impl<T: Tier> Arithmetic<T> {
    /// The coefficient of `tⁿ`.
    pub fn coefficient(&self, series: &ShadowedSeries<T>, n: i32) -> Shadowed<T> {
        match usize::try_from(n - series.start).ok().filter(|&k| k < series.shadows.len()) {
            Some(k) => Shadowed { value: series.values[k].clone(), shadow: series.shadows[k] },
            None => self.zero(),
        }
    }

    /// Appends `x·tⁿ`, for an `n` above all powers so far, to a series that may grow through `top`.
    pub fn push(&self, series: &mut ShadowedSeries<T>, [n, top]: [i32; 2], x: Shadowed<T>) {
        if x.is_zero() {
            return;
        }
        if series.is_zero() {
            series.start = n;
            series.values.reserve_exact((top + 1 - n) as usize);
            series.shadows.reserve_exact((top + 1 - n) as usize);
        }
        let place = (n - series.start) as usize;
        series.values.resize_with(place, || self.tier.zero());
        series.shadows.resize(place, 0);
        series.values.push(x.value);
        series.shadows.push(x.shadow);
    }

    /// Adds the coefficients of `Σ a × b`, from the power `first` on. All the work is done here.
    fn convolve(
        &self,
        values: &mut [T::Pack],
        shadows: &mut [u64],
        [first, top]: [i32; 2],
        pairs: &[Pair<T>],
    ) {
        for (first, values) in (first..).step_by(RUN).zip(values.chunks_mut(RUN)) {
            self.tier_at(first, top).sums::<true, _>(values, |k| {
                pairs.iter().flat_map(move |&(a, b)| {
                    let (left, right) = overlap((a, b), first + k as i32);
                    a.values[left].iter().map(Factor::Pack).zip(b.values[right].iter().rev())
                })
            });
        }
        for (k, (shadow, value)) in shadows.iter_mut().zip(values).enumerate() {
            let mut sum = Accumulator::default();
            for &(a, b) in pairs {
                let (left, right) = overlap((a, b), first + k as i32);
                let products = a.shadows[left].iter().zip(b.shadows[right].iter().rev());
                products.for_each(|(&x, &y)| sum.add_product(x, y));
            }
            *shadow = self.field.add(*shadow, self.field.total(sum));
            if *shadow == 0 {
                *value = self.tier.zero();
            }
        }
    }

    /// The coefficient of `tⁿ` in `Σ a × b`, for a series through `top`.
    pub fn term(&self, pairs: &[Pair<T>], [n, top]: [i32; 2]) -> Shadowed<T> {
        use std::slice::from_mut;
        let mut sum = self.zero();
        self.convolve(from_mut(&mut sum.value), from_mut(&mut sum.shadow), [n, top], pairs);
        sum
    }

    /// `sum += Σ a × b`, through the power `top`.
    pub fn add_products(&self, sum: &mut ShadowedSeries<T>, pairs: &[Pair<T>], top: i32) {
        let ranges = pairs.iter().filter(|(a, b)| !a.is_zero() && !b.is_zero());
        let ranges = ranges.map(|(a, b)| (a.start + b.start, a.powers().end + b.powers().end - 1));
        let hull = ranges.reduce(|x, y| (x.0.min(y.0), x.1.max(y.1)));
        let Some((low, end)) = hull.map(|(low, end)| (low, end.min(top + 1))) else { return };
        if low >= end {
            return;
        }
        let places = self.widen(sum, low..end);
        self.convolve(&mut sum.values[places.clone()], &mut sum.shadows[places], [low, top], pairs);
        sum.trim();
    }

    /// Pads a series with zeros until it has these powers, and gives their places.
    fn widen(&self, series: &mut ShadowedSeries<T>, powers: Range<i32>) -> Range<usize> {
        if series.is_zero() {
            series.start = powers.start;
        } else if series.start > powers.start {
            let before = (series.start - powers.start) as usize;
            series.values.splice(..0, (0..before).map(|_| self.tier.zero()));
            series.shadows.splice(..0, std::iter::repeat_n(0, before));
            series.start = powers.start;
        }
        let places = (powers.start - series.start) as usize..(powers.end - series.start) as usize;
        let length = series.shadows.len().max(places.end);
        series.values.resize_with(length, || self.tier.zero());
        series.shadows.resize(length, 0);
        places
    }

    /// Adds `factor × shadows` to those of a sum whose values have had their part, at these places.
    fn settle(
        &self,
        sum: &mut ShadowedSeries<T>,
        places: Range<usize>,
        factor: u64,
        shadows: &[u64],
    ) {
        self.field.add_multiple(&mut sum.shadows[places.clone()], factor, shadows);
        places.filter(|&k| sum.shadows[k] == 0).for_each(|k| sum.values[k] = self.tier.zero());
        sum.trim();
    }

    /// `sum += series`.
    pub fn add_series(&self, sum: &mut ShadowedSeries<T>, mut series: ShadowedSeries<T>) {
        if series.shadows.len() > sum.shadows.len() {
            std::mem::swap(sum, &mut series);
        }
        if !series.is_zero() {
            let places = self.widen(sum, series.powers());
            self.tier.accumulate(&mut sum.values[places.clone()], &series.values);
            self.settle(sum, places, 1, &series.shadows);
        }
    }

    /// `a × b`, through the power `top`.
    pub fn product(
        &self,
        a: &ShadowedSeries<T>,
        b: &ShadowedSeries<T>,
        top: i32,
    ) -> ShadowedSeries<T> {
        let mut product = ShadowedSeries::zero();
        self.add_products(&mut product, &[(a, b)], top);
        product
    }

    /// `sum += factor × series`.
    pub fn add_multiple(
        &self,
        sum: &mut ShadowedSeries<T>,
        factor: &Shadowed<T>,
        series: &ShadowedSeries<T>,
    ) {
        if !factor.is_zero() && !series.is_zero() {
            let places = self.widen(sum, series.powers());
            self.tier.products::<true>(
                &mut sum.values[places.clone()],
                &factor.value,
                &series.values,
            );
            self.settle(sum, places, factor.shadow, &series.shadows);
        }
    }

    /// `1 − unit`, for a series that starts with 1.
    pub fn complement(&self, unit: &ShadowedSeries<T>) -> ShadowedSeries<T> {
        let mut rest = ShadowedSeries::zero();
        for n in 1..unit.powers().end {
            self.push(&mut rest, [n, unit.powers().end - 1], self.neg(&self.coefficient(unit, n)));
        }
        rest
    }

    /// `series / (1 − rest)` through the power `top`, where `rest` has only positive powers.
    pub fn quotient(
        &self,
        mut series: ShadowedSeries<T>,
        rest: &ShadowedSeries<T>,
        top: i32,
    ) -> ShadowedSeries<T> {
        series.truncate(top);
        let Some(start) = series.valuation() else { return series };
        let gap = rest.start.max(1) as usize;
        for k in self.widen(&mut series, start..top + 1).skip(gap) {
            let (known, next) = series.values.split_at_mut(k);
            let earlier = known[..k + 1 - gap].iter().rev();
            let shadows = series.shadows[..k + 1 - gap].iter().rev();
            let sum = self.field.dot(rest.shadows.iter().copied().zip(shadows.copied()));
            series.shadows[k] = self.field.add(series.shadows[k], sum);
            match series.shadows[k] {
                0 => next[0] = self.tier.zero(),
                _ => self.tier_at(start + k as i32, top).sums::<true, _>(&mut next[..1], |_| {
                    rest.values.iter().map(Factor::Pack).zip(earlier.clone())
                }),
            }
        }
        series.trim();
        series
    }

    /// The root that starts with 1 of a series that does, through the power `top`.
    pub fn square_root(&self, unit: &ShadowedSeries<T>, top: i32) -> ShadowedSeries<T> {
        let half = self.recip(&self.integer(2));
        let mut root = ShadowedSeries::monomial(self.integer(1), 0);
        for n in 1..=top {
            let known = self.term(&[(&root, &root)], [n, top]);
            let term = self.mul(&half, &self.sub(&self.coefficient(unit, n), &known));
            self.push(&mut root, [n, top], term);
        }
        root
    }

    /// The value at `t = 1`. The shadow is taken at a generic point, so that it is zero only for
    /// the zero series.
    pub fn at_one(&self, series: &ShadowedSeries<T>) -> Shadowed<T> {
        let point = self.generic_shadow(usize::MAX);
        let shadow = series.shadows.iter().rev().fold(0, |s, &c| self.field.mul_add(s, point, c));
        let base = if series.start < 0 { self.field.recip(point).unwrap_or(1) } else { point };
        let shadow =
            self.field.mul(shadow, self.field.pow(base, series.start.unsigned_abs().into()));
        self.number(shadow, || {
            let (one, mut sum) = (self.tier.real(Rational::ONE), [self.tier.zero()]);
            let terms = |_| series.values.iter().rev().map(|value| (Factor::Real(&one), value));
            self.tier.sums::<false, _>(&mut sum, terms);
            let [sum] = sum;
            sum
        })
    }
}
