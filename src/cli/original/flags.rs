//! The original LINE's flags.

use crate::cli::request::thread_count;
use clap::{Args, Parser, value_parser};
use std::path::PathBuf;

/// The original LINE's command line
#[derive(Parser)]
#[command(
    name = "line",
    allow_negative_numbers = true,
    args_override_self = true,
    infer_long_args = true
)]
pub(super) struct Flags {
    /// The card
    #[arg(short, long, value_name = "CARD")]
    pub input: PathBuf,
    /// The folder that holds the card's work-dir
    #[arg(short, long, value_name = "DIR", default_value = "app")]
    pub parent_dir: PathBuf,
    /// Write the result here too
    #[arg(short, long, value_name = "FILE")]
    pub result_file: Option<PathBuf>,
    /// Read the boundary from DIR/bound<k>.txt
    #[arg(long, value_name = "DIR")]
    pub bound_dir: Option<PathBuf>,
    /// The name of the run's folder within the target's
    #[arg(long, value_name = "NAME")]
    pub run_dir: Option<PathBuf>,
    /// Compare with a file that has order + 1 complex numbers for each integral
    #[arg(long, value_name = "FILE")]
    pub check_with: Option<PathBuf>,
    /// 1, 2: store the result under points/; -2, -1, 0: compare with the one there; -3: neither
    #[arg(short, long, value_name = "MODE", default_value_t = -3)]
    #[arg(value_parser = value_parser!(i8).range(-3..=2))]
    pub write: i8,
    /// -1: stop once the input is read; 1 and 2 compute afresh, like 0
    #[arg(short, long, value_name = "MODE", default_value_t = 0)]
    #[arg(value_parser = value_parser!(i8).range(-1..=2))]
    pub checkpoint: i8,
    /// Threads to use; 0 means one for each core
    #[arg(short, long, value_name = "N", default_value_t = 1, value_parser = thread_count())]
    pub nthreads: u16,
    /// Print the original's values of eps and stop
    #[arg(long)]
    pub eps_list: bool,
    /// Store only the value at the first eps, and print no result
    #[arg(long)]
    pub one_eps: bool,
    /// The system is free of eps
    #[arg(long)]
    pub eps_less: bool,
    /// Print as 0 the parts that are noise (1), none (0), or those below a threshold (-1)
    #[arg(long, value_name = "MODE", value_parser = value_parser!(i64).range(-1..=1))]
    pub prune_eps_mode: Option<i64>,
    /// That threshold is 10^E [default: -20]
    #[arg(long, value_name = "E", value_parser = value_parser!(i64).range(-100_000..=100_000))]
    pub prune_eps_abs: Option<i64>,
    #[command(flatten, next_help_heading = "Accepted, with no effect")]
    _idle: Idle,
}

// These tune the original's internals and Kira.
#[derive(Args)]
struct Idle {
    #[arg(short = 'b')]
    short_bar: bool,
    #[arg(long, value_name = "V")]
    bar: Option<String>,
    #[arg(long, value_name = "N")]
    eps_log: Option<i32>,
    #[arg(long, value_name = "X")]
    incr_prec: Option<f64>,
    #[arg(long, value_name = "X")]
    incr_wp: Option<f64>,
    #[arg(long, value_name = "X")]
    incr_eta_ord: Option<f64>,
    #[arg(long, value_name = "N")]
    check_conv: Option<i32>,
    #[arg(long, value_name = "N")]
    check_resid: Option<i32>,
    #[arg(long, value_name = "N")]
    check_prec: Option<i32>,
    #[arg(long, value_name = "N")]
    kira_parallel: Option<i32>,
    #[arg(long, value_name = "N")]
    kira_redo: Option<i32>,
    #[arg(long, value_name = "N")]
    kira_print: Option<i32>,
}
