//! Sizes at a few nodes of a step. A numerator of high degree and its denominator both vary greatly
//! along a step, so their bounds must be multiplied node by node.

use crate::number::{LANES, Size, Tier};
use std::ops::{Add, Mul};

const NODES: usize = 4;

/// The nodes at which profiles are taken.
#[derive(Clone, Copy, Default)]
pub(super) struct Stations([usize; NODES]);

impl Stations {
    /// Evenly spread over `count` nodes, which are those of Gauss or else lie on a circle.
    pub fn new(count: usize, is_segment: bool) -> Self {
        Stations(match is_segment {
            true => [0, 3 * count / 8, 5 * count / 8 - 1, count - 1],
            false => [0, count / 4, count / 2, 3 * count / 4],
        })
    }

    pub fn profile<S: Size>(self, size: impl Fn(usize) -> S) -> Profile<S> {
        Profile(self.0.map(size))
    }

    /// Enters the moduli at the stations among a chunk of nodes, which are in the lanes.
    pub fn record<T: Tier>(
        self,
        tier: &T,
        chunk: usize,
        packs: &[T::Pack],
        profiles: &mut [Profile<T::Size>],
        size: impl Fn(&T, &T::Pack, usize) -> T::Size,
    ) {
        for (station, node) in self.0.into_iter().enumerate() {
            for (profile, pack) in
                profiles.iter_mut().zip(packs).take_while(|_| node / LANES == chunk)
            {
                profile.0[station] = size(tier, pack, node % LANES);
            }
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Profile<S>([S; NODES]);

impl<S: Size> Profile<S> {
    pub const ZERO: Self = Profile([S::ZERO; NODES]);

    #[inline]
    pub fn flat(size: S) -> Self {
        Profile([size; NODES])
    }

    #[inline]
    pub fn peak(self) -> S {
        self.0[0].larger(self.0[1]).larger(self.0[2].larger(self.0[3]))
    }
}

impl<S: Size> Add for Profile<S> {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let (a, b) = (self.0, other.0);
        Profile([a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]])
    }
}

impl<S: Size> Mul for Profile<S> {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let (a, b) = (self.0, other.0);
        Profile([a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]])
    }
}

/// A lane's modulus. [`Tier::size`] may be √2 too large, which high powers would make much of.
pub(super) fn modulus<T: Tier>(tier: &T, pack: &T::Pack, lane: usize) -> T::Size {
    let z = tier.lane_c64(pack, lane);
    let share = (z / z.l1_norm()).norm_sqr().sqrt();
    tier.size(pack, lane).times(if share.is_normal() { share } else { 1.0 })
}
