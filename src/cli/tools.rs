//! The subcommands that are one call of the library each.

use super::points::open_points;
use super::request::{Request, SystemSource, refuse_overwriting};
use super::{Outcome, terminal};
use crate::error::{Result, Status, bail, error};
use crate::format::{packed, text};
use crate::system::Point;
use clap::Args;
use std::path::PathBuf;

#[derive(Args)]
pub(super) struct Derive {
    #[command(flatten)]
    source: SystemSource,
    /// The folder for common/, in the original LINE's layout
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,
    /// Choose other masters, whose equations are far smaller; a later release may choose better ones
    #[arg(long)]
    compact: bool,
}

impl Derive {
    pub fn run(&self) -> Result<Outcome> {
        let system = self.source.load()?;
        let system = if self.compact { system.compact()? } else { system };
        let body = system.model().body()?;
        body.notes.iter().for_each(terminal::say);
        system.write_folder(&self.output)?;
        let (variables, folder) = (system.variables().join(", "), self.output.join("common"));
        terminal::print(&format!(
            "{} masters in {variables}: {}\n",
            body.size(),
            folder.display()
        ))?;
        Ok(Outcome::Ok)
    }
}

#[derive(Args)]
pub(super) struct Prepare {
    /// A sample of the phase space: a CSV file with the variables' names as its header
    #[arg(long, value_name = "SAMPLE")]
    points: PathBuf,
    /// The anchor file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Check the anchors at a few points of the sample by an independent route
    #[arg(long)]
    verify: bool,
    /// Also store polynomial tables over the sample's region, for one to three variables that vary
    #[arg(long)]
    tables: bool,
    #[command(flatten)]
    request: Request,
}

impl Prepare {
    pub fn run(&self) -> Result<Outcome> {
        let system = self.request.load()?;
        let sample = open_points(&system, &self.points)?.collect::<Result<Vec<_>>>()?;
        if sample.is_empty() {
            bail!(Input, "{}: there are no points", self.points.display());
        }
        refuse_overwriting(&self.points, &self.output)?;
        // Hours of work should not end at a mistyped folder.
        let folder = self.output.parent().filter(|folder| !folder.as_os_str().is_empty());
        if folder.is_some_and(|folder| !folder.is_dir()) {
            bail!(Io, "cannot write {}: there is no such folder", self.output.display());
        }
        let mut solver = self.request.solver(&system, None)?;
        if self.verify {
            solver.set_option("verify", "yes")?;
        }
        if self.tables {
            solver.set_option("tables", "yes")?;
        }
        let anchors = solver.prepare(&sample)?;
        anchors.save(&self.output)?;
        let (count, size) = (anchors.len(), terminal::mebibytes(anchors.bytes() as u64));
        let (points, path) = (sample.len(), self.output.display());
        let tables = anchors.tables.as_ref().map_or(String::new(), |tables| {
            let (set, mut room) = (Default::default(), Default::default());
            let bits = f64::from(tables.digits) * std::f64::consts::LOG2_10;
            let is_served =
                |x: &&Point| tables.evaluate(&x.to_doubles(), set, &mut room) >= Some(bits);
            format!(
                " and {} patches that serve {}",
                tables.patches(),
                sample.iter().filter(is_served).count()
            )
        });
        terminal::print(&format!(
            "{count} anchors for {points} points{tables}, {size:.2} MiB: {path}\n"
        ))?;
        Ok(Outcome::Ok)
    }
}

/// The next steps, when the equations of a topology are too large to derive.
const INSTEAD_OF_CHECK: &str = "`line check` derives the equations in all variables. Raise \
    --memory, or put numbers for some masses; or skip it: `line eval --verify` needs no equations, \
    and `line prepare` only those in the variables that vary";

#[derive(Args)]
pub(super) struct Check {
    #[command(flatten)]
    source: SystemSource,
}

impl Check {
    pub fn run(&self) -> Result<Outcome> {
        let system = self.source.load()?;
        if system.amplitude().is_none() {
            system.model().body().map_err(|cause| match cause.status() {
                Status::Limit => error!(Limit, "{cause}. {INSTEAD_OF_CHECK}"),
                _ => cause,
            })?;
        }
        let report = system.check();
        terminal::print(&format!("{}\n", report.to_string().trim_end()))?;
        Ok(if report.passed() { Outcome::Ok } else { Outcome::Failed })
    }
}

#[derive(Args)]
pub(super) struct Pack {
    #[command(flatten)]
    source: SystemSource,
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

impl Pack {
    pub fn run(&self) -> Result<Outcome> {
        let system = self.source.load()?;
        let (body, listed) = (system.model().body()?, &system.model().listed);
        if !listed.is_empty() && *listed != body.integrals {
            bail!(Input, "MIs.txt is not a basis: {}", body.notes.join("; "));
        }
        text::write_atomic(&self.output, packed::pack(body.equations()))?;
        Ok(Outcome::Ok)
    }
}
