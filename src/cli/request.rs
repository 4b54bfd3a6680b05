//! The arguments that the subcommands share: a system, and what is wanted of it.

use super::points::Survey;
use super::terminal;
use crate::accuracy::Laurent;
use crate::boundary::SourceKind;
use crate::error::{Result, bail};
use crate::format::{decimal, topology};
use crate::number::Wide;
use crate::{Anchors, Boundary, Context, Solver, System, limits};
use clap::Args;
use clap::builder::RangedI64ValueParser;
use rug::Complex;
use std::path::{Path, PathBuf};

/// Where a system is, and the resources for deriving what it lacks.
#[derive(Args)]
pub(super) struct SystemSource {
    /// A folder, a system.toml, a Mathematica file, a topology.txt, an amplitude.toml, a script of AMFlow or a built-in family
    pub system: PathBuf,
    /// Threads to use; 0 means one for each core
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = thread_count())]
    threads: u16,
    /// Stop a reduction whose tables pass this size
    #[arg(long, value_name = "MIB", default_value_t = 8192)]
    memory: u32,
}

impl SystemSource {
    pub fn load(&self) -> Result<System> {
        let context = context(self.threads.into())?.memory_limit(u64::from(self.memory) << 20);
        System::load_with(&self.system, &context)
    }

    pub fn threads(&self) -> usize {
        Context::default().threads(self.threads.into()).threads
    }
}

/// The values of a flag for threads.
pub(super) fn thread_count() -> RangedI64ValueParser<u16> {
    clap::value_parser!(u16).range(..=i64::from(limits::THREADS))
}

/// The command's resources: the user's cache, and progress on a terminal.
pub(super) fn context(threads: usize) -> Result<Context> {
    let context = Context::default().threads(threads).progress(|stage, done, total| {
        terminal::progress(stage, done, total);
        true
    });
    Ok(match cache_folder() {
        Some(folder) => context.cache(folder).cache_limit(cache_limit()?),
        None => context,
    })
}

/// In bytes.
pub(super) fn cache_limit() -> Result<u64> {
    let text = std::env::var_os("LINE_CACHE_MIB").unwrap_or_default();
    match text.to_string_lossy().trim() {
        "" => Ok(Context::default().cache_limit),
        text => match text.parse::<u32>() {
            Ok(mebibytes) => Ok(u64::from(mebibytes) << 20),
            Err(_) => bail!(Argument, "LINE_CACHE_MIB is '{text}', not a whole number of MiB"),
        },
    }
}

pub(super) fn cache_folder() -> Option<PathBuf> {
    let path = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let xdg = path("XDG_CACHE_HOME").filter(|folder| folder.is_absolute());
    let user = xdg.or_else(|| path("HOME").map(|home| home.join(".cache")));
    path("LINE_CACHE_DIR").or(user.map(|folder| folder.join("line")))
}

/// Which integrals are wanted, how well, and from where.
#[derive(Args)]
pub(super) struct Request {
    #[command(flatten)]
    pub source: SystemSource,
    /// Each error is at most 10^-P of the integral's largest coefficient up to that power
    #[arg(long, value_name = "P", default_value_t = 16)]
    digits: u32,
    /// The highest power of eps
    #[arg(long, value_name = "POWER", default_value_t = 0, allow_negative_numbers = true)]
    eps_max: i32,
    /// Give this integral, such as 'MI[2,1,1,-1,0]', instead of the masters; may be repeated
    #[arg(long, value_name = "NAME")]
    integral: Vec<String>,
    /// Start from the system's boundary at this point
    #[arg(long, value_name = "POINT")]
    from: Option<String>,
    /// Start from a boundary that `eval --save` wrote
    #[arg(long, value_name = "FILE", conflicts_with = "from")]
    boundary: Option<PathBuf>,
    /// Set an option of the solver, such as crossing=expansion or start=flow; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    option: Vec<String>,
}

impl Request {
    /// The system, with masters for all wanted integrals unless a boundary is chosen.
    pub fn load(&self) -> Result<System> {
        let system = self.source.load()?;
        match self.from.is_some() || self.boundary.is_some() {
            true => Ok(system),
            false => system.covering(&self.integral),
        }
    }

