//! The lines toward a singular target.

use crate::algebra::Poly;
use crate::boundary::generic_step;
use crate::number::Gaussian;
use crate::series::local::Curve;
use rug::Rational;

/// The lines along which a singular target is approached.
pub(super) struct Directions<'a> {
    pub target: Vec<Gaussian>,
    pub surfaces: Vec<&'a Poly>,
    /// From the target to the boundary.
    pub back: Vec<Gaussian>,
    pub has_tube: bool,
}

impl Directions<'_> {
    /// The line with this number. In the tube any real direction leads to the physical sheet.
    /// Without one, the lines stay ever nearer to that from the boundary.
    pub fn line(&self, number: u32) -> Curve {
        let steps =
            generic_step(if self.has_tube { &self.target } else { &self.back }, number.into());
        let far = |(v, step): (usize, Rational)| {
            let moves = self.surfaces.iter().any(|surface| surface.depends_on(v));
            let step = step * if self.back[v].re < 0 { -i32::from(moves) } else { moves.into() };
            match (self.has_tube, number) {
                (true, _) => &self.target[v] + &Gaussian::real(step),
                (false, 0) => &self.target[v] + &self.back[v],
                (false, _) => {
                    &(&self.target[v] + &self.back[v]) + &Gaussian::real(step >> (3 * number))
                }
            }
        };
        Curve::line(&self.target, &steps.into_iter().enumerate().map(far).collect::<Vec<_>>())
    }

    /// The sum of the orders to which the factors vanish on a line, unless it stays on a surface.
    pub fn contact(&self, line: &Curve) -> Option<usize> {
        self.surfaces.iter().map(|f| line.along(f).iter().position(|c| !c.is_zero())).sum()
    }
}
