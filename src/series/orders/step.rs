//! One step of all Laurent coefficients, as quadratures at the Gauss nodes, with its errors.

use super::carried::{Carried, NodalValues};
use super::fundamental::{Coupled, Fundamental, NeumannRoom};
use super::logarithmic::LogarithmicNodes;
use super::matrix::{Chord, NodalMatrix};
use super::quadrature::{Quadrature, Truncation};
use crate::laurent::phase;
use crate::number::{C64, ComplexQuad, InstructionSet, QuadSimd, Size, with_quads};
use crate::series::pace::Refusal;
use crate::system::OrderGroup;

/// Leading coefficients may vanish, so each one's scale is at least this share of the next one's.
const FALL: f64 = 0.125;

/// The share of the tolerance to which plain doubles sum the series of a fundamental matrix. A short step
/// errs far less than the tolerance otherwise, and one more term costs less than a second attempt.
const NEUMANN_SHARE: f64 = 1.0 / 65536.0;

/// How many phases the errors take in turn.
const PHASES: usize = 1 << 10;

/// What is the same for all coefficients in one try of a step.
pub(super) struct StepSetup<'a, const K: usize> {
    pub rule: &'a Quadrature<K>,
    pub truncation: Truncation,
    /// For each degree of a polynomial part, the share of its terms that the nodes may miss.
    pub unresolved: &'a [f64],
    pub tolerance: f64,
    /// If the ends of the step are rounded, the relative error that the line adds to their own, in units
    /// of the last place.
    pub drift: Option<f64>,
    /// Picks the phases of the errors.
    pub salt: usize,
}

/// The sizes of one coefficient at the start of a step.
#[derive(Clone, Copy, Default)]
struct Scales {
    /// The largest among it and the lower powers of its master.
    so_far: f64,
    /// What its errors are measured against.
    scale: f64,
}

/// One coefficient of the group at hand. In a coupled group its integrand is that of `Φ⁻¹ y`.
#[derive(Clone, Copy)]
struct OrderIntegrand<const K: usize> {
    /// The Legendre coefficients, and in the first lane the value at the end.
    moments: ComplexQuad<K>,
    end: ComplexQuad<K>,
    probe_end: ComplexQuad<1>,
    size: f64,
    /// By how much the terms of `Φ × integral` exceed their sum.
    cancelled: f64,
    /// The size of the source, the errors that it inherits, and its rounding in units of the last place.
    inflow: [f64; 3],
    /// The errors that this step has made.
    fresh: f64,
}

/// Values or the probe at the nodes, as `[member][chunk]`.
#[derive(Default)]
struct GroupValues<const J: usize> {
    slopes: Vec<ComplexQuad<J>>,
    stages: Vec<ComplexQuad<J>>,
}

/// `Σ_m matrix[row][m] × vector[m]` in one chunk.
#[inline(always)]
fn row_times<const K: usize, const J: usize>(
    simd: impl QuadSimd,
    group: &Coupled<K>,
    (matrix, vector): (&[ComplexQuad<K>], &[ComplexQuad<J>]),
    (row, chunk): (usize, usize),
) -> ComplexQuad<J> {
    let (size, chunks, mut sum) = (group.members.len(), group.chunks, ComplexQuad::ZERO);
    for m in 0..size {
        let element = matrix[(row * size + m) * chunks + chunk].resized();
        sum.add_product(simd, &element, &vector[m * chunks + chunk], group.matrix.parts == 1);
    }
    sum.normalised(simd)
}

pub(super) struct OrderStep<const K: usize> {
    set: InstructionSet,
    pub matrix: NodalMatrix<K>,
    logarithmic: LogarithmicNodes<K>,
    nodal: NodalValues<K>,
    scales: Vec<Scales>,
    cancellations: Vec<f64>,
    /// The degree of each row's polynomial part.
    pub excesses: Vec<usize>,
    /// Those of the present block.
    fundamentals: Vec<Fundamental<K>>,
    neumann: NeumannRoom<K>,
    values: GroupValues<K>,
    probe: GroupValues<1>,
    integrands: Vec<OrderIntegrand<K>>,
    phases: Vec<C64>,
    /// The largest error that has missed the tolerance, over its scale.
    worst: f64,
    /// The coefficients at the end of the step.
    pub end: Vec<Carried<K>>,
}

