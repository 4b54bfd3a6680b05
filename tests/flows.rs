//! Any integral from its propagators: flows by recursion, at any number of loops and at one ε.

mod common;
#[path = "common/integrals.rs"]
mod integrals;
#[path = "common/results.rs"]
mod results;

use common::*;
use line::{Boundary, Complex64, Context, Solver, Status, System, SystemBuilder};
use results::{assert_agree, at, ok};
use rug::ops::Pow;
use rug::{Complex, Float};

fn check_entries(is_chosen: impl Fn(&integrals::Entry) -> bool) {
    for entry in integrals::entries().into_iter().filter(is_chosen) {
        let folder = tempfile::tempdir().unwrap();
        entry.check(&line(&entry.arguments(folder.path())).expect(0).records()[0]);
    }
}

fn is_quick(entry: &integrals::Entry) -> bool {
    let is_long = ["banana-four-loops", "form-factor-9-lines"].contains(&entry.word("name"));
    ["two-loops", "more-loops", "other-kinds"].contains(&entry.word("group")) && !is_long
}

#[test]
fn published_integrals_of_two_and_three_loops() {
    check_entries(is_quick);
}

#[test]
#[ignore = "long: five legs, four loops, and physical points that are verified"]
fn the_larger_published_integrals() {
    check_entries(|entry| !is_quick(entry));
}

/// `legs` is the rest of the topology.
fn family(loops: &str, lines: &str, variables: &str, legs: &str) -> System {
    let text = format!(
        "loop-momenta: [{loops}]\nkinematic-invariants: [{variables}]\npropagators: [{lines}]\n{legs}"
    );
    let mut builder = SystemBuilder::new(&[""; 0]).unwrap();
    builder.topology(&text).unwrap();
    builder.build(&Context::default()).unwrap()
}

const ONE_LEG: &str = "external-momenta: [p]\nsquared-momenta: [[p, s]]";

fn solver(system: &System, integral: &str, options: &[(&str, &str)]) -> Solver {
    let mut solver = Solver::new(system);
    solver.set_integrals(&[integral]).and(solver.set_option("points", "1")).unwrap();
    options.iter().for_each(|(name, value)| solver.set_option(name, value).unwrap());
    solver
}

fn real(x: Float) -> Series {
    Series([(0, Complex::from(x))].into())
}

/// The Euclidean massless bubble `G(a, b)` at `d = 2h`.
fn bubble(h: &Float, a: Float, b: Float) -> Float {
    let sum = a.clone() + &b;
    let top = (h.clone() - &a).gamma() * (h.clone() - &b).gamma() * (sum.clone() - h).gamma();
    top / (a.gamma() * b.gamma() * (h.clone() * 2u8 - sum).gamma())
}

fn float(x: impl ToString) -> Float {
    Float::with_val(200, number(&x.to_string()))
}

/// Each bubble of a banana acts as a line of index `a + b − h` in the next.
#[test]
fn massless_bananas_with_any_indices_are_products_of_gamma_functions() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (loops, lines) in [
        ("k", "[k,0], [k+p,0]"),
        ("k, l", "[k,0], [l,0], [k+l+p,0]"),
        ("k, l, q", "[k,0], [l-k,0], [q,0], [l+q+p,0]"),
        ("k, l, q, r", "[k,0], [l,0], [q,0], [r,0], [k+l+q+r+p,0]"),
    ] {
        let (system, count) = (family(loops, lines, "s", ONE_LEG), lines.matches('[').count());
        for eps in ["0.001", "-0.27", "1.37"].into_iter().take(if count < 5 { 3 } else { 1 }) {
            let most = 6 - count as i32;
            let indices: Vec<i32> = (0..count).map(|_| rng.i32(1..=most)).collect();
            let h = 2u8 - float(eps);
            let (mut value, mut index) =
                (float((-1i32).pow(indices.iter().sum::<i32>() as u32)), float(indices[0]));
            for &next in &indices[1..] {
                value *= bubble(&h, index.clone(), float(next));
                index += next - h.clone();
            }
            let name = format!("MI{indices:?}");
            let result = ok(at(&mut solver(&system, &name, &[("eps", eps)]), "s=-3"));
            Series::of(&result, 0).assert_close(&real(value * float(3).pow(-index)), 16.0, &name);
        }
    }
}

