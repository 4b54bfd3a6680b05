//! Relations between integrals of different kinds, on random small families.

use crate::common::Series;
use crate::{ONE_LEG, evaluate, finite, float, name, pi, topology};
use fastrand::Rng;
use rug::Complex;
use rug::ops::Pow;

/// A graph with the sets of lines whose products of parameters add up to U.
struct Graph {
    loops: &'static str,
    /// A momentum, or with a `*` a linear line, whose offset is to follow.
    lines: &'static [&'static str],
    legs: &'static str,
    trees: &'static [&'static [usize]],
    /// The cuts that the leg p flows through, with lines from 1.
    cuts: &'static [&'static [usize]],
}

const TWO_LEGS: &str = "external-momenta: [p, q]\nsquared-momenta: [[p, s], [q, -1], [p-q, -2]]\n";
const STATIC: &str = "external-momenta: [p, v]\nsquared-momenta: [[p, s], [v, 1], [p+v, s+15]]\n";

const TRIANGLE: Graph = Graph {
    loops: "k",
    lines: &["k", "k+p", "k+q"],
    legs: TWO_LEGS,
    trees: &[&[0], &[1], &[2]],
    cuts: &[&[1, 2]],
};
const SUNRISE: Graph = Graph {
    loops: "k, l",
    lines: &["k", "l", "k+l+p"],
    legs: ONE_LEG,
    trees: &[&[0, 1], &[0, 2], &[1, 2]],
    cuts: &[&[1, 2, 3]],
};
const INSERTION: Graph = Graph {
    loops: "k, l",
    lines: &["k", "k+p", "l", "k+l"],
    legs: ONE_LEG,
    trees: &[&[0, 2], &[0, 3], &[1, 2], &[1, 3], &[2, 3]],
    cuts: &[&[1, 2], &[2, 3, 4]],
};
const KITE: Graph = Graph {
    loops: "k, l",
    lines: &["k", "k+p", "l", "l+p", "k-l"],
    legs: ONE_LEG,
    trees: &[],
    cuts: &[&[1, 2], &[3, 4], &[1, 4, 5], &[2, 3, 5]],
};
const EIKONAL: Graph = Graph {
    loops: "k",
    lines: &["k", "k+p", "2*k*v"],
    legs: STATIC,
    trees: &[&[0], &[1]],
    cuts: &[&[1, 2]],
};

impl Graph {
    /// With masses between 1 and 2, so that no particle can decay into two.
    fn random(&self, rng: &mut Rng) -> String {
        let line = |q: &&str| {
            format!("[{q}{}{}]", if q.contains('*') { "-" } else { ", " }, rng.u8(1..=3))
        };
        topology(
            self.loops,
            "s",
            &self.lines.iter().map(line).collect::<Vec<_>>().join(","),
            self.legs,
        )
    }
}

/// A cut through r loops is `2 (−1)^(r+1) (4π)^(−r d/2)` times its share of the imaginary part. Cutkosky's
/// rule conjugates one side of each cut, which does not change the real parts of these.
#[test]
fn the_cuts_of_an_integral_add_up_to_its_discontinuity() {
    let (mut rng, options) = (Rng::with_seed(1), [("eps", "0.137"), ("digits", "12")]);
    for graph in [TRIANGLE, TRIANGLE, SUNRISE, INSERTION, INSERTION, KITE] {
        let dimension = rng.u8(3..=4);
        let family = format!("{}dimension: {dimension}\n", graph.random(&mut rng));
        let mut indices = vec![1; graph.lines.len()];
        indices[rng.usize(..graph.lines.len())] += 1;
        let point = format!("s={}", rng.u8(29..60));
        let value = |cut: &[usize]| {
            let family = format!("{family}cut-propagators: {cut:?}\n");
            Series::of(&evaluate(&family, &[name(&indices)], &point, &options), 0).0[&0].clone()
        };
        let each_loop = -(pi() * 4u8).pow(float(dimension) / 2u8 - float(options[0].1));
        let share =
            |cut: &&[usize]| each_loop.clone().pow(cut.len() as u32 - 1) * value(cut).real() / -2i8;
        let sum = graph.cuts.iter().map(share).fold(float(0), |sum, share| sum + share);
        let what = format!("{indices:?} at {point} of {family}");
        finite(sum).assert_close(&finite(value(&[]).imag().clone()), 9.0, what);
    }
}

