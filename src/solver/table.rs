//! The coefficients of one result with their errors, and the promise that they must keep.

use super::engine::Engine;
use crate::laurent::{ERROR_BITS, Laurent};
use crate::number::{C64, Gaussian, Size, Wide};
use crate::path::distance;
use crate::system::Dimension;
use rug::ops::Pow;
use rug::{Assign, Complex, Rational};

/// The factor `mantissa × 2^exponent` by which a point is scaled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scale {
    pub mantissa: C64,
    pub exponent: i32,
}

impl Scale {
    pub const ONE: Scale = Scale { mantissa: C64::ONE, exponent: 0 };

    pub fn exact(self) -> Gaussian {
        let mantissa = Gaussian::from_c64(self.mantissa).expect("a finite scale");
        mantissa.scaled(&(Rational::from(1) << self.exponent))
    }

    /// The factor as a double, if it is one.
    pub fn rounded(self) -> Option<C64> {
        (self.exponent.abs() < 900).then(|| self.mantissa * 2f64.powi(self.exponent))
    }
}

/// A complex double, for speed, or a number of any precision and range.
pub(crate) trait Number: Clone {
    type Size: Size;

    /// Whether this type can hold results that pass the range of doubles.
    const WIDE: bool;

    fn read(engine: &dyn Engine, table: &mut Table<Self>);
    fn modulus(&self) -> Self::Size;
    fn gap(&self, other: &Self) -> Self::Size;
    fn clear(&mut self);
    /// The relative rounding error of arithmetic with this number.
    fn unit(&self) -> Self::Size;
    /// The first coefficients in ε of `scale^(sign × dimension)`, as precise as this number.
    fn weights(
        &self,
        scale: Scale,
        sign: i8,
        dimension: &Dimension,
        count: usize,
        out: &mut Vec<Self>,
    );
    /// `Σ_k values[k] × weights[last − k]`.
    fn convolve(values: &[Self], weights: &[Self]) -> Self;
}

impl Number for C64 {
    type Size = f64;
    const WIDE: bool = false;

    fn read(engine: &dyn Engine, table: &mut Table<Self>) {
        engine.doubles(table);
    }

    fn modulus(&self) -> f64 {
        0.96 * distance(*self)
    }

    fn gap(&self, other: &Self) -> f64 {
        distance(self - other)
    }

    fn clear(&mut self) {
        *self = C64::ZERO;
    }

    fn unit(&self) -> f64 {
        f64::EPSILON / 2.0
    }

    fn weights(
        &self,
        scale: Scale,
        sign: i8,
        dimension: &Dimension,
        count: usize,
        out: &mut Vec<Self>,
    ) {
        let factor = scale.rounded().unwrap_or(f64::NAN.into());
        let [whole, slope] = dimension.rounded.map(|x| x * f64::from(sign));
        let logarithm = if factor.im == 0.0 { factor.re.ln().into() } else { factor.ln() };
        out.clear();
        out.push(if whole.fract() == 0.0 {
            factor.powi(whole as i32)
        } else {
            (logarithm * whole).exp()
        });
        (1..count).for_each(|k| out.push(out[k - 1] * logarithm * (slope / k as f64)));
    }

    fn convolve(values: &[Self], weights: &[Self]) -> Self {
        values.iter().rev().zip(weights).map(|(value, weight)| value * weight).sum()
    }
}

impl Number for Complex {
    type Size = Wide;
    const WIDE: bool = true;

    fn read(engine: &dyn Engine, table: &mut Table<Self>) {
        engine.precise(table);
    }

    fn modulus(&self) -> Wide {
        Wide::of_complex(self)
    }

    fn gap(&self, other: &Self) -> Wide {
        Wide::of_complex(&Complex::with_val(ERROR_BITS, self - other))
    }

    fn clear(&mut self) {
        self.assign(0);
    }

    fn unit(&self) -> Wide {
        Wide::exp2(-f64::from(self.prec().0))
    }

    fn weights(
        &self,
        scale: Scale,
        sign: i8,
        dimension: &Dimension,
        count: usize,
        out: &mut Vec<Self>,
    ) {
        let factor = scale.exact().to_complex(self.prec().0 + 32);
        let logarithm = factor.clone().ln() * sign;
        out.clear();
        out.push(match dimension.whole.is_integer() {
            true => factor.pow(dimension.whole.numer().clone() * sign),
            false => (logarithm.clone() * &dimension.whole).exp(),
        });
        let slope = logarithm * &dimension.slope;
        (1..count).for_each(|k| out.push(out[k - 1].clone() * &slope / k));
    }

    fn convolve(values: &[Self], weights: &[Self]) -> Self {
        Complex::with_val(
            values[values.len() - 1].prec(),
            Complex::dot(values.iter().rev().zip(weights)),
        )
    }
}

/// Multiplies a series by another whose coefficients are `weights`.
pub(crate) fn multiply<N: Number>(values: &mut [N], errors: &mut [N::Size], weights: &[N]) {
    for (value, error) in values.iter().zip(&mut *errors) {
        *error = *error + value.modulus() * value.unit().times(8.0);
    }
    for k in (0..values.len()).rev() {
        values[k] = N::convolve(&values[..=k], weights);
        let terms =
            errors[..=k].iter().rev().zip(weights).map(|(&error, weight)| error * weight.modulus());
        errors[k] = terms.fold(N::Size::ZERO, |sum, term| sum + term).times(1.1);
    }
}

/// The scale of an integral whose wanted coefficients all vanish within their errors.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Floor<S> {
    /// Its first non-zero coefficient, of a higher power.
    Known(S),
    /// None is seen, so this is only the size of the other masters.
    Guessed(S),
    /// It was not zero at the start, where it had about this size. Errors may have swamped it.
    Vanished(S),
}

