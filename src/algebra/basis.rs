//! A coprime basis that grows as denominators arrive, and the arithmetic of fractions over it.

use super::image::Image;
use super::{Budget, Fraction, Poly};
use crate::error::Result;
use rug::ops::Pow;
use rug::{Integer, Rational};
use rustc_hash::FxHashMap;

/// Indices of factors with their powers, by ascending index.
pub(crate) type Powers = Vec<(usize, u32)>;

#[derive(Clone, Debug)]
struct BasisFactor {
    poly: Poly,
    image: Image,
    degree: usize,
    /// Its two parts, once a later polynomial has split it. Its index stays valid.
    parts: Option<[usize; 2]>,
}

/// Primitive, square-free, pairwise coprime polynomials with positive leading coefficients.
/// All irreducible factors of one of them depend on the same variables.
///
/// Fractions made here refer to it until [`Basis::finish`] renumbers them.
#[derive(Clone, Debug)]
pub(crate) struct Basis {
    nvars: usize,
    factors: Vec<BasisFactor>,
    /// Every factor, and every polynomial that has been inserted.
    known: FxHashMap<Poly, Powers>,
    /// The factors that a new linear polynomial could divide.
    nonlinear: Vec<usize>,
}

impl Basis {
    pub fn new(nvars: usize) -> Self {
        Basis { nvars, factors: Vec::new(), known: FxHashMap::default(), nonlinear: Vec::new() }
    }

    pub fn nvars(&self) -> usize {
        self.nvars
    }

    /// The number of factors made so far, split ones included.
    pub fn len(&self) -> usize {
        self.factors.len()
    }

    pub fn factor(&self, index: usize) -> &Poly {
        &self.factors[index].poly
    }

    /// Writes a non-zero polynomial as an integer times powers of factors, adding what is new.
    pub fn insert(&mut self, poly: &Poly) -> (Integer, Powers) {
        let (content, poly) = poly.clone().primitive();
        if poly.is_constant() {
            return (content, Vec::new());
        }
        if let Some(powers) = self.known.get(&poly) {
            return (content, self.refined(powers));
        }
        let (mut rest, mut powers) = (poly.clone(), Vec::new());
        let rivals = if poly.total_degree() == 1 {
            self.nonlinear.clone()
        } else {
            (0..self.len()).collect()
        };
        let unsplit = rivals.into_iter().filter(|&k| self.factors[k].parts.is_none());
        let mut everything = unsplit.map(|k| (k, u32::MAX)).collect();
        self.divide_out(&mut rest, &mut everything, |k| powers.push((k, 1)));
        for (part, multiplicity) in rest.square_free() {
            powers.push((self.push(part), multiplicity));
        }
        let powers = self.refined(&powers);
        self.known.insert(poly, powers.clone());
        (content, powers)
    }

    fn push(&mut self, poly: Poly) -> usize {
        let (image, degree) = (Image::of(&poly), poly.total_degree());
        self.known.insert(poly.clone(), vec![(self.len(), 1)]);
        self.nonlinear.extend((degree > 1).then_some(self.len()));
        self.factors.push(BasisFactor { poly, image, degree, parts: None });
        self.len() - 1
    }

    /// Divides `poly` by the unsplit factors in `available` as often as it and they allow,
    /// splitting a factor of which only a part divides.
    fn divide_out(&mut self, poly: &mut Poly, available: &mut Powers, mut took: impl FnMut(usize)) {
        let mut image = Image::of(poly);
        let mut k = 0;
        while k < available.len() && !poly.is_constant() {
            let (index, power) = available[k];
            let factor = &self.factors[index];
            let degree = if power == 0 { 0 } else { image.common_degree(&factor.image) };
            let quotient = (degree >= factor.degree).then(|| poly.div_exact(&factor.poly));
            if let Some(quotient) = quotient.flatten() {
                image = Image::of(&quotient);
                *poly = quotient;
                available[k].1 -= 1;
                took(index);
                continue;
            }
            match (degree > 0).then(|| poly.gcd(&factor.poly)).filter(|g| !g.is_constant()) {
                Some(common) => {
                    let other = factor.poly.cofactor(&common);
                    let parts = [self.push(common), self.push(other)];
                    self.factors[index].parts = Some(parts);
                    available[k].0 = parts[0];
                    available.push((parts[1], power));
                }
                None => k += 1,
            }
        }
    }

