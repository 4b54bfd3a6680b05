//! The original LINE's command line: its cards, its flags and its `points/` folders.

mod common;

use common::*;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The folder of s = 1, t = −3 at order 6 and precision 16, as the original names it.
const P1: &str = "points/28c8bf4734358b147d0dae058706256e8e0d696e66e156e452c7005497ec680c";
const TO_P1: &str = "point: [s = 1, t = -3]\nexit-sing: -1\ngen-bound: 1";
const TO_P2: &str = "point: [t = 5, s = -11]\nstarting-point: [s = 1, t = -3]";

/// A parent folder for runs.
struct Parent(tempfile::TempDir);

impl Parent {
    /// With the one-loop box as `box`.
    fn with_box() -> Parent {
        let parent = Parent(tempfile::tempdir().unwrap());
        line(&["derive", "1L-box", "-o", text(&parent.path("box"))]).expect(0);
        parent
    }

    /// With a copy of the original's checks, or of one family without its stored points.
    fn with_copy(from: &Path, to: &str) -> Parent {
        let parent = Parent(tempfile::tempdir().unwrap());
        copy_folder(from, &parent.path(to));
        parent
    }

    fn path(&self, relative: &str) -> PathBuf {
        self.0.path().join(relative)
    }

    fn write(&self, relative: &str, content: &str) {
        fs::create_dir_all(self.path(relative).parent().unwrap()).unwrap();
        fs::write(self.path(relative), content).unwrap();
    }

    fn run_with(&self, command: &mut Command, card: &Path, flags: &[&str]) -> Run {
        let command = command.current_dir(&self.0).arg("-i").arg(card);
        Run::of(command.args(["-p", ".", "-r", "result.txt"]).args(flags))
    }

    fn run(&self, card: &Path, flags: &[&str]) -> Run {
        let (mut command, _cache) = command();
        self.run_with(&mut command, card, flags)
    }

    fn run_box(&self, keys: &str, flags: &[&str]) -> Run {
        self.write(
            "card.txt",
            &format!("work-dir: box\nloops: 1\norder: 6\nprecision: 16\n{keys}\n"),
        );
        self.run(&self.path("card.txt"), flags)
    }

    fn result(&self) -> Vec<(String, Series)> {
        result_file(&self.path("result.txt"))
    }

    #[track_caller]
    fn assert_box(&self, label: &str) {
        self.result()[2].1.assert_close(&column("1L-box", label).series, PRINTED_DIGITS, label);
    }
}

/// The text after a key, through its closing bracket, as sorted assignments.
fn point_of(text: &str) -> Vec<String> {
    let list = text.split_once("\npoint:").unwrap().1.split_once(']').unwrap().0;
    let mut point: Vec<String> = list.split([',', '[']).map(|item| item.trim().into()).collect();
    point.sort();
    point
}

/// Runs the cards whose names hold a word, each without the stored answer at its target.
fn assert_cards(word: &str, count: usize) {
    let Some(check) = shared("data/line-check") else { return };
    let mut cards: Vec<_> =
        fs::read_dir(check.join("cards")).unwrap().map(|e| e.unwrap().path()).collect();
    cards.retain(|card| text(card).rsplit('/').next().unwrap().contains(word));
    assert_eq!(cards.len(), count);
    for card in cards {
        let keys = fs::read_to_string(&card).unwrap();
        let family = keys.split_whitespace().nth(1).unwrap();
        let parent = Parent::with_copy(&check.join(family), family);
        let stored =
            fs::read_dir(parent.path(family).join("points")).unwrap().map(|e| e.unwrap().path());
        let at = |folder: &PathBuf| point_of(&fs::read_to_string(folder.join("info.txt")).unwrap());
        let answer = stored.into_iter().find(|folder| at(folder) == point_of(&keys)).unwrap();
        fs::remove_dir_all(answer).unwrap();
        parent.run(&card, &[]).expect(0);
        let expected = result_file(&check.join("results").join(card.file_name().unwrap()));
        assert_all_close(&parent.result(), &expected, PRINTED_DIGITS, card.display());
    }
}

#[test]
fn the_cards_from_stored_points_reproduce_the_originals_results() {
    assert_cards("_ppt", 7);
}

#[test]
fn the_cards_from_regions_reproduce_the_originals_results() {
    assert_cards("_ebr", 3);
}

#[test]
fn the_cards_with_flows_reproduce_the_originals_results() {
    assert_cards("_amf", 5);
}

