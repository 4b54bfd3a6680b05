//! Every tier against MPC at a much higher precision.

use super::*;
use rug::{Complex, Float, Rational};

const EXACT: u32 = 1000;

fn random(rng: &mut fastrand::Rng) -> Complex {
    let mut part = || Float::with_val(EXACT, rng.f64() * 6.0 - 3.0).sinh();
    Complex::with_val(EXACT, (part(), part()))
}

/// Runs each operation, checks it, and returns the results.
fn exercise<T: Tier>(tier: &T) -> Vec<Complex> {
    let rng = &mut fastrand::Rng::with_seed(7);
    let numbers: Vec<Vec<_>> = (0..22).map(|_| (0..LANES).map(|_| random(rng)).collect()).collect();
    let packs: Vec<_> = numbers.iter().map(|lanes| tier.pack(|l| lanes[l].clone())).collect();
    let mut results = Vec::new();
    let mut check = |name: &str, pack: &T::Pack, exact: &dyn Fn(usize) -> Complex, scale: f64| {
        for l in 0..LANES {
            let (found, exact) = (tier.lane(pack, l), exact(l));
            let size = Wide::of_complex(&exact).larger(Wide::of(scale));
            let error = Wide::of_complex(&(exact - &found)) / size;
            assert!(error.log2() < 3.0 - f64::from(tier.bits()), "{name}: 2^{}", error.log2());
            results.push(found);
        }
    };
    let (a, b) = (&numbers[0], &numbers[1]);
    check("sub", &tier.sub(&packs[0], &packs[1]), &|l| a[l].clone() - &b[l], 10.0);
    check("mul", &tier.mul(&packs[0], &packs[1]), &|l| a[l].clone() * &b[l], 0.0);
    check("recip", &tier.recip(&packs[0]), &|l| a[l].clone().recip(), 0.0);
    check("sqrt", &tier.sqrt(&packs[0]), &|l| a[l].clone().sqrt(), 0.0);
    let third = Rational::from((1, 3));
    check("scale", &tier.scale(&tier.real(&third), &packs[0]), &|l| a[l].clone() * &third, 0.0);

    let mut sum = [packs[0].clone()];
    tier.sums::<true, _>(&mut sum, |_| {
        (1..22).map(|k| (Factor::Lane(&packs[k], 3), &packs[k - 1]))
    });
    let exact = |l: usize| {
        (1..22).fold(a[l].clone(), |sum, k| sum + numbers[k][3].clone() * &numbers[k - 1][l])
    };
    check("sums", &sum[0], &exact, 300.0);
    results
}

#[test]
fn tiers_keep_their_bits_on_every_instruction_set() {
    for precision in
        Precision::LIMBS.into_iter().map(Precision::Limbs).chain([Precision::Multiple(400)])
    {
        let sets = InstructionSet::available().into_iter();
        let results: Vec<_> = sets.map(|set| on_tier!(precision, set, |t| exercise(&t))).collect();
        assert!(results.iter().all(|r| *r == results[0]), "{precision:?} depends on the processor");
    }
}

#[test]
fn wide_sizes_pass_the_range_of_doubles() {
    let tiny = Wide::exp2(-5000.5);
    assert!(((tiny * tiny + Wide::ZERO).log2() + 10001.0).abs() < 1e-9);
    assert!(((tiny + tiny).log2() + 4999.5).abs() < 1e-9);
    assert!(Wide::ZERO < tiny && tiny < Wide::of(1e-320));
    assert_eq!((tiny / tiny).to_f64(), 1.0);
    assert_eq!(Wide::of(1e-320).to_f64(), 1e-320);
    assert!(!(tiny / Wide::ZERO).is_finite());
}
