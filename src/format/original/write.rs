//! Writing a system in the original LINE's layout.

use crate::algebra::{Fraction, Poly, bits};
use crate::environment::by_default;
use crate::error::{Result, bail};
use crate::family::USUAL_DIMENSION;
use crate::format::{branch_cuts, text, topology};
use crate::solver::System;
use crate::system::{Entry, Equations};
use rug::Rational;
use rug::ops::Pow;
use std::path::Path;

impl System {
    /// Writes `common/` below `folder` as the original LINE reads it: the variables, the masters,
    /// the matrices in `d`, the branch cuts and any topology. Missing equations are derived.
    ///
    /// A folder that holds a user's list of other integrals, or values of them, is refused.
    pub fn write_folder(&self, folder: impl AsRef<Path>) -> Result<()> {
        by_default(|| {
            let (folder, model) = (folder.as_ref(), self.model());
            if model.variables.iter().any(|name| name == "d") {
                bail!(Unsupported, "a variable is named d, which in these files is the dimension");
            }
            let (body, common) = (model.body()?, folder.join("common"));
            if let Some(power) = body.known_through {
                bail!(
                    Unsupported,
                    "these files cannot say that the matrices hold only through eps^{power}"
                );
            }
            let lines =
                |names: &[String]| names.iter().map(|name| format!("{name}\n")).collect::<String>();
            let mut files = vec![
                ("vars.txt".into(), lines(&model.variables)),
                ("MIs.txt".into(), lines(&body.names)),
            ];
            files.extend(
                model.family.iter().map(|family| ("topology.txt".into(), topology::write(family))),
            );
            files.retain(|(name, content): &(String, String)| {
                !says_the_same(&common.join(name), content)
            });
            let precious = folder.join("points").exists() || !common.join("0.txt").exists();
            if let Some((name, _)) =
                files.iter().find(|file| precious && common.join(&file.0).exists())
            {
                bail!(
                    Io,
                    "{} says something else, and would be lost; write to another folder",
                    common.join(name).display()
                );
            }
            files.push(("branch_cuts.txt".into(), branch_cuts::write(model, &body.integrals)));
            // Without a topology the folder cannot state another dimension, so its matrices keep ε.
            let in_d = model.family.is_some() || model.dimension == USUAL_DIMENSION;
            let writer = Writer::new(body.equations(), in_d.then_some(&model.dimension));
            files
                .extend((0..model.variables.len()).map(|v| (format!("{v}.txt"), writer.matrix(v))));
            std::fs::create_dir_all(&common)
                .map_err(|cause| text::io_error("create", &common, cause))?;
            // While a matrix is missing, no reader takes the old ones for those of the new masters.
            let last = common.join(format!("{}.txt", model.variables.len() - 1));
            if last.is_file() && files.iter().any(|file| file.0 == "MIs.txt") {
                std::fs::remove_file(&last)
                    .map_err(|cause| text::io_error("replace", &last, cause))?;
            }
            files
                .iter()
                .try_for_each(|(name, content)| text::write_atomic(&common.join(name), content))
        })
    }
}

/// Whether a file has this content, but for its layout.
fn says_the_same(path: &Path, content: &str) -> bool {
    let Ok(old) = text::read(path) else { return false };
    if path.ends_with("topology.txt") {
        return topology::parse(&old).is_ok_and(|family| topology::write(&family) == content);
    }
    let bare = |text: &str| {
        let items = super::list_items(text).unwrap_or_default();
        items.iter().map(|item| item.text.split_whitespace().collect()).collect::<Vec<String>>()
    };
    bare(&old) == bare(content)
}

/// The equations, with `d` in the place of ε if there is a d₀.
struct Writer<'a> {
    dimension: Option<&'a Rational>,
    equations: &'a Equations,
    names: Vec<&'a str>,
    /// Each factor is `scales[k] × factors[k]`.
    scales: Vec<Rational>,
    factors: Vec<Poly>,
}

impl<'a> Writer<'a> {
    fn new(equations: &'a Equations, dimension: Option<&'a Rational>) -> Self {
        let regulator = if dimension.is_some() { "d" } else { "eps" };
        let names = equations.variables.iter().map(String::as_str).chain([regulator]).collect();
        let (scales, factors) =
            equations.factors.iter().map(|f| in_dimension(f, dimension)).unzip();
        Writer { dimension, equations, names, scales, factors }
    }

    fn matrix(&self, v: usize) -> String {
        let size = self.equations.size;
        let (mut text, mut entries) = (String::new(), self.equations.matrices[v].iter().peekable());
        for place in (0..size).flat_map(|row| (0..size).map(move |column| (row, column))) {
            let own =
                std::iter::from_fn(|| entries.next_if(|entry| (entry.row, entry.column) == place));
            let terms: Vec<String> = own.map(|entry| self.term(entry)).collect();
            text += &if terms.is_empty() { "0".into() } else { terms.join("+").replace("+-", "-") };
            text.push(if place.1 + 1 == size { '\n' } else { '\t' });
        }
        text
    }

    fn term(&self, entry: &Entry) -> String {
        let (mut scale, numerator) = in_dimension(&entry.value.numerator, self.dimension);
        scale *= &entry.value.scale;
        for &(k, power) in &entry.value.denominator {
            (0..power).for_each(|_| scale /= &self.scales[k]);
        }
        let value = Fraction { scale, numerator, denominator: entry.value.denominator.clone() };
        let root =
            |b: usize| format!("*Sqrt[{}]", self.equations.radicands[b].display(&self.names));
        value.display(&self.factors, |poly| poly.display(&self.names))
            + &bits(entry.roots).map(root).collect::<String>()
    }
}

/// A polynomial at ε = (d₀ − d)/2, as a number times a primitive polynomial in `d`.
fn in_dimension(poly: &Poly, dimension: Option<&Rational>) -> (Rational, Poly) {
    let Some(dimension) = dimension else { return (1.into(), poly.clone()) };
    // With d₀ = p/q, the multiple 2qε = p − qd has integer coefficients.
    let (nvars, eps, multiple) = (poly.nvars(), poly.nvars() - 1, dimension.denom().clone() * 2u8);
    let degree = poly.degree(eps) as u32;
    let cleared =
        poly.terms().map(|(e, c)| (e, multiple.clone().pow(degree - u32::from(e[eps])) * c));
    let value = &Poly::constant(nvars, dimension.numer())
        - &Poly::variable(nvars, eps).scaled(dimension.denom());
    let (content, primitive) = Poly::from_terms(nvars, cleared).substitute(eps, &value).primitive();
    (Rational::from((content, multiple.pow(degree))), primitive)
}
