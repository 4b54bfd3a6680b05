//! The benchmarks. `cargo bench` runs the usual sections, `cargo bench -- points digits` those that
//! are named, and `cargo bench -- all` the long ones too. They print Markdown.
//!
//! If `LINE_PEER` names the original LINE's executable, that runs beside ours on copies of the
//! folder `check` next to it.

#[path = "../../tests/common/mod.rs"]
mod common;
#[path = "../../tests/common/integrals.rs"]
mod integrals;
#[path = "../../tests/common/phase_space.rs"]
mod phase_space;

// The kernel is private, so its source is compiled here too.
#[allow(dead_code, unused_imports, unused_macros)]
#[path = "../../src/error.rs"]
mod error;
#[allow(dead_code, unused_imports, unused_macros)]
#[path = "../../src/number/mod.rs"]
mod number;
use error::{Error, Status};

mod amplitudes;
mod cards;
mod chart;
mod choice;
mod digits;
mod files;
mod host;
mod kernel;
mod measure;
mod memory;
mod peer;
mod points;
mod processes;
mod promise;
mod propagators;
mod reduction;
mod tables;
mod workload;

use std::process::{Command, ExitCode};

/// A name, a heading, and what to run.
type Section = (&'static str, &'static str, fn());

const USUAL: &[Section] = &[
    ("cards", "The original's cards: whole process, one thread", cards::run),
    ("points", "Points from anchors: 8 digits through ε⁰, one thread", points::per_point),
    ("threads", "A batch on two threads", points::two_threads),
    ("memory", "Memory with anchors, one thread", memory::run),
    ("digits", "Many digits: the sunrise from P1 to P2", digits::run),
    ("kernel", "The inner kernel", kernel::peak),
    ("methods", "Taylor series and collocation", kernel::methods),
    ("files", "Published systems, from their files", files::published),
    ("growth", "Ten times the input", files::growth),
    ("derive", "Deriving the equations: whole process, two threads", reduction::derive),
    ("flows", "From the topology alone: 16 digits, seven orders, two threads", reduction::flows),
    (
        "integrals",
        "Published integrals from their propagators: 16 digits, two threads",
        propagators::published,
    ),
    ("processes", "Processes from their propagators: 8 digits through ε⁰", processes::usual),
    ("amplitudes", "Large amplitudes: whole process, one thread", amplitudes::large),
    ("tables", "Points from tables: 8 digits through ε⁰, one thread", tables::speed),
    ("fixed", "Fixed variables: 200 points of a box, one thread", choice::fixed_variables),
];

const LONG: &[Section] = &[
    ("choice", "The choice of route: 8 digits, whole process, one thread", choice::routes),
    ("large-flows", "From the topology alone: the non-planar boxes", reduction::large_flows),
    ("verified", "Physical points without a reference, by two placements", propagators::verified),
    ("flow-digits", "Flows at 16 and at 40 digits", propagators::digits),
    ("large-processes", "The largest processes, likewise", processes::large),
    (
        "process-promise",
        "The promise in 10,000 points of each four-point process",
        processes::promise,
    ),
    ("table-promise", "The promise of tables in a million points", tables::promise),
    ("near", "Points within 1e-8 of a singular surface: 8 digits", promise::near_surfaces),
    ("promise", "The promise in 100,000 points, at 8 digits through ε⁰", promise::run),
];

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let all = || USUAL.iter().chain(LONG);
    let named = |name: &str| all().find(|section| section.0 == name);
    if let [flag, name] = &arguments[..]
        && flag == "--section"
    {
        named(name).expect("a section").2();
        return ExitCode::SUCCESS;
    }
    // `cargo test --all-targets` runs this too, without the flag.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    let names: Vec<_> = arguments.iter().filter(|argument| !argument.starts_with('-')).collect();
    let sections = match &names[..] {
        [] => Some(USUAL.iter().collect()),
        [name] if *name == "all" => Some(all().collect()),
        _ => names.iter().map(|name| named(name)).collect::<Option<Vec<_>>>(),
    };
    let Some(sections) = sections else {
        eprintln!("the sections are: all {}", all().map(|s| s.0).collect::<Vec<_>>().join(" "));
        return ExitCode::FAILURE;
    };
    if run(&sections) { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Each section has a process of its own, so that its peak memory is its own.
fn run(sections: &[&Section]) -> bool {
    println!("{}", measure::machine());
    chart::clear();
    let mut passed = true;
    for (name, heading, _) in sections {
        println!("\n## {heading} (`{name}`)\n");
        let mut section = Command::new(std::env::current_exe().unwrap());
        if !section.args(["--section", name]).status().unwrap().success() {
            println!("\nThis section FAILED.");
            passed = false;
        }
    }
    chart::draw();
    passed
}
