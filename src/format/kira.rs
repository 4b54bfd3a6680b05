//! Families from Kira's `integralfamilies.yaml` and `kinematics.yaml`.

use super::keys::Item;
use super::topology::{Symbols, affine};
use super::yaml::Node;
use super::{expression, text};
use crate::algebra::Poly;
use crate::error::{Result, bail, error};
use crate::family::{Affine, Family, MAX_LINES, Momentum, Propagator, Sector, Topology};
use crate::spelling::unknown;
use rug::{Integer, Rational};
use std::path::{Path, PathBuf};

const FAMILIES: &str = "integralfamilies.yaml";
const KINEMATICS: &str = "kinematics.yaml";

/// The folder with the two files: this one, or its `config`.
fn config_in(folder: &Path) -> Option<PathBuf> {
    [folder.into(), folder.join("config")].into_iter().find(|f: &PathBuf| f.join(FAMILIES).exists())
}

/// Whether a folder holds Kira's description of some families.
pub(crate) fn is_in(folder: &Path) -> bool {
    config_in(folder).is_some()
}

/// The family with this name. Without a name there must be only one.
pub(crate) fn read(folder: &Path, name: Option<&str>) -> Result<Family> {
    let folder = config_in(folder).unwrap_or_else(|| folder.into());
    let [families, kinematics] = [FAMILIES, KINEMATICS].map(|file| folder.join(file));
    let texts = [text::read(&families)?, text::read(&kinematics)?];
    let places = [families, kinematics].map(|path| path.display().to_string());
    parse([&texts[0], &texts[1]], [&places[0], &places[1]], name)
}

/// From the texts of the two files, and their names for messages.
pub(crate) fn parse(texts: [&str; 2], files: [&str; 2], name: Option<&str>) -> Result<Family> {
    let [in_families, in_kinematics] =
        files.map(|file| move |cause: crate::Error| cause.within(file));
    let families = Node::parse(texts[0]).map_err(in_families)?;
    let family = choose(&families, name).map_err(in_families)?;
    let loops = names(family, "loop_momenta").map_err(in_families)?;
    let kinematics = Node::parse(texts[1]).map_err(in_kinematics)?;
    let (reader, mut topology) = KiraReader::new(&kinematics, &loops).map_err(in_kinematics)?;
    reader.add_lines(family, &mut topology).map_err(in_families)?;
    Family::new(topology).map_err(|cause| cause.within(files.join(" with ")))
}

fn choose<'a>(file: &'a Node, name: Option<&str>) -> Result<&'a Node> {
    let families = file.require("integralfamilies")?.list()?;
    let names = families.iter().map(|family| Ok(&*family.require("name")?.scalar()?.text));
    let names: Vec<_> = names.collect::<Result<_>>()?;
    match (name, families) {
        (_, []) => bail!(Input, "there is no family"),
        (None, [only]) => Ok(only),
        (None, _) => bail!(
            Input,
            "choose one of the families {}, as in FOLDER:{}",
            names.join(", "),
            names[0]
        ),
        (Some(name), _) => match names.iter().position(|known| *known == name) {
            Some(place) => Ok(&families[place]),
            None => bail!(Input, "{}", unknown("family", name, &names)),
        },
    }
}

fn names(map: &Node, key: &str) -> Result<Vec<Item>> {
    map.items(key)?.iter().map(|node| node.scalar().cloned()).collect()
}

struct KiraReader {
    symbols: Symbols,
    /// The invariants of mass dimension 1. Their squares become the variables.
    unsquared: Vec<bool>,
}

