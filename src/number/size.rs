//! Magnitudes for error estimates: few digits, but the range of the tier they describe.

use rug::{Complex, Float};
use std::ops::{Add, Div, Mul};

/// A non-negative number of low precision.
pub(crate) trait Size:
    Copy
    + Send
    + Sync
    + PartialOrd
    + std::fmt::Debug
    + Add<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
{
    const ZERO: Self;

    fn of(x: f64) -> Self;
    fn from_wide(x: Wide) -> Self;
    fn wide(self) -> Wide;
    fn is_finite(self) -> bool;
    /// Whether a number of this size, and the rounding errors below it, are well inside the range.
    fn is_moderate(self) -> bool;

    /// `2^exponent`.
    #[inline]
    fn exp2(exponent: f64) -> Self {
        let whole = exponent.floor();
        Self::from_wide(Wide::new((exponent - whole).exp2(), whole as i64))
    }

    #[inline]
    fn log2(self) -> f64 {
        let x = self.wide();
        x.mantissa.log2() + x.exponent as f64
    }

    /// Saturates to zero or infinity.
    #[inline]
    fn to_f64(self) -> f64 {
        f64::from_wide(self.wide())
    }

    #[inline]
    fn convert<S: Size>(self) -> S {
        S::from_wide(self.wide())
    }

    #[inline]
    fn times(self, x: f64) -> Self {
        self * Self::of(x)
    }

    /// The larger one; a NaN wins, so that it cannot hide.
    #[inline]
    fn larger(self, other: Self) -> Self {
        if self >= other || !self.is_finite() { self } else { other }
    }

    /// The larger one, in one instruction; a NaN in `other` is lost.
    #[inline]
    fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }
}

impl Size for f64 {
    const ZERO: Self = 0.0;

    #[inline]
    fn of(x: f64) -> Self {
        x
    }

    #[inline]
    fn from_wide(x: Wide) -> Self {
        // Two factors, each a normal number, cover the subnormal results too.
        let exponent = x.exponent.clamp(-2000, 2000) as i32;
        x.mantissa * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2)
    }

    #[inline]
    fn wide(self) -> Wide {
        Wide::new(self, 0)
    }

    #[inline]
    fn is_finite(self) -> bool {
        f64::is_finite(self)
    }

    #[inline]
    fn is_moderate(self) -> bool {
        (1e-200..1e200).contains(&self)
    }

    #[inline]
    fn convert<S: Size>(self) -> S {
        S::of(self)
    }

    #[inline]
    fn exp2(exponent: f64) -> Self {
        exponent.exp2()
    }

    #[inline]
    fn log2(self) -> f64 {
        f64::log2(self)
    }

    #[inline]
    fn to_f64(self) -> f64 {
        self
    }
}

/// `mantissa × 2^exponent`, with the mantissa in [1, 2) unless it is zero or not finite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Wide {
    mantissa: f64,
    exponent: i64,
}

impl Wide {
    const FAR: i64 = 1 << 40;

    #[inline]
    pub fn new(mantissa: f64, exponent: i64) -> Self {
        const FIELD: u64 = 0x7ff << 52;
        let bits = mantissa.abs().to_bits();
        match (bits & FIELD) >> 52 {
            0 if bits == 0 => Wide::ZERO,
            0 => Wide::new(mantissa * 2f64.powi(64), exponent - 64),
            0x7ff => Wide { mantissa: mantissa.abs(), exponent: Wide::FAR },
            biased => Wide {
                mantissa: f64::from_bits(bits & !FIELD | 1023 << 52),
                exponent: exponent + biased as i64 - 1023,
            },
        }
    }

    #[inline]
    pub fn of_float(x: &Float) -> Self {
        let (mantissa, exponent) = x.to_f64_exp();
        Wide::new(mantissa, if x.is_normal() { exponent.into() } else { 0 })
    }

    /// The modulus.
    #[inline]
    pub fn of_complex(z: &Complex) -> Self {
        let (re, im) = (Wide::of_float(z.real()), Wide::of_float(z.imag()));
        let (large, small) = if re >= im { (re, im) } else { (im, re) };
        if large == Wide::ZERO { large } else { large.times((small / large).to_f64().hypot(1.0)) }
    }

    #[inline]
    pub fn to_float(self, bits: u32) -> Float {
        Float::with_val(bits, self.mantissa) << self.exponent.clamp(-1 << 29, 1 << 29) as i32
    }
}

impl Size for Wide {
    const ZERO: Self = Wide { mantissa: 0.0, exponent: -Wide::FAR };

    #[inline]
    fn of(x: f64) -> Self {
        Wide::new(x, 0)
    }

    #[inline]
    fn from_wide(x: Wide) -> Self {
        x
    }

    #[inline]
    fn wide(self) -> Wide {
        self
    }

    #[inline]
    fn is_finite(self) -> bool {
        self.mantissa.is_finite()
    }

    #[inline]
    fn is_moderate(self) -> bool {
        self.exponent.abs() < 1 << 28
    }
}

impl PartialOrd for Wide {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        let mantissas = self.mantissa.partial_cmp(&other.mantissa)?;
        Some(self.exponent.cmp(&other.exponent).then(mantissas))
    }
}

impl Add for Wide {
    type Output = Wide;
    #[inline]
    fn add(self, other: Wide) -> Wide {
        let (a, b) = if self.exponent >= other.exponent { (self, other) } else { (other, self) };
        let weight = f64::from_bits(((1023 - (a.exponent - b.exponent).min(1023)) as u64) << 52);
        Wide::new(a.mantissa + b.mantissa * weight, a.exponent)
    }
}

impl Mul for Wide {
    type Output = Wide;
    #[inline]
    fn mul(self, other: Wide) -> Wide {
        Wide::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}

impl Div for Wide {
    type Output = Wide;
    #[inline]
    fn div(self, other: Wide) -> Wide {
        Wide::new(self.mantissa / other.mantissa, self.exponent - other.exponent)
    }
}
