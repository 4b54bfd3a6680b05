//! Every way to state a system or a boundary leads to the same known solution.
//!
//! That solution is I₁ = x^ε and I₂ = (x + y)^ε − x^ε.

mod common;

use line::{Boundary, Complex64, Context, Solver, Status, System, SystemBuilder};
use rug::{Complex, Float};
use std::path::Path;

const DX: &str = "{{eps/x, 0}, {eps/(x+y) - eps/x, eps/(x+y)}}";
const DY: &str = "{{0, 0}, {eps/(x+y), eps/(x+y)}}";
const DLOG: &str = "{{Log[x], 0}, {Log[1 + y/x], Log[x+y]}}";
const FORMS: [&str; 2] = ["x^eps", "(x+y)^eps - x^eps"];
const VARIABLES: &str = "variables = ['x', 'y']\n";

type Files<'a> = &'a [(&'a str, &'a str)];

type Saving<'a> = &'a dyn Fn(String) -> Vec<u8>;

fn folder(files: Files) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    folder
}

fn built() -> System {
    let mut builder = SystemBuilder::new(&["x", "y"]).unwrap();
    builder.matrix("x", DX).unwrap();
    builder.matrix("y", DY).unwrap();
    builder.build(&Context::default()).unwrap()
}

fn of_letters(dlog: &str) -> System {
    let mut builder = SystemBuilder::new(&["x", "y"]).unwrap();
    builder.dlog(dlog).unwrap();
    builder.build(&Context::default()).unwrap()
}

/// A master's Laurent coefficients through ε³, where x and x + y have these values.
fn solution(master: usize, x: u32, sum: u32) -> common::Series {
    let term = |base: u32, k: u32| {
        (1..=k).fold(Float::with_val(400, 1), |term, j| term * Float::with_val(400, base).ln() / j)
    };
    let value = |k| if master == 0 { term(x, k) } else { term(sum, k) - term(x, k) };
    common::Series((0..=3).map(|k| (k as i32, Complex::with_val(400, value(k)))).collect())
}

fn evaluate(
    system: &System,
    boundary: Option<&Boundary>,
    digits: u32,
    eps_max: i32,
) -> line::Evaluation {
    let mut solver = Solver::new(system);
    solver.set_digits(digits).unwrap();
    solver.set_eps_max(eps_max).unwrap();
    boundary.iter().for_each(|boundary| solver.set_boundary(boundary).unwrap());
    solver.evaluate(&system.parse_point("x=3,y=4").unwrap())
}

#[track_caller]
fn assert_solves(system: &System, boundary: Option<&Boundary>, digits: u32, what: &str) {
    let result = evaluate(system, boundary, digits, 3);
    assert_eq!(result.status(), Status::Ok, "{what}: {}", result.message());
    for master in 0..2 {
        common::Series::of(&result, master).assert_close(
            &solution(master, 3, 7),
            digits.into(),
            what,
        );
    }
}

#[track_caller]
fn assert_loads(path: &Path, what: &str) {
    let system = System::load(path).unwrap_or_else(|cause| panic!("{what}: {cause}"));
    let at = system.parse_point("x=1,y=1").unwrap();
    assert_solves(
        &system,
        Some(&Boundary::from_closed_forms(&system, &at, &FORMS, None).unwrap()),
        20,
        what,
    );
}

