//! The ray of the auxiliary mass: its choice, and the transport down it.

use super::eps_poles::diagonal_poles;
use super::flight::Flight;
use super::outline::{Outline, StageKind};
use crate::context::Context;
use crate::error::{Result, Retry};
use crate::family::{Family, Integral, affine};
use crate::number::{C64, Gaussian, Size, Tier, Wide};
use crate::path::{Locus, Path, Site, no_sheet, sector};
use crate::series::{Method, Transport};
use crate::system::{Divisor, Entry, Equations, Program, Role, Window};
use rug::{Complex, Float, Rational};
use std::f64::consts::PI;
use std::sync::Arc;

/// The directions from which a ray is chosen, with their mirror images in the real axis.
const DIRECTIONS: [(i32, i32); 9] =
    [(0, 1), (1, 0), (1, 1), (-1, 1), (1, 2), (-1, 2), (2, 1), (-2, 1), (4, 1)];

/// The ray is travelled in stretches over which η falls by at most `2^this`. Between them the flow
/// can be cancelled.
const STRETCH: u32 = 8;

/// As measured, steps in the logarithm of η take this many times less time than plain ones.
const LONGER_STEPS: f64 = 2.5;

/// The directions of η that keep the Symanzik polynomial F in one half plane, at the scale of the point.
pub(crate) fn directions(
    family: &Family,
    point: &[Gaussian],
    wanted: &[Integral],
) -> Result<Vec<Gaussian>> {
    let forms = family.symanzik_coefficients(wanted);
    let values = forms.iter().map(|form| affine(form, point)).filter(|c| !c.is_zero());
    let values: Vec<_> = values.map(|c| (c.is_real() && c.re < 0, c.to_complex(64))).collect();
    // The exact signs decide which coefficients carry −i0.
    let angle = |(negative, c): &(bool, Complex)| {
        if *negative { -PI } else { c.clone().arg().real().to_f64() }
    };
    let Some([low, high]) = sector(values.iter().map(angle)) else { return Err(no_sheet("")) };
    let largest = values.iter().map(|c| Wide::of_complex(&c.1).log2()).reduce(f64::max);
    let scale = Rational::from(1) << largest.unwrap_or(0.0) as i32;
    let rays =
        DIRECTIONS.iter().flat_map(|&(re, im)| [Gaussian::new(re, -im), Gaussian::new(re, im)]);
    let is_inside =
        |ray: &Gaussian| (high - PI + 0.1..low + PI - 0.1).contains(&ray.to_c64().arg());
    Ok(rays.filter(is_inside).map(|ray| ray.scaled(&scale)).collect())
}

/// `log₂` of the largest ratio between the coefficients of F that are not zero.
pub(crate) fn spread(family: &Family, point: &[Gaussian], wanted: &[Integral]) -> f64 {
    let forms = family.symanzik_coefficients(wanted);
    let values = forms.iter().map(|form| affine(form, point)).filter(|c| !c.is_zero());
    let logs: Vec<_> = values.map(|c| Wide::of_complex(&c.to_complex(24)).log2()).collect();
    let [least, most] = [f64::min, f64::max].map(|pick| logs.iter().copied().reduce(pick));
    most.zip(least).map_or(0.0, |(most, least)| most - least)
}

/// The points `η = τ × direction`.
pub(crate) struct Ray {
    equations: Arc<Equations>,
    pub direction: Gaussian,
    /// Whether some singular points move with ε.
    pub is_mixed: bool,
    /// The poles in ε that the samples must keep clear of.
    pub eps_poles: Vec<C64>,
    /// `log₂` of the factor by which η falls between the reaches of the two local series.
    pub fall: f64,
    /// The most that `log₂ η` may change within one [`Window`].
    span: u32,
    /// Each loop brings at most one power of `η^−ε`.
    loops: usize,
    steps: f64,
}

