//! What can be said about a system before any point is asked for.

use super::api::Solver;
use super::audit::audit;
use super::system::System;
use crate::accuracy::{Goal, compare};
use crate::boundary::{Boundary, Expansion, SourceKind};
use crate::environment::by_default;
use crate::error::{Result, Status, bail};
use crate::family::{USUAL_DIMENSION, show_linear};
use crate::route::Problem;
use crate::system::{Body, Form, Integrability, blocks, sources};
use std::fmt;

/// The digits to which boundaries are compared with each other.
const DIGITS: u32 = 10;
/// The most boundaries that are compared, and the most starts that are tried for each.
const COMPARED: usize = 32;
const STARTS: usize = 4;

/// The findings of [`System::check`], shown as one line for each. Their wording may change.
#[derive(Clone, Debug)]
pub struct Report {
    findings: Vec<(&'static str, String)>,
    failed: bool,
}

impl Report {
    /// Whether nothing was found to be wrong.
    pub fn passed(&self) -> bool {
        !self.failed
    }

    fn note(&mut self, topic: &'static str, finding: impl fmt::Display) {
        self.findings.push((topic, finding.to_string()));
    }

    fn fail(&mut self, topic: &'static str, finding: impl fmt::Display) {
        self.failed = true;
        self.note(topic, format_args!("FAILED: {finding}"));
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut last = "";
        for (topic, finding) in &self.findings {
            let heading = if std::mem::replace(&mut last, topic) == *topic {
                "".into()
            } else {
                format!("{topic}:")
            };
            writeln!(f, "{heading:18}{finding}")?;
        }
        write!(f, "{:18}{}", "check:", if self.failed { "FAILED" } else { "passed" })
    }
}

impl System {
    /// Describes the blocks, the singular factors and the continuation, and tests integrability,
    /// scaling and the boundaries' agreement with each other. Missing equations are derived.
    /// Of an amplitude it describes the sums, and compares the reduction tables with our own reduction.
    pub fn check(&self) -> Report {
        by_default(|| {
            let mut report = Report { findings: Vec::new(), failed: false };
            report.note("variables", self.variables().join(", "));
            if let Some(whole) = self.amplitude() {
                for (topic, finding, is_fault) in
                    audit(whole, self.variables().len(), &self.model().context)
                {
                    if is_fault { report.fail(topic, finding) } else { report.note(topic, finding) }
                }
                return report;
            }
            match self.model().body() {
                Ok(body) => {
                    self.describe_equations(body, &mut report);
                    self.describe_continuation(&mut report);
                    self.check_integrability(body, &mut report);
                    self.check_scaling(body, &mut report);
                    self.check_boundaries(body, &mut report);
                }
                Err(cause) => report.fail("equations", cause),
            }
            report
        })
    }

    fn describe_equations(&self, body: &Body, report: &mut Report) {
        let symbols = self.model().symbols();
        self.loops().into_iter().for_each(|loops| report.note("loops", loops));
        if self.model().dimension != USUAL_DIMENSION {
            report.note("dimension", format_args!("{} - 2 eps", self.model().dimension));
        }
        report.note("masters", body.size());
        body.notes.iter().for_each(|note| report.note("masters", note));
        let all: Vec<usize> = (0..body.size()).collect();
        let mut sizes: Vec<usize> =
            blocks(&sources(body.size(), body.couplings().into_iter()), &all)
                .iter()
                .map(Vec::len)
                .collect();
        sizes.sort_unstable();
        let groups: Vec<_> = sizes
            .chunk_by(|a, b| a == b)
            .map(|g| format!("{} of size {}", g.len(), g[0]))
            .collect();
        report.note("blocks", format_args!("{} ({})", sizes.len(), groups.join(", ")));
        if let Form::Dlog(dlog, _) = &body.form {
            let names: Vec<&str> = dlog.letters.iter().map(|letter| letter.name.as_str()).collect();
            report.note("letters", format_args!("{} ({})", names.len(), names.join(", ")));
        }
        let eps = self.variables().len();
        let (poles, factors): (Vec<_>, Vec<_>) =
            body.factors().iter().partition(|f| (0..eps).all(|v| !f.depends_on(v)));
        for (topic, list) in [
            ("singular factors", factors),
            ("factors in eps", poles),
            ("square roots", body.radicands().iter().collect()),
        ] {
            list.iter().for_each(|poly| report.note(topic, poly.display(&symbols)));
        }
    }

    fn describe_continuation(&self, report: &mut Report) {
        match (Problem::tube_of(self.model()).ok().flatten(), &self.model().family) {
            (Some(tube), _) if tube.direction.iter().all(|x| *x == 0) => {
                report.note("tube direction", "it varies with the point, as the numbers scale too")
            }
            (Some(tube), _) => {
                let parts = self
                    .variables()
                    .iter()
                    .zip(&tube.direction)
                    .map(|(name, x)| format!("{name}={x}"));
                report.note("tube direction", parts.collect::<Vec<_>>().join(", "));
            }
            (None, Some(family)) if family.cut_lines.size() > 0 => report
                .note("tube direction", "none for a cut; flows pass the thresholds of uncut lines"),
            (None, Some(_)) => {
                report.note("tube direction", "none exists; thresholds follow the prescriptions")
            }
            (None, None) => {
                report.note("tube direction", "no topology; thresholds follow the prescriptions")
            }
        }
        for prescription in &self.model().prescriptions {
            report.note("prescriptions", format_args!("{} + i0", prescription.text));
        }
    }

