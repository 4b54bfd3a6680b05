//! The image of a polynomial on one fixed generic line, modulo the prime 2⁶¹ − 1.
//!
//! If an image keeps the total degree, so do the images of all its factors. A common factor of
//! two polynomials then shows in their images, and coprime images prove coprime polynomials.

use super::Poly;
use rug::Integer;

const MODULUS: u64 = (1 << 61) - 1;

fn add(a: u64, b: u64) -> u64 {
    let sum = a + b;
    if sum >= MODULUS { sum - MODULUS } else { sum }
}

fn sub(a: u64, b: u64) -> u64 {
    if a >= b { a - b } else { a + MODULUS - b }
}

fn mul(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    add(product as u64 & MODULUS, (product >> 61) as u64)
}

fn residue(n: &Integer) -> u64 {
    let limb = |high: u64, &low: &u64| add(mul(high, 8), low % MODULUS);
    let size = n.as_limbs().iter().rev().fold(0, limb);
    if *n < 0 { sub(0, size) } else { size }
}

/// The `k`-th of a fixed sequence of numbers with no small algebraic relation.
fn generic(k: usize) -> u64 {
    fastrand::Rng::with_seed(0x11fe + k as u64).u64(1..MODULUS)
}

#[derive(Clone, Debug)]
pub(crate) struct Image {
    /// Ascending, without leading zeros.
    coefficients: Vec<u64>,
    /// Whether the degree is the polynomial's total degree.
    faithful: bool,
}

impl Image {
    pub fn of(poly: &Poly) -> Image {
        let line: Vec<_> = (0..poly.nvars()).map(|v| [2 * v, 2 * v + 1].map(generic)).collect();
        let mut levels = vec![Vec::new(); poly.nvars() + 1];
        if !poly.is_zero() {
            horner(poly, 0..poly.len(), &line, &mut levels);
        }
        let mut coefficients = levels.swap_remove(0);
        coefficients.truncate(length(&coefficients));
        Image { faithful: coefficients.len() == poly.total_degree() + 1, coefficients }
    }

    /// An upper bound on the total degree of the two polynomials' gcd, almost always attained.
    pub fn common_degree(&self, other: &Image) -> usize {
        match (&self.coefficients[..], &other.coefficients[..]) {
            _ if !self.faithful && !other.faithful => usize::MAX,
            (_, &[constant, slope]) => usize::from(self.vanishes_at(sub(0, constant), slope)),
            (&[a0, a1, a2], &[b0, b1, b2]) if resultant([a0, a1, a2], [b0, b1, b2]) != 0 => 0,
            _ => gcd_degree(&self.coefficients, &other.coefficients),
        }
    }

    /// Whether `top/bottom` is a root.
    fn vanishes_at(&self, top: u64, bottom: u64) -> bool {
        let step = |(sum, power), &c: &u64| (add(mul(sum, top), mul(c, power)), mul(power, bottom));
        self.coefficients.iter().rev().fold((0, 1), step).0 == 0
    }

    /// True only if the polynomial has no repeated factor.
    pub fn is_square_free(&self) -> bool {
        let slope: Vec<u64> =
            self.coefficients.iter().zip(0..).skip(1).map(|(&c, k)| mul(c, k)).collect();
        self.faithful && gcd_degree(&self.coefficients, &slope) == 0
    }
}

/// Leaves in `levels[0]` the image of these terms, ignoring the variables before `line`'s.
fn horner(poly: &Poly, terms: std::ops::Range<usize>, line: &[[u64; 2]], levels: &mut [Vec<u64>]) {
    let Some((sum, deeper)) = levels.split_first_mut() else { return };
    sum.clear();
    let Some((&[origin, slope], rest)) = line.split_first() else {
        return sum.push(residue(poly.term(terms.start).1));
    };
    let power = |k: usize| poly.term(k).0[poly.nvars() - line.len()];
    let mut start = terms.start;
    while start < terms.end {
        let end = (start..terms.end).find(|&k| power(k) != power(start)).unwrap_or(terms.end);
        horner(poly, start..end, rest, deeper);
        sum.resize(sum.len().max(deeper[0].len()), 0);
        sum.iter_mut().zip(&deeper[0]).for_each(|(s, &c)| *s = add(*s, c));
        for _ in if end < terms.end { power(end) } else { 0 }..power(start) {
            let mut carry = 0;
            for s in sum.iter_mut() {
                (*s, carry) = (add(mul(*s, origin), carry), mul(*s, slope));
            }
            sum.push(carry);
        }
        start = end;
    }
}

/// Of two quadratics, which most pairs of denominators are that are not linear.
fn resultant(a: [u64; 3], b: [u64; 3]) -> u64 {
    let minor = |i: usize, j: usize| sub(mul(a[i], b[j]), mul(a[j], b[i]));
    sub(mul(minor(2, 0), minor(2, 0)), mul(minor(2, 1), minor(1, 0)))
}

/// The length without leading zeros.
fn length(coefficients: &[u64]) -> usize {
    coefficients.iter().rposition(|&c| c != 0).map_or(0, |degree| degree + 1)
}

/// Euclid's algorithm on pseudo-remainders, which needs no inverse.
fn gcd_degree(a: &[u64], b: &[u64]) -> usize {
    let [mut a, mut b] = [a, b].map(smallvec::SmallVec::<[u64; 16]>::from_slice);
    let (mut a, mut b) = (&mut a[..], &mut b[..]);
    while let Some((&lead, lower)) = b.split_last() {
        if lower.is_empty() {
            return 0;
        }
        while a.len() > lower.len() {
            let (degree, shift) = (a.len() - 1, a.len() - 1 - lower.len());
            let top = a[degree];
            a[..degree].iter_mut().for_each(|c| *c = mul(*c, lead));
            a[shift..].iter_mut().zip(lower).for_each(|(c, &d)| *c = sub(*c, mul(top, d)));
            let kept = length(&a[..degree]);
            a = &mut a[..kept];
        }
        std::mem::swap(&mut a, &mut b);
    }
    a.len().saturating_sub(1)
}
