//! The equations on a curve near its centre: all that is exact, and the same for every ε.

use super::curve::{Centre, Curve, Restricted, Restriction, Whole};
use super::embedding::{Embedding, gaussian_root};
use super::table::{DoubleSeries, EpsPolynomial};
use crate::algebra::{Fraction, Poly};
use crate::error::{Result, bail};
use crate::number::{C64, Gaussian, Size, Wide};
use crate::system::{self, Equations};
use rug::{Complex, Float, Rational};

/// The matching point is at most this power of ½ of the radius of convergence. A local series
/// costs several Taylor steps, so it pays to keep it short.
const MARGIN: f64 = 2.0;

/// Linear combinations of the masters, over their own factors.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    pub factors: &'a [Poly],
    pub rows: &'a [Vec<(usize, Fraction)>],
}

/// `numerator × Π √radicands / Π factors^power × I_column`.
pub(super) struct Term {
    pub column: usize,
    /// The variable whose velocity multiplies a term of the equations.
    pub variable: Option<usize>,
    pub roots: u64,
    pub numerator: Restricted,
    pub denominator: Vec<(usize, u32)>,
}

/// The equations `dI/dτ`, and the combinations that are wanted, along a curve.
pub(crate) struct Germ {
    pub(super) curve: Curve,
    pub(super) embedding: Embedding,
    /// The equations' factors, then the combinations'.
    pub(super) factors: Vec<Restricted>,
    equation_factors: usize,
    pub(super) radicands: Vec<Restricted>,
    /// Each radicand's [`leading_term`].
    leading: Vec<(usize, Gaussian)>,
    pub(super) velocities: Vec<Restricted>,
    /// The terms of each master's derivative, by column and roots; none for a master that is not
    /// needed.
    pub(super) derivatives: Vec<Vec<Term>>,
    pub(super) wanted: Vec<Vec<Term>>,
    pub(super) blocks: Vec<Vec<usize>>,
    /// The series are in `u = t^(1/ramification)`, which is 2 where a root branches.
    pub(super) ramification: i32,
}

/// The scale of the local coordinate `t`, which is 0 at the centre and 1 at the matching point.
#[derive(Clone, Debug)]
pub(crate) struct Frame {
    /// The curve's parameter at the matching point.
    pub tau: Rational,
    /// The parameter at about `t = −1`.
    pub opposite: Rational,
    /// The binary logarithm of the radius of convergence in `t`.
    pub(super) log_radius: f64,
}

/// The coefficients of `f(x + shift)`, where `add(c, d)` is `c += shift × d`.
fn taylor_shift<C>(f: &mut [C], add: impl Fn(&mut C, &C)) {
    for low in 0..f.len() {
        for n in (low + 1..f.len()).rev() {
            let (below, above) = f.split_at_mut(n);
            add(&mut below[n - 1], &above[0]);
        }
    }
}

/// `log₂ r` where `Σ_{n>0} |cₙ| rⁿ = |c₀|`. No root is nearer, and within this radius the division
/// by the polynomial does not amplify rounding errors.
fn log_cauchy_radius(logs: &[f64]) -> f64 {
    let terms = || (1..logs.len()).map(|n| (n as f64, logs[n] - logs[0]));
    let upper = terms().map(|(n, log)| -log / n).fold(f64::INFINITY, f64::min);
    let excess = |r: f64| terms().map(|(n, log)| (log + n * r).exp2()).sum::<f64>() > 1.0;
    (0..16).map(|k| upper - f64::from(k) / 16.0).find(|&r| !excess(r)).unwrap_or(upper - 1.0)
}

