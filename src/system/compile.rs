//! From exact fractions to a [`Program`].

use super::program::*;
use super::{Dlog, Equations, Window, blocks, sources};
use crate::algebra::{Fraction, Image, Poly, Powers, bits};
use rug::ops::Pow;
use rug::{Integer, Rational};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::hash::Hash;

/// A numerator of fewer terms is evaluated sooner than a further multiplier.
const LONG: usize = 16;

impl Program {
    /// The equations of the `wanted` masters and of those they depend on.
    pub fn new(equations: &Equations, wanted: &[usize], roles: &[Role]) -> Program {
        Program::of_equations(equations, wanted, roles, None)
    }

    /// All the equations in a single variable, for one window of it and in that window's unit.
    pub fn within(equations: &Equations, window: Window) -> Program {
        let all: Vec<_> = (0..equations.size).collect();
        Program::of_equations(equations, &all, &[Role::Moving], Some(window))
    }

    fn of_equations(
        equations: &Equations,
        wanted: &[usize],
        roles: &[Role],
        window: Option<Window>,
    ) -> Program {
        let moving = || (0..roles.len()).filter(|&v| roles[v] == Role::Moving);
        let entries = || moving().flat_map(|v| equations.matrices[v].iter().map(move |e| (v, e)));
        let order =
            blocks(&sources(equations.size, entries().map(|(_, e)| (e.row, e.column))), wanted);
        let masters = order.concat();
        let mut place = vec![usize::MAX; equations.size];
        masters.iter().enumerate().for_each(|(i, &master)| place[master] = i);

        let mut rows = vec![Vec::new(); masters.len()];
        for (v, entry) in entries().filter(|(_, entry)| place[entry.row] != usize::MAX) {
            let (column, roots, value) = (place[entry.column], entry.roots, &entry.value);
            rows[place[entry.row]].push(Part { variable: Some(v), column, roots, value });
        }
        let mut compiler = Compiler::new(&equations.factors, &equations.radicands, roles);
        compiler.window = window;
        if window.is_none() {
            compiler.learn_divisors(rows.iter().flatten());
        }
        for block in &order {
            let start = compiler.program.rows.len();
            rows[start..start + block.len()].iter().for_each(|parts| compiler.row(parts, start));
            compiler.program.blocks.push(start..start + block.len());
        }
        compiler.finish(masters)
    }

    /// One row for each of these letters, which holds `dlog W` along a step.
    pub fn of_letters(
        dlog: &Dlog,
        letters: &[usize],
        masters: &[usize],
        roles: &[Role],
    ) -> Program {
        let mut compiler = Compiler::new(&dlog.factors, &dlog.radicands, roles);
        for &letter in letters {
            let parts = (0..roles.len()).filter(|&v| roles[v] == Role::Moving).flat_map(|v| {
                let terms = dlog.letters[letter].derivatives[v].iter();
                terms.map(move |(roots, value)| Part {
                    variable: Some(v),
                    column: 0,
                    roots: *roots,
                    value,
                })
            });
            compiler.row(&parts.collect::<Vec<_>>(), 1);
        }
        compiler.finish(masters.to_vec())
    }

    /// Nothing but the divisors.
    pub fn of_factors(factors: &[Poly], roles: &[Role]) -> Program {
        let mut compiler = Compiler::new(factors, &[], roles);
        for factor in 0..factors.len() {
            if compiler.is_kinematic(factor) {
                compiler.divisor(factor);
            }
        }
        compiler.finish(Vec::new())
    }

    /// The linear map whose rows are `Σ fraction × master`, from the given masters.
    pub fn linear_map(
        factors: &[Poly],
        rows: &[Vec<(usize, Fraction)>],
        masters: &[usize],
        roles: &[Role],
    ) -> Program {
        let mut compiler = Compiler::new(factors, &[], roles);
        for row in rows {
            let parts = row.iter().filter(|(_, value)| !value.is_zero()).map(|(master, value)| {
                let column = masters.iter().position(|m| m == master).expect("a wanted master");
                Part { variable: None, column, roots: 0, value }
            });
            compiler.row(&parts.collect::<Vec<_>>(), masters.len());
        }
        compiler.finish(masters.to_vec())
    }
}

#[derive(Clone, Copy)]
struct Part<'a> {
    variable: Option<usize>,
    column: usize,
    roots: u64,
    value: &'a Fraction,
}

