//! Rational functions over the rationals from a tape that evaluates them in prime fields.
//!
//! The denominators come first, as powers of shared factors. What is left are polynomials, which
//! take far fewer points and primes than fractions would. Each result is confirmed against the
//! tape's own residues, in two fields that took no part in finding its coefficients.

mod denominators;
mod forecast;
mod grid;
mod lift;
mod numerators;

use super::{Field, Fraction, LANES, Meter, Poly, Replay, Tape, Value};
use crate::Context;
use crate::error::{Error, Result, Retry, error};

/// The most that the degrees of a numerator and its denominator may add up to.
const MAX_DEGREE: usize = 4000;

/// The most primes for one coefficient, which can then have about 38,000 digits.
const MAX_PRIMES: usize = 2000;

/// The factors of all denominators, and the functions. The factors need not be coprime, nor the
/// numerators primitive. The tape must have an input; the last is taken for the regulator.
pub(crate) fn reconstruct(
    tape: &mut Tape,
    values: &[Value],
    meter: &Meter,
    context: &Context,
) -> Result<(Vec<Poly>, Vec<Fraction>)> {
    let (distinct, mut work) = Reconstruction::new(tape, values, meter, context);
    let variables = work.variables;
    let (factors, cleared) = work.denominators(&distinct)?;
    let numerators = work.numerators(&cleared, &factors)?;
    let numerators = work.map(numerators.len(), |k| {
        let shared = cleared[k].shared.iter().flat_map(|&(j, power)| (0..power).map(move |_| j));
        Ok((
            numerators[k].0.clone(),
            shared.fold(numerators[k].1.clone(), |poly, j| &poly * &factors[j]),
        ))
    })?;
    let fraction = |value| match distinct.binary_search(value) {
        Ok(k) => {
            let (scale, numerator) = numerators[k].clone();
            Fraction { scale, numerator, denominator: cleared[k].powers.clone() }
        }
        Err(_) => Fraction::zero(variables),
    };
    Ok((factors, values.iter().map(fraction).collect()))
}

struct Reconstruction<'a> {
    tape: &'a mut Tape,
    meter: &'a Meter,
    context: &'a Context,
    /// How often each function occurs among the results.
    occurrences: Vec<usize>,
    variables: usize,
    /// Where degrees and the denominators' shapes are found.
    field: Field,
    rng: fastrand::Rng,
}

impl<'a> Reconstruction<'a> {
    /// The distinct non-zero values, in ascending order, and the work of finding them.
    fn new(
        tape: &'a mut Tape,
        values: &[Value],
        meter: &'a Meter,
        context: &'a Context,
    ) -> (Vec<Value>, Self) {
        let mut sorted: Vec<_> = values.iter().copied().filter(|&v| v != Value::ZERO).collect();
        sorted.sort_unstable();
        let (distinct, occurrences) =
            sorted.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())).unzip();
        let (variables, field) = (tape.inputs().len(), tape.field());
        let rng = fastrand::Rng::with_seed(0x5eed);
        (distinct, Reconstruction { tape, meter, context, occurrences, variables, field, rng })
    }

    fn replay(&self, outputs: &[Value]) -> Replay {
        Replay::new(self.tape, outputs, self.meter)
    }

    fn reserve(&self, bytes: usize) -> Result<()> {
        self.context.check_memory(bytes.saturating_add(self.tape.bytes()))
    }

    /// The points to evaluate between two reports of progress.
    fn batch(&self, replay: &Replay) -> usize {
        ((1 << 27) / replay.cost()).clamp(1, 512).next_multiple_of(LANES) * self.context.threads
    }

    /// [`Context::map`], unless there is too little to share.
    fn map<R: Send>(
        &self,
        count: usize,
        work: impl Fn(usize) -> Result<R> + Send + Sync,
    ) -> Result<Vec<R>> {
        if count < 32 { (0..count).map(work).collect() } else { self.context.map(count, work) }
    }
}

/// The points `origin + τ × direction`.
struct ModularLine {
    origin: Vec<u64>,
    direction: Vec<u64>,
}

