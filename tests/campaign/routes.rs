//! Evaluates a family by transport and by flows, and says where the two differ.

use crate::common::Series;
use line::{Context, Evaluation, Solver, Status, System, SystemBuilder};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

const DIGITS: u32 = 8;

/// One evaluation that takes longer than this has stalled. It guards the run, and measures nothing.
const PATIENCE: Duration = Duration::from_secs(300);

/// So many are announced that nearly every family is worth deriving.
const POINTS: u32 = 300;

/// A family, with what is asked of it.
pub struct Case {
    /// The text of `topology.txt`.
    pub topology: String,
    pub integrals: Vec<String>,
    /// Whether the masters take the place of these integrals.
    pub wants_masters: bool,
    pub eps_max: i32,
    pub points: Vec<String>,
}

#[derive(Clone, Copy)]
pub enum Route {
    /// The default for [`POINTS`] points: it derives the equations in the kinematics unless that is
    /// too costly, and carries one boundary to every point.
    Transport,
    /// An auxiliary mass flow at each point.
    Flow,
}

impl Route {
    /// The value of the option `start` that forces this route.
    pub fn start(self) -> &'static str {
        match self {
            Route::Transport => "auto",
            Route::Flow => "flow",
        }
    }
}

/// What the comparison of one family found.
#[derive(Default)]
pub struct Comparison {
    /// Of transport, with its derivation, and of the flows.
    pub times: [Duration; 2],
    /// The points that were transported, and not left to a flow.
    pub transported: u64,
    /// Each with all that is needed to repeat it.
    pub failures: Vec<String>,
}

/// Times each piece of work, and cancels one that has stalled.
#[derive(Clone)]
struct Stopwatch(Arc<Mutex<Instant>>);

impl Stopwatch {
    fn elapsed(&self) -> Duration {
        self.0.lock().unwrap().elapsed()
    }

    fn context(&self) -> Context {
        let watch = self.clone();
        Context::default().progress(move |_, _, _| watch.elapsed() < PATIENCE)
    }

    fn time<T>(&self, total: &mut Duration, work: impl FnOnce() -> T) -> T {
        *self.0.lock().unwrap() = Instant::now();
        let result = work();
        *total += self.elapsed();
        result
    }
}

impl Case {
    /// Takes both routes to every point. A panic is a failure like any other.
    pub fn compare(&self) -> Comparison {
        let mut comparison = Comparison::default();
        let work = std::panic::AssertUnwindSafe(|| self.compare_points(&mut comparison));
        let failure = match std::panic::catch_unwind(work) {
            Ok(outcome) => outcome.err().map(|e| format!("{}: {e}", e.status().name())),
            Err(_) => Some("a panic".into()),
        };
        comparison.failures.extend(failure.map(|cause| format!("{cause}\n{}", self.topology)));
        comparison
    }

    fn compare_points(&self, comparison: &mut Comparison) -> line::Result<()> {
        let Comparison { times, failures, transported: count } = comparison;
        let watch = Stopwatch(Arc::new(Mutex::new(Instant::now())));
        let system = system(&self.topology, &watch.context())?;
        // A scaleless family has no masters. Any other cause of a failure shows again in transport.
        let masters = self.wants_masters.then(|| watch.time(&mut times[0], || system.masters()));
        let integrals = masters.and_then(Result::ok).unwrap_or(&self.integrals);
        let mut transport = self.solver(&system, integrals, Route::Transport)?;
        let mut flow = self.solver(&system, integrals, Route::Flow)?;
        for at in &self.points {
            let point = system.parse_point(at)?;
            let transported = watch.time(&mut times[0], || transport.evaluate(&point));
            let flowed = watch.time(&mut times[1], || flow.evaluate(&point));
            if let Some(fault) = fault(&transported, &flowed) {
                failures.push(format!(
                    "{fault}\nat {at} through eps^{}\n{}transport: {}flow: {}",
                    self.eps_max,
                    self.topology,
                    show(&transported),
                    show(&flowed)
                ));
            }
        }
        *count = transport.counters().points - transport.counters().flows;
        Ok(())
    }

    /// Flows to every point, and verifies that with η on other lines. Gives the failures.
    pub fn compare_placements(&self) -> line::Result<Vec<String>> {
        let watch = Stopwatch(Arc::new(Mutex::new(Instant::now())));
        let system = system(&self.topology, &watch.context())?;
        let (mut solver, mut failures) =
            (self.solver(&system, &self.integrals, Route::Flow)?, Vec::new());
        solver.set_option("verify", "yes")?;
        // The second point is of the same kind as the first.
        for at in self.points.iter().step_by(2) {
            let point = system.parse_point(at)?;
            let result = watch.time(&mut Duration::default(), || solver.evaluate(&point));
            let is_answered = [Status::Ok, Status::Singular].contains(&result.status());
            if !is_answered || result.verified() < Some(f64::from(DIGITS) - 2f64.log10()) {
                failures.push(format!("at {at}\n{}{}", self.topology, show(&result)));
            }
        }
        Ok(failures)
    }

    fn solver(&self, system: &System, integrals: &[String], route: Route) -> line::Result<Solver> {
        let mut solver = Solver::new(system);
        solver.set_option("start", route.start())?;
        // A flow that expects no other point has a reduction of its own.
        let points = if matches!(route, Route::Flow) { 1 } else { POINTS };
        solver.set_option("points", &points.to_string())?;
        solver.set_digits(DIGITS)?;
        solver.set_eps_max(self.eps_max)?;
        solver.set_integrals(integrals)?;
        Ok(solver)
    }
}

/// The system of a bare topology.
pub fn system(topology: &str, context: &Context) -> line::Result<System> {
    let mut builder = SystemBuilder::new(&[""; 0])?;
    builder.topology(topology)?;
    builder.build(context)
}

/// An integral's series, unless it diverges or was refused.
fn series(result: &Evaluation, integral: usize) -> Option<Series> {
    result.coefficient(integral, result.eps_max()).map(|_| Series::of(result, integral))
}

/// Why two results do not confirm each other. At a singular point the same integrals must diverge.
fn fault(transported: &Evaluation, flowed: &Evaluation) -> Option<String> {
    let statuses = [transported.status(), flowed.status()];
    if statuses != [Status::Ok; 2] && statuses != [Status::Singular; 2] {
        let [first, second] = statuses.map(Status::name);
        return Some(format!("transport says {first}, and the flow {second}"));
    }
    // Each route may be off by all that it promises.
    let needed = f64::from(DIGITS) - 2f64.log10();
    let differs = |(i, name): (usize, &String)| match (series(transported, i), series(flowed, i)) {
        (Some(found), Some(expected)) => {
            let (digits, power) = found.digits_against(&expected);
            (digits < needed).then(|| format!("{name} agrees to {digits:.1} digits at eps^{power}"))
        }
        (None, None) => None,
        _ => Some(format!("{name} diverges on one route only")),
    };
    flowed.integrals().iter().enumerate().find_map(differs)
}

fn show(result: &Evaluation) -> String {
    let mut text = format!("{} {}\n", result.status().name(), result.message());
    for (i, name) in result.integrals().iter().enumerate() {
        let term = |k| Some(format!(" ({:.9e}) eps^{k}", result.coefficient(i, k)?.value()));
        let terms: String = (result.eps_min()..=result.eps_max()).filter_map(term).collect();
        text += &format!("  {name}{terms}\n");
    }
    text
}