/// The bits beyond the request to which an integral that vanishes on the way is shown to be zero.
const SPARE_BITS: f64 = 40.0;

/// How a result stands with its promise.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Verdict {
    /// `−log2` of the largest error over its scale.
    pub bits: f64,
    /// The integral and the power that have it.
    pub weakest: (usize, i32),
    /// Whether some integral may be small rather than zero.
    pub vague: bool,
    /// [`Verdict::bits`] among the integrals that have vanished on the way.
    pub vanished: f64,
}

impl Verdict {
    /// The bits reached, if an integral counts as having vanished only with bits to spare.
    pub fn firm_bits(&self) -> f64 {
        self.bits.min(self.vanished - SPARE_BITS)
    }
}

/// For each integral the powers `low..low + orders`.
#[derive(Clone)]
pub(crate) struct Table<N: Number> {
    pub low: i32,
    pub orders: usize,
    pub values: Vec<N>,
    pub errors: Vec<N::Size>,
    pub floors: Vec<Floor<N::Size>>,
    weights: Vec<N>,
}

impl<N: Number> Default for Table<N> {
    fn default() -> Self {
        let (values, errors, floors, weights) = Default::default();
        Table { low: 0, orders: 1, values, errors, floors, weights }
    }
}

impl<N: Number> Table<N> {
    /// Empties the table for the powers `low..=high`, of which there is at least one.
    pub fn reset(&mut self, low: i32, high: i32) {
        (self.low, self.orders) = (low, (high - low + 1) as usize);
        self.values.clear();
        self.errors.clear();
        self.floors.clear();
    }

    pub fn row(&self, i: usize) -> (&[N], &[N::Size]) {
        (
            &self.values[i * self.orders..][..self.orders],
            &self.errors[i * self.orders..][..self.orders],
        )
    }

    /// Whether another route gave the same within the errors, which then take the gap in.
    pub fn absorb(&mut self, other: &Table<N>) -> bool {
        let pairs =
            self.values.iter().zip(&mut self.errors).zip(other.values.iter().zip(&other.errors));
        pairs.fold(true, |agree, ((a, error), (b, &other))| {
            let (gap, allowed) = (a.gap(b), (*error + other).times(2.0));
            *error = error.larger(gap);
            agree && gap <= allowed
        })
    }

    /// Sets the leading coefficients that are within their errors to zero.
    pub fn clear_leading_noise(&mut self) {
        for (values, errors) in
            self.values.chunks_mut(self.orders).zip(self.errors.chunks(self.orders))
        {
            let noise = values
                .iter_mut()
                .zip(errors)
                .take_while(|(value, error)| value.modulus() <= **error);
            noise.for_each(|(value, _)| value.clear());
        }
    }

    /// From the values at `scale × point` to those at the point.
    pub fn unscale(&mut self, scale: Scale, dimensions: &[Dimension]) {
        let rows = self.values.chunks_mut(self.orders).zip(self.errors.chunks_mut(self.orders));
        for (i, (values, errors)) in rows.enumerate() {
            if i == 0 || dimensions[i].rounded != dimensions[i - 1].rounded {
                values[0].weights(scale, -1, &dimensions[i], self.orders, &mut self.weights);
            }
            multiply(values, errors, &self.weights);
            let (Floor::Known(floor) | Floor::Guessed(floor) | Floor::Vanished(floor)) =
                &mut self.floors[i];
            *floor = *floor * self.weights[0].modulus();
        }
    }

    /// Compares each error with its scale, through the power `known(integral)`.
    pub fn judge(&self, known: impl Fn(usize) -> i32) -> Verdict {
        let (mut worst, mut weakest, mut vague) = (N::Size::ZERO, (0, self.low), false);
        let mut vanished = N::Size::ZERO;
        for (i, &floor) in self.floors.iter().enumerate() {
            let (values, errors) = self.row(i);
            let mut sizes = (self.low..=known(i)).zip(values).map(|(_, value)| value.modulus());
            let first = sizes.find(|&size| size != N::Size::ZERO);
            let (Floor::Known(fallback) | Floor::Guessed(fallback) | Floor::Vanished(fallback)) =
                floor;
            let mut scale = first.unwrap_or(fallback);
            let terms = (self.low..=known(i)).zip(values.iter().zip(errors));
            for (power, (value, &error)) in terms {
                scale = scale.larger(value.modulus());
                if error != N::Size::ZERO {
                    vague |= first.is_none() && !matches!(floor, Floor::Known(_));
                    let ratio = if scale.is_finite() { error / scale } else { scale };
                    if first.is_none() && matches!(floor, Floor::Vanished(_)) {
                        vanished = vanished.larger(ratio);
                    }
                    if worst.larger(ratio) != worst {
                        (worst, weakest) = (worst.larger(ratio), (i, power));
                    }
                }
            }
        }
        let bits =
            |ratio: N::Size| if ratio.is_finite() { -ratio.log2() } else { f64::NEG_INFINITY };
        Verdict { bits: bits(worst), weakest, vague, vanished: bits(vanished) }
    }
}

impl Table<Complex> {
    /// One integral through the power `high`.
    pub fn series(&self, i: usize, high: i32) -> Laurent {
        let (values, errors) = self.row(i);
        let count = ((high - self.low + 1).max(0) as usize).min(self.orders);
        Laurent {
            min: self.low.min(high + 1),
            coefficients: values[..count].to_vec(),
            errors: errors[..count].iter().map(|error| error.to_float(ERROR_BITS)).collect(),
            complete: false,
        }
    }
}
