//! The hard factor of a term, as integrals of vacuum families whose masses are 0 or 1.

use super::factors::{FactorFamilies, Subintegral};
use super::monomials::Monomials;
use super::regions::MassRegion;
use super::tensor::Products;
use crate::error::{Result, error};
use crate::family::{Family, Integral, Momentum, Sector, Span};
use crate::number::Gaussian;
use rug::{Integer, Rational};
use rustc_hash::FxHashMap;

/// The hard denominators of one top sector in one region. Lines of equal ±K merge.
pub(super) struct HardGraph {
    loops: usize,
    momenta: Vec<Momentum>,
    /// For each line of the family that is among these denominators, the place of its momentum.
    places: Vec<Option<usize>>,
    /// The momenta that only lines with η have.
    heavy: Sector,
    /// The vacuum families, by their massive lines.
    families: FxHashMap<Sector, usize>,
}

/// `1/((K² − 1)ᵃ (K²)ᵇ)` as terms with one denominator: whether it is massive, its index, its weight.
fn partial_fractions(a: i32, b: i32) -> Vec<(bool, i32, Integer)> {
    if a == 0 || b == 0 {
        return vec![(a > 0, a + b, 1.into())];
    }
    // The Taylor coefficients of the other denominator at each pole.
    let binomial = |index: i32, k: i32| Integer::from(-index).binomial(k as u32);
    let massive = (0..a).map(|k| (true, a - k, binomial(b, k)));
    let massless = (0..b).map(|k| (false, b - k, binomial(a, k) * (1 - (a + k) % 2 * 2)));
    massive.chain(massless).collect()
}

impl HardGraph {
    /// None if a hard loop momentum is in no denominator.
    pub fn new(region: &MassRegion, top: Sector, heavy: Sector) -> Option<Self> {
        let oriented = |line: usize| -> Momentum {
            let momentum = &region.hard_parts[line];
            let is_negative = momentum.iter().find(|c| **c != 0).is_some_and(|c| *c < 0);
            momentum.iter().map(|c| if is_negative { -c.clone() } else { c.clone() }).collect()
        };
        let lines = Sector(top.0 & !region.soft.0);
        let mut momenta: Vec<_> = lines.lines().map(oriented).collect();
        momenta.sort_by(|a, b| b.cmp(a));
        momenta.dedup();
        let mut span = Span::default();
        momenta.iter().for_each(|momentum| _ = span.insert(momentum));
        let place = |l: usize| momenta.iter().position(|q| lines.has(l) && *q == oriented(l));
        let places: Vec<_> = (0..region.hard_parts.len()).map(place).collect();
        let light = Sector::of(lines.lines().filter(|&l| !heavy.has(l)).filter_map(|l| places[l]));
        let heavy = Sector(Sector::of(0..momenta.len()).0 & !light.0);
        let (loops, families) = (region.hard_loops, FxHashMap::default());
        (span.rank() == loops).then_some(HardGraph { loops, momenta, places, heavy, families })
    }

    /// The family for these denominators, of which some are massive. The other lines get the
    /// masses with which it has a closed form, or else those that most terms will give them.
    fn family(
        &mut self,
        [denominators, massive]: [Sector; 2],
        factors: &mut FactorFamilies,
    ) -> Result<usize> {
        let (all, mut momenta) = (Sector::of(0..self.momenta.len()), self.momenta.clone());
        let massive = match massive.size() {
            _ if self.loops <= 2 && massive == denominators => Sector::of(0..3),
            0 | 1 => massive,
            _ => Sector(massive.0 | self.heavy.0 & !denominators.0),
        };
        if let Some(&number) = self.families.get(&massive) {
            return Ok(number);
        }
        if let ([a, b], 2) = (&momenta[..], self.loops) {
            momenta.push(a.iter().zip(b).map(|(x, y)| Rational::from(x + y)).collect());
        }
        let lines = momenta.into_iter().enumerate().map(|(k, q)| (q, massive.has(k)));
        let family = Family::of_unit_scale(self.loops, lines).map_err(|_| {
            error!(Unsupported, "the denominators are not those of a Feynman graph")
        })?;
        let number = factors.insert(family, &[all], &[])?;
        self.families.insert(massive, number);
        Ok(number)
    }

    /// Whether the hard factors of a sector vanish at every order.
    pub fn is_scaleless(
        &mut self,
        sector: Sector,
        heavy: Sector,
        factors: &mut FactorFamilies,
    ) -> Result<bool> {
        let merged = |lines: Sector| Sector::of(lines.lines().filter_map(|l| self.places[l]));
        let [denominators, massive] = [sector, Sector(sector.0 & heavy.0)].map(merged);
        if massive.size() == 0 {
            return Ok(true);
        }
        let family = self.family([denominators, massive], factors)?;
        Ok(factors.is_scaleless(family, denominators))
    }

    /// `products × Π (K² − c)^power` over the hard lines, where c is 1 for those with η.
    pub fn integrals(
        &mut self,
        (region, heavy): (&MassRegion, Sector),
        (powers, products): (&[i32], &Products),
        factors: &mut FactorFamilies,
    ) -> Result<Vec<(Subintegral, Gaussian)>> {
        let mut indices = vec![[0; 2]; self.momenta.len()];
        for (line, &power) in powers.iter().enumerate().filter(|(_, power)| **power < 0) {
            let place = self.places[line].expect("a denominator of the top sector");
            indices[place][usize::from(!heavy.has(line))] -= power;
        }
        let mut terms = vec![(Sector(0), Vec::new(), Integer::from(1))];
        for (place, &[a, b]) in indices.iter().enumerate() {
            let extended = |(massive, indices, weight): (Sector, Vec<i32>, Integer)| {
                partial_fractions(a, b).into_iter().map(move |(is_massive, index, factor)| {
                    let massive = Sector(massive.0 | u32::from(is_massive) << place);
                    (massive, [&indices[..], &[index]].concat(), factor * &weight)
                })
            };
            terms = terms.into_iter().flat_map(extended).collect();
        }

        let mut all = Vec::new();
        for (massive, indices, weight) in terms.into_iter().filter(|term| term.0.size() > 0) {
            let denominators = Integral(indices.clone()).sector();
            let number = self.family([denominators, massive], factors)?;
            let family = &factors.families[number];
            let form = |u: &Momentum, v: &Momentum, mass: bool| {
                let (weights, mut rest) = family.product(u, v);
                let constant = Gaussian::real(rest.remove(0) - u8::from(mass));
                Monomials::linear(family.lines(), 0, &weights, constant)
            };
            let start = (0..family.lines()).map(|k| indices.get(k).map_or(0, |a| -a)).collect();
            let mut sum = Monomials::term(start, Gaussian::real(weight));
            for (line, (&power, momentum)) in powers.iter().zip(&region.hard_parts).enumerate() {
                (0..power)
                    .for_each(|_| sum = sum.times(&form(momentum, momentum, heavy.has(line))));
            }
            for [a, b] in products.iter().map(|pair| pair.map(|k| family.momentum(k.into()))) {
                sum = sum.times(&form(&a, &b, false));
            }
            for (powers, weight) in sum.0 {
                let integral = Integral(powers.iter().map(|power| -power).collect());
                if !factors.is_scaleless(number, integral.sector()) {
                    all.push((Subintegral { family: number, integral }, weight));
                }
            }
        }
        Ok(all)
    }
}
