//! The packs without probes, which repeat what the last pack did.

use super::{Collocation, Recipe, Step};
use crate::laurent::Samples;
use crate::number::Tier;
use std::ops::Range;

impl<T: Tier> Collocation<T> {
    /// Finds a block's stages in one pack as they were found in the last.
    pub(super) fn follow(
        &mut self,
        step: &Step<T>,
        (block, pack): (&Range<usize>, usize),
        recipe: Recipe,
        samples: &Samples<T>,
    ) {
        self.gather(step, block, pack, samples);
        match recipe {
            Recipe::Iterations(count) => {
                self.integrate(step, block);
                for _ in 0..count {
                    self.differentiate(&step.circle.tier, step, block);
                    self.integrate(step, block);
                }
            }
            Recipe::Rounds(rounds) => {
                for (round, terms) in rounds.into_iter().enumerate() {
                    self.begin_round(step, block, round);
                    (0..terms).for_each(|_| self.add_term(step, block));
                    self.end_round(step, block, round == 0);
                }
            }
        }
    }

    /// Copies the masters at the end of the step into a pack of the samples.
    pub(super) fn deliver(&self, step: &Step<T>, pack: usize, samples: &mut Samples<T>) {
        let ends = self.stages.iter().skip(step.rule.count).step_by(step.rule.count + 1);
        let places = samples.packs.iter_mut().skip(pack).step_by(step.circle.plan.packs);
        places.zip(ends).for_each(|(place, end)| place.clone_from(end));
    }
}
