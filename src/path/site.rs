//! An end of a path: exact, but cheap when it comes from doubles.

use crate::number::{C64, Gaussian, Size, Tier, Wide};

/// The point `base × factor`, or the exact one if there is one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Site {
    /// The coordinates, rounded.
    pub rounded: Vec<C64>,
    base: Vec<C64>,
    factor: C64,
    exact: Option<Vec<Gaussian>>,
    /// For each exact coordinate, whether it is a double.
    is_double: Vec<bool>,
}

impl Site {
    pub fn exactly(coordinates: Vec<Gaussian>) -> Self {
        let rounded: Vec<_> = coordinates.iter().map(Gaussian::to_c64).collect();
        let is_double = |(x, &z): (&Gaussian, &C64)| Gaussian::from_c64(z).as_ref() == Some(x);
        let is_double = coordinates.iter().zip(&rounded).map(is_double).collect();
        Site { rounded, exact: Some(coordinates), is_double, ..Site::default() }
    }

    /// Becomes `base × factor`, which are finite.
    pub fn set(&mut self, base: &[C64], factor: C64) {
        self.base.clear();
        self.base.extend_from_slice(base);
        self.rounded.clear();
        self.rounded.extend(base.iter().map(|x| x * factor));
        (self.factor, self.exact) = (factor, None);
    }

    pub fn coordinate(&self, v: usize) -> Gaussian {
        let exact = |z| Gaussian::from_c64(z).expect("a finite coordinate");
        match &self.exact {
            Some(coordinates) => coordinates[v].clone(),
            None => &exact(self.base[v]) * &exact(self.factor),
        }
    }

    pub fn coordinates(&self) -> Vec<Gaussian> {
        (0..self.rounded.len()).map(|v| self.coordinate(v)).collect()
    }

    pub fn is_zero(&self, v: usize) -> bool {
        self.exact.as_ref().map_or_else(|| self.base[v] == C64::ZERO, |exact| exact[v].is_zero())
    }

    /// Whether a coordinate is exactly that of another site.
    pub fn shares(&self, other: &Site, v: usize) -> bool {
        let (a, b) = (self.rounded[v], other.rounded[v]);
        if (a - b).l1_norm() > 1e-14 * a.l1_norm() {
            return false;
        }
        match (&self.exact, &other.exact) {
            (Some(a), Some(b)) => a[v] == b[v],
            (None, None) if self.factor == other.factor => self.base[v] == other.base[v],
            (Some(_), None) if other.is_plain(v) => self.is_double[v] && a == b,
            (None, Some(_)) if self.is_plain(v) => other.is_double[v] && a == b,
            _ if self.is_zero(v) || other.is_zero(v) => self.is_zero(v) && other.is_zero(v),
            _ => self.coordinate(v) == other.coordinate(v),
        }
    }

    /// Whether `base × factor` took no rounding, as the factor is a power of two.
    fn is_plain(&self, v: usize) -> bool {
        let is_power = self.factor.im == 0.0 && self.factor.re.to_bits() << 12 == 0;
        is_power && self.rounded[v].unscale(self.factor.re) == self.base[v]
    }

    /// Whether rounding has changed no coordinate.
    pub fn is_in_doubles(&self) -> bool {
        let is_double =
            |v: usize| if self.exact.is_some() { self.is_double[v] } else { self.is_plain(v) };
        (0..self.rounded.len()).all(is_double)
    }

    /// Whether sizes of type `S` can describe all coordinates.
    pub fn fits<S: Size>(&self) -> bool {
        (0..self.rounded.len()).all(|v| match self.rounded[v].l1_norm() {
            size if size.is_normal() => S::of(size).is_moderate(),
            _ => {
                self.is_zero(v)
                    || S::from_wide(Wide::of_complex(&self.coordinate(v).to_complex(24)))
                        .is_moderate()
            }
        })
    }

    /// A coordinate in all lanes.
    pub fn pack<T: Tier>(&self, tier: &T, v: usize) -> T::Pack {
        match &self.exact {
            Some(_) if self.is_double[v] => tier.splat_c64(self.rounded[v]),
            Some(coordinates) => tier.splat_exact(&coordinates[v]),
            None => tier.mul(&tier.splat_c64(self.base[v]), &tier.splat_c64(self.factor)),
        }
    }
}
