//! The denominators of many functions, as powers of a few shared factors.
//!
//! On one generic line every function is a univariate fraction. What no known factor explains of
//! its denominator is the image of a new factor. The new factors of lowest degree are followed over
//! a pencil of lines, each in the simplest function that has it, until nothing is left.

use super::grid::{Degrees, MonomialGrid, point};
use super::lift::Lift;
use super::{MAX_DEGREE, MAX_PRIMES, ModularLine, Reconstruction, too_many_primes};
use crate::algebra::{
    Field, Forecast, LANES, Nodes, Poly, Powers, Replay, Tape, UnitCost, Univariate, Value,
};
use crate::error::{Result, Retry, error};
use std::collections::BTreeMap;

const STAGE: &str = "the search for denominators";

/// A function times the factors of its denominator that are known so far.
pub(super) struct Cleared {
    pub value: Value,
    pub powers: Powers,
    /// The factors of other denominators by which it has been divided.
    pub shared: Powers,
    /// The total degree of the numerator.
    pub degree: usize,
    /// The numerator, and the rest of the denominator, on the generic line.
    numerator: Univariate,
    rest: Univariate,
}

impl Cleared {
    /// The number of values on a line that fix and confirm the function.
    pub fn points(&self) -> usize {
        self.degree + self.rest.degree() + 2
    }
}