/// The place of `key`, which `add` gives the first time.
fn intern<K: Hash + Eq>(
    places: &mut FxHashMap<K, usize>,
    key: K,
    add: impl FnOnce(&K) -> usize,
) -> usize {
    *places.entry(key).or_insert_with_key(add)
}

fn push<T>(list: &mut Vec<T>, item: T) -> usize {
    list.push(item);
    list.len() - 1
}

/// Long integers are divided by this power of two, so that doubles can hold their products.
fn shift(poly: &Poly) -> i32 {
    Some(poly.height() as i32).filter(|&height| height > 60).unwrap_or(0)
}

fn raise(common: &mut Powers, powers: impl Iterator<Item = (usize, u32)>) {
    for (index, power) in powers {
        match common.iter_mut().find(|(known, _)| *known == index) {
            Some((_, highest)) => *highest = power.max(*highest),
            None => common.push((index, power)),
        }
    }
}

struct Compiler<'a> {
    program: Program,
    factors: &'a [Poly],
    radicands: &'a [Poly],
    eps: usize,
    /// It does not apply to the radicands, which must then be constant.
    window: Option<Window>,
    /// The radicands that are constant along a path.
    steady_roots: u64,
    monomials: FxHashMap<Vec<u16>, usize>,
    polynomials: FxHashMap<(Poly, i32), usize>,
    divisors: FxHashMap<usize, usize>,
    /// The divisors that are worth taking out of numerators.
    extractable: Vec<(usize, Image)>,
    /// The powers of them that the present row has taken out.
    extracted: Powers,
    products: FxHashMap<(usize, usize, bool), usize>,
    multipliers: FxHashMap<Multiplier, usize>,
    mixed: FxHashMap<Powers, usize>,
    ratios: FxHashMap<[Poly; 2], usize>,
    weights: FxHashMap<(usize, usize), usize>,
}

impl<'a> Compiler<'a> {
    fn new(factors: &'a [Poly], radicands: &'a [Poly], roles: &[Role]) -> Self {
        let eps = roles.len();
        let program = Program {
            roles: roles.to_vec(),
            monomials: vec![MonomialStep { parent: 0, variable: 0, exponents: vec![0; eps] }],
            products: vec![Product { parent: 0, divisor: 0, divides: true }],
            ..Program::default()
        };
        let mut compiler = Compiler {
            program,
            factors,
            radicands,
            eps,
            window: None,
            steady_roots: 0,
            monomials: [(vec![0; eps], 0)].into_iter().collect(),
            polynomials: Default::default(),
            divisors: Default::default(),
            extractable: Vec::new(),
            extracted: Powers::new(),
            products: Default::default(),
            multipliers: Default::default(),
            mixed: Default::default(),
            ratios: Default::default(),
            weights: Default::default(),
        };
        for (b, radicand) in radicands.iter().enumerate() {
            let polynomial = compiler.polynomial(radicand, 0);
            compiler.steady_roots |=
                u64::from(compiler.program.polynomials[polynomial].degree == 0) << b;
            compiler.program.radicands.push(polynomial);
        }
        compiler
    }

    fn monomial(&mut self, exponents: &[u16]) -> usize {
        if let Some(&known) = self.monomials.get(exponents) {
            return known;
        }
        let mut built = vec![0; self.eps];
        let mut parent = 0;
        for variable in 0..self.eps {
            for _ in 0..exponents[variable] {
                built[variable] += 1;
                parent = intern(&mut self.monomials, built.clone(), |exponents| {
                    let monomial = MonomialStep { parent, variable, exponents: exponents.clone() };
                    push(&mut self.program.monomials, monomial)
                });
            }
        }
        parent
    }

    /// The terms of `poly` with the fixed values put in.
    fn folded(&self, poly: &Poly) -> BTreeMap<Vec<u16>, Rational> {
        let mut terms = BTreeMap::<Vec<u16>, Rational>::new();
        for (exponents, c) in poly.terms() {
            let (mut exponents, mut c) = (exponents[..self.eps].to_vec(), Rational::from(c));
            for (v, role) in self.program.roles.iter().enumerate() {
                if let Role::Fixed(value) = role {
                    c *= value.clone().pow(u32::from(std::mem::take(&mut exponents[v])));
                }
            }
            *terms.entry(exponents).or_default() += c;
        }
        terms.retain(|_, c| !c.is_zero());
        terms
    }

