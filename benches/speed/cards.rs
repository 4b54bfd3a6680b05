//! The original's check cards, with the reductions cached for both programs.

use crate::common::{self, PRINTED_DIGITS, copy_folder, result_file, text};
use crate::measure::{self, duration, mean, median, process, table};
use crate::{chart, peer};

/// Whether a card goes from stored values to a regular point.
fn is_propagation(name: &str) -> bool {
    name.contains("_ppt1-")
}

pub fn run() {
    let beside = peer::executable().map(|path| path.with_file_name("check"));
    let Some(check) = beside.or_else(|| common::shared("data/line-check")) else { return };
    let (parent, cache) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    copy_folder(&check, parent.path());
    let cards = std::fs::read_dir(parent.path().join("cards")).unwrap();
    let mut cards: Vec<_> = cards.map(|entry| entry.unwrap().path()).collect();
    cards.sort();
    table(&["Card", "Time", "Peak MiB", "The original", "Ratio"]);
    let mut ratios = Vec::new();
    for card in cards {
        let name = card.file_stem().unwrap().to_string_lossy().into_owned();
        let mut ours =
            measure::line(cache.path(), &["-i", text(&card), "-p", ".", "-r", "ours.txt"]);
        process(ours.current_dir(&parent));
        // Only the reductions may stay in the cache, not the results of flows.
        let cost = median((0..5).map(|_| {
            _ = std::fs::remove_dir_all(cache.path().join("flow"));
            process(&mut ours)
        }));
        let theirs = peer::time(&card, parent.path(), &[]);
        let (time, beside) = (duration(cost.seconds), peer::cells(cost.seconds, theirs));
        println!("| {name} | {time} | {:.0} | {beside} |", cost.mebibytes);
        chart::add(&name, cost.seconds, theirs);
        let Some(theirs) = theirs else { continue };
        let found: Vec<_> =
            result_file(&parent.path().join("ours.txt")).into_iter().map(|i| i.1).collect();
        assert!(
            peer::agreement(parent.path(), &found) >= PRINTED_DIGITS,
            "{name}: the results differ"
        );
        ratios.push((name, theirs / cost.seconds));
    }
    summarise("the propagations to regular points", ratios.iter().filter(|r| is_propagation(&r.0)));
    summarise("all cards", ratios.iter());
}

fn summarise<'a>(what: &str, ratios: impl Iterator<Item = &'a (String, f64)>) {
    let logarithms: Vec<_> = ratios.map(|ratio| ratio.1.ln()).collect();
    let Some(least) = logarithms.iter().copied().reduce(f64::min) else { return };
    let (count, mean, least) = (logarithms.len(), mean(&logarithms).exp(), least.exp());
    println!(
        "\nOver {what} ({count}): {mean:.0} times faster in geometric mean, at least {least:.0}."
    );
}
