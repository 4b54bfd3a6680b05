//! The equations expanded in ε, as a list of equations for single Laurent coefficients.
//!
//! With `A = Σ εᵠ A_q` and `I = Σ εᵖ I_p` they are `dI_p = Σ_q A_q I_(p−q)`. A pole in a matrix makes a
//! coefficient depend on higher powers of other masters. So each master is carried through a power of
//! its own, such that no coefficient depends on one that is nearer to its master's highest power.
//! Those at the same depth below it are coupled only through the leading terms of the elements.

use super::program::{Element, Program, Slot};
use super::{Valuation, blocks, sources};
use rug::Rational;
use std::any::Any;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// The coefficients of one row that are carried.
#[derive(Clone, Default)]
pub(crate) struct RowPowers {
    pub high: i32,
    /// Their places in [`Schedule::orders`], from the power `high` downward.
    pub places: Vec<usize>,
}

impl RowPowers {
    /// Each power with its place, from the lowest on.
    pub fn rising(&self) -> impl Iterator<Item = (i32, usize)> {
        (self.high + 1 - self.places.len() as i32..).zip(self.places.iter().rev().copied())
    }
}

/// The equation of one coefficient, as ranges of [`Schedule::products`].
pub(crate) struct OrderEquation {
    pub row: usize,
    /// The products with coefficients of earlier groups.
    pub outer: Range<usize>,
    /// Those with the coefficients of its own group, which are numbered from the group's first.
    pub inner: Range<usize>,
}

/// Coefficients that must be solved for together.
#[derive(Clone)]
pub(crate) struct OrderGroup {
    pub orders: Range<usize>,
    /// Its place in [`RowBlock::coupled`], unless it is one coefficient that its slope does not hold.
    pub coupling: Option<usize>,
}

/// Rows whose elements are evaluated together, and then spent.
pub(crate) struct RowBlock {
    pub rows: Range<usize>,
    pub groups: Vec<OrderGroup>,
    /// The first group of each set of masters that are coupled. All its groups have the same inner products.
    pub coupled: Vec<Range<usize>>,
    /// How many Laurent coefficients of elements it needs.
    pub entries: usize,
}

pub(crate) struct Schedule {
    pub program: Arc<Program>,
    pub rows: Vec<RowPowers>,
    /// In the order in which they are solved.
    pub orders: Vec<OrderEquation>,
    /// An entry of the block, and the coefficient that it multiplies.
    pub products: Vec<[u32; 2]>,
    pub blocks: Vec<RowBlock>,
    /// For each element the entries that hold its Laurent coefficients, from the leading one on.
    pub entries: Vec<Range<usize>>,
    /// The numerators in one limb, two and so on, once they are needed.
    pub(super) rounded: [OnceLock<Arc<dyn Any + Send + Sync>>; 6],
}

/// The powers of ε that a polynomial has.
fn span(coefficients: &[Rational]) -> Range<usize> {
    let first = coefficients.iter().position(|c| *c != 0).unwrap_or(0);
    first..coefficients.iter().rposition(|c| *c != 0).map_or(0, |last| last + 1)
}

impl Program {
    /// The slots of an element that have not vanished at the fixed values.
    pub(super) fn live_slots(&self, element: &Element) -> impl Iterator<Item = &Slot> + Clone {
        let has_terms = |&(p, _): &(u32, u32)| !self.polynomials[p as usize].terms.is_empty();
        let slots = self.slots[element.slots.clone()].iter();
        slots.filter(move |slot| self.terms[slot.terms.clone()].iter().any(has_terms))
    }

    /// An element's lowest power of ε, and how many powers it has, unless it is zero.
    fn powers(&self, element: &Element) -> Option<(i32, usize)> {
        let mut weights = self.live_slots(element).map(|slot| &self.weights[slot.weight]);
        let first = weights.next()?;
        let spread = weights.last().map_or(0, |last| last.power - first.power);
        let [above, below] = self.ratios[first.ratio].each_ref().map(|poly| span(poly));
        let count = if below.len() == 1 { spread + above.len() } else { usize::MAX };
        Some(((first.power + above.start) as i32 - below.start as i32, count))
    }

