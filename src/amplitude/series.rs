//! The Laurent series of formulas at a point, each coefficient with a running bound on its error.

use super::formulas::{Formula, FormulaStep, Formulas};
use super::numbers::BallNumber;
use crate::accuracy::{Estimate, in_digits};
use crate::error::{Result, Status, bail};
use crate::number::{Gaussian, Size, Wide};
use rug::Complex;
use std::ops::Range;

/// A product of complex numbers errs by at most this many roundings of its modulus.
const PRODUCT: f64 = 4.0;

/// Where the powers `low..low + count` of a formula are kept.
#[derive(Clone, Copy, Default)]
struct SeriesPlace {
    first: usize,
    low: i32,
    count: usize,
}

impl SeriesPlace {
    fn range(self) -> Range<usize> {
        self.first..self.first + self.count
    }
}

/// Which powers of which formulas are computed.
pub(crate) struct SeriesLayout {
    places: Vec<SeriesPlace>,
    length: usize,
    /// If this is given, each formula has one number, its value at this ε.
    eps: Option<Gaussian>,
}

impl SeriesLayout {
    /// For some formulas, each through its own power.
    pub fn new(all: &Formulas, wanted: &[(Formula, i32)], eps: Option<Gaussian>) -> Self {
        // A product and an inverse need as many powers of their operands as they have themselves.
        let mut counts = vec![0i32; all.steps.len()];
        let low = |formula: Formula| if eps.is_some() { 0 } else { all.shape(formula).low };
        for &(formula, high) in wanted {
            let count = &mut counts[formula.0 as usize];
            *count = (high + 1).saturating_sub(low(formula)).max(*count);
        }
        for (k, (step, shape)) in all.steps.iter().zip(&all.shapes).enumerate().rev() {
            let most = shape
                .high
                .map_or(i32::MAX, |high| high.saturating_sub(shape.low).saturating_add(1));
            counts[k] = counts[k].min(most);
            for &operand in step.operands() {
                let is_sum = matches!(step, FormulaStep::Sum(_));
                let lag = if is_sum { low(operand) - low(Formula(k as u32)) } else { 0 };
                counts[operand.0 as usize] = counts[operand.0 as usize].max(counts[k] - lag);
            }
        }
        let mut length = 0;
        let mut place = |(k, &count): (usize, &i32)| {
            length += count as usize;
            SeriesPlace {
                first: length - count as usize,
                low: low(Formula(k as u32)),
                count: count as usize,
            }
        };
        let places = counts.iter().enumerate().map(&mut place).collect();
        SeriesLayout { places, length, eps }
    }

    /// The numbers that one point takes.
    pub fn len(&self) -> usize {
        self.length
    }
}

/// What has come of an evaluation.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum SeriesOutcome {
    Done,
    /// A divisor is lost in rounding, or a number has left the range.
    NeedsBits,
    /// A formula has a pole or a branch point here.
    Singular,
}

/// Numbers with their sizes and their errors.
pub(crate) struct SeriesRoom<N: BallNumber> {
    bits: u32,
    values: Vec<N>,
    sizes: Vec<Estimate<N::Size>>,
    monomials: Vec<(N, N::Size)>,
    /// The powers of ε, if that has a value.
    eps_powers: Vec<N>,
    /// Whether the formulas without variables are in place, from an earlier point.
    has_constants: bool,
}

impl<N: BallNumber> Default for SeriesRoom<N> {
    fn default() -> Self {
        let (bits, values, sizes, monomials, eps_powers, has_constants) = Default::default();
        SeriesRoom { bits, values, sizes, monomials, eps_powers, has_constants }
    }
}

impl<N: BallNumber> SeriesRoom<N> {
    /// The coefficients of a formula, each with its power.
    pub fn terms(
        &self,
        layout: &SeriesLayout,
        formula: Formula,
    ) -> impl Iterator<Item = (i32, &N, Estimate<N::Size>)> {
        let place = layout.places[formula.0 as usize];
        (place.low..).zip(place.range()).map(|(power, k)| (power, &self.values[k], self.sizes[k]))
    }

