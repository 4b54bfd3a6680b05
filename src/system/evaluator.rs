//! Values of a [`Program`] at the nodes of one step, with bounds on their rounding errors.
//!
//! The kinematic part is computed once for all ε, with the nodes in the lanes. Only the last
//! stage, [`Evaluator::elements`], turns to lanes of ε.

use super::Program;
use super::coefficients::Coefficients;
use super::mixed::Mixed;
use super::profile::{Profile, Stations, modulus};
use super::program::Row;
use crate::algebra::bits;
use crate::number::{C64, Factor, LANES, Size, Tier};
use rug::Rational;
use std::iter::once;
use std::ops::Range;
use std::sync::Arc;

/// The points `centre + node × step`, with each variable in all lanes of its pack.
pub(crate) struct Points<'a, T: Tier> {
    pub centre: &'a [T::Pack],
    pub step: &'a [T::Pack],
    pub nodes: &'a [T::Pack],
    /// The direction of each square root at the centre.
    pub phases: &'a [C64],
    /// Whether the varying roots are multiplied in; the nodes must then run along the step.
    pub with_roots: bool,
}

/// What depends on the kinematics alone, at eight nodes.
struct Chunk<T: Tier> {
    polynomials: Vec<T::Pack>,
    slots: Vec<T::Pack>,
}

pub(crate) struct Evaluator<T: Tier> {
    tier: T,
    pub program: Arc<Program>,
    coefficients: Arc<Coefficients<T>>,
    /// The numerators are divided by `2^shift` and the multipliers multiplied by it, so that high
    /// degrees use both halves of the range.
    shift: f64,
    mixed: Mixed<T>,
    /// For each pack of ε, every weight.
    weights: Vec<Vec<T::Pack>>,
    /// Each weight's size in the first lane and in the last.
    weight_sizes: Vec<[T::Size; 2]>,

    /// If the nodes are a function of a rule's own, its derivative at each. Otherwise empty.
    pub jacobians: Vec<T::Pack>,

    chunks: Vec<Chunk<T>>,
    /// The chunks in use.
    count: usize,
    variables: Vec<T::Pack>,
    monomials: Vec<T::Pack>,
    pairs: Vec<T::Pack>,
    inverses: Vec<T::Pack>,
    products: Vec<T::Pack>,
    roots: Vec<T::Pack>,
    phases: Vec<C64>,
    multipliers: Vec<T::Pack>,

    stations: Stations,
    variable_sizes: Vec<Profile<T::Size>>,
    inverse_sizes: Vec<Profile<T::Size>>,
    multiplier_sizes: Vec<Profile<T::Size>>,
    /// The sums of the moduli of the terms, which rounding errors are proportional to.
    monomial_bounds: Vec<Profile<T::Size>>,
    polynomial_bounds: Vec<Profile<T::Size>>,
    /// Each element's size at the first ε, and its bound at the last.
    element_sizes: Vec<[T::Size; 2]>,
}

impl<T: Tier> Evaluator<T> {
    pub fn new(tier: &T, program: Arc<Program>, eps: &[T::Pack]) -> Self {
        let weights: Vec<_> = eps.iter().map(|eps| weights(tier, &program, eps)).collect();
        let (first, last) = (&weights[0], &weights[eps.len() - 1]);
        let sizes = first.iter().zip(last).map(|(a, b)| [tier.size(a, 0), tier.size(b, LANES - 1)]);
        let packs = |count: usize| vec![tier.one(); count];
        let zeros = |count: usize| vec![Profile::ZERO; count];
        Evaluator {
            shift: 0.0,
            tier: tier.clone(),
            coefficients: Coefficients::shared(tier, &program),
            mixed: Mixed::new(tier, &program, eps),
            weight_sizes: sizes.collect(),
            weights,
            jacobians: Vec::new(),
            chunks: Vec::new(),
            count: 0,
            variables: packs(program.roles.len()),
            monomials: packs(program.monomials.len()),
            pairs: Vec::new(),
            inverses: packs(program.divisors.len()),
            products: packs(program.products.len()),
            roots: packs(program.radicands.len()),
            phases: Vec::new(),
            multipliers: packs(program.multipliers.len()),
            stations: Stations::default(),
            variable_sizes: zeros(program.roles.len()),
            inverse_sizes: zeros(program.divisors.len()),
            multiplier_sizes: zeros(program.multipliers.len()),
            monomial_bounds: zeros(program.monomials.len()),
            polynomial_bounds: zeros(program.polynomials.len()),
            element_sizes: vec![[T::Size::ZERO; 2]; program.elements.len()],
            program,
        }
    }

