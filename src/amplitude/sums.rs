//! An amplitude: its families, and the sums of their integrals.

use super::formulas::{Formula, Formulas};
use super::linear::Reduction;
use super::numbers::BallNumber;
use super::series::{SeriesLayout, SeriesRoom, product_error};
use crate::accuracy::{Estimate, Estimates};
use crate::family::{Family, Integral};
use crate::number::{Gaussian, Size};

/// A family's variables as rational functions of the amplitude's.
pub(crate) struct VariableMap {
    pub formulas: Formulas,
    pub rules: Vec<Formula>,
    /// For each rule the variable that it is, if it is no more than that.
    pub plain: Vec<Option<usize>>,
}

impl VariableMap {
    /// The family's point, unless a rule has a pole.
    pub fn apply(&self, point: &[Gaussian]) -> Option<Vec<Gaussian>> {
        self.formulas.exact(&self.rules, point, &Gaussian::default()).into_iter().collect()
    }

    /// The values of those variables that depend on given ones alone.
    pub fn apply_partly(&self, given: &[Option<Gaussian>]) -> Vec<Option<Gaussian>> {
        let mask =
            given.iter().enumerate().fold(0, |mask, (v, x)| mask | u64::from(x.is_some()) << v);
        let point: Vec<_> = given.iter().map(|x| x.clone().unwrap_or_default()).collect();
        let values = self.formulas.exact(&self.rules, &point, &Gaussian::default());
        let is_given = |rule: &Formula| self.formulas.variables(*rule) & !mask == 0;
        values
            .into_iter()
            .zip(&self.rules)
            .map(|(value, rule)| value.filter(|_| is_given(rule)))
            .collect()
    }
}

pub(crate) struct AmplitudeFamily {
    pub name: String,
    pub topology: Option<Family>,
    pub map: VariableMap,
}

/// An integral as the amplitude's files name it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FamilyIntegral {
    pub family: usize,
    pub indices: Integral,
    /// What the family's own system calls it.
    pub name: String,
}

#[derive(Clone, Copy)]
pub(crate) struct WeightedIntegral {
    pub integral: usize,
    pub coefficient: Formula,
}

pub(crate) struct Amplitude {
    pub families: Vec<AmplitudeFamily>,
    pub integrals: Vec<FamilyIntegral>,
    pub formulas: Formulas,
    pub names: Vec<String>,
    /// With the prefactors multiplied in. No two integrals are known to be equal.
    pub sums: Vec<Vec<WeightedIntegral>>,
    /// The deepest pole of a prefactor, or 0.
    pub prefactor_pole: i32,
    /// How many of the written integrals are another one, of the same family or of another.
    pub shared: usize,
    /// The reduction tables' files and their rules.
    pub tables: Vec<String>,
    pub reductions: Vec<Reduction>,
    /// It changes with anything that the sums depend on. Stored files hold it, so it must not change otherwise.
    pub fingerprint: String,
}

impl WeightedIntegral {
    /// Adds the product with one row of a family's integrals, which begins at `ε^low`, to a row of sums.
    /// `largest` keeps the largest term of each coefficient, before anything in it has cancelled.
    pub fn add_to<N: BallNumber>(
        &self,
        (sums, largest, sum): (&mut Estimates<N>, &mut [N::Size], usize),
        (room, layout): (&SeriesRoom<N>, &SeriesLayout),
        (integrals, row, low): (&Estimates<N>, usize, i32),
    ) {
        let high = sums.low + sums.orders as i32 - 1;
        for (power, coefficient, size) in room.terms(layout, self.coefficient) {
            let terms = (integrals.low..).zip(integrals.places(row, high - power));
            for (own, k) in terms.filter(|term| term.0 >= low) {
                let (value, place) =
                    (&integrals.values[k], sum * sums.orders + (power + own - sums.low) as usize);
                let factor = Estimate { size: value.modulus(), error: integrals.errors[k] };
                let total = &mut sums.values[place];
                total.add_product(coefficient, value);
                let error =
                    product_error(size, factor, total.unit()) + total.unit() * total.modulus();
                sums.errors[place] = sums.errors[place] + error;
                let uncancelled = size.size + size.error / total.unit();
                largest[place] = largest[place].max(uncancelled * factor.size);
                let floor = &mut sums.floors[sum].reference;
                *floor = floor.max(uncancelled * (factor.size + factor.error));
            }
        }
    }
}
