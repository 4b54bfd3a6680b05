//! What has no value, or none that the conventions fix, is refused with its cause.

use crate::results::{at, ok};
use crate::{ONE_LEG, solver, topology};
use line::{Status, SystemBuilder};

const LIGHT_CONE: &str = "external-momenta: [n, b]\nsquared-momenta: [[n, 0], [b, 0], [n+b, 4]]";

#[test]
fn a_rapidity_divergence_gets_no_number_on_any_route() {
    for lines in ["[k, m2], [k*n], [k*b]", "[k, m2], [k*n-1], [k*b]"] {
        let family = topology("k", "m2", lines, LIGHT_CONE);
        for options in
            [&[][..], &[("start", "transport")], &[("points", "10000")], &[("eps", "1/7")]]
        {
            let result = at(&mut solver(&family, &["MI[1,1,1]", "MI[2,0,0]"], options), "m2=3");
            assert!(
                result.message().contains("rapidity divergence: MI[1,1,1]"),
                "{lines}: {}",
                result.message()
            );
            assert!(result.coefficient(0, 0).is_none() && result.coefficient(1, 0).is_some());
        }
        let (system, folder) = (crate::system(&family), tempfile::tempdir().unwrap());
        assert!(
            system.write_folder(folder.path()).unwrap_err().message().contains("further regulator")
        );
    }
    // An offset on each line regulates it.
    ok(at(
        &mut solver(
            &topology("k", "m2", "[k, m2], [k*n-1], [k*b-2]", LIGHT_CONE),
            &["MI[1,1,1]"],
            &[("verify", "yes")],
        ),
        "m2=3",
    ));
}

#[test]
fn lines_and_cuts_without_a_meaning_are_named() {
    for (lines, rest, words) in [
        (
            "[k, 1], [l, 1], [1-(k+l+p)^2]",
            "",
            "propagator 3 [(k+l+p)*(-k-l-p)] can only be a numerator",
        ),
        ("[k, 1], [l, 1], [k*l]", "", "neither a square nor one product"),
        ("[k, 1], [l, 1], [k+l+p, 1]", "cut-propagators: [1, 2]", "not one cut through the graph"),
        ("[k, 1], [l, 1], [1-k*p+l*p]", "cut-propagators: [1, 2, 3]", "written as they flow"),
    ] {
        let family = topology("k, l", "s", lines, &[ONE_LEG, rest].concat());
        let result = at(&mut solver(&family, &["MI[1,1,1]"], &[]), "s=20");
        assert!(
            result.status() == Status::Unsupported && result.message().contains(words),
            "{}",
            result.message()
        );
    }
}

#[test]
fn a_cut_needs_physical_kinematics() {
    let legs = "external-momenta: [p, q, r]\ncut-propagators: [1, 3]\n\
        squared-momenta: [[p, 0], [q, 0], [r, 0], [p+q+r, 0], [p+q, s], [q+r, t]]";
    let family = topology("k", "s, t, m2", "[k, 0], [k+p, m2], [k+p+q, 0], [k+p+q+r, 0]", legs);
    for start in ["flow", "transport"] {
        let mut solver = solver(&family, &["MI[1,1,1,1]"], &[("start", start), ("digits", "8")]);
        ok(at(&mut solver, "s=5,t=-1,m2=1-I/10"));
        for (point, words) in [
            ("s=5,t=1,m2=1", "no real momenta"),
            ("s=5+I,t=-1,m2=1", "real invariants"),
            ("s=5,t=-1,m2=1+I/10", "Im ≤ 0"),
        ] {
            let result = at(&mut solver, point);
            assert!(
                result.status() == Status::Branch && result.message().contains(words),
                "{}",
                result.message()
            );
        }
    }
}

#[test]
fn faults_in_the_text_have_their_place() {
    for (lines, rest, words) in [
        ("[k, 0], [k+p]", "", "line 3, column 24: expected products of two momenta"),
        ("[k, 0], [s*k*p]", "", "the coefficient of a scalar product must be a number"),
        ("[k, 0], [k*p, 1, 2]", "", "[momentum, squared mass] or [expression]"),
        ("[k, 0], [k*p], [k+p, 0]", "", "is a combination of 1 [k], 2 [(k)*(p)]"),
        (
            "[k, 0], [k+p, 0]",
            "cut-propagators: [0, 1]",
            "line 6, column 19: expected a propagator's number, from 1 to 2",
        ),
        ("[k, 0], [k+p, 0]", "cut-propagators: [1, 1]", "cut twice"),
        ("[k, 0], [k+p, 0]", "dimension: 4-2*eps", "line 6, column 12: expected the d0"),
        ("[k, 0], [k+p, 0]", "dimension: 1000", "at most 64"),
    ] {
        let text = topology("k", "s", lines, &[ONE_LEG, rest].concat());
        let cause = SystemBuilder::new(&["s"]).unwrap().topology(&text).unwrap_err();
        assert!(cause.message().contains(words), "{cause}");
    }
}
