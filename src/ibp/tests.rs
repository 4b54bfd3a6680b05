//! The reducer against closed forms, known numbers of masters, and independent routes.

use super::equations::ReducedIntegrals;
use super::tasks::Derived;
use super::*;
use crate::algebra::{Basis, Fraction, Meter, Poly};
use crate::error::Retry;
use crate::family::{Family, Integral, Sector};
use crate::format::{expression, topology};
use crate::number::Gaussian;
use crate::system::{Equations, Integrability, fraction_valuation};
use crate::{Context, Status};
use rug::Rational;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

fn derive(family: &Family, listed: &[Integral], context: &Context) -> crate::Result<Derived> {
    Ok(derive_within(family, listed, Allowance::UNLIMITED, context)?.0)
}

fn reduce(
    family: &Family,
    masters: &[Integral],
    wanted: &[Integral],
    context: &Context,
) -> crate::Result<ReducedIntegrals> {
    Ok(reduce_within(family, (masters, &[]), wanted, Allowance::UNLIMITED, context)?.0)
}

/// A family with the loop momenta `k`, `l`, `q`, as many as it uses.
fn family(variables: &str, legs: &str, squares: &str, propagators: &str) -> Family {
    let loops: Vec<_> = ["k", "l", "q"].into_iter().filter(|k| propagators.contains(k)).collect();
    let text = format!(
        "loop-momenta: [{}]\nexternal-momenta: [{legs}]\nkinematic-invariants: [{variables}]\n\
         propagators: [{propagators}]\nsquared-momenta: [{squares}]",
        loops.join(",")
    );
    topology::parse(&text).unwrap()
}

fn self_energy(masses: &str, propagators: &str) -> Family {
    family(&format!("s, {masses}"), "p", "[p, s]", propagators)
}

fn massless_box(propagators: &str) -> Family {
    family("s, t", "a, b, c", "[a,0], [b,0], [c,0], [a+b,s], [b+c,t], [a+c,-s-t]", propagators)
}

fn integrals(text: &str) -> Vec<Integral> {
    text.split_whitespace().map(|integral| integral.parse().unwrap()).collect()
}

/// The equations in the reducer's own basis, which must be integrable, scale if the family does,
/// and have no denominator that mixes ε with the variables.
#[track_caller]
fn derived(family: &Family, listed: &str) -> Derived {
    let derived = derive(family, &integrals(listed), &Context::default()).unwrap();
    let (equations, eps) = (&derived.equations, family.variables.len());
    assert_eq!(equations.integrability(), Integrability::Holds);
    // The test on the tape must agree, and without reconstruction the masters must be the same.
    assert!(!derived.notes.iter().any(|note| note.contains("obey a relation")));
    assert_eq!(masters(family, &integrals(listed), &Context::default()).unwrap(), derived.masters);
    if family.is_homogeneous() {
        let loops = family.loops as i32;
        for (dimension, master) in equations
            .dimensions()
            .unwrap_or_else(|| panic!("{} does not scale", topology::write(family)))
            .iter()
            .zip(&derived.masters)
        {
            assert!(
                dimension.whole == 2 * loops - master.0.iter().sum::<i32>()
                    && dimension.slope == -loops
            );
        }
    }
    let is_mixed = |f: &&Poly| f.depends_on(eps) && (0..eps).any(|v| f.depends_on(v));
    assert_eq!(equations.factors.iter().find(is_mixed), None);
    derived
}

/// Each wanted integral's coefficients of the masters, at a point followed by ε.
fn values(
    combinations: &ReducedIntegrals,
    masters: usize,
    point: &[Gaussian],
) -> Vec<Vec<Gaussian>> {
    let mut rows = vec![vec![Gaussian::default(); masters]; combinations.rows.len()];
    for (part, unit) in [(&combinations.rows, (1, 0)), (&combinations.imaginary, (0, 1))] {
        for (row, terms) in rows.iter_mut().zip(part) {
            for (master, c) in terms {
                let value = c.eval(&combinations.factors, point).unwrap();
                row[*master] = &row[*master] + &(&value * &Gaussian::new(unit.0, unit.1));
            }
        }
    }
    rows
}

