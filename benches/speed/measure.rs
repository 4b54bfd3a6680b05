//! Time and memory, of this process and of others.

use line::{Solver, System};
use std::io::{Read, Seek};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

/// What a process took.
#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub mebibytes: f64,
}

pub fn machine() -> String {
    let about = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = about.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let set = Solver::new(&System::load("1L-box").unwrap()).instruction_set();
    let (version, model) = (env!("CARGO_PKG_VERSION"), model.map_or("an unknown CPU", |m| m.1));
    format!("line {version} on {model}, {cores} cores, instruction set {set}")
}

/// Our command, with this cache.
pub fn line(cache: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_line"));
    command.env("LINE_CACHE_DIR", cache).args(arguments);
    command
}

fn mebibytes(usage: &libc::rusage) -> f64 {
    usage.ru_maxrss as f64 / if cfg!(target_os = "macos") { 1048576.0 } else { 1024.0 }
}

/// Runs a process to its end. A failure gives the end of what it said.
#[expect(clippy::zombie_processes, reason = "wait4 reaps it, and gives its memory too")]
pub fn try_process(command: &mut Command) -> Result<Cost, String> {
    let mut said = tempfile::tempfile().unwrap();
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(said.try_clone().unwrap());
    let (start, mut status) = (Instant::now(), 0);
    let child = command.spawn().unwrap_or_else(|cause| panic!("{command:?}: {cause}"));
    // SAFETY: zeros are a valid `rusage`, both pointers are to locals, and the child is ours.
    let (waited, usage) = unsafe {
        let mut usage = std::mem::zeroed();
        (libc::wait4(child.id() as libc::pid_t, &mut status, 0, &mut usage), usage)
    };
    if waited > 0 && status == 0 {
        return Ok(Cost { seconds: start.elapsed().as_secs_f64(), mebibytes: mebibytes(&usage) });
    }
    let mut bytes = Vec::new();
    said.rewind().and_then(|()| said.read_to_end(&mut bytes)).unwrap();
    let end = String::from_utf8_lossy(&bytes[bytes.len().saturating_sub(400)..]);
    Err(format!("{command:?} failed: {end}"))
}

pub fn process(command: &mut Command) -> Cost {
    try_process(command).unwrap_or_else(|cause| panic!("{cause}"))
}

/// The run with the median time.
pub fn median(runs: impl Iterator<Item = Cost>) -> Cost {
    let mut costs: Vec<_> = runs.collect();
    costs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    costs[costs.len() / 2]
}

pub fn median_process(runs: usize, command: &mut Command) -> Cost {
    median((0..runs).map(|_| process(command)))
}

/// The peak memory of this process so far, in MiB.
pub fn own_peak() -> f64 {
    // SAFETY: zeros are a valid `rusage`, and the pointer is to a local.
    unsafe {
        let mut usage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        mebibytes(&usage)
    }
}

pub fn timed<R>(work: impl FnOnce() -> R) -> (R, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

pub fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((sorted.len() as f64 * share) as usize).min(sorted.len() - 1)]
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// A time with three digits.
pub fn duration(seconds: f64) -> String {
    let (value, unit) = match seconds {
        ..1e-3 => (seconds * 1e6, "µs"),
        ..1.0 => (seconds * 1e3, "ms"),
        _ => (seconds, "s"),
    };
    format!("{value:.*} {unit}", (2.0 - value.log10().floor()).clamp(0.0, 2.0) as usize)
}

/// Starts a Markdown table.
pub fn table(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}
