//! The system as it is compiled for paths on which certain variables move.

use super::setup::Setup;
use crate::algebra::bits;
use crate::path::{Locus, Site};
use crate::series::Method;
use crate::system::{Couplings, Dlog, Form, Program, Role};
use rug::Rational;
use std::sync::Arc;

/// Masks of variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ChartKey {
    pub moving: u64,
    pub folded: u64,
    /// The start whose values are folded in.
    pub values: u64,
}

pub(crate) struct Chart {
    pub program: Arc<Program>,
    /// For transport order by order, where the program holds the letters.
    pub couplings: Option<Arc<Couplings>>,
    pub locus: Locus,
    /// The combinations that give the outputs, with their poles.
    pub map: Option<(Arc<Program>, Locus)>,
    /// Each output's row in the map, or else its place among the program's masters.
    pub outputs: Vec<usize>,
    /// Directions into the tube.
    pub directions: Vec<Vec<f64>>,
}

impl Chart {
    pub fn new(setup: &Setup, key: ChartKey, start: &Site) -> Self {
        let role = |v: usize| match (key.moving >> v & 1, key.folded >> v & 1) {
            (1, _) => Role::Moving,
            (_, 1) => Role::Fixed(Rational::clone(&start.coordinate(v).re)),
            _ => Role::Resting,
        };
        let roles: Vec<_> = (0..start.rounded.len()).map(role).collect();
        let (program, couplings) = match &setup.body().form {
            Form::Dlog(dlog, _) if goes_by_orders(setup) => {
                let letters = moving_letters(dlog, &setup.needed, key.moving);
                let couplings = Couplings::new(dlog, &setup.needed, &letters);
                (
                    Program::of_letters(dlog, &letters, &setup.needed, &roles),
                    Some(Arc::new(couplings)),
                )
            }
            _ => (Program::new(setup.body().equations(), &setup.outputs.masters, &roles), None),
        };
        let map = setup.outputs.combinations.as_ref().map(|combinations| {
            let map = Program::linear_map(
                &combinations.factors,
                &combinations.rows,
                &program.masters,
                &roles,
            );
            let locus = Locus::new(&map);
            (Arc::new(map), locus)
        });
        let place =
            |master| program.masters.iter().position(|m| m == master).expect("a wanted master");
        let outputs = match map {
            Some(_) => (0..setup.outputs.names.len()).collect(),
            None => setup.outputs.masters.iter().map(place).collect(),
        };
        let moving: Vec<_> = roles.iter().map(|role| *role == Role::Moving).collect();
        let directions =
            setup.system.tube(setup.body()).map_or(Vec::new(), |tube| tube.directions(&moving));
        let locus = Locus { is_open: couplings.is_some(), ..Locus::new(&program) };
        Chart { locus, couplings, program: Arc::new(program), map, outputs, directions }
    }

    /// Whether some singular points move with ε.
    pub fn is_mixed(&self) -> bool {
        self.program.is_mixed() || self.map.as_ref().is_some_and(|(map, _)| map.is_mixed())
    }

    /// The poles of the equations, and those of the combinations.
    pub fn loci(&self) -> impl Iterator<Item = &Locus> {
        std::iter::once(&self.locus).chain(self.map.as_ref().map(|map| &map.1))
    }
}

/// Beyond 100 digits the rules of collocation grow too large, and Taylor series take over.
fn goes_by_orders(setup: &Setup) -> bool {
    setup.outputs.combinations.is_none()
        && setup.settings.method != Method::Taylor
        && setup.settings.digits <= 100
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
