//! The condition `∂_u A_v − ∂_v A_u = [A_u, A_v]`, without which a result depends on the path.
//!
//! It is tested on a random vector at a random point modulo a 63-bit prime. The square roots stay
//! symbols, so that each product of them must cancel by itself.

use super::{Body, Dlog, Equations, Form};
use crate::algebra::{Field, Fraction, Image, Poly, bits};
use rustc_hash::FxHashMap;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Integrability {
    Holds,
    /// For these two variables, first in this row.
    Fails {
        variables: (usize, usize),
        row: usize,
    },
    /// It could hold only by a relation between the roots, which depends on their branches.
    Undecided,
}

/// A value modulo the prime, then its derivative by each variable.
type Jet = smallvec::SmallVec<[u64; 2]>;

/// A term of a matrix element at the point.
struct TermAtPoint {
    row: usize,
    column: usize,
    roots: u64,
    jet: Jet,
}

/// The point, with the values and logarithmic derivatives of the factors and radicands there.
struct TestPoint {
    field: Field,
    point: Vec<u64>,
    inverses: Vec<u64>,
    /// The first few of each coordinate.
    powers: Vec<[u64; 32]>,
    factors: Vec<Jet>,
    radicands: Vec<Jet>,
    rng: fastrand::Rng,
}

impl TestPoint {
    /// The points of one attempt differ only in ε, the last coordinate, which grows by `step`.
    fn new(
        (attempt, step): (usize, u64),
        nvars: usize,
        factors: &[Poly],
        radicands: &[Poly],
    ) -> Option<TestPoint> {
        let (field, mut rng) = (Field::nth(attempt), fastrand::Rng::with_seed(attempt as u64));
        let mut point: Vec<u64> = (0..nvars).map(|_| field.random(&mut rng)).collect();
        point[nvars - 1] = field.add(point[nvars - 1], step);
        let mut inverses = point.clone();
        field.recip_all(&mut inverses)?;
        let powers =
            point.iter().map(|&x| std::array::from_fn(|k| field.pow(x, k as u64))).collect();
        let mut probe =
            TestPoint { field, point, inverses, powers, factors: vec![], radicands: vec![], rng };
        // A factor is kept as 1/f and −f′/f, a radicand as R and R′/2R.
        let logarithmic = |poly: &Poly, weight: u64, invert: bool| {
            let mut jet = probe.jet(poly);
            let inverse = field.recip(jet[0])?;
            jet[1..]
                .iter_mut()
                .for_each(|slope| *slope = field.mul(*slope, field.mul(inverse, weight)));
            jet[0] = if invert { inverse } else { jet[0] };
            Some(jet)
        };
        let factors =
            factors.iter().map(|f| logarithmic(f, field.neg(1), true)).collect::<Option<_>>()?;
        let radicands = radicands
            .iter()
            .map(|r| logarithmic(r, field.recip(2)?, false))
            .collect::<Option<_>>()?;
        (probe.factors, probe.radicands) = (factors, radicands);
        Some(probe)
    }

    fn power(&self, v: usize, k: u16) -> u64 {
        let stored = self.powers[v].get(usize::from(k)).copied();
        stored.unwrap_or_else(|| self.field.pow(self.point[v], k.into()))
    }

    fn jet(&self, poly: &Poly) -> Jet {
        let field = self.field;
        let mut jet = Jet::from_elem(0, self.point.len() + 1);
        for (exponents, c) in poly.terms() {
            let powers = || exponents.iter().enumerate().filter(|power| *power.1 > 0);
            let term = powers().fold(field.integer(c), |t, (v, &k)| field.mul(t, self.power(v, k)));
            jet[0] = field.add(jet[0], term);
            powers().for_each(|(v, &k)| jet[v + 1] = field.mul_add(term, k.into(), jet[v + 1]));
        }
        jet[1..]
            .iter_mut()
            .zip(&self.inverses)
            .for_each(|(slope, &x)| *slope = field.mul(*slope, x));
        jet
    }

    /// The coefficient of the product of `roots`, in a term and in its derivatives.
    fn term(&self, f: &Fraction, roots: u64) -> Option<Jet> {
        let field = self.field;
        let (mut jet, mut scale) = (self.jet(&f.numerator), field.rational(&f.scale)?);
        let (value, slopes) = jet.split_at_mut(1);
        for &(k, power) in &f.denominator {
            scale = field.mul(scale, field.pow(self.factors[k][0], power.into()));
            field.add_multiple(slopes, field.mul(value[0], power.into()), &self.factors[k][1..]);
        }
        bits(roots).for_each(|b| field.add_multiple(slopes, value[0], &self.radicands[b][1..]));
        jet.iter_mut().for_each(|c| *c = field.mul(*c, scale));
        Some(jet)
    }

