//! Linear combinations of integrals, and the rules of reduction tables that replace some by others.

use super::formulas::{Formula, Formulas};
use crate::algebra::Place;
use crate::error::Result;
use std::collections::BTreeMap;

/// The numbers of integrals, each with a coefficient. One may occur several times.
pub(crate) type LinearForm = Vec<(usize, Formula)>;

/// One rule of a reduction table.
pub(crate) struct Reduction {
    /// The number of its table, and its place there.
    pub table: usize,
    pub place: Place,
    pub integral: usize,
    pub value: LinearForm,
}

/// A form with each integral once, after all rules that apply to it or to what they give. `origins` names
/// the tables. Of two rules for one integral the first holds.
pub(crate) fn substitute(
    form: LinearForm,
    (rules, origins): (&[Reduction], &[String]),
    formulas: &mut Formulas,
) -> Result<LinearForm> {
    // A master is often listed as equal to itself.
    let is_rule = |rule: &&Reduction| !matches!(rule.value[..], [(own, _)] if own == rule.integral);
    let by_integral: BTreeMap<_, _> =
        rules.iter().rev().filter(is_rule).map(|r| (r.integral, r)).collect();
    let (mut done, mut open) = (BTreeMap::<usize, Vec<Formula>>::new(), form);
    for round in 0.. {
        let mut reducible = BTreeMap::<usize, Vec<Formula>>::new();
        for (integral, coefficient) in open.drain(..) {
            let list = if by_integral.contains_key(&integral) { &mut reducible } else { &mut done };
            list.entry(integral).or_default().push(coefficient);
        }
        let Some(first) = reducible.keys().next().map(|integral| by_integral[integral]) else {
            break;
        };
        if round > crate::limits::NESTING.min(by_integral.len()) {
            let cause = first.place.error("this rule leads back to itself, or to rules that do");
            return Err(cause.within(&origins[first.table]));
        }
        for (integral, coefficients) in reducible {
            let coefficient = formulas.sum(coefficients);
            let terms = by_integral[&integral].value.iter();
            open.extend(
                terms.map(|&(master, own)| (master, formulas.product(&[coefficient, own]))),
            );
        }
    }
    let mut all: Vec<_> =
        done.into_iter().map(|(integral, terms)| (integral, formulas.sum(terms))).collect();
    all.retain(|term| !formulas.is_zero(term.1));
    Ok(all)
}