    /// Evaluates the kinematic part. False if the tier's range does not suffice.
    pub fn place(&mut self, at: &Points<T>) -> bool {
        self.count = at.nodes.len();
        while self.chunks.len() < self.count {
            let zeros = |count: usize| vec![self.tier.zero(); count];
            let (polynomials, slots) = (self.program.polynomials.len(), self.program.slots.len());
            self.chunks.push(Chunk { polynomials: zeros(polynomials), slots: zeros(slots) });
        }
        self.stations = Stations::new(self.nodes(), at.with_roots);
        self.phases.clear();
        self.phases.extend_from_slice(at.phases);
        self.balance(at.centre);
        self.place_polynomials(at);
        for chunk in 0..self.count {
            self.place_roots(at, chunk);
            self.place_slots(at, chunk);
        }
        if self.program.is_mixed() {
            let polynomials = |chunk: usize| &self.chunks[chunk].polynomials[..];
            self.mixed.place(&self.tier, &self.program, (self.count, self.stations), polynomials);
        }
        self.bound();
        self.in_range()
    }

    fn balance(&mut self, centre: &[T::Pack]) {
        let largest =
            centre.iter().fold(T::Size::of(1.0), |size, x| size.max(self.tier.size(x, 0)));
        let top = self.program.levels.len() as f64 * largest.log2()
            + 0.5 * self.coefficients.largest.log2();
        let shift = if top > 400.0 { (0.5 * top).min(640.0).round() } else { 0.0 };
        if std::mem::replace(&mut self.shift, shift) != shift {
            let power = |shift: f64| self.tier.scaled_c64(&[C64::ONE; LANES], T::Size::exp2(shift));
            (self.monomials[0], self.products[0]) = (power(-shift), power(shift));
        }
    }

    /// At real points two chunks share their sums.
    fn place_polynomials(&mut self, at: &Points<T>) {
        let is_real = |packs: &[T::Pack]| packs.iter().all(|z| self.tier.paired(z, z).is_some());
        let is_paired = self.count > 1 && [at.nodes, at.step, at.centre].into_iter().all(is_real);
        let pairs = if is_paired { self.count / 2 } else { 0 };
        for chunk in (0..pairs).map(|pair| 2 * pair) {
            self.place_monomials(at, chunk + 1);
            self.pairs.clone_from(&self.monomials);
            self.place_monomials(at, chunk);
            for (pair, first) in self.pairs.iter_mut().zip(&self.monomials) {
                // Only an overflow makes a monomial complex, and that is found later.
                *pair = self.tier.paired(first, pair).unwrap_or_else(|| first.clone());
            }
            let [first, second] = &mut self.chunks[chunk..chunk + 2] else { unreachable!() };
            self.coefficients.sum(&self.tier, &self.program, &self.pairs, &mut first.polynomials);
            for (first, second) in first.polynomials.iter_mut().zip(&mut second.polynomials) {
                [*first, *second] = self.tier.parts(first);
            }
        }
        for chunk in 2 * pairs..self.count {
            self.place_monomials(at, chunk);
            let polynomials = &mut self.chunks[chunk].polynomials;
            self.coefficients.sum(&self.tier, &self.program, &self.monomials, polynomials);
        }
        for chunk in self.chunks[..self.count].iter_mut().filter(|_| self.shift != 0.0) {
            for p in self.program.unshifted() {
                chunk.polynomials[p] = self.tier.mul(&chunk.polynomials[p], &self.products[0]);
            }
        }
    }

    fn place_monomials(&mut self, at: &Points<T>, chunk: usize) {
        let (tier, program) = (&self.tier, &*self.program);
        self.variables.clone_from_slice(at.centre);
        let moved = |v: usize| once((Factor::Pack(&at.nodes[chunk]), &at.step[v]));
        tier.sums::<true, _>(&mut self.variables, moved);
        self.stations.record(tier, chunk, &self.variables, &mut self.variable_sizes, modulus);
        for level in &program.levels {
            let (lower, rest) = self.monomials.split_at_mut(level.start);
            let (recipes, variables) = (&program.monomials[level.clone()], &self.variables);
            tier.sums::<false, _>(&mut rest[..level.len()], |m| {
                once((Factor::Pack(&lower[recipes[m].parent]), &variables[recipes[m].variable]))
            });
        }
    }