    /// `poly / 2^shift`, shared with any equal numerator.
    fn numerator(&mut self, poly: Poly, shift: i32) -> usize {
        let key = (poly, shift);
        if let Some(&known) = self.polynomials.get(&key) {
            return known;
        }
        let index = self.polynomial(&key.0, shift);
        self.polynomials.insert(key, index);
        index
    }

    /// Adds `poly / 2^shift`, which is free of ε.
    fn polynomial(&mut self, poly: &Poly, shift: i32) -> usize {
        let (start, eps) = (self.program.coefficients.len(), self.eps);
        let folds = self.program.roles.iter().any(|role| matches!(role, Role::Fixed(_)));
        let folded = folds.then(|| self.folded(poly));
        let window = self.window.map(|window| (window.unit, window.degrees(poly)));
        let mut degree = 0;
        let mut add = |exponents: &[u16], c: Rational| {
            let shift = match &window {
                Some((_, degrees)) if !degrees.contains(&exponents[0]) => return,
                Some((unit, _)) => shift - unit * i32::from(exponents[0]),
                None => shift,
            };
            let moving = (0..eps).filter(|&v| self.program.roles[v] == Role::Moving);
            degree = degree.max(moving.map(|v| usize::from(exponents[v])).sum());
            let monomial = self.monomial(&exponents[..eps]);
            self.program.monomial_of.push(monomial as u32);
            self.program.coefficients.push(Constant::new(if shift == 0 { c } else { c >> shift }));
        };
        match folded {
            Some(terms) => terms.into_iter().for_each(|(exponents, c)| add(&exponents, c)),
            None => poly.terms().for_each(|(exponents, c)| add(exponents, c.into())),
        }
        let terms = start..self.program.coefficients.len();
        push(&mut self.program.polynomials, Polynomial { terms, degree })
    }

    fn is_kinematic(&self, factor: usize) -> bool {
        (0..self.eps).any(|v| self.factors[factor].depends_on(v))
    }

    /// The power of two by which a factor is divided.
    fn factor_shift(&self, source: usize) -> i32 {
        let factor = &self.factors[source];
        self.window.map_or_else(|| shift(factor), |window| window.height(factor))
    }

    fn divisor(&mut self, source: usize) -> usize {
        if let Some(&known) = self.divisors.get(&source) {
            return known;
        }
        let (parts, shift) =
            (self.factors[source].coefficients_in(self.eps), self.factor_shift(source));
        let parts: Vec<_> = parts.iter().map(|part| self.polynomial(part, shift)).collect();
        let degree = parts.iter().map(|&p| self.program.polynomials[p].degree).max().unwrap_or(0);
        let index = push(&mut self.program.divisors, Divisor { source, parts, degree });
        self.divisors.insert(source, index);
        index
    }

    /// The kinematic part of a denominator, in divisors.
    fn denominator(&mut self, value: &Fraction) -> Powers {
        let mut powers = value.denominator.clone();
        powers.retain(|&(factor, _)| self.is_kinematic(factor));
        powers.into_iter().map(|(factor, power)| (self.divisor(factor), power)).collect()
    }

    fn degree(&self, powers: &Powers) -> usize {
        powers.iter().map(|&(d, power)| self.program.divisors[d].degree * power as usize).sum()
    }

