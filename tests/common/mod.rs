//! What the integration tests share: outside data, running the command, and comparing series.

// Each test uses a part of this.
#![allow(dead_code)]

use rug::ops::Pow;
use rug::{Complex, Float};
use serde_json::Value;
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Enough for 1000 digits.
const BITS: u32 = 3400;

/// A path in the repository.
pub fn root(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

/// Says that a test is skipped. With `CI=true` it fails instead.
pub fn skip_outside_ci(reason: &str) {
    assert!(!std::env::var("CI").is_ok_and(|ci| ci == "true"), "{reason}");
    skip(reason);
}

/// Says that a test is skipped, past the harness, which hides what a passing test prints.
pub fn skip(reason: &str) {
    let test = std::thread::current().name().unwrap_or("a test").to_owned();
    let line = format!("skipped {test}: {reason}\n");
    std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes()).unwrap();
}

/// A path in `../shared`, which holds other people's files. `None` skips the test.
pub fn shared(relative: &str) -> Option<PathBuf> {
    let (folder, path) = (root("../shared"), root("../shared").join(relative));
    if !folder.exists() {
        skip("there is no ../shared");
    } else if !path.exists() {
        skip_outside_ci(&format!("../shared has no {relative}"));
    }
    path.exists().then_some(path)
}

/// A path as an argument.
pub fn text(path: &Path) -> &str {
    path.to_str().expect("a path in UTF-8")
}

/// Copies a folder, so that a test may write into it.
pub fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() {
            copy_folder(&from, &to);
        } else {
            std::fs::write(to, std::fs::read(from).unwrap()).unwrap();
        }
    }
}

pub fn read_json(path: &Path) -> Value {
    serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap()
}

/// A finished run of the command.
#[derive(Debug)]
pub struct Run {
    /// The exit status, or −1 after a signal.
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

/// The command, outside any job of a cluster, with a cache of its own that goes with the folder.
pub fn command() -> (Command, tempfile::TempDir) {
    let cache = tempfile::tempdir().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_line"));
    command.env("LINE_CACHE_DIR", cache.path());
    for (name, _) in std::env::vars_os() {
        let starts = |prefix| name.to_string_lossy().starts_with(prefix);
        if ["SLURM_", "PMI", "OMPI_COMM_", "_CONDOR_", "LSB_", "JSM_", "PBS_"]
            .into_iter()
            .any(starts)
        {
            command.env_remove(name);
        }
    }
    (command, cache)
}

/// Runs `line` with these arguments and an empty cache.
pub fn line(arguments: &[impl AsRef<OsStr>]) -> Run {
    let (mut command, _cache) = command();
    Run::of(command.args(arguments))
}

/// The records of `line eval --json` with these arguments, which must succeed.
#[track_caller]
pub fn eval(arguments: &[&str]) -> Vec<Record> {
    line(&[&["eval", "--json"], arguments].concat()).expect(0).records()
}

impl Run {
    pub fn of(command: &mut Command) -> Run {
        let output = command.output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|b| String::from_utf8(b).unwrap());
        Run { code: output.status.code().unwrap_or(-1), stdout, stderr }
    }

    /// Fails unless the exit status is this.
    #[track_caller]
    pub fn expect(self, code: i32) -> Run {
        assert_eq!(self.code, code, "stderr: {}\nstdout: {:.2000}", self.stderr, self.stdout);
        self
    }

    /// Fails unless standard error holds this.
    #[track_caller]
    pub fn says(self, words: &str) -> Run {
        assert!(self.stderr.contains(words), "no '{words}' in: {}", self.stderr);
        self
    }

    /// What `--json` printed.
    pub fn records(&self) -> Vec<Record> {
        self.stdout.lines().map(Record::parse).collect()
    }
}

/// One line of `--json`. A value at one ε counts as the power 0.
#[derive(Clone, Debug)]
pub struct Record {
    pub status: String,
    pub message: String,
    pub integrals: Vec<(String, Series)>,
    pub json: Value,
}