impl Reconstruction<'_> {
    /// The factors, and each function with its denominator cleared.
    pub(super) fn denominators(&mut self, values: &[Value]) -> Result<(Vec<Poly>, Vec<Cleared>)> {
        let line = ModularLine::random(self.field, self.variables, &mut self.rng);
        let mut nodes = Nodes::new(self.field, 0, &mut self.rng);
        let (mut functions, mut factors) = (self.restrict(values, &line, &mut nodes)?, Vec::new());
        let ahead = self.early_forecast(&functions)?;
        loop {
            let witnesses = self.witnesses(&functions);
            if witnesses.is_empty() {
                return Ok((factors, functions));
            }
            let found = self.lift_factors(&witnesses, &line, &nodes, ahead)?;
            let images: Vec<_> = witnesses.into_iter().map(|(image, _)| image).collect();
            for (factor, image) in found.into_iter().zip(images) {
                let value = self.tape.polynomial(&factor)?;
                let divisions = functions.iter().map(|f| f.rest.degree() * (image.degree() + 8));
                self.meter.charge(UnitCost::ScalarProduct.seconds(2 * divisions.sum::<usize>()));
                for function in &mut functions {
                    let power = function.rest.remove(self.field, &image);
                    function.powers.extend((power > 0).then_some((factors.len(), power)));
                    (0..power).for_each(|_| function.value = self.tape.mul(function.value, value));
                }
                self.divide_numerators(&mut functions, (factors.len(), value), &image)?;
                factors.push(factor);
            }
        }
    }

    /// Singular factors often divide numerators too, since masters are not normalised. In several
    /// variables each such degree saves many samples.
    fn divide_numerators(
        &mut self,
        functions: &mut [Cleared],
        (number, factor): (usize, Value),
        image: &Univariate,
    ) -> Result<()> {
        if self.variables <= 2 {
            return Ok(());
        }
        let inverse = self.tape.recip(factor)?;
        for function in functions {
            let power = function.numerator.remove(self.field, image);
            function.shared.extend((power > 0).then_some((number, power)));
            function.degree = function.numerator.degree();
            (0..power).for_each(|_| function.value = self.tape.mul(function.value, inverse));
        }
        Ok(())
    }

    /// Finds the functions on a line, with ever more nodes.
    pub(super) fn restrict(
        &mut self,
        values: &[Value],
        line: &ModularLine,
        nodes: &mut Nodes,
    ) -> Result<Vec<Cleared>> {
        let mut open: Vec<(usize, Vec<u64>)> = (0..values.len()).map(|k| (k, Vec::new())).collect();
        let mut found = BTreeMap::new();
        while !open.is_empty() {
            self.context.report(STAGE, found.len() as u64, values.len() as u64)?;
            let start = nodes.at.len();
            if start > MAX_DEGREE {
                let cause =
                    error!(Limit, "a coefficient of the reduction has a degree above {MAX_DEGREE}");
                return Err(cause.mended_by(Retry::CheaperRoute));
            }
            nodes.extend_to((start * 3 / 2 + 1).next_multiple_of(LANES), &mut self.rng);
            let outputs: Vec<_> = open.iter().map(|(k, _)| values[*k]).collect();
            let points = line.points(self.field, &nodes.at[start..]);
            let (replay, each) = (self.replay(&outputs), Nodes::fraction_seconds(nodes.at.len()));
            self.meter.charge(replay.seconds(points.len()) + each * open.len() as f64);
            self.meter.check_spent()?;
            let more = replay.evaluate(self.field, &points, self.context)?;
            open.iter_mut().zip(more).for_each(|((_, samples), more)| samples.extend(more));
            let fractions = self.map(open.len(), |k| Ok(nodes.fraction(&open[k].1)))?;
            for ((k, _), fraction) in open.iter().zip(fractions) {
                let Some((numerator, rest)) = fraction else { continue };
                let (degree, rest) = (numerator.degree(), rest.monic(self.field));
                let (value, (powers, shared)) = (values[*k], Default::default());
                found.insert(*k, Cleared { value, powers, shared, degree, numerator, rest });
            }
            open.retain(|(k, _)| !found.contains_key(k));
        }
        Ok(found.into_values().collect())
    }

    /// The images of the new factors of lowest degree, each with the simplest function that has it.
    fn witnesses<'a>(&self, functions: &'a [Cleared]) -> Vec<(Univariate, &'a Cleared)> {
        let mut open: Vec<_> = functions.iter().filter(|f| f.rest.degree() > 0).collect();
        open.sort_by_key(|function| (&function.rest, function.points()));
        open.dedup_by(|a, b| a.rest == b.rest);
        let mut all: Vec<_> = open.into_iter().map(|f| (f.rest.radical(self.field), f)).collect();
        let lowest = all.iter().map(|(image, _)| image.degree()).min();
        all.retain(|(image, _)| Some(image.degree()) == lowest);
        all.sort_by(|a, b| (&a.0, a.1.points()).cmp(&(&b.0, b.1.points())));
        all.dedup_by(|a, b| a.0 == b.0);
        all
    }

    /// The factors over the integers. Their images on the line, in another field, confirm them.
    /// `ahead` is the work that will follow.
    fn lift_factors(
        &mut self,
        witnesses: &[(Univariate, &Cleared)],
        line: &ModularLine,
        nodes: &Nodes,
        ahead: Forecast,
    ) -> Result<Vec<Poly>> {
        let degrees = Degrees::total(self.variables, witnesses[0].0.degree());
        self.reserve(degrees.count().saturating_mul(8 * witnesses.len() + 256))?;
        let outputs: Vec<_> = witnesses.iter().map(|(_, function)| function.value).collect();
        let replay = self.replay(&outputs);
        let count = witnesses.iter().map(|(_, function)| function.points()).max().unwrap_or(0);
        let lines = Degrees::total(self.variables - 1, degrees.total).count();
        let each = 2.0 * Nodes::fraction_seconds(count) * lines as f64
            + UnitCost::Coefficient.seconds(degrees.count());
        let seconds = replay.seconds(lines.saturating_mul(count)) + each * witnesses.len() as f64;
        let ahead = Forecast { seconds: ahead.seconds + seconds, ..ahead };
        self.meter.check(ahead)?;
        let grid = MonomialGrid::new(&degrees);
        let (base, on_line) = (self.field, line.points(self.field, &nodes.at[..=degrees.total]));
        let image_of = |poly: &Poly| {
            let values: Vec<_> = on_line.iter().map(|x| base.eval(poly, x)).collect();
            nodes.polynomial(&values).monic(base)
        };
        let mut lifts: Vec<_> = witnesses.iter().map(|_| (Lift::default(), None)).collect();
        for field in Tape::other_fields().take(MAX_PRIMES) {
            self.meter.charge(seconds);
            let pencil = Pencil::new(field, self.variables, degrees.total, &mut self.rng);
            let nodes = Nodes::new(field, count, &mut self.rng);
            let radicals = self.radicals(&replay, &pencil, &nodes)?;
            for (k, (lift, factor)) in lifts.iter_mut().enumerate().filter(|(_, l)| l.1.is_none()) {
                let guess =
                    lift.push(field, &grid.monomials, &pencil.polynomial(&radicals[k], &grid));
                *factor =
                    guess.map(|g| g.1.primitive().1).filter(|g| image_of(g) == witnesses[k].0);
            }
            if lifts.iter().all(|(_, factor)| factor.is_some()) {
                return Ok(lifts.into_iter().filter_map(|(_, factor)| factor).collect());
            }
            self.meter.check(ahead)?;
        }
        Err(too_many_primes())
    }

    /// For each output the radical of its denominator on each line of the pencil.
    fn radicals(
        &self,
        replay: &Replay,
        pencil: &Pencil,
        nodes: &Nodes,
    ) -> Result<Vec<Vec<Univariate>>> {
        let (slopes, count) = (&pencil.slopes.monomials, nodes.at.len());
        let (size, mut radicals) = (self.batch(replay).div_ceil(count), Vec::new());
        for (done, batch) in slopes.chunks(size).enumerate() {
            self.context.report(STAGE, (done * size) as u64, slopes.len() as u64)?;
            let points = batch.iter().flat_map(|s| pencil.line(s).points(nodes.field, &nodes.at));
            let samples =
                replay.evaluate(nodes.field, &points.collect::<Vec<_>>(), self.context)?;
            radicals.resize(samples.len(), Vec::new());
            for (radicals, samples) in radicals.iter_mut().zip(samples) {
                for values in samples.chunks(count) {
                    radicals.push(radical_on_line(nodes, values, pencil.degree)?);
                }
            }
        }
        Ok(radicals)
    }
}

