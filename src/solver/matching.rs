//! The local series at a singular point, as a map of the masters at a matching point nearby.

use super::supply::Supply;
use crate::boundary::local::{Input, Lanes, Map, Request, Scale, Traits};
use crate::boundary::local::{limit_outputs, limits_missed};
use crate::error::Result;
use crate::laurent::{Laurent, Samples};
use crate::number::{C64, Tier};
use crate::series::local::{Frame, Germ};

/// What the masters are mapped to.
#[derive(Clone, Copy)]
pub(super) enum Goal {
    /// The limits of the germ's combinations, with poles in ε of about this depth.
    Limit { poles: i32 },
    /// The masters beyond the point. Without a side, the differences between the two sides follow.
    Beyond {
        /// The sign of Im τ on the way round.
        side: Option<f64>,
        /// `log₂` of the distance in τ to the nearer end of the line.
        log_room: f64,
    },
}

pub(super) struct Matching<'a> {
    pub supply: Supply<'a>,
    pub germ: Germ,
    pub goal: Goal,
}

/// A side's place in [`Germ::across`]: `t` falls as τ rises, so passing above means `−iπ`.
pub(super) fn turn(side: Option<f64>) -> usize {
    usize::from(side != Some(-1.0))
}

impl Map for Matching<'_> {
    type Place = Frame;

    fn traits(&self) -> Traits {
        let (margin, poles, is_guess) = match self.goal {
            Goal::Limit { poles } => (20, poles, true),
            Goal::Beyond { .. } => (16, self.supply.setup.loss, false),
        };
        Traits { margin, poles, is_guess, low: -2, is_mixed: self.germ.is_mixed() }
    }

    fn place(&self, eps: &[C64]) -> Frame {
        let log_room = match self.goal {
            Goal::Limit { .. } => 0.0,
            Goal::Beyond { log_room, .. } => log_room,
        };
        self.germ.frame(eps, log_room - 1.0)
    }

    fn input(&self, frame: &Frame, digits: u32, eps_max: i32) -> Result<Input> {
        self.supply.masters(&self.germ.matching_point(frame), digits, eps_max)
    }

    fn apply<T: Tier>(
        &self,
        (frame, flipped): (&Frame, u64),
        lanes: &Lanes<T>,
        masters: Samples<T>,
    ) -> Result<Samples<T>> {
        let names = &self.supply.setup.body().names;
        lanes.map((frame, flipped, names), &masters, &|setting, masters| match self.goal {
            Goal::Limit { .. } => Ok(limit_outputs(self.germ.limits(setting, masters)?)),
            Goal::Beyond { side, .. } => {
                let sides = self.germ.across(setting, masters)?;
                let gaps = sides[0].iter().zip(&sides[1]).map(|(a, b)| setting.tier.sub(a, b));
                let beyond = sides[turn(side)].iter().cloned();
                Ok(beyond.chain(gaps.filter(|_| side.is_none())).collect())
            }
        })
    }

    fn missed(&self, outputs: &[Laurent], request: &Request) -> f64 {
        match self.goal {
            Goal::Limit { .. } => limits_missed(outputs, request),
            Goal::Beyond { .. } => {
                let masters = &outputs[..self.supply.setup.body().size()];
                Scale::missed_by_all(masters, request.digits, request.eps_max)
            }
        }
    }
}
