//! Families as other programs state them: scripts of AMFlow, and Kira's cuts and scalar products.

use crate::common::{Record, Run, Series, eval, line, read_json, root, shared, text};
use crate::{finite, float, pi};

/// Two particles of the masses 2 and 0 in three dimensions, whose phase space is `1/(4√s)`.
const SCRIPT: &str = r#"(* A "test"; with a # and ( in it *)
Get[FileNameJoin[{"a;b", "AMFlow.m"}]];
SetAMFOptions["D0" -> 3, "WorkingPre" -> 2 digits];
AMFlowInfo["Family"] = pair;
AMFlowInfo["Loop"] = {l}
AMFlowInfo["Leg"] = {p, q};
AMFlowInfo["Conservation"] = {q -> -p};
AMFlowInfo["Replacement"] = {p q -> -s};
lines = {l^2 - msq,
   (l + p)^2};
AMFlowInfo["Propagator"] =
   lines;
AMFlowInfo["Cut"] = {1, 1};
AMFlowInfo["Prescription"] = {0};
AMFlowInfo["Numeric"] = {s -> 9, msq -> 4, unused -> 1};
wanted = {j[pair, 1, 1]};
result = SolveIntegrals[wanted, 20, 2];
Print[N[#] & /@ result];
"#;

fn run(script: &str, flags: &[&str]) -> Run {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("run.wl"), script).unwrap();
    line(&[&["eval", text(&folder.path().join("run.wl")), "--json"], flags].concat())
}

#[test]
fn a_script_gives_its_targets_at_its_numbers_or_at_others() {
    let unsquared = SCRIPT.replace("- msq", "- m^2").replace("msq -> 4", "m -> 2");
    let wrapped = SCRIPT.replace(
        "result = SolveIntegrals[wanted, 20, 2]",
        "AbsoluteTiming[SolveIntegrals[wanted, 20, 2]] >> out",
    ) + "Print[AMFlowInfo[\"Family\"]]";
    for (script, flags, root) in [
        (&*wrapped, &[][..], 3),
        (SCRIPT, &[], 3),
        (SCRIPT, &["--at=s=25"], 5),
        (&unsquared, &[], 3),
    ] {
        let Record { integrals, .. } = &run(script, flags).expect(0).records()[0];
        assert_eq!((integrals.len(), &*integrals[0].0), (1, "MI[1,1]"));
        integrals[0].1.assert_close(&finite(float(0.25) / root), 16.0, script);
    }
}

#[test]
fn what_a_script_means_otherwise_is_refused_by_name() {
    for (from, to, words) in [
        ("= {0};", "= {-1};", "line 14, column 31: a \"Prescription\" other than 0 and 1"),
        ("= {0};", "= {1};", "\"Prescription\" must be 0 for the 1 loops through cut lines"),
        ("\"Cut\"", "\"Cuts\"", "unknown setting of AMFlow 'Cuts'; did you mean 'Cut'"),
        ("\"WorkingPre\"", "\"Gauge\"", "'Gauge'"),
        ("{1, 1}", "{1}", "a flag for each of the 2 propagators"),
        ("wanted = {", "msq = 3; wanted = {", "msq gets a value here"),
        (
            "result =",
            "AppendTo[wanted, j[pair, 2, 1]]; result =",
            "the value of wanted would need the script to be run",
        ),
        ("result =", "lines[[1]] = l^2; result =", "the value of lines would need"),
        ("result =", "msq -= 5; result =", "msq gets a value here"),
        ("result =", "If[True, msq--]; result =", "msq gets a value here"),
        ("result =", "Do[PrependTo[wanted, x], {2}]; result =", "the value of wanted would need"),
        ("{j[pair, 1, 1]}", "Table[j[pair, n, 1], {n, 2}]", "this list must be written out"),
        ("j[pair,", "j[other,", "other is not the script's \"Family\""),
        (
            "Print[",
            "AMFlowInfo[\"Numeric\"] = {s -> 16}; Print[",
            "\"Numeric\" was set otherwise in line 15",
        ),
        (
            "Print[",
            "Do[AMFlowInfo[\"Numeric\"] = {s -> n}, {n, 3}]; Print[",
            "AMFlowInfo is used here",
        ),
        ("result];", "result;", "never closed"),
    ] {
        run(&SCRIPT.replace(from, to), &[]).expect(2).says("run.wl: line").says(words);
    }
    let late = SCRIPT.replace("\"D0\" -> 3, ", "") + "SetAMFOptions[\"D0\" -> 3]";
    run(&late, &[]).expect(2).says("set after integrals have been solved");
}

#[test]
fn the_sample_of_amflow_runs_as_it_is() {
    let Some(script) = shared("data/reduction-tables/amflow/two_loop_input.wl") else { return };
    let (record, entries) =
        (&eval(&[text(&script)])[0], read_json(&root("tests/data/integrals.json")));
    let entry =
        entries.as_array().unwrap().iter().find(|entry| entry["name"] == "tt-box-rank-3").unwrap();
    assert_eq!(record.integrals.len(), 4);
    for (name, expected) in entry["integrals"].as_object().unwrap() {
        record.integral(name).assert_close(&Series::from_json(0, expected).through(0), 16.0, name);
    }
}

/// On the cut the mean of `2k·q` is −s/2, and the phase space of two massless particles is `1/(8π)`.
#[test]
fn kiras_cuts_and_scalar_products_are_read() {
    let folder = tempfile::tempdir().unwrap();
    let families = "integralfamilies:\n- name: F\n  loop_momenta: [k]\n  cut_propagators: [1, 2]\n  propagators:\n  \
        - [k, 0]\n  - [\"k^2 + 2*k*p + 2*k*q + s\", 0]\n  - { bilinear: [[2*k, q], s] }\n";
    let kinematics = "kinematics:\n  incoming_momenta: [p, q]\n  outgoing_momenta: [q]\n  kinematic_invariants: [[s, 2]]\n  \
        scalarproduct_rules: [[[p,p], 0], [[q,q], 0], [[p,q], s/2]]\n";
    std::fs::write(folder.path().join("integralfamilies.yaml"), families).unwrap();
    std::fs::write(folder.path().join("kinematics.yaml"), kinematics).unwrap();
    let record = &eval(&[text(folder.path()), "--at=s=2", "--integral=MI[1,1,-1]"])[0];
    record.integral("MI[1,1,-1]").assert_close(&finite(pi().recip() * -0.375), 16.0, "2k·q − s");
}
