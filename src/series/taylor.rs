//! A step by Taylor series, from the recurrence of `Q_i y_i′ = Σ_j P_ij y_j`.
//!
//! The polynomials are read off their values on the circle through the step's end, by a discrete
//! Fourier transform. With `z = y′` and `Q(0) = 1`, each term is one sum of products:
//! `z_k = Σ_m P_m y_(k−m) − Σ_(m≥1) Q_m z_(k−m)`. The block-triangular zeros cost nothing.
//! A square root `R = √p` is one more unknown, with `p R′ = p′ R/2`, and its product with a master
//! one more column.

use super::neumann::grow;
use crate::algebra::bits;
use crate::laurent::{Circle, Samples};
use crate::number::{C64, Factor, LANES, Size, Tier};
use crate::system::{Evaluator, Program, continued};
use rug::{Complex, Rational};
use std::iter::once;
use std::ops::Range;

/// Above this precision, late terms are computed with fewer bits.
const RELAXED_BITS: u32 = 320;

/// One row of the recurrence, with its products ordered by `m`.
struct Recurrence {
    products: Range<usize>,
    /// How many products have `m` = 0, `m ≤ 1`, and so on.
    counts: Vec<usize>,
    /// The degree of each `P`, then that of `Q`.
    degrees: Vec<usize>,
}

pub(super) struct Taylor<T: Tier> {
    /// The roots of unity where the polynomials are evaluated, eight to a pack.
    pub nodes: Vec<T::Pack>,
    /// `ω^(−m p)/count` in lane `p`: `[m][pack]`.
    transform: Vec<T::Pack>,
    /// The products of roots that occur, each with a row after the masters'.
    masks: Vec<u64>,
    /// Each product of a mask's row and a master.
    rooted: Vec<(usize, usize)>,
    rows: Vec<Recurrence>,
    coefficients: Vec<T::Pack>,
    /// For each coefficient, how far its operand lies before the end of the current terms.
    lags: Vec<u32>,
    highest_degree: usize,
    /// Term by term: `y`, the rooted columns, `z`.
    terms: Vec<T::Pack>,
    sums: Vec<T::Pack>,
    scratch: [Vec<T::Pack>; 4],
    /// `1/(k+1)`.
    reciprocals: Vec<T::Real>,
    /// The largest term of each master.
    pub peaks: Vec<T::Size>,
    probe_peaks: Vec<T::Size>,
    /// How far each term lies below the peaks, in bits, for the master where that is least.
    falls: Vec<u32>,
    /// By how much each row's denominator varies on the circle, which enlarges rounding errors.
    pub spreads: Vec<T::Size>,
}

impl<T: Tier> Taylor<T> {
    pub fn new(tier: &T, program: &Program) -> Self {
        let highest_degree = program.highest_degree();
        let count = (highest_degree + 1).next_multiple_of(LANES);
        let turn = Complex::with_val(tier.bits() + 32, Complex::root_of_unity(count as u32, 1));
        let powers = std::iter::successors(Some(Complex::with_val(turn.prec(), 1)), |z| {
            Some(z.clone() * &turn)
        });
        let powers: Vec<_> = powers.take(count).collect();
        let nodes: Vec<_> = powers.chunks(LANES).map(|z| tier.pack(|l| z[l].clone())).collect();
        let mut transform = vec![tier.zero(); (highest_degree + 1) * nodes.len()];
        let share = tier.real(&Rational::from((1, count)));
        let shares: Vec<_> = nodes.iter().map(|node| tier.scale(&share, node)).collect();
        for (m, p) in (0..=highest_degree).flat_map(|m| (0..count).map(move |p| (m, p))) {
            let power = (count - m * p % count) % count;
            tier.copy_lane(
                &mut transform[(m * count + p) / LANES],
                p % LANES,
                &shares[power / LANES],
                power % LANES,
            );
        }
        let (masks, rooted, rows, coefficients, lags, terms, sums, scratch, reciprocals) =
            Default::default();
        let sizes = vec![T::Size::ZERO; program.rows.len()];
        let mut taylor = Taylor {
            nodes,
            transform,
            masks,
            rooted,
            rows,
            coefficients,
            lags,
            highest_degree,
            terms,
            sums,
            scratch,
            reciprocals,
            peaks: sizes.clone(),
            probe_peaks: sizes.clone(),
            falls: Vec::new(),
            spreads: sizes,
        };
        taylor.lay_out(program);
        taylor.coefficients = vec![tier.zero(); taylor.lags.len()];
        taylor
    }

