//! The polynomials that carry `+ i0`, in the variables and their square roots.

use super::branch_cuts::{self, mass_name};
use super::expression;
use crate::algebra::{
    ExactEvaluator, Expr, Kind, Names, Place, Poly, bits, cleared, common_denominator,
};
use crate::error::Result;
use crate::family::{Affine, Family, Integral, show_linear};
use crate::path::Tube;
use crate::system::{Prescription, Provenance};

/// The variables, and the original's names for the roots of the squared masses.
pub(super) fn with_masses(variables: &[String]) -> Names {
    let (mut names, place) = (Names::new(variables), Place::START);
    for (v, square) in variables.iter().enumerate() {
        let square = Expr { kind: Kind::Symbol(square.as_str().into()), place };
        let root = Expr { kind: Kind::Call(Box::new(("Sqrt".into(), vec![square]))), place };
        mass_name(variables, v).map(|mass| names.define(mass, root.into(), "vars.txt"));
    }
    names
}

/// The family's normal thresholds, as far as they are polynomials in the variables and their roots.
/// Where there is no Feynman tube to lead the paths, the coefficients of F follow them.
pub(super) fn of_family(family: &Family, integrals: &[Integral]) -> Vec<Prescription> {
    if !branch_cuts::has_sides(family, integrals) {
        return Vec::new();
    }
    let names = with_masses(&family.variables);
    let read = |(text, provenance): (String, Provenance)| {
        Some(Prescription { provenance, ..new(&expression::parse(&text).ok()?, &names).ok()? })
    };
    let mut texts = branch_cuts::thresholds(family, integrals);
    let coefficients = family.symanzik_coefficients(integrals);
    if Tube::new(coefficients.clone(), family.variables.len()).is_none() {
        for form in coefficients {
            let negative: Affine = form.into_iter().map(|c| -c).collect();
            let text = show_linear(&negative, &family.variables);
            if texts.iter().all(|known| known.0 != text) {
                texts.push((text, Provenance::Coefficient));
            }
        }
    }
    texts.into_iter().filter_map(read).collect()
}

pub(super) fn new(expr: &Expr, names: &Names) -> Result<Prescription> {
    let n = names.variables;
    let refusal =
        || expr.error("a prescription must be a real polynomial in the variables and their roots");
    let mut evaluator = ExactEvaluator::new(names);
    let terms = evaluator.value(expr)?;
    let common = common_denominator(terms.iter().map(|term| &term.1.scale));
    let mut parts = Vec::new();
    for (roots, term) in terms {
        if !term.denominator.is_empty() || term.numerator.depends_on(n) {
            return Err(refusal());
        }
        let weight = cleared(&term.scale, &common);
        let mut part = term.numerator.renamed(2 * n, |v| v).scaled(&weight);
        for radicand in bits(roots).map(|b| &evaluator.field.radicands[b]) {
            let v = (0..n).find(|&v| *radicand == Poly::variable(n + 1, v)).ok_or_else(refusal)?;
            part = &part * &Poly::variable(2 * n, n + v);
        }
        parts.push(part);
    }
    let poly = Poly::sum(2 * n, parts);
    if poly.is_constant() {
        return Err(expr.error("a prescription must depend on a variable"));
    }
    Ok(Prescription { poly, text: expr.to_string(), provenance: Provenance::Stated })
}
