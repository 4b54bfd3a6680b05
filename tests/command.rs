//! The command as its users call it, and the paper's tables from the built-in families.

mod common;

use common::*;
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

const BOX: &str = "MI[1,1,1,1]";

/// Each propagation of the paper that ends at a regular point, and its card.
const PROPAGATIONS: [(&str, &str, &str); 5] = [
    ("1L-triangle-full", "P2", "1L-3pt-full_ppt1-ppt2"),
    ("1L-triangle-full", "P3", "1L-3pt-full_ppt1-ppt3"),
    ("1L-box", "P2", "1L-4pt_ppt1-ppt2"),
    ("2L-sun-full", "P2", "2L-2pt-full_ppt1-ppt2"),
    ("2L-sun-full", "P3", "2L-2pt-full_ppt1-ppt3"),
];

#[test]
fn the_originals_stored_points_give_the_papers_propagations() {
    let Some(check) = shared("data/line-check") else { return };
    for (family, label, card) in PROPAGATIONS {
        let (from, to, folder) = (column(family, "P1"), column(family, label), check.join(family));
        let eps_max = to.eps_max.to_string();
        let found =
            eval(&[text(&folder), "--from", &from.at, "--at", &to.at, "--eps-max", &eps_max]);
        to.assert_in(&found[0]);
        let expected = result_file(&check.join(format!("results/{card}.txt")));
        assert_all_close(&found[0].integrals, &expected, PRINTED_DIGITS, card);
    }
}

/// The triangle at hard points, with its finite part from quadrature and that one's digits.
fn triangle_points() -> Vec<(String, String, Series, f64)> {
    let points = read_json(&root("tests/data/triangle-points.json"));
    let point = |point: &serde_json::Value| {
        let [why, at] = ["why", "at"].map(|key| point[key].as_str().unwrap().to_owned());
        (why, at, Series::from_json(0, &point["coefficients"]), point["digits"].as_f64().unwrap())
    };
    points.as_array().unwrap().iter().map(point).collect()
}

#[test]
fn the_triangle_is_right_at_hard_points() {
    let (stored, start) =
        (shared("data/line-check/1L-triangle-full"), column("1L-triangle-full", "P1"));
    let stored = stored.as_ref().map(|folder| vec![text(folder), "--from", &start.at]);
    for system in stored.into_iter().chain([vec!["1L-triangle-full"]]) {
        for (why, at, expected, digits) in triangle_points() {
            let found = eval(&[&system[..], &["--at", &at, "--integral", "MI[1,1,1]"]].concat());
            found[0].integrals[0].1.assert_close(&expected, digits, format!("{system:?}, {why}"));
        }
    }
}

#[test]
fn without_a_topology_an_anomalous_threshold_is_right_or_refused() {
    let Some(stored) = shared("data/line-check/1L-triangle-full") else { return };
    let (folder, start) = (tempfile::tempdir().unwrap(), column("1L-triangle-full", "P1").at);
    copy_folder(&stored, folder.path());
    fs::remove_file(folder.path().join("common/topology.txt")).unwrap();
    let mut answered = 0;
    for (why, at, expected, digits) in triangle_points().into_iter().take(7) {
        let run = line(&["eval", text(folder.path()), "--from", &start, "--at", &at, "--json"]);
        let record = &run.records()[0];
        if record.status == "ok" {
            record.integral("MI[1,1,1]").assert_close(&expected, digits, why);
            answered += 1;
        } else {
            assert_eq!((run.code, &*record.status), (3, "branch"), "{why}: {}", record.message);
        }
    }
    assert!(answered > 0, "all were refused");
}

/// The paper's integral at all of a family's points.
fn assert_columns(system: &str, family: &str, more: &[&str]) {
    let columns = columns(family);
    let eps_max = columns[0].eps_max.to_string();
    let mut arguments = vec![system, "--eps-max", &eps_max, "--integral", &columns[0].integral];
    arguments
        .extend(columns.iter().flat_map(|column| ["--at", &column.at]).chain(more.iter().copied()));
    let records = eval(&arguments);
    assert_eq!(records.len(), columns.len());
    columns.iter().zip(&records).for_each(|(column, record)| column.assert_in(record));
}

/// From the topology alone: each point by a flow of its own, and all by transport from one flow.
fn assert_from_topology(family: &str) {
    let folder = root(&format!("families/{family}"));
    assert_columns(text(&folder), family, &["--option", "start=flow"]);
    assert_columns(text(&folder), family, &[]);
}

