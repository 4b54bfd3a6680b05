//! The signs of cut integrals: across the edge of phase space, and by the direction of a momentum.

use crate::common::Series;
use crate::results::{at, ok};
use crate::{evaluate, finite, float, pi, solver, topology};
use line::Status;

/// In three dimensions the cut triangle is `±1/(4√(s a b))`, and its sign is not that of the continuation
/// from one part of phase space to another.
#[test]
fn no_path_goes_from_one_part_of_phase_space_to_another() {
    let rest = "external-momenta: [p, q]\nsquared-momenta: [[p, s], [q, a], [p-q, b]]\ncut-propagators: [1, 2]\ndimension: 3";
    let family = topology("k", "s, a, b", "[k, 0], [p-k, 0], [k-q, 0]", rest);
    let mut anchored = solver(&family, &["MI[1,1,1]"], &[("digits", "8")]);
    let sample =
        ["s=16,a=1,b=1", "s=15,a=1.1,b=0.9"].map(|x| anchored.system().parse_point(x).unwrap());
    let anchors = anchored.prepare(&sample).unwrap();
    anchored.set_anchors(&anchors).unwrap();
    for (point, value) in
        [("s=16,a=1,b=1", -0.0625), ("s=1,a=16,b=1", 0.0625), ("s=1,a=-1,b=-1", -0.25)]
    {
        Series::of(&ok(at(&mut anchored, point)), 0).assert_close(
            &finite(float(value)),
            8.0,
            point,
        );
    }
}

/// One massless particle of the energy 1/2 has the phase space `1/(8π)`.
#[test]
fn a_measured_momentum_points_forward_as_it_is_written() {
    let rest = "external-momenta: [p, v]\nsquared-momenta: [[v, 1], [p, 0], [p+v, 3]]\ncut-propagators: [1, 2]";
    for line in ["[p-k, 0]", "[(p-k)^2]"] {
        let family = topology("k", "w", &format!("{line}, [w-2*(p-k)*v]"), rest);
        let [above, below] = ["w=1", "w=-1"].map(|w| evaluate(&family, &["MI[1,1]"], w, &[]));
        Series::of(&above, 0).assert_close(&finite(pi().recip() / 8), 16.0, line);
        assert_eq!(below.coefficient(0, 0).unwrap().value().norm(), 0.0);
    }
    let rest = "external-momenta: [p, q, v]\nmomentum-conservation: [v, -p-q]\n\
                squared-momenta: [[p, 0], [q, 0], [v, 1]]\ncut-propagators: [1, 2]";
    let result =
        at(&mut solver(&topology("k", "w", "[k, 0], [w-2*k*v]", rest), &["MI[1,1]"], &[]), "w=1");
    assert!(result.status() == Status::Unsupported && result.message().contains("points forward"));
}
