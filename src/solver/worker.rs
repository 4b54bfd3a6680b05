//! Takes a point to the scope that serves it, with one thread's room for each.

use super::anchors::AnchorSet;
use super::scope::{Scope, Transportable};
use super::settings::Settings;
use super::slice::Slice;
use super::system::System;
use crate::accuracy::Estimates;
use crate::error::{Result, Status};
use crate::family::PhaseSpace;
use crate::number::{C64, Gaussian};
use crate::route::{Answer, Buffers, Crossings, Log, Target, Workspace, ranked};
use crate::system::Point;
use once_cell::sync::OnceCell;
use std::sync::Arc;

/// What follows from a solver's settings alone. Its clones share it, and what they add to it.
pub(super) struct Setup {
    pub names: Vec<String>,
    /// The slice of the anchors, that of the fixed variables, and last all of the kinematics.
    pub scopes: Vec<Scope>,
    /// Their fixed variables, with the nearest double to each value and whether it is exact.
    rounded: Vec<Vec<(usize, C64, bool)>>,
    /// That of the wanted integrals, if they are cut.
    pub phase_space: Option<PhaseSpace>,
    has_boundaries: bool,
    /// Whether the anchors hold a flow that was found to give the solution of those boundaries.
    has_precise_start: bool,
    /// The first anchor's point, and whether rounding its fixed values makes no difference there.
    anchor: Option<(Vec<Gaussian>, OnceCell<bool>)>,
}

/// How a scope may serve a point.
#[derive(Clone, Copy, PartialEq)]
enum Admission {
    Whole,
    /// The slice's own boundary is a flow, which must not replace a stated one.
    AnchorsOnly,
    /// Likewise for a point that has the nearest doubles for the anchors' fixed values.
    Rounded,
}

impl Setup {
    pub fn new(system: &System, settings: &Settings) -> Result<Self> {
        let names = settings.integrals.clone().map_or_else(|| system.default_integrals(), Ok)?;
        let mut slices: Vec<_> =
            settings.anchors.iter().map(|anchors| anchors.slice.clone()).collect();
        slices.extend(
            settings.boundaries.is_empty().then(|| Slice::of(system.model(), &settings.fixed)),
        );
        slices.push(Slice::default());
        slices.dedup();
        let value = |(v, x): (usize, &Option<_>)| {
            let x = Gaussian::real(Option::as_ref(x)?);
            Some((v, x.to_c64(), Gaussian::from_c64(x.to_c64()) == Some(x)))
        };
        let rounded = slices
            .iter()
            .map(|s| s.values.iter().enumerate().filter_map(value).collect())
            .collect();
        let scope = |(k, slice)| {
            let anchors = settings.anchors.clone().filter(|_| k == 0);
            Scope::new(system, slice, Settings { anchors, ..settings.clone() }, &names)
        };
        let scopes = slices.into_iter().enumerate().map(scope).collect::<Result<_>>()?;
        let first = |a: &AnchorSet| Ok(a.slice.embed(&Point::from_doubles(a.data.point(0))?.0));
        let anchor =
            settings.anchors.as_ref().map(first).transpose()?.map(|x| (x, OnceCell::new()));
        let integrals: Vec<_> = names.iter().filter_map(|name| name.parse().ok()).collect();
        let phase_space =
            system.model().family.as_ref().map(|family| family.phase_space(&integrals));
        Ok(Setup {
            phase_space: phase_space.transpose()?.flatten(),
            names,
            scopes,
            rounded,
            has_boundaries: !settings.boundaries.is_empty(),
            has_precise_start: settings.may_flow
                && settings.anchors.as_ref().is_some_and(|anchors| anchors.start.is_some()),
            anchor,
        })
    }

    fn admits(&self, k: usize, target: Target) -> Result<Option<Admission>> {
        let (scope, mut is_rounded) = (&self.scopes[k], false);
        if scope.slice.is_everything() {
            return Ok(Some(Admission::Whole));
        }
        for &(v, double, is_double) in &self.rounded[k] {
            let value = scope.slice.values[v].as_ref();
            match target {
                Target::Exact(x) if x[v].is_real() && value == Some(&x[v].re) => {}
                Target::Exact(x) if Gaussian::from_c64(double).as_ref() == Some(&x[v]) => {
                    is_rounded = true;
                }
                Target::Doubles(x) if x[v] == double => is_rounded |= !is_double,
                _ => return Ok(None),
            }
        }
        if is_rounded {
            return Ok((k == 0 && self.bears_rounding()?).then_some(Admission::Rounded));
        }
        // The equations of anchors are far cheaper than the system's own, also from a distant start.
        let is_anchored = |own: &Transportable| own.anchored.is_some();
        let is_whole = !self.has_boundaries
            || k == 0 && self.has_precise_start && scope.transport()?.0.iter().any(is_anchored);
        Ok(Some(if is_whole { Admission::Whole } else { Admission::AnchorsOnly }))
    }

