//! Systems with known solutions, hidden by rational changes of basis.

use super::*;
use crate::algebra::{Fraction, Poly};
use crate::error::{Result, Status};
use crate::number::{C64, Gaussian, InstructionSet, Limbs, Multiple, Tier};
use crate::system::{Entry, Equations, EquationsBuilder};
use fastrand::Rng;
use rug::{Complex, Rational};

const BITS: u32 = 320;

type Matrix = Vec<Vec<Poly>>;

fn x() -> Poly {
    Poly::variable(2, 0)
}

fn constant(c: i32) -> Poly {
    Poly::constant(2, c)
}

fn identity(size: usize) -> Matrix {
    (0..size).map(|i| (0..size).map(|j| constant((i == j).into())).collect()).collect()
}

fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let element =
        |row: &[Poly], j: usize| Poly::sum(2, row.iter().zip(b).map(|(a, b)| a * &b[j]).collect());
    a.iter().map(|row| (0..b.len()).map(|j| element(row, j)).collect()).collect()
}

fn eps_value() -> Gaussian {
    Gaussian::new((3, 128), (1, 64))
}

fn names(size: usize) -> Vec<String> {
    (1..=size).map(|i| format!("I{i}")).collect()
}

/// `x J' = R J` for Jordan chains `R`, and `I = T J / x^pole` for a polynomial matrix `T`.
#[derive(Debug)]
struct Hidden {
    /// Each component's exponent, doubled, and whether it continues the chain of the one before.
    chains: Vec<([i32; 2], bool)>,
    pole: u32,
    change: Matrix,
    /// `T⁻¹` times `x^zeros (1 − x)^ones`.
    inverse: Matrix,
    zeros: u32,
    ones: u32,
}

