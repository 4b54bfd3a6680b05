//! The exchanges of masters that bring no denominator which mixes ε with the kinematics.
//!
//! An exchange divides the equations by a minor of the new masters' coefficients. That must be a function
//! of ε times one of the kinematics, which its values at the four corners of a rectangle show. The test
//! costs so little that all pairs of candidates can take it.

use super::table::CandidateTable;
use crate::algebra::Field;

/// With a single scale nearly every exchange passes, and each is then judged by its equations.
const MOST_NEIGHBOURS: usize = 4096;

/// The coefficients as `[master][candidate]`, for the masters of this choice. There are none if those are dependent.
fn rebased(field: Field, mut masters: Vec<Vec<u64>>, choice: &[usize]) -> Option<Vec<Vec<u64>>> {
    for (p, &c) in choice.iter().enumerate() {
        let pivot = (p..masters.len()).find(|&j| masters[j][c] != 0)?;
        masters.swap(p, pivot);
        let inverse = field.recip(masters[p][c])?;
        let own: Vec<_> = masters[p].iter().map(|&x| field.mul(x, inverse)).collect();
        for other in &mut masters {
            let factor = field.neg(other[c]);
            field.add_multiple(other, factor, &own);
        }
        masters[p] = own;
    }
    Some(masters)
}

/// Each item twice, which stands for a single one, and then each pair.
fn singles_and_pairs(items: &[usize]) -> Vec<[usize; 2]> {
    let pairs =
        (0..items.len()).flat_map(|k| items[..k].iter().map(move |&first| [first, items[k]]));
    items.iter().map(|&item| [item; 2]).chain(pairs).collect()
}

/// The choices that such an exchange of one master gives, and then those of two, the simplest first.
pub(super) fn separable_neighbours(table: &CandidateTable, choice: &[usize]) -> Vec<Vec<usize>> {
    let field = table.field();
    let [Some(a), Some(b), Some(c), Some(d)] =
        table.on_rectangle().map(|at| rebased(field, at, choice))
    else {
        return Vec::new();
    };
    let others: Vec<_> = (0..table.candidates()).filter(|c| !choice.contains(c)).collect();
    let (places, mut found) = (singles_and_pairs(&Vec::from_iter(0..choice.len())), Vec::new());
    for [k, l] in singles_and_pairs(&others) {
        for &[i, j] in places.iter().filter(|[i, j]| (i == j) == (k == l)) {
            let minor = |m: &Vec<Vec<u64>>| match i == j {
                true => m[i][k],
                false => field.sub(field.mul(m[i][k], m[j][l]), field.mul(m[i][l], m[j][k])),
            };
            let [a, b, c, d] = [&a, &b, &c, &d].map(minor);
            if a != 0 && field.mul(a, c) == field.mul(b, d) {
                let mut other = choice.to_vec();
                (other[i], other[j]) = (k, l);
                other.sort_unstable();
                found.push(other);
            }
        }
        if found.len() >= MOST_NEIGHBOURS {
            break;
        }
    }
    found
}
