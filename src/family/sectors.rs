//! Which sectors vanish and which are equal, read off `U + F` at one point of a prime field.
//!
//! At a random point the answers hold for all kinematics; at a special one they include what
//! happens only there.

use super::newton::has_unregulated_facet;
use super::span::{Span, add_multiple};
use super::symanzik::ParameterProduct;
use super::{Affine, Family, Integral, Momentum, Sector};
use crate::algebra::{Echelon, Field};
use crate::error::{Result, bail, error};
use crate::number::Gaussian;
use rug::Rational;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// A sector with n denominators has 2ⁿ subsectors.
const MAX_DENOMINATORS: usize = 16;

/// The most ways to orient a sector's momenta that are tried, as a power of two.
const ORIENTATIONS: usize = 12;

/// A relabelling of lines that takes one sector's `U + F` to another's, or to itself.
/// Integrals without numerators keep their value under it.
#[derive(Clone, Debug)]
pub(crate) struct Symmetry {
    pub from: Sector,
    /// Each line of `from` with its image.
    pub lines: Vec<(usize, usize)>,
    /// Momenta that span those of the lines, with their images, if a change of loop momenta and
    /// a Lorentz transformation of the sector's own external momenta bring the relabelling about.
    /// Their scalar products may then stand in the numerator.
    pub momenta: Option<Vec<(Momentum, Momentum)>>,
}

/// The non-zero sectors below some top sectors.
pub(crate) struct Sectors<'a> {
    family: &'a Family,
    field: Field,
    /// The variables' residues, then 1.
    point: Vec<u64>,
    polynomials: BTreeMap<Sector, Vec<(ParameterProduct, u64)>>,
}

fn unlucky() -> crate::Error {
    error!(Unsupported, "a number holds one of the reducer's primes")
}

impl<'a> Sectors<'a> {
    pub fn new(family: &'a Family, tops: &[Sector], field: Field, point: Vec<u64>) -> Result<Self> {
        let mut sectors = Sectors { family, field, point, polynomials: BTreeMap::new() };
        for &top in tops {
            if top.size() > MAX_DENOMINATORS {
                bail!(
                    Limit,
                    "a sector has {} denominators; the limit is {MAX_DENOMINATORS}",
                    top.size()
                );
            }
            let terms =
                family.symanzik(top).into_iter().map(|(x, form)| Ok((x, sectors.value(&form)?)));
            let mut terms: Vec<_> = terms.collect::<Result<_>>()?;
            terms.retain(|term| term.1 != 0);
            sectors.descend(top, &terms);
        }
        Ok(sectors)
    }

    /// At an exact point.
    pub fn at(family: &'a Family, tops: &[Sector], point: &[Gaussian]) -> Result<Self> {
        let field = Field::nth(0);
        let residues = point.iter().map(|x| field.gaussian(x)).chain([Some(1)]);
        Sectors::new(family, tops, field, residues.collect::<Option<_>>().ok_or_else(unlucky)?)
    }

    fn value(&self, form: &Affine) -> Result<u64> {
        let term = |(c, &x)| Some((self.field.rational(c)?, x));
        let terms: Option<Vec<_>> = form.iter().zip(&self.point).map(term).collect();
        Ok(self.field.dot(terms.ok_or_else(unlucky)?))
    }

    fn descend(&mut self, sector: Sector, above: &[(ParameterProduct, u64)]) {
        if self.polynomials.contains_key(&sector) || !sector.contains(self.family.cut_lines) {
            return;
        }
        let terms: Vec<_> =
            above.iter().copied().filter(|(x, _)| sector.contains(x.lines)).collect();
        if !self.is_scaleless(sector, &terms) {
            sector.lines().for_each(|line| self.descend(sector.without(line), &terms));
            self.polynomials.insert(sector, terms);
        }
    }

    /// Lee's criterion: some rescaling of the parameters multiplies all terms by one factor.
    fn is_scaleless(&self, sector: Sector, terms: &[(ParameterProduct, u64)]) -> bool {
        let mut span = Echelon::new(self.field);
        for (x, _) in terms {
            span.insert(&sector.lines().map(|line| x.power(line)).chain([1]).collect::<Vec<_>>());
        }
        !span.contains(&sector.lines().map(|_| 0).chain([1]).collect::<Vec<_>>())
    }

    /// In ascending order.
    pub fn non_zero(&self) -> impl Iterator<Item = Sector> {
        self.polynomials.keys().copied()
    }

