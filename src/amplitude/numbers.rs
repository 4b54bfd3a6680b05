//! The two kinds of number in which coefficients are computed: doubles, and any precision.

use crate::accuracy::Scalar;
use crate::number::C64;
use crate::system::Constant;
use rug::{Assign, Complex};

/// A number whose error is kept beside it.
pub(crate) trait BallNumber: Scalar {
    /// Whether a product of two numbers of this size, which is not zero, is within the range.
    fn is_in_range(size: Self::Size) -> bool;
    fn zero(bits: u32) -> Self;
    fn set(&mut self, value: &Complex);
    fn add(&mut self, other: &Self);
    fn add_product(&mut self, a: &Self, b: &Self);
    /// Adds a multiple of `x` by a constant, which is given exactly and as a double.
    fn add_multiple(&mut self, constant: (&Constant, f64), x: &Self);
    fn invert(&mut self);
    fn negate(&mut self);
}

impl BallNumber for C64 {
    fn is_in_range(size: f64) -> bool {
        (1e-120..1e120).contains(&size)
    }

    fn zero(_: u32) -> Self {
        C64::ZERO
    }

    fn set(&mut self, value: &Complex) {
        *self = C64::new(value.real().to_f64(), value.imag().to_f64());
    }

    #[inline]
    fn add(&mut self, other: &Self) {
        *self += other;
    }

    #[inline]
    fn add_product(&mut self, a: &Self, b: &Self) {
        *self += a * b;
    }

    #[inline]
    fn add_multiple(&mut self, (_, rounded): (&Constant, f64), x: &Self) {
        *self += x * rounded;
    }

    fn invert(&mut self) {
        *self = self.inv();
    }

    fn negate(&mut self) {
        *self = -*self;
    }
}

impl BallNumber for Complex {
    fn is_in_range(_: Self::Size) -> bool {
        true
    }

    fn zero(bits: u32) -> Self {
        Complex::new(bits)
    }

    fn set(&mut self, value: &Complex) {
        self.assign(value);
    }

    fn add(&mut self, other: &Self) {
        *self += other;
    }

    /// Real products, since a complex one that is correctly rounded costs several times as much.
    fn add_product(&mut self, a: &Self, b: &Self) {
        let (re, im) = self.as_mut_real_imag();
        *re += a.real() * b.real();
        if !b.imag().is_zero() {
            *im += a.real() * b.imag();
        }
        if !a.imag().is_zero() {
            *re -= a.imag() * b.imag();
            *im += a.imag() * b.real();
        }
    }

    fn add_multiple(&mut self, (constant, _): (&Constant, f64), x: &Self) {
        let (re, im) = self.as_mut_real_imag();
        for (sum, part) in [(re, x.real()), (im, x.imag())] {
            match constant {
                _ if part.is_zero() => {}
                Constant::Double(c) => *sum += part.clone() * c,
                Constant::Other(c) => *sum += part.clone() * &**c,
            }
        }
    }

    fn invert(&mut self) {
        self.recip_mut();
    }

    fn negate(&mut self) {
        rug::ops::NegAssign::neg_assign(self);
    }
}