impl Hidden {
    fn random(seed: u64, longest_chain: usize) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut chains = Vec::new();
        while chains.len() < 4 {
            let exponent = [2 * rng.i32(-2..3) + i32::from(rng.u8(..5) == 0), 2 * rng.i32(-2..1)];
            chains.extend((0..rng.usize(1..=longest_chain)).map(|k| (exponent, k > 0)));
        }
        let size = chains.len();
        let (change, inverse) = (identity(size), identity(size));
        let mut hidden = Hidden { chains, pole: rng.u32(0..3), change, inverse, zeros: 0, ones: 0 };
        // Half the systems keep a triangular form, and so have several blocks.
        let triangular = rng.bool();
        for _ in 0..3 {
            for _ in 0..size {
                let (i, j) = (rng.usize(..size), rng.usize(..size));
                let (i, j) = if triangular { (i.max(j), i.min(j)) } else { (i, j) };
                let weight = &constant(rng.i32(-2..3)) + &Poly::variable(2, rng.usize(..2));
                hidden.add(i, j, &weight);
            }
            hidden.multiply(rng.usize(..size), &x());
            hidden.zeros += 1;
        }
        hidden.multiply(rng.usize(..size), &(&constant(1) - &x()));
        hidden.ones += 1;
        hidden
    }

    fn add(&mut self, i: usize, j: usize, weight: &Poly) {
        for k in (0..self.chains.len()).filter(|_| i != j) {
            self.change[i][k] = &self.change[i][k] + &(weight * &self.change[j][k]);
            self.inverse[k][j] = &self.inverse[k][j] - &(weight * &self.inverse[k][i]);
        }
    }

    fn multiply(&mut self, i: usize, factor: &Poly) {
        self.change[i].iter_mut().for_each(|t| *t = &*t * factor);
        for row in &mut self.inverse {
            row.iter_mut()
                .enumerate()
                .filter(|(j, _)| *j != i)
                .for_each(|(_, t)| *t = &*t * factor);
        }
    }

    /// `A = (x T' + T (R − pole)) T⁻¹ / x`.
    fn equations(&self) -> Equations {
        let size = self.chains.len();
        let mut residue = identity(size);
        for (i, &([a, b], continues)) in self.chains.iter().enumerate() {
            residue[i][i] =
                &constant(a - 2 * self.pole as i32) + &(&constant(b) * &Poly::variable(2, 1));
            if continues {
                residue[i][i - 1] = constant(2);
            }
        }
        let mut left = product(&self.change, &residue);
        for (sum, t) in left.iter_mut().flatten().zip(self.change.iter().flatten()) {
            *sum = &*sum + &(&(&constant(2) * &x()) * &t.derivative(0));
        }
        let mut builder = EquationsBuilder::new(vec!["x".into()], size);
        let (x, rest) = (x(), &constant(1) - &x());
        for (i, row) in product(&left, &self.inverse).into_iter().enumerate() {
            for (j, top) in row.into_iter().enumerate().filter(|(_, top)| !top.is_zero()) {
                builder.add(
                    0,
                    (i, j),
                    (1, 2).into(),
                    top,
                    [(&x, self.zeros + 1), (&rest, self.ones)],
                );
            }
        }
        builder.finish()
    }

    fn exponent(&self, j: usize) -> Exponent {
        let [a, b] = self.chains[j].0;
        Exponent::new((a - 2 * self.pole as i32, 2), (b, 2))
    }

    /// The coefficient of `logᵏ x / k!` in component `j`, for the constants 1, 2, 3, ….
    fn constant(&self, j: usize, k: usize) -> usize {
        if (0..k).all(|m| j > m && self.chains[j - m].1) { j - k + 1 } else { 0 }
    }

    fn solution(&self, x: &Rational, log: &Complex) -> Vec<Complex> {
        let eps = eps_value().to_complex(BITS);
        let component = |j: usize| {
            let horner = |sum: Complex, k: usize| sum * log / (k + 1) + self.constant(j, k);
            (0..4).rev().fold(Complex::new(BITS), horner) * self.exponent(j).power(log, &eps)
        };
        let at = [Gaussian::real(x), eps_value()];
        let master = |row: &Vec<Poly>| {
            let term = |(j, t): (usize, &Poly)| t.eval(&at).to_complex(BITS) * component(j);
            row.iter().enumerate().map(term).fold(Complex::new(BITS), |sum, term| sum + term)
        };
        self.change.iter().map(master).collect()
    }

    /// A master's coefficient of `x^exponent logᵏ x / k!`.
    fn coefficient(&self, i: usize, exponent: &Exponent, k: usize) -> Gaussian {
        let mut sum = Gaussian::default();
        for (j, t) in self.change[i].iter().enumerate() {
            for (n, c) in t.coefficients_in(0).iter().enumerate() {
                if Exponent::new(self.exponent(j).a + n as u32, self.exponent(j).b) == *exponent {
                    let value = c.eval(&[Gaussian::default(), eps_value()]);
                    sum = &sum + &value.scaled(&self.constant(j, k).into());
                }
            }
        }
        sum
    }
}

/// The masters themselves, as combinations.
fn unit_rows(size: usize) -> Vec<Vec<(usize, Fraction)>> {
    (0..size).map(|i| vec![(i, Fraction::constant(2, 1))]).collect()
}

fn germ(equations: &Equations) -> Germ {
    let rows = unit_rows(equations.size);
    let line = Curve::line(&[Gaussian::real(0)], &[Gaussian::real(1)]);
    Germ::new(equations, line, Some(Rows { factors: &[], rows: &rows })).unwrap()
}

/// Calls `work` with a setup at the one ε of these tests.
fn within<T: Tier, R>(tier: &T, germ: &Germ, work: impl FnOnce(&GermSetup<T>) -> R) -> R {
    let (frame, eps) = (germ.frame(&[eps_value().to_c64()], 0.0), tier.splat_exact(&eps_value()));
    work(&GermSetup {
        tier,
        eps: &eps,
        frame: &frame,
        flipped: 0,
        names: &names(16),
        jitter: false,
    })
}

fn distance(a: &Complex, b: &Complex) -> f64 {
    (a.clone() - b).abs().real().to_f64()
}

fn log_of(x: &Rational) -> Complex {
    Complex::with_val(BITS, x).ln()
}

