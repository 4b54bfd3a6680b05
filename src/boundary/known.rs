//! The Feynman integrals that a closed form can call by name, exact in ε.

use super::gamma::{exp, gamma, ln, recip};
use super::vacuum::{Integrand, Vacuum};
use crate::error::{Result, bail, error};
use rug::float::Constant;
use rug::{Complex, Float, Rational};

/// The largest sum of the moduli of an integral's indices.
const MAX_WEIGHT: u64 = 60;

/// Each function with the number of its arguments: its indices, then its one scale.
pub(crate) const FUNCTIONS: [(&str, usize); 6] = [
    ("Tadpole", 2),
    ("MasslessBubble", 1),
    ("MasslessSunrise", 1),
    ("MasslessVertex", 1),
    ("Vacuum", 4),
    ("VacuumNumerators", 7),
];

pub(crate) fn arity(name: &str) -> Option<usize> {
    FUNCTIONS.iter().find(|function| function.0 == name).map(|function| function.1)
}

/// `(z − i0)^(power − loops × ε)`. It is scaleless, and so zero, for `z = 0`.
fn scaling(z: &Complex, power: i32, loops: i32, eps: &Complex) -> Complex {
    if z.is_zero() {
        return Complex::new(eps.prec());
    }
    let mut log = ln(&Complex::with_val(eps.prec(), z));
    if z.imag().is_zero() && *z.real() < 0 {
        *log.mut_imag() = -Float::with_val(eps.prec().0, Constant::Pi);
    }
    exp(&((power - loops * eps.clone()) * log))
}

fn indices(name: &str, arguments: &[Complex]) -> Result<Vec<i32>> {
    let index = |z: &Complex| {
        let whole = z.real().to_i32_saturating().filter(|_| z.real().is_integer());
        whole.filter(|_| z.imag().is_zero())
    };
    let indices: Option<Vec<i32>> = arguments.iter().map(index).collect();
    let indices = indices.ok_or_else(|| error!(Input, "the indices of {name} must be integers"))?;
    if indices.iter().map(|a| u64::from(a.unsigned_abs())).sum::<u64>() > MAX_WEIGHT {
        bail!(Limit, "the moduli of the indices of {name} may add up to at most {MAX_WEIGHT}");
    }
    Ok(indices)
}

/// A vacuum integral with the squared mass `mass`, and the numerators `Π (qᵢ²)^powers[i]`.
fn vacuum(
    loops: usize,
    indices: [i32; 3],
    powers: [u32; 3],
    mass: &Complex,
    eps: &Complex,
) -> Complex {
    let mut integrand = Integrand::new(indices);
    for (line, &power) in powers.iter().enumerate() {
        let square = std::array::from_fn(|i| Rational::from(u8::from(i == line || i == 3)));
        integrand = integrand.times(&square, power);
    }
    let dimension =
        2 * loops as i32 - indices.iter().sum::<i32>() + powers.iter().sum::<u32>() as i32;
    let value = Vacuum::new(eps, integrand.weight()).integrate(&integrand, loops);
    scaling(mass, dimension, loops as i32, eps) * value
}

