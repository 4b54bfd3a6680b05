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
    /// By how many powers each output may end below the goal's.
    pub spared: Vec<i32>,
    /// The powers of ε that poles in the matrices and the combinations can cost.
    pub lost_orders: i32,
    /// As in the options.
    pub lowest_powers: Vec<i32>,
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
    pub fn new(
        model: &Model,
        (names, spared): (Vec<String>, &[i32]),
        allowance: Allowance,
    ) -> Result<Self> {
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
        let spared = (0..names.len()).map(|i| spared.get(i).copied().unwrap_or(0)).collect();
        let mut outputs = Outputs {
            names,
            masters,
            combinations,
            dimensions,
            needed,
            spared,
            lost_orders: 0,
            lowest_powers: Vec::new(),
        };
        let reached = outputs.valuations(&body.valuations(&vec![Some(0); body.size()])?);
        let reached =
            reached.iter().zip(&outputs.spared).filter_map(|(v, spared)| Some((*v)? + spared));
        outputs.lost_orders = -reached.fold(0, i32::min);
        Ok(outputs)
    }

    /// By how many powers beyond the goal's each master must be known, so that transport keeps it so and
    /// gives the outputs. There are none if poles within a diagonal block only cancel in the end.
    pub fn further_powers(&self, body: &Body) -> Option<Vec<i32>> {
        let mut deepest = vec![Some(0); body.size()];
        if let Some(Combinations { factors, rows }) = &self.combinations {
            for (j, c) in rows.iter().flatten() {
                deepest[*j] = deepest[*j].min(Some(fraction_valuation(c, factors)));
            }
        }
        Some(body.deepest_poles(&deepest)?.into_iter().map(|power| -power.unwrap_or(0)).collect())
    }

    /// Whether each output is known as far as it is wanted.
    pub fn is_complete(&self, orders: &Orders, eps_max: i32) -> bool {
        orders.known.iter().zip(&self.spared).all(|(known, spared)| known + spared == eps_max)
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
        let mut masters = body.valuations(leads)?;
        let lowest = self.needed.iter().map(|&j| masters[j]).chain(self.valuations(&masters));
        let low = lowest.flatten().fold(eps_max, i32::min);
        let mut known: Vec<_> = self.spared.iter().map(|spared| eps_max - spared).collect();
        // The first term that expanded matrices lack may carry the lowest power into any master.
        let lacking =
            body.known_through.zip(masters.iter().flatten().min()).map(|(top, low)| top + 1 + low);
        let unknown: &[_] =
            &unknown.iter().map(|own| own.iter().copied().chain(lacking).min()).collect::<Vec<_>>();
        let is_short =
            |&j: &usize| unknown[j].is_some_and(|power| power <= eps_max + self.lost_orders);
        if self.needed.iter().any(is_short) {
            for (known, spoilt) in known.iter_mut().zip(self.valuations(&body.valuations(unknown)?))
            {
                *known = spoilt.map_or(*known, |power| (power - 1).min(*known));
            }
        }
        // Poles that cancel in the equations would be carried as noise, which costs time and digits.
        for (power, &lowest) in masters.iter_mut().zip(&self.lowest_powers) {
            *power = power.map(|power| power.max(lowest));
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
    let above = if model.basis.is_empty() { Vec::new() } else { family.sectors_of(&model.listed) };
    let reduced =
        ibp::reduce_within(family, (&body.integrals, &above), &wanted, within, &model.context)?.0;
    Ok(Combinations { factors: reduced.factors, rows: reduced.rows })
}
