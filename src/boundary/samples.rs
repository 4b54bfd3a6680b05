//! From values at given ε to Laurent series with errors.
//!
//! `ε^−min I(ε)` is interpolated in Newton's form `Σ Dᵢ ωᵢ(ε)`, with `ωᵢ = (ε − ε₀)…(ε − εᵢ₋₁)`. The
//! divided differences `Dᵢ` grow like the Taylor coefficients until the data's noise takes over,
//! so they show both how many values are worth using and what is left out.

use super::gamma::recip;
use crate::accuracy::tuning::{CLEAR_ZERO, GROWTH_BITS};
use crate::accuracy::{ERROR_BITS, Estimate, Laurent};
use crate::error::{Result, bail};
use crate::limits;
use crate::number::{Gaussian, Size, Wide};

use rug::{Assign, Complex};

/// A value and its absolute error.
pub(crate) type Sample = (Complex, Wide);

/// What the fits of all masters share.
pub(crate) struct NewtonFit {
    min: i32,
    bits: u32,
    /// The index of each node among those given.
    order: Vec<usize>,
    nodes: Vec<Complex>,
    /// `ε^−min` at each.
    powers: Vec<Complex>,

    /// `1/(εᵢ − εₖ)` for k < i.
    gaps: Vec<Vec<Complex>>,
    /// The coefficients of each ωᵢ, for i up to the number of nodes.
    newton: Vec<Vec<Complex>>,
}

impl NewtonFit {
    /// For values at these ε, held to `bits`, of integrals that start at `ε^min` or later.
    pub fn new(eps: &[Gaussian], min: i32, bits: u32) -> Result<NewtonFit> {
        if eps.len() > limits::SAMPLES {
            bail!(Limit, "the values of ε pass the limit of {}", limits::SAMPLES);
        }
        if eps.len() < 2 || eps.iter().any(Gaussian::is_zero) {
            bail!(Boundary, "a fit in ε needs two or more values of ε, none of them zero");
        }
        let bits = bits + 64;
        let given: Vec<Complex> = eps.iter().map(|eps| eps.to_complex(bits)).collect();
        let order = leja_order(&given);
        let nodes: Vec<Complex> = order.iter().map(|&k| given[k].clone()).collect();
        let (mut gaps, mut newton) = (Vec::new(), vec![vec![Complex::with_val(bits, 1)]]);
        for (i, node) in nodes.iter().enumerate() {
            if nodes[..i].contains(node) {
                bail!(Boundary, "ε = {} is given twice", eps[order[i]]);
            }
            gaps.push(nodes[..i].iter().map(|earlier| recip(&(node.clone() - earlier))).collect());
            let mut next = [&[Complex::new(bits)], &newton[i][..]].concat();
            next.iter_mut().zip(&newton[i]).for_each(|(c, lower)| *c -= lower * node);
            newton.push(next);
        }
        let power = |node: &Complex| {
            let base = if min < 0 { node.clone() } else { recip(node) };
            (0..min.abs()).fold(Complex::with_val(bits, 1), |power, _| power * &base)
        };
        let powers = nodes.iter().map(power).collect();
        Ok(NewtonFit { min, bits, order, nodes, powers, gaps, newton })
    }

    /// The series of one integral, with at most as many powers as there are values, less one.
    pub fn series(&self, samples: &[Sample]) -> Laurent {
        let (differences, noise) = self.divided_differences(samples);
        let count = differences.len();
        let sizes: Vec<Wide> =
            (0..count).map(|i| Wide::of_complex(&differences[i]) + noise[i]).collect();
        let is_signal = |&i: &usize| {
            Estimate { size: Wide::of_complex(&differences[i]), error: noise[i] }.is_nonzero()
        };
        let significant = (0..count).rfind(is_signal).unwrap_or(0);
        let growth = growth(&sizes[..=significant]);
        let (mut coefficients, mut errors) = (Vec::new(), Vec::new());
        let (mut leading, mut reach, size) = (true, Wide::of(1.0), sizes[0]);
        for j in 0..count - 1 {
            let used = count.min(significant.max(j) + 2);
            let (mut sum, mut error) =
                (Complex::new(self.bits), self.left_out(&sizes, used, growth, j));
            for i in j..used {
                sum += &differences[i] * &self.newton[i][j];
                error = error + noise[i] * Wide::of_complex(&self.newton[i][j]);
            }
            leading &= !Estimate { size: Wide::of_complex(&sum), error }.is_nonzero();
            // A zero that the data do not clearly show is no knowledge at all.
            if leading && is_signal(&0) && error * reach > size.times(CLEAR_ZERO) {
                break;
            }
            reach = reach * Wide::of_complex(&self.nodes[0]);
            if leading {
                error = error + Wide::of_complex(&sum);
                sum.assign(0);
            }
            coefficients.push(sum);
            errors.push(error.to_float(ERROR_BITS));
        }
        Laurent { min: self.min, coefficients, errors, complete: false }
    }

