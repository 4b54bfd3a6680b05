//! `line eval`: results in the order of the points, each as soon as it is known.

use super::ordered::in_order;
use super::points::{Points, Survey, open_points, parse_point};
use super::request::{Request, use_anchors};
use super::{Outcome, record, terminal};
use crate::error::{Result, bail};
use crate::{Evaluation, Point, Solver, Status, System};
use clap::Args;
use std::path::{Path, PathBuf};

#[derive(Args)]
#[command(group = clap::ArgGroup::new("where").args(["at", "points"]))]
pub(super) struct Eval {
    /// A point, such as s=60,m12=8/3-2*I; may be repeated. A system with numbers of its own needs none
    #[arg(long, value_name = "POINT")]
    at: Vec<String>,
    /// A CSV file with the variables' names as its header; - is standard input
    #[arg(long, value_name = "FILE")]
    points: Option<PathBuf>,
    #[command(flatten)]
    request: Request,
    /// Anchors that `line prepare` wrote
    #[arg(long, value_name = "FILE")]
    anchors: Option<PathBuf>,
    /// Give the values at this eps, such as 1/1000, in place of coefficients
    #[arg(long, value_name = "EPS", allow_hyphen_values = true, conflicts_with_all = ["eps_max", "save"])]
    eps: Option<String>,
    /// Print one line of JSON for each point
    #[arg(long)]
    json: bool,
    /// Print each point's route to standard error: why it was chosen, its stages and their times
    #[arg(long)]
    explain: bool,
    /// Compute each point again by a second route, and fail if the two disagree. With one boundary
    /// and no topology, this tests only the transport
    #[arg(long)]
    verify: bool,
    /// Store the result at one point as a boundary
    #[arg(long, value_name = "FILE", conflicts_with_all = ["points", "integral"])]
    save: Option<PathBuf>,
}

/// What is printed for one point.
struct Printout {
    stdout: String,
    explanation: Option<String>,
    complaint: Option<String>,
    status: Status,
}

impl Eval {
    pub fn run(&self) -> Result<Outcome> {
        if self.save.is_some() && self.at.len() > 1 {
            bail!(Argument, "--save takes one point, not {}", self.at.len());
        }
        let system = self.request.load()?;
        let points = self.points(&system)?;
        // A stream can be read only once, and is answered as it comes.
        let is_stream =
            self.points.as_ref().is_some_and(|path| *path == Path::new("-") || !path.is_file());
        let survey =
            (!is_stream).then(|| self.points(&system).map(|all| Survey::of(all.flatten())));
        let mut solver = self.request.solver(&system, survey.transpose()?.as_ref())?;
        for (name, _) in
            [("explain", self.explain), ("verify", self.verify)].iter().filter(|flag| flag.1)
        {
            solver.set_option(name, "yes")?;
        }
        self.eps.iter().try_for_each(|eps| solver.set_option("eps", eps))?;
        use_anchors(&mut solver, self.anchors.as_deref())?;
        let (mut outcome, mut done) = (Outcome::Ok, 0);
        let show = |answer: Printout| {
            answer.explanation.iter().for_each(terminal::say);
            terminal::print(&answer.stdout)?;
            answer.complaint.iter().for_each(terminal::say);
            (outcome, done) = (outcome.and(Outcome::of_point(answer.status)), done + 1);
            terminal::progress("points", done, self.at.len() as u64);
            Ok(())
        };
        let threads = if self.points.is_none() && self.at.len() <= 1 {
            1
        } else {
            self.request.source.threads()
        };
        in_order(solver, threads, points, |solver, point| self.answer(solver, point), show)?;
        Ok(outcome)
    }

    fn points(&self, system: &System) -> Result<Points<'static>> {
        if let Some(path) = &self.points {
            return open_points(system, path);
        }
        if self.at.is_empty() {
            let Ok(point) = system.parse_point("") else {
                let names = system.variables().join(", ");
                bail!(Argument, "--at or --points is required, to give values for {names}");
            };
            return Ok(Box::new(std::iter::once(Ok(point))));
        }
        let points = self.at.iter().map(|text| parse_point(system, "--at", text));
        Ok(Box::new(points.collect::<Result<Vec<_>>>()?.into_iter().map(Ok)))
    }

    fn answer(&self, solver: &mut Solver, point: Result<Point>) -> Printout {
        let evaluation = match point {
            Ok(point) => solver.evaluate(&point),
            Err(cause) => {
                let stdout = if self.json { record::json_of_row(&cause) + "\n" } else { "".into() };
                return Printout {
                    explanation: None,
                    stdout,
                    complaint: Some(cause.to_string()),
                    status: Status::Input,
                };
            }
        };
        let stdout = match self.json {
            true => record::json(&evaluation, solver.digits()) + "\n",
            false => record::table(&evaluation, solver.digits()),
        };
        let failure = self.finish(&evaluation).err();
        let status = failure.as_ref().map_or(Status::Ok, crate::Error::status);
        let route = Some(solver.explanation().trim_end()).filter(|route| !route.is_empty());
        let explanation = route.map(|route| format!("at {}\n{route}", record::place(&evaluation)));
        Printout { stdout, explanation, complaint: failure.map(|cause| cause.to_string()), status }
    }

    /// Saves a result if that is wanted, or says why there is none.
    fn finish(&self, evaluation: &Evaluation) -> Result<()> {
        if let Some(cause) = evaluation.failure.clone() {
            return Err(cause.within(format_args!("at {}", record::place(evaluation))));
        }
        match &self.save {
            Some(path) => evaluation.to_boundary()?.save(&evaluation.system, path),
            None => Ok(()),
        }
    }
}
