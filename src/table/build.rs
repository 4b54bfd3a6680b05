//! Halves the chambers into patches, those with the most points of the sample first.

use super::chambers::{Chamber, Partition};
use super::chebyshev::ChebyshevGrid;
use super::fit::Interpolant;
use super::patch::{Patch, TermValues};
use super::source::{NodeValues, Tabulated};
use super::tree::{Decision, Tables};
use super::walls::{AXES, Coordinates, Gradings, Wall, candidates};
use crate::context::Context;
use crate::error::Result;
use crate::number::C64;
use std::collections::BinaryHeap;
use std::rc::Rc;

/// The nodes on each axis at 8 digits, for one, two and three axes. More nodes give fewer patches and
/// slower points; three axes cannot afford many patches.
const NODES: [u32; AXES] = [18, 14, 16];

/// A box ends this many times as far beyond the sample as its last few points are apart. Toward a wall
/// that leaves out a few millionths of a smooth density, and at a sharp edge it adds almost nothing.
const OVERHANG: f64 = 3.0;
const LAST_FEW: usize = 4;

/// No box extends further than this in a logarithmic coordinate, and no wider one is tried.
const WIDEST: f64 = 6.0;

/// A tile is worth a patch if a point of the sample is within this share of its widths.
const REACH: f64 = 0.5;

/// With one axis so is any tile this wide in a logarithmic coordinate. There are few, and they lie toward the walls.
const WIDE_ENOUGH: f64 = 1.0;

/// How often a tile may be halved along one axis, and how often if only the errors of its nodes are at
/// fault. Those matter less where the values are more alike.
const MOST_HALVINGS: u8 = 24;
const MOST_NOISY_HALVINGS: u8 = 2;

/// The divisors that are searched for walls. The first are the commonest.
const MOST_WALLED_DIVISORS: usize = 256;

/// A divisor has no zero in or beside a tile, if the highest degrees of its inverse are below this share of it.
const CLEAR_OF_POLE: f64 = 1e-3;

/// The tiles that may be tried, beside a number for each point of the sample.
const TRIES: [usize; 2] = [256, 2];

/// What the tables are to be.
pub(crate) struct Tabulation<'a> {
    pub names: Vec<String>,
    pub low: i32,
    pub orders: usize,
    pub digits: u32,
    pub fixed: Vec<Option<C64>>,
    pub sample: Vec<Coordinates>,
    /// Functions whose zeros may be singular.
    pub factors: &'a [&'a dyn Fn(&Coordinates) -> C64],
    /// Those that the function is divided by. Their zeros are walls without any test, since a pole with a small
    /// residue shows only very near to it.
    pub divisors: &'a [&'a dyn Fn(&Coordinates) -> C64],
    pub most_bytes: usize,
}

/// A box in graded coordinates that waits for its patch.
#[derive(Clone)]
struct Tile {
    place: usize,
    gradings: Rc<Gradings>,
    low: Coordinates,
    high: Coordinates,
    /// The points of the sample that are within its reach, graded.
    near: Vec<Coordinates>,
    halvings: [u8; AXES],
    noisy_halvings: u8,
}

impl Tile {
    fn of_chamber(chamber: Chamber, axes: usize, tree: &mut Vec<Decision>) -> Option<Tile> {
        let Chamber { place, points, gradings } = chamber;
        let mut near: Vec<_> = points.iter().map(|x| gradings.graded(x)).collect();
        near.retain(|y| y.iter().all(|y| y.is_finite()));
        let (mut low, mut high, last) = ([0.0; AXES], [0.0; AXES], near.len().checked_sub(1)?);
        for axis in 0..axes {
            let mut all: Vec<_> = near.iter().map(|y| y[axis]).collect();
            all.sort_by(f64::total_cmp);
            let is_graded = gradings.0[axis] != Default::default();
            let (least, most) = match is_graded {
                true => (0.01, WIDEST),
                false => (1e-3 * (all[last] - all[0]).max(1e-3 * all[0].abs()), f64::INFINITY),
            };
            let (few, overhang) =
                (LAST_FEW.min(last), |gap: f64| (OVERHANG * gap).clamp(least, most));
            // One axis can afford to follow a sample that runs into a wall, where falling back is slowest.
            let beyond = |wall: Option<Wall>, end: usize, inner: usize| {
                let runs_into = wall.is_some() && (all[end] - all[last / 2]).abs() > 0.5 * WIDEST;
                if axes == 1 && runs_into {
                    WIDEST
                } else {
                    overhang((all[end] - all[inner]).abs())
                }
            };
            low[axis] = all[0] - beyond(gradings.0[axis].lower, 0, few);
            high[axis] = all[last] + beyond(gradings.0[axis].upper, last, last - few);
        }
        let first = tree.len();
        tree[place] = Decision::Chamber { gradings: gradings.into(), low, high, first };
        tree.push(Decision::Uncovered);
        let (gradings, halvings) = (gradings.into(), [0; AXES]);
        Some(Tile { place: first, gradings, low, high, near, halvings, noisy_halvings: 0 })
    }

