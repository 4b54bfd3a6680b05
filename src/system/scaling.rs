//! Euler's relation `Σ_v x_v A_v = diag(dimensions)`, which gives `I(λx) = λ^dimension I(x)`.

use super::{Entry, Equations};
use crate::algebra::{Field, Fraction, Poly};
use crate::number::Gaussian;
use rug::Rational;
use rustc_hash::FxHashMap;

/// `whole + slope × ε`, in units of the variables' dimension.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Dimension {
    pub whole: Rational,
    pub slope: Rational,
    /// Both as doubles.
    pub rounded: [f64; 2],
}

impl Dimension {
    fn new(whole: Rational, slope: Rational) -> Self {
        Dimension { rounded: [whole.to_f64(), slope.to_f64()], whole, slope }
    }

    /// The dimension of a product with a function of this degree.
    pub fn raised(&self, degree: i64) -> Self {
        Dimension::new(self.whole.clone() + degree, self.slope.clone())
    }
}

/// The degree in the first `count` variables, if all terms share it.
fn degree(poly: &Poly, count: usize) -> Option<i64> {
    let mut degrees = poly.terms().map(|(e, _)| e[..count].iter().map(|&k| i64::from(k)).sum());
    let first = degrees.next().unwrap_or(0);
    degrees.all(|degree: i64| degree == first).then_some(first)
}

/// The degree of a fraction in the kinematic variables, if it is homogeneous.
pub(crate) fn fraction_degree(fraction: &Fraction, factors: &[Poly]) -> Option<i64> {
    let count = fraction.numerator.nvars() - 1;
    let below = fraction
        .denominator
        .iter()
        .map(|&(k, power)| Some(degree(&factors[k], count)? * i64::from(power)));
    Some(degree(&fraction.numerator, count)? - below.sum::<Option<i64>>()?)
}

impl Equations {
    /// Each master's dimension, if the system scales with all variables alike.
    pub fn dimensions(&self) -> Option<Vec<Dimension>> {
        let n = self.variables.len();
        if n == 0
            || self.factors.iter().chain(&self.radicands).any(|poly| degree(poly, n).is_none())
        {
            return None;
        }
        let mut rng = fastrand::Rng::with_seed(5);
        let dimensions = self.diagonal(&mut rng)?;

        let field = Field::nth(0);
        let x: Vec<_> = (0..=n).map(|_| field.random(&mut rng)).collect();
        let inverse = |factor| field.recip(field.eval(factor, &x));
        let inverses: Vec<_> = self.factors.iter().map(inverse).collect::<Option<_>>()?;
        let mut sums = FxHashMap::default();
        for (v, entry) in self.numbered_entries() {
            let Fraction { scale, numerator, denominator } = &entry.value;
            let top = field.mul(field.mul(field.rational(scale)?, x[v]), field.eval(numerator, &x));
            let value = denominator
                .iter()
                .fold(top, |value, &(k, p)| field.mul(value, field.pow(inverses[k], p.into())));
            let sum = sums.entry((entry.row, entry.column, entry.roots)).or_insert(0);
            *sum = field.add(*sum, value);
        }
        for (i, Dimension { whole, slope, .. }) in dimensions.iter().enumerate() {
            let sum = sums.entry((i, i, 0)).or_insert(0);
            *sum = field
                .sub(*sum, field.mul_add(field.rational(slope)?, x[n], field.rational(whole)?));
        }
        sums.values().all(|&sum| sum == 0).then_some(dimensions)
    }

    /// The terms of all matrices, each with its variable.
    pub fn numbered_entries(&self) -> impl Iterator<Item = (usize, &Entry)> {
        self.matrices
            .iter()
            .enumerate()
            .flat_map(|(v, matrix)| matrix.iter().map(move |entry| (v, entry)))
    }

    /// The diagonal of Euler's matrix at one point, as if it were linear in ε.
    fn diagonal(&self, rng: &mut fastrand::Rng) -> Option<Vec<Dimension>> {
        let mut point: Vec<_> =
            (0..=self.eps()).map(|_| Gaussian::real(rng.u32(1 << 20..))).collect();
        let eps = point[self.eps()].re.clone();
        let mut values = [(); 2].map(|()| vec![Rational::new(); self.size]);
        for values in &mut values {
            for (v, entry) in
                self.numbered_entries().filter(|(_, e)| e.row == e.column && e.roots == 0)
            {
                values[entry.row] += entry.value.eval(&self.factors, &point)?.re * &point[v].re;
            }
            point[self.eps()].re += 1;
        }
        let [first, second] = values;
        let dimension = |(a, b): (Rational, Rational)| {
            let slope = b - &a;
            let whole = a - Rational::from(&slope * &eps);
            // A function that is not linear shows as a huge slope or offset.
            [&whole, &slope]
                .iter()
                .all(|x| x.numer().significant_bits() < 16)
                .then(|| Dimension::new(whole, slope))
        };
        first.into_iter().zip(second).map(dimension).collect()
    }
}
