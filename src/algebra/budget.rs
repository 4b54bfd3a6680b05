//! Arithmetic that refuses, before it starts, what a short text could make endless.

use super::Poly;
use crate::error::{Result, bail};
use crate::limits;
use rug::Rational;

/// The work left, in products of two small terms.
#[derive(Clone, Debug)]
pub(crate) struct Budget(Option<u64>);

impl Budget {
    /// For polynomials that come from text.
    pub fn limited() -> Self {
        Budget(Some(limits::WORK))
    }

    /// For polynomials that we computed ourselves.
    pub fn unlimited() -> Self {
        Budget(None)
    }

    /// Grants the work that one more token of input may cause.
    #[inline]
    pub fn earn(&mut self) {
        self.0 = self.0.map(|left| left.saturating_add(limits::WORK_PER_TOKEN));
    }

    #[inline]
    pub fn spend(&mut self, work: u64) -> Result<()> {
        match self.0 {
            Some(left) if left < work => {
                bail!(Limit, "the expression passes the size limit when it is multiplied out")
            }
            left => self.0 = left.map(|left| left - work),
        }
        Ok(())
    }

    /// Admits `count` products of integers with these many bits.
    pub fn spend_on_numbers(&mut self, count: u64, a: u32, b: u32) -> Result<()> {
        let bits = u64::from(a) + u64::from(b);
        if self.0.is_some() && bits > limits::NUMBER_BITS {
            bail!(Limit, "a number passes the limit of {} bits", limits::NUMBER_BITS);
        }
        let each = 1 + bits / 128 + u64::from(a / 512) * u64::from(b.min(1 << 14) / 512);
        self.spend(count.saturating_mul(each))
    }

    /// Admits one operation on two rationals, with the gcd that it takes.
    pub fn spend_on_rationals(&mut self, a: &Rational, b: &Rational) -> Result<()> {
        let bits = |q: &Rational| q.numer().significant_bits().max(q.denom().significant_bits());
        self.spend_on_numbers(8, bits(a), bits(b))
    }

    #[inline]
    pub fn admit_degree(&self, degree: usize) -> Result<()> {
        if self.0.is_some() && degree > limits::DEGREE {
            bail!(Limit, "a polynomial's degree passes the limit of {}", limits::DEGREE);
        }
        Ok(())
    }

    pub fn product(&mut self, a: &Poly, b: &Poly) -> Result<Poly> {
        if self.0.is_some() {
            self.admit_degree(a.total_degree() + b.total_degree())?;
            let count = a.len() * b.len() * (1 + a.nvars() / 12);
            self.spend_on_numbers(count as u64, a.height(), b.height())?;
        }
        Ok(a * b)
    }

    /// Admits the search for a polynomial's factors. Those of a sparse polynomial of high degree,
    /// such as (x⁹⁹ − 1)(y⁹⁹ − 1)(z⁹⁹ − 1), can be dense.
    pub fn spend_on_factors(&mut self, poly: &Poly) -> Result<()> {
        let degree = poly.total_degree();
        if self.0.is_none() || degree <= 24 {
            return Ok(());
        }
        let lowest = |v| poly.terms().map(|(e, _)| usize::from(e[v])).min().unwrap_or(0);
        let spans = (0..poly.nvars()).map(|v| poly.degree(v) - lowest(v));
        let dense = spans.filter(|&span| span > 12).fold(1, |n: usize, k| n.saturating_mul(k + 1));
        let excess = dense.saturating_sub(1000 * poly.len());
        self.spend(excess.saturating_mul(16).saturating_add(degree.pow(3) / 64) as u64)
    }
}
