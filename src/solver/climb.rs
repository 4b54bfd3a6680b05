//! From one start to one target: the path, then ever more precise runs until the promise is kept.

use super::Counters;
use super::chart::{Chart, ChartKey};
use super::engine::{Origin, Values};
use super::engines::Engines;
use super::nearness::Features;
use super::setup::Setup;
use super::start::{Orders, Start, largest, level, turn_into_tube};
use super::table::{Number, Scale, Table, Verdict};
use crate::error::{Error, Result, Status, error};
use crate::laurent::Ladder;
use crate::number::{C64, Gaussian, Size, Wide};
use crate::path::{Crossing, Path, Site, prescribed_path, round_crossings};
use crate::series::out_of_range;
use std::sync::Arc;

/// All coordinates of a point that is asked for.
#[derive(Clone, Copy)]
pub(crate) enum Target<'a> {
    Doubles(&'a [C64]),
    Exact(&'a [Gaussian]),
}

impl Target<'_> {
    pub fn exact(self) -> Vec<Gaussian> {
        match self {
            Target::Doubles(x) => {
                x.iter().map(|&x| Gaussian::from_c64(x).expect("a finite coordinate")).collect()
            }
            Target::Exact(x) => x.to_vec(),
        }
    }

    /// The modulus of the largest coordinate.
    pub fn size(self) -> Wide {
        match self {
            Target::Doubles(x) => {
                x.iter().fold(0.0, |size, x| x.re.abs().max(x.im.abs()).max(size)).wide()
            }
            Target::Exact(x) => largest(x),
        }
    }

    /// A coordinate times `2^exponent`, rounded.
    pub fn scaled(self, v: usize, exponent: i32) -> C64 {
        match self {
            Target::Doubles(x) => {
                x[v] * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2)
            }
            Target::Exact(x) => x[v].scaled(&(rug::Rational::from(1) << exponent)).to_c64(),
        }
    }

    /// Makes `site` this point times `scale`.
    pub fn place(self, scale: Scale, site: &mut Site) {
        match (self, scale.rounded()) {
            (Target::Doubles(x), Some(factor)) => site.set(x, factor),
            _ => *site = Site::exactly(self.exact().iter().map(|x| x * &scale.exact()).collect()),
        }
    }
}

/// Why a climb gave no result.
pub(crate) enum Stop {
    SingularStart,
    /// With the factor that vanishes, or a pole of the combinations.
    SingularTarget(Option<usize>),
    /// Doubles cannot hold the result.
    Wide,
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Stop::Failed(error)
    }
}

/// What a climb found, beside the table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Found {
    pub verdict: Verdict,
    pub flipped: u64,
    /// Whether the digits asked for were reached.
    pub kept: bool,
    /// Whether they were by [`Verdict::firm_bits`] too. If not, a better start is worth trying.
    pub is_firm: bool,
}

/// Double-doubles have room for a circle within a pole at `|ε| = 2^−this`.
pub(super) const SHALLOW: u32 = 8;

/// A chart with the engines that were made for it.
struct Sheet {
    key: ChartKey,
    chart: Arc<Chart>,
    engines: Engines,
}

/// One solver's scratch space. Nothing in it affects a result.
#[derive(Default)]
pub(crate) struct Workspace {
    sheets: Vec<Sheet>,
    starts: Vec<((usize, usize), Arc<Start>)>,
    pub target: Site,
    pub anchor: Site,
    pub features: Features,
    pub path: Path,
    spare: Path,
    crossings: Vec<Crossing>,
    pub counters: Counters,
    pub(super) helpers: super::supply::Helpers,
}

/// The start of a run, with the target placed to match it.
pub(crate) struct Leg<'a> {
    pub origin: Origin<'a>,
    /// The factor between the point asked for and [`Workspace::target`].
    pub scale: Scale,
    /// The variables that may be folded in, and a number for their values.
    pub foldable: (u64, u64),
}

/// Decides after each run whether to climb, and to which rung.
pub(crate) struct Climber {
    digits: u32,
    pub rung: usize,
    wide: bool,
    /// The bits reached at each level of the start so far.
    reached: Option<(usize, f64)>,
    was_vague: bool,
}

