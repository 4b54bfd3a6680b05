//! An input script of AMFlow as a system: its family, kinematics, cuts, numbers and targets.

use super::description::Description;
use super::keys::Item;
use super::script::{Script, assignment, call, mentions, unwrapped};
use super::topology::{self, Symbols};
use super::{coordinates, expression};
use crate::algebra::{ExactEvaluator, Expr, Kind, Names};
use crate::error::{Error, Result, bail, error};
use crate::family::{Family, Integral, Sector, Span, Topology};
use crate::number::Gaussian;
use crate::spelling::unknown;
use rug::Rational;
use std::collections::BTreeMap;

const INFO: &str = "AMFlowInfo";
const KEYS: [&str; 10] = [
    "Family",
    "Loop",
    "Leg",
    "Conservation",
    "Replacement",
    "Propagator",
    "Numeric",
    "Cut",
    "Prescription",
    "NThread",
];

const OPTIONS: &str = "SetAMFOptions";
/// The first changes the meaning. The others only steer AMFlow's own method.
const OPTION_NAMES: [&str; 14] = [
    "D0",
    "AMFMode",
    "EndingScheme",
    "WorkingPre",
    "ChopPre",
    "XOrder",
    "ExtraXOrder",
    "LearnXOrder",
    "TestXOrder",
    "RationalizePre",
    "UseCache",
    "SkipReduction",
    "CacheName",
    "DESolver",
];

/// The functions whose first argument lists the wanted integrals.
const SOLVERS: [&str; 3] = ["SolveIntegrals", "SolveIntegralsGaugeLink", "BlackBoxAMFlow"];

pub(super) fn is_script(text: &str) -> bool {
    text.contains(INFO)
}

/// What a script states, by the names of AMFlow's keys and options.
struct AmflowSettings {
    script: Script,
    values: BTreeMap<String, Item>,
    targets: Vec<Item>,
}

fn unsupported(item: &Item, cause: impl std::fmt::Display) -> Error {
    error!(Unsupported, "{}: {cause}", item.place)
}

/// The items of a list in braces.
fn list(item: &Item) -> Result<Vec<Item>> {
    let inside = item.text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}'));
    let inside = inside.ok_or_else(|| {
        unsupported(item, "the script is not run, so this list must be written out")
    })?;
    Item { text: format!("[{inside}]"), place: item.place }.list()
}

/// The two sides of `left -> right`.
fn rule(item: &Item) -> Result<[Item; 2]> {
    let arrows = ["->", ":>", "\\[Rule]", "→"].into_iter();
    let sides = arrows.filter_map(|arrow| item.text.split_once(arrow)).next();
    let (left, right) = sides.ok_or_else(|| item.expected("a rule, as in s -> 30"))?;
    let before = &item.text.as_bytes()[..item.text.len() - right.len()];
    Ok([Item::new(left, item.place), Item::new(right, item.place.after(before))])
}

impl AmflowSettings {
    fn new(script: Script) -> Result<Self> {
        let statements = script.statements.clone();
        let mut settings = AmflowSettings { script, values: BTreeMap::new(), targets: Vec::new() };
        for statement in &statements {
            let sides = assignment(statement);
            let (left, right) = sides.as_ref().map_or((statement, statement), |[a, b]| (a, b));
            let inner = unwrapped(right);
            let is_alone = [INFO, OPTIONS]
                .into_iter()
                .chain(SOLVERS)
                .map(|name| statement.text.matches(name).count())
                .max()
                == Some(1);
            match (call(left), call(if is_alone { &inner } else { right })) {
                (Some((INFO, key)), _) if sides.is_some() && key.len() == 1 => {
                    settings.set(&key[0], right, &KEYS)?
                }
                (Some(("Print", _)), _)
                    if is_alone
                        && !statement.text.contains('=')
                        && inner.text.starts_with(INFO) => {}
                (_, Some((OPTIONS, rules))) => {
                    for [name, value] in rules.iter().map(rule).collect::<Result<Vec<_>>>()? {
                        settings.set(&name, &value, &OPTION_NAMES)?;
                    }
                }
                (_, Some((head, arguments)))
                    if SOLVERS.contains(&head) && !arguments.is_empty() =>
                {
                    settings.targets.extend(list(&settings.script.resolved(&arguments[0])?)?);
                }
                _ => {
                    let mut names = [INFO, OPTIONS].into_iter().chain(SOLVERS);
                    if let Some(name) = names.find(|name| mentions(statement, name)) {
                        let cause = "the script is not run, so it must be a statement of its own";
                        return Err(unsupported(
                            statement,
                            format_args!("{name} is used here, but {cause}"),
                        ));
                    }
                }
            }
        }
        Ok(settings)
    }