/// `Γ(a+b−h) Γ(d−a−2b)/(Γ(a) Γ(d−a−b))`, where the massless line b is a banana itself.
#[test]
fn a_massive_line_on_its_shell_has_its_closed_form_at_three_loops() {
    let system = family("k, l, q", "[k+l+q+p,s], [k,0], [l,0], [q,0]", "s", ONE_LEG);
    let h = 2u8 - float("0.03");
    let b = 3u8 - h.clone() * 2u8;
    let banana =
        (h.clone() - 1u8).gamma().pow(3u8) * b.clone().gamma() / ((h.clone() - 1u8) * 3u8).gamma();
    for a in [1i32, 2] {
        let rest = h.clone() * 2u8 - a - &b;
        let shell = (b.clone() + a - &h).gamma() * (rest.clone() - &b).gamma() / rest.gamma();
        let mut solver = solver(&system, &format!("MI[{a},1,1,1]"), &[("eps", "0.03")]);
        let expected = real(shell * &banana * (-1i32).pow(a as u32 + 3));
        Series::of(&ok(at(&mut solver, "s=1")), 0).assert_close(&expected, 16.0, a);
    }
}

/// `(2k + p)²` is `4 (k + p/2)²`, and a massless bubble acts as a line of index `2 − h`.
#[test]
fn lines_may_have_different_multiples_of_a_loop_momentum() {
    let (h, quarter) = (2u8 - float("0.07"), float("0.25"));
    let outer = |a: Float, b: i32| {
        let power = h.clone() - &a - b;
        bubble(&h, a, float(b)) * quarter.clone().pow(b) * (quarter.clone() * 3u8).pow(power)
    };
    let inner = bubble(&h, float(1), float(1));
    for (loops, lines, integral, expected) in [
        ("k", "[k,0], [2*k+p,0]", "MI[1,2]", -outer(float(1), 2)),
        (
            "k, l",
            "[2*k+p,0], [k,0], [l,0], [k+l,0]",
            "MI[1,1,1,1]",
            outer(3u8 - h.clone(), 1) * &inner,
        ),
        (
            "k, l",
            "[2*k+p,0], [k,0], [l,0], [k+l,0]",
            "MI[2,-1,1,1]",
            -outer(1u8 - h.clone(), 2) * &inner,
        ),
    ] {
        let mut solver = solver(&family(loops, lines, "s", ONE_LEG), integral, &[("eps", "0.07")]);
        Series::of(&ok(at(&mut solver, "s=-3")), 0).assert_close(&real(expected), 16.0, integral);
    }
    // No scales turn four directions among two loop momenta into the three of a graph.
    let system = family("k, l", "[k,1], [l,1], [k+l+p,1], [k-l,1]", "s", ONE_LEG);
    assert_eq!(at(&mut solver(&system, "MI[1,1,1,1]", &[]), "s=-3").status(), Status::Unsupported);
    // At s = 0 partial fractions leave the tadpoles `−Γ(1 − h) m^(h−1)` of the masses 2 and 12/4.
    let system = family("k", "[k,2], [p-2*k,m]", "s, m", ONE_LEG);
    let tadpole = |mass: u8| -(1u8 - h.clone()).gamma() * float(mass).pow(h.clone() - 1u8);
    let result = ok(at(&mut solver(&system, "MI[1,1]", &[("eps", "0.07")]), "s=0,m=12"));
    Series::of(&result, 0).assert_close(
        &real((tadpole(3) - tadpole(2)) / 4u8),
        16.0,
        "with masses",
    );
}

/// Its steps are large enough to be shared, block by block.
#[test]
fn threads_change_no_bit_of_a_two_loop_flow() {
    let system = family("k, l", "[k,1], [l,2], [k-l,0], [k+p,3], [l+p,1]", "s", ONE_LEG);
    let [one, two, five] = ["1", "2", "5"].map(|threads| {
        let options = [("digits", "25"), ("threads", threads)];
        Series::of(&ok(at(&mut solver(&system, "MI[1,1,1,1,1]", &options), "s=11")), 0)
    });
    assert!(one == two && one == five);
}