/// The matrix of one variable, at a point followed by ε.
fn matrix(equations: &Equations, v: usize, point: &[Gaussian]) -> Vec<Vec<Gaussian>> {
    let mut parts = [vec![vec![]; equations.size], vec![vec![]; equations.size]];
    for entry in &equations.matrices[v] {
        parts[entry.roots as usize][entry.row].push((entry.column, entry.value.clone()));
    }
    let ([rows, imaginary], factors) = (parts, equations.factors.clone());
    values(&ReducedIntegrals { factors, rows, imaginary }, equations.size, point)
}

/// The coefficients of the masters in each wanted integral, with all variables 1 and d = 4 − 2ε.
fn reduced(
    family: &Family,
    masters: &str,
    wanted: &[Integral],
    d: &Rational,
) -> Vec<Vec<Rational>> {
    let masters = integrals(masters);
    let combinations = reduce(family, &masters, wanted, &Context::default()).unwrap();
    let mut point = vec![Gaussian::real(1); family.variables.len()];
    point.push(Gaussian::real((4 - d.clone()) / 2));
    let rows = values(&combinations, masters.len(), &point).into_iter();
    rows.map(|row| row.into_iter().map(|z| z.re).collect()).collect()
}

/// `Γ(x + n)/Γ(x)`.
fn rising(x: Rational, n: i32) -> Rational {
    match n {
        ..0 => rising(x + n, -n).recip(),
        _ => (0..n).map(|k| x.clone() + k).product(),
    }
}

/// The massless L-loop banana at p² = 1 over that with all indices 1, from
/// `Π Γ(d/2 − a)/Γ(a) × Γ(Σa − Ld/2)/Γ((L + 1)d/2 − Σa)`.
fn massless_banana(indices: &[i32], d: &Rational) -> Rational {
    let (half, lines) = (d.clone() / 2u8, indices.len() as i32);
    let dots = indices.iter().sum::<i32>() - lines;
    let line = |&a: &i32| rising(half.clone() - 1, 1 - a) / rising(1.into(), a - 1);
    let all = rising(lines - half.clone() * (lines - 1), dots)
        / rising(half.clone() * lines - lines, -dots);
    indices.iter().map(line).product::<Rational>() * all
}

#[test]
fn dotted_massless_bananas_are_ratios_of_gamma_functions() {
    let (mut rng, d) = (fastrand::Rng::with_seed(1), Rational::from((37, 11)));
    for (propagators, master, most) in [
        ("[k,0], [k+p,0]", "[1,1]", 9),
        ("[k,0], [l,0], [k+l+p,0]", "[1,1,1]", 3),
        ("[k,0], [l,0], [q,0], [k+l+q+p,0]", "[1,1,1,1]", 2),
    ] {
        let family = self_energy("", propagators);
        let random = |_| Integral((0..family.given).map(|_| rng.i32(1..=most)).collect());
        let wanted: Vec<_> = (0..5).map(random).collect();
        for (row, integral) in reduced(&family, master, &wanted, &d).iter().zip(&wanted) {
            assert_eq!(row[0], massless_banana(&integral.0, &d), "{integral}");
        }
    }
}

#[test]
fn the_massless_kite_has_its_classic_reduction() {
    let kite = self_energy("", "[k,0], [l,0], [k+p,0], [l+p,0], [k-l,0]");
    let d = Rational::from((13, 7));
    let rows = reduced(&kite, "[1,1,1,1,0] [0,1,1,0,1]", &integrals("[1,1,1,1,1] [1,1,0,0,1]"), &d);
    let linear = |a: i32, b: i32| d.clone() * a + b;
    let bubbles = linear(-2, 6) / linear(1, -4);
    let sunrise = linear(6, -20) * linear(3, -8) / linear(1, -4).square();
    assert_eq!(rows, [[bubbles, sunrise], [0.into(), 0.into()]]);
}

