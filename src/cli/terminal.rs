//! Standard output, messages and progress.

use crate::error::{Result, error};
use indicatif::{ProgressBar, ProgressStyle};
use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

/// Work that ends sooner shows no progress.
const PATIENCE: Duration = Duration::from_millis(300);

/// The stage that is shown, and its bar.
static SHOWN: Mutex<Option<(String, ProgressBar)>> = Mutex::new(None);

/// A closed pipe ends the process quietly, as it ends other filters. A limit on the size of files
/// becomes an error of the write that passes it.
pub(super) fn set_signals() {
    #[cfg(unix)]
    // SAFETY: no handler is installed, and no other thread runs yet.
    unsafe {
        libc::signal(libc::SIGPIPE, libc::SIG_DFL);
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// Writes to standard output at once, for a reader that waits for each answer.
pub(super) fn print(text: &str) -> Result<()> {
    static IS_TERMINAL: OnceLock<bool> = OnceLock::new();
    if *IS_TERMINAL.get_or_init(|| std::io::stdout().is_terminal()) {
        clear_progress();
    }
    let mut out = std::io::stdout().lock();
    let written = out.write_all(text.as_bytes()).and_then(|()| out.flush());
    written.map_err(|cause| error!(Io, "cannot write to standard output: {cause}"))
}

/// A size in the unit in which it is shown.
pub(super) fn mebibytes(bytes: u64) -> f64 {
    bytes as f64 / 1048576.0
}

/// A message on standard error. If that fails there is nobody left to tell.
pub(super) fn say(message: impl Display) {
    clear_progress();
    let _ = std::io::stderr().write_all(format!("line: {message}\n").as_bytes());
}

/// Shows how far a stage is, if standard error is a terminal. A `total` of 0 is unknown.
pub(super) fn progress(stage: &str, done: u64, total: u64) {
    static START: OnceLock<Option<Instant>> = OnceLock::new();
    let start = START.get_or_init(|| std::io::stderr().is_terminal().then(Instant::now));
    if start.is_none_or(|start| start.elapsed() < PATIENCE) {
        return;
    }
    let mut shown = shown();
    let is_other =
        |(old, bar): &mut (String, ProgressBar)| old != stage || bar.length() != Some(total);
    if let Some((_, bar)) = shown.take_if(is_other) {
        bar.finish_and_clear();
    }
    shown.get_or_insert_with(|| (stage.into(), new_bar(stage, done, total))).1.set_position(done);
}

pub(super) fn clear_progress() {
    if let Some((_, bar)) = shown().take() {
        bar.finish_and_clear();
    }
}

fn shown() -> MutexGuard<'static, Option<(String, ProgressBar)>> {
    SHOWN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn new_bar(stage: &str, done: u64, total: u64) -> ProgressBar {
    let template = match total {
        0 => "{spinner} {msg} {pos}",
        _ => "{msg} [{wide_bar}] {pos}/{len}, {eta} left",
    };
    let style = ProgressStyle::with_template(template).expect("a valid template");
    let bar = ProgressBar::new(total).with_style(style.progress_chars("=> "));
    let bar = bar.with_message(stage.to_owned()).with_position(done);
    bar.reset_eta();
    bar
}
