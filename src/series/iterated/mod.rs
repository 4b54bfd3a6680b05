//! Canonical systems, order by order: `I⁽ᵏ⁾(τ) = I⁽ᵏ⁾(0) + ∫ Σ_l M_l dlog W_l I⁽ᵏ⁻¹⁾`.
//!
//! Nothing is sampled in ε and nothing is iterated. The lanes hold the Gauss nodes of a step, and
//! the letters stay apart from the constant matrices. The errors travel as a second solution in
//! plain doubles.

mod chain;

use super::stride::{MOST_NODES, Stride, advanced, most_nodes, needed_packs, needed_rho};
use super::transport::{MOST_STEPS, drift, no_convergence, out_of_range};
use crate::accuracy::tuning::ORDER_BY_ORDER_SAFETY;
use crate::accuracy::{Estimate, agree};
use crate::error::Result;
use crate::laurent::{InitialValues, phase};
use crate::number::{C64, InstructionSet, LANES, Limbs, Size, Tier};
use crate::path::{Line, Locus, Path, Site};
use crate::system::{Couplings, Evaluator, Points, Program};
use chain::Chain;
use std::sync::Arc;

/// Transports Laurent coefficients of a canonical system.
pub(crate) struct Iterated<T: Tier> {
    couplings: Arc<Couplings>,
    evaluator: Evaluator<T>,
    stride: Stride<T>,
    solution: Chain<T>,
    /// The errors, in units of `typical`.
    probe: Chain<Limbs<1>>,
    /// The largest coefficient at the start.
    pub typical: T::Size,
    tolerance: u32,
    orders: usize,
    phases: Vec<C64>,
    leaks: Leaks,
    /// `[master][order]`: the sizes of the values, and the errors of the last step.
    sizes: Vec<f64>,
    fresh: Vec<f64>,
    /// The least errors, whatever the probe shows.
    floors: Vec<f64>,
    pub steps: u64,
}

impl<T: Tier> Iterated<T> {
    pub fn new(
        tier: &T,
        set: InstructionSet,
        letters: Arc<Program>,
        couplings: Arc<Couplings>,
        tolerance: u32,
        orders: usize,
    ) -> Self {
        let rules = most_nodes(tolerance).min(MOST_NODES) / LANES;
        let (phases, leaks, sizes, fresh, floors) = Default::default();
        Iterated {
            stride: Stride::new(tier, letters.roles.len()),
            evaluator: Evaluator::new(tier, letters, &[tier.one()]),
            solution: Chain::new(tier.clone(), &couplings, rules),
            probe: Chain::new(Limbs::new(set), &couplings, rules),
            typical: T::Size::ZERO,
            couplings,
            tolerance,
            orders,
            phases,
            leaks,
            sizes,
            fresh,
            floors,
            steps: 0,
        }
    }

    fn width(&self) -> usize {
        self.orders.div_ceil(LANES)
    }

    /// The pack and the lane of a master's `k`-th coefficient.
    pub fn coefficient(&self, i: usize, k: usize) -> (&T::Pack, usize) {
        (&self.solution.values[i * self.width() + k / LANES], k % LANES)
    }

    pub fn error(&self, i: usize, k: usize) -> T::Size {
        let probe =
            self.probe.tier.size(&self.probe.values[i * self.width() + k / LANES], k % LANES);
        self.typical.times(ORDER_BY_ORDER_SAFETY * probe + 2.0 * self.floors[i * self.orders + k])
    }

    /// Starts from initial values, whose packs and orders must be those of this transport. Gives the
    /// roots that end on the other branch, or nothing if the solution is singular at the start.
    pub fn run(
        &mut self,
        initial: &InitialValues<T>,
        locus: &Locus,
        path: &Path,
        [start, target]: [&Site; 2],
        flipped: u64,
    ) -> Result<Option<u64>> {
        if !(start.fits::<T::Size>() && target.fits::<T::Size>()) {
            return Err(out_of_range());
        }
        self.begin(initial);
        if path.lines().iter().any(|line| line.is_singular) && !self.is_analytic(locus, start) {
            return Ok(None);
        }
        locus.phases(start, flipped, &mut self.phases);
        let mut salt = 0;
        for line in path.lines() {
            let roles = &self.evaluator.program.roles;
            self.stride.enter(
                &self.solution.tier,
                roles,
                line,
                path.ends(line, start, target),
                &[],
            );
            for side in line.vertices.windows(2) {
                let mut tau = side[0];
                while tau != side[1] {
                    salt += 1;
                    let (next, packs, touches) = self.choose_step(line, tau, side[1]);
                    if next == tau || salt > MOST_STEPS {
                        return Err(no_convergence());
                    }
                    if !self.take_step(line, [tau, next], packs, touches, salt)? {
                        return Ok(None);
                    }
                    line.turn(locus, tau, next, &mut self.phases);
                    tau = next;
                }
            }
        }
        self.steps += salt as u64;
        Ok(Some(locus.flipped(target, &self.phases) | flipped & !self.evaluator.program.roots))
    }

