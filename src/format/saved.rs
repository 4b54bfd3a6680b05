//! A boundary in a file: Laurent series with their errors, as JSON, tied to its equations.

use super::{coordinates, decimal, text};
use crate::accuracy::Laurent;
use crate::algebra::bits;
use crate::boundary::{Boundary, Expansion, Source, given};
use crate::environment::by_default;
use crate::error::{Result, bail, error};
use crate::limits;
use crate::number::{Gaussian, Size, Wide};
use crate::solver::System;
use crate::system::Model;
use rug::Float;
use serde::{Deserialize, Serialize};
use std::path::Path;

const FORMAT: &str = "line-boundary";
const VERSION: u32 = 1;
/// What is saved of a boundary that could give any number of digits and powers.
const DIGITS: u32 = 50;
const EPS_MAX: i32 = 8;

/// What every version starts with.
#[derive(Deserialize)]
struct Head {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct BoundaryFile {
    format: String,
    version: u32,
    /// The equations' fingerprint.
    equations: String,
    at: String,
    /// The radicands whose roots are not on the principal branch.
    flipped_roots: Vec<String>,
    masters: Vec<Master>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Master {
    name: String,
    eps_min: i32,
    /// Whether higher powers are zero, rather than unknown.
    complete: bool,
    /// The real part, the imaginary part and the absolute error of each.
    coefficients: Vec<[String; 3]>,
}

impl Boundary {
    /// Writes the values and their errors to a file, which is replaced in one step. Closed forms
    /// and regions are saved to 50 digits through ε⁸; for more, save a result at their point.
    pub fn save(&self, system: &System, path: impl AsRef<Path>) -> Result<()> {
        by_default(|| {
            system.model().check_coordinates(self.point().0.len())?;
            let expansion = self.source.expand(system.model(), DIGITS, EPS_MAX)?;
            text::write_atomic(path.as_ref(), show(&expansion, system.model())?)
        })
    }

    /// Reads what [`Boundary::save`] wrote for a system with the same equations.
    pub fn load(system: &System, path: impl AsRef<Path>) -> Result<Boundary> {
        by_default(|| {
            let boundary = read(path.as_ref(), system.variables())?;
            boundary.source.expand(system.model(), 1, 0).map(Boundary::from)
        })
    }
}

/// The text of a file.
pub(crate) fn show(expansion: &Expansion, model: &Model) -> Result<String> {
    let body = model.body()?;
    if expansion.series.len() != body.size() {
        bail!(
            Boundary,
            "the boundary has {} values, but the system {} masters",
            expansion.series.len(),
            body.size()
        );
    }
    let radicands = bits(expansion.flipped).filter_map(|b| body.radicands().get(b));
    let master = |(name, series): (&String, &Laurent)| {
        let coefficients =
            series.coefficients.iter().zip(&series.errors).map(show_coefficient).collect();
        Master { name: name.clone(), eps_min: series.min, complete: series.complete, coefficients }
    };
    let file = BoundaryFile {
        format: FORMAT.into(),
        version: VERSION,
        equations: body.fingerprint(),
        at: coordinates::show_point(&expansion.at, &model.variables),
        flipped_roots: radicands.map(|radicand| radicand.display(&model.symbols())).collect(),
        masters: body.names.iter().zip(&expansion.series).map(master).collect(),
    };
    let json = serde_json::to_string_pretty(&file).map_err(|cause| error!(Internal, "{cause}"))?;
    // One coefficient a line.
    Ok(json
        .replace("[\n          ", "[")
        .replace(",\n          ", ", ")
        .replace("\"\n        ]", "\"]")
        + "\n")
}

/// Three digits beyond the error, and the error raised by what that rounding can cost.
fn show_coefficient((value, error): (&rug::Complex, &Float)) -> [String; 3] {
    let (size, error) = (Wide::of_complex(value), Wide::of_float(error));
    let bits = (size / error).log2().min(f64::from(value.prec().0) + 64.0).max(0.0);
    let digits = (bits * std::f64::consts::LOG10_2) as usize + 4;
    let rounding = size * decimal::exp10(1.0 - digits as f64);
    let error = (error + rounding).times(1.006).to_float(24);
    [
        decimal::show(value.real(), digits),
        decimal::show(value.imag(), digits),
        decimal::show(&error, 3),
    ]
}

pub(super) fn read(path: &Path, variables: &[String]) -> Result<Boundary> {
    text::parse_file(path, |text| parse(text, variables, path.display().to_string()))
}

/// The boundary of a file's text. It is checked against the equations when it is used.
pub(crate) fn parse(text: &str, variables: &[String], origin: String) -> Result<Boundary> {
    let malformed = |cause| error!(Input, "this is not a saved boundary: {cause}");
    let head: Head = serde_json::from_str(text).map_err(malformed)?;
    if head.format != FORMAT {
        bail!(Input, "this is not a saved boundary");
    }
    if head.version != VERSION {
        bail!(
            Unsupported,
            "the file has version {}, but this library reads version {VERSION}",
            head.version
        );
    }
    let file: BoundaryFile = serde_json::from_str(text).map_err(malformed)?;
    let at =
        coordinates::parse_point(&file.at, variables).map_err(|cause| cause.within("its point"))?;
    if file.masters.len() > limits::MASTERS {
        bail!(Limit, "the masters pass the limit of {}", limits::MASTERS);
    }
    let series = file
        .masters
        .iter()
        .map(|m| parse_series(m).map_err(|e| e.within(crate::spelling::excerpt(&m.name))));
    let expansion =
        Expansion { at: at.clone(), series: series.collect::<Result<_>>()?, flipped: 0 };
    Ok(Boundary::new(
        at,
        Saved { expansion, equations: file.equations, flipped_roots: file.flipped_roots, origin },
    ))
}

fn parse_series(master: &Master) -> Result<Laurent> {
    // A series of zeros may start just beyond the limit.
    given::check_power(i64::from(master.eps_min) / 10)?;
    given::check_power(master.coefficients.len() as i64 / 10)?;
    let term = |parts: &[String; 3]| {
        let [Some(re), Some(im), Some(error)] = parts.each_ref().map(|text| decimal::signed(text))
        else {
            bail!(Input, "a coefficient is not made of three decimal numbers");
        };
        let error = Wide::of_float(&Float::with_val(24, error.value));
        let (value, rounding) = decimal::rounded(&Gaussian::new(re.value, im.value), error);
        Ok((value, error + rounding))
    };
    let terms: Vec<_> = master.coefficients.iter().map(term).collect::<Result<_>>()?;
    Ok(Laurent { complete: master.complete, ..given::series(master.eps_min, terms) })
}

struct Saved {
    expansion: Expansion,
    equations: String,
    flipped_roots: Vec<String>,
    origin: String,
}

impl Source for Saved {
    fn expand(&self, model: &Model, _: u32, _: i32) -> Result<Expansion> {
        let body = model.body()?;
        let foreign =
            || error!(Boundary, "{}: this boundary belongs to other equations", self.origin);
        if self.expansion.series.len() != body.size() || self.equations != body.fingerprint() {
            return Err(foreign());
        }
        let mut flipped = 0;
        for text in &self.flipped_roots {
            let bit = body
                .radicands()
                .iter()
                .position(|radicand| radicand.display(&model.symbols()) == *text);
            flipped |= 1 << bit.ok_or_else(foreign)?;
        }
        Ok(Expansion { flipped, ..self.expansion.clone() })
    }
}
