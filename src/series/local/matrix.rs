//! The matrix of `u dI/du` in the lanes, and its action on a vector of series.

use super::curve::{Centre, Restricted};
use super::germ::{Germ, Term};
use super::shadowed::{Arithmetic, Shadowed};
use super::solution::GermSetup;
use super::table::DoubleSeries;
use super::terms::{ALL, ShadowedSeries};
use crate::number::{Factor, LANES, Size, Tier, Wide};
use rug::ops::Pow;
use rug::{Complex, Float};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::BTreeMap;

/// The coefficients of `logᵏ u / k!`.
pub(super) type Logs<T> = Vec<ShadowedSeries<T>>;

/// A series that starts with 1 and multiplies many elements.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Unit {
    /// The inverse of this factor.
    Inverse(usize),
    /// The root of this radicand.
    Root(usize),
}

/// `numerator × Π unit^power × I_column`.
pub(super) struct Summand<T: Tier> {
    pub column: usize,
    pub numerator: ShadowedSeries<T>,
    pub units: BTreeMap<Unit, u32>,
}

/// `size × leading × u^order × unit`. The size keeps the lanes within the range of doubles.
struct Factored<T: Tier> {
    size: Float,
    leading: Shadowed<T>,
    order: i32,
    unit: ShadowedSeries<T>,
}

/// All of a term but its numerator: `size × weight × Π unit^power`.
struct Cofactor<T: Tier> {
    size: Float,
    weight: ShadowedSeries<T>,
    units: BTreeMap<Unit, u32>,
}

/// What a [`Cofactor`] is made from: a term's denominator, roots and variable.
type CofactorKey<'a> = (&'a [(usize, u32)], u64, Option<usize>);

fn key(term: &Term) -> CofactorKey<'_> {
    (&term.denominator, term.roots, term.variable)
}

/// Turns the terms of a germ into elements.
///
/// The lanes are in the coordinate `t = w/step`, while the shadows stay in `w`. A rescaling changes
/// no rank, no exponent and no zero, so the step need not have a shadow.
pub(super) struct Sampler<'a, T: Tier> {
    germ: &'a Germ,
    arithmetic: &'a Arithmetic<T>,
    shift: Option<Float>,
    step: Float,
    eps_powers: Vec<T::Pack>,
    /// With the inverse of the leading coefficient in its place.
    factors: Vec<Option<Factored<T>>>,
    roots: Vec<Factored<T>>,
    /// `u dx/du`.
    velocities: Vec<ShadowedSeries<T>>,
    /// Many terms have the same.
    cofactors: FxHashMap<CofactorKey<'a>, Cofactor<T>>,
}

impl<'a, T: Tier> Sampler<'a, T> {
    /// The roots are expanded through the power `top`.
    pub fn new(
        germ: &'a Germ,
        arithmetic: &'a Arithmetic<T>,
        setup: &GermSetup<T>,
        top: i32,
    ) -> Self {
        let (tier, bits) = (&arithmetic.tier, arithmetic.tier.bits() + 32);
        let terms = germ.derivatives.iter().chain(&germ.wanted).flatten();
        let polynomials = terms.clone().map(|term| &term.numerator).chain(&germ.factors);
        let count = polynomials.filter_map(|poly| poly.terms.first()).map(Vec::len).max();
        let next = |power: &T::Pack| Some(tier.mul(power, setup.eps));
        let eps_powers = std::iter::successors(Some(tier.one()), next).take(count.unwrap_or(1));
        let step = germ.offset(&setup.frame.tau, bits);
        let jitter = (step.clone() * u8::from(setup.jitter)) >> tier.bits();
        let mut sampler = Sampler {
            germ,
            arithmetic,
            shift: germ.shift(bits),
            step: step + jitter,
            eps_powers: eps_powers.collect(),
            factors: germ.factors.iter().map(|_| None).collect(),
            roots: Vec::new(),
            velocities: Vec::new(),
            cofactors: FxHashMap::default(),
        };
        for &(f, _) in terms.clone().flat_map(|term| &term.denominator) {
            if sampler.factors[f].is_none() {
                let split = sampler.split(&germ.factors[f]);
                sampler.factors[f] =
                    Some(Factored { leading: arithmetic.recip(&split.leading), ..split });
            }
        }
        sampler.roots = (0..germ.radicands.len()).map(|b| sampler.root(b, setup, top)).collect();
        sampler.velocities = germ.velocities.iter().map(|v| sampler.velocity(v)).collect();
        for term in terms {
            if !sampler.cofactors.contains_key(&key(term)) {
                sampler.cofactors.insert(key(term), sampler.cofactor(term));
            }
        }
        sampler
    }

