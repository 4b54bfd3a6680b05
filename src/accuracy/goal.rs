//! What is asked for.

use std::f64::consts::LOG2_10;

/// Each coefficient through `ε^eps_max`, with an error of at most `10^−digits` of its scale.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub(crate) struct Goal {
    pub digits: u32,
    pub eps_max: i32,
}

impl Goal {
    pub fn bits(self) -> f64 {
        f64::from(self.digits) * LOG2_10
    }

    /// The goal of an input to work that loses these bits and powers of ε.
    pub fn raised(self, bits: u32, orders: i32) -> Goal {
        let digits = self.digits + in_digits(bits.into()).ceil() as u32;
        Goal { digits, eps_max: self.eps_max + orders }
    }
}

pub(crate) fn in_digits(bits: f64) -> f64 {
    bits / LOG2_10
}