    /// The `Dᵢ`, and bounds on what the data's errors do to them.
    fn divided_differences(&self, samples: &[Sample]) -> (Vec<Complex>, Vec<Wide>) {
        let (mut differences, mut noise) = (Vec::<Complex>::new(), Vec::new());
        // Dᵢ = Σₖ fₖ / Π_{l ≠ k} (εₖ − εₗ), and these are its terms' errors.
        let mut shares: Vec<Wide> = Vec::new();
        for i in 0..self.nodes.len() {
            let (value, error) = &samples[self.order[i]];
            let power = &self.powers[i];
            let rounding = Wide::of_complex(value) * Wide::new(1.0, 32 - i64::from(self.bits));
            let mut share = (*error + rounding) * Wide::of_complex(power);
            let mut difference = power.clone() * value;
            for (k, gap) in self.gaps[i].iter().enumerate() {
                difference -= &differences[k];
                difference *= gap;
                let gap = Wide::of_complex(gap);
                (shares[k], share) = (shares[k] * gap, share * gap);
            }
            shares.push(share);
            differences.push(difference);
            noise.push(shares.iter().fold(Wide::ZERO, |sum, &share| sum + share));
        }
        (differences, noise)
    }

    /// The error of the `j`-th coefficient from stopping after these differences: all of the last
    /// term, which may be noise that the data do not admit to, and ten times the next one's estimate.
    fn left_out(&self, sizes: &[Wide], used: usize, growth: Wide, j: usize) -> Wide {
        let recent = &sizes[used.saturating_sub(3)..used];
        let next = recent.iter().fold(Wide::ZERO, |estimate, &size| estimate.larger(size) * growth);
        let next = sizes.get(used).copied().filter(|&measured| measured < next).unwrap_or(next);
        // The remainder is ω(ε) times a function of ε whose coefficients grow too.
        let omega = self.newton[used][..=j].iter().map(Wide::of_complex);
        let weight = omega.fold(Wide::ZERO, |sum, c| sum * growth + c);
        (sizes[used - 1] * Wide::of_complex(&self.newton[used - 1][j])).times(2.0)
            + (next * weight).times(10.0)
    }
}

/// The growth per step over the later half of a sequence, which starts after its leading zeros.
fn growth(sizes: &[Wide]) -> Wide {
    let (last, half) = (sizes.len() - 1, sizes.len() / 2);
    let earlier = sizes[..half].iter().fold(Wide::ZERO, |most, &size| most.larger(size));
    let rate = (sizes[last] / earlier).log2() / (last + 1 - half) as f64;
    Wide::exp2(if rate.is_finite() && half > 2 { rate.max(GROWTH_BITS) } else { GROWTH_BITS })
}

