//! From the coefficients of a polynomial modulo several primes to the rational ones.

use super::grid::Exponents;
use crate::algebra::{Field, Poly};
use rug::{Integer, Rational};

/// The bits by which a guess must be shorter than the modulus. A wrong guess only costs time.
const MARGIN: u32 = 10;

/// The non-zero coefficients of a polynomial, modulo the product of the primes so far.
pub(super) struct Lift {
    /// Places in the list of monomials, with their coefficients.
    terms: Vec<(usize, Integer)>,
    modulus: Integer,
    primes: usize,
    next_guess: usize,
}

impl Default for Lift {
    fn default() -> Self {
        Lift { terms: Vec::new(), modulus: 1.into(), primes: 0, next_guess: 1 }
    }
}

impl Lift {
    /// The number of non-zero coefficients, once a field has shown them.
    pub fn terms(&self) -> Option<usize> {
        (self.primes > 0).then_some(self.terms.len())
    }

    /// Takes the coefficients in one more field, by the Chinese remainder theorem, and guesses
    /// `scale × poly` if that is due and they look complete. The caller must confirm it.
    pub fn push(
        &mut self,
        field: Field,
        monomials: &[Exponents],
        residues: &[u64],
    ) -> Option<(Rational, Poly)> {
        if self.primes == 0 {
            let support = (0..residues.len()).filter(|&k| residues[k] != 0);
            self.terms = support.map(|k| (k, Integer::new())).collect();
        }
        let inverse = field.recip(field.integer(&self.modulus))?;
        for (k, c) in &mut self.terms {
            let step = field.mul(field.sub(residues[*k], field.integer(c)), inverse);
            *c += &self.modulus * step;
        }
        self.modulus *= field.prime();
        self.primes += 1;
        if self.primes < self.next_guess {
            return None;
        }
        self.next_guess += 1 + self.primes / 6;
        self.guess(monomials)
    }

    /// The coefficients share their denominator, so most of them are found as integers, which
    /// takes half the primes. The highest powers come first, because their coefficients hold the
    /// fewest of the numbers that were put in for other variables, and so show it soonest.
    fn guess(&self, monomials: &[Exponents]) -> Option<(Rational, Poly)> {
        let cleared =
            |c: &Integer, by: &Integer| Integer::from(c * by).div_rem_round(self.modulus.clone()).1;
        let is_short =
            |n: &Integer| n.significant_bits() + MARGIN < self.modulus.significant_bits();
        let (mut denominator, mut integers) = (Integer::from(1), Vec::<Integer>::new());
        for (_, c) in self.terms.iter().rev() {
            let mut integer = cleared(c, &denominator);
            if !is_short(&integer) {
                let more = simplest_denominator(integer.modulo(&self.modulus), &self.modulus)?;
                integers.iter_mut().for_each(|n| *n *= &more);
                denominator *= more;
                if denominator.significant_bits() > 2 * self.modulus.significant_bits() {
                    return None;
                }
                integer = cleared(c, &denominator);
            }
            integers.push(integer);
        }
        let terms = self.terms.iter().rev().map(|(k, _)| &monomials[*k]).zip(integers);
        Some((Rational::from((1, denominator)), Poly::from_terms(monomials[0].len(), terms)))
    }
}

/// The denominator of the fraction ≡ `residue` that comes before the largest quotient in
/// Euclid's algorithm, if that quotient stands out (Monagan's rule).
fn simplest_denominator(residue: Integer, modulus: &Integer) -> Option<Integer> {
    let (mut above, mut rest) = (modulus.clone(), residue);
    let (mut before, mut denominator) = (Integer::new(), Integer::from(1));
    let (mut largest, mut best) = (MARGIN, None);
    let mut remainder = Integer::new();
    while rest != 0 {
        remainder.clone_from(&rest);
        above.div_rem_mut(&mut remainder);
        if above.significant_bits() > largest {
            (largest, best) = (above.significant_bits(), Some(denominator.clone()));
        }
        before += &above * &denominator;
        std::mem::swap(&mut before, &mut denominator);
        std::mem::swap(&mut above, &mut rest);
        std::mem::swap(&mut rest, &mut remainder);
    }
    best
}
