//! `topology.txt`: the momenta, propagators and kinematics of a family.

use super::keys::{Item, Keys, folded};
use super::{coordinates, expression, text};
use crate::algebra::{Expr, Kind, Poly};
use crate::error::{Result, bail, error};
use crate::family::{
    Affine, Family, MAX_LINES, Momentum, Propagator, Sector, Topology, USUAL_DIMENSION, show_linear,
};
use crate::limits;
use crate::spelling::{excerpt, unknown};
use rug::Rational;
use std::path::Path;

const KEYS: [&str; 9] = [
    "loop-momenta",
    "external-momenta",
    "momentum-conservation",
    "kinematic-invariants",
    "masses",
    "propagators",
    "squared-momenta",
    "cut-propagators",
    "dimension",
];

/// Whether a line begins with one of a topology's keys, which no file of expressions does.
pub(super) fn is_topology(text: &str) -> bool {
    let has_key = |line: &str| {
        line.split_once(':').is_some_and(|(key, value)| {
            !value.starts_with(['=', '>']) && KEYS.contains(&&*folded(key.trim()))
        })
    };
    text::without_comments(text).is_ok_and(|text| text.lines().any(has_key))
}

pub(crate) fn read(path: &Path) -> Result<Family> {
    text::parse_file(path, parse)
}

/// A family from the text of a `topology.txt`. A key whose list would be empty may be left out.
pub(crate) fn parse(text: &str) -> Result<Family> {
    from_keys(&Keys::parse(&text::normalised(text))?)
}

pub(crate) fn from_keys(keys: &Keys) -> Result<Family> {
    keys.allow_only(&KEYS)?;
    let list = |key| keys.get(key).map_or(Ok(Vec::new()), Item::list);
    let (loops, invariants) =
        (keys.require("loop-momenta")?.list()?, list("kinematic-invariants")?);
    let mut variables = invariants.clone();
    variables.extend(
        list("masses")?.into_iter().filter(|m| invariants.iter().all(|v| v.text != m.text)),
    );
    let mut symbols = Symbols::new(&loops, &list("external-momenta")?, &variables)?;
    if !list("momentum-conservation")?.is_empty() {
        let [leg, value] = keys.require("momentum-conservation")?.tuple()?;
        symbols.conserve(&leg, &value)?;
    }
    let mut topology = symbols.topology();
    for item in keys.require("propagators")?.list()? {
        topology.propagators.push(match &item.list()?[..] {
            [whole] => symbols.whole_line(whole)?,
            [momentum, mass] => {
                Propagator::square(symbols.momentum(momentum)?, symbols.affine(mass)?)
            }
            _ => return Err(item.expected("[momentum, squared mass] or [expression]")),
        });
    }
    topology.cut_lines = cut_lines(&list("cut-propagators")?, topology.propagators.len())?;
    topology.dimension = keys.get("dimension").map(dimension).transpose()?;
    for item in list("squared-momenta")? {
        let [momentum, square] = item.tuple()?;
        topology
            .relations
            .push(Propagator::square(symbols.momentum(&momentum)?, symbols.affine(&square)?));
    }
    Family::new(topology)
}

/// The lines with these numbers, counted from 1, of so many.
pub(super) fn cut_lines(items: &[Item], count: usize) -> Result<Sector> {
    let mut lines = Vec::new();
    for item in items {
        let line = item.integer::<usize>().ok().filter(|n| (1..=count.min(MAX_LINES)).contains(n));
        let line = line.ok_or_else(|| {
            item.expected(format_args!("a propagator's number, from 1 to {count}"))
        })?;
        if lines.contains(&(line - 1)) {
            return Err(item.error(format_args!("propagator {line} is cut twice")));
        }
        lines.push(line - 1);
    }
    Ok(Sector::of(lines))
}

/// The d₀ in d = d₀ − 2ε.
pub(super) fn dimension(item: &Item) -> Result<Rational> {
    let value = coordinates::number(item).ok().filter(|value| value.is_real());
    let value =
        value.ok_or_else(|| item.expected("the d0 of d = d0 - 2 eps, such as 3 or 7/3"))?.re;
    if *value.as_abs() > limits::DIMENSION || value.denom().significant_bits() > limits::DIMENSION {
        let (place, most) = (item.place, limits::DIMENSION);
        bail!(
            Limit,
            "{place}: the dimension may be at most {most} in modulus, with a denominator of {most} bits"
        );
    }
    Ok(value)
}