#[test]
fn matrices_as_mathematica_saves_them() {
    for dx in [
        DX,
        "(* Created with the Wolfram Language *)\nAx = {{\\[Epsilon] x^(-1), 0},\n {-((\\[Epsilon] y)/(x (x + y))), 100\\\n00*^-4 \\[Epsilon]/(x + y)}};\n",
        "SparseArray[{{1, 1} -> eps/x, {2, 1} -> -eps*y/(x^2+x*y), {2, 2} -> eps/(x+y), {2, 2} -> 7, {_, _} -> 0}, {2, 2}]",
        "SparseArray[{{1, 1}, {2, 1}, {2, 2}} -> {eps/x, eps/u - eps/x, eps/u}]\nu := x + y",
        "SparseArray[Automatic, {2, 2}, 0, {1, {{0, 1, 3}, {{1}, {2}, {1}}}, {eps/x, eps/(x+y), eps/(x+y) - eps/x}}]",
        "eps ({{1, 0}, {-1, 0}}/x + {{0, 0}, {1, 1}}/Sqrt[x+y]^2)",
        "eps/x\t0\neps/(x+y) - eps/x\teps/(x+y)",
        "(4-d)/(2*x)  0 # first\n\n  eps / (x+y) - eps/x +eps/(x+y)\n",
        "\"eps/x\",\"0\"\n\"eps/(x + y) - eps/x\",\"eps/(x + y)\"\n",
        "Matrix([\n[eps/x, 0],\n[eps/(x + y) - eps/x, eps/sqrt(x + y)**2]])",
        "# From Maple\nMatrix(2, 2, [[eps/x,0],[eps/(x+y)-eps/x,eps/(x+y)]]);",
        "[[eps*x^(-1),0],[eps/(x+y)-eps/x,eps/Sqrt[x+y]^2]]",
        &format!("\n```mathematica\n{DX}\n```\n"),
    ] {
        let description = format!("{VARIABLES}[matrices]\nx = 'dx.m'\ny = '{DY}'");
        assert_loads(folder(&[("system.toml", &description), ("dx.m", dx)]).path(), dx);
    }
}

#[test]
fn every_layout_of_a_system() {
    let (list, named) = (format!("aFull = {{{DX}, {DY}}}"), format!("Ay = {DY};\nAx = {DX};"));
    let rules = format!("{{y -> {DY}, x -> {DX}}}");
    let logarithms = "{{Log[W[1]], 0}, {-Log[W[1]/W[2]] + I Pi, Log[W[2]^2]/2}}";
    for (description, files) in [
        ("matrices = 'a.m'", &[("a.m", &*list)][..]),
        ("matrices = 'a.m'", &[("a.m", &rules)]),
        ("[matrices]\ny = 'a.m'\nx = 'a.m'", &[("a.m", &list)]),
        (
            "[matrices]\nx = { file = 'a.m', name = 'Ax' }\ny = { file = 'a.m', name = 'Ay' }",
            &[("a.m", &named)],
        ),
        (
            "regulator = 'e'\n[matrices]\nx = [['e/x', 0], ['e/u - e/x', 'e/u']]\ny = [[0, 0], ['e/u', 'e/u']]\n[definitions]\nu = 'x + y'",
            &[],
        ),
        (
            "dlog = 'a.m'\ndefinitions = 'w.m'",
            &[
                ("a.m", logarithms),
                ("w.m", "L = {W[1] -> -3 x, W[2] -> r^2};\nR = r -> Sqrt[x+y];"),
            ],
        ),
        (
            "dlog = 'a.m'\nletters = ['x', 'x + y']",
            &[("a.m", "{{{1, 0}, {-1, 0}}, {{0, 0}, {1, 1}}}")],
        ),
        ("dlog = '{{Log[x], 0}, {2 ArcTanh[y/(2x+y)], Log[x+y]}}'", &[]),
    ] {
        let text = format!("{VARIABLES}{description}");
        let folder = folder(&[&[("system.toml", &*text)], files].concat());
        assert_loads(&folder.path().join("system.toml"), description);
    }
}

#[test]
fn the_root_of_a_quotient_starts_on_the_principal_branch() {
    // Above and below are negative, and the root is x + y.
    let root = "Sqrt[(x+y)^2 (x-9)^3/(x-8)] Sqrt[(x-8)/(x-9)]/(9-x)";
    let text = format!("{VARIABLES}[matrices]\nx = '{DX}'\ny = '{DY}'");
    let text = text.replace("eps/(x+y)}}", &format!("eps {root}/(x+y)^2}}}}"));
    assert_loads(folder(&[("system.toml", &text)]).path(), root);
}

#[test]
fn systems_without_a_description() {
    let free = |matrix: &str| matrix.replace("eps", "1");
    assert_loads(
        folder(&[("dx_1.m", &free(DX)), ("dx_0.m", "{{0,0},{0,0}}"), ("dy_d.m", DY)]).path(),
        "DiffExp",
    );
    assert_loads(folder(&[("d_1.m", DLOG)]).path(), "DiffExp's logarithms");
    // Only integrability tells which matrix is whose.
    let swapped = format!("{{{DY}, {DX}}}").replace("eps", "ep");
    assert_loads(&folder(&[("a.m", &swapped)]).path().join("a.m"), "a bare list");
}

