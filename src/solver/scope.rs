//! How the points of one slice are reached: from anchors, from boundaries or by flows.

use super::choice::{USUAL_POINTS, allowance};
use super::settings::{Begin, Settings};
use super::slice::Slice;
use super::starts::{Wishes, usable};
use super::system::System;
use crate::accuracy::{compare, tuning::MARGINS};
use crate::error::{Result, Retry, Status, bail, error};
use crate::family::{Family, Integral};
use crate::ibp::Allowance;
use crate::number::Gaussian;
use crate::route::{Anchored, Answer, Crossings, Log, Options, Problem, Workspace};
use crate::route::{
    FlowSize, SharedReductions, agrees_with_flow, duration, flow, from_boundaries, limit_seconds,
};
use crate::stage::directions;
use once_cell::sync::OnceCell;

/// Flows at more points than this would fill the cache with results that nobody asks for again.
const CACHED_POINTS: u64 = 30;

/// A limit that is quicker than this is taken without asking for the price of a flow, which takes
/// a reduction to learn.
const QUICK_SECONDS: f64 = 0.2;

/// Where transport was chosen by cost, one point still gets a flow if an attempt would cost this many.
/// That is the uncertainty of the estimates.
const FLOWS_FOR_A_POINT: f64 = 2.0;

pub(super) struct Scope {
    pub slice: Slice,
    /// The system on that slice, and the settings in its variables.
    system: System,
    settings: Settings,
    options: Options,
    names: Vec<String>,
    transport: OnceCell<(Option<Transportable>, String)>,
    reductions: SharedReductions,
    flow_size: OnceCell<FlowSize>,
}

pub(super) struct Transportable {
    pub problem: Problem,
    pub anchored: Option<Anchored>,
}

impl Scope {
    /// The settings' anchors, if any, belong to this slice.
    pub fn new(
        system: &System,
        slice: Slice,
        mut settings: Settings,
        names: &[String],
    ) -> Result<Self> {
        settings.fixed = slice.project(&settings.fixed).cloned().collect();
        if !slice.is_everything() {
            settings.boundaries.clear();
        }
        let (system, mut options, names) =
            (system.on(&slice)?, settings.route_options(), names.to_vec());
        if let Some(anchors) = &settings.anchors {
            options.lowest_powers.clone_from(&anchors.lowest_powers);
        }
        let (transport, reductions, flow_size) = Default::default();
        Ok(Scope { slice, system, settings, options, names, transport, reductions, flow_size })
    }

    fn points(&self) -> u64 {
        self.settings.points.unwrap_or(USUAL_POINTS)
    }

    /// The family and the wanted integrals, or why no flow can give them.
    pub fn flowable(&self) -> Result<(&Family, Vec<Integral>)> {
        let wanted: Option<Vec<_>> = self.names.iter().map(|name| name.parse().ok()).collect();
        let lack = || {
            error!(Boundary, "the auxiliary mass flow needs a topology and the masters' indices")
        };
        self.system.model().family.as_ref().zip(wanted).ok_or_else(lack)
    }

    fn flow_size(&self) -> Result<&FlowSize> {
        self.flow_size.get_or_try_init(|| {
            let (family, wanted) = self.flowable()?;
            FlowSize::typical((family, &wanted), &self.reductions, &self.options.context)
        })
    }