    /// Each root takes the sign that is nearest to its value at the node before.
    fn place_roots(&mut self, at: &Points<T>, chunk: usize) {
        let (tier, program) = (&self.tier, &*self.program);
        for b in bits(program.roots & if at.with_roots { !0 } else { !program.varying_roots }) {
            let root = tier.sqrt(&self.chunks[chunk].polynomials[program.radicands[b]]);
            self.roots[b] = continued(tier, root, &mut self.phases[b]);
        }
    }

    fn place_slots(&mut self, at: &Points<T>, chunk: usize) {
        let (tier, program) = (&self.tier, &*self.program);
        let Chunk { polynomials, slots } = &mut self.chunks[chunk];
        for (inverse, divisor) in self.inverses.iter_mut().zip(&program.divisors) {
            if !divisor.is_mixed() {
                *inverse = tier.recip(&polynomials[divisor.parts[0]]);
            }
        }
        self.stations.record(tier, chunk, &self.inverses, &mut self.inverse_sizes, T::size);
        for (k, product) in program.products.iter().enumerate().skip(1) {
            let factor = match product.divides {
                true => &self.inverses[product.divisor],
                false => &polynomials[program.divisors[product.divisor].parts[0]],
            };
            self.products[k] = tier.mul(&self.products[product.parent], factor);
        }
        let (products, one) = (&self.products, &tier.one());
        tier.sums::<false, _>(&mut self.multipliers, |m| {
            let multiplier = &program.multipliers[m];
            let step = multiplier.variable.map_or(one, |v| &at.step[v]);
            once((Factor::Pack(step), &products[multiplier.product]))
        });
        if let Some(jacobian) = self.jacobians.get(chunk) {
            self.multipliers.iter_mut().for_each(|value| *value = tier.mul(value, jacobian));
        }
        if program.roots != 0 {
            let wanted = if at.with_roots { !0 } else { !program.varying_roots };
            for (value, multiplier) in self.multipliers.iter_mut().zip(&program.multipliers) {
                bits(multiplier.roots & wanted)
                    .for_each(|b| *value = tier.mul(value, &self.roots[b]));
            }
        }
        self.stations.record(tier, chunk, &self.multipliers, &mut self.multiplier_sizes, T::size);
        let (polynomials, multipliers) = (&polynomials[..], &self.multipliers[..]);
        tier.sums::<false, _>(slots, |s| {
            let terms = program.terms[program.slots[s].terms.clone()].iter();
            terms.map(move |&(p, m)| {
                (Factor::Pack(&polynomials[p as usize]), &multipliers[m as usize])
            })
        });
        if !at.with_roots && chunk + 1 == self.count {
            for (size, multiplier) in self.multiplier_sizes.iter_mut().zip(&program.multipliers) {
                for b in bits(multiplier.roots & program.varying_roots) {
                    let radicand = tier.largest(&polynomials[program.radicands[b]], LANES);
                    *size = *size * Profile::flat(T::Size::exp2(radicand.log2() / 2.0));
                }
            }
        }
    }

    fn bound(&mut self) {
        let (tier, program) = (&self.tier, &*self.program);
        self.monomial_bounds[0] = Profile::flat(T::Size::exp2(-self.shift));
        for (k, monomial) in program.monomials.iter().enumerate().skip(1) {
            self.monomial_bounds[k] =
                self.monomial_bounds[monomial.parent] * self.variable_sizes[monomial.variable];
        }
        self.coefficients.bound(program, &self.monomial_bounds, &mut self.polynomial_bounds);
        for p in program.unshifted().filter(|_| self.shift != 0.0) {
            self.polynomial_bounds[p] =
                self.polynomial_bounds[p] * Profile::flat(T::Size::exp2(self.shift));
        }
        let (first, last) = (&self.chunks[0], &self.chunks[self.count - 1]);
        for (e, element) in program.elements.iter().enumerate() {
            let (mut ends, mut bound) = ([T::Size::ZERO; 2], Profile::ZERO);
            for s in element.slots.clone() {
                let slot = &program.slots[s];
                let [near, far] = self.weight_sizes[slot.weight];
                ends[0] = ends[0] + near * tier.size(&first.slots[s], 0);
                ends[1] = ends[1] + near * tier.size(&last.slots[s], LANES - 1);
                let terms = program.terms[slot.terms.clone()].iter();
                let sum = terms.fold(Profile::ZERO, |sum, &(p, m)| {
                    sum + self.polynomial_bounds[p as usize] * self.multiplier_sizes[m as usize]
                });
                bound = bound + Profile::flat(far) * sum;
            }
            if let Some(mixed) = element.mixed {
                let (near, far) = (self.mixed.near_sizes[mixed], self.mixed.far_sizes[mixed]);
                (ends, bound) = ([ends[0] * near[0], ends[1] * near[1]], bound * far);
            }
            self.element_sizes[e] = [ends[0].max(ends[1]), bound.peak()];
        }
    }

