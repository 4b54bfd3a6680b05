//! Forms the wanted combinations sample by sample, so that their poles in ε cancel before the fit.

use super::flight::Flight;
use crate::error::Result;
use crate::laurent::{Circle, Samples};
use crate::number::{Factor, LANES, Size, Tier};
use crate::path::Site;
use crate::series::out_of_range;
use crate::system::{Evaluator, Points, Program};
use std::sync::Arc;

pub(super) struct Combiner<T: Tier> {
    evaluator: Evaluator<T>,
    samples: Samples<T>,
    /// The point, zeros, and a row's elements.
    scratch: [Vec<T::Pack>; 3],
    sizes: [Vec<T::Size>; 2],
}

impl<T: Tier> Combiner<T> {
    pub fn new(circle: &Circle<T>, program: &Arc<Program>) -> Self {
        let (samples, scratch, sizes) = Default::default();
        let evaluator = Evaluator::new(&circle.tier, program.clone(), &circle.eps);
        Combiner { evaluator, samples, scratch, sizes }
    }

    pub fn apply(&mut self, flight: &mut Flight<T>, target: &Site) -> Result<()> {
        let (circle, masters) = (&*flight.circle, &flight.samples);
        let (tier, packs) = (&circle.tier, circle.plan.packs);
        let [centre, zeros, values] = &mut self.scratch;
        centre.clear();
        centre.extend((0..target.rounded.len()).map(|v| target.pack(tier, v)));
        zeros.resize(centre.len() + 1, tier.zero());
        let (step, nodes) = (&zeros[..], &zeros[..1]);
        if !self.evaluator.place(&Points { centre, step, nodes, phases: &[], with_roots: false }) {
            return Err(out_of_range());
        }
        circle.measure(masters, &mut self.sizes);
        let program = &*self.evaluator.program;
        self.samples.packs.resize(program.rows.len() * packs, tier.zero());
        self.samples.probe_ratios.clear();
        for (i, row) in program.rows.iter().enumerate() {
            let elements = &program.elements[row.elements()];
            values.resize(values.len().max(LANES * elements.len()), tier.zero());
            for pack in 0..packs {
                self.evaluator.elements(row.elements(), pack, values);
                tier.sums::<false, _>(&mut self.samples.packs[i * packs + pack..][..1], |_| {
                    let terms = elements.iter().zip(values.iter().step_by(LANES));
                    terms.map(|(element, value)| {
                        (Factor::Pack(value), &masters.packs[element.column * packs + pack])
                    })
                });
            }
            let inflows = [0, 1].map(|side| self.evaluator.inflow(row, side, &self.sizes[side]));
            let cancellation = self.evaluator.cancellation(row) + T::Size::of(1.0);
            let probe_ratio =
                if inflows[0] > T::Size::ZERO { inflows[1] / inflows[0] } else { T::Size::of(1.0) };
            self.samples.probe_ratios.push(probe_ratio);
            let errors = [inflows[0], cancellation * inflows[1]].map(|size| circle.unit * size);
            circle.perturb(&mut self.samples, i, errors, 1 << 20);
        }
        std::mem::swap(&mut flight.samples, &mut self.samples);
        Ok(())
    }
}
