//! The expansion of the integrand in a region, in `λ = η^−½`.
//!
//! With K in units of √η, and c = 1 on a line that carries η, a line is
//!
//! - `η [(K² − c) + λ 2K·S + λ² (S² − m²)]` if it is hard,
//! - `−η [1 − λ² (S² − m²)]` if it is soft and carries η,
//! - `S² − m²` otherwise.

use super::coefficient::{Asymptotics, PowerTerms, RegionTerm};
use super::factors::{FactorFamilies, Subintegral};
use super::hard::HardGraph;
use super::monomials::Monomials;
use super::regions::{MassRegion, soft_sets};
use super::tensor::{Products, Projection, contract};
use crate::error::Result;
use crate::family::{Family, Integral, Sector, affine};
use crate::number::Gaussian;
use rug::{Integer, Rational};
use std::collections::BTreeMap;

/// A family at a point, with η on some of its lines.
pub(crate) struct LargeMass<'a> {
    family: &'a Family,
    point: &'a [Gaussian],
    heavy: Sector,
    tops: Vec<Sector>,
    regions: Vec<MassRegion>,
    /// As `[region][top]`.
    graphs: Vec<Vec<Option<HardGraph>>>,
    factors: FactorFamilies,
    projections: Vec<Projection>,
    coefficients: Vec<PowerTerms>,
}

impl<'a> LargeMass<'a> {
    /// For integrals in the sectors of these, and below.
    pub fn new(
        family: &'a Family,
        point: &'a [Gaussian],
        heavy: Sector,
        integrals: &[Integral],
    ) -> Result<Self> {
        let (tops, mut factors) = (family.sectors_of(integrals), FactorFamilies::default());
        let light = Sector(family.denominators(integrals).0 & !heavy.0);
        let region = |soft| MassRegion::new((family, point), soft, (heavy, &tops), &mut factors);
        let regions: Vec<_> =
            soft_sets(family, light).into_iter().map(region).collect::<Result<_>>()?;
        let graphs = |region| tops.iter().map(|&top| HardGraph::new(region, top, heavy)).collect();
        let (graphs, (projections, coefficients)) =
            (regions.iter().map(graphs).collect(), Default::default());
        Ok(LargeMass {
            family,
            point,
            heavy,
            tops,
            regions,
            graphs,
            factors,
            projections,
            coefficients,
        })
    }

    fn top_of(&self, integral: &Integral) -> usize {
        let top = self.tops.iter().position(|top| top.contains(integral.sector()));
        top.expect("an integral below the top sectors")
    }

    /// The regions of so many hard loops that are not scaleless, each with the p of its leading
    /// power `η^(p − hard_loops ε)`.
    fn regions_of(&mut self, integral: &Integral, hard_loops: usize) -> Result<Vec<(usize, i32)>> {
        let (sector, top, mut found) = (integral.sector(), self.top_of(integral), Vec::new());
        for (r, region) in self.regions.iter().enumerate() {
            let soft = region.soft_sector(sector, self.heavy);
            let is_empty = region.soft_family.is_some_and(|f| self.factors.is_scaleless(f, soft));
            let graph = self.graphs[r][top].as_mut();
            let Some(graph) = graph.filter(|_| region.hard_loops == hard_loops && !is_empty) else {
                continue;
            };
            if hard_loops == 0 || !graph.is_scaleless(sector, self.heavy, &mut self.factors)? {
                let is_large = |&line: &usize| self.heavy.has(line) || !region.soft.has(line);
                let large = (0..self.family.lines()).filter(is_large).map(|l| integral.index(l));
                found.push((r, 2 * hard_loops as i32 - large.sum::<i32>()));
            }
        }
        Ok(found)
    }

    /// The highest p for which an integral may hold `η^(p − hard_loops ε)`, if there is any.
    pub fn leading_power(&mut self, integral: &Integral, hard_loops: usize) -> Result<Option<i32>> {
        Ok(self.regions_of(integral, hard_loops)?.into_iter().map(|region| region.1).max())
    }

    /// Adds the coefficient of `η^(power − hard_loops ε)` in an integral to those that are wanted.
    pub fn expand(&mut self, integral: &Integral, hard_loops: usize, power: i32) -> Result<()> {
        let mut terms = Vec::new();
        for (r, leading) in self.regions_of(integral, hard_loops)? {
            if let Ok(order) = usize::try_from(leading - power) {
                terms.extend(self.terms(integral, r, order)?);
            }
        }
        self.coefficients.push(PowerTerms { hard_loops, power, terms });
        Ok(())
    }

