//! Feynman integrals that a closed form calls by name. They come as values at a given ε.

use super::ball::{Axis, Ball, Disc};
use super::functions::constant;
use super::series::{BallSeries, Ring};
use crate::boundary::known::evaluate;
use crate::error::Result;
use crate::number::{Size, Wide};
use rug::Complex;

/// The deepest pole that they have.
const POLE: i32 = 4;
/// The bits that an evaluation may lose.
const LOST_BITS: i64 = 24;

pub(super) use crate::boundary::known::arity;

/// The arguments, and the relative error that their own errors cause.
fn arguments(operands: &[&BallSeries], bits: u32) -> Result<(Vec<Complex>, Wide)> {
    let (mut values, mut error) = (Vec::new(), Wide::ZERO);
    for operand in operands {
        let argument = constant(operand)?;
        let disc = argument.disc(bits);
        if !argument.is_zero() {
            // Each integral is a power of its one scale, with an exponent below 1000.
            error = error + disc.relative_error("an argument")?.times(1000.0);
        }
        values.push(disc.centre.clone());
    }
    Ok((values, error))
}

pub(super) fn value(
    name: &str,
    operands: &[&BallSeries],
    eps: &Complex,
    bits: u32,
) -> Result<Ball> {
    let (arguments, error) = arguments(operands, bits)?;
    let value = evaluate(name, &arguments, &Complex::with_val(bits, eps))?;
    let radius = Wide::of_complex(&value) * (error + Wide::new(1.0, LOST_BITS - i64::from(bits)));
    Ok(if value.is_zero() {
        Ball::exact(0)
    } else {
        Ball::Near(Disc::rounded(value, radius, Axis::Neither))
    })
}

/// By a discrete Fourier transform on a circle of radius r. If the coefficients grow by less than
/// G a power, the N-th neighbour aliased into each is below G²ᴺrᴺ times the first.
pub(super) fn series(name: &str, operands: &[&BallSeries], ring: Ring) -> Result<BallSeries> {
    let count = ring.length as u32 + POLE as u32;
    let logarithm = |a: &&BallSeries| a.terms.first().map_or(0.0, |c| c.bound().log2().abs());
    let growth = (64.0 + 2.0 * operands.iter().map(logarithm).fold(0.0, f64::max)).log2();
    let shrink = (2.0 * growth) as u32 + 1 + ring.bits.div_ceil(count);
    let bits = ring.bits + 2 * LOST_BITS as u32 + shrink * count;
    let (arguments, error) = arguments(operands, bits)?;
    let root = |k| Complex::with_val(bits, Complex::root_of_unity(count, k));
    let roots: Vec<Complex> = (0..count).map(root).collect();
    let values = roots.iter().map(|root| evaluate(name, &arguments, &(root.clone() >> shrink)));
    let values = values.collect::<Result<Vec<_>>>()?;
    let coefficient = |power: i32| {
        let twiddle = |k: usize| &roots[(-power * k as i32).rem_euclid(count as i32) as usize];
        let sum =
            (0..values.len()).fold(Complex::new(bits), |sum, k| sum + &values[k] * twiddle(k));
        Complex::with_val(ring.bits, (sum / count) << (power * shrink as i32))
    };
    let coefficients: Vec<Complex> = (-POLE..ring.length as i32).map(coefficient).collect();
    let largest =
        coefficients[..=POLE as usize].iter().map(Wide::of_complex).fold(Wide::ZERO, Wide::larger);
    let floor = largest * Wide::new(1.0, -i64::from(ring.bits));
    let (mut terms, mut scale) = (Vec::new(), Wide::ZERO);
    for centre in coefficients {
        if scale > Wide::ZERO || Wide::of_complex(&centre) > floor {
            scale = scale.larger(Wide::of_complex(&centre));
            terms.push(Ball::Near(Disc::rounded(centre, floor + scale * error, Axis::Neither)));
        } else {
            terms.push(Ball::exact(0));
        }
    }
    Ok(BallSeries::new(-POLE, terms, scale == Wide::ZERO))
}
