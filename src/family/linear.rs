//! Linear denominators `ℓ·v − Δ` as the limit x → 0 of the ordinary ones `xℓ² + ℓ·v − Δ`.
//!
//! The method is that of Liu and Ma, arXiv:2201.11636. The loop momenta of order 1/x give powers of x
//! that depend on ε, so the term x⁰ is the integral with the linear lines.

use super::line::scaled;
use super::{Family, LineShape, Momentum, Sector};
use crate::error::Result;
use rug::Rational;

impl Family {
    /// Those of some lines that are linear.
    pub fn linear_lines(&self, lines: Sector) -> Sector {
        Sector::of(lines.lines().filter(|&line| self.shape(line) == LineShape::Linear))
    }

    /// The product that a linear line gains x times. It is ℓ², but on a cut line its sign must be
    /// opposite to that of ℓ·v, so that the line becomes a heavy particle that recoils.
    pub fn deformation(&self, line: usize) -> Result<[Momentum; 2]> {
        let along = self.propagators[line].momentum();
        let sign = if self.cut_lines.has(line) { -self.sign_of_measurement()? } else { 1 };
        Ok([along.clone(), scaled(along, &sign.into())])
    }

    /// The family in which these linear lines are deformed by this x.
    pub fn deformed(&self, lines: Sector, x: &Rational) -> Result<Family> {
        let (mut family, mut all) = (self.clone(), self.propagators.clone());
        for line in lines.lines() {
            let [u, v] = self.deformation(line)?;
            all[line].products.push([u, scaled(&v, x)]);
        }
        family.set_lines(all.into_iter().map(Some).collect()).map(|()| family)
    }
}
