//! Terms and reduction tables as other programs write them.

use crate::common::*;
use crate::{NORMALISED, bubbles, evaluate, folder, power_of, real, solver};
use line::{Status, System};
use std::path::Path;

#[test]
fn every_spelling_of_a_sum_gives_the_same() {
    let reduze =
        "name = A\n  S 2 3 2 0  1 1\n   (t^2-1)/(2*(t-1))\n;\nname = B\n  S 2 3 2 0  1 1\n  5\n;\n";
    for terms in [
        "(t+1)/2 S[1,1]",
        "amp = t S[1,1]/2\n + S[1, 1]/2 (* a comment *);",
        "B = 0; A = 2 (S[1,1] + 0)",
        "* From FORM\nLocal A =\n   + S(1,1) * ( 1/2*t + 1/2 )\n   + S(1,1)*(i_^2 + 1);\n.sort\n",
        "rat(t^2-1,2*t-2)*S(1,1) + num(pi_)*den(t)*S(1,0)",
        "(t+1)/2 (GLI[S,{1,1}] + j[S,1,1] - INT[\"S\",2,3,2,0,{1,1}])",
        "S[1,1]/(1/(t+1) + 1/(1+t))",
        "Sqrt[t+1] S[1,1] Exp[eps] / Exp[eps]",
        reduze,
        &format!("(* From Reduze *)\n{reduze}"),
        "Local A = 2*S(1,1)\n*  - 2*t\n*t\n* a remark\n  + 0*T(1,1);",
        "A = S[1,1]\n*(t+1)/2",
        "#-\nSymbols s,\n t;\nCFunctions S, T;\nOff statistics;\nL A = 2*S(1,1);\nPrint +s;\n.end\n",
        "format = 2 S[1,1];",
        "FORM 4.3 (Jan  4 2023) 64-bits     Run: Mon Jan  9 10:00:00 2023\n    #-\n\n\
         Time =       0.00 sec    Generated terms =          2\n               A         Terms in output =          2\n\
         \x20                        Bytes used      =        336\n\n   A =\n       + 1/2*S(1,1)*t\n       + 1/2*S(1,1)\n\
         \x20     ;\n\n  0.00 sec out of 0.00 sec\n",
    ] {
        let result = evaluate(&mut solver(bubbles("", terms).path(), 16, 1), "s=2,t=3");
        Series::of(&result, 0).assert_close(&power_of(2.0, &real("2"), [0, 1]), 16.0, terms);
    }
}

#[test]
fn a_bad_term_is_refused_with_its_place() {
    for (terms, message) in [
        ("S[1,1] +\n t S[1,1] T[1,1]", "line 2, column 11: this term is not linear"),
        ("S[1,1]^2", "line 1, column 1: this term is not linear"),
        ("S[1,1] + 1/T[1,1]", "line 1, column 12: this term is not linear"),
        ("S[1,1] + Log[T[1,1]]", "line 1, column 10: this term is not linear"),
        ("S[1,1] +\n\n  s t", "line 3, column 3: this term is not linear"),
        ("S[1,1] + Q[1,1]", "line 1, column 10: unknown family 'Q'"),
        ("S(1,1) + Q(1,1)", "line 1, column 10: unknown family 'Q'"),
        ("\n 2 S[1,1,0]", "line 2, column 4: in the family S: MI[1,1,0] has 3 indices"),
        ("S[1,1/2]", "line 1, column 5: an index must be an integer"),
        ("S[1,1]/(s-s)", "division by zero"),
        ("x S[1,1]", "line 1, column 1: unknown name 'x'"),
        ("G[7,{1,1}]", "line 1, column 3: no family has FIRE's number 7"),
        ("S[1,1]; T[1,1]", "several expressions"),
        ("name = A\n  S 2 3 2 0  1 1\n  5\n", "may be cut short"),
        ("", "no terms"),
        ("A =\n + S(1,1)\n*  - 2*t\n ;", "line 3, column 1: this line is a comment to FORM"),
        ("Local A = t*S(1,1);\nid t = 1;", "line 2, column 4: a value for t is not applied"),
        ("T[1,1] = 0; A = S[1,1] + T[1,1];", "line 1, column 1: a value for T[1,1] is not applied"),
        ("Local A = S(1,1);\nmultiply 2;", "line 2, column 1: expected 'name = terms'"),
        ("A = S[1,1]\n t", "line 2, column 2: expected 'name = terms'"),
    ] {
        let cause = System::load(bubbles("", terms).path()).unwrap_err();
        assert_eq!(cause.status(), Status::Input, "{terms}: {cause}");
        assert!(
            cause.message().contains("terms.m: ") && cause.message().contains(message),
            "{terms}: {cause}"
        );
    }
    let cause = System::load(bubbles("", "L A = S(1,1)\n#include more.h\n;").path()).unwrap_err();
    assert!(cause.message().contains("line 2, column 1: FORM's #include is not"), "{cause}");
    for (family, message) in [
        ("X = { system = 'bubble.txt', at = 'u=1' }", "line 5, column 36: unknown variable"),
        ("X = { system = 'bubble.txt', at = 's=eps' }", "must be a rational function"),
        ("X = '1L-triangle-full'", "give its value with at"),
        ("X = '.'", "cannot be an amplitude"),
    ] {
        let cause = System::load(bubbles(family, "S[1,1]").path()).unwrap_err();
        assert!(
            cause.message().contains("amplitude.toml: ") && cause.message().contains(message),
            "{cause}"
        );
    }
}

