//! The part of a tape that some outputs need, compiled to run at many points in any prime field.

use super::lanes::{LANES, Residues, dot};
use super::tape::{Leaf, TapeNode};
use super::{Field, Meter, Tape, UnitCost, Value};
use crate::Context;
use crate::error::{Result, Retry, error};
use crate::number::InstructionSet;

/// Multiplications that are worth a task of their own.
const TASK: usize = 1 << 22;

/// Writes to the slot `target` the sum of the next `terms` products, or with no terms the
/// reciprocal of the next pair's first slot.
#[derive(Clone, Copy)]
struct ReplayStep {
    target: u32,
    terms: u32,
}

pub(crate) struct Replay {
    /// The leaves fill the first slots.
    leaves: Vec<Leaf>,
    steps: Vec<ReplayStep>,
    pairs: Vec<[u32; 2]>,
    slots: usize,
    outputs: Vec<u32>,
    inversions: usize,
}

impl Replay {
    /// Drops what the outputs do not need, and reuses a slot once its value is spent.
    pub fn new(tape: &Tape, outputs: &[Value], meter: &Meter) -> Self {
        let needed = tape.needed(outputs);
        let nodes = || (0..needed.len()).filter(|&k| needed[k]);
        let (mut last_use, mut slot) = (vec![0; needed.len()], vec![0; needed.len()]);
        for k in nodes() {
            tape.operands(k).iter().for_each(|operand| last_use[operand.0 as usize] = k as u32);
        }
        outputs.iter().for_each(|output| last_use[output.0 as usize] = u32::MAX);
        let (mut leaves, mut steps, mut pairs) = (Vec::new(), Vec::new(), Vec::new());
        for k in nodes() {
            if let TapeNode::Leaf(leaf) = tape.nodes[k] {
                (slot[k], last_use[k]) = (leaves.len() as u32, u32::MAX);
                leaves.push(tape.leaves[leaf as usize].clone());
            }
        }
        let (mut slots, mut free) = (leaves.len(), Vec::new());
        for k in nodes().filter(|&k| !matches!(tape.nodes[k], TapeNode::Leaf(_))) {
            let operands = tape.operands(k);
            let place = |value: &Value| slot[value.0 as usize];
            pairs.extend(operands.chunks(2).map(|p| [place(&p[0]), place(&p[p.len() - 1])]));
            for operand in operands.iter().map(|operand| operand.0 as usize) {
                if last_use[operand] == k as u32 {
                    last_use[operand] = u32::MAX;
                    free.push(slot[operand]);
                }
            }
            slot[k] = free.pop().unwrap_or(slots as u32);
            slots = slots.max(slot[k] as usize + 1);
            steps.push(ReplayStep { target: slot[k], terms: operands.len() as u32 / 2 });
        }
        let outputs = outputs.iter().map(|output| slot[output.0 as usize]).collect();
        let inversions = steps.iter().filter(|step| step.terms == 0).count();
        meter.charge(UnitCost::Compilation.seconds(needed.len() / 4 + steps.len() + pairs.len()));
        Replay { leaves, steps, pairs, slots, outputs, inversions }
    }

    /// About the multiplications for one point.
    pub fn cost(&self) -> usize {
        self.pairs.len() + 3 * self.steps.len() + self.outputs.len() + 1
    }

    /// The time for this many points.
    pub fn seconds(&self, points: usize) -> f64 {
        let lanes = points.div_ceil(LANES).saturating_mul(LANES);
        UnitCost::Product.seconds(lanes.saturating_mul(self.cost()))
            + UnitCost::Inversion.seconds(lanes.saturating_mul(self.inversions))
    }

    /// For each output its values at all the points.
    pub fn evaluate(
        &self,
        field: Field,
        points: &[Vec<u64>],
        context: &Context,
    ) -> Result<Vec<Vec<u64>>> {
        let passes = points.len().div_ceil(LANES);
        let share = passes.div_ceil(context.threads).max(TASK.div_ceil(LANES * self.cost()));
        let tasks: Vec<_> = points.chunks(share * LANES).collect();
        let parts = context.map(tasks.len(), |task| {
            self.run(context.instruction_set, field, tasks[task]).ok_or_else(|| {
                error!(Internal, "a pivot vanishes at a random point").mended_by(Retry::WiderSeeds)
            })
        })?;
        let mut parts = parts.into_iter();
        let mut values = parts.next().unwrap_or_else(|| vec![Vec::new(); self.outputs.len()]);
        for part in parts {
            values.iter_mut().zip(part).for_each(|(all, more)| all.extend(more));
        }
        Ok(values)
    }

    fn run(&self, set: InstructionSet, field: Field, points: &[Vec<u64>]) -> Option<Vec<Vec<u64>>> {
        let mut slots = vec![Residues::default(); self.slots];
        for (slot, leaf) in slots.iter_mut().zip(&self.leaves) {
            match leaf {
                Leaf::Constant(x) => slot.0.fill(field.rational(x)?),
                Leaf::ImaginaryUnit => slot.0.fill(field.imaginary_unit()),
                Leaf::Input(_) => {}
            }
        }
        let mut values: Vec<_> =
            self.outputs.iter().map(|_| Vec::with_capacity(points.len())).collect();
        for pass in points.chunks(LANES) {
            for (slot, leaf) in slots.iter_mut().zip(&self.leaves) {
                if let Leaf::Input(v) = *leaf {
                    slot.0 = std::array::from_fn(|lane| pass[lane % pass.len()][v]);
                }
            }
            set.dispatch(Pass { replay: self, field, slots: &mut slots })?;
            for (values, &output) in values.iter_mut().zip(&self.outputs) {
                values.extend(&slots[output as usize].0[..pass.len()]);
            }
        }
        Some(values)
    }
}

/// All steps once, for the points in the slots' lanes.
struct Pass<'a> {
    replay: &'a Replay,
    field: Field,
    slots: &'a mut [Residues],
}

impl pulp::WithSimd for Pass<'_> {
    type Output = Option<()>;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Option<()> {
        let Pass { replay, field, slots } = self;
        let mut rest = &replay.pairs[..];
        for step in &replay.steps {
            let (target, pairs) =
                (step.target as usize, rest.split_off(..step.terms.max(1) as usize)?);
            if step.terms == 0 {
                slots[target] = slots[pairs[0][0] as usize];
                field.recip_all(&mut slots[target].0)?;
            } else {
                slots[target] = dot(field, slots, pairs);
            }
        }
        Some(())
    }
}