#[test]
fn a_written_folder_is_read_back_however_it_is_saved_again() {
    let written = tempfile::tempdir().unwrap();
    built().write_folder(written.path()).unwrap();
    let first_row = std::fs::read_to_string(written.path().join("common/0.txt")).unwrap();
    assert!(first_row.starts_with("-(d-4)/(2*x)\t0\n"), "{first_row}");
    let utf16 = |text: String| {
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
    };
    let variants: [(&str, Saving); 6] = [
        ("as written", &String::into_bytes),
        ("UTF-16", &|text| utf16(text.replace('\n', "\r\n"))),
        ("a mark and no last line end", &|text| format!("\u{feff}{}", text.trim_end()).into()),
        ("blanks and minus signs", &|text| text.replace('\t', " ").replace('-', "\u{2212}").into()),
        ("comments", &|text| format!("(* a\nb *)\n{}", text.replace('\n', " # c\n\n")).into()),
        ("Latin-1 in a comment", &|text| {
            [b"# \xe9\r", text.replace('\n', "\r").as_bytes()].concat()
        }),
    ];
    for (what, change) in variants {
        let copy = tempfile::tempdir().unwrap();
        for file in std::fs::read_dir(written.path().join("common")).unwrap().map(Result::unwrap) {
            let text = std::fs::read_to_string(file.path()).unwrap();
            std::fs::write(copy.path().join(file.file_name()), change(text)).unwrap();
        }
        assert_loads(copy.path(), what);
    }
}

#[test]
fn writing_keeps_a_users_list_of_integrals() {
    let target = folder(&[("common/MIs.txt", "MI[1,2]\n")]);
    assert!(built().write_folder(target.path()).unwrap_err().message().contains("would be lost"));
    assert_eq!(std::fs::read_to_string(target.path().join("common/MIs.txt")).unwrap(), "MI[1,2]\n");
}

#[test]
fn single_entries_replace_those_of_a_matrix() {
    let mut builder = SystemBuilder::new(&["x", "y"]).unwrap();
    builder.matrix("x", &DX.replace("eps/x, 0", "eps/x, 5")).unwrap();
    for (variable, row, column, text) in
        [("x", 0, 1, "0"), ("y", 1, 0, "eps/(x+y)"), ("y", 1, 1, "(2-d/2)/(x+y)")]
    {
        builder.entry(variable, row, column, text).unwrap();
    }
    assert_eq!(builder.entry("z", 0, 0, "1").unwrap_err().status(), Status::Argument);
    assert_eq!(builder.matrix("x", "{{1, 2}}").unwrap_err().status(), Status::Input);
    let system = builder.build(&Context::default()).unwrap();
    let at = system.parse_point("x=2,y=1").unwrap();
    assert_solves(
        &system,
        Some(&Boundary::from_closed_forms(&system, &at, &FORMS, None).unwrap()),
        60,
        "entries",
    );
}

#[test]
fn a_boundary_limits_what_a_result_claims() {
    let system = built();
    let at = system.parse_point("x=2,y=3").unwrap();
    let values: Vec<Complex> =
        (0..2).flat_map(|master| solution(master, 2, 5).0.into_values()).collect();
    let doubles: Vec<Complex64> = values.iter().map(|z| z.real().to_f64().into()).collect();
    let texts: Vec<String> = values.iter().map(|z| format!("{:.25e}", z.real())).collect();
    let eps: Vec<f64> = (0..12).map(|k| f64::from(2 * k - 11) / 128.0).collect();
    let samples = [
        eps.iter().map(|e| 2f64.powf(*e)).collect(),
        eps.iter().map(|e| (e * 5f64.ln()).exp_m1() - (e * 2f64.ln()).exp_m1()).collect::<Vec<_>>(),
    ];
    let samples: Vec<Complex64> = samples.concat().into_iter().map(Complex64::from).collect();
    for (boundary, digits) in [
        (Boundary::from_laurent(&system, &at, 0, &doubles, None), 13),
        (
            Boundary::from_laurent(
                &system,
                &at,
                0,
                &doubles,
                Some(&[1e-9, 1e-9, 1e-9, 1e-9, 0.0, 1e-9, 1e-9, 1e-9]),
            ),
            6,
        ),
        (Boundary::from_laurent_text(&system, &at, 0, &texts, None), 20),
        (Boundary::from_samples(&system, &at, 0, &eps, &samples), 7),
    ] {
        let boundary = boundary.unwrap();
        assert_solves(&system, Some(&boundary), digits, &format!("{digits} digits"));
        assert_eq!(evaluate(&system, Some(&boundary), digits + 6, 3).status(), Status::Precision);
        assert_eq!(evaluate(&system, Some(&boundary), 4, 12).status(), Status::Order);
    }
    assert_eq!(
        Boundary::from_laurent(&system, &at, 0, &doubles[1..], None).unwrap_err().status(),
        Status::Argument
    );
}

