//! The families of the hard and the soft factors, each listed once.

use crate::error::Result;
use crate::family::{Family, Integral, Sector, Sectors};
use crate::number::Gaussian;

/// An integral of the family with this number.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Subintegral {
    pub family: usize,
    pub integral: Integral,
}

#[derive(Default)]
pub(super) struct FactorFamilies {
    pub families: Vec<Family>,
    /// For each family the sectors that are not scaleless, in ascending order.
    non_zero: Vec<Vec<Sector>>,
}

impl FactorFamilies {
    /// The number of a family, of which integrals below these sectors will be asked for.
    pub fn insert(&mut self, family: Family, tops: &[Sector], point: &[Gaussian]) -> Result<usize> {
        let number = self.families.iter().position(|known| *known == family);
        let number = number.unwrap_or_else(|| {
            self.families.push(family);
            self.non_zero.push(Vec::new());
            self.families.len() - 1
        });
        let (family, known) = (&self.families[number], &mut self.non_zero[number]);
        let new: Vec<_> = tops.iter().copied().filter(|top| !known.contains(top)).collect();
        known.extend(Sectors::at(family, &new, &point[..family.variables.len()])?.non_zero());
        known.sort_unstable();
        known.dedup();
        Ok(number)
    }

    pub fn is_scaleless(&self, family: usize, sector: Sector) -> bool {
        self.non_zero[family].binary_search(&sector).is_err()
    }
}
