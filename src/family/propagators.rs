//! A family: a complete, independent list of propagators over complete kinematics.

use super::line::{Affine, LineShape, Momentum, Propagator, scaled, show_linear};
use super::span::{Span, add_multiple};
use super::{Integral, MAX_INDEX, MAX_LINES, Sector};
use crate::error::{Error, Result, bail, error};
use rug::Rational;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// The dimension at ε = 0, unless a system states another.
pub(crate) const USUAL_DIMENSION: u8 = 4;

/// A family as a user states it, not yet checked.
#[derive(Default)]
pub(crate) struct Topology {
    pub variables: Vec<String>,
    pub loops: usize,
    /// The names of the loop momenta, then of the independent external ones.
    pub momenta: Vec<String>,
    /// The external momentum that conservation fixes.
    pub last_leg: Option<(String, Momentum)>,
    pub propagators: Vec<Propagator>,
    /// Products of external momenta, less their values.
    pub relations: Vec<Propagator>,
    /// Empty if the user does not say which lines are denominators.
    pub top_sectors: Vec<Sector>,
    pub cut_lines: Sector,
    pub dimension: Option<Rational>,
}

/// The integrals `∫ Π_a d^dk_a/(iπ^{d/2}) Π_i 1/D_i^{a_i}` over one list of propagators `D_i`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Family {
    pub variables: Vec<String>,
    pub loops: usize,
    /// The names of the loop momenta, then of the independent external ones.
    pub momenta: Vec<String>,
    /// The external momentum that conservation fixes.
    pub last_leg: Option<(String, Momentum)>,
    /// One for each scalar product with a loop momentum: the user's, then added numerators.
    pub propagators: Vec<Propagator>,
    /// How many of the propagators are the user's.
    pub given: usize,
    /// The scalar products of the independent external momenta.
    pub gram: Vec<Vec<Affine>>,
    /// The sectors that are meant when no integral is listed.
    pub top_sectors: Vec<Sector>,
    /// The lines that stand for delta functions. An integral that lacks one of them is zero.
    pub cut_lines: Sector,
    /// The d₀ in d = d₀ − 2ε.
    pub dimension: Rational,
    /// For each scalar product with a loop momentum, the weights of the propagators in it.
    weights: Vec<Vec<Rational>>,
}

fn unit(length: usize, place: usize) -> Vec<Rational> {
    (0..length).map(|k| u8::from(k == place).into()).collect()
}

/// The pairs `a ≤ b` of momenta with `a` in `first`.
fn pairs(first: Range<usize>, count: usize) -> impl Iterator<Item = (usize, usize)> {
    first.flat_map(move |a| (a..count).map(move |b| (a, b)))
}

/// The coefficients in `u·v` of the scalar products `pairs(first, ..)`.
fn expand(u: &[Rational], v: &[Rational], first: Range<usize>) -> Vec<Rational> {
    let coefficient = |(a, b): (usize, usize)| {
        let orders = [(a, b), (b, a)].into_iter().take(1 + usize::from(a != b));
        let present = orders.filter(|&(a, b)| !u[a].is_zero() && !v[b].is_zero());
        present.map(|(a, b)| Rational::from(&u[a] * &v[b])).reduce(|x, y| x + y).unwrap_or_default()
    };
    pairs(first, u.len()).map(coefficient).collect()
}

