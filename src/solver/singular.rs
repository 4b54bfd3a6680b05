//! Targets on a singular point, and targets that are reached by an auxiliary mass flow.

use super::choose::{no_boundary, ranked};
use super::climb::Target;
use super::directions::{Directions, reconcile};
use super::expansion::beyond_all;
use super::matching::{Goal, Matching};
use super::options::{Passage, Settings};
use super::setup::Setup;
use super::supply::{Helpers, Origin, Supply};
use super::{Evaluation, Solver};
use crate::algebra::{Fraction, Poly};
use crate::boundary::local::{
    Fate, Map, Request, Value, ascend, limits, pole_depth, probe, tidied,
};
use crate::boundary::{Boundary, Effort, flow};
use crate::context::Context;
use crate::error::{Error, Result, Status, bail, error};
use crate::family::Integral;
use crate::number::{C64, Gaussian};
use crate::series::local::{Curve, Germ, Rows, list};
use crate::system::{Body, Model};
use std::cell::Cell;
use std::f64::consts::LOG2_10;
use std::sync::Mutex;

/// The factors that vanish at a point for ε = 0, but not everywhere.
pub(super) fn vanishing<'a>(factors: &'a [Poly], point: &[Gaussian]) -> Vec<&'a Poly> {
    let at = [point, &[Gaussian::default()]].concat();
    let is_kinematic = |factor: &&Poly| (0..point.len()).any(|v| factor.depends_on(v));
    factors.iter().filter(is_kinematic).filter(|factor| factor.eval(&at).is_zero()).collect()
}

/// Whether a boundary's values are given on a singular point, so that no path can start there.
pub(super) fn is_singular(body: &Body, boundary: &Boundary) -> bool {
    boundary.source.effort() == Effort::Values
        && !vanishing(body.factors(), &boundary.point().0).is_empty()
}

impl Solver {
    /// The outputs at a point where the equations or the combinations have a pole.
    pub(super) fn limit(&mut self, setup: &Setup, result: &mut Evaluation) -> Result<()> {
        self.try_each(setup, result, Solver::limit_from)
    }

    /// Tries the boundaries at regular points in turn, until one leaves no doubt. Otherwise the
    /// result with the most digits stands.
    pub(super) fn try_each(
        &mut self,
        setup: &Setup,
        result: &mut Evaluation,
        from: fn(&mut Solver, &Setup, Origin, &mut Evaluation) -> Result<()>,
    ) -> Result<()> {
        let (blank, mut failure) = (result.clone(), None);
        let order = ranked(setup, Target::Exact(&blank.point.0));
        for b in order.into_iter().filter(|&b| !is_singular(setup.body(), &setup.boundaries[b])) {
            let mut trial = blank.clone();
            let outcome =
                Origin::new(setup, b).and_then(|origin| from(self, setup, origin, &mut trial));
            let status = outcome.as_ref().map_or_else(Error::status, |()| Status::Ok);
            let is_final = matches!(status, Status::Ok | Status::Cancelled)
                || status == Status::Singular && trial.digits >= f64::from(setup.settings.digits);
            if is_final || failure.is_none() || trial.digits > result.digits {
                (*result, failure) = (trial, Some(outcome));
            }
            if is_final {
                break;
            }
        }
        failure.unwrap_or_else(|| Err(no_boundary()))
    }

