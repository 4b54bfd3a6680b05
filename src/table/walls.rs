//! Planes on which a function may be singular, and the coordinates that they give.

use crate::number::C64;
use serde::{Deserialize, Serialize};

/// The most variables of a table.
pub(crate) const AXES: usize = 3;

/// A point of the free variables, filled up with zeros.
pub(crate) type Coordinates = [f64; AXES];

/// Numbers that differ by less than this share are taken for equal in the search for planes.
const RESOLUTION: f64 = 1e-9;

/// `x[axis] + Σ slopes × x + offset`, where only earlier axes have slopes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Wall {
    pub axis: usize,
    slopes: Coordinates,
    offset: f64,
}

impl Wall {
    pub fn at(axis: usize, position: f64) -> Wall {
        Wall { axis, slopes: [0.0; AXES], offset: -position }
    }

    /// The zeros of `slopes · x + offset`, unless that is constant.
    fn of_form(mut slopes: Coordinates, offset: f64) -> Option<Wall> {
        let axis = slopes.iter().rposition(|&slope| slope != 0.0)?;
        let leading = std::mem::take(&mut slopes[axis]);
        Some(Wall { axis, slopes: slopes.map(|slope| slope / leading), offset: offset / leading })
    }

    /// Its coordinate on its axis, where the earlier ones are those of `x`.
    #[inline]
    pub fn position(&self, x: &Coordinates) -> f64 {
        -(self.slopes[0] * x[0] + self.slopes[1] * x[1] + self.offset)
    }

    /// How far a point is above it.
    #[inline]
    pub fn height(&self, x: &Coordinates) -> f64 {
        x[self.axis] - self.position(x)
    }

    /// The sum of the moduli of the terms of [`Wall::height`].
    fn terms(&self, x: &Coordinates) -> f64 {
        let sloped = self.slopes.iter().zip(x).map(|(slope, x)| (slope * x).abs());
        sloped.sum::<f64>() + self.offset.abs() + x[self.axis].abs()
    }

    /// Where it meets another wall of the same axis, unless the two are parallel.
    pub fn meeting(&self, other: &Wall) -> Option<Wall> {
        let gap = |a: f64, b: f64| if is_close(a, b) { 0.0 } else { a - b };
        let slopes = std::array::from_fn(|v| gap(self.slopes[v], other.slopes[v]));
        Wall::of_form(slopes, gap(self.offset, other.offset))
    }

    pub fn is_same(&self, other: &Wall) -> bool {
        self.axis == other.axis
            && self.meeting(other).is_none()
            && is_close(self.offset, other.offset)
    }
}

fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() <= RESOLUTION * a.abs().max(b.abs())
}

/// The coordinate `log(x − lower) − log(upper − x)` of one axis. A wall that is missing has no term, and
/// without either it is x itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Grading {
    pub lower: Option<Wall>,
    pub upper: Option<Wall>,
}

/// Those of all axes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Gradings(pub [Grading; AXES]);

impl Gradings {
    /// A point beyond a wall has NaN.
    #[inline]
    pub fn graded(&self, x: &Coordinates) -> Coordinates {
        std::array::from_fn(|axis| match &self.0[axis] {
            Grading { lower: None, upper: None } => x[axis],
            Grading { lower, upper } => {
                let above = lower.map_or(1.0, |wall| wall.height(x));
                let below = upper.map_or(1.0, |wall| -wall.height(x));
                if below > 0.0 { (above / below).ln() } else { f64::NAN }
            }
        })
    }

    /// The inverse. There is none where two walls have changed their order.
    pub fn plain(&self, y: &Coordinates) -> Option<Coordinates> {
        let mut x = [0.0; AXES];
        for (axis, Grading { lower, upper }) in self.0.iter().enumerate() {
            let y = y[axis];
            x[axis] = match [lower, upper].map(|wall| wall.map(|wall| wall.position(&x))) {
                [None, None] => y,
                [Some(a), None] => a + y.exp(),
                [None, Some(b)] => b - (-y).exp(),
                [Some(a), Some(b)] if b <= a => return None,
                [Some(a), Some(b)] if y < 0.0 => a + (b - a) / (1.0 + (-y).exp()),
                [Some(a), Some(b)] => b - (b - a) / (1.0 + y.exp()),
            };
        }
        Some(x)
    }

    /// By how much each graded coordinate is uncertain, if the point and the arithmetic are rounded.
    pub fn rounding(&self, x: &Coordinates) -> Coordinates {
        let y = self.graded(x);
        std::array::from_fn(|axis| {
            let walls = [self.0[axis].lower, self.0[axis].upper].into_iter().flatten();
            let cancelled = walls.map(|wall| wall.terms(x) / wall.height(x).abs());
            2.0 * f64::EPSILON * (y[axis].abs() + cancelled.sum::<f64>())
        })
    }
}

