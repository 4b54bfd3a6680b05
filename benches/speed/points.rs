//! Single points from anchors, none of which is in the anchors' sample.

use crate::common::Series;
use crate::measure::{duration, mean, quantile, table, timed};
use crate::workload::{ALL, SUNRISE, TRIANGLE, Workload, room};
use crate::{chart, peer};
use line::{Complex64, Solver};

/// The seeds of the anchors' sample and of the points that are timed.
pub const SAMPLE: u64 = 1;
pub const TIMED: u64 = 2;

pub fn per_point() {
    let times = ["Median", "Mean", "99th percentile", "The original", "Ratio of the means"];
    table(&[&["Work"], &times[..], &["Steps", "Failures", "Anchors", "MiB", "Preparing"]].concat());
    for workload in ALL {
        let mut solver = workload.solver(8);
        let (anchors, preparing) = timed(|| workload.prepare(&mut solver, SAMPLE));
        let (mut values, points) = (room(&solver), workload.points(TIMED));
        let mut evaluate = |solver: &mut Solver, x: Vec<_>| {
            timed(|| solver.evaluate_into(&x, &mut values, None)).1
        };
        // The first points compile the system.
        workload.points(0).take(20).for_each(|x| _ = evaluate(&mut solver, x));
        let before = solver.counters();
        let times: Vec<_> = points.take(workload.timed).map(|x| evaluate(&mut solver, x)).collect();
        let (steps, failures) =
            (solver.counters().steps - before.steps, solver.counters().failures);
        let theirs = original(&workload, &mut solver);
        println!(
            "| {} | {} | {} | {:.1} | {} of {} | {} | {:.1} | {} |",
            workload.name,
            [quantile(&times, 0.5), mean(&times), quantile(&times, 0.99)].map(duration).join(" | "),
            peer::cells(mean(&times), theirs),
            steps as f64 / times.len() as f64,
            failures - before.failures,
            times.len(),
            anchors.len(),
            anchors.bytes() as f64 / 1048576.0,
            duration(preparing)
        );
        chart::add(workload.name, mean(&times), theirs);
    }
    println!("\nThe original runs on our matrices, from the nearest point of the sample.");
}

/// The original's mean time for the first few points.
fn original(workload: &Workload, solver: &mut Solver) -> Option<f64> {
    let transport =
        (workload.theirs > 0).then(|| peer::Transport::new(solver.system(), 8, 0))??;
    // Short fractions are quicker for it than those of doubles.
    let short = |x: Vec<Complex64>| {
        x.iter().map(|x| (x.re * 1024.0).round() / 1024.0).map(Complex64::from).collect()
    };
    let sample: Vec<Vec<_>> = workload.points(SAMPLE).take(workload.sample).map(short).collect();
    let mut times = Vec::new();
    for target in workload.points(TIMED).take(workload.theirs).map(short) {
        let gap = |x: &Vec<Complex64>| {
            x.iter().zip(&target).map(|(a, b)| (a - b).norm_sqr()).sum::<f64>()
        };
        let start =
            sample.iter().filter(|x| gap(x) > 0.0).min_by(|a, b| gap(a).total_cmp(&gap(b)))?;
        let [start, target] = [start, &target].map(|x| solver.point(x).unwrap());
        transport.set(&start, &target);
        times.push(transport.theirs(&[])?);
        let result = solver.evaluate(&target);
        let ours: Vec<_> = (0..result.integrals().len()).map(|i| Series::of(&result, i)).collect();
        let digits = peer::agreement(transport.parent.path(), &ours);
        if digits < 6.5 {
            eprintln!(
                "the original agrees to {digits:.1} digits only, at {:?}",
                target.to_strings()
            );
        }
    }
    Some(mean(&times))
}

pub fn two_threads() {
    table(&["Work", "Points", "One thread", "Two threads", "Ratio"]);
    for workload in [SUNRISE, TRIANGLE] {
        let (mut solver, count) = (workload.solver(8), workload.timed);
        workload.prepare(&mut solver, SAMPLE);
        let coordinates: Vec<_> = workload.points(TIMED).take(count).flatten().collect();
        let [(one, first), (two, second)] = ["1", "2"].map(|threads| {
            solver.set_option("threads", threads).unwrap();
            let mut values = room(&solver).repeat(count);
            let mut batch =
                || timed(|| solver.evaluate_batch(count, &coordinates, &mut values, None, None)).1;
            (quantile(&[batch(), batch(), batch()], 0.5), values)
        });
        let bits =
            |values: Vec<Complex64>| values.into_iter().map(|z| [z.re, z.im].map(f64::to_bits));
        assert!(bits(first).eq(bits(second)), "the threads changed a result");
        let (name, ratio) = (workload.name, one / two);
        println!("| {name} | {count} | {} | {} | {ratio:.2} |", duration(one), duration(two));
    }
}
