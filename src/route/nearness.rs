//! How far apart two points are for transport, and the search for near anchors.
//!
//! The steps between two points grow with the change of `log f` for each singular factor `f`. So a
//! point's features are these logarithms, with their phases, and its direction.

use crate::accuracy::tuning::SHALLOW_POLE;
use crate::algebra::Poly;
use crate::number::C64;
use crate::path::{Locus, Site, distance};
use crate::system::{Program, Role};
use rug::Rational;
use smallvec::SmallVec;

/// The anchors that a search offers.
const CANDIDATES: usize = 4;

/// The clusters that a search looks into.
const CLUSTERS: usize = 3;

/// The most that one feature adds to a squared distance in a survey of all anchors.
const SURVEYED_SQUARE: f32 = 2.0;

/// Features come in groups that fill a vector register.
type Group = [f32; 8];

#[derive(Default)]
pub(crate) struct Features(Vec<Group>);

pub(crate) struct Metric {
    locus: Locus,
}

/// The sum of the squares, each of which counts at most as `most`.
#[inline]
fn capped_distance(a: &[Group], b: &[Group], most: f32) -> f32 {
    let capped = |square: f32| if square > most { most } else { square };
    let add = |sum: Group, (a, b): (&Group, &Group)| {
        std::array::from_fn(|l| sum[l] + capped((a[l] - b[l]) * (a[l] - b[l])))
    };
    let sum = a.iter().zip(b).fold([0.0; 8], add);
    ((sum[0] + sum[4]) + (sum[2] + sum[6])) + ((sum[1] + sum[5]) + (sum[3] + sum[7]))
}

fn squared_distance(a: &[Group], b: &[Group]) -> f32 {
    capped_distance(a, b, f32::INFINITY)
}

/// Keeps the nearest few, in order.
fn offer<const N: usize>(nearest: &mut SmallVec<[(f32, usize); 8]>, entry: (f32, usize)) {
    if nearest.len() < N || entry.0 < nearest[N - 1].0 {
        nearest.truncate(N - 1);
        nearest.insert(nearest.partition_point(|known| known.0 <= entry.0), entry);
    }
}

impl Metric {
    /// The `constant` variables have the values that they have at `point`.
    pub fn new(factors: &[Poly], constant: u64, point: &[C64]) -> Self {
        let role = |(v, x): (usize, &C64)| match Rational::from_f64(x.re) {
            _ if constant >> v & 1 == 0 => Role::Moving,
            Some(value) if x.im == 0.0 => Role::Fixed(value),
            _ => Role::Resting,
        };
        let roles: Vec<_> = point.iter().enumerate().map(role).collect();
        let mut locus = Locus::new(&Program::of_factors(factors, &roles));
        locus.components.retain(|component| component.parts[0].degree > 0);
        Metric { locus }
    }

    /// Appends a point's features. False if it is on a singular surface, or out of range.
    pub fn describe(&self, x: &[C64], features: &mut Features) -> bool {
        let norm = x.iter().map(|x| x.norm_sqr()).sum::<f64>().sqrt().max(f64::MIN_POSITIVE);
        let of_factors = self.locus.components.iter().flat_map(|component| {
            let (value, bound) = component.parts[0].at(|v| x[v]);
            // A singular point that moves with ε is spread out over the circle.
            let spread =
                component.parts.get(1).map_or(0.0, |part| distance(part.at(|v| x[v]).0) / 32.0);
            let size = distance(value).max(1e-17 * bound).max(spread);
            // A change of sign costs a detour of several steps.
            [size.ln(), 2.5 * value.re / size]
        });
        let start = features.0.len();
        for (k, feature) in of_factors.chain(x.iter().map(|x| 2.0 * x.re / norm)).enumerate() {
            features.0.resize(start + k / 8 + 1, [0.0; 8]);
            features.0[start + k / 8][k % 8] = feature as f32;
        }
        features.0[start..].as_flattened().iter().all(|feature| feature.is_finite())
    }

