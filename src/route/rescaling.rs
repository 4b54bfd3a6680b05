//! Euler's relation `I(λx) = λ^(a + bε) I(x)`, which keeps paths short and numbers in range.

use crate::accuracy::{ERROR_BITS, Estimates, Laurent};
use crate::family::PhaseSpace;
use crate::number::{C64, Gaussian, Size, Wide};
use crate::path::Site;
use crate::stage::Readable;
use crate::system::Dimension;
use rug::ops::Pow;
use rug::{Complex, Float, Rational};

/// The factor `λ = mantissa × 2^exponent`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rescaling {
    pub mantissa: C64,
    pub exponent: i32,
}

impl Rescaling {
    pub const ONE: Rescaling = Rescaling { mantissa: C64::ONE, exponent: 0 };

    /// The power of two that brings a size beyond `2^±20` to about 1, so that powers of the
    /// coordinates stay within the range of doubles.
    pub fn moderating(size: Wide) -> Self {
        let log = size.log2();
        let exponent = if log.is_finite() && log.abs() > 20.0 { -log.round() as i32 } else { 0 };
        Rescaling { exponent, ..Rescaling::ONE }
    }

    fn exact(self) -> Gaussian {
        let mantissa = Gaussian::from_c64(self.mantissa).expect("a finite scale");
        mantissa.scaled(&(Rational::from(1) << self.exponent))
    }

    /// The factor as a double, if it is one.
    fn rounded(self) -> Option<C64> {
        (self.exponent.abs() < 900).then(|| self.mantissa * 2f64.powi(self.exponent))
    }

    /// From the series at a point to that at λ times the point.
    pub fn apply(self, series: &mut Laurent, dimension: &Dimension, through: i32, bits: u32) {
        if series.coefficients.is_empty() {
            return;
        }
        if std::mem::take(&mut series.complete) {
            let length = series.coefficients.len().max((through - series.min + 1).max(0) as usize);
            series.coefficients.resize(length, Complex::new(bits));
            series.errors.resize(length, Float::new(ERROR_BITS));
        }
        series.coefficients.iter_mut().for_each(|value| value.set_prec(bits));
        let mut errors: Vec<_> = series.errors.iter().map(Wide::of_float).collect();
        let mut weights = Vec::new();
        series.coefficients[0].weights((self, 1), dimension, errors.len(), &mut weights);
        multiply(&mut series.coefficients, &mut errors, &weights);
        series.errors = errors.iter().map(|error| error.to_float(ERROR_BITS)).collect();
    }

    /// From the values at λ times a point to those at the point. Each integral has so many rows.
    pub fn undo<N: Rescalable>(
        self,
        all: &mut Estimates<N>,
        (dimensions, rows): (&[Dimension], usize),
        weights: &mut Vec<N>,
    ) {
        let series = all.values.chunks_mut(all.orders).zip(all.errors.chunks_mut(all.orders));
        for (i, ((values, errors), floor)) in series.zip(&mut all.floors).enumerate() {
            let dimension = &dimensions[i / rows];
            if i == 0 || dimension.rounded != dimensions[(i - 1) / rows].rounded {
                values[0].weights((self, -1), dimension, values.len(), weights);
            }
            multiply(values, errors, weights);
            floor.reference = floor.reference * weights[0].modulus();
            floor.beyond = floor.beyond.map(|size| size * weights[0].modulus());
        }
    }
}

/// A number whose series can be multiplied by a power of λ.
pub(crate) trait Rescalable: Readable {
    /// The first coefficients in ε of `λ^(sign × dimension)`, as precise as this number.
    fn weights(&self, power: (Rescaling, i8), of: &Dimension, count: usize, out: &mut Vec<Self>);
    /// `Σ_k values[k] × weights[last − k]`.
    fn convolve(values: &[Self], weights: &[Self]) -> Self;
}

