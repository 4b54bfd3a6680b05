//! The powers of ε that transport can reach.
//!
//! If master `j` starts with `ε^from[j]`, poles in the matrices can give master `i` lower powers.
//! That tells where the Laurent series begin, and through which power they are known when the
//! boundary is cut off. Shortest paths give a bound; where poles occur they often cancel, so the
//! Taylor series along a random line is then computed in a prime field.

use super::{Entry, Equations};
use crate::algebra::bits;
use crate::algebra::{Field, Fraction, Poly};
use crate::error::{Result, bail};
use rustc_hash::FxHashMap;

/// The terms of the Taylor series that are examined; the last few must bring nothing new.
const TERMS: usize = 12;
const SETTLED: usize = 4;

/// The lowest power of ε; `None` for a series that is zero.
pub(crate) type Valuation = Option<i32>;

fn lower(a: Valuation, b: Valuation) -> Valuation {
    a.into_iter().chain(b).min()
}

fn lowest_power(poly: &Poly) -> i32 {
    poly.terms().map(|(e, _)| e[e.len() - 1].into()).min().unwrap_or(0)
}

pub(crate) fn fraction_valuation(fraction: &Fraction, factors: &[Poly]) -> i32 {
    let below =
        fraction.denominator.iter().map(|&(k, power)| lowest_power(&factors[k]) * power as i32);
    lowest_power(&fraction.numerator) - below.sum::<i32>()
}

/// One more integration: each edge is a row, a column and the element's valuation.
pub(crate) fn relax(edges: &[(usize, usize, i32)], powers: &[Valuation]) -> Vec<Valuation> {
    let mut next = powers.to_vec();
    edges.iter().for_each(|&(i, j, v)| next[i] = lower(next[i], powers[j].map(|power| power + v)));
    next
}

/// The bounds after each integration, until they settle or `limit` is reached.
pub(crate) fn shortest_paths(
    edges: &[(usize, usize, i32)],
    from: &[Valuation],
    limit: usize,
) -> Vec<Vec<Valuation>> {
    let next = |powers: &Vec<Valuation>| Some(relax(edges, powers)).filter(|next| next != powers);
    std::iter::successors(Some(from.to_vec()), next).take(limit + 1).collect()
}

impl Equations {
    /// Each master's lowest power at a generic point, for generic values that start at `from`.
    pub fn valuations(&self, from: &[Valuation]) -> Result<Vec<Valuation>> {
        let edge = |entry: &Entry| {
            (entry.row, entry.column, fraction_valuation(&entry.value, &self.factors))
        };
        let edges: Vec<_> = self.entries().map(edge).collect();
        let limit = self.size.max(TERMS);
        let mut bounds = shortest_paths(&edges, from, limit);
        let settles = bounds.len() <= limit;
        let last = bounds[bounds.len() - 1].clone();
        // Without the help of poles nothing gets below the lowest source of each master.
        let level: Vec<_> = edges.iter().map(|&(i, j, _)| (i, j, 0)).collect();
        let plain = shortest_paths(&level, from, limit).pop().expect("at least the start");
        let only_i = self
            .radicands
            .iter()
            .all(|radicand| radicand.is_constant() && radicand.leading() == -1);
        if settles
            && (last.iter().zip(&plain).all(|(a, b)| a >= b)
                || !only_i
                || bounds.len() + SETTLED > TERMS)
        {
            return Ok(last);
        }
        bounds.resize(TERMS + 1, last);
        match only_i
            .then(|| OrderFinder::new(self, &bounds, &plain).run(&edges, &bounds, &plain))
            .flatten()
        {
            Some(powers) => Ok(powers),
            None => bail!(
                Unsupported,
                "the matrices have poles in ε that leave the solutions no Laurent series"
            ),
        }
    }
}

/// A power series in τ and ε, `[k × depth + l]` for `τ^k ε^(valuation + l)`.
type Series = Vec<u64>;

struct OrderFinder<'a> {
    equations: &'a Equations,
    field: Field,
    rng: fastrand::Rng,
    /// The powers of ε that are kept, from each series' own bound on.
    depth: usize,
    origin: Vec<u64>,
    direction: Vec<u64>,
    monomials: FxHashMap<Vec<u16>, [u64; TERMS]>,
}

impl<'a> OrderFinder<'a> {
    fn new(equations: &'a Equations, bounds: &[Vec<Valuation>], plain: &[Valuation]) -> Self {
        let gaps =
            plain.iter().zip(&bounds[TERMS]).filter_map(|(top, bottom)| Some((*top)? - (*bottom)?));
        let (field, mut rng) = (Field::nth(0), fastrand::Rng::with_seed(11));
        let [origin, direction] =
            [(); 2].map(|()| equations.variables.iter().map(|_| field.random(&mut rng)).collect());
        let depth = gaps.max().unwrap_or(0).max(1) as usize;
        OrderFinder {
            equations,
            field,
            rng,
            depth,
            origin,
            direction,
            monomials: Default::default(),
        }
    }

