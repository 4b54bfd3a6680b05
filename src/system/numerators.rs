//! The numerators of a [`Schedule`]'s entries, rounded to `K` limbs.
//!
//! The factors in ε alone are expanded and multiplied in, so that each entry is a sum of
//! `polynomial × multiplier`. Entries of one element share their monomials, and are summed side by side.

use super::program::{Constant, Element, Program, Row};
use super::schedule::Schedule;
use crate::number::{InstructionSet, Limbs, Tier};
use rug::{Assign, Float, Rational};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// The most polynomials of plain doubles that are summed side by side, as the registers allow.
pub(crate) const WIDEST: usize = 6;

/// Likewise for so many limbs. With more than two, the products take far longer than fetching their monomials.
pub(crate) const fn widest(limbs: usize) -> usize {
    match limbs {
        1 => WIDEST,
        2 => 4,
        _ => 1,
    }
}

/// Some polynomials with the same monomials.
pub(crate) struct Bundle {
    /// The first of the consecutive entries that they add to, and their number.
    pub entry: usize,
    pub width: usize,
    pub multiplier: usize,
    /// Their place in [`Numerators::monomials`], and the start of their coefficients.
    pub terms: Range<usize>,
    pub first: usize,
    /// For each polynomial a number whose products with the shared magnitudes bound its coefficients.
    pub norms: [f64; WIDEST],
}

#[derive(Default)]
pub(crate) struct Numerators<const K: usize> {
    /// Those of each block are sorted by their shape, so that the processor can foresee the loops.
    pub bundles: Vec<Bundle>,
    pub blocks: Vec<Range<usize>>,
    /// One bundle for each divisor.
    pub divisors: Vec<Bundle>,
    pub monomials: Vec<u32>,
    pub magnitudes: Vec<f64>,
    /// `[term][polynomial]` for each bundle.
    pub coefficients: Vec<[f64; K]>,
}

/// The first terms of `above/below`, without their leading powers of ε.
fn quotient([above, below]: &[Vec<Rational>; 2], count: usize, bits: u32) -> Vec<Float> {
    let [above, below] = [above, below].map(|poly| poly.iter().skip_while(|c| **c == 0));
    let (mut rest, below): (Vec<_>, Vec<_>) = (above.cloned().collect(), below.collect());
    rest.resize(count, Rational::new());
    for n in 0..count {
        rest[n] /= below[0];
        for (lag, c) in below.iter().enumerate().skip(1).take(count - n - 1) {
            let product = Rational::from(&rest[n] * *c);
            rest[n + lag] -= product;
        }
    }
    rest.iter().map(|c| Float::with_val(bits, c)).collect()
}

/// Polynomials in the making, with room that is used again.
struct PolynomialSums {
    /// For each monomial the coefficient in each polynomial.
    coefficients: Vec<Vec<Float>>,
    used: Vec<u32>,
    term: Float,
}

impl PolynomialSums {
    /// Adds `weights[n] × polynomial` to the polynomial `first + n`.
    fn add(&mut self, program: &Program, polynomial: usize, first: usize, weights: &[Float]) {
        for k in program.polynomials[polynomial].terms.clone() {
            match &program.coefficients[k] {
                Constant::Double(x) => self.term.assign(x),
                Constant::Other(c) => self.term.assign(&**c),
            }
            let sums = &mut self.coefficients[program.monomial_of[k] as usize];
            sums.resize_with(sums.len().max(first + weights.len()), || {
                Float::new(self.term.prec())
            });
            let pairs = sums[first..].iter_mut().zip(weights).filter(|(_, w)| !w.is_zero());
            pairs.for_each(|(sum, weight)| *sum += &self.term * weight);
            self.used.push(program.monomial_of[k]);
        }
    }

    fn clear(&mut self) {
        for monomial in self.used.drain(..) {
            self.coefficients[monomial as usize].iter_mut().for_each(|sum| sum.assign(0));
        }
    }
}

impl Schedule {
    /// All threads share them.
    pub fn numerators<const K: usize>(&self) -> Arc<Numerators<K>> {
        let shared = self.rounded[K - 1].get_or_init(|| Arc::new(Numerators::<K>::new(self)));
        shared.clone().downcast().expect("one place for each number of limbs")
    }
}

