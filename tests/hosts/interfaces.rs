//! The programs of `programs/`. Most check themselves, and print only that they passed.

use crate::common::{PRINTED_DIGITS, Series, column, number, read_json, root, shared, text};
use crate::prefix::{Desk, available};
use rug::Complex;

const SHARED: &str = "--libs";
const STATIC: &str = "--static-libs";

/// Runs `./program`. The library itself must print nothing.
#[track_caller]
fn passes(desk: &Desk, runner: &str) {
    let run = desk.try_run(&format!("{runner} ./program"), &[""; 0]).expect(0);
    let with_version = format!("passed with version {}.\n", env!("CARGO_PKG_VERSION"));
    assert!(run.stdout == "passed\n" || run.stdout == with_version, "{}", run.stdout);
    assert_eq!(run.stderr, "");
}

#[track_caller]
fn check(file: &str, flags: &str, libraries: &str) -> Desk {
    let desk = Desk::new();
    desk.build(file, flags, libraries);
    passes(&desk, "");
    desk
}

/// These see every allocation of the library too, and what it leaks.
const SANITIZERS: &str = "-fsanitize=address,undefined -fno-sanitize-recover=all";

#[test]
fn c_reaches_every_feature() {
    let desk = check("features.c", SANITIZERS, SHARED);
    // The library writes where it is told to, and nowhere else.
    assert_eq!(desk.run("ls -A | xargs"), "box.anchors bubble bubble.json cache program\n");
}

#[test]
fn mistakes_give_a_status_and_leave_no_trace() {
    let desk = check("mistakes.c", "", STATIC);
    if available("valgrind --version") {
        passes(&desk, "valgrind -q --leak-check=full --error-exitcode=1");
    }
}

#[test]
fn eight_threads_give_the_bits_of_one() {
    check("threads.c", &format!("-pthread {SANITIZERS}"), SHARED);
}

#[test]
fn an_ordinary_point_allocates_nothing() {
    let wraps = "-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=posix_memalign";
    check("allocations.c", wraps, STATIC);
}

#[test]
fn the_floating_point_environment_neither_matters_nor_changes() {
    check("environment.c", "", SHARED);
}

#[test]
fn a_host_may_link_its_own_gmp_and_mpfr() {
    if available("echo '#include <mpfr.h>' | cc -E -") {
        check("own_mpfr.c", "-lmpfr -lgmp", SHARED);
        check("own_mpfr.c", "-lmpfr -lgmp", STATIC);
        // Ours comes first, and theirs is static too.
        let flags = "$(line-config --static-libs) -Wl,-Bstatic -lmpfr -lgmp -Wl,-Bdynamic";
        check("own_mpfr.c", flags, STATIC);
    }
}

#[test]
fn the_cpp_classes_work() {
    check("wrapper.cpp", SANITIZERS, SHARED);
}

#[test]
fn the_fortran_module_works() {
    let flags = "-fopenmp -fcheck=all,no-array-temps -ffpe-trap=invalid,zero,overflow";
    check("module.f90", &format!("{flags} -fsanitize=address"), STATIC);
}

#[test]
fn the_fortran_77_entry_points_work() {
    check("entries.f", "-ffpe-trap=invalid,zero,overflow", STATIC);
}

/// One integral, from a desk on which one of the `values` programs is built.
#[track_caller]
fn values(desk: &Desk, system: &str, from: &str, at: &str, integral: &str, eps_max: i32) -> Series {
    let arguments = [system, from, at, integral, &eps_max.to_string()];
    let output = desk.try_run(r#"./program "$@""#, &arguments).expect(0).stdout;
    let term = |line: &str| {
        let words: Vec<_> = line.split_whitespace().collect();
        (words[0].parse().unwrap(), Complex::from((number(words[1]), number(words[2]))))
    };
    Series(output.lines().map(term).collect())
}

/// From the families that are built in, and from the original LINE's stored first points.
fn gives_the_papers_values(file: &str) {
    let desk = Desk::new();
    desk.build(file, "", SHARED);
    let original = shared("data/line-check");
    for (family, label) in [
        ("1L-triangle-full", "P2"),
        ("1L-triangle-full", "P3"),
        ("1L-box", "P2"),
        ("2L-sun-full", "P2"),
        ("2L-sun-full", "P3"),
    ] {
        let (start, target) = (column(family, "P1").at, column(family, label));
        let folder = original.as_ref().map(|original| original.join(family));
        let stored = folder.as_ref().map(|folder| (text(folder), &*start));
        for (system, from) in stored.into_iter().chain([(family, "-")]) {
            let found = values(&desk, system, from, &target.at, &target.integral, target.eps_max);
            found.assert_close(&target.series, PRINTED_DIGITS, format_args!("{system} at {label}"));
        }
    }
}

#[test]
fn c_gives_the_papers_values() {
    gives_the_papers_values("values.c");
}

#[test]
fn cpp_gives_the_papers_values() {
    gives_the_papers_values("values.cpp");
}

#[test]
fn fortran_gives_the_papers_values() {
    gives_the_papers_values("values.f90");
}

#[test]
fn c_gives_the_hard_triangle_points() {
    let desk = Desk::new();
    desk.build("values.c", "", SHARED);
    let points = read_json(&root("tests/data/triangle-points.json"));
    assert_eq!(points.as_array().unwrap().len(), 13);
    for point in points.as_array().unwrap() {
        let at = point["at"].as_str().unwrap();
        let found = values(&desk, "1L-triangle-full", "-", at, "MI[1,1,1]", 0);
        let expected = Series::from_json(0, &point["coefficients"]);
        found.assert_close(&expected, point["digits"].as_f64().unwrap(), &point["why"]);
    }
}
