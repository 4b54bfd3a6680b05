//! The original LINE's `points/` folders: their names, and writing them.

use super::Job;
use super::report::{Pruning, Reference};
use crate::accuracy::{Goal, Laurent};
use crate::boundary::Expansion;
use crate::cache::hex;
use crate::error::{Result, bail};
use crate::format::card::CardStart;
use crate::format::keys::Item;
use crate::format::original::{EpsList, value_at};
use crate::format::{coordinates, decimal, saved, text};
use crate::number::{Gaussian, Size, Wide};
use crate::{Point, Solver, System};
use rug::Complex;
use sha2::{Digest, Sha256};
use std::path::{Path, PathBuf};

/// A point of a card. Its folders are named after its text, so that `1/2` is not `0.5`.
pub(super) struct CardPoint {
    /// Each variable's name, value, and value as typed.
    coordinates: Vec<(String, Gaussian, String)>,
}

fn hash(text: &str) -> String {
    hex(&Sha256::digest(text))
}

impl CardPoint {
    pub fn new(job: &Job, system: &System, list: &Item) -> Result<CardPoint> {
        CardPoint::parse(system, list).map_err(|cause| cause.within(job.flags.input.display()))
    }

    pub fn parse(system: &System, list: &Item) -> Result<CardPoint> {
        let values = coordinates::point(list, system.variables())?;
        let named = system.variables().iter().zip(values);
        Ok(CardPoint {
            coordinates: named.map(|(name, (x, typed))| (name.clone(), x, typed)).collect(),
        })
    }

    pub fn point(&self) -> Point {
        Point(self.coordinates.iter().map(|coordinate| coordinate.1.clone()).collect())
    }

    fn key(&self) -> String {
        let pair =
            |(name, _, typed): &(_, _, String)| format!("{name}_{}", typed.replace('/', "%"));
        self.coordinates.iter().map(pair).collect::<Vec<_>>().join("_")
    }

    fn listing(&self) -> String {
        let lines = self.coordinates.iter().map(|(name, _, typed)| format!("\t{name} = {typed}"));
        format!("point: [\n{}\n]\n", lines.collect::<Vec<_>>().join(",\n"))
    }

    /// The folder of this point as a target.
    pub fn folder(&self, job: &Job) -> PathBuf {
        let key = format!("ord_{}_prec_{}_{}", job.card.order, job.card.precision, self.key());
        job.folder.join("points").join(hash(&key))
    }

    /// The folder of the run from a start to this point.
    pub fn run_folder(&self, job: &Job, start: Option<&CardPoint>) -> PathBuf {
        let default = || start.map_or("amflow".into(), |start| hash(&start.key())).into();
        self.folder(job).join(job.flags.run_dir.clone().unwrap_or_else(default))
    }

    pub fn is_stored(&self, job: &Job) -> bool {
        self.folder(job).join("sol/sol0.txt").exists()
    }
}

/// The result that an earlier run stored at the target.
pub(super) fn reference(job: &Job, target: &CardPoint) -> Result<Reference> {
    if job.flags.eps_less {
        return Reference::read(&target.folder(job).join("sol/sol0.txt"));
    }
    let mut reference = Reference::read(&target.folder(job).join("sol/sol_interp.txt"))?;
    reference.spare = 2 * job.card.loops as usize;
    Ok(reference)
}

/// Stores the integrals at the target, so that either program can continue from them.
pub(super) fn write(
    job: &Job,
    solver: &Solver,
    start: Option<&CardPoint>,
    target: &CardPoint,
    pruning: Pruning,
) -> Result<()> {
    let list = job.eps_list()?;
    let expansion = expansion(job, &list, solver, target)?;
    let (folder, run) = (target.folder(job), target.run_folder(job, start));
    let about =
        format!("ord: {}\nprec: {}\n{}", job.card.order, job.card.precision, target.listing());
    write_files(&folder, vec![("info.txt".into(), about)])?;
    write_files(&run, vec![("info.txt".into(), start.map_or(String::new(), CardPoint::listing))])?;
    write_files(&run.join("output"), files(job, &list, &expansion.series, Pruning::None))?;
    if job.flags.write < 1 {
        return Ok(());
    }
    let (system, mut files) = (solver.system(), files(job, &list, &expansion.series, pruning));
    // The values at each ε do not show how many of their digits are true.
    if solver.integrals()? == system.masters()? {
        files.insert(0, ("boundary.json".into(), saved::show(&expansion, system.model())?));
    }
    write_files(&folder.join("sol"), files)
}

