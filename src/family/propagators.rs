//! A family: a complete, independent list of propagators over complete kinematics.

use super::span::{Span, add_multiple};
use super::{Integral, MAX_INDEX, MAX_LINES, Sector};
use crate::error::{Result, bail, error};
use rug::Rational;
use serde::{Deserialize, Serialize};

/// One coefficient for each variable, then the constant.
pub(crate) type Affine = Vec<Rational>;

/// One coefficient for each loop momentum, then for each independent external momentum.
pub(crate) type Momentum = Vec<Rational>;

/// `momentum² − mass`, where `mass` is the squared mass.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Propagator {
    pub momentum: Momentum,
    pub mass: Affine,
}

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
    /// Pairs of external momenta with their scalar product.
    pub products: Vec<(Momentum, Momentum, Affine)>,
    /// Empty if the user does not say which lines are denominators.
    pub top_sectors: Vec<Sector>,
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
    /// For each scalar product with a loop momentum, the weights of the propagators in it.
    weights: Vec<Vec<Rational>>,
}

/// A linear form as it is typed: `k1-2*p1`. A coefficient beyond the names is a constant.
pub(crate) fn show_linear(coefficients: &[Rational], names: &[String]) -> String {
    let mut text = String::new();
    for (k, c) in coefficients.iter().enumerate().filter(|(_, c)| **c != 0) {
        if *c < 0 || !text.is_empty() {
            text.push(if *c < 0 { '-' } else { '+' });
        }
        text += &match names.get(k) {
            Some(name) if *c.as_abs() == 1 => name.clone(),
            Some(name) => format!("{}*{name}", *c.as_abs()),
            None => c.as_abs().to_string(),
        };
    }
    if text.is_empty() { "0".into() } else { text }
}

fn unit(length: usize, place: usize) -> Vec<Rational> {
    (0..length).map(|k| u8::from(k == place).into()).collect()
}

/// The pairs `a ≤ b` of momenta with `a` in `first`.
fn pairs(first: std::ops::Range<usize>, count: usize) -> impl Iterator<Item = (usize, usize)> {
    first.flat_map(move |a| (a..count).map(move |b| (a, b)))
}