    fn limit_from(&mut self, setup: &Setup, origin: Origin, result: &mut Evaluation) -> Result<()> {
        let (body, target) = (setup.body(), result.point.0.clone());
        let one = Fraction::constant(target.len() + 1, 1);
        let masters: Vec<_> =
            setup.outputs.masters.iter().map(|&i| vec![(i, one.clone())]).collect();
        let rows = match &setup.outputs.combinations {
            Some(combinations) => Rows { factors: &combinations.factors, rows: &combinations.rows },
            None => Rows { factors: &[], rows: &masters },
        };
        let start = &origin.values.point().0;
        let directions = Directions {
            target: &target,
            surfaces: [body.factors(), rows.factors].map(|f| vanishing(f, &target)).concat(),
            back: start.iter().zip(&target).map(|(a, b)| a - b).collect(),
            has_tube: setup.system.tube(body).is_some(),
        };
        let context = setup.settings.context(setup.system.model());
        let request = setup.settings.request(&context);
        // The depth of the poles is probed along the first line alone.
        let depth = Cell::new(None);
        let along = |line: Curve, helpers: &mut Helpers| -> Result<_> {
            let germ = Germ::new(body.equations(), line, Some(rows))?;
            let supply = Supply { setup, origin: origin.clone(), helpers: Mutex::new(helpers) };
            let mut approach = Matching { supply, germ, goal: Goal::Limit { poles: 0 } };
            let poles = match depth.get() {
                Some(poles) => poles,
                None => pole_depth(&probe(&approach, body.size(), &request)?),
            };
            depth.set(Some(poles));
            approach.goal = Goal::Limit { poles };
            if setup.settings.passage == Passage::Expansion {
                let near = approach.germ.matching_point(&approach.place(&[C64::new(0.0, 0.01)]));
                approach.supply.restart(beyond_all(setup, origin.clone(), &near, poles)?);
            }
            let outcome = ascend(&approach, &request)?;
            let flipped = approach.germ.carry_roots(&outcome.place, outcome.flipped);
            Ok((limits(&outcome, rows.rows.len(), &request), flipped))
        };
        let helpers = &mut self.work.helpers;
        let lines = (0..5).map(|number| directions.line(number));
        let mut lines = lines.filter_map(|line| Some((directions.contact(&line)?, line)));
        let Some((contact, line)) = lines.next() else {
            bail!(Singular, "no line leaves the singular surfaces through this point");
        };
        let (mut fates, flipped) = along(line, helpers)?;
        // Only across one smooth surface is the limit sure not to depend on the direction.
        if contact > 1 && target.len() > 1 {
            let mut others = lines.map(|(_, line)| along(line, helpers));
            let is_final =
                |other: &Result<_>| !other.as_ref().is_err_and(|e| e.status() == Status::Branch);
            let other = others.find(is_final).unwrap_or_else(|| {
                Err(error!(
                    Branch,
                    "undeclared branch points meet at this point, so its limit cannot be checked"
                ))
            });
            let pairs = fates.into_iter().zip(other?.0);
            fates =
                pairs.map(|(first, second)| reconcile(first, second, request.eps_max)).collect();
        }
        result.flipped = flipped;
        result.branches =
            fates.iter().any(|fate| matches!(fate, Fate::Finite(value) if value.branches));
        self.conclude(fates, result)
    }

    /// The outputs by a flow at the point itself, which needs no equations in the kinematics.
    pub(super) fn flow(&self, result: &mut Evaluation) -> Result<()> {
        let model = self.system.model();
        let wanted: Option<Vec<Integral>> =
            result.names.iter().map(|name| name.parse().ok()).collect();
        let (Some(family), Some(wanted)) = (&model.family, wanted) else {
            bail!(Boundary, "the auxiliary mass flow needs a topology and the masters' indices");
        };
        let context = self.settings.context(model);
        let fates = flow(family, &result.point.0, &wanted, &self.settings.request(&context))?;
        self.conclude(fates, result)
    }

    /// Enters the finite integrals into the result, and says what is wrong with the others.
    pub(super) fn conclude(&self, fates: Vec<Fate>, result: &mut Evaluation) -> Result<()> {
        let (digits, lenient) = (self.settings.digits, self.settings.lenient);
        let (mut diverging, mut ambiguous, mut short, mut rough) = (vec![], vec![], vec![], vec![]);
        let mut bits = f64::INFINITY;
        for (i, fate) in fates.into_iter().enumerate() {
            match fate {
                Fate::Diverges => diverging.push(i),
                Fate::Ambiguous => ambiguous.push(i),
                Fate::Finite(Value { series, known: Some(power), .. }) => {
                    short.push(format!("{} through eps^{power}", result.names[i]));
                    result.series[i] = lenient.then(|| tidied(&series, power));
                }
                Fate::Finite(value) => {
                    rough.extend((value.bits < f64::from(digits) * LOG2_10).then_some(i));
                    (bits, result.series[i]) = (bits.min(value.bits), Some(value.series));
                }
            }
        }
        result.digits = (bits / LOG2_10).clamp(0.0, 2.0 * f64::from(digits) + 16.0);
        let names = |indices: Vec<usize>| list(&result.names, indices.into_iter());
        let promised =
            format!("only {:.1} of {digits} digits can be promised here, for", result.digits);
        let wanted = format!(
            "eps^{} is wanted, but at this point the boundary determines only",
            result.eps_max
        );
        let faults = [
            (Status::Singular, "divergent at this point, for any ε:", names(diverging)),
            (
                Status::Singular,
                "with a limit that depends on the direction of approach:",
                names(ambiguous),
            ),
            (Status::Order, &wanted, short.join(", ")),
            (Status::Precision, &promised, names(rough)),
        ];
        let faults: Vec<_> = faults.iter().filter(|fault| !fault.2.is_empty()).collect();
        let message: Vec<_> =
            faults.iter().map(|(_, fault, names)| format!("{fault} {names}")).collect();
        faults.first().map_or(Ok(()), |first| Err(Error::new(first.0, message.join("; "))))
    }
}

impl Settings {
    /// The system's context, with the solver's threads if those are more.
    pub(super) fn context(&self, model: &Model) -> Context {
        model.context.clone().threads(model.context.threads.max(self.threads))
    }

    pub(super) fn request<'a>(&self, context: &'a Context) -> Request<'a> {
        let Self { digits, eps_max, instruction_set, .. } = *self;
        Request { digits, eps_max, instruction_set, context }
    }
}