    fn lay_out(&mut self, program: &Program) {
        let with_roots = || program.elements.iter().filter(|element| element.roots != 0);
        self.masks = with_roots().map(|element| element.roots).collect();
        self.masks.sort_unstable();
        self.masks.dedup();
        let row_of =
            |mask: u64, masks: &[u64]| program.rows.len() + masks.partition_point(|&m| m < mask);
        self.rooted = with_roots()
            .map(|element| (row_of(element.roots, &self.masks), element.column))
            .collect();
        self.rooted.sort_unstable();
        self.rooted.dedup();
        let unknowns = program.rows.len() + self.masks.len();
        for row in &program.rows {
            let columns = row.elements().map(|e| {
                let element = &program.elements[e];
                let key = (row_of(element.roots, &self.masks), element.column);
                let column = if element.roots == 0 {
                    key.1
                } else {
                    unknowns + self.rooted.partition_point(|&r| r < key)
                };
                (column, program.degree(row, e))
            });
            self.add_row(unknowns, columns.collect(), row.degree);
        }
        for mask in self.masks.clone() {
            let degree: usize =
                bits(mask).map(|b| program.polynomials[program.radicands[b]].degree).sum();
            self.add_row(unknowns, vec![(self.rows.len(), degree - 1)], degree);
        }
    }

    fn add_row(&mut self, unknowns: usize, mut columns: Vec<(usize, usize)>, degree: usize) {
        let (width, start) = (2 * unknowns + self.rooted.len(), self.lags.len());
        let slope = width - unknowns + self.rows.len();
        columns.push((slope, degree));
        let mut counts = Vec::new();
        for m in 0..=columns.iter().map(|column| column.1).max().unwrap_or(0) {
            let present = columns
                .iter()
                .filter(|&&(column, degree)| m <= degree && (m > 0 || column != slope));
            self.lags.extend(present.map(|(column, _)| ((m + 1) * width - column) as u32));
            counts.push(self.lags.len() - start);
        }
        let degrees = columns.iter().map(|column| column.1).collect();
        self.rows.push(Recurrence { products: start..self.lags.len(), counts, degrees });
    }

    /// Takes the samples to the end of the step. False, and the samples spoilt, if it is too long.
    /// `fewest` terms are taken in any case.
    pub fn advance(
        &mut self,
        circle: &Circle<T>,
        evaluator: &Evaluator<T>,
        phases: &[C64],
        fewest: usize,
        samples: &mut Samples<T>,
    ) -> bool {
        let (packs, masters) = (circle.plan.packs, self.peaks.len());
        // All packs take as many terms as the last, so that the error is analytic in ε.
        let mut length = None;
        for pack in (0..packs).rev() {
            self.sums.resize(self.rows.len(), circle.tier.zero());
            self.find_coefficients(circle, evaluator, pack, phases);
            (0..masters).for_each(|i| self.sums[i].clone_from(&samples.packs[i * packs + pack]));
            length = self.sum(circle, fewest, length);
            // Terms far above both ends cancel, and a shorter step loses less.
            let cancels = |i: usize| {
                let ends =
                    [&samples.packs[i * packs + pack], &self.sums[i]].map(|y| circle.gauge(y)[0]);
                self.peaks[i] > ends[0].max(ends[1]).times(1e3)
            };
            if length.is_none() || (pack + 1 == packs && (0..masters).any(cancels)) {
                return false;
            }
            (0..masters).for_each(|i| samples.packs[i * packs + pack].clone_from(&self.sums[i]));
        }
        true
    }

