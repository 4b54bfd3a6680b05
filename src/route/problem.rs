//! Equations, wanted integrals and boundaries: all that transport needs but for the point.

use super::options::Options;
use super::outputs::Outputs;
use super::rescaling::{Rescaling, Target};
use super::start::Start;
use crate::accuracy::Goal;
use crate::accuracy::tuning::MARGINS;
use crate::algebra::Poly;
use crate::boundary::{Boundary, SourceKind};
use crate::error::{Error, Result, bail, error};
use crate::family::{Integral, PhaseSpace, Sector};
use crate::ibp::Allowance;
use crate::memo::Memo;
use crate::number::{C64, Gaussian, Size};
use crate::path::{Site, Tube};
use crate::stage::{Chart, ChartKey};
use crate::system::{Body, Model};
use std::sync::Arc;

/// The clones of a solver share it, and what they add to it.
pub(crate) struct Problem {
    pub model: Arc<Model>,
    /// The Feynman tube, if there is a topology and it has one.
    pub tube: Option<Tube>,
    pub phase_space: Option<PhaseSpace>,
    pub options: Options,
    pub outputs: Outputs,
    pub boundaries: Vec<Boundary>,
    /// The variables whose values may be folded into the equations.
    pub fixed: u64,
    /// The most that one attempt of a direct route may be expected to take, if a flow can replace it.
    pub most_seconds: Option<f64>,
    pub(super) charts: Memo<ChartKey, Chart>,
    /// By the boundary's number, and how well it is expanded.
    pub(super) starts: Memo<(usize, Goal), Start>,
}

/// The factors that vanish at a point for ε = 0, but not everywhere.
pub(crate) fn vanishing<'a>(factors: &'a [Poly], point: &[Gaussian]) -> Vec<&'a Poly> {
    let at = [point, &[Gaussian::default()]].concat();
    let is_kinematic = |factor: &&Poly| (0..point.len()).any(|v| factor.depends_on(v));
    factors.iter().filter(is_kinematic).filter(|factor| factor.eval(&at).is_zero()).collect()
}

impl Problem {
    /// Still without boundaries.
    pub fn new(
        model: &Arc<Model>,
        names: Vec<String>,
        options: Options,
        within: Allowance,
    ) -> Result<Self> {
        let mut outputs = Outputs::new(model, (names, &options.spared_powers), within)?;
        outputs.lowest_powers.clone_from(&options.lowest_powers);
        let tube = Problem::tube_of(model)?;
        let (boundaries, fixed, most_seconds, charts, starts) = Default::default();
        Ok(Problem {
            model: model.clone(),
            tube,
            phase_space: model.phase_space()?,
            options,
            outputs,
            boundaries,
            fixed,
            most_seconds,
            charts,
            starts,
        })
    }

    /// A cut integral has none: its cut lines carry no i0, so that a shift of all invariants may pass
    /// a threshold of the others on the wrong side.
    pub fn tube_of(model: &Model) -> Result<Option<Tube>> {
        let (Some(family), own) = (&model.family, &model.body()?.integrals) else {
            return Ok(None);
        };
        // Masters without indices may have any line as a denominator.
        let lines =
            (0..family.given).filter(|&l| family.check_denominators(Sector::of([l])).is_ok());
        let any = [Integral::corner(Sector::of(lines), family.lines())];
        let own = if own.is_empty() { &any[..] } else { own };
        if family.cut_lines.size() > 0
            || family.check_denominators(family.denominators(own)).is_err()
        {
            return Ok(None);
        }
        Ok(Tube::new(family.symanzik_coefficients(own), model.variables.len()))
    }

    /// Whether some complex kinematics keep F from vanishing, so that all points are joined.
    pub fn has_tube(model: &Model) -> Result<bool> {
        Ok(Problem::tube_of(model)?.is_some())
    }

    pub fn body(&self) -> &Body {
        self.model.body().expect("derived when the problem was posed")
    }