/// The text of a family, with the numerators that were added to complete it.
pub(crate) fn write(family: &Family) -> String {
    let (loops, externals) = family.momenta.split_at(family.loops);
    let (mut legs, mut conservation) = (externals.to_vec(), String::new());
    if let Some((name, value)) = &family.last_leg {
        legs.push(name.clone());
        conservation = format!("{name}, {}", show_linear(value, &family.momenta));
    }
    let pair = |momentum: &Momentum, value: &Affine| {
        let momentum = show_linear(momentum, &family.momenta);
        format!("\n  [{momentum}, {}]", show_linear(value, &family.variables))
    };
    let line = |line: &Propagator| match line.is_square() {
        true => pair(line.momentum(), &line.mass),
        false => format!(
            "\n  [{}-({})]",
            line.show(&family.momenta),
            show_linear(&line.mass, &family.variables)
        ),
    };
    let propagators: Vec<_> = family.propagators.iter().map(line).collect();
    let (count, mut squares) = (family.momenta.len(), Vec::new());
    for gap in 0..externals.len() {
        for a in family.loops..count - gap {
            let sum: Momentum =
                (0..count).map(|k| u8::from(k == a || k == a + gap).into()).collect();
            squares.push(pair(&sum, &family.external_product(&sum, &sum)));
        }
    }
    let values = [
        loops.join(", "),
        legs.join(", "),
        conservation,
        family.variables.join(", "),
        String::new(),
        propagators.join(",") + "\n",
        squares.join(",") + "\n",
    ];
    // Journals hold a digest of this text, so a key with its default value is left out.
    let cut: Vec<_> = family.cut_lines.lines().map(|line| (line + 1).to_string()).collect();
    let values = values.into_iter().chain((!cut.is_empty()).then(|| cut.join(", ")));
    let dimension =
        (family.dimension != USUAL_DIMENSION).then(|| format!("dimension: {}\n", family.dimension));
    KEYS.iter()
        .zip(values)
        .map(|(key, value)| format!("{key}: [{value}]\n"))
        .chain(dimension)
        .collect()
}

/// The declared names, by which momenta and invariants are read.
pub(super) struct Symbols {
    loops: usize,
    /// Loop momenta, then external ones, the dependent one included.
    pub momenta: Vec<String>,
    pub variables: Vec<String>,
    /// The place of the dependent momentum, and its value in the others.
    conservation: Option<(usize, Momentum)>,
}

impl Symbols {
    pub fn new(loops: &[Item], externals: &[Item], variables: &[Item]) -> Result<Symbols> {
        if loops.len() + externals.len() > MAX_LINES + 1 || variables.len() > limits::VARIABLES {
            bail!(
                Limit,
                "the limits are {} momenta and {} variables",
                MAX_LINES + 1,
                limits::VARIABLES
            );
        }
        let mut names = Vec::new();
        for item in loops.iter().chain(externals).chain(variables) {
            let name = item.name()?;
            if names.contains(&name) {
                return Err(item.error(format_args!("'{name}' is declared twice")));
            }
            if name == "d" || name == "I" {
                return Err(item.error(format_args!("the name '{name}' is reserved")));
            }
            names.push(name);
        }
        let variables = names.split_off(loops.len() + externals.len());
        Ok(Symbols { loops: loops.len(), momenta: names, variables, conservation: None })
    }

    /// From now on the external momentum `leg` stands for `value`.
    pub fn conserve(&mut self, leg: &Item, value: &Item) -> Result<()> {
        let (name, externals) = (leg.name()?, &self.momenta[self.loops..]);
        let place = externals.iter().position(|known| *known == name);
        let place = self.loops
            + place.ok_or_else(|| leg.error(unknown("external momentum", &name, externals)))?;
        let mut others = self.momentum(value)?;
        if others.remove(place) != 0 || others[..self.loops].iter().any(|c| *c != 0) {
            return Err(
                value.expected(format_args!("{name} in terms of the other external momenta"))
            );
        }
        self.conservation = Some((place, others));
        Ok(())
    }

