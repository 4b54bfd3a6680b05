//! Equations as other programs keep them, and the next step that a refusal names.

mod common;

use common::*;
use rug::Float;
use std::fs;
use tempfile::TempDir;

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, content)| fs::write(folder.path().join(name), content).unwrap());
    folder
}

/// `line COMMAND FOLDER/FILE …` for the words `COMMAND FILE …`.
fn run(files: &[(&str, &str)], words: &str) -> Run {
    let (folder, mut words) =
        (folder(files), words.split(' ').map(String::from).collect::<Vec<_>>());
    words[1] = text(&folder.path().join(&words[1])).into();
    line(&words)
}

fn series(coefficients: &[Float]) -> Series {
    Series((0..).zip(coefficients.iter().map(|c| c.clone().into())).collect())
}

fn log(x: u32) -> Float {
    Float::with_val(100, x).ln()
}

const LISTED: &str =
    "variables = [\"x\"]\nequations = \"eq.m\"\n[[boundary]]\nvalues = \"start.m\"\n";
const EQUATIONS: &str =
    "{Derivative[1][f][x] == eps f[x]/x, Derivative[1][g][x] == eps f[x]/(1+x)}";
const START: &str = "{g[1] == 0, f[1] == 1}";

/// `f = x^ε`, and `g = ε log((1 + x)/2)` to first order.
#[test]
fn every_spelling_of_a_list_of_equations_is_one_system() {
    for equations in [
        EQUATIONS,
        "eqs = {x f'[x] - eps f[x] == 0,\n  (1 + x) D[g[x], x] \\[Equal] \\[Epsilon] (2 f[x] - (f[x] + g[x]) + g[x])};",
        "eps/x f[x] == D[f[x], {x, 1}]\nEqual[-g'[x], -f[x] eps/(1+x)]",
        "{\\!\\(\\*SuperscriptBox[\\(f\\), \\(\\[Prime]\\),\nMultilineFunction->None]\\)[x]==eps f[x]/x,\n\
         \\!\\(\\*SubscriptBox[\\(\\[PartialD]\\), \\(x\\)]\\(g[x]\\)\\)==eps f[x]/(1+x)}",
    ] {
        let files = [("system.toml", LISTED), ("eq.m", equations), ("start.m", START)];
        let record = &run(&files, "eval . --at x=3 --eps-max 1 --json").expect(0).records()[0];
        assert_eq!(record.integrals[0].0, "f");
        record.integral("f").assert_close(&series(&[number("1"), log(3)]), 16.0, equations);
        record.integral("g").assert_close(&series(&[number("0"), log(2)]), 16.0, equations);
    }
}

#[test]
fn a_list_that_is_no_linear_system_is_refused_at_its_place() {
    for (from, to, words) in [
        ("eps f[x]/x", "f[x] g[x]", "eq.m: line 1, column 25: this is not linear"),
        ("eps f[x]/x", "1/f[x]", "not linear"),
        ("eps f[x]/x", "f[x] + 1", "a term has no master"),
        ("eps f[x]/x", "j[2][x]", "no equation gives the derivatives of j[2]"),
        ("eps f[x]/x", "f[2]", "2 is not one of the variables"),
        ("eps f[x]/x", "g'[x]", "one derivative"),
        ("eps f[x]/x", "ep f[x]", "state regulator = \"ep\""),
        ("[1][g]", "[2][g]", "the first derivative"),
        ("[1][g]", "[1][f]", "a second equation for f by x"),
        ("[\"x\"]", "[\"x\", \"m\"]", "no master depends on m"),
        ("g[1] == 0", "g[2] == 0", "start.m: line 1, column 15: this is another point"),
        ("values =", "at = \"x=2\"\nvalues =", "another point"),
        ("g[1] == 0, ", "", "no value for g"),
        ("equations =", "masters = [\"g\", \"f\"]\nequations =", "in the equations' order"),
    ] {
        let [a, b, c] = [LISTED, EQUATIONS, START].map(|content| content.replace(from, to));
        run(&[("system.toml", &a), ("eq.m", &b), ("start.m", &c)], "eval . --at x=3")
            .expect(2)
            .says(words);
    }
    run(&[("eq.m", EQUATIONS)], "check eq.m").expect(2).says("equations = \"eq.m\"");
}

