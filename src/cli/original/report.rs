//! The original LINE's readable result, and comparisons with files of coefficients.

use super::Job;
use crate::Evaluation;
use crate::algebra::Place;
use crate::boundary::samples::Sample;
use crate::cli::{Outcome, terminal};
use crate::error::{Result, bail};
use crate::family::Integral;
use crate::format::keys::Item;
use crate::format::{coefficients, decimal, text, values};
use crate::number::{Size, Wide};
use rug::{Complex, Float};
use std::fmt::Write;
use std::path::{Path, PathBuf};

/// Which real and imaginary parts are shown as 0.
#[derive(Clone, Copy)]
pub(super) enum Pruning {
    None,
    /// Those below their error, or below this share of the coefficient.
    Relative(Wide),
    Absolute(Wide),
}

impl Pruning {
    /// The flags win over the card.
    pub fn new(job: &Job) -> Result<Pruning> {
        let below = job.flags.prune_eps_abs.or(job.card.prune_below);
        match job.flags.prune_eps_mode.or(job.card.prune_mode).unwrap_or(1) {
            0 if below.is_none() => Ok(Pruning::None),
            1 if below.is_none() => {
                Ok(Pruning::Relative(decimal::exp10(-f64::from(job.card.precision))))
            }
            mode if mode < 0 || (mode == 1 && job.flags.eps_less) => {
                Ok(Pruning::Absolute(decimal::exp10(below.unwrap_or(-20) as f64)))
            }
            _ => bail!(Argument, "prune-eps-abs needs prune-eps-mode -1"),
        }
    }

    pub fn apply(self, (value, error): &Sample) -> Complex {
        let threshold = match self {
            Pruning::None => Wide::ZERO,
            Pruning::Relative(share) => error.larger(Wide::of_complex(value) * share),
            Pruning::Absolute(threshold) => threshold,
        };
        let part =
            |x: &Float| if Wide::of_float(x) <= threshold { Float::new(53) } else { x.clone() };
        Complex::from((part(value.real()), part(value.imag())))
    }
}

/// `+1.422784335098467e+00`, as C prints it, or `0`.
fn number(x: &Float, digits: u32) -> String {
    let shown = decimal::show(x, digits as usize);
    let Some((mantissa, exponent)) = shown.split_once('e') else { return shown };
    let exponent: i64 = exponent.parse().expect("a decimal exponent");
    format!("{}{mantissa}e{exponent:+03}", if *x < 0 { "" } else { "+" })
}

/// An integral that diverges has `nan` for its coefficients.
pub(super) fn text(job: &Job, result: &Evaluation, pruning: Pruning) -> Result<String> {
    let (mut text, digits) = (String::new(), job.card.precision);
    for (i, name) in result.names.iter().enumerate() {
        let lower = coefficients::terms(result, i, result.eps_min..=job.powers().start() - 1);
        if lower.iter().flatten().any(|(value, error)| Wide::of_complex(value) > *error) {
            bail!(Order, "{name} has a pole beyond eps^{}; raise loops", job.powers().start());
        }
        let is_label = name.parse::<Integral>().is_ok() || *name != format!("I{}", i + 1);
        let _ = writeln!(text, "n. {i}{}", if is_label { format!(", {name}") } else { "".into() });
        let terms = coefficients::terms(result, i, job.powers());
        for (k, power) in job.powers().enumerate() {
            if !job.flags.eps_less {
                let _ = write!(text, "eps^{power}:{}", if power < 0 { " " } else { "  " });
            }
            let _ = match terms.as_ref().map(|terms| pruning.apply(&terms[k])) {
                Some(z) => {
                    writeln!(text, "({} {})", number(z.real(), digits), number(z.imag(), digits))
                }
                None => writeln!(text, "(nan nan)"),
            };
        }
        text.push('\n');
    }
    Ok(text)
}

/// Coefficients to compare with: the same number for each integral, from the lowest power on.
pub(super) struct Reference {
    path: PathBuf,
    values: Vec<Complex>,
    /// How many more each integral has than are compared.
    pub spare: usize,
}

impl Reference {
    /// One `(re im)` a line. The headings and powers of a result file are skipped.
    pub fn read(path: &Path) -> Result<Reference> {
        let value = |(line, content): (u32, &str)| {
            let number = content.split_once(':').map_or(content, |parts| parts.1);
            values::sample(&Item::new(number, Place { line, column: 1 })).map(|sample| sample.0)
        };
        let values = text::parse_file(path, |text| {
            let text = text::without_comments(text)?;
            let lines = text::filled_lines(&text).filter(|line| !line.1.starts_with("n. "));
            lines.map(value).collect()
        })?;
        Ok(Reference { path: path.into(), values, spare: 0 })
    }

    /// Prints the verdict. The last of the card's digits may be off by two.
    pub fn compare(&self, job: &Job, result: &Evaluation) -> Result<Outcome> {
        let (each, path) = (job.powers().count() + self.spare, self.path.display());
        let (count, integrals) = (self.values.len(), result.names.len());
        if count != each * integrals {
            bail!(
                Input,
                "{path}: it has {count} numbers, not {each} for each of {integrals} integrals"
            );
        }
        let tolerance = decimal::exp10(1.0 - f64::from(job.card.precision)).times(2.0);
        let mut outcome = Outcome::Ok;
        for (i, expected) in self.values.chunks(each).enumerate() {
            let found =
                coefficients::terms(result, i, job.powers()).expect("a result has all powers");
            if let Some(k) = first_difference(&found, expected, tolerance) {
                let (name, power) = (&result.names[i], job.powers().start() + k as i32);
                terminal::say(format_args!("{path}: eps^{power} of {name} differs"));
                outcome = Outcome::Failed;
            }
        }
        terminal::print(if outcome == Outcome::Ok { "CHECK: PASS\n" } else { "CHECK: FAIL\n" })?;
        Ok(outcome)
    }
}

/// The first coefficient that is off by more than `tolerance` times its scale.
fn first_difference(found: &[Sample], expected: &[Complex], tolerance: Wide) -> Option<usize> {
    let sizes = || found.iter().map(|term| Wide::of_complex(&term.0));
    let mut scale = sizes().find(|&size| size != Wide::ZERO).unwrap_or(Wide::ZERO);
    found.iter().zip(expected).position(|((value, error), expected)| {
        scale = scale.larger(Wide::of_complex(value));
        Wide::of_complex(&Complex::with_val(53, value - expected)) > scale * tolerance + *error
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_have_a_sign_and_two_digits_of_exponent() {
        let shown = |x: f64, digits| number(&Float::with_val(53, x), digits);
        assert_eq!(shown(1.0, 16), "+1.000000000000000e+00");
        assert_eq!(shown(-0.0799996, 4), "-8.000e-02");
        assert_eq!(shown(2.5e123, 2), "+2.5e+123");
        assert_eq!(shown(0.0, 16), "0");
    }
}