    /// A topology with these names, and as yet no propagators or products.
    pub fn topology(&self) -> Topology {
        let mut momenta = self.momenta.clone();
        let last_leg =
            self.conservation.clone().map(|(place, value)| (momenta.remove(place), value));
        Topology {
            variables: self.variables.clone(),
            loops: self.loops,
            momenta,
            last_leg,
            ..Topology::default()
        }
    }

    /// From one coefficient for each declared momentum to one for each independent one.
    pub fn independent(&self, mut momentum: Momentum) -> Momentum {
        if let Some((place, value)) = &self.conservation {
            let weight = momentum.remove(*place);
            momentum.iter_mut().zip(value).for_each(|(c, v)| *c += Rational::from(&weight * v));
        }
        momentum
    }

    pub fn momentum(&self, item: &Item) -> Result<Momentum> {
        let (scale, poly) = expression::polynomial(&item.expression()?, &self.momenta)?;
        let linear = coefficients(&scale, &poly)
            .and_then(|mut c| c.pop_if(|constant| *constant == 0).map(|_| c));
        Ok(self.independent(linear.ok_or_else(|| item.expected("a sum of momenta"))?))
    }

    /// An expression as a polynomial in the momenta, and then the variables.
    pub fn polynomial(&self, expr: &Expr) -> Result<(Rational, Poly)> {
        expression::polynomial(expr, &[&self.momenta[..], &self.variables].concat())
    }

    /// The scalar products in such a polynomial, and its terms that are free of momenta.
    pub fn products(
        &self,
        item: &Item,
        (scale, poly): &(Rational, Poly),
    ) -> Result<(Vec<[Momentum; 2]>, Poly)> {
        let (count, mut products, mut rest) = (self.momenta.len(), Vec::new(), Vec::new());
        for (exponents, c) in poly.terms() {
            let (own, others) = exponents.split_at(count);
            let factors = (0..count).flat_map(|a| std::iter::repeat_n(a, own[a].into()));
            let multiple = |a: usize, c: Rational| {
                self.independent(
                    (0..count).map(|k| if k == a { c.clone() } else { 0.into() }).collect(),
                )
            };
            match (&factors.collect::<Vec<_>>()[..], others.iter().all(|&e| e == 0)) {
                ([], _) => rest.push((others, c.clone())),
                (&[a, b], true) => {
                    products.push([multiple(a, scale.clone() * c), multiple(b, 1.into())])
                }
                ([_, _], false) => bail!(
                    Unsupported,
                    "{}: the coefficient of a scalar product must be a number; put the variable into \
                     the squares of the momenta",
                    item.place
                ),
                _ => return Err(item.expected(
                    "products of two momenta, as in 2*k*v-w, or a momentum and its squared mass",
                )),
            }
        }
        Ok((self.as_written(item, products), Poly::from_terms(self.variables.len(), rest)))
    }

    /// Products that add up to a square in the item are that square, whose momentum keeps its direction.
    fn as_written(&self, item: &Item, products: Vec<[Momentum; 2]>) -> Vec<[Momentum; 2]> {
        let mut line = Propagator { products, mass: Vec::new() };
        item.expression().iter().for_each(|expr| {
            expr.walk(&mut |part| {
                if let Kind::Power(pair) = &part.kind
                    && pair[1].integer() == Some(2)
                    && let Ok(momentum) =
                        self.momentum(&Item::new(&pair[0].to_string(), part.place))
                {
                    let (count, square) =
                        (momentum.len(), Propagator::square(momentum, Vec::new()));
                    if square.matrix(count) == line.matrix(count) {
                        line = square;
                    }
                }
            })
        });
        line.products
    }

    /// A line that is given as one expression.
    fn whole_line(&self, item: &Item) -> Result<Propagator> {
        self.line_of(item, &self.polynomial(&item.expression()?)?)
    }

