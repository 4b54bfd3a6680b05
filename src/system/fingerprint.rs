//! A number that tells systems apart, whatever way their equations were written.

use super::{Body, Form};
use crate::algebra::{Field, Fraction, Poly};

impl Body {
    /// A weighted sum of the matrices' root-free parts at one point, modulo the largest prime below
    /// 2⁶³ that is 1 modulo 4. Saved boundaries hold it, so that its definition must never change.
    pub fn fingerprint(&self) -> String {
        let field = Field::nth(0);
        let generic = |base: u64, k: usize| field.pow(base, 1_000_003 * (k as u64 + 1).pow(3));
        let weight = |v, row, column| {
            field.mul(generic(5, v), field.mul(generic(7, row), generic(11, column)))
        };
        let (Form::Matrices(super::Equations { variables, .. })
        | Form::Dlog(super::Dlog { variables, .. }, _)) = &self.form;
        let point: Vec<u64> = (0..=variables.len()).map(|v| generic(3, v)).collect();
        let inverse = |factor: &Poly| field.recip(field.eval(factor, &point)).unwrap_or(0);
        let inverses: Vec<u64> = self.factors().iter().map(inverse).collect();
        let value = |f: &Fraction| {
            let top =
                field.mul(field.rational(&f.scale).unwrap_or(0), field.eval(&f.numerator, &point));
            f.denominator
                .iter()
                .fold(top, |x, &(k, power)| field.mul(x, field.pow(inverses[k], power.into())))
        };
        let mut sum = 0;
        match &self.form {
            Form::Matrices(equations) => {
                for (v, matrix) in equations.matrices.iter().enumerate() {
                    for entry in matrix.iter().filter(|entry| entry.roots == 0) {
                        sum = field.mul_add(
                            value(&entry.value),
                            weight(v, entry.row, entry.column),
                            sum,
                        );
                    }
                }
            }
            Form::Dlog(dlog, _) => {
                for letter in &dlog.letters {
                    let forms = letter.derivatives.iter().enumerate();
                    let plain = forms.filter_map(|(v, form)| {
                        Some((generic(5, v), value(&form.iter().find(|term| term.0 == 0)?.1)))
                    });
                    let elements = letter.matrix.iter().map(|(row, column, x)| {
                        (
                            field.rational(x).unwrap_or(0),
                            field.mul(generic(7, *row), generic(11, *column)),
                        )
                    });
                    let form = field.mul(field.dot(plain), point[variables.len()]);
                    sum = field.mul_add(form, field.dot(elements), sum);
                }
            }
        }
        format!("{sum:016x}")
    }
}