impl Climber {
    pub fn new(digits: u32) -> Self {
        Climber { digits, rung: 0, wide: false, reached: None, was_vague: false }
    }

    /// The end of the climb, if it is over. `level` names the accuracy of the start.
    pub fn review<N: Number>(
        &mut self,
        run: Result<Found, Stop>,
        level: usize,
    ) -> Option<Result<Found, Stop>> {
        let wanted = f64::from(self.digits) * std::f64::consts::LOG2_10;
        let missed = match &run {
            Ok(found) if found.is_firm && (!found.verdict.vague || self.rung >= 2) => {
                return Some(run);
            }
            Ok(found) if found.is_firm => 30.0,
            Ok(Found { verdict, .. }) => {
                let (bits, vague) = (verdict.firm_bits(), verdict.vague);
                // When a better start and better arithmetic bring nothing, the boundary is the limit.
                let before = self.reached.replace((level, bits));
                // Bits beside a guessed scale are not those beside a value that emerges later.
                let is_comparable = std::mem::replace(&mut self.was_vague, vague) == vague;
                if is_comparable
                    && before.is_some_and(|(earlier, reached)| {
                        earlier != level
                            && bits.is_finite()
                            && bits < reached + 2.0
                            && (bits > 4.0 || self.rung > 4)
                    })
                {
                    return Some(run);
                }
                wanted - bits
            }
            Err(Stop::Failed(cause)) if *cause == out_of_range() && !self.wide => {
                self.wide = true;
                return (!N::WIDE).then_some(Err(Stop::Wide));
            }
            Err(Stop::Failed(cause)) if cause.status() == Status::Precision && self.rung < 5 => {
                30.0
            }
            Err(_) => return Some(run),
        };
        match Ladder::after(self.rung, missed) {
            Some(next) => self.rung = next,
            None => return Some(run),
        }
        None
    }
}

impl Workspace {
    /// Forgets all that was made for other settings.
    pub fn clear(&mut self) {
        *self = Workspace { counters: self.counters, ..Workspace::default() };
    }

    pub fn start(&mut self, setup: &Setup, boundary: usize, level: usize) -> Result<Arc<Start>> {
        let key = (boundary, level);
        if let Some((_, start)) = self.starts.iter().find(|(known, _)| *known == key) {
            return Ok(start.clone());
        }
        let start =
            setup.starts.get(key, || Start::new(setup, &setup.boundaries[boundary], level))?;
        self.starts.push((key, start.clone()));
        Ok(start)
    }

    /// Fills the table from one of the setup's boundaries.
    pub fn climb<N: Number>(
        &mut self,
        setup: &Setup,
        boundary: usize,
        target: Target,
        tables: &mut [Table<N>; 2],
    ) -> Result<Found, Stop> {
        let mut climber = Climber::new(setup.settings.digits);
        loop {
            let start = self.start(setup, boundary, level(climber.rung))?;
            start.orders.check(setup)?;
            let leg = self.leg(setup, &start, target)?;
            let run = self.attempt(setup, &leg, &mut climber, tables);
            if let Some(end) = climber.review::<N>(run, level(climber.rung)) {
                return end;
            }
            self.counters.climbs += 1;
        }
    }

