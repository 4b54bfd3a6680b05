//! The one home of accuracy. Each question has one place.
//!
//! | Question | Answer |
//! |---|---|
//! | What is asked for? | [`Goal`] |
//! | Is it zero? | [`Estimate::zero`] |
//! | Do two results agree? | [`agree`] |
//! | Is the promise kept? | [`judge`] |
//! | Which precision next? | [`refine`] |
//! | Why this number? | [`tuning`] |

mod agreement;
mod estimates;
mod goal;
mod promise;
mod refinement;
mod series;
pub(crate) mod tuning;
mod zero;

pub(crate) use agreement::{agree, compare};
pub(crate) use estimates::{Estimates, Scalar};
pub(crate) use goal::{Goal, in_digits};
pub(crate) use promise::{Blame, Floor, Verdict, judge, relative_errors};
pub(crate) use refinement::{Effort, refine};
pub(crate) use series::{ERROR_BITS, Laurent, best_bits, exact_zeros, trim};
pub(crate) use zero::{Estimate, Zero, leading};
