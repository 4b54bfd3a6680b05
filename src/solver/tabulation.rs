//! Making tables from anchors.

use super::anchors::{AnchorSet, Anchors};
use super::api::Solver;
use super::slice::constants;
use super::system::System;
use crate::accuracy::tuning::{TABLE_DIGITS, TABLE_NODE_DIGITS};
use crate::error::{Result, Status, bail};
use crate::number::{C64, Gaussian};
use crate::system::Point;
use crate::table::{AXES, Coordinates, NodeValues, Tables, Tabulated, Tabulation, tabulate};

type Factor<'a> = Box<dyn Fn(&Coordinates) -> C64 + 'a>;

/// The value of each variable that is no axis of the tables.
pub(super) struct TableFrame(Vec<Option<Gaussian>>);

impl TableFrame {
    /// Fails if this solver can have no tables for the sample.
    pub fn new(solver: &Solver, sample: &[Point]) -> Result<Self> {
        let fixed = constants(sample.iter().map(|point| &point.0));
        let free =
            || solver.system.variables().iter().enumerate().filter(|(v, _)| fixed[*v].is_none());
        let names: Vec<_> = free().map(|(_, name)| name.as_str()).collect();
        if !(1..=AXES).contains(&names.len()) {
            let (count, names) = (names.len(), names.join(", "));
            bail!(
                Argument,
                "tables need one to {AXES} variables that vary, but the sample has {count}: {names}"
            );
        }
        if let Some((_, name)) =
            free().find(|(v, _)| sample.iter().any(|point| !point.0[*v].is_real()))
        {
            bail!(
                Argument,
                "tables need real variables, but {name} varies and is complex in the sample"
            );
        }
        if solver.digits() > TABLE_DIGITS {
            bail!(
                Limit,
                "tables serve at most {TABLE_DIGITS} digits, not {}; ask for fewer",
                solver.digits()
            );
        }
        Ok(TableFrame(fixed))
    }

    fn coordinates(&self, point: &Point) -> Coordinates {
        let mut free = point.0.iter().zip(&self.0).filter(|(_, fixed)| fixed.is_none());
        std::array::from_fn(|_| free.next().map_or(0.0, |(x, _)| x.to_c64().re))
    }

    fn rounded(&self) -> Vec<Option<C64>> {
        self.0.iter().map(|value| value.as_ref().map(Gaussian::to_c64)).collect()
    }
}

fn embedded(fixed: &[Option<C64>], x: &Coordinates) -> Vec<C64> {
    let mut free = x.iter().map(C64::from);
    fixed.iter().filter_map(|value| value.or_else(|| free.next())).collect()
}

/// The solver for the nodes of the tables.
struct NodeSource {
    solver: Solver,
    fixed: Vec<Option<C64>>,
    width: usize,
}

impl Tabulated for NodeSource {
    fn sample(&mut self, points: &[Coordinates]) -> Result<NodeValues> {
        let coordinates: Vec<_> = points.iter().flat_map(|x| embedded(&self.fixed, x)).collect();
        let (count, mut statuses) = (points.len(), vec![Status::Ok; points.len()]);
        let (mut values, mut errors) =
            (vec![C64::ZERO; count * self.width], vec![0.0; count * self.width]);
        let done = self.solver.evaluate_batch(
            count,
            &coordinates,
            &mut values,
            Some(&mut errors),
            Some(&mut statuses),
        );
        match done {
            Err(cause) if statuses.contains(&Status::Cancelled) => bail!(Cancelled, "{cause}"),
            _ => Ok(NodeValues { values, errors }),
        }
    }
}

