//! Processes from their propagators: preparing by the command, and points through the C ABI.

use crate::common::{Series, text};
use crate::measure::{self, Cost, duration, mean, own_peak, process, quantile, table, timed};
use crate::phase_space::Process;
use line::{Anchors, Complex64, Context, Solver, System};
use std::ffi::{CString, c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::ptr::null_mut;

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

type Handle = *mut c_void;

unsafe extern "C" {
    fn line_context_create(context: *mut Handle) -> c_int;
    fn line_context_set_option(context: Handle, name: *const c_char, value: *const c_char)
    -> c_int;
    fn line_system_load(name: *const c_char, context: Handle, system: *mut Handle) -> c_int;
    fn line_solver_create(system: Handle, solver: *mut Handle) -> c_int;
    fn line_solver_set_option(solver: Handle, name: *const c_char, value: *const c_char) -> c_int;
    fn line_solver_set_integrals(
        solver: Handle,
        names: *const *const c_char,
        count: usize,
    ) -> c_int;
    fn line_anchors_load(system: Handle, path: *const c_char, anchors: *mut Handle) -> c_int;
    fn line_solver_set_anchors(solver: Handle, anchors: Handle) -> c_int;
    fn line_solver_evaluate_batch_complex(
        solver: Handle,
        points: *const Complex64,
        count: usize,
        variables: usize,
        values: *mut Complex64,
        errors: *mut f64,
        integrals: usize,
        orders: usize,
        statuses: *mut c_int,
    ) -> c_int;
}

/// A process with anchors, in a folder that is also its cache.
struct Prepared {
    process: Process,
    folder: tempfile::TempDir,
    system: System,
    integrals: Vec<&'static str>,
}

impl Prepared {
    fn new(name: &'static str) -> Self {
        let (process, folder) = (Process::named(name), tempfile::tempdir().unwrap());
        let context = Context::default().cache(folder.path()).threads(2);
        let system = System::load_with(process.folder(), &context).unwrap();
        let is_large = system.variables().len() == 5 && system.loops() == Some(2);
        Prepared { process, folder, system, integrals: Vec::from_iter(is_large.then_some(TOP)) }
    }

    fn anchors(&self, seed: u64) -> PathBuf {
        self.folder.path().join(format!("{seed}.anchors"))
    }

    fn prepare(&self, seed: u64, digits: &str) -> Cost {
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
        let (family, output) = (self.process.folder(), self.anchors(seed));
        let flags = ["prepare", text(&family), "--points", text(&sample), "-o", text(&output)];
        let mut command = measure::line(self.folder.path(), &flags);
        command.args(["--digits", digits, "--threads", "2"]);
        process(command.args(self.integrals.iter().flat_map(|name| ["--integral", name])))
    }

    fn solver(&self, digits: u32, seed: Option<u64>) -> Solver {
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

    /// The time of each fresh point, after a few that compile the equations, and the failures.
    fn time_points(&self, integrals: usize) -> (Vec<f64>, usize) {
        let c_text = |path: &Path| CString::new(text(path)).unwrap();
        let (cache, family, file) =
            (c_text(self.folder.path()), c_text(&self.process.folder()), c_text(&self.anchors(1)));
        let top = CString::new(TOP).unwrap();
        let [mut context, mut system, mut solver, mut anchors] = [null_mut(); 4];
        // SAFETY: the strings end in zeros, and each handle is made before it is used.
        let statuses = unsafe {
            [
                line_context_create(&mut context),
                line_context_set_option(context, c"cache".as_ptr(), cache.as_ptr()),
                line_system_load(family.as_ptr(), context, &mut system),
                line_solver_create(system, &mut solver),
                line_solver_set_option(solver, c"digits".as_ptr(), c"8".as_ptr()),
                line_solver_set_integrals(solver, &top.as_ptr(), self.integrals.len()),
                line_anchors_load(system, file.as_ptr(), &mut anchors),
                line_solver_set_anchors(solver, anchors),
            ]
        };
        assert_eq!(statuses, [0; 8]);
        let orders = 2 * self.system.loops().unwrap() + 1;
        let (mut values, mut failures) = (vec![Complex64::ZERO; integrals * orders], 0);
        let mut time = |x: Vec<Complex64>| {
            let (from, to) = (x.as_ptr(), values.as_mut_ptr());
            // SAFETY: the arrays have the stated lengths, and the optional ones are null.
            let (status, seconds) = timed(|| unsafe {
                line_solver_evaluate_batch_complex(
                    solver,
                    from,
                    1,
                    x.len(),
                    to,
                    null_mut(),
                    integrals,
                    orders,
                    null_mut(),
                )
            });
            failures += usize::from(status != 0);
            seconds
        };
        self.process.points(0).take(100).for_each(|x| _ = time(x));
        (self.process.points(2).take(TIMED).map(time).collect(), failures)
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
fn rows(columns: &[&str], names: &[&'static str], row: impl Fn(Prepared)) {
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
        let cost = work.prepare(1, "8");
        let mut flows = work.solver(10, None);
        let integrals = flows.integrals().unwrap().len();
        let ((times, failures), peak) = (work.time_points(integrals), own_peak());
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
        work.prepare(1, "8");
        work.prepare(4, "11");
        let (mut first, mut second) = (work.solver(8, Some(1)), work.solver(11, Some(4)));
        let (mut least, mut times) = ([f64::INFINITY; 2], Vec::new());
        for (k, x) in work.process.points(2).take(10_000).enumerate() {
            let is_near = k % 1000 == 999;
            let x = if is_near { work.process.near_edge(&x, k / 1000) } else { x };
            let (digits, seconds) = agreement([&mut first, &mut second], &x);
            least[usize::from(is_near)] = least[usize::from(is_near)].min(digits);
            times.extend(is_near.then_some(seconds));
        }
        let times = [quantile(&times, 0.5), quantile(&times, 1.0)].map(duration).join(" | ");
        println!("| {} | {:.1} | {:.1} | {times} |", work.process.name, least[0], least[1]);
        assert!(least[0].min(least[1]) >= 8.0);
    });
}