    /// What the condition leaves over. The test vector is the same at all points of one attempt.
    fn residues(&mut self, matrices: &[Vec<TermAtPoint>], size: usize) -> Residues {
        let field = self.field;
        let vector: Vec<u64> = (0..size).map(|_| field.random(&mut self.rng)).collect();
        let image = |matrix: &Vec<TermAtPoint>| {
            let mut rows = vec![Vec::<(u64, u64)>::new(); size];
            for term in matrix {
                let (row, value) =
                    (&mut rows[term.row], field.mul(term.jet[0], vector[term.column]));
                match row.iter_mut().find(|part| part.0 == term.roots) {
                    Some(part) => part.1 = field.add(part.1, value),
                    None => row.push((term.roots, value)),
                }
            }
            rows
        };
        let images: Vec<_> = matrices.iter().map(image).collect();
        let mut residues = Residues::default();
        for (u, v) in (0..matrices.len()).flat_map(|v| (0..v).map(move |u| (u, v))) {
            for (a, b, sign) in [(u, v, 1), (v, u, field.neg(1))] {
                // ± (∂_a A_b + A_b A_a) on the vector
                for term in &matrices[b] {
                    let mut add = |roots, x, y| {
                        let sum = residues.entry((v, u, term.row, roots)).or_default();
                        *sum = field.mul_add(field.mul(x, y), sign, *sum);
                    };
                    add(term.roots, term.jet.get(a + 1).copied().unwrap_or(0), vector[term.column]);
                    for &(roots, value) in &images[a][term.column] {
                        let squares = bits(roots & term.roots).map(|b| self.radicands[b][0]);
                        add(
                            roots ^ term.roots,
                            squares.fold(value, |x, y| field.mul(x, y)),
                            term.jet[0],
                        );
                    }
                }
            }
        }
        residues
    }
}

/// By the later variable, the earlier one, the row and the product of roots.
type Residues = FxHashMap<(usize, usize, usize, u64), u64>;

/// With `spared`, the condition may leave over terms with these powers of ε.
fn decide(
    (variables, size): (usize, usize),
    [factors, radicands]: [&[Poly]; 2],
    spared: Range<i32>,
    matrices: impl Fn(&TestPoint) -> Option<Vec<Vec<TermAtPoint>>>,
) -> Integrability {
    if variables < 2 {
        return Integrability::Holds;
    }
    // Divided by their first power, n such terms are a polynomial whose n-th difference in ε is zero.
    let attempt = |attempt| {
        let (count, mut binomial, mut sums) = (spared.len() as u64, 1, Residues::default());
        for step in 0..=count {
            let mut probe = TestPoint::new((attempt, step), variables + 1, factors, radicands)?;
            let (field, matrices) = (probe.field, matrices(&probe)?);
            let base =
                if spared.start > 0 { probe.inverses[variables] } else { probe.point[variables] };
            let weight = field.mul(binomial, field.pow(base, spared.start.unsigned_abs().into()));
            for (key, residue) in probe.residues(&matrices, size) {
                let sum = sums.entry(key).or_default();
                *sum = field.mul_add(residue, weight, *sum);
            }
            binomial =
                field.neg(field.mul(field.mul(binomial, count - step), field.recip(step + 1)?));
        }
        Some(sums.into_iter().filter(|sum| sum.1 != 0).map(|sum| sum.0).min())
    };
    match (0..4).find_map(attempt) {
        Some(None) => Integrability::Holds,
        Some(Some((v, u, row, _))) if independent(factors, radicands) => {
            Integrability::Fails { variables: (u, v), row }
        }
        _ => Integrability::Undecided,
    }
}

