//! Exponents `a + bε`, and how to read one off its shadow.

use crate::algebra::Field;
use rug::{Complex, Float, Rational};
use serde::{Deserialize, Serialize};

/// The value of ε in every shadow. It is an integer of 31 bits, so that `a` and `b` are the two
/// digits of an exponent in this base.
pub(super) const GENERIC_EPS: u64 = 1_836_311_917;

/// The largest common denominator of `a` and `b`.
const MAX_DENOMINATOR: i64 = 720;

/// `a + bε`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Exponent {
    pub a: Rational,
    pub b: Rational,
}

impl Exponent {
    /// The largest modulus of `a` and `b`.
    pub const MAX: i64 = 500;

    pub fn new(a: impl Into<Rational>, b: impl Into<Rational>) -> Self {
        Exponent { a: a.into(), b: b.into() }
    }

    /// The exponent with this shadow, if there is one with small rational `a` and `b`.
    pub(super) fn recognise(field: Field, shadow: u64) -> Option<Self> {
        let (prime, base) = (field.prime(), GENERIC_EPS as i64);
        (1..=MAX_DENOMINATOR).find_map(|denominator| {
            let multiple = field.mul(shadow, denominator as u64);
            let multiple = multiple as i64 - if multiple > prime / 2 { prime as i64 } else { 0 };
            let b = (multiple + base / 2).div_euclid(base);
            let a = multiple - b * base;
            let bound = (Self::MAX * denominator).min(1 << 14);
            (a.abs().max(b.abs()) <= bound)
                .then(|| Exponent::new((a, denominator), (b, denominator)))
        })
    }

    /// The representative of the exponents that differ from this by integers, with `0 ≤ a < 1`,
    /// and the integer that is left.
    pub fn split(&self) -> (Exponent, i32) {
        let (fraction, whole) = self.a.clone().fract_floor(rug::Integer::new());
        (Exponent::new(fraction, &self.b), whole.to_i32_wrapping())
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        Exponent::new(&self.a * factor, &self.b * factor)
    }

    /// `base^self`, from the logarithm of the base.
    pub fn power(&self, log: &Complex, eps: &Complex) -> Complex {
        let bits = log.prec().0;
        // MPC's own exponential rounds each part correctly, which takes far longer.
        let (re, im) = ((Complex::with_val(bits, eps * &self.b) + &self.a) * log).into_real_imag();
        let (sin, cos) = im.sin_cos(Float::new(bits));
        Complex::with_val(bits, (cos, sin)) * re.exp()
    }
}

/// As it is typed: `-1 - 2*eps`.
impl std::fmt::Display for Exponent {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Exponent { a, b } = self;
        let term = if *b.as_abs() == 1 { "eps".into() } else { format!("{}*eps", *b.as_abs()) };
        match (*a == 0, *b < 0) {
            _ if *b == 0 => write!(f, "{a}"),
            (true, negative) => write!(f, "{}{term}", if negative { "-" } else { "" }),
            (false, negative) => write!(f, "{a} {} {term}", if negative { '-' } else { '+' }),
        }
    }
}