    /// The polynomial on the line, without its lowest power of ε.
    fn restrict(&mut self, poly: &Poly) -> Series {
        let (field, n, lowest) = (self.field, self.origin.len(), lowest_power(poly) as usize);
        let mut series = vec![0; TERMS * self.depth];
        for (exponents, c) in poly.terms().filter(|(e, _)| usize::from(e[n]) < lowest + self.depth)
        {
            if !self.monomials.contains_key(&exponents[..n]) {
                let mut monomial = std::array::from_fn(|k| u64::from(k == 0));
                for v in (0..n).flat_map(|v| std::iter::repeat_n(v, exponents[v].into())) {
                    let below = |k: usize| {
                        if k == 0 { 0 } else { field.mul(monomial[k - 1], self.direction[v]) }
                    };
                    monomial = std::array::from_fn(|k| {
                        field.mul_add(monomial[k], self.origin[v], below(k))
                    });
                }
                self.monomials.insert(exponents[..n].to_vec(), monomial);
            }
            let c = field.integer(c);
            let places =
                series[usize::from(exponents[n]) - lowest..].iter_mut().step_by(self.depth);
            places
                .zip(&self.monomials[&exponents[..n]])
                .for_each(|(sum, &m)| *sum = field.mul_add(c, m, *sum));
        }
        series
    }

    /// `series / divisor`, in place.
    fn divide(&self, series: &mut Series, divisor: &Series) -> Option<()> {
        let (field, depth) = (self.field, self.depth);
        let inverse = field.recip(divisor[0])?;
        let terms: Vec<_> =
            (1..divisor.len()).filter(|&at| divisor[at] != 0).map(|at| (at, at % depth)).collect();
        for at in 0..series.len() {
            let order = at % depth;
            let earlier = terms.iter().filter(|&&(lag, l)| lag <= at && l <= order);
            let known = field.dot(earlier.map(|&(lag, _)| (divisor[lag], series[at - lag])));
            series[at] = field.mul(field.sub(series[at], known), inverse);
        }
        Some(())
    }

    /// The terms of the matrix along the line, in the order of the entries.
    fn matrix(&mut self) -> Option<Vec<Series>> {
        let (equations, field) = (self.equations, self.field);
        let factors: Vec<_> =
            equations.factors.iter().map(|factor| self.restrict(factor)).collect();
        let mut terms = Vec::new();
        for (v, entry) in equations.numbered_entries() {
            let mut series = self.restrict(&entry.value.numerator);
            for &(k, power) in &entry.value.denominator {
                (0..power).try_for_each(|_| self.divide(&mut series, &factors[k]))?;
            }
            let weight = field.mul(field.rational(&entry.value.scale)?, self.direction[v]);
            let weight = bits(entry.roots)
                .fold(weight, |weight, _| field.mul(weight, field.imaginary_unit()));
            terms.push(series.iter().map(|&c| field.mul(c, weight)).collect());
        }
        Some(terms)
    }

    /// Term `k` of master `i` is stored from the power `bounds[k][i]`. Nothing is claimed above
    /// `plain`. `None` if the powers keep falling.
    fn run(
        mut self,
        edges: &[(usize, usize, i32)],
        bounds: &[Vec<Valuation>],
        plain: &[Valuation],
    ) -> Option<Vec<Valuation>> {
        let (matrix, field, depth, size) = (self.matrix()?, self.field, self.depth, plain.len());
        let mut terms =
            vec![(0..size * depth).map(|_| field.random(&mut self.rng)).collect::<Vec<_>>()];
        let mut found = plain.to_vec();
        for k in 0..TERMS {
            let mut next = vec![0; size * depth];
            for (&(i, j, valuation), element) in edges.iter().zip(&matrix) {
                for m in 0..=k {
                    let (Some(from), Some(to)) = (bounds[k - m][j], bounds[k + 1][i]) else {
                        continue;
                    };
                    let shift = (from + valuation - to) as usize;
                    let (a, y) =
                        (&element[m * depth..][..depth], &terms[k - m][j * depth..][..depth]);
                    for l in shift..depth {
                        let product =
                            field.dot(a.iter().copied().zip(y[..=l - shift].iter().rev().copied()));
                        next[i * depth + l] = field.add(next[i * depth + l], product);
                    }
                }
            }
            let share = field.recip(k as u64 + 1)?;
            next.iter_mut().for_each(|c| *c = field.mul(*c, share));
            for (i, term) in next.chunks_exact(depth).enumerate() {
                let first = term.iter().position(|&c| c != 0);
                let power = lower(found[i], first.and_then(|l| Some(bounds[k + 1][i]? + l as i32)));
                if std::mem::replace(&mut found[i], power) != power && k >= TERMS - SETTLED {
                    return None;
                }
            }
            terms.push(next);
        }
        Some(found)
    }
}
