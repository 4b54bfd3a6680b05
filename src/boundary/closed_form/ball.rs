//! Numbers that are exact for as long as they can be, and afterwards carry a bound on their error.

use crate::algebra::rational_root;
use crate::boundary::gamma;
use crate::error::{Result, Retry, bail, error};
use crate::number::{Gaussian, Size, Wide};
use rug::float::Constant;
use rug::ops::Pow;
use rug::{Complex, Float, Rational};
use std::borrow::Cow;

/// The binary logarithm of the largest modulus, and of the reciprocal of the smallest.
const RANGE: f64 = 4e6;

#[derive(Clone, Debug)]
pub(super) enum Ball {
    /// `value × π^power`. Exactness decides poles: those of Γ(d/2 − 2) or of 1/sin(πd/2).
    Exact(Gaussian, i32),
    Near(Disc),
}

#[derive(Clone, Debug)]
pub(super) struct Disc {
    pub centre: Complex,
    pub radius: Wide,
    pub axis: Axis,
}

/// Where a number is known to lie exactly, which settles its side of a cut.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Axis {
    Real,
    Imaginary,
    Neither,
}

impl Axis {
    /// This axis for the value of a function that keeps only the real one, and only if `keeps`.
    pub fn real_if(self, keeps: bool) -> Axis {
        if keeps && self == Axis::Real { self } else { Axis::Neither }
    }

    fn of_sum(self, other: Axis) -> Axis {
        if self == other { self } else { Axis::Neither }
    }

    fn of_product(self, other: Axis) -> Axis {
        match (self, other) {
            (Axis::Neither, _) | (_, Axis::Neither) => Axis::Neither,
            _ if self == other => Axis::Real,
            _ => Axis::Imaginary,
        }
    }
}

impl Disc {
    /// A result whose centre has been through a few roundings.
    pub fn rounded(mut centre: Complex, radius: Wide, axis: Axis) -> Disc {
        if axis == Axis::Real {
            *centre.mut_imag() = Float::new(centre.prec().0);
        }
        let rounding = Wide::of_complex(&centre) * Wide::new(1.0, 3 - i64::from(centre.prec().0));
        Disc { centre, radius: radius + rounding, axis }
    }

    pub fn size(&self) -> Wide {
        Wide::of_complex(&self.centre)
    }

    /// The relative error, which must be small enough for first-order bounds.
    pub fn relative_error(&self, role: &str) -> Result<Wide> {
        let error = self.radius / self.size();
        if !error.is_finite() || error > Wide::of(0.25) {
            return Err(
                error!(Precision, "cannot tell whether {role} is zero").mended_by(Retry::MoreBits)
            );
        }
        Ok(error)
    }

    /// Refuses a disc that reaches across the real axis, where its caller has a cut.
    pub fn check_side(&self) -> Result<()> {
        if self.axis != Axis::Real && Wide::of_float(self.centre.imag()) <= self.radius {
            return Err(error!(
                Precision,
                "cannot tell on which side of its branch cut the argument lies"
            )
            .mended_by(Retry::MoreBits));
        }
        Ok(())
    }
}

impl Ball {
    pub fn exact(value: impl Into<Rational>) -> Ball {
        Ball::Exact(Gaussian::real(value), 0)
    }

    pub fn imaginary(value: impl Into<Rational>) -> Ball {
        Ball::Exact(Gaussian::new(0, value), 0)
    }

    /// A correctly rounded real number.
    pub fn real(value: Float) -> Ball {
        Ball::Near(Disc::rounded(Complex::with_val(value.prec(), value), Wide::ZERO, Axis::Real))
    }

    pub fn is_zero(&self) -> bool {
        matches!(self, Ball::Exact(value, _) if value.is_zero())
    }

    pub fn is_real(&self) -> bool {
        match self {
            Ball::Exact(value, _) => value.is_real(),
            Ball::Near(disc) => disc.axis == Axis::Real,
        }
    }

    pub fn rational(&self) -> Option<&Rational> {
        match self {
            Ball::Exact(value, power) if value.is_real() && (*power == 0 || value.re == 0) => {
                Some(&value.re)
            }
            _ => None,
        }
    }

    pub fn integer(&self) -> Option<i32> {
        self.rational().filter(|value| value.is_integer())?.numer().to_i32()
    }