macro_rules! paper {
    ($($module:ident: $family:literal $(, $long:meta)?;)*) => {$(
        mod $module {
            #[test]
            fn built_in() {
                super::assert_columns($family, $family, &[]);
            }

            #[test]
            $(#[$long])?
            fn from_its_topology() {
                super::assert_from_topology($family);
            }
        }
    )*};
}

paper! {
    one_loop_box: "1L-box";
    triangle: "1L-triangle-full";
    sunrise: "2L-sun-full";
    form_factor: "2L-QEDFFb";
    planar_box: "2L-box-ml-m", ignore = "long: make test-full";
    first_non_planar_box: "2L-box-np-1m", ignore = "long: make test-full";
    second_non_planar_box: "2L-box-np-1m-2", ignore = "long: make test-full";
}

#[test]
fn json_has_one_line_for_each_point_in_order() {
    let records = eval(&["1L-box", "--at", "t=-3,s=1", "--at", "s=0.5+I,t=-1/3", "--digits", "20"]);
    assert_eq!(records[0].json["point"].to_string(), r#"{"s":"1","t":"-3"}"#);
    assert_eq!(records[1].json["point"].to_string(), r#"{"s":"0.5+1*I","t":"-1/3"}"#);
    assert!(records[0].json["digits"].as_f64().unwrap() >= 20.0);
    let names: Vec<_> = records[0].integrals.iter().map(|integral| &*integral.0).collect();
    assert_eq!(names, ["MI[1,0,1,0]", "MI[0,1,0,1]", BOX]);
    // The double pole is 4/(s t), and its error covers the printed digits.
    let entry = &records[0].json["integrals"][2];
    assert_eq!((&entry["eps_min"], entry["errors"].as_array().unwrap().len()), (&(-2).into(), 3));
    let off = number(entry["coefficients"][0][0].as_str().unwrap()) + number("4") / 3u32;
    let error = number(entry["errors"][0].as_str().unwrap());
    assert!(off.abs() <= error && error < 1e-20, "{entry}");
}

#[test]
fn a_failed_point_leaves_the_others() {
    let points = ["--at", "s=1+I,t=-3-9*I", "--at", "s=1,t=-3"];
    let run = line(&[&["eval", "1L-box", "--json", "--eps-max", "4"], &points[..]].concat());
    let records = run.expect(3).says("at s=1+1*I,t=-3-9*I: ").records();
    assert!(records[0].status == "branch" && records[0].message.contains("sheet"), "{records:?}");
    column("1L-box", "P1").assert_in(&records[1]);
}

#[test]
fn bad_usage_and_input_end_with_status_2() {
    for (arguments, cause) in [
        ("eval 1L-box", "--at"),
        ("eval 1L-bx --at s=1,t=2", "did you mean the built-in family 1L-box?"),
        ("eval 1L-box --at s=1", "no value for t"),
        ("eval 1L-box --at s=1,t=2 --digits 0", "digits"),
        ("eval 1L-box --at s=1,t=2 --eps-max -3", "below the lowest power -2"),
        ("eval 1L-box --at s=1,t=2 --from s=7,t=7", "there is no boundary at"),
        ("eval 1L-box --at s=1,t=2 --integral MI[1,1]", "--integral"),
        ("eval 1L-box --at s=1,t=2 --option crosing=detour", "did you mean 'crossing'?"),
        ("eval 1L-box --at s=1,t=2 --anchors none.anchors", "none.anchors"),
        ("eval 1L-box --points none.csv", "none.csv"),
        ("plot 1L-box --at s=1,t=2 --to s=1 -o none.svg", "the same point"),
    ] {
        let run = line(&arguments.split(' ').collect::<Vec<_>>()).expect(2).says(cause);
        assert_eq!(run.stdout, "", "{arguments}");
    }
}

#[test]
fn threads_and_a_bad_row_leave_the_order_of_a_points_file() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let row = |k: u32| if k == 70 { "oops,1\n".into() } else { format!("-{k}.5,3\n") };
    fs::write(&file, format!("t,s\n{}", (0..300).map(row).collect::<String>())).unwrap();
    let run = |threads| {
        let fixed = ["eval", "1L-box", "--json", "--digits", "8", "--points", text(file.path())];
        line(&[&fixed[..], &["--threads", threads]].concat()).expect(2).says("line 72")
    };
    let (one, three) = (run("1"), run("3"));
    assert_eq!(one.stdout, three.stdout);
    let records = one.records();
    assert_eq!((records.len(), &*records[70].status), (300, "input"));
    assert_eq!(records[299].json["point"]["t"], "-299.5");
}

#[test]
fn standard_input_is_answered_point_by_point_until_the_pipe_closes() {
    let (mut command, _cache) = command();
    command.args(["eval", "1L-box", "--points", "-", "--json", "--eps-max", "4"]);
    let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = piped.spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
    for (rows, label) in [("s,t\n1,-3\n", "P1"), ("-11,5\n", "P2")] {
        input.write_all(rows.as_bytes()).unwrap();
        column("1L-box", label).assert_in(&Record::parse(&answers.next().unwrap().unwrap()));
    }
    drop(answers);
    // A process that another test is starting may hold the pipe for a moment.
    while input.write_all(b"1,-2\n").is_ok() {}
    let output = child.wait_with_output().unwrap();
    assert!(!output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let (mut command, _cache) = command();
    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    let run = Run::of(command.args(["eval", "1L-box", "--at", "s=1,t=-3"]).stdout(full));
    run.expect(2).says("cannot write to standard output");
}

#[test]
fn a_derived_folder_passes_its_check_and_continues_from_a_saved_result() {
    let temporary = tempfile::tempdir().unwrap();
    let (folder, saved) = (temporary.path().join("box"), temporary.path().join("p1.json"));
    let (folder, saved, target) = (text(&folder), text(&saved), column("1L-box", "P2"));
    line(&["derive", text(&root("families/1L-box/topology.txt")), "-o", folder]).expect(0);
    line(&["check", folder]).expect(0);
    fs::remove_dir_all(folder).unwrap();
    line(&["derive", text(&root("families/1L-box")), "-o", folder]).expect(0);
    eval(&["1L-box", "--at", "s=1,t=-3", "--digits", "25", "--eps-max", "6", "--save", saved]);
    target
        .assert_in(&eval(&[folder, "--boundary", saved, "--at", &target.at, "--eps-max", "4"])[0]);
    let beyond = ["eval", folder, "--boundary", saved, "--at", &target.at, "--eps-max", "7"];
    line(&beyond).expect(3).says("through eps^6");
}

#[test]
fn prepared_anchors_give_the_papers_values() {
    let folder = tempfile::tempdir().unwrap();
    let (sample, anchors) = (folder.path().join("sample.csv"), folder.path().join("box.anchors"));
    let rows: String = (1..60).map(|k| format!("-{k}.25,{}\n", 3 + k % 7)).collect();
    fs::write(&sample, format!("s,t\n{rows}")).unwrap();
    let (sample, anchors, target) = (text(&sample), text(&anchors), column("1L-box", "P2"));
    let prepare =
        |output| line(&["prepare", "1L-box", "--points", sample, "--digits", "8", "-o", output]);
    prepare(sample).expect(2).says("would replace");
    assert!(prepare(anchors).expect(0).stdout.contains("anchors for 59 points"));
    let found = eval(&["1L-box", "--anchors", anchors, "--digits", "8", "--at", &target.at]);
    found[0].integral(BOX).assert_close(&target.series.through(0), 8.0, "from anchors");
    line(&["eval", "2L-sun-full", "--anchors", anchors, "--at", "s=1,m12=1,m22=2,m32=3"]).expect(2);
}

#[test]
fn plots_mark_thresholds_and_singular_points() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let plot = |arguments: &[&str]| {
        line(&[&["plot", "--digits", "6", "-o", text(file.path())], arguments].concat()).expect(0);
        fs::read_to_string(&file).unwrap()
    };
    // The threshold s = 0 lies at a quarter of each panel, and s + t = 0 at three quarters.
    let svg = plot(&["1L-box", "--at", "s=-1,t=-2", "--to", "s=3", "--samples", "40"]);
    assert_eq!(svg.matches(">s = 0<").count(), 3, "{svg}");
    assert!(svg.contains("M162.5 92.0L162.5 262.0") && svg.contains("M337.5 92.0L337.5 262.0"));
    assert!(svg.contains("ε⁻² of MI[1,1,1,1]") && !svg.contains("NaN"));
    let svg = plot(&["1L-box", "--at", "s=-1,t=-2", "--path"]);
    assert!(svg.contains(">to s = -1, t = -2<") && svg.contains(": s+t<"), "{svg}");
}