    /// Each element of a row that is not zero: its number, its column and its [`Program::powers`].
    fn expanded_row(&self, row: usize) -> impl Iterator<Item = (usize, usize, i32, usize)> {
        self.rows[row].elements().filter_map(|e| {
            let (lowest, count) = self.powers(&self.elements[e])?;
            Some((e, self.elements[e].column, lowest, count))
        })
    }

    /// Raises each column's highest power to what these highest powers of the rows need.
    pub fn needed_powers(&self, rows: &[Valuation], columns: &mut [Valuation]) {
        for (row, high) in rows.iter().enumerate().filter_map(|(i, high)| Some((i, (*high)?))) {
            for (_, column, lowest, _) in self.expanded_row(row) {
                columns[column] = columns[column].max(Some(high - lowest));
            }
        }
    }

    /// Whether the elements are Laurent series whose coefficients are rational in the variables.
    pub fn is_expandable(&self) -> bool {
        self.roots == 0 && !self.is_mixed()
    }
}

impl Schedule {
    fn empty(program: &Arc<Program>, rows: Vec<RowPowers>) -> Self {
        let (orders, products, blocks, rounded) = Default::default();
        let entries = vec![0..0; program.elements.len()];
        Schedule { program: program.clone(), rows, orders, products, blocks, entries, rounded }
    }

    /// For masters that begin with the powers `lows`, and are wanted through `highs`. There is none if
    /// the poles of a diagonal block make a coefficient depend on its own master's higher ones.
    pub fn of_equations(
        program: &Arc<Program>,
        lows: &[Valuation],
        mut highs: Vec<Valuation>,
    ) -> Option<Self> {
        let is_carried = |high: &i32, i: usize| lows[i].is_some_and(|low| low <= *high);
        let carried = |highs: &[Valuation]| -> Vec<Valuation> {
            (0..highs.len()).map(|i| highs[i].filter(|high| is_carried(high, i))).collect()
        };
        (0..=lows.len()).find(|_| {
            let before = highs.clone();
            program.needed_powers(&carried(&before), &mut highs);
            highs == before
        })?;
        let powers = |(high, low): (Valuation, &Valuation)| match high.zip(*low) {
            Some((high, low)) => RowPowers { high, places: vec![0; (high + 1 - low) as usize] },
            None => RowPowers::default(),
        };
        let rows = carried(&highs).into_iter().zip(lows).map(powers).collect();
        let mut schedule = Schedule::empty(program, rows);
        for rows in &program.blocks {
            let groups = schedule.number_block(rows.clone());
            let columns = schedule.rows.clone();
            schedule.add_block(rows.clone(), groups, &columns, true);
        }
        Some(schedule)
    }

    /// For a linear map from the masters of another schedule, and the powers `low..=high` of its rows.
    pub fn of_map(program: &Arc<Program>, masters: &Schedule, low: i32, high: i32) -> Self {
        let mut schedule = Schedule::empty(program, Vec::new());
        for row in 0..program.rows.len() {
            let lowest = program.expanded_row(row).filter_map(|(_, column, lowest, _)| {
                Some(masters.rows[column].rising().next()?.0 + lowest)
            });
            let count = lowest.min().map_or(0, |own| (high + 1 - own.max(low)).max(0) as usize);
            let first = schedule.orders.len();
            schedule.rows.push(RowPowers { high, places: (first..first + count).collect() });
            let groups = (0..count).map(|depth| vec![(row, depth)]).collect();
            schedule.add_block(row..row + 1, groups, &masters.rows, false);
        }
        schedule
    }

