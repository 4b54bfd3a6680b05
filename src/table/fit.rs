//! From the values at the nodes of a patch to its series, with a bound on the error of each number.

use super::chebyshev::ChebyshevGrid;
use super::patch::{COLUMNS, ColumnBlock, Patch, TermRow};
use super::source::NodeValues;
use super::walls::{AXES, Coordinates};

/// The error of the interpolant is taken as this multiple of its two highest degrees on each axis. If
/// those do not fall, a weak singularity may be the cause, and the multiple is the number of nodes.
const TRUNCATION: f64 = 2.0;
const LEAST_FALL: f64 = 8.0;

/// Where a leading coefficient may pass through zero, the points next to that zero miss the promise, and
/// fall back. An error this much smaller makes them few.
const NEAR_ZERO: f64 = 32.0;

/// The share of the allowed error that each column may spend on terms that are dropped, and as much again
/// on single precision. The interpolant itself may have one half.
const COMPRESSION: f64 = 0.125;

/// The relative rounding error of single precision.
const SINGLE: f64 = f32::EPSILON as f64 / 2.0;

/// The interpolant of one patch, before it is compressed.
pub(super) struct Interpolant {
    grid: ChebyshevGrid,
    /// `[term][column]`.
    coefficients: Vec<f64>,
    /// For each number the error that the promise allows at most of its nodes, and the one that it has.
    allowed: Vec<f64>,
    errors: Vec<f64>,
    leads: Vec<Option<u16>>,
    /// The axes along which it does not converge.
    pub unresolved: [bool; AXES],
    /// Whether the errors of its nodes alone are too large.
    pub is_noisy: bool,
}

/// A row's first power that is not zero at all nodes, and for each power a scale that few nodes lack.
fn scales(
    samples: &NodeValues,
    nodes: usize,
    row: std::ops::Range<usize>,
) -> (Option<usize>, Vec<f64>) {
    let width = samples.values.len() / nodes;
    let column = |k: usize| (0..nodes).map(move |node| samples.values[node * width + k]);
    let Some(lead) = row.clone().find(|&k| column(k).any(|z| z.l1_norm() > 0.0)) else {
        return (None, vec![f64::INFINITY; row.len()]);
    };
    let (first, mut so_far) = (samples.values[lead], vec![0f64; nodes]);
    let may_vanish = column(lead).any(|z| (z * first.conj()).re <= 0.0);
    let mut scale = |k: usize| {
        so_far.iter_mut().zip(column(k)).for_each(|(scale, z)| *scale = scale.max(z.norm()));
        let low = *so_far.clone().select_nth_unstable_by(nodes / 32, f64::total_cmp).1;
        if may_vanish && k == lead { low / NEAR_ZERO } else { low }
    };
    (Some(lead - row.start), row.clone().map(|k| scale(k.max(lead))).collect())
}

impl Interpolant {
    /// The samples begin with those of the grid. `rounding` is that of the coordinates in the unit cube.
    pub fn new(
        grid: ChebyshevGrid,
        samples: &NodeValues,
        (orders, tolerance): (usize, f64),
        rounding: Coordinates,
    ) -> Self {
        let (nodes, width) = (grid.len(), samples.values.len() / grid.len());
        let (mut leads, mut allowed) = (Vec::new(), Vec::new());
        for first in (0..width).step_by(orders) {
            let (lead, scales) = scales(samples, nodes, first..first + orders);
            leads.push(lead.map(|lead| lead as u16));
            allowed.extend(scales.iter().map(|scale| 0.5 * tolerance * scale));
        }
        let coefficients =
            grid.transform(samples.values.iter().flat_map(|z| [z.re, z.im]).collect());
        let degrees: Vec<_> = (0..nodes).map(|term| grid.degrees(term)).collect();
        let (mut errors, mut unresolved, mut is_noisy) = (Vec::new(), [false; AXES], false);
        for (k, &allowed) in allowed.iter().enumerate() {
            let at_nodes = samples.errors[k..].iter().step_by(width).fold(0f64, |a, &b| a.max(b));
            let (mut noise, mut tails) = (grid.lebesgue() * at_nodes, [[0.0; 2]; AXES]);
            for (term, degrees) in coefficients.chunks(2 * width).zip(&degrees) {
                let size = term[2 * k].abs() + term[2 * k + 1].abs();
                noise += 8.0 * f64::EPSILON * size;
                for axis in 0..grid.axes {
                    // The slope of T_n is at most n².
                    noise += size * degrees[axis].pow(2) as f64 * (rounding[axis] + f64::EPSILON);
                    let from_end = (grid.count - 1 - degrees[axis]) / 2;
                    tails[axis].get_mut(from_end).into_iter().for_each(|tail| *tail += size);
                }
            }
            let truncations = tails.map(|[last, before]| {
                last * if LEAST_FALL * last <= before { TRUNCATION } else { grid.count as f64 }
            });
            let error = noise + truncations.iter().sum::<f64>();
            if error > 0.5 * allowed {
                let share = noise.max(0.25 * allowed / grid.axes as f64);
                (0..AXES).for_each(|axis| unresolved[axis] |= truncations[axis] > share);
                is_noisy |= noise > 0.25 * allowed;
            }
            errors.push(error);
        }
        Interpolant { grid, coefficients, allowed, errors, leads, unresolved, is_noisy }
    }

