//! Tests of linear relations between integrals, at one point and one ε in a prime field.

use super::frame::ReductionFrame;
use super::masters::unit_rows;
use super::reducer::Reducer;
use super::relations::Search;
use super::tasks::checked;
use crate::Context;
use crate::algebra::{Allowance, Meter, Tape};
use crate::error::Result;
use crate::family::{Family, Integral};
use crate::number::Gaussian;

/// The numbers of some integrals with their coefficients, whose sum should vanish.
type Relation = Vec<(usize, Gaussian)>;

pub(crate) struct ModularReduction;

impl ModularReduction {
    /// The ε at which the coefficients of relations are to be given.
    pub fn eps() -> u64 {
        let tape = Tape::new(1);
        tape.residue(tape.inputs()[0])
    }

    /// For each relation whether it follows from integration by parts and from the symmetries.
    pub fn test(
        family: &Family,
        point: &[Gaussian],
        (integrals, relations): (&[Integral], &[Relation]),
        context: &Context,
    ) -> Result<Vec<bool>> {
        let (frame, rows) =
            (ReductionFrame::at_point(family, point)?, unit_rows(&checked(family, integrals)?));
        let work = |mut reducer: Reducer| {
            let (field, reduced) =
                (reducer.tape.field(), reducer.reduce_plainly(&rows)?.residues());
            let remainder = |relation: &Relation| {
                let mut sum = vec![0; reduced.first().map_or(0, Vec::len)];
                for (k, coefficient) in relation {
                    field.add_multiple(&mut sum, field.gaussian(coefficient)?, &reduced[*k]);
                }
                Some(sum)
            };
            let remainders: Vec<_> = relations.iter().map(remainder).collect();
            let mut holds = Vec::new();
            // Most tables need no more than the usual search for relations between masters.
            for search in [Search::Usual, Search::Thorough] {
                let span = reducer.find_relations(search)?;
                holds = remainders
                    .iter()
                    .map(|sum| sum.as_ref().is_some_and(|sum| span.contains(sum)))
                    .collect();
                if !holds.contains(&false) {
                    break;
                }
            }
            Ok(holds)
        };
        let tops = [&family.top_sectors[..], &family.sectors_of(integrals)].concat();
        Reducer::run(
            &frame,
            &crate::family::Sector::maximal(tops),
            &Meter::new(Allowance::UNLIMITED),
            context,
            work,
        )
    }
}