    /// The same product, sorted, over factors that have not been split.
    pub fn refined(&self, powers: &[(usize, u32)]) -> Powers {
        let (mut open, mut leaves) = (powers.to_vec(), Powers::new());
        while let Some((index, power)) = open.pop() {
            match self.factors[index].parts {
                Some(parts) => open.extend(parts.map(|part| (part, power))),
                None if power > 0 => leaves.push((index, power)),
                None => {}
            }
        }
        leaves.sort_unstable();
        leaves.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0 };
            next.0 == kept.0
        });
        leaves
    }

    /// `poly` times these powers, multiplied out.
    pub fn times_within(
        &self,
        poly: Poly,
        powers: &[(usize, u32)],
        budget: &mut Budget,
    ) -> Result<Poly> {
        let mut each =
            powers.iter().flat_map(|&(k, power)| (0..power).map(move |_| self.factor(k)));
        each.try_fold(poly, |product, factor| budget.product(&product, factor))
    }

    /// The total degree of the product of these powers.
    pub fn degree(&self, powers: &[(usize, u32)]) -> usize {
        powers.iter().map(|&(k, power)| self.factors[k].degree * power as usize).sum()
    }

    /// `scale × numerator / Π denominator^power` in lowest terms. No denominator may be zero.
    pub fn fraction<'a>(
        &mut self,
        mut scale: Rational,
        numerator: Poly,
        denominators: impl IntoIterator<Item = (&'a Poly, u32)>,
    ) -> Fraction {
        let mut denominator = Powers::new();
        for (poly, power) in denominators {
            let (content, powers) = self.insert(poly);
            scale /= content.pow(power);
            denominator.extend(powers.into_iter().map(|(k, p)| (k, p * power)));
        }
        self.reduce(Fraction { scale, numerator, denominator })
    }

    /// Lowest terms, with a primitive numerator.
    pub fn reduce(&mut self, fraction: Fraction) -> Fraction {
        let (content, mut numerator) = fraction.numerator.primitive();
        let scale = fraction.scale * content;
        if scale == 0 {
            return Fraction::zero(self.nvars);
        }
        let mut denominator = self.refined(&fraction.denominator);
        if !denominator.is_empty() && !numerator.is_constant() {
            self.divide_out(&mut numerator, &mut denominator, |_| ());
            denominator = self.refined(&denominator);
        }
        Fraction { scale, numerator, denominator }
    }

    #[cfg(test)]
    pub fn product(&mut self, a: &Fraction, b: &Fraction) -> Fraction {
        self.reduce(Fraction {
            scale: Rational::from(&a.scale * &b.scale),
            numerator: &a.numerator * &b.numerator,
            denominator: [&a.denominator[..], &b.denominator].concat(),
        })
    }

    /// The least common multiple of the denominators.
    pub fn common_denominator(&self, terms: &[Fraction]) -> Powers {
        let mut all: Powers = terms.iter().flat_map(|f| self.refined(&f.denominator)).collect();
        all.sort_unstable_by_key(|&(index, power)| (index, std::cmp::Reverse(power)));
        all.dedup_by_key(|power| power.0);
        all
    }

    /// What a fraction's denominator lacks of a multiple of it.
    pub fn lacking(&self, fraction: &Fraction, multiple: &Powers) -> Powers {
        let own = self.refined(&fraction.denominator);
        let power = |index| own.iter().find(|p| p.0 == index).map_or(0, |p| p.1);
        multiple.iter().map(|&(k, p)| (k, p - power(k))).filter(|p| p.1 > 0).collect()
    }

    pub fn sum(&mut self, terms: Vec<Fraction>) -> Fraction {
        self.sum_within(terms, &mut Budget::unlimited()).expect("no limit to pass")
    }

    pub fn sum_within(
        &mut self,
        mut terms: Vec<Fraction>,
        budget: &mut Budget,
    ) -> Result<Fraction> {
        let sum = match terms.len() {
            1 => terms.swap_remove(0),
            _ => self.on_common_denominator(terms, budget)?,
        };
        if !sum.denominator.is_empty() {
            budget.spend_on_factors(&sum.numerator)?;
        }
        Ok(self.reduce(sum))
    }

    fn on_common_denominator(&self, terms: Vec<Fraction>, budget: &mut Budget) -> Result<Fraction> {
        let denominator = self.common_denominator(&terms);
        budget.admit_degree(self.degree(&denominator))?;
        let mut common = Integer::from(1);
        for divisor in terms.iter().map(|term| term.scale.denom()) {
            budget.spend_on_numbers(8, common.significant_bits(), divisor.significant_bits())?;
            common.lcm_mut(divisor);
        }
        let mut parts = Vec::with_capacity(terms.len());
        for term in terms {
            let lacking = self.lacking(&term, &denominator);
            let weight = (term.scale * &common).into_numer_denom().0;
            let Fraction { numerator, .. } = term;
            let count = numerator.len() as u64;
            budget.spend_on_numbers(count, numerator.height(), weight.significant_bits())?;
            parts.push(self.times_within(numerator.scaled(&weight), &lacking, budget)?);
        }
        let numerator = Poly::sum(self.nvars, parts);
        Ok(Fraction { scale: Rational::from((1, common)), numerator, denominator })
    }

    /// `∂/∂x_v` of a fraction.
    #[cfg(test)]
    pub fn derivative(&mut self, f: &Fraction, v: usize) -> Fraction {
        self.sum(self.derivative_terms(f, v))
    }

    /// The terms of the product rule, not in lowest terms.
    pub fn derivative_terms(&self, f: &Fraction, v: usize) -> Vec<Fraction> {
        let mut terms = vec![Fraction { numerator: f.numerator.derivative(v), ..f.clone() }];
        for &(k, power) in f.denominator.iter().filter(|p| self.factor(p.0).depends_on(v)) {
            terms.push(Fraction {
                scale: -Rational::from(&f.scale * power),
                numerator: &f.numerator * &self.factor(k).derivative(v),
                denominator: [&f.denominator[..], &[(k, 1)]].concat(),
            });
        }
        terms
    }

    /// The factors that these fractions use or that divide a polynomial in `also`, simplest first.
    /// The fractions, which must be in lowest terms, are renumbered to refer to that list.
    pub fn finish<'a>(
        mut self,
        fractions: impl IntoIterator<Item = &'a mut Fraction>,
        also: &[Poly],
    ) -> Vec<Poly> {
        let kept: Powers = also.iter().flat_map(|poly| self.insert(poly).1).collect();
        let mut fractions: Vec<_> = fractions.into_iter().collect();
        fractions.iter_mut().for_each(|f| f.denominator = self.refined(&f.denominator));
        let kept = self.refined(&kept);
        let all = fractions.iter().flat_map(|f| &f.denominator).chain(&kept);
        let mut used: Vec<usize> = all.map(|power| power.0).collect();
        used.sort_unstable();
        used.dedup();
        // An order that depends on the factors alone makes equal systems equal as data.
        used.sort_by(|&a, &b| {
            let (a, b) = (&self.factors[a], &self.factors[b]);
            let size = (a.degree, a.poly.len()).cmp(&(b.degree, b.poly.len()));
            size.then_with(|| b.poly.terms().cmp(a.poly.terms()))
        });
        let mut place = vec![0; self.len()];
        used.iter().enumerate().for_each(|(new, &old)| place[old] = new);
        for fraction in fractions {
            fraction.denominator.iter_mut().for_each(|power| power.0 = place[power.0]);
            fraction.denominator.sort_unstable();
        }
        used.iter().map(|&k| self.factor(k).clone()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::Gaussian;

    #[test]
    fn sums_keep_their_value_and_end_in_lowest_terms() {
        let mut rng = fastrand::Rng::with_seed(4);
        let x = [(1009, 13), (-2003, 17), (3001, 19)].map(Gaussian::real);
        for _ in 0..60 {
            let atoms: Vec<_> = (0..4).map(|_| Poly::random(&mut rng, 3, 3, 1)).collect();
            let mut pair = || &atoms[rng.usize(..4)] * &atoms[rng.usize(..4)];
            let (mut basis, mut expected, mut terms) = (Basis::new(3), Gaussian::default(), vec![]);
            for _ in 0..3 {
                let (top, bottom) = (pair(), pair());
                expected = &expected + &(&top.eval(&x) * &bottom.eval(&x).recip().unwrap());
                terms.push(basis.fraction(1.into(), top, [(&bottom, 1)]));
            }
            let mut sum = basis.sum(terms);
            let factors = basis.finish([&mut sum], &atoms);
            assert_eq!(sum.eval(&factors, &x), Some(expected));
            assert!(sum.denominator.iter().all(|p| sum.numerator.gcd(&factors[p.0]).is_one()));
            let all = factors.iter().fold(Poly::one(3), |p, q| &p * q);
            assert!(Image::of(&all).is_square_free());
        }
    }
}
