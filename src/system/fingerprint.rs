//! A number that tells systems apart, whatever way their equations were written.
//!
//! It is a weighted sum of the matrices' terms at one point, modulo the largest prime below 2⁶³
//! that is 1 modulo 4, with 1 + R³ in the place of each √R. Saved boundaries and anchors hold it,
//! so its definition must never change.

use super::{Body, Dlog, Equations, Form};
use crate::algebra::{Field, Fraction, bits};

struct Hasher {
    field: Field,
    point: Vec<u64>,
    inverses: Vec<u64>,
    roots: Vec<u64>,
}

/// The `k`-th of a sequence of unrelated numbers; each `base` gives another sequence.
fn generic(field: Field, base: u64, k: usize) -> u64 {
    field.pow(base, 1_000_003 * (k as u64 + 1).pow(3))
}

impl Hasher {
    fn new(body: &Body, variables: usize) -> Self {
        let field = Field::nth(0);
        let point: Vec<u64> = (0..=variables).map(|v| generic(field, 3, v)).collect();
        let inverse = |factor| field.recip(field.eval(factor, &point)).unwrap_or(0);
        let root = |radicand| field.add(1, field.pow(field.eval(radicand, &point), 3));
        let inverses = body.factors().iter().map(inverse).collect();
        let roots = body.radicands().iter().map(root).collect();
        Hasher { field, point, inverses, roots }
    }

    /// A term of the matrix for the variable `v`.
    fn term(&self, v: usize, roots: u64, f: &Fraction) -> u64 {
        let field = self.field;
        let scale = field.rational(&f.scale).unwrap_or(0);
        let divisors = f.denominator.iter().map(|&(k, p)| field.pow(self.inverses[k], p.into()));
        let factors = divisors.chain(bits(roots).map(|b| self.roots[b]));
        let factors = factors.chain([scale, field.eval(&f.numerator, &self.point)]);
        factors.fold(generic(field, 5, v), |product, factor| field.mul(product, factor))
    }

    /// The weight of each element, as a product of one for its row and one for its column.
    fn weights(&self, size: usize) -> impl Fn(usize, usize) -> u64 {
        let field = self.field;
        let sequence = |base| (0..size).map(|k| generic(field, base, k)).collect::<Vec<_>>();
        let (rows, columns) = (sequence(7), sequence(11));
        move |row, column| field.mul(rows[row], columns[column])
    }

    fn matrices(&self, equations: &Equations) -> u64 {
        let weight = self.weights(equations.size);
        let matrices = equations.matrices.iter().enumerate();
        let terms = matrices.flat_map(|(v, matrix)| matrix.iter().map(move |entry| (v, entry)));
        self.field
            .dot(terms.map(|(v, e)| (self.term(v, e.roots, &e.value), weight(e.row, e.column))))
    }

    fn letters(&self, dlog: &Dlog) -> u64 {
        let (field, weight) = (self.field, self.weights(dlog.size));
        let eps = self.point[dlog.variables.len()];
        field.dot(dlog.letters.iter().map(|letter| {
            let forms = letter.derivatives.iter().enumerate();
            let terms = forms.flat_map(|(v, form)| form.iter().map(move |term| (v, term)));
            let form = field.dot(terms.map(|(v, (roots, f))| (self.term(v, *roots, f), eps)));
            let element = |(row, column, x): &(_, _, _)| {
                (field.rational(x).unwrap_or(0), weight(*row, *column))
            };
            (form, field.dot(letter.matrix.iter().map(element)))
        }))
    }
}

impl Body {
    pub fn fingerprint(&self) -> String {
        let sum = match &self.form {
            Form::Matrices(equations) => Hasher::new(self, equations.eps()).matrices(equations),
            Form::Dlog(dlog, _) => Hasher::new(self, dlog.variables.len()).letters(dlog),
        };
        format!("{sum:016x}")
    }
}
