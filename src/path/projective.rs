//! Paths through a Feynman tube that opens only if the numbers in the topology move too.
//!
//! With `s + t + u` a number, no direction lowers `−s`, `−t` and `−u` at once. But let a scale λ
//! multiply every number. F is then homogeneous, and `I(x, λ) = λ^dimension I(x/λ, 1)`. So if
//! `(v, v_λ)` leads into the tube of that larger family, then `x + i0 (v − v_λ x)` is on the
//! physical sheet. This direction changes along a path, and gives each singular point its side.

use super::crossing::find_crossings;
use super::{Locus, Path, Site, round_crossings};
use crate::error::{Result, bail};
use crate::number::C64;
use smallvec::SmallVec;

type Vector = SmallVec<[f64; 16]>;

/// The side on which the real line `origin + τ direction` passes the zero of these components, if
/// it is shifted along `inward = (v, v_λ)`. A shift by `iδw` moves a zero of `f` by
/// `−iδ (w·∇f)/f′`. None if a zero is not simple, or if the line would pass between the zeros.
fn side(
    locus: &Locus,
    inward: &[f64],
    [origin, direction]: [&[C64]; 2],
    tau: f64,
    components: &[usize],
) -> Option<f64> {
    let pairs = || origin.iter().zip(direction);
    let x: Vector = pairs().map(|(x, d)| x.re + tau * d.re).collect();
    let moduli: Vector = pairs().map(|(x, d)| x.re.abs() + tau * d.re.abs()).collect();
    let along: Vector = direction.iter().map(|d| d.re).collect();
    let shift: Vector = x.iter().zip(inward).map(|(x_v, v)| v - inward[x.len()] * x_v).collect();
    let mut sides = components.iter().map(|&k| {
        let sign = |v: &[f64]| Some(locus.components[k].parts[0].slope(&x, &moduli, v)?.signum());
        Some(sign(&shift)? * sign(&along)?)
    });
    let first = sides.next()??;
    sides.all(|side| side == Some(first)).then_some(first)
}

impl Path {
    /// The straight segment between two points of the closed tube, bent round its singular points.
    /// Each of the `directions` has one component for each variable, and then that for λ.
    pub(super) fn through_projective_tube(
        &mut self,
        locus: &Locus,
        directions: &[Vec<f64>],
        ends: [&Site; 2],
    ) -> Result<()> {
        let is_real = ends.iter().flat_map(|end| &end.rounded).all(|x| x.im == 0.0);
        // The tube is convex, so that each singular point may be passed along another direction.
        let rule = |origin: &[C64], direction: &[C64], tau: f64, components: &[usize]| {
            let side = |v: &Vec<f64>| side(locus, v, [origin, direction], tau, components);
            match directions.iter().find_map(side) {
                Some(side) if is_real => Ok(Some(side)),
                _ => bail!(Branch, "no path through the Feynman tube avoids the singular points"),
            }
        };
        let mut crossings = std::mem::take(&mut self.crossings);
        let found = find_crossings(self, locus, ends, &rule, &mut crossings);
        let bent = found.map(|()| round_crossings(self, &crossings, None));
        self.crossings = crossings;
        bent
    }
}
