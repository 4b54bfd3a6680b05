//! The default route beside the forced ones, from a bare topology and an empty cache.

use crate::common::{root, text};
use crate::measure::{self, duration, process, table};
use line::System;
use std::fs;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// A forced route is stopped when it has taken this many times as long as the default.
const PATIENCE: f64 = 1.5;

/// Each with the integral that is asked for, and the number of its last variables that are masses.
const FAMILIES: [(&str, &str, usize); 7] = [
    ("families/1L-box", "MI[1,1,1,1]", 0),
    ("families/1L-triangle-full", "MI[1,1,1]", 5),
    ("tests/data/faults/box-with-fixed-scales", "MI[1,1,1,1]", 4),
    ("families/2L-sun-full", "MI[1,1,1,0,0]", 3),
    ("tests/data/faults/kite", "MI[1,1,1,1,1]", 5),
    ("families/2L-QEDFFb", "MI[1,1,1,1,1,1,0]", 1),
    ("tests/data/faults/many-scales", "MI[1,1,1,1,1]", 2),
];

/// The seconds that a command takes, unless they are more than these.
fn within(seconds: f64, command: &mut Command) -> Option<f64> {
    let (start, mut child) =
        (Instant::now(), command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    while start.elapsed().as_secs_f64() < seconds {
        if let Some(status) = child.try_wait().unwrap() {
            return status.success().then(|| start.elapsed().as_secs_f64());
        }
        std::thread::sleep(Duration::from_micros(200));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    None
}

fn points(variables: &[String], masses: usize, count: usize) -> String {
    let mut random = fastrand::Rng::with_seed(7);
    let mut value = |v: usize| match v + masses < variables.len() {
        true => format!("{:.3}", 40.0 * random.f64() - 20.0),
        false => format!("{:.3}", 1.0 + 4.0 * random.f64()),
    };
    let row = |_| (0..variables.len()).map(&mut value).collect::<Vec<_>>().join(",");
    [vec![variables.join(",")], (0..count).map(row).collect()].concat().join("\n")
}

pub fn routes() {
    table(&["Family", "Points", "Default", "start=flow", "start=transport", "Over the better"]);
    for (folder, integral, masses) in FAMILIES {
        let (work, topology) = (tempfile::tempdir().unwrap(), root(folder).join("topology.txt"));
        let (system, file) = (System::load(&topology).unwrap(), work.path().join("points.csv"));
        for count in [1, 3, 30, 300] {
            fs::write(&file, points(system.variables(), masses, count)).unwrap();
            let command = |start: &str| {
                let cache = work.path().join(format!("{count}-{start}"));
                let mut command =
                    measure::line(&cache, &["eval", text(&topology), "--digits", "8"]);
                command.args(["--points", text(&file), "--integral", integral, "--option"]);
                command.arg(format!("start={start}"));
                command
            };
            let default = process(&mut command("auto")).seconds;
            let forced = ["flow", "transport"].map(|s| within(PATIENCE * default, &mut command(s)));
            let better = forced.iter().flatten().fold(PATIENCE * default, |a, &b| a.min(b));
            let [flow, transport] = forced.map(|time| time.map_or("slower".into(), duration));
            let (name, ratio) = (folder.rsplit('/').next().unwrap(), default / better);
            let default = duration(default);
            println!("| {name} | {count} | {default} | {flow} | {transport} | {ratio:.2} |");
        }
    }
}

/// A scan in one of eight variables, beside the same with the others as numbers in the topology.
pub fn fixed_variables() {
    let (work, general) =
        (tempfile::tempdir().unwrap(), root("tests/data/faults/box-with-fixed-scales"));
    let numbers = work.path().join("topology.txt");
    let topology = "loop-momenta: [k]
external-momenta: [p1, p2, p3]
kinematic-invariants: [s]
propagators: [[k, 1], [k+p1, 2], [k+p1+p2, 3], [k+p1+p2+p3, 5]]
squared-momenta: [[p1, -2], [p2, 0], [p3, 0], [p1+p2, s], [p2+p3, -3], [p1+p2+p3, -7]]";
    fs::write(&numbers, topology).unwrap();
    let grids = [(&general, ",t=-3,q=-7,r=-2,a=1,b=2,c=3,e=5"), (&numbers, "")];
    let [fixed, numbers] = grids.map(|(system, fixed)| {
        let run = |_| {
            let (cache, grid) = (tempfile::tempdir().unwrap(), format!("s=-1:-10:200{fixed}"));
            let mut command = measure::line(cache.path(), &["scan", text(system), "--grid", &grid]);
            command.args(["--digits", "8", "--integral", "MI[1,1,1,1]", "-o"]);
            process(command.arg(cache.path().join("b.csv")))
        };
        measure::median((0..5).map(run)).seconds
    });
    table(&["Fixed in the grid", "Numbers in the topology", "Ratio"]);
    println!("| {} | {} | {:.2} |", duration(fixed), duration(numbers), fixed / numbers);
}
