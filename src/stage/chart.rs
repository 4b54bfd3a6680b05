//! The equations as they are compiled for paths on which certain variables move.

use crate::accuracy::tuning::{DOUBLE_ROWS, DOUBLE_TERMS};
use crate::algebra::{Fraction, Poly, bits};
use crate::memo::Memo;
use crate::path::{Locus, Site, Tube};
use crate::system::{Body, Couplings, Dlog, Form, Program, Role, Schedule, Valuation};
use rug::Rational;
use std::sync::{Arc, OnceLock};

/// Each wanted integral as `Σ fraction × master`.
pub(crate) struct Combinations {
    pub factors: Vec<Poly>,
    pub rows: Vec<Vec<(usize, Fraction)>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ChartKey {
    /// The variables that move, and those whose values are folded into the coefficients.
    pub moving: u64,
    pub folded: u64,
    /// The start that has those values.
    pub start: u64,
    /// Whether the path is all of a route. If not, it carries every master that later stages need.
    pub is_whole_route: bool,
}

/// Each master's lowest power of ε, and the highest that is wanted.
type PowerRanges = (Arc<[Valuation]>, i32);

pub(crate) struct Chart {
    pub program: Arc<Program>,
    /// For transport order by order, where the program holds the letters.
    pub couplings: Option<Arc<Couplings>>,
    pub locus: Locus,
    /// The combinations that give the wanted integrals, with their poles.
    pub combinations: Option<(Arc<Program>, Locus)>,
    /// Directions into the tube.
    pub directions: Vec<Vec<f64>>,
    /// For each singular surface, the power of the distance by which errors grow, once measured.
    pub growth: Vec<OnceLock<f64>>,
    /// The masters that were asked for, each with the powers by which it may end below the others.
    wanted: Vec<(usize, i32)>,
    expansions: Memo<PowerRanges, Option<Arc<Expanded>>, 8>,
}

/// A chart for transport order by order.
pub(crate) struct Expanded {
    pub equations: Arc<Schedule>,
    /// The combinations of the masters.
    pub map: Option<Arc<Schedule>>,
}

impl Chart {
    /// For these masters and those that they depend on. A dlog system goes `by_orders` if it may.
    pub fn new(
        (body, tube): (&Body, Option<&Tube>),
        (masters, spared, combinations): (&[usize], &[i32], Option<&Combinations>),
        key: ChartKey,
        start: &Site,
        by_orders: bool,
    ) -> Self {
        let role = |v: usize| match (key.moving >> v & 1, key.folded >> v & 1) {
            (1, _) => Role::Moving,
            (_, 1) => Role::Fixed(Rational::clone(&start.coordinate(v).re)),
            _ => Role::Resting,
        };
        let roles: Vec<_> = (0..start.rounded.len()).map(role).collect();
        let (program, couplings) = match &body.form {
            Form::Dlog(dlog, _) if by_orders => {
                let letters = moving_letters(dlog, masters, key.moving);
                let couplings = Arc::new(Couplings::new(dlog, masters, &letters));
                (Program::of_letters(dlog, &letters, masters, &roles), Some(couplings))
            }
            _ => (Program::new(body.equations(), masters, &roles), None),
        };
        let combinations = combinations.map(|Combinations { factors, rows }| {
            let map = Program::linear_map(factors, rows, &program.masters, &roles);
            let locus = Locus::new(&map);
            (Arc::new(map), locus)
        });
        let moving: Vec<_> = roles.iter().map(|role| *role == Role::Moving).collect();
        let directions = tube.map_or(Vec::new(), |tube| tube.directions(&moving));
        let locus = Locus { is_open: couplings.is_some(), ..Locus::new(&program) };
        let growth = vec![OnceLock::new(); locus.components.len()];
        let wanted = masters.iter().copied().zip(spared.iter().copied()).collect();
        let (program, expansions) = (Arc::new(program), Memo::default());
        Chart { locus, couplings, program, combinations, directions, growth, wanted, expansions }
    }

    /// The equations for the powers `low..=high`, if the masters begin with these powers. There are
    /// none for square roots, for poles that move with ε, or for poles in ε within a diagonal block.
    pub fn expanded(
        &self,
        lows: &Arc<[Valuation]>,
        [low, high]: [i32; 2],
    ) -> Option<Arc<Expanded>> {
        let (program, map) = (&self.program, self.combinations.as_ref().map(|map| &map.0));
        if self.couplings.is_some() || !program.is_expandable() || self.is_mixed() {
            return None;
        }
        let expand = || {
            let wanted = |j: &usize| {
                let own = self.wanted.iter().filter(|wanted| map.is_none() && wanted.0 == *j);
                own.map(|wanted| high - wanted.1).max()
            };
            let mut highs: Vec<_> = program.masters.iter().map(wanted).collect();
            if let Some(map) = map {
                map.needed_powers(&vec![Some(high); map.rows.len()], &mut highs);
            }
            let lows: Vec<_> = program.masters.iter().map(|&j| lows[j]).collect();
            let equations = Arc::new(Schedule::of_equations(program, &lows, highs)?);
            let map = map.map(|map| Arc::new(Schedule::of_map(map, &equations, low, high)));
            Some(Arc::new(Expanded { equations, map }))
        };
        Option::clone(&*self.expansions.get((lows.clone(), high), || Ok(expand())).ok()?)
    }

    /// Whether some singular points move with ε.
    pub fn is_mixed(&self) -> bool {
        self.program.is_mixed() || self.combinations.as_ref().is_some_and(|map| map.0.is_mixed())
    }

    /// Whether large matrices or long polynomials enlarge rounding errors too much for doubles.
    pub fn avoids_doubles(&self) -> bool {
        self.couplings.as_ref().is_some_and(|couplings| couplings.rows.len() > DOUBLE_ROWS)
            || self.program.coefficients.len() > DOUBLE_TERMS
    }

    /// The poles of the equations, and those of the combinations.
    pub fn loci(&self) -> impl Iterator<Item = &Locus> {
        std::iter::once(&self.locus).chain(self.combinations.as_ref().map(|map| &map.1))
    }
}

/// The letters that change along a path and couple to these masters.
fn moving_letters(dlog: &Dlog, masters: &[usize], moving: u64) -> Vec<usize> {
    let mut is_needed = vec![false; dlog.size];
    masters.iter().for_each(|&j| is_needed[j] = true);
    let matters = |&l: &usize| {
        let letter = &dlog.letters[l];
        bits(moving).any(|v| !letter.derivatives[v].is_empty())
            && letter.matrix.iter().any(|e| is_needed[e.0])
    };
    (0..dlog.letters.len()).filter(matters).collect()
}
