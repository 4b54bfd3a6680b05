//! A tiny exact linear programme. Exact, because it decides which inequalities can be strict.

use rug::Rational;

/// The `x ≥ 0` with `rows · x ≤ bounds` that maximises `gain · x`, by Bland's rule.
/// The bounds are not negative, and the maximum is finite.
pub(super) fn maximise(
    gain: &[Rational],
    rows: &[Vec<Rational>],
    bounds: &[Rational],
) -> Vec<Rational> {
    let (n, m) = (gain.len(), rows.len());
    // Row i: basic_i + Σ table[i][j] free_j = table[i][n]. The last row holds −gain.
    let mut table: Vec<Vec<_>> = (0..m).map(|i| [&rows[i][..], &bounds[i..=i]].concat()).collect();
    table.push(gain.iter().map(|g| -g.clone()).chain([Rational::new()]).collect());
    let (mut free, mut basic): (Vec<_>, Vec<_>) = ((0..n).collect(), (n..n + m).collect());
    while let Some(j) = (0..n).filter(|&j| table[m][j] < 0).min_by_key(|&j| free[j]) {
        let ratio = |&i: &usize| (Rational::from(&table[i][n] / &table[i][j]), basic[i]);
        let i = (0..m).filter(|&i| table[i][j] > 0).min_by_key(ratio).expect("a finite maximum");
        let mut pivot = std::mem::take(&mut table[i]);
        let divisor = std::mem::replace(&mut pivot[j], 1.into());
        pivot.iter_mut().for_each(|x| *x /= &divisor);
        for row in table.iter_mut().filter(|row| !row.is_empty() && row[j] != 0) {
            let factor = std::mem::take(&mut row[j]);
            for (x, p) in row.iter_mut().zip(&pivot).filter(|(_, p)| **p != 0) {
                *x -= Rational::from(&factor * p);
            }
        }
        table[i] = pivot;
        std::mem::swap(&mut free[j], &mut basic[i]);
    }
    let value =
        |x| basic.iter().position(|&b| b == x).map_or_else(Rational::new, |i| table[i][n].clone());
    (0..n).map(value).collect()
}