    fn table<'p>(&self, poly: &'p Restricted) -> DoubleSeries<'p> {
        self.germ.table(poly, self.shift.as_ref(), self.step.prec())
    }

    /// `weight × table`, as a series in `u`.
    fn series(&self, table: DoubleSeries, weight: &Float) -> ShadowedSeries<T> {
        let (tier, mut series) = (&self.arithmetic.tier, ShadowedSeries::zero());
        let mut weight = self.step.clone().pow(table.start) * weight * table.scale;
        let (mut scaled, mut packs) = (Complex::new(weight.prec()), SmallVec::<[_; 2]>::new());
        let (ramification, last) =
            (self.germ.ramification, table.start + table.rows.len() as i32 - 1);
        for (n, (row, shadow)) in (table.start..).zip(table.rows.iter().zip(table.shadows)) {
            let number = self.arithmetic.number(shadow, || {
                packs.resize_with(row.len().div_ceil(LANES), || tier.zero());
                for k in 0..row.len() {
                    row.times(k, &weight, &mut scaled);
                    tier.set_lane(&mut packs[k / LANES], k % LANES, &scaled);
                }
                let term = |k| (Factor::Lane(&packs[k / LANES], k % LANES), &self.eps_powers[k]);
                let mut sum = [tier.zero()];
                tier.sums::<false, _>(&mut sum, |_| (0..row.len()).map(term));
                let [sum] = sum;
                sum
            });
            self.arithmetic.push(&mut series, [n * ramification, last * ramification], number);
            weight *= &self.step;
        }
        series
    }

    /// A polynomial that is not zero.
    fn split(&self, poly: &Restricted) -> Factored<T> {
        let (arithmetic, table) = (self.arithmetic, self.table(poly));
        let first = table.rows[0].rounded(&table.scale);
        let largest = first.iter().map(Wide::of_complex).fold(Wide::ZERO, Wide::larger);
        let size = self.step.clone().abs().pow(table.start) * largest.to_float(53);
        let series = self.series(table, &size.clone().recip());
        let (order, leading) = (series.start, arithmetic.coefficient(&series, series.start));
        let inverse = ShadowedSeries::monomial(arithmetic.recip(&leading), -order);
        Factored { size, leading, order, unit: arithmetic.product(&inverse, &series, ALL) }
    }

    /// The root of a radicand, on the sheet that it has at the matching point.
    fn root(&self, b: usize, setup: &GermSetup<T>, top: i32) -> Factored<T> {
        let (arithmetic, bits) = (self.arithmetic, self.step.prec());
        let Factored { order, unit, .. } = self.split(&self.germ.radicands[b]);
        let (leading, negated) = self.germ.leading_root(b, &setup.frame.tau, bits);
        let negated = negated ^ (setup.flipped >> b & 1 == 1);
        let leading = Shadowed::<T> {
            value: arithmetic.tier.splat(&leading),
            shadow: self.germ.embedding.roots[b],
        };
        let is_constant = unit.shadows.len() == 1;
        Factored {
            size: self.step.clone().pow(order / self.germ.ramification).sqrt(),
            leading: if negated { arithmetic.neg(&leading) } else { leading },
            order: order / 2,
            unit: if is_constant { unit } else { arithmetic.square_root(&unit, top) },
        }
    }

    /// `u dτ/du` is `ramification × w`, and `−ramification / w` at infinity.
    fn velocity(&self, slope: &Restricted) -> ShadowedSeries<T> {
        let sign = if matches!(self.germ.curve.centre, Centre::Infinity) { -1 } else { 1 };
        let mut table = self.table(slope);
        table.start += sign;
        let series = self.series(table, &Float::with_val(self.step.prec(), 1));
        let factor = self.arithmetic.integer(sign * self.germ.ramification);
        self.arithmetic.product(&ShadowedSeries::monomial(factor, 0), &series, ALL)
    }

    fn cofactor(&self, term: &Term) -> Cofactor<T> {
        let arithmetic = self.arithmetic;
        let (mut size, mut leading) = (Float::with_val(self.step.prec(), 1), arithmetic.integer(1));
        let (mut order, mut units) = (0, BTreeMap::new());
        for &(f, power) in &term.denominator {
            let Some(factor) = &self.factors[f] else { continue };
            size /= factor.size.clone().pow(power);
            leading = (0..power).fold(leading, |x, _| arithmetic.mul(&x, &factor.leading));
            order -= factor.order * power as i32;
            units.extend((factor.unit.shadows.len() > 1).then_some((Unit::Inverse(f), power)));
        }
        for (b, root) in self.roots.iter().enumerate().filter(|(b, _)| term.roots >> b & 1 == 1) {
            size *= &root.size;
            leading = arithmetic.mul(&leading, &root.leading);
            order += root.order;
            units.extend((root.unit.shadows.len() > 1).then_some((Unit::Root(b), 1)));
        }
        let mut weight = ShadowedSeries::monomial(leading, order);
        if let Some(v) = term.variable {
            weight = arithmetic.product(&weight, &self.velocities[v], ALL);
        }
        Cofactor { size, weight, units }
    }

    fn element(&self, term: &'a Term) -> Summand<T> {
        let Cofactor { size, weight, units } = &self.cofactors[&key(term)];
        let numerator = self.series(self.table(&term.numerator), size);
        let numerator = self.arithmetic.product(weight, &numerator, ALL);
        Summand { column: term.column, numerator, units: units.clone() }
    }

    /// The polynomial or the series that a unit is the inverse or the root of.
    fn unit(&self, unit: Unit) -> Option<&ShadowedSeries<T>> {
        match unit {
            Unit::Inverse(f) => self.factors[f].as_ref().map(|factor| &factor.unit),
            Unit::Root(b) => Some(&self.roots[b].unit),
        }
    }

    /// The numerator of an element once its units are `common`, through the power `top`.
    pub fn over(
        &self,
        element: Summand<T>,
        common: &BTreeMap<Unit, u32>,
        top: i32,
    ) -> ShadowedSeries<T> {
        let Summand { mut numerator, mut units, .. } = element;
        for (&unit, &power) in common {
            let own = units.entry(unit).or_default();
            *own = power - *own;
        }
        for (unit, power) in units {
            for series in (0..power).filter_map(|_| self.unit(unit)) {
                numerator = self.arithmetic.product(&numerator, series, top);
            }
        }
        numerator
    }

    /// The elements of a row, with the terms of all variables added up.
    pub fn row(&self, terms: &'a [Term]) -> Vec<Summand<T>> {
        let sum = |terms: &'a [Term]| {
            let mut parts: Vec<_> = terms.iter().map(|term| self.element(term)).collect();
            parts.retain(|part| !part.numerator.is_zero());
            if parts.len() <= 1 {
                return parts.pop();
            }
            let (units, mut numerator) = (common_units(&parts), ShadowedSeries::zero());
            for part in parts {
                self.arithmetic.add_series(&mut numerator, self.over(part, &units, ALL));
            }
            (!numerator.is_zero()).then_some(Summand { column: terms[0].column, numerator, units })
        };
        terms.chunk_by(|a, b| (a.column, a.roots) == (b.column, b.roots)).filter_map(sum).collect()
    }

    /// Gathers the unit that most elements share, so that it is applied once to their sum.
    pub fn nest(&self, mut elements: Vec<Summand<T>>) -> MasterCombination<T> {
        let mut nested = Vec::new();
        loop {
            let mut counts = BTreeMap::<Unit, usize>::new();
            for &unit in elements.iter().flat_map(|element| element.units.keys()) {
                *counts.entry(unit).or_default() += 1;
            }
            let Some((unit, _)) = counts.into_iter().max_by_key(|count| count.1) else { break };
            let mut inner: Vec<_> =
                elements.extract_if(.., |element| element.units.contains_key(&unit)).collect();
            for element in &mut inner {
                element.units.entry(unit).and_modify(|power| *power -= 1);
                element.units.retain(|_, power| *power > 0);
            }
            let Some(series) = self.unit(unit) else { continue };
            let series = match unit {
                Unit::Inverse(_) => self.arithmetic.complement(series),
                Unit::Root(_) => series.clone(),
            };
            nested.push((unit, series, self.nest(inner)));
        }
        MasterCombination {
            direct: elements.into_iter().map(|e| (e.column, e.numerator)).collect(),
            nested,
        }
    }
}

