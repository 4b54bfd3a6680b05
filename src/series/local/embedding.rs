//! The map from the exact numbers at a point to their shadows in a prime field.
//!
//! It must respect every algebraic relation: between `i`, the centre, and the square roots of the
//! radicands' leading coefficients.

use super::curve::{Centre, Restricted, Whole};
use super::exponent::GENERIC_EPS;
use super::modular;
use crate::algebra::{Field, rational_root};
use crate::error::{Result, bail, error};
use crate::number::Gaussian;
use rug::{Complex, Rational};

/// One prime in `2ᵏ` has the roots of `k` independent numbers.
const MAX_INDEPENDENT_ROOTS: usize = 14;

#[derive(Clone, Debug)]
pub(super) struct Embedding {
    pub field: Field,
    imaginary_unit: u64,
    /// The shadow of an algebraic centre.
    pub centre: u64,
    /// The shadows of the principal roots of the given squares.
    pub roots: Vec<u64>,
}

/// A principal root, as `factor / Π √generators[g]` over the bits `g` of `divisors`.
struct Relation {
    factor: Gaussian,
    divisors: usize,
}

/// A square root, if one is a Gaussian rational.
pub(super) fn gaussian_root(z: &Gaussian) -> Option<Gaussian> {
    let modulus = rational_root(&z.norm())?;
    let re = rational_root(&((modulus.clone() + &z.re) / 2))?;
    let im = rational_root(&((modulus - &z.re) / 2))?;
    Some(Gaussian::new(re, if z.im < 0 { -im } else { im }))
}

/// Numbers with independent roots, and each of the squares' roots in terms of those.
fn relations(squares: &[Gaussian]) -> Result<(Vec<Gaussian>, Vec<Relation>)> {
    let principal = |z: &Gaussian| z.to_complex(64).sqrt();
    let mut generators = Vec::new();
    // The products of all subsets of the generators, and of their principal roots.
    let mut products = vec![(Gaussian::real(1), Complex::with_val(64, 1))];
    let mut relations = Vec::new();
    for square in squares {
        let dependent = products.iter().enumerate().find_map(|(divisors, (product, roots))| {
            let root = gaussian_root(&(square * product))?;
            let sign = principal(square) * roots / root.to_complex(64);
            Some(Relation { factor: if *sign.real() < 0 { -&root } else { root }, divisors })
        });
        if dependent.is_none() && generators.len() == MAX_INDEPENDENT_ROOTS {
            bail!(Limit, "more than {MAX_INDEPENDENT_ROOTS} independent roots at a singular point");
        }
        relations.push(dependent.unwrap_or_else(|| {
            let with = |(z, root): &(Gaussian, Complex)| (z * square, principal(square) * root);
            products.extend(products.iter().map(with).collect::<Vec<_>>());
            generators.push(square.clone());
            Relation { factor: square.clone(), divisors: 1 << (generators.len() - 1) }
        }));
    }
    Ok((generators, relations))
}

impl Embedding {
    /// The largest prime that has the centre and the roots of these non-zero squares, and divides
    /// none of the `scales`.
    pub fn new(centre: &Centre, squares: &[Gaussian], scales: &[&Rational]) -> Result<Self> {
        let (generators, relations) = relations(squares)?;
        let attempt = |field: Field| {
            let values: Vec<_> =
                generators.iter().map(|g| field.gaussian(g)).collect::<Option<_>>()?;
            let is_square = |&g: &u64| field.pow(g, field.prime() / 2) == 1;
            let parts = || scales.iter().flat_map(|x| [x.numer(), x.denom()]);
            if !values.iter().all(is_square) || parts().any(|n| *n != 0 && field.integer(n) == 0) {
                return None;
            }
            let root_of = |f: &[u64]| modular::roots(field, f).pop();
            let inverse_root = |&g: &u64| field.recip(root_of(&[field.neg(g), 0, 1])?);
            let inverses: Vec<_> = values.iter().map(inverse_root).collect::<Option<_>>()?;
            let root = |Relation { factor, divisors }: &Relation| {
                let divisors = (0..inverses.len()).filter(|g| divisors >> g & 1 == 1);
                Some(divisors.fold(field.gaussian(factor)?, |x, g| field.mul(x, inverses[g])))
            };
            let centre = match centre {
                Centre::Root(x) => {
                    field.recip(field.integer(x.minimal.last()?))?;
                    root_of(&x.minimal.iter().map(|c| field.integer(c)).collect::<Vec<_>>())?
                }
                _ => 0,
            };
            let roots = relations.iter().map(root).collect::<Option<_>>()?;
            Some(Embedding { field, imaginary_unit: field.imaginary_unit(), centre, roots })
        };
        Field::all().find_map(attempt).ok_or_else(|| error!(Limit, "no prime has all the roots"))
    }

    /// The shadows of a polynomial's coefficients in τ.
    pub fn shadows(&self, poly: &Restricted) -> Vec<u64> {
        let field = self.field;
        let scale = field.rational(&poly.scale).unwrap_or(0);
        let horner = |sum: u64, c: &Whole| {
            let c = field.mul_add(field.integer(&c.im), self.imaginary_unit, field.integer(&c.re));
            field.mul_add(sum, GENERIC_EPS, c)
        };
        poly.terms.iter().map(|row| field.mul(scale, row.iter().rev().fold(0, horner))).collect()
    }
}
