//! The part of the kinematics on which some variables have fixed values.

use crate::family::Integral;
use crate::number::Gaussian;
use crate::path::Tube;
use crate::system::Model;
use rug::Rational;
use serde::{Deserialize, Serialize};

/// A topology with numbers for some variables. Anchor files hold it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Slice {
    /// A place for each variable, unless none is fixed.
    pub values: Vec<Option<Rational>>,
    /// The integrals that the topology lists.
    pub listed: Vec<Integral>,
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
    /// The fixed variables that are worth putting into a topology before it is reduced: the real
    /// ones, if a variable is left. A family that scales has one variable to spare in any case, so
    /// a single number would only take that away.
    pub fn of(model: &Model, fixed: &[Option<Gaussian>]) -> Slice {
        let Some(family) = model.family.as_ref().filter(|_| model.is_lazy()) else {
            return Slice::default();
        };
        let real = |x: &Option<Gaussian>| x.as_ref().filter(|x| x.is_real()).map(|x| x.re.clone());
        let mut values: Vec<_> = fixed.iter().map(real).collect();
        // Numbers can close the tube, and then nothing says on which side to pass a threshold.
        let has_tube = |values: &[Option<Rational>]| {
            let (sliced, free) = (family.with_fixed(values), values.iter().filter(|x| x.is_none()));
            Tube::new(sliced.symanzik_coefficients(&model.listed), free.count()).is_some()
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
        match values.iter().any(Option::is_some) && values.contains(&None) {
            true => Slice { values, listed: model.listed.clone() },
            false => Slice::default(),
        }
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