#[test]
fn numerators_of_tadpoles_follow_from_averaging_over_angles() {
    let (vacuum, d) = (family("m2", "", "", "[k,m2], [l,m2], [k+l,0]"), Rational::from((9, 5)));
    let rows =
        reduced(&vacuum, "[1,1,0]", &integrals("[1,1,-1] [1,1,-2] [1,1,-3] [1,1,1] [3,1,0]"), &d);
    // (k + l)² is 2 + 2 k·l, and (k·l)² averages to 1/d.
    let (half, mean) = (d.clone() / 2u8, d.clone().recip());
    let massless_line = (half.clone() - 1u8) / (d.clone() - 3u8);
    let dotted = (half.clone() - 1u8) * (half - 2u8) / 2u8;
    assert_eq!(
        rows.concat(),
        [2.into(), mean.clone() * 4 + 4, mean * 24 + 8, massless_line, dotted]
    );
}

#[test]
fn known_families_have_their_known_numbers_of_masters() {
    let pentagon = family(
        "s1, s2, s3, s4, s5",
        "a, b, c, e",
        "[a,0], [b,0], [c,0], [e,0], [a+b+c+e,0], [a+b,s1], [b+c,s2], [c+e,s3], [a+b+c,s4], [b+c+e,s5]",
        "[k,0], [k+a,0], [k+a+b,0], [k+a+b+c,0], [k+a+b+c+e,0]",
    );
    let double_box =
        massless_box("[k,0], [k+a,0], [k+a+b,0], [l+a+b,0], [l+a+b+c,0], [l,0], [k-l,0]");
    let crossed_box =
        massless_box("[k,0], [k+a,0], [k+a+b,0], [l,0], [l-c,0], [k-l,0], [k-l+a+b+c,0]");
    let vertex = "[k+a,0], [k-b,0], [l+a,0], [l,0], [k-l,0], [k-l-b,0]";
    let mercedes = "[k,m2], [l,m2], [q,m2], [k-l,m2], [l-q,m2], [q-k,m2]";
    for (name, family, count) in [
        ("pentagon", pentagon, 11),
        ("double box", double_box, 8),
        ("crossed box", crossed_box, 12),
        ("crossed vertex", family("s", "a, b", "[a,0], [b,0], [a+b,s]", vertex), 3),
        ("electron's kite", self_energy("m2", "[k,m2], [l,0], [k-l,m2], [k+p,0], [l+p,m2]"), 8),
        ("sunrise of two masses", self_energy("x, y", "[k,x], [l,x], [k+l+p,y]"), 5),
        ("on-shell sunrise", family("x", "p", "[p,x]", "[k,x], [l,x], [k+l+p,x]"), 2),
        ("sunrise of numbers", self_energy("", "[k,2], [l,3], [k+l+p,1/7]"), 7),
        ("vacuum of three masses", family("x, y, z", "", "", "[k,x], [l,y], [k+l,z]"), 4),
        ("three-loop vacuum", family("m2", "", "", mercedes), 5),
        ("no variable", family("", "p", "[p,-1]", "[k,1], [k+p,2]"), 3),
        ("light-like leg", family("x, y", "p", "[p,0]", "[k,x], [k+p,y]"), 2),
        ("split leg", self_energy("m2", "[k+p/2,m2], [k-p/2,m2]"), 2),
    ] {
        assert_eq!(derived(&family, "").masters.len(), count, "{name}");
    }
}

#[test]
fn vertices_with_random_masses_are_integrable_and_scale() {
    let mut rng = fastrand::Rng::with_seed(5);
    let graphs = ["k+a k-b l+a l-b l k-l", "k+a k-b l+a l k-l k-l-b", "k k+a k+a+b l l+a k-l"];
    for graph in graphs.repeat(4) {
        let mut mass = || ["0", "x"][rng.usize(..2)];
        let legs = format!("[a,{}], [b,{}], [a+b,s]", mass(), mass());
        let lines: Vec<_> = graph.split(' ').map(|q| format!("[{q},{}]", mass())).collect();
        derived(&family("s, x", "a, b", &legs, &lines.join(",")), "");
    }
}

