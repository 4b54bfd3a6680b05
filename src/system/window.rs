//! A narrow range of one variable, in which doubles can hold polynomials of high degree.

use crate::algebra::Poly;
use std::ops::RangeInclusive;

/// The first variable is counted in units of `2^unit`, and stays within `2^±width` of that.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    pub unit: i32,
    pub width: f64,
    /// The precision of the arithmetic.
    pub bits: u32,
}

impl Window {
    /// About the bits by which a monomial may differ from 1. The rest of the range of doubles is left for
    /// cancellation in the denominators, and for the lower limbs.
    pub const REACH: f64 = 400.0;

    /// Each term's degree, and about the bits of its value where the variable is `2^log` units.
    fn sizes(self, poly: &Poly, log: f64) -> impl Iterator<Item = (u16, f64)> + Clone {
        let log = f64::from(self.unit) + log;
        poly.terms()
            .map(move |(e, c)| (e[0], f64::from(c.significant_bits()) + log * f64::from(e[0])))
    }

    fn largest(self, poly: &Poly, log: f64) -> f64 {
        self.sizes(poly, log).map(|term| term.1).reduce(f64::max).unwrap_or(0.0)
    }

    /// The bits of the largest term at the unit.
    pub(super) fn height(self, poly: &Poly) -> i32 {
        self.largest(poly, 0.0) as i32
    }

    /// The degrees whose terms are above the rounding error somewhere. The others would be
    /// subnormal numbers, which are slow. A term that is negligible beside a lower one at the upper
    /// end is so throughout, and likewise at the lower end.
    pub(super) fn degrees(self, poly: &Poly) -> RangeInclusive<u16> {
        let visible = |log: f64| {
            let floor = self.largest(poly, log) - f64::from(self.bits + 12);
            self.sizes(poly, log).filter(move |term| term.1 >= floor).map(|term| term.0)
        };
        visible(-self.width).min().unwrap_or(0)..=visible(self.width).max().unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_terms_near_the_largest_are_kept() {
        // The terms of (1 + x)⁴⁰ are C(40, k) xᵏ, and C(40, 4) ≈ 2^16.5.
        let poly = (&Poly::variable(2, 0) + &Poly::one(2)).pow(40);
        let window = |unit| Window { unit, width: 2.0, bits: 53 };
        assert_eq!(window(-22).degrees(&poly), 0..=4);
        assert_eq!(window(22).degrees(&poly), 36..=40);
        assert_eq!(window(0).degrees(&poly), 0..=40);
        assert_eq!([-22, 22].map(|unit| window(unit).height(&poly)), [1, 881]);
    }
}