/// The highest power of each unit.
pub(super) fn common_units<'a, T: Tier>(
    elements: impl IntoIterator<Item = &'a Summand<T>>,
) -> BTreeMap<Unit, u32> {
    let mut common = BTreeMap::new();
    for (&unit, &power) in elements.into_iter().flat_map(|element| &element.units) {
        let highest = common.entry(unit).or_default();
        *highest = power.max(*highest);
    }
    common
}

/// A linear combination of the masters.
pub(super) struct MasterCombination<T: Tier> {
    direct: Vec<(usize, ShadowedSeries<T>)>,
    /// With the root's series, or with 1 less the factor.
    nested: Vec<(Unit, ShadowedSeries<T>, MasterCombination<T>)>,
}

impl<T: Tier> MasterCombination<T> {
    /// Calls `visit(column, lowest power)` for each element.
    pub fn visit(&self, visit: &mut impl FnMut(usize, i32)) {
        self.direct.iter().for_each(|(column, numerator)| visit(*column, numerator.start));
        self.nested.iter().for_each(|(_, _, inner)| inner.visit(visit));
    }

    /// The combination of these series, through the power `top`.
    pub fn apply(&self, arithmetic: &Arithmetic<T>, masters: &[Logs<T>], top: i32) -> Logs<T> {
        let mut count = 0;
        self.visit(&mut |column, _| count = count.max(masters[column].len()));
        (0..count).map(|k| self.apply_at(arithmetic, masters, k, top)).collect()
    }