/// Each error is judged beside the master's largest coefficient up to that power.
#[test]
fn every_shipped_boundary_has_forty_digits() {
    let folders = std::fs::read_dir(root("families")).unwrap();
    let paths = folders.map(|folder| folder.unwrap().path().join("boundary.json"));
    let paths: Vec<_> = paths.filter(|path| path.exists()).collect();
    assert_eq!(paths.len(), 6, "the seventh family has closed forms");
    for path in paths {
        for master in read_json(&path)["masters"].as_array().unwrap() {
            let (count, mut scale) = (5 - master["eps_min"].as_i64().unwrap(), 0f64);
            for term in &master["coefficients"].as_array().unwrap()[..count as usize] {
                let [re, im, error] = [0, 1, 2].map(|k| number(term[k].as_str().unwrap()).to_f64());
                scale = scale.max(re.hypot(im));
                assert!(scale == 0.0 || error <= 1e-40 * scale, "{} in {path:?}", master["name"]);
            }
        }
    }
}

/// The wheel with four spokes cut open is finite, and `20 ζ(5)` at `p² = −1`.
#[test]
fn a_family_without_variables_needs_no_point() {
    let folder = tempfile::tempdir().unwrap();
    let lines = "[k,0], [l,0], [q,0], [k+p,0], [l+p,0], [q+p,0], [k-l,0], [l-q,0]";
    let topology = format!(
        "loop-momenta: [k, l, q]\nexternal-momenta: [p]\npropagators: [{lines}]\nsquared-momenta: [[p, -1]]"
    );
    std::fs::write(folder.path().join("topology.txt"), topology).unwrap();
    let records = eval(&[text(folder.path()), "--integral", "MI[1,1,1,1,1,1,1,1]"]);
    records[0].integrals[0].1.assert_close(&real(float(5).zeta() * 20u8), 16.0, "the ladder");
    let mut solver = Solver::new(&family("k", "[k, 4]", "", ""));
    let mut tadpole = [Complex64::ZERO; 3];
    solver.evaluate_into(&[], &mut tadpole, None).unwrap();
    assert_eq!((solver.integrals().unwrap(), tadpole[1].re), (vec!["MI[1]".to_string()], 4.0));
    line(&["derive", text(folder.path()), "-o", text(&folder.path().join("out"))])
        .says("without variables");
    line(&["eval", "1L-box"]).expect(2).says("to give values for s, t");
}

#[test]
fn transport_at_three_loops_starts_from_a_flow() {
    let system = family("k, l, q", "[k,m], [l,m], [q,m], [k+l+q+p,m]", "s, m", ONE_LEG);
    for point in ["s=20,m=1", "s=7+2*I,m=1-I/9"] {
        let [transported, flowed] = ["transport", "flow"]
            .map(|start| ok(at(&mut solver(&system, "MI[2,1,1,1]", &[("start", start)]), point)));
        assert_agree(&transported, &flowed, 15.7);
    }
}

/// The reductions cancel by more digits than the first attempt has. The triangles tend to
/// `(−1)ⁿ Γ(n − 2)/Γ(n)` with n the sum of their indices, and the vacuum integral to its limit.
#[test]
fn a_value_that_noise_swamps_is_not_taken_for_zero() {
    let legs = "external-momenta: [p, q]\nsquared-momenta: [[p, 0], [q, 0], [p+q, s]]";
    let triangle = family("k", "[k,m], [k+p,m], [k+p+q,m]", "s, m", legs);
    for (integral, point, expected) in
        [("MI[2,2,2]", "s=1e-12,m=1", 1.0 / 20.0), ("MI[2,1,1]", "s=1e-40,m=1", 1.0 / 6.0)]
    {
        let result = ok(at(&mut solver(&triangle, integral, &[("digits", "8")]), point));
        Series::of(&result, 0).assert_close(&real(float(expected)), 8.0, integral);
    }
    let vacuum = family("k, l", "[k,1], [l,1], [k-l,c]", "c", "");
    let [near, limit] =
        ["c=1e-20", "c=0"].map(|c| ok(at(&mut solver(&vacuum, "MI[4,3,1]", &[]), c)));
    assert_agree(&near, &limit, 15.7);
}

/// `(l² − a)` in the numerator of a massless sunrise is its `l²`, less `a` times its corner.
#[test]
fn a_large_mass_that_only_a_numerator_has_does_no_harm() {
    let system = family("k, l", "[k,0], [k-l,0], [l+p,0], [l,a]", "s, a", ONE_LEG);
    let value = |integral: &str| {
        let mut solver = solver(&system, integral, &[("eps", "0.1")]);
        Series::of(&ok(at(&mut solver, "s=-1,a=1e20")), 0)
    };
    let h = float("1.9");
    let corner = -bubble(&h, float(1), float(1)) * bubble(&h, float("0.1"), float(1));
    value("MI[1,1,1,0]").assert_close(&real(corner.clone()), 16.0, "the corner");
    value("MI[1,1,1,-1]").assert_close(&real(corner * -1e20), 16.0, "the numerator");
}