    fn set(&mut self, key: &Item, value: &Item, known: &[&str]) -> Result<()> {
        let name = key.text.trim_matches('"');
        if !known.contains(&name) {
            return Err(unsupported(key, unknown("setting of AMFlow", name, known)));
        } else if name == "NThread" || OPTION_NAMES[1..].contains(&name) {
            return Ok(());
        }
        let value = self.script.resolved(value)?;
        match self.values.insert(name.into(), value.clone()) {
            Some(before) if before.text != value.text => Err(unsupported(
                key,
                format_args!(
                    "\"{name}\" was set otherwise in line {}; a system is one family at one point",
                    before.place.line
                ),
            )),
            None if !self.targets.is_empty() => Err(unsupported(
                key,
                format_args!(
                    "\"{name}\" is set after integrals have been solved without it; set it before"
                ),
            )),
            _ => Ok(()),
        }
    }

    /// The list under a key that may be absent.
    fn list(&self, key: &str) -> Result<Vec<Item>> {
        self.values.get(key).map_or(Ok(Vec::new()), list)
    }

    fn rules(&self, key: &str) -> Result<Vec<[Item; 2]>> {
        self.list(key)?.iter().map(rule).collect()
    }

    /// The names in the kinematics that are no momenta: first those that have numbers, with those.
    fn variables(&self, momenta: &[Item]) -> Result<Vec<(Item, Option<Gaussian>)>> {
        let (mut used, mut variables) = (Vec::<Item>::new(), Vec::new());
        let values = self.rules("Replacement")?.into_iter().map(|[_, value]| value);
        for item in values.chain(self.list("Propagator")?) {
            item.expression()?.walk(&mut |part| {
                if let Kind::Symbol(name) = &part.kind
                    && momenta
                        .iter()
                        .chain(&used)
                        .all(|known| known.name().ok().as_deref() != Some(name))
                {
                    used.push(Item::new(name, part.place));
                }
            });
        }
        for name in momenta.iter().chain(&used) {
            if let Some(statement) = self.script.definitions(&name.text).first() {
                let cause =
                    format!("{} gets a value here; give it in {INFO}[\"Numeric\"]", name.text);
                return Err(unsupported(statement, cause));
            }
        }
        for [name, value] in self.rules("Numeric")? {
            let name = name.name()?;
            if let Some(place) = used.iter().position(|known| known.text == name) {
                variables.push((
                    used.remove(place),
                    Some(coordinates::number(&self.script.resolved(&value)?)?),
                ));
            }
        }
        Ok(variables.into_iter().chain(used.into_iter().map(|name| (name, None))).collect())
    }

    /// The family in these variables, where the `others` stand for their numbers.
    fn family(&self, variables: &[Item], others: &[(Item, Rational)]) -> Result<Family> {
        let mut symbols = Symbols::new(&self.list("Loop")?, &self.list("Leg")?, variables)?;
        match &self.rules("Conservation")?[..] {
            [] => {}
            [[leg, value]] => symbols.conserve(leg, value)?,
            [_, [second, _], ..] => {
                return Err(unsupported(second, "\"Conservation\" may have one rule"));
            }
        }
        let all = [&symbols.momenta[..], &symbols.variables].concat();
        let mut names = Names::new(&all);
        for (name, value) in others {
            names.define(&name.text, expression::parse(&value.to_string())?.into(), "\"Numeric\"");
        }
        let line = |item: &Item, expr: &Expr| {
            let (scale, poly) = ExactEvaluator::new(&names).polynomial(expr)?;
            symbols.line_of(item, &(scale, poly.renamed(all.len(), |v| v)))
        };
        let mut topology = symbols.topology();
        for item in self.list("Propagator")? {
            topology.propagators.push(line(&item, &item.expression()?)?);
        }
        for [product, value] in self.rules("Replacement")? {
            let (mut rule, rest) =
                (line(&product, &product.expression()?)?, line(&value, &value.expression()?)?);
            if !rest.products.is_empty() {
                return Err(value.expected("a value without momenta"));
            }
            rule.mass.iter_mut().zip(rest.mass).for_each(|(own, other)| *own -= other);
            topology.relations.push(rule);
        }
        topology.dimension = self.values.get("D0").map(topology::dimension).transpose()?;
        topology.cut_lines = self.cut_lines(&topology)?;
        let family = Family::new(topology)?;
        self.check_prescriptions(&family).map(|()| family)
    }