/// The ends of the stretches, from the first τ down to the last.
fn stops(direction: &Gaussian, [first, last]: [&Rational; 2], stretch: u32) -> Vec<Gaussian> {
    let next = |tau: &Rational| (tau > last).then(|| (tau.clone() >> stretch).max(last.clone()));
    std::iter::successors(Some(first.clone()), next).map(|tau| direction.scaled(&tau)).collect()
}

/// The highest degree in η of a numerator, or of a row's common denominator.
fn degree(equations: &Equations) -> usize {
    let mut common = vec![vec![0; equations.factors.len()]; equations.size];
    for Entry { row, value, .. } in equations.entries() {
        for &(f, power) in &value.denominator {
            common[*row][f] = common[*row][f].max(power as usize * equations.factors[f].degree(0));
        }
    }
    let numerators = equations.entries().map(|entry| entry.value.numerator.degree(0));
    common.iter().map(|row| row.iter().sum()).chain(numerators).fold(1, usize::max)
}

impl Ray {
    /// The one that passes the singular points in the fewest steps. They lie between these two τ.
    pub fn cheapest(
        (equations, loops): (&Arc<Equations>, usize),
        directions: &[Gaussian],
        [first, last]: [Rational; 2],
    ) -> Result<Self> {
        let factors = Program::of_factors(&equations.factors, &[Role::Moving]);
        let fall = Float::with_val(24, Rational::from(&first / &last)).log2().to_f64();
        let (locus, last) = (Locus::new(&factors), last >> 3);
        let (mut path, mut best) = (Path::default(), (f64::INFINITY, &directions[0]));
        for direction in directions {
            let stops = stops(direction, [&first, &last], STRETCH).into_iter();
            let (mut cost, sites) = (0.0, stops.map(|eta| Site::exactly(vec![eta])));
            for ends in sites.collect::<Vec<_>>().windows(2) {
                let is_open = ends.iter().all(|end| locus.vanishing(end).is_none()) && {
                    path.straight(&locus, &ends[0], &ends[1])?;
                    !path.is_blocked()
                };
                cost += if is_open { path.cost() } else { 1e4 };
            }
            if cost < best.0 {
                best = (cost, direction);
            }
        }
        Ok(Ray {
            equations: equations.clone(),
            direction: best.1.clone(),
            is_mixed: factors.divisors.iter().any(Divisor::is_mixed),
            eps_poles: diagonal_poles(equations),
            fall,
            span: ((2.0 * Window::REACH) as u32 / degree(equations) as u32).max(1),
            loops,
            steps: best.0 / LONGER_STEPS,
        })
    }

    pub fn outline(&self) -> Outline {
        let terms = self.equations.entries().map(|entry| entry.value.numerator.len()).sum();
        Outline {
            steps: self.steps,
            ..Outline::new(StageKind::Transport, self.equations.size, terms)
        }
    }