impl Record {
    pub fn parse(line: &str) -> Record {
        let json: Value = serde_json::from_str(line).unwrap();
        let word = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        let integral = |entry: &Value| {
            if let Some(value) = entry.get("value") {
                return (word(&entry["name"]), Series::from_json(0, &vec![value.clone()].into()));
            }
            let eps_min = entry["eps_min"].as_i64().unwrap() as i32;
            (word(&entry["name"]), Series::from_json(eps_min, &entry["coefficients"]))
        };
        let integrals = json["integrals"].as_array().into_iter().flatten().map(integral).collect();
        Record { status: word(&json["status"]), message: word(&json["message"]), integrals, json }
    }

    #[track_caller]
    pub fn integral(&self, name: &str) -> &Series {
        let found = self.integrals.iter().find(|integral| integral.0 == name);
        &found.unwrap_or_else(|| panic!("no {name} in {}", self.json)).1
    }
}

/// A decimal of any length.
#[track_caller]
pub fn number(text: &str) -> Float {
    let parsed = Float::parse(text).unwrap_or_else(|_| panic!("'{text}' is no number"));
    Float::with_val(BITS, parsed)
}

/// Laurent coefficients by their power of ε.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Series(pub BTreeMap<i32, Complex>);

impl Series {
    /// From `[[re, im], …]`, which starts at `eps_min`, or from `{"power": [re, im], …}`.
    pub fn from_json(eps_min: i32, coefficients: &Value) -> Series {
        let part = |part: &Value| number(part.to_string().trim_matches('"'));
        let value = |pair: &Value| Complex::from((part(&pair[0]), part(&pair[1])));
        Series(match coefficients {
            Value::Array(list) => (eps_min..).zip(list.iter().map(value)).collect(),
            Value::Object(map) => map.iter().map(|(k, v)| (k.parse().unwrap(), value(v))).collect(),
            other => panic!("no coefficients: {other}"),
        })
    }

    /// One integral of a result of the library.
    #[track_caller]
    pub fn of(evaluation: &line::Evaluation, integral: usize) -> Series {
        let term = |power: i32| {
            let coefficient = evaluation.coefficient(integral, power);
            let [re, im] =
                coefficient.unwrap_or_else(|| panic!("{}", evaluation.message())).decimal(1000);
            (power, Complex::from((number(&re), number(&im))))
        };
        Series((evaluation.eps_min()..=evaluation.eps_max()).map(term).collect())
    }

    /// The powers up to this one.
    pub fn through(&self, eps_max: i32) -> Series {
        Series(self.0.range(..=eps_max).map(|(k, value)| (*k, value.clone())).collect())
    }

    /// The least digits of agreement over the expected powers, and that power. Each error counts
    /// against its scale: the largest expected modulus so far, or else the first that is not zero.
    #[track_caller]
    pub fn digits_against(&self, expected: &Series) -> (f64, i32) {
        assert!(!expected.0.is_empty(), "nothing to compare with");
        let modulus = |value: &Complex| Float::with_val(64, value.abs_ref());
        let first = expected.0.values().map(modulus).find(|size| !size.is_zero());
        let (mut scale, zero) = (first.unwrap_or(Float::with_val(64, 1)), Complex::new(BITS));
        let mut least = (f64::INFINITY, 0);
        for (&power, value) in &expected.0 {
            assert!(self.0.range(power..).next().is_some(), "eps^{power} is missing");
            scale = scale.max(&modulus(value));
            let error = modulus(&(self.0.get(&power).unwrap_or(&zero).clone() - value));
            let digits = -(error / &scale).log10().to_f64();
            assert!(!digits.is_nan(), "eps^{power} is not a number");
            least = if digits < least.0 { (digits, power) } else { least };
        }
        least
    }

