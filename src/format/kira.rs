//! Families from Kira's `integralfamilies.yaml` and `kinematics.yaml`.

use super::keys::Item;
use super::topology::{Symbols, affine, cut_lines};
use super::yaml::Node;
use super::{expression, text};
use crate::algebra::Poly;
use crate::error::{Result, bail, error};
use crate::family::{Affine, Family, MAX_LINES, Propagator, Sector, Topology, add_multiple};
use crate::spelling::unknown;
use rug::Rational;
use std::path::{Path, PathBuf};

const FAMILIES: &str = "integralfamilies.yaml";
const KINEMATICS: &str = "kinematics.yaml";

/// The keys of a family that we honour.
const FAMILY_KEYS: [&str; 5] =
    ["name", "loop_momenta", "top_level_sectors", "propagators", "cut_propagators"];
/// Those that steer only how Kira or Reduze finds a reduction, and not what an integral is.
const HARMLESS_KEYS: [&str; 4] =
    ["magic_relations", "permutation", "permutation_option", "permutation_symmetries"];
/// Those that change what an integral is, with what they do. An empty list does nothing.
const REFUSED_KEYS: [(&str, &str); 3] = [
    (
        "zero_sectors",
        "declares integrals to be zero. Scaleless sectors are found without it; for cuts use cut_propagators",
    ),
    ("symbolic_ibp", "makes indices symbolic. Only whole indices are supported"),
    ("permute_propagators", "reorders the propagators. List them in the order of the indices"),
];
/// The symbol that Kira sets to one stays a variable here.
const KINEMATICS_KEYS: [&str; 6] = [
    "incoming_momenta",
    "outgoing_momenta",
    "momentum_conservation",
    "kinematic_invariants",
    "scalarproduct_rules",
    "symbol_to_replace_by_one",
];
const SECTIONS: [&str; 2] = ["integralfamilies", "kinematics"];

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
    families.allow_only(&SECTIONS).and_then(|()| check_keys(family)).map_err(in_families)?;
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

fn check_keys(family: &Node) -> Result<()> {
    family
        .allow_only(&[&FAMILY_KEYS[..], &HARMLESS_KEYS, &REFUSED_KEYS.map(|key| key.0)].concat())?;
    for (key, effect) in REFUSED_KEYS {
        let is_idle = |(item, k): (&Node, usize)| {
            key == "permute_propagators"
                && item.scalar().is_ok_and(|item| item.text == k.to_string())
        };
        if let Some(value) = family.get(key)?
            && !value.list().is_ok_and(|items| items.iter().zip(1..).all(is_idle))
        {
            bail!(Unsupported, "{}: the key '{key}' is not supported: it {effect}", value.place());
        }
    }
    Ok(())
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
        file.allow_only(&SECTIONS).and_then(|()| kinematics.allow_only(&KINEMATICS_KEYS))?;
        let mut legs =
            [names(kinematics, "incoming_momenta")?, names(kinematics, "outgoing_momenta")?];
        // The momentum of a propagator integral may be listed as it comes in and as it goes out.
        let [incoming, outgoing] = &mut legs;
        outgoing.retain(|leg| incoming.iter().all(|other| other.text != leg.text));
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
            let (products, mass) = (vec![[u?, v?]], reader.invariant(value.scalar()?)?);
            topology.relations.push(Propagator { products, mass });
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
        for line in family.require("propagators")?.list()? {
            topology.propagators.push(self.line(line)?);
        }
        topology.cut_lines =
            cut_lines(&names(family, "cut_propagators")?, topology.propagators.len())?;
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

    /// `[momentum, mass]`, `[expression, mass]` or `{bilinear: [[momentum, momentum], mass]}`.
    fn line(&self, node: &Node) -> Result<Propagator> {
        let is_bilinear = matches!(node, Node::Map(..));
        if is_bilinear {
            node.allow_only(&["bilinear"])?;
        }
        let [first, mass] = if is_bilinear { node.require("bilinear")? } else { node }.pair()?;
        let mut mass = self.invariant(mass.scalar()?)?;
        if is_bilinear {
            let [u, v] = first.pair()?.each_ref().map(|p| self.symbols.momentum(p.scalar()?));
            return Ok(Propagator { products: vec![[u?, v?]], mass });
        }
        let item = first.scalar()?;
        if let Ok(momentum) = self.symbols.momentum(item) {
            return Ok(Propagator::square(momentum, mass));
        }
        let polynomial = self.symbols.polynomial(&item.expression()?)?;
        let (products, rest) = self.symbols.products(item, &polynomial)?;
        add_multiple(&mut mass, &(-1).into(), &self.in_squares(item, &polynomial.0, &rest)?);
        Ok(Propagator { products, mass })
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
        let harmless =
            "    magic_relations: true\n    permutation_option: 2\n    zero_sectors: []\n";
        let texts =
            [LINES.to_owned() + harmless, LEGS.to_owned() + "  symbol_to_replace_by_one: s\n"];
        assert_eq!(parse([&texts[0], &texts[1]], ["lines", "legs"], None).unwrap(), expected);
    }

    #[test]
    fn faults_are_named_with_their_file_and_place() {
        for (from, to, message) in [
            ("name: tri", "name: trio", "lines: unknown family 'tri'; did you mean 'trio'?"),
            (
                "(k - p3)^2",
                "(k - p3)^3",
                "lines: line 8, column 11: expected products of two momenta",
            ),
            ("(k - p3)^2", "k^2 + s*k*p1", "the coefficient of a scalar product must be a number"),
            ("[k, m^2]", "[k, m]", "only through its square"),
            ("[k, m^2]", "{linear: [[k, p1], 0]}", "unknown key 'linear'"),
            ("[k]", "[k]\n    cut_propagator: [1]", "did you mean 'cut_propagators'?"),
            ("[k]", "[k]\n    zero_sectors: [1]", "line 4, column 19: the key 'zero_sectors'"),
            ("[k]", "[k]\n    permute_propagators: [2, 1, 3]", "the key 'permute_propagators'"),
            ("[k]", "[k]\n    symbolic_ibp: [1]", "the key 'symbolic_ibp'"),
            ("scalarproduct_rules", "scalar_product_rules", "legs: line 6, column 3: unknown key"),
            ("b110", "8", "expected a sector of the family"),
            ("[k]", "[k]\n    cut_propagators: [4]", "a propagator's number, from 1 to 3"),
            ("[[p1,p1], 0]", "[p1, 0]", "legs: line 7, column 8: expected a list"),
            ("    - [[p1,p1], 0]\n", "", "nothing fixes p1·p1"),
        ] {
            let texts = [LINES, LEGS].map(|text| text.replace(from, to));
            let cause = parse([&texts[0], &texts[1]], ["lines", "legs"], Some("tri")).unwrap_err();
            assert!(cause.message().contains(message), "{to}: {cause}");
        }
    }
}
