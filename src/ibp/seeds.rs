//! How far each sector is seeded: to find its irreducible integrals, and to reduce to them.

use super::indices::{Indices, Shell};
use super::laporta::{Generator, Identity, Laporta};
use crate::error::{Error, Result, Retry, error};
use crate::family::Sector;

/// How many ranks the search for a sector's irreducible integrals tries.
const RANKS: usize = 8;

/// A sign that the seeds were too narrow, after which the whole work starts again with wider ones.
pub(super) fn too_narrow(sector: Sector, lines: usize) -> Error {
    let corner = Indices::corner(sector).integral(lines);
    error!(Internal, "the identities do not close in the sector of {corner}")
        .mended_by(Retry::WiderSeeds)
}

/// The integrals of a sector that its own identities leave, the simplest first. The seeds widen
/// until a whole shell beyond them reduces to them, in numerators and in dots.
pub(super) fn irreducible(generator: Generator, sector: Sector) -> Result<Vec<Indices>> {
    let mut laporta = Laporta::new(generator, sector);
    for rank in (0..2).filter(|_| generator.trusts_corners) {
        laporta.seed(Shell::new(0, rank))?;
        if laporta.unsolved(Shell::new(0, 0)).is_empty() {
            return Ok(Vec::new());
        }
    }
    for rank in (2 + generator.width..).take(RANKS) {
        let dots = rank / 2;
        for d in 0..=dots {
            (0..=rank - d).try_for_each(|r| laporta.seed(Shell::new(d, r)))?;
        }
        // The outermost shell may lack identities, and an inner one may have nothing irreducible.
        let closed =
            (rank - 1..=rank).rfind(|&r| r > 1 && laporta.unsolved(Shell::new(0, r)).is_empty());
        let Some(closed) = closed else { continue };
        let mut left: Vec<_> =
            (0..closed).flat_map(|r| laporta.unsolved(Shell::new(0, r))).collect();
        for shell in (1..=dots).map(|d| Shell::new(d, 0)) {
            if closes(&mut laporta, shell, &left)? {
                return Ok(left);
            }
            left.extend(laporta.unsolved(shell));
            if !closes(&mut laporta, shell, &left)? {
                break;
            }
        }
    }
    Err(too_narrow(sector, generator.lines))
}

/// About the number of a sector's irreducible integrals, from seeds without dots. Those are a small
/// part of the work, and what they miss only makes the number too high.
pub(super) fn count(generator: Generator, sector: Sector) -> Result<Option<usize>> {
    let mut laporta = Laporta::new(generator, sector);
    for rank in 0..2 + RANKS {
        laporta.seed(Shell::new(0, rank))?;
        let left = |r: usize| laporta.unsolved(Shell::new(0, r)).len();
        if left(0) == 0 {
            return Ok(Some(0));
        }
        if let Some(closed) = (2..=rank).rev().take(2).find(|&r| left(r) == 0) {
            return Ok(Some((0..closed).map(left).sum()));
        }
    }
    Ok(None)
}

/// Whether a whole shell reduces to these integrals.
fn closes(laporta: &mut Laporta, shell: Shell, left: &[Indices]) -> Result<bool> {
    let mut rng = fastrand::Rng::with_seed(1);
    let terms: Vec<_> =
        laporta.integrals(shell).into_iter().map(|i| (i, rng.u64(1..1 << 62))).collect();
    let remainder = laporta.reduce(&terms)?;
    Ok(laporta.rest(&remainder).all(|(integral, _)| left.contains(&integral)))
}

/// The shells to seed for these integrals, in the order to try them.
///
/// An identity has one dot more than its seed, also in its terms in lower sectors, where more dots
/// need wider seeds in turn. So seeds with as many dots as the integrals come as late as they can.
fn schedule(terms: &[(Indices, u64)], reach: usize) -> Vec<Shell> {
    let shells: Vec<_> = terms.iter().map(|term| term.0.shell()).collect();
    let dots = shells.iter().map(|shell| shell.dots.saturating_sub(1)).max().unwrap_or(0);
    // For each number of dots, the rank that integrals with more dots have.
    let rank = |d: usize| shells.iter().filter(|s| d == 0 || s.dots > d).map(|s| s.rank).max();
    let mut all = Vec::new();
    for d in 0..=dots + reach / 2 {
        for r in 0..=rank(0).unwrap_or(0) + reach {
            let excess = match rank(d) {
                Some(enough) => 2 * r as i64 - 2 * enough as i64,
                None => 2 * (r + d - dots) as i64 + 1,
            };
            all.push((excess, Shell::new(d, r)));
        }
    }
    all.retain(|&(excess, _)| excess <= 2 * reach as i64 + 1);
    all.sort_unstable();
    all.into_iter().map(|(_, shell)| shell).collect()
}

/// The identities, with their weights, that reduce a combination to the `irreducible` integrals.
pub(super) fn reducing(
    generator: Generator,
    sector: Sector,
    terms: &[(Indices, u64)],
    irreducible: &[Indices],
) -> Result<Vec<(Identity, u64)>> {
    let mut laporta = Laporta::new(generator, sector);
    for shell in schedule(terms, 4 + 2 * generator.width) {
        let remainder = laporta.reduce(terms)?;
        if laporta.rest(&remainder).all(|(integral, _)| irreducible.contains(&integral)) {
            return Ok(laporta.weights(&remainder));
        }
        laporta.seed(shell)?;
    }
    Err(too_narrow(sector, generator.lines))
}