impl Germ {
    /// Without `wanted` all masters are kept; with it, those that the combinations need.
    pub fn new(equations: &Equations, curve: Curve, wanted: Option<Rows>) -> Result<Self> {
        let (size, variables) = (equations.size, equations.variables.len());
        let moving = (0..variables).filter(|&v| curve.moves(v));
        let entries: Vec<_> =
            moving.flat_map(|v| equations.matrices[v].iter().map(move |e| (v, e))).collect();
        let sources = system::sources(size, entries.iter().map(|(_, e)| (e.row, e.column)));
        let needed: Vec<_> = match wanted {
            Some(wanted) => wanted.rows.iter().flatten().map(|term| term.0).collect(),
            None => (0..size).collect(),
        };
        let blocks = system::blocks(&sources, &needed);
        let mut is_needed = vec![false; size];
        blocks.iter().flatten().for_each(|&i| is_needed[i] = true);

        let wanted = wanted.unwrap_or(Rows { factors: &[], rows: &[] });
        let (mut restriction, one) = (Restriction::new(&curve), Rational::from(1));
        let mut restrict = |poly: &Poly| restriction.polynomial(poly, &one);
        let factors = equations.factors.iter().chain(wanted.factors).map(&mut restrict).collect();
        let radicands: Vec<_> = equations.radicands.iter().map(restrict).collect();
        let velocities: Vec<_> = (0..variables).map(|v| restriction.velocity(v)).collect();
        let mut term = |column, variable, roots, value: &Fraction, first: usize| Term {
            column,
            variable,
            roots,
            numerator: restriction.polynomial(&value.numerator, &value.scale),
            denominator: value.denominator.iter().map(|&(f, power)| (first + f, power)).collect(),
        };
        let mut derivatives: Vec<Vec<Term>> = (0..size).map(|_| Vec::new()).collect();
        for (v, entry) in entries.into_iter().filter(|(_, entry)| is_needed[entry.row]) {
            derivatives[entry.row].push(term(entry.column, Some(v), entry.roots, &entry.value, 0));
        }
        derivatives.iter_mut().for_each(|row| row.sort_by_key(|term| (term.column, term.roots)));
        let equation_factors = equations.factors.len();
        let row = |row: &Vec<(usize, Fraction)>| {
            row.iter().map(|(i, value)| term(*i, None, 0, value, equation_factors)).collect()
        };
        let wanted: Vec<Vec<Term>> = wanted.rows.iter().map(row).collect();
        let factors: Vec<Restricted> = factors;
        let terms = || derivatives.iter().chain(&wanted).flatten();
        let mut divisors = terms().flat_map(|t| &t.denominator).map(|&(f, _)| &factors[f]);
        if divisors.any(Restricted::is_zero) || radicands.iter().any(Restricted::is_zero) {
            bail!(Singular, "the whole line lies on a singular surface of the equations");
        }

        let leading: Vec<_> =
            radicands.iter().map(|r| leading_term(r, &curve.centre)).collect::<Result<_>>()?;
        let squares: Vec<_> = leading.iter().map(|term| term.1.clone()).collect();
        let polynomials = factors.iter().chain(&radicands).chain(&velocities);
        let scales: Vec<_> =
            polynomials.chain(terms().map(|t| &t.numerator)).map(|p| &p.scale).collect();
        Ok(Germ {
            embedding: Embedding::new(&curve.centre, &squares, &scales)?,
            ramification: if leading.iter().any(|term| term.0 % 2 == 1) { 2 } else { 1 },
            curve,
            factors,
            equation_factors,
            radicands,
            leading,
            velocities,
            derivatives,
            wanted,
            blocks,
        })
    }

    pub fn curve(&self) -> &Curve {
        &self.curve
    }

    /// The masters that the wanted combinations depend on, in ascending order.
    pub fn needed(&self) -> Vec<usize> {
        let mut masters = self.blocks.concat();
        masters.sort_unstable();
        masters
    }

    /// The terms in the numerators of the equations on the curve.
    pub fn terms(&self) -> usize {
        self.derivatives.iter().flatten().flat_map(|term| &term.numerator.terms).map(Vec::len).sum()
    }

    /// Whether some singular points on the curve move with ε.
    pub fn is_mixed(&self) -> bool {
        let factors = &self.factors[..self.equation_factors];
        factors.iter().any(|f| f.terms.len() > 1 && f.terms[0].len() > 1)
    }

    /// The kinematic point where `t = 1`.
    pub fn matching_point(&self, frame: &Frame) -> Vec<Gaussian> {
        self.curve.at(&frame.tau)
    }

    /// The principal root of a radicand's leading coefficient, and whether the root near the centre
    /// starts with its negative. The rest of the root has a positive real part within the frame.
    pub(super) fn leading_root(&self, b: usize, tau: &Rational, bits: u32) -> (Complex, bool) {
        let root = self.leading[b].1.to_complex(bits).sqrt();
        let quotient = self.radicands[b].at(tau).to_complex(64).sqrt() / &root;
        (root, *quotient.real() < 0)
    }

    /// The flipped roots at the matching point from those at the centre, or the other way round.
    /// A root that vanishes at the centre counts as principal.
    pub fn carry_roots(&self, frame: &Frame, flipped: u64) -> u64 {
        let is_flipped = |&b: &usize| {
            self.leading[b].0 == 0
                && self.leading_root(b, &frame.tau, 64).1 ^ (flipped >> b & 1 == 1)
        };
        (0..self.radicands.len()).filter(is_flipped).map(|b| 1 << b).sum()
    }

    /// The flipped roots at the opposite point, after `t` has turned by `side × π`.
    pub fn flipped_opposite(&self, frame: &Frame, flipped: u64, side: i32) -> u64 {
        let is_flipped = |&b: &usize| {
            let (root, negated) = self.leading_root(b, &frame.tau, 64);
            let turned = (0..self.leading[b].0 % 4).fold(root, |root, _| root.mul_i(side < 0));
            let quotient = self.radicands[b].at(&frame.opposite).to_complex(64).sqrt() / turned;
            (*quotient.real() < 0) ^ negated ^ (flipped >> b & 1 == 1)
        };
        (0..self.radicands.len()).filter(is_flipped).map(|b| 1 << b).sum()
    }

    /// The centre, with the digits that a shift to it cancels; `None` unless it is algebraic.
    pub(super) fn shift(&self, bits: u32) -> Option<Float> {
        match &self.curve.centre {
            Centre::Root(x) => Some(x.value(2 * bits + 128)),
            _ => None,
        }
    }

