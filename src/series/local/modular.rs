//! Roots and eigenvalues in a prime field. Polynomials are their coefficients, ascending.

use crate::algebra::{Field, Univariate};

/// `gcd(f, (x + shift)^exponent − less)`.
fn gcd_with_power(
    field: Field,
    f: &Univariate,
    shift: u64,
    exponent: u64,
    less: &[u64],
) -> Univariate {
    let product = |a: &[u64], b: &[u64]| {
        let mut c = vec![0; a.len() + b.len()];
        a.iter().enumerate().for_each(|(i, &a)| field.add_multiple(&mut c[i..], a, b));
        Univariate::new(c).div_rem(field, f).1.0
    };
    let mut power = vec![1];
    for bit in (0..63).rev() {
        power = product(&power, &power);
        if exponent >> bit & 1 == 1 {
            power = product(&power, &[shift, 1]);
        }
    }
    power.resize(power.len().max(less.len()), 0);
    field.add_multiple(&mut power, field.neg(1), less);
    f.gcd(field, &Univariate::new(power))
}

/// The distinct roots of a non-zero polynomial, by the method of Cantor and Zassenhaus.
pub(super) fn roots(field: Field, f: &[u64]) -> Vec<u64> {
    let (prime, mut roots, mut shift) = (field.prime(), Vec::new(), 0);
    let mut open = vec![gcd_with_power(field, &Univariate::new(f.to_vec()), 0, prime, &[0, 1])];
    while let Some(g) = open.pop() {
        match g.degree() {
            0 => {}
            1 => roots.push(field.neg(g.0[0])),
            _ => {
                shift += 1;
                let squares = gcd_with_power(field, &g, shift, prime / 2, &[1]);
                open.extend([g.div_rem(field, &squares).0, squares]);
            }
        }
    }
    roots
}

/// `det(x − matrix)`, by the recurrence of Faddeev and LeVerrier.
fn characteristic(field: Field, matrix: &[Vec<u64>]) -> Vec<u64> {
    let size = matrix.len();
    let (mut f, mut power) = (vec![1; size + 1], matrix.to_vec());
    for k in 1..=size {
        let trace = (0..size).fold(0, |sum, i| field.add(sum, power[i][i]));
        f[size - k] = field.mul(field.neg(trace), field.recip(k as u64).unwrap_or(0));
        (0..size).for_each(|i| power[i][i] = field.add(power[i][i], f[size - k]));
        let element = |row: &[u64], j: usize| field.dot((0..size).map(|m| (row[m], power[m][j])));
        power = matrix.iter().map(|row| (0..size).map(|j| element(row, j)).collect()).collect();
    }
    f
}

/// The distinct eigenvalues that lie in the field.
pub(super) fn eigenvalues(field: Field, matrix: &[Vec<u64>]) -> Vec<u64> {
    roots(field, &characteristic(field, matrix))
}
