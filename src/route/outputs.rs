//! The integrals that are wanted, as masters or as combinations of them, and the powers of ε that
//! they cost.

use crate::algebra::Fraction;
use crate::error::{Result, bail};
use crate::family::Integral;
use crate::ibp::{self, Allowance};
use crate::stage::Combinations;
use crate::system::{Body, Dimension, Model, Valuation, blocks, sources};
use crate::system::{fraction_degree, fraction_valuation};
use std::sync::Arc;

pub(crate) struct Outputs {
    pub names: Vec<String>,
    /// The masters that occur; if there are no combinations, the outputs themselves.
    pub masters: Vec<usize>,
    pub combinations: Option<Combinations>,
    /// Each output's dimension, if the system scales.
    pub dimensions: Option<Vec<Dimension>>,
    /// The masters that the outputs depend on.
    pub needed: Vec<usize>,
    /// The powers of ε that poles in the matrices and the combinations can cost.
    pub lost_orders: i32,
}

/// The powers of ε that matter from some start.
#[derive(Clone, Debug, Default)]
pub(crate) struct Orders {
    /// The lowest power that any needed master or output can have.
    pub low: i32,
    /// The lowest power that each master can have.
    pub masters: Arc<[Valuation]>,
    /// Each output's highest wanted power that is determined.
    pub known: Vec<i32>,
}

pub(crate) fn master_named(body: &Body, name: &str) -> Option<usize> {
    let bare = |name: &str| name.split_whitespace().collect::<String>();
    body.names.iter().position(|master| bare(master) == bare(name)).or_else(|| {
        let integral = name.parse::<Integral>().ok()?;
        body.integrals.iter().position(|master| master.is_same(&integral))
    })
}

impl Outputs {
    /// Integrals that are no masters are reduced, within the allowance.
    pub fn new(model: &Model, names: Vec<String>, allowance: Allowance) -> Result<Self> {
        let body = model.body()?;
        let own: Option<Vec<_>> = names.iter().map(|name| master_named(body, name)).collect();
        let (masters, combinations, dimensions) = match own {
            Some(masters) => {
                let pick = |all: &[Dimension]| masters.iter().map(|&j| all[j].clone()).collect();
                let dimensions = body.dimensions().map(pick);
                (masters, None, dimensions)
            }
            None => {
                let Combinations { factors, rows } = reduce(model, body, &names, allowance)?;
                let mut masters: Vec<_> = rows.iter().flatten().map(|term| term.0).collect();
                masters.sort_unstable();
                masters.dedup();
                let dimension = |all: &[Dimension], row: &[(usize, Fraction)]| match row.first() {
                    Some((j, c)) => Some(all[*j].raised(fraction_degree(c, &factors)?)),
                    None => Some(Dimension::default()),
                };
                let dimensions = |all| rows.iter().map(|row| dimension(all, row)).collect();
                let dimensions = body.dimensions().and_then(dimensions);
                (masters, Some(Combinations { factors, rows }), dimensions)
            }
        };
        let needed = blocks(&sources(body.size(), body.couplings().into_iter()), &masters).concat();
        let mut outputs =
            Outputs { names, masters, combinations, dimensions, needed, lost_orders: 0 };
        let reached = outputs.valuations(&body.valuations(&vec![Some(0); body.size()])?);
        outputs.lost_orders = -reached.into_iter().flatten().fold(0, i32::min);
        Ok(outputs)
    }

    /// The masters to fit, unless the outputs are combinations.
    pub fn fitted(&self) -> Option<&[usize]> {
        self.combinations.is_none().then_some(&self.masters)
    }

    /// Each output's lowest power of ε, from the masters'.
    fn valuations(&self, masters: &[Valuation]) -> Vec<Valuation> {
        let Some(Combinations { factors, rows }) = &self.combinations else {
            return self.masters.iter().map(|&j| masters[j]).collect();
        };
        let term = |(j, c): &(usize, Fraction)| Some(masters[*j]? + fraction_valuation(c, factors));
        rows.iter().map(|row| row.iter().filter_map(term).min()).collect()
    }

    /// From each master's first power that is not zero at a start, and its first unknown one.
    pub fn orders(
        &self,
        body: &Body,
        [leads, unknown]: [&[Valuation]; 2],
        eps_max: i32,
    ) -> Result<Orders> {
        let masters = body.valuations(leads)?;
        let lowest = self.needed.iter().map(|&j| masters[j]).chain(self.valuations(&masters));
        let low = lowest.flatten().fold(eps_max, i32::min);
        let mut known = vec![eps_max; self.names.len()];
        let is_short =
            |&j: &usize| unknown[j].is_some_and(|power| power <= eps_max + self.lost_orders);
        if self.needed.iter().any(is_short) {
            let spoilt = self.valuations(&body.valuations(unknown)?).into_iter();
            known = spoilt.map(|power| power.map_or(eps_max, |p| eps_max.min(p - 1))).collect();
        }
        Ok(Orders { low, masters: masters.into(), known })
    }
}

fn reduce(model: &Model, body: &Body, names: &[String], within: Allowance) -> Result<Combinations> {
    let Some(family) = model.family.as_ref().filter(|_| !body.integrals.is_empty()) else {
        bail!(
            Argument,
            "integrals other than the masters need a topology and the masters' indices"
        );
    };
    let integral = |name: &String| {
        master_named(body, name).map_or_else(|| name.parse(), |j| Ok(body.integrals[j].clone()))
    };
    let wanted: Vec<Integral> = names.iter().map(integral).collect::<Result<_>>()?;
    let reduced = ibp::reduce_within(family, &body.integrals, &wanted, within, &model.context)?.0;
    Ok(Combinations { factors: reduced.factors, rows: reduced.rows })
}