#[test]
fn the_kite_of_five_masses_has_thirty_masters() {
    let kite = self_energy("v, w, x, y, z", "[k,v], [l,w], [k+p,x], [l+p,y], [k-l,z]");
    assert_eq!(derived(&kite, "").masters.len(), 30);
}

/// In d = 2 the maximal cut obeys the Picard–Fuchs equation of the Domb numbers.
#[test]
fn the_three_loop_banana_obeys_its_picard_fuchs_equation() {
    let banana = self_energy("", "[k,1], [l,1], [q,1], [k+l+q+p,1]");
    let Derived { masters, equations, .. } = derived(&banana, "");
    assert_eq!((masters.len(), masters[1].to_string()), (4, "MI[1,1,1,1,0,0,0,0,0]".into()));
    let mut basis = Basis::new(2);
    let mut over_basis = |f: &Fraction| {
        let below = f.denominator.iter().map(|&(k, power)| (&equations.factors[k], power));
        basis.fraction(f.scale.clone(), f.numerator.clone(), below)
    };
    let entries: Vec<_> =
        equations.entries().map(|e| (e.row, e.column, over_basis(&e.value))).collect();
    let point = [Gaussian::real((5, 3)), Gaussian::real(1)];
    let mut derivative: Vec<_> = (0..4).map(|k| Fraction::constant(2, u8::from(k == 1))).collect();
    let mut sums = vec![Gaussian::default(); 4];
    for weight in ["s-4", "7*s^2-68*s+64", "6*s*(s^2-15*s+32)", "s^2*(s-4)*(s-16)"] {
        let (scale, weight) =
            expression::polynomial(&expression::parse(weight).unwrap(), &["s"]).unwrap();
        let factors: Vec<_> = (0..basis.len()).map(|k| basis.factor(k).clone()).collect();
        for k in 1..4 {
            let term = &derivative[k].eval(&factors, &point).unwrap() * &weight.eval(&point);
            sums[k] = &sums[k] + &term.scaled(&scale);
        }
        let mut terms: Vec<_> = derivative.iter().map(|f| vec![basis.derivative(f, 0)]).collect();
        for (row, column, value) in &entries {
            terms[*column].push(basis.product(&derivative[*row], value));
        }
        derivative = terms.into_iter().map(|terms| basis.sum(terms)).collect();
    }
    assert_eq!(sums, vec![Gaussian::default(); 4]);
}

#[test]
fn fixed_variables_are_numbers_in_the_topology() {
    let general = self_energy("x, y", "[k,x], [l,2*x-y+1], [k+l+p,y]");
    let [s, x, y] = [(-5, 1), (3, 2), (1, 7)].map(|value| Some(Rational::from(value)));
    let one_left = general.with_fixed(&[None, x.clone(), y.clone()]);
    assert_eq!(one_left, self_energy("", "[k,3/2], [l,27/7], [k+l+p,1/7]"));
    let none_left = general.with_fixed(&[s, x, y]);
    assert_eq!(none_left, family("", "p", "[p,-5]", "[k,3/2], [l,27/7], [k+l+p,1/7]"));
    assert_eq!(derived(&none_left, "").masters.len(), 7);
    assert_eq!(general.with_fixed(&[None, None, None]), general);
}