    /// The lower limbs of a vector tier must stay normal numbers.
    fn in_range(&self) -> bool {
        let fits =
            |size: &Profile<T::Size>| size.peak() == T::Size::ZERO || size.peak().is_moderate();
        let vanishes = |exponents: &[u16]| {
            (0..exponents.len()).any(|v| exponents[v] > 0 && self.variable_size(v) == T::Size::ZERO)
        };
        let mut monomials = self.monomial_bounds.iter().zip(&self.program.monomials);
        // A monomial may underflow if every polynomial has larger terms.
        let outweighs = |bound: &Profile<T::Size>| {
            bound.peak() >= self.coefficients.largest * T::Size::exp2(-720.0)
        };
        self.polynomial_bounds.iter().chain(&self.multiplier_sizes).all(fits)
            && (monomials.all(|(bound, monomial)| {
                bound.peak().is_moderate() || vanishes(&monomial.exponents)
            }) || self.polynomial_bounds.iter().all(outweighs))
    }

    /// The elements at one pack of ε: `out[chunk][element][node in the chunk]`.
    pub fn elements(&self, elements: Range<usize>, pack: usize, out: &mut [T::Pack]) {
        let (program, weights) = (&*self.program, &self.weights[pack][..]);
        let elements = &program.elements[elements];
        if elements.is_empty() {
            return;
        }
        for (c, out) in out.chunks_exact_mut(LANES * elements.len()).take(self.count).enumerate() {
            let values = &self.chunks[c].slots[..];
            self.tier.sums::<false, _>(out, |o| {
                let slots = elements[o / LANES].slots.clone();
                let slots = values[slots.clone()].iter().zip(&program.slots[slots]);
                slots.map(move |(value, slot)| {
                    (Factor::Lane(value, o % LANES), &weights[slot.weight])
                })
            });
            for (e, element) in elements.iter().enumerate() {
                let Some(mixed) = element.mixed else { continue };
                self.mixed.divide(&self.tier, mixed, pack, c, &mut out[LANES * e..][..LANES]);
            }
        }
    }

    /// The sum of each row of a program that is free of ε, at the nodes: `out[chunk][row]`.
    pub fn row_sums(&self, out: &mut Vec<T::Pack>) {
        let (program, weights) = (&*self.program, &self.weights[0][..]);
        out.resize(self.count * program.rows.len(), self.tier.zero());
        for (chunk, out) in self.chunks.iter().zip(out.chunks_exact_mut(program.rows.len().max(1)))
        {
            self.tier.sums::<false, _>(out, |row| {
                let slots = program.elements[program.rows[row].elements()]
                    .iter()
                    .flat_map(|e| e.slots.clone());
                slots.map(move |s| {
                    (Factor::Pack(&chunk.slots[s]), &weights[program.slots[s].weight])
                })
            });
        }
    }

    /// A row's common denominator at each node.
    pub fn denominator(&self, row: &Row, pack: usize, out: &mut [T::Pack]) {
        let divisors = &self.program.divisors;
        let plain = row.denominator.iter().filter(|(d, _)| !divisors[*d].is_mixed());
        self.product(plain.map(|&(d, power)| (divisors[d].parts[0], power)), out);
        for &(d, power) in row.denominator.iter().filter(|(d, _)| divisors[*d].is_mixed()) {
            for (value, factor) in out.iter_mut().zip(self.mixed.values(d, pack)) {
                (0..power).for_each(|_| *value = self.tier.mul(value, factor));
            }
        }
    }

