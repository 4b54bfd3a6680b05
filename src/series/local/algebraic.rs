//! The real roots of polynomials, as exact algebraic numbers.

use crate::algebra::{Basis, Poly, cleared, common_denominator};
use crate::error::{Result, bail};
use crate::number::{Gaussian, Size, Wide};
use rug::{Complex, Float, Integer, Rational};

/// A factor is found among the subsets of the roots.
const MAX_DEGREE: usize = 16;

/// A real algebraic number.
#[derive(Clone, Debug)]
pub(crate) struct Algebraic {
    /// Irreducible, in ascending powers.
    pub minimal: Vec<Integer>,
    /// Near enough for Newton's iteration to double its digits.
    pub near: Float,
}

impl Algebraic {
    pub fn rational(&self) -> Option<Rational> {
        (self.minimal.len() == 2).then(|| -Rational::from((&self.minimal[0], &self.minimal[1])))
    }

    /// The number, to about this many bits.
    pub fn value(&self, bits: u32) -> Float {
        let mut x = Float::with_val(bits + self.near.prec(), &self.near);
        for _ in 0..=bits.ilog2() {
            let (mut value, mut slope) = (Float::new(x.prec()), Float::new(x.prec()));
            for c in self.minimal.iter().rev() {
                slope = slope * &x + &value;
                value = value * &x + c;
            }
            x -= value / slope;
        }
        x
    }
}

fn polynomial(coefficients: impl Iterator<Item = Integer>) -> Poly {
    Poly::from_terms(1, coefficients.zip(0..).map(|(c, k)| ([k], c)))
}

/// The polynomial whose real roots are those of one with Gaussian coefficients.
fn real_part(coefficients: &[Gaussian]) -> Poly {
    let scale = common_denominator(coefficients.iter().flat_map(|c| [&c.re, &c.im]));
    let re = polynomial(coefficients.iter().map(|c| cleared(&c.re, &scale)));
    re.gcd(&polynomial(coefficients.iter().map(|c| cleared(&c.im, &scale))))
}

/// All roots of a square-free polynomial, by Weierstrass's iteration.
fn complex_roots(f: &[Integer], bits: u32) -> Result<Vec<Complex>> {
    let seed = |k: usize| Complex::with_val(bits, (0, 0.4 + 2.4 * k as f64)).exp() * (k + 1);
    let mut roots: Vec<_> = (0..f.len() - 1).map(seed).collect();
    for _ in 0..20 * bits {
        let mut settled = true;
        for k in 0..roots.len() {
            let value = f.iter().rev().fold(Complex::new(bits), |sum, c| sum * &roots[k] + c);
            let others = roots.iter().enumerate().filter(|(j, _)| *j != k);
            let step = others.fold(value / &f[roots.len()], |x, (_, z)| x / (roots[k].clone() - z));
            settled &= Wide::of_complex(&step).log2() < -0.5 * f64::from(bits);
            roots[k] -= step;
        }
        if settled {
            return Ok(roots);
        }
    }
    bail!(Precision, "the singular points on the line could not be separated")
}

/// The irreducible factor of `poly` that has the root `roots[k]`.
fn minimal(poly: &Poly, roots: &[Complex], k: usize) -> Poly {
    let bits = roots[k].prec().0;
    let nearest = |z: &Complex| {
        let whole = z.real().to_integer()?;
        (Wide::of_complex(&(z.clone() - &whole)).log2() < -32.0).then_some(whole)
    };
    // Times the leading coefficient of `poly`, a monic factor has integer coefficients.
    let factor = |subset: u32| {
        let chosen = || (0..roots.len()).filter(|j| subset >> j & 1 == 1).map(|j| &roots[j]);
        nearest(&(chosen().fold(Complex::new(bits), |sum, z| sum + z) * poly.leading()))?;
        let mut product = vec![Complex::with_val(bits, poly.leading())];
        for root in chosen() {
            product.insert(0, Complex::new(bits));
            for n in 1..product.len() {
                let term = product[n].clone() * root;
                product[n - 1] -= term;
            }
        }
        let coefficients: Vec<_> = product.iter().map(nearest).collect::<Option<_>>()?;
        let factor = polynomial(coefficients.into_iter()).primitive().1;
        poly.div_exact(&factor).map(|_| factor)
    };
    let mut subsets: Vec<u32> = (0..1 << roots.len()).filter(|set| set >> k & 1 == 1).collect();
    subsets.sort_by_key(|set| set.count_ones());
    subsets.into_iter().find_map(factor).unwrap_or_else(|| poly.clone())
}

/// The roots between 0 and 1 of polynomials that vanish at neither, in ascending order. Each comes
/// with the indices of the polynomials that have it.
pub(crate) fn real_roots(polynomials: &[Vec<Gaussian>]) -> Result<Vec<(Algebraic, Vec<usize>)>> {
    let ascending = |p: &Poly| p.coefficients_in(0).iter().map(Poly::leading).collect::<Vec<_>>();
    let parts: Vec<_> = polynomials.iter().map(|f| real_part(f)).collect();
    let mut basis = Basis::new(1);
    let powers: Vec<_> = parts.iter().map(|part| basis.insert(part).1).collect();
    let mut found = Vec::new();
    for (f, _) in basis.refined(&powers.concat()) {
        let (poly, degree) = (basis.factor(f), basis.factor(f).degree(0));
        if degree > MAX_DEGREE {
            bail!(Limit, "a singular surface meets the line in more than {MAX_DEGREE} points");
        }
        // Distinct roots differ within a quarter of these bits.
        let bits = 256 + 4 * degree as u32 * (poly.height() + 4);
        let roots = complex_roots(&ascending(poly), bits)?;
        for (k, root) in roots.iter().enumerate() {
            let is_real = Wide::of_float(root.imag()).log2() < -0.4 * f64::from(bits);
            if is_real && *root.real() > 0 && *root.real() < 1 {
                let minimal = ascending(&minimal(poly, &roots, k));
                let owners = (0..parts.len()).filter(|&p| parts[p].div_exact(poly).is_some());
                found.push((Algebraic { minimal, near: root.real().clone() }, owners.collect()));
            }
        }
    }
    found.sort_by(|a: &(Algebraic, _), b| a.0.near.total_cmp(&b.0.near));
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_come_with_their_irreducible_factors_and_their_owners() {
        let real = |c: &[i32]| c.iter().map(|&c| Gaussian::real(c)).collect::<Vec<_>>();
        // (2x² − 1)(x² + x − 1)(3x − 1), then (3x − 1)², then one with no real root.
        let polynomials = [
            real(&[-1, 4, 0, -11, 4, 6]),
            real(&[1, -6, 9]),
            vec![Gaussian::new(-1, 1), Gaussian::real(2)],
        ];
        let found = real_roots(&polynomials).unwrap();
        let minimal: Vec<_> = found.iter().map(|root| root.0.minimal.clone()).collect();
        assert_eq!(minimal, [&[-1, 3][..], &[-1, 1, 1], &[-1, 0, 2]]);
        assert_eq!((&found[0].1[..], &found[2].1[..]), (&[0, 1][..], &[0][..]));
        assert!((found[2].0.value(2000).square() - 0.5f64).abs() < Float::with_val(2, 1) >> 1999);
    }
}
