//! Expressions that are plainly polynomials with integer coefficients, as most of a matrix is.
//!
//! They need no fractions, and monomials times one sum need no product of polynomials. Until the
//! end `d` is a variable of its own, after ε.

use super::{Budget, Expr, Kind, Meaning, Monomial, Names, Poly};
use crate::error::Result;
use crate::limits;
use rug::Integer;
use smallvec::SmallVec;

type WeightedMonomial = (Monomial, Integer);
type OpenFactors<'e> = SmallVec<[(&'e Expr, u16); 4]>;

/// `4 − 2ε`.
pub(super) fn dimension(nvars: usize, eps: usize) -> Poly {
    &Poly::constant(nvars, 4) - &Poly::variable(nvars, eps).scaled(&2.into())
}

/// The polynomial in the variables and ε, if `expr` is plain.
pub(super) fn value(expr: &Expr, names: &Names, budget: &mut Budget) -> Option<Result<Poly>> {
    is_plain(expr, names, limits::NESTING).then(|| {
        let (eps, d) = (names.variables, names.variables + 1);
        let mut poly = Expander { names, budget }.polynomial(expr)?;
        if let degree @ 1.. = poly.degree(d) {
            budget.spend_on_numbers(
                (poly.len() * degree) as u64,
                poly.height(),
                3 * degree as u32,
            )?;
            poly = poly.substitute(d, &dimension(d + 1, eps));
        }
        Ok(poly.without_last_variable())
    })
}

fn is_plain(expr: &Expr, names: &Names, levels: usize) -> bool {
    let plain = |part| levels > 0 && is_plain(part, names, levels - 1);
    match &expr.kind {
        Kind::Integer(_) => true,
        Kind::Number(n) => n.value.is_integer() && !n.marked && n.rival.is_none(),
        Kind::Symbol(name) => !matches!(names.get(name), None | Some(Meaning::Defined(_))),
        // A divisor usually comes last.
        Kind::Sum(parts) | Kind::Product(parts) => parts.iter().rev().all(plain),
        Kind::Negative(inner) => plain(inner),
        Kind::Power(pair) => matches!(pair[1].kind, Kind::Integer(1..=100)) && plain(&pair[0]),
        _ => false,
    }
}

struct Expander<'a> {
    names: &'a Names,
    budget: &'a mut Budget,
}

impl Expander<'_> {
    fn polynomial(&mut self, expr: &Expr) -> Result<Poly> {
        let (nvars, mut terms) = (self.names.variables + 2, Vec::new());
        self.distribute(expr, (Monomial::from_elem(0, nvars), 1.into()), &mut terms)?;
        Ok(Poly::from_terms(nvars, terms))
    }

    /// Appends the terms of `weight × expr`.
    fn distribute(
        &mut self,
        expr: &Expr,
        mut weight: WeightedMonomial,
        terms: &mut Vec<WeightedMonomial>,
    ) -> Result<()> {
        let mut rest = OpenFactors::new();
        self.absorb(expr, &mut weight, &mut rest)?;
        match rest[..] {
            [] => terms.push(weight),
            [(Expr { kind: Kind::Sum(parts), .. }, 1)] => {
                parts.iter().try_for_each(|part| self.distribute(part, weight.clone(), terms))?;
            }
            _ => {
                let mut product = Poly::from_terms(weight.0.len(), [weight]);
                for (base, power) in rest {
                    let base = self.polynomial(base)?;
                    product =
                        (0..power).try_fold(product, |p, _| self.budget.product(&p, &base))?;
                }
                terms.extend(product.into_terms());
            }
        }
        Ok(())
    }

    /// Multiplies `weight` by the monomial factors of `expr`, and lists the others.
    fn absorb<'e>(
        &mut self,
        expr: &'e Expr,
        weight: &mut WeightedMonomial,
        rest: &mut OpenFactors<'e>,
    ) -> Result<()> {
        let (base, power) = match &expr.kind {
            Kind::Product(parts) => {
                return parts.iter().try_for_each(|part| self.absorb(part, weight, rest));
            }
            Kind::Negative(inner) => {
                weight.1 *= -1;
                return self.absorb(inner, weight, rest);
            }
            Kind::Power(pair) => (&pair[0], pair[1].integer().unwrap_or(1) as u16),
            _ => (expr, 1),
        };
        self.budget.earn();
        let eps = self.names.variables;
        match (&base.kind, self.names.meaning(base)) {
            (Kind::Integer(n), _) if power == 1 => weight.1 *= *n,
            (Kind::Number(number), _) if power == 1 => weight.1 *= number.value.numer(),
            (_, Some(Meaning::Variable(v))) => weight.0[*v] += power,
            (_, Some(Meaning::Eps)) => weight.0[eps] += power,
            (_, Some(Meaning::Dimension)) => weight.0[eps + 1] += power,
            _ => rest.push((base, power)),
        }
        self.budget.spend_on_numbers(1, 64 * weight.1.as_limbs().len() as u32, 0)?;
        self.budget.admit_degree(weight.0.iter().map(|&k| usize::from(k)).sum())
    }
}