fn with_table(table: &str) -> tempfile::TempDir {
    let description = format!(
        "variables = ['s']\nreductions = ['table']\n[families]\nS = 'bubble.txt'\n\
         [sums]\nA = {{ terms = 'terms.m', prefactor = '{NORMALISED}/(3-d)' }}\n"
    );
    folder(&[("amplitude.toml", &description), ("terms.m", "s S[2,1]"), ("table", table)])
}

#[test]
fn a_reduction_table_is_used_and_checked() {
    for table in [
        "{\nS[1,0] -> \n + 0\n,\nS[2,1] -> \n + S[1,1]*((-d+3)/s)\n}\n",
        "id S(2,1) = \n + S(1,2)*(1)\n;\n\nid S(1,2) = \n + S(1,1)*((-d+3)/s)\n;\n",
        "{\n {{21,{{11,\"(-d+3)/s\"}}}, {11,{{11,\"1\"}}}, {10,{}}},\n {{21,{4,{2,1}}}, {11,{4,{1,1}}}, {10,{4,{1,0}}}}\n}",
        "(* Saved again *)\n{{{2\\\n  1, {{11, \"(-d+3)/s\"}}}}, {{21, {4, {2, 1}}}, {11, {4, {1, 1}}}}} # end",
    ] {
        // A table with twice the coefficient shows that it is the table which is used.
        for (table, factor, code) in
            [(table.into(), "1", 0), (table.replace("-d+3", "6-2*d"), "2", 3)]
        {
            let folder = with_table(&table);
            let result = evaluate(&mut solver(folder.path(), 16, 1), "s=2");
            Series::of(&result, 0).assert_close(
                &power_of(2.0, &real(factor), [0, 1]),
                16.0,
                &table,
            );
            let report = line(&["check", text(folder.path())]).expect(code).stdout;
            assert!(
                report.contains(if code == 0 { "agree with our reduction" } else { "1 of" }),
                "{report}"
            );
        }
    }
    let cause =
        System::load(with_table("{S[2,1] -> S[1,2], S[1,2] -> S[2,1]}").path()).unwrap_err();
    assert!(cause.message().contains("leads back to itself"), "{cause}");
}

#[test]
fn kiras_table_for_form_agrees_with_our_reduction() {
    let Some(sample) = shared("data/reduction-tables/kira2form") else { return };
    let description = format!(
        "variables = ['s12', 's23', 's34', 's45', 's51']\nreductions = ['{0}/kira_myintegrals.inc']\n\
         [families]\npentagon1 = '{0}/config'\n[sums]\nA = 'terms.m'\n",
        sample.display()
    );
    let folder = folder(&[("amplitude.toml", &description), ("terms.m", "pentagon1(0,1,1,1,-1)")]);
    let report = line(&["check", text(folder.path())]).expect(0).stdout;
    assert!(report.contains("120 rules agree with our reduction\n"), "{report}");
}

/// What `line check` says of a sample table, for a family and one of its integrals.
fn checked(
    table: &Path,
    variables: &str,
    [name, family, indices]: [&str; 3],
    topology: &str,
) -> String {
    let description = format!(
        "variables = [{variables}]\nreductions = ['{}']\n[families]\n{name} = {family}\n[sums]\nA = 'terms.m'\n",
        table.display()
    );
    let terms = [name, indices].concat();
    let folder =
        folder(&[("amplitude.toml", &description), ("family.txt", topology), ("terms.m", &terms)]);
    line(&["check", text(folder.path())]).expect(0).stdout
}

