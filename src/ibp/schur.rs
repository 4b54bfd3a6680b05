//! The recorded elimination: the Schur complement of a sparse square system, in Markowitz's order.
//!
//! The rows to be reduced take part in the choice of pivots. So the work flows down from them
//! where they are few, and up from the masters where those are.

use super::indices::{Indices, IntegralSum};
use crate::Context;
use crate::algebra::{Meter, Tape, UnitCost, Value};
use crate::error::{Result, Retry, error};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const END: u32 = u32::MAX;

/// Well within the 32 bits by which products and values are numbered.
const MAX_PRODUCTS: usize = 1 << 30;

/// Equations that fix as many unknown integrals in terms of the kept ones.
/// All other integrals cancel in the rows that the system was selected for, and are left out.
pub(super) struct Square<'a> {
    pub equations: &'a [IntegralSum],
    pub unknown: &'a [Indices],
    pub kept: &'a [Indices],
}

/// A sum of products that is recorded only when it is complete, as one dot product.
#[derive(Clone, Copy)]
struct PendingSum {
    residue: u64,
    last: u32,
}

struct Link {
    product: [Value; 2],
    before: u32,
}

struct SparseSystem<'a> {
    tape: &'a mut Tape,
    /// The equations, then the rows to be reduced.
    rows: Vec<FxHashMap<u32, PendingSum>>,
    equations: u32,
    /// For each unknown the rows that have it. The kept integrals' columns follow these.
    columns: Vec<FxHashSet<u32>>,
    links: Vec<Link>,
}

impl Square<'_> {
    /// For each row its coefficients of the kept integrals.
    pub fn reduce(
        &self,
        tape: &mut Tape,
        rows: &[IntegralSum],
        meter: &Meter,
        context: &Context,
    ) -> Result<Vec<Vec<Value>>> {
        let size = self.unknown.len();
        let mut matrix = self.matrix(tape, rows);
        let mut costs: Vec<_> = (0..size).map(|column| matrix.best_pivot(column).0).collect();
        let mut queue: BinaryHeap<_> = costs.iter().copied().zip(0..).map(Reverse).collect();
        let (mut done, mut next_check) = (0, 0);
        while let Some(Reverse((known, column))) = queue.pop() {
            if known != costs[column] || matrix.columns[column].is_empty() {
                continue;
            }
            let (cost, Some(row)) = matrix.best_pivot(column) else { break };
            let changed =
                if cost > known { vec![column] } else { matrix.eliminate(row, column)? };
            for column in changed {
                let cost = matrix.best_pivot(column).0;
                if std::mem::replace(&mut costs[column], cost) != cost {
                    queue.push(Reverse((cost, column)));
                }
            }
            done += usize::from(cost <= known);
            if matrix.links.len() >= next_check {
                next_check = matrix.links.len() + (1 << 16);
                context.report("elimination", done as u64, size as u64)?;
                if matrix.links.len() > MAX_PRODUCTS {
                    let cause =
                        error!(Limit, "the elimination takes over {MAX_PRODUCTS} multiplications");
                    return Err(cause.mended_by(Retry::CheaperRoute));
                }
                context.check_memory(48 * matrix.links.len() + matrix.tape.bytes())?;
            }
        }
        if done != size || size != self.equations.len() {
            let cause =
                error!(Internal, "the selected identities do not fix the selected integrals");
            return Err(cause.mended_by(Retry::WiderSeeds));
        }
        meter.charge(UnitCost::Elimination.seconds(matrix.links.len()));
        let coefficients = |row: usize| {
            let elements = std::mem::take(&mut matrix.rows[size + row]);
            let kept = (size..size + self.kept.len()).map(|column| elements.get(&(column as u32)));
            kept.map(|element| element.map_or(Value::ZERO, |&e| matrix.close(e))).collect()
        };
        Ok((0..rows.len()).map(coefficients).collect())
    }

    fn matrix<'t>(&self, tape: &'t mut Tape, rows: &[IntegralSum]) -> SparseSystem<'t> {
        let numbers: FxHashMap<_, u32> = self.unknown.iter().chain(self.kept).zip(0..).collect();
        let mut matrix = SparseSystem {
            tape,
            rows: vec![FxHashMap::default(); self.equations.len() + rows.len()],
            equations: self.equations.len() as u32,
            columns: vec![FxHashSet::default(); self.unknown.len()],
            links: Vec::new(),
        };
        for (terms, row) in self.equations.iter().chain(rows).zip(0..) {
            let known = terms.iter().filter_map(|(i, value)| Some((*numbers.get(i)?, *value)));
            matrix.add_multiple(row, Value::ONE, &known.collect::<Vec<_>>());
        }
        matrix
    }
}