impl<const K: usize> OrderStep<K> {
    pub fn new(set: InstructionSet, matrix: NodalMatrix<K>) -> Self {
        let (count, rows) = (matrix.schedule.orders.len(), matrix.schedule.rows.len());
        let widest = matrix.schedule.blocks.iter().map(|block| block.rows.len()).max().unwrap_or(0);
        let (nodal, values, probe, worst, size, cancelled, inflow, fresh) = Default::default();
        let (moments, probe_end) = (ComplexQuad::ZERO, ComplexQuad::ZERO);
        let integrand =
            OrderIntegrand { moments, end: moments, probe_end, size, cancelled, inflow, fresh };
        let program = &matrix.schedule.program;
        OrderStep {
            excesses: program.rows.iter().map(|row| program.excess(row)).collect(),
            scales: vec![Scales::default(); count],
            cancellations: vec![0.0; rows],
            fundamentals: (0..widest).map(|_| Fundamental::default()).collect(),
            neumann: NeumannRoom::default(),
            logarithmic: LogarithmicNodes::default(),
            integrands: vec![integrand; widest],
            phases: (0..PHASES).map(|k| phase(k, 1)).collect(),
            end: vec![Carried::ZERO; count],
            set,
            matrix,
            nodal,
            values,
            probe,
            worst,
        }
    }

    /// A step in the logarithm has a `rise`. False if the range of doubles does not suffice.
    pub fn place(&mut self, chord: &Chord<K>, rule: &Quadrature<K>, rise: Option<f64>) -> bool {
        let mut nodes = [&rule.nodes[..], &[]];
        if let Some(rise) = rise {
            self.logarithmic.place(self.set, rule, rise);
            nodes = [&self.logarithmic.nodes, &self.logarithmic.jacobians];
        }
        with_quads!(self.set, |simd| self.matrix.place(simd, chord, nodes))
    }

    /// See [`NodalValues::combine`].
    pub fn combine(
        &mut self,
        map: (&mut NodalMatrix<K>, &Chord<K>),
        masters: &[Carried<K>],
        out: &mut [Carried<K>],
    ) -> bool {
        with_quads!(self.set, |simd| self.nodal.combine(simd, map, masters, out))
    }

    /// Fills [`OrderStep::end`], unless the step is refused.
    pub fn advance(&mut self, setup: &StepSetup<K>, start: &[Carried<K>]) -> Result<(), Refusal> {
        let chunks = setup.rule.nodes.len();
        self.nodal.resize(start.len(), chunks);
        let length = self.values.slopes.len().max(self.integrands.len() * chunks);
        self.values.slopes.resize(length, ComplexQuad::ZERO);
        self.values.stages.resize(length, ComplexQuad::ZERO);
        self.probe.slopes.resize(length, ComplexQuad::ZERO);
        self.probe.stages.resize(length, ComplexQuad::ZERO);
        self.measure(start);
        self.worst = 0.0;
        for block in 0..self.matrix.schedule.blocks.len() {
            self.evaluate(block);
            // Most steps from an anchor have one chunk, which is worth its own code.
            let converges = match K == 1 && chunks == 1 {
                true => self.solve_block::<true>(setup, block, start),
                false => self.solve_block::<false>(setup, block, start),
            };
            if !converges {
                return Err(Refusal::Divergence);
            }
        }
        if self.worst == 0.0 { Ok(()) } else { Err(Refusal::Truncation(self.worst.log2())) }
    }

    fn measure(&mut self, start: &[Carried<K>]) {
        for (i, row) in self.matrix.schedule.rows.iter().enumerate() {
            self.cancellations[i] = self.matrix.cancellation(i);
            let (mut so_far, mut above) = (0.0, 0.0);
            for &place in row.places.iter().rev() {
                so_far = Size::max(so_far, start[place].size());
                self.scales[place].so_far = so_far;
            }
            for &place in &row.places {
                above = Size::max(FALL * above, self.scales[place].so_far);
                self.scales[place].scale = above;
            }
        }
    }

    #[inline(never)]
    fn evaluate(&mut self, block: usize) {
        with_quads!(self.set, |simd| self.matrix.evaluate(simd, block))
    }