    /// The coefficients of the recurrence, and the initial values of the roots.
    fn find_coefficients(
        &mut self,
        circle: &Circle<T>,
        evaluator: &Evaluator<T>,
        pack: usize,
        phases: &[C64],
    ) {
        let (tier, program, count) = (&circle.tier, &*evaluator.program, LANES * self.nodes.len());
        let stride = self.highest_degree + 1;
        let [elements, denominator, values, polynomials] = &mut self.scratch;
        grow(tier, denominator, count);
        grow(tier, values, count);
        for (i, recurrence) in self.rows.iter().enumerate() {
            let last = recurrence.degrees.len() - 1;
            grow(tier, polynomials, (last + 1) * stride);
            let transform = |values: &[T::Pack], out: &mut [T::Pack]| {
                tier.sums::<false, _>(out, |m| {
                    let weights = &self.transform[m * self.nodes.len()..];
                    (0..count)
                        .map(move |p| (Factor::Lane(&weights[p / LANES], p % LANES), &values[p]))
                });
            };
            let mask = i.checked_sub(program.rows.len()).map(|k| self.masks[k]);
            match mask {
                None => evaluator.denominator(&program.rows[i], pack, denominator),
                Some(mask) => {
                    evaluator.product(bits(mask).map(|b| (program.radicands[b], 1)), denominator)
                }
            }
            // Q(0) is the mean of Q on the circle.
            let mut constant = [tier.zero()];
            transform(denominator, &mut constant);
            let inverse = tier.recip(&constant[0]);
            denominator.iter_mut().for_each(|value| *value = tier.mul(value, &inverse));
            let (numerators, q) = polynomials.split_at_mut(last * stride);
            let q = &mut q[..=recurrence.degrees[last]];
            transform(denominator, q);

            if let Some(mask) = mask {
                let mut phase = bits(mask).map(|b| phases[b]).product();
                self.sums[i] = continued(tier, tier.sqrt(&constant[0]), &mut phase);
                (1..q.len()).for_each(|m| {
                    numerators[m - 1] = tier.scale(&tier.real(&(m, 2).into()), &q[m])
                });
            } else {
                if pack == 0 {
                    let sizes = denominator[..count].iter().map(|value| tier.size(value, 0));
                    let inverse = |size| T::Size::of(1.0) / size;
                    let largest = sizes.clone().fold(T::Size::ZERO, Size::larger);
                    self.spreads[i] =
                        largest * sizes.map(inverse).fold(T::Size::ZERO, Size::larger);
                }
                grow(tier, elements, last * count);
                evaluator.elements(program.rows[i].elements(), pack, elements);
                for (e, out) in numerators.chunks_exact_mut(stride).enumerate() {
                    let element = |p: usize| &elements[(p / LANES * last + e) * LANES + p % LANES];
                    tier.sums::<false, _>(&mut values[..count], |p| {
                        once((Factor::Pack(element(p)), &denominator[p]))
                    });
                    transform(values, &mut out[..=recurrence.degrees[e]]);
                }
            }
            q.iter_mut().for_each(|value| *value = tier.neg(value));
            let mut coefficients = self.coefficients[recurrence.products.clone()].iter_mut();
            for m in 0..recurrence.counts.len() {
                let present =
                    (0..=last).filter(|&e| m <= recurrence.degrees[e] && (m > 0 || e != last));
                present
                    .zip(&mut coefficients)
                    .for_each(|(e, to)| std::mem::swap(to, &mut polynomials[e * stride + m]));
            }
        }
    }