impl SparseSystem<'_> {
    /// The shortest equation with this unknown, and the products that its elimination takes.
    fn best_pivot(&self, column: usize) -> (usize, Option<u32>) {
        let rows = &self.columns[column];
        let equations = rows.iter().filter(|&&row| row < self.equations);
        match equations.map(|&row| (self.rows[row as usize].len(), row)).min() {
            Some((length, row)) => ((length - 1) * (rows.len() - 1), Some(row)),
            None => (usize::MAX, None),
        }
    }

    fn add_multiple(&mut self, row: u32, factor: Value, terms: &[(u32, Value)]) {
        let (field, weight) = (self.tape.field(), self.tape.residue(factor));
        let elements = &mut self.rows[row as usize];
        for &(column, value) in terms {
            let element = elements.entry(column).or_insert(PendingSum { residue: 0, last: END });
            let is_new = element.last == END;
            element.residue = field.mul_add(weight, self.tape.residue(value), element.residue);
            self.links.push(Link { product: [factor, value], before: element.last });
            element.last = self.links.len() as u32 - 1;
            let rows = self.columns.get_mut(column as usize);
            if element.residue == 0 {
                elements.remove(&column);
                rows.map(|rows| rows.remove(&row));
            } else if is_new {
                rows.map(|rows| rows.insert(row));
            }
        }
    }

    /// Records an element.
    fn close(&mut self, element: PendingSum) -> Value {
        let (mut products, mut link) = (smallvec::SmallVec::<[_; 16]>::new(), element.last);
        while link != END {
            products.push(self.links[link as usize].product);
            link = self.links[link as usize].before;
        }
        match products[..] {
            [[Value::ONE, value]] => value,
            _ => self.tape.dot(&products),
        }
    }

    /// Removes an equation and an unknown, and gives the unknowns whose columns have changed.
    fn eliminate(&mut self, row: u32, column: usize) -> Result<Vec<usize>> {
        let (mut terms, mut factors, mut pivot) = (Vec::new(), Vec::new(), Value::ZERO);
        for (other, element) in std::mem::take(&mut self.rows[row as usize]) {
            self.columns.get_mut(other as usize).map(|rows| rows.remove(&row));
            match self.close(element) {
                value if other as usize == column => pivot = value,
                value => terms.push((other, value)),
            }
        }
        for other in std::mem::take(&mut self.columns[column]) {
            if let Some(element) = self.rows[other as usize].remove(&(column as u32)) {
                factors.push((other, self.close(element)));
            }
        }
        let negative = self.tape.neg(pivot);
        let scale = self.tape.recip(negative)?;
        let shorter = if terms.len() < factors.len() { &mut terms } else { &mut factors };
        shorter.iter_mut().for_each(|term| term.1 = self.tape.mul(term.1, scale));
        factors.into_iter().for_each(|(other, factor)| self.add_multiple(other, factor, &terms));
        let changed = terms.into_iter().map(|term| term.0 as usize);
        Ok(changed.filter(|&column| column < self.columns.len()).collect())
    }
}