impl Topology {
    /// Solves the stated products for the Gram matrix.
    fn gram(&self) -> Result<Vec<Vec<Affine>>> {
        let (count, loops) = (self.momenta.len(), self.loops);
        let (mut span, mut values) = (Span::default(), Vec::<&Affine>::new());
        let combine = |weights: &[Rational], values: &[&Affine]| {
            let mut sum = vec![Rational::new(); self.variables.len() + 1];
            weights.iter().zip(values).for_each(|(w, value)| add_multiple(&mut sum, w, value));
            sum
        };
        for relation in &self.relations {
            let (shown, value) = (relation.show(&self.momenta), &relation.mass);
            let name = if relation.is_square() { format!("({shown})^2") } else { shown };
            if relation.products.concat().iter().any(|p| p[..loops].iter().any(|c| *c != 0)) {
                bail!(Input, "{name} holds a loop momentum, so it cannot be given a value");
            }
            match span
                .insert(&expand_line(relation, loops..count, count))
                .map_err(|w| combine(&w, &values))
            {
                Ok(()) => values.push(value),
                Err(implied) if implied == *value => {}
                Err(implied) => {
                    let [stated, implied] =
                        [value, &implied].map(|x| show_linear(x, &self.variables));
                    bail!(
                        Input,
                        "contradictory kinematics: {name} is given as {stated}, but the products \
                         before it make it {implied}"
                    );
                }
            }
        }
        let mut gram = vec![vec![Affine::new(); count - loops]; count - loops];
        let mut missing = Vec::new();
        for (a, b) in pairs(loops..count, count) {
            match span.express(&expand(&unit(count, a), &unit(count, b), loops..count)) {
                Some(weights) => {
                    gram[a - loops][b - loops] = combine(&weights, &values);
                    gram[b - loops][a - loops] = combine(&weights, &values);
                }
                None => missing.push(format!("{}·{}", self.momenta[a], self.momenta[b])),
            }
        }
        if !missing.is_empty() {
            bail!(Input, "incomplete kinematics: nothing fixes {}", missing.join(", "));
        }
        Ok(gram)
    }
}

/// The coefficients in a line of the scalar products `pairs(first, count)`.
fn expand_line(line: &Propagator, first: Range<usize>, count: usize) -> Vec<Rational> {
    let mut sum = vec![Rational::new(); pairs(first.clone(), count).count()];
    for [u, v] in &line.products {
        add_multiple(&mut sum, &1.into(), &expand(u, v, first.clone()));
    }
    sum
}

impl Family {
    /// Checks a topology, and completes a short list of propagators with massless numerators.
    pub fn new(topology: Topology) -> Result<Family> {
        let (count, loops, given) =
            (topology.momenta.len(), topology.loops, topology.propagators.len());
        if loops == 0 || given == 0 {
            bail!(Input, "a family needs a loop momentum and a propagator");
        }
        let lines = pairs(0..loops, count).count();
        if lines > MAX_LINES {
            bail!(Limit, "the family has {lines} scalar products; the limit is {MAX_LINES}");
        }
        let mut family = Family {
            gram: topology.gram()?,
            variables: topology.variables,
            loops,
            momenta: topology.momenta,
            last_leg: topology.last_leg,
            propagators: Vec::new(),
            given,
            top_sectors: topology.top_sectors,
            cut_lines: topology.cut_lines,
            dimension: topology.dimension.unwrap_or(USUAL_DIMENSION.into()),
            weights: Vec::new(),
        };
        family.set_lines(topology.propagators.into_iter().map(Some).collect())?;
        let is_unused = |&a: &usize| {
            let mut momenta = family.propagators[..given].iter().flat_map(|p| p.products.concat());
            momenta.all(|momentum| momentum[a] == 0)
        };
        if let Some(a) = (0..loops).find(is_unused) {
            bail!(Input, "the loop momentum {} is in no propagator", family.momenta[a]);
        }
        if family.top_sectors.is_empty() {
            // A graph with cubic vertices has 3(L − 1) + legs lines; the rest must be numerators.
            let legs = if count > loops { count - loops + 1 } else { 0 };
            let first = 0..given.min((3 * (loops - 1) + legs).max(1));
            let first = first.filter(|&line| family.shape(line) != LineShape::Other);
            family.top_sectors.push(Sector::of(first.chain(family.cut_lines.lines())));
        }
        Ok(family)
    }

