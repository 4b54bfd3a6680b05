//! Integrals as compact keys, their shells of equal complexity, and rows of coefficients.

use crate::algebra::{Tape, Value};
use crate::family::{Integral, MAX_LINES, Sector};
use std::hash::{Hash, Hasher};

/// The ways to put so many units on so many lines, where that is a number of columns that can occur.
static WAYS: [[u32; MAX_LINES + 1]; 128] = {
    let (mut ways, mut k) = ([[0u32; MAX_LINES + 1]; 128], 0);
    while k < 128 * (MAX_LINES + 1) {
        let (units, places) = (k / (MAX_LINES + 1), k % (MAX_LINES + 1));
        ways[units][places] = match (units, places) {
            (0, _) => 1,
            (_, 0) => 0,
            _ => ways[units - 1][places].saturating_add(ways[units][places - 1]),
        };
        k += 1;
    }
    ways
};

/// The indices of an integral.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Indices(pub [i8; MAX_LINES]);

impl Hash for Indices {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        let words: [u64; MAX_LINES / 8] = bytemuck::cast(self.0);
        words.iter().for_each(|&word| state.write_u64(word ^ word >> 29));
    }
}

impl Indices {
    /// The integral must have passed its family's check.
    pub fn new(integral: &Integral) -> Self {
        Indices(std::array::from_fn(|line| integral.index(line) as i8))
    }

    pub fn corner(sector: Sector) -> Self {
        Indices(std::array::from_fn(|line| sector.has(line).into()))
    }

    pub fn integral(&self, lines: usize) -> Integral {
        Integral(self.0[..lines].iter().map(|&a| a.into()).collect())
    }

    #[inline]
    pub fn sector(&self) -> Sector {
        Sector((0..MAX_LINES).fold(0, |mask, line| mask | u32::from(self.0[line] > 0) << line))
    }

    pub fn shell(&self) -> Shell {
        let sum = |part: fn(i8) -> i8| self.0.iter().map(|&a| part(a).max(0) as usize).sum();
        Shell { dots: sum(|a| a - 1), rank: sum(|a| -a) }
    }

    /// Its shell, and its position among that shell's [`Shell::integrals`], by the combinatorial
    /// number system: the n-th unit, on the line in place c, counts `C(c + n − 1, n)`.
    pub fn position(&self, lines: usize) -> (Shell, u32) {
        let ([mut places, mut units], mut positions) = ([[0; 2]; 2], [0; 2]);
        for &index in &self.0[..lines] {
            let (kind, count) = if index > 0 { (0, index - 1) } else { (1, -index) };
            for _ in 0..count {
                units[kind] += 1;
                positions[kind] += WAYS[units[kind]][places[kind]];
            }
            places[kind] += 1;
        }
        (Shell::new(units[0], units[1]), positions[0] * WAYS[units[1]][places[1]] + positions[1])
    }

    /// The sum of the indices.
    pub fn weight(&self) -> i64 {
        self.0.iter().map(|&a| i64::from(a)).sum()
    }

    #[inline]
    pub fn shifted(mut self, line: usize, step: i8) -> Self {
        self.0[line] += step;
        self
    }
}

/// The integrals of a sector with this many extra powers of denominators, and of numerators.
/// Integrals are simpler the earlier their shell is, so masters have no dots where that can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Shell {
    pub dots: usize,
    pub rank: usize,
}

impl Shell {
    pub fn new(dots: usize, rank: usize) -> Self {
        Shell { dots, rank }
    }

    /// How many integrals it has, in a family of `lines` lines.
    pub fn size(self, sector: Sector, lines: usize) -> usize {
        let ways = |units: usize, places: usize| {
            (0..units).fold(1.0, |ways, k| ways * (places + k) as f64 / (k + 1) as f64)
        };
        (ways(self.dots, sector.size()) * ways(self.rank, lines - sector.size())).round() as usize
    }

    /// Its integrals, the simplest first: those whose powers are on the earliest lines.
    pub fn integrals(self, sector: Sector, lines: usize) -> Vec<Indices> {
        let numerators: Vec<_> = (0..lines).filter(|&line| !sector.has(line)).collect();
        let (mut dotted, mut all) = (Vec::new(), Vec::new());
        spread(
            Indices::corner(sector),
            &sector.lines().collect::<Vec<_>>(),
            self.dots,
            1,
            &mut dotted,
        );
        dotted.into_iter().for_each(|start| spread(start, &numerators, self.rank, -1, &mut all));
        all
    }
}

/// Appends all ways to take `steps` steps on these lines.
fn spread(start: Indices, lines: &[usize], steps: usize, step: i8, all: &mut Vec<Indices>) {
    if steps == 0 {
        return all.push(start);
    }
    for (k, &line) in lines.iter().enumerate() {
        spread(start.shifted(line, step), &lines[..=k], steps - 1, step, all);
    }
}

/// A combination of distinct integrals with non-zero coefficients.
pub(super) type IntegralSum = Vec<(Indices, Value)>;

/// The row `Σ a·b × integral`.
pub(super) fn collect(tape: &mut Tape, mut terms: Vec<(Indices, [Value; 2])>) -> IntegralSum {
    terms.sort_by_key(|term| term.0);
    let sum = |same: &[(Indices, [Value; 2])]| {
        let pairs: smallvec::SmallVec<[_; 8]> = same.iter().map(|term| term.1).collect();
        Some((same[0].0, tape.dot(&pairs))).filter(|sum| sum.1 != Value::ZERO)
    };
    terms.chunk_by(|a, b| a.0 == b.0).filter_map(sum).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_count_the_integrals_of_a_shell_in_their_order() {
        for sector in [Sector::of([1, 2, 5]), Sector::of([0]), Sector::of(0..7)] {
            for shell in (0..20).map(|k| Shell::new(k / 5, k % 5)) {
                for (integral, position) in shell.integrals(sector, 7).iter().zip(0..) {
                    assert_eq!(integral.position(7), (shell, position));
                }
            }
        }
    }
}