    /// Computes all series of a layout. The point is given rounded; `exact` is asked for only by closed forms
    /// and by divisors that may vanish.
    pub fn evaluate(
        &mut self,
        (all, layout): (&Formulas, &SeriesLayout),
        (point, exact): (&[N], &dyn Fn() -> Vec<Gaussian>),
        bits: u32,
    ) -> Result<SeriesOutcome> {
        if std::mem::replace(&mut self.bits, bits) != bits {
            self.values = vec![N::zero(bits); layout.length];
            self.sizes =
                vec![Estimate { size: N::Size::ZERO, error: N::Size::ZERO }; layout.length];
            self.monomials = vec![(N::zero(bits), N::Size::ZERO); all.monomials.len()];
            self.monomials[0].0.set(&Complex::with_val(2, 1));
            (self.eps_powers, self.has_constants) = (vec![self.monomials[0].0.clone()], false);
        }
        let fits = |size: N::Size| size == N::Size::ZERO || N::is_in_range(size);
        self.monomials[0].1 = N::Size::of(1.0);
        for (k, &(parent, variable, _)) in all.monomials.iter().enumerate().skip(1) {
            let (known, own) = self.monomials.split_at_mut(k);
            own[0].0.clear();
            own[0].0.add_product(&known[parent as usize].0, &point[variable]);
            own[0].1 = own[0].0.modulus();
            if !fits(own[0].1) {
                return Ok(SeriesOutcome::NeedsBits);
            }
        }
        for (k, (step, &own)) in all.steps.iter().zip(&layout.places).enumerate() {
            if own.count == 0 || self.has_constants && all.shapes[k].variables == 0 {
                continue;
            }
            self.values[own.range()].iter_mut().for_each(N::clear);
            self.sizes[own.range()].iter_mut().for_each(|term| term.error = N::Size::ZERO);
            let place = |formula: &Formula| layout.places[formula.0 as usize];
            let outcome = match step {
                FormulaStep::Polynomial(terms) => {
                    self.polynomial(all, terms.clone(), own, layout.eps.as_ref())
                }
                FormulaStep::Product([a, b]) => self.product([place(a), place(b)], own),
                FormulaStep::Sum(terms) => self.sum(terms.iter().map(place), own),
                FormulaStep::Inverse(operand) if self.sizes[place(operand).first].is_nonzero() => {
                    self.inverse(place(operand), own)
                }
                FormulaStep::Inverse(operand) => {
                    let (terms, eps) = match &layout.eps {
                        Some(eps) => (all.terms_of(*operand), eps.clone()),
                        None => (all.leading_terms(*operand), Gaussian::real(1)),
                    };
                    let is_zero = all.exact_terms(terms, &exact(), &eps).is_zero();
                    let other_eps = Gaussian::real((1009, 10_007));
                    let whole = || all.exact_terms(all.terms_of(*operand), &exact(), &other_eps);
                    // The limit in the kinematics and the expansion in ε would not commute.
                    if is_zero && layout.eps.is_none() && !whole().is_zero() {
                        bail!(
                            Unsupported,
                            "a denominator of the coefficients vanishes here at eps = 0 alone"
                        );
                    }
                    if is_zero { SeriesOutcome::Singular } else { SeriesOutcome::NeedsBits }
                }
                FormulaStep::ImaginaryUnit => {
                    self.values[own.first].set(&Complex::with_val(2, (0, 1)));
                    SeriesOutcome::Done
                }
                FormulaStep::Closed(number) => {
                    match self.closed(
                        &all.closed_forms[*number],
                        &exact(),
                        own,
                        layout.eps.as_ref(),
                    ) {
                        Err(cause) if cause.status() == Status::Limit => return Err(cause),
                        done => done.unwrap_or(SeriesOutcome::Singular),
                    }
                }
            };
            if outcome != SeriesOutcome::Done {
                return Ok(outcome);
            }
            for (term, value) in self.sizes[own.range()].iter_mut().zip(&self.values[own.range()]) {
                term.size = value.modulus();
                if !fits(term.size) || !fits(term.error) {
                    return Ok(SeriesOutcome::NeedsBits);
                }
            }
        }
        self.has_constants = true;
        Ok(SeriesOutcome::Done)
    }

    fn polynomial(
        &mut self,
        all: &Formulas,
        terms: Range<usize>,
        own: SeriesPlace,
        eps: Option<&Gaussian>,
    ) -> SeriesOutcome {
        let (unit, mut first) = (self.values[own.first].unit(), terms.start);
        for run in all.terms[terms].chunk_by(|a, b| a.eps_power == b.eps_power) {
            let power = usize::from(run[0].eps_power);
            let k = if eps.is_some() { 0 } else { power - own.low as usize };
            if k >= own.count {
                break;
            }
            let (mut sum, mut bound, mut degree) = (N::zero(self.bits), N::Size::ZERO, 0);
            for (term, &rounded) in run.iter().zip(&all.rounded[first..]) {
                let (value, size) = &self.monomials[term.monomial as usize];
                sum.add_multiple((&term.constant, rounded), value);
                let constant = match rounded.abs() {
                    usual @ 1e-120..1e120 => N::Size::of(usual),
                    _ if !N::is_in_range(N::Size::of(1e200)) => return SeriesOutcome::NeedsBits,
                    _ => N::Size::from_wide(Wide::of_float(&rug::Float::with_val(
                        24,
                        &*term.constant.exact(),
                    ))),
                };
                (bound, degree) =
                    (bound + constant * *size, all.monomials[term.monomial as usize].2.max(degree));
            }
            first += run.len();
            // Each factor of a monomial is rounded, and so is its product. The sum's errors add at random.
            let roundings = 3.0 + 2.0 * (f64::from(degree) + (run.len() as f64).sqrt());
            let mut error = (unit * bound).times(roundings);
            if let Some(eps) = eps {
                let factor = self.eps_power(eps, power).clone();
                error =
                    (error + (unit * bound).times(PRODUCT * (power + 2) as f64)) * factor.modulus();
                self.values[own.first].add_product(&sum, &factor);
            } else {
                self.values[own.first + k] = sum;
            }
            self.sizes[own.first + k].error = self.sizes[own.first + k].error + error;
        }
        SeriesOutcome::Done
    }