impl ModularLine {
    fn random(field: Field, variables: usize, rng: &mut fastrand::Rng) -> ModularLine {
        let mut vector = || (0..variables).map(|_| field.random(rng)).collect();
        ModularLine { origin: vector(), direction: vector() }
    }

    /// A random line along the variable `axis`. With the number of variables for `axis`, it is
    /// one on which only the regulator is fixed.
    fn along(field: Field, variables: usize, axis: usize, rng: &mut fastrand::Rng) -> ModularLine {
        let mut line = ModularLine::random(field, variables, rng);
        let moves = |v: usize| v == axis || (axis == variables && v + 1 < variables);
        (0..variables).filter(|&v| !moves(v)).for_each(|v| line.direction[v] = 0);
        line
    }

    fn points(&self, field: Field, parameters: &[u64]) -> Vec<Vec<u64>> {
        let point = |&tau: &u64| {
            let mut point = self.origin.clone();
            field.add_multiple(&mut point, tau, &self.direction);
            point
        };
        parameters.iter().map(point).collect()
    }
}

fn too_many_primes() -> Error {
    error!(Limit, "the coefficients of the reduction are not fixed by {MAX_PRIMES} primes")
        .mended_by(Retry::CheaperRoute)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::{Allowance, Basis};
    use crate::number::Gaussian;
    use rug::{Integer, Rational};

    #[test]
    fn random_functions_with_long_coefficients_come_back() {
        let mut rng = fastrand::Rng::with_seed(7);
        for case in 0..24 {
            let nvars = 1 + case % 4;
            let long = Poly::constant(nvars, Integer::from(3) << (20 * case as u32));
            let mut atoms: Vec<_> = (0..4).map(|_| Poly::random(&mut rng, nvars, 3, 1)).collect();
            atoms[0] = &atoms[0] + &(&long * &long);
            let (mut tape, mut values, mut expected) = (Tape::new(nvars), vec![], vec![]);
            let mut basis = Basis::new(nvars);
            for _ in 0..6 {
                let top = &Poly::random(&mut rng, nvars, 8, 3) * &(&long + &atoms[1].pow(2));
                let scale = Rational::from((rng.i64(-3..3), rng.i64(1..)));
                let bottom = (0..3).fold(Poly::one(nvars), |p, _| &p * &atoms[rng.usize(..4)]);
                let [a, b] = [&top, &bottom].map(|poly| tape.polynomial(poly).unwrap());
                let inverse = tape.recip(b).unwrap();
                let quotient = tape.mul(a, inverse);
                values.push(tape.combination(std::slice::from_ref(&scale), &[quotient]).unwrap());
                expected.push(basis.fraction(scale, top, [(&bottom, 1)]));
            }
            let context = Context::default().threads(1 + case % 2);
            let (factors, found) =
                reconstruct(&mut tape, &values, &Meter::new(Allowance::UNLIMITED), &context)
                    .unwrap();
            for (found, expected) in found.into_iter().zip(expected) {
                let bottom = found.denominator.iter().map(|&(k, power)| (&factors[k], power));
                let negative = basis.fraction(-found.scale, found.numerator, bottom);
                assert!(basis.sum(vec![negative, expected]).is_zero(), "case {case}");
            }
        }
    }

    #[test]
    fn a_gaussian_function_comes_back_as_two_real_ones() {
        let (mut tape, pole) = (Tape::new(1), Gaussian::new((8, 3), -2));
        let (x, shift) = (tape.inputs()[0], tape.gaussian(&pole).unwrap());
        let difference = tape.dot(&[[x, Value::ONE], [shift, Value::MINUS_ONE]]);
        let value = tape.recip(difference).unwrap();
        let parts = tape.real_and_imaginary(&[value]).unwrap()[0];
        let (factors, parts) =
            reconstruct(&mut tape, &parts, &Meter::new(Allowance::UNLIMITED), &Context::default())
                .unwrap();
        let at = [Gaussian::real((5, 7))];
        let [re, im] = [0, 1].map(|k| parts[k].eval(&factors, &at).unwrap().re);
        assert_eq!(Some(Gaussian { re, im }), (&at[0] - &pole).recip());
    }
}
