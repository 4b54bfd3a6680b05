//! Passing the real singular points of a straight segment, each on the side where it has +i0.

use super::line::exactly;
use super::locus::normalised;
use super::{End, Line, Locus, Path, Site, distance, find_roots};
use crate::algebra::{Poly, cleared, common_denominator};
use crate::error::{Result, bail};
use crate::number::{C64, Gaussian};
use crate::system::{Prescription, Provenance};
use smallvec::SmallVec;

/// Roots closer than this, relative to their τ, count as one.
const COINCIDENT: f64 = 1e-9;

/// A singular point on the straight segment.
#[derive(Clone, Debug)]
pub(crate) struct Crossing {
    /// Its place in [`Path::lines`], and its τ there.
    pub line: usize,
    pub tau: f64,
    /// Half the distance to the next singular point or end.
    pub radius: f64,
    /// A factor that vanishes there, as a place in [`Locus::components`].
    pub component: usize,
    /// The sign of Im τ on the way round, if anything prescribes it.
    pub side: Option<f64>,
}

/// Makes `path` the straight segment, and lists the singular points on it in the order of travel.
pub(crate) fn prescribed_path(
    path: &mut Path,
    locus: &Locus,
    prescriptions: &[Prescription],
    [start, target]: [&Site; 2],
    crossings: &mut Vec<Crossing>,
) -> Result<()> {
    check_sheet(prescriptions, [start, target])?;
    let side = |origin: &[C64], direction: &[C64], tau: f64, components: &[usize]| {
        check_pinch(prescriptions, origin, direction, tau)?;
        Ok(prescribed_side(prescriptions, origin, direction, tau, components.len()))
    };
    find_crossings(path, locus, [start, target], &side, crossings)
}

/// Gives the side of a singular point from the origin and the direction of its line, its τ, and
/// the components of the locus that vanish there.
pub(super) type SideRule<'a> = dyn Fn(&[C64], &[C64], f64, &[usize]) -> Result<Option<f64>> + 'a;

/// [`prescribed_path`], with the sides that a rule gives.
pub(super) fn find_crossings(
    path: &mut Path,
    locus: &Locus,
    [start, target]: [&Site; 2],
    side: &SideRule,
    crossings: &mut Vec<Crossing>,
) -> Result<()> {
    path.straight(locus, start, target)?;
    crossings.clear();
    for (k, line) in path.lines_mut().iter_mut().enumerate() {
        let ends = if line.origin == End::Start { [start, target] } else { [target, start] };
        separate_roots(line, locus, ends);
        let first = crossings.len();
        list_crossings(k, line, side, &ends[0].rounded, crossings)?;
        let sense = if line.origin == End::Start { 1.0 } else { -1.0 };
        crossings[first..].sort_by(|a, b| (sense * a.tau).total_cmp(&(sense * b.tau)));
    }
    Ok(())
}

/// Bends the path round each crossing. An undeclared one is passed above, but `flipped` below.
pub(crate) fn round_crossings(path: &mut Path, crossings: &[Crossing], flipped: Option<usize>) {
    for (k, line) in path.lines_mut().iter_mut().enumerate() {
        let (first, last) = (line.vertices[0], line.vertices[line.vertices.len() - 1]);
        let sense = (last.re - first.re).signum();
        line.vertices.truncate(1);
        for (c, crossing) in crossings.iter().enumerate().filter(|(_, crossing)| crossing.line == k)
        {
            let side = crossing.side.unwrap_or(if flipped == Some(c) { -1.0 } else { 1.0 });
            let corners = [C64::from(-sense), C64::new(0.0, side), C64::from(sense)];
            line.vertices.extend(corners.map(|corner| crossing.tau + crossing.radius * corner));
        }
        line.vertices.push(last);
    }
}

/// Below a cut, the straight segment would lead to another sheet than the prescription names.
fn check_sheet(prescriptions: &[Prescription], [start, target]: [&Site; 2]) -> Result<()> {
    const SAMPLES: u32 = 64;
    let pairs = start.rounded.iter().zip(&target.rounded);
    if pairs.clone().all(|(a, b)| a.im == 0.0 && b.im == 0.0) {
        return Ok(());
    }
    for prescription in prescriptions {
        let at = |k: u32| {
            let share = f64::from(k) / f64::from(SAMPLES);
            let x: SmallVec<[C64; 16]> =
                pairs.clone().map(|(a, b)| a * (1.0 - share) + b * share).collect();
            // Imaginary parts that cancel leave only rounding.
            let tilt = x.iter().fold(0.0, |tilt: f64, x| tilt.max(x.im.abs() / x.l1_norm()));
            let moduli: SmallVec<[f64; 16]> = x.iter().map(|x| x.l1_norm()).collect();
            let value = prescription.eval(&x);
            if value.im.abs() <= 1e-14 * tilt * prescription.majorant(&moduli) {
                value.re.into()
            } else {
                value
            }
        };
        let mut a = at(0);
        for b in (1..=SAMPLES).map(at) {
            if (a.im < 0.0) != (b.im < 0.0) && a.re + (b.re - a.re) * a.im / (a.im - b.im) > 0.0 {
                bail!(
                    Branch,
                    "`{}` carries +i0, but the path would cross its cut to a negative imaginary part",
                    prescription.text
                );
            }
            a = b;
        }
    }
    Ok(())
}