/// Series that are good enough to stand for the integrals in the original's next run.
///
/// They are summed at each ε without rounding, so their errors are smooth in ε and its fit does
/// not amplify them. But a singular target divides by up to ε^2L. That costs as many orders, and
/// it turns an error into a pole beyond ε^−2L, which the fit spreads over the other coefficients
/// with weights up to ε^−(order + 2L).
fn expansion(job: &Job, list: &EpsList, solver: &Solver, target: &CardPoint) -> Result<Expansion> {
    let (card, high) = (&job.card, *job.powers().end());
    let (digits, eps_max) = match list.values.first().filter(|_| !job.flags.eps_less) {
        None => (list.digits / 2, high),
        Some(eps) => {
            let orders = f64::from(card.order + 2 * card.loops);
            let digits = card.precision + (-orders * eps.to_f64().log10()).ceil() as u32;
            (digits.min(list.digits / 2), high + 2 * card.loops as i32 + 2)
        }
    };
    let digits = digits.max(card.precision + 2).min(crate::limits::DIGITS);
    let mut solver = match card.start {
        CardStart::Flow => solver.clone(),
        _ => solver.for_masters(Goal { digits, eps_max })?,
    };
    solver.set_digits(digits).and_then(|()| solver.set_eps_max(eps_max))?;
    let expansion = solver.best_effort(&target.point().0)?;
    if expansion.series.iter().any(|series| !series.complete && series.max() < high) {
        bail!(Order, "the boundary has too few powers of eps to store a result");
    }
    Ok(expansion)
}

fn term(series: &Laurent, power: i32) -> (Complex, Wide) {
    let term = series.term(power).map(|(value, error)| (value.clone(), Wide::of_float(error)));
    term.unwrap_or((Complex::new(53), Wide::ZERO))
}

/// The files of `sol/`. Readers look for `sol0.txt`, so it comes last.
fn files(job: &Job, list: &EpsList, series: &[Laurent], pruning: Pruning) -> Vec<(String, String)> {
    let line = |z: Complex| {
        let [re, im] = [z.real(), z.imag()].map(|x| decimal::show(x, list.digits as usize + 2));
        format!("({re} {im})\n")
    };
    let count = if job.flags.eps_less || job.flags.one_eps { 1 } else { list.values.len() };
    let value = |series: &Laurent, k: usize| match list.values.get(k) {
        Some(eps) if !job.flags.eps_less => value_at(series, eps, list.bits + 32),
        _ => term(series, 0).0,
    };
    let lines: Vec<Vec<String>> =
        series.iter().map(|series| (0..count).map(|k| line(value(series, k))).collect()).collect();
    let mut files = vec![("sol.txt".into(), lines.concat().concat())];
    if count > 1 {
        let powers = list.min..=job.card.order as i32;
        let terms = series.iter().flat_map(|s| powers.clone().map(move |power| term(s, power)));
        files.push((
            "sol_interp.txt".into(),
            terms.map(|term| line(pruning.apply(&term))).collect(),
        ));
    }
    let column = |k: usize| lines.iter().map(|row| row[k].as_str()).collect();
    files.extend((0..count).rev().map(|k| (format!("sol{k}.txt"), column(k))));
    files
}

fn write_files(folder: &Path, files: Vec<(String, String)>) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(|cause| text::io_error("create", folder, cause))?;
    files.iter().try_for_each(|(name, content)| text::write_atomic(&folder.join(name), content))
}