    /// A solver with these settings, which plans for the points if they are known beforehand.
    pub fn solver(&self, system: &System, points: Option<&Survey>) -> Result<Solver> {
        let mut solver = Solver::new(system);
        points.into_iter().for_each(|points| solver.expect(points.count, &points.constants));
        let flag = |name: &'static str| move |cause: crate::Error| cause.within(name);
        solver.set_digits(self.digits)?;
        solver.set_eps_max(self.eps_max)?;
        solver.set_option("threads", &self.source.threads().to_string())?;
        solver.set_integrals(&self.integral).map_err(flag("--integral"))?;
        if let Some(from) = &self.from {
            let start = system.parse_point(from).and_then(|point| solver.start_from(&point));
            start.map_err(flag("--from"))?;
        } else if let Some(path) = &self.boundary {
            solver.set_boundary(&Boundary::load(system, path)?)?;
        }
        for option in &self.option {
            let Some((name, value)) = option.split_once('=') else {
                bail!(Argument, "--option takes NAME=VALUE, not '{option}'");
            };
            solver.set_option(&name.trim().replace('-', "_"), value)?;
        }
        let (low, high) = (solver.eps_min()?, solver.eps_max());
        if high < low {
            bail!(Argument, "--eps-max is {high}, below the lowest power {low}");
        }
        Ok(solver)
    }

    pub fn names_integrals(&self) -> bool {
        !self.integral.is_empty()
    }

    /// Whether the topology alone decides the results, so that its equations may never be derived.
    pub fn is_bare(&self, system: &System) -> bool {
        system.model().is_lazy() && system.boundaries().is_empty() && self.boundary.is_none()
    }

    /// Text that changes with anything that a result depends on, but for its point. Journals hold
    /// its digest, so it must never change.
    pub fn describe(&self, solver: &Solver, with_equations: bool) -> Result<String> {
        let Request { digits, eps_max, from, option, .. } = self;
        let (system, integrals) = (solver.system(), solver.integrals()?.join(" "));
        let (model, from) = (system.model(), from.as_deref().unwrap_or_default());
        let mut text = format!("{digits} {eps_max} {from} {} {integrals} ", option.join(" "));
        if with_equations {
            text += &model.body()?.fingerprint();
        }
        text.extend(model.family.as_ref().map(topology::write));
        text.extend(system.amplitude().map(|whole| whole.amplitude.fingerprint.as_str()));
        text.extend(model.prescriptions.iter().map(|prescription| prescription.text.as_str()));
        let own = self.boundary.as_ref().map(|path| Boundary::load(system, path)).transpose()?;
        let boundaries = own.as_ref().map_or(system.boundaries(), std::slice::from_ref);
        for boundary in boundaries.iter().filter(|b| b.source.kind() != SourceKind::Flow) {
            text += &boundary.point().to_strings().join(",");
            let Ok(expansion) = boundary.source.expand(model, 12, *eps_max) else { continue };
            text.extend(expansion.series.iter().map(|series| rough(series, *eps_max)));
        }
        Ok(text)
    }
}

/// The size of a series to six digits, on which all machines agree.
fn rough(series: &Laurent, eps_max: i32) -> String {
    let terms = (series.min..=eps_max).filter_map(|power| series.term(power));
    let terms = terms.filter(|(value, error)| Wide::of_complex(value) > Wide::of_float(error));
    let sum = terms.fold(Complex::new(53), |sum, term| sum * 0.7 + term.0);
    let (re, im) = sum.into_real_imag();
    decimal::show(&(re + im * 0.3), 6)
}

/// Gives the solver the anchors of a file, if one is named.
pub(super) fn use_anchors(solver: &mut Solver, path: Option<&Path>) -> Result<()> {
    let Some(path) = path else { return Ok(()) };
    solver.set_anchors(&Anchors::load(solver.system(), path)?)
}

/// Fails if writing the output would destroy the input.
pub(super) fn refuse_overwriting(input: &Path, output: &Path) -> Result<()> {
    match (input.canonicalize(), output.canonicalize()) {
        (Ok(a), Ok(b)) if a == b => bail!(Argument, "the output would replace {}", input.display()),
        _ => Ok(()),
    }
}