    /// Places the target at the scale of the start. If they share a value, scaling would only set
    /// more variables in motion.
    pub fn leg<'a>(&mut self, setup: &Setup, start: &'a Start, target: Target) -> Result<Leg<'a>> {
        let mut scale = Scale { mantissa: C64::ONE, ..start.scale };
        target.place(scale, &mut self.target);
        let variables = 0..start.site.rounded.len();
        let shared = |v: usize| !start.site.is_zero(v) && self.target.shares(&start.site, v);
        let sizes = [Target::Doubles(&start.site.rounded).size(), target.size()];
        if setup.outputs.dimensions.is_some()
            && !variables.clone().any(shared)
            && !sizes.contains(&Wide::ZERO)
        {
            scale.exponent = (sizes[0] / sizes[1]).log2().round() as i32;
            target.place(scale, &mut self.target);
        }
        scale.mantissa = turn_into_tube(setup, &self.target.rounded);
        if scale.mantissa != C64::ONE {
            target.place(scale, &mut self.target);
        }
        let fixed = variables
            .filter(|&v| setup.settings.fixed[v].is_some())
            .fold(0, |mask, v| mask | 1 << v);
        let values = Values::Series(&start.series, start.id);
        let origin =
            Origin { site: &start.site, values, flipped: start.flipped, orders: &start.orders };
        Ok(Leg { origin, scale, foldable: (fixed, start.id) })
    }

    fn sheet(&mut self, setup: &Setup, key: ChartKey, start: &Site) -> Result<usize> {
        if let Some(known) = self.sheets.iter().position(|sheet| sheet.key == key) {
            return Ok(known);
        }
        if self.sheets.len() == 16 {
            self.sheets.remove(0);
        }
        let chart = setup.charts.get(key, || Ok(Chart::new(setup, key, start)))?;
        self.sheets.push(Sheet { key, chart, engines: Engines::default() });
        Ok(self.sheets.len() - 1)
    }

    /// Finds a path, moving as few variables as the tube allows. Gives the sheet for it.
    pub fn route(&mut self, setup: &Setup, leg: &Leg) -> Result<usize, Stop> {
        let start = leg.origin.site;
        let mask = |has: &dyn Fn(usize) -> bool| {
            (0..start.rounded.len()).fold(0, |mask, v| mask | u64::from(has(v)) << v)
        };
        let moving = mask(&|v| !self.target.shares(start, v));
        let folded = leg.foldable.0 & !moving & mask(&|v| start.rounded[v].im == 0.0);
        let key = ChartKey { moving, folded, values: if folded == 0 { 0 } else { leg.foldable.1 } };
        let everything = ChartKey { moving: mask(&|_| true), folded: 0, values: 0 };
        match self.route_in(setup, key, start) {
            Err(Stop::Failed(cause))
                if cause.status() == Status::Branch
                    && key != everything
                    && setup.system.tube(setup.body()).is_some() =>
            {
                self.route_in(setup, everything, start)
            }
            route => route,
        }
    }

    fn route_in(&mut self, setup: &Setup, key: ChartKey, start: &Site) -> Result<usize, Stop> {
        let sheet = self.sheet(setup, key, start)?;
        let Chart { locus, map, directions, .. } = &*self.sheets[sheet].chart;
        if map.as_ref().is_some_and(|(_, poles)| poles.vanishing(&self.target).is_some()) {
            return Err(Stop::SingularTarget(locus.vanishing(&self.target)));
        }
        if let Some(factor) = locus.vanishing(&self.target) {
            return Err(Stop::SingularTarget(Some(factor)));
        }
        if !locus.is_open && locus.vanishing(start).is_some() {
            return Err(Stop::SingularStart);
        }
        self.crossings.clear();
        let ends = [start, &self.target];
        let routed = if key.moving == 0 {
            self.path.rest();
            Ok(())
        } else if let Some(tube) = setup.system.tube(setup.body()) {
            // Outside the tube only the straight segment is sure to stay on the sheet.
            let directions = if tube.holds([&start.rounded, &self.target.rounded])? {
                &directions[..]
            } else {
                &[]
            };
            self.path.through_tube(locus, directions, ends, &mut self.spare)
        } else {
            let prescriptions = &setup.system.model().prescriptions;
            prescribed_path(&mut self.path, locus, prescriptions, ends, &mut self.crossings)
                .map(|()| round_crossings(&mut self.path, &self.crossings, None))
        };
        routed.map(|()| sheet).map_err(Stop::from)
    }

    /// About the steps that the last route takes, with its checks of undeclared crossings.
    pub fn route_cost(&self) -> f64 {
        self.path.cost()
            * (1 + self.crossings.iter().filter(|crossing| crossing.side.is_none()).count()) as f64
    }

    pub fn chart(&self, sheet: usize) -> &Chart {
        &self.sheets[sheet].chart
    }

    /// One run at the climber's rung, and one more for each undeclared singular point on the way.
    pub fn attempt<N: Number>(
        &mut self,
        setup: &Setup,
        leg: &Leg,
        climber: &mut Climber,
        [table, other]: &mut [Table<N>; 2],
    ) -> Result<Found, Stop> {
        let sheet = self.route(setup, leg)?;
        let Sheet { chart, engines, .. } = &mut self.sheets[sheet];
        let (settings, orders) = (&setup.settings, leg.origin.orders);
        // An end that is very near a singular point must be told from it.
        if self.path.lines().iter().any(|line| line.clearance(C64::ZERO) < 1e-12) {
            let cancelled =
                [leg.origin.site, &self.target].map(|site| chart.locus.cancelled_bits(site));
            climber.rung = climber.rung.max(Ladder::with_margin(cancelled[0].max(cancelled[1])));
        }
        let request = (
            ladder(setup, chart, orders, climber.wide),
            climber.rung,
            depth(setup, chart, [leg.origin.site, &self.target]),
        );
        let engine = engines.get(chart, request, settings);

        let (flipped, steps) = engine.run(leg.origin, &self.path, &self.target)?;
        self.counters.steps += steps;
        N::read(engine, table);
        for (c, crossing) in
            self.crossings.iter().enumerate().filter(|(_, crossing)| crossing.side.is_none())
        {
            round_crossings(&mut self.path, &self.crossings, Some(c));
            let (other_flipped, steps) = engine.run(leg.origin, &self.path, &self.target)?;
            self.counters.steps += steps;
            N::read(engine, other);
            if !table.absorb(other) || other_flipped != flipped {
                return Err(
                    undeclared(setup, chart.locus.components[crossing.component].source).into()
                );
            }
        }

        table.clear_leading_noise();
        if let Some(dimensions) =
            setup.outputs.dimensions.as_ref().filter(|_| leg.scale != Scale::ONE)
        {
            table.unscale(leg.scale, dimensions);
            let fits = || table.errors.iter().all(|error| error.is_moderate());
            if !(N::WIDE || leg.scale.exponent.abs() < 30 || fits()) {
                return Err(Stop::Wide);
            }
        }
        let verdict = table.judge(|i| orders.known[i]);
        let wanted = f64::from(settings.digits) * std::f64::consts::LOG2_10;
        Ok(Found {
            verdict,
            flipped,
            kept: verdict.bits >= wanted,
            is_firm: verdict.firm_bits() >= wanted,
        })
    }
}

