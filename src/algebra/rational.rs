//! Roots and common denominators of rational numbers.

use rug::{Integer, Rational};

/// The square root, if it is rational.
pub(crate) fn rational_root(square: &Rational) -> Option<Rational> {
    let root = |n: &Integer| n.is_perfect_square().then(|| n.clone().sqrt());
    Some((root(square.numer())?, root(square.denom())?).into())
}

/// The least common multiple of the denominators.
pub(crate) fn common_denominator<'a>(numbers: impl IntoIterator<Item = &'a Rational>) -> Integer {
    numbers.into_iter().fold(Integer::from(1), |lcm, x| lcm.lcm(x.denom()))
}

/// `x × multiple`, where that is a multiple of the denominator.
pub(crate) fn cleared(x: &Rational, multiple: &Integer) -> Integer {
    Integer::from(multiple / x.denom()) * x.numer()
}
