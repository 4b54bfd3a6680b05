//! Processes from their propagators: preparing by the command, and points through the C ABI.

use crate::common::{Series, shared, text};
use crate::host::{Host, Timing};
use crate::measure::{self, Cost, duration, mean, own_peak, process, quantile, table, timed};
use crate::phase_space::Process;
use line::{Anchors, Complex64, Context, Solver, System};
use std::path::PathBuf;
use std::process::Command;

const FOUR_POINTS: [&str; 11] = [
    "massless-np",
    "vj-planar",
    "tt-planar",
    "dy-ew",
    "vv-planar",
    "vj-np",
    "tt-elliptic",
    "vv-np",
    "hh-planar",
    "hj-planar",
    "hh-np",
];

/// The only integral that is asked of a two-loop five-point family.
const TOP: &str = "MI[1,1,1,1,1,1,1,1]";

const SAMPLE: usize = 3000;
const TIMED: usize = 3000;

/// A process with anchors, in a folder that is also its cache.
pub struct Prepared {
    pub process: Process,
    path: PathBuf,
    folder: tempfile::TempDir,
    system: System,
    integrals: Vec<&'static str>,
}

impl Prepared {
    fn new(name: &'static str) -> Self {
        let (process, folder) = (Process::named(name), tempfile::tempdir().unwrap());
        let context = Context::default().cache(folder.path()).threads(2);
        let path =
            if name == "gg-h" { shared("data/amplitudes/gg-h").unwrap() } else { process.folder() };
        let system = System::load_with(&path, &context).unwrap();
        let is_large = system.variables().len() == 5 && system.loops() == Some(2);
        Prepared {
            process,
            path,
            folder,
            system,
            integrals: Vec::from_iter(is_large.then_some(TOP)),
        }
    }

    pub fn anchors(&self, seed: u64) -> PathBuf {
        self.folder.path().join(format!("{seed}.anchors"))
    }

    pub fn prepare(&self, seed: u64, options: &[&str]) -> Cost {
        let number = |x: &Complex64| {
            if x.im == 0.0 { x.re.to_string() } else { format!("{}{:+}*I", x.re, x.im) }
        };
        let rows = self.process.points(seed).take(SAMPLE);
        let rows = rows.map(|x| x.iter().map(number).collect::<Vec<_>>().join(",") + "\n");
        let sample = self.folder.path().join("sample.csv");
        std::fs::write(
            &sample,
            self.system.variables().join(",") + "\n" + &rows.collect::<String>(),
        )
        .unwrap();
        let (family, output) = (&self.path, self.anchors(seed));
        let flags = ["prepare", text(family), "--points", text(&sample), "-o", text(&output)];
        let mut command = measure::line(self.folder.path(), &flags);
        command.args(options).args(["--threads", "2"]);
        process(command.args(self.integrals.iter().flat_map(|name| ["--integral", name])))
    }

    pub fn solver(&self, digits: u32, seed: Option<u64>) -> Solver {
        let mut solver = Solver::new(&self.system);
        solver.set_digits(digits).and(solver.set_integrals(&self.integrals)).unwrap();
        match seed {
            Some(seed) => {
                solver.set_anchors(&Anchors::load(&self.system, self.anchors(seed)).unwrap())
            }
            None => solver.set_option("start", "flow"),
        }
        .unwrap();
        solver
    }

    /// The time of each fresh point, after a few that compile the equations.
    pub fn time_points(&self, count: usize) -> Timing {
        let (solver, points) = (self.solver(8, None), |seed| self.process.points(seed));
        let mut host =
            Host::new([self.folder.path(), &self.path, &self.anchors(1)], &self.integrals, &solver);
        host.time(points(0).take(100));
        host.time(points(2).take(count))
    }
}

/// The least digits to which two solvers agree at a point, with the first one's time.
fn agreement([first, second]: [&mut Solver; 2], x: &[Complex64]) -> (f64, f64) {
    let point = first.point(x).unwrap();
    let ((found, seconds), expected) = (timed(|| first.evaluate(&point)), second.evaluate(&point));
    let [found, expected] = [found, expected].map(|result| result.into_result().unwrap());
    let digits = |i| Series::of(&found, i).digits_against(&Series::of(&expected, i)).0;
    ((0..found.integrals().len()).map(digits).fold(f64::INFINITY, f64::min), seconds)
}

