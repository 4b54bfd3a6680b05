//! The ray of the auxiliary mass: its choice, and the transport down it.

use super::flight::Flight;
use super::outline::{Outline, StageKind};
use crate::boundary::affine;
use crate::context::Context;
use crate::error::Result;
use crate::family::{Family, Integral};
use crate::laurent::{Circle, Plan, Samples};
use crate::number::{Gaussian, LANES, Size, Tier, Wide};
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

/// The packs that one thread transports together.
const SHARE: usize = 3;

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

/// The points `η = τ × direction`.
pub(crate) struct Ray {
    equations: Arc<Equations>,
    pub direction: Gaussian,
    /// Whether some singular points move with ε.
    pub is_mixed: bool,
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
            span: ((2.0 * Window::REACH) as u32 / degree(equations) as u32).max(1),
            loops,
            steps: best.0,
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
            in_shares(flight, context, &|circle, samples| {
                let mut transport = Transport::new(circle, program.clone(), Method::Auto);
                let mut path = Path::default();
                for (done, ends) in (first as u64..).zip(sites.windows(2)) {
                    context.report("flowing in the auxiliary mass", done, stretches as u64)?;
                    path.straight(&locus, &ends[0], &ends[1])?;
                    transport.run(&locus, &path, [&ends[0], &ends[1]], 0, samples)?;
                }
                Ok(())
            })?;
        }
        let range = Float::with_val(24, Rational::from(ends[0] / ends[1])).ln().to_f64();
        flight.fit.logarithm += self.loops as f64 * range * flight.circle.plan.log2_far.exp2();
        Ok(())
    }
}

/// A linear map that works on whole circles.
type CircleMap<'a, T> = dyn Fn(Arc<Circle<T>>, &mut Samples<T>) -> Result<()> + Sync + 'a;

/// Applies a map. A large circle is cut into shares with probes of their own, for the threads.
/// Those never change the cut, and so never the result.
fn in_shares<T: Tier>(flight: &mut Flight<T>, context: &Context, map: &CircleMap<T>) -> Result<()> {
    let (circle, samples) = (&flight.circle, &mut flight.samples);
    let (tier, packs) = (&circle.tier, circle.plan.packs);
    if packs < 2 * SHARE {
        return map(circle.clone(), samples);
    }
    let (count, room) = (circle.count(), LANES * SHARE - 2);
    let size = |share: usize| (count - share * room + 2).div_ceil(LANES).min(SHARE);
    let copy = |to: &mut [T::Pack], l: usize, from: &[T::Pack], m: usize| {
        tier.copy_lane(&mut to[l / LANES], l % LANES, &from[m / LANES], m % LANES);
    };
    // A share's spare lanes repeat samples, and its last two are the probes.
    let select = |share: usize, all: &[T::Pack]| {
        let (mut part, probes) = (vec![tier.zero(); size(share)], LANES * size(share) - 2);
        (0..probes).for_each(|l| copy(&mut part, l, all, (share * room + l) % count));
        (0..2).for_each(|probe| copy(&mut part, probes + probe, all, count + probe));
        part
    };
    let parts = context.map(count.div_ceil(room), |share| {
        // Shares take different steps, so to the fit their truncation errors are noise.
        let plan = Plan { packs: size(share), tolerance: tier.bits() - 2, ..circle.plan };
        let mut part = Circle::new(tier, plan);
        part.eps = select(share, &circle.eps);
        let packs = samples.packs.chunks(packs).flat_map(|all| select(share, all)).collect();
        let mut samples = Samples { packs, probe_ratios: samples.probe_ratios.clone() };
        map(Arc::new(part), &mut samples).map(|()| samples)
    })?;
    for (i, all) in samples.packs.chunks_mut(packs).enumerate() {
        let part = |share: usize| &parts[share].packs[i * size(share)..];
        (0..count).for_each(|l| copy(all, l, part(l / room), l % room));
        (0..2).for_each(|probe| copy(all, count + probe, part(0), room + probe));
    }
    Ok(())
}
