//! A boundary made ready for transport: scaled, trimmed, and with the orders that it can give.

use super::outputs::{Orders, Outputs};
use super::rescaling::{Rescaling, Target, largest};
use crate::accuracy::{Goal, Laurent, best_bits, trim};
use crate::boundary::Expansion;
use crate::error::{Result, bail};
use crate::number::{Size, Wide};
use crate::path::Site;
use crate::system::Model;
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) struct Start {
    /// Tells this start from all others, for those who keep it in another form.
    pub id: u64,
    /// The boundary's point, rescaled.
    pub site: Site,
    pub rescaling: Rescaling,
    pub series: Vec<Laurent>,
    pub flipped: u64,
    pub orders: Orders,
    /// The accuracy of its best master.
    pub bits: f64,
}

impl Start {
    /// The goals are those of the results and of the expansion. `place` puts a point in the tube.
    pub fn new(
        model: &Model,
        outputs: &Outputs,
        Expansion { at, mut series, flipped }: Expansion,
        [goal, own]: [Goal; 2],
        place: impl FnOnce(Target, Rescaling, &mut Site) -> Rescaling,
    ) -> Result<Self> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let (body, values) = (model.body()?, series.len());
        model.check_coordinates(at.len()).map_err(|cause| cause.within("the boundary"))?;
        if values != body.size() {
            bail!(
                Boundary,
                "the boundary has {values} values, but the system {} masters",
                body.size()
            );
        }
        trim(&mut series, Wide::exp2(-own.bits()));
        let first = |s: &Laurent| (!s.coefficients.is_empty()).then_some(s.min);
        let leads: Vec<_> = series.iter().map(first).collect();
        let unknown: Vec<_> = series.iter().map(Laurent::unknown).collect();
        let orders = outputs.orders(body, [&leads, &unknown], goal.eps_max)?;

        let mut site = Site::default();
        let rescaling = place(Target::Exact(&at), Rescaling::moderating(largest(&at)), &mut site);
        if let Some(dimensions) = body.dimensions().filter(|_| rescaling != Rescaling::ONE) {
            for (series, dimension) in series.iter_mut().zip(dimensions) {
                rescaling.apply(series, dimension, own.eps_max, own.bits() as u32 + 64);
            }
        }
        let (id, bits) = (COUNT.fetch_add(1, Ordering::Relaxed), best_bits(&series));
        Ok(Start { id, site, rescaling, series, flipped, orders, bits })
    }
}
