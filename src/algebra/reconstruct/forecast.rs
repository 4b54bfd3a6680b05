//! What a reconstruction will cost, from the degrees that a few lines show.

use super::denominators::Cleared;
use super::grid::Degrees;
use super::{ModularLine, Reconstruction};
use crate::algebra::cost::filling;
use crate::algebra::{Forecast, Nodes, Poly, Replay, UnitCost};
use crate::error::Result;

/// About the memory that one coefficient of a numerator takes while it is being found.
pub(super) const SAMPLE_BYTES: usize = 64;

/// How many functions stand for all in the early forecast.
const REPRESENTATIVES: usize = 16;

/// The early forecast is left out if its lines would take more than one in this many of the
/// points that the numerators may need. The work is then over before a forecast could save much.
const POINTS_PER_PROBE: usize = 16;

/// The size of a numerator that is still to be found.
pub(super) struct NumeratorShape {
    /// The monomials within its degrees, each of which takes a sample in each field.
    monomials: usize,
    /// Estimated, until the first field has shown them.
    pub terms: usize,
    /// The estimated number of primes that fix its coefficients.
    primes: usize,
    occurrences: usize,
}

impl NumeratorShape {
    fn new(variables: usize, monomials: usize, primes: usize, occurrences: usize) -> Self {
        NumeratorShape {
            monomials,
            terms: (filling(variables) * monomials as f64).ceil() as usize,
            primes,
            occurrences,
        }
    }

    /// The time to turn the samples in the field with this number into coefficients. A polynomial
    /// has an overhead of a few coefficients, and its integers grow by a word with each prime.
    pub fn interpolation_seconds(&self, number: usize) -> f64 {
        let coefficients = self.monomials.saturating_add(8);
        UnitCost::Coefficient.seconds(coefficients)
            + UnitCost::Limb.seconds(coefficients.saturating_mul(number))
    }

    /// The time from the coefficients to the final fractions.
    pub fn result_seconds(&self) -> f64 {
        UnitCost::ResultTerm.seconds(self.terms.saturating_add(4).saturating_mul(self.occurrences))
    }
}

/// The work on the numerators after `done` primes, when those with the numbers `open` are left.
/// `replay` evaluates these.
pub(super) fn remaining_work(
    shapes: &[NumeratorShape],
    open: &[usize],
    done: usize,
    replay: &Replay,
) -> Forecast {
    let open = || open.iter().map(|&k| &shapes[k]);
    let mut seconds = shapes.iter().map(NumeratorShape::result_seconds).sum();
    for number in done..open().map(|shape| shape.primes).max().unwrap_or(0).max(done + 1) {
        let unfinished = || open().filter(|shape| number == done || number < shape.primes);
        seconds += unfinished().map(|shape| shape.interpolation_seconds(number)).sum::<f64>();
        // The grids are nested, or nearly so, and the largest functions need most of the tape.
        seconds += replay.seconds(unfinished().map(|shape| shape.monomials).max().unwrap_or(0));
    }
    Forecast { seconds, terms: shapes.iter().map(|s| s.terms as f64 * s.occurrences as f64).sum() }
}

impl Reconstruction<'_> {
    /// A numerator has coefficients about as long as its denominator has when multiplied out.
    pub(super) fn shapes(
        &self,
        functions: &[Cleared],
        factors: &[Poly],
        degrees: &[Degrees],
    ) -> Vec<NumeratorShape> {
        let heights: Vec<_> = factors.iter().map(Poly::height).collect();
        let shape = |(k, function): (usize, &Cleared)| {
            let bits: u32 = function.powers.iter().map(|&(j, power)| heights[j] * power).sum();
            NumeratorShape::new(
                self.variables,
                degrees[k].count(),
                1 + bits as usize / 63,
                self.occurrences[k],
            )
        };
        functions.iter().enumerate().map(shape).collect()
    }

    /// The work on the numerators in one field, before their denominators are known. It fails if
    /// that passes the allowance or the memory limit.
    ///
    /// The total degrees bound the numbers of monomials. A few functions, drawn in proportion to
    /// these bounds, are found along each axis, and show what share of its bound a function fills.
    pub(super) fn early_forecast(&mut self, functions: &[Cleared]) -> Result<Forecast> {
        let (variables, lines) = (self.variables, Degrees::lines(self.variables));
        let bounds: Vec<_> =
            functions.iter().map(|f| Degrees::total(variables, f.degree).count()).collect();
        let probe = lines * functions.iter().map(Cleared::points).max().unwrap_or(0);
        if bounds.iter().all(|&bound| bound <= POINTS_PER_PROBE * probe) || variables <= 2 {
            return Ok(Forecast::default());
        }
        let drawn = representatives(&bounds);
        let values: Vec<_> = drawn.iter().map(|&k| functions[k].value).collect();
        let mut degrees: Vec<_> =
            drawn.iter().map(|&k| Degrees::total(variables, functions[k].degree)).collect();
        for axis in 0..lines {
            let line = ModularLine::along(self.field, variables, axis, &mut self.rng);
            let mut nodes = Nodes::new(self.field, 0, &mut self.rng);
            let found = self.restrict(&values, &line, &mut nodes)?;
            degrees.iter_mut().zip(found).for_each(|(degrees, f)| degrees.set(axis, f.degree));
        }
        let counts: Vec<_> = degrees.iter().map(Degrees::count).collect();
        let shares = drawn.iter().zip(&counts).map(|(&k, &count)| count as f64 / bounds[k] as f64);
        let share = shares.sum::<f64>() / drawn.len() as f64;
        let largest = counts.into_iter().max().unwrap_or(0);
        let shape = |(&bound, &occurrences)| {
            NumeratorShape::new(
                variables,
                largest.min((share * bound as f64) as usize),
                1,
                occurrences,
            )
        };
        let shapes: Vec<_> = bounds.iter().zip(&self.occurrences).map(shape).collect();
        // Half the estimate, so that nothing is refused which the exact count would admit.
        let bytes = shapes.iter().map(|shape| shape.monomials.saturating_mul(SAMPLE_BYTES / 2));
        let replay = self.replay(&functions.iter().map(|f| f.value).collect::<Vec<_>>());
        let ahead = remaining_work(&shapes, &(0..shapes.len()).collect::<Vec<_>>(), 0, &replay);
        self.meter.check(ahead)?;
        self.reserve(bytes.fold(0, usize::saturating_add))?;
        Ok(ahead)
    }
}

/// The places at which the sum of the ascending weights passes equidistant marks.
fn representatives(weights: &[usize]) -> Vec<usize> {
    let mut order: Vec<_> = (0..weights.len()).collect();
    order.sort_by_key(|&k| weights[k]);
    let spacing = weights.iter().map(|&w| w as f64).sum::<f64>() / REPRESENTATIVES as f64;
    let (mut sum, mut drawn) = (0.0, Vec::new());
    for k in order {
        sum += weights[k] as f64;
        while (drawn.len() as f64 + 0.5) * spacing < sum {
            drawn.push(k);
        }
    }
    drawn
}