#[test]
fn boundaries_in_a_description() {
    let samples = (1..=9).map(|k| format!("'{k}/10000'")).collect::<Vec<_>>().join(", ");
    let values = format!(
        "[[{}], [{}]]",
        ["1"; 9].join(", "),
        (1..=9).map(|k| format!("'2^({k}/10000) - 1'")).collect::<Vec<_>>().join(", ")
    );
    let series = "bc = {1, 0.693147180559945309417232`22. eps + L^2/2 eps^2 + L^3/6 eps^3 + 9 eps^4}\nL = Log[2]";
    for boundary in [
        "values = ['1', '2^eps - 1']",
        "values = 'lines.m'",
        "values = 'rules.m'",
        "eps_min = -1\nvalues = '{{0, 1, 0, 0, 0}, {0, 0, Log[2], Log[2]^2/2, Log[2]^3/6}}'",
        "values = 'series.m'\neps_max = 3",
        &format!("eps = [{samples}]\neps_min = 0\nvalues = {values}"),
    ] {
        let text = format!(
            "{VARIABLES}matrices = '{{{DX}, {DY}}}'\n[[boundary]]\nat = {{ x = 1, y = 1.0 }}\n{boundary}"
        );
        let folder = folder(&[
            ("system.toml", &text),
            ("lines.m", "x^eps\n(x + y)^eps -\n 1\n"),
            ("series.m", series),
            ("rules.m", "{I2 -> 2^eps - I1, I1 -> 1}"),
        ]);
        assert_solves(&System::load(folder.path()).unwrap(), None, 12, boundary);
    }
}

#[test]
fn a_stored_point_of_the_original_gives_more_than_it_was_asked_for() {
    let folder =
        folder(&[("points/a/info.txt", "ord: 6\nprec: 16\npoint: [\n\ty = 3,\n\tx = (2 0)\n]\n")]);
    built().write_folder(folder.path()).unwrap();
    let values = folder.path().join("points/a/sol");
    std::fs::create_dir(&values).unwrap();
    // The original's 17 values of ε for one loop, order 6 and precision 16.
    for k in 0..17u32 {
        let power = |base: u32| (Float::with_val(353, base).ln() * (101 + k) / 61_000u32).exp();
        let text = format!("({:.106e} 0)\n({:.106e} 0)\n", power(2), power(5) - power(2));
        std::fs::write(values.join(format!("sol{k}.txt")), text).unwrap();
    }
    let system = System::load(folder.path()).unwrap();
    assert_eq!(system.loops(), Some(1));
    assert_solves(&system, None, 25, "a stored point");
    assert_eq!(evaluate(&system, None, 60, 3).status(), Status::Precision);

    std::fs::write(values.join("sol9.txt"), "(1 0)\n").unwrap();
    let result = evaluate(&System::load(folder.path()).unwrap(), None, 16, 3);
    assert!(result.message().ends_with("sol9.txt: it holds 1 values, but there are 2 masters"));
}

#[test]
fn integrals_known_by_name_have_their_series() {
    let system = of_letters(DLOG);
    let forms = [
        "-Tadpole[1, 1/x] x/Gamma[eps - 1]",
        "MasslessBubble[-1/(x+y)] Gamma[2 - 2 eps]/(Gamma[eps] Gamma[1 - eps]^2) - x^eps",
    ];
    let boundary =
        Boundary::from_closed_forms(&system, &system.parse_point("x=2,y=9").unwrap(), &forms, None);
    assert_solves(&system, Some(&boundary.unwrap()), 40, "named integrals");
}

