//! Amplitudes: sums over families, their files and reduction tables, and polynomial tables.

#[path = "../common/mod.rs"]
mod common;

mod files;
mod sums;
mod tables;

use common::{Series, root, text};
use line::{Evaluation, Solver, System};
use rug::{Complex, Float};
use std::path::Path;

const BUBBLE: &str = "loop-momenta: [k]\nexternal-momenta: [p]\nkinematic-invariants: [s]\n\
                      propagators: [[k, 0], [k+p, 0]]\nsquared-momenta: [[p, s]]\n";

/// With this prefactor the massless bubble is `(−s − i0)^−ε`.
const NORMALISED: &str = "Gamma[2-2 eps]/(Gamma[eps] Gamma[1-eps]^2)";

/// A folder with the bubble and these files.
fn folder(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files.iter().chain(&[("bubble.txt", BUBBLE)]) {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    folder
}

/// An amplitude in s and t with the bubbles `S` and `T` of those, and one sum of normalised bubbles.
fn bubbles(more: &str, terms: &str) -> tempfile::TempDir {
    let description = format!(
        "variables = ['s', 't']\n[families]\nS = 'bubble.txt'\nT = {{ system = 'bubble.txt', at = 's=t' }}\n\
         {more}\n[sums]\nA = {{ terms = 'terms.m', prefactor = '{NORMALISED}' }}\n"
    );
    folder(&[("amplitude.toml", &description), ("terms.m", terms)])
}

/// An amplitude in x with one family of matrices, whose boundary is at x = 1. That alone is `family.toml`.
fn matrices(matrix: &str, boundary: &str, terms: &str) -> tempfile::TempDir {
    let family = "variables = ['x']\nregulator = 'eps'\n[matrices]\nx = 'x.m'\n[[boundary]]\nat = 'x=1'\nvalues = 'b.m'\n";
    let description = "variables = ['x']\n[families]\nA = 'family.toml'\n[sums]\nF = 'terms.m'\n";
    folder(&[
        ("amplitude.toml", description),
        ("family.toml", family),
        ("x.m", matrix),
        ("b.m", boundary),
        ("terms.m", terms),
    ])
}

fn solver(folder: &Path, digits: u32, eps_max: i32) -> Solver {
    let mut solver = Solver::new(&System::load(folder).unwrap());
    solver.set_digits(digits).and(solver.set_eps_max(eps_max)).unwrap();
    solver
}

fn evaluate(solver: &mut Solver, point: &str) -> Evaluation {
    let point = solver.system().parse_point(point).unwrap();
    solver.evaluate(&point)
}

/// `factor × ε^low × (−s − i0)^−ε`, through `ε^high`.
fn power_of(s: f64, factor: &Complex, [low, high]: [i32; 2]) -> Series {
    let log = Complex::with_val(400, (-s, -0.0)).ln();
    let mut term = Complex::with_val(400, factor);
    let next = |power: i32| {
        let own = term.clone();
        term *= -log.clone() / (power - low + 1);
        (power, own)
    };
    Series((low..=high).map(next).collect())
}

fn real(text: &str) -> Complex {
    Complex::with_val(400, Float::parse(text).unwrap())
}

fn light_by_light() -> String {
    text(&root("examples/light_by_light")).into()
}