    /// Gives the coefficients of a diagonal block their places, the deepest first. The result has the
    /// rows and depths of each group.
    fn number_block(&mut self, rows: Range<usize>) -> Vec<Vec<(usize, usize)>> {
        let count = |i: usize| self.rows[i].places.len();
        let leading = rows.clone().filter(|&i| count(i) > 0).flat_map(|i| {
            let is_level = move |j: usize, lowest, all: &[RowPowers]| {
                j >= rows.start && count(j) > 0 && all[i].high - lowest == all[j].high
            };
            let all = &self.rows;
            let level = self.program.expanded_row(i).filter(move |e| is_level(e.1, e.2, all));
            level.map(move |element| (i - rows.start, element.1 - rows.start))
        });
        let coupled = blocks(&sources(rows.len(), leading), &(0..rows.len()).collect::<Vec<_>>());
        let mut coupled: Vec<Vec<_>> = coupled
            .into_iter()
            .map(|set| set.into_iter().map(|i| i + rows.start).collect())
            .collect();
        coupled.retain(|members| count(members[0]) > 0);
        // Coupled masters are carried from the same depth on, though some then begin with zeros.
        for members in &coupled {
            let deepest = members.iter().map(|&i| self.rows[i].places.len()).max().unwrap_or(0);
            members.iter().for_each(|&i| self.rows[i].places.resize(deepest, 0));
        }
        let count = |i: usize| self.rows[i].places.len();
        let depths = (0..rows.map(count).max().unwrap_or(0)).rev();
        let groups = depths.flat_map(|depth| coupled.iter().map(move |members| (depth, members)));
        let groups = groups.filter(|(depth, members)| *depth < count(members[0]));
        let groups: Vec<Vec<_>> =
            groups.map(|(depth, members)| members.iter().map(|&i| (i, depth)).collect()).collect();
        for (place, &(i, depth)) in (self.orders.len()..).zip(groups.iter().flatten()) {
            self.rows[i].places[depth] = place;
        }
        groups
    }

    /// Lists the products of each coefficient in these groups. If it `is_square`, the columns are the
    /// rows themselves.
    fn add_block(
        &mut self,
        rows: Range<usize>,
        groups: Vec<Vec<(usize, usize)>>,
        columns: &[RowPowers],
        is_square: bool,
    ) {
        let (program, mut entries) = (self.program.clone(), 0);
        // For each element of each row its entries, and the coefficients that they meet at depth 0.
        let mut partners = vec![Vec::new(); rows.len()];
        for row in rows.clone().filter(|&row| !self.rows[row].places.is_empty()) {
            for (e, column, lowest, count) in program.expanded_row(row) {
                let gap = columns[column].high - self.rows[row].high + lowest;
                let places = columns[column].places.get(gap as usize..).unwrap_or_default();
                self.entries[e] = entries..entries + count.min(places.len());
                entries = self.entries[e].end;
                partners[row - rows.start].push((self.entries[e].clone(), places));
            }
        }
        let (mut all, mut coupled) = (Vec::new(), Vec::<Range<usize>>::new());
        for group in groups {
            let own = self.orders.len()..self.orders.len() + group.len();
            for (row, depth) in group {
                let all = partners[row - rows.start].iter();
                let all = all
                    .flat_map(|(entries, places)| entries.clone().zip(places.iter().skip(depth)));
                let (inner, outer): (Vec<_>, Vec<_>) =
                    all.partition(|(_, place)| is_square && own.contains(*place));
                let [outer, inner] = [(outer, 0), (inner, own.start)].map(|(products, first)| {
                    let start = self.products.len();
                    let pair =
                        |&(entry, place): &(usize, &usize)| [entry as u32, (place - first) as u32];
                    self.products.extend(products.iter().map(pair));
                    start..self.products.len()
                });
                self.orders.push(OrderEquation { row, outer, inner });
            }
            let first = &self.orders[own.start];
            let coupling = (!first.inner.is_empty()).then(|| {
                let known =
                    coupled.iter().position(|other| self.orders[other.start].row == first.row);
                known.unwrap_or_else(|| {
                    coupled.push(own.clone());
                    coupled.len() - 1
                })
            });
            all.push(OrderGroup { orders: own, coupling });
        }
        self.blocks.push(RowBlock { rows, groups: all, coupled, entries });
    }
}
