//! Every reader of text. The first byte picks one, and the rest is its input.

#![no_main]

use line::{Boundary, Context, Status, System, SystemBuilder};
use std::path::Path;
use std::sync::LazyLock;

static SYSTEM: LazyLock<System> = LazyLock::new(|| {
    let mut builder = SystemBuilder::new(&["x", "y"]).unwrap();
    builder.matrix("x", "eps/x").unwrap();
    builder.matrix("y", "0").unwrap();
    builder.build(&Context::default()).unwrap()
});

/// The first bytes that `LINE_FUZZ_READERS` names. Other inputs are dropped, so that a run spends its
/// time on those readers.
static READERS: LazyLock<Option<String>> =
    LazyLock::new(|| std::env::var("LINE_FUZZ_READERS").ok());

/// A folder of the original LINE, of which the input replaces one file.
const FOLDER: [(&str, &str); 10] = [
    ("common/vars.txt", "x\nm2\n"),
    ("common/0.txt", "(4-d)/x\t0\n0\t0\n"),
    ("common/1.txt", "0\t0\n0\t0\n"),
    ("common/MIs.txt", "MI[1,0]\nMI[1,1]\n"),
    ("common/branch_cuts.txt", "branches: [x]"),
    ("common/bound_behav.txt", "num-eig: 1\nMI0: [[[eig,0],[pow,0]]]\nMI1: [[[eig,0],[pow,0]]]"),
    ("common/bound_build.txt", "MI0: []\nMI1: []"),
    ("common/initial_point.txt", "point: [x = 0, m2 = 1]"),
    ("points/a/info.txt", "ord: 0\nprec: 8\npoint: [x = 1, m2 = 1]"),
    ("points/a/sol/sol0.txt", "(1 0)\n(2 0)\n"),
];
const FAMILIES: &str =
    "integralfamilies:\n- name: F\n  loop_momenta: [k]\n  propagators: [[k,0],[k+p,0]]";
const KINEMATICS: &str = "kinematics:\n  incoming_momenta: [p]\n  kinematic_invariants: [[s,2]]\n  \
                          scalarproduct_rules: [[[p,p],s]]";

/// An amplitude, of which the input replaces one file.
const AMPLITUDE: [(&str, &str); 4] = [
    (
        "amplitude.toml",
        "variables = ['s']\nreductions = ['table']\n[families]\nS = 'bubble.txt'\n[sums]\nA = 'terms.m'",
    ),
    (
        "bubble.txt",
        "loop-momenta: [k]\nexternal-momenta: [p]\nkinematic-invariants: [s]\nsquared-momenta: [[p, s]]\n\
         propagators: [[k, 0], [k+p, 0]]",
    ),
    ("terms.m", "s S[2,1]"),
    ("table", "{S[1,0] -> 0}"),
];

/// A list of equations and its boundary, likewise.
const EQUATIONS: [(&str, &str); 3] = [
    ("system.toml", "variables = ['x']\nequations = 'eq.m'\n[[boundary]]\nvalues = 'start.m'"),
    ("eq.m", "{f'[x] == eps f[x]/x}"),
    ("start.m", "{f[1] == 1}"),
];

/// Any error will do, but for one that admits to a defect.
fn accept<T>(result: line::Result<T>) -> Option<T> {
    result.inspect_err(|cause| assert_ne!(cause.status(), Status::Internal, "{cause}")).ok()
}

/// Loads `entry` in a new folder with these files, and then with `name` holding the input.
fn load(files: &[(&str, &str)], name: &str, input: &[u8], entry: &str) {
    let folder = tempfile::tempdir().unwrap();
    let files = files.iter().map(|(name, text)| (*name, text.as_bytes()));
    for (name, content) in files.chain([(name, input)]) {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    let system = accept(System::load(folder.path().join(entry)));
    if let Some(system) = system.filter(|_| name.starts_with("points")) {
        system.boundaries().iter().take(1).for_each(|boundary| expand(&system, boundary));
    }
}

fn expand(system: &System, boundary: &Boundary) {
    accept(boundary.save(system, Path::new("/dev/null")));
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&reader, input)) = data.split_first() else { return };
    if READERS.as_ref().is_some_and(|readers| !readers.as_bytes().contains(&reader)) {
        return;
    }
    let (text, system) = (String::from_utf8_lossy(input), &*SYSTEM);
    let at = || system.parse_point("x=-2,y=1/3").unwrap();
    match reader {
        b'0'..=b'9' => load(&FOLDER, FOLDER[usize::from(reader - b'0')].0, input, ""),
        b'm' => load(&[], "a.m", input, "a.m"),
        b's' => load(&[("a.m", "{{eps/x}}"), ("b.m", "{x^eps}")], "system.toml", input, ""),
        b't' => load(&[], "topology.txt", input, ""),
        b'f' => load(&[("kinematics.yaml", KINEMATICS)], "integralfamilies.yaml", input, ""),
        b'k' => load(&[("integralfamilies.yaml", FAMILIES)], "kinematics.yaml", input, ""),
        b'a' => load(&AMPLITUDE, "amplitude.toml", input, ""),
        b'u' => load(&AMPLITUDE, "terms.m", input, ""),
        b'r' => load(&AMPLITUDE, "table", input, ""),
        b'w' => load(&[], "run.wl", input, "run.wl"),
        b'q' => load(&EQUATIONS, "eq.m", input, ""),
        b'b' => load(&EQUATIONS, "start.m", input, ""),
        b'c' => line::fuzzing::card(input),
        b'p' => drop(accept(system.parse_point(&text))),
        b'v' => {
            accept(system.read_points(input)).into_iter().flatten().for_each(|p| drop(accept(p)))
        }
        b'n' => drop(accept(Boundary::from_laurent_text(system, &at(), 0, &[text], None))),
        b'e' => {
            let boundary = accept(Boundary::from_closed_forms(system, &at(), &[text], None));
            boundary.iter().for_each(|boundary| expand(system, boundary));
        }
        _ => {}
    }
});