/// The sunrise with two equal masses and a massless line is polylogarithmic, so some basis of it is triangular
/// at ε = 0. That must be found also if its p² is a number, so that it has no equations.
#[test]
fn a_compact_basis_decouples_polylogarithmic_masters() {
    let general = self_energy("x", "[k,1], [l,1], [k+l+p,0], [k+p,x]");
    let (listed, context) = (integrals("MI[1,1,1,0]"), Context::default());
    let is_coupled = |basis: &[Integral]| {
        let equations = derive_in(&general, (&listed, basis), Allowance::UNLIMITED, &context)
            .unwrap()
            .0
            .equations;
        let power = |place: (usize, usize)| {
            let own = equations.entries().filter(|entry| (entry.row, entry.column) == place);
            own.map(|entry| fraction_valuation(&entry.value, &equations.factors)).min()
        };
        assert_eq!(basis.len(), 3);
        power((1, 2)).zip(power((2, 1))).is_some_and(|(above, below)| above + below <= 0)
    };
    assert!(is_coupled(&masters(&general, &listed, &context).unwrap()));
    for family in [general.clone(), general.with_fixed(&[Some((1, 2).into()), None])] {
        assert!(!is_coupled(&compact_basis(&family, &listed, &context).unwrap()));
    }
}

#[test]
fn a_wrong_matrix_element_on_the_tape_is_not_integrable() {
    let (meter, context) = (Meter::new(Allowance::UNLIMITED), Context::default());
    // The first family scales, so that one of its variables is set to 1.
    for propagators in ["[k,x], [k+p,y]", "[k,x], [k+p,y+1]"] {
        let bubble = self_energy("x, y", propagators);
        let frame = frame::ReductionFrame::generic(&bubble);
        let work = |mut reducer: reducer::Reducer| {
            let basis = reducer.irreducible();
            equations::RecordedSystem::new(&mut reducer, 0..3, basis, Vec::new())
        };
        let mut system =
            reducer::Reducer::run(&frame, &bubble.top_sectors, &meter, &context, work).unwrap();
        assert!(integrability::is_integrable(&frame, &system.reduced, &system.basis));
        system.reduced.rows[8][0] = system.reduced.tape.neg(system.reduced.rows[8][0]);
        assert!(!integrability::is_integrable(&frame, &system.reduced, &system.basis));
    }
}

#[test]
fn a_list_is_kept_if_it_is_a_basis_and_explained_if_not() {
    let bubble = self_energy("m2", "[k,m2], [k+p,m2]");
    let with = |listed| derive(&bubble, &integrals(listed), &Context::default()).unwrap();
    let kept = with("[2,1] [0,3]");
    assert_eq!((kept.masters, kept.notes.len()), (integrals("[2,1] [0,3]"), 0));
    let listed = "[1,0] [0,1] [1,1] [0,-1]";
    let dependent = with(listed);
    assert!(
        dependent.notes[0].ends_with("those before: MI[0,1], MI[0,-1]"),
        "{:?}",
        dependent.notes
    );
    let one = |master| vec![(master, Fraction::constant(3, 1))];
    let wanted = reduce(&bubble, &dependent.masters, &integrals(listed), &Context::default());
    assert_eq!(wanted.unwrap().rows, [one(0), one(0), one(1), vec![]]);
    assert!(with("[1,1]").notes[0].ends_with("would also need MI[1,0]"));
    let scaleless = derive(&bubble, &integrals("[0,0]"), &Context::default()).unwrap_err();
    assert!(scaleless.message().contains("scaleless"));
}

#[test]
fn an_integral_beyond_the_masters_is_refused_unless_it_reduces_to_them() {
    let (square, context) =
        (massless_box("[k,0], [k+a,0], [k+a+b,0], [k+a+b+c,0]"), Context::default());
    let attempt =
        |wanted| reduce(&square, &integrals("[1,0,1,0] [2,0,1,0]"), &integrals(wanted), &context);
    assert_eq!(attempt("[1,1,1,0]").unwrap().rows[0].len(), 1);
    let cause = attempt("[1,1,1,0] [0,2,0,1]").unwrap_err();
    assert_eq!(cause.status(), Status::Unsupported);
    assert!(
        cause.message().starts_with("MI[0,2,0,1] is not")
            && cause.message().contains("MI[0,1,0,1]")
    );
    assert_eq!(attempt("[1,1,1]").unwrap_err().status(), Status::Input);
}