    /// Takes these lines, which must be independent. Massless squares fill the gaps and the end.
    pub(super) fn set_lines(&mut self, mut lines: Vec<Option<Propagator>>) -> Result<()> {
        let (loops, count) = (self.loops, self.momenta.len());
        let (size, mut span, mut order) = (pairs(0..loops, count).count(), Span::default(), vec![]);
        for k in 0..lines.len() {
            lines[k] = lines[k].take().map(|line| line.factorised(loops, &self.gram));
            let Some(line) = &lines[k] else { continue };
            if let Err(weights) = span.insert(&expand_line(line, 0..loops, count)) {
                let others = order.iter().zip(weights).filter(|other| other.1 != 0);
                return Err(self.dependence(&lines, k, others.map(|other| *other.0)));
            }
            order.push(k);
        }
        lines.resize(size, None);
        for (a, b) in (0..loops).map(|a| (a, a)).chain(pairs(0..loops, count)) {
            let Some(gap) = lines.iter().position(Option::is_none) else { break };
            let momentum: Momentum =
                (0..count).map(|k| u8::from(k == a || k == b).into()).collect();
            if span.insert(&expand(&momentum, &momentum, 0..loops)).is_ok() {
                let mass = vec![Rational::new(); self.variables.len() + 1];
                lines[gap] = Some(Propagator::square(momentum, mass));
                order.push(gap);
            }
        }
        let weights = |k: usize| {
            let mut own: Vec<_> = order.iter().zip(span.express(&unit(size, k))?).collect();
            own.sort_by_key(|weight| weight.0);
            Some(own.into_iter().map(|weight| weight.1).collect())
        };
        let weights = (0..size).map(weights).collect::<Option<_>>();
        self.weights =
            weights.ok_or_else(|| error!(Internal, "the propagators stay incomplete"))?;
        self.propagators = lines.into_iter().flatten().collect();
        Ok(())
    }

    /// The refusal of a line that is a combination of some others.
    fn dependence(
        &self,
        lines: &[Option<Propagator>],
        line: usize,
        others: impl Iterator<Item = usize>,
    ) -> Error {
        let name = |k: usize| {
            let shown = lines[k].iter().map(|line| line.show(&self.momenta));
            format!("{} [{}]", k + 1, shown.collect::<String>())
        };
        match others.map(name).collect::<Vec<_>>().join(", ") {
            others if others.is_empty() => {
                error!(Input, "propagator {} has no loop momentum", name(line))
            }
            others => error!(
                Input,
                "dependent propagators: up to a constant, propagator {} is a combination of \
                 {others}; split the family by partial fractions",
                name(line)
            ),
        }
    }

    pub fn shape(&self, line: usize) -> LineShape {
        self.propagators[line].shape(self.loops)
    }

    /// The number of propagators, numerators included.
    pub fn lines(&self) -> usize {
        self.propagators.len()
    }

    /// The number of independent external momenta.
    pub fn externals(&self) -> usize {
        self.gram.len()
    }

    /// The `k`-th of `momenta`.
    pub fn momentum(&self, k: usize) -> Momentum {
        unit(self.momenta.len(), k)
    }

    /// The product of the external parts of two momenta.
    pub fn external_product(&self, u: &[Rational], v: &[Rational]) -> Affine {
        let mut sum = vec![Rational::new(); self.variables.len() + 1];
        for (row, a) in self.gram.iter().zip(&u[self.loops..]).filter(|(_, a)| !a.is_zero()) {
            for (product, b) in row.iter().zip(&v[self.loops..]).filter(|(_, b)| !b.is_zero()) {
                add_multiple(&mut sum, &Rational::from(a * b), product);
            }
        }
        sum
    }

    /// `(c, c₀)` with `u·v = Σ c_i D_i + c₀`.
    pub fn product(&self, u: &[Rational], v: &[Rational]) -> (Vec<Rational>, Affine) {
        let mut weights = vec![Rational::new(); self.lines()];
        for (c, product) in expand(u, v, 0..self.loops).iter().zip(&self.weights) {
            add_multiple(&mut weights, c, product);
        }
        let mut rest = self.external_product(u, v);
        for (weight, line) in weights.iter().zip(&self.propagators).filter(|(w, _)| **w != 0) {
            add_multiple(&mut rest, weight, &line.mass);
            for [u, v] in &line.products {
                add_multiple(&mut rest, &-weight.clone(), &self.external_product(u, v));
            }
        }
        (weights, rest)
    }

