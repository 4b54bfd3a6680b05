//! A picture of our times beside the original's, gathered from the sections' processes.

use std::fmt::Write as _;
use std::fs;
use std::io::Write as _;
use std::path::{Path, PathBuf};

const OURS: &str = "#0b62a4";
const THEIRS: &str = "#d95f02";
/// The axis: its left end, the width of a decade, and its decades from 1 µs on.
const LEFT: f64 = 210.0;
const DECADE: f64 = 62.0;
const LABELS: [&str; 10] =
    ["1 µs", "10 µs", "100 µs", "1 ms", "10 ms", "100 ms", "1 s", "10 s", "100 s", "1000 s"];

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

pub fn clear() {
    fs::write(path("performance.tsv"), "").unwrap();
}

pub fn add(work: &str, ours: f64, theirs: Option<f64>) {
    let mut file =
        fs::File::options().create(true).append(true).open(path("performance.tsv")).unwrap();
    writeln!(file, "{work}\t{ours}\t{}", theirs.map_or(String::new(), |t| t.to_string())).unwrap();
}

fn label(x: f64, y: f64, anchor: &str, text: &str) -> String {
    format!(r#"<text x="{x:.0}" y="{}" text-anchor="{anchor}">{text}</text>"#, y + 4.0)
}

fn dot(x: f64, y: f64, colour: &str) -> String {
    format!(r#"<circle cx="{x:.1}" cy="{y}" r="4.5" fill="{colour}"/>"#)
}

fn row(y: f64, line: &str) -> String {
    let cells: Vec<_> = line.split('\t').collect();
    let place = |seconds: f64| LEFT + DECADE * (seconds.log10() + 6.0);
    let ours: f64 = cells[1].parse().unwrap();
    let mut svg = label(LEFT - 12.0, y, "end", cells[0]);
    if let Ok(theirs) = cells[2].parse::<f64>() {
        let (from, to) = (place(ours), place(theirs));
        svg += &format!(r#"<path d="M{from:.1} {y}H{to:.1}" stroke="silver" stroke-width="2"/>"#);
        svg += &dot(to, y, THEIRS);
        svg += &label(LEFT + 9.0 * DECADE + 70.0, y, "end", &format!("{:.0} ×", theirs / ours));
    }
    svg + &dot(place(ours), y, OURS)
}

pub fn draw() {
    let rows = fs::read_to_string(path("performance.tsv")).unwrap();
    if rows.is_empty() {
        return;
    }
    let bottom = 42.0 + 20.0 * rows.lines().count() as f64;
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="850" height="{}" font-size="12" font-family="Helvetica, Arial, sans-serif"><rect width="100%" height="100%" fill="white"/>"#,
        bottom + 30.0
    );
    for (x, colour, name) in [(LEFT, OURS, "line"), (LEFT + 70.0, THEIRS, "the original LINE")] {
        svg += &(dot(x, 16.0, colour) + &label(x + 10.0, 16.0, "start", name));
    }
    for (k, name) in LABELS.iter().enumerate() {
        let x = LEFT + DECADE * k as f64;
        svg += &format!(r##"<path d="M{x} 34V{bottom}" stroke="#ebebeb"/>"##);
        svg += &label(x, bottom + 12.0, "middle", name);
    }
    for (k, line) in rows.lines().enumerate() {
        write!(svg, "\n{}", row(48.0 + 20.0 * k as f64, line)).unwrap();
    }
    fs::write(path("performance.svg"), svg + "\n</svg>\n").unwrap();
    println!("\nThe plot is {}.", path("performance.svg").display());
}