/// In each chain of five, the n-th master is `(−ε log((m² − x) y/m²))ⁿ/n!`, with a complex m².
#[test]
fn a_large_system_with_a_complex_mass_may_be_split_over_files() {
    let list = |item: &dyn Fn(u32) -> String| {
        format!("{{{}}}", (0..300).map(item).collect::<Vec<_>>().join(",\n"))
    };
    let below = |n: u32| {
        if n.is_multiple_of(5) { "0".into() } else { format!("eps j[A, {}][x, y]", n - 1) }
    };
    let by_x = list(&|n| format!("Derivative[1, 0][j[A, {n}]][x, y] == {}/(m^2 - x)", below(n)));
    let by_y = list(&|n| format!("D[j[A, {}][x, y], y] == -{}/y", 299 - n, below(299 - n)));
    let start = list(&|n| format!("j[A, {n}][0, 1] == {}", u8::from(n.is_multiple_of(5))));
    let system = "variables = [\"x\", \"y\"]\nequations = [\"x.m\", \"y.m\"]\n\
                  definitions = { m = \"Sqrt[2 - I/5]\" }\n[[boundary]]\nvalues = \"start.m\"";
    let files = [("system.toml", system), ("x.m", &by_x), ("y.m", &by_y), ("start.m", &start)];
    let record = &run(&files, "eval . --at x=5,y=2 --eps-max 2 --json").expect(0).records()[0];
    let mass = rug::Complex::with_val(100, (2, -number("0.2")));
    let expected = ((mass.clone() - 5u8) / mass * 2u8).ln().square() / 2u8;
    assert_eq!(record.integrals[2].0, "j[A,2]");
    record.integrals[2].1.assert_close(&Series([(2, expected)].into()), 16.0, "the third master");
    run(&[("system.toml", system), ("x.m", &by_x), ("y.m", "{}")], "check .")
        .expect(2)
        .says("of j[A,0] by y");
}

/// The massless bubble is `(1/ε + 2 − log(−s13))/4` in the sample's normalisation.
#[test]
fn the_sample_of_seasyde_is_read_unchanged() {
    let Some(sample) = shared("data/seasyde-box") else { return };
    let system = format!(
        "variables = [\"s12\", \"s13\"]\nequations = \"{0}/BoxDiagramEquations.m\"\ndefinitions = {{ mW = \"1\" }}\n\
         [[boundary]]\nvalues = \"{0}/BoxDiagramBC.m\"\neps_max = 2",
        sample.display()
    );
    let records = run(&[("system.toml", &system)], "eval . --at s12=-2,s13=-3 --digits 8 --json")
        .expect(0)
        .records();
    let expected = Series([(-1, number("0.25").into()), (0, ((2u8 - log(3)) / 4u8).into())].into());
    records[0].integral("j[A16w,0,1,0,1]").assert_close(&expected, 8.0, "the bubble");
    assert_eq!(records[0].integrals.len(), 8);
}

/// `A = x^ε` and `B = A y/(1 + ε x)`, with their matrices expanded through ε².
const EXPANDED: &str = r#"variables = ["x", "y"]
masters = ["A", "B"]
[matrices]
x = [["eps/x", 0], [0, "eps/x - eps + eps^2*x"]]
y = [[0, 0], ["1 - eps*x + eps^2*x^2", 0]]
[[boundary]]
at = "x=1,y=1"
values = ["1", "1/(1 + eps)"]
"#;

