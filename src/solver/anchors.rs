//! Precise solutions spread over a region, so that each point has a start nearby.

use super::climb::{Climber, Found, Leg, Target, Workspace};
use super::engine::{Origin, Values};
use super::nearness::Nearness;
use super::setup::Setup;
use super::start::{Orders, turn_into_tube};
use super::table::{Number, Scale, Table};
use super::{Solver, System};
use crate::error::{Result, bail};
use crate::laurent::Seed;
use crate::number::{C64, LANES, Size, Tier};
use crate::system::Valuation;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// Stands for the anchors' constant values among the numbers of starts.
const CONSTANTS: u64 = u64::MAX;

/// Solutions of one system at many points. Cheap to clone, and safe to share between threads.
#[derive(Clone)]
pub struct Anchors {
    pub(crate) store: Arc<Store>,
    nearness: Arc<Nearness>,
}

/// What an anchor file holds. Changing it needs a new version of that format.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Store {
    /// What the anchors belong to.
    pub variables: Vec<String>,
    pub masters: usize,
    pub fingerprint: String,
    pub frame: Frame,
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
pub(crate) struct Frame {
    /// The variables that have one value at all anchors.
    pub constant: u64,
    /// Whether the anchors have norm 1. If not, they are at `2^exponent` times the sample.
    pub normalised: bool,
    pub exponent: i32,
}

impl Store {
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

    /// Writes an anchor's masters into a seed.
    pub fn sow<T: Tier>(
        &self,
        tier: &T,
        anchor: usize,
        masters: &[usize],
        through: i32,
        seed: &mut Seed<T>,
    ) {
        for (j, master) in masters.iter().enumerate() {
            let numbers =
                &self.numbers[(anchor * self.masters + master) * self.stride()..][..self.stride()];
            for (power, number) in (self.low..).zip(numbers.chunks_exact(2 * self.limbs + 1)) {
                let Some(k) = usize::try_from(power - seed.low).ok().filter(|&k| k < seed.count)
                else {
                    continue;
                };
                let error =
                    T::Size::of(if power <= through { number[2 * self.limbs] } else { 0.0 });
                tier.set_limbs(
                    seed.place(j, k, error),
                    k % LANES,
                    &number[..self.limbs],
                    &number[self.limbs..],
                );
            }
        }
    }

    /// The factor that takes a point among the anchors, if the system scales.
    fn scale(&self, target: Target) -> Scale {
        let size = target.size().log2();
        if !size.is_finite() {
            return Scale::ONE;
        }
        if self.frame.normalised {
            let exponent = -size.floor() as i32;
            let norm = (0..self.variables.len())
                .map(|v| target.scaled(v, exponent).norm_sqr())
                .sum::<f64>();
            return Scale { mantissa: (1.0 / norm.sqrt()).into(), exponent };
        }
        // Other values of the constant variables are brought as near as scaling can.
        let reference = self
            .point(0)
            .iter()
            .enumerate()
            .find(|(v, x)| self.frame.constant >> v & 1 == 1 && **x != C64::ZERO);
        let ratio = reference
            .map_or(1.0, |(v, x)| x.l1_norm() / target.scaled(v, self.frame.exponent).l1_norm());
        Scale {
            mantissa: if ratio.is_normal() { ratio } else { 1.0 }.into(),
            exponent: self.frame.exponent,
        }
    }
}

impl Anchors {
    pub(crate) fn new(system: &System, store: Store) -> Result<Self> {
        store.check(system)?;
        let nearness = Nearness::new(
            system.model().body()?.factors(),
            store.frame.constant,
            &store.points,
            store.len(),
        );
        Ok(Anchors { store: Arc::new(store), nearness: Arc::new(nearness) })
    }

    /// The number of anchors.
    #[expect(clippy::len_without_is_empty, reason = "there is always one")]
    pub fn len(&self) -> usize {
        self.store.len()
    }