#[test]
fn indices_that_could_overflow_are_refused() {
    let square = massless_box("[k,0], [k+a,0], [k+a+b,0], [k+a+b+c,0]");
    let cause = derive(&square, &integrals("[40,40,40,40]"), &Context::default()).unwrap_err();
    assert!(cause.status() == Status::Limit && cause.message().contains("dots"), "{cause}");
}

/// With η on all lines.
fn auxiliary(
    family: &Family,
    point: &[Gaussian],
    wanted: &[Integral],
    context: &Context,
) -> crate::Result<Auxiliary> {
    super::auxiliary(family, point, (wanted, family.denominators(wanted)), context)
}

#[test]
fn the_auxiliary_system_at_a_complex_point_is_the_general_one_there() {
    let (sunrise, context) = (self_energy("x", "[k,x], [l,x], [k+l+p,0]"), Context::default());
    let (point, wanted) =
        ([Gaussian::new((7, 3), 1), Gaussian::new(2, (-1, 4))], integrals("[2,1,1,-1,0]"));
    let found = auxiliary(&sunrise, &point, &wanted, &context).unwrap();
    assert_eq!(found.lines, Sector::of(0..3));
    let extended = sunrise.with_auxiliary_mass(found.lines);
    let general = derive(&extended, &found.masters, &context).unwrap();
    let combination = reduce(&extended, &found.masters, &wanted, &context).unwrap();
    let (at, size) = ([Gaussian::real((11, 13)), Gaussian::real((1, 9))], found.masters.len());
    let all = [point, at.clone()].concat();
    assert_eq!(matrix(&found.equations, 0, &at), matrix(&general.equations, 2, &all));
    assert_eq!(values(&found.wanted, size, &at), values(&combination, size, &all));
}

#[test]
fn the_auxiliary_system_shrinks_at_singular_kinematics() {
    let sunrise = self_energy("x, y, z", "[k,x], [l,y], [k+l+p,z]");
    for (point, count) in [
        ([-1, 2, 3, 5], 7),
        ([36, 1, 4, 9], 7),
        ([-1, 1, 5, 5], 5),
        ([-1, 0, 0, 0], 3),
        ([0, 2, 3, 5], 4),
        ([0; 4], 2),
    ] {
        let found = auxiliary(&sunrise, &point.map(Gaussian::real), &[], &Context::default());
        assert_eq!(found.unwrap().masters.len(), count, "{point:?}");
    }
}

#[test]
fn an_integral_without_enough_lines_is_zero_with_an_auxiliary_mass_too() {
    let sunrise = self_energy("x", "[k,x], [l,x], [k+l+p,x]");
    let found = auxiliary(
        &sunrise,
        &[1, 2].map(Gaussian::real),
        &integrals("[2,0,-1]"),
        &Context::default(),
    );
    assert_eq!(found.map(|found| (found.masters, found.wanted.rows)), Ok((vec![], vec![vec![]])));
}

#[test]
fn threads_and_the_cache_change_nothing_and_limits_are_obeyed() {
    let kite = self_energy("x, y", "[k,x], [l,y], [k+p,x], [l+p,y], [k-l,0]");
    let (folder, reports) = (tempfile::tempdir().unwrap(), Arc::new(AtomicUsize::new(0)));
    let counting = |allowed: usize| {
        let reports = reports.clone();
        reports.store(0, SeqCst);
        Context::default().progress(move |_, _, _| reports.fetch_add(1, SeqCst) < allowed)
    };
    let plain = derive(&kite, &[], &counting(usize::MAX)).unwrap();
    let all = reports.load(SeqCst);
    for allowed in [0, all / 3, 2 * all / 3, all - 1] {
        let cause = derive(&kite, &[], &counting(allowed).cache(folder.path())).unwrap_err();
        assert_eq!(cause.status(), Status::Cancelled);
    }
    let context = Context::default().threads(3).cache(folder.path());
    assert_eq!(derive(&kite, &[], &context).unwrap(), plain);
    // A run that may not report can only have read the cache.
    assert_eq!(derive(&kite, &[], &counting(0).cache(folder.path())).unwrap(), plain);
    let cause = derive(&kite, &[], &Context::default().memory_limit(100_000)).unwrap_err();
    assert!(cause.status() == Status::Limit && cause.message().contains("memory limit"));
}

