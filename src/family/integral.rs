//! Integrals of a family, named by the powers of its lines, and their sectors.

use crate::error::{Error, Result, bail, error};
use serde::{Deserialize, Serialize};
use std::fmt;

/// The most lines, numerators included, that a family may have.
pub(crate) const MAX_LINES: usize = 24;

/// The largest modulus of an index.
pub(crate) const MAX_INDEX: i32 = 40;

/// A set of lines: those that are denominators.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Sector(pub u32);

impl Sector {
    pub fn of(lines: impl IntoIterator<Item = usize>) -> Self {
        Sector(lines.into_iter().fold(0, |mask, line| mask | 1 << line))
    }

    /// The number of lines.
    #[inline]
    pub fn size(self) -> usize {
        self.0.count_ones() as usize
    }

    #[inline]
    pub fn has(self, line: usize) -> bool {
        self.0 >> line & 1 == 1
    }

    pub fn lines(self) -> impl Iterator<Item = usize> + Clone {
        (0..(u32::BITS - self.0.leading_zeros()) as usize).filter(move |&line| self.has(line))
    }

    pub fn without(self, line: usize) -> Self {
        Sector(self.0 & !(1 << line))
    }

    pub fn contains(self, other: Sector) -> bool {
        other.0 & !self.0 == 0
    }

    /// Those of the sectors that no other one contains, in ascending order.
    pub fn maximal(sectors: impl IntoIterator<Item = Sector>) -> Vec<Sector> {
        let mut all: Vec<_> = sectors.into_iter().collect();
        all.sort_unstable();
        all.dedup();
        let is_maximal = |&s: &Sector| all.iter().all(|&other| other == s || !other.contains(s));
        all.iter().copied().filter(is_maximal).collect()
    }
}

/// Fewer lines come first, so a sector follows all its subsectors.
impl Ord for Sector {
    #[inline]
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        (self.size(), self.0).cmp(&(other.size(), other.0))
    }
}

impl PartialOrd for Sector {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

/// `∫ Π 1/D_i^{a_i}`, as its indices `a_i`. Those missing at the end are 0.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Integral(pub Vec<i32>);

impl Integral {
    /// The integral with all lines of the sector once, in a family of `lines` lines.
    pub fn corner(sector: Sector, lines: usize) -> Self {
        Integral((0..lines).map(|line| sector.has(line).into()).collect())
    }

    pub fn index(&self, line: usize) -> i32 {
        self.0.get(line).copied().unwrap_or(0)
    }

    pub fn sector(&self) -> Sector {
        Sector::of((0..self.0.len().min(MAX_LINES)).filter(|&line| self.0[line] > 0))
    }

    /// Whether the two differ at most by zeros at the end.
    pub fn is_same(&self, other: &Integral) -> bool {
        (0..self.0.len().max(other.0.len())).all(|line| self.index(line) == other.index(line))
    }
}

impl fmt::Display for Integral {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let indices: Vec<_> = self.0.iter().map(i32::to_string).collect();
        write!(f, "MI[{}]", indices.join(","))
    }
}

/// Reads `MI[1, 1, -2]`. The head may be any name or absent, and the brackets round.
impl std::str::FromStr for Integral {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let malformed = || error!(Input, "`{text}` is not an integral such as MI[1,1,0]");
        let list = text.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_').trim_start();
        let inside = |open, close| list.strip_prefix(open)?.strip_suffix(close);
        let list = inside('[', ']').or_else(|| inside('(', ')')).ok_or_else(malformed)?;
        let index = |item: &str| {
            let item = item.trim().replace('−', "-");
            let index: i64 = item.parse().map_err(|_| malformed())?;
            if index.unsigned_abs() > MAX_INDEX as u64 {
                bail!(Limit, "{text}: an index may be at most {MAX_INDEX} in modulus");
            }
            Ok(index as i32)
        };
        let indices: Vec<i32> = list.split(',').map(index).collect::<Result<_>>()?;
        if indices.len() > MAX_LINES {
            bail!(Limit, "{text}: an integral may have at most {MAX_LINES} indices");
        }
        Ok(Integral(indices))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integrals_are_read_as_people_write_them() {
        for text in ["MI[1,0,-2]", " MI[ 1, 0, −2 ]", "F4(1,0,-2)", "[+1,0,-2]"] {
            assert_eq!(text.parse::<Integral>().unwrap().to_string(), "MI[1,0,-2]");
        }
        for text in ["", "I1", "MI[]", "MI[1,,2]", "MI[1.5]", "MI[1,2)", "MI[1]x", "MI[900]"] {
            assert!(text.parse::<Integral>().is_err(), "{text}");
        }
    }
}