#[test]
fn saved_boundaries() {
    let (system, folder) = (built(), tempfile::tempdir().unwrap());
    let sample = Boundary::load(&system, common::root("tests/samples/boundary-1.json")).unwrap();
    assert_solves(&system, Some(&sample), 25, "version 1");

    let path = folder.path().join("saved.json");
    evaluate(&system, Some(&sample), 20, 3).to_boundary().unwrap().save(&system, &path).unwrap();
    let same = of_letters(DLOG);
    assert_solves(
        &same,
        Some(&Boundary::load(&same, &path).unwrap()),
        18,
        "the same equations as letters",
    );

    let cause = Boundary::load(&of_letters("{{Log[x], 0}, {0, Log[x+y]}}"), &path).unwrap_err();
    assert!(cause.message().ends_with("belongs to other equations"), "{cause}");
}

#[test]
fn check_finds_a_boundary_that_contradicts_another() {
    let report = |second: &str| {
        let boundary =
            |at, value| format!("[[boundary]]\nat = '{at}'\nvalues = ['x^eps', '{value}']\n");
        let text = format!(
            "{VARIABLES}matrices = '{{{DX}, {DY}}}'\n{}{}",
            boundary("x=1,y=1", FORMS[1]),
            boundary("x=2,y=5", second)
        );
        System::load(folder(&[("system.toml", &text)]).path()).unwrap().check()
    };
    let (good, bad) = (report(FORMS[1]), report("7^eps - 2^eps + eps^2/1000"));
    assert!(good.passed() && good.to_string().contains("x=2,y=5: agrees"), "{good}");
    assert!(!bad.passed() && bad.to_string().contains("eps^2 of I2 differs"), "{bad}");
}

#[test]
fn errors_name_the_file_the_place_and_the_cause() {
    let usual = "[matrices]\nx = 'a.m'\ny = '{{0, 0}, {eps/(x+y), eps/(x+y)}}'\n";
    let deep = "(".repeat(5000);
    for (description, matrix, message) in [
        (
            "regulater = 'eps'",
            DX,
            "system.toml: line 2, column 1: unknown key 'regulater'; did you mean 'regulator'?",
        ),
        ("regulator = 'x'", DX, "system.toml: x is both the regulator and a variable"),
        ("[matrices]\nx = 'a.m'", DX, "the matrix for y is missing"),
        ("dlog = ''", DX, "system.toml: line 2, column 9: the file's name is empty"),
        (usual, "```\n[[1, 0],\n [0, z]]\n```", "a.m: line 3, column 6: unknown name 'z'"),
        (
            usual,
            "{{1\u{ff0c}0}, {0, 1}}",
            "column 4: unexpected character '\u{ff0c}', which is a fullwidth form; type ','",
        ),
        (usual, "{{x², 0}, {0, 1}}", "column 4: unexpected character '²'; write a power with ^"),
        (
            usual,
            "{{eps/x, 0},\n {0, eps/Y}}",
            "a.m: line 2, column 10: unknown name 'Y'; did you mean 'y'?",
        ),
        (
            usual,
            "{{eps/x, 0},\n {0}}",
            "a.m: line 2, column 2: this is a list of 1, but the first is a list of 2",
        ),
        (usual, "{{eps/x, 0} {0, 1}}", "a.m: line 1, column 13: expected '}'"),
        (
            usual,
            "{{EllipticK[x], 0}, {0, 1}}",
            "a.m: line 1, column 3: EllipticK[...] is not supported",
        ),
        (
            usual,
            "{{0.33`2/x, 0}, {0, 1}}",
            "a.m: line 1, column 3: this number has a precision mark",
        ),
        (
            usual,
            "1\t2\n3\t4\t5",
            "a.m: line 2, column 1: this row has 3 entries, but the matrix has 2 rows",
        ),
        (usual, "1\t2\n(3\t4", "a.m: line 2, column 3: expected ')'"),
        (
            usual,
            "SparseArray[{{3, 1} -> 1}, {2, 2}]",
            "a.m: line 1, column 14: this position lies outside",
        ),
        (
            usual,
            "SparseArray[{{1, 1} -> 1}, {99999999, 99999999}]",
            "a.m: line 1, column 1: the array passes the limit",
        ),
        (usual, &deep, "a.m: line 1, column 202: nested beyond the limit"),
        (usual, "{{u, 0}, {0, 1}}; u = v + 1; v = u", "a definition refers to itself"),
        (
            usual,
            &DX.replace("- eps/x", "+ eps/x"),
            "not integrable: those for x and y contradict each other in row 2",
        ),
        ("dlog = 'a.m'", "{{eps Log[x]}}", "a.m: line 1, column 3: leave the regulator out"),
        (
            "dlog = 'a.m'",
            "{{y Log[x]}}",
            "a.m: line 1, column 3: y is neither a constant nor a logarithm",
        ),
        (
            &format!("{usual}[[boundary]]\nat = 'x=1'\nvalues = [1, 1]"),
            DX,
            "system.toml: line 6, at: the point has no value for y",
        ),
        (
            &format!("{usual}[[boundary]]\nat = 'x=1,y=2'\nvalues = [1]"),
            DX,
            "holds 1 values, but there are 2 masters",
        ),
    ] {
        let folder =
            folder(&[("system.toml", &format!("{VARIABLES}{description}")), ("a.m", matrix)]);
        let cause = System::load(folder.path()).unwrap_err();
        assert!(cause.message().contains(message), "{cause}");
    }
}

