//! The part of the kinematics on which some variables have fixed values.

use crate::context::Context;
use crate::error::{Result, bail};
use crate::family::{Family, Integral};
use crate::ibp;
use crate::number::Gaussian;
use crate::path::Tube;
use crate::system::Model;
use rug::Rational;
use serde::{Deserialize, Serialize};

/// A topology with numbers for some variables, and perhaps with masters of its own. Anchor files hold it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Slice {
    /// A place for each variable, unless this is the system itself.
    pub values: Vec<Option<Rational>>,
    /// The integrals that the topology lists.
    pub listed: Vec<Integral>,
    /// The masters, unless they are those of a bare topology with that list.
    pub basis: Vec<Integral>,
}

/// For each variable its value, if all points share it.
pub(crate) fn constants(
    points: impl IntoIterator<Item = impl AsRef<[Gaussian]>>,
) -> Vec<Option<Gaussian>> {
    let mut points = points.into_iter();
    let mut shared: Vec<_> =
        points.next().iter().flat_map(|x| x.as_ref()).cloned().map(Some).collect();
    for point in points {
        shared.iter_mut().zip(point.as_ref()).for_each(|(value, x)| _ = value.take_if(|v| v != x));
    }
    shared
}

impl Slice {
    /// A bare topology with numbers for its fixed variables, if any are worth that.
    pub fn of(model: &Model, fixed: &[Option<Gaussian>]) -> Slice {
        let family = model.family.as_ref().filter(|_| model.is_lazy());
        let slice = family.map(|family| Slice::with_numbers(family, &model.listed, fixed));
        slice.filter(|slice| slice.values.iter().any(Option::is_some)).unwrap_or_default()
    }

    /// A topology with numbers for its fixed variables, and with a compact basis.
    pub fn compact(model: &Model, fixed: &[Option<Gaussian>], context: &Context) -> Result<Slice> {
        let Some(family) = &model.family else {
            bail!(Argument, "only a system with a topology can have another basis");
        };
        let slice = Slice::with_numbers(family, &model.listed, fixed);
        let basis = ibp::compact_basis(&family.with_fixed(&slice.values), &slice.listed, context)?;
        Ok(Slice { basis, ..slice })
    }

    /// The fixed variables that are worth putting into a topology before it is reduced: the real
    /// ones, if a variable is left. A family that scales has one variable to spare in any case, so
    /// a single number would only take that away.
    fn with_numbers(family: &Family, listed: &[Integral], fixed: &[Option<Gaussian>]) -> Slice {
        let real = |x: &Option<Gaussian>| x.as_ref().filter(|x| x.is_real()).map(|x| x.re.clone());
        let mut values: Vec<_> = fixed.iter().map(real).collect();
        // Numbers can close the tube, and then nothing says on which side to pass a threshold.
        let has_tube = |values: &[Option<Rational>]| {
            let (sliced, free) = (family.with_fixed(values), values.iter().filter(|x| x.is_none()));
            Tube::new(sliced.symanzik_coefficients(listed), free.count()).is_some()
        };
        if values.iter().any(Option::is_some) && has_tube(&vec![None; values.len()]) {
            // Masses are usually listed last, and gain most from being numbers.
            let mut wanted = std::mem::replace(&mut values, vec![None; fixed.len()]);
            let is_open = has_tube(&wanted);
            for v in (0..values.len()).rev() {
                values[v] = wanted[v].take();
                if !is_open && !has_tube(&values) {
                    values[v] = None;
                }
            }
        }
        if family.is_homogeneous() && values.iter().flatten().filter(|x| **x != 0).count() == 1 {
            values.iter_mut().for_each(|value| _ = value.take_if(|x| *x != 0));
        }
        if !values.contains(&None) {
            values.fill(None);
        }
        Slice { values, listed: listed.to_vec(), basis: Vec::new() }
    }

    pub fn is_everything(&self) -> bool {
        self.values.is_empty()
    }

    /// Those of a point's coordinates that are not fixed.
    pub fn project<'a, T>(&'a self, point: &'a [T]) -> impl Iterator<Item = &'a T> {
        let is_free = |v: usize| self.values.get(v).is_none_or(Option::is_none);
        point.iter().enumerate().filter(move |(v, _)| is_free(*v)).map(|(_, x)| x)
    }

    /// The point with these free coordinates.
    pub fn embed(&self, free: &[Gaussian]) -> Vec<Gaussian> {
        let mut free = free.iter().cloned();
        let fixed = self
            .values
            .iter()
            .map_while(|x| x.as_ref().map(Gaussian::real).or_else(|| free.next()));
        [fixed.collect::<Vec<_>>(), free.collect()].concat()
    }
}
