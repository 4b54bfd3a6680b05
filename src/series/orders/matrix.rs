//! The entries of a schedule at the nodes of a step, with bounds on their rounding errors.

use crate::number::{C64, ComplexLimbs, ComplexQuad, OffsetSum, QUAD, Quad, QuadSimd};
use crate::system::{Bundle, Numerators, Schedule, WIDEST, widest};
use std::sync::Arc;

/// Monomials and denominators must stay within this factor of 1, so that their squares, their
/// products with a solution and the lower limbs of those are normal numbers.
const RANGE: f64 = 1e100;

/// The variables at the start of a step, and their changes.
pub(super) struct Chord<const K: usize> {
    pub centre: Vec<ComplexLimbs<K>>,
    pub step: Vec<ComplexLimbs<K>>,
}

impl<const K: usize> Chord<K> {
    /// The largest ratio of half a variable's change to its modulus at the farther end; at most 1.
    pub fn stretch(&self) -> f64 {
        let ratios = self.centre.iter().zip(&self.step).map(|(x, dx)| {
            let [x, dx] = [x, dx].map(|z| C64::new(z[0][0], z[1][0]));
            0.5 * dx.l1_norm() / x.l1_norm().max((x + dx).l1_norm())
        });
        // This maximum passes over the 0/0 of a variable that rests at zero.
        ratios.fold(0.0, f64::max)
    }
}

pub(super) struct NodalMatrix<const K: usize> {
    pub schedule: Arc<Schedule>,
    numerators: Arc<Numerators<K>>,
    /// 1 if the step is real, and 2 if there are imaginary parts.
    pub parts: usize,
    chunks: usize,
    variables: Vec<ComplexQuad<K>>,
    /// `[part][chunk][monomial]`.
    monomials: Vec<Quad<K>>,
    /// A bound on their moduli, `[chunk][monomial]`, and likewise on those of the variables in one chunk.
    monomial_bounds: Vec<f64>,
    variable_bounds: Vec<f64>,
    /// Each divisor, and its inverse.
    divisors: Vec<[ComplexQuad<K>; 2]>,
    products: Vec<ComplexQuad<K>>,
    /// `[chunk][multiplier]`, each with its mean size.
    multipliers: Vec<(ComplexQuad<K>, f64)>,
    /// For each divisor the sum of the moduli of its terms, over its own modulus.
    cancellations: Vec<f64>,
    pub variable_sizes: Vec<f64>,
    /// The present block's entries, `[part][chunk][entry]`.
    entries: Vec<Quad<K>>,
    count: usize,
    /// Each entry's mean size, and that of the terms whose rounding errors it has.
    pub sizes: Vec<[f64; 2]>,
}

/// The polynomials of a bundle, and a number whose products with its norms bound their rounding errors,
/// in units of the last place.
#[inline(always)]
fn polynomials<const K: usize, const P: usize>(
    simd: impl QuadSimd,
    (numerators, bundle): (&Numerators<K>, &Bundle),
    (monomials, bounds): (&[Quad<K>], &[f64]),
) -> ([Quad<K>; P], f64) {
    let places = &numerators.monomials[bundle.terms.clone()];
    let coefficients = numerators.coefficients[bundle.first..].as_chunks::<P>().0;
    let terms = places.iter().zip(&numerators.magnitudes[bundle.terms.clone()]);
    let (mut sums, mut bound, bounds) = ([Quad::ZERO; P], 0.0, &bounds[..monomials.len()]);
    if K == 2 {
        for (&place, magnitude) in terms {
            bound += magnitude * bounds[place as usize];
        }
        let mut offset_sums = [OffsetSum::new(simd, bound); P];
        for p in 0..P {
            offset_sums[p] = OffsetSum::new(simd, bound * bundle.norms[p]);
        }
        for (&place, row) in places.iter().zip(coefficients) {
            let monomial = monomials[place as usize].resized();
            for p in 0..P {
                offset_sums[p].add_product(simd, &Quad::splat(simd, &row[p]).resized(), &monomial);
            }
        }
        for p in 0..P {
            sums[p] = offset_sums[p].total(simd).resized();
        }
        bound *= OffsetSum::rounding(places.len());
    } else {
        for ((&place, &magnitude), row) in terms.zip(coefficients) {
            let monomial = &monomials[place as usize];
            for p in 0..P {
                simd.multiply_add(&mut sums[p], &Quad::splat(simd, &row[p]), monomial);
            }
            bound += magnitude * bounds[place as usize];
        }
    }
    for sum in &mut sums {
        *sum = sum.normalised(simd);
    }
    (sums, bound)
}

impl<const K: usize> NodalMatrix<K> {
    pub fn new(schedule: &Arc<Schedule>) -> Self {
        let program = &schedule.program;
        let zeros = |count: usize| vec![ComplexQuad::ZERO; count];
        NodalMatrix {
            schedule: schedule.clone(),
            numerators: schedule.numerators(),
            parts: 1,
            chunks: 0,
            variables: zeros(program.roles.len()),
            monomials: Vec::new(),
            monomial_bounds: Vec::new(),
            variable_bounds: vec![0.0; program.roles.len()],
            divisors: vec![[ComplexQuad::ZERO; 2]; program.divisors.len()],
            products: zeros(program.products.len()),
            multipliers: Vec::new(),
            cancellations: vec![0.0; program.divisors.len()],
            variable_sizes: vec![0.0; program.roles.len()],
            entries: Vec::new(),
            count: 0,
            sizes: Vec::new(),
        }
    }