    /// The line that is this polynomial, which was read from `item`.
    pub fn line_of(&self, item: &Item, polynomial: &(Rational, Poly)) -> Result<Propagator> {
        let (products, rest) = self.products(item, polynomial)?;
        Ok(Propagator { products, mass: affine(item, &-polynomial.0.clone(), &rest)? })
    }

    fn affine(&self, item: &Item) -> Result<Affine> {
        let (scale, poly) = expression::polynomial(&item.expression()?, &self.variables)?;
        affine(item, &scale, &poly)
    }
}

/// The coefficient of each variable and then the constant, if the polynomial is of first degree.
fn coefficients(scale: &Rational, poly: &Poly) -> Option<Vec<Rational>> {
    let mut form = vec![Rational::new(); poly.nvars() + 1];
    for (exponents, c) in poly.terms() {
        form[exponents.iter().position(|&e| e > 0).unwrap_or(poly.nvars())] =
            Rational::from(scale * c);
    }
    (poly.total_degree() <= 1).then_some(form)
}

/// The squared mass or invariant `scale × poly` that was read from `item`.
pub(super) fn affine(item: &Item, scale: &Rational, poly: &Poly) -> Result<Affine> {
    coefficients(scale, poly).ok_or_else(|| {
        let (place, text) = (item.place, excerpt(&item.text));
        error!(
            Unsupported,
            "{place}: '{text}' is not linear in the variables; make each squared mass and \
             invariant a variable, such as m2 for m^2"
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const TRIANGLE: &str = "loop-momenta: [k]\nexternal-momenta: [p1, p2, p3]\n\
        momentum-conservation: [p3, -p1-p2]\nkinematic-invariants: [s, m2]\n\
        propagators: [[k, m2], [k+p1, m2], [k-p3, 3/2]]\n\
        squared-momenta: [[p1, 0], [p2, m2], [p3, s]]";

    #[test]
    fn a_short_list_is_completed_and_written_whole() {
        let family = parse(&TRIANGLE.replace(", [k-p3, 3/2]", "")).unwrap();
        assert_eq!((family.given, family.lines()), (2, 3));
        let again = parse(&write(&family)).unwrap();
        assert_eq!(
            (again.given, again.propagators, again.gram),
            (3, family.propagators, family.gram)
        );
    }

    #[test]
    fn the_second_symanzik_polynomial_of_a_triangle() {
        let family = parse(TRIANGLE).unwrap();
        let show = |form: &Affine| show_linear(form, &family.variables);
        let forms: Vec<_> = family.symanzik_coefficients(&[]).iter().map(show).collect();
        // The masses, and m_i² + m_j² − (q_i − q_j)² for each pair.
        assert_eq!(forms, ["-s+m2+3/2", "3/2", "m2", "2*m2"]);
    }

    #[test]
    fn faults_are_named() {
        for (from, to, message) in [
            ("k-p3", "k+2*p1", "propagator 3 [k+2*p1] is a combination of 1 [k], 2 [k+p1]"),
            ("k-p3", "p1", "propagator 3 [p1] has no loop momentum"),
            ("k-p3", "k*p1", "line 5, column 37: expected a sum of momenta"),
            (", [p3, s]", "", "incomplete kinematics: nothing fixes p1·p2"),
            (
                "[p3, s]",
                "[p3, s], [p1+p2, 0]",
                "(p1+p2)^2 is given as 0, but the products before it make it s",
            ),
            ("[p3, s]", "[k, s]", "(k)^2 holds a loop momentum"),
            ("[k, m2]", "[k, m2^2]", "'m2^2' is not linear"),
            ("[k, m2]", "[k, mm2]", "did you mean 'm2'"),
            ("[k]", "[k, l]", "the loop momentum l is in no propagator"),
            ("[s, m2]", "[s, m2, p1]", "'p1' is declared twice"),
            ("-p1-p2]", "-p1-p3]", "p3 in terms of the other external momenta"),
            ("propagators", "propagator", "did you mean 'propagators'"),
        ] {
            let cause = parse(&TRIANGLE.replace(from, to)).unwrap_err();
            assert!(cause.message().contains(message), "{to}: {cause}");
        }
    }
}
