//! Rational functions whose denominators are powers of shared factors.

use super::Poly;
use crate::number::Gaussian;
use rug::Rational;
use serde::{Deserialize, Serialize};

/// `scale × numerator / Π factors[index]^power`, in lowest terms, over a list of factors kept
/// elsewhere. The numerator is primitive, with a positive leading coefficient.
/// [`Basis`](super::Basis) makes fractions and does their arithmetic.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Fraction {
    pub scale: Rational,
    pub numerator: Poly,
    pub denominator: Vec<(usize, u32)>,
}

impl Fraction {
    pub fn zero(nvars: usize) -> Self {
        Fraction::from(Poly::zero(nvars))
    }

    pub fn constant(nvars: usize, value: impl Into<Rational>) -> Self {
        let scale = value.into();
        let numerator = Poly::constant(nvars, u8::from(scale != 0));
        Fraction { scale, numerator, denominator: Vec::new() }
    }

    pub fn is_zero(&self) -> bool {
        self.scale == 0 || self.numerator.is_zero()
    }

    /// The multiple by a non-zero number.
    pub fn scaled(&self, factor: &Rational) -> Fraction {
        Fraction { scale: Rational::from(&self.scale * factor), ..self.clone() }
    }

    /// The exact value, unless the denominator vanishes.
    pub fn eval(&self, factors: &[Poly], point: &[Gaussian]) -> Option<Gaussian> {
        let mut value = self.numerator.eval(point).scaled(&self.scale);
        for &(index, power) in &self.denominator {
            let inverse = factors[index].eval(point).recip()?;
            value = (0..power).fold(value, |value, _| &value * &inverse);
        }
        Some(value)
    }

    /// As it is typed, with each polynomial written by `show`: `-3*(s-t)/(2*s^2*(s+t))`.
    pub fn display(&self, factors: &[Poly], show: impl Fn(&Poly) -> String) -> String {
        if self.is_zero() {
            return "0".into();
        }
        let power = |poly: &Poly, power: u32| {
            let text = show(poly);
            let bare = !text.contains(['+', '-']) && (power == 1 || !text.contains(['*', '^']));
            let text = if bare { text } else { format!("({text})") };
            if power == 1 { text } else { format!("{text}^{power}") }
        };
        let mut top = vec![self.scale.numer().as_abs().to_string(), power(&self.numerator, 1)];
        let mut bottom = vec![self.scale.denom().to_string()];
        bottom.extend(self.denominator.iter().map(|&(k, p)| power(&factors[k], p)));
        top.retain(|part| part != "1");
        bottom.retain(|part| part != "1");
        let sign = if self.scale < 0 { "-" } else { "" };
        let top = if top.is_empty() { "1".into() } else { top.join("*") };
        match &bottom[..] {
            [] => format!("{sign}{top}"),
            [one] if !one.contains('*') || one.starts_with('(') => format!("{sign}{top}/{one}"),
            _ => format!("{sign}{top}/({})", bottom.join("*")),
        }
    }
}

impl From<Poly> for Fraction {
    fn from(poly: Poly) -> Self {
        let (content, numerator) = poly.primitive();
        Fraction { scale: content.into(), numerator, denominator: Vec::new() }
    }
}
