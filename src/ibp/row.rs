//! The row that Laporta's elimination is reducing, with a column for each integral of a sector.

use super::indices::{Indices, Shell};
use crate::algebra::{Field, PartialSum};
use crate::family::Sector;

#[derive(Clone, Copy, Default)]
struct Cell {
    sum: PartialSum,
    /// Its column's position among all, from the simplest integral on.
    place: u32,
}

/// Columns keep their numbers, which are given to a whole shell at once and in its own order.
pub(super) struct WorkingRow {
    field: Field,
    sector: Sector,
    lines: usize,
    /// In ascending order, each with its first column and the number of its columns.
    shells: Vec<(Shell, u32, u32)>,
    integrals: Vec<Indices>,
    cells: Vec<Cell>,
    /// The column at each place.
    columns: Vec<u32>,
    /// A bit for each place whose cell has a term.
    occupied: Vec<u64>,
}

impl WorkingRow {
    pub fn new(field: Field, sector: Sector, lines: usize) -> Self {
        let (shells, integrals, cells, columns, occupied) = Default::default();
        WorkingRow { field, sector, lines, shells, integrals, cells, columns, occupied }
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    pub fn integral(&self, column: u32) -> Indices {
        self.integrals[column as usize]
    }

    /// The first column of a shell, if it has any.
    pub fn first(&self, shell: Shell) -> Option<u32> {
        self.shells.iter().find(|known| known.0 == shell).map(|known| known.1)
    }

    /// The column of an integral of the sector. The row must be empty, since places may change.
    pub fn column(&mut self, integral: Indices) -> u32 {
        let (shell, position) = integral.position(self.lines);
        self.first(shell).unwrap_or_else(|| self.widen(shell)) + position
    }

    /// Adds the columns of a shell, and gives the first.
    fn widen(&mut self, shell: Shell) -> u32 {
        let first = self.width() as u32;
        self.integrals.extend(shell.integrals(self.sector, self.lines));
        self.cells.resize(self.integrals.len(), Cell::default());
        self.occupied.resize(self.width().div_ceil(64), 0);
        let position = self.shells.partition_point(|known| known.0 < shell);
        self.shells.insert(position, (shell, first, self.width() as u32 - first));
        self.columns.truncate(self.shells[..position].iter().map(|s| s.2 as usize).sum());
        for column in self.shells[position..].iter().flat_map(|s| s.1..s.1 + s.2) {
            self.cells[column as usize].place = self.columns.len() as u32;
            self.columns.push(column);
        }
        first
    }

    /// Adds a multiple of some terms.
    #[inline]
    pub fn add(&mut self, factor: u64, terms: &[(u32, u64)]) {
        let (field, cells, occupied) = (self.field, &mut self.cells[..], &mut self.occupied[..]);
        for &(column, value) in terms {
            let cell = &mut cells[column as usize];
            cell.sum = field.extend(cell.sum, factor, value);
            occupied[cell.place as usize / 64] |= 1 << (cell.place % 64);
        }
    }

    /// Empties the row from its hardest integral down. `take(row, column, value)` gets each term
    /// that is not zero, and may add simpler ones.
    #[inline]
    pub fn drain(&mut self, mut take: impl FnMut(&mut Self, u32, u64)) {
        for word in (0..self.occupied.len()).rev() {
            while let Some(bit) = self.occupied[word].checked_ilog2() {
                self.occupied[word] ^= 1 << bit;
                let column = self.columns[64 * word + bit as usize];
                let value =
                    self.field.residue(std::mem::take(&mut self.cells[column as usize].sum));
                if value != 0 {
                    take(self, column, value);
                }
            }
        }
    }
}