fn terms(equations: &Equations) -> usize {
    equations.entries().map(|entry| entry.value.numerator.len()).sum()
}

#[test]
fn an_allowance_gives_one_verdict_on_any_threads_and_from_the_cache() {
    let kite = self_energy("x, y, z", "[k,x], [l,y], [k+p,z], [l+p,y], [k-l,x]");
    let (folder, plain) = (tempfile::tempdir().unwrap(), Context::default());
    let (cached, threaded) = (plain.clone().cache(folder.path()), plain.clone().threads(3));
    let (found, bill) = derive_within(&kite, &[], Allowance::UNLIMITED, &cached).unwrap();
    let seconds = bill.seconds();
    let per_term = seconds / terms(&found.equations) as f64;
    for (share, seconds_per_term, is_enough) in [
        (0.01, 0.0, false),
        (0.9, 0.0, false),
        (2.0, 0.0, true),
        (2.0, 1.1 * per_term, false),
        (4.0, per_term, true),
    ] {
        let allowance = Allowance { seconds: share * seconds, seconds_per_term };
        let verdict = derive_within(&kite, &[], allowance, &plain);
        assert_eq!(verdict, derive_within(&kite, &[], allowance, &cached));
        assert_eq!(verdict, derive_within(&kite, &[], allowance, &threaded));
        match verdict {
            Ok(result) => assert!(is_enough && result == (found.clone(), bill.clone())),
            Err(e) => assert!(
                !is_enough && e.status() == Status::Limit && e.retry() == Some(Retry::CheaperRoute)
            ),
        }
    }
    let wanted = integrals("[2,1,1,1,1]");
    let within = |seconds, context| {
        let allowance = Allowance { seconds, seconds_per_term: 0.0 };
        reduce_within(&kite, (&found.masters, &[]), &wanted, allowance, context)
    };
    let seconds = within(f64::INFINITY, &cached).unwrap().1.seconds();
    assert_eq!(
        within(0.9 * seconds, &plain).unwrap_err(),
        within(0.9 * seconds, &cached).unwrap_err()
    );
    assert_eq!(within(2.0 * seconds, &threaded), within(2.0 * seconds, &cached));
}

#[test]
fn hopeless_equations_are_refused_before_they_are_sampled_but_have_masters() {
    let legs = "[a,x], [b,x], [c,x], [a+b+c,u], [a+b,s], [b+c,t]";
    let many =
        family("s, t, u, x, y", "a, b, c", legs, "[k,x], [k+a,y], [l,x], [l+c,x], [k-l+a+b,x]");
    let context = Context::default()
        .memory_limit(u64::MAX)
        .progress(|stage, _, _| !stage.starts_with("sampling"));
    let allowance = Allowance { seconds: 600.0, seconds_per_term: 0.0 };
    let cause = derive_within(&many, &[], allowance, &context).unwrap_err();
    assert_eq!(cause.retry(), Some(Retry::CheaperRoute), "{cause}");
    assert_eq!(masters(&many, &[], &context).unwrap().len(), 37);
}