    /// At most `most` of the points, spread so that the others are near one: each is drawn with a
    /// weight that grows with its distance from those before.
    pub fn spread(&self, points: &[&[C64]], most: usize) -> Vec<usize> {
        /// The mean squared distance at which a point needs one short step.
        const CLOSE: f32 = 0.001;
        let mut features = Features::default();
        let regular: Vec<_> = points.iter().map(|x| self.describe(x, &mut features)).collect();
        let mut site = Site::default();
        // From a start with a pole very near ε = 0, every run would need a tiny circle.
        let mut is_clear = |x: &[C64]| {
            site.set(x, C64::ONE);
            self.locus.vanishing(&site).is_none() && self.locus.depth(&site) <= SHALLOW_POLE - 2
        };
        let clear: Vec<_> =
            points.iter().zip(&regular).map(|(x, &regular)| regular && is_clear(x)).collect();
        let regular = if clear.contains(&true) { clear } else { regular };
        let features: Vec<_> =
            features.0.chunks_exact((features.0.len() / points.len()).max(1)).collect();
        let mut weights: Vec<_> =
            regular.iter().map(|&regular| if regular { 4.0 } else { 0.0f32 }).collect();
        let (mut chosen, mut rng) = (Vec::new(), fastrand::Rng::with_seed(9));
        while chosen.len() < most {
            let total: f64 = weights.iter().map(|&weight| f64::from(weight)).sum();
            if total <= f64::from(CLOSE) * (points.len() - chosen.len()) as f64
                && (total == 0.0 || !chosen.is_empty())
            {
                break;
            }
            let mut rest = total * rng.f64();
            let drawn = weights.iter().position(|&weight| {
                rest -= f64::from(weight);
                rest < 0.0
            });
            let Some(drawn) = drawn else { break };
            chosen.push(drawn);
            weights.iter_mut().zip(&features).for_each(|(weight, own)| {
                *weight = weight.min(squared_distance(own, features[drawn]))
            });
        }
        chosen
    }
}

/// The anchors in clusters round the first few, which are well spread.
pub(crate) struct Nearness {
    metric: Metric,
    centres: Features,
    /// Each cluster's anchors, with their features.
    clusters: Vec<(Vec<usize>, Features)>,
}

impl Nearness {
    pub fn new(factors: &[Poly], constant: u64, points: &[C64], count: usize) -> Self {
        let points: Vec<_> = points.chunks_exact(points.len() / count).collect();
        let metric = Metric::new(factors, constant, points[0]);
        let (mut centres, mut own) = Default::default();
        let clusters = (CLUSTERS * count).isqrt().min(count);
        points[..clusters].iter().for_each(|x| _ = metric.describe(x, &mut centres));
        let mut nearness = Nearness {
            metric,
            centres,
            clusters: (0..clusters).map(|_| Default::default()).collect(),
        };
        for (anchor, x) in points.iter().enumerate() {
            if let Some(near) = nearness.near_clusters(x, &mut own) {
                let (members, features) = &mut nearness.clusters[near[0].1];
                members.push(anchor);
                features.0.extend(&own.0);
            }
        }
        nearness
    }

    fn near_clusters(&self, x: &[C64], own: &mut Features) -> Option<SmallVec<[(f32, usize); 8]>> {
        own.0.clear();
        self.metric.describe(x, own).then_some(())?;
        let mut near = SmallVec::new();
        for (c, centre) in self.centres.0.chunks_exact(own.0.len()).enumerate() {
            offer::<CLUSTERS>(&mut near, (squared_distance(&own.0, centre), c));
        }
        Some(near)
    }

    /// So many of all anchors in the order of their promise, for a point whose features are `own`. One
    /// feature counts only so far: the nearest anchor of a point beside a curved surface is beside it too,
    /// and an anchor further inside may have the shorter path.
    pub fn survey(&self, own: &Features, count: usize, ranked: &mut Vec<(f32, usize)>) {
        ranked.clear();
        for (members, features) in &self.clusters {
            let all = features.0.chunks_exact(own.0.len());
            let distances = all.map(|theirs| capped_distance(&own.0, theirs, SURVEYED_SQUARE));
            ranked.extend(distances.zip(members.iter().copied()));
        }
        // The distances are not negative, so their bits have their order.
        let key = |entry: &(f32, usize)| (entry.0.to_bits(), entry.1);
        if count < ranked.len() {
            ranked.select_nth_unstable_by_key(count, key);
            ranked.truncate(count);
        }
        ranked.sort_unstable_by_key(key);
    }

    /// A few anchors near a point, with their squared distances, the nearest first.
    pub fn nearest(&self, x: &[C64], own: &mut Features) -> Option<SmallVec<[(f32, usize); 8]>> {
        let mut nearest = SmallVec::new();
        for (_, c) in self.near_clusters(x, own)? {
            let (members, features) = &self.clusters[c];
            for (&anchor, theirs) in members.iter().zip(features.0.chunks_exact(own.0.len())) {
                offer::<CANDIDATES>(&mut nearest, (squared_distance(&own.0, theirs), anchor));
            }
        }
        (!nearest.is_empty()).then_some(nearest)
    }
}
