//! Equations derived from topologies, as a user gets them.

mod common;

use common::{line, root, shared, text};
use line::{Context, System, SystemBuilder};
use std::fs;
use std::path::Path;

/// The paper's families with their numbers of masters.
const QUICK: [(&str, usize); 5] = [
    ("1L-triangle-full", 7),
    ("1L-box", 3),
    ("2L-sun-full", 7),
    ("2L-QEDFFb", 16),
    ("2L-box-ml-m", 32),
];
const NON_PLANAR: [(&str, usize); 2] = [("2L-box-np-1m", 55), ("2L-box-np-1m-2", 54)];

fn read(folder: &Path, name: &str) -> String {
    fs::read_to_string(folder.join(name)).unwrap()
}

fn listed(folder: &Path) -> Vec<String> {
    read(folder, "MIs.txt").lines().map(|name| name.replace(' ', "")).collect()
}

/// The system of a folder's topology alone, for these integrals.
fn from_topology(folder: &Path, integrals: &[String]) -> System {
    let copy = tempfile::tempdir().unwrap();
    fs::write(copy.path().join("topology.txt"), read(folder, "topology.txt")).unwrap();
    fs::write(copy.path().join("MIs.txt"), integrals.join("\n")).unwrap();
    System::load_with(copy.path(), &Context::default().threads(0)).unwrap()
}

fn assert_passes(system: &System) {
    let report = system.check();
    assert!(report.passed(), "{report}");
}

fn check_family((name, count): (&str, usize)) {
    let folder = root("families").join(name);
    let masters = listed(&folder);
    let given = from_topology(&folder, &masters);
    assert_eq!((given.masters().unwrap(), masters.len()), (&masters[..], count));
    assert_passes(&given);
    let chosen = from_topology(&folder, &masters[count - 1..]);
    assert_eq!(chosen.masters().unwrap().len(), count, "{name}");
    assert_passes(&chosen);
}

#[test]
fn the_published_bases_are_kept_and_as_many_masters_are_found_without_them() {
    QUICK.into_iter().for_each(check_family);
}

#[test]
#[ignore = "long: make test-full"]
fn likewise_for_the_non_planar_boxes() {
    NON_PLANAR.into_iter().for_each(check_family);
}

#[test]
fn derived_matrices_equal_those_of_the_original() {
    for (name, size) in &QUICK[..3] {
        let Some(theirs) = shared(&format!("data/line-check/{name}/common")) else { return };
        let (system, output) =
            (from_topology(&theirs, &listed(&theirs)), tempfile::tempdir().unwrap());
        system.write_folder(output.path().join("ours")).unwrap();
        let ours = output.path().join("ours/common");
        let mut difference = SystemBuilder::new(system.variables()).unwrap();
        difference.size(*size).unwrap();
        for (v, variable) in system.variables().iter().enumerate() {
            let texts = [&ours, &theirs].map(|folder| read(folder, &format!("{v}.txt")));
            let [a, b] =
                texts.each_ref().map(|text| text.trim().split(['\t', '\n']).collect::<Vec<_>>());
            assert_eq!((a.len(), b.len()), (size * size, size * size));
            for k in 0..size * size {
                difference
                    .entry(variable, k / size, k % size, &format!("({})-({})", a[k], b[k]))
                    .unwrap();
            }
        }
        difference.build(&Context::default()).unwrap().write_folder(output.path()).unwrap();
        for v in 0..system.variables().len() {
            let matrix = read(output.path(), &format!("common/{v}.txt"));
            assert!(matrix.split_whitespace().all(|entry| entry == "0"), "{name}, {v}: {matrix}");
        }
        let cuts = [&ours, &theirs].map(|folder| {
            let all = read(folder, "branch_cuts.txt").replace(',', "");
            let mut words: Vec<_> = all.split_whitespace().map(String::from).collect();
            words.sort();
            words
        });
        assert_eq!(cuts[0], cuts[1]);
    }
}

#[test]
fn the_families_of_higgs_production_are_read_from_kiras_files_and_derived() {
    let Some(folder) = shared("data/kira-ggh") else { return };
    for family in ["F1", "F2", "F3", "F4"] {
        let system = System::load(format!("{}:{family}", text(&folder))).unwrap();
        assert_eq!(
            (system.variables(), system.loops()),
            (&["s12", "mt2"].map(String::from)[..], Some(2))
        );
        assert_passes(&system);
    }
    let output = tempfile::tempdir().unwrap();
    line(&["derive", &format!("{}:F4", text(&folder)), "-o", text(output.path())]).expect(0);
    line(&["check", text(output.path())]).expect(0);
    line(&["check", text(&folder)]).expect(2).says("F4, F3, F2, F1");
}
