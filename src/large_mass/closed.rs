//! The families at which the recursion ends, or loses a loop or its cut without a flow.

use crate::boundary::gamma::{exp, gamma, ln, recip};
use crate::boundary::{Integrand, Vacuum};
use crate::family::{Family, Integral, Momentum, Span, determinant};
use rug::float::Constant;
use rug::{Complex, Float, Rational};

/// The massive lines of a vacuum family without variables, if all its masses are 0 or 1.
fn massive_lines(family: &Family) -> Option<Vec<usize>> {
    let mass = |line: usize| &family.propagators[line].mass[0];
    let is_unit = family.externals() == 0
        && family.variables.is_empty()
        && (0..family.lines()).all(|line| *mass(line) == 0 || *mass(line) == 1);
    is_unit.then(|| (0..family.lines()).filter(|&line| *mass(line) == 1).collect())
}

/// `|det|` of the momenta of some lines of a vacuum family.
fn minor(family: &Family, lines: &[usize]) -> Rational {
    determinant(lines.iter().map(|&line| family.propagators[line].momentum().clone()).collect())
        .abs()
}

/// Whether it is the tadpole or the two-loop sunrise, with unit masses on all lines.
pub(crate) fn is_all_massive(family: &Family) -> bool {
    massive_lines(family).is_some_and(|lines| lines.len() == family.lines())
        && match family.loops {
            1 => minor(family, &[0]) == 1,
            2 => [[0, 1], [0, 2], [1, 2]].iter().all(|pair| minor(family, pair) == 1),
            _ => false,
        }
}

/// Integrals of such a family.
pub(crate) fn all_massive(loops: usize, integrals: &[Integral], eps: &Complex) -> Vec<Complex> {
    let integrand = |integral: &Integral| Integrand::new([0, 1, 2].map(|k| integral.index(k)));
    let integrands: Vec<_> = integrals.iter().map(integrand).collect();
    let mut vacuum = Vacuum::new(eps, integrands.iter().map(Integrand::weight).max().unwrap_or(0));
    integrands.iter().map(|integrand| vacuum.integrate(integrand, loops)).collect()
}

/// The phase space of L + 1 cut lines over the difference between the uncut banana with +i0 and that
/// with −i0: `(−1)^(L+1) (4π)^(−L d/2)/i`.
pub(crate) fn phase_space_weight(loops: usize, eps: &Complex) -> Complex {
    let log = (Float::with_val(eps.prec().0, Constant::Pi) * 4u8).ln();
    exp(&((eps.clone() - 2u8) * log * loops as u32)).mul_i(loops % 2 == 1)
}

/// A vacuum family with one line of mass 1. Cut open there, it is a massless propagator integral,
/// whose dependence on that line's momentum is a pure power.
pub(crate) struct OneMassiveLine {
    line: usize,
    jacobian: Rational,
    /// It has one loop less, and p² = −1.
    pub opened: Family,
}

impl OneMassiveLine {
    pub fn of(family: &Family) -> Option<Self> {
        let &[line] = &massive_lines(family).filter(|_| family.loops > 1)?[..] else { return None };
        let (momentum, mut span) = (|l: usize| family.propagators[l].momentum(), Span::default());
        let order = std::iter::once(line).chain(0..family.lines());
        let basis: Vec<_> = order.filter(|&l| span.insert(momentum(l)).is_ok()).collect();
        let rerouted = |l: usize| -> Option<(Momentum, bool)> {
            let mut weights = span.express(momentum(l))?;
            weights.rotate_left(1);
            Some((weights, false))
        };
        let lines: Option<Vec<_>> =
            (0..family.lines()).filter(|&l| l != line).map(rerouted).collect();
        let opened = Family::of_unit_scale(family.loops - 1, lines?).ok()?;
        Some(OneMassiveLine { line, jacobian: minor(family, &basis), opened })
    }

    /// The propagator integral that a vacuum integral is a multiple of.
    pub fn open(&self, integral: &Integral) -> Integral {
        let lines = (0..=self.opened.lines()).filter(|&line| line != self.line);
        Integral(lines.map(|line| integral.index(line)).collect())
    }

    /// Those multiples: `(−1)ⁿ Γ(z) Γ(n − z)/(Γ(d/2) Γ(n))`, where n is the massive line's index and
    /// z is `L d/2` less all others. By the reflection formula only `Γ(d/2)` is left to compute.
    pub fn weights(&self, integrals: &[Integral], eps: &Complex) -> Vec<Complex> {
        let (bits, loops) = (eps.prec().0, self.opened.loops as i32 + 1);
        let (pi, half) = (Float::with_val(bits, Constant::Pi), 2 - eps.clone());
        let measure = exp(&(ln(&Complex::with_val(bits, &self.jacobian)) * &half * -2));
        let common = measure * recip(&((eps.clone() * &pi * -loops).sin() * gamma(&half))) * pi;
        let weight = |integral: &Integral| {
            let (index, sum) = (integral.index(self.line), integral.0.iter().sum::<i32>());
            let whole = 2 * loops - (sum - index);
            let first = common.clone() * i32::from(index > 0) * (1 - sum.rem_euclid(2) * 2);
            (1..index).fold(first, |product, j| product * (eps.clone() * loops + (j - whole)) / j)
        };
        integrals.iter().map(weight).collect()
    }
}