    fn check_integrability(&self, body: &Body, report: &mut Report) {
        let (topic, names) = ("integrability", self.variables());
        match body.integrability() {
            Integrability::Holds => match body.known_through {
                Some(power) => {
                    report.note(topic, format!("ok for matrices known through eps^{power}"))
                }
                None => report.note(topic, "ok"),
            },
            Integrability::Undecided => {
                report.note(topic, "undecided: it rests on relations between the square roots")
            }
            Integrability::Fails { variables: (u, v), row } => {
                report.fail(
                    topic,
                    format_args!(
                        "{} and {} contradict each other for {}",
                        names[u], names[v], body.names[row]
                    ),
                );
            }
        }
    }

    /// An integral of a family has the dimension `loops × d/2 − Σ indices` in squared masses.
    fn check_scaling(&self, body: &Body, report: &mut Report) {
        let topic = "scaling";
        let family = self.model().family.as_ref().filter(|family| family.is_homogeneous());
        let Some(dimensions) = body.dimensions() else {
            return match (family, &body.form) {
                (Some(_), Form::Matrices(_)) => report
                    .fail(topic, "the matrices break Euler's relation, which the topology has"),
                (_, Form::Matrices(_)) => {
                    report.note(topic, "none: the masters do not scale with all variables alike")
                }
                _ => {}
            };
        };
        if let Some(family) = family {
            let loops = family.loops as i32;
            for (integral, dimension) in body.integrals.iter().zip(dimensions) {
                let whole = family.dimension.clone() * loops / 2u8 - integral.0.iter().sum::<i32>();
                if dimension.whole != whole || dimension.slope != -loops {
                    let form = [dimension.slope.clone(), dimension.whole.clone()];
                    let found = show_linear(&form, &["eps".into()]);
                    let fault = format!(
                        "{integral} has the dimension {found} by the matrices, \
                         not {whole}-{loops}*eps"
                    );
                    return report.fail(topic, fault);
                }
            }
        }
        report.note(topic, "ok");
    }

    fn check_boundaries(&self, body: &Body, report: &mut Report) {
        let (topic, boundaries) = ("boundaries", self.boundaries());
        if boundaries.is_empty() {
            report.note(topic, "none stored");
        }
        for (b, boundary) in boundaries.iter().enumerate().take(COMPARED) {
            let at = self.model().show(&boundary.point().0);
            match self.examine(body, b) {
                Ok(finding) => report.note(topic, format_args!("{at}: {finding}")),
                Err(fault) => report.fail(topic, format_args!("{at}: {fault}")),
            }
        }
        if let more @ 1.. = boundaries.len().saturating_sub(COMPARED) {
            report.note(topic, format_args!("and {more} more, not examined"));
        }
    }

    /// The highest power of ε that is compared. A bare system's masters often start at ε⁰.
    fn compared_power(&self) -> i32 {
        if self.loops().is_some() { 0 } else { 2 }
    }

    /// What can be said for the boundary with this number, or what is wrong with it.
    fn examine(&self, body: &Body, b: usize) -> Result<String, String> {
        let boundaries = self.boundaries();
        let own = match boundaries[b].source.expand(self.model(), DIGITS, self.compared_power()) {
            Ok(own) => own,
            // The original's regions, and its values of other integrals, are optional.
            Err(cause) if cause.status() == Status::Boundary && boundaries.len() > 1 => {
                return Ok(format!("not usable: {cause}"));
            }
            Err(cause) => return Err(cause.to_string()),
        };
        if own.series.len() != body.size() {
            return Err(format!("{} values for {} masters", own.series.len(), body.size()));
        }
        let mut starts: Vec<_> = boundaries[b + 1..].iter().chain(&boundaries[..b]).collect();
        starts.sort_by_key(|start| start.source.kind() != SourceKind::Values);
        for start in starts.into_iter().take(STARTS) {
            let Ok(difference) = self.compare(start, &own) else { continue };
            let start = self.model().show(&start.point().0);
            let Some((master, power)) = difference else {
                return Ok(format!("agrees with transport from {start}"));
            };
            let name = &body.names[master];
            return Err(format!("eps^{power} of {name} differs from transport from {start}"));
        }
        Ok("readable; no other boundary leads there".into())
    }

    /// The first master and power in which transport from `start` contradicts `own`.
    fn compare(&self, start: &Boundary, own: &Expansion) -> Result<Option<(usize, i32)>> {
        let goal = Goal { digits: DIGITS, eps_max: self.compared_power() };
        let mut solver = Solver::new(self);
        solver.set_boundary(start)?;
        solver.change().may_flow = false;
        let moved = solver.for_masters(goal)?.best_effort(&own.at)?;
        if moved.flipped != own.flipped {
            bail!(Branch, "the square roots end on other branches");
        }
        let goal = Goal { digits: DIGITS - 1, ..goal };
        let mut pairs = own.series.iter().zip(&moved.series).enumerate();
        Ok(pairs.find_map(|(master, (a, b))| Some((master, compare(a, b, goal).contradiction?))))
    }
}