impl Rescalable for C64 {
    fn weights(
        &self,
        (by, sign): (Rescaling, i8),
        of: &Dimension,
        count: usize,
        out: &mut Vec<C64>,
    ) {
        let factor = by.rounded().unwrap_or(f64::NAN.into());
        let [whole, slope] = of.rounded.map(|x| x * f64::from(sign));
        let log = if factor.im == 0.0 { factor.re.ln().into() } else { factor.ln() };
        out.clear();
        out.push(if whole.fract() == 0.0 {
            factor.powi(whole as i32)
        } else {
            (log * whole).exp()
        });
        (1..count).for_each(|k| out.push(out[k - 1] * log * (slope / k as f64)));
    }

    fn convolve(values: &[Self], weights: &[Self]) -> Self {
        values.iter().rev().zip(weights).map(|(value, weight)| value * weight).sum()
    }
}

impl Rescalable for Complex {
    fn weights(
        &self,
        (by, sign): (Rescaling, i8),
        of: &Dimension,
        count: usize,
        out: &mut Vec<Self>,
    ) {
        let factor = by.exact().to_complex(self.prec().0 + 32);
        let log = factor.clone().ln() * sign;
        out.clear();
        out.push(match of.whole.is_integer() {
            true => factor.pow(of.whole.numer().clone() * sign),
            false => (log.clone() * &of.whole).exp(),
        });
        let slope = log * &of.slope;
        (1..count).for_each(|k| out.push(out[k - 1].clone() * &slope / k));
    }

    fn convolve(values: &[Self], weights: &[Self]) -> Self {
        let sum = Complex::dot(values.iter().rev().zip(weights));
        Complex::with_val(values[values.len() - 1].prec(), sum)
    }
}

/// Multiplies a series by another whose coefficients are `weights`.
fn multiply<N: Rescalable>(values: &mut [N], errors: &mut [N::Size], weights: &[N]) {
    for (value, error) in values.iter().zip(&mut *errors) {
        *error = *error + value.modulus() * value.unit().times(8.0);
    }
    for k in (0..values.len()).rev() {
        values[k] = N::convolve(&values[..=k], weights);
        let terms = errors[..=k].iter().rev().zip(weights).map(|(&error, w)| error * w.modulus());
        errors[k] = terms.fold(N::Size::ZERO, |sum, term| sum + term).times(1.1);
    }
}

/// The modulus of the largest coordinate.
pub(crate) fn largest(point: &[Gaussian]) -> Wide {
    point.iter().map(|x| Wide::of_complex(&x.to_complex(24))).fold(Wide::ZERO, Size::max)
}

/// All coordinates of a point that is asked for.
#[derive(Clone, Copy)]
pub(crate) enum Target<'a> {
    Doubles(&'a [C64]),
    Exact(&'a [Gaussian]),
}

impl Target<'_> {
    /// The modulus of the largest coordinate.
    pub fn size(self) -> Wide {
        match self {
            Target::Doubles(x) => {
                x.iter().fold(0.0, |s, x| x.re.abs().max(x.im.abs()).max(s)).wide()
            }
            Target::Exact(x) => largest(x),
        }
    }

    /// Whether it is known to lie inside a phase space. Doubles near its threshold are not.
    pub fn is_inside(self, phase_space: &PhaseSpace) -> bool {
        match self {
            Target::Doubles(x) => phase_space.is_clearly_inside(x),
            Target::Exact(x) => phase_space.is_inside(x),
        }
    }

    /// A coordinate times `2^exponent`, rounded.
    pub fn scaled(self, v: usize, exponent: i32) -> C64 {
        match self {
            Target::Doubles(x) => {
                x[v] * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2)
            }
            Target::Exact(x) => x[v].scaled(&(Rational::from(1) << exponent)).to_c64(),
        }
    }

    /// Makes `site` this point times λ.
    pub fn place(self, by: Rescaling, site: &mut Site) {
        let exact = |&x: &C64| &Gaussian::from_c64(x).expect("a finite coordinate") * &by.exact();
        match (self, by.rounded()) {
            (Target::Doubles(x), Some(factor)) => site.set(x, factor),
            (Target::Doubles(x), None) => *site = Site::exactly(x.iter().map(exact).collect()),
            (Target::Exact(x), _) => {
                *site = Site::exactly(x.iter().map(|x| x * &by.exact()).collect())
            }
        }
    }
}
