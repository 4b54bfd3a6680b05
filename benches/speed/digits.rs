//! How the time of one transport grows with the digits.

use crate::common::column;
use crate::measure::{self, duration, median_process, table, timed};
use crate::{chart, peer};
use line::{Boundary, Solver, System};

pub fn run() {
    let system = System::load("2L-sun-full").unwrap();
    let [from, to] = ["P1", "P2"].map(|label| column("2L-sun-full", label).at);
    let [start, target] = [&from, &to].map(|at| system.parse_point(at).unwrap());

    let folder = tempfile::tempdir().unwrap();
    let line = |flags: &[&str]| {
        let mut command = measure::line(folder.path(), &["eval", "2L-sun-full", "--eps-max", "2"]);
        command.current_dir(&folder).args(flags);
        command
    };
    measure::process(&mut line(&["--at", &from, "--digits", "55", "--save", "p1.json"]));
    let ours =
        median_process(3, &mut line(&["--at", &to, "--digits", "50", "--boundary", "p1.json"]));
    // The original takes minutes, and the same time for each of its values of ε.
    // Its check of the residual refuses these digits.
    let theirs = peer::Transport::new(&system, 50, 2).and_then(|transport| {
        let count = transport.set(&start, &target);
        Some(transport.theirs(&["--one-eps", "--check-resid", "0"])? * count as f64)
    });
    table(&["Work", "Time", "Peak MiB", "The original (its first ε, times their number)", "Ratio"]);
    let (time, beside) = (duration(ours.seconds), peer::cells(ours.seconds, theirs));
    println!(
        "| 50 digits, seven orders, whole process | {time} | {:.0} | {beside} |\n",
        ours.mebibytes
    );
    chart::add("Sunrise, 50 digits", ours.seconds, theirs);

    // Simple exact values with the masters' poles: the work is the same, and none goes into a boundary.
    let values: Vec<_> = (1..=7).map(|k| format!("{k}/eps^2 + 1/eps + 1/{k}")).collect();
    let boundary = Boundary::from_closed_forms(&system, &start, &values, None).unwrap();
    table(&["Digits, through ε⁰", "Time", "Exponent of growth"]);
    let mut before = None;
    for digits in [8, 16, 32, 64, 125, 250, 500] {
        let mut solver = Solver::new(&system);
        solver.set_boundary(&boundary).and(solver.set_digits(digits)).unwrap();
        let seconds = timed(|| solver.evaluate(&target).into_result().unwrap()).1;
        let growth =
            |(d, t): (u32, f64)| (seconds / t).ln() / (f64::from(digits) / f64::from(d)).ln();
        let growth = before.replace((digits, seconds)).map(growth);
        println!(
            "| {digits} | {} | {} |",
            duration(seconds),
            growth.map_or("".into(), |g| format!("{g:.1}"))
        );
    }
}
