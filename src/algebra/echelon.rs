//! Linear dependence among short dense vectors over a prime field.

use super::Field;

/// The span of the vectors inserted so far.
#[derive(Clone)]
pub(crate) struct Echelon {
    field: Field,
    /// Each row is 1 at its pivot, and 0 at the pivots before it.
    rows: Vec<(usize, Vec<u64>)>,
}

impl Echelon {
    pub fn new(field: Field) -> Self {
        Echelon { field, rows: Vec::new() }
    }

    fn remainder(&self, mut vector: Vec<u64>) -> Vec<u64> {
        for (pivot, row) in &self.rows {
            let factor = self.field.neg(vector[*pivot]);
            if factor != 0 {
                self.field.add_multiple(&mut vector, factor, row);
            }
        }
        vector
    }

    pub fn contains(&self, vector: &[u64]) -> bool {
        self.remainder(vector.to_vec()).iter().all(|&x| x == 0)
    }

    /// Adds a vector, and says whether the span grew.
    pub fn insert(&mut self, vector: &[u64]) -> bool {
        let mut rest = self.remainder(vector.to_vec());
        let first = rest.iter().enumerate().find_map(|(k, &x)| Some((k, self.field.recip(x)?)));
        let Some((pivot, scale)) = first else { return false };
        rest.iter_mut().for_each(|x| *x = self.field.mul(*x, scale));
        self.rows.push((pivot, rest));
        true
    }
}
