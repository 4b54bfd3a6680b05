//! A polynomial in the local coordinate and ε, on its way into the lanes.

use super::curve::Whole;
use rug::{Assign, Complex, Float};

/// `scale × Σ rows[n][k] w^(start + n) εᵏ`, where `w` is `τ − centre`, or `1/τ` at infinity.
pub(super) struct DoubleSeries<'a> {
    pub start: i32,
    pub scale: Float,
    pub rows: Vec<EpsPolynomial<'a>>,
    /// The first is not zero.
    pub shadows: Vec<u64>,
}

/// The coefficients of the powers of ε. They stay integers unless the centre is shifted.
pub(super) enum EpsPolynomial<'a> {
    Exact(&'a [Whole]),
    Shifted(Vec<Complex>),
}

impl EpsPolynomial<'_> {
    pub fn len(&self) -> usize {
        match self {
            EpsPolynomial::Exact(row) => row.len(),
            EpsPolynomial::Shifted(row) => row.len(),
        }
    }

    /// Sets `out` to a multiple of the coefficient of `εᵏ`.
    pub fn times(&self, k: usize, weight: &Float, out: &mut Complex) {
        match self {
            EpsPolynomial::Exact(row) => {
                out.mut_real().assign(weight * &row[k].re);
                out.mut_imag().assign(weight * &row[k].im);
            }
            EpsPolynomial::Shifted(row) => out.assign(&row[k] * weight),
        }
    }

    /// All those multiples, roughly.
    pub fn rounded(&self, weight: &Float) -> Vec<Complex> {
        let mut all = vec![Complex::new(64); self.len()];
        all.iter_mut().enumerate().for_each(|(k, out)| self.times(k, weight, out));
        all
    }
}