    /// The first sector that has integrals with rapidity divergences. Only linear lines cause those.
    pub fn unregulated(&self) -> Option<Sector> {
        self.non_zero().filter(|&sector| self.family.linear_lines(sector).size() > 0).find(
            |sector| {
                let exponents = |(x, _): &(ParameterProduct, u64)| {
                    sector.lines().map(|line| x.power(line).into()).collect()
                };
                let exponents: Vec<_> = self.polynomials[sector].iter().map(exponents).collect();
                has_unregulated_facet(&exponents, sector.size())
            },
        )
    }

    /// A hash of a sector's `U + F` that does not depend on how its lines are numbered.
    fn shape(&self, sector: Sector) -> u64 {
        ParametricForm { marks: self.marks(sector), sector }.shape()
    }

    /// An integral in Feynman parameters, but for its numerators. There is none if it is scaleless.
    pub fn parametric_form(&self, integral: &Integral) -> Option<ParametricForm> {
        let (sector, mut rng) = (integral.sector(), fastrand::Rng::with_seed(0x1d));
        let (Marks(mut terms), salt) =
            (self.polynomials.contains_key(&sector).then(|| self.marks(sector))?, rng.u64(..));
        // A term for each line ties its index to it.
        let index = |line: usize| {
            let product = ParameterProduct::of([line; 2]);
            (product, fastrand::Rng::with_seed(salt ^ integral.index(line) as u64).u64(..))
        };
        terms.extend(sector.lines().map(index));
        Some(ParametricForm { marks: Marks(terms), sector })
    }

    /// The first sector of each shape, with that shape, in ascending order.
    pub fn distinct(&self) -> Vec<(Sector, u64)> {
        let (all, mut seen) = (self.non_zero().map(|s| (s, self.shape(s))), FxHashSet::default());
        all.filter(|sector| seen.insert(sector.1)).collect()
    }

    /// For each sector a map to the first that equals it, or for that one generators of its group.
    pub fn symmetries(&self) -> Vec<Symmetry> {
        let mut firsts = FxHashMap::<u64, Vec<Sector>>::default();
        let mut symmetries = Vec::new();
        for sector in self.non_zero() {
            let own = self.marks(sector);
            let alike = firsts.entry(self.shape(sector)).or_default();
            let lines: Vec<_> = sector.lines().collect();
            let image = |&first: &Sector| extend(&own, &self.marks(first), &lines, first);
            let images = match alike.iter().find_map(image) {
                Some(image) => vec![image],
                None => {
                    alike.push(sector);
                    generators(own, sector)
                }
            };
            for image in images {
                let lines: Vec<_> = lines.iter().copied().zip(image).collect();
                symmetries.push(Symmetry {
                    from: sector,
                    momenta: self.momentum_map(&lines),
                    lines,
                });
            }
        }
        symmetries
    }

    fn marks(&self, sector: Sector) -> Marks {
        // A power that no term of U + F has tells the cut lines from the others.
        let cut = self.family.cut_lines.lines().map(|line| (ParameterProduct::of([line; 15]), 1));
        Marks(self.polynomials[&sector].iter().copied().chain(cut).collect())
    }

    /// Orients independent lines so that `q → ±q'` is linear and keeps the external products.
    fn momentum_map(&self, lines: &[(usize, usize)]) -> Option<Vec<(Momentum, Momentum)>> {
        let all = &self.family.propagators;
        lines.iter().all(|pair| all[pair.0].is_square() && all[pair.1].is_square()).then_some(())?;
        let momentum = |line: usize| all[line].momentum();
        let (mut span, mut free, mut bound) = (Span::default(), Vec::new(), Vec::new());
        for &(line, image) in lines {
            match span.insert(momentum(line)) {
                Ok(()) => free.push((momentum(line), momentum(image))),
                Err(weights) => bound.push((weights, momentum(image))),
            }
        }
        let negative = |q: &Momentum| q.iter().map(|c| -c.clone()).collect::<Momentum>();
        (0..1u32 << (free.len() - 1).min(ORIENTATIONS)).find_map(|signs| {
            let orient = |(k, &(q, image)): (usize, &(&Momentum, &Momentum))| {
                (q.clone(), if signs >> k & 1 == 1 { negative(image) } else { image.clone() })
            };
            let map: Vec<_> = free.iter().enumerate().map(orient).collect();
            let is_linear = bound.iter().all(|(weights, image)| {
                let found = combine(weights, &map).1;
                found == **image || negative(&found) == **image
            });
            (is_linear && self.is_isometry(&map)).then_some(map)
        })
    }

