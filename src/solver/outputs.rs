//! The integrals that a solver gives: masters, or combinations of them.

use super::System;
use crate::algebra::{Fraction, Poly};
use crate::error::{Result, bail};
use crate::family::Integral;
use crate::spelling;
use crate::system::{Body, Dimension, Model, Valuation, fraction_degree, fraction_valuation};

pub(crate) struct Outputs {
    pub names: Vec<String>,
    /// The masters that occur; if there are no combinations, the outputs themselves.
    pub masters: Vec<usize>,
    pub combinations: Option<Combinations>,
    /// Each output's dimension, if the system scales.
    pub dimensions: Option<Vec<Dimension>>,
}

/// Each output as `Σ fraction × master`.
pub(crate) struct Combinations {
    pub factors: Vec<Poly>,
    pub rows: Vec<Vec<(usize, Fraction)>>,
}

/// The names of the outputs. This derives no equations if the user or the system lists integrals.
pub(crate) fn output_names(model: &Model, wanted: Option<&[String]>) -> Result<Vec<String>> {
    match wanted {
        Some(names) => Ok(names.to_vec()),
        None if !model.listed.is_empty() => {
            Ok(model.listed.iter().map(Integral::to_string).collect())
        }
        None => Ok(model.body()?.names.clone()),
    }
}

/// A wanted integral's name as results show it, if the system can give it.
pub(crate) fn checked_name(model: &Model, name: &str) -> Result<String> {
    let parsed = name.parse::<Integral>();
    if let (Some(family), Ok(integral)) = (&model.family, &parsed) {
        family.check(integral)?;
        return Ok(integral.to_string());
    }
    let body = model.body()?;
    match (master_named(body, name), parsed) {
        (Some(master), _) => Ok(body.names[master].clone()),
        (None, Ok(integral)) => {
            bail!(Argument, "{integral} is no master, and reducing it needs a topology")
        }
        (None, Err(cause)) if name.contains(['[', '(']) => Err(cause),
        (None, Err(_)) => bail!(Argument, "{}", spelling::unknown("master", name, &body.names)),
    }
}

fn master_named(body: &Body, name: &str) -> Option<usize> {
    let bare = |name: &str| name.split_whitespace().collect::<String>();
    body.names.iter().position(|master| bare(master) == bare(name)).or_else(|| {
        let integral = name.parse::<Integral>().ok()?;
        body.integrals.iter().position(|master| master.is_same(&integral))
    })
}

impl Outputs {
    pub fn new(system: &System, body: &Body, names: Vec<String>) -> Result<Self> {
        let dimensions = system.dimensions(body);
        if let Some(masters) =
            names.iter().map(|name| master_named(body, name)).collect::<Option<Vec<_>>>()
        {
            let dimensions =
                dimensions.map(|all| masters.iter().map(|&j| all[j].clone()).collect());
            return Ok(Outputs { names, masters, combinations: None, dimensions });
        }
        let combinations = reduce(system.model(), body, &names)?;
        let mut masters: Vec<_> = combinations.rows.iter().flatten().map(|term| term.0).collect();
        masters.sort_unstable();
        masters.dedup();
        let dimension = |all: &[Dimension], row: &[(usize, Fraction)]| match row.first() {
            Some((j, c)) => Some(all[*j].raised(fraction_degree(c, &combinations.factors)?)),
            None => Some(Dimension::default()),
        };
        let dimensions = dimensions
            .and_then(|all| combinations.rows.iter().map(|row| dimension(all, row)).collect());
        Ok(Outputs { names, masters, combinations: Some(combinations), dimensions })
    }

    /// Each output's lowest power of ε, from the masters'.
    pub fn valuations(&self, masters: &[Valuation]) -> Vec<Valuation> {
        let Some(Combinations { factors, rows }) = &self.combinations else {
            return self.masters.iter().map(|&j| masters[j]).collect();
        };
        let term = |(j, c): &(usize, Fraction)| Some(masters[*j]? + fraction_valuation(c, factors));
        rows.iter().map(|row| row.iter().filter_map(term).min()).collect()
    }
}

fn reduce(model: &Model, body: &Body, names: &[String]) -> Result<Combinations> {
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
    let reduced = crate::ibp::reduce(family, &body.integrals, &wanted, &model.context)?;
    Ok(Combinations { factors: reduced.factors, rows: reduced.rows })
}
