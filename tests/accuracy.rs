//! The promise at random points, with and without anchors, against 30 digits from another path.

mod common;

use common::Series;
use line::{Anchors, Boundary, Complex64, Context, Point, Solver, Status, System, SystemBuilder};
use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;

thread_local!(static ALLOCATIONS: Cell<u64> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are those that the system's allocator needs.
        unsafe { std::alloc::System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { std::alloc::System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

type Rng = fastrand::Rng;

/// A family with a region of its phase space.
struct Region {
    family: &'static str,
    draw: fn(&mut Rng) -> Vec<f64>,
    /// Moves a point onto a threshold or a spurious singular surface, by its first coordinate.
    surfaces: &'static [fn(&[f64]) -> f64],
    /// A point of the tube that is far from the family's boundary, where the other path starts.
    elsewhere: &'static str,
}

fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

const BOX: Region = Region {
    family: "1L-box",
    draw: |rng| vec![between(rng, -100.0, 100.0), between(rng, -100.0, 100.0)],
    surfaces: &[|x| -x[1]],
    elsewhere: "s=-5+3*I,t=7+2*I",
};

const TRIANGLE: Region = Region {
    family: "1L-triangle-full",
    draw: |rng| {
        [false, true, true, true, false, false]
            .map(|mass| if mass { between(rng, 1.0, 16.0) } else { between(rng, -60.0, 100.0) })
            .to_vec()
    },
    surfaces: &[
        |x| (x[1].sqrt() + x[3].sqrt()).powi(2),
        |x| (x[1].sqrt() - x[3].sqrt()).powi(2),
        // The Gram determinant.
        |x| x[4] + x[5] + 2.0 * (x[4] * x[5]).sqrt(),
    ],
    elsewhere: "s=31+20*I,m12=9-4*I,m22=3-2*I,m32=12-5*I,p12=-17+9*I,p22=44+30*I",
};

const SUNRISE: Region = Region {
    family: "2L-sun-full",
    draw: |rng| vec![between(rng, -300.0, 300.0), 2.0, 3.0, 5.0],
    surfaces: &[
        |x| (x[1].sqrt() + x[2].sqrt() + x[3].sqrt()).powi(2),
        |x| (x[1].sqrt() - x[2].sqrt() + x[3].sqrt()).powi(2),
        |x| (x[1].sqrt() + x[2].sqrt() - x[3].sqrt()).powi(2),
    ],
    elsewhere: "s=20+30*I,m12=4-I,m22=2-I,m32=7-3*I",
};

const ANY_SUNRISE: Region = Region {
    draw: |rng| {
        vec![
            between(rng, -300.0, 300.0),
            between(rng, 1.0, 16.0),
            between(rng, 1.0, 16.0),
            between(rng, 1.0, 16.0),
        ]
    },
    ..SUNRISE
};

/// Two massless particles into two.
const PLANAR_BOX: Region = Region {
    family: "2L-box-ml-m",
    draw: |rng| {
        let s = between(rng, 0.5, 100.0);
        vec![s, -s * between(rng, 0.02, 0.98), 1.0]
    },
    surfaces: &[|x| 4.0 * x[2], |x| -2.0 * x[1], |x| -x[1]],
    elsewhere: "s=9+6*I,t=-4+3*I,m2=1-I/2",
};

impl Region {
    fn point(&self, rng: &mut Rng) -> Vec<Complex64> {
        (self.draw)(rng).into_iter().map(Complex64::from).collect()
    }

    /// A point between 1e-10 and 1e-4 from a surface.
    fn near_miss(&self, rng: &mut Rng) -> Vec<Complex64> {
        loop {
            let mut x = (self.draw)(rng);
            let offset =
                10f64.powf(between(rng, -10.0, -4.0)) * if rng.bool() { 1.0 } else { -1.0 };
            x[0] = self.surfaces[rng.usize(..self.surfaces.len())](&x) * (1.0 + offset);
            if x[0].is_finite() {
                return x.into_iter().map(Complex64::from).collect();
            }
        }
    }

    fn solver(&self, system: &System, digits: u32, anchors: usize) -> Solver {
        let mut solver = Solver::new(system);
        solver.set_digits(digits).unwrap();
        if anchors > 0 {
            let rng = &mut Rng::with_seed(99);
            let sample: Vec<_> =
                (0..anchors).map(|_| Point::from_doubles(&self.point(rng)).unwrap()).collect();
            let anchors = solver.prepare(&sample).unwrap();
            solver.set_anchors(&anchors).unwrap();
        }
        solver
    }

    /// A solver of these digits whose paths start elsewhere.
    fn reference(&self, system: &System, digits: u32) -> Solver {
        let mut solver = self.solver(system, 36, 0);
        solver.set_eps_max(3).unwrap();
        let start = solver.evaluate(&system.parse_point(self.elsewhere).unwrap());
        solver.set_boundary(&start.to_boundary().unwrap()).unwrap();
        solver.set_eps_max(0).unwrap();
        solver.set_digits(digits).unwrap();
        solver
    }

    /// The promise at 8 and at 16 digits.
    fn check_plain(&self, count: usize) {
        let (system, rng) = (System::load(self.family).unwrap(), &mut Rng::with_seed(2));
        let mut solvers = [8, 16].map(|digits| self.solver(&system, digits, 0));
        let mut reference = self.reference(&system, 30);
        for _ in 0..count {
            let point = Point::from_doubles(&self.point(rng)).unwrap();
            let truth = reference.evaluate(&point);
            assert!(truth.digits() > 22.0, "{point:?}: {}", truth.message());
            for solver in &mut solvers {
                let result = solver.evaluate(&point);
                assert_eq!(result.status(), Status::Ok, "{point:?}: {}", result.message());
                for i in 0..result.integrals().len() {
                    let what =
                        format_args!("{} of {} at {point:?}", result.integrals()[i], self.family);
                    Series::of(&result, i).assert_close(
                        &Series::of(&truth, i),
                        solver.digits().into(),
                        what,
                    );
                }
            }
        }
    }

    /// The promise at 8 digits from anchors, in doubles; every `rarity`-th point is a near miss.
    fn check_anchored(&self, anchors: usize, count: usize, rarity: usize) {
        let (system, rng) = (System::load(self.family).unwrap(), &mut Rng::with_seed(3));
        let mut solver = self.solver(&system, 8, anchors);
        // Anchors of their own, drawn from another sample, make the reference affordable.
        let mut reference = self.solver(&system, 12, anchors / 2);
        let orders = (1 - solver.eps_min().unwrap()) as usize;
        let mut values =
            [(); 2].map(|()| vec![Complex64::ZERO; system.masters().unwrap().len() * orders]);
        let (mut failures, mut worst) = (0, 0.0f64);
        for k in 0..count {
            let x = if k % rarity == 0 { self.near_miss(rng) } else { self.point(rng) };
            let [found, truth] = &mut values;
            if solver
                .evaluate_into(&x, found, None)
                .inspect_err(|cause| eprintln!("{x:?}: {cause}"))
                .is_err()
            {
                failures += 1;
                continue;
            }
            reference
                .evaluate_into(&x, truth, None)
                .unwrap_or_else(|cause| panic!("{x:?}: {cause}"));
            for (found, truth) in found.chunks(orders).zip(truth.chunks(orders)) {
                let mut scale = truth.iter().map(|c| c.norm()).find(|&size| size > 0.0).unwrap();
                for (found, truth) in found.iter().zip(truth) {
                    scale = scale.max(truth.norm());
                    worst = worst.max((found - truth).norm() / scale);
                    assert!(
                        (found - truth).norm() <= 1e-8 * scale,
                        "{} at {x:?}: {found} for {truth}",
                        self.family
                    );
                }
            }
        }
        println!("{}: {count} points, {failures} failures, largest error {worst:.1e}", self.family);
        assert!(failures * 10_000 < count, "{failures} of {count} points failed");
    }
}

#[test]
fn a_thousand_boxes_keep_the_promise() {
    BOX.check_plain(1000);
}

#[test]
fn a_thousand_triangles_keep_the_promise() {
    TRIANGLE.check_plain(1000);
}

#[test]
fn a_thousand_sunrises_keep_the_promise() {
    ANY_SUNRISE.check_plain(1000);
}

#[test]
fn planar_boxes_keep_the_promise() {
    PLANAR_BOX.check_plain(10);
}

#[test]
fn anchors_keep_the_promise_near_singular_surfaces_too() {
    BOX.check_anchored(200, 5000, 20);
    TRIANGLE.check_anchored(400, 2000, 20);
    SUNRISE.check_anchored(400, 5000, 20);
}

#[test]
fn anchored_planar_boxes_keep_the_promise_near_singular_surfaces() {
    PLANAR_BOX.check_anchored(60, 100, 20);
}

/// Errors grow like the inverse cube of the distance from `s + t = 0`. The masters are smooth there,
/// so the mean of two points on either side is right to the square of their distance.
#[test]
fn a_planar_box_is_smooth_very_near_a_spurious_surface() {
    let mut solver = PLANAR_BOX.solver(&System::load(PLANAR_BOX.family).unwrap(), 8, 0);
    solver.set_integrals(&["MI[1,1,-1,1,0,1,1,0,0]"]).unwrap();
    let [middle, above, below] = ["10.00000001", "10.01", "9.99"].map(|t| {
        let point = solver.system().parse_point(&format!("s=10,t=-{t},m2=1")).unwrap();
        solver.evaluate(&point).into_result().unwrap().coefficient(0, 0).unwrap().value()
    });
    assert!((middle - (above + below) / 2.0).norm() < 1e-5 * middle.norm());
}

#[test]
fn a_built_in_family_flows_where_its_boundary_falls_short() {
    let (system, column) = (System::load("2L-QEDFFb").unwrap(), common::column("2L-QEDFFb", "P1"));
    let mut solver = Solver::new(&system);
    solver.set_digits(8).and(solver.set_eps_max(16)).unwrap();
    solver.set_integrals(&[&column.integral]).unwrap();
    let result = solver.evaluate(&system.parse_point(&column.at).unwrap()).into_result().unwrap();
    assert!(result.coefficient(0, 16).unwrap().value().norm() > 0.0);
    Series::of(&result, 0).through(column.eps_max).assert_close(&column.series, 8.0, "the paper");
}

/// Poles of high order make a step's error much larger than the solution's smoothness suggests.
/// The value is that of a flow.
#[test]
fn collocation_keeps_the_promise_among_poles_of_high_order() {
    let system = System::load(PLANAR_BOX.family).unwrap();
    let at = "s=4375630212232611/70368744177664,t=-8077931251101615/562949953421312,m2=1";
    let mut solver = Solver::new(&system);
    solver.set_option("method", "collocation").unwrap();
    let result = solver.evaluate(&system.parse_point(at).unwrap()).into_result().unwrap();
    let expected = ["1.78966321921995065395e-2", "-3.91100193932944309049e-2"];
    let (found, expected) = (result.coefficient(30, 0).unwrap(), expected.map(common::number));
    for (part, expected) in found.decimal(30).iter().zip(expected) {
        assert!((common::number(part) - expected).abs() < found.error() + 1e-22, "{part}");
    }
}

/// Here a singular point that moves with ε is near, and the slopes are mostly noise.
#[test]
fn noise_does_not_make_steps_ever_shorter() {
    let mut solver = Solver::new(&System::load("2L-box-np-1m").unwrap());
    solver.set_digits(8).unwrap();
    let point = solver.system().parse_point("s=5.135671,t=-2.134012,mt2=1").unwrap();
    solver.evaluate(&point).into_result().unwrap();
    assert!(solver.counters().steps < 100, "{:?}", solver.counters());
}

/// Beyond the boundary's last power the transported series grows faster than the integral's. If the
/// fit does not see that, aliasing makes poles of this master, which starts at ε⁻².
#[test]
fn the_end_of_a_long_boundary_series_makes_no_false_poles() {
    let mut solver = Solver::new(&System::load("2L-QEDFFb").unwrap());
    let result = solver.evaluate(&solver.system().parse_point("s=-3.193,m2=1").unwrap());
    let size = |power| result.coefficient(12, power).unwrap().value().norm();
    assert_eq!((size(-4), size(-3), solver.counters().climbs), (0.0, 0.0, 0));
    assert!(size(-2) > 0.1);
}

fn sunrise_with_fixed_masses(anchors: usize) -> Solver {
    let mut solver = SUNRISE.solver(&System::load(SUNRISE.family).unwrap(), 8, anchors);
    for (name, value) in [("m12", 2.0), ("m22", 3.0), ("m32", 5.0)] {
        solver.fix(name, value.into()).unwrap();
    }
    solver
}

#[test]
fn fixed_masses_give_the_paper_with_and_without_anchors() {
    let expected = common::column(SUNRISE.family, "P2").series.through(0);
    for anchors in [0, 100] {
        let mut solver = sunrise_with_fixed_masses(anchors);
        let result = solver.evaluate(&solver.point(&[60.0.into()]).unwrap());
        Series::of(&result, 6).assert_close(&expected, 8.0, anchors);
    }
}

#[test]
fn points_outside_the_sample_stay_right() {
    let mut solver = SUNRISE.solver(&System::load(SUNRISE.family).unwrap(), 8, 50);
    let column = common::column(SUNRISE.family, "P3");
    let point = solver.system().parse_point(&column.at).unwrap();
    Series::of(&solver.evaluate(&point), 6).assert_close(
        &column.series.through(0),
        8.0,
        "other masses",
    );
    solver.set_digits(20).unwrap();
    solver.set_eps_max(2).unwrap();
    Series::of(&solver.evaluate(&point), 6).assert_close(
        &column.series,
        common::PRINTED_DIGITS,
        "more digits",
    );
}

#[test]
fn tables_allocate_nothing() {
    let (mut solver, rng) = (sunrise_with_fixed_masses(10), &mut Rng::with_seed(5));
    let points: Vec<_> = (0..50).map(|_| [Complex64::from(between(rng, 40.0, 80.0))]).collect();
    let sample: Vec<_> = points.iter().map(|s| solver.point(s).unwrap()).collect();
    let anchors = solver.set_option("tables", "yes").and_then(|()| solver.prepare(&sample));
    solver.set_anchors(&anchors.unwrap()).unwrap();
    let mut values = [Complex64::ZERO; 35];
    let counts = [(); 2].map(|()| {
        points.iter().for_each(|s| solver.evaluate_into(s, &mut values, None).unwrap());
        ALLOCATIONS.get()
    });
    assert_eq!((counts[0], solver.counters().fallbacks), (counts[1], 0));
}

#[test]
fn results_depend_neither_on_order_nor_on_threads_and_allocate_nothing() {
    let (mut solver, rng) = (sunrise_with_fixed_masses(300), &mut Rng::with_seed(4));
    let points: Vec<_> = (0..400).map(|_| SUNRISE.point(rng)[0]).collect();
    let mut expected = vec![Complex64::ZERO; 35 * points.len()];
    solver.evaluate_batch(points.len(), &points, &mut expected, None, None).unwrap();

    let (mut values, before) = (vec![Complex64::ZERO; expected.len()], ALLOCATIONS.get());
    for (s, values) in points.iter().zip(values.chunks_mut(35)).rev() {
        solver.evaluate_into(&[*s], values, None).unwrap();
    }
    assert_eq!(ALLOCATIONS.get(), before);
    assert_eq!(values, expected);

    solver.set_option("threads", "3").unwrap();
    values.fill(Complex64::ZERO);
    solver.evaluate_batch(points.len(), &points, &mut values, None, None).unwrap();
    assert_eq!(values, expected);
    let counters = solver.counters();
    assert_eq!((counters.points, counters.failures), (1200, 0));
    assert!(counters.steps >= 1200 && counters.steps < 2400, "{counters:?}");
}

/// A solver for `I = value × x^(exponent ε)`.
fn power_law(exponent: i32, value: &str) -> Solver {
    let mut builder = SystemBuilder::new(&["x"]).unwrap();
    builder.regulator("eps").unwrap();
    builder.matrix("x", &format!("{{{{{exponent} eps/(x + 1)}}}}")).unwrap();
    let system = builder.build(&Context::default()).unwrap();
    let boundary =
        Boundary::from_closed_forms(&system, &system.parse_point("x=0").unwrap(), &[value], None);
    let mut solver = Solver::new(&system);
    solver.set_boundary(&boundary.unwrap()).unwrap();
    solver.set_digits(8).unwrap();
    solver.set_eps_max(2).unwrap();
    solver
}

#[test]
fn the_committed_anchor_file_opens_and_serves() {
    let mut solver = power_law(3, "2");
    let anchors = Anchors::load(solver.system(), common::root("tests/samples/anchors-1")).unwrap();
    assert_eq!(anchors.len(), 3);
    solver.set_anchors(&anchors).unwrap();
    let (mut values, logarithm) = ([Complex64::ZERO; 3], 3.0 * 1001f64.ln());
    solver.evaluate_into(&[1000.0.into()], &mut values, None).unwrap();
    for (value, exact) in values.iter().zip([2.0, 2.0 * logarithm, logarithm * logarithm]) {
        assert!((value - exact).norm() < 1e-8 * exact, "{value} for {exact}");
    }
    assert_eq!(solver.counters().steps, 1);
}

#[test]
fn anchor_files_are_checked_against_damage_system_and_boundary() {
    let (mut solver, folder) = (power_law(3, "2"), tempfile::tempdir().unwrap());
    let sample = [9.0, 99.0, 999.0].map(|x| Point::from_doubles(&[x.into()]).unwrap());
    let (anchors, path) = (solver.prepare(&sample).unwrap(), folder.path().join("anchors"));
    anchors.save(&path).unwrap();
    assert_eq!(Anchors::load(solver.system(), &path).unwrap().bytes(), anchors.bytes());
    assert!(
        Anchors::load(power_law(4, "2").system(), &path)
            .unwrap_err()
            .message()
            .contains("another system")
    );
    assert!(
        power_law(3, "2 + eps")
            .set_anchors(&anchors)
            .unwrap_err()
            .message()
            .contains("another boundary")
    );

    let bytes = std::fs::read(&path).unwrap();
    for place in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[place] ^= 4;
        for damaged in [&damaged[..], &bytes[..place]] {
            std::fs::write(&path, damaged).unwrap();
            assert!(
                Anchors::load(solver.system(), &path).unwrap_err().message().contains("anchors")
            );
        }
    }
}