    #[inline(never)]
    fn solve_block<const ONE_CHUNK: bool>(
        &mut self,
        setup: &StepSetup<K>,
        block: usize,
        start: &[Carried<K>],
    ) -> bool {
        if ONE_CHUNK && K > 1 {
            unreachable!("only plain doubles have code for one chunk");
        }
        let chunks = || if ONE_CHUNK { 1 } else { setup.rule.nodes.len() };
        let (matrix, rule) = (&self.matrix, setup.rule);
        let (coupled, mut converge) = (&matrix.schedule.blocks[block].coupled, true);
        for (fundamental, orders) in self.fundamentals.iter_mut().zip(coupled) {
            let members = &matrix.schedule.orders[orders.clone()];
            converge &= match members {
                [_] => with_quads!(self.set, |simd| {
                    let group = Coupled { matrix, rule, members: &members[..1], chunks: chunks() };
                    fundamental.solve_single(simd, group, &setup.truncation)
                }),
                _ => Self::solve_coupled(
                    self.set,
                    fundamental,
                    (Coupled { matrix, rule, members, chunks: chunks() }, &mut self.neumann),
                    setup,
                ),
            };
        }
        with_quads!(self.set, |simd| {
            for number in
                0..if converge { self.matrix.schedule.blocks[block].groups.len() } else { 0 }
            {
                let OrderGroup { orders, coupling } =
                    self.matrix.schedule.blocks[block].groups[number].clone();
                // Single coefficients are the rule, and their loops vanish in code of their own.
                let place = (orders.start, setup, chunks());
                match (orders.len(), coupling) {
                    (_, None) => self.solve_group(simd, place, (1, None), start),
                    (1, Some(coupling)) if K == 1 => {
                        self.solve_group(simd, place, (1, Some(coupling)), start)
                    }
                    (size, Some(coupling)) => {
                        self.solve_group(simd, place, (size, Some(coupling)), start)
                    }
                }
            }
        });
        converge
    }

    #[inline(never)]
    fn solve_coupled(
        set: InstructionSet,
        fundamental: &mut Fundamental<K>,
        work: (Coupled<K>, &mut NeumannRoom<K>),
        setup: &StepSetup<K>,
    ) -> bool {
        let tolerance = setup.tolerance * if K == 1 { NEUMANN_SHARE } else { 1.0 / 16.0 };
        with_quads!(set, |simd| fundamental.solve(simd, work, &setup.truncation, tolerance))
    }

