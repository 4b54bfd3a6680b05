//! Each kind on the routes beyond one flow: transport, limits, anchors, tables, folders and sums.

use crate::common::{Series, eval, line, text};
use crate::results::{assert_agree, at, ok};
use crate::{ONE_LEG, evaluate, finite, float, pi, solver, topology};
use line::{Complex64, Context, Solver, SystemBuilder};
use rug::{Complex, Float};
use std::f64::consts::PI;

/// Three massless particles, of which two come from a resonance.
fn resonance() -> String {
    topology(
        "k, l",
        "s, m2",
        "[k, 0], [l, 0], [p-k-l, 0], [k+l, m2]",
        &[ONE_LEG, "cut-propagators: [1, 2, 3]"].concat(),
    )
}

/// `∫ dx (s − x)/(x − m² + i0)/(128π³ s)` from 0 to s.
fn resonance_at(s: f64, mass: Complex64) -> Series {
    let pole = Complex::with_val(200, (-mass.re, mass.im.abs()));
    let end = pole.clone() + s;
    let integral = (end.clone().ln() - pole.ln()) * end - s;
    finite(integral / (pi().square() * pi() * 128u8 * s))
}

fn prepare(solver: &mut Solver, points: impl Iterator<Item = Vec<Complex64>>) {
    let sample: Vec<_> = points.map(|x| solver.point(&x).unwrap()).collect();
    let anchors = solver.prepare(&sample).unwrap();
    solver.set_anchors(&anchors).unwrap();
}

#[test]
fn a_resonance_in_phase_space_keeps_its_prescription_on_every_route() {
    for mass in [Complex64::new(3.0, 0.0), Complex64::new(3.0, -0.125)] {
        let options = [("digits", "10"), ("start", "transport")];
        let mut solvers = [(); 2].map(|()| solver(&resonance(), &["MI[1,1,1,1]"], &options));
        solvers[1].set_option("start", "auto").unwrap();
        prepare(&mut solvers[1], (-8..60).map(|k| vec![(0.11 * f64::from(k)).into(), mass]));
        for (solver, s) in (0..2).flat_map(|k| [0.4, 2.5, 2.99, 3.01, 6.0].map(|s| (k, s))) {
            let point = solvers[solver].point(&[s.into(), mass]).unwrap();
            let found = Series::of(&ok(solvers[solver].evaluate(&point)), 0);
            found.assert_close(&resonance_at(s, mass), 10.0, format!("s = {s}, m2 = {mass}"));
        }
        assert_eq!(solvers[1].counters().flows, 0);
    }
}

/// Two particles have the phase space `√λ/(8π s)`. With one of them massless it is a polynomial, which
/// nothing but the threshold itself ends.
#[test]
fn a_cut_is_zero_up_to_its_threshold_on_every_route() {
    for (other, threshold) in [(0.0, 4.0), (1.0, 9.0)] {
        let rest = [ONE_LEG, "cut-propagators: [1, 2]"].concat();
        let family = topology("k", "s", &format!("[k, 4], [k+p, {other}]"), &rest);
        for (route, tables) in
            [("flow", "no"), ("transport", "no"), ("auto", "no"), ("auto", "yes")]
        {
            let mut solver = solver(
                &family,
                &["MI[1,1]", "MI[1,0]"],
                &[("digits", "8"), ("start", route), ("tables", tables)],
            );
            if route == "auto" {
                prepare(&mut solver, (0..50).map(|k| vec![(0.7 * f64::from(k) - 1.1).into()]));
            }
            for s in [-2.0, 0.0, 0.5, threshold - 1e-9, threshold, threshold + 1e-3, 10.0, 30.0] {
                let mut values = [Complex64::ONE; 6];
                solver.evaluate_into(&[s.into()], &mut values, None).unwrap();
                let kallen: f64 = (s - threshold) * (s - 8.0 - 2.0 * other + threshold);
                let expected = if s > threshold { kallen.sqrt() / (8.0 * PI * s) } else { 0.0 };
                assert!(
                    (values[2] - expected).norm() <= 1e-8 * expected,
                    "{route}, s = {s}: {values:?}"
                );
                assert_eq!(values[3..], [Complex64::ZERO; 3]);
            }
        }
    }
}

/// A cusp between static lines, a sunrise in three dimensions, and a cut with a loop beside it.
fn families() -> [(String, &'static str, [&'static str; 2]); 3] {
    let cusp = "external-momenta: [u, v]\nsquared-momenta: [[u, 1], [v, 1], [u+v, 2+2*s]]";
    let cut = [ONE_LEG, "cut-propagators: [1, 2]"].concat();
    [
        (
            topology("k", "s, w", "[k, 1], [2*k*u-w], [2*k*v-w]", cusp),
            "MI[1,1,2]",
            ["s=3,w=1", "s=-5/2,w=-3"],
        ),
        (
            topology(
                "k, l",
                "s, w",
                "[k, w], [l, 1], [k+l+p, 0]",
                &[ONE_LEG, "dimension: 3"].concat(),
            ),
            "MI[2,1,1,0,0]",
            ["s=-3,w=2", "s=17,w=3"],
        ),
        (
            topology("k, l", "s, w", "[k, 0], [k+p, 0], [l, w], [l+p, w], [k-l, 0]", &cut),
            "MI[1,1,1,1,1]",
            ["s=3,w=1", "s=11,w=2"],
        ),
    ]
}

