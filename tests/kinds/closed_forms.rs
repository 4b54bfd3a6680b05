//! Products of Gamma functions at random indices and dimensions, and the banana in two dimensions.

use crate::common::Series;
use crate::{ONE_LEG, evaluate, finite, float, name, pi, topology};
use fastrand::Rng;
use rug::Float;
use rug::ops::Pow;

const EPS: [(&str, &str); 1] = [("eps", "0.037")];

/// A random d₀ as a line of a topology, and `h = d/2` there at the ε of [`EPS`].
fn dimension(rng: &mut Rng) -> (String, Float) {
    let (above, below) =
        [(4, 1), (3, 1), (2, 1), (5, 1), (6, 1), (7, 3), (1001, 1000)][rng.usize(..7)];
    (format!("dimension: {above}/{below}\n"), float(above) / (2 * below) - float(EPS[0].1))
}

/// The product of Γ at the arguments `above` over that at those `below`, each given as `[n, k]` for `n + k h`.
fn gammas(h: &Float, above: &[[i32; 2]], below: &[[i32; 2]]) -> Float {
    let product =
        |all: &[[i32; 2]]| all.iter().fold(float(1), |x, [n, k]| x * (h.clone() * k + n).gamma());
    product(above) / product(below)
}

/// Holds a family of unit scale against a Euclidean closed form, at random indices from 1 to 3.
fn check<const N: usize>(
    seed: u64,
    [loops, lines, legs]: [&str; 3],
    form: impl Fn(&Float, [i32; N]) -> Float,
) {
    let mut rng = Rng::with_seed(seed);
    for _ in 0..7 {
        let ((dimension, h), indices) = (dimension(&mut rng), [(); N].map(|()| rng.i32(1..=3)));
        let family = topology(loops, "", lines, &[legs, "\n", &dimension].concat());
        let expected = form(&h, indices) * (-1i32).pow(indices.iter().sum::<i32>() as u32);
        let found = Series::of(&evaluate(&family, &[name(&indices)], "", &EPS), 0);
        found.assert_close(&finite(expected), 16.0, format!("{indices:?} of {family}"));
    }
}

#[test]
fn the_massless_bubble() {
    let legs = "external-momenta: [p]\nsquared-momenta: [[p, -1]]";
    check(1, ["k", "[k, 0], [k+p, 0]", legs], |h, [a, b]| {
        gammas(h, &[[-a, 1], [-b, 1], [a + b, -1]], &[[a, 0], [b, 0], [-a - b, 2]])
    });
}

#[test]
fn the_vacuum_integral_with_two_massive_lines() {
    check(2, ["k, l", "[k, 1], [l, 1], [k+l, 0]", ""], |h, [a, b, c]| {
        let above = [[-c, 1], [a + c, -1], [b + c, -1], [a + b + c, -2]];
        gammas(h, &above, &[[a, 0], [b, 0], [0, 1], [a + b + 2 * c, -2]])
    });
}

#[test]
fn the_bubble_on_its_shell() {
    let legs = "external-momenta: [p]\nsquared-momenta: [[p, 1]]";
    check(3, ["k", "[k+p, 1], [k, 0]", legs], |h, [a, b]| {
        gammas(h, &[[a + b, -1], [-a - 2 * b, 2]], &[[a, 0], [-a - b, 2]])
    });
}

#[test]
fn the_massless_vertex() {
    let legs = "external-momenta: [p, q]\nsquared-momenta: [[p, 0], [q, 0], [p+q, -1]]";
    check(4, ["k", "[k+p, 0], [k-q, 0], [k, 0]", legs], |h, [a, b, c]| {
        gammas(h, &[[-a - c, 1], [-b - c, 1], [a + b + c, -1]], &[[a, 0], [b, 0], [-a - b - c, 2]])
    });
}

const VELOCITY: &str = "external-momenta: [v]\nsquared-momenta: [[v, 1]]";

#[test]
fn the_self_energy_of_a_static_quark() {
    check(5, ["k", "[2*k*v-1], [k, 0]", VELOCITY], |h, [a, b]| {
        gammas(h, &[[a + 2 * b, -2], [-b, 1]], &[[a, 0], [b, 0]])
    });
}

/// In position space the light lines multiply, and each has `Γ(h − b)/Γ(b)`.
#[test]
fn the_static_sunset() {
    check(6, ["k, l", "[2*k*v+2*l*v-1], [k, 0], [l, 0]", VELOCITY], |h, [a, b, c]| {
        gammas(h, &[[a + 2 * b + 2 * c, -4], [-b, 1], [-c, 1]], &[[a, 0], [b, 0], [c, 0]])
    });
}

