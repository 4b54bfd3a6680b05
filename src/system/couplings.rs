//! The constant matrices of a canonical system, arranged row by row.

use super::Dlog;
use rug::Rational;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// `A_ij = Σ weight × letter`, with each distinct sum and each distinct weight stored once.
pub(crate) struct Couplings {
    /// How many letters occur.
    pub letters: usize,
    pub weights: Vec<Rational>,
    /// Pairs of a letter and a weight.
    pub sums: Vec<Vec<(u32, u32)>>,
    /// Pairs of a column and a sum.
    pub rows: Vec<Vec<(u32, u32)>>,
}

impl Couplings {
    /// The couplings among `masters` through `letters`, both numbered by their places there.
    pub fn new(dlog: &Dlog, masters: &[usize], letters: &[usize]) -> Self {
        let place: FxHashMap<_, _> =
            masters.iter().enumerate().map(|(i, &master)| (master, i)).collect();
        let (mut weights, mut sums) = (Vec::new(), Vec::new());
        let mut elements = vec![BTreeMap::<u32, Vec<(u32, u32)>>::new(); masters.len()];
        let mut known = FxHashMap::default();
        for (l, &letter) in letters.iter().enumerate() {
            for (row, column, weight) in
                dlog.letters[letter].matrix.iter().filter(|e| place.contains_key(&e.0))
            {
                let w = *known.entry(weight).or_insert_with(|| {
                    weights.push(weight.clone());
                    weights.len() as u32 - 1
                });
                elements[place[row]].entry(place[column] as u32).or_default().push((l as u32, w));
            }
        }
        let mut known = FxHashMap::default();
        let mut number = |sum: Vec<(u32, u32)>| {
            *known.entry(sum).or_insert_with_key(|sum| {
                sums.push(sum.clone());
                sums.len() as u32 - 1
            })
        };
        let rows = elements
            .into_iter()
            .map(|row| row.into_iter().map(|(j, sum)| (j, number(sum))).collect())
            .collect();
        Couplings { letters: letters.len(), weights, sums, rows }
    }
}