    /// Anchors for `m=4.18` should serve a host, which has only the nearest double. But a threshold
    /// in the fixed variables alone cannot be seen on the slice, so flows measure its effect.
    fn bears_rounding(&self) -> Result<bool> {
        let Some(((point, verdict), all)) = self.anchor.as_ref().zip(self.scopes.last()) else {
            return Ok(false);
        };
        let measured = verdict.get_or_try_init(|| match all.is_insensitive_at(point) {
            Err(cause) if cause.status() != Status::Cancelled => Ok(false),
            measured => measured,
        });
        measured.copied()
    }
}

pub(super) struct Worker {
    pub setup: Arc<Setup>,
    workspaces: Vec<Workspace>,
    doubles: Buffers<C64>,
    free: Vec<C64>,
    /// Whether the last result is that of a point with the anchors' fixed values, for one with their doubles.
    pub was_rounded: bool,
}

impl Worker {
    pub fn new(setup: Arc<Setup>) -> Self {
        let workspaces = setup.scopes.iter().map(|_| Workspace::default()).collect();
        Worker {
            setup,
            workspaces,
            doubles: Buffers::default(),
            free: Vec::new(),
            was_rounded: false,
        }
    }

    /// The usual case, all in doubles: from an anchor, or else from the nearest boundary.
    pub fn quickly(&mut self, point: Target, log: &mut Log) -> Result<Option<&Estimates<C64>>> {
        if !self.setup.phase_space.iter().all(|own| point.is_inside(own)) {
            return Ok(None);
        }
        for (k, (scope, work)) in self.setup.scopes.iter().zip(&mut self.workspaces).enumerate() {
            let Some(admission) = self.setup.admits(k, point)? else { continue };
            let is_rounded = admission == Admission::Rounded;
            self.was_rounded = is_rounded;
            let (Some(Transportable { problem, anchored }), reason) = scope.transport()? else {
                break;
            };
            log.say(|| format!("choice: transport ({reason})"));
            let exact: Vec<_>;
            let target = match point {
                Target::Doubles(point) => {
                    self.free.clear();
                    self.free.extend(scope.slice.project(point));
                    Target::Doubles(&self.free)
                }
                Target::Exact(point) => {
                    exact = scope.slice.project(point).cloned().collect();
                    Target::Exact(&exact)
                }
            };
            let (goal, doubles) = (problem.options.goal, &mut self.doubles);
            if anchored
                .as_ref()
                .and_then(|a| a.transport((problem, work), (target, is_rounded), doubles, log))
                .is_some()
            {
                return Ok(Some(&self.doubles.result));
            } else if admission != Admission::Whole {
                continue;
            }
            let Some(&nearest) = ranked(problem, target).first() else { break };
            let is_direct = problem.options.crossings == Crossings::Detour;
            let is_complete = || {
                problem
                    .first_start(nearest)
                    .is_ok_and(|s| problem.outputs.is_complete(&s.orders, goal.eps_max))
            };
            if !(is_direct && is_complete()) {
                break;
            }
            log.say(|| format!("route: from {}", problem.describe(nearest)));
            let Ok((verdict, _)) = work.transport(problem, (nearest, target), doubles, log) else {
                break;
            };
            let bits =
                if problem.boundaries.len() == 1 { verdict.bits } else { verdict.confirmed_bits };
            return Ok((bits >= goal.bits()).then_some(&self.doubles.result));
        }
        Ok(None)
    }

    /// The integrals at any point, to any precision.
    pub fn answer(&mut self, point: &[Gaussian], log: &mut Log) -> Result<Answer> {
        if let Some(phase_space) = &self.setup.phase_space
            && !phase_space.is_open(point)?
        {
            log.say(|| "the point is not above the threshold of the cut".into());
            return Ok(Answer::zero(self.setup.names.len()));
        }
        for (k, (scope, work)) in self.setup.scopes.iter().zip(&mut self.workspaces).enumerate() {
            let Some(admission) = self.setup.admits(k, Target::Exact(point))? else { continue };
            self.was_rounded = admission == Admission::Rounded;
            let (free, (transport, reason)): (Vec<_>, _) =
                (scope.slice.project(point).cloned().collect(), scope.transport()?);
            log.say(|| {
                format!(
                    "choice: {} ({reason})",
                    if transport.is_some() { "transport" } else { "flows" }
                )
            });
            if let Some(Transportable { problem, anchored: Some(anchored) }) = transport {
                let (mut buffers, known) = (Buffers::default(), &anchored.orders.known);
                let target = (Target::Exact(&free), admission == Admission::Rounded);
                if let Some(arrival) =
                    anchored.transport((problem, work), target, &mut buffers, log)
                {
                    return Ok(Answer::direct(&buffers.result, arrival, known));
                }
            }
            if admission == Admission::Whole {
                return scope.answer(&free, work, log);
            }
        }
        unreachable!("the last scope admits every point")
    }
}