    fn width(&self, axis: usize) -> f64 {
        self.high[axis] - self.low[axis]
    }

    fn is_wanted(&self) -> bool {
        let is_graded_line = self.gradings.0[0] != Default::default() && self.width(1) == 0.0;
        !self.near.is_empty() || is_graded_line && self.width(0) >= WIDE_ENOUGH
    }

    /// A point of the cube from −1 to 1, in graded coordinates.
    fn at(&self, unit: &Coordinates) -> Coordinates {
        std::array::from_fn(|v| 0.5 * (self.low[v] + self.high[v] + unit[v] * self.width(v)))
    }

    /// The tiles that are left after halving it along some axes.
    fn halved(self, axes: [bool; AXES], tree: &mut Vec<Decision>) -> Vec<Tile> {
        let mut tiles = vec![self];
        for axis in (0..AXES).filter(|&axis| axes[axis]) {
            tiles.retain(|tile| tile.halvings[axis] < MOST_HALVINGS);
            let mut halves = |tile: Tile| {
                let (at, first) = (tile.at(&[0.0; AXES])[axis], tree.len());
                tree[tile.place] = Decision::Halves { axis, at, first };
                tree.extend([Decision::Uncovered, Decision::Uncovered]);
                let mut both = [tile.clone(), tile];
                (both[0].high[axis], both[1].low[axis]) = (at, at);
                for (k, half) in both.iter_mut().enumerate() {
                    let reach = REACH * half.width(axis);
                    let range = half.low[axis] - reach..=half.high[axis] + reach;
                    half.near.retain(|y| range.contains(&y[axis]));
                    (half.place, half.halvings[axis]) = (first + k, half.halvings[axis] + 1);
                }
                both
            };
            tiles = tiles.into_iter().flat_map(&mut halves).filter(Tile::is_wanted).collect();
        }
        tiles
    }
}

/// What has become of a tile.
enum Fitting {
    Done(Patch),
    Halve([bool; AXES]),
}

struct PatchMaker<'a> {
    source: &'a mut dyn Tabulated,
    divisors: &'a [&'a dyn Fn(&Coordinates) -> C64],
    grid: ChebyshevGrid,
    orders: usize,
    tolerance: f64,
}

impl PatchMaker<'_> {
    /// The corners of the cube, where the errors are largest, and two points within it.
    fn trials(&self) -> Vec<Coordinates> {
        let corner =
            |k: usize| std::array::from_fn(|v| if k >> v & 1 == 1 { 0.9999 } else { -0.9999 });
        (0..1 << self.grid.axes)
            .map(corner)
            .chain([[0.03, -0.47, 0.29], [-0.61, 0.11, -0.83]])
            .collect()
    }

    /// The values at points of the cube, unless one of them has none.
    fn sample(&mut self, tile: &Tile, points: &[Coordinates]) -> Result<Option<NodeValues>> {
        let plain: Option<Vec<_>> =
            points.iter().map(|x| tile.gradings.plain(&tile.at(x))).collect();
        let samples = plain.map(|points| self.source.sample(&points)).transpose()?;
        Ok(samples.filter(|samples| samples.values.iter().all(|z| z.is_finite())))
    }

    /// Whether a divisor vanishes in or beside a tile, also at complex points.
    fn has_pole(&self, tile: &Tile, nodes: &[Coordinates]) -> bool {
        let points: Vec<_> =
            nodes.iter().filter_map(|x| tile.gradings.plain(&tile.at(x))).collect();
        let is_clear = |divisor: &&dyn Fn(&Coordinates) -> C64| {
            let inverses = points.iter().map(|x| divisor(x).finv()).flat_map(|z| [z.re, z.im]);
            let (mut all, mut highest) = (0.0, 0.0);
            for (term, parts) in self.grid.transform(inverses.collect()).chunks(2).enumerate() {
                let size = parts[0].abs() + parts[1].abs();
                all += size;
                highest += if self.grid.degrees(term).iter().any(|&k| k + 2 >= self.grid.count) {
                    size
                } else {
                    0.0
                };
            }
            highest <= CLEAR_OF_POLE * all
        };
        points.len() < nodes.len() || !self.divisors.iter().all(is_clear)
    }

    fn fit(&mut self, tile: &mut Tile) -> Result<Fitting> {
        let all: [bool; AXES] = std::array::from_fn(|axis| axis < self.grid.axes);
        let is_wide = |v: usize| tile.gradings.0[v] != Default::default() && tile.width(v) > WIDEST;
        if (0..AXES).any(is_wide) {
            return Ok(Fitting::Halve(std::array::from_fn(is_wide)));
        }
        let (trials, nodes) = (self.trials(), (0..self.grid.len()).map(|k| self.grid.node(k)));
        let nodes: Vec<_> = nodes.collect();
        if self.has_pole(tile, &nodes) {
            return Ok(Fitting::Halve(all));
        }
        let Some(expected) = self.sample(tile, &trials)? else { return Ok(Fitting::Halve(all)) };
        let Some(samples) = self.sample(tile, &nodes)? else { return Ok(Fitting::Halve(all)) };
        let stretch: Coordinates =
            std::array::from_fn(|v| if all[v] { 2.0 / tile.width(v) } else { 0.0 });
        let roundings = trials.iter().filter_map(|x| tile.gradings.plain(&tile.at(x)));
        let roundings: Vec<_> = roundings.map(|x| tile.gradings.rounding(&x)).collect();
        let rounding =
            |v: usize| stretch[v] * roundings.iter().fold(0f64, |most, r| most.max(r[v]));
        let (goal, rounding) = ((self.orders, self.tolerance), std::array::from_fn(rounding));
        let interpolant = Interpolant::new(self.grid, &samples, goal, rounding);
        if interpolant.unresolved.contains(&true) {
            return Ok(Fitting::Halve(interpolant.unresolved));
        }
        if interpolant.is_noisy && tile.noisy_halvings < MOST_NOISY_HALVINGS {
            tile.noisy_halvings += 1;
            return Ok(Fitting::Halve(all));
        }
        let patch = Patch { centre: tile.at(&[0.0; AXES]), stretch, ..interpolant.compress() };
        let (width, mut terms) = (patch.errors.len(), TermValues::default());
        let is_right = |(k, trial): (usize, &Coordinates)| {
            let mut found = vec![C64::ZERO; width];
            patch.evaluate(&tile.at(trial), self.grid.axes, &mut terms, &mut found);
            let (values, errors) = (&expected.values[k * width..], &expected.errors[k * width..]);
            (0..width).all(|j| (found[j] - values[j]).norm() <= patch.errors[j] + errors[j])
        };
        let is_right = trials.iter().enumerate().all(is_right);
        Ok(if is_right { Fitting::Done(patch) } else { Fitting::Halve(all) })
    }
}