    /// About their size in memory and in a file.
    pub fn bytes(&self) -> usize {
        8 * (self.store.numbers.len() + 2 * self.store.points.len() + self.len())
    }
}

impl std::fmt::Debug for Anchors {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} anchors for {} digits", self.len(), self.store.digits)
    }
}

impl Store {
    fn check(&self, system: &System) -> Result<()> {
        let body = system.model().body()?;
        if self.variables != system.variables()
            || self.masters != body.size()
            || self.fingerprint != body.fingerprint()
        {
            bail!(
                Input,
                "the anchors were prepared for another system, of {} masters in {}",
                self.masters,
                self.variables.join(", ")
            );
        }
        Ok(())
    }
}

impl Solver {
    /// Starts each evaluation from the nearest anchor. Where that does not give the digits or the
    /// orders asked for, the boundary is used as before. Set the boundary first.
    pub fn set_anchors(&mut self, anchors: &Anchors) -> Result<()> {
        anchors.store.check(&self.system)?;
        self.check_anchors(anchors)?;
        self.change().anchors = Some(anchors.clone());
        Ok(())
    }
}

/// A solver's anchors, if they serve its request.
pub(crate) fn usable(setup: &Setup) -> Result<Option<(Anchors, Orders)>> {
    let Some(anchors) =
        setup.settings.anchors.as_ref().filter(|a| a.store.digits >= setup.settings.digits)
    else {
        return Ok(None);
    };
    let orders = Orders::new(setup, &anchors.store.leads, &anchors.store.unknown)?;
    Ok(orders
        .known
        .iter()
        .all(|&power| power == setup.settings.eps_max)
        .then(|| (anchors.clone(), orders)))
}

impl Workspace {
    /// Fills the table from the nearest anchor, if that keeps the promise.
    pub fn by_anchor<N: Number>(
        &mut self,
        setup: &Setup,
        target: Target,
        tables: &mut [Table<N>; 2],
    ) -> Option<Found> {
        let (Anchors { store, nearness }, orders) = setup.anchors.as_ref()?;
        let mut scale = match setup.outputs.dimensions {
            Some(_) => store.scale(target),
            None => Scale::ONE,
        };
        target.place(scale, &mut self.target);
        let phase = turn_into_tube(setup, &self.target.rounded);
        if phase != C64::ONE {
            scale.mantissa *= phase;
            target.place(scale, &mut self.target);
        }
        let candidates = nearness.nearest(&self.target.rounded, &mut self.features)?;

        let mut site = std::mem::take(&mut self.anchor);
        let foldable = (store.frame.constant, CONSTANTS);
        macro_rules! leg {
            ($anchor:expr) => {{
                site.set(store.point($anchor), C64::ONE);
                let values = Values::Anchor(store, $anchor);
                Leg {
                    origin: Origin { site: &site, values, flipped: store.flipped[$anchor], orders },
                    scale,
                    foldable,
                }
            }};
        }
        // Nearness is a guess. Where it is poor, the paths themselves decide.
        let mut best = (f64::INFINITY, candidates[0].1);
        for (tried, &(_, anchor)) in candidates.iter().enumerate().filter(|_| candidates[0].0 > 1.0)
        {
            if best.0 < 2.5 * tried as f64 {
                break;
            }
            let cost =
                self.route(setup, &leg!(anchor)).map_or(f64::INFINITY, |_| self.route_cost());
            best = if cost < best.0 { (cost, anchor) } else { best };
        }
        let (leg, mut climber) = (leg!(best.1), Climber::new(setup.settings.digits));
        let found = loop {
            let run = self.attempt(setup, &leg, &mut climber, tables);
            if let Some(end) = climber.review::<N>(run, climber.rung) {
                break end.ok().filter(|found| found.is_firm);
            }
            self.counters.climbs += 1;
            if climber.rung > 3 {
                break None;
            }
        };
        self.anchor = site;
        found
    }
}
