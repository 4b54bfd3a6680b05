//! The search for one sector's masters: first the fewest singular points, then the smallest elements.
//! Masters that are not coupled at ε = 0 count as smaller.

use super::exchanges::separable_neighbours;
use super::table::{CandidateRows, CandidateTable, Diagonal};
use crate::algebra::{Echelon, Univariate};
use crate::error::Result;
use crate::ibp::indices::Shell;
use crate::ibp::reducer::Reducer;
use rustc_hash::FxHashMap;

/// The nodes on the line through the kinematics, in the attempts one after the other.
const NODES: [usize; 3] = [64, 128, 256];

/// A choice whose first columns cost this many times those of the best one is not pursued.
const HOPELESS: f64 = 2.5;

/// A choice must save this share to replace one that was found before, and so is simpler.
const LEAST_GAIN: f64 = 0.02;

struct BasisSearch<'a> {
    table: &'a CandidateTable<'a>,
    /// The singular points of each choice that has been tried, and whether its cost has been too.
    tried: FxHashMap<Vec<usize>, (usize, bool)>,
}

fn singular_points(diagonal: &Diagonal) -> usize {
    diagonal.letters.as_ref().map_or(usize::MAX - 1, Univariate::degree)
}

/// The choices that differ from this one in one master.
fn neighbours(choice: &[usize], candidates: usize) -> Vec<Vec<usize>> {
    let exchanges = (0..candidates).filter(|c| !choice.contains(c));
    let exchanges = exchanges.flat_map(|c| (0..choice.len()).rev().map(move |place| (c, place)));
    let exchanged = |(c, place): (usize, usize)| {
        let mut other = choice.to_vec();
        other[place] = c;
        other.sort_unstable();
        other
    };
    exchanges.map(exchanged).collect()
}

impl BasisSearch<'_> {
    fn singular_points(&mut self, choice: &[usize]) -> usize {
        let count =
            || (self.table.diagonal(choice).as_ref().map_or(usize::MAX, singular_points), false);
        self.tried.entry(choice.to_vec()).or_insert_with(count).0
    }

    /// Exchanges masters as long as that removes singular points.
    fn remove_poles(&mut self, mut choice: Vec<usize>) -> Vec<usize> {
        loop {
            let (own, all) =
                (self.singular_points(&choice), neighbours(&choice, self.table.candidates()));
            match all.into_iter().find(|other| self.singular_points(other) < own) {
                Some(better) => choice = better,
                None => return choice,
            }
        }
    }

    /// Exchanges one or two masters as long as that leaves fewer of them coupled at ε = 0. Between two good
    /// choices all single exchanges may be bad ones.
    fn decouple(&mut self, mut choice: Vec<usize>) -> Vec<usize> {
        let table = self.table;
        let mut faults = |choice: &[usize], most_points: usize| {
            let points =
                Some(self.singular_points(choice)).filter(|&points| points <= most_points)?;
            Some((points, table.couplings(&table.diagonal(choice)?).unwrap_or(usize::MAX)))
        };
        while let Some(own) = faults(&choice, usize::MAX).filter(|own| own.1 > 0) {
            let mut all = separable_neighbours(table, &choice).into_iter();
            match all.find(|other| faults(other, own.0).is_some_and(|theirs| theirs < own)) {
                Some(better) => choice = better,
                None => break,
            }
        }
        choice
    }

    /// Exchanges masters as long as that makes the rows smaller. Gives their singular points and cost.
    fn shrink(&mut self, mut choice: Vec<usize>) -> Option<(usize, f64, Vec<usize>)> {
        let (table, mut points) = (self.table, self.singular_points(&choice));
        let mut sums = table.cost(&table.diagonal(&choice)?, |_, _| false, None)?.0;
        loop {
            let before = choice.clone();
            for other in neighbours(&before, table.candidates()) {
                let own = self.singular_points(&other);
                if own > points
                    || self.tried.insert(other.clone(), (own, true)).is_some_and(|t| t.1)
                {
                    continue;
                }
                let most = (1.0 - LEAST_GAIN) * sums.last()?;
                let passes = |j: usize, sum: f64| {
                    own == points && (sum > most || j >= table.size && sum > HOPELESS * sums[j])
                };
                if let Some((better, _)) = table.cost(&table.diagonal(&other)?, passes, None) {
                    (choice, points, sums) = (other, own, better);
                }
            }
            if choice == before {
                return Some((points, *sums.last()?, choice));
            }
        }
    }
}

/// The first independent candidates, from those with this many dots on.
fn greedy(table: &CandidateTable, shells: &[Shell], dots: usize) -> Vec<usize> {
    let mut order: Vec<_> = (0..shells.len()).collect();
    order.sort_by_key(|&c| (shells[c].dots.abs_diff(dots), shells[c].rank));
    let mut span = Echelon::new(table.field());
    order.retain(|&c| span.insert(&table.coordinates(c)));
    order.sort_unstable();
    order
}

/// The best candidates that are found, with the singular points of their rows.
pub(super) fn best(
    rows: &CandidateRows,
    shells: &[Shell],
    known: &Univariate,
    reducer: &Reducer,
) -> Result<(Vec<usize>, Univariate)> {
    let (mut choice, mut letters): (Vec<_>, _) = ((0..rows.own.len()).collect(), known.clone());
    for count in NODES {
        let table = &CandidateTable::new(rows, count, known, reducer)?;
        let mut search = BasisSearch { table, tried: FxHashMap::default() };
        // Single exchanges seldom lead from masters with numerators to a good set with dots.
        let most_dots = shells.iter().map(|shell| shell.dots).max().unwrap_or(0);
        let dotted =
            (1..=most_dots).filter(|_| table.size > 1).map(|dots| greedy(table, shells, dots));
        let starts = [choice.clone()].into_iter().chain(dotted);
        let mut starts: Vec<_> = starts.map(|start| search.remove_poles(start)).collect();
        starts.dedup();
        for start in starts.clone() {
            starts.extend(Some(search.decouple(start)).filter(|new| !starts.contains(new)));
        }
        let ends = starts.into_iter().filter_map(|start| search.shrink(start));
        let best = ends.min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        choice = best.map_or(choice, |best| best.2);
        let Some(diagonal) = table.diagonal(&choice) else { continue };
        let is_whole =
            table.cost(&diagonal, |_, _| false, Some(&mut letters)).is_some_and(|cost| cost.1);
        if is_whole && diagonal.letters.is_some() {
            break;
        }
    }
    Ok((choice, letters))
}