    /// The highest power of the masters that can reach a wanted coefficient by transport.
    pub fn through(&self) -> i32 {
        self.options.goal.eps_max + self.outputs.lost_orders
    }

    /// The singular factors of the equations and of the combinations that vanish at a point.
    pub fn surfaces(&self, point: &[Gaussian]) -> Vec<&Poly> {
        let poles = self.outputs.combinations.iter().flat_map(|c| vanishing(&c.factors, point));
        vanishing(self.body().factors(), point).into_iter().chain(poles).collect()
    }

    /// A boundary's values for work that loses these bits and further powers.
    pub fn start(&self, boundary: usize, bits: u32, orders: i32) -> Result<Arc<Start>> {
        let goal = self.options.goal.raised(bits, self.outputs.lost_orders + orders);
        self.starts.get((boundary, goal), || {
            let source = &self.boundaries[boundary].source;
            let expansion = source.expand(&self.model, goal.digits, goal.eps_max)?;
            if self.phase_space.as_ref().is_some_and(|own| !own.is_inside(&expansion.at)) {
                bail!(Branch, "the boundary of a cut integral must lie inside its phase space");
            }
            let place = |target: Target, by, site: &mut _| self.place(target, by, site);
            Start::new(&self.model, &self.outputs, expansion, [self.options.goal, goal], place)
        })
    }

    /// Whether a flow, which has as many digits as are asked of it, is tried if this boundary falls short.
    pub fn has_flow_after(&self, boundary: usize) -> bool {
        let is_flow = |own: &Boundary| own.source.kind() == SourceKind::Flow;
        !is_flow(&self.boundaries[boundary]) && self.boundaries.iter().any(is_flow)
    }

    /// A boundary's values for the first two rungs of a direct route, which share them.
    pub fn first_start(&self, boundary: usize) -> Result<Arc<Start>> {
        self.start(boundary, MARGINS[1], 0)
    }

    /// Makes `site` a multiple of a point: by this factor, and by a phase that turns it into the
    /// closed tube. The system must scale for that, and a turn would take varying square roots off
    /// their principal branches. Gives the whole factor.
    pub fn place(&self, target: Target, by: Rescaling, site: &mut Site) -> Rescaling {
        let scales = self.outputs.dimensions.is_some();
        let mut by = if scales { by } else { Rescaling::ONE };
        target.place(by, site);
        let may_turn = || scales && self.body().radicands().iter().all(Poly::is_constant);
        let tube = self.tube.as_ref().filter(|tube| !tube.contains(&site.rounded) && may_turn());
        if let Some(phase) = tube.and_then(|tube| tube.rotation(&[&site.rounded])) {
            by.mantissa *= phase;
            target.place(by, site);
        }
        by
    }

    /// Places a target at the scale of a start. If they share a value, scaling would only set more
    /// variables in motion.
    pub fn place_near(&self, start: &Start, target: Target, site: &mut Site) -> Rescaling {
        let mut by = Rescaling { mantissa: C64::ONE, ..start.rescaling };
        target.place(by, site);
        let is_shared = |v: usize| !start.site.is_zero(v) && site.shares(&start.site, v);
        let ratio = Target::Doubles(&start.site.rounded).size() / target.size();
        let ratio = ratio.log2();
        if ratio.is_finite() && !(0..site.rounded.len()).any(is_shared) {
            by.exponent = ratio.round() as i32;
        }
        self.place(target, by, site)
    }

    pub fn describe(&self, boundary: usize) -> String {
        let boundary = &self.boundaries[boundary];
        format!("{} at {}", boundary.source.kind(), self.model.show(&boundary.point().0))
    }

    /// The refusal of a path whose two ways round a zero of this factor lead to different values.
    pub fn undeclared(&self, factor: &Poly) -> Error {
        error!(
            Branch,
            "the path crosses {} = 0, an undeclared branch point: its two sides give different \
             values. List it among the prescriptions, give a topology, or start on the target's side",
            crate::spelling::excerpt(&factor.display(&self.model.symbols()))
        )
    }
}
