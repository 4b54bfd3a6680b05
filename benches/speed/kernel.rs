//! The inner kernel against the machine's peak, and the two kinds of step against each other.

use crate::common::{read_json, shared};
use crate::measure::{duration, mean, quantile, table, timed};
use crate::number::{C64, Factor, InstructionSet, LANES, Limbs, Multiple, Precision, Tier};
use crate::workload::{PLANAR_BOX, SUNRISE, TRIANGLE};
use line::{Solver, System};
use pulp::{Simd, WithSimd};
use std::hint::black_box;

const ROUNDS: usize = 20_000;

/// The best of several runs, in operations per second.
fn rate(operations: usize, mut work: impl FnMut()) -> f64 {
    operations as f64 / quantile(&[(); 9].map(|()| timed(&mut work).1), 0.0)
}

/// Independent chains of multiply-adds that never leave the registers.
struct Peak;

impl Peak {
    const CHAINS: usize = 12;
    const LENGTH: usize = 100 * ROUNDS;
}

impl WithSimd for Peak {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        let (a, b) = (simd.splat_f64s(black_box(0.5)), simd.splat_f64s(black_box(0.25)));
        let mut chains = black_box([a; Peak::CHAINS]);
        for _ in 0..Peak::LENGTH {
            for chain in &mut chains {
                *chain = simd.mul_add_f64s(*chain, a, b);
            }
        }
        black_box(chains);
        Peak::LENGTH * Peak::CHAINS * S::F64_LANES
    }
}

/// Complex products of one lane per second, in one term of a recurrence of the sunrise's size:
/// four rows of 40 coefficients, each with its operand found by an index.
fn recurrence<T: Tier>(tier: T) -> f64 {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut packs = |count| {
        Vec::from_iter(
            (0..count).map(|_| tier.recip(&tier.splat_c64(C64::new(rng.f64(), rng.f64())))),
        )
    };
    let (coefficients, terms, mut sums) = (packs(160), packs(70), packs(4));
    let places: Vec<u32> = coefficients.iter().map(|_| rng.u32(..70)).collect();
    let rounds = ROUNDS / (tier.bits() as usize / 50).pow(2);
    rate(rounds * coefficients.len() * LANES, || {
        for _ in 0..rounds {
            let terms = black_box(&terms[..]);
            tier.sums::<false, _>(black_box(&mut sums), |row| {
                let products = coefficients[40 * row..][..40].iter().zip(&places[40 * row..]);
                products.map(move |(c, &place)| (Factor::Pack(c), &terms[place as usize]))
            });
        }
    })
}

pub fn peak() {
    let (set, arch) = (InstructionSet::default(), pulp::Arch::new());
    let peak = rate(arch.dispatch(Peak), || _ = arch.dispatch(Peak));
    println!("Peak: {:.1} G multiply-adds a second, with {}.\n", peak / 1e9, set.name());
    table(&["Tier", "A complex product of 8 lanes", "Multiply-adds over the peak"]);
    let rates = [
        recurrence(Limbs::<1>::new(set)),
        recurrence(Limbs::<2>::new(set)),
        recurrence(Limbs::<3>::new(set)),
        recurrence(Limbs::<4>::new(set)),
        recurrence(Limbs::<6>::new(set).using(5)),
        recurrence(Limbs::<6>::new(set)),
    ];
    for (limbs, rate) in Precision::LIMBS.into_iter().zip(rates) {
        // A real product of K limbs takes K² multiplications, besides its additions.
        let share = 4.0 * (limbs * limbs) as f64 * rate / peak;
        println!("| {limbs} × double | {:.2} ns | {share:.2} |", 1e9 * LANES as f64 / rate);
    }
    for bits in [512, 2048] {
        let rate = recurrence(Multiple::new(bits, set));
        // Half of the products of two digits are needed.
        let share = 2.0 * (f64::from(bits) / 23.0).powi(2) * rate / peak;
        println!("| {bits} bits | {:.0} ns | {share:.2} |", 1e9 * LANES as f64 / rate);
    }
}

/// The mean time of the points by each method, once the system is compiled.
fn compare(name: &str, mut solver: Solver, points: &[line::Point]) {
    let times = ["taylor", "collocation", "auto"].map(|method| {
        solver.set_option("method", method).unwrap();
        let mut pass = || {
            points
                .iter()
                .map(|point| timed(|| solver.evaluate(point).into_result().unwrap()).1)
                .collect::<Vec<_>>()
        };
        pass();
        duration(mean(&pass()))
    });
    println!("| {name}, {} digits | {} |", solver.digits(), times.join(" | "));
}

pub fn methods() {
    table(&["From the boundary, through ε⁰", "Taylor", "Collocation", "Chosen by default"]);
    for (workload, count) in [(SUNRISE, 20), (TRIANGLE, 20), (PLANAR_BOX, 4)] {
        for digits in [8, 16, 30] {
            let solver = workload.solver(digits);
            let points: Vec<_> =
                workload.points(2).take(count).map(|x| solver.point(&x).unwrap()).collect();
            compare(workload.name, solver, &points);
        }
    }
    let Some(folder) = shared("data/pentagon-box-box-316") else { return };
    let system = System::load(&folder).unwrap();
    let mut solver = Solver::new(&system);
    solver.set_digits(20).and(solver.set_eps_max(6)).unwrap();
    // From a regular point, since the boundary is on a vanishing letter.
    let at = read_json(&folder.join("reference.json"))["at"].as_str().unwrap().to_owned();
    let start = solver.evaluate(&system.parse_point(&at).unwrap()).to_boundary().unwrap();
    solver.set_boundary(&start).and(solver.set_digits(8)).unwrap();
    let target = system.parse_point("s12=-1.8,s23=-4.6,s34=-2.5,s45=-1.6,s15=-4").unwrap();
    compare("316 masters through ε⁶, a short way", solver, &[target]);
}