    /// Evaluates what all blocks share. Nodes that are not a rule's own come with their derivatives by those.
    /// False if the range of doubles does not suffice.
    #[inline(always)]
    pub fn place(
        &mut self,
        simd: impl QuadSimd,
        chord: &Chord<K>,
        [nodes, jacobians]: [&[Quad<K>]; 2],
    ) -> bool {
        let program = &*self.schedule.program;
        let is_real = chord.centre.iter().chain(&chord.step).all(|x| x[1][0] == 0.0);
        (self.parts, self.chunks) = (if is_real { 1 } else { 2 }, nodes.len());
        let (count, multipliers) = (program.monomials.len(), program.multipliers.len());
        self.monomials.resize(self.monomials.len().max(2 * nodes.len() * count), Quad::ZERO);
        self.monomial_bounds.resize(self.monomial_bounds.len().max(nodes.len() * count), 0.0);
        let length = self.multipliers.len().max(nodes.len() * multipliers);
        self.multipliers.resize(length, (ComplexQuad::ZERO, 0.0));
        self.cancellations.fill(0.0);
        self.variable_sizes.fill(0.0);
        let (one, share, mut fits) =
            (ComplexQuad::of(simd, C64::ONE), 1.0 / nodes.len() as f64, true);
        for (chunk, nodes) in nodes.iter().enumerate() {
            for (v, variable) in self.variables.iter_mut().enumerate() {
                *variable = ComplexQuad::splat(simd, &chord.centre[v]);
                variable.add_multiple(simd, nodes, &ComplexQuad::splat(simd, &chord.step[v]));
                *variable = variable.normalised(simd);
                self.variable_sizes[v] += share * variable.abs(simd).mean();
                // On a line the modulus is largest at an end.
                self.variable_bounds[v] =
                    modulus(variable.lane_c64(0)).max(modulus(variable.lane_c64(QUAD - 1)));
            }
            let bounds = &mut self.monomial_bounds[chunk * count..][..count];
            let (re, im) = self.monomials[chunk * count..].split_at_mut(self.chunks * count);
            (re[0], im[0], bounds[0]) = (one.re, one.im, 1.0);
            for (m, recipe) in program.monomials.iter().enumerate().skip(1) {
                let variable = &self.variables[recipe.variable];
                bounds[m] = bounds[recipe.parent] * self.variable_bounds[recipe.variable];
                if is_real {
                    re[m] = re[recipe.parent].mul(simd, &variable.re);
                } else {
                    let parent = ComplexQuad { re: re[recipe.parent], im: im[recipe.parent] };
                    ComplexQuad { re: re[m], im: im[m] } = parent.mul(simd, variable, false);
                }
            }
            for (d, bundle) in self.numerators.divisors.iter().enumerate() {
                let (mut value, mut bound) = ([Quad::ZERO; 2], 0.0);
                for (part, monomials) in [&*re, &*im][..self.parts].iter().enumerate() {
                    let monomials = (&monomials[..count], &*bounds);
                    ([value[part]], bound) =
                        polynomials(simd, (&self.numerators, bundle), monomials);
                }
                let value = ComplexQuad { re: value[0], im: value[1] };
                self.divisors[d] = [value, value.recip(simd, is_real)];
                let size = self.divisors[d][1].abs(simd).mean();
                fits &= (1.0 / RANGE..RANGE).contains(&size);
                self.cancellations[d] += share * bundle.norms[0] * bound * size;
            }
            self.products[0] = one;
            for (k, recipe) in program.products.iter().enumerate().skip(1) {
                let factor = &self.divisors[recipe.divisor][usize::from(recipe.divides)];
                self.products[k] = self.products[recipe.parent].mul(simd, factor, is_real);
            }
            // The variables are spent, and their room takes their slopes.
            for (slope, step) in self.variables.iter_mut().zip(&chord.step) {
                *slope = ComplexQuad::splat(simd, step);
                if let Some(jacobian) = jacobians.get(chunk) {
                    *slope = ComplexQuad {
                        re: slope.re.mul(simd, jacobian),
                        im: slope.im.mul(simd, jacobian),
                    };
                }
            }
            let own = &mut self.multipliers[chunk * multipliers..];
            for ((value, size), recipe) in own.iter_mut().zip(&program.multipliers) {
                *value = self.products[recipe.product];
                fits &= (RANGE.powi(-2)..RANGE.powi(2)).contains(&value.abs(simd).mean());
                if let Some(v) = recipe.variable {
                    *value = value.mul(simd, &self.variables[v], is_real);
                }
                *size = value.abs(simd).mean();
            }
        }
        let highest = |&size: &f64| size.powi(program.levels.len() as i32);
        let powers = self.variable_sizes.iter().filter(|size| **size != 0.0).map(highest);
        fits && powers.into_iter().all(|power| (RANGE.powi(-2)..RANGE.powi(2)).contains(&power))
    }