impl<const K: usize> Numerators<K> {
    fn new(schedule: &Schedule) -> Self {
        let (program, bits, mut all) = (&*schedule.program, 53 * K as u32 + 64, Self::default());
        let coefficients = vec![Vec::new(); program.monomials.len()];
        let mut sums = PolynomialSums { coefficients, used: Vec::new(), term: Float::new(bits) };
        for (d, divisor) in program.divisors.iter().enumerate() {
            sums.add(program, divisor.parts[0], 0, &[Float::with_val(bits, 1)]);
            let bundle = all.bundle(&mut sums, 0..1, d, 0);
            all.divisors.push(bundle);
            sums.clear();
        }
        let longest = schedule.entries.iter().map(Range::len).max().unwrap_or(0);
        let ratios: Vec<_> = program.ratios.iter().map(|r| quotient(r, longest, bits)).collect();
        for block in &schedule.blocks {
            let (mut bundles, first) = (Vec::new(), all.bundles.len());
            let elements = program.rows[block.rows.clone()].iter().flat_map(Row::elements);
            for e in elements.filter(|&e| !schedule.entries[e].is_empty()) {
                let element = (&program.elements[e], schedule.entries[e].clone());
                all.add_element(program, element, &ratios, &mut sums, &mut bundles);
            }
            bundles.sort_by_key(|bundle| (bundle.width, bundle.terms.len()));
            all.bundles.extend(bundles);
            all.blocks.push(first..all.bundles.len());
        }
        all
    }

    fn add_element(
        &mut self,
        program: &Program,
        (element, entries): (&Element, Range<usize>),
        ratios: &[Vec<Float>],
        sums: &mut PolynomialSums,
        bundles: &mut Vec<Bundle>,
    ) {
        let slots = program.live_slots(element);
        let Some(lowest) = slots.clone().next().map(|slot| &program.weights[slot.weight]) else {
            return;
        };
        let mut by_multiplier = BTreeMap::<u32, Vec<(usize, usize)>>::new();
        for slot in slots {
            let first = program.weights[slot.weight].power - lowest.power;
            for &(polynomial, multiplier) in &program.terms[slot.terms.clone()] {
                let part = (first < entries.len()).then_some((polynomial as usize, first));
                by_multiplier.entry(multiplier).or_default().extend(part);
            }
        }
        let widest = widest(K);
        for (multiplier, parts) in by_multiplier {
            for (polynomial, first) in parts {
                sums.add(
                    program,
                    polynomial,
                    first,
                    &ratios[lowest.ratio][..entries.len() - first],
                );
            }
            for first in (0..entries.len()).step_by(widest) {
                let powers = first..entries.len().min(first + widest);
                let bundle = self.bundle(sums, powers, entries.start + first, multiplier as usize);
                bundles.extend(Some(bundle).filter(|bundle| !bundle.terms.is_empty()));
            }
            sums.clear();
        }
    }

    /// Stores some of the polynomials.
    fn bundle(
        &mut self,
        sums: &mut PolynomialSums,
        own: Range<usize>,
        entry: usize,
        multiplier: usize,
    ) -> Bundle {
        sums.used.sort_unstable();
        sums.used.dedup();
        let tier = Limbs::<K>::new(InstructionSet::default());
        let (start, first, width) = (self.monomials.len(), self.coefficients.len(), own.len());
        for &monomial in &sums.used {
            let row = &sums.coefficients[monomial as usize][own.clone()];
            if !row.iter().all(Float::is_zero) {
                self.monomials.push(monomial);
                self.coefficients.extend(row.iter().map(|c| tier.rounded(c)));
            }
        }
        let (rows, mut norms) = (self.coefficients[first..].chunks(width), [0.0; WIDEST]);
        for row in rows.clone() {
            norms.iter_mut().zip(row).for_each(|(norm, c)| *norm += c[0].abs());
        }
        let share = |(c, norm): (&[f64; K], f64)| if norm > 0.0 { c[0].abs() / norm } else { 0.0 };
        self.magnitudes
            .extend(rows.map(|row| row.iter().zip(norms).map(share).fold(0.0, f64::max)));
        Bundle { entry, width, multiplier, terms: start..self.monomials.len(), first, norms }
    }
}