/// Lines through one origin, as many as fix a polynomial `f` of some degree. On them
/// `f(origin + τb)/f(origin) = Σ τ^k f_k(b)`, where `f_k` is homogeneous of degree k.
struct Pencil {
    field: Field,
    degree: usize,
    origin: Vec<u64>,
    /// The directions are 1 and then a point of this grid.
    slopes: MonomialGrid,
    axes: Vec<Nodes>,
}

impl Pencil {
    fn new(field: Field, variables: usize, degree: usize, rng: &mut fastrand::Rng) -> Self {
        let slopes = MonomialGrid::new(&Degrees::total(variables - 1, degree));
        let axes = (1..variables).map(|_| Nodes::new(field, degree + 1, rng)).collect();
        Pencil {
            field,
            degree,
            origin: ModularLine::random(field, variables, rng).origin,
            slopes,
            axes,
        }
    }

    fn line(&self, slope: &[u16]) -> ModularLine {
        ModularLine {
            origin: self.origin.clone(),
            direction: [vec![1], point(&self.axes, slope)].concat(),
        }
    }

    /// The coefficients on a grid of the monic polynomial with these images on the lines.
    fn polynomial(&self, images: &[Univariate], grid: &MonomialGrid) -> Vec<u64> {
        let part = |k: usize| {
            let mut values: Vec<_> = images.iter().map(|image| image.0[k]).collect();
            self.slopes.interpolate(&self.axes, &mut values);
            values
        };
        let parts: Vec<_> = (0..=self.degree).map(part).collect();
        let coefficient = |monomial: &[u16]| {
            let place = self.slopes.monomials.partition_point(|slope| slope[..] < monomial[1..]);
            parts[usize::from(monomial.iter().sum::<u16>())][place]
        };
        let mut coefficients: Vec<_> = grid.monomials.iter().map(|m| coefficient(m)).collect();
        grid.translate(self.field, &self.origin, &mut coefficients);
        let mut monic = Univariate::new(coefficients).monic(self.field).0;
        monic.resize(grid.monomials.len(), 0);
        monic
    }
}

/// The radical of the denominator, scaled to be 1 at the line's origin.
fn radical_on_line(nodes: &Nodes, values: &[u64], degree: usize) -> Result<Univariate> {
    let field = nodes.field;
    let scaled = || {
        let radical = nodes.fraction(values)?.1.radical(field);
        let scale = field.recip(radical.0[0]).filter(|_| radical.degree() == degree)?;
        Some(Univariate(radical.0.iter().map(|&c| field.mul(c, scale)).collect()))
    };
    scaled().ok_or_else(|| {
        error!(Internal, "a denominator differs between generic lines").mended_by(Retry::WiderSeeds)
    })
}
