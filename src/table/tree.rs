//! The tables as they are stored, and the way from a point to its values.

use super::patch::{Patch, TermValues};
use super::walls::{AXES, Coordinates, Gradings, Wall};
use crate::accuracy::{Estimates, Floor};
use crate::number::{C64, InstructionSet, with_quads};
use serde::{Deserialize, Serialize};

/// A node of the decision tree. Its children follow one another, from the place `first` on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Decision {
    Uncovered,
    /// Below the wall, and above it.
    Wall {
        wall: Wall,
        first: usize,
    },
    /// The box of a chamber, in its graded coordinates. It has one child.
    Chamber {
        gradings: Box<Gradings>,
        low: Coordinates,
        high: Coordinates,
        first: usize,
    },
    /// Below a graded coordinate, and above it.
    Halves {
        axis: usize,
        at: f64,
        first: usize,
    },
    Patch(usize),
}

/// Anchor files hold this. Changing it needs a new version of that format.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tables {
    /// The rows, each with the powers `low..low + orders`, and the most digits that they serve.
    pub names: Vec<String>,
    pub low: i32,
    pub orders: usize,
    pub digits: u32,
    /// The value of each variable that is no axis.
    pub fixed: Vec<Option<C64>>,
    pub(super) tree: Vec<Decision>,
    pub(super) patches: Vec<Patch>,
}

/// Room for one point.
#[derive(Default)]
pub(crate) struct TableRoom {
    terms: TermValues,
    pub result: Estimates<C64>,
}

impl Tables {
    pub fn patches(&self) -> usize {
        self.patches.len()
    }

    /// About their size in memory and in a file.
    pub fn bytes(&self) -> usize {
        self.patches.iter().map(Patch::bytes).sum::<usize>() + size_of_val(&self.tree[..])
    }

    fn axes(&self) -> usize {
        self.fixed.iter().filter(|value| value.is_none()).count()
    }

    /// Whether every search ends, and stays within the arrays.
    pub fn is_sound(&self) -> bool {
        let is_sound = |(place, decision): (usize, &Decision)| {
            let follows = |first: usize, count: usize| {
                first > place && first.saturating_add(count) <= self.tree.len()
            };
            match decision {
                Decision::Uncovered => true,
                Decision::Wall { wall, first } => wall.axis < AXES && follows(*first, 2),
                Decision::Chamber { gradings, first, .. } => {
                    let mut walls = gradings.0.iter().flat_map(|g| [g.lower, g.upper]).flatten();
                    walls.all(|wall| wall.axis < AXES) && follows(*first, 1)
                }
                Decision::Halves { axis, first, .. } => *axis < AXES && follows(*first, 2),
                Decision::Patch(number) => *number < self.patches.len(),
            }
        };
        (1..=AXES).contains(&self.axes())
            && (1..=usize::from(u16::MAX)).contains(&self.orders)
            && self.low.unsigned_abs() <= u32::from(u16::MAX)
            && !self.tree.is_empty()
            && self.tree.iter().enumerate().all(is_sound)
            && self.patches.iter().all(|patch| patch.is_sound(self.names.len(), self.orders))
    }

    /// The patch of a point of all variables, with its graded coordinates.
    fn find(&self, point: &[C64]) -> Option<(&Patch, Coordinates)> {
        let (mut x, mut axes) = ([0.0; AXES], 0);
        for (value, fixed) in point.iter().zip(&self.fixed) {
            match fixed {
                None if value.im == 0.0 => (x[axes], axes) = (value.re, axes + 1),
                Some(fixed) if fixed == value => {}
                _ => return None,
            }
        }
        let (mut place, mut y) = (0, x);
        loop {
            place = match &self.tree[place] {
                Decision::Uncovered => return None,
                Decision::Wall { wall, first } => first + usize::from(wall.height(&x) > 0.0),
                Decision::Chamber { gradings, low, high, first } => {
                    y = gradings.graded(&x);
                    (0..AXES).all(|v| low[v] <= y[v] && y[v] <= high[v]).then_some(*first)?
                }
                Decision::Halves { axis, at, first } => first + usize::from(y[*axis] > *at),
                Decision::Patch(number) => return Some((&self.patches[*number], y)),
            };
        }
    }

    /// Fills [`TableRoom::result`], and gives the bits of the promise that it keeps. There are none if no
    /// patch covers the point, or if a leading coefficient is lost in its error there.
    pub fn evaluate(
        &self,
        point: &[C64],
        set: InstructionSet,
        room: &mut TableRoom,
    ) -> Option<f64> {
        let ((patch, y), TableRoom { terms, result }) = (self.find(point)?, room);
        result.reset(self.low, self.low + self.orders as i32 - 1);
        result.values.resize(patch.errors.len(), C64::ZERO);
        result.errors.extend(&patch.errors);
        // Only a row that was zero at all nodes gets here without a scale, and each node has judged that.
        result.floors.resize(patch.leads.len(), Floor::at(f64::MAX));
        let axes = self.axes();
        with_quads!(set, |_simd| patch.evaluate(&y, axes, terms, &mut result.values));
        let is_clear = |(row, lead): (usize, &Option<u16>)| {
            lead.is_none_or(|k| {
                result.row(row, i32::MAX).nth(k.into()).is_some_and(|c| c.is_nonzero())
            })
        };
        let rows = (0..patch.leads.len()).map(|row| (row, i32::MAX));
        patch.leads.iter().enumerate().all(is_clear).then(|| result.judge(rows).bits)
    }
}