#[test]
fn published_matrices_load_and_pass_the_check() {
    for (file, variables, masters) in [
        ("MasslessDoubleBoxDEQ.m", "x", 8),
        ("TripleBoxDEQ.m", "x", 26),
        ("VVT1DEQ.m", "x y z", 31),
        ("STT1DEQ.m", "x y z", 31),
        ("git_410.m", "x", 8),
        ("lee_3.m", "x", 25),
        ("pap_1.m", "x", 74),
    ] {
        let Some(path) = common::shared(&format!("data/matrices/{file}")) else { return };
        let system = System::load(path).unwrap();
        assert_eq!(
            (system.variables().join(" "), system.masters().unwrap().len()),
            (variables.into(), masters)
        );
        let report = system.check();
        assert!(report.passed() && report.to_string().contains("integrability:    ok"), "{report}");
    }
}

#[test]
#[ignore = "long: make test-full"]
fn a_closed_loop_through_published_matrices_returns_its_start() {
    let files =
        ["MasslessDoubleBoxDEQ", "TripleBoxDEQ", "VVT1DEQ", "STT1DEQ", "git_410", "lee_3", "pap_1"];
    for file in files {
        let Some(path) = common::shared(&format!("data/matrices/{file}.m")) else { return };
        let system = System::load(path).unwrap();
        let corner = |k: usize| {
            let shifts = [["0", "0", "0"], ["1/200", "I/300", "0"], ["I/200", "1/400", "1/300"]][k];
            let parts = system.variables().iter().zip(["7/23", "31/17", "-53/19"]).zip(shifts);
            let parts: Vec<_> =
                parts.map(|((name, x), shift)| format!("{name}={x}+{shift}")).collect();
            system.parse_point(&parts.join(",")).unwrap()
        };
        let start: Vec<u32> =
            (0..system.masters().unwrap().len() as u32).map(|k| 1 + k * k % 11).collect();
        let forms: Vec<String> = start.iter().map(u32::to_string).collect();
        let mut boundary = Boundary::from_closed_forms(&system, &corner(0), &forms, None).unwrap();
        let mut last = None;
        // Poles in ε cost powers on each leg.
        for (k, digits, eps_max) in [(1, 60, 12), (2, 45, 6), (0, 25, 0)] {
            let mut solver = Solver::new(&system);
            solver.set_digits(digits).unwrap();
            solver.set_eps_max(eps_max).unwrap();
            solver.set_boundary(&boundary).unwrap();
            let result =
                solver.evaluate(&corner(k)).into_result().unwrap_or_else(|e| panic!("{file}: {e}"));
            (boundary, last) = (result.to_boundary().unwrap(), Some(result));
        }
        for (master, value) in start.iter().enumerate() {
            let term = |power| (power, Complex::with_val(53, if power == 0 { *value } else { 0 }));
            let expected = common::Series((-6..=0).map(term).collect());
            common::Series::of(last.as_ref().unwrap(), master).assert_close(&expected, 25.0, file);
        }
    }
}

#[test]
fn the_originals_stored_points_agree_with_each_other() {
    for (family, points) in [("1L-box", 2), ("1L-triangle-full", 4), ("2L-sun-full", 4)] {
        let Some(path) = common::shared(&format!("data/line-check/{family}")) else { return };
        let report = System::load(path).unwrap().check();
        let text = report.to_string();
        assert!(report.passed() && text.matches("agrees with").count() >= points.min(3), "{text}");
    }
}