#[test]
fn derived_equations_are_checked_and_agree_with_flows() {
    for (family, integral, points) in families() {
        let folder = tempfile::tempdir().unwrap();
        let (path, derived) = (folder.path().join("family.txt"), folder.path().join("derived"));
        std::fs::write(&path, &family).unwrap();
        line(&["derive", text(&path), "-o", text(&derived)]).expect(0);
        line(&["check", text(&derived)]).expect(0);
        let flags = ["--integral", integral, "--digits=10", "--option=start=transport", "--verify"];
        let records =
            eval(&[&[text(&derived), "--at", points[0], "--at", points[1]], &flags[..]].concat());
        for (record, point) in records.iter().zip(points) {
            let flowed = Series::of(&evaluate(&family, &[integral], point, &[]), 0);
            record.integral(integral).assert_close(&flowed, 10.0, format!("{family}at {point}"));
        }
    }
}

#[test]
fn tables_agree_with_flows() {
    for (family, integral, _) in families() {
        let mut tabled = solver(&family, &[integral], &[("digits", "7"), ("tables", "yes")]);
        prepare(&mut tabled, (0..40).map(|k| vec![(1.3 + 0.21 * f64::from(k)).into(), 1.0.into()]));
        for point in ["s=2.125,w=1", "s=7.5,w=1"] {
            assert_agree(
                &ok(at(&mut tabled, point)),
                &evaluate(&family, &[integral], point, &[]),
                7.0,
            );
        }
        assert_eq!(tabled.counters().fallbacks, 0, "{family}");
    }
}

/// In three dimensions the bubble of unit masses is `2 √π arctan(Q/2)/Q`, which is `√π` at Q = 0.
#[test]
fn a_limit_in_three_dimensions() {
    let (folder, family) = (
        tempfile::tempdir().unwrap(),
        topology("k", "s", "[k, 1], [k+p, 1]", &[ONE_LEG, "dimension: 3"].concat()),
    );
    let (path, saved) = (folder.path().join("family.txt"), folder.path().join("boundary.json"));
    std::fs::write(&path, family).unwrap();
    eval(&[text(&path), "--at=s=-1", "--digits=30", "--eps-max=4", "--save", text(&saved)]);
    let records = eval(&[text(&path), "--at=s=0", "--at=s=-4", "--boundary", text(&saved)]);
    for (record, factor) in records.iter().zip([float(1), pi() / 4]) {
        record.integral("MI[1,1]").assert_close(&finite(pi().sqrt() * factor), 16.0, "the bubble");
    }
}

/// `I = x^(d − 1)` in d = 7/3 − 2ε.
#[test]
fn matrices_and_closed_forms_take_the_stated_dimension() {
    let mut builder = SystemBuilder::new(&["x"]).unwrap();
    builder.matrix("x", "(d-1)/x").and(builder.dimension("7/3")).unwrap();
    let system = builder.build(&Context::default()).unwrap();
    let (mut solver, start) = (Solver::new(&system), system.parse_point("x=2").unwrap());
    solver
        .set_boundary(
            &line::Boundary::from_closed_forms(&system, &start, &["2^(d-1)"], None).unwrap(),
        )
        .unwrap();
    solver.set_eps_max(1).unwrap();
    let expected = Series([(0, float(16).into()), (1, (float(8).ln() * -32i8).into())].into());
    Series::of(&ok(at(&mut solver, "x=8")), 0).assert_close(&expected, 16.0, "the builder");

    let folder = tempfile::tempdir().unwrap();
    let description = "variables = ['x']\ndimension = '7/3'\n[matrices]\nx = [['(d-1)/x']]\n[[boundary]]\nat = 'x=2'\nvalues = ['2^(d-1)']";
    std::fs::write(folder.path().join("system.toml"), description).unwrap();
    eval(&[text(folder.path()), "--at=x=8", "--eps-max=1"])[0]
        .integral("I1")
        .assert_close(&expected, 16.0, "the file");
}

/// The same bubble with and without its cut, in d = 3: `1/(4√s)`, and `π^(3/2)/√−s`.
#[test]
fn a_sum_tells_cut_integrals_from_uncut_ones() {
    let (folder, rest) = (tempfile::tempdir().unwrap(), [ONE_LEG, "dimension: 3\n"].concat());
    let uncut = topology("k", "s", "[k, 0], [k+p, 0]", &rest);
    for (name, content) in [
        ("cut.txt", &format!("{uncut}cut-propagators: [1, 2]")[..]),
        ("uncut.txt", &uncut),
        ("terms.m", "d A[1,1] + B[1,1]"),
        (
            "amplitude.toml",
            "variables = ['s']\n[families]\nA = 'cut.txt'\nB = 'uncut.txt'\n[sums]\nF = 'terms.m'",
        ),
    ] {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    let half: Float = pi().sqrt() * pi() / 2;
    let expected = [Complex::from((float(0.375), half.clone())), half.into()];
    for (record, expected) in
        eval(&[text(folder.path()), "--at=s=4", "--at=s=-4"]).iter().zip(expected)
    {
        record.integral("F").assert_close(&finite(expected), 16.0, "the sum");
    }
}