    fn eps_power(&mut self, eps: &Gaussian, power: usize) -> &N {
        while self.eps_powers.len() <= power {
            let [mut factor, mut next] = [(); 2].map(|()| N::zero(self.bits));
            factor.set(&eps.to_complex(self.bits));
            next.add_product(&self.eps_powers[self.eps_powers.len() - 1], &factor);
            self.eps_powers.push(next);
        }
        &self.eps_powers[power]
    }

    fn product(&mut self, [a, b]: [SeriesPlace; 2], own: SeriesPlace) -> SeriesOutcome {
        let (known, values) = self.values.split_at_mut(own.first);
        for (k, value) in values[..own.count].iter_mut().enumerate() {
            let mut error = N::Size::ZERO;
            for i in (k + 1).saturating_sub(b.count)..a.count.min(k + 1) {
                let (x, y) = (a.first + i, b.first + k - i);
                value.add_product(&known[x], &known[y]);
                error = error + product_error(self.sizes[x], self.sizes[y], value.unit());
            }
            self.sizes[own.first + k].error = error;
        }
        SeriesOutcome::Done
    }

    fn sum(&mut self, terms: impl Iterator<Item = SeriesPlace>, own: SeriesPlace) -> SeriesOutcome {
        let (known, values) = self.values.split_at_mut(own.first);
        for term in terms {
            for (k, from) in ((term.low - own.low) as usize..own.count).zip(term.range()) {
                values[k].add(&known[from]);
                let error = self.sizes[from].error + values[k].unit() * values[k].modulus();
                self.sizes[own.first + k].error = self.sizes[own.first + k].error + error;
            }
        }
        SeriesOutcome::Done
    }

    /// `b₀ = 1/a₀`, and `b_k = −b₀ Σ a_i b_(k−i)`.
    fn inverse(&mut self, a: SeriesPlace, own: SeriesPlace) -> SeriesOutcome {
        let (leading, unit) = (self.sizes[a.first], self.values[a.first].unit());
        self.values[own.first] = self.values[a.first].clone();
        self.values[own.first].invert();
        let size = self.values[own.first].modulus();
        // The leading coefficient is several times its error, so the first order, doubled, covers the rest.
        let error = size * ((leading.error * size).times(2.0) + unit.times(PRODUCT));
        self.sizes[own.first] = Estimate { size, error };
        for k in 1..own.count {
            let (mut sum, mut error) = (N::zero(self.bits), N::Size::ZERO);
            for i in 1..a.count.min(k + 1) {
                let (x, y) = (a.first + i, own.first + k - i);
                sum.add_product(&self.values[x], &self.values[y]);
                error = error + product_error(self.sizes[x], self.sizes[y], unit);
            }
            sum.negate();
            let (known, values) = self.values.split_at_mut(own.first + k);
            values[0].add_product(&sum, &known[own.first]);
            let error =
                product_error(Estimate { size: sum.modulus(), error }, self.sizes[own.first], unit);
            self.sizes[own.first + k] = Estimate { size: values[0].modulus(), error };
        }
        SeriesOutcome::Done
    }

    fn closed(
        &mut self,
        form: &crate::boundary::ClosedForm,
        point: &[Gaussian],
        own: SeriesPlace,
        eps: Option<&Gaussian>,
    ) -> Result<SeriesOutcome> {
        let bits = self.bits;
        let mut set = |k: usize, value: &Complex, error: Wide| {
            self.values[own.first + k].set(value);
            let rounding = self.values[own.first + k].unit() * Wide::of_complex(value).convert();
            self.sizes[own.first + k].error = error.convert::<N::Size>() + rounding;
        };
        if let Some(eps) = eps {
            let (value, error) = form.value_with_error(point, &eps.to_complex(2 * bits), bits)?;
            set(0, &value, error);
            return Ok(SeriesOutcome::Done);
        }
        let high = own.low + own.count as i32 - 1;
        let series = form.expand(point, in_digits(bits.into()) as u32 + 1, high)?;
        let has_pole = series.leading().is_some_and(|first| first.0 < own.low);
        if has_pole || series.unknown().is_some_and(|power| power <= high) {
            return Ok(SeriesOutcome::Singular);
        }
        for k in 0..own.count {
            if let Some((value, error)) = series.term(own.low + k as i32) {
                set(k, value, Wide::of_float(error));
            }
        }
        Ok(SeriesOutcome::Done)
    }
}

/// The error of a product that is added to others of its kind, where one operation errs by `unit`.
#[inline]
pub(super) fn product_error<S: Size>(a: Estimate<S>, b: Estimate<S>, unit: S) -> S {
    a.error * (b.size + b.error) + a.size * (b.error + (unit * b.size).times(2.0 * PRODUCT))
}
