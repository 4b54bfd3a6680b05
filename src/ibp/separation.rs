//! The exchange of masters that removes denominators which mix ε with the other variables.
//!
//! Such a factor divides the determinant of the basis in terms of a better one. Exchanging the
//! master M for the integral J multiplies that determinant by the coefficient of M in J. So an
//! exchange helps when that coefficient has more mixed factors below than above. Mixed factors are
//! those whose roots in ε differ between two kinematic points.

use super::reducer::{Reduced, Reducer};
use crate::algebra::{Field, LANES, Nodes, Replay, Univariate};
use crate::error::Result;

/// A sector whose coefficients need more values of ε than this keeps the masters it has.
const MAX_NODES: usize = 32 * LANES;

/// The coefficients of the masters in the candidates, as `[candidate][master][sample]`.
/// The samples run over the nodes in ε, at one kinematic point and then at another.
struct ExchangeTable {
    nodes: Nodes,
    samples: Vec<Vec<Vec<u64>>>,
}

/// The numbers of the candidates to take, when the first ones are the present masters.
pub(super) fn best_basis(candidates: &Reduced, reducer: &Reducer) -> Result<Vec<usize>> {
    let masters = candidates.rows.first().map_or(0, Vec::len);
    let found = tabulate(candidates, reducer, &|table| table.descend(masters))?;
    Ok(found.unwrap_or_else(|| (0..masters).collect()))
}

/// Whether no coefficient of these rows has a mixed factor in its denominator.
pub(super) fn is_separate(rows: &Reduced, reducer: &Reducer) -> Result<bool> {
    let work = |table: ExchangeTable| {
        let mut all = table.samples.iter().flatten().map(|samples| table.mixed_degrees(samples));
        all.try_fold(true, |is_separate, degrees| Some(is_separate && degrees?[1] == 0))
    };
    Ok(tabulate(rows, reducer, &work)?.unwrap_or(false))
}

/// Does some work on a table with ever more nodes, until they suffice for it.
fn tabulate<R>(
    candidates: &Reduced,
    reducer: &Reducer,
    work: &dyn Fn(ExchangeTable) -> Option<R>,
) -> Result<Option<R>> {
    let masters = candidates.rows.first().map_or(0, Vec::len);
    let (tape, mut rng) = (&candidates.tape, fastrand::Rng::with_seed(0xd));
    let (field, replay) =
        (tape.field(), Replay::new(tape, &candidates.rows.concat(), reducer.meter));
    let (fixed, varied) = tape.inputs().split_at(reducer.kinematics.parameters);
    let mut count = LANES;
    while masters > 0 && count <= MAX_NODES {
        let (nodes, mut points) = (Nodes::new(field, count, &mut rng), Vec::new());
        for _ in 0..2 {
            let mut kinematics: Vec<_> = fixed.iter().map(|&input| tape.residue(input)).collect();
            kinematics.extend(varied[1..].iter().map(|_| field.random(&mut rng)));
            points.extend(nodes.at.iter().map(|&eps| [&kinematics[..], &[eps]].concat()));
        }
        let samples = replay.evaluate(field, &points, &reducer.context)?;
        let fractions = 2.0 * samples.len() as f64 * Nodes::fraction_seconds(count);
        reducer.meter.charge(replay.seconds(points.len()) + fractions);
        let table =
            ExchangeTable { nodes, samples: samples.chunks(masters).map(<[_]>::to_vec).collect() };
        if let Some(found) = work(table) {
            return Ok(Some(found));
        }
        count *= 2;
    }
    Ok(None)
}

impl ExchangeTable {
    /// Exchanges until no exchange helps, unless the nodes are too few.
    fn descend(mut self, masters: usize) -> Option<Vec<usize>> {
        let mut basis: Vec<_> = (0..masters).collect();
        loop {
            let mut best = None;
            for (candidate, row) in self.samples.iter().enumerate() {
                for (master, samples) in row.iter().enumerate() {
                    let exchange = (self.gain(samples)?, std::cmp::Reverse(candidate), master);
                    best = best.max(Some(exchange).filter(|exchange| exchange.0 > 0));
                }
                // The first candidate that helps is the simplest.
                if best.is_some() {
                    break;
                }
            }
            let Some((_, std::cmp::Reverse(candidate), master)) = best else { return Some(basis) };
            self.exchange(candidate, master)?;
            basis[master] = candidate;
        }
    }

    /// The degree in ε of a coefficient's mixed factors below, less that of those above.
    fn gain(&self, samples: &[u64]) -> Option<i64> {
        self.mixed_degrees(samples).map(|[above, below]| below - above)
    }

    /// Those two degrees, above and below. Without any denominator both count as 0.
    fn mixed_degrees(&self, samples: &[u64]) -> Option<[i64; 2]> {
        let (field, (first, second)) = (self.nodes.field, samples.split_at(self.nodes.at.len()));
        let a = self.nodes.fraction(first)?;
        if a.1.degree() == 0 {
            return Some([0; 2]);
        }
        let b = self.nodes.fraction(second)?;
        Some([mixed_degree(field, &a.0, &b.0), mixed_degree(field, &a.1, &b.1)])
    }

    /// Rewrites every candidate for the basis in which `candidate` takes the place of `master`.
    fn exchange(&mut self, candidate: usize, master: usize) -> Option<()> {
        let (field, mut pivot) = (self.nodes.field, self.samples[candidate].clone());
        field.recip_all(&mut pivot[master])?;
        for row in &mut self.samples {
            for sample in 0..pivot[master].len() {
                let weight = field.mul(row[master][sample], pivot[master][sample]);
                for (own, theirs) in row.iter_mut().zip(&pivot) {
                    own[sample] = field.sub(own[sample], field.mul(weight, theirs[sample]));
                }
                row[master][sample] = weight;
            }
        }
        Some(())
    }
}

fn mixed_degree(field: Field, here: &Univariate, there: &Univariate) -> i64 {
    here.degree() as i64 - here.gcd(field, there).degree() as i64
}