impl KiraReader {
    fn new(file: &Node, loops: &[Item]) -> Result<(KiraReader, Topology)> {
        let kinematics = file.require("kinematics")?;
        let legs = [names(kinematics, "incoming_momenta")?, names(kinematics, "outgoing_momenta")?];
        let (mut variables, mut unsquared) = (Vec::new(), Vec::new());
        for invariant in kinematics.items("kinematic_invariants")? {
            let [name, dimension] = invariant.pair()?;
            variables.push(name.scalar()?.clone());
            unsquared.push(dimension.scalar()?.integer::<i32>()? == 1);
        }
        let mut symbols = Symbols::new(loops, &legs.concat(), &variables)?;
        if !kinematics.items("momentum_conservation")?.is_empty() {
            let [leg, value] = kinematics.require("momentum_conservation")?.pair()?;
            symbols.conserve(leg.scalar()?, value.scalar()?)?;
        }
        let (mut topology, reader) = (symbols.topology(), KiraReader { symbols, unsquared });
        for v in (0..variables.len()).filter(|&v| reader.unsquared[v]) {
            let square = format!("{}2", topology.variables[v]);
            if topology.variables.contains(&square) || reader.symbols.momenta.contains(&square) {
                return Err(variables[v]
                    .error(format_args!("its square would be named '{square}', which is taken")));
            }
            topology.variables[v] = square;
        }
        for rule in kinematics.items("scalarproduct_rules")? {
            let [momenta, value] = rule.pair()?;
            let [u, v] = momenta.pair()?.each_ref().map(|p| reader.symbols.momentum(p.scalar()?));
            topology.products.push((u?, v?, reader.invariant(value.scalar()?)?));
        }
        Ok((reader, topology))
    }

    fn invariant(&self, item: &Item) -> Result<Affine> {
        let (scale, poly) = expression::polynomial(&item.expression()?, &self.symbols.variables)?;
        self.in_squares(item, &scale, &poly)
    }

    fn in_squares(&self, item: &Item, scale: &Rational, poly: &Poly) -> Result<Affine> {
        let mut terms = Vec::new();
        for (exponents, c) in poly.terms() {
            let powers = exponents.iter().zip(&self.unsquared);
            let halved = powers
                .map(|(&e, &half)| if half { (e % 2 == 0).then_some(e / 2) } else { Some(e) });
            let odd =
                || error!(Unsupported, "{}: a mass may occur only through its square", item.place);
            terms.push((halved.collect::<Option<Vec<_>>>().ok_or_else(odd)?, c.clone()));
        }
        affine(item, scale, &Poly::from_terms(poly.nvars(), terms))
    }

    fn add_lines(&self, family: &Node, topology: &mut Topology) -> Result<()> {
        if let Some(cut) = family.items("cut_propagators")?.first() {
            bail!(Unsupported, "{}: cut propagators are not supported", cut.place());
        }
        for line in family.require("propagators")?.list()? {
            if let Node::Map(place, _) = line {
                bail!(
                    Unsupported,
                    "{place}: only propagators of the form [momentum, mass] are supported"
                );
            }
            let [momentum, mass] = line.pair()?;
            let mut propagator = self.propagator(momentum.scalar()?)?;
            propagator
                .mass
                .iter_mut()
                .zip(self.invariant(mass.scalar()?)?)
                .for_each(|(m, more)| *m += more);
            topology.propagators.push(propagator);
        }
        for item in names(family, "top_level_sectors")? {
            // In binary, Kira writes the first line first.
            let binary =
                |bits: &str| u32::from_str_radix(&bits.chars().rev().collect::<String>(), 2).ok();
            let mask = item.text.strip_prefix('b').map_or_else(|| item.text.parse().ok(), binary);
            let mask = mask
                .filter(|&mask| mask > 0 && mask >> topology.propagators.len().min(MAX_LINES) == 0);
            topology
                .top_sectors
                .push(Sector(mask.ok_or_else(|| item.expected("a sector of the family"))?));
        }
        Ok(())
    }

