//! Coefficients of powers of η, as sums of products of simpler integrals, and their values at one ε.

use super::factors::Subintegral;
use super::tensor::Projection;
use crate::boundary::gamma::{exp, ln};
use crate::family::{Family, Integral};
use crate::number::{Gaussian, Size, Wide};
use rug::ops::Pow;
use rug::{Complex, Rational};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// `weight × jacobian^−d × projector × Π factors`.
pub(super) struct RegionTerm<F = Subintegral> {
    pub weight: Gaussian,
    pub region: usize,
    /// The number of a projection, with σ and τ.
    pub projector: [usize; 3],
    /// The hard and the soft integral, as far as there are such loops.
    pub factors: SmallVec<[F; 2]>,
}

/// The coefficient of `η^(power − hard_loops ε)`.
pub(super) struct PowerTerms<F = Subintegral> {
    pub hard_loops: usize,
    pub power: i32,
    pub terms: Vec<RegionTerm<F>>,
}

/// Some coefficients of integrals at large η.
pub(crate) struct Asymptotics {
    families: Vec<Family>,
    factors: Vec<Subintegral>,
    /// By region.
    jacobians: Vec<Rational>,
    projections: Vec<Projection>,
    coefficients: Vec<PowerTerms<usize>>,
}

/// The value of a factor, and perhaps a small change of it.
pub(crate) struct FactorValue<'a> {
    pub value: &'a Complex,
    pub change: Option<&'a Complex>,
}

impl Asymptotics {
    pub(super) fn new(
        families: Vec<Family>,
        jacobians: Vec<Rational>,
        projections: Vec<Projection>,
        coefficients: Vec<PowerTerms>,
    ) -> Self {
        let (mut factors, mut numbers) = (Vec::new(), FxHashMap::default());
        let mut number = |factor: Subintegral| {
            *numbers.entry(factor).or_insert_with_key(|factor| {
                factors.push(factor.clone());
                factors.len() - 1
            })
        };
        let mut term = |RegionTerm { weight, region, projector, factors }: RegionTerm| {
            let factors = factors.into_iter().map(&mut number).collect();
            RegionTerm { weight, region, projector, factors }
        };
        let numbered = |PowerTerms { hard_loops, power, terms }: PowerTerms| PowerTerms {
            hard_loops,
            power,
            terms: terms.into_iter().map(&mut term).collect(),
        };
        let coefficients = coefficients.into_iter().map(numbered).collect();
        Asymptotics { families, factors, jacobians, projections, coefficients }
    }

    /// The integrals that the coefficients are made of. A family with variables is meant at the same
    /// point as the expanded one.
    pub fn factors(&self) -> impl Iterator<Item = (&Family, &Integral)> {
        self.factors.iter().map(|factor| (&self.families[factor.family], &factor.integral))
    }

    /// The coefficients of the powers of τ, where `η = τ × direction`, each with its largest term.
    /// If the inputs have changes, the results are the changes that follow from those.
    pub fn values(
        &self,
        eps: &Complex,
        direction: &Gaussian,
        inputs: &[FactorValue],
    ) -> Vec<(Complex, Wide)> {
        let (bits, dimension) = (eps.prec().0, 4 - 2 * eps.clone());
        let projectors: Vec<_> = self.projections.iter().map(|p| p.weights(&dimension)).collect();
        let measure = |jacobian: &Rational| {
            (*jacobian != 1).then(|| exp(&(-ln(&Complex::with_val(bits, jacobian)) * &dimension)))
        };
        let measures: Vec<_> = self.jacobians.iter().map(measure).collect();
        let direction = direction.to_complex(bits);
        let each_loop = exp(&(-ln(&direction) * eps));

        let term = |term: &RegionTerm<usize>| {
            let [p, sigma, tau] = term.projector;
            let (projector, mut change) = (&projectors[p][sigma][tau], None::<Complex>);
            let mut value = match term.weight.is_real() {
                true => Complex::with_val(bits, projector * &term.weight.re),
                false => term.weight.to_complex(bits) * projector,
            };
            measures[term.region].iter().for_each(|measure| value *= measure);
            for input in term.factors.iter().map(|&k| &inputs[k]) {
                let before = change.map(|change| change * input.value);
                change = input
                    .change
                    .map(|own| value.clone() * own + before.unwrap_or(Complex::new(bits)));
                value *= input.value;
            }
            change.unwrap_or(value)
        };
        let mut scales = FxHashMap::default();
        let coefficient = |&PowerTerms { hard_loops, power, ref terms }: &PowerTerms<usize>| {
            let scale: &Complex = scales.entry((hard_loops, power)).or_insert_with(|| {
                (0..hard_loops).fold(direction.clone().pow(power), |x, _| x * &each_loop)
            });
            let (mut sum, mut largest) = (Complex::new(bits), Wide::ZERO);
            for term in terms.iter().map(term) {
                largest = largest.larger(Wide::of_complex(&term));
                sum += term;
            }
            (sum * scale, largest * Wide::of_complex(scale))
        };
        self.coefficients.iter().map(coefficient).collect()
    }
}