#[test]
fn expanded_matrices_give_the_orders_that_they_determine() {
    let at = |system: &str, flags: &str| {
        run(&[("system.toml", system)], &format!("eval . --at x=2,y=3 --json {flags}"))
    };
    let expected =
        [number("3"), (log(2) - 2u8) * 3u8, (log(2).square() / 2u8 - log(2) * 2u8 + 4u8) * 3u8];
    at(EXPANDED, "--eps-max 2").expect(0).records()[0].integral("B").assert_close(
        &series(&expected),
        16.0,
        "B",
    );
    assert!(at(EXPANDED, "--eps-max 3").expect(3).stdout.contains("\"order\""));
    assert!(at(EXPANDED, "--option eps=1/10").expect(3).stdout.contains("\"order\""));
    // A pole in the masters takes a power away.
    let pole = EXPANDED.replace("[\"1\", \"1/(1 + eps)\"]", "[\"1/eps\", \"1/eps/(1 + eps)\"]");
    at(&pole, "--eps-max 1").expect(0);
    at(&pole, "--eps-max 2").expect(3);
    at(&EXPANDED.replace("eps^2*x^2", "2*eps^2*x^2"), "--eps-max 0")
        .expect(2)
        .says("not integrable");

    let short = EXPANDED.replace(" + eps^2*x^2", "").replace(" + eps^2*x", "");
    at(&short, "--eps-max 1").expect(2).says("state eps_max = 1");
    let stated = "eps_max = 1\n".to_owned() + &short;
    at(&stated, "--eps-max 1").expect(0).records()[0].integral("B").assert_close(
        &series(&expected[..2]),
        16.0,
        "B",
    );
    at(&stated, "--eps-max 2").expect(3);
}

#[test]
fn a_matrix_market_file_is_a_matrix() {
    let matrix =
        "%%MatrixMarket matrix array Maple[symbolic] general\n2 2\neps/x\neps/(1+x)\n0\n0\n";
    assert!(run(&[("m.mtx", matrix)], "check m.mtx").expect(0).stdout.contains("x+1"));
    let system = "variables = [\"x\"]\nmatrices = \"m.mtx\"\n[[boundary]]\nat = \"x=1\"\nvalues = [\"1\", \"0\"]";
    let records =
        run(&[("system.toml", system), ("m.mtx", matrix)], "eval . --at x=3 --eps-max 1 --json")
            .expect(0)
            .records();
    records[0].integral("I2").assert_close(
        &series(&[number("0"), log(2)]),
        16.0,
        "the second master",
    );
}

const FAMILY: &str = "integralfamilies:\n  - name: bub\n    loop_momenta: [k]\n    propagators: [[k, 0], [k+q, 0]]\n";
const KINEMATICS: &str = "kinematics:\n  incoming_momenta: [q]\n  kinematic_invariants: [[m1, 2], [s, 2]]\n  scalarproduct_rules: [[[q, q], s]]\n";

/// The pole of the massless bubble is 1.
#[test]
fn an_invariant_that_nothing_uses_needs_no_value() {
    let folder = folder(&[
        ("integralfamilies.yaml", FAMILY),
        ("kinematics.yaml", KINEMATICS),
        ("p.csv", "s\n-1"),
    ]);
    let [system, points, output] = ["", "p.csv", "o.csv"].map(|name| folder.path().join(name));
    for flags in [["--at", "s=-1"], ["--at", "s=-1,m1=7"], ["--points", text(&points)]] {
        let found =
            eval(&[&[text(&system)], &flags[..]].concat())[0].integral("MI[1,1]").through(-1);
        found.assert_close(&Series([(-1, number("1").into())].into()), 16.0, flags[1]);
    }
    line(&["scan", text(&system), "--grid=s=-1", "-o", text(&output)]).expect(0);
    line(&["eval", text(&system), "--at=m1=1"]).expect(2).says("no value for s");
}