    #[inline(always)]
    fn solve_group(
        &mut self,
        simd: impl QuadSimd,
        (first, setup, chunks): (usize, &StepSetup<K>, usize),
        (size, coupling): (usize, Option<usize>),
        start: &[Carried<K>],
    ) {
        let OrderStep { matrix, nodal, values, probe, .. } = self;
        let (schedule, rule, is_real) = (&*matrix.schedule, setup.rule, matrix.parts == 1);
        let (members, start) = (&schedule.orders[first..][..size], &start[first..][..size]);
        let (integrands, end) = (&mut self.integrands[..size], &mut self.end[first..][..size]);
        let (group, length) = (Coupled { matrix, rule, members, chunks }, size * chunks);
        let (slopes, stages) = (&mut values.slopes[..length], &mut values.stages[..length]);
        let (probe_slopes, probe_stages) =
            (&mut probe.slopes[..length], &mut probe.stages[..length]);
        let fundamental = coupling.map(|number| &self.fundamentals[number]);

        for (r, member) in members.iter().enumerate() {
            let (products, mut source) = (&schedule.products[member.outer.clone()], 0.0);
            for chunk in 0..chunks {
                let k = r * chunks + chunk;
                (stages[k], probe_stages[k]) = nodal.gather(simd, (matrix, products), chunk);
                source += stages[k].abs(simd).mean() / chunks as f64;
            }
            let [inherited, rounding] =
                nodal.inflow(matrix, products, 0, self.cancellations[member.row]);
            integrands[r].inflow = [source, inherited, rounding];
        }
        for (r, integrand) in integrands.iter_mut().enumerate() {
            let own = r * chunks..(r + 1) * chunks;
            for (chunk, k) in own.clone().enumerate() {
                (slopes[k], probe_slopes[k]) = match fundamental {
                    None => (stages[k], probe_stages[k]),
                    Some(Fundamental { inverse, .. }) => (
                        row_times(simd, &group, (inverse, stages), (r, chunk)),
                        row_times(simd, &group, (inverse, probe_stages), (r, chunk)),
                    ),
                };
            }
            integrand.moments =
                rule.integrate(simd, ComplexQuad::ZERO, (&slopes[own], false), chunks);
            integrand.end = integrand.moments.add(simd, &ComplexQuad::splat(simd, &start[r].value));
            integrand.size = Size::max(start[r].size(), integrand.end.lane_c64(0).l1_norm());
        }
        for r in 0..size {
            let mut value = integrands[r].end;
            if let Some(fundamental) = fundamental {
                value = ComplexQuad::ZERO;
                for (m, integrand) in integrands.iter().enumerate() {
                    value.add_product(
                        simd,
                        &fundamental.end[r * size + m],
                        &integrand.end,
                        is_real,
                    );
                }
            }
            end[r].value = value.normalised(simd).lane(0);
            let own_size = Size::max(start[r].size(), end[r].size());
            nodal.measures[first + r] = [0.0, own_size];
            if let Some(fundamental) = fundamental.filter(|_| size > 1) {
                let row = fundamental.sizes[r * size..].iter().zip(&*integrands);
                let terms: f64 = row.map(|(sizes, other)| sizes.peak * other.size).sum();
                integrands[r].cancelled = Size::max(terms - own_size, 0.0);
            }
        }

        for (r, member) in members.iter().enumerate() {
            let (scales, own_size) = (self.scales[first + r], nodal.measures[first + r][1]);
            let cancellation = self.cancellations[member.row];
            let [_, mut inherited, mut rounding] = integrands[r].inflow;
            let mut all_terms = rounding;
            // A shifted end changes each singular factor, and so the powers of it that a master has.
            let shifted = setup.drift.map_or(0.0, |drift| cancellation + drift);
            rounding += (1.0 + shifted) * Size::max(own_size, scales.so_far);
            let (mut noise, mut errors, mut unavoidable) = (rounding, [0.0; 2], 0.0);
            if let Some(fundamental) = fundamental {
                let inner = &schedule.products[member.inner.clone()];
                let inner_terms = nodal.inflow(matrix, inner, first, cancellation)[1];
                (rounding, all_terms) = (rounding + inner_terms, all_terms + inner_terms);
                // The products `A₀ Φ` are rounded before the columns of Φ cancel in the solution.
                for &[entry, m] in inner.iter().filter(|_| size > 1) {
                    rounding += matrix.sizes[entry as usize][0] * integrands[m as usize].cancelled;
                }
                inherited = 0.0;
                for (sizes, other) in fundamental.sizes[r * size..].iter().zip(&*integrands) {
                    let [source, passed_on, terms] = other.inflow;
                    inherited += sizes.inverse * passed_on + sizes.errors[1] * source;
                    noise += sizes.inverse * terms;
                    rounding +=
                        fundamental.growth * sizes.inverse * source + sizes.peak * other.size;
                    errors[0] += sizes.errors[0] * other.size;
                    unavoidable += sizes.rounding * other.size;
                    errors[1] += sizes.errors[1] * other.size;
                }
            }
            let (rounding, scale) =
                (Quadrature::<K>::UNIT * rounding, Size::max(own_size, scales.scale));
            let noise = 8.0 * inherited + Truncation::NOISE * Quadrature::<K>::UNIT * noise;
            let own = setup.truncation.errors(integrands[r].moments.abs(simd), scale, noise);
            let error =
                own[0] + errors[0] + setup.unresolved[self.excesses[member.row]] * all_terms;
            let is_met = error <= setup.tolerance * scale + 16.0 * rounding + unavoidable;
            if !is_met {
                self.worst = self.worst.larger(error / scale);
            }
            (nodal.measures[first + r][0], integrands[r].fresh) =
                (own[1] + errors[1], error + rounding);
        }

        let phase = |r: usize, side: usize| {
            self.phases[(2 * (first + r) + side + 389 * setup.salt) % PHASES]
        };
        for (r, integrand) in integrands.iter_mut().enumerate() {
            // The errors enter before the step, so that it amplifies them.
            let before = ComplexQuad::of(simd, start[r].probe + phase(r, 0) * integrand.fresh);
            let (own, initial) =
                (r * chunks..(r + 1) * chunks, ComplexQuad::splat(simd, &start[r].value));
            let (slopes, probe_slopes) =
                ((&slopes[own.clone()], false), (&probe_slopes[own.clone()], false));
            for (chunk, k) in own.enumerate() {
                stages[k] = rule.integrate(simd, initial, slopes, chunk);
                probe_stages[k] = rule.integrate(simd, before, probe_slopes, chunk);
            }
            integrand.probe_end = rule.integrate(simd, before, probe_slopes, chunks);
        }
        for r in 0..size {
            let mut carried = integrands[r].probe_end;
            if let Some(fundamental) = fundamental {
                carried = ComplexQuad::ZERO;
                for (m, integrand) in integrands.iter().enumerate() {
                    let element = fundamental.end[r * size + m].resized();
                    carried.add_product(simd, &element, &integrand.probe_end, is_real);
                }
            }
            for chunk in 0..chunks {
                let (value, probe) = match fundamental {
                    None => (stages[chunk], probe_stages[chunk]),
                    Some(Fundamental { nodal, .. }) => (
                        row_times(simd, &group, (nodal, stages), (r, chunk)),
                        row_times(simd, &group, (nodal, probe_stages), (r, chunk)),
                    ),
                };
                nodal.set((first + r, chunk), value, probe);
            }
            // A coefficient that falls damps the errors before the step, but not those within it.
            let (fresh, before, after) = (integrands[r].fresh, start[r].size(), end[r].size());
            end[r].probe = carried.lane_c64(0) + phase(r, 1) * fresh;
            end[r].floor =
                fresh + start[r].floor * if after < before { after / before } else { 1.0 };
        }
    }
}
