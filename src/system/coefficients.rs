//! The coefficients of a program's polynomials in one tier, which all its evaluators share.

use super::Program;
use super::profile::Profile;
use super::program::Constant;
use crate::number::{Factor, Size, Tier, Wide};
use rug::{Float, Rational};
use std::sync::{Arc, PoisonError};

pub(super) struct Coefficients<T: Tier> {
    values: Vec<T::Real>,
    magnitudes: Vec<T::Size>,
    /// The largest magnitude, or 1.
    pub largest: T::Size,
}

impl<T: Tier> Coefficients<T> {
    pub fn shared(tier: &T, program: &Program) -> Arc<Self> {
        let mut known = program.rounded.lock().unwrap_or_else(PoisonError::into_inner);
        let mut same = known.iter().filter(|(bits, _)| *bits == tier.bits());
        if let Some(found) = same.find_map(|(_, table)| table.clone().downcast().ok()) {
            return found;
        }
        let magnitude = |c: &Rational| match c.to_f64().abs() {
            x if x.is_normal() => T::Size::of(x),
            _ => T::Size::from_wide(Wide::of_float(&Float::with_val(24, c))),
        };
        let exact = program.coefficients.iter().map(Constant::exact);
        let (values, magnitudes): (_, Vec<_>) =
            exact.map(|c| (tier.real(&c), magnitude(&c))).unzip();
        let table = Arc::new(Coefficients {
            values,
            largest: magnitudes.iter().fold(T::Size::of(1.0), |a, &b| a.max(b)),
            magnitudes,
        });
        // Those that no evaluator uses any more are dropped.
        known.retain(|(_, table)| Arc::strong_count(table) > 1);
        known.push((tier.bits(), table.clone()));
        table
    }

    /// Every polynomial, from the monomials.
    pub fn sum(&self, tier: &T, program: &Program, monomials: &[T::Pack], out: &mut [T::Pack]) {
        tier.sums::<false, _>(out, |p| {
            let terms = program.polynomials[p].terms.clone();
            let terms = self.values[terms.clone()].iter().zip(&program.monomial_of[terms]);
            terms.map(move |(c, &m)| (Factor::Real(c), &monomials[m as usize]))
        });
    }

    /// The sum of the moduli of each polynomial's terms.
    pub fn bound(
        &self,
        program: &Program,
        monomials: &[Profile<T::Size>],
        out: &mut [Profile<T::Size>],
    ) {
        for (bound, polynomial) in out.iter_mut().zip(&program.polynomials) {
            let terms = polynomial.terms.clone();
            let terms = self.magnitudes[terms.clone()].iter().zip(&program.monomial_of[terms]);
            *bound = terms.fold(Profile::ZERO, |sum, (&c, &m)| {
                sum + Profile::flat(c) * monomials[m as usize]
            });
        }
    }
}