    /// Whether the combinations free of loop momenta stay so, and keep their products.
    /// The Jacobian is then 1, because `U` is kept.
    fn is_isometry(&self, map: &[(Momentum, Momentum)]) -> bool {
        let loops = self.family.loops;
        let (mut span, mut carriers, mut externals) = (Span::default(), Vec::new(), Vec::new());
        for pair in map {
            match span.insert(&pair.0[..loops]) {
                Ok(()) => carriers.push(pair.clone()),
                Err(weights) => {
                    let (mut p, mut image) = combine(&weights, &carriers);
                    p.resize(pair.0.len(), Rational::new());
                    image.resize(pair.0.len(), Rational::new());
                    add_multiple(&mut p, &(-1).into(), &pair.0);
                    add_multiple(&mut image, &(-1).into(), &pair.1);
                    externals.push((p, image));
                }
            }
        }
        let product = |p, q| self.value(&self.family.external_product(p, q)).ok();
        externals.iter().all(|(p, image)| {
            image[..loops].iter().all(|c| *c == 0)
                && externals.iter().all(|(q, other)| product(p, q) == product(image, other))
        })
    }
}

/// A combination of momenta, and the same of their images.
fn combine(weights: &[Rational], map: &[(Momentum, Momentum)]) -> (Momentum, Momentum) {
    let zero = vec![Rational::new(); map.first().map_or(0, |pair| pair.0.len())];
    let mut sums = (zero.clone(), zero);
    for (weight, (q, image)) in weights.iter().zip(map) {
        add_multiple(&mut sums.0, weight, q);
        add_multiple(&mut sums.1, weight, image);
    }
    sums
}

/// The polynomial `U + F` of some lines.
pub(crate) struct ParametricForm {
    marks: Marks,
    sector: Sector,
}

impl ParametricForm {
    /// A hash that does not depend on how the lines are numbered.
    pub fn shape(&self) -> u64 {
        let digests = self.sector.lines().map(|line| self.marks.then(line).digest());
        digests.fold(0, |sum, digest| sum.wrapping_add(fastrand::Rng::with_seed(digest).u64(..)))
    }

    /// Whether some numbering of its lines makes it the other.
    pub fn matches(&self, other: &ParametricForm) -> bool {
        let lines: Vec<_> = self.sector.lines().collect();
        lines.len() == other.sector.size()
            && extend(&self.marks, &other.marks, &lines, other.sector).is_some()
    }
}

/// For each term a hash of its coefficient and its powers of the lines taken so far. Two
/// polynomials can match on those lines only if their marks agree as sets.
struct Marks(Vec<(ParameterProduct, u64)>);

impl Marks {
    fn then(&self, line: usize) -> Marks {
        let mix = |mark: u64, power: u64| {
            let seed = fastrand::Rng::with_seed(mark).u64(..).wrapping_add(power);
            fastrand::Rng::with_seed(seed).u64(..)
        };
        Marks(self.0.iter().map(|&(x, mark)| (x, mix(mark, x.power(line)))).collect())
    }

    fn digest(&self) -> u64 {
        self.0.iter().fold(0, |sum, term| sum.wrapping_add(term.1))
    }
}

/// Images among `free` for the remaining `lines`, by backtracking.
fn extend(from: &Marks, to: &Marks, lines: &[usize], free: Sector) -> Option<Vec<usize>> {
    if from.digest() != to.digest() {
        return None;
    }
    let Some((&line, rest)) = lines.split_first() else { return Some(Vec::new()) };
    let from = from.then(line);
    free.lines().find_map(|image| {
        let images = extend(&from, &to.then(image), rest, free.without(image))?;
        Some([vec![image], images].concat())
    })
}

/// For each line and each later one, a symmetry that fixes the lines before and takes it there.
fn generators(mut marks: Marks, sector: Sector) -> Vec<Vec<usize>> {
    let lines: Vec<_> = sector.lines().collect();
    let (mut free, mut found) = (sector, Vec::new());
    for (k, &line) in lines.iter().enumerate() {
        let moved = marks.then(line);
        for &image in &lines[k + 1..] {
            if let Some(rest) =
                extend(&moved, &marks.then(image), &lines[k + 1..], free.without(image))
            {
                found.push([&lines[..k], &[image], &rest].concat());
            }
        }
        (marks, free) = (moved, free.without(line));
    }
    found
}