    /// Adds terms to `sums`: `length` of them, or until they are negligible. Gives their number.
    fn sum(&mut self, circle: &Circle<T>, fewest: usize, length: Option<usize>) -> Option<usize> {
        let (tier, unknowns) = (&circle.tier, self.rows.len());
        let width = 2 * unknowns + self.rooted.len();
        grow(tier, &mut self.terms, 2 * width);
        self.terms[..unknowns].clone_from_slice(&self.sums);
        if length.is_none() {
            self.falls.clear();
            for i in 0..self.peaks.len() {
                [self.peaks[i], self.probe_peaks[i]] = circle.gauge(&self.sums[i]);
            }
        }
        // A symmetry can leave gaps in a series, as long as the recurrence.
        let (mut quiet, patience) = (0, self.highest_degree.clamp(1, 3) + 1);
        let mut at = 0;
        for k in
            0..length.unwrap_or(4 * circle.plan.tolerance as usize + 4 * self.highest_degree + 50)
        {
            if self.rooted.is_empty() && at > 2 * self.highest_degree + 8 {
                // Only roots need more than the last terms.
                let (kept, rest) = self.terms.split_at_mut((at - self.highest_degree) * width);
                let length = (self.highest_degree + 1) * width;
                kept[..length].swap_with_slice(&mut rest[..length]);
                at = self.highest_degree;
            }
            grow(tier, &mut self.terms, (at + 2) * width);
            // A small term needs few bits. The last terms bound the next, with 24 bits to spare.
            let recent = self.falls.get(k.wrapping_sub(self.highest_degree + 4)..k);
            let dropped = recent
                .and_then(|falls| falls.iter().min())
                .map_or(0, |fall| fall.saturating_sub(24));
            self.next_term(&tier.relaxed(dropped), tier, k, at);
            at += 1;
            if length.is_none() {
                let (mut negligible, mut largest) = (true, circle.unit);
                for (i, term) in self.terms[at * width..][..self.peaks.len()].iter().enumerate() {
                    let size = circle.gauge(term);
                    let peaks = [self.peaks[i].larger(size[0]), self.probe_peaks[i].max(size[1])];
                    [self.peaks[i], self.probe_peaks[i]] = peaks;
                    negligible &= circle.tolerates(size, peaks);
                    if size[0] > largest * peaks[0] {
                        largest = size[0] / peaks[0];
                    }
                }
                if tier.bits() > RELAXED_BITS {
                    self.falls.push(-largest.log2() as u32);
                }
                quiet = if negligible { quiet + 1 } else { 0 };
                if !self.peaks.iter().all(|peak| peak.is_finite()) {
                    return None;
                }
                if quiet >= patience && k > fewest.max(self.highest_degree) {
                    return Some(k + 1);
                }
            }
        }
        length
    }

    /// From the terms up to `k`, which is stored in place `at`, to the term `k + 1`.
    fn next_term(&mut self, tier: &T, full: &T, k: usize, at: usize) {
        let unknowns = self.rows.len();
        let width = 2 * unknowns + self.rooted.len();
        let end = (at + 1) * width;
        let (known, rest) = self.terms.split_at_mut(at * width + unknowns);
        tier.sums::<false, _>(&mut rest[..self.rooted.len()], |c| {
            let ((root, master), known) = (self.rooted[c], &*known);
            (0..=k).map(move |a| {
                (Factor::Pack(&known[a * width + root]), &known[(k - a) * width + master])
            })
        });

        let (known, rest) = self.terms.split_at_mut(end - unknowns);
        let (slopes, next) = rest.split_at_mut(unknowns);
        let known = &*known;
        tier.sums::<false, _>(slopes, |i| {
            let row = &self.rows[i];
            let products =
                row.products.start..row.products.start + row.counts[k.min(row.counts.len() - 1)];
            let products = self.coefficients[products.clone()].iter().zip(&self.lags[products]);
            products.map(move |(c, &lag)| (Factor::Pack(c), &known[end - lag as usize]))
        });
        if self.reciprocals.len() == k {
            self.reciprocals.push(full.real(&Rational::from((1, k + 1))));
        }
        let term = |i: usize| once((Factor::Real(&self.reciprocals[k]), &slopes[i]));
        tier.sums::<false, _>(&mut next[..unknowns], term);
        full.sums::<true, _>(&mut self.sums, term);
    }
}
