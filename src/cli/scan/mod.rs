//! `line scan`: many points into one file, shared among ranks, and resumed after any interruption.

mod grid;
mod input;
mod journal;
mod parts;
mod share;

use super::record::{self, Columns};
use super::request::{Request, refuse_overwriting, use_anchors};
use super::{Outcome, terminal};
use crate::cache::hex;
use crate::error::Result;
use crate::format::text::io_error;
use crate::{Context, Point, Solver, Status};
use clap::{Args, ValueEnum};
use grid::Grid;
use input::{Input, Numbered};
use journal::{Finished, Record};
use parts::Parts;
use sha2::{Digest, Sha256};
use share::Share;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

/// Begins a fingerprint that does not depend on equations.
const BARE: &str = "topology-";
/// Stands in a fingerprint before the digest of the anchors.
const ANCHORS: &str = "+anchors-";
/// How many missing shares a message names.
const NAMED_SHARES: usize = 8;

#[derive(Args)]
#[command(group = clap::ArgGroup::new("where").required(true).args(["grid", "points"]))]
pub(super) struct Scan {
    /// An axis NAME=FIRST:LAST:COUNT[:log] or a fixed NAME=VALUE, for every variable; the last
    /// varies fastest
    #[arg(long, value_name = "AXIS")]
    grid: Vec<String>,
    /// A CSV file with the variables' names as its header; - is standard input
    #[arg(long, value_name = "FILE")]
    points: Option<PathBuf>,
    /// The file to write when all points are done; until then they are in FILE.parts
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// [default: jsonl if FILE ends in .jsonl, .ndjson or .json, else csv]
    #[arg(long)]
    format: Option<Format>,
    /// Be job K of N, counted from 0; ranks and job arrays are found without this, and `all`
    /// ignores them
    #[arg(long, value_name = "K/N|all")]
    share: Option<String>,
    #[command(flatten)]
    request: Request,
    /// Anchors that `line prepare` wrote
    #[arg(long, value_name = "FILE")]
    anchors: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Csv,
    Jsonl,
}

impl Scan {
    pub fn run(&self) -> Result<Outcome> {
        let variable = |name: &str| std::env::var(name).ok();
        let share = Share::find(self.share.as_deref(), variable)?;
        if let Some(name) = Share::uncounted(variable).filter(|_| self.share.is_none()) {
            terminal::say(format_args!(
                "{name} is set, but not the number of jobs, so they do not divide the points; \
                 give --share K/N"
            ));
        }
        let system = self.request.load()?;
        let input = match &self.points {
            Some(path) => {
                refuse_overwriting(path, &self.output).and_then(|()| Input::open(path, share))?
            }
            None => {
                Input::Grid(Grid::parse(&self.grid, system.variables(), &system.model().unused())?)
            }
        };
        let (survey, points) = input.survey(&system, Sha256::new())?;
        let mut solver = self.request.solver(&system, Some(&survey))?;
        use_anchors(&mut solver, self.anchors.as_deref())?;
        let columns = (self.format() == Format::Csv).then(|| Columns::new(&solver)).transpose()?;
        let header = columns.as_ref().map(|columns| columns.header.as_str());

        // A bare topology is told apart without its equations. Journals that hold a digest with
        // them, which has no such mark, are continued as they began.
        let mut parts = Parts::open(&self.output, share)?;
        let earlier = parts.fingerprints()?;
        let is_bare = self.request.is_bare(&system) && earlier.iter().all(|f| f.starts_with(BARE));
        let mut hash = Sha256::new_with_prefix(self.request.describe(&solver, !is_bare)?);
        hash.update(header.unwrap_or_default());
        parts.fingerprint = match is_bare {
            true => BARE.to_owned() + &hex(&hash.chain_update(points).finalize()),
            false => input.survey(&system, hash)?.1,
        };
        // Likewise for journals that do not name their anchors.
        if earlier.iter().all(|f| f.contains(ANCHORS)) {
            parts.fingerprint += &(ANCHORS.to_owned() + &self.anchors_digest()?);
        }
        // A share of another scan is refused before it adds a journal, whichever points it has.
        if earlier.iter().any(|other| *other != parts.fingerprint) {
            parts.finished(Share::ALL)?;
        }
        let total = survey.count;

        let (points, finished) = (input.points(&system, share)?, parts.finished(share)?);
        let queue =
            Mutex::new(PendingPoints { points, finished, taken: 0, total: share.count(total) });
        let (threads, solver) = (self.request.source.threads(), Mutex::new(solver));
        Context::default().threads(threads).map(threads, |_| {
            let solver = solver.lock().unwrap_or_else(PoisonError::into_inner).clone();
            work(solver, columns.as_ref(), &queue, &parts)
                .inspect_err(|_| PendingPoints::stop(&queue))
        })?;
        parts.mark_done()?;
        // Only the rank that merges reports failed points: a launcher ends all ranks when one
        // fails.
        match parts.merge(header, total)? {
            None => {
                let start = |(_, point): (u64, Result<Point>)| match header {
                    Some(_) => Ok(record::csv_start(&point?)),
                    None => Ok(record::json_start(system.variables(), &point?)),
                };
                let is_repeated =
                    parts.drop_repeated(header, input.points(&system, Share::ALL)?.map(start))?;
                self.announce(share, is_repeated, &parts.missing()?);
                Ok(Outcome::Ok)
            }
            Some(0) => Ok(Outcome::Ok),
            Some(failures) => {
                let output = self.output.display();
                terminal::say(format_args!(
                    "{failures} of {total} points failed; {output} says why"
                ));
                Ok(Outcome::Failed)
            }
        }
    }