#[test]
fn a_pole_at_the_chosen_eps_is_a_failure_and_a_finite_integral_has_its_value_there() {
    let system = family("k", "[k,m], [k+p,m]", "s, m", ONE_LEG);
    let result = |integral, eps| at(&mut solver(&system, integral, &[("eps", eps)]), "s=0,m=4");
    assert_eq!(result("MI[1,1]", "0").status(), Status::Singular);
    assert_eq!(result("MI[1,0]", "1").status(), Status::Singular);
    Series::of(&ok(result("MI[2,1]", "0")), 0).assert_close(&real(float("-0.125")), 16.0, "d = 4");
    Series::of(&ok(result("MI[1,1]", "1")), 0).assert_close(&real(float("0.25")), 16.0, "d = 2");
    assert!(ok(result("MI[2,1]", "0")).to_boundary().is_err());
    for bad in ["x", "11"] {
        assert_eq!(
            Solver::new(&system).set_option("eps", bad).unwrap_err().status(),
            Status::Argument
        );
    }
}

/// `f = x^ε/ε`, of which a boundary that ends at ε¹ fixes only a few digits.
#[test]
fn without_a_topology_a_value_is_the_sum_of_the_series() {
    let mut builder = SystemBuilder::new(&["x"]).unwrap();
    builder.matrix("x", "{{eps/x}}").unwrap();
    let system = builder.build(&Context::default()).unwrap();
    let with = |known: Option<i32>, eps: &str| {
        let (mut solver, start) = (Solver::new(&system), system.parse_point("x=1").unwrap());
        let boundary = Boundary::from_closed_forms(&system, &start, &["1/eps"], known).unwrap();
        solver.set_boundary(&boundary).and(solver.set_option("eps", eps)).unwrap();
        solver
    };
    for (x, eps) in [("5", "0.01"), ("1e30", "0.05"), ("1e-9", "-0.001")] {
        let result = ok(at(&mut with(None, eps), &format!("x={x}")));
        let expected = real(float(x).pow(float(eps)) / float(eps));
        Series::of(&result, 0).assert_close(&expected, 16.0, x);
    }
    let mut value = [Complex64::ZERO];
    with(None, "0.01").evaluate_into(&[5.0.into()], &mut value, None).unwrap();
    assert!((value[0] - 100.0 * 5f64.powf(0.01)).norm() < 1e-13);
    assert_eq!(at(&mut with(Some(1), "0.01"), "x=5").status(), Status::Precision);
    assert_eq!(at(&mut with(None, "0.3"), "x=5").status(), Status::Unsupported);
}

/// The record of a flow at one point of a folder, and its explanation.
fn explained(folder: &str, point: &str, flags: &[&str]) -> (Record, String) {
    let path = root(folder);
    let first = ["eval", text(&path), "--at", point, "--json", "--explain", "--threads=2"];
    let run = line(&[&first[..], flags].concat());
    let run = run.expect(0);
    (run.records().remove(0), run.stderr.clone())
}

/// At this point a diagonal block of the equation in η has a pole at ε = −0.048, beside the usual circle.
#[test]
fn a_spurious_pole_in_eps_costs_no_attempt() {
    let (folder, point) = ("tests/data/processes/tt-planar", "s=8.40685059,t=-1.09082029,m2=1");
    let (record, explanation) = explained(folder, point, &["--verify"]);
    let first_route = explanation.split("verification").next().unwrap();
    assert_eq!(first_route.matches("reached").count(), 1, "{explanation}");
    assert!(record.json["verified"].as_f64().unwrap() >= 16.0);
}

#[test]
#[ignore = "long: a double box at 40 digits"]
fn a_pilot_run_foresees_what_a_hierarchy_of_scales_loses() {
    let column = columns("2L-box-np-1m").remove(0);
    let flags = ["--digits=40", &format!("--eps-max={}", column.eps_max)];
    let (record, explanation) = explained("families/2L-box-np-1m", &column.at, &flags);
    assert!(explanation.contains("pilot"), "{explanation}");
    assert_eq!(explanation.matches("reached").count(), 1, "{explanation}");
    column.assert_in(&record);
}