    fn cut_lines(&self, topology: &Topology) -> Result<Sector> {
        let (flags, count) = (self.list("Cut")?, topology.propagators.len());
        if let Some(flag) = flags.iter().find(|flag| !matches!(&*flag.text, "0" | "1")) {
            return Err(flag.expected("0 or 1 in \"Cut\""));
        } else if !flags.is_empty() && (flags.len() != count || count > crate::family::MAX_LINES) {
            return Err(flags[0]
                .error(format_args!("\"Cut\" needs a flag for each of the {count} propagators")));
        }
        Ok(Sector::of((0..flags.len()).filter(|&line| flags[line].text == "1")))
    }

    /// Our measure is AMFlow's if the loops through cut lines have the prescription 0, and the others 1.
    fn check_prescriptions(&self, family: &Family) -> Result<()> {
        let (stated, mut span) = (self.list("Prescription")?, Span::default());
        if let Some(other) = stated.iter().find(|item| !matches!(&*item.text, "0" | "1")) {
            return Err(unsupported(
                other,
                "a \"Prescription\" other than 0 and 1 is not supported: all uncut lines carry +i0",
            ));
        } else if !stated.is_empty() && stated.len() != family.loops {
            return Err(stated[0].error("\"Prescription\" needs a number for each loop"));
        }
        for momentum in
            family.cut_lines.lines().flat_map(|line| family.propagators[line].products.concat())
        {
            _ = span.insert(&momentum[..family.loops]);
        }
        let zeros = stated.iter().filter(|item| item.text == "0").count();
        match self.values.get("Prescription").or(self.values.get("Cut")) {
            Some(item) if zeros != span.rank() => Err(unsupported(
                item,
                format_args!(
                    "\"Prescription\" must be 0 for the {} loops through cut lines and 1 for the others, since it fixes the measure",
                    span.rank()
                ),
            )),
            _ => Ok(()),
        }
    }

    /// The targets `j[family, 1, 1, 0]` as our names, each once.
    fn integrals(&self) -> Result<Vec<Item>> {
        let (family, mut integrals) =
            (self.values.get("Family").map(|item| &item.text), Vec::<Item>::new());
        for target in &self.targets {
            let arguments =
                call(target).filter(|call| call.0 == "j").map_or(Vec::new(), |call| call.1);
            let Some((name, indices)) = arguments.split_first() else {
                return Err(target.expected("an integral such as j[family,1,1,0]"));
            };
            if family.is_some_and(|family| {
                *family != self.script.resolved(name).map_or(String::new(), |own| own.text)
            }) {
                return Err(
                    name.error(format_args!("{} is not the script's \"Family\"", name.text))
                );
            }
            let text =
                Integral(indices.iter().map(Item::integer).collect::<Result<_>>()?).to_string();
            if integrals.iter().all(|known| known.text != text) {
                integrals.push(Item { text, place: target.place });
            }
        }
        Ok(integrals)
    }
}

/// The numbers become the default values of the variables. If the family is not linear in the variables,
/// as with `m^2` for a squared mass, the real numbers are put into it instead.
pub(super) fn parse(text: &str, origin: &str) -> Result<Description> {
    let settings = AmflowSettings::new(Script::parse(text)?)?;
    if let Some(key) =
        ["Loop", "Propagator"].iter().find(|key| !settings.values.contains_key(**key))
    {
        bail!(Input, "{INFO}[\"{key}\"] is missing");
    }
    let mut variables =
        settings.variables(&[settings.list("Loop")?, settings.list("Leg")?].concat())?;
    let names = |all: &[(Item, _)]| all.iter().map(|own| own.0.clone()).collect::<Vec<_>>();
    let family = settings.family(&names(&variables), &[]).or_else(|_| {
        let real = variables.extract_if(.., |own| own.1.as_ref().is_some_and(Gaussian::is_real));
        let numbers: Vec<_> = real.filter_map(|(name, value)| Some((name, value?.re))).collect();
        settings.family(&names(&variables), &numbers)
    })?;
    let mut description = Description::of_family(&family, origin)?;
    description.set_masters(&settings.integrals()?)?;
    description.defaults = variables.into_iter().map(|own| own.1).collect();
    Ok(description)
}
