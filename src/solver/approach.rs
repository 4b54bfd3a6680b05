//! The value of sums at a point where single terms are singular, as the limit from points nearby.
//!
//! Three points at different distances and in different directions must agree, and ever better. That excludes poles,
//! logarithms, jumps and limits that depend on the direction, without any assumption on how a finite
//! limit is reached.

use crate::accuracy::{ERROR_BITS, Estimate, Floor, Goal, Laurent};
use crate::error::{Error, Result, Status};
use crate::number::{Gaussian, Size, Wide};
use crate::route::{Answer, Behaviour, largest};
use rug::{Assign, Complex, Rational};

/// `−log₂` of the relative distance of the first trial, which shows the rate of convergence.
const FIRST_DISTANCE: f64 = 12.0;

/// The least bits of agreement that each bit of distance must bring. A square root at a threshold brings
/// one half, less what its logarithms take.
const LEAST_RATE: f64 = 0.25;

/// The error of the limit is this many times the spread of the three points.
const SPREAD: f64 = 8.0;

/// The bits by which a trial aims beyond the goal.
const AIM: f64 = 10.0;

const MOST_TRIALS: usize = 4;

/// The three points at about the relative distance `2^−bits`. Only variables that are not `fixed` move.
fn neighbours(point: &[Gaussian], fixed: &[bool], bits: f64) -> [Vec<Gaussian>; 3] {
    let mut rng = fastrand::Rng::with_seed(0x11);
    let directions = [(); 2].map(|()| {
        Vec::from_iter(point.iter().map(|_| rng.i32(33..128) * if rng.bool() { 1 } else { -1 }))
    });
    let size = |x: &[Gaussian]| Some(largest(x).log2()).filter(|size| size.is_finite());
    [(0, 16), (0, -3), (1, 1)].map(|(direction, length)| {
        let moved = |(v, x): (usize, &Gaussian)| {
            let own = size(&point[v..=v]).or(size(point)).unwrap_or(0.0);
            let step =
                Rational::from(directions[direction][v] * length) << ((own - bits) as i32 - 11);
            if fixed[v] { x.clone() } else { x + &Gaussian::real(step) }
        };
        point.iter().enumerate().map(moved).collect()
    })
}

/// One sum at the three points of a trial.
struct Trial {
    /// At the nearest point, with errors that cover the others, and without leading coefficients below those.
    series: Laurent,
    /// For each power the spread of the points, with their own errors.
    spreads: Vec<Estimate<Wide>>,
}

impl Trial {
    fn new(nearest: &Laurent, others: [&Laurent; 2]) -> Trial {
        let (mut series, mut spreads, mut is_leading) = (nearest.clone(), Vec::new(), true);
        for (k, (value, error)) in
            series.coefficients.iter_mut().zip(&mut series.errors).enumerate()
        {
            let mut spread = Estimate { size: Wide::ZERO, error: Wide::of_float(error) };
            for other in others {
                let gap = Complex::with_val(ERROR_BITS, &*value - &other.coefficients[k]);
                spread.size = spread.size.max(Wide::of_complex(&gap));
                spread.error = spread.error + Wide::of_float(&other.errors[k]);
            }
            let mut own = Estimate {
                size: Wide::of_complex(value),
                error: Wide::of_float(error) + spread.size.times(SPREAD),
            };
            is_leading &= !own.is_nonzero();
            if is_leading {
                own.error = own.error + own.size;
                value.assign(0);
            }
            *error = own.error.to_float(ERROR_BITS);
            spreads.push(spread);
        }
        Trial { series, spreads }
    }

    /// The least bits by which a spread beyond the points' errors has shrunk since an earlier trial.
    fn gain(&self, earlier: &Trial) -> f64 {
        let pairs = self.spreads.iter().zip(&earlier.spreads).filter(|pair| pair.0.is_nonzero());
        pairs
            .map(|(now, before)| ((before.size + before.error) / now.size).log2())
            .fold(f64::INFINITY, f64::min)
    }

    /// The scale of a sum whose limit is zero.
    fn floor(&self) -> Floor<Wide> {
        Floor::at(
            self.series.estimates().fold(Wide::ZERO, |most, term| most.max(term.size + term.error)),
        )
    }
}

/// The limit of what `regular` gives, or else the `cause` for which it has nothing at the point itself.
pub(super) fn approach(
    (goal, fixed): (Goal, &[bool]),
    point: &[Gaussian],
    cause: Error,
    regular: &mut dyn FnMut(&[Gaussian]) -> Result<Answer>,
) -> Result<Answer> {
    let (mut fixed, mut distance) = (fixed.to_vec(), FIRST_DISTANCE);
    let (mut floors, mut last) = (Vec::new(), None::<(f64, Vec<Trial>)>);
    for _ in 0..MOST_TRIALS {
        let found = neighbours(point, &fixed, distance)
            .iter()
            .map(|near| regular(near))
            .collect::<Result<Vec<_>>>();
        let mut answers = match found {
            Err(own) if own.status() == Status::Singular && fixed.contains(&true) => {
                fixed.fill(false);
                continue;
            }
            Err(own) if own.status() == Status::Singular => break,
            found => found?,
        };
        let series = |k: usize| answers[k].finite().map(|(_, value)| &value.series);
        let trials: Vec<_> = series(0)
            .zip(series(1))
            .zip(series(2))
            .map(|((a, b), c)| Trial::new(c, [a, b]))
            .collect();
        // A weak singularity may hide from the first trial, so that one does not decide.
        let Some((before, earlier)) = &last else {
            floors = trials.iter().map(Trial::floor).collect();
            (last, distance) = (Some((distance, trials)), distance + goal.bits() + AIM);
            continue;
        };
        // A rate of 1 is that of a function which is smooth here.
        let rate = |k: usize| (trials[k].gain(&earlier[k]) / (distance - before)).min(1.0);
        let bits = |k: usize| trials[k].series.judge(goal.eps_max, floors[k]).bits;
        let is_sharp = |k: usize| trials[k].spreads.iter().any(Estimate::is_nonzero);
        let open = (0..trials.len())
            .filter(|&k| rate(k) >= LEAST_RATE && bits(k) < goal.bits() && is_sharp(k));
        if let Some(further) =
            open.map(|k| (goal.bits() + AIM - bits(k).max(0.0)) / rate(k)).reduce(f64::max)
        {
            (last, distance) = (Some((distance, trials)), distance + further);
            continue;
        }
        let mut answer = answers.swap_remove(2);
        for (k, behaviour) in answer.integrals.iter_mut().enumerate() {
            match behaviour {
                Behaviour::Finite(value) if rate(k) >= LEAST_RATE => {
                    // A sum that is zero at all three points has been judged there.
                    let is_zero = value.series.leading().is_none() && !is_sharp(k);
                    (value.series, value.bits) =
                        (trials[k].series.clone(), if is_zero { value.bits } else { bits(k) });
                }
                _ => *behaviour = Behaviour::Divergent,
            }
        }
        return Ok(answer);
    }
    Err(cause)
}