#[test]
fn a_result_has_the_originals_layout() {
    let parent = Parent::with_box();
    let run = parent
        .run_box(TO_P1, &["-n", "2", "--kira-redo", "-1", "--incr-wp", "1.5", "-b"])
        .expect(0);
    let start = "n. 0, MI[1,0,1,0]\neps^-2: (0 0)\neps^-1: (+1.000000000000000e+00 0)\n\
                 eps^0:  (+1.422784335098467e+00 +3.141592653589793e+00)\n";
    assert!(run.stdout.starts_with(start) && run.stdout.lines().count() == 27, "{}", run.stdout);
    assert_eq!(fs::read_to_string(parent.path("result.txt")).unwrap(), run.stdout);
    assert!(!parent.path("box/points").exists());
    let pruned =
        parent.run_box(TO_P1, &["--prune-eps-mode", "-1", "--prune-eps-abs", "0"]).expect(0);
    assert!(pruned.stdout.contains("eps^0:  (0 0)"), "{}", pruned.stdout);
    let list = parent.run_box(TO_P1, &["--eps-list"]).expect(0).stdout;
    assert!(list.starts_with("17 EPSILON VALUES:\n101/61000\n51/30500\n"), "{list}");
}

#[test]
fn stored_points_chain_by_each_source_of_values() {
    let parent = Parent::with_box();
    parent.run_box(TO_P2, &[]).expect(2).says("compute them with -w 2");
    parent.run_box(TO_P1, &["-w", "2"]).expect(0);
    assert!(parent.path(&format!("box/{P1}/amflow/output/sol16.txt")).exists());
    parent.run_box(TO_P2, &[]).expect(0);
    parent.assert_box("P2");
    // Without our own file, only what the original reads is left.
    fs::remove_file(parent.path(&format!("box/{P1}/sol/boundary.json"))).unwrap();
    parent.run_box(&TO_P2.replace("t = -3", "t = -3.0"), &[]).expect(0);
    parent.assert_box("P2");
    for k in 0..17 {
        let values = fs::read_to_string(parent.path(&format!("box/{P1}/sol/sol{k}.txt"))).unwrap();
        parent.write(&format!("box/common/boundary/bound{k}.txt"), &values);
    }
    fs::remove_dir_all(parent.path("box/points")).unwrap();
    parent.run_box(&format!("{TO_P2}\ninput-bound: 1"), &[]).expect(0);
    parent.assert_box("P2");
    parent.run_box(TO_P2, &["--bound-dir", "box/common/boundary"]).expect(0);
    parent.assert_box("P2");
    parent.run_box(TO_P2, &["--bound-dir", "nowhere"]).expect(2).says("nowhere/bound0.txt");
    assert_eq!(fs::read_to_string(parent.path("result.txt")).unwrap(), "");
}

#[test]
fn comparisons_decide_the_exit_status() {
    let parent = Parent::with_box();
    parent.run_box(TO_P1, &["-w", "-1"]).expect(2).says("sol_interp.txt");
    let result = parent.run_box(TO_P1, &["-w", "1"]).expect(0).stdout;
    assert!(parent.run_box(TO_P1, &["-w", "-1"]).expect(0).stdout.ends_with("CHECK: PASS\n"));
    let numbers: String =
        result.lines().filter_map(|l| Some(format!("{}\n", &l[l.find('(')?..]))).collect();
    parent.write("right.txt", &numbers);
    parent.run_box(TO_P1, &["--check-with", "right.txt"]).expect(0);
    parent.write("wrong.txt", &numbers.replace("3.741614747275086", "3.741614747275186"));
    parent
        .run_box(TO_P1, &["--check-with", "wrong.txt"])
        .expect(3)
        .says("eps^0 of MI[1,1,1,1] differs");
    parent.run_box(TO_P1, &["--one-eps", "--run-dir", "one/", "-w", "2"]).expect(0);
    let files =
        ["sol0.txt", "sol1.txt"].map(|f| parent.path(&format!("box/{P1}/one/output/{f}")).exists());
    assert_eq!(files, [true, false]);
}