#[test]
fn a_shared_reduction_gives_each_point_its_own_auxiliary_system() {
    let (mut rng, context) = (fastrand::Rng::with_seed(11), Context::default());
    let triangle =
        family("s, t, x, y", "a, b", "[a,t], [b,x], [a+b,s]", "[k,x], [k+a,y], [k+a+b,y]");
    for (family, wanted) in [
        (self_energy("x, y, z", "[k,x], [l,y], [k+l+p,z]"), "[2,1,1,-1,0]"),
        (self_energy("x, y", "[k,x], [l,y], [k+p,0], [l+p,y], [k-l,x]"), "[1,1,1,1,1]"),
        (triangle, "[1,1,1] [1,2,0]"),
        (massless_box("[k,0], [k+a,0], [k+a+b,0], [k+a+b+c,0]"), "[1,1,1,1]"),
        (family("", "p", "[p,-1]", "[k,1], [k+p,2]"), "[1,1]"),
        (self_energy("x", "[k,x], [l,x], [k+l+p,x]"), "[2,0,-1]"),
    ] {
        let wanted = integrals(wanted);
        let shared =
            AuxiliaryReduction::new(&family, (&wanted, family.denominators(&wanted)), &context)
                .unwrap()
                .0;
        for case in 0..20 {
            // A real and a complex point that are generic, then many coincidences.
            let coordinate = |_| match case {
                0 => Gaussian::real((rng.i32(-9999..9999), 100)),
                1 => Gaussian::new(rng.i32(1..999), (rng.i32(1..99), 7)),
                _ => Gaussian::real([0, 1, 4, -1, 2][rng.usize(..5)]),
            };
            let point: Vec<_> = family.variables.iter().map(coordinate).collect();
            let own = auxiliary(&family, &point, &wanted, &context).unwrap();
            let [found, own] = [shared.at(&point, &context).unwrap(), own]
                .map(|a| (a.masters, a.equations, a.wanted));
            assert!(found == own, "{wanted:?} at {point:?}");
            assert!(case > 1 || shared.is_generic(&point));
        }
    }
}

#[test]
fn special_points_are_recognised_and_no_point_writes_to_the_cache() {
    let sunrise = self_energy("x, y, z", "[k,x], [l,y], [k+l+p,z]");
    let folder = tempfile::tempdir().unwrap();
    let context = Context::default().cache(folder.path());
    let shared = AuxiliaryReduction::new(&sunrise, (&[], Sector::of(0..3)), &context).unwrap().0;
    for (point, count) in [([-1, 2, 3, 7], 7), ([-1, 1, 5, 5], 5), ([0, 2, 3, 5], 4), ([0; 4], 2)] {
        let point = point.map(Gaussian::real);
        assert_eq!(shared.at(&point, &context).unwrap().masters.len(), count);
        assert_eq!(shared.is_generic(&point), count == 7);
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
    assert_eq!(shared.at(&[], &context).unwrap_err().status(), Status::Argument);
    fn is_shared_by_threads(_: &(impl Send + Sync + 'static)) {}
    is_shared_by_threads(&shared);
}

/// The numbers of masters are those in arXiv:2501.01943.
fn check_auxiliary(name: &str, point: &[i32], count: usize) {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("families").join(name);
    let family = topology::read(&folder.join("topology.txt")).unwrap();
    let listed = std::fs::read_to_string(folder.join("MIs.txt")).unwrap().replace(' ', "");
    let point: Vec<_> = point.iter().map(|&x| Gaussian::real(x)).collect();
    let found =
        auxiliary(&family, &point, &integrals(&listed), &Context::default().threads(0)).unwrap();
    assert_eq!(found.masters.len(), count, "{name}");
    assert!(!found.equations.factors.iter().any(|f| f.depends_on(0) && f.depends_on(1)), "{name}");
}

#[test]
fn auxiliary_systems_have_the_published_sizes() {
    check_auxiliary("1L-box", &[1, -3], 6);
    check_auxiliary("2L-QEDFFb", &[10, 1], 52);
    check_auxiliary("2L-box-ml-m", &[-1, 2, 10], 68);
}

#[test]
#[ignore = "long: make test-full"]
fn non_planar_auxiliary_systems_have_the_published_sizes() {
    check_auxiliary("2L-box-np-1m", &[1, 2, 100], 144);
    check_auxiliary("2L-box-np-1m-2", &[3, 2, 1], 89);
}