/// The coefficients in `u·v` of the scalar products `pairs(first, ..)`.
fn expand(u: &[Rational], v: &[Rational], first: std::ops::Range<usize>) -> Vec<Rational> {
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
        for (u, v, value) in &self.products {
            let [left, right] = [u, v].map(|p| show_linear(p, &self.momenta));
            let name = if u == v { format!("({left})^2") } else { format!("({left})·({right})") };
            if u[..loops].iter().chain(&v[..loops]).any(|c| *c != 0) {
                bail!(Input, "{name} holds a loop momentum, so it cannot be given a value");
            }
            match span.insert(&expand(u, v, loops..count)).map_err(|w| combine(&w, &values)) {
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

    /// The span of the propagators in the scalar products with a loop momentum.
    fn independent_propagators(&self) -> Result<Span> {
        let mut span = Span::default();
        let name = |k: usize| {
            format!("{} [{}]", k + 1, show_linear(&self.propagators[k].momentum, &self.momenta))
        };
        for (k, Propagator { momentum, .. }) in self.propagators.iter().enumerate() {
            let Err(weights) = span.insert(&expand(momentum, momentum, 0..self.loops)) else {
                continue;
            };
            let others: Vec<_> = (0..k).filter(|&j| weights[j] != 0).map(name).collect();
            if others.is_empty() {
                bail!(Input, "propagator {} has no loop momentum", name(k));
            }
            bail!(
                Input,
                "dependent propagators: up to a constant, propagator {} is a combination of {}; \
                 split the family by partial fractions",
                name(k),
                others.join(", ")
            );
        }
        Ok(span)
    }
}

impl Family {
    /// Checks a topology, and completes a short list of propagators with massless numerators.
    pub fn new(topology: Topology) -> Result<Family> {
        let (count, loops, given) =
            (topology.momenta.len(), topology.loops, topology.propagators.len());
        if loops == 0 || given == 0 {
            bail!(Input, "a family needs a loop momentum and a propagator");
        }
        let lines = loops * (2 * count - loops + 1) / 2;
        if lines > MAX_LINES {
            bail!(Limit, "the family has {lines} scalar products; the limit is {MAX_LINES}");
        }
        let (gram, mut span) = (topology.gram()?, topology.independent_propagators()?);
        let Topology { variables, momenta, last_leg, mut propagators, mut top_sectors, .. } =
            topology;
        if let Some(a) = (0..loops).find(|&a| propagators.iter().all(|p| p.momentum[a] == 0)) {
            bail!(Input, "the loop momentum {} is in no propagator", momenta[a]);
        }
        for (a, b) in (0..loops).map(|a| (a, a)).chain(pairs(0..loops, count)) {
            let momentum: Momentum =
                (0..count).map(|k| u8::from(k == a || k == b).into()).collect();
            let square = expand(&momentum, &momentum, 0..loops);
            if span.insert(&square).is_ok() {
                let mass = vec![Rational::new(); variables.len() + 1];
                propagators.push(Propagator { momentum, mass });
            }
        }
        let weights = (0..lines).map(|k| span.express(&unit(lines, k))).collect::<Option<_>>();
        let weights = weights.ok_or_else(|| error!(Internal, "the propagators stay incomplete"))?;
        if top_sectors.is_empty() {
            // A graph with cubic vertices has 3(L − 1) + legs lines; the rest must be numerators.
            let legs = if count > loops { count - loops + 1 } else { 0 };
            top_sectors.push(Sector::of(0..given.min((3 * (loops - 1) + legs).max(1))));
        }
        Ok(Family {
            variables,
            loops,
            momenta,
            last_leg,
            propagators,
            given,
            gram,
            top_sectors,
            weights,
        })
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
            let square = self.external_product(&line.momentum, &line.momentum);
            add_multiple(&mut rest, &-weight.clone(), &square);
        }
        (weights, rest)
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
    pub fn with_loops(&self, loops: usize, propagators: Vec<Propagator>) -> Result<Family> {
        let (count, variables) = (loops + self.externals(), self.variables.clone());
        let names = (1..=loops).map(|a| format!("k{a}"));
        let momenta = names.chain(self.momenta[self.loops..].iter().cloned()).collect();
        let product = |(a, b): (usize, usize)| {
            (unit(count, a), unit(count, b), self.gram[a - loops][b - loops].clone())
        };
        let products = pairs(loops..count, count).map(product).collect();
        Family::new(Topology {
            variables,
            loops,
            momenta,
            propagators,
            products,
            ..Default::default()
        })
    }

    /// A family without variables, from each line's momentum and whether its mass is 1 rather than 0.
    /// If the momenta have one more component than there are loops, that is of a leg with p² = −1.
    pub fn of_unit_scale(
        loops: usize,
        lines: impl IntoIterator<Item = (Momentum, bool)>,
    ) -> Result<Family> {
        let line = |(momentum, is_massive)| Propagator {
            momentum,
            mass: vec![u8::from(is_massive).into()],
        };
        let propagators: Vec<_> = lines.into_iter().map(line).collect();
        let count = propagators.first().map_or(loops, |line| line.momentum.len());
        let name = |a: usize| if a < loops { format!("k{}", a + 1) } else { "p".into() };
        let square = |a: usize| (unit(count, a), unit(count, a), vec![(-1).into()]);
        let (momenta, products) =
            ((0..count).map(name).collect(), (loops..count).map(square).collect());
        Family::new(Topology { loops, momenta, propagators, products, ..Default::default() })
    }

    /// The same family, but for massless lines where none of these sectors has a denominator.
    pub fn with_massless_numerators(&self, sectors: &[Sector]) -> Family {
        let mut family = self.clone();
        for (k, line) in family.propagators.iter_mut().enumerate() {
            if !sectors.iter().any(|sector| sector.has(k)) {
                line.mass.fill(Rational::new());
            }
        }
        family
    }

    /// Divides a line by `scale²`, which makes it one of the momentum `q/scale`.
    pub(super) fn rescale(&mut self, line: usize, scale: &Rational) {
        let (own, square) = (&mut self.propagators[line], scale.clone().square());
        own.momentum.iter_mut().for_each(|c| *c /= scale);
        own.mass.iter_mut().for_each(|c| *c /= &square);
        self.weights.iter_mut().for_each(|product| product[line] *= &square);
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
