//! Random families at random real points, where transport and auxiliary mass flows must agree. At three
//! loops, two placements of the auxiliary mass must.
//!
//! `LINE_FAMILIES` chooses the families of a long test, by a number or a range that lacks its end:
//!
//! ```text
//! LINE_FAMILIES=40..50 cargo test --test campaign -- --ignored --nocapture two_loop
//! ```

#[path = "../common/mod.rs"]
mod common;
mod generator;
mod graph;
mod routes;
mod sheets;

use std::ops::Range;

/// Prints a line for each family, and fails at the end if any has failed.
fn campaign(loops: usize, numbers: Range<u64>) {
    let (mut failed, mut transported, count) = (Vec::new(), 0, numbers.end - numbers.start);
    for number in numbers {
        let comparison = generator::family(loops, number).compare();
        let [transport, flows] = comparison.times.map(|time| time.as_secs_f64());
        let verdict = if comparison.failures.is_empty() { "ok" } else { "FAILED" };
        println!(
            "{loops}-loop family {number}: transport {transport:.2} s, flows {flows:.2} s, {verdict}, \
             {} points transported",
            comparison.transported
        );
        transported += comparison.transported;
        comparison.failures.iter().for_each(|failure| println!("{failure}"));
        failed.extend((!comparison.failures.is_empty()).then_some(number));
    }
    assert!(failed.is_empty(), "these {loops}-loop families failed: {failed:?}");
    assert!(count < 5 || transported > count, "only {transported} points were transported");
}

fn placements(numbers: Range<u64>) {
    let has_failed = |&number: &u64| {
        let (case, clock) = (generator::family(3, number), std::time::Instant::now());
        let failures =
            case.compare_placements().unwrap_or_else(|e| vec![format!("{e}\n{}", case.topology)]);
        let verdict = if failures.is_empty() { "ok" } else { "FAILED" };
        println!("3-loop family {number}: {:.2} s, {verdict}", clock.elapsed().as_secs_f64());
        failures.iter().for_each(|failure| println!("{failure}"));
        !failures.is_empty()
    };
    let failed: Vec<_> = numbers.filter(has_failed).collect();
    assert!(failed.is_empty(), "these 3-loop families failed: {failed:?}");
}

/// The numbers in `LINE_FAMILIES`, or else the first `count`.
fn chosen(count: u64) -> Range<u64> {
    let Ok(text) = std::env::var("LINE_FAMILIES") else { return 0..count };
    let number = |text: &str| text.parse().expect("LINE_FAMILIES is like 7 or 40..50");
    match text.split_once("..") {
        Some((first, end)) => number(first)..number(end),
        None => number(&text)..number(&text) + 1,
    }
}

#[test]
fn a_sample_of_one_loop_families() {
    campaign(1, 0..40);
}

#[test]
fn a_sample_of_two_loop_families() {
    campaign(2, 0..7);
}

#[test]
#[ignore = "long: 1000 families, each at three points by two routes"]
fn many_one_loop_families() {
    campaign(1, chosen(1000));
}

#[test]
#[ignore = "long: 300 families, each at three points by two routes"]
fn many_two_loop_families() {
    campaign(2, chosen(300));
}

#[test]
fn a_sample_of_three_loop_families() {
    placements(0..5);
}

#[test]
#[ignore = "long: 200 families, each at two points by two placements"]
fn many_three_loop_families() {
    placements(chosen(200));
}

/// Its straight path passes a dozen undeclared singular points, two of which nearly coincide.
#[test]
fn a_point_that_is_dear_to_transport_is_flowed() {
    campaign(2, 203..204);
}

/// These are scaleless, or their Gram determinant vanishes identically.
#[test]
fn families_without_equations_are_flowed() {
    for number in [116, 192, 351, 566] {
        campaign(1, number..number + 1);
    }
}