/// The singular factors of a system's equations on the slice of its anchors. `place` gives its point.
fn factors_of<'a>(
    system: &System,
    anchors: &'a AnchorSet,
    place: impl Fn(&Coordinates) -> Vec<C64> + Clone + 'a,
) -> Result<Vec<Factor<'a>>> {
    let own = system.on(&anchors.slice)?;
    let (factors, eps) = (own.model().body()?.factors().iter(), own.variables().len());
    let factor = |poly: &crate::algebra::Poly| {
        let (poly, place) = (poly.clone(), place.clone());
        let value = move |x: &Coordinates| {
            poly.eval_c64(
                &anchors.slice.project(&place(x)).copied().chain([C64::ZERO]).collect::<Vec<_>>(),
            )
        };
        Box::new(value) as Factor
    };
    Ok(factors.filter(|poly| !poly.depends_on(eps)).map(factor).collect())
}

impl Solver {
    /// The solver that gives the nodes of this one's tables.
    pub(super) fn for_nodes(&self) -> Solver {
        let mut settings = self.settings.clone();
        // Doubles hold 15 digits.
        settings.options.goal.digits = (self.digits() + TABLE_NODE_DIGITS).min(15);
        (settings.omitted, settings.explain, settings.verify) =
            (vec![None; settings.fixed.len()], false, false);
        Solver::with_settings(&self.system, settings)
    }

    /// Tables for the sample, from anchors that serve [`Solver::for_nodes`].
    pub(super) fn tabulate(
        &self,
        frame: &TableFrame,
        sample: &[Point],
        anchors: &Anchors,
    ) -> Result<Tables> {
        let (fixed, mut solver) = (frame.rounded(), self.for_nodes());
        solver.change().adopt(anchors);
        // A node that transport does not reach is left out, since a flow takes as long as many patches.
        solver.change().may_flow = false;
        let (fixed, [mut factors, mut divisors]) = (&fixed, [(); 2].map(|()| Vec::<Factor>::new()));
        match self.system.amplitude() {
            None => {
                for (_, own) in &anchors.sets {
                    factors.extend(factors_of(&self.system, own, move |x| embedded(fixed, x))?);
                }
            }
            Some(whole) => {
                for (family, own) in
                    anchors.sets.iter().filter_map(|(name, own)| Some((whole.family(name)?, own)))
                {
                    let (map, count) = (
                        &whole.amplitude.families[family].map,
                        whole.systems[family].variables().len(),
                    );
                    let place = move |x: &Coordinates| {
                        let exact: Option<Vec<_>> =
                            embedded(fixed, x).into_iter().map(Gaussian::from_c64).collect();
                        let mapped = exact.and_then(|point| map.apply(&point));
                        mapped.map_or(vec![f64::NAN.into(); count], |own| {
                            own.iter().map(Gaussian::to_c64).collect()
                        })
                    };
                    factors.extend(factors_of(&whole.systems[family], own, place)?);
                }
                let coefficients: Vec<_> =
                    whole.amplitude.sums.iter().flatten().map(|s| s.coefficient).collect();
                let all = whole.amplitude.formulas.divisors(&coefficients).into_iter();
                divisors.extend(all.map(|divisor| {
                    Box::new(move |x: &Coordinates| divisor(&embedded(fixed, x))) as Factor
                }));
            }
        }
        let (names, low) = (self.integrals()?, self.eps_min()?);
        let orders = (self.eps_max() - low + 1) as usize;
        let mut source = NodeSource { width: solver.width()?, solver, fixed: fixed.clone() };
        let wanted = Tabulation {
            names,
            low,
            orders,
            digits: self.digits(),
            fixed: fixed.clone(),
            sample: sample
                .iter()
                .map(|point| frame.coordinates(point))
                .filter(|x| x.iter().all(|x| x.is_finite()))
                .collect(),
            factors: &factors.iter().map(|factor| &**factor).collect::<Vec<_>>(),
            divisors: &divisors.iter().map(|divisor| &**divisor).collect::<Vec<_>>(),
            most_bytes: self.settings.table_megabytes << 20,
        };
        tabulate(wanted, &mut source, &self.settings.route_options().context)
    }
}
