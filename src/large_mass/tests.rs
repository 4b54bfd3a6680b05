//! Terms beyond the leading ones, which flows seldom need, against expansions that are known.

use super::*;
use crate::boundary::gamma::{gamma, recip};
use crate::family::{Family, Integral, Sector};
use crate::format::topology;
use crate::number::Gaussian;
use rug::Complex;

const BITS: u32 = 200;

fn eps() -> Complex {
    Complex::with_val(BITS, (0.13, 0.07))
}

/// `Γ(a + bε)`.
fn g(a: i32, b: i32) -> Complex {
    gamma(&(a + b * eps()))
}

fn self_energy(loops: &str, lines: &str) -> Family {
    let text = format!(
        "loop-momenta: [{loops}]\nexternal-momenta: [p]\nkinematic-invariants: [s]\n\
         propagators: [{lines}]\nsquared-momenta: [[p, s]]"
    );
    topology::parse(&text).unwrap()
}

/// A factor whose masses are all 1, or whose one mass leaves a massless bubble at p² = −1.
fn factor(family: &Family, integral: &Integral) -> Complex {
    let integrals = std::slice::from_ref(integral);
    if is_all_massive(family) {
        return all_massive(family.loops, integrals, &eps()).remove(0);
    }
    if let Some(cut) = OneMassiveLine::of(family) {
        return cut.weights(integrals, &eps()).remove(0) * factor(&cut.opened, &cut.open(integral));
    }
    let [a, b] = integral.0[..] else { panic!("{integral} is no bubble") };
    let top = g(2 - a, -1) * g(2 - b, -1) * g(a + b - 2, 1) * (1 - (a + b) % 2 * 2);
    top * recip(&(g(a, 0) * g(b, 0) * g(4 - a - b, -2)))
}

/// The coefficient of `η^(power − hard_loops ε)` at p² = −1.
fn coefficient(
    family: &Family,
    heavy: &[usize],
    name: &str,
    (hard_loops, power): (usize, i32),
) -> Complex {
    let (point, integral) = ([Gaussian::real(-1)], [name.parse::<Integral>().unwrap()]);
    let mut large_mass =
        LargeMass::new(family, &point, Sector::of(heavy.iter().copied()), &integral).unwrap();
    large_mass.expand(&integral[0], hard_loops, power).unwrap();
    let asymptotics = large_mass.finish();
    let values: Vec<_> = asymptotics.factors().map(|(f, i)| factor(f, i)).collect();
    let inputs: Vec<_> = values.iter().map(|value| FactorValue { value, change: None }).collect();
    asymptotics.values(&eps(), &Gaussian::real(1), &inputs).remove(0).0
}

#[track_caller]
fn assert_same(found: Complex, expected: Complex) {
    let gap = (found.clone() / &expected - 1u8).abs().real().to_f64();
    assert!(gap < 1e-50, "{found} for {expected}");
}

/// With one massive line the bubble is `Γ(ε)/(1 − ε) η^−ε ₂F₁(1, ε; 2 − ε; p²/η)`, and with two
/// it is `Γ(ε) η^−ε ₂F₁(1, ε; 3/2; p²/4η)`.
#[test]
fn bubbles_have_the_terms_of_their_hypergeometric_series() {
    let family = self_energy("k", "[k, 0], [k+p, 0]");
    let (mut one, mut two) = (g(0, 1) * recip(&(1 - eps())), g(0, 1));
    for k in 0..5 {
        assert_same(coefficient(&family, &[0], "[1,1]", (1, -k)), one.clone());
        assert_same(coefficient(&family, &[0, 1], "[1,1]", (1, -k)), two.clone());
        one = -one * (eps() + k) * recip(&(2 + k - eps()));
        two = -two * (eps() + k) / (6 + 4 * k);
    }
}

/// The massless pair of a sunrise acts as one line of index ε. So with one massive line it is
/// `−Γ(1−ε)² Γ(ε) Γ(2ε−1)/Γ(2−ε) η^(1−2ε) ₂F₁(2ε − 1, ε; 2 − ε; p²/η)`, whatever the routing.
#[test]
fn a_sunrise_with_one_heavy_line_has_the_terms_of_its_hypergeometric_series() {
    for lines in ["[k+p, 0], [l-k, 0], [l, 0]", "[k+l+p, 0], [l-2*p, 0], [k+2*p, 0]"] {
        let family = self_energy("k, l", lines);
        let mut term = -g(1, -1).square() * g(0, 1) * g(-1, 2) * recip(&g(2, -1));
        for k in 0..4 {
            assert_same(coefficient(&family, &[0], "[1,1,1]", (2, 1 - k)), term.clone());
            term = -term * (2 * eps() + (k - 1)) * (eps() + k) * recip(&(2 + k - eps())) / (k + 1);
        }
    }
}

/// This takes tensors of two hard momenta, and a soft loop beside a hard one.
#[test]
fn a_product_of_bubbles_has_the_product_of_their_series() {
    let bubble = self_energy("k", "[k, 0], [k+p, 0]");
    let product = self_energy("k, l", "[k, 0], [k+p, 0], [l, 0], [l+p, 0], [k-l, 0]");
    let own = |name: &str, k: i32| coefficient(&bubble, &[0, 1], name, (1, k));
    for order in 0..4 {
        let terms = (0..=order).map(|k| own("[1,1]", -k) * own("[2,1]", k - order - 1));
        let expected = terms.fold(Complex::new(BITS), |sum, term| sum + term);
        assert_same(coefficient(&product, &[0, 1, 2, 3], "[1,1,2,1,0]", (2, -1 - order)), expected);
        // Here the second bubble is soft and massless.
        let expected = own("[1,1]", -order) * factor(&bubble, &Integral(vec![2, 1]));
        assert_same(coefficient(&product, &[0, 1], "[1,1,2,1,0]", (1, -order)), expected);
    }
}
