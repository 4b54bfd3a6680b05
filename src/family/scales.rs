//! Denominators that are those of a graph but for factors: `(2k + p)² − m² = 4 [(k + p/2)² − m²/4]`.
//!
//! In a graph, the loop momenta of all lines are sums and differences of those of any independent
//! lines. Each weight in such a sum ties the scale of one line to that of another.

use super::{Family, Integral, LineShape, Sector, Span};
use crate::error::{Result, bail};
use rug::Rational;
use rug::ops::Pow;

impl Family {
    /// Each of these lines with the scale that makes all weights ±1, if there are such scales.
    fn graph_scales(&self, lines: Sector) -> Option<Vec<(usize, Rational)>> {
        let (mut span, mut basis, mut ties) = (Span::default(), Vec::new(), Vec::new());
        for line in lines.lines() {
            match span.insert(&self.propagators[line].momentum()[..self.loops]) {
                Ok(()) => basis.push(line),
                Err(weights) => {
                    let terms = basis.iter().zip(weights).filter(|(_, weight)| *weight != 0);
                    for (&other, weight) in terms.map(|(other, weight)| (other, weight.abs())) {
                        ties.extend([(line, other, weight.clone().recip()), (other, line, weight)]);
                    }
                }
            }
        }
        let (mut scales, mut done) = (Vec::<(usize, Rational)>::new(), 0);
        for first in lines.lines() {
            if scales.iter().all(|known| known.0 != first) {
                scales.push((first, 1.into()));
            }
            while let Some((line, scale)) = scales.get(done).cloned() {
                for (_, other, ratio) in ties.iter().filter(|tie| tie.0 == line) {
                    let implied = scale.clone() * ratio;
                    match scales.iter().find(|known| known.0 == *other) {
                        Some(known) if known.1 != implied => return None,
                        Some(_) => {}
                        None => scales.push((*other, implied)),
                    }
                }
                done += 1;
            }
        }
        Some(scales)
    }

    /// Fails unless these lines can be denominators with Feynman's +i0: squares, their positive
    /// multiples, and linear lines. A delta function does not mind the sign.
    pub fn check_denominators(&self, lines: Sector) -> Result<()> {
        for line in lines.lines() {
            let cause = match self.shape(line) {
                LineShape::Multiple(c) if c < 0 && !self.cut_lines.has(line) => {
                    "its square has a negative sign, so that its +i0 is not Feynman's; write q^2 - m^2"
                }
                LineShape::Other => {
                    "it is neither a square nor one product with an external momentum"
                }
                _ => continue,
            };
            let (number, shown) = (line + 1, self.propagators[line].show(&self.momenta));
            bail!(Unsupported, "propagator {number} [{shown}] can only be a numerator: {cause}");
        }
        Ok(())
    }

    /// The family in which the denominators of these integrals have no factors and are scaled like those
    /// of a graph, as far as they can be. With it come the factors by which each integral exceeds the
    /// one with the same indices there.
    pub fn scaled_like_a_graph(&self, integrals: &[Integral]) -> (Family, Vec<Rational>) {
        let (mut family, mut factors) = (self.clone(), vec![Rational::from(1); integrals.len()]);
        let lines = self.denominators(integrals);
        let mut rescale = |line: usize, scales: [&Rational; 2]| {
            family.rescale(line, scales);
            let ratio = Rational::from(scales[0] * scales[1]);
            // Only a cut line may have a negative factor c, and δ(cD) = δ(D)/|c|.
            for (factor, integral) in factors.iter_mut().zip(integrals) {
                *factor *= ratio.clone().pow(-integral.index(line)) * ratio.cmp0() as i8;
            }
        };
        for line in lines.lines() {
            if let LineShape::Multiple(c) = self.shape(line) {
                rescale(line, [&1.into(), &c]);
            }
        }
        let scales = self.graph_scales(lines).unwrap_or_default();
        for (line, scale) in scales.iter().filter(|(_, scale)| *scale != 1) {
            rescale(*line, [scale, scale]);
        }
        (family, factors)
    }
}