/// Tables for the region of a sample, as far as their size allows.
pub(crate) fn tabulate(
    wanted: Tabulation,
    source: &mut dyn Tabulated,
    context: &Context,
) -> Result<Tables> {
    let Tabulation { names, low, orders, digits, fixed, sample, factors, divisors, most_bytes } =
        wanted;
    let (axes, total) = (fixed.iter().filter(|value| value.is_none()).count(), sample.len());
    let poles = candidates(
        &divisors[..divisors.len().min(MOST_WALLED_DIVISORS)],
        &sample,
        axes,
        Vec::new(),
    );
    let planes = (0..axes)
        .map(|axis| Wall::at(axis, 0.0))
        .filter(|plane| !poles.iter().any(|pole| pole.is_same(plane)));
    let walls = candidates(factors, &sample, axes, poles.iter().copied().chain(planes).collect());
    let walls = walls
        .into_iter()
        .enumerate()
        .map(|(k, wall)| (wall, (k < poles.len()).then_some(true)))
        .collect();
    let mut tree = vec![Decision::Uncovered];
    let mut partition = Partition { source, axes, walls, tree: &mut tree, chambers: Vec::new() };
    partition.cut(0, sample, Vec::new(), 0)?;
    let chambers = partition.chambers;
    let tiles =
        chambers.into_iter().filter_map(|chamber| Tile::of_chamber(chamber, axes, &mut tree));
    let (mut new, mut tiles, mut queue) =
        (tiles.collect::<Vec<_>>(), Vec::new(), BinaryHeap::new());

    let count = (NODES[axes - 1] * (digits.max(4) + 4)).div_ceil(12) as usize;
    let (grid, tolerance) = (ChebyshevGrid { axes, count }, 10f64.powi(-(digits as i32)));
    let mut maker = PatchMaker { source, divisors, grid, orders, tolerance };
    let (mut patches, mut bytes, mut covered) = (Vec::new(), 0, 0);
    for _ in 0..TRIES[0] + TRIES[1] * total {
        for tile in new.drain(..) {
            queue.push((tile.near.len(), std::cmp::Reverse(tiles.len())));
            tiles.push(Some(tile));
        }
        let Some(mut tile) = queue.pop().and_then(|(_, number)| tiles[number.0].take()) else {
            break;
        };
        context.report("tables", covered.min(total) as u64, total as u64)?;
        match maker.fit(&mut tile)? {
            Fitting::Halve(axes) => new = tile.halved(axes, &mut tree),
            Fitting::Done(patch) => {
                bytes += patch.bytes();
                if bytes + size_of_val(&tree[..]) > most_bytes {
                    break;
                }
                let holds = |y: &&Coordinates| {
                    (0..axes).all(|v| tile.low[v] <= y[v] && y[v] <= tile.high[v])
                };
                covered += tile.near.iter().filter(holds).count();
                tree[tile.place] = Decision::Patch(patches.len());
                patches.push(patch);
            }
        }
    }
    Ok(Tables { names, low, orders, digits, fixed, tree, patches })
}
