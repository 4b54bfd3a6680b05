//! Memory over many points, and with the largest anchors.

use crate::common::text;
use crate::measure::{self, duration, own_peak, process, table, timed};
use crate::points::{SAMPLE, TIMED};
use crate::workload::{NON_PLANAR_BOX, SUNRISE, Workload, room};
use std::path::Path;

pub fn run() {
    a_million();
    println!();
    whole_processes(&NON_PLANAR_BOX);
}

fn write_points(workload: &Workload, seed: u64, count: usize, path: &Path) {
    let solver = workload.solver(8);
    let row = |x: Vec<_>| solver.point(&x).unwrap().to_strings().join(",") + "\n";
    let rows: String = workload.points(seed).take(count).map(row).collect();
    std::fs::write(path, format!("{}\n{rows}", solver.system().variables().join(","))).unwrap();
}

fn whole_processes(workload: &Workload) {
    let folder = tempfile::tempdir().unwrap();
    let [points, anchors] = ["points.csv", "anchors"].map(|name| folder.path().join(name));
    table(&[workload.name, "Points", "Time", "Peak MiB"]);
    for (command, flag, seed, count) in [
        ("prepare", "-o", SAMPLE, workload.sample),
        ("eval", "--anchors", TIMED, 5 * workload.timed),
    ] {
        write_points(workload, seed, count, &points);
        let mut line = measure::line(folder.path(), &[command, workload.family, "--digits", "8"]);
        let cost = process(line.args(["--points", text(&points), flag, text(&anchors)]));
        println!(
            "| `line {command}` | {count} | {} | {:.0} |",
            duration(cost.seconds),
            cost.mebibytes
        );
    }
}

fn a_million() {
    let mut solver = SUNRISE.solver(8);
    SUNRISE.prepare(&mut solver, SAMPLE);
    let (mut values, mut points) = (room(&solver), SUNRISE.points(TIMED));
    let (mut done, mut seconds) = (0, 0.0);
    table(&["Sunrise points", "Time", "Peak MiB", "Failures"]);
    for total in [10_000, 100_000, 1_000_000] {
        let more = points.by_ref().take(total - done);
        seconds += timed(|| more.for_each(|x| _ = solver.evaluate_into(&x, &mut values, None))).1;
        let (time, failures) = (duration(seconds), solver.counters().failures);
        println!("| {total} | {time} | {:.1} | {failures} |", own_peak());
        done = total;
    }
}
