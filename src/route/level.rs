//! One level of a flow: from η = ∞, where regions give the masters, down a ray to η = 0.

use crate::error::{Result, bail};
use crate::family::{Integral, Sector};
use crate::ibp::Auxiliary;
use crate::large_mass::{Asymptotics, LargeMass};
use crate::number::{C64, Gaussian};
use crate::series::local::{
    Centre, Conditions, Curve, Exponent, Germ, PowerCoefficient, Region, Rows,
};
use crate::stage::{Outline, Ray, StageKind};

/// All of a level that is the same for every ε.
pub(super) struct Level {
    pub lines: Sector,
    pub names: Vec<String>,
    /// At infinity, and at zero.
    pub germs: [Germ; 2],
    pub ray: Ray,
    pub conditions: Conditions,
    /// The coefficients that the conditions refer to.
    pub asymptotics: Asymptotics,
    /// The depth of the poles in ε that its stages may have.
    poles: i32,
}

impl Level {
    /// It takes the best of the `rays`, or if it `is_check` the second best.
    pub fn new(
        (point, wanted): (&[Gaussian], &[Integral]),
        Auxiliary { family, masters, lines, equations, wanted: reduced, .. }: Auxiliary,
        mut rays: Vec<Gaussian>,
        is_check: bool,
    ) -> Result<Self> {
        let loops = family.loops;
        let rows = [&reduced.rows[..], &reduced.imaginary[..]].concat();
        let germs_on = |equations, ray: &Gaussian| -> Result<_> {
            let curve = Curve::line(&[Gaussian::default()], std::slice::from_ref(ray));
            let infinity = Curve { centre: Centre::Infinity, ..curve.clone() };
            let rows = Rows { factors: &reduced.factors, rows: &rows };
            Ok([Germ::new(equations, infinity, None)?, Germ::new(equations, curve, Some(rows))?])
        };
        // All singular points lie between the matching points, whatever the ray.
        let Some(first) = rays.first().cloned() else {
            bail!(Internal, "no ray is in the half plane")
        };
        let equations = std::sync::Arc::new(equations);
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
        // Each line beyond the sunrise's adds a level of sectors, whose exponents can differ from
        // those below by a multiple of ε and so bring a pole. At one loop they are the same. With η
        // on few lines, the regions give about half of those solutions directly.
        let most_lines = masters.iter().map(|master| master.sector().size()).max().unwrap_or(0);
        let depth = if loops > 1 { most_lines.saturating_sub(loops + 1) as i32 } else { 0 };
        let is_on_all = masters.iter().all(|master| lines.contains(master.sector()));
        let poles = if is_on_all { depth } else { depth / 2 };
        Ok(Level { lines, names, germs, ray, conditions, asymptotics, poles })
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