    /// What transport needs, unless each point gets a flow; and the reason for that choice.
    pub fn transport(&self) -> Result<&(Option<Transportable>, String)> {
        self.transport.get_or_try_init(|| {
            let truncated = self.system.model().ready_body().and_then(|body| body.known_through);
            if let Some(power) = truncated.filter(|_| self.options.eps.is_some()) {
                bail!(Order, "matrices that hold only through eps^{power} give no value at one ε");
            }
            let Settings { begin, boundaries, anchors, .. } = &self.settings;
            let has_start = !boundaries.is_empty() || anchors.is_some();
            let forced = |reason: &str| match self.pose(Allowance::UNLIMITED) {
                Err(cause) if cause.retry() == Some(Retry::Flow) && !has_start => {
                    Ok((None, cause.to_string()))
                }
                posed => Ok((Some(posed?), reason.into())),
            };
            let loops = match (begin, self.flowable()) {
                (Begin::Flow, _) => return Ok((None, "start=flow".into())),
                (Begin::Transport, _) => return forced("start=transport"),
                _ if self.options.eps.is_some() && self.flows_stand_in()? => {
                    return Ok((None, "a flow gives the values at any ε".into()));
                }
                _ if self.options.crossings == Crossings::Expansion => {
                    return forced("crossing=expansion");
                }
                (_, Ok((family, _))) if !has_start => family.loops,
                _ if anchors.is_some() => {
                    let posed = self.pose(Allowance::UNLIMITED)?;
                    let reason = match posed.anchored {
                        Some(_) => "there are anchors",
                        None => "the anchors do not serve these digits, powers or options",
                    };
                    return Ok((Some(posed), reason.into()));
                }
                _ => return forced("there is a boundary"),
            };
            if self.points() == 1 || self.system.variables().is_empty() {
                return Ok((None, "one point, and a boundary would take a flow too".into()));
            }
            let (allowance, reckoning) =
                allowance(self.flow_size()?, loops, self.options.goal, self.points());
            if allowance.seconds <= 0.0 || self.flow_size()?.masters() == 0 {
                return Ok((None, reckoning));
            }
            match self.pose(allowance) {
                Ok(mut posed) => {
                    let flow = self.flow_size()?.seconds(self.options.goal);
                    posed.problem.most_seconds = Some(FLOWS_FOR_A_POINT * flow);
                    let equations = duration(posed.problem.body().bill.seconds());
                    Ok((Some(posed), format!("{reckoning}; the equations take {equations}")))
                }
                Err(cause) if matches!(cause.retry(), Some(Retry::CheaperRoute | Retry::Flow)) => {
                    Ok((None, format!("{reckoning}; {cause}")))
                }
                Err(cause) => Err(cause),
            }
        })
    }

    fn pose(&self, allowance: Allowance) -> Result<Transportable> {
        let (model, settings) = (self.system.model(), &self.settings);
        let body = model.body_within(allowance)?;
        let spent = body.bill.seconds() + allowance.seconds_per_term * body.terms() as f64;
        let rest = Allowance { seconds: allowance.seconds - spent, ..allowance };
        let mut problem =
            Problem::new(model, self.names.clone(), self.options.for_series()?, rest)?;
        let (fixed, has_anchors) = (&settings.fixed[..], settings.anchors.is_some());
        let may_flow = settings.may_flow && self.flowable().is_ok();
        problem.boundaries = usable(
            &problem,
            &settings.boundaries,
            &Wishes { fixed, points: self.points(), may_flow, has_anchors },
        )?;
        if let Some(anchors) = settings.anchors.as_ref().filter(|_| settings.boundaries.is_empty())
        {
            problem.boundaries.extend(anchors.boundaries()?);
        }
        problem.fixed =
            (0..fixed.len()).fold(0, |mask, v| mask | u64::from(fixed[v].is_some()) << v);
        let anchored =
            settings.anchors.as_ref().map(|a| Anchored::new(&problem, &a.data, &a.nearness));
        let anchored = anchored
            .transpose()?
            .flatten()
            .filter(|_| self.options.crossings == Crossings::Detour && self.options.eps.is_none());
        Ok(Transportable { problem, anchored })
    }

