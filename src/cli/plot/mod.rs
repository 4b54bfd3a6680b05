//! `line plot`: pictures of coefficients along a line, and of the path to a point.

mod curves;
mod route;
mod segment;
mod svg;

use super::ordered::in_order;
use super::points::parse_point;
use super::request::Request;
use super::{Outcome, record, terminal};
use crate::error::{Result, bail};
use crate::format::{coefficients, coordinates, text};
use crate::number::{C64, Wide};
use crate::{Evaluation, Point, Solver, Status, System};
use clap::{Args, value_parser};
use curves::{Graph, Picture};
use rug::Rational;
use segment::Segment;
use std::path::PathBuf;

/// The most panels of one picture.
const PANELS: usize = 200;

#[derive(Args)]
#[command(group = clap::ArgGroup::new("kind").required(true).args(["to", "path"]))]
pub(super) struct Plot {
    /// The start of the line, or the end of the path
    #[arg(long, value_name = "POINT")]
    at: String,
    /// Draw the last master, all sums of an amplitude, or each --integral, up to this point; name only what changes
    #[arg(long, value_name = "POINT")]
    to: Option<String>,
    /// Draw the path from the boundary instead, with its singular points
    #[arg(long)]
    path: bool,
    /// Points along the line
    #[arg(long, value_name = "N", default_value_t = 200)]
    #[arg(value_parser = value_parser!(u32).range(2..=100_000))]
    samples: u32,
    /// The SVG file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    request: Request,
}

impl Plot {
    pub fn run(&self) -> Result<Outcome> {
        let system = self.request.load()?;
        let at = parse_point(&system, "--at", &self.at)?;
        let mut solver = self.request.solver(&system, None)?;
        let (svg, outcome) = match &self.to {
            Some(to) => {
                let (picture, outcome) = self.along(solver, &segment(&system, at, to)?)?;
                (picture.svg(), outcome)
            }
            None => {
                let traces = solver.trace(&at)?;
                if traces.is_empty() {
                    bail!(Argument, "there is no path: the point is the boundary's own");
                }
                let title = self.title(&system, &at, &[]);
                (route::svg(&title, system.variables(), &traces), Outcome::Ok)
            }
        };
        text::write_atomic(&self.output, svg).map(|()| outcome)
    }

    /// The system's name, and the coordinates that do not move.
    fn title(&self, system: &System, at: &Point, moving: &[usize]) -> String {
        let path = &self.request.source.system;
        let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
        let fixed = (0..at.0.len()).filter(|v| !moving.contains(v));
        let fixed =
            fixed.map(|v| format!("{} = {}", system.variables()[v], record::coordinate(&at.0[v])));
        match fixed.collect::<Vec<_>>().join(", ") {
            fixed if fixed.is_empty() => name.into(),
            fixed => format!("{name} at {fixed}"),
        }
    }

    fn along(&self, mut solver: Solver, segment: &Segment) -> Result<(Picture, Outcome)> {
        let (system, mut names) = (solver.system().clone(), solver.integrals()?);
        if !self.request.names_integrals() && system.amplitude().is_none() {
            names.drain(..names.len() - 1);
            solver.set_integrals(&names)?;
        }
        let powers = solver.eps_min()?..=solver.eps_max();
        if names.len() * powers.clone().count() > PANELS {
            bail!(Limit, "the coefficients pass the limit of {PANELS} in one picture");
        }
        let curve = |name: &String, power| Graph { name: name.clone(), power, values: Vec::new() };
        let mut curves: Vec<_> =
            names.iter().flat_map(|name| powers.clone().map(|power| curve(name, power))).collect();
        // The middles of equal intervals seldom lie on a singular point.
        let shares = (0..self.samples).map(|k| Rational::from((2 * k + 1, 2 * self.samples)));
        let (mut failures, each) = (Vec::new(), powers.count());
        let take = |result: Evaluation| {
            for (k, curve) in curves.iter_mut().enumerate() {
                curve.values.push(value(&result, k / each, curve.power));
            }
            terminal::progress("points", curves[0].values.len() as u64, self.samples.into());
            let failure = result.failure.clone().filter(|cause| cause.status() != Status::Singular);
            failures.extend(
                failure.map(|cause| cause.within(format!("at {}", record::place(&result)))),
            );
            Ok(())
        };
        let work = |solver: &mut Solver, share| solver.evaluate(&segment.point(&share));
        in_order(solver, self.request.source.threads(), shares.clone(), work, take)?;
        let outcome = match &failures[..] {
            [] => Outcome::Ok,
            [first, ..] if failures.len() == self.samples as usize => return Err(first.clone()),
            [first, ..] => {
                terminal::say(format_args!("{} points are left out; {first}", failures.len()));
                Outcome::Failed
            }
        };
        let is_drawn =
            |curve: &Graph| curve.values.iter().flatten().any(|value| *value != C64::ZERO);
        if curves.iter().any(is_drawn) {
            curves.retain(is_drawn);
        }
        let picture = Picture {
            title: self.title(&system, &segment.0[0], &segment.moving()),
            axis: axis(&system, segment),
            shares: shares.map(|share| share.to_f64()).collect(),
            curves,
            marks: segment.marks(&system)?,
        };
        Ok((picture, outcome))
    }
}

fn segment(system: &System, from: Point, to: &str) -> Result<Segment> {
    let given = coordinates::parse_partial_point(to, system.variables());
    let given = given.map_err(|cause| cause.within("--to"))?.into_iter().zip(&from.0);
    let to = Point(given.map(|(new, old)| new.unwrap_or_else(|| old.clone())).collect());
    if to == from {
        bail!(Argument, "--at and --to are the same point");
    }
    Ok(Segment([from, to]))
}

/// A coefficient that can be drawn: one of a result that kept its promise, in the range of doubles.
fn value(result: &Evaluation, integral: usize, power: i32) -> Option<C64> {
    let usable = matches!(result.status(), Status::Ok | Status::Singular);
    let (value, error) =
        coefficients::terms(result, integral, power..=power).filter(|_| usable)?.pop()?;
    let part = |x: &rug::Float| if Wide::of_float(x) <= error { 0.0 } else { x.to_f64() };
    Some(C64::new(part(value.real()), part(value.imag()))).filter(|z| z.l1_norm() < 1e300)
}

/// The first variable whose real part moves, or else the share of the line.
fn axis(system: &System, segment: &Segment) -> (String, [f64; 2]) {
    let (names, moving) = (system.variables(), segment.moving());
    let ends = |v: usize| segment.0.each_ref().map(|point| &point.0[v]);
    let rounded = |v: usize| ends(v).map(|x| x.to_c64().re);
    let is_plain = |v: &usize| {
        let [from, to] = rounded(*v);
        ends(*v).iter().all(|x| x.is_real()) && (to - from).is_normal()
    };
    let first = moving.iter().copied().find(is_plain);
    let span = |&v: &usize| {
        let [from, to] = ends(v).map(record::coordinate);
        format!("{} from {from} to {to}", names[v])
    };
    let others: Vec<_> = moving.iter().filter(|&&v| Some(v) != first).map(span).collect();
    match first {
        Some(v) if others.is_empty() => (names[v].clone(), rounded(v)),
        Some(v) => (format!("{}, with {}", names[v], others.join(", ")), rounded(v)),
        None => (others.join(", "), [0.0, 1.0]),
    }
}
