//! Cuts a sample into chambers that no threshold crosses, and gives each its walls.

use super::chebyshev::ChebyshevGrid;
use super::source::Tabulated;
use super::tree::Decision;
use super::walls::{Coordinates, Grading, Gradings, Wall};
use crate::error::Result;
use crate::number::C64;

/// The nodes of the test whether a wall is singular. They stay three times as near to it as to any
/// other, so a regular function's coefficients fall by 5.8 each, to 1e-11.
const TEST: ChebyshevGrid = ChebyshevGrid { axes: 1, count: 16 };

/// A last coefficient above this share of the values shows a singularity.
const SINGULAR: f64 = 1e-8;

/// Beyond this many cuts in a row, walls that cross each other are left to the halving of patches.
const MOST_CUTS: usize = 12;

/// A part of the sample, with the place in the tree that leads to it.
pub(super) struct Chamber {
    pub place: usize,
    pub points: Vec<Coordinates>,
    pub gradings: Gradings,
}

pub(super) struct Partition<'a> {
    pub source: &'a mut dyn Tabulated,
    pub axes: usize,
    /// Each candidate, and whether the function is singular there, once that has been tested. Most are
    /// singular for the equations alone.
    pub walls: Vec<(Wall, Option<bool>)>,
    pub tree: &'a mut Vec<Decision>,
    pub chambers: Vec<Chamber>,
}

impl Partition<'_> {
    /// Fills the place in the tree for these points. `meetings` are where walls of later axes meet.
    pub fn cut(
        &mut self,
        place: usize,
        points: Vec<Coordinates>,
        mut meetings: Vec<Wall>,
        depth: usize,
    ) -> Result<()> {
        if points.is_empty() {
            return Ok(());
        }
        let separates = |wall: &Wall| {
            [1.0, -1.0].iter().all(|side| points.iter().any(|x| side * wall.height(x) > 0.0))
        };
        for k in 0..self.walls.len() {
            if separates(&self.walls[k].0) && self.is_singular(k, &points)? {
                return self.halve(place, self.walls[k].0, points, meetings, depth);
            }
        }
        let mut gradings = Gradings::default();
        for axis in (0..self.axes).rev() {
            let mut walls = [None; 2];
            for (wall, side) in walls.iter_mut().zip([1.0, -1.0]) {
                let nearest = self.nearest((axis, side), &points, &meetings)?;
                *wall = nearest.first().copied();
                let meeting = nearest.iter().find_map(|other| nearest[0].meeting(other));
                if let Some(meeting) = meeting.filter(|m| depth < MOST_CUTS && separates(m)) {
                    meetings.push(meeting);
                    return self.halve(place, meeting, points, meetings, depth + 1);
                }
            }
            meetings.extend(walls[0].zip(walls[1]).and_then(|(a, b)| a.meeting(&b)));
            gradings.0[axis] = Grading { lower: walls[0], upper: walls[1] };
        }
        self.chambers.push(Chamber { place, points, gradings });
        Ok(())
    }

    fn halve(
        &mut self,
        place: usize,
        wall: Wall,
        points: Vec<Coordinates>,
        meetings: Vec<Wall>,
        depth: usize,
    ) -> Result<()> {
        let first = self.tree.len();
        self.tree[place] = Decision::Wall { wall, first };
        self.tree.extend([Decision::Uncovered, Decision::Uncovered]);
        for (k, side) in [-1.0, 1.0].into_iter().enumerate() {
            let own = points.iter().copied().filter(|x| side * wall.height(x) > 0.0).collect();
            self.cut(first + k, own, meetings.clone(), depth)?;
        }
        Ok(())
    }

    /// The singular walls of an axis that have all points on one side, and are the nearest to some.
    fn nearest(
        &mut self,
        (axis, side): (usize, f64),
        points: &[Coordinates],
        meetings: &[Wall],
    ) -> Result<Vec<Wall>> {
        let bounds =
            |wall: &Wall| wall.axis == axis && points.iter().all(|x| side * wall.height(x) >= 0.0);
        loop {
            let open = self.walls.iter().enumerate().filter(|(_, wall)| wall.1 != Some(false));
            let open = open.map(|(k, wall)| (wall.0, Some(k)));
            let mut all: Vec<_> = open.chain(meetings.iter().map(|&wall| (wall, None))).collect();
            all.retain(|(wall, _)| bounds(wall));
            let mut is_nearest = vec![false; all.len()];
            for x in points {
                let distance = |k: &usize| side * all[*k].0.height(x);
                let nearest = (0..all.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
                nearest.into_iter().for_each(|k| is_nearest[k] = true);
            }
            let nearest: Vec<_> =
                (0..all.len()).filter(|&k| is_nearest[k]).map(|k| all[k]).collect();
            let mut are_singular = true;
            for k in nearest.iter().filter_map(|wall| wall.1) {
                are_singular &= self.is_singular(k, points)?;
            }
            if are_singular {
                return Ok(nearest.into_iter().map(|wall| wall.0).collect());
            }
        }
    }

    /// Whether the function fails to be a polynomial on a short line across a wall, beside one of a few
    /// points. If a weak threshold passes, the patches over it still must converge.
    fn is_singular(&mut self, k: usize, points: &[Coordinates]) -> Result<bool> {
        let (wall, known) = self.walls[k];
        if let Some(is_singular) = known {
            return Ok(is_singular);
        }
        let mut sorted = points.to_vec();
        sorted.sort_by(|a, b| wall.height(a).abs().total_cmp(&wall.height(b).abs()));
        let typical = wall.height(&sorted[sorted.len() / 2]).abs();
        let mut is_singular = false;
        for x in [sorted[0], sorted[sorted.len() / 3]].iter().take(self.axes) {
            let centre = wall.position(x);
            let others = self.walls.iter().filter(|other| other.0.axis >= wall.axis);
            let mut foot = *x;
            foot[wall.axis] = centre;
            let gaps = others.map(|other| other.0.height(&foot).abs());
            let gap = gaps.filter(|&gap| gap > 1e-6 * typical).fold(typical, f64::min);
            let node = |place: usize| {
                foot[wall.axis] = centre + gap / 3.0 * TEST.node(place)[0];
                foot
            };
            let nodes: Vec<_> = (0..TEST.count).map(node).collect();
            is_singular = is_singular || !is_smooth(&self.source.sample(&nodes)?.values);
        }
        self.walls[k].1 = Some(is_singular);
        Ok(is_singular)
    }
}

/// For values at the nodes of the test.
fn is_smooth(values: &[C64]) -> bool {
    let width = values.len() / TEST.count;
    let terms = TEST.transform(values.iter().flat_map(|z| [z.re, z.im]).collect());
    let size = |degree: usize, k: usize| {
        terms[2 * (degree * width + k)..][..2].iter().map(|c| c.abs()).sum::<f64>()
    };
    (0..width).all(|k| {
        let all = (0..TEST.count).map(|degree| size(degree, k));
        all.clone().skip(TEST.count - 2).sum::<f64>() <= SINGULAR * all.sum::<f64>()
    })
}
