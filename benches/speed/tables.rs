//! Tables: their speed through the C ABI, and their promise against transport.

use crate::common::shared;
use crate::host::Timing;
use crate::measure::{duration, mean, quantile};
use crate::processes::{Prepared, rows};
use crate::promise::excess;
use crate::workload::room;
use line::{Complex64, Solver};

const TABLES: [&str; 3] = ["--digits", "8", "--tables"];

const TIMED: usize = 200_000;

/// Each work with the points at which its promise is checked.
const WORKS: [(&str, usize); 4] =
    [("gg-h", 50_000), ("vv-planar", 850_000), ("tt-elliptic", 50_000), ("hh-planar", 50_000)];

fn names() -> Vec<&'static str> {
    let has_amplitude = shared("data/amplitudes/gg-h").is_some();
    WORKS.iter().map(|work| work.0).filter(|&name| has_amplitude || name != "gg-h").collect()
}

pub fn speed() {
    let columns =
        ["Work", "Preparing", "MiB", "File, MiB", "Median", "Mean", "Fall-backs", "Failures"];
    rows(&columns, &names(), |work| {
        let cost = work.prepare(1, &TABLES);
        let Timing { times, failures, fallbacks } = work.time_points(TIMED);
        let file = work.anchors(1).metadata().unwrap().len() as f64 / 1048576.0;
        let [preparing, median, mean] =
            [cost.seconds, quantile(&times, 0.5), mean(&times)].map(duration);
        let (name, peak, share) =
            (work.process.name, cost.mebibytes, 100.0 * fallbacks as f64 / TIMED as f64);
        println!(
            "| {name} | {preparing} | {peak:.0} | {file:.1} | {median} | {mean} | {share:.3}% | {failures} |"
        );
        assert_eq!(failures, 0);
    });
}

/// The two points at the edge of the first one's patch, toward the second. A patch's errors are its own.
fn edge(
    solver: &mut Solver,
    [mut inside, mut outside]: [Vec<Complex64>; 2],
) -> [Vec<Complex64>; 2] {
    let mut values = room(solver);
    let mut errors = |x: &[Complex64]| {
        let mut errors = vec![0.0; values.len()];
        solver.evaluate_into(x, &mut values, Some(&mut errors)).unwrap();
        errors.iter().sum::<f64>()
    };
    let own = errors(&inside);
    for _ in 0..48 {
        let middle: Vec<_> = inside.iter().zip(&outside).map(|(a, b)| 0.5 * (a + b)).collect();
        *(if (errors(&middle) / own - 1.0).abs() < 1e-3 { &mut inside } else { &mut outside }) =
            middle.clone();
    }
    [inside, outside]
}

/// Of each hundred points two are at the edge of a patch, and one is near a threshold.
fn checked_points(work: &Prepared, solver: &mut Solver, count: usize) -> Vec<Vec<Complex64>> {
    let mut points: Vec<_> = work.process.points(2).take(count).collect();
    for (k, hundred) in points.chunks_exact_mut(100).enumerate() {
        [hundred[0], hundred[1]] = edge(solver, [hundred[0].clone(), hundred[1].clone()]);
        hundred[2] =
            work.process.near_edge(&hundred[2], k, 10f64.powf(-1.0 - (k % 37) as f64 / 9.0));
    }
    points
}

/// Against 10 digits from other anchors.
pub fn promise() {
    rows(
        &[
            "Work",
            "Points",
            "From the tables",
            "Broke the promise",
            "Largest error over the promise",
        ],
        &names(),
        |work| {
            work.prepare(1, &TABLES);
            work.prepare(4, &["--digits", "10"]);
            let count = WORKS.iter().find(|own| own.0 == work.process.name).unwrap().1;
            let points = checked_points(&work, &mut work.solver(8, Some(1)), count);
            let mut solvers = [work.solver(8, Some(1)), work.solver(10, Some(4))];
            solvers[1].set_option("threads", "2").unwrap();
            let (width, orders, mut all) =
                (room(&solvers[0]).len(), (1 - solvers[0].eps_min().unwrap()) as usize, Vec::new());
            for batch in points.chunks(1000) {
                let [found, better] = solvers.each_mut().map(|solver| {
                    let mut values = vec![Complex64::ZERO; width * batch.len()];
                    solver
                        .evaluate_batch(batch.len(), &batch.concat(), &mut values, None, None)
                        .unwrap();
                    values
                });
                all.extend(
                    found
                        .chunks(width)
                        .zip(better.chunks(width))
                        .map(|(a, b)| excess(a, b, orders)),
                );
            }
            let (served, broken) = (
                count as u64 - solvers[0].counters().fallbacks,
                all.iter().filter(|&&e| e > 1.0).count(),
            );
            println!(
                "| {} | {count} | {served} | {broken} | {:.2} |",
                work.process.name,
                quantile(&all, 1.0)
            );
            assert_eq!(broken, 0);
        },
    );
}
