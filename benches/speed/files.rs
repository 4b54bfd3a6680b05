//! Reading large files, and the cost of ten times the input.

use crate::common::{Series, read_json, shared, text};
use crate::measure::{self, duration, median_process, own_peak, process, quantile, table, timed};
use line::{Solver, System};
use std::path::Path;

pub fn published() {
    let Some(data) = shared("data") else { return };
    table(&["Work", "Time", "Peak MiB"]);
    let largest = data.join("matrices").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let largest = largest.max_by_key(|path| path.metadata().unwrap().len()).unwrap();
    let cache = tempfile::tempdir().unwrap();
    let cost = process(&mut measure::line(cache.path(), &["check", text(&largest)]));
    let name = largest.file_name().unwrap().display();
    println!("| `line check {name}` | {} | {:.0} |", duration(cost.seconds), cost.mebibytes);

    let folder = data.join("pentagon-box-box-316");
    let reference = read_json(&folder.join("reference.json"));
    let (system, seconds) = timed(|| System::load(&folder).unwrap());
    println!("| 316 masters: loading | {} | {:.0} |", duration(seconds), own_peak());
    let point = system.parse_point(reference["at"].as_str().unwrap()).unwrap();
    let eps_min = reference["eps_min"].as_i64().unwrap() as i32;
    let expected = Series::from_json(eps_min, &reference["coefficients"][315]);
    for digits in [20, 8] {
        let mut solver = Solver::new(&system);
        solver.set_digits(digits).and(solver.set_eps_max(6)).unwrap();
        let mut evaluate = || timed(|| solver.evaluate(&point).into_result().unwrap());
        let (result, first) = evaluate();
        Series::of(&result, 315).assert_close(&expected, 7.9, "the last master");
        let later = duration(quantile(&[(); 5].map(|()| evaluate().1), 0.5));
        let (first, peak) = (duration(first), own_peak());
        println!(
            "| 316 masters through ε⁶, {digits} digits | {later} (the first: {first}) | {peak:.0} |"
        );
    }
}

/// A system of rational functions in one variable, whose text grows like the square of its size.
fn write_matrix(path: &Path, size: u32) -> usize {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut entry = |row, column| match column <= row {
        true => {
            let [a, b, c, k] = [99, 99, 99, 9].map(|most| rng.u32(1..most));
            format!("({a}*x^2 - {b}*eps*x + {c}*eps^2)/(x*(x - {k})*(x + 1))")
        }
        false => "0".into(),
    };
    let mut row = |row| (0..size).map(|column| entry(row, column)).collect::<Vec<_>>().join(", ");
    let content =
        format!("{{{{{}}}}}\n", (0..size).map(&mut row).collect::<Vec<_>>().join("},\n{"));
    std::fs::write(path, &content).unwrap();
    content.len()
}

pub fn growth() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    table(&["Work", "Time", "Peak MiB", "Ten times as much", "Peak MiB", "Ratio"]);
    let row = |work: String, [small, large]: [measure::Cost; 2]| {
        let cells = [small, large]
            .map(|cost| format!("{} | {:.0}", duration(cost.seconds), cost.mebibytes));
        println!("| {work} | {} | {:.1} |", cells.join(" | "), large.seconds / small.seconds);
    };
    let scan = |count: u32| {
        let grid = format!("s=1:9:{},t=-9.5:-0.5:100", count / 100);
        let arguments = ["scan", "1L-box", "--digits", "8", "--grid", &grid, "-o"];
        process(measure::line(folder.path(), &arguments).arg(path("scan.csv")))
    };
    row("`line scan`, 5000 points".into(), [5000, 50_000].map(scan));
    let [small, large] = [100, 316].map(|size| {
        let bytes = write_matrix(&path("matrix.m"), size);
        (bytes, median_process(3, measure::line(folder.path(), &["check"]).arg(path("matrix.m"))))
    });
    row(format!("`line check`, a matrix of {} kB", small.0 / 1000), [small.1, large.1]);
}