/// Adds the planes on which some factors vanish, as far as those are linear or hold one variable only.
pub(super) fn candidates(
    factors: &[&dyn Fn(&Coordinates) -> C64],
    sample: &[Coordinates],
    axes: usize,
    mut walls: Vec<Wall>,
) -> Vec<Wall> {
    let along = |axis: usize| {
        let mut all: Vec<_> = sample.iter().map(|x| x[axis]).collect();
        all.sort_by(f64::total_cmp);
        all
    };
    let sorted: Vec<_> = (0..axes).map(along).collect();
    // Powers of two of the sample's size keep the differences of a linear form exact.
    let size = |all: &Vec<f64>| all[all.len() / 2].abs().max(all[all.len() - 1] - all[0]);
    let steps: Vec<_> = sorted.iter().map(|all| size(all).log2().round().exp2()).collect();
    let generic = |k: usize| -> Coordinates {
        let share = |axis: usize| 0.3 + (0.618 * (1 + axis * axis + 5 * k) as f64).fract();
        std::array::from_fn(|axis| steps.get(axis).map_or(0.0, |step| step * share(axis)))
    };
    for factor in factors.iter().filter(|factor| factor(&generic(0)).im == 0.0) {
        let moved = |axis: usize, to: f64| {
            let mut x = generic(0);
            x[axis] = to;
            factor(&x).re
        };
        let varies = |&axis: &usize| moved(axis, generic(1)[axis]) != factor(&generic(0)).re;
        let found = match (0..axes).filter(varies).collect::<Vec<_>>()[..] {
            [axis] => {
                let zeros = zeros(|x| moved(axis, x), &sorted[axis]);
                zeros.into_iter().map(|position| Wall::at(axis, position)).collect()
            }
            _ => Vec::from_iter(plane(|x| factor(x).re, &steps, [generic(0), generic(1)])),
        };
        for wall in found {
            if !walls.iter().any(|known| known.is_same(&wall)) {
                walls.push(wall);
            }
        }
    }
    walls
}

/// The zeros of a function that proves linear at two trial points.
fn plane(f: impl Fn(&Coordinates) -> f64, steps: &[f64], trials: [Coordinates; 2]) -> Option<Wall> {
    let (offset, mut slopes) = (f(&[0.0; AXES]), [0.0; AXES]);
    for (axis, &step) in steps.iter().enumerate() {
        let mut x = [0.0; AXES];
        x[axis] = step;
        slopes[axis] = (f(&x) - offset) / step;
    }
    let is_linear = |x: &Coordinates| {
        let terms = slopes.iter().zip(x).map(|(slope, x)| slope * x).chain([offset, -f(x)]);
        terms.clone().sum::<f64>().abs() <= RESOLUTION * terms.map(f64::abs).sum::<f64>()
    };
    Wall::of_form(slopes, offset).filter(|_| trials.iter().all(is_linear))
}

/// The changes of sign among these ascending values, and at growing distances beyond their ends.
fn zeros(f: impl Fn(f64) -> f64, values: &[f64]) -> Vec<f64> {
    let (first, last) = (values[0], values[values.len() - 1]);
    let distances = (-160..24).map(|k| (last - first) * (0.25 * f64::from(k)).exp2());
    let below = distances.clone().rev().map(|distance| first - distance);
    let inner = values.iter().copied().step_by(values.len().div_ceil(512));
    let grid: Vec<_> =
        below.chain(inner).chain(distances.map(|distance| last + distance)).collect();
    let bisect = |pair: &[f64]| {
        let [mut a, mut b] = [pair[0], pair[1]];
        let is_negative = f(a) < 0.0;
        if is_negative == (f(b) < 0.0) {
            return None;
        }
        if a <= 0.0 && b >= 0.0 && f(0.0) == 0.0 {
            return Some(0.0);
        }
        while let Some(middle) = Some(0.5 * (a + b)).filter(|&middle| a < middle && middle < b) {
            *(if (f(middle) < 0.0) == is_negative { &mut a } else { &mut b }) = middle;
        }
        Some(if f(a).abs() < f(b).abs() { a } else { b })
    };
    grid.windows(2).filter_map(bisect).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn planes_and_roots_are_found_and_curves_are_not() {
        let sample: Vec<_> =
            (0..50).map(|k| [5.0 + f64::from(k), -0.3 * f64::from(k), 0.0]).collect();
        let factors: [&dyn Fn(&Coordinates) -> C64; 4] = [
            &|x| (2.0 * x[0] + 2.0 * x[1] - 3.0).into(),
            &|x| (x[0] * x[0] - 2.0).into(),
            &|x| (x[0] * x[1] - 1.0).into(),
            &|x| C64::new(x[0] - 1.0, 0.03),
        ];
        let walls = candidates(&factors, &sample, 2, Vec::new());
        let found: Vec<_> = walls.iter().map(|w| (w.axis, w.position(&[4.0, 0.0, 0.0]))).collect();
        let root = 2f64.sqrt();
        let expected = [(1, -2.5), (0, -root), (0, root)];
        assert_eq!(found.len(), expected.len(), "{found:?}");
        assert!(found.iter().zip(expected).all(|(a, b)| a.0 == b.0 && (a.1 - b.1).abs() < 1e-14));
    }
}