fn banana(loops: usize, mass: impl Fn(usize) -> String, rest: &str) -> String {
    let momenta: Vec<_> = (0..loops).map(|k| format!("k{k}")).collect();
    let all = momenta.iter().cloned().chain([format!("p-{}", momenta.join("-"))]);
    let lines: Vec<_> = all.enumerate().map(|(k, q)| format!("[{q}, {}]", mass(k))).collect();
    topology(&momenta.join(","), "s", &lines.join(","), &[ONE_LEG, rest].concat())
}

/// By the discontinuity of the massless banana, a dot changes `Γ(h − 1)` into `Γ(h − a)/Γ(a)` and the sign.
#[test]
fn massless_bananas_and_their_phase_spaces() {
    let mut rng = Rng::with_seed(7);
    for n in [2, 2, 2, 3, 3, 3, 4] {
        let ((dimension, h), loops) = (dimension(&mut rng), n as i32 - 1);
        let indices: Vec<_> = (0..n).map(|k| if k < 2 { rng.i32(1..=3) } else { 1 }).collect();
        let sum: i32 = indices.iter().sum();
        let lines = indices.iter().map(|&a| gammas(&h, &[[-a, 1]], &[[a, 0]]));
        let common = lines.fold(gammas(&h, &[], &[[-sum, n as i32]]), |x, y| x * y)
            * (-1i32).pow(sum as u32);
        let value = |rest: &str, point| {
            let family = banana(n - 1, |_| "0".into(), &[&dimension, rest].concat());
            (Series::of(&evaluate(&family, &[name(&indices)], point, &EPS), 0), family)
        };
        let (found, family) = value("", "s=-1");
        let expected = gammas(&h, &[[sum, -loops]], &[]) * &common;
        found.assert_close(&finite(expected), 16.0, format!("{indices:?} of {family}"));

        let (found, family) =
            value(&format!("cut-propagators: {:?}", Vec::from_iter(1..=n)), "s=3");
        let measure = pi() * 2 * (pi() * 4u8).pow(h.clone() * -loops) * (-1i32).pow(n as u32);
        let expected = gammas(&h, &[], &[[1 - sum, loops]])
            * common
            * measure
            * float(3).pow(h.clone() * loops - sum);
        found.assert_close(&finite(expected), 16.0, format!("{indices:?} of {family}"));
    }
}

/// A massless particle of the energy w/2 has the phase space `Ω (w/2)^(d−3) (2π)^(2−d)/4`, where Ω is the
/// area of the unit sphere in d − 1 dimensions.
#[test]
fn a_linear_cut_measures_an_energy() {
    let mut rng = Rng::with_seed(8);
    for line in ["w-2*k*v", "2*k*v-w", "w-2*k*v"] {
        let (dimension, h) = dimension(&mut rng);
        let family = topology(
            "k",
            "w",
            &format!("[k, 0], [{line}]"),
            &format!("{VELOCITY}\ncut-propagators: [1, 2]\n{dimension}"),
        );
        let sphere = pi().pow(h.clone() - 0.5) * 2 / (h.clone() - 0.5f64).gamma();
        let expected =
            sphere * float(1.5).pow(h.clone() * 2 - 3) / 4 * (pi() * 2u8).pow(2 - h * 2u8);
        let [above, below] = ["w=3", "w=-3"]
            .map(|point| Series::of(&evaluate(&family, &["MI[1,1]"], point, &EPS), 0));
        above.assert_close(&finite(expected), 16.0, &family);
        assert!(below.0[&0].is_zero(), "{family}");
    }
}

/// `2^L ∫ r J₀(Qr) Π K₀(mᵢr) dr`, with `K₀(x) = ∫ exp(−x cosh t) dt`. Both are trapezoidal sums, the first in `log r`.
#[test]
fn the_massive_banana_in_two_dimensions_is_an_integral_of_bessel_functions() {
    let bessel = |x: f64| {
        0.1 * (-400..=400).map(|k| (-x * (0.1 * f64::from(k)).cosh()).exp()).sum::<f64>() / 2.0
    };
    let mut rng = Rng::with_seed(9);
    for loops in 1..=3 {
        let masses: Vec<_> = (0..=loops).map(|_| rng.u8(1..=4)).collect();
        let integrand = |k: i32| {
            let r = (0.05 * f64::from(k)).exp();
            let lines = masses.iter().map(|&square| bessel(f64::from(square).sqrt() * r));
            0.05 * r * r * Float::with_val(53, r).j0().to_f64() * lines.product::<f64>()
        };
        let expected = -(-2f64).powi(loops as i32) * (-600..80).map(integrand).sum::<f64>();
        let family = banana(loops, |k| masses[k].to_string(), "dimension: 2");
        let found = evaluate(&family, &[name(&vec![1; loops + 1])], "s=-1", &[("digits", "12")]);
        Series::of(&found, 0).assert_close(&finite(float(expected)), 11.0, &family);
    }
}