    /// The integrals at a point that no anchor has served.
    pub fn answer(
        &self,
        point: &[Gaussian],
        work: &mut Workspace,
        log: &mut Log,
    ) -> Result<Answer> {
        let Some(Transportable { problem, .. }) = &self.transport()?.0 else {
            return self.flow(point, self.points() > 1, log);
        };
        let is_auto = self.settings.begin == Begin::Auto;
        // Transport would notice a singular point too, but only after a flow that is of no use.
        let is_own = self.settings.boundaries.is_empty();
        let is_direct = self.options.crossings == Crossings::Detour
            && (!is_own || problem.surfaces(point).is_empty());
        let direct = is_direct.then(|| from_boundaries((problem, work), point, true, log));
        let direct = direct.filter(|tried| {
            !tried.as_ref().is_err_and(|e| e.retry() == Some(Retry::SeriesAtTarget))
        });
        let tried = match direct {
            Some(tried) => tried,
            None if is_auto && self.prefers_flow(problem, point, log)? => {
                return self.flow(point, false, log);
            }
            None => from_boundaries((problem, work), point, false, log),
        };
        let tried = tried.map(|answer| answer.summed(&self.options));
        let falls_short = match &tried {
            Ok(answer) => !answer.keeps(self.options.least()),
            Err(cause) => {
                matches!(cause.status(), Status::Branch | Status::Precision | Status::Order)
                    || cause.retry() == Some(Retry::CheaperRoute)
            }
        };
        if !(falls_short && self.may_flow(point)?) {
            return tried;
        }
        log.say(|| "transport falls short here, so a flow takes over".into());
        match self.flow(point, false, log) {
            Err(cause) if cause.status() != Status::Cancelled => tried,
            flowed => flowed,
        }
    }

    /// Whether flows give the same integrals as the boundaries would.
    pub fn flows_stand_in(&self) -> Result<bool> {
        let mut agree = self.settings.may_flow && self.flowable().is_ok();
        for boundary in &self.settings.boundaries {
            agree = agree && agrees_with_flow(boundary, self.system.model(), &self.options)?;
        }
        Ok(agree)
    }

    /// Likewise at one point, which must be on the physical sheet.
    fn may_flow(&self, point: &[Gaussian]) -> Result<bool> {
        let has_ray = |(family, wanted): (_, Vec<_>)| directions(family, point, &wanted).is_ok();
        Ok(self.flowable().is_ok_and(has_ray) && self.flows_stand_in()?)
    }

    /// Whether a flow is cheaper than the limit at a singular point.
    fn prefers_flow(&self, problem: &Problem, point: &[Gaussian], log: &mut Log) -> Result<bool> {
        let is_open = self.settings.may_flow && self.options.crossings == Crossings::Detour;
        if !is_open || self.flowable().is_err() {
            return Ok(false);
        }
        if self.settings.boundaries.is_empty() {
            log.say(|| {
                "the point is singular, and a limit would need a boundary of more orders".into()
            });
            return Ok(true);
        }
        let limit = limit_seconds(problem);
        if limit < QUICK_SECONDS {
            return Ok(false);
        }
        let size = self.flow_size()?;
        let flow = size.shared_seconds() + size.seconds(self.options.goal);
        log.say(|| {
            format!("a limit takes about {}, and a flow {}", duration(limit), duration(flow))
        });
        Ok(flow < limit && self.may_flow(point)?)
    }

    /// Whether the integrals at a point are, well within the goal, those at its nearest doubles.
    pub fn is_insensitive_at(&self, point: &[Gaussian]) -> Result<bool> {
        let ((family, wanted), goal) = (self.flowable()?, self.options.goal.raised(MARGINS[0], 0));
        let rounded = point.iter().filter_map(|x| Gaussian::from_c64(x.to_c64())).collect();
        let options = Options::new(goal.raised(MARGINS[0], 0), &self.options.context);
        let [exact, rounded] = [point.to_vec(), rounded].map(|point| {
            let answer = flow(family, (&point, &wanted), None, &options, &mut Log::default())?;
            answer.into_series(&self.names, goal)
        });
        Ok(exact?.iter().zip(&rounded?).all(|(a, b)| compare(a, b, goal).bits >= goal.bits()))
    }

    fn flow(&self, point: &[Gaussian], is_shared: bool, log: &mut Log) -> Result<Answer> {
        let ((family, wanted), mut options) = (self.flowable()?, self.options.clone());
        options.context.cache.take_if(|_| self.settings.points > Some(CACHED_POINTS));
        log.counters.flows += 1;
        log.say(|| "route: an auxiliary mass flow at the point".into());
        flow(family, (point, &wanted), is_shared.then_some(&self.reductions), &options, log)
    }
}
