//! The original LINE, run beside ours.

use crate::common::{self, Series, result_file, text};
use crate::measure::{duration, try_process};
use line::{Point, Solver, System};
use rug::ops::Pow;
use rug::{Complex, Rational};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub fn executable() -> Option<PathBuf> {
    let path = std::env::var_os("LINE_PEER").filter(|path| !path.is_empty())?;
    Some(fs::canonicalize(path).expect("LINE_PEER names no file"))
}

/// The original's time on a card, with a parent folder that is ours to write in.
pub fn time(card: &Path, parent: &Path, flags: &[&str]) -> Option<f64> {
    let mut command = Command::new(executable()?);
    command.current_dir(parent).args(["-i", text(card), "-p", ".", "-r", "theirs.txt"]).args(flags);
    try_process(&mut command)
        .inspect_err(|cause| eprintln!("{cause}"))
        .ok()
        .map(|cost| cost.seconds)
}

/// The least digits to which the original's last result agrees with these series.
pub fn agreement(parent: &Path, ours: &[Series]) -> f64 {
    let theirs = result_file(&parent.join("theirs.txt"));
    assert_eq!(theirs.len(), ours.len(), "the original gave other integrals");
    let digits = theirs.iter().zip(ours).map(|(theirs, ours)| theirs.1.digits_against(ours).0);
    digits.fold(f64::INFINITY, f64::min)
}

/// The cells with the original's time and with the ratio.
pub fn cells(ours: f64, theirs: Option<f64>) -> String {
    theirs
        .map_or("– | –".into(), |theirs| format!("{} | {:.0}", duration(theirs), theirs / ours))
}

/// A folder with our equations of a built-in family, for the original to run on.
pub struct Transport {
    pub parent: tempfile::TempDir,
    system: System,
    precision: u32,
    eps_max: i32,
}

impl Transport {
    pub fn new(system: &System, precision: u32, eps_max: i32) -> Option<Transport> {
        let parent = executable().map(|_| tempfile::tempdir().unwrap())?;
        system.write_folder(parent.path().join("family")).unwrap();
        Some(Transport { parent, system: system.clone(), precision, eps_max })
    }

    /// Writes a card, and our values at its start for each of the original's ε. Gives their number.
    pub fn set(&self, start: &Point, target: &Point) -> usize {
        let list = |point: &Point| {
            let pairs = self.system.variables().iter().zip(point.to_strings());
            pairs.map(|(name, x)| format!("  {name} = {x}")).collect::<Vec<_>>().join(",\n")
        };
        let (loops, precision) = (self.system.loops().unwrap() as i32, self.precision);
        let card = format!(
            "work-dir: family\nloops: {loops}\norder: {}\nprecision: {precision}\n\
             point: [\n{}\n]\nstarting-point: [\n{}\n]\nexit-sing: 0\ngen-bound: 0\n",
            self.eps_max + 2 * loops,
            list(target),
            list(start)
        );
        fs::write(self.card(), card).unwrap();
        // Poles in the matrices bring the first power that is left out down by up to three.
        let mut solver = Solver::new(&self.system);
        solver.set_digits(precision.max(20)).and(solver.set_eps_max(self.eps_max + 4)).unwrap();
        let result = solver.evaluate(start);
        let series: Vec<_> =
            (0..result.integrals().len()).map(|i| Series::of(&result, i)).collect();
        let listed = common::line(&["-i", text(&self.card()), "--eps-list"]).expect(0).stdout;
        for (k, eps) in listed.lines().skip(1).enumerate() {
            let values: String =
                series.iter().map(|s| value_at(s, &eps.parse().unwrap())).collect();
            fs::write(self.parent.path().join(format!("bound{k}.txt")), values).unwrap();
        }
        listed.lines().count() - 1
    }

    fn card(&self) -> PathBuf {
        self.parent.path().join("card.txt")
    }

    pub fn theirs(&self, flags: &[&str]) -> Option<f64> {
        time(&self.card(), self.parent.path(), &[flags, &["--bound-dir", "./"]].concat())
    }
}

fn value_at(series: &Series, eps: &Rational) -> String {
    let terms = series.0.iter().map(|(&power, c)| c.clone() * eps.clone().pow(power));
    let sum = terms.fold(Complex::new(3400), |sum, term| sum + term);
    format!("({:.400e} {:.400e})\n", sum.real(), sum.imag())
}