fn recovers<T: Tier>(tier: &T, seed: u64, tolerance: f64) {
    let hidden = Hidden::random(seed, 4);
    let germ = germ(&hidden.equations());
    within(tier, &germ, |setup| {
        let Frame { tau, opposite, .. } = setup.frame;
        let values = hidden.solution(tau, &log_of(tau));
        let size = values.iter().map(|z| distance(z, &Complex::new(2))).fold(1.0, f64::max);
        let check = |pack: &T::Pack, expected: &Complex, what: &str| {
            let miss = distance(&tier.lane(pack, 3), expected);
            assert!(miss <= tolerance * size, "seed {seed}, {what}: {miss:e} of {size:e}");
        };
        let values: Vec<_> = values.iter().map(|z| tier.splat(z)).collect();
        let sides = germ.across(setup, &values).unwrap();
        for (beyond, log) in sides.iter().zip([log_of(opposite), log_of(opposite).conj()]) {
            let expected = hidden.solution(opposite, &log);
            beyond.iter().zip(&expected).for_each(|(pack, z)| check(pack, z, "beyond"));
        }
        for (i, limit) in germ.limits(setup, &values).unwrap().into_iter().enumerate() {
            let term = |twice: i32, k| hidden.coefficient(i, &Exponent::new((twice, 2), 0), k);
            let places = (-10..=0).flat_map(|twice| (0..4).map(move |k| (twice, k)));
            let diverges = places.filter(|&p| p != (0, 0)).any(|(a, k)| !term(a, k).is_zero());
            let divergence = limit.divergence;
            if diverges {
                assert!(tier.lane_c64(&divergence, 0).norm() > tolerance * size, "seed {seed}");
            } else {
                check(&divergence, &Complex::new(2), "divergence");
                check(&limit.value, &term(0, 0).to_complex(BITS), "limit");
            }
        }
    });
}

#[test]
fn hidden_solutions_are_recovered_on_the_vector_tiers() {
    (0..60).for_each(|seed| recovers(&Limbs::<3>::new(InstructionSet::default()), seed, 1e-28));
    (60..70).for_each(|seed| recovers(&Limbs::<2>::new(InstructionSet::default()), seed, 1e-13));
}

#[test]
fn hidden_solutions_are_recovered_at_any_precision() {
    (0..2).for_each(|seed| recovers(&Multiple::new(256, InstructionSet::default()), seed, 1e-58));
}

#[test]
fn the_hidden_systems_have_deep_poles_long_chains_and_resonances() {
    let systems: Vec<_> = (0..60).map(|seed| Hidden::random(seed, 4)).collect();
    let order = |hidden: &Hidden| {
        let equations = hidden.equations();
        let powers = equations.entries().flat_map(|entry| entry.value.denominator.clone());
        powers.filter(|&(f, _)| equations.factors[f] == x()).map(|(_, power)| power).max()
    };
    assert_eq!(systems.iter().filter_map(order).max(), Some(4));
    assert!(
        systems.iter().any(|hidden| (3..hidden.chains.len()).any(|j| hidden.constant(j, 3) > 0))
    );
    let resonant = |(a, b): (Exponent, Exponent)| a != b && a.split().0 == b.split().0;
    assert!(systems.iter().any(|h| (1..4).any(|j| resonant((h.exponent(0), h.exponent(j))))));
}

/// Every coefficient of a power without a logarithm is given, from two powers too low.
#[test]
fn hidden_solutions_are_recovered_from_their_coefficients() {
    let tier = Limbs::<3>::new(InstructionSet::default());
    for seed in 0..30 {
        let hidden = Hidden::random(seed, 1);
        let size = hidden.chains.len();
        let classes: std::collections::BTreeSet<_> =
            (0..size).map(|j| hidden.exponent(j).split().0).collect();
        let (mut regions, mut given) = (Vec::new(), Vec::new());
        for (master, class) in (0..size).flat_map(|i| classes.iter().map(move |class| (i, class))) {
            for exponent in (-6..6).map(|n| Exponent::new(class.a.clone() + n, &class.b)) {
                given.push(tier.splat_exact(&hidden.coefficient(master, &exponent, 0)));
                regions.push(Region {
                    master,
                    exponent,
                    coefficient: PowerCoefficient::Given(regions.len()),
                });
            }
        }
        let germ = germ(&hidden.equations());
        within(&tier, &germ, |setup| {
            let conditions = Conditions { regions, logarithms: true, is_loose: false };
            let start = germ.start(setup, &conditions, &given).unwrap();
            let expected = hidden.solution(&setup.frame.tau, &log_of(&setup.frame.tau));
            for (pack, z) in start.values.iter().zip(&expected) {
                assert!(distance(&tier.lane(pack, 0), z) < 1e-28, "seed {seed}");
            }
            assert!(start.residuals.iter().flatten().all(|r| tier.lane_c64(r, 0).norm() < 1e-25));
        });
    }
}

