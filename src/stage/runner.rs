//! What applies stages at one plan, with the tier hidden behind a trait.

use super::initial::Lanes;
use super::kinds::Stage;
use crate::accuracy::{Estimates, Scalar};
use crate::context::Context;
use crate::error::Result;
use crate::number::{C64, Gaussian};
use rug::Complex;

/// What is known of a run beside its coefficients.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Fitted {
    /// The square roots that end on the other branch than the principal one.
    pub flipped: u64,
    pub steps: u64,
}

pub(crate) trait Runner: Send + Sync {
    fn apply(&mut self, stage: &Stage, context: &Context) -> Result<()>;

    /// Ends a run with the fit of these masters, or else of all rows that the last stage gave.
    fn fit(&mut self, masters: Option<&[usize]>) -> Fitted;

    /// Before any stage, moves the circle to another centre. The fit is then in powers of ε less that.
    fn move_to(&mut self, _centre: &Gaussian) {}

    /// The ε of each lane. A runner that goes order by order has none.
    fn eps(&self) -> Vec<Complex> {
        Vec::new()
    }

    /// The present samples of some rows, for a later run on the same circle.
    fn lanes(&self, _rows: &[usize]) -> Lanes {
        Lanes::new()
    }

    /// Gives the present values this relative error.
    #[cfg(test)]
    fn spoil(&mut self, _error: f64) {}

    /// The fitted powers through `ε^high`, with floors for the powers through `ε^eps_max`.
    fn doubles(&self, high: i32, eps_max: i32, out: &mut Estimates<C64>);
    fn precise(&self, high: i32, eps_max: i32, out: &mut Estimates<Complex>);
}

/// A number in which results can be read.
pub(crate) trait Readable: Scalar {
    /// Whether it holds results that pass the range of doubles.
    const IS_WIDE: bool;

    fn read(runner: &dyn Runner, high: i32, eps_max: i32, out: &mut Estimates<Self>);
}

impl Readable for C64 {
    const IS_WIDE: bool = false;

    fn read(runner: &dyn Runner, high: i32, eps_max: i32, out: &mut Estimates<Self>) {
        runner.doubles(high, eps_max, out);
    }
}

impl Readable for Complex {
    const IS_WIDE: bool = true;

    fn read(runner: &dyn Runner, high: i32, eps_max: i32, out: &mut Estimates<Self>) {
        runner.precise(high, eps_max, out);
    }
}