/// A multiple root scatters in doubles, so a factor with close roots is made square-free first.
fn separate_roots(line: &mut Line, locus: &Locus, [origin, far]: [&Site; 2]) {
    for (k, component) in locus.components.iter().enumerate() {
        let own = || line.roots.iter().filter(|root| root.1 == k).map(|root| root.0);
        let crowded =
            |root: C64| own().filter(|other| distance(other - root) < 2e-2 * root.re).count() > 1;
        if !own().any(|root| line.blocks(root) && crowded(root)) {
            continue;
        }
        let exact = exactly(&component.parts[0], origin, far);
        if exact.iter().all(Gaussian::is_real) {
            line.roots.retain(|root| root.1 != k);
            let scale = common_denominator(exact.iter().map(|c| &c.re));
            let terms = exact.iter().zip(0u16..).map(|(c, n)| ([n], cleared(&c.re, &scale)));
            let poly = Poly::from_terms(1, terms);
            for (part, _) in poly.square_free() {
                let part: Vec<_> =
                    part.coefficients_in(0).iter().map(|c| Gaussian::real(c.leading())).collect();
                find_roots(&mut normalised(&part), |root| line.roots.push((root, k)));
            }
        }
    }
}

fn list_crossings(
    k: usize,
    line: &Line,
    rule: &SideRule,
    origin: &[C64],
    out: &mut Vec<Crossing>,
) -> Result<()> {
    let reach = line.vertices[0].re.max(line.vertices[1].re);
    for (r, &(root, component)) in line.roots.iter().enumerate() {
        let coincides = |other: C64| distance(other - root) <= 4.0 * COINCIDENT * root.re;
        let is_first = line.roots.iter().position(|other| coincides(other.0)) == Some(r);
        if !(root.re > 0.0 && root.re < reach && root.im.abs() <= COINCIDENT * root.re && is_first)
        {
            continue;
        }
        let others = line.roots.iter().filter(|other| !coincides(other.0));
        let gap = others.fold(f64::INFINITY, |gap, other| gap.min(distance(other.0 - root)));
        let radius = (0.48 * gap).min(root.re).min(reach - root.re);
        let together = line.roots.iter().filter(|other| coincides(other.0));
        let together: SmallVec<[usize; 8]> = together.map(|other| other.1).collect();
        let is_real = origin.iter().chain(&line.direction).all(|x| x.im == 0.0);
        let side = if !is_real && together.len() == 1 && root.im.abs() > 1e-13 * root.re {
            // The imaginary parts of the kinematics have chosen a side.
            Some(-root.im.signum())
        } else {
            rule(origin, &line.direction, root.re, &together)?
        };
        out.push(Crossing { line: k, tau: root.re, radius, component, side });
    }
    Ok(())
}

/// The prescriptions that have a simple zero at a real τ, each with the side that it asks for.
/// Near its zero `P ≈ P′ (τ − τ₀)`, so Im τ takes the sign of `P′`.
fn simple_zeros<'a>(
    prescriptions: &'a [Prescription],
    origin: &[C64],
    direction: &[C64],
    tau: f64,
) -> SmallVec<[(&'a Prescription, f64); 8]> {
    let at = |tau: f64| {
        origin.iter().zip(direction).map(|(x, d)| x + d * tau).collect::<SmallVec<[C64; 16]>>()
    };
    let moduli = origin.iter().zip(direction).map(|(x, d)| x.l1_norm() + tau * d.l1_norm());
    let moduli: SmallVec<[f64; 16]> = moduli.collect();
    let zero = |prescription: &'a Prescription| {
        let [before, value, after] =
            [-1e-6, 0.0, 1e-6].map(|shift| prescription.eval(&at(tau + shift)));
        let (rise, rounding) = (after - before, 1e-14 * prescription.majorant(&moduli));
        let vanishes = value.l1_norm() <= rounding + COINCIDENT * tau * rise.l1_norm() / 2e-6;
        let is_simple = rise.re.abs()
            > 10.0 * (rounding + rise.im.abs() + (after + before - 2.0 * value).l1_norm());
        (vanishes && is_simple).then_some((prescription, rise.re.signum()))
    };
    prescriptions.iter().filter_map(zero).collect()
}

/// The side of a real singular point. Where `roots` factors vanish together, as many prescriptions
/// must vanish, and agree.
pub(crate) fn prescribed_side(
    prescriptions: &[Prescription],
    origin: &[C64],
    direction: &[C64],
    tau: f64,
    roots: usize,
) -> Option<f64> {
    let zeros = simple_zeros(prescriptions, origin, direction, tau);
    let side = zeros.first()?.1;
    let named = zeros.iter().filter(|zero| zero.0.provenance != Provenance::Coefficient).count();
    (named >= roots.max(1) && zeros.iter().all(|zero| zero.1 == side)).then_some(side)
}

/// Refuses a point that the family asks to pass on both sides. Its integrals then hold both
/// `(x − i0)^−ε` and `(−x − i0)^−ε`, and are on one side no continuation of those on the other.
/// Trying both ways round cannot tell: `log(x − i0) − log(−x − i0)` jumps, but does not branch.
fn check_pinch(
    prescriptions: &[Prescription],
    origin: &[C64],
    direction: &[C64],
    tau: f64,
) -> Result<()> {
    let mut zeros = simple_zeros(prescriptions, origin, direction, tau);
    zeros.retain(|zero| zero.0.provenance != Provenance::Stated);
    if let Some((other, _)) = zeros.iter().find(|zero| zero.1 != zeros[0].1) {
        bail!(
            Branch,
            "`{}` and `{}` both carry +i0, and the path crosses their common zero in opposite \
             senses, so no continuation leads to the target; start on the target's side",
            zeros[0].0.text,
            other.text
        );
    }
    Ok(())
}