    /// Fails unless each error is at most `10^−digits` of its scale.
    #[track_caller]
    pub fn assert_close(&self, expected: &Series, digits: f64, what: impl std::fmt::Display) {
        let (reached, power) = self.digits_against(expected);
        let shown = digits as usize + 3;
        let show = |series: &Series| series.0.get(&power).map(|z| format!("{z:.shown$e}"));
        assert!(
            reached >= digits,
            "{what}: eps^{power} has {reached:.1} of {digits} digits: {:?} for {:?}",
            show(self),
            show(expected)
        );
    }
}

/// `10^exponent`.
pub fn power_of_ten(exponent: i32) -> Float {
    Float::with_val(BITS, 10).pow(exponent)
}

/// The agreement, 2e-15, that 16 printed digits allow when the last may be off by one.
pub const PRINTED_DIGITS: f64 = 14.7;

/// A column of the paper's tables: seven orders of one integral at one point.
#[derive(Clone, Debug)]
pub struct Column {
    pub family: String,
    /// `P1`, `Q2`, ….
    pub label: String,
    pub at: String,
    pub integral: String,
    pub eps_max: i32,
    pub series: Series,
}

/// The columns of one family, from Prisco, Ronca and Tramontano, arXiv:2501.01943.
pub fn columns(family: &str) -> Vec<Column> {
    let table = &read_json(&root("tests/data/tables.json"))[family];
    let column = |(label, point): (&String, &Value)| {
        let series = Series::from_json(0, &point["coefficients"]);
        Column {
            family: family.into(),
            label: label.clone(),
            at: point["at"].as_str().unwrap().into(),
            integral: table["integral"].as_str().unwrap().into(),
            eps_max: *series.0.keys().next_back().unwrap(),
            series,
        }
    };
    table["points"].as_object().expect(family).iter().map(column).collect()
}

pub fn column(family: &str, label: &str) -> Column {
    columns(family).into_iter().find(|column| column.label == label).expect(label)
}

impl Column {
    /// Fails unless the record has this column's 16 digits.
    #[track_caller]
    pub fn assert_in(&self, record: &Record) {
        let what = format!("{} at {}", self.family, self.label);
        assert_eq!(record.status, "ok", "{what}: {}", record.message);
        record.integral(&self.integral).assert_close(&self.series, PRINTED_DIGITS, what);
    }
}

/// The integrals in a result file of the original LINE's layout, with their labels.
pub fn result_file(path: &Path) -> Vec<(String, Series)> {
    // At massless limits the original prints its noise for some zeros.
    let part =
        |text: &str| Some(number(text)).filter(|x| x.clone().abs() > 1e-40).unwrap_or(number("0"));
    let mut integrals: Vec<(String, Series)> = Vec::new();
    for line in std::fs::read_to_string(path).unwrap().lines() {
        if let Some(heading) = line.strip_prefix("n. ") {
            let label = heading.split_once(", ").map_or("", |parts| parts.1);
            integrals.push((label.into(), Series::default()));
        } else if let Some((power, pair)) = line.split_once('(') {
            let power = power.trim().trim_start_matches("eps^").trim_end_matches(':');
            let (re, im) = pair.trim_end_matches(')').split_once(' ').unwrap();
            let series = &mut integrals.last_mut().unwrap().1;
            series.0.insert(power.parse().unwrap_or(0), Complex::from((part(re), part(im))));
        }
    }
    integrals
}

/// Fails unless the integrals have the same names, in order, and agree to these digits.
#[track_caller]
pub fn assert_all_close(
    found: &[(String, Series)],
    expected: &[(String, Series)],
    digits: f64,
    what: impl std::fmt::Display,
) {
    let names = |all: &[(String, Series)]| all.iter().map(|one| one.0.clone()).collect::<Vec<_>>();
    assert!(!expected.is_empty(), "{what}: nothing to compare with");
    assert_eq!(names(found), names(expected), "{what}");
    for ((name, found), (_, expected)) in found.iter().zip(expected) {
        found.assert_close(expected, digits, format_args!("{what}, {name}"));
    }
}