    fn begin(&mut self, initial: &InitialValues<T>) {
        let tier = &self.solution.tier;
        self.solution.values.clone_from(&initial.coefficients);
        let largest = initial
            .coefficients
            .iter()
            .fold(T::Size::ZERO, |size, pack| size.max(tier.largest(pack, LANES)));
        self.typical = if largest == T::Size::ZERO { T::Size::of(1.0) } else { largest };
        self.probe.values.clear();
        self.probe.values.resize(initial.coefficients.len(), self.probe.tier.zero());
        let unit = (-f64::from(tier.bits())).exp2();
        self.measure();
        self.fresh.clear();
        self.fresh.extend(
            initial
                .errors
                .iter()
                .zip(&self.sizes)
                .map(|(&error, size)| (error / self.typical).to_f64() + unit * size),
        );
        self.floors.clone_from(&self.fresh);
        self.perturb(0);
    }

    /// Whether each letter that vanishes at the start annihilates the values, to the accuracy of
    /// doubles. Then the solution is analytic there, whichever way the path leaves.
    fn is_analytic(&self, locus: &Locus, start: &Site) -> bool {
        let zeros: Vec<_> =
            locus.components.iter().map(|c| c.parts[0].value(start) == C64::ZERO).collect();
        let letters = &self.evaluator.program.rows;
        let vanishes: Vec<_> =
            letters.iter().map(|row| row.denominator.iter().any(|&(d, _)| zeros[d])).collect();
        let (orders, typical) = (self.orders, self.typical.to_f64());
        let mut residues = vec![(C64::ZERO, 0.0); letters.len() * orders];
        self.couplings.rows.iter().all(|row| {
            residues.fill((C64::ZERO, 0.0));
            for &(j, s) in row {
                for &(letter, w) in
                    self.couplings.sums[s as usize].iter().filter(|term| vanishes[term.0 as usize])
                {
                    let weight = self.probe.weights[w as usize][0];
                    for (k, (sum, error)) in
                        residues[letter as usize * orders..][..orders].iter_mut().enumerate()
                    {
                        let (pack, lane) = self.coefficient(j as usize, k);
                        let value = self.solution.tier.lane_c64(pack, lane);
                        *sum += weight * value;
                        *error += weight.abs()
                            * (1e-15 * value.l1_norm()
                                + typical * self.floors[j as usize * orders + k]);
                    }
                }
            }
            residues.iter().all(|&(sum, error)| agree(Estimate { size: sum.l1_norm(), error }))
        })
    }

    fn measure(&mut self) {
        let mut sizes = std::mem::take(&mut self.sizes);
        sizes.clear();
        for (i, k) in
            (0..self.couplings.rows.len()).flat_map(|i| (0..self.orders).map(move |k| (i, k)))
        {
            let (pack, lane) = self.coefficient(i, k);
            sizes.push((self.solution.tier.size(pack, lane) / self.typical).to_f64());
        }
        self.sizes = sizes;
    }

    /// Adds the fresh errors to the probe.
    fn perturb(&mut self, salt: usize) {
        let width = self.width();
        for (i, errors) in self.fresh.chunks_exact(self.orders).enumerate() {
            for (k, &error) in errors.iter().enumerate() {
                let pack = &mut self.probe.values[i * width + k / LANES];
                self.probe.tier.nudge(pack, k % LANES, phase(i * self.orders + k, salt), error);
            }
        }
    }

    /// The end of the next step, its nodes in packs, and whether it touches a vanishing letter.
    ///
    /// No node is at an end, so a step may start where a letter vanishes but the solution
    /// is analytic. The Green function is not, and such a step has only half the order.
    fn choose_step(&mut self, line: &Line, from: C64, end: C64) -> (C64, usize, bool) {
        let rules = self.solution.rules.len();
        if line.is_singular && from == C64::ZERO {
            let share = self.stride.reach(from, end, needed_rho(self.tolerance, LANES * rules));
            return (advanced(from, end, share), rules, true);
        }
        self.stride.roots.extend(line.is_singular.then_some(C64::ZERO));
        let to = advanced(
            from,
            end,
            self.stride.reach(from, end, needed_rho(self.tolerance, 2 * LANES * rules)),
        );
        let packs = needed_packs(self.tolerance, self.stride.ellipse(from, to)).min(rules);
        self.stride.roots.truncate(line.roots.len());
        (to, packs, false)
    }