    /// The coordinate `w` of a [`DoubleSeries`] at this parameter.
    pub(super) fn offset(&self, tau: &Rational, bits: u32) -> Float {
        match (&self.curve.centre, self.shift(bits)) {
            (_, Some(shift)) => Float::with_val(bits, tau - shift),
            (Centre::Infinity, _) => Float::with_val(bits, tau).recip(),
            _ => Float::with_val(bits, tau),
        }
    }

    /// A polynomial near the centre, where `shift` is [`Self::shift`].
    pub(super) fn table<'a>(
        &self,
        poly: &'a Restricted,
        shift: Option<&Float>,
        bits: u32,
    ) -> DoubleSeries<'a> {
        let (field, bits) = (self.embedding.field, shift.map_or(bits, Float::prec));
        let mut rows: Vec<_> = poly.terms.iter().map(|row| EpsPolynomial::Exact(row)).collect();
        let (mut shadows, mut start) = (self.embedding.shadows(poly), 0);
        if let Some(shift) = shift {
            let centre = self.embedding.centre;
            taylor_shift(&mut shadows, |c, &d| *c = field.mul_add(centre, d, *c));
            let number = |c: &Whole| Complex::with_val(bits, (&c.re, &c.im));
            let mut shifted: Vec<Vec<_>> =
                poly.terms.iter().map(|row| row.iter().map(number).collect()).collect();
            taylor_shift(&mut shifted, |c, d| {
                c.iter_mut().zip(d).for_each(|(c, d)| *c += d.clone() * shift)
            });
            rows = shifted.into_iter().map(EpsPolynomial::Shifted).collect();
        } else if matches!(self.curve.centre, Centre::Infinity) {
            rows.reverse();
            shadows.reverse();
            start = 1 - rows.len() as i32;
        }
        let zeros = shadows.iter().take_while(|&&shadow| shadow == 0).count();
        DoubleSeries {
            start: start + zeros as i32,
            scale: Float::with_val(bits, &poly.scale),
            rows: rows.split_off(zeros),
            shadows: shadows.split_off(zeros),
        }
    }

    /// `log₂` of a radius in `w` that holds no other zero of a factor, for any of these ε.
    fn log_radius(&self, eps: &[C64]) -> f64 {
        let (shift, mut least) = (self.shift(64), f64::INFINITY);
        for poly in self.factors[..self.equation_factors].iter().chain(&self.radicands) {
            let DoubleSeries { scale, rows, .. } = self.table(poly, shift.as_ref(), 64);
            let rows: Vec<_> = rows.iter().map(|row| row.rounded(&scale)).collect();
            let depends_on_eps = rows.first().is_some_and(|row| row.len() > 1);
            for eps in if depends_on_eps { eps } else { &[C64::ZERO] } {
                let eps = Complex::with_val(53, (eps.re, eps.im));
                let log = |row: &Vec<Complex>| {
                    let value = row.iter().rev().fold(Complex::new(64), |sum, c| sum * &eps + c);
                    Wide::of_complex(&value).log2()
                };
                if rows.len() > 1 {
                    least = least.min(log_cauchy_radius(&rows.iter().map(log).collect::<Vec<_>>()));
                }
            }
        }
        least
    }

    /// A matching point well inside the radius of convergence for these ε, and with `|w|` at most
    /// `2^log_most`. It lies before an algebraic centre.
    pub fn frame(&self, eps: &[C64], log_most: f64) -> Frame {
        self.frame_within(eps, log_most, MARGIN)
    }

    /// Likewise, at no more than `2^−margin` of the radius.
    pub fn frame_within(&self, eps: &[C64], log_most: f64, margin: f64) -> Frame {
        let log_radius = self.log_radius(eps);
        let log_step = (log_radius - margin).min(log_most).floor().max(-1e6) as i32;
        let step = Rational::from(1) << log_step;
        let (tau, opposite) = match &self.curve.centre {
            Centre::Origin => (step.clone(), -step),
            Centre::Infinity => (step.clone().recip(), -step.recip()),
            Centre::Root(x) => {
                // The two points lie between 15/16 of a step and one step from the centre.
                let grid = x.value(64 + log_step.unsigned_abs()) << (4 - log_step);
                let below = Rational::from(grid.floor().to_integer().unwrap_or_default());
                ((below.clone() - 15) * &step / 16, (below + 16) * step / 16)
            }
        };
        Frame { tau, opposite, log_radius: (log_radius - f64::from(log_step)).min(8.0) }
    }
}

/// The modulus of a radicand's order at the centre, and its leading coefficient.
fn leading_term(radicand: &Restricted, centre: &Centre) -> Result<(usize, Gaussian)> {
    let last = radicand.terms.len() - 1;
    let order = if matches!(centre, Centre::Infinity) { last } else { radicand.valuation() };
    let leading = radicand.at_zero_eps(order);
    if matches!(centre, Centre::Root(_)) && (last > 0 || gaussian_root(&leading).is_none()) {
        bail!(Unsupported, "equations with square roots cannot be expanded at an irrational point");
    }
    Ok((order, leading))
}