    /// Says that this process was only a share of the scan, and what the output still lacks.
    fn announce(&self, Share { rank, ranks }: Share, is_repeated: bool, missing: &[u64]) {
        let (own, output) = (format!("share {rank}/{ranks} is done"), self.output.display());
        if is_repeated {
            terminal::say(format_args!("{own}, and {output} has its points already"));
        } else if !missing.is_empty() {
            let named: Vec<_> =
                missing.iter().take(NAMED_SHARES).map(|k| format!("{k}/{ranks}")).collect();
            let more = if missing.len() > NAMED_SHARES { ", ..." } else { "" };
            let state =
                if self.output.exists() { "is still the old file" } else { "is not written yet" };
            terminal::say(format_args!(
                "{own}, but {output} {state}: it waits for {}{more}. \
                 If no other process is running, --share all does the rest",
                named.join(", ")
            ));
        }
    }

    fn anchors_digest(&self) -> Result<String> {
        let Some(path) = &self.anchors else { return Ok("none".into()) };
        let failed = |cause| io_error("read", path, cause);
        let (mut file, mut hash) =
            (BufReader::new(File::open(path).map_err(failed)?), Sha256::new());
        while let length @ 1.. = file.fill_buf().map_err(failed)?.len() {
            hash.update(file.buffer());
            file.consume(length);
        }
        Ok(hex(&hash.finalize()[..16]))
    }

    fn format(&self) -> Format {
        let extension = self.output.extension().unwrap_or_default().to_ascii_lowercase();
        let is_json = ["jsonl", "ndjson", "json"].iter().any(|json| extension == *json);
        self.format.unwrap_or(if is_json { Format::Jsonl } else { Format::Csv })
    }
}

/// The points of this rank's share that no earlier run has finished.
struct PendingPoints<'a> {
    points: Numbered<'a>,
    finished: Finished,
    taken: u64,
    total: u64,
}

impl PendingPoints<'_> {
    fn next(queue: &Mutex<Self>) -> Result<Option<(u64, Point)>> {
        let queue = &mut *queue.lock().unwrap_or_else(PoisonError::into_inner);
        for (index, point) in &mut queue.points {
            queue.taken += 1;
            if queue.finished.take(index)?.is_none() {
                terminal::progress("points", queue.taken - 1, queue.total);
                return Ok(Some((index, point?)));
            }
        }
        Ok(None)
    }

    fn stop(queue: &Mutex<Self>) {
        queue.lock().unwrap_or_else(PoisonError::into_inner).points = Box::new(std::iter::empty());
    }
}

/// One thread's work. It has a journal of its own, so that no finished point waits for another.
fn work(
    mut solver: Solver,
    columns: Option<&Columns>,
    queue: &Mutex<PendingPoints>,
    parts: &Parts,
) -> Result<()> {
    let mut journal = None;
    while let Some((index, point)) = PendingPoints::next(queue)? {
        let result = solver.evaluate(&point);
        // Such a failure is not the point's, and may be mended before the scan resumes.
        if Outcome::of_point(result.status()) == Outcome::BadInput {
            return result.into_result().map(drop);
        }
        let (row, status) = match columns {
            Some(columns) => columns.row(&result),
            None => (record::json(&result, solver.digits()), result.status()),
        };
        let journal = match &mut journal {
            Some(journal) => journal,
            None => journal.insert(parts.new_journal()?),
        };
        journal.append(&Record { index, ok: status == Status::Ok, row })?;
    }
    journal.iter_mut().try_for_each(journal::JournalWriter::sync)
}