/// One of the [`FUNCTIONS`], at the precision of `eps`.
pub(crate) fn evaluate(name: &str, arguments: &[Complex], eps: &Complex) -> Result<Complex> {
    let Some((scale, rest)) = arguments.split_last() else { bail!(Input, "{name} needs a scale") };
    let linear = |a: i32, b: i32| a + b * eps.clone();
    let g = |a: i32, b: i32| gamma(&linear(a, b));
    let massless = |power, loops| scaling(&-scale.clone(), power, loops, eps);
    Ok(match (name, &indices(name, rest)?[..]) {
        ("Tadpole", &[a]) => vacuum(1, [a, 0, 0], [0; 3], scale, eps),
        ("MasslessBubble", []) => massless(0, 1) * g(0, 1) * g(1, -1).square() * recip(&g(2, -2)),
        ("MasslessSunrise", []) => {
            let one = g(1, -1);
            -massless(1, 2) * one.clone().square() * one * g(-1, 2) * recip(&g(3, -3))
        }
        ("MasslessVertex", []) => {
            let top = g(0, 1) * g(0, 2) * g(1, -1).square() * g(1, -2);
            massless(0, 2) * top * recip(&(linear(1, -2) * g(2, -3)))
        }
        ("Vacuum", &[a, b, c]) => vacuum(2, [a, b, c], [0; 3], scale, eps),
        ("VacuumNumerators", &[a, b, c, k, l, m]) if k.min(l).min(m) >= 0 => {
            vacuum(2, [a, b, c], [k, l, m].map(i32::unsigned_abs), scale, eps)
        }
        ("VacuumNumerators", _) => {
            bail!(Input, "the powers of {name}'s numerators cannot be negative")
        }
        _ => bail!(Input, "{name} with {} arguments is not a known integral", arguments.len()),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const BITS: u32 = 200;

    fn number(x: f64) -> Complex {
        Complex::with_val(BITS, x)
    }

    fn call(name: &str, arguments: &[f64], eps: &Complex) -> Complex {
        evaluate(name, &arguments.iter().map(|&x| number(x)).collect::<Vec<_>>(), eps).unwrap()
    }

    fn assert_near(a: Complex, b: Complex, tolerance: f64, what: impl std::fmt::Debug) {
        let distance = (a.clone() / &b - 1u8).abs().real().to_f64();
        assert!(distance < tolerance, "{what:?}: {a} against {b}");
    }

    fn generic_eps() -> Complex {
        Complex::with_val(BITS, (0.013, -0.004))
    }

    /// Davydychev and Tausk's sum of two ₄F₃ at ¼, for unit mass.
    fn hypergeometric(a: f64, b: f64, c: f64, eps: &Complex) -> Complex {
        let at = |x: f64, n: i32| x + n * eps.clone();
        let product = |z: &[Complex]| z.iter().fold(number(1.0), |p, z| p * gamma(z));
        let series = |top: [Complex; 4], bottom: [Complex; 3]| {
            let (mut sum, mut term) = (number(0.0), number(1.0));
            for n in 0..150 {
                sum += &term;
                term = top.iter().fold(term, |term, x| term * (x.clone() + n)) / (4 * n + 4);
                term = bottom.iter().fold(term, |term, x| term / (x.clone() + n));
            }
            sum
        };
        let (s, h) = (a + b + c, (a + b) / 2.0 + c - 2.0);
        let (ab, ac, bc) = (at(a + b - 2.0, 1), at(a + c - 2.0, 1), at(b + c - 2.0, 1));
        let first = product(&[at(c - 2.0, 1), ab.clone()]) / product(&[at(c, 0), at(a + b, 0)])
            * series(
                [at(2.0, -1), at(a, 0), at(b, 0), ab],
                [at((a + b) / 2.0, 0), at((a + b + 1.0) / 2.0, 0), at(3.0 - c, -1)],
            );
        let second = product(&[at(2.0 - c, -1), ac.clone(), bc.clone(), at(s - 4.0, 2)])
            / product(&[at(2.0, -1), at(a, 0), at(b, 0), at(2.0 * h, 2)])
            * series(
                [at(c, 0), ac, bc, at(s - 4.0, 2)],
                [at(c - 1.0, 1), at(h, 1), at(h + 0.5, 1)],
            );
        (first + second) * (-1f64).powf(s)
    }

    #[test]
    fn vacuum_integrals_with_dots_agree_with_the_hypergeometric_formula() {
        let eps = generic_eps();
        for [a, b, c] in [[1., 1., 1.], [2., 1., 1.], [1., 2., 3.], [4., 4., 1.], [7., 3., 5.]] {
            let value = call("Vacuum", &[a, b, c, 1.0], &eps);
            assert_near(value, hypergeometric(a, b, c, &eps), 1e-50, [a, b, c]);
        }
    }

    #[test]
    fn masses_scale_as_in_the_original() {
        let eps = number(101.0) / 193_000;
        assert_near(
            call("Vacuum", &[1., 1., 1., 10.], &eps),
            number(5.46935559606474e7),
            1e-14,
            "V",
        );
        assert_near(
            call("Tadpole", &[1., 10.], &eps).square(),
            number(3.64433026773616e8),
            1e-14,
            "T",
        );
    }

    /// `d − 2a − c = 2a 1⁺ + c 3⁺(1⁻ − 2⁻ + 1)`, which the averages over angles know nothing of.
    #[test]
    fn numerators_obey_integration_by_parts() {
        let eps = generic_eps();
        let v = |a, b, c| call("Vacuum", &[a, b, c, 1.0], &eps);
        for [a, b, c] in [[1., 1., -1.], [2., 3., -4.], [3., -5., 2.], [-2., 1., 2.]] {
            let right = v(a + 1., b, c) * (2. * a)
                + (v(a - 1., b, c + 1.) - v(a, b - 1., c + 1.) + v(a, b, c + 1.)) * c;
            assert_near((4. - 2. * a - c - 2 * eps.clone()) * v(a, b, c), right, 1e-50, [a, b, c]);
        }
        let with_square = call("VacuumNumerators", &[2., 1., 1., 1., 0., 0., 1.], &eps);
        assert_near(with_square, v(1., 1., 1.) + v(2., 1., 1.), 1e-50, "q² = D + 1");
        assert!(v(2., 0., -1.).is_zero());
    }

    #[test]
    fn massless_integrals_have_their_poles_and_carry_plus_i0() {
        let eps = number(1e-20);
        let bubble = call("MasslessBubble", &[1.0], &eps) - recip(&eps);
        let finite = Complex::with_val(BITS, (1.422784335098467, std::f64::consts::PI));
        assert_near(bubble, finite, 1e-14, "bubble");
        assert_near(call("MasslessSunrise", &[3.0], &eps) * &eps, number(-0.75), 1e-15, "sunrise");
        let vertex = call("MasslessVertex", &[-2.0], &eps);
        assert_near(vertex * eps.square(), number(0.5), 1e-15, "vertex");
    }

    #[test]
    fn indices_are_checked() {
        let refusal = |arguments: [f64; 2]| {
            evaluate("Tadpole", &arguments.map(number), &generic_eps()).unwrap_err().to_string()
        };
        assert!(refusal([1.5, 1.0]).contains("must be integers"));
        assert!(refusal([1e9, 1.0]).contains("at most 60"));
    }
}
