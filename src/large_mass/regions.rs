//! The regions at large η, and the momenta in which each is expanded.

use super::factors::FactorFamilies;
use crate::error::Result;
use crate::family::{Family, Momentum, Propagator, Sector, Span, add_multiple, determinant};
use crate::number::Gaussian;
use rug::Rational;

/// A choice of soft lines that holds every line in their span. Each line's momentum is K + S.
pub(super) struct MassRegion {
    pub soft: Sector,
    pub hard_loops: usize,
    /// The modulus of the determinant of the new loop momenta in the old ones.
    pub jacobian: Rational,
    /// Each line's K, in the hard loop momenta.
    pub hard_parts: Vec<Momentum>,
    /// Each line's S, in the soft loop momenta and then the external ones.
    pub soft_parts: Vec<Momentum>,
    /// The number of the family that begins with the soft lines, if a loop is soft.
    pub soft_family: Option<usize>,
}

fn loop_part(family: &Family, line: usize) -> &[Rational] {
    &family.propagators[line].momentum()[..family.loops]
}

/// The sets of soft lines that these lines span. A soft loop in no other denominator is scaleless.
pub(super) fn soft_sets(family: &Family, light: Sector) -> Vec<Sector> {
    let (mut all, mut done) = (vec![Sector(0)], 0);
    while let Some(&known) = all.get(done) {
        for added in light.lines().filter(|&line| !known.has(line)) {
            let mut span = Span::default();
            known.lines().chain([added]).for_each(|line| _ = span.insert(loop_part(family, line)));
            let is_inside = |&line: &usize| span.express(loop_part(family, line)).is_some();
            let closure = Sector::of((0..family.lines()).filter(is_inside));
            all.extend((!all.contains(&closure)).then_some(closure));
        }
        done += 1;
    }
    // Phase space bounds the momenta of cut lines.
    all.retain(|soft| soft.contains(family.cut_lines));
    all
}

impl MassRegion {
    /// The lines `heavy` carry η, and the integrals lie below `tops`.
    pub fn new(
        (family, point): (&Family, &[Gaussian]),
        soft: Sector,
        (heavy, tops): (Sector, &[Sector]),
        factors: &mut FactorFamilies,
    ) -> Result<Self> {
        // The new loop momenta are those of some lines, which then need no expansion.
        let denominators = tops.iter().flat_map(|top| top.lines());
        let order = soft.lines().chain(heavy.lines()).chain(denominators).chain(0..family.lines());
        let mut span = Span::default();
        let lines: Vec<_> = order.filter(|&l| span.insert(loop_part(family, l)).is_ok()).collect();
        let soft_loops = lines.iter().filter(|&&line| soft.has(line)).count();
        let basis: Vec<Momentum> = match soft_loops == family.loops {
            // The soft family is then the family itself, and shares its work with other requests.
            true => (0..soft_loops).map(|k| family.momentum(k)).collect(),
            false => lines.iter().map(|&l| family.propagators[l].momentum().clone()).collect(),
        };
        let (loop_parts, mut span) = (basis.iter().map(|q| &q[..family.loops]), Span::default());
        loop_parts.clone().for_each(|part| _ = span.insert(part));

        let split = |line: usize| {
            let mut weights = span.express(loop_part(family, line)).expect("a complete basis");
            let mut rest = family.propagators[line].momentum().clone();
            weights.iter().zip(&basis).for_each(|(w, q)| add_multiple(&mut rest, &-w.clone(), q));
            (weights.split_off(soft_loops), [&weights[..], &rest[family.loops..]].concat())
        };
        let (hard_parts, soft_parts): (Vec<_>, Vec<_>) = (0..family.lines()).map(split).unzip();
        let mut region = MassRegion {
            soft,
            hard_loops: family.loops - soft_loops,
            jacobian: determinant(loop_parts.map(<[_]>::to_vec).collect()).abs(),
            hard_parts,
            soft_parts,
            soft_family: None,
        };
        if soft_loops > 0 {
            let line = |l: usize| {
                Propagator::square(region.soft_parts[l].clone(), family.propagators[l].mass.clone())
            };
            let cut = region.soft_sector(family.cut_lines, heavy);
            let own = match region.hard_loops {
                0 => family.clone(),
                _ => family.with_loops(soft_loops, (soft.lines().map(line).collect(), cut))?,
            };
            let tops: Vec<_> = tops.iter().map(|&top| region.soft_sector(top, heavy)).collect();
            region.soft_family = Some(factors.insert(own, &tops, point)?);
        }
        Ok(region)
    }

    /// The soft denominators in the soft family's own numbering. Those with η shrink to points.
    pub fn soft_sector(&self, sector: Sector, heavy: Sector) -> Sector {
        let lines = self.soft.lines().enumerate();
        Sector::of(lines.filter(|&(_, l)| sector.has(l) && !heavy.has(l)).map(|(place, _)| place))
    }
}
