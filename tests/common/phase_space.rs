//! The families of some NNLO processes, with points of their physical phase space.

// Each user takes a part of this.
#![allow(dead_code)]

use fastrand::Rng;
use line::Complex64;
use std::f64::consts::TAU;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy)]
enum Scattering {
    /// Massless beams into these two squared masses, up to this s.
    TwoToTwo([f64; 2], f64),
    ThreeJets,
    /// Two gluons into a Higgs boson that is off shell, with s from 0.1 to 1000.
    Fusion,
}

#[derive(Clone, Copy)]
pub struct Process {
    /// Its folder in `tests/data/processes`.
    pub name: &'static str,
    scattering: Scattering,
    /// The variables after those that are drawn.
    masses: &'static [Complex64],
}

const ONE: Complex64 = Complex64::ONE;
const HALF: Complex64 = Complex64::new(0.5, 0.0);

impl Process {
    /// The part of the name before the first dash says what scatters.
    pub fn named(name: &'static str) -> Process {
        let two = |masses, highest| Scattering::TwoToTwo(masses, highest);
        let (scattering, masses): (_, &[_]) = match name.split('-').next().unwrap() {
            "massless" => (two([0.0, 0.0], 1e3), &[]),
            "dy" => (two([0.0, 0.0], 1e3), const { &[Complex64::new(1.0, -0.03)] }),
            "vj" => (two([0.0, 1.0], 1e3), &[ONE]),
            "tt" => (two([1.0, 1.0], 1e3), &[ONE]),
            "vv" => (two([1.0, 1.25], 1e3), const { &[ONE, Complex64::new(1.25, 0.0)] }),
            "hh" => (two([0.5, 0.5], 1e2), &[HALF, ONE]),
            "hj" => (two([0.0, 0.5], 1e2), &[HALF, ONE]),
            "gg" => (Scattering::Fusion, &[]),
            _ => (Scattering::ThreeJets, &[]),
        };
        Process { name, scattering, masses }
    }

    pub fn folder(&self) -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/processes").join(self.name)
    }

    /// Endless points. For two particles s is uniform in its logarithm and the angle in its cosine. For
    /// three the momenta are flat, at s12 = 1.
    pub fn points(self, seed: u64) -> impl Iterator<Item = Vec<Complex64>> {
        let mut rng = Rng::with_seed(seed);
        std::iter::repeat_with(move || match self.scattering {
            Scattering::TwoToTwo(masses, highest) => {
                let lowest = threshold(masses).max(0.01);
                let s = lowest * (1e-3 + rng.f64() * ((highest / lowest).ln() - 1e-3)).exp();
                self.with_masses(&[s, transfer(s, masses, 0.999 * (2.0 * rng.f64() - 1.0))])
            }
            Scattering::ThreeJets => self.with_masses(&three_jets(&mut rng)),
            Scattering::Fusion => self.with_masses(&[0.1 * 1e4f64.powf(rng.f64())]),
        })
    }

    /// A point of a 2 → 2 process moved to this relative distance from the edge of phase space, where the Gram
    /// determinant vanishes: forward, backward or, if there is one, at the threshold.
    pub fn near_edge(&self, point: &[Complex64], edge: usize, gap: f64) -> Vec<Complex64> {
        let Scattering::TwoToTwo(masses, _) = self.scattering else {
            assert!(matches!(self.scattering, Scattering::Fusion), "not 2 → 2");
            return self.with_masses(&[4.0 * (1.0 + [gap, -gap][edge % 2])]);
        };
        let (s, near) = (point[0].re, 1.0 - gap);
        let (s, cosine) = match edge % 3 {
            0 => (s, near),
            2 if threshold(masses) > 0.0 => (threshold(masses) / near, (1e3 * s).sin() * 0.9),
            _ => (s, -near),
        };
        self.with_masses(&[s, transfer(s, masses, cosine)])
    }

    fn with_masses(&self, drawn: &[f64]) -> Vec<Complex64> {
        drawn.iter().map(Complex64::from).chain(self.masses.iter().copied()).collect()
    }
}

fn threshold([a, b]: [f64; 2]) -> f64 {
    (a.sqrt() + b.sqrt()).powi(2)
}

/// t at a scattering angle.
fn transfer(s: f64, [a, b]: [f64; 2], cosine: f64) -> f64 {
    (a + b - s + ((s - a - b).powi(2) - 4.0 * a * b).sqrt() * cosine) / 2.0
}

/// s12, s23, s34, s45 and s15, from the energy fractions of a flat Dalitz plot and a random orientation.
fn three_jets(rng: &mut Rng) -> [f64; 5] {
    let (a, b) = (rng.f64(), rng.f64());
    let (x3, x4, x5) = (1.0 - a.min(b), 1.0 - (a - b).abs(), a.max(b));
    let opening = (1.0 - 2.0 * (1.0 - x4) / (x3 * x5)).acos();
    let (cosine, azimuth) = (2.0 * rng.f64() - 1.0, TAU * rng.f64());
    let across = (1.0 - cosine * cosine).sqrt() * azimuth.cos();
    let fifth = cosine * opening.cos() - across * opening.sin();
    [1.0, -x3 * (1.0 + cosine) / 2.0, 1.0 - x5, 1.0 - x3, -x5 * (1.0 - fifth) / 2.0]
}
