//! The choice of the lines that carry η, by counting the masters on maximal cuts.

use super::auxiliary::ExtendedFamily;
use super::frame::ReductionFrame;
use super::laporta::Generator;
use super::seeds;
use crate::Context;
use crate::algebra::{Allowance, Meter};
use crate::error::Result;
use crate::family::{Family, Integral, Sector, Sectors, affine};
use crate::number::Gaussian;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// η on every line ends the recursion, which is worth this many masters.
const LAST_LEVEL: i64 = 6;

/// The count of a sector whose identities do not close with the usual seeds.
const MANY: usize = 1000;

/// The masters of the sectors that have been counted, by the shape of their `U + F`. Most sectors
/// recur in other placements, and in the levels below.
#[derive(Default)]
pub(crate) struct Census(FxHashMap<u64, usize>);

/// All lines, if that leaves closed forms, and then the lines of each mass from the fewest on. In a
/// vacuum family only single lines are sure to leave simpler vacuum families, so it has no groups.
fn groups(family: &Family, point: &[Gaussian], lines: Sector) -> Vec<Sector> {
    let mass = |line: usize| affine(&family.propagators[line].mass, point);
    let group = |line: usize| Sector::of(lines.lines().filter(|&other| mass(other) == mass(line)));
    let mut all: Vec<_> = lines.lines().filter(|&line| !mass(line).is_zero()).map(group).collect();
    all.sort_unstable();
    all.dedup();
    all.splice(..0, (family.loops <= 2).then_some(lines));
    all.retain(|_| family.externals() > 0);
    all
}

/// The single lines, from the most promising on: a massive one, and one whose loop momentum few
/// others share, adds fewer masters.
fn single_lines(family: &Family, point: &[Gaussian], lines: Sector) -> Vec<Sector> {
    let part = |line: usize| &family.propagators[line].momentum()[..family.loops];
    let is_opposite = |a, b| part(a).iter().zip(part(b)).all(|(x, y)| *x == *y.as_neg());
    let branch =
        |a: usize| lines.lines().filter(|&b| part(a) == part(b) || is_opposite(a, b)).count();
    let mut all: Vec<_> = lines.lines().collect();
    all.sort_by_key(|&line| {
        (affine(&family.propagators[line].mass, point).is_zero(), branch(line))
    });
    all.into_iter().map(|line| Sector::of([line])).collect()
}

/// Whether η on a whole group brings no new term into F. It then only changes a mass that no external
/// invariant is tied to, and adds no masters.
fn is_free(family: &Family, point: &[Gaussian], tops: &[Sector], group: Sector) -> bool {
    let (extended, eta) = (family.with_auxiliary_mass(group), family.variables.len());
    let at = [point, &[Gaussian::default()]].concat();
    let mut forms = tops.iter().flat_map(|&top| extended.symanzik(top).into_values());
    forms.all(|form| form[eta] == 0 || !affine(&form, &at).is_zero())
}

impl Census {
    /// The lines for η with the fewest masters. No symmetry maps them to a placement that is
    /// `taken`; if there are none such, they are the last of those. Cut lines carry no η, and linear
    /// ones are all deformed before any line does.
    pub fn placement(
        &mut self,
        (family, point, wanted): (&Family, &[Gaussian], &[Integral]),
        taken: &[Sector],
        context: &Context,
    ) -> Result<Sector> {
        let tops = family.sectors_of(wanted);
        let lines = family.denominators(wanted);
        if let linear @ Sector(1..) = family.linear_lines(lines) {
            return Ok(linear);
        }
        let lines = Sector(lines.0 & !family.cut_lines.0);
        if lines.size() == 0 {
            return Ok(lines);
        }
        let groups = groups(family, point, lines);
        let is_cheapest =
            |&&group: &&Sector| family.loops == 1 || is_free(family, point, &tops, group);
        if let Some(&group) = groups.iter().find(is_cheapest).filter(|_| taken.is_empty()) {
            return Ok(group);
        }
        // All lines mostly have far more masters than the best so far, and are soon given up.
        let (all, some): (Vec<_>, Vec<_>) = groups.into_iter().partition(|&group| group == lines);
        let candidates =
            taken.iter().copied().chain(some).chain(single_lines(family, point, lines)).chain(all);
        let (mut best, mut seen) = ((i64::MAX, *taken.last().unwrap_or(&lines)), Vec::new());
        for candidate in candidates {
            let extended = ExtendedFamily::new(family, wanted, candidate)?;
            let frame = extended.frame_at(point)?;
            let residues = frame.kinematics.point.iter().map(|&value| frame.tape.residue(value));
            let (own, field) = (frame.kinematics.family, frame.tape.field());
            let sectors = Sectors::new(own, &extended.tops, field, residues.collect())?;
            let sectors = sectors.distinct();
            let shapes: BTreeSet<_> = sectors.iter().map(|sector| sector.1).collect();
            if !seen.contains(&shapes) && !taken.contains(&candidate) {
                let bonus = if candidate == lines && family.loops <= 2 { LAST_LEVEL } else { 0 };
                let count = self.count(&frame, &sectors, best.0.saturating_add(bonus), context)?;
                best = if count - bonus < best.0 { (count - bonus, candidate) } else { best };
            }
            seen.push(shapes);
        }
        Ok(best.1)
    }

    /// The masters of these sectors, or any number from `bound` on if they are that many.
    fn count(
        &mut self,
        frame: &ReductionFrame,
        sectors: &[(Sector, u64)],
        bound: i64,
        context: &Context,
    ) -> Result<i64> {
        let (mut tape, meter) = (frame.tape.clone(), &Meter::new(Allowance::UNLIMITED));
        let (operators, lines) =
            (frame.kinematics.identities(&mut tape)?, frame.kinematics.family.lines());
        let generator = Generator {
            tape: &tape,
            operators: &operators,
            lines,
            width: 0,
            trusts_corners: true,
            meter,
            context,
        };
        let mut count: usize = sectors.iter().filter_map(|sector| self.0.get(&sector.1)).sum();
        // Sectors of many lines have few numerators, and are the quickest to count.
        let new: Vec<_> = sectors.iter().rev().filter(|s| !self.0.contains_key(&s.1)).collect();
        for level in new.chunk_by(|a, b| a.0.size() == b.0.size()) {
            if count as i64 >= bound {
                break;
            }
            let counts = context.map(level.len(), |k| {
                context.report("the choice of lines for the auxiliary mass", count as u64, 0)?;
                Ok(seeds::count(generator, level[k].0)?.unwrap_or(MANY))
            })?;
            count += counts.iter().sum::<usize>();
            self.0.extend(level.iter().map(|sector| sector.1).zip(counts));
        }
        Ok(count as i64)
    }
}