    /// Carries the masters from the first τ down to the last, one window of η at a time.
    pub(super) fn descend<T: Tier>(
        &self,
        flight: &mut Flight<T>,
        ends: [&Rational; 2],
        context: &Context,
    ) -> Result<()> {
        let stretch = STRETCH.min(self.span);
        let stops = stops(&self.direction, ends, stretch);
        let (stretches, together) = (stops.len() - 1, (self.span / stretch) as usize);
        for first in (0..stretches).step_by(together) {
            let stops = &stops[first..=stretches.min(first + together)];
            let [high, low] =
                [0, stops.len() - 1].map(|k| Wide::of_complex(&stops[k].to_complex(24)).log2());
            // A Taylor step looks up to one bit beyond its stretch, and the unit is rounded.
            let (unit, width) = ((0.5 * (high + low)).round() as i32, 0.5 * (high - low) + 1.5);
            let window = Window { unit, width, bits: flight.circle.tier.bits() };
            let program = Arc::new(Program::within(&self.equations, window));
            let (locus, scale) = (Locus::new(&program), Rational::from(1) >> unit);
            let site = |eta: &Gaussian| Site::exactly(vec![eta.scaled(&scale)]);
            let sites: Vec<_> = stops.iter().map(site).collect();
            flight.arrange(&program.masters);
            let mut transport =
                Transport::on_a_ray(flight.circle.clone(), program.clone(), context);
            transport.rules = std::mem::take(&mut flight.rules);
            let mut path = Path::default();
            for (done, ends) in (first as u64..).zip(sites.windows(2)) {
                context.report("flowing in the auxiliary mass", done, stretches as u64)?;
                path.straight(&locus, &ends[0], &ends[1])?;
                let (ends, start) = ([&ends[0], &ends[1]], flight.samples.clone());
                match transport.run(&locus, &path, ends, 0, &mut flight.samples) {
                    // Taylor's series converge as far as the singular points allow, however large
                    // the matrix is.
                    Err(cause)
                        if cause.retry() == Some(Retry::MoreBits) && transport.is_logarithmic =>
                    {
                        flight.samples = start;
                        let (circle, program) = (flight.circle.clone(), program.clone());
                        let mut taylor = Transport::new(circle, program, Method::Taylor);
                        taylor.run(&locus, &path, ends, 0, &mut flight.samples)?
                    }
                    done => done?,
                };
            }
            flight.rules = transport.rules;
        }
        let range = Float::with_val(24, Rational::from(ends[0] / ends[1])).ln().to_f64();
        flight.fit.logarithm += self.loops as f64 * range * flight.circle.plan.log2_far.exp2();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::accuracy::{Effort, Goal};
    use crate::algebra::Poly;
    use crate::laurent::{Circle, Demand};
    use crate::number::{InstructionSet, LANES, Limbs, Precision};
    use crate::system::EquationsBuilder;

    /// With `T = ((1 + k²η², kη), (kη, 1))`, the matrix `T′ T⁻¹` has elements of the size `k³η²`, but
    /// the columns of T solve the equation. No step of collocation converges.
    #[test]
    fn a_huge_matrix_with_smooth_solutions_is_passed() {
        let k = 1i64 << 20;
        let poly = |constant: i64, power: u16, factor: i64| {
            let terms = [([0, 0], constant), ([power, 0], factor)].into_iter();
            Poly::from_terms(2, terms.filter(|term| term.1 != 0).map(|(e, c)| (e, c.into())))
        };
        let mut builder = EquationsBuilder::new(vec!["eta".into()], 2);
        for (place, element) in [
            ((0, 0), poly(0, 1, k * k)),
            ((0, 1), poly(k, 2, -k * k * k)),
            ((1, 0), poly(k, 1, 0)),
            ((1, 1), poly(0, 1, -k * k)),
        ] {
            builder.add(0, place, 1.into(), element, []);
        }
        let ends = [Rational::from(2), Rational::from(1)];
        let equations = Arc::new(builder.finish());
        let ray = Ray::cheapest((&equations, 1), &[Gaussian::real(1)], ends.clone()).unwrap();
        let plan = Demand::new(Goal { digits: 50, eps_max: 0 }, Effort::LEAST, 0).plan();
        assert_eq!(plan.precision, Precision::Limbs(4));
        let tier = Limbs::<4>::new(InstructionSet::default());
        let mut flight = Flight::new(Circle::new(&tier, plan));
        let solution = |eta: i64| [1 + k * k * eta * eta, k * eta];
        let start = solution(2).map(|y| Complex::with_val(256, y)).to_vec();
        flight.load(&vec![start; LANES * plan.packs]).unwrap();
        ray.descend(&mut flight, ends.each_ref(), &Context::default()).unwrap();
        for (row, &master) in flight.masters.iter().enumerate() {
            let found = tier.lane(&flight.samples.packs[row * plan.packs], 0);
            let error = Wide::of_complex(&(found / solution(1)[master] - 1u8)).log2();
            assert!(error < -60.0, "master {master}: 2^{error}");
        }
    }
}