    /// False if the step touches a vanishing letter where the solution is singular.
    fn take_step(
        &mut self,
        line: &Line,
        [from, to]: [C64; 2],
        packs: usize,
        touches: bool,
        salt: usize,
    ) -> Result<bool> {
        let (tier, size) = (self.solution.tier.clone(), self.couplings.rows.len());
        self.stride.place(&tier, from, to);
        let Stride { centre, step, .. } = &self.stride;
        let nodes = &self.solution.rule(packs).nodes;
        if !self.evaluator.place(&Points {
            centre,
            step,
            nodes,
            phases: &self.phases,
            with_roots: true,
        }) {
            return Err(out_of_range());
        }
        self.evaluator.row_sums(&mut self.solution.letters);
        let rounded = |pack| {
            self.probe.tier.scaled_c64(&std::array::from_fn(|l| tier.lane_c64(pack, l)), 1.0)
        };
        self.probe.letters.clear();
        self.probe.letters.extend(self.solution.letters.iter().map(rounded));

        self.measure();
        let mut tails = [0.0; 2];
        let typical = self.typical;
        self.solution.advance(&self.couplings, packs, self.orders, |chain, _| {
            if touches {
                tails[0] = (chain.tail(size, packs) / typical).to_f64().larger(tails[0]);
            }
        });
        self.estimate(drift(&self.evaluator, line, from), touches, salt);
        self.perturb(salt);
        self.probe.advance(&self.couplings, packs, self.orders, |chain, _| {
            if touches {
                tails[1] = chain.tail(size, packs).larger(tails[1]);
            }
        });
        let largest = self.sizes.iter().fold(1.0, |a: f64, &b| a.max(b));
        Ok(tails[0] <= 1e3 * (tails[1] + largest * (-f64::from(self.tolerance)).exp2()))
    }

    /// The errors of the step just taken.
    ///
    /// Truncation and the rounding of a letter act like a change of its form, and so keep the
    /// cancellations in products of the matrices. Only the rounding of sums does not.
    fn estimate(&mut self, drift: T::Size, touches: bool, salt: usize) {
        let (tier, doubles, orders) = (&self.solution.tier, self.probe.tier, self.orders);
        let [unit, tolerance] = [tier.bits(), self.tolerance].map(|bits| (-f64::from(bits)).exp2());
        let Leaks { letters, sums, values, changes } = &mut self.leaks;
        letters.clear();
        letters.extend(self.evaluator.program.rows.iter().enumerate().map(|(l, row)| {
            let [size, bound] =
                [0, 1].map(|side| self.evaluator.inflow(row, side, &[T::Size::of(1.0)]).to_f64());
            let cancellation = (self.evaluator.cancellation(row) + drift).to_f64();
            // Beside a vanishing letter the form is large at a node whose weight is as small.
            let share = if touches { (4.0 / size).min(1.0) } else { 1.0 };
            (
                share * size,
                phase(l, !salt) * share * (size * tolerance + unit * (size * cancellation + bound)),
            )
        }));
        sums.clear();
        sums.extend(self.couplings.sums.iter().map(|sum| {
            sum.iter().fold((0.0, C64::ZERO), |(largest, change), &(letter, w)| {
                let (weight, (size, leak)) =
                    (self.probe.weights[w as usize][0], letters[letter as usize]);
                (Size::max(largest, weight.abs() * size), change + leak * weight)
            })
        }));

        let (width, inverse) = (orders.div_ceil(LANES), (T::Size::of(1.0) / self.typical).to_f64());
        let value = |i: usize, k: usize| {
            tier.lane_c64(&self.solution.values[i * width + k / LANES], k % LANES) * inverse
        };
        values.clear();
        values.extend(
            (0..self.couplings.rows.len()).flat_map(|i| (0..orders).map(move |k| value(i, k))),
        );
        self.sizes
            .iter_mut()
            .zip(&*values)
            .for_each(|(size, value)| *size = size.larger(value.l1_norm()));
        self.fresh.fill(0.0);
        for (i, (row, fresh)) in
            self.couplings.rows.iter().zip(self.fresh.chunks_exact_mut(orders)).enumerate()
        {
            changes.clear();
            changes.resize(orders, C64::ZERO);
            for &(j, s) in row {
                let ((size, leak), below) = (sums[s as usize], j as usize * orders);
                fresh[1..]
                    .iter_mut()
                    .zip(&self.sizes[below..])
                    .for_each(|(term, y)| *term = Size::max(*term, size * y));
                changes[1..]
                    .iter_mut()
                    .zip(&values[below..])
                    .for_each(|(change, y)| *change += leak * y);
            }
            for k in 0..orders {
                let size = self.sizes[i * orders + k];
                fresh[k] = unit * (0.5 * fresh[k] + size);
                // One draw of the letters' errors can miss a master, which errs by its own size.
                self.floors[i * orders + k] = fresh[k] + if k > 0 { tolerance * size } else { 0.0 };
                doubles.nudge(
                    &mut self.probe.values[i * width + k / LANES],
                    k % LANES,
                    changes[k],
                    1.0,
                );
            }
        }
    }
}

/// Scratch space for the errors of a step.
#[derive(Default)]
struct Leaks {
    /// The size and a random error of each letter's form, and of each sum of letters.
    letters: Vec<(f64, C64)>,
    sums: Vec<(f64, C64)>,
    /// `[master][order]`, in units of the typical size.
    values: Vec<C64>,
    changes: Vec<C64>,
}