/// FIRE's propagators are m² − q², and the last ones are scalar products.
#[test]
fn fires_tables_agree_with_our_reduction() {
    let Some(samples) = shared("data/reduction-tables/fire") else { return };
    let ladder = "loop-momenta: [k, l, m]\nexternal-momenta: [p]\nkinematic-invariants: [mm]\nsquared-momenta: [[p, mm]]\n\
        propagators: [[-k^2], [mm-l^2], [-m^2], [-(k-l)^2], [-(l-m)^2], [-(k+p)^2], [mm-(l+p)^2], [-(m+p)^2], [-k*m]]\n";
    let family = ["F", "{ system = 'family.txt', at = 'mm=m1^2' }", "[1,1,0,1,1,0,1,1,-1]"];
    let report = checked(&samples.join("prop3L1topo010000100.tables"), "'m1'", family, ladder);
    assert!(report.contains(": 115 rules agree with our reduction\n"), "{report}");

    let region = "loop-momenta: [k, l]\nexternal-momenta: [q]\nkinematic-invariants: [b, g]\nsquared-momenta: [[q, b]]\n\
        propagators: [[g-l^2], [g-k^2], [2*k*q-2*l*q], [k*l], [k*q]]\n";
    let family = ["F", "{ system = 'family.txt', at = 'b=mb^2,g=mg^2' }", "[1,1,1,0,0]"];
    let report =
        checked(&samples.join("asyR2prop2Ltopo13311X01201N1.tables"), "'mb', 'mg'", family, region);
    assert!(report.contains(" rules agree with our reduction\n"), "{report}");
}

#[test]
fn kiras_table_for_mathematica_agrees_with_our_reduction() {
    let Some(sample) = shared("data/reduction-tables/kira2math") else { return };
    let name = "asyR1prop2Ltopo01310X11111N1";
    let family =
        format!("{{ system = '{}', at = 'mb2=mb^2,mg2=mg^2' }}", sample.join("config").display());
    let table = sample.join(format!("kira_{name}.m"));
    let report = checked(&table, "'mb', 'mg'", [name, &family, "[1,1,1,1,0]"], "");
    assert!(report.contains(" rules agree with our reduction\n"), "{report}");
}

/// The sum is that of `gg-h`, which has it with ε in place of d.
#[test]
fn reduzes_sum_is_read() {
    let (Some(sum), Some(families)) =
        (shared("data/reduction-tables/reduze"), shared("data/amplitudes/gg-h"))
    else {
        return;
    };
    let description = format!(
        "variables = ['s12']\n[families]\nF1 = '{1}/F1.txt'\nF3 = '{1}/F3.txt'\nF4 = '{1}/F4.txt'\n\
         [sums]\nA = '{0}/amp_ggh2L.sum'\nB = '{1}/terms.m'\n",
        sum.display(),
        families.display()
    );
    let folder = folder(&[("amplitude.toml", &description)]);
    let record = &eval(&[text(folder.path()), "--at", "s12=-3", "--digits", "10"])[0];
    record.integral("A").assert_close(record.integral("B"), 10.0, "Reduze's sum");
}

/// An amplitude whose sums `A` and `B`, of normalised bubbles, are both in one file.
fn two_sums(terms: &str) -> tempfile::TempDir {
    let sum = format!("{{ terms = 'terms.m', prefactor = '{NORMALISED}' }}");
    let description =
        format!("variables = ['s']\n[families]\nS = 'bubble.txt'\n[sums]\nA = {sum}\nB = {sum}\n");
    folder(&[("amplitude.toml", &description), ("terms.m", terms)])
}

#[test]
fn each_sum_of_a_file_gets_its_own_terms() {
    for terms in [
        "B = 5 S[1,1]; A = S[1,1] + s/2 S[1,1];",
        "A = S[1,1] +\n     (s*S[1,1])/2\n \nB = 5*S[1,1]\n",
        "name = B\n  S 2 3 2 0  1 1\n  5\n;\nname = A\n  S 2 3 2 0  1 1\n  s\n;\n",
    ] {
        let result = evaluate(&mut solver(two_sums(terms).path(), 16, 1), "s=2");
        for (sum, factor) in ["2", "5"].into_iter().enumerate() {
            let expected = power_of(2.0, &real(factor), [0, 1]);
            Series::of(&result, sum).assert_close(&expected, 16.0, terms);
        }
    }
}

#[test]
fn a_numbered_sum_is_no_integral() {
    let description = format!(
        "variables = ['s']\n[families]\nS = 'bubble.txt'\n[sums]\n'G[2]' = {{ terms = 'terms.m', prefactor = '{NORMALISED}' }}\n"
    );
    let terms = "G[1] = S[1,1]; G[2] = 3 S[1,1];";
    let folder = folder(&[("amplitude.toml", &description), ("terms.m", terms)]);
    let result = evaluate(&mut solver(folder.path(), 16, 1), "s=2");
    Series::of(&result, 0).assert_close(&power_of(2.0, &real("3"), [0, 1]), 16.0, terms);
}
