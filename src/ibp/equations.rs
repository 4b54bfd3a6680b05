//! Differential equations and reduced integrals: first on a tape, then as exact fractions.

use super::frame::{Exact, MasterCoefficient, ReductionFrame};
use super::indices::{Indices, IntegralSum};
use super::reducer::{Reduced, Reducer};
use crate::Context;
use crate::algebra::{Basis, Fraction, Meter, Poly};
use crate::error::Result;
use crate::system::{Entry, Equations, EquationsBuilder};
use rug::Rational;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// Integrals as `Σ (rows + i × imaginary) × master`, over the variables and then ε.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ReducedIntegrals {
    pub factors: Vec<Poly>,
    /// For each integral the masters' numbers, ascending, with their coefficients.
    pub rows: Vec<Vec<(usize, Fraction)>>,
    /// Likewise. They have terms only for an auxiliary mass at complex kinematics.
    pub imaginary: Vec<Vec<(usize, Fraction)>>,
}

impl ReducedIntegrals {
    /// Multiplies each integral by its factor.
    pub fn scale(&mut self, factors: &[Rational]) {
        for (row, factor) in [&mut self.rows, &mut self.imaginary]
            .into_iter()
            .flat_map(|part| part.iter_mut().zip(factors))
        {
            row.iter_mut().for_each(|(_, value)| value.scale *= factor);
        }
    }
}

/// The equations of a basis in some variables of the family, and some wanted integrals.
pub(super) struct RecordedSystem {
    pub basis: Vec<Indices>,
    pub variables: Range<usize>,
    /// For each variable the derivatives of the masters, and then the wanted integrals.
    pub reduced: Reduced,
    /// For each row the sum of its integral's indices, to which a derivative adds 1.
    pub weights: Vec<i64>,
}

impl RecordedSystem {
    pub fn new(
        reducer: &mut Reducer,
        variables: Range<usize>,
        basis: Vec<Indices>,
        wanted: Vec<IntegralSum>,
    ) -> Result<Self> {
        let (mut rows, mut weights) = (Vec::<IntegralSum>::new(), Vec::new());
        for v in variables.clone() {
            let derivative = reducer.kinematics.derivative(&mut reducer.tape, v)?;
            rows.extend(basis.iter().map(|&master| derivative.apply(&mut reducer.tape, master)));
            weights.extend(basis.iter().map(|master| master.weight() + 1));
        }
        weights.extend(wanted.iter().map(|row| row.first().map_or(0, |term| term.0.weight())));
        rows.extend(wanted);
        reducer.meter.check_spent()?;
        let reduced = reducer.reduce(&rows, &basis)?;
        Ok(RecordedSystem { basis, variables, reduced, weights })
    }

    /// The exact equations and wanted integrals. The tape's inputs must be these variables, but
    /// for one that is set to 1, and ε.
    pub fn reconstruct(
        self,
        frame: &ReductionFrame,
        meter: &Meter,
        context: &Context,
    ) -> Result<(Equations, ReducedIntegrals)> {
        let RecordedSystem { basis, variables, reduced, weights } = self;
        let Exact { factors, mut rows } = frame.exact(reduced, &weights, &basis, meter, context)?;
        let wanted = rows.split_off(variables.len() * basis.len());
        let names = frame.kinematics.family.variables[variables.clone()].to_vec();
        let mut builder = EquationsBuilder::new(names, basis.len());
        builder.radicands.push(Poly::constant(variables.len() + 1, -1));
        for (k, terms) in rows.into_iter().enumerate() {
            for MasterCoefficient { master, is_imaginary, value } in terms {
                let value = Exact::refine(&factors, value, &mut builder.basis);
                let entry = Entry {
                    row: k % basis.len(),
                    column: master,
                    roots: is_imaginary.into(),
                    value,
                };
                builder.push(k / basis.len(), entry);
            }
        }
        Ok((builder.finish(), combinations(&factors, wanted, variables.len() + 1)))
    }
}

pub(super) fn combinations(
    factors: &[Poly],
    terms: Vec<Vec<MasterCoefficient>>,
    nvars: usize,
) -> ReducedIntegrals {
    let mut basis = Basis::new(nvars);
    let mut parts = [vec![Vec::new(); terms.len()], vec![Vec::new(); terms.len()]];
    for (row, terms) in terms.into_iter().enumerate() {
        for MasterCoefficient { master, is_imaginary, value } in terms {
            parts[usize::from(is_imaginary)][row]
                .push((master, Exact::refine(factors, value, &mut basis)));
        }
    }
    let factors = basis.finish(parts.iter_mut().flatten().flatten().map(|term| &mut term.1), &[]);
    let [rows, imaginary] = parts;
    ReducedIntegrals { factors, rows, imaginary }
}