    /// The wanted coefficients, in the order in which they were asked for.
    pub fn finish(self) -> Asymptotics {
        let jacobians = self.regions.into_iter().map(|region| region.jacobian).collect();
        Asymptotics::new(self.factors.families, jacobians, self.projections, self.coefficients)
    }

    /// The terms of one region that are smaller than its leading ones by `η^−order`.
    fn terms(&mut self, integral: &Integral, r: usize, order: usize) -> Result<Vec<RegionTerm>> {
        let (region, top) = (&self.regions[r], self.top_of(integral));
        let soft_family = region.soft_family.map(|number| self.factors.families[number].clone());
        let symbols =
            RegionSymbols::new((self.family, self.point, self.heavy), region, soft_family.as_ref());
        // The soft factors, by the projection with its σ and τ, and by the powers of the hard lines.
        let mut groups = BTreeMap::<_, Monomials>::new();
        for (mut powers, weight) in symbols.integrand(integral, order).0 {
            let (degrees, mixed) = symbols.mixed_products(&powers);
            let hard = powers[..symbols.mixed].to_vec();
            powers[..symbols.soft].fill(0);
            let rest = Monomials::term(powers, weight);
            let p = self.projections.iter().position(|known| known.degrees == degrees);
            let p = p.unwrap_or_else(|| {
                self.projections.push(Projection::new(degrees));
                self.projections.len() - 1
            });
            for (tau, operator) in self.projections[p].structures.iter().enumerate() {
                let sum = groups.entry((p, tau, hard.clone())).or_default();
                for ((products, _), count) in contract(&mixed, operator) {
                    sum.add_product(&rest, &symbols.soft_products(&products, count));
                }
            }
        }

        let (mut terms, graph) = (Vec::new(), &mut self.graphs[r][top]);
        for ((p, tau, powers), soft) in groups {
            let factor = |(powers, weight): (Vec<i32>, Gaussian)| {
                let integral = Integral(powers[symbols.soft..].iter().map(|k| -k).collect());
                (region.soft_family.map(|family| Subintegral { family, integral }), weight)
            };
            let mut soft: Vec<_> = soft.0.into_iter().map(factor).collect();
            let is_zero =
                |s: &Subintegral| self.factors.is_scaleless(s.family, s.integral.sector());
            soft.retain(|(factor, _)| !factor.as_ref().is_some_and(is_zero));
            for (sigma, products) in self.projections[p].structures.iter().enumerate() {
                let hard = match graph.as_mut().filter(|_| region.hard_loops > 0) {
                    Some(graph) => {
                        let term = (&powers[..], products);
                        let all = graph.integrals((region, self.heavy), term, &mut self.factors)?;
                        all.into_iter().map(|(factor, weight)| (Some(factor), weight)).collect()
                    }
                    None => vec![(None, Gaussian::real(1))],
                };
                for ((a, x), (b, y)) in hard.iter().flat_map(|a| soft.iter().map(move |b| (a, b))) {
                    let factors = a.iter().chain(b).cloned().collect();
                    let projector = [p, sigma, tau];
                    terms.push(RegionTerm { weight: x * y, region: r, projector, factors });
                }
            }
        }
        Ok(terms)
    }
}

/// The symbols of an expanded integrand: `K² − c` for each line, then each `K_a·S_j` of the region's
/// momenta, then the lines of the soft family.
struct RegionSymbols<'a> {
    family: &'a Family,
    point: &'a [Gaussian],
    heavy: Sector,
    region: &'a MassRegion,
    soft_family: Option<&'a Family>,
    /// The number of the `S_j`.
    soft_momenta: usize,
    /// Where the second and the third kind begin, and where they end.
    mixed: usize,
    soft: usize,
    count: usize,
}

impl<'a> RegionSymbols<'a> {
    fn new(
        (family, point, heavy): (&'a Family, &'a [Gaussian], Sector),
        region: &'a MassRegion,
        soft_family: Option<&'a Family>,
    ) -> Self {
        let (mixed, soft_momenta) = (family.lines(), family.momenta.len() - region.hard_loops);
        let soft = mixed + region.hard_loops * soft_momenta;
        let count = soft + soft_family.map_or(0, Family::lines);
        RegionSymbols {
            family,
            point,
            heavy,
            region,
            soft_family,
            soft_momenta,
            mixed,
            soft,
            count,
        }
    }

