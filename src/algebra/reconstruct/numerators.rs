//! Polynomials from their values: degrees on a few lines, then a grid in each prime field.

use super::denominators::Cleared;
use super::forecast::{NumeratorShape, SAMPLE_BYTES, remaining_work};
use super::grid::{Degrees, Exponents, MonomialGrid, point};
use super::lift::Lift;
use super::{MAX_PRIMES, ModularLine, Reconstruction, too_many_primes};
use crate::algebra::{Field, Nodes, Poly, Replay, Tape, UnitCost};
use crate::error::Result;
use rug::Rational;
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

/// The unfinished polynomials that share their degrees, and so their grid.
struct DegreeClass {
    degrees: Degrees,
    members: Mutex<Vec<Member>>,
}

struct Member {
    function: usize,
    samples: Vec<u64>,
    lift: Lift,
}

impl DegreeClass {
    fn members(&mut self) -> &mut Vec<Member> {
        self.members.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Reconstruction<'_> {
    /// Each function as `scale × polynomial`, confirmed in the tape's own two fields.
    pub(super) fn numerators(
        &mut self,
        functions: &[Cleared],
        factors: &[Poly],
    ) -> Result<Vec<(Rational, Poly)>> {
        let degrees = self.degrees(functions)?;
        let mut shapes = self.shapes(functions, factors, &degrees);
        let mut by_degrees = BTreeMap::<Degrees, Vec<Member>>::new();
        for (function, degrees) in degrees.into_iter().enumerate() {
            let member = Member { function, samples: Vec::new(), lift: Lift::default() };
            by_degrees.entry(degrees).or_default().push(member);
        }
        let bytes =
            by_degrees.iter().map(|(d, m)| d.count().saturating_mul(SAMPLE_BYTES * (m.len() + 1)));
        self.reserve(bytes.fold(0, usize::saturating_add))?;
        let group = |(degrees, members)| DegreeClass { degrees, members: Mutex::new(members) };
        let mut groups: Vec<_> = by_degrees.into_iter().map(group).collect();
        let mut found = BTreeMap::new();
        for (number, field) in Tape::other_fields().take(MAX_PRIMES).enumerate() {
            let members = groups.iter_mut().flat_map(|group| group.members().iter());
            let open: Vec<_> = members.map(|member| member.function).collect();
            let replay = self.replay(&open.iter().map(|&k| functions[k].value).collect::<Vec<_>>());
            self.meter.check(remaining_work(&shapes, &open, number, &replay))?;
            self.meter.charge(open.iter().map(|&k| shapes[k].interpolation_seconds(number)).sum());
            let axes = self.sample(field, number, &replay, &mut groups)?;
            let finished = self.map(groups.len(), |k| {
                self.context.report("interpolation", k as u64, groups.len() as u64)?;
                Ok(interpolate(&groups[k], field, &axes, self.tape, functions))
            })?;
            for (function, (scale, poly)) in finished.into_iter().flatten() {
                shapes[function].terms = poly.len();
                found.insert(function, (scale, poly));
            }
            for member in groups.iter_mut().flat_map(|group| group.members().iter()) {
                let shape = &mut shapes[member.function];
                shape.terms = member.lift.terms().unwrap_or(shape.terms);
            }
            groups.retain_mut(|group| !group.members().is_empty());
            if groups.is_empty() {
                self.meter.charge(shapes.iter().map(NumeratorShape::result_seconds).sum());
                return Ok(found.into_values().collect());
            }
        }
        Err(too_many_primes())
    }

    /// The degrees along each axis, and along a line on which the regulator is fixed.
    pub(super) fn degrees(&mut self, functions: &[Cleared]) -> Result<Vec<Degrees>> {
        let (field, variables) = (self.field, self.variables);
        let mut all: Vec<_> =
            functions.iter().map(|f| Degrees::total(variables, f.degree)).collect();
        let count = functions.iter().map(|f| f.degree + 1).max().unwrap_or(0);
        let nodes = Nodes::new(field, count, &mut self.rng);
        let replay = self.replay(&functions.iter().map(|f| f.value).collect::<Vec<_>>());
        let lines = Degrees::lines(variables);
        let products = functions.iter().map(|f| (f.degree + 8).pow(2) / 4).sum();
        for axis in 0..lines {
            self.context.report("the search for degrees", axis as u64, lines as u64)?;
            self.meter.charge(replay.seconds(count) + UnitCost::ScalarProduct.seconds(products));
            let line = ModularLine::along(field, variables, axis, &mut self.rng);
            let samples = replay.evaluate(field, &line.points(field, &nodes.at), self.context)?;
            for (degrees, mut values) in all.iter_mut().zip(samples) {
                values.truncate(degrees.total + 1);
                nodes.to_newton(&mut values);
                let degree = values.iter().rposition(|&c| c != 0).unwrap_or(0);
                degrees.set(axis, degree);
            }
        }
        Ok(all)
    }

    /// Evaluates each unfinished polynomial on its own part of one common grid.
    fn sample(
        &mut self,
        field: Field,
        number: usize,
        replay: &Replay,
        groups: &mut [DegreeClass],
    ) -> Result<Vec<Nodes>> {
        let mut axis = |v: usize| {
            let count = groups.iter().map(|group| group.degrees.each[v] + 1).max().unwrap_or(0);
            Nodes::new(field, count, &mut self.rng)
        };
        let axes: Vec<_> = (0..self.variables).map(&mut axis).collect();
        let monomials = union(groups);
        self.meter.charge(replay.seconds(monomials.len()));
        let (stage, size) = (format!("sampling modulo prime {}", number + 1), self.batch(replay));
        for (done, batch) in monomials.chunks(size).enumerate() {
            self.context.report(&stage, (done * size) as u64, monomials.len() as u64)?;
            let points: Vec<_> = batch.iter().map(|monomial| point(&axes, monomial)).collect();
            let mut samples = replay.evaluate(field, &points, self.context)?.into_iter();
            for group in groups.iter_mut() {
                let own: Vec<_> =
                    (0..batch.len()).filter(|&k| group.degrees.admit(&batch[k])).collect();
                for (member, values) in group.members().iter_mut().zip(&mut samples) {
                    member.samples.extend(own.iter().map(|&k| values[k]));
                }
            }
        }
        Ok(axes)
    }
}

/// The monomials of all the groups, in lexicographic order.
fn union(groups: &[DegreeClass]) -> Vec<Exponents> {
    let within = |a: &Degrees, b: &Degrees| {
        let each = a.each.iter().zip(&b.each).all(|(x, y)| x <= y);
        each && a.kinematic <= b.kinematic && a.total <= b.total
    };
    // The groups are sorted, so those that contain a group come after it.
    let mut largest = Vec::<&Degrees>::new();
    for group in groups.iter().rev() {
        if !largest.iter().any(|other| within(&group.degrees, other)) {
            largest.push(&group.degrees);
        }
    }
    let all: FxHashSet<_> = largest.into_iter().flat_map(Degrees::monomials).collect();
    let mut all: Vec<_> = all.into_iter().collect();
    all.sort_unstable();
    all
}

/// Spends a group's samples, and takes out the members that they finish.
fn interpolate(
    group: &DegreeClass,
    field: Field,
    axes: &[Nodes],
    tape: &Tape,
    functions: &[Cleared],
) -> Vec<(usize, (Rational, Poly))> {
    let (grid, mut finished) = (MonomialGrid::new(&group.degrees), Vec::new());
    group.members.lock().unwrap_or_else(PoisonError::into_inner).retain_mut(|member| {
        let mut values = std::mem::take(&mut member.samples);
        grid.interpolate(axes, &mut values);
        let guess = member.lift.push(field, &grid.monomials, &values);
        let value = functions[member.function].value;
        let Some(found) = guess.filter(|(scale, poly)| tape.equals(value, scale, poly)) else {
            return true;
        };
        finished.push((member.function, found));
        false
    });
    finished
}