    /// A momentum `q`, or `q^2` with or without a mass term.
    fn propagator(&self, item: &Item) -> Result<Propagator> {
        let Symbols { momenta, variables, .. } = &self.symbols;
        let (scale, poly) =
            expression::polynomial(&item.expression()?, &[&momenta[..], variables].concat())?;
        let Some(lead) = (0..momenta.len()).find(|&a| poly.degree(a) == 2) else {
            let mass = vec![Rational::new(); variables.len() + 1];
            return Ok(Propagator { momentum: self.symbols.momentum(item)?, mass });
        };
        // With c its coefficient of k², a square is c × (k + …)², and ∂/∂k gives that momentum.
        let (slope, four) = (poly.derivative(lead), Integer::from(4));
        let c = poly.coefficients_in(lead)[2].clone();
        let rest = &(&poly * &c).scaled(&four) - &slope.pow(2);
        let has_momenta = (0..momenta.len()).any(|a| rest.depends_on(a));
        let has_variables = (momenta.len()..poly.nvars()).any(|v| slope.depends_on(v));
        let is_linear = slope.terms().all(|(exponents, _)| exponents.iter().sum::<u16>() == 1);
        if has_momenta || has_variables || !is_linear || Rational::from(&scale * &c.leading()) != 1
        {
            bail!(
                Unsupported,
                "{}: a propagator must be q^2 - m^2, with this sign and no factor",
                item.place
            );
        }
        let weight = |a: usize| Rational::from((slope.derivative(a).leading(), c.leading() * 2));
        let momentum: Momentum = (0..momenta.len()).map(weight).collect();
        let rest = rest.renamed(variables.len(), |v| v - momenta.len());
        let mass = self.in_squares(item, &(-scale / (four * c.leading())), &rest)?;
        Ok(Propagator { momentum: self.symbols.independent(momentum), mass })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::topology;

    const LINES: &str = "integralfamilies:\n  - name: tri\n    loop_momenta: [k]\n    \
        top_level_sectors: [b110]\n    propagators:\n      - [k, m^2]\n      \
        - [\"(k + p1/2)^2 - 3*m^2\", 0]\n      - [\"(k - p3)^2\", \"m^2\"]\n";
    const LEGS: &str = "kinematics:\n  incoming_momenta: [p1, p2]\n  outgoing_momenta: [p3]\n  \
        momentum_conservation: [p3, p1+p2]\n  kinematic_invariants: [[s, 2], [m, 1]]\n  \
        scalarproduct_rules:\n    - [[p1,p1], 0]\n    - [[p2,p2], m^2]\n    - [[p1,p2], (s-m^2)/2]\n";

    #[test]
    fn all_spellings_give_the_family_of_the_topology_file() {
        let mut expected = topology::parse(
            "loop-momenta: [k]\nexternal-momenta: [p1, p2, p3]\nmomentum-conservation: [p3, p1+p2]\n\
             kinematic-invariants: [s, m2]\npropagators: [[k, m2], [k+p1/2, 3*m2], [k-p3, m2]]\n\
             squared-momenta: [[p1, 0], [p2, m2], [p3, s]]",
        )
        .unwrap();
        expected.top_sectors = vec![Sector::of([0, 1])];
        assert_eq!(parse([LINES, LEGS], ["lines", "legs"], None).unwrap(), expected);
    }

    #[test]
    fn faults_are_named_with_their_file_and_place() {
        for (from, to, message) in [
            ("name: tri", "name: trio", "lines: unknown family 'tri'; did you mean 'trio'?"),
            ("(k - p3)^2", "-(k - p3)^2", "lines: line 8, column 11: a propagator must be"),
            ("(k - p3)^2", "k^2 + k*p1", "a propagator must be"),
            ("[k, m^2]", "[k, m]", "only through its square"),
            ("[k, m^2]", "{bilinear: [[k, p1], 0]}", "only propagators of the form"),
            ("b110", "8", "expected a sector of the family"),
            ("[k]", "[k]\n    cut_propagators: [1]", "cut propagators"),
            ("[[p1,p1], 0]", "[p1, 0]", "legs: line 7, column 8: expected a list"),
            ("    - [[p1,p1], 0]\n", "", "nothing fixes p1·p1"),
            ("[p3]", "[&a p3, *a]", "aliases"),
        ] {
            let texts = [LINES, LEGS].map(|text| text.replace(from, to));
            let cause = parse([&texts[0], &texts[1]], ["lines", "legs"], Some("tri")).unwrap_err();
            assert!(cause.message().contains(message), "{to}: {cause}");
        }
    }
}
