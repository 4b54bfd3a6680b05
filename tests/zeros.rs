//! Integrals that are small, or swamped by errors, are not given as zero; and true zeros are.

use line::{Boundary, Context, Evaluation, Solver, Status, System, SystemBuilder};

fn bare(matrix: &str) -> System {
    let mut builder = SystemBuilder::new(&["x"]).unwrap();
    builder.regulator("eps").unwrap();
    if matrix.contains("Log") { builder.dlog(matrix) } else { builder.matrix("x", matrix) }
        .unwrap();
    builder.build(&Context::default()).unwrap()
}

/// From `x = 1`, at 8 digits unless the options say otherwise.
fn started(system: &System, values: &[&str], options: &[(&str, &str)]) -> Solver {
    let (mut solver, start) = (Solver::new(system), system.parse_point("x=1").unwrap());
    solver.set_digits(8).unwrap();
    options.iter().for_each(|(name, value)| solver.set_option(name, value).unwrap());
    solver
        .set_boundary(&Boundary::from_closed_forms(system, &start, values, None).unwrap())
        .unwrap();
    solver
}

fn from_file(text: &str, digits: u32) -> Solver {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("system.toml"), format!("variables = ['x']\n{text}"))
        .unwrap();
    let mut solver = Solver::new(&System::load(folder.path()).unwrap());
    solver.set_digits(digits).unwrap();
    solver
}

fn at(solver: &mut Solver, x: &str) -> Evaluation {
    let point = solver.system().parse_point(&format!("x={x}")).unwrap();
    solver.evaluate(&point)
}

fn anchor(solver: &mut Solver, sample: &[&str]) -> line::Result<()> {
    let point = |x: &&str| solver.system().parse_point(&format!("x={x}")).unwrap();
    let sample: Vec<_> = sample.iter().map(point).collect();
    let anchors = solver.prepare(&sample)?;
    solver.set_anchors(&anchors)
}

/// The second integral at ε⁰ has 8 digits.
#[track_caller]
fn assert_second_is(result: &Evaluation, expected: f64) {
    assert_eq!(result.status(), Status::Ok, "{}", result.message());
    let found = result.coefficient(1, 0).unwrap().value();
    assert!((found - expected).norm() <= 1e-8 * expected.abs(), "{found} for {expected}");
}

/// `I₂ = 1 + ε` is the one solution that does not grow like `x⁻³`. Near 0 the errors of its first
/// power swamp it, and the lack of its second looks like a huge coefficient.
#[test]
fn an_integral_that_errors_swamp_is_right_or_refused() {
    let system = bare("{{0, 0, 0}, {3 (1 + eps)/x, -3/x, 0}, {0, 0, -3/x}}");
    let rounded = ["1", "1.000000000000000 + O[eps]^1", "1"];
    for crossing in ["detour", "expansion"] {
        let mut solver = started(&system, &rounded, &[("crossing", crossing)]);
        assert_eq!(at(&mut solver, "1e-8").status(), Status::Precision, "{crossing}");
    }

    // A pole in ε makes anchors ask for a power that the boundary lacks.
    let text = "loops = 1\nmatrices.x = [['0', '0', '0'], ['3*(1+eps)/x', '-3/x', '0'], ['1/eps', '0', '0']]\n\
                [[boundary]]\nat = 'x=1'\nvalues = ['1', '1.000000000000000 + O[eps]^1', '1']";
    let refusal = anchor(&mut from_file(text, 8), &["1e-8", "1.1e-8"]).unwrap_err();
    assert_eq!(refusal.status(), Status::Precision);

    let system = bare("{{0, 0}, {3 (1 + eps)/x, -3/x}}");
    let mut exact = started(&system, &["1", "1 + eps"], &[]);
    anchor(&mut exact, &["0.7", "1.1", "1.9"]).unwrap();
    assert_second_is(&at(&mut exact, "1e-12"), 1.0);
}

/// `I₂ = −x⁻³` falls below the errors, and is then stored.
#[test]
fn a_stored_zero_keeps_its_error() {
    let system = bare("{{0, 0}, {3/x^4, 0}}");
    let covers = |result: Evaluation, x: f64| {
        let found = result.into_result().unwrap().coefficient(1, 0).unwrap();
        assert!((found.value() + x.powi(-3)).norm() <= found.error(), "{found:?} at {x}");
    };
    let mut solver = started(&system, &["1", "-1"], &[]);
    let far = at(&mut solver, "1e12").to_boundary().unwrap();
    solver.set_boundary(&far).unwrap();
    covers(at(&mut solver, "2e12"), 2e12);

    let mut solver = started(&system, &["1", "-1"], &[]);
    anchor(&mut solver, &["1e16", "1.1e16"]).unwrap();
    covers(at(&mut solver, "2e16"), 2e16);
}

#[test]
fn the_stated_error_of_a_zero_counts() {
    let mut grows = started(&bare("{{3/x, 0}, {1/x, 0}}"), &["0``16", "1"], &[]);
    assert_eq!(at(&mut grows, "1e6").status(), Status::Precision);

    let system = bare("{{0, 0, 0}, {1, 0, 1}, {0, 0, eps/x}}");
    let mut limit = started(&system, &["0``3 + eps", "2", "1"], &[]);
    limit.set_integrals(&["I2"]).unwrap();
    assert_eq!(at(&mut limit, "0").status(), Status::Precision);

    // I₂ = 1 + (3 ± 1) 10⁻⁶ x
    let regions = "matrices.x = [['0', '0'], ['1', '0']]\n[[boundary]]\nat = 'x=0'\ntoward = 'x=1'\n\
                   regions = [{ '0' = '1.000003 - 1 + eps' }, { '0' = '1' }]";
    assert_eq!(at(&mut from_file(regions, 3), "1e6").status(), Status::Precision);
}

/// `I₃ = 10⁻¹² ε (1 + log x)` has lost six of its seven digits.
#[test]
fn a_small_canonical_master_is_judged_beside_its_own_start() {
    let system = bare("{{0, 0, 0}, {0, 0, 0}, {Log[x+1], Log[x], 0}}");
    let values = ["eps", "1.000000*^-12", "1.000000*^-12 eps"];
    let mut solver = started(&system, &values, &[("eps_max", "1")]);
    solver.set_integrals(&["I3"]).unwrap();
    assert_eq!(at(&mut solver, "0.36788").status(), Status::Precision);
}

#[test]
fn a_better_boundary_is_tried_before_an_integral_is_given_as_zero() {
    let text = "matrices.x = [['0', '0'], ['3/x^4', '0']]\n\
                [[boundary]]\nat = 'x=10'\nvalues = ['1', '-0.001000000000000']\n\
                [[boundary]]\nat = 'x=1/2'\nvalues = ['1', '-8']";
    assert_second_is(&at(&mut from_file(text, 8), "1e6"), -1e-18);
}

#[test]
fn powers_below_every_master_are_zero() {
    let text = "loops = 1\nmatrices.x = [['0', '0'], ['0', 'eps/x']]\n\
                [[boundary]]\nat = 'x=1'\nvalues = ['eps', 'eps*Pi']";
    assert_second_is(&at(&mut from_file(text, 8), "2"), 0.0);
}
