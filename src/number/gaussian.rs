//! Exact complex rationals: the coordinates of a kinematic point.

use super::C64;
use rug::{Complex, Float, Rational};
use serde::{Deserialize, Serialize};
use std::ops::{Add, Mul, Neg, Sub};

/// `re + i·im`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Gaussian {
    pub re: Rational,
    pub im: Rational,
}

impl Gaussian {
    pub fn new(re: impl Into<Rational>, im: impl Into<Rational>) -> Self {
        Gaussian { re: re.into(), im: im.into() }
    }

    pub fn real(re: impl Into<Rational>) -> Self {
        Gaussian::new(re, 0)
    }

    /// The exact value of a finite complex double.
    pub fn from_c64(z: C64) -> Option<Self> {
        Some(Gaussian { re: Rational::from_f64(z.re)?, im: Rational::from_f64(z.im)? })
    }

    pub fn is_zero(&self) -> bool {
        self.re == 0 && self.im == 0
    }

    pub fn is_real(&self) -> bool {
        self.im == 0
    }

    /// The squared modulus.
    pub fn norm(&self) -> Rational {
        self.re.clone().square() + self.im.clone().square()
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        Gaussian::new(&self.re * factor, &self.im * factor)
    }

    /// `1/self`, unless that is infinite.
    pub fn recip(&self) -> Option<Self> {
        let conjugate = Gaussian::new(&self.re, -&self.im);
        (!self.is_zero()).then(|| conjugate.scaled(&self.norm().recip()))
    }

    /// The nearest complex double.
    pub fn to_c64(&self) -> C64 {
        let nearest = |x: &Rational| Float::with_val(53, x).to_f64();
        C64::new(nearest(&self.re), nearest(&self.im))
    }

    pub fn to_complex(&self, bits: u32) -> Complex {
        Complex::with_val(bits, (&self.re, &self.im))
    }
}

impl Add for &Gaussian {
    type Output = Gaussian;
    fn add(self, other: Self) -> Gaussian {
        Gaussian::new(&self.re + &other.re, &self.im + &other.im)
    }
}

impl Sub for &Gaussian {
    type Output = Gaussian;
    fn sub(self, other: Self) -> Gaussian {
        Gaussian::new(&self.re - &other.re, &self.im - &other.im)
    }
}

impl Neg for &Gaussian {
    type Output = Gaussian;
    fn neg(self) -> Gaussian {
        Gaussian::new(-&self.re, -&self.im)
    }
}

impl Mul for &Gaussian {
    type Output = Gaussian;
    fn mul(self, other: Self) -> Gaussian {
        if other.is_real() {
            return self.scaled(&other.re);
        }
        let product = |a: &Rational, b: &Rational| Rational::from(a * b);
        Gaussian {
            re: product(&self.re, &other.re) - product(&self.im, &other.im),
            im: product(&self.re, &other.im) + product(&self.im, &other.re),
        }
    }
}

/// As a point is typed: `8/3-2*I`.
impl std::fmt::Display for Gaussian {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (self.re == 0, self.im == 0) {
            (_, true) => write!(f, "{}", self.re),
            (true, false) => write!(f, "{}*I", self.im),
            _ if self.im < 0 => write!(f, "{}{}*I", self.re, self.im),
            _ => write!(f, "{}+{}*I", self.re, self.im),
        }
    }
}
