//! Precise solutions spread over a region, so that each point has a start nearby.

use super::rescaling::{Rescaling, Target};
use crate::accuracy::{ERROR_BITS, Laurent, exact_zeros};
use crate::number::{C64, Size, Wide};
use crate::stage::AnchorValues;
use crate::system::Valuation;
use rug::{Complex, Float};
use serde::{Deserialize, Serialize};

/// What an anchor file holds. Changing it needs a new version of that format.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct AnchorData {
    /// What the anchors belong to.
    pub variables: Vec<String>,
    pub masters: usize,
    pub fingerprint: String,
    pub normalisation: Normalisation,
    /// The most digits that they serve.
    pub digits: u32,
    /// The powers `low..low + orders` are stored, each real number as a sum of `limbs` doubles.
    pub low: i32,
    pub orders: usize,
    pub limbs: usize,
    /// Each master's lowest non-zero power at any anchor, and its lowest unknown one.
    pub leads: Vec<Valuation>,
    pub unknown: Vec<Valuation>,
    /// `[anchor][variable]`, exact.
    pub points: Vec<C64>,
    pub flipped: Vec<u64>,
    /// `[anchor][master][power]`: the limbs of the real part, of the imaginary part, the error.
    pub numbers: Vec<f64>,
}

/// How a point is scaled to lie among the anchors.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Normalisation {
    /// The variables that have one value at all anchors.
    pub constant: u64,
    /// Whether the anchors have norm 1. If not, they are at `2^exponent` times the sample.
    pub has_unit_norm: bool,
    pub exponent: i32,
}

impl AnchorData {
    pub fn len(&self) -> usize {
        self.flipped.len()
    }

    pub fn point(&self, anchor: usize) -> &[C64] {
        &self.points[anchor * self.variables.len()..][..self.variables.len()]
    }

    /// The doubles of one master at one anchor.
    pub fn stride(&self) -> usize {
        self.orders * (2 * self.limbs + 1)
    }

    pub(super) fn values(&self, anchor: usize) -> AnchorValues<'_> {
        let numbers = &self.numbers[anchor * self.masters * self.stride()..];
        AnchorValues { numbers, low: self.low, orders: self.orders, limbs: self.limbs }
    }

    /// A master at an anchor.
    pub fn series(&self, anchor: usize, master: usize) -> Laurent {
        let known =
            self.unknown[master].map_or(self.orders, |power| (power - self.low).max(0) as usize);
        let numbers = &self.values(anchor).numbers[master * self.stride()..];
        let numbers = numbers.chunks(2 * self.limbs + 1).take(known);
        let sum =
            |limbs: &[f64]| limbs.iter().fold(Float::new(64 * self.limbs as u32), |a, b| a + b);
        let term = |number: &[f64]| {
            let [re, im] = [0, 1].map(|part| sum(&number[part * self.limbs..][..self.limbs]));
            (Complex::from((re, im)), Float::with_val(ERROR_BITS, number[2 * self.limbs]))
        };
        let (coefficients, errors) = numbers.map(term).unzip();
        Laurent { min: self.low, coefficients, errors, complete: false }
    }

    /// Appends an anchor, unless doubles cannot hold it or it has a pole that has no place.
    pub fn add(&mut self, point: &[C64], all: &[Laurent], flipped: u64) -> bool {
        let has_place = |s: &Laurent| s.leading().is_none_or(|(power, _)| power >= self.low);
        if !all.iter().all(|series| series.fits::<f64>() && has_place(series)) {
            return false;
        }
        let lower = |a: Valuation, b: Valuation| a.into_iter().chain(b).min();
        let zeros = exact_zeros(all.iter(), Wide::of(10f64.powi(-(self.digits as i32))));
        for (j, series) in all.iter().enumerate() {
            self.unknown[j] = lower(self.unknown[j], series.unknown());
            for power in (self.low..).take(self.orders) {
                let term = series.term(power).filter(|_| power >= series.min + zeros[j] as i32);
                let Some((value, error)) = term else {
                    self.numbers.resize(self.numbers.len() + 2 * self.limbs + 1, 0.0);
                    continue;
                };
                self.leads[j] = lower(self.leads[j], Some(power));
                for mut rest in [value.real().clone(), value.imag().clone()] {
                    for _ in 0..self.limbs {
                        self.numbers.push(rest.to_f64());
                        rest -= rest.to_f64();
                    }
                }
                let rounding = Wide::of_complex(value) * Wide::exp2(-52.0 * self.limbs as f64);
                self.numbers.push((Wide::of_float(error) + rounding).to_f64() + f64::MIN_POSITIVE);
            }
        }
        self.points.extend(point);
        self.flipped.push(flipped);
        true
    }

    /// The factor that takes a point among the anchors, if the system scales.
    pub(super) fn rescaling(&self, target: Target) -> Rescaling {
        let (size, Normalisation { constant, has_unit_norm, exponent }) =
            (target.size().log2(), self.normalisation);
        if !size.is_finite() {
            return Rescaling::ONE;
        }
        if has_unit_norm {
            let exponent = -size.floor() as i32;
            let squares = (0..self.variables.len()).map(|v| target.scaled(v, exponent).norm_sqr());
            return Rescaling { mantissa: (1.0 / squares.sum::<f64>().sqrt()).into(), exponent };
        }
        // Other values of the constant variables are brought as near as scaling can.
        let mut first = self.point(0).iter().enumerate();
        let reference = first.find(|(v, x)| constant >> v & 1 == 1 && **x != C64::ZERO);
        let ratio =
            reference.map_or(1.0, |(v, x)| x.l1_norm() / target.scaled(v, exponent).l1_norm());
        Rescaling { mantissa: if ratio.is_normal() { ratio } else { 1.0 }.into(), exponent }
    }
}
