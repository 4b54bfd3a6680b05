//! One level of a flow: from η = ∞, where regions give the masters, down a ray to η = 0.
//!
//! A level with linear lines goes from a small x, where the deformed family gives the masters, to x = 0.

use super::reductions::Task;
use crate::error::{Result, bail, error};
use crate::family::{Family, Integral, Sector};
use crate::ibp::{Auxiliary, ReducedIntegrals};
use crate::large_mass::{Asymptotics, LargeMass};
use crate::number::{C64, Gaussian};
use crate::series::local::{
    Centre, Conditions, Curve, Exponent, Germ, PowerCoefficient, Region, Rows,
};
use crate::stage::{Outline, Ray, StageKind, spread};
use crate::system::Equations;
use rug::Rational;
use std::sync::Arc;

/// A level in x starts at `2^−this` of the radius of convergence at x = 0. No threshold lies between, and
/// a smaller x would make the scales of the deformed family differ more.
const DEFORMED_MARGIN: f64 = 1.0;

/// How often that x may be halved.
const MOST_HALVINGS: u32 = 256;

/// Where a level has its masters from.
pub(super) enum LevelStart {
    /// The series at η = ∞, and the coefficients that their conditions refer to.
    Regions { germ: Box<Germ>, conditions: Conditions, asymptotics: Asymptotics },
    /// The family that is deformed by this x, and the masters in it. `spread` is `log₂` of the ratio of
    /// the scales.
    Deformed { x: Rational, family: Family, masters: Vec<Integral>, spread: f64 },
}

/// All of a level that is the same for every ε.
pub(super) struct Level {
    pub lines: Sector,
    pub names: Vec<String>,
    pub start: LevelStart,
    pub ray: Ray,
    /// The series at its end.
    pub germ: Germ,
    /// The depth of the poles in ε that its stages may have.
    poles: i32,
}

/// The series at the origin of a ray, for the wanted integrals.
fn germ_at_zero(equations: &Equations, ray: &Gaussian, wanted: &ReducedIntegrals) -> Result<Germ> {
    let rows = [&wanted.rows[..], &wanted.imaginary[..]].concat();
    let curve = Curve::line(&[Gaussian::default()], std::slice::from_ref(ray));
    Germ::new(equations, curve, Some(Rows { factors: &wanted.factors, rows: &rows }))
}

/// Each line beyond the sunrise's adds a level of sectors, whose exponents can differ from those below by
/// a multiple of ε and so bring a pole. At one loop they are the same.
fn sector_depth(masters: &[Integral], loops: usize) -> i32 {
    let most_lines = masters.iter().map(|master| master.sector().size()).max().unwrap_or(0);
    if loops > 1 { most_lines.saturating_sub(loops + 1) as i32 } else { 0 }
}

/// The family that is deformed by this x, or by a smaller one if that is needed. The equation does not show
/// where the lines are dependent, nor where the squared mass of a cut one becomes negative.
fn deformed_below(
    (family, point, masters): Task,
    lines: Sector,
    x: &Rational,
) -> Result<(Rational, Family)> {
    let is_inside = |own: &Family| {
        own.phase_space(masters).is_ok_and(|space| space.is_none_or(|space| space.is_inside(point)))
    };
    // Costs are also estimated at points outside the phase space.
    let must_be_inside = is_inside(family);
    let at = |halvings: u32| {
        let x = x.clone() >> halvings;
        let own = family.deformed(lines, &x).ok();
        Some((x, own.filter(|own| !must_be_inside || is_inside(own))?))
    };
    let found = (0..MOST_HALVINGS).find_map(at);
    found.ok_or_else(|| error!(Limit, "the scales of the linear lines differ too much"))
}

impl Level {
    /// The level in x. If it `is_check`, it starts at a smaller one.
    pub fn deformed(point: &[Gaussian], auxiliary: Auxiliary, is_check: bool) -> Result<Self> {
        let Auxiliary { family, masters, lines, equations, wanted, .. } = auxiliary;
        let (direction, eps) = (Gaussian::real(1), [C64::new(0.0, 1e-3)]);
        let germ = germ_at_zero(&equations, &direction, &wanted)?;
        let x = germ.frame_within(&eps, 0.0, DEFORMED_MARGIN).tau >> u32::from(is_check);
        let (x, deformed) = deformed_below((&family, point, &masters), lines, &x)?;
        // A loop momentum of order 1/x brings the power x^(2ε).
        let ends = [x.clone(), germ.frame(&eps, 0.0).tau.min(x.clone())];
        let ray = Ray::cheapest((&Arc::new(equations), 2 * family.loops), &[direction], ends)?;
        let names = masters.iter().map(|master| format!("{master} with x")).collect();
        let poles = 1 + sector_depth(&masters, family.loops);
        let spread = spread(&family, point, &masters);
        let start = LevelStart::Deformed { x, family: deformed, masters, spread };
        Ok(Level { lines, names, start, ray, germ, poles })
    }

