//! Which variables a reduction runs over, and the way from its results back to exact fractions.

use super::indices::Indices;
use super::operators::Kinematics;
use super::reducer::Reduced;
use crate::Context;
use crate::algebra::{Basis, Fraction, Meter, Poly, Tape, Value, reconstruct};
use crate::error::Result;
use crate::family::Family;
use crate::number::Gaussian;

/// A coefficient of the master with this number: its real part, or its imaginary part.
pub(super) struct MasterCoefficient {
    pub master: usize,
    pub is_imaginary: bool,
    pub value: Fraction,
}

/// The exact coefficients of a row's masters, with denominators in `factors` that are not yet
/// coprime.
pub(super) struct Exact {
    pub factors: Vec<Poly>,
    pub rows: Vec<Vec<MasterCoefficient>>,
}

impl Exact {
    /// A term in lowest terms over a basis.
    pub fn refine(factors: &[Poly], value: Fraction, basis: &mut Basis) -> Fraction {
        let denominator = value.denominator.iter().map(|&(k, power)| (&factors[k], power));
        basis.fraction(value.scale, value.numerator, denominator)
    }
}

pub(super) struct ReductionFrame<'a> {
    pub kinematics: Kinematics<'a>,
    pub tape: Tape,
    /// The variable that is set to 1, and restored from the mass dimension.
    pub unit: Option<usize>,
    is_complex: bool,
    /// Whether the last variable is η. No user sees those masters, so their choice is free to change.
    pub is_auxiliary: bool,
}

impl<'a> ReductionFrame<'a> {
    /// Over all variables of a family.
    pub fn generic(family: &'a Family) -> Self {
        let count = family.variables.len();
        let unit = (0..count).rfind(|&v| family.depends_on(v)).filter(|_| family.is_homogeneous());
        let tape = Tape::new(count + usize::from(unit.is_none()));
        let mut point = tape.inputs().to_vec();
        point.pop();
        unit.into_iter().chain([count]).for_each(|place| point.insert(place, Value::ONE));
        ReductionFrame {
            kinematics: Kinematics::new(family, point, 0),
            tape,
            unit,
            is_complex: false,
            is_auxiliary: false,
        }
    }

    /// Over ε alone.
    pub fn at_point(family: &'a Family, at: &[Gaussian]) -> Result<Self> {
        let mut tape = Tape::new(1);
        let point =
            at.iter().map(|z| tape.gaussian(z)).chain([Ok(Value::ONE)]).collect::<Result<_>>()?;
        let (kinematics, is_complex) =
            (Kinematics::new(family, point, 0), at.iter().any(|z| !z.is_real()));
        Ok(ReductionFrame { kinematics, tape, unit: None, is_complex, is_auxiliary: false })
    }

    /// Over the last variable of a family, with the others at a point.
    pub fn along_last(family: &'a Family, at: &[Gaussian]) -> Result<Self> {
        let mut tape = Tape::new(2);
        let mut point: Vec<_> = at.iter().map(|z| tape.gaussian(z)).collect::<Result<_>>()?;
        point.extend([tape.inputs()[0], Value::ONE]);
        let is_complex = at.iter().any(|z| !z.is_real());
        Ok(ReductionFrame {
            kinematics: Kinematics::new(family, point, 0),
            tape,
            unit: None,
            is_complex,
            is_auxiliary: true,
        })
    }

    /// Over the last variable of a family, with the others at a point that is yet to be given.
    pub fn along_last_at_any_point(family: &'a Family) -> Self {
        let count = family.variables.len();
        let tape = Tape::new(count + 1);
        let point = [&tape.inputs()[..count], &[Value::ONE]].concat();
        let kinematics = Kinematics::new(family, point, count - 1);
        ReductionFrame { kinematics, tape, unit: None, is_complex: false, is_auxiliary: true }
    }

    /// Rows that were reduced at any point, with this frame's point put in. There are none if a
    /// pivot vanishes there.
    pub fn specialise(&self, general: &Reduced, meter: &Meter) -> Option<Reduced> {
        let (mut tape, mut inputs) = (self.tape.clone(), self.kinematics.point.clone());
        // The point ends with 1, and the inputs with ε.
        inputs.pop();
        inputs.extend(tape.inputs().last());
        let mut values =
            general.tape.substitute(&general.rows.concat(), &inputs, &mut tape).ok()?.into_iter();
        meter.charge(tape.recording_seconds());
        let rows = general.rows.iter().map(|row| values.by_ref().take(row.len()).collect());
        Some(Reduced { tape, rows: rows.collect() })
    }

    /// Reconstructs reduced rows. `weights` has for each the sum of its integrals' indices, to
    /// which a derivative adds 1.
    pub fn exact(
        &self,
        reduced: Reduced,
        weights: &[i64],
        masters: &[Indices],
        meter: &Meter,
        context: &Context,
    ) -> Result<Exact> {
        let Reduced { mut tape, rows } = reduced;
        let (mut values, parts) = (rows.concat(), 1 + usize::from(self.is_complex));
        if self.is_complex {
            values = tape.real_and_imaginary(&values)?.concat();
        }
        let places: Vec<_> = (0..values.len()).filter(|&k| values[k] != Value::ZERO).collect();
        values.retain(|&value| value != Value::ZERO);
        let (mut factors, fractions) = reconstruct(&mut tape, &values, meter, context)?;
        let degrees: Vec<_> = factors.iter().map(kinematic_degree).collect();
        if let Some(unit) = self.unit {
            factors = factors.iter().map(|factor| homogenised(factor, unit, 0)).collect();
            factors.push(Poly::variable(tape.inputs().len() + 1, unit));
        }
        let mut rows: Vec<Vec<MasterCoefficient>> = rows.iter().map(|_| Vec::new()).collect();
        for (place, mut value) in places.into_iter().zip(fractions) {
            let (row, master) = (place / parts / masters.len(), place / parts % masters.len());
            if let Some(unit) = self.unit {
                let below: i64 =
                    value.denominator.iter().map(|&(k, p)| degrees[k] * i64::from(p)).sum();
                let dimension = masters[master].weight() - weights[row];
                let power = dimension + below - kinematic_degree(&value.numerator);
                value.numerator = homogenised(&value.numerator, unit, power.max(0));
                value.denominator.extend((power < 0).then_some((degrees.len(), -power as u32)));
            }
            rows[row].push(MasterCoefficient { master, is_imaginary: place % parts == 1, value });
        }
        Ok(Exact { factors, rows })
    }
}

/// The degree of a monomial in all variables but the last, which is ε.
fn degree_of(exponents: &[u16]) -> i64 {
    exponents[..exponents.len() - 1].iter().map(|&e| i64::from(e)).sum()
}

fn kinematic_degree(poly: &Poly) -> i64 {
    poly.terms().map(|(exponents, _)| degree_of(exponents)).max().unwrap_or(0)
}

/// The homogeneous polynomial that this one is at `x_unit = 1`, times `x_unit^power`.
fn homogenised(poly: &Poly, unit: usize, power: i64) -> Poly {
    let degree = kinematic_degree(poly) + power;
    let terms = poly.terms().map(|(exponents, c)| {
        let lacking = (degree - degree_of(exponents)) as u16;
        ([&exponents[..unit], &[lacking], &exponents[unit..]].concat(), c.clone())
    });
    Poly::from_terms(poly.nvars() + 1, terms)
}