    /// The patch without the terms and the digits that it can spare. Its place is left to be set.
    pub fn compress(self) -> Patch {
        let (width, count) = (2 * self.errors.len(), self.grid.len());
        let coefficient = |term: usize, column: usize| self.coefficients[term * width + column];
        let budget = |column: usize| COMPRESSION * self.allowed[column / 2];
        let weight = |term: usize| {
            (0..width)
                .map(|column| coefficient(term, column).abs() / budget(column))
                .fold(0.0, f64::max)
        };
        let mut terms: Vec<_> = (0..count).map(|term| (weight(term), term)).collect();
        terms.sort_by(|a, b| b.0.total_cmp(&a.0));
        let losses =
            |column| Losses::new(terms.iter().map(|term| coefficient(term.1, column).abs()));
        let mut columns: Vec<_> = (0..width).map(|column| (column, losses(column))).collect();
        let needed =
            |losses: &[f64], column: usize| losses.partition_point(|&l| l > budget(column));
        columns.sort_by_key(|(column, own)| std::cmp::Reverse(needed(&own.dropped, *column)));

        let mut patch =
            Patch { errors: self.errors.clone(), leads: self.leads.clone(), ..Patch::default() };
        let live = columns.partition_point(|(column, own)| needed(&own.dropped, *column) > 0);
        columns[live..].iter().for_each(|(column, own)| patch.errors[column / 2] += own.dropped[0]);
        for block in columns[..live].chunks(COLUMNS) {
            let kept = needed(&block[0].1.dropped, block[0].0);
            let precise = block.iter().map(|(column, own)| needed(&own.rounded, *column));
            let precise = precise.fold(0, usize::max).min(kept);
            let mut units = [1.0; COLUMNS];
            for ((column, own), unit) in block.iter().zip(&mut units) {
                *unit = own.dropped[0].log2().round().exp2();
                let rounded = if precise < kept { own.rounded[precise] } else { 0.0 };
                patch.errors[column / 2] += own.dropped[kept] + rounded;
            }
            let row = |&(_, term): &(f64, usize)| -> [f64; COLUMNS] {
                let scaled =
                    |k: usize| block.get(k).map_or(0.0, |c| coefficient(term, c.0) / units[k]);
                // Products near the end of the range of single precision would be slow.
                std::array::from_fn(|k| Some(scaled(k)).filter(|c| c.abs() > 1e-20).unwrap_or(0.0))
            };
            patch.precise.extend(terms[..precise].iter().map(row).map(TermRow));
            let coarse = terms[precise..kept].iter().rev().map(row);
            patch.coarse.extend(coarse.map(|row| TermRow(row.map(|c| c as f32))));
            let places = block.iter().map(|column| column.0 as u32).collect();
            patch.blocks.push(ColumnBlock { precise, terms: kept, places, units });
        }
        let kept = &terms[..patch.blocks.first().map_or(0, |block| block.terms)];
        patch.terms.extend(kept.iter().map(|term| self.grid.degrees(term.1).map(|d| d as u8)));
        patch.precise.shrink_to_fit();
        patch.coarse.shrink_to_fit();
        patch
    }
}

/// What a column loses if its terms from each place on are dropped, or are in single precision.
struct Losses {
    dropped: Vec<f64>,
    rounded: Vec<f64>,
}

impl Losses {
    /// A term in single precision is rounded in both its factors, and so is the sum that it ends.
    fn new(sizes: impl DoubleEndedIterator<Item = f64>) -> Self {
        let (mut dropped, mut rounded) = (vec![0.0], vec![0.0]);
        for (k, size) in sizes.rev().enumerate() {
            dropped.push(dropped[k] + size);
            rounded.push(rounded[k] + SINGLE * (2.0 * size + dropped[k + 1]));
        }
        dropped.reverse();
        rounded.reverse();
        Losses { dropped, rounded }
    }
}
