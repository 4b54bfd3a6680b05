//! True errors at 8 digits, against 11 digits from other anchors and so along other paths.

use crate::measure::{duration, quantile, table, timed};
use crate::workload::{ALL, room};
use line::Complex64;

const POINTS: usize = 100_000;

/// The largest error of a result, in units of what was promised.
pub fn excess(found: &[Complex64], better: &[Complex64], orders: usize) -> f64 {
    let mut worst = 0f64;
    for (found, better) in found.chunks(orders).zip(better.chunks(orders)) {
        let Some(mut scale) = better.iter().map(|z| z.norm()).find(|&size| size > 0.0) else {
            continue;
        };
        for (a, b) in found.iter().zip(better) {
            scale = scale.max(b.norm());
            worst = worst.max((a - b).norm() / (1e-8 * scale));
        }
    }
    worst
}

pub fn run() {
    table(&[
        "Work",
        "Near a surface",
        "Failed",
        "Not compared",
        "Broke the promise",
        "Largest error over the promise",
    ]);
    let mut all_broken = 0;
    for workload in ALL {
        let [mut solver, mut referee] = [(8, 1), (11, 3)].map(|(digits, seed)| {
            let mut solver = workload.solver(digits);
            solver.set_option("threads", "0").unwrap();
            workload.prepare(&mut solver, seed);
            solver
        });
        let (mut rng, mut near) = (fastrand::Rng::with_seed(4), 0);
        let moved = |(k, mut x): (usize, Vec<Complex64>)| {
            let surfaces = (workload.singular)(&x.iter().map(|x| x.re).collect::<Vec<_>>());
            if let Some(s) = rng.choice(surfaces).filter(|_| k % workload.rarity == 0) {
                x[0].re = s * (1.0 + 2e-8 * (rng.f64() - 0.5));
                near += 1;
            }
            x
        };
        let mut points = workload.points(2).enumerate().map(moved);
        let (width, orders) = (room(&solver).len(), 1 - solver.eps_min().unwrap() as isize);
        let (mut broken, mut worst) = (0, 0f64);
        for _ in 0..POINTS / 1000 {
            let batch: Vec<_> = points.by_ref().take(1000).flatten().collect();
            let free = batch.len() / 1000;
            let [found, better] = [&mut solver, &mut referee].map(|solver| {
                let mut values = room(solver).repeat(1000);
                if let Err(cause) = solver.evaluate_batch(1000, &batch, &mut values, None, None) {
                    eprintln!(
                        "at {} digits, from {:?} on: {cause}",
                        solver.digits(),
                        &batch[..free]
                    );
                }
                values
            });
            // A point that failed is NaN, and has no excess.
            let results = found.chunks(width).zip(better.chunks(width));
            for (x, (found, better)) in batch.chunks(free).zip(results) {
                let excess = excess(found, better, orders as usize);
                if excess > 1.0 {
                    eprintln!("{excess:.1} times the promised error at {x:?}");
                }
                (broken, worst) = (broken + usize::from(excess > 1.0), worst.max(excess));
            }
        }
        let [failed, unjudged] = [solver, referee].map(|solver| solver.counters().failures);
        println!("| {} | {near} | {failed} | {unjudged} | {broken} | {worst:.2} |", workload.name);
        all_broken += broken;
    }
    assert_eq!(all_broken, 0, "a promise was broken");
}

/// The time of points within 1e-8 of a threshold or of a spurious singular surface.
pub fn near_surfaces() {
    table(&["Work", "Points", "Median", "90th percentile", "Longest"]);
    for workload in ALL {
        let (mut solver, mut rng) = (workload.solver(8), fastrand::Rng::with_seed(4));
        workload.prepare(&mut solver, 1);
        let mut values = room(&solver);
        let time = |mut x: Vec<Complex64>| {
            let surfaces = (workload.singular)(&x.iter().map(|x| x.re).collect::<Vec<_>>());
            x[0].re = rng.choice(surfaces)? * (1.0 + 2e-8 * (rng.f64() - 0.5));
            Some(timed(|| solver.evaluate_into(&x, &mut values, None).unwrap()).1)
        };
        // The first points compile the system for more limbs.
        let times: Vec<_> = workload.points(2).filter_map(time).skip(3).take(20).collect();
        let cells = [0.5, 0.9, 1.0].map(|share| duration(quantile(&times, share))).join(" | ");
        println!("| {} | {} | {cells} |", workload.name, times.len());
    }
}