    /// The level in η. It takes the best of the `rays`, or if it `is_check` the second best.
    pub fn new(
        (point, wanted): (&[Gaussian], &[Integral]),
        Auxiliary { family, masters, lines, equations, wanted: reduced, .. }: Auxiliary,
        mut rays: Vec<Gaussian>,
        is_check: bool,
    ) -> Result<Self> {
        let loops = family.loops;
        let germs_on = |equations, ray: &Gaussian| -> Result<_> {
            let zero = germ_at_zero(equations, ray, &reduced)?;
            let infinity = Curve { centre: Centre::Infinity, ..zero.curve().clone() };
            Ok([Germ::new(equations, infinity, None)?, zero])
        };
        // All singular points lie between the matching points, whatever the ray.
        let Some(first) = rays.first().cloned() else {
            bail!(Internal, "no ray is in the half plane")
        };
        let equations = Arc::new(equations);
        let mut germs = germs_on(&equations, &first)?;
        let ends = germs.each_ref().map(|germ| germ.frame(&[C64::new(0.0, 1e-3)], 0.0).tau);
        let mut ray = Ray::cheapest((&equations, loops), &rays, ends.clone())?;
        if is_check && rays.len() > 1 {
            rays.retain(|other| *other != ray.direction);
            ray = Ray::cheapest((&equations, loops), &rays, ends)?;
        }
        if ray.direction != first {
            germs = germs_on(&equations, &ray.direction)?;
        }
        let names: Vec<_> = masters.iter().map(|master| format!("{master} with η")).collect();
        let large_mass = LargeMass::new(&family, point, lines, wanted)?;
        let (conditions, asymptotics) =
            at_infinity(large_mass, (&masters, lines, loops), &germs[0], &names)?;
        // With η on few lines, the regions give about half of those solutions directly.
        let is_on_all = masters.iter().all(|master| lines.contains(master.sector()));
        let poles = sector_depth(&masters, loops) / if is_on_all { 1 } else { 2 };
        let [infinity, germ] = germs;
        let start = LevelStart::Regions { germ: Box::new(infinity), conditions, asymptotics };
        Ok(Level { lines, names, start, ray, germ, poles })
    }

    /// The integrals that it starts from.
    pub fn needs(&self) -> Vec<(&Family, &Integral)> {
        match &self.start {
            LevelStart::Regions { asymptotics, .. } => asymptotics.factors().collect(),
            LevelStart::Deformed { family, masters, .. } => {
                masters.iter().map(|master| (family, master)).collect()
            }
        }
    }

    /// The most bits by which an integral may be smaller than its values near the end of the ray, for
    /// samples round this ε. With linear lines those values are the hard region's, which holds the largest
    /// scale where the limit may hold the smallest, and lacks the limit's inverse factorials.
    pub fn shortfall_bits(&self, centre: C64) -> f64 {
        let LevelStart::Deformed { family, masters, spread, .. } = &self.start else { return 0.0 };
        let indices = |master: &Integral| master.0.iter().map(|a| a.unsigned_abs()).sum::<u32>();
        let most = masters.iter().map(indices).max().unwrap_or(0);
        let degree = family.loops as f64 * (4.0 - 2.0 * centre).norm() + f64::from(most.max(1));
        degree * (spread + degree.log2())
    }

    /// The stage of transport, with the poles of all three.
    pub fn outline(&self) -> Outline {
        Outline { poles: self.poles, ..self.ray.outline() }
    }
}

/// The three stages that follow the sampling, from the one of transport.
pub(super) fn stages(descent: Outline) -> [Outline; 3] {
    [
        Outline { kind: StageKind::Leave, poles: 0, ..descent },
        descent,
        Outline { kind: StageKind::Limit, poles: 0, ..descent },
    ]
}

/// The powers of η that the masters may hold, and as many of their coefficients as fix the solution.
/// The other leading coefficients of regions with a hard loop are cheap, and serve as checks.
fn at_infinity(
    mut large_mass: LargeMass,
    (masters, lines, loops): (&[Integral], Sector, usize),
    germ: &Germ,
    names: &[String],
) -> Result<(Conditions, Asymptotics)> {
    // A master without η is its own coefficient, and comes first.
    let mut order: Vec<_> = (0..masters.len()).collect();
    order.sort_by_key(|&master| masters[master].sector().0 & lines.0 != 0);
    let mut leading = Vec::new();
    for (master, hard_loops) in order.into_iter().flat_map(|m| (0..=loops).map(move |n| (m, n))) {
        let power = large_mass.leading_power(&masters[master], hard_loops)?;
        leading.extend(power.map(|power| (master, hard_loops, power)));
    }
    let region = |&(master, hard_loops, power): &(usize, usize, i32), coefficient| Region {
        master,
        exponent: Exponent::new(-power, hard_loops),
        coefficient,
    };
    let regions = leading.iter().map(|term| region(term, PowerCoefficient::Unknown)).collect();
    let mut conditions = Conditions { regions, logarithms: false, is_loose: false };

    let mut given = germ.free_terms(&conditions, names)?;
    let checks = (0..leading.len()).filter(|&k| leading[k].1 > 0).map(|k| (k, 0));
    given.extend(checks.filter(|term| !given.contains(term)).collect::<Vec<_>>());
    for (number, (k, order)) in given.into_iter().enumerate() {
        let (master, hard_loops, power) = leading[k];
        large_mass.expand(&masters[master], hard_loops, power - order)?;
        let term = (master, hard_loops, power - order);
        conditions.regions.push(region(&term, PowerCoefficient::Given(number)));
    }
    Ok((conditions, large_mass.finish()))
}
