//! The programs of `examples/`, built by CMake against the moved installation.

use crate::common::column;
use crate::prefix::{Desk, WARNINGS, available, numbers, once};
use line::{Complex64, Solver, System};
use std::f64::consts::PI;

const EULER: f64 = 0.577_215_664_901_532_9;

/// The output of an example. In `script` it is `$example`.
#[track_caller]
fn run(desk: &Desk, name: &str, script: &str) -> String {
    let folder = once("examples", |folder| {
        let flags = ["C", "CXX", "Fortran"].map(|l| format!("-DCMAKE_{l}_FLAGS='{WARNINGS}'"));
        let configure = r#"cmake -S "$ROOT"/examples -B "$1" -DCMAKE_PREFIX_PATH="$PREFIX""#;
        let script = format!(r#"{configure} {}; cmake --build "$1""#, flags.join(" "));
        desk.try_run(&script, &[folder]).expect(0);
    });
    desk.try_run(&format!("example=$1; {script}"), &[folder.join(name)]).expect(0).stdout
}

fn output(name: &str) -> String {
    run(&Desk::new(), name, r#""$example""#)
}

/// Fails unless the output has, one after the other, both parts of a number.
#[track_caller]
pub fn assert_shows(output: &str, value: Complex64, tolerance: f64) {
    let shown = numbers(output);
    let is_it = |pair: &[f64]| (Complex64::new(pair[0], pair[1]) - value).norm() < tolerance;
    assert!(shown.windows(2).any(is_it), "no {value} in:\n{output}");
}

/// The finite part in one of the paper's columns.
pub fn papers(family: &str, label: &str) -> Complex64 {
    let value = &column(family, label).series.0[&0];
    Complex64::new(value.real().to_f64(), value.imag().to_f64())
}

#[test]
fn the_first_examples_print_the_papers_values() {
    let c = output("box_c");
    assert_shows(&c, papers("1L-box", "P1"), 1e-14);
    assert!(c.contains("argument: t is NaN"), "{c}");
    assert_shows(&output("box_fortran77"), papers("1L-box", "P1"), 1e-9);
    assert_shows(&output("sunrise_fortran"), papers("2L-sun-full", "P2"), 2e-6);
    assert_shows(&output("own_system_cpp"), Complex64::new(2.0 - EULER, PI), 1e-14);
}

#[test]
fn the_c_example_is_clean_under_valgrind() {
    if available("valgrind --version") {
        let valgrind = r#"valgrind -q --leak-check=full --error-exitcode=1 "$example""#;
        assert_shows(&run(&Desk::new(), "box_c", valgrind), papers("1L-box", "P1"), 1e-14);
    }
}

#[test]
fn the_demo_finds_the_exact_integral_from_both_languages() {
    let finite = 2.0 * EULER * (EULER - 1.0) - 4.0 * PI * PI / 3.0;
    let [cpp, fortran] = ["monte_carlo_cpp", "monte_carlo_fortran"].map(|name| {
        let output = output(name);
        let row = numbers(output.lines().find(|line| line.starts_with("eps^0")).unwrap());
        let (found, error) = (Complex64::new(row[0], row[1]), row[2]);
        let exact = Complex64::new(finite, 2.0 * PI * (1.0 - EULER));
        assert!((found - exact).norm() < 5.0 * error && error < 1e-3, "{output}");
        found
    });
    assert!((cpp - fortran).norm() < 3e-6);
}

/// Each program compares its low energy with Euler and Heisenberg's result. The peak of the cross section
/// is known to be 1.6 µb, near ω = 1.5.
#[test]
fn light_by_light_has_its_known_cross_section_from_both_languages() {
    let [cpp, fortran] = ["light_by_light_cpp", "light_by_light_fortran"].map(|name| {
        let output = run(&Desk::new(), name, r#""$example" "$ROOT"/examples/light_by_light"#);
        numbers(output.lines().find(|line| line.starts_with("peak")).unwrap())
    });
    assert!(
        cpp == fortran && (cpp[0] - 1.6).abs() < 0.05 && (cpp[1] - 1.5).abs() < 0.1,
        "{cpp:?} {fortran:?}"
    );
}

/// The program compares each point with the closed form.
#[test]
fn three_body_phase_space_comes_from_anchors() {
    let shown = numbers(&output("three_body_fortran"));
    assert!(0.0 < shown[0] && shown[0] < 1e-8 && shown[2] == 0.0, "{shown:?}");
}

/// The integral of the VEGAS examples by Gauss's rule, without anchors.
fn planar_box_by_quadrature() -> f64 {
    // Four nodes on [−1, 1].
    let rule = [-1.0, 1.0].map(|sign: f64| {
        let node = (3.0 / 7.0 + sign * 2.0 / 7.0 * 1.2_f64.sqrt()).sqrt();
        let weight = (18.0 - sign * 30_f64.sqrt()) / 36.0;
        [(-node, weight), (node, weight)]
    });
    let mut solver = Solver::new(&System::load("2L-box-ml-m").unwrap());
    solver.set_digits(6).unwrap();
    solver.set_integrals(&["MI[1,1,1,1,1,1,1,0,0]"]).unwrap();
    let (mut sum, mut values) = (0.0, [Complex64::ZERO; 5]);
    for &(x, first) in rule.as_flattened() {
        for &(y, second) in rule.as_flattened() {
            let s = 5.0 * 8_f64.powf((1.0 + x) / 2.0);
            let t = -s * (1.0 - 0.9 * y) / 2.0;
            solver.evaluate_into(&[s, t, 1.0].map(Complex64::from), &mut values, None).unwrap();
            sum += first * second * (s * s * t * values[4]).norm_sqr();
        }
    }
    sum * 8_f64.ln() / 2.0 * 0.9
}

#[test]
fn vegas_agrees_with_quadrature_on_any_number_of_threads() {
    let desk = Desk::new();
    let [one, three] =
        [1, 3].map(|n| run(&desk, "vegas_cpp", &format!(r#"OMP_NUM_THREADS={n} "$example" 64"#)));
    assert_eq!(one, three);
    assert_eq!(one, run(&desk, "vegas_fortran", r#""$example" 64"#));

    let row = numbers(one.lines().find(|line| line.starts_with("integral:")).unwrap());
    let expected = planar_box_by_quadrature();
    assert!(
        (row[0] - expected).abs() < 4.0 * row[1] && row[1] < 0.05 * expected,
        "{expected}\n{one}"
    );
}

#[test]
fn mpi_ranks_share_one_anchor_file() {
    if !available("mpirun --version && echo '#include <mpi.h>' | mpicc -x c -E -") {
        return;
    }
    let desk = Desk::new();
    desk.run(&format!(
        r#"make -f "$ROOT"/examples/Makefile CFLAGS='{WARNINGS}' shared_anchors_mpi"#
    ));
    // On this machine alone, through shared memory and the loopback interface.
    let mpirun = "mpirun --allow-run-as-root --oversubscribe --mca pml ob1 --mca btl self,vader \
                  --mca oob_tcp_if_include lo";
    let on = |ranks: usize| desk.run(&format!("{mpirun} -n {ranks} ./shared_anchors_mpi anchors"));
    let written = || desk.path("anchors").metadata().unwrap().modified().unwrap();
    let (two, first) = (on(2), written());
    assert!(on(1) == two && on(3) == two && written() == first);
    assert_eq!(two.lines().count(), 1201);
    let row = two.lines().find(|line| line.starts_with("60 ")).unwrap();
    let expected = papers("2L-sun-full", "P2");
    assert_shows(row, expected, 1e-8 * expected.norm());
}