    fn power(&self, symbol: usize, power: i32, weight: impl Into<Rational>) -> Monomials {
        let powers = (0..self.count).map(|k| if k == symbol { power } else { 0 });
        Monomials::term(powers.collect(), Gaussian::real(weight))
    }

    /// `u·v − mass` for soft momenta.
    fn soft_product(&self, u: &[Rational], v: &[Rational], mass: &Gaussian) -> Monomials {
        let (weights, rest) = match self.soft_family {
            Some(soft) => soft.product(u, v),
            None => {
                let padded = |p: &[Rational]| [&vec![0.into(); self.family.loops], p].concat();
                (Vec::new(), self.family.external_product(&padded(u), &padded(v)))
            }
        };
        Monomials::linear(self.count, self.soft, &weights, &affine(&rest, self.point) - mass)
    }

    /// A multiple of products of the `S_j`, which are numbered after the hard momenta.
    fn soft_products(&self, products: &Products, weight: Integer) -> Monomials {
        let unit = |number: u8| -> Vec<Rational> {
            let place = usize::from(number) - self.region.hard_loops;
            (0..self.soft_momenta).map(|j| u8::from(j == place).into()).collect()
        };
        products.iter().fold(self.power(0, 0, weight), |product, &[i, j]| {
            product.times(&self.soft_product(&unit(i), &unit(j), &Gaussian::default()))
        })
    }

    /// How often each hard momentum occurs in a term's `K_a·S_j`, and those products.
    fn mixed_products(&self, powers: &[i32]) -> (Vec<u8>, Products) {
        let (mut degrees, mut products) = (vec![0; self.region.hard_loops], Products::new());
        for (k, &power) in powers[self.mixed..self.soft].iter().enumerate() {
            let (a, j) = (k / self.soft_momenta, k % self.soft_momenta);
            degrees[a] += power as u8;
            products.extend((0..power).map(|_| [a as u8, (self.region.hard_loops + j) as u8]));
        }
        (degrees, products)
    }

    /// A line to the power `−index`, without its power of η, through `λ^last`.
    fn line(&self, line: usize, index: i32, last: usize) -> Vec<Monomials> {
        let (region, mut series) = (self.region, vec![Monomials::default(); last + 1]);
        let place = region.soft.lines().position(|soft| soft == line);
        if let Some(place) = place.filter(|_| !self.heavy.has(line)) {
            series[0] = self.power(self.soft + place, -index, 1);
            return series;
        }
        let (hard, soft) = (&region.hard_parts[line], &region.soft_parts[line]);
        let mut small = vec![Monomials::default(); last + 1];
        if last >= 2 {
            let twice = |a| soft.iter().map(move |b| Rational::from(a * b) * 2);
            let weights: Vec<_> = hard.iter().flat_map(twice).collect();
            let mass = affine(&self.family.propagators[line].mass, self.point);
            small[1] = Monomials::linear(self.count, self.mixed, &weights, Gaussian::default());
            small[2] = self.soft_product(soft, soft, &mass);
        }
        // The binomial series, whose large part is K² − c, or −1 on a soft line.
        let mut power = series.clone();
        power[0] = self.power(0, 0, 1);
        for k in 0..=last as i32 {
            let binomial = Integer::from(-index).binomial(k as u32);
            let large = match place {
                Some(_) => self.power(0, 0, binomial * (1 - (index + k).rem_euclid(2) * 2)),
                None => self.power(line, -index - k, binomial),
            };
            series.iter_mut().zip(&power).for_each(|(sum, term)| sum.add_product(&large, term));
            power = convolve(&power, &small);
        }
        series
    }

    /// The coefficient of `λ^(2 order)`. Odd powers are odd in the hard momenta, and average to zero.
    fn integrand(&self, integral: &Integral, order: usize) -> Monomials {
        let lines = (0..self.family.lines()).filter(|&line| integral.index(line) != 0);
        let series = lines.map(|line| self.line(line, integral.index(line), 2 * order));
        series.reduce(|a, b| convolve(&a, &b)).and_then(|mut all| all.pop()).unwrap_or_default()
    }
}

/// The product of two series of equal length, to that length.
fn convolve(a: &[Monomials], b: &[Monomials]) -> Vec<Monomials> {
    let coefficient = |n: usize| {
        let mut sum = Monomials::default();
        (0..=n).for_each(|k| sum.add_product(&a[k], &b[n - k]));
        sum
    };
    (0..a.len()).map(coefficient).collect()
}