    /// A product of powers of polynomials at each node, in all lanes.
    pub fn product(&self, powers: impl Iterator<Item = (usize, u32)> + Clone, out: &mut [T::Pack]) {
        let tier = &self.tier;
        for (chunk, out) in self.chunks[..self.count].iter().zip(out.chunks_exact_mut(LANES)) {
            let mut product = tier.one();
            for (p, power) in powers.clone() {
                (0..power).for_each(|_| product = tier.mul(&product, &chunk.polynomials[p]));
            }
            (0..LANES).for_each(|l| out[l] = tier.splat_lane(&product, l));
        }
    }

    /// `Σ_j |A_ij| sizes_j` at the first ε (`side` 0), or with the elements' bounds at the last (1).
    pub fn inflow(&self, row: &Row, side: usize, sizes: &[T::Size]) -> T::Size {
        let term = |e: usize| self.element_sizes[e][side] * sizes[self.program.elements[e].column];
        row.elements().fold(T::Size::ZERO, |sum, e| sum + term(e))
    }

    /// By how much cancellation in a row's denominator enlarges the rounding error.
    pub fn cancellation(&self, row: &Row) -> T::Size {
        let of = |d: usize| match &self.program.divisors[d] {
            divisor if divisor.is_mixed() => {
                self.polynomial_bounds[divisor.parts[0]] * self.mixed.far_inverses[d]
            }
            divisor => self.polynomial_bounds[divisor.parts[0]] * self.inverse_sizes[d],
        };
        row.factors
            .iter()
            .fold(T::Size::ZERO, |sum, &(d, power)| sum + of(d).peak().times(power.into()))
    }

    /// Whether a mixed factor may vanish at some node for `|ε| < radius`.
    pub fn has_pole_within(&self, radius: T::Size) -> bool {
        let mut mixed = self.program.divisors.iter().filter(|divisor| divisor.is_mixed());
        mixed.any(|divisor| {
            (0..LANES * self.count).any(|node| {
                let size = |&p: &usize| {
                    self.tier.size(&self.chunks[node / LANES].polynomials[p], node % LANES)
                };
                let higher = divisor.parts[1..]
                    .iter()
                    .rev()
                    .fold(T::Size::ZERO, |sum, p| (sum + size(p)) * radius);
                size(&divisor.parts[0]) < higher
            })
        })
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        LANES * self.count
    }

    /// The largest size of a variable at the nodes.
    pub fn variable_size(&self, v: usize) -> T::Size {
        self.variable_sizes[v].peak()
    }
}

/// `±root`, with each lane near the lane before it and the first near `phase`, which moves on.
pub(crate) fn continued<T: Tier>(tier: &T, root: T::Pack, phase: &mut C64) -> T::Pack {
    let signs = std::array::from_fn(|l| {
        let value = tier.lane_c64(&root, l);
        let sign = if (value * phase.conj()).re < 0.0 { -1.0 } else { 1.0 };
        if value.l1_norm().is_normal() {
            *phase = value * (sign / value.l1_norm());
        }
        C64::from(sign)
    });
    tier.mul(&root, &tier.scaled_c64(&signs, T::Size::of(1.0)))
}

fn weights<T: Tier>(tier: &T, program: &Program, eps: &T::Pack) -> Vec<T::Pack> {
    let degrees = program.ratios.iter().flatten().map(Vec::len);
    let highest = degrees.chain(program.weights.iter().map(|w| w.power)).max().unwrap_or(0);
    let powers = std::iter::successors(Some(tier.one()), |power| Some(tier.mul(power, eps)));
    let powers: Vec<_> = powers.take(highest + 1).collect();
    let at_eps = |poly: &[Rational]| {
        let reals: Vec<_> = poly.iter().map(|c| tier.real(c)).collect();
        let mut value = [tier.zero()];
        tier.sums::<false, _>(&mut value, |_| reals.iter().map(Factor::Real).zip(&powers));
        let [value] = value;
        value
    };
    let ratio =
        |[above, below]: &[Vec<Rational>; 2]| tier.mul(&at_eps(above), &tier.recip(&at_eps(below)));
    let ratios: Vec<_> = program.ratios.iter().map(ratio).collect();
    program.weights.iter().map(|w| tier.mul(&ratios[w.ratio], &powers[w.power])).collect()
}
