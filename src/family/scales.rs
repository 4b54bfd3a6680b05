//! Denominators that are those of a graph but for factors: `(2k + p)² − m² = 4 [(k + p/2)² − m²/4]`.
//!
//! In a graph, the loop momenta of all lines are sums and differences of those of any independent
//! lines. Each weight in such a sum ties the scale of one line to that of another.

use super::{Family, Integral, Sector, Span};
use rug::Rational;
use rug::ops::Pow;

impl Family {
    /// Each of these lines with the scale that makes all weights ±1, if there are such scales.
    fn graph_scales(&self, lines: Sector) -> Option<Vec<(usize, Rational)>> {
        let (mut span, mut basis, mut ties) = (Span::default(), Vec::new(), Vec::new());
        for line in lines.lines() {
            match span.insert(&self.propagators[line].momentum[..self.loops]) {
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

    /// The family in which the denominators of these integrals are scaled like those of a graph, and
    /// the factors by which each integral exceeds the one with the same indices there. A family that
    /// is so already, or cannot be, stays as it is.
    pub fn scaled_like_a_graph(&self, integrals: &[Integral]) -> (Family, Vec<Rational>) {
        let (mut family, mut factors) = (self.clone(), vec![Rational::from(1); integrals.len()]);
        let scales = self.graph_scales(self.denominators(integrals)).unwrap_or_default();
        for (line, scale) in scales.into_iter().filter(|(_, scale)| *scale != 1) {
            family.rescale(line, &scale);
            for (factor, integral) in factors.iter_mut().zip(integrals) {
                *factor *= scale.clone().pow(-2 * integral.index(line));
            }
        }
        (family, factors)
    }
}
