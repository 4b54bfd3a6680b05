//! `line scan`: interruptions, ranks, and its cost at scale.
#![cfg(unix)]

mod common;

use common::*;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

const LINE: &str = env!("CARGO_BIN_EXE_line");
const GRID: &str = "scan 1L-box --digits 8 --grid s=-9.5:9.5:20 --grid t=-20.25:-1.25:100 -o";

fn arguments<'a>(output: &'a Path, more: &[&'a str]) -> Vec<&'a str> {
    GRID.split(' ').chain([text(output)]).chain(more.iter().copied()).collect()
}

fn parts(output: &Path) -> PathBuf {
    format!("{}.parts", output.display()).into()
}

/// The whole lines of all journals: the index of each, and their bytes.
fn journalled(output: &Path) -> (Vec<u64>, usize) {
    let files =
        fs::read_dir(parts(output)).into_iter().flatten().flatten().map(|entry| entry.path());
    let journals = files.filter(|path| text(path).ends_with(".journal"));
    let all: Vec<String> =
        journals.map(|path| fs::read_to_string(path).unwrap_or_default()).collect();
    let lines = all.iter().flat_map(|journal| journal.split_inclusive('\n').skip(1));
    let whole = lines.filter(|line| line.ends_with('\n'));
    (
        whole.map(|line| line.split(' ').nth(1).unwrap().parse().unwrap()).collect(),
        all.concat().len(),
    )
}

/// A folder, and the output of an undisturbed scan in it.
fn undisturbed() -> (tempfile::TempDir, String) {
    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().join("whole.csv");
    line(&arguments(&output, &[])).expect(0);
    assert!(!parts(&output).exists());
    (folder, fs::read_to_string(output).unwrap())
}

/// Runs the scan where no file may pass this many blocks of 512 bytes.
fn with_file_limit(output: &Path, blocks: usize) -> Run {
    let script = format!("ulimit -f {blocks}; exec \"$0\" \"$@\"");
    Run::of(
        Command::new("sh").args(["-c", &script, LINE]).args(arguments(output, &["--share", "0/1"])),
    )
}

#[test]
fn a_scan_survives_kills_and_failed_writes() {
    let (folder, expected) = undisturbed();
    let output = folder.path().join("scan.csv");
    let mut finished = 0;
    for threads in ["1", "2", "1"] {
        let (mut command, _cache) = command();
        let mut child = command.args(arguments(&output, &["--threads", threads])).spawn().unwrap();
        while journalled(&output).0.len() < finished + 20 {
            assert!(child.try_wait().unwrap().is_none(), "the scan ended before it was killed");
            std::thread::sleep(Duration::from_millis(1));
        }
        child.kill().unwrap();
        child.wait().unwrap();
        finished = journalled(&output).0.len();
    }
    with_file_limit(&output, 9).expect(2).says("cannot write").says(".journal");
    // All points fit into this limit, but their merger does not.
    line(&arguments(&output, &["--share", "0/2"])).expect(0);
    with_file_limit(&output, expected.len() * 3 / 4 / 512).expect(2).says("scan.csv: ");
    assert!(!output.exists());
    let mut indices = journalled(&output).0;
    indices.sort_unstable();
    assert_eq!(indices, (0..2000).collect::<Vec<_>>(), "a point was lost or computed twice");
    line(&arguments(&output, &[])).expect(0);
    assert!(fs::read_to_string(&output).unwrap() == expected && !parts(&output).exists());
}

#[test]
fn two_mpi_ranks_give_the_file_of_one() {
    if Command::new("mpirun").arg("--version").output().is_err() {
        return skip_outside_ci("there is no mpirun");
    }
    let (folder, expected) = undisturbed();
    let output = folder.path().join("scan.csv");
    let on_two_ranks = |more: &[&str]| {
        let mut mpirun = Command::new("mpirun");
        mpirun.envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")]);
        mpirun.args(["--oversubscribe", "-n", "2", LINE]).stdin(Stdio::null());
        Run::of(mpirun.args(arguments(&output, more))).expect(0);
    };
    // As one job of two they leave their journals to be seen.
    on_two_ranks(&["--share", "0/2"]);
    assert!(["0", "2"].iter().all(|k| parts(&output).join(format!("{k}-of-4.done")).exists()));
    assert_eq!(journalled(&output).0.len(), 1000);
    on_two_ranks(&[]);
    assert!(fs::read_to_string(&output).unwrap() == expected && !parts(&output).exists());
}

#[test]
fn a_job_array_merges_what_eval_prints() {
    let folder = tempfile::tempdir().unwrap();
    let (points, output) = (folder.path().join("points.csv"), folder.path().join("scan.jsonl"));
    fs::write(&points, "s;t\n1;-3\n1+I;-3-9*I\n-11;5\n0,5;-2\n").unwrap();
    let scan = |task: &str, digits: &str| {
        let (mut command, _cache) = command();
        let array = [("ID", task), ("MIN", "1"), ("MAX", "3"), ("COUNT", "3")];
        command.envs(array.map(|(name, value)| (format!("SLURM_ARRAY_TASK_{name}"), value)));
        command.args(["scan", "1L-box", "--digits", digits, "--points", text(&points)]);
        Run::of(command.args(["-o", text(&output)]))
    };
    scan("2", "10").expect(0);
    scan("3", "10").expect(0);
    scan("3", "11").expect(2).says("other settings");
    assert!(!output.exists());
    scan("1", "10").expect(3).says("1 of 4 points failed");
    let printed = line(&["eval", "1L-box", "--digits", "10", "--json", "--points", text(&points)]);
    assert_eq!(fs::read_to_string(&output).unwrap(), printed.expect(3).stdout);
}

/// A short scan into this file, with these further arguments and variables.
fn short_scan(output: &Path, more: &[&str], environment: &[(&str, &str)]) -> Run {
    let (mut command, _cache) = command();
    command.envs(environment.iter().copied()).args(["scan", "1L-box", "--digits=6", "--grid=t=-3"]);
    Run::of(command.args(["-o", text(output)]).args(more))
}

#[test]
fn a_share_says_what_is_missing_and_the_launcher_can_be_ignored() {
    let folder = tempfile::tempdir().unwrap();
    let (output, grid) = (folder.path().join("o.csv"), "--grid=s=1:10:8");
    fs::write(&output, "old").unwrap();
    let shell = [("SLURM_PROCID", "0"), ("SLURM_STEP_NUM_TASKS", "4")];
    let run = short_scan(&output, &[grid], &shell).expect(0).says("share 0/4 is done");
    run.says("still the old file: it waits for 1/4, 2/4, 3/4").says("--share all");
    assert_eq!(short_scan(&output, &[grid, "--share=all"], &shell).expect(0).stderr, "");
    assert_eq!(fs::read_to_string(&output).unwrap().lines().count(), 9);
    short_scan(&output, &[grid], &[("PBS_ARRAY_INDEX", "3")]).expect(0).says("give --share K/N");
}

/// The environments are those that Torque, OpenPBS, PMIx and LSF give to a process.
#[test]
fn a_launcher_divides_the_points_or_gets_a_warning() {
    for (environment, rows, words) in [
        ("PBS_TASKNUM=1 PBS_VNODENUM=0 PBS_NP=2", Some(4), ""),
        ("PBS_TASKNUM=3 PBS_VNODENUM=1 PBS_NP=2", None, "share 1/2 is done"),
        ("PBS_TASKNUM=2 PBS_VNODENUM=0", Some(4), "PBS_VNODENUM is set, but not"),
        ("PBS_TASKNUM=1 PBS_VNODENUM=1 PBS_NP=2", Some(4), "PBS_VNODENUM is set, but not"),
        ("PBS_TASKNUM=0000000A PBS_NODENUM=0", Some(4), "PBS_TASKNUM is set, but not"),
        ("PBS_TASKNUM=0000000A PMI_RANK=0 PMI_SIZE=1", Some(4), ""),
        ("PBS_ARRAYID=0 PMI_RANK=0 PMI_SIZE=1", Some(4), "PBS_ARRAYID is set, but not"),
        ("PMIX_RANK=1", Some(4), "PMIX_RANK is set, but not"),
        ("PMIX_RANK=0 JSM_NAMESPACE_RANK=0 JSM_NAMESPACE_SIZE=1", Some(4), ""),
        ("LSB_JOBINDEX=0", Some(4), ""),
        ("LSB_JOBINDEX=2", Some(4), "LSB_JOBINDEX is set, but not"),
        ("LSB_JOBINDEX=2 LSB_JOBINDEX_END=2 LSB_JOBINDEX_STEP=1", None, "share 1/2 is done"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let output = folder.path().join("o.csv");
        let pairs: Vec<_> =
            environment.split(' ').filter_map(|pair| pair.split_once('=')).collect();
        let run = short_scan(&output, &["--grid=s=1:10:4"], &pairs).expect(0).says(words);
        assert_eq!(run.stderr.is_empty(), words.is_empty(), "{environment}: {}", run.stderr);
        let written = fs::read_to_string(&output).ok().map(|table| table.lines().count() - 1);
        assert_eq!(written, rows, "{environment}");
    }
}

#[test]
fn a_repeated_share_leaves_nothing_but_a_share_of_another_scan_stays() {
    for name in ["o.csv", "o.jsonl"] {
        let folder = tempfile::tempdir().unwrap();
        let output = folder.path().join(name);
        let share =
            |grid, share| short_scan(&output, &["--grid", grid, "--share", share], &[]).expect(0);
        share("s=1:9:3", "0/2").says("not written yet");
        share("s=1:9:3", "1/2");
        share("s=1:9:3", "1/2").says("has its points already");
        assert!(!parts(&output).exists());
        // The first share of this grid has the same points, but the second has not.
        let before = fs::read(&output).unwrap();
        share("s=1:9:3:log", "0/2").says("waits for 1/2");
        share("s=1:9:3:log", "1/2");
        assert!(!parts(&output).exists() && fs::read(&output).unwrap() != before);
    }
}

#[test]
fn a_scan_is_resumed_only_with_its_own_anchors() {
    let folder = tempfile::tempdir().unwrap();
    let [output, points, first, second] =
        ["o.csv", "p.csv", "a", "b"].map(|name| folder.path().join(name));
    for (anchors, sample) in [(&first, "s,t\n2,-3\n3,-2"), (&second, "s,t\n5,-3\n6,-2")] {
        fs::write(&points, sample).unwrap();
        line(&["prepare", "1L-box", "--digits=6", "--points", text(&points), "-o", text(anchors)])
            .expect(0);
    }
    let scan = |more: &[&str]| short_scan(&output, &[&["--grid=s=1:2:2"], more].concat(), &[]);
    scan(&["--share=0/2", "--anchors", text(&first)]).expect(0);
    scan(&["--share=1/2", "--anchors", text(&second)]).expect(2).says("other anchors");
    scan(&["--share=1/2"]).expect(2).says("other anchors");
    fs::copy(&first, &second).unwrap();
    scan(&["--share=1/2", "--anchors", text(&second)]).expect(0);
    assert!(output.exists());
}

#[test]
fn csv_has_a_column_for_each_coefficient() {
    let (folder, expected) = (tempfile::tempdir().unwrap(), column("1L-box", "P1"));
    let output = folder.path().join("scan.csv");
    line(&["scan", "1L-box", "--grid", "s=1,t=-3:-1e-9*I:2", "-o", text(&output)]).expect(3);
    let mut reader = csv::Reader::from_path(&output).unwrap();
    let header = reader.headers().unwrap().clone();
    let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
    let cell = |name: String| &rows[0][header.iter().position(|own| own == name).unwrap()];
    let term =
        |k| (k, ["re", "im"].map(|part| number(cell(format!("{part} MI[1,1,1,1] eps^{k}")))));
    let found = Series((-2..=0).map(term).map(|(k, [re, im])| (k, (re, im).into())).collect());
    found.assert_close(&expected.series.through(0), PRINTED_DIGITS, "the first row");
    assert_eq!((rows.len(), cell("t".into()), cell("status".into())), (2, "-3", "ok"));
    assert_eq!((&rows[1][2], &rows[1][4]), ("branch", ""), "a point off the physical sheet");
}

#[test]
fn bad_input_is_refused_before_any_work() {
    let folder = tempfile::tempdir().unwrap();
    let (points, output) = (folder.path().join("points.csv"), folder.path().join("scan.csv"));
    fs::write(&points, "s,t\n1,-3\n2,x\n").unwrap();
    let scan =
        |output: &Path| line(&["scan", "1L-box", "--points", text(&points), "-o", text(output)]);
    scan(&output).expect(2).says("points.csv: line 3");
    scan(&points).expect(2).says("would replace");
    line(&arguments(folder.path(), &[])).expect(2).says("not a plain file");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
#[cfg(target_os = "linux")]
fn memory_does_not_grow_with_the_points() {
    let folder = tempfile::tempdir().unwrap();
    let (points, output) = (folder.path().join("points.csv"), folder.path().join("scan.jsonl"));
    let peak = |count: u32| {
        let rows: String = (0..count).map(|k| format!("3.{k:06},-2\n")).collect();
        fs::write(&points, format!("s,t\n{rows}")).unwrap();
        let (mut command, _cache) = command();
        command.args([
            "scan",
            "1L-box",
            "--digits",
            "6",
            "--points",
            text(&points),
            "-o",
            text(&output),
        ]);
        let (mut child, mut peak) = (command.spawn().unwrap(), 0);
        // The kernel's own high-water mark; that of `wait4` includes this process before the exec.
        while child.try_wait().unwrap().is_none() {
            let status =
                fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
            let mark = status.split_once("VmHWM:").and_then(|s| s.1.split_whitespace().next());
            peak = mark.map_or(peak, |kibibytes| kibibytes.parse().unwrap());
            std::thread::sleep(Duration::from_millis(2));
        }
        assert_eq!(fs::read_to_string(&output).unwrap().lines().count(), count as usize);
        peak
    };
    // The longer output has 12 MB.
    let (few, many) = (peak(2000), peak(20_000));
    assert!(few > 0 && many < few + 2048, "{few} KiB, then {many} KiB");
}