/// Set for a process of the benchmark that gives one row of a table.
const ROW: &str = "LINE_PROCESS_ROW";

/// Prints a table with a row for each of the names that `LINE_PROCESSES` admits. Each row comes from a
/// process of its own, since a child's peak memory starts at its parent's.
pub fn rows(columns: &[&str], names: &[&'static str], row: impl Fn(Prepared)) {
    if let Ok(own) = std::env::var(ROW) {
        return row(Prepared::new(names.iter().find(|name| **name == own).unwrap()));
    }
    table(columns);
    let wanted = std::env::var("LINE_PROCESSES").unwrap_or_default();
    let is_wanted =
        |name: &&&str| wanted.is_empty() || wanted.split_whitespace().any(|w| w == **name);
    for name in names.iter().filter(is_wanted) {
        let mut again = Command::new(std::env::current_exe().unwrap());
        assert!(again.args(std::env::args().skip(1)).env(ROW, name).status().unwrap().success());
    }
}

fn run(names: &[&'static str]) {
    let times = ["Median", "Mean", "99th percentile", "Failures", "Digits against 10 flows", "MiB"];
    rows(&[&["Process", "Integrals", "Preparing", "MiB"], &times[..]].concat(), names, |work| {
        let cost = work.prepare(1, &["--digits", "8"]);
        let mut flows = work.solver(10, None);
        let integrals = flows.integrals().unwrap().len();
        let (Timing { times, failures, .. }, peak) = (work.time_points(TIMED), own_peak());
        let mut anchored = work.solver(8, Some(1));
        // Short fractions reduce sooner than those of doubles.
        let short = |x: Vec<Complex64>| -> Vec<_> {
            let round = |x: f64| f64::from_bits(x.to_bits() & (u64::MAX << 42));
            [round(x[0].re).into(), round(x[1].re).into()]
                .into_iter()
                .chain(x[2..].iter().map(|z| if z.im == 0.0 { round(z.re).into() } else { *z }))
                .collect()
        };
        let digits = work
            .process
            .points(3)
            .take(10)
            .map(|x| agreement([&mut anchored, &mut flows], &short(x)).0);
        let digits = digits.fold(f64::INFINITY, f64::min);
        let times =
            [quantile(&times, 0.5), mean(&times), quantile(&times, 0.99)].map(duration).join(" | ");
        let (name, preparing) = (work.process.name, duration(cost.seconds));
        println!(
            "| {name} | {integrals} | {preparing} | {:.0} | {times} | {failures} | {digits:.1} | {peak:.0} |",
            cost.mebibytes
        );
        assert!(digits >= 8.0 && failures == 0);
    });
}

pub fn usual() {
    run(&[&["pentagon"], &FOUR_POINTS[..10]].concat());
}

pub fn large() {
    run(&["hh-np", "pentabox", "hexabox", "double-pentagon"]);
}

/// Against 11 digits from other anchors. One point in 1000 is within 1e-8 of the edge of phase space.
pub fn promise() {
    let near = ["Near the edge: least digits", "Median time", "Longest"];
    rows(&[&["Process", "Least digits"], &near[..]].concat(), &FOUR_POINTS, |work| {
        work.prepare(1, &["--digits", "8"]);
        work.prepare(4, &["--digits", "11"]);
        let (mut first, mut second) = (work.solver(8, Some(1)), work.solver(11, Some(4)));
        let (mut least, mut times) = ([f64::INFINITY; 2], Vec::new());
        for (k, x) in work.process.points(2).take(10_000).enumerate() {
            let is_near = k % 1000 == 999;
            let x = if is_near { work.process.near_edge(&x, k / 1000, 1e-8) } else { x };
            let (digits, seconds) = agreement([&mut first, &mut second], &x);
            least[usize::from(is_near)] = least[usize::from(is_near)].min(digits);
            times.extend(is_near.then_some(seconds));
            if is_near {
                eprintln!("{}: {} points", work.process.name, k + 1);
            }
        }
        let times = [quantile(&times, 0.5), quantile(&times, 1.0)].map(duration).join(" | ");
        println!("| {} | {:.1} | {:.1} | {times} |", work.process.name, least[0], least[1]);
        assert!(least[0].min(least[1]) >= 8.0);
    });
}
