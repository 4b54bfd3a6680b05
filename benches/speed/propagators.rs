//! Integrals from their propagators and an empty cache.

use crate::common::{Record, root, text};
use crate::integrals::entries;
use crate::measure::{self, duration, process, table};

fn groups(chosen: &[&str]) {
    table(&["Integral", "Group", "Time", "Peak MiB", "Digits that agree"]);
    for entry in entries().iter().filter(|entry| chosen.contains(&entry.word("group"))) {
        let work = tempfile::tempdir().unwrap();
        let arguments = entry.arguments(work.path());
        let command = || {
            measure::line(work.path(), &arguments.iter().map(String::as_str).collect::<Vec<_>>())
        };
        // The second run has the cache, and is the one checked.
        let (cost, output) = (process(&mut command()), command().output().unwrap());
        let digits = entry.check(&Record::parse(&String::from_utf8_lossy(&output.stdout)));
        let (name, group, time) = (entry.word("name"), entry.word("group"), duration(cost.seconds));
        println!("| {name} | {group} | {time} | {:.0} | {digits:.1} |", cost.mebibytes);
    }
}

pub fn published() {
    groups(&["two-loops", "five-points", "more-loops", "other-kinds"]);
}

pub fn verified() {
    groups(&["no-reference"]);
}

/// All masters at one point, through ε⁰.
pub fn digits() {
    const JET: &str = "s=2.53202899,t=-0.234268216,q2=1";
    table(&["Family", "Threads", "16 digits", "40 digits", "Ratio"]);
    for (folder, point, threads) in [
        ("tests/data/processes/vj-planar", JET, "1"),
        ("tests/data/processes/vj-np", JET, "1"),
        ("families/2L-box-np-1m", "s=1,t=2,mt2=100", "2"),
    ] {
        let [few, many] = ["16", "40"].map(|digits| {
            let (cache, path) = (tempfile::tempdir().unwrap(), root(folder));
            let flags =
                ["eval", text(&path), "--at", point, "--digits", digits, "--threads", threads];
            process(&mut measure::line(cache.path(), &flags)).seconds
        });
        let name = folder.rsplit('/').next().unwrap();
        println!(
            "| {name} | {threads} | {} | {} | {:.1} |",
            duration(few),
            duration(many),
            many / few
        );
    }
}