/// True only if no product of radicands is a square.
fn independent(factors: &[Poly], radicands: &[Poly]) -> bool {
    let (constants, varying): (Vec<_>, Vec<_>) = radicands.iter().partition(|r| r.is_constant());
    let mut parities: Vec<Vec<bool>> = Vec::new();
    for radicand in varying {
        let image = Image::of(radicand);
        let odd = |factor: &Poly| {
            let shared = image.common_degree(&Image::of(factor)) > 0;
            let quotients =
                std::iter::successors(Some(radicand.clone()), |rest| rest.div_exact(factor));
            shared && quotients.count() % 2 == 0
        };
        let mut parity: Vec<bool> = factors.iter().map(odd).collect();
        for earlier in &parities {
            if earlier.iter().position(|&bit| bit).is_some_and(|pivot| parity[pivot]) {
                parity.iter_mut().zip(earlier).for_each(|(bit, other)| *bit ^= other);
            }
        }
        if !parity.contains(&true) {
            return false;
        }
        parities.push(parity);
    }
    let coprime = |k: usize| constants[..k].iter().all(|other| other.gcd(constants[k]).is_one());
    (0..constants.len()).all(coprime)
}

impl Equations {
    pub fn integrability(&self) -> Integrability {
        self.integrability_but_for(0..0)
    }

    /// The lowest and the highest power of ε, if every element is a Laurent polynomial in it.
    fn eps_powers(&self) -> Option<[i32; 2]> {
        let eps = self.variables.len();
        let powers =
            |poly: &Poly| poly.terms().map(|term| i32::from(term.0[eps])).collect::<Vec<_>>();
        let mut all = Vec::new();
        for Fraction { numerator, denominator, .. } in
            self.matrices.iter().flatten().map(|e| &e.value)
        {
            let mut pole = 0;
            for &(k, power) in denominator {
                let own = powers(&self.factors[k]);
                pole += own.iter().all(|&p| p == own[0]).then(|| own[0] * power as i32)?;
            }
            all.extend(powers(numerator).into_iter().map(|power| power - pole));
        }
        Some([*all.iter().min()?, *all.iter().max()?])
    }

    /// For matrices that are right only through this power of ε. A product with a missing term is
    /// missing too, so a pole in them lowers the power through which the condition holds.
    fn integrability_through(&self, power: i32) -> Integrability {
        match self.eps_powers() {
            Some([low, top]) => {
                self.integrability_but_for(power + low.min(0) + 1..top.max(2 * top) + 1)
            }
            None => self.integrability(),
        }
    }

    fn integrability_but_for(&self, powers: Range<i32>) -> Integrability {
        decide(
            (self.variables.len(), self.size),
            [&self.factors, &self.radicands],
            powers,
            |probe| {
                let term = |e: &super::Entry| {
                    Some(TermAtPoint {
                        row: e.row,
                        column: e.column,
                        roots: e.roots,
                        jet: probe.term(&e.value, e.roots)?,
                    })
                };
                self.matrices.iter().map(|matrix| matrix.iter().map(term).collect()).collect()
            },
        )
    }
}

impl Dlog {
    /// The forms are closed, so that only the commutators are left.
    pub fn integrability(&self) -> Integrability {
        decide((self.variables.len(), self.size), [&self.factors, &self.radicands], 0..0, |probe| {
            let mut matrices: Vec<Vec<TermAtPoint>> =
                self.variables.iter().map(|_| Vec::new()).collect();
            for letter in &self.letters {
                let weights = letter.matrix.iter().map(|element| probe.field.rational(&element.2));
                let weights: Vec<u64> = weights.collect::<Option<_>>()?;
                for (matrix, form) in matrices.iter_mut().zip(&letter.derivatives) {
                    for (roots, f) in form {
                        let value = probe.term(f, *roots)?[0];
                        matrix.extend(letter.matrix.iter().zip(&weights).map(
                            |(&(row, column, _), &w)| TermAtPoint {
                                row,
                                column,
                                roots: *roots,
                                jet: smallvec::smallvec![probe.field.mul(value, w)],
                            },
                        ));
                    }
                }
            }
            Some(matrices)
        })
    }
}

impl Body {
    pub fn integrability(&self) -> Integrability {
        match (&self.form, self.known_through) {
            (Form::Matrices(equations), None) => equations.integrability(),
            (Form::Matrices(equations), Some(power)) => equations.integrability_through(power),
            (Form::Dlog(dlog, _), _) => dlog.integrability(),
        }
    }

    /// If the matrices are integrable as an expansion in ε: the number of its orders, and its last power.
    pub fn expansion_in_eps(&self) -> Option<(i32, i32)> {
        let Form::Matrices(equations) = &self.form else { return None };
        let [low, top] = equations.eps_powers().filter(|[low, top]| low < top)?;
        let holds = equations.integrability_through(top) == Integrability::Holds;
        holds.then_some((top - low + 1, top))
    }
}