/// `I' = Σ top × √radicand^root / bottom × I` for one master.
fn scalar(radicand: Poly, terms: &[(u64, Poly, Poly)]) -> Equations {
    let mut builder = EquationsBuilder::new(vec!["x".into()], 1);
    builder.radicands.push(radicand);
    for (roots, top, bottom) in terms {
        let value = builder.basis.fraction(1.into(), top.clone(), [(bottom, 1)]);
        builder.push(0, Entry { row: 0, column: 0, roots: *roots, value });
    }
    builder.finish()
}

/// The limit of a scalar equation's solution, which is `solution(x)` at the matching point.
fn scalar_limit(equations: &Equations, flipped: u64, solution: fn(C64) -> C64) -> Result<C64> {
    let (tier, germ) = (Limbs::<2>::new(InstructionSet::default()), germ(equations));
    within(&tier, &germ, |setup| {
        let value = tier.splat_c64(solution(setup.frame.tau.to_f64().into()));
        let limit = germ.limits(&GermSetup { flipped, ..*setup }, &[value])?.remove(0);
        Ok(tier.lane_c64(&limit.value, 0))
    })
}

#[test]
fn a_root_that_vanishes_gives_series_in_its_root() {
    // I = exp(±2√x)
    let equations = scalar(x(), &[(1, constant(1), x())]);
    let limits = [
        scalar_limit(&equations, 0, |x| (2.0 * x.sqrt()).exp()),
        scalar_limit(&equations, 1, |x| (-2.0 * x.sqrt()).exp()),
    ];
    assert!(limits.into_iter().all(|limit| (limit.unwrap() - 1.0).norm() < 1e-13));
}

#[test]
fn the_sheet_of_a_regular_root_decides_the_exponent() {
    // I' = (2 + r)/x I with r = √(4 + x), so I = x² e^(2r) ((r − 2)/(r + 2))²: 16² e⁻⁴ at r = −2.
    let equations = scalar(&x() + &constant(4), &[(0, constant(2), x()), (1, constant(1), x())]);
    fn solution(x: C64, r: C64) -> C64 {
        (x * r.exp() * (r - 2.0) / (r + 2.0)).powi(2)
    }
    let principal = scalar_limit(&equations, 0, |x| solution(x, (x + 4.0).sqrt()));
    assert_eq!(principal, Ok(C64::ZERO));
    let other = scalar_limit(&equations, 1, |x| solution(x, -(x + 4.0).sqrt())).unwrap();
    assert!((other - 256.0 * (-4f64).exp()).norm() < 1e-12, "{other}");
}

#[test]
fn irregular_points_and_irrational_exponents_are_refused() {
    let irregular = scalar(constant(1), &[(0, constant(1), x().pow(2))]);
    let error = scalar_limit(&irregular, 0, |x| x).unwrap_err();
    assert!(error.status() == Status::Singular && error.message().starts_with("I1: "), "{error}");
    assert!(error.message().contains("irregular"));

    // Airy's equation at infinity, whose leading matrix is nilpotent.
    let mut builder = EquationsBuilder::new(vec!["x".into()], 2);
    builder.add(0, (0, 1), 1.into(), constant(1), [(&x(), 2)]);
    builder.add(0, (1, 0), 1.into(), constant(1), [(&x(), 3)]);
    let error = germ(&builder.finish()).exponents(&names(2)).unwrap_err();
    assert!(error.message().starts_with("I1, I2: the singular point is irregular"), "{error}");

    let irrational = scalar(constant(2), &[(1, constant(1), x())]);
    assert_eq!(scalar_limit(&irrational, 0, |x| x).unwrap_err().status(), Status::Unsupported);
}