    /// Likewise for any line over the same momenta.
    pub fn express(&self, line: &Propagator) -> (Vec<Rational>, Affine) {
        let mut sum = (vec![Rational::new(); self.lines()], scaled(&line.mass, &(-1).into()));
        for (weights, rest) in line.products.iter().map(|[u, v]| self.product(u, v)) {
            add_multiple(&mut sum.0, &1.into(), &weights);
            add_multiple(&mut sum.1, &1.into(), &rest);
        }
        sum
    }

    fn forms(&self) -> impl Iterator<Item = &Affine> {
        self.propagators.iter().map(|line| &line.mass).chain(self.gram.iter().flatten())
    }

    pub fn depends_on(&self, v: usize) -> bool {
        self.forms().any(|form| form[v] != 0)
    }

    /// Whether no mass or invariant holds a number, so that every integral scales.
    pub fn is_homogeneous(&self) -> bool {
        !self.depends_on(self.variables.len())
    }

    /// The same family over these variables, which must include all that it depends on.
    pub fn with_variables(&self, names: &[String]) -> Result<Family> {
        if let Some(v) = (0..self.variables.len())
            .find(|&v| self.depends_on(v) && !names.contains(&self.variables[v]))
        {
            let (name, known) = (&self.variables[v], names.join(", "));
            bail!(
                Input,
                "the topology depends on {name}, which is not among the variables ({known})"
            );
        }
        let mut family = Family { variables: names.to_vec(), ..self.clone() };
        let masses = family.propagators.iter_mut().map(|line| &mut line.mass);
        for form in masses.chain(family.gram.iter_mut().flatten()) {
            let old = |name| self.variables.iter().position(|v| v == name);
            let moved = names.iter().map(|name| old(name).map_or(0.into(), |v| form[v].clone()));
            *form = moved.chain([form[self.variables.len()].clone()]).collect();
        }
        Ok(family)
    }

    /// The same family with these numbers for some variables, which are then variables no more.
    /// `values` has a place for each variable. Propagators and top sectors keep their order.
    pub fn with_fixed(&self, values: &[Option<Rational>]) -> Family {
        let count = self.variables.len();
        assert_eq!(values.len(), count, "a place for each variable");
        let free = || (0..count).filter(|&v| values[v].is_none());
        let variables = free().map(|v| self.variables[v].clone()).collect();
        let mut family = Family { variables, ..self.clone() };
        let masses = family.propagators.iter_mut().map(|line| &mut line.mass);
        for form in masses.chain(family.gram.iter_mut().flatten()) {
            let fixed = form.iter().zip(values).filter_map(|(c, x)| Some(c.clone() * x.as_ref()?));
            let constant = fixed.sum::<Rational>() + &form[count];
            *form = free().map(|v| form[v].clone()).chain([constant]).collect();
        }
        family
    }

    /// A family with other loops and propagators over the same kinematics.
    pub fn with_loops(
        &self,
        loops: usize,
        (propagators, cut_lines): (Vec<Propagator>, Sector),
    ) -> Result<Family> {
        let (count, variables) = (loops + self.externals(), self.variables.clone());
        let names = (1..=loops).map(|a| format!("k{a}"));
        let momenta = names.chain(self.momenta[self.loops..].iter().cloned()).collect();
        let product = |(a, b): (usize, usize)| {
            let mass = self.gram[a - loops][b - loops].clone();
            Propagator { products: vec![[unit(count, a), unit(count, b)]], mass }
        };
        let relations = pairs(loops..count, count).map(product).collect();
        Family::new(Topology {
            variables,
            loops,
            momenta,
            propagators,
            relations,
            cut_lines,
            ..Default::default()
        })
    }

