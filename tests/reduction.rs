//! Equations derived from topologies, as a user gets them.

mod common;

use common::{Series, eval, line, root, shared, text};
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

/// A dot is a derivative by a squared mass, here taken by central differences at 50 digits. The
/// integral is finite, while the masters have double poles and its coefficients are of high degree.
#[test]
fn a_dotted_sunrise_above_threshold_is_a_derivative_by_its_masses() {
    let at =
        |masses: [&str; 3]| format!("s=60,m12={},m22={},m32={}", masses[0], masses[1], masses[2]);
    let value = |masses, integral: &str, digits: &str| {
        let flags = ["--integral", integral, "--digits", digits, "--eps-max", "1"];
        eval(&[&["2L-sun-full", "--at", &at(masses)], &flags[..]].concat())[0]
            .integral(integral)
            .clone()
    };
    let mut derivative = Series::default();
    for (first, sign) in [("2+1e-10", 1), ("2-1e-10", -1)] {
        for (second, sign) in [("3+1e-10", sign), ("3-1e-10", -sign)] {
            for (power, term) in value([first, second, "5"], "MI[1,1,2,0,0]", "50").0 {
                let zero = rug::Complex::new(term.prec());
                *derivative.0.entry(power).or_insert(zero) +=
                    term * common::power_of_ten(20) * sign / 4;
            }
        }
    }
    derivative.0.retain(|&power, _| power >= 0);
    value(["2", "3", "5"], "MI[2,2,2,0,0]", "16").assert_close(&derivative, 16.0, "MI[2,2,2,0,0]");
}

/// The massless triangle is the bubble times (1 − 2ε)/(εs), which at s = −1 makes it
/// −Γ(1 + ε)Γ(1 − ε)²/(ε² Γ(1 − 2ε)).
#[test]
fn a_coefficient_with_a_pole_costs_no_digits() {
    let name = "MI[1,1,1,0]";
    let found = eval(&["1L-box", "--at", "s=-1,t=-2", "--integral", name, "--digits", "30"]);
    let constant = |c| rug::Float::with_val(200, c);
    let (gamma, pi) = (constant(rug::float::Constant::Euler), constant(rug::float::Constant::Pi));
    let terms =
        [rug::Float::with_val(200, -1), gamma.clone(), pi.square() / 12 - gamma.square() / 2];
    let expected = Series((-2..).zip(terms.map(rug::Complex::from)).collect());
    found[0].integral(name).assert_close(&expected, 30.0, name);
}