    /// Enters the divisors of all parts beforehand, so that any numerator may hold them.
    fn learn_divisors<'p>(&mut self, parts: impl Iterator<Item = &'p Part<'p>>) {
        parts.for_each(|part| _ = self.denominator(part.value));
        let sources = self.program.divisors.iter().map(|divisor| &self.factors[divisor.source]);
        let plain = sources.enumerate().filter(|(_, f)| f.len() > 1 && !f.depends_on(self.eps));
        self.extractable = plain.map(|(d, factor)| (d, Image::of(factor))).collect();
    }

    /// Divides a long numerator by divisors. That saves terms, and the digits that cancel in them.
    fn extract(&self, numerator: &mut Poly) -> Powers {
        let mut powers = Powers::new();
        if numerator.len() < LONG || self.extractable.is_empty() {
            return powers;
        }
        let mut image = Image::of(numerator);
        for (d, own) in &self.extractable {
            let (factor, mut power) = (&self.factors[self.program.divisors[*d].source], 0);
            while numerator.len() >= LONG && image.common_degree(own) >= factor.total_degree() {
                let Some(quotient) = numerator.div_exact(factor) else { break };
                (image, power) = (Image::of(&quotient), power + 1);
                *numerator = quotient;
            }
            powers.extend((power > 0).then_some((*d, power)));
        }
        powers
    }

    fn multiplier(&mut self, part: &Part, [denominator, numerator]: [&Powers; 2]) -> usize {
        let mut product = 0;
        for (powers, divides) in [(denominator, true), (numerator, false)] {
            for &(divisor, power) in
                powers.iter().filter(|(d, _)| !self.program.divisors[*d].is_mixed())
            {
                for _ in 0..power {
                    product = intern(&mut self.products, (product, divisor, divides), |_| {
                        push(
                            &mut self.program.products,
                            Product { parent: product, divisor, divides },
                        )
                    });
                }
            }
        }
        self.program.roots |= part.roots;
        let multiplier = Multiplier { variable: part.variable, product, roots: part.roots };
        intern(&mut self.multipliers, multiplier, |_| {
            push(&mut self.program.multipliers, multiplier)
        })
    }

    /// Adds a row; columns from `block` on are in its own block.
    fn row(&mut self, parts: &[Part], block: usize) {
        let mut groups = BTreeMap::<_, Vec<Part>>::new();
        let mut denominator = Powers::new();
        for part in parts {
            let mut powers = self.denominator(part.value);
            raise(&mut denominator, powers.iter().copied());
            powers.retain(|&(d, _)| self.program.divisors[d].is_mixed());
            groups
                .entry((part.column, part.roots & !self.steady_roots, powers))
                .or_default()
                .push(*part);
        }
        let start = self.program.elements.len();
        let middle = start + groups.keys().filter(|(column, ..)| *column < block).count();
        for ((column, roots, mixed), parts) in groups {
            let mixed = (!mixed.is_empty()).then(|| {
                intern(&mut self.mixed, mixed, |m| push(&mut self.program.mixed, m.clone()))
            });
            let (slots, excess) = self.slots(&parts);
            self.program.elements.push(Element { column, roots, mixed, slots, excess });
        }
        let (inner, degree) = (middle..self.program.elements.len(), self.degree(&denominator));
        let mut factors = denominator.clone();
        raise(&mut factors, self.extracted.drain(..));
        self.program.rows.push(Row { outer: start..middle, inner, denominator, degree, factors });
    }

    /// The numerators over one denominator in ε alone, and that denominator.
    fn over_common_weight(&self, parts: &[Part]) -> (Vec<Poly>, Poly) {
        let in_eps = |part: &Part| {
            let powers = part.value.denominator.iter().copied();
            powers.filter(|&(factor, _)| !self.is_kinematic(factor)).collect::<Powers>()
        };
        let (mut common, mut scale) = (Powers::new(), Integer::from(1));
        for part in parts {
            raise(&mut common, in_eps(part).into_iter());
            scale.lcm_mut(part.value.scale.denom());
        }
        let times = |poly: Poly, own: &Powers| {
            common.iter().fold(poly, |poly, &(factor, power)| {
                match power - own.iter().find(|(f, _)| *f == factor).map_or(0, |own| own.1) {
                    0 => poly,
                    lacking => &poly * &self.factors[factor].pow(lacking),
                }
            })
        };
        let numerators = parts.iter().map(|part| {
            let whole = Rational::from(&part.value.scale * &scale).into_numer_denom().0;
            times(part.value.numerator.clone().scaled(&whole), &in_eps(part))
        });
        (numerators.collect(), times(Poly::constant(self.eps + 1, &scale), &Powers::new()))
    }

    /// Takes the common factor in ε alone out of the numerators, which leaves fewer slots.
    fn take_content(&self, numerators: &mut Vec<Poly>) -> Poly {
        let mut content = Poly::zero(self.eps + 1);
        // ε varies fastest, so the terms of one kinematic monomial stand together.
        for numerator in numerators.iter() {
            let terms: Vec<_> = numerator.terms().collect();
            let runs: Vec<_> = terms.chunk_by(|a, b| a.0[..self.eps] == b.0[..self.eps]).collect();
            for run in runs.iter().step_by(runs.len().div_ceil(4).max(1)) {
                let in_eps = run
                    .iter()
                    .map(|&(e, c)| ([&vec![0; self.eps], &e[self.eps..]].concat(), c.clone()));
                content = content.gcd(&Poly::from_terms(self.eps + 1, in_eps)).primitive().1;
                if content.is_constant() {
                    return Poly::one(self.eps + 1);
                }
            }
        }
        match numerators.iter().map(|numerator| numerator.div_exact(&content)).collect() {
            Some(quotients) => *numerators = quotients,
            None => content = Poly::one(self.eps + 1),
        }
        content
    }

    /// The slots of one element, and its excess.
    fn slots(&mut self, parts: &[Part]) -> (std::ops::Range<usize>, isize) {
        let (mut numerators, below) = self.over_common_weight(parts);
        let above = self.take_content(&mut numerators);
        // The step, too, is counted in the window's unit.
        let common = shift(&below) - shift(&above) - self.window.map_or(0, |window| window.unit);
        let ratio = intern(&mut self.ratios, [above, below], |ratio| {
            let coefficients = |poly: &Poly| {
                let parts = poly.coefficients_in(self.eps).into_iter();
                parts.map(|c| Rational::from(c.leading()) >> shift(poly)).collect()
            };
            push(&mut self.program.ratios, [coefficients(&ratio[0]), coefficients(&ratio[1])])
        });

        let mut by_power = BTreeMap::<usize, Vec<(u32, u32)>>::new();
        let mut excess = isize::MIN;
        for (part, mut numerator) in parts.iter().zip(numerators) {
            let (denominator, extracted) =
                (self.denominator(part.value), self.extract(&mut numerator));
            raise(&mut self.extracted, extracted.iter().copied());
            let multiplier = self.multiplier(part, [&denominator, &extracted]) as u32;
            let shift_of = |&(d, power): &(usize, u32)| {
                self.factor_shift(self.program.divisors[d].source) * power as i32
            };
            let [below, above] =
                [&denominator, &extracted].map(|p| p.iter().map(shift_of).sum::<i32>());
            let shift = common + below - above;
            for (power, poly) in numerator.coefficients_in(self.eps).into_iter().enumerate() {
                if !poly.is_zero() {
                    let polynomial = self.numerator(poly, shift);
                    let degree =
                        self.program.polynomials[polynomial].degree + self.degree(&extracted);
                    excess = excess.max(degree as isize - self.degree(&denominator) as isize);
                    by_power.entry(power).or_default().push((polynomial as u32, multiplier));
                }
            }
        }
        let start = self.program.slots.len();
        for (power, terms) in by_power {
            let weight = intern(&mut self.weights, (ratio, power), |_| {
                push(&mut self.program.weights, Weight { power, ratio })
            });
            let first = self.program.terms.len();
            self.program.terms.extend(terms);
            self.program.slots.push(Slot { weight, terms: first..self.program.terms.len() });
        }
        (start..self.program.slots.len(), excess)
    }

    /// A branch point is singular even where no denominator vanishes.
    fn add_branch_points(&mut self) {
        for b in bits(self.program.varying_roots) {
            for source in 0..self.factors.len() {
                if self.radicands[b].div_exact(&self.factors[source]).is_some() {
                    self.divisor(source);
                }
            }
        }
    }

    /// Orders the monomials by degree, so that each degree is one batch of products.
    fn finish(mut self, masters: Vec<usize>) -> Program {
        self.program.varying_roots = self.program.roots & !self.steady_roots;
        self.add_branch_points();
        let Program { rows, divisors, .. } = &self.program;
        let poles = rows.iter().flat_map(|row| &row.denominator);
        let pole_order = poles.filter(|(d, _)| divisors[*d].degree > 0).map(|pole| pole.1).max();
        let mut program = Program { masters, pole_order: pole_order.unwrap_or(0), ..self.program };
        let degree = |monomial: &MonomialStep| {
            monomial.exponents.iter().map(|&e| usize::from(e)).sum::<usize>()
        };
        let mut numbered: Vec<_> =
            std::mem::take(&mut program.monomials).into_iter().enumerate().collect();
        numbered.sort_by_key(|(_, monomial)| degree(monomial));
        let mut place = vec![0; numbered.len()];
        numbered.iter().enumerate().for_each(|(new, (old, _))| place[*old] = new);
        for (_, monomial) in numbered {
            let index = program.monomials.len();
            if degree(&monomial) > program.levels.len() {
                program.levels.push(index..index);
            }
            program.levels.last_mut().into_iter().for_each(|level| level.end = index + 1);
            program.monomials.push(MonomialStep { parent: place[monomial.parent], ..monomial });
        }
        program.monomial_of.iter_mut().for_each(|m| *m = place[*m as usize] as u32);
        program
    }
}