    /// A family without variables, from each line's momentum and whether its mass is 1 rather than 0.
    /// If the momenta have one more component than there are loops, that is of a leg with p² = −1.
    pub fn of_unit_scale(
        loops: usize,
        lines: impl IntoIterator<Item = (Momentum, bool)>,
    ) -> Result<Family> {
        let line = |(momentum, is_massive)| {
            Propagator::square(momentum, vec![u8::from(is_massive).into()])
        };
        let propagators: Vec<_> = lines.into_iter().map(line).collect();
        let count = propagators.first().map_or(loops, |line| line.momentum().len());
        let name = |a: usize| if a < loops { format!("k{}", a + 1) } else { "p".into() };
        let square = |a: usize| Propagator::square(unit(count, a), vec![(-1).into()]);
        let (momenta, relations) =
            ((0..count).map(name).collect(), (loops..count).map(square).collect());
        Family::new(Topology { loops, momenta, propagators, relations, ..Default::default() })
    }

    /// The same family, but for massless squares where none of these sectors has a denominator.
    pub fn with_plain_numerators(&self, sectors: &[Sector]) -> Result<Family> {
        let (mut family, mut lines) = (self.clone(), Vec::new());
        for (k, line) in family.propagators.iter_mut().enumerate() {
            let is_denominator = sectors.iter().any(|sector| sector.has(k));
            if !is_denominator {
                line.mass.fill(Rational::new());
            }
            lines.push((is_denominator || line.is_square()).then(|| line.clone()));
        }
        if lines.contains(&None) {
            family.set_lines(lines)?;
        }
        Ok(family)
    }

    /// Divides the two momenta of a line's product by these numbers, and so the line by both.
    pub(super) fn rescale(&mut self, line: usize, scales: [&Rational; 2]) {
        let (own, factor) = (&mut self.propagators[line], Rational::from(scales[0] * scales[1]));
        for (momentum, scale) in
            own.products.iter_mut().flat_map(|pair| pair.iter_mut().zip(scales))
        {
            momentum.iter_mut().for_each(|c| *c /= scale);
        }
        own.mass.iter_mut().for_each(|c| *c /= &factor);
        self.weights.iter_mut().for_each(|product| product[line] *= &factor);
    }

    /// The family with one more variable η, last, and m² → m² + η on these lines.
    pub fn with_auxiliary_mass(&self, lines: Sector) -> Family {
        let (mut family, place) = (self.clone(), self.variables.len());
        family.variables.push("eta".into());
        family.gram.iter_mut().flatten().for_each(|form| form.insert(place, 0.into()));
        for (k, line) in family.propagators.iter_mut().enumerate() {
            line.mass.insert(place, u8::from(lines.has(k)).into());
        }
        family
    }

    /// Refuses an integral that does not belong to the family. It has an index for each of the
    /// user's propagators, and may have some for the added numerators.
    pub fn check(&self, integral: &Integral) -> Result<()> {
        let (count, given, lines) = (integral.0.len(), self.given, self.lines());
        if count < given || count > lines {
            let added = if given < lines {
                format!(" ({lines} with the added numerators)")
            } else {
                "".into()
            };
            bail!(
                Input,
                "{integral} has {count} indices, but there are {given} propagators{added}"
            );
        }
        if integral.0.iter().any(|a| a.unsigned_abs() > MAX_INDEX as u32) {
            bail!(Limit, "{integral}: an index may be at most {MAX_INDEX} in modulus");
        }
        Ok(())
    }

    /// The lines that are denominators in any of these integrals; of none, in the family's own sectors.
    pub fn denominators(&self, integrals: &[Integral]) -> Sector {
        Sector::of(self.sectors_of(integrals).iter().flat_map(|top| top.lines()))
    }

    /// The highest sectors of these integrals; of none, the family's own.
    pub fn sectors_of(&self, integrals: &[Integral]) -> Vec<Sector> {
        let all = Sector::of(0..self.lines());
        match integrals {
            [] => self.top_sectors.clone(),
            _ => Sector::maximal(integrals.iter().map(|i| Sector(i.sector().0 & all.0))),
        }
    }
}