#[test]
fn a_missed_precision_is_a_failure_and_stores_nothing() {
    let parent = Parent::with_box();
    parent.run_box(TO_P1, &["-w", "2"]).expect(0);
    parent.write("card.txt", &format!("work-dir: box\nloops: 1\norder: 6\nprecision: 90\n{TO_P2}"));
    // With the topology, a flow would stand in for the stored values.
    fs::remove_file(parent.path("box/common/topology.txt")).unwrap();
    parent.run(&parent.path("card.txt"), &["-w", "2"]).expect(3).says("of 90 digits");
    parent.assert_box("P2");
    assert_eq!(fs::read_dir(parent.path("box/points")).unwrap().count(), 1);
}

#[test]
fn a_system_without_eps_is_solved_and_stored() {
    // f' = g and g' = −f from (0, 1): the sine and the cosine.
    let parent = Parent::with_box();
    parent.write("sine/common/vars.txt", "y\n");
    parent.write("sine/common/0.txt", "0\t1\n-1\t0\n");
    parent.write("start/bound0.txt", "(0 0)\n(1 0)\n");
    let run = |from: u32, to: u32, flags: &[&str]| {
        let keys = "work-dir: sine\nloops: 1\norder: 4\nprecision: 20\nsymbols: [x]";
        parent.write(
            "card.txt",
            &format!("{keys}\nstarting-point: [x = {from}]\npoint: [x = {to}]\n"),
        );
        parent.run(&parent.path("card.txt"), &[flags, &["--eps-less"]].concat()).expect(0).stdout
    };
    let shown = run(0, 1, &["--bound-dir", "start", "-w", "2"]);
    assert!(shown.starts_with("n. 0\n(+8.4147098480789650665e-01 0)\n\nn. 1\n"), "{shown}");
    run(1, 2, &[]);
    let sine = Series([(0, number("2").sin().into())].into());
    parent.result()[0].1.assert_close(&sine, 19.0, "sin 2");
    parent.run_box(TO_P1, &["--eps-less"]).expect(2).says("depend on d");
}

#[test]
fn our_stored_values_are_the_originals() {
    let Some(stored) = shared(&format!("data/line-check/1L-box/{P1}")) else { return };
    let parent = Parent::with_box();
    parent.run_box(TO_P1, &["-w", "2"]).expect(0);
    let read = |file: &str| {
        [parent.path(&format!("box/{P1}")), stored.clone()]
            .map(|f| fs::read_to_string(f.join(file)).unwrap())
    };
    let [ours, theirs] = read("info.txt");
    assert_eq!(ours, theirs);
    for file in ["sol/sol.txt", "sol/sol7.txt", "sol/sol_interp.txt"] {
        let parts = |text: String| {
            text.replace(['(', ')'], " ").split_whitespace().map(number).collect::<Vec<_>>()
        };
        let [ours, theirs] = read(file).map(parts);
        assert_eq!(ours.len(), theirs.len(), "{file}");
        for (a, b) in ours.into_iter().zip(theirs) {
            assert!((a - &b).abs() <= (b.abs() + 1u32) * 1e-19, "{file}");
        }
    }
}

/// Each program continues from what the other stored, also to a massless limit.
#[test]
#[ignore = "long: make test-full"]
fn the_original_continues_from_our_points_and_we_from_its() {
    let Some(check) = shared("data/line-check") else { return };
    let Some(peer) = std::env::var_os("LINE_PEER") else { return skip("LINE_PEER is not set") };
    let peer = fs::canonicalize(peer).unwrap();
    for (family, chain) in [
        ("1L-box", &["1L-4pt_ebr-ppt1", "1L-4pt_ppt1-ppt2"][..]),
        (
            "1L-triangle-full",
            &["1L-3pt-full_ebr-ppt1", "1L-3pt-full_ppt1-ppt3", "1L-3pt-full_ppt3-ppt4"],
        ),
        (
            "2L-sun-full",
            &["2L-2pt-full_ebr-ppt1", "2L-2pt-full_ppt1-ppt3", "2L-2pt-full_ppt3-ppt4"],
        ),
    ] {
        for turn in 0..2 {
            let parent =
                Parent::with_copy(&check.join(family).join("common"), &format!("{family}/common"));
            for (k, name) in chain.iter().enumerate() {
                let [card, results] =
                    ["cards", "results"].map(|f| check.join(format!("{f}/{name}.txt")));
                let run = match (k + turn) % 2 {
                    0 => parent.run(&card, &["-w", "2"]),
                    _ => parent.run_with(&mut Command::new(&peer), &card, &["-w", "2"]),
                };
                run.expect(0);
                assert_all_close(&parent.result(), &result_file(&results), PRINTED_DIGITS, name);
            }
        }
    }
}