/// PyYAML writes `null` for `None`, and an alias for a list that it has written before.
#[test]
fn kiras_files_may_come_from_a_script() {
    let families = "integralfamilies:\n- name: other\n  loop_momenta: &id001\n  - k\n  propagators:\n  \
        - [k, m1]\n  - &id002 [k+q, 0]\n- name: bub\n  loop_momenta: *id001\n  cut_propagators: null\n  \
        zero_sectors: null\n  permutation: [1, 0]\n  propagators: [[k, 0], *id002]\n";
    let with = |families: &str, words| {
        run(&[("integralfamilies.yaml", families), ("kinematics.yaml", KINEMATICS)], words)
    };
    let records = with(families, "eval .:bub --at s=-1 --json").expect(0).records();
    let finite = 2u8 - Float::with_val(100, rug::float::Constant::Euler);
    let expected = Series([(-1, number("1").into()), (0, finite.into())].into());
    records[0].integral("MI[1,1]").assert_close(&expected, 16.0, "the massless bubble");

    let doubling: String = (0..40).map(|k| format!("- &a{} [*a{k}, *a{k}]\n", k + 1)).collect();
    with(&format!("- &a0 x\n{doubling}"), "check .").expect(2).says("aliases pass the limit");
    with("&a [*a]", "check .").expect(2).says("line 1, column 5: this alias stands within");
}

#[test]
fn a_refusal_names_the_next_step() {
    run(&[("Atilde.m", "{{Log[W[1]], 0}, {Log[W[2]], 0}}")], "check Atilde.m")
        .expect(2)
        .says("dlog = \"Atilde.m\"");
    let family = [("integralfamilies.yaml", FAMILY), ("kinematics.yaml", KINEMATICS)];
    run(&family, "check . --memory 0")
        .expect(2)
        .says("Raise --memory")
        .says("`line eval --verify`");
    let points = folder(&[("p.csv", "s,t\n#DIV/0!,-1\n5,-1\n#N/A,-2\n")]);
    let run = line(&["eval", "1L-box", "--points", text(&points.path().join("p.csv"))]);
    run.expect(2).says("p.csv: line 2").says("p.csv: line 4");
}

const BUBBLE: &str = "loop-momenta: [k]\nexternal-momenta: [p]\nkinematic-invariants: [s]\n\
                      propagators : [[\"k\", 0], [\"k + p\", \"0\"]]\nsquared-momenta: [[p, s]]\n";

/// The pole of the massless bubble is 1.
#[test]
fn quotes_and_fences_are_no_part_of_a_name() {
    let system = "```toml\ntopology = \"bubble.txt\"\nmasters = \"masters.m\"\n```\n";
    let files = |masters| [("system.toml", system), ("bubble.txt", BUBBLE), ("masters.m", masters)];
    for words in ["eval bubble.txt --at s=-1 --json", "eval . --at s=-1 --json"] {
        let records = run(&files("{\"MI[1, 1]\"}"), words).expect(0).records();
        let pole = records[0].integral("MI[1,1]").through(-1);
        pole.assert_close(&Series([(-1, number("1").into())].into()), 16.0, words);
    }
    run(&files("MI[1, 1 0]"), "check .").expect(2).says("line 1, column 1: expected commas");
    run(&[("bubble.txt", &BUBBLE.replace("propagators", "propagator"))], "check bubble.txt")
        .expect(2)
        .says("line 4, column 1: unknown key 'propagator'");
}

#[test]
fn points_may_be_fenced_but_have_no_units() {
    let with = |points: &str| {
        let folder = folder(&[("p.csv", points)]);
        line(&["eval", "1L-box", "--json", "--points", text(&folder.path().join("p.csv"))])
    };
    let expected = line(&["eval", "1L-box", "--json", "--at", "s=5,t=-1"]).expect(0).stdout;
    assert_eq!(with("```csv\ns,t\n5,-1\n```\n").expect(0).stdout, expected);
    for (points, words) in [
        ("s,t\n[GeV²],[GeV²]\n5,-1", "line 2: s: '[GeV²]': units are not read"),
        (
            "s [TeV^2],t [GeV^2]\n5,-1",
            "line 1: the header has 's [TeV^2]' for s: units are not read",
        ),
        ("s,t\n\u{ff15},-1", "fullwidth form; type '5'"),
    ] {
        with(points).expect(2).says(words);
    }
}