    /// By how much cancellation in a row's denominator enlarges the rounding error. The divisors are
    /// rounded independently, so their errors add in quadrature.
    #[inline]
    pub fn cancellation(&self, row: usize) -> f64 {
        let powers = self.schedule.program.rows[row].factors.iter();
        let squares = powers.map(|&(d, power)| (self.cancellations[d] * f64::from(power)).powi(2));
        squares.sum::<f64>().sqrt()
    }

    /// The real or the imaginary parts of the present block's entries.
    #[inline(always)]
    pub fn entries(&self, part: usize, chunk: usize) -> &[Quad<K>] {
        &self.entries[(part * self.chunks + chunk) * self.count..][..self.count]
    }

    /// Evaluates the entries of the block with this number.
    #[inline(always)]
    pub fn evaluate(&mut self, simd: impl QuadSimd, number: usize) {
        let NodalMatrix { schedule, numerators, parts, chunks, entries, sizes, .. } = self;
        let (program, block, (parts, chunks)) =
            (&*schedule.program, &schedule.blocks[number], (*parts, *chunks));
        self.count = block.entries;
        entries.clear();
        entries.resize(parts * chunks * block.entries, Quad::ZERO);
        sizes.clear();
        sizes.resize(block.entries, [0.0; 2]);
        let (re, im) = entries.split_at_mut(chunks * block.entries);
        for chunk in 0..chunks {
            let count = program.monomials.len();
            let monomials =
                |part: usize| &self.monomials[(part * chunks + chunk) * count..][..count];
            let mut work = BundleSum {
                numerators,
                monomials: [monomials(0), monomials(1)],
                bounds: &self.monomial_bounds[chunk * count..][..count],
                re: &mut re[chunk * block.entries..],
                im: if parts == 2 { Some(&mut im[chunk * block.entries..]) } else { None },
                sizes,
            };
            let multipliers = &self.multipliers[chunk * program.multipliers.len()..];
            for bundle in &numerators.bundles[numerators.blocks[number].clone()] {
                let multiplier = &multipliers[bundle.multiplier];
                // The constant conditions leave no code for the widths that a tier lacks.
                match bundle.width {
                    2 if const { widest(K) >= 2 } => work.add::<2>(simd, bundle, multiplier),
                    3 if const { widest(K) >= 3 } => work.add::<3>(simd, bundle, multiplier),
                    4 if const { widest(K) >= 4 } => work.add::<4>(simd, bundle, multiplier),
                    5 if K == 1 => work.add::<5>(simd, bundle, multiplier),
                    WIDEST if K == 1 => work.add::<WIDEST>(simd, bundle, multiplier),
                    _ => work.add::<1>(simd, bundle, multiplier),
                }
            }
        }
        for values in entries.chunks_exact_mut(block.entries.max(1)) {
            for (value, size) in values.iter_mut().zip(&mut *sizes) {
                *value = value.normalised(simd);
                size[0] += value.abs(simd).mean();
            }
        }
        if chunks > 1 {
            let share = 1.0 / chunks as f64;
            sizes.as_flattened_mut().iter_mut().for_each(|size| *size *= share);
        }
    }
}

/// `|z|`, whatever its range.
#[inline(always)]
fn modulus(z: C64) -> f64 {
    if z.im == 0.0 { z.re.abs() } else { z.l1_norm() * (z / z.l1_norm()).norm_sqr().sqrt() }
}

/// Where bundles are added up, for one chunk of nodes.
struct BundleSum<'a, const K: usize> {
    numerators: &'a Numerators<K>,
    /// The real and the imaginary parts, and the bounds on the moduli.
    monomials: [&'a [Quad<K>]; 2],
    bounds: &'a [f64],
    re: &'a mut [Quad<K>],
    im: Option<&'a mut [Quad<K>]>,
    sizes: &'a mut [[f64; 2]],
}

impl<const K: usize> BundleSum<'_, K> {
    #[inline(always)]
    fn add<const P: usize>(
        &mut self,
        simd: impl QuadSimd,
        bundle: &Bundle,
        (by, size): &(ComplexQuad<K>, f64),
    ) {
        let (own, mut by) = (bundle.entry..bundle.entry + P, *by);
        let (re, sizes) = (&mut self.re[own.clone()], &mut self.sizes[own.clone()]);
        for (part, monomials) in self.monomials.into_iter().enumerate() {
            let (sums, bound) =
                polynomials::<K, P>(simd, (self.numerators, bundle), (monomials, self.bounds));
            for p in 0..P {
                simd.multiply_add(&mut re[p], &sums[p], &by.re);
                sizes[p][1] += if part == 0 { bound * size * bundle.norms[p] } else { 0.0 };
            }
            let Some(im) = &mut self.im else { break };
            for (entry, sum) in im[own.clone()].iter_mut().zip(&sums) {
                simd.multiply_add(entry, sum, &by.im);
            }
            by = by.times_i(simd);
        }
    }
}
