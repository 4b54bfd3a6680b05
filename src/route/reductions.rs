//! The equations in η of a flow's levels: each for its own point, or from tapes that points share.

use crate::context::Context;
use crate::error::Result;
use crate::family::{Family, Integral, Sector};
use crate::ibp::{self, Auxiliary, AuxiliaryReduction, Census};
use crate::memo::Memo;
use crate::number::Gaussian;

/// Of the cached placements.
const VERSION: u32 = 4;

/// The most reductions that one family's flows keep: the levels of a few trees of three loops.
const KEPT: usize = 256;

/// Some integrals of a family at a point.
pub(super) type Task<'a> = (&'a Family, &'a [Gaussian], &'a [Integral]);

enum SharedReduction {
    /// Of a family without variables, which is the same at all points.
    Equation(Box<Auxiliary>),
    Tape(Box<AuxiliaryReduction>),
}

/// What the flows at many points of one family share, each with the time that it has taken.
#[derive(Default)]
pub(crate) struct SharedReductions(
    Memo<(Family, Vec<Integral>, usize), (SharedReduction, f64), KEPT>,
);

/// A real point with four decimal digits. Few such points are special.
pub(super) fn sample_point(family: &Family) -> Vec<Gaussian> {
    let mut rng = fastrand::Rng::with_seed(0);
    family.variables.iter().map(|_| Gaussian::real((rng.i32(1000..10000), 1000))).collect()
}

/// The reductions of one flow.
pub(super) struct Reductions<'a> {
    shared: Option<&'a SharedReductions>,
    context: &'a Context,
    census: Census,
    /// The counted time of the work that points share, and of that for this point.
    pub seconds: [f64; 2],
}

impl<'a> Reductions<'a> {
    pub fn new(shared: Option<&'a SharedReductions>, context: &'a Context) -> Self {
        Reductions { shared, context, census: Census::default(), seconds: [0.0; 2] }
    }

    fn placement(&mut self, task: Task, rank: usize) -> Result<Sector> {
        let mut taken = Vec::new();
        for _ in 0..=rank {
            let mut count = || self.census.placement(task, &taken, self.context);
            let lines = match task.0.loops {
                1 => count(),
                _ => self.context.cached("placement", VERSION, &(task, &taken), count),
            };
            taken.push(lines?);
        }
        Ok(taken[rank])
    }

    /// The equation with η on the lines that have this rank by their masters; 0 is the best.
    pub fn auxiliary(&mut self, task: Task, rank: usize) -> Result<Auxiliary> {
        let ((family, point, wanted), context) = (task, self.context);
        let Some(shared) = self.shared else {
            let lines = self.placement(task, rank)?;
            return ibp::auxiliary(family, point, (wanted, lines), context);
        };
        let kept = shared.0.get((family.clone(), wanted.to_vec(), rank), || {
            let lines = self.placement((family, &sample_point(family), wanted), rank)?;
            Ok(if family.variables.is_empty() {
                let auxiliary = ibp::auxiliary(family, point, (wanted, lines), context)?;
                let seconds = auxiliary.bill.seconds();
                (SharedReduction::Equation(Box::new(auxiliary)), seconds)
            } else {
                let (reduction, bill) = AuxiliaryReduction::new(family, (wanted, lines), context)?;
                (SharedReduction::Tape(Box::new(reduction)), bill.seconds())
            })
        })?;
        self.seconds[0] += kept.1;
        match &kept.0 {
            SharedReduction::Equation(auxiliary) => Ok(Auxiliary::clone(auxiliary)),
            SharedReduction::Tape(reduction) => reduction
                .at(point, context)
                .inspect(|found| self.seconds[1] += found.bill.seconds()),
        }
    }
}