fn ladder(setup: &Setup, chart: &Chart, orders: &Orders, wide: bool) -> Ladder {
    // The samples hold three powers more than the fit is planned for.
    let high = match chart.couplings {
        Some(_) => orders.low,
        None => setup.settings.eps_max.max(orders.through - 3),
    };
    let mixed = chart.is_mixed() && setup.system.model().family.is_none();
    // Large matrices and long polynomials enlarge rounding errors too much for plain doubles.
    let is_large = chart.couplings.as_ref().is_some_and(|couplings| couplings.rows.len() > 100);
    let is_delicate = is_large || chart.program.coefficients.len() > 100_000;
    Ladder { digits: setup.settings.digits, low: orders.low, high, mixed, wide, is_delicate }
}

/// `−log2 |ε|` of the nearest pole that moves with the ends, coarsely.
/// Feynman integrals have none, but their errors do. At the target such a pole may lie inside the
/// circle, where it makes them noise; that is cheaper than a circle within a deep one.
fn depth(setup: &Setup, chart: &Chart, [start, target]: [&Site; 2]) -> u32 {
    let matters = |&depth: &u32| depth <= SHALLOW || setup.system.model().family.is_none();
    let at_target = chart.loci().map(|locus| locus.depth(target)).filter(matters);
    match at_target.fold(chart.locus.depth(start), u32::max) {
        0..=2 => 0,
        depth => depth.next_multiple_of(2),
    }
}

fn undeclared(setup: &Setup, factor: usize) -> Error {
    let factor = setup.body().factors()[factor].display(&setup.system.model().symbols());
    error!(
        Branch,
        "the path crosses {} = 0, an undeclared branch point: its two sides give different values. \
         List it among the prescriptions, give a topology, or start on the target's side",
        crate::spelling::excerpt(&factor)
    )
}