    pub fn disc(&self, bits: u32) -> Cow<'_, Disc> {
        let (value, power) = match self {
            Ball::Near(disc) => return Cow::Borrowed(disc),
            Ball::Exact(value, power) => (value, *power),
        };
        let mut centre = value.to_complex(bits);
        if power != 0 {
            centre *= Float::with_val(bits + 32, Constant::Pi).pow(power);
        }
        let axis = match (value.re == 0, value.im == 0) {
            (_, true) => Axis::Real,
            (true, _) => Axis::Imaginary,
            _ => Axis::Neither,
        };
        Cow::Owned(Disc::rounded(centre, Wide::ZERO, axis))
    }

    /// An upper bound on the modulus.
    pub fn bound(&self) -> Wide {
        let disc = self.disc(53);
        disc.size() + disc.radius
    }

    /// Whether the modulus passes a stated limit. The bound's own rounding does not count.
    pub fn exceeds(&self, limit: f64) -> bool {
        self.bound() > Wide::of(limit * (1.0 + 1e-12))
    }

    pub fn check_range(&self) -> Result<()> {
        let size = self.bound();
        if size != Wide::ZERO && !(-RANGE..RANGE).contains(&size.log2()) {
            bail!(Limit, "a value is infinite, or passes the limit of 2^±{RANGE}");
        }
        Ok(())
    }

    /// The same centre with `more` added to the radius.
    pub fn widened(&self, more: Wide, bits: u32) -> Ball {
        let disc = self.disc(bits).into_owned();
        Ball::Near(Disc { radius: disc.radius + more, ..disc })
    }

    /// The same number, which its caller knows to be real.
    pub fn known_real(self) -> Ball {
        match self {
            Ball::Near(disc) => Ball::Near(Disc::rounded(disc.centre, disc.radius, Axis::Real)),
            exact => exact,
        }
    }

    /// Exact numbers that have grown too long are rounded.
    fn bounded(self, bits: u32) -> Ball {
        let length = |q: &Rational| q.numer().significant_bits() + q.denom().significant_bits();
        match &self {
            Ball::Exact(z, power)
                if length(&z.re) + length(&z.im) > 4 * bits + 4000 || power.abs() > 999 =>
            {
                Ball::Near(self.disc(bits).into_owned())
            }
            _ => self,
        }
    }

    pub fn conj(&self) -> Ball {
        match self {
            Ball::Exact(z, power) => Ball::Exact(Gaussian::new(&z.re, -&z.im), *power),
            Ball::Near(disc) => Ball::Near(Disc { centre: disc.centre.clone().conj(), ..*disc }),
        }
    }

    pub fn add(&self, other: &Ball, bits: u32) -> Ball {
        match (self, other) {
            (zero, sum) | (sum, zero) if zero.is_zero() => sum.clone(),
            (Ball::Exact(a, p), Ball::Exact(b, q)) if p == q => {
                Ball::Exact(a + b, *p).bounded(bits)
            }
            _ => {
                let (a, b) = (self.disc(bits), other.disc(bits));
                let centre = Complex::with_val(bits, &a.centre + &b.centre);
                Ball::Near(Disc::rounded(centre, a.radius + b.radius, a.axis.of_sum(b.axis)))
            }
        }
    }

    pub fn mul(&self, other: &Ball, bits: u32) -> Ball {
        match (self, other) {
            (zero, _) | (_, zero) if zero.is_zero() => Ball::exact(0),
            (Ball::Exact(a, p), Ball::Exact(b, q)) => Ball::Exact(a * b, p + q).bounded(bits),
            _ => {
                let (a, b) = (self.disc(bits), other.disc(bits));
                let radius = a.radius * (b.size() + b.radius) + b.radius * a.size();
                let centre = Complex::with_val(bits, &a.centre * &b.centre);
                Ball::Near(Disc::rounded(centre, radius, a.axis.of_product(b.axis)))
            }
        }
    }

    pub fn inverse(&self, bits: u32) -> Result<Ball> {
        match self {
            Ball::Exact(value, power) => match value.recip() {
                Some(inverse) => Ok(Ball::Exact(inverse, -power)),
                None => bail!(Input, "division by zero"),
            },
            Ball::Near(_) => {
                let disc = self.disc(bits);
                let radius = (disc.relative_error("a divisor")? / disc.size()).times(4.0 / 3.0);
                Ok(Ball::Near(Disc::rounded(gamma::recip(&disc.centre), radius, disc.axis)))
            }
        }
    }

    pub fn exp(&self, bits: u32) -> Result<Ball> {
        if let Ball::Exact(z, power) = self {
            // e^(iπk/2) = iᵏ
            let quarters = Rational::from(&z.im * 2u32);
            if z.is_zero() || (*power == 1 && z.re == 0 && quarters.is_integer()) {
                let (re, im) =
                    [(1, 0), (0, 1), (-1, 0), (0, -1)][quarters.numer().mod_u(4) as usize];
                return Ok(Ball::Exact(Gaussian::new(re, im), 0));
            }
        }
        let disc = self.disc(bits);
        if disc.size() > Wide::of(RANGE / 2.0) {
            bail!(Limit, "an exponent passes the limit of {}", RANGE / 2.0);
        }
        if disc.radius > Wide::of(0.5) {
            return Err(
                error!(Precision, "an exponent is too uncertain").mended_by(Retry::MoreBits)
            );
        }
        let centre = gamma::exp(&disc.centre);
        let radius = (Wide::of_complex(&centre) * disc.radius).times(1.3);
        Ok(Ball::Near(Disc::rounded(centre, radius, disc.axis.real_if(true))))
    }

    /// The principal logarithm.
    pub fn ln(&self, bits: u32) -> Result<Ball> {
        match self.integer() {
            Some(1) => return Ok(Ball::exact(0)),
            Some(-1) => return Ok(Ball::Exact(Gaussian::new(0, 1), 1)),
            Some(0) => bail!(Input, "the logarithm of zero"),
            _ => {}
        }
        let disc = self.disc(bits);
        let radius = disc.relative_error("a logarithm's argument")?.times(4.0 / 3.0);
        let positive = *disc.centre.real() > 0;
        if !positive && matches!(self, Ball::Near(_)) {
            disc.check_side()?;
        }
        let radius = radius + Wide::new(1.0, -2 * i64::from(bits) + 2);
        Ok(Ball::Near(Disc::rounded(gamma::ln(&disc.centre), radius, disc.axis.real_if(positive))))
    }

    /// The principal root of a real number, which is then real or imaginary.
    pub fn real_sqrt(&self, bits: u32) -> Result<Ball> {
        let disc = self.disc(bits);
        let unit = if *disc.centre.real() < 0 { Ball::imaginary(1) } else { Ball::exact(1) };
        let root = match self.rational().and_then(|q| rational_root(&q.clone().abs())) {
            Some(root) => Ball::exact(root),
            None => {
                let root = Ball::real(disc.centre.real().clone().abs().sqrt());
                root.widened(root.bound() * disc.relative_error("a root's argument")?, bits)
            }
        };
        Ok(root.mul(&unit, bits))
    }
}