/// Tarasov's relation: an integral in d is `(−1)^L U` applied to it in d + 2, where the parameter of a line
/// stands for its index times a dot. It holds for cut and linear lines too.
#[test]
fn a_recurrence_connects_each_dimension_to_that_two_higher() {
    let mut rng = Rng::with_seed(2);
    for (round, graph) in [TRIANGLE, SUNRISE, INSERTION, EIKONAL].iter().cycle().take(8).enumerate()
    {
        let (cut, s) =
            if round < 4 { (&[][..], rng.i8(-9..0)) } else { (graph.cuts[0], rng.i8(29..48)) };
        let family = format!("{}cut-propagators: {cut:?}\n", graph.random(&mut rng));
        let (thirds, point) = ([6, 9, 12, 7][rng.usize(..4)], format!("s={s}"));
        let value = |thirds: u8, integrals: &[String]| {
            evaluate(
                &format!("{family}dimension: {thirds}/3"),
                integrals,
                &point,
                &[("digits", "14")],
            )
        };
        let dotted = |tree: &&[usize]| {
            name(&Vec::from_iter((0..graph.lines.len()).map(|l| 1 + i32::from(tree.contains(&l)))))
        };
        let (lower, higher) = (
            value(thirds, &[dotted(&&[][..])]),
            value(thirds + 6, &Vec::from_iter(graph.trees.iter().map(dotted))),
        );
        // A loop through cut lines has the measure (2π)^−d, which lacks a factor of 4π for two dimensions.
        let factor = (pi() * 4u8).pow(cut.len().saturating_sub(1) as u32)
            * (-1i32).pow(graph.trees[0].len() as u32);
        let mut sum = Series::default();
        for (power, term) in (0..graph.trees.len()).flat_map(|k| Series::of(&higher, k).0) {
            *sum.0.entry(power).or_insert(Complex::new(200)) += term * &factor;
        }
        sum.assert_close(
            &Series::of(&lower, 0),
            10.0,
            format!("{family}at {point}, d0 = {thirds}/3"),
        );
    }
}

/// `2k·p = (k + p)² − k² − s`, and `3k² − 3m² = 3 (k² − m²)`.
#[test]
fn a_line_means_the_same_however_it_is_written() {
    let value = |lines: &str, integrals: &[&str]| {
        let family = topology("k, l", "s", &format!("[l, 2], [k+l+p, 1], {lines}"), ONE_LEG);
        let result = evaluate(&family, integrals, "s=30", &[]);
        (0..integrals.len()).map(|k| Series::of(&result, k)).collect::<Vec<_>>()
    };
    let plain = value("[k, 3], [k+p, 0]", &["MI[1,1,2,-1]", "MI[1,1,1,0]", "MI[1,1,2,0]"]);
    let term = |power: i32| {
        (plain[0].0[&power].clone() - &plain[1].0[&power] - plain[2].0[&power].clone() * 33u8) / 9u8
    };
    let expected = Series((-1..=0).map(|power: i32| (power, term(power))).collect());
    value("[3*k^2-9], [2*k*p]", &["MI[1,1,2,-1]"])[0].assert_close(
        &expected,
        14.0,
        "a linear numerator",
    );
    value("[k*k-3], [k^2+2*k*p+s]", &["MI[1,1,2,-1]"])[0].assert_close(
        &plain[0],
        15.0,
        "a square multiplied out",
    );
}
