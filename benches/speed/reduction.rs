//! From a topology and an empty cache to equations, and to numbers.

use crate::common::{Record, columns, root, text};
use crate::measure::{self, duration, process, table};
use std::fs;

const FAMILIES: [&str; 7] = [
    "1L-box",
    "1L-triangle-full",
    "2L-sun-full",
    "2L-QEDFFb",
    "2L-box-ml-m",
    "2L-box-np-1m",
    "2L-box-np-1m-2",
];

const DOUBLE_BOX: &str = "loop-momenta: [k1, k2]
external-momenta: [p1, p2, p3, p4]
momentum-conservation: [p4, -p1-p2-p3]
kinematic-invariants: [s, t]
masses: []
propagators: [[k1, 0], [k1+p1, 0], [k1+p1+p2, 0], [k2+p1+p2, 0], [k2+p1+p2+p3, 0], [k2, 0], [k1-k2, 0]]
squared-momenta: [[p1, 0], [p2, 0], [p3, 0], [p1+p2, s], [p2+p3, t], [p1+p3, -s-t]]";

const BANANA: &str = "loop-momenta: [k1, k2, k3]
external-momenta: [p1, p2]
momentum-conservation: [p2, -p1]
kinematic-invariants: [s, m2]
masses: []
propagators: [[k1, m2], [k2, m2], [k3, m2], [k1+k2+k3+p1, m2]]
squared-momenta: [[p1, s]]";

pub fn derive() {
    let folder = tempfile::tempdir().unwrap();
    let own = [("massless double box", DOUBLE_BOX), ("three-loop banana", BANANA)].map(
        |(name, topology)| {
            fs::write(folder.path().join(name), topology).unwrap();
            (name, folder.path().join(name))
        },
    );
    table(&["Family", "Masters", "Time", "Peak MiB"]);
    for (name, path) in
        FAMILIES.map(|name| (name, root("families").join(name))).into_iter().chain(own)
    {
        let work = tempfile::tempdir().unwrap();
        let arguments = ["derive", text(&path), "--threads", "2", "-o", text(work.path())];
        let cost = process(&mut measure::line(work.path(), &arguments));
        let masters =
            fs::read_to_string(work.path().join("common/MIs.txt")).unwrap().lines().count();
        println!("| {name} | {masters} | {} | {:.0} |", duration(cost.seconds), cost.mebibytes);
    }
}

pub fn flows() {
    flows_of(&FAMILIES[..5]);
}

pub fn large_flows() {
    flows_of(&FAMILIES[5..]);
}

/// All masters at the paper's first point. The second run has the cache, and is the one checked.
fn flows_of(families: &[&str]) {
    table(&["Family", "Time", "Peak MiB", "With its cache"]);
    for family in families {
        let (cache, path) = (tempfile::tempdir().unwrap(), root("families").join(family));
        let column = columns(family).remove(0);
        let eps_max = column.eps_max.to_string();
        let arguments = ["eval", text(&path), "--at", &column.at, "--eps-max", &eps_max, "--json"];
        let command =
            || measure::line(cache.path(), &[&arguments[..], &["--threads", "2"]].concat());
        let cost = process(&mut command());
        let (output, again) = measure::timed(|| command().output().unwrap());
        column.assert_in(&Record::parse(&String::from_utf8_lossy(&output.stdout)));
        println!(
            "| {family} | {} | {:.0} | {} |",
            duration(cost.seconds),
            cost.mebibytes,
            duration(again)
        );
    }
}
