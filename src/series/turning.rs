//! How much a path can hide from the smooth probe, which sees one value of ε only.
//!
//! An error that goes like `f^(bε)` is a mere phase at an imaginary ε, though its coefficients grow
//! like powers of `b log f`; and where `f` changes sign it is damped there. By Liouville's formula,
//! the trace of a diagonal block gives the mean of `ε b log f` over its solutions.

use crate::laurent::{Circle, NOISE_LANE, SMOOTH_LANE, Samples};
use crate::number::{C64, LANES, Size, Tier};
use crate::system::Evaluator;

/// For one block: `ε b log f` at the probe since the start, and the box that holds its past values.
#[derive(Clone, Copy, Default)]
struct Track {
    now: C64,
    highest_real: f64,
    imaginary: [f64; 2],
}

pub(super) struct Turning<T: Tier> {
    tracks: Vec<Track>,
    values: Vec<T::Pack>,
}

impl<T: Tier> Turning<T> {
    pub fn new(blocks: usize) -> Self {
        Turning { tracks: vec![Track::default(); blocks], values: Vec::new() }
    }

    pub fn reset(&mut self) {
        self.tracks.fill(Track::default());
    }

    /// Adds the step at which the evaluator is placed. The mean over its nodes is integral enough.
    pub fn add(&mut self, circle: &Circle<T>, evaluator: &Evaluator<T>) {
        let (tier, program, nodes) = (&circle.tier, &*evaluator.program, evaluator.nodes());
        self.values.resize(nodes, tier.zero());
        for (track, block) in self.tracks.iter_mut().zip(&program.blocks) {
            let mut trace = C64::ZERO;
            for i in block.clone() {
                let is_diagonal =
                    |&e: &usize| program.elements[e].column == i && program.elements[e].roots == 0;
                for e in program.rows[i].inner.clone().filter(is_diagonal) {
                    evaluator.elements(e..e + 1, circle.plan.packs - 1, &mut self.values);
                    let rise = |value| {
                        tier.lane_c64(value, SMOOTH_LANE) - tier.lane_c64(value, NOISE_LANE)
                    };
                    trace += self.values.iter().map(rise).sum::<C64>();
                }
            }
            track.now += trace / (nodes * block.len()) as f64;
            track.highest_real = track.highest_real.max(track.now.re);
            track.imaginary =
                [track.imaginary[0].min(track.now.im), track.imaginary[1].max(track.now.im)];
        }
    }

    /// Gives the smooth probe back what the path damped. The result is the largest `|ε b log f|`.
    pub fn finish(&self, circle: &Circle<T>, samples: &mut Samples<T>) -> f64 {
        let (mut damping, mut logarithm) = (0.0f64, 0.0f64);
        for Track { now, highest_real, imaginary } in &self.tracks {
            damping = damping.max(highest_real - now.re);
            logarithm = logarithm.max(now.im - imaginary[0]).max(imaginary[1] - now.im);
        }
        if damping > 0.1 {
            let mut factors = [C64::ONE; LANES];
            factors[SMOOTH_LANE] = damping.min(50.0).exp().into();
            let (tier, packs) = (&circle.tier, circle.plan.packs);
            let factors = tier.scaled_c64(&factors, T::Size::of(1.0));
            samples.packs[packs - 1..]
                .iter_mut()
                .step_by(packs)
                .for_each(|pack| *pack = tier.mul(pack, &factors));
        }
        logarithm.max(damping)
    }
}