    /// The combination of these values at the matching point. No series is cut off there, which
    /// would spoil the cancellations between its terms.
    pub fn at_one(&self, arithmetic: &Arithmetic<T>, values: &[T::Pack]) -> T::Pack {
        let tier = &arithmetic.tier;
        let direct =
            self.direct.iter().map(|(i, n)| tier.mul(&arithmetic.at_one(n).value, &values[*i]));
        let nested = self.nested.iter().map(|(unit, series, inner)| {
            let mut factor = arithmetic.at_one(series).value;
            if matches!(unit, Unit::Inverse(_)) {
                // A pole of the combination alone may lie at the matching point.
                let divisor = tier.sub(&tier.one(), &factor);
                let is_pole = tier.size(&divisor, 0) == T::Size::ZERO;
                factor = if is_pole { tier.zero() } else { tier.recip(&divisor) };
            }
            tier.mul(&factor, &inner.at_one(arithmetic, values))
        });
        direct.chain(nested).fold(tier.zero(), |sum, term| tier.add(&sum, &term))
    }

    fn apply_at(
        &self,
        ar: &Arithmetic<T>,
        masters: &[Logs<T>],
        log: usize,
        top: i32,
    ) -> ShadowedSeries<T> {
        let pairs: SmallVec<[_; 16]> =
            self.direct.iter().filter_map(|(i, n)| Some((n, masters[*i].get(log)?))).collect();
        let mut sum = ShadowedSeries::zero();
        for (unit, series, inner) in &self.nested {
            let inner = inner.apply_at(ar, masters, log, top);
            match unit {
                Unit::Root(_) => ar.add_products(&mut sum, &[(series, &inner)], top),
                Unit::Inverse(_) => ar.add_series(&mut sum, ar.quotient(inner, series, top)),
            }
        }
        ar.add_products(&mut sum, &pairs, top);
        sum
    }
}