/// The smallest node first, then each farthest from those before: Newton's form stays stable.
fn leja_order(nodes: &[Complex]) -> Vec<usize> {
    let rough: Vec<Complex> = nodes.iter().map(|node| Complex::with_val(64, node)).collect();
    let log_size = |z: &Complex| Wide::of_complex(z).log2().max(-1e9);
    let mut left: Vec<(usize, f64)> = (0..nodes.len()).map(|k| (k, 0.0)).collect();
    left.sort_by(|a, b| log_size(&rough[b.0]).total_cmp(&log_size(&rough[a.0])));
    let mut order = Vec::new();
    while let Some(best) = (0..left.len()).max_by(|&a, &b| left[a].1.total_cmp(&left[b].1)) {
        let chosen = left.remove(best).0;
        for (k, score) in &mut left {
            *score += log_size(&(rough[*k].clone() - &rough[chosen]));
        }
        order.push(chosen);
    }
    order
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::Names;
    use crate::boundary::ClosedForm;
    use crate::format::expression::parse;

    /// The digits of ε⁰, after checking every error against the true series.
    fn fitted_digits(text: &str, eps: &[Gaussian], bits: u32, admitted: u32) -> f64 {
        let form = ClosedForm::new(&parse(text).unwrap(), &Names::default().with_regulator("eps"))
            .unwrap();
        let sample = |eps: &Gaussian| {
            let value = form.value(&[], &eps.to_complex(600), bits).unwrap();
            let error = Wide::of_complex(&value) * Wide::new(1.0, 1 - i64::from(admitted));
            (value, error)
        };
        let fitted = NewtonFit::new(eps, -4, admitted)
            .unwrap()
            .series(&eps.iter().map(sample).collect::<Vec<_>>());
        let (truth, zero) = (form.expand(&[], 150, fitted.max()).unwrap(), Complex::new(53));
        for power in -4..=fitted.max() {
            let (value, error) = fitted.term(power).unwrap();
            let wrong =
                Complex::with_val(53, value - truth.term(power).map_or(&zero, |term| term.0));
            assert!(
                Wide::of_complex(&wrong) <= Wide::of_float(error),
                "{text}, {bits} bits, power {power}"
            );
        }
        let (value, error) = fitted.term(0).unwrap();
        (Wide::of_complex(value) / Wide::of_float(error)).log2() * std::f64::consts::LOG10_2
    }

    #[test]
    fn a_polynomial_is_exact_and_a_pole_too_deep_leaves_nothing() {
        let eps: Vec<Gaussian> = (1..=8).map(|k| Gaussian::real((k, 1024))).collect();
        let fit = |value: &dyn Fn(f64) -> f64| {
            let sample =
                |eps: &Gaussian| (Complex::with_val(53, value(eps.re.to_f64())), Wide::of(1e-40));
            NewtonFit::new(&eps, 0, 140)
                .unwrap()
                .series(&eps.iter().map(sample).collect::<Vec<_>>())
        };
        let line = fit(&|eps| 3.0 + eps);
        assert_eq!(line.coefficients[..2], [3, 1]);
        assert!(line.errors[..4].iter().all(|error| *error < 1e-25), "{:?}", line.errors);
        let pole = fit(&|eps| eps.powi(-2));
        assert!(
            pole.coefficients
                .iter()
                .zip(&pole.errors)
                .all(|(c, e)| *e > c.real().clone().abs() / 100 && !c.is_zero()),
            "{pole:?}"
        );
    }

    #[test]
    fn errors_are_honest_and_useful() {
        let list =
            |count: i32, node: &dyn Fn(i32) -> Gaussian| (0..count).map(node).collect::<Vec<_>>();
        let clustered = list(19, &|k| Gaussian::real((101 + k, 193_000)));
        let symmetric = list(16, &|k| Gaussian::real((2 * k - 15, 4096)));
        let circle = list(16, &|k| {
            Gaussian::from_c64(crate::number::C64::from_polar(
                1.0 / 64.0,
                f64::from(k) * std::f64::consts::PI / 8.0,
            ))
            .unwrap()
        });
        for text in [
            "Gamma[eps]^4 Gamma[1+4 eps] (-3)^(-2 eps)",
            "Gamma[2 eps-1] Gamma[1-eps]^3/Gamma[3-3 eps] 10^(-12 eps)",
            "Cos[Pi eps]/eps^2",
            "1/(1-3 eps)",
        ] {
            assert!(fitted_digits(text, &clustered, 500, 500) > 25.0, "{text}");
            assert!(fitted_digits(text, &symmetric, 100, 100) > 12.0, "{text}");
            assert!(fitted_digits(text, &circle, 53, 53) > 3.0, "{text}");
            // Data with fewer digits than they show, as a solver leaves them.
            for bits in [120, 200, 300, 320, 340] {
                fitted_digits(text, &clustered, bits, 500);
            }
        }
    }
}
