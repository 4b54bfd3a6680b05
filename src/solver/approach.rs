//! The value of sums at a point where single terms are singular, as the limit from points nearby.
//!
//! Three points at different distances and in different directions must agree. That excludes poles,
//! logarithms, jumps and limits that depend on the direction, without any assumption on how a finite
//! limit is reached.

use crate::accuracy::{ERROR_BITS, Goal, Laurent, compare};
use crate::error::{Error, Result, Status};
use crate::number::{Gaussian, Size, Wide};
use crate::route::{Answer, Behaviour, largest};
use rug::{Complex, Float, Rational};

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

/// The first series, with errors that cover the others.
fn covering(first: &Laurent, others: [&Laurent; 2]) -> Laurent {
    let mut series = first.clone();
    for (power, (value, error)) in
        (first.min..).zip(series.coefficients.iter().zip(&mut series.errors))
    {
        let gap = |other: &Laurent| {
            other.term(power).map_or(Wide::ZERO, |term| {
                Wide::of_complex(&Complex::with_val(ERROR_BITS, value - term.0))
            })
        };
        *error += Float::with_val(
            ERROR_BITS,
            gap(others[0]).max(gap(others[1])).times(SPREAD).to_float(ERROR_BITS),
        );
    }
    series
}

/// The limit of what `regular` gives, or else the `cause` for which it has nothing at the point itself.
pub(super) fn approach(
    (goal, fixed): (Goal, &[bool]),
    point: &[Gaussian],
    cause: Error,
    regular: &mut dyn FnMut(&[Gaussian]) -> Result<Answer>,
) -> Result<Answer> {
    let (mut fixed, mut distance, mut last) =
        (fixed.to_vec(), FIRST_DISTANCE, None::<(f64, Vec<f64>)>);
    for _ in 0..MOST_TRIALS {
        let found = neighbours(point, &fixed, distance)
            .iter()
            .map(|near| regular(near))
            .collect::<Result<Vec<_>>>();
        let answers = match found {
            Err(own) if own.status() == Status::Singular && fixed.contains(&true) => {
                fixed.fill(false);
                continue;
            }
            Err(own) if own.status() == Status::Singular => break,
            found => found?,
        };
        let series = |k: usize| answers[k].finite().map(|(_, value)| &value.series);
        let triples: Vec<_> =
            series(0).zip(series(1)).zip(series(2)).map(|((a, b), c)| (c, [a, b])).collect();
        let agreed: Vec<_> =
            triples.iter().map(|(first, others)| spread_bits(first, *others, goal)).collect();
        // A rate of 1 is that of a function which is smooth here.
        let rate = |k: usize| {
            last.as_ref().map_or(1.0, |(before, bits)| (agreed[k] - bits[k]) / (distance - before))
        };
        let open = || (0..agreed.len()).filter(|&k| agreed[k] < goal.bits());
        let next = open()
            .filter(|&k| rate(k) >= LEAST_RATE)
            .map(|k| (goal.bits() + AIM - agreed[k].max(0.0)) / rate(k).min(1.0));
        if let Some(further) = next.reduce(f64::max) {
            (last, distance) = (Some((distance, agreed)), distance + further);
            continue;
        }
        // A weak singularity may hide from the first trial, so that one does not decide.
        if last.is_none() {
            (last, distance) = (Some((distance, agreed)), goal.bits() + AIM);
            continue;
        }
        let mut answer = answers[2].clone();
        for ((behaviour, (first, others)), bits) in
            answer.integrals.iter_mut().zip(triples).zip(agreed)
        {
            match behaviour {
                Behaviour::Finite(value) if bits >= goal.bits() => {
                    (value.series, value.bits) = (covering(first, others), value.bits.min(bits));
                }
                _ => *behaviour = Behaviour::Divergent,
            }
        }
        return Ok(answer);
    }
    Err(cause)
}

/// `−log₂` of the error of a limit over its scale, as far as the spread of three points causes it.
fn spread_bits(first: &Laurent, others: [&Laurent; 2], goal: Goal) -> f64 {
    let exact = |series: &Laurent| Laurent {
        errors: vec![Float::new(ERROR_BITS); series.errors.len()],
        ..series.clone()
    };
    let bits = others.map(|other| compare(&exact(first), &exact(other), goal).bits);
    bits[0].min(bits[1]) - SPREAD.log2()
}
