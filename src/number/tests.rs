//! Every tier against MPC at a much higher precision.

use super::*;
use rug::{Complex, Float, Rational};

const EXACT: u32 = 8000;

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

    for (factors, packs) in [(true, false), (false, true), (true, true)] {
        let side = |z: &Complex, is_real| if is_real { z.real().clone().into() } else { z.clone() };
        let (x, y) = (tier.pack(|l| side(&a[l], factors)), tier.pack(|l| side(&b[l], packs)));
        let mut sum = [tier.one()];
        let terms = |_| [(Factor::Pack(&x), &y); 3].into_iter();
        tier.real_sums::<true, _>(&mut sum, RealSides { factors, packs }, terms);
        let exact = |l: usize| side(&a[l], factors) * side(&b[l], packs) * 3u8 + 1u8;
        check("real sums", &sum[0], &exact, 300.0);
    }
    results
}

#[test]
fn tiers_keep_their_bits_on_every_instruction_set() {
    let long = [64, 400, 7000].map(Precision::Multiple);
    for precision in Precision::LIMBS.into_iter().map(Precision::Limbs).chain(long) {
        let sets = InstructionSet::available().into_iter();
        let on = |set| match precision {
            Precision::Limbs(1) => exercise(&Limbs::<1>::new(set)),
            Precision::Limbs(2) => exercise(&Limbs::<2>::new(set)),
            Precision::Limbs(3) => exercise(&Limbs::<3>::new(set)),
            Precision::Limbs(4) => exercise(&Limbs::<4>::new(set)),
            Precision::Limbs(limbs) => exercise(&Limbs::<6>::new(set).using(limbs)),
            Precision::Multiple(bits) => exercise(&Multiple::new(bits, set)),
        };
        let results: Vec<_> = sets.map(on).collect();
        assert!(results.iter().all(|r| *r == results[0]), "{precision:?} depends on the processor");
    }
}

/// Lanes of unrelated sizes, zeros, short numbers, and terms that cancel exactly.
#[test]
fn long_sums_keep_their_bits_beside_the_largest_term() {
    let (tier, rng) = (Multiple::new(500, Default::default()), &mut fastrand::Rng::with_seed(8));
    for _ in 0..60 {
        let spread = [1, 40, 600, 100_000][rng.usize(..4)];
        let mut number = |_| match rng.u8(..8) {
            0 => Complex::new(EXACT),
            1 => Complex::with_val(EXACT, 1) << rng.i32(-spread..spread),
            _ => Complex::with_val(1000, random(rng)) << rng.i32(-spread..spread),
        };
        let packs: Vec<_> = (0..7).map(|_| tier.pack(&mut number)).collect();
        let negated = tier.neg(&packs[1]);
        let pairs = [(0, &packs[1]), (2, &packs[3]), (0, &negated), (4, &packs[5])];
        let mut sum = [packs[6].clone()];
        tier.sums::<true, _>(&mut sum, |_| {
            pairs.iter().map(|&(a, b)| (Factor::Pack(&packs[a]), b))
        });
        for l in 0..LANES {
            let lane = |pack| Complex::with_val(EXACT, tier.lane(pack, l));
            let terms =
                pairs.iter().map(|&(a, b)| lane(&packs[a]) * lane(b)).chain([lane(&packs[6])]);
            let largest =
                terms.clone().map(|z| Wide::of_complex(&z)).fold(Wide::ZERO, Size::larger);
            let error = Wide::of_complex(&terms.fold(-lane(&sum[0]), |sum, term| sum + term));
            assert!(error <= largest * Wide::exp2(-499.0), "2^{}", (error / largest).log2());
        }
    }
    assert!(!tier.size(&tier.mul(&tier.recip(&tier.zero()), &tier.one()), 3).is_finite());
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
