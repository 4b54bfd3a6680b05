//! Decimal numbers as C, Fortran and Mathematica write them, with the accuracy that they claim.

use crate::algebra::{Kind, Number};
use crate::error::{Result, bail};
use crate::limits;
use crate::number::{Gaussian, Size, Wide};
use rug::{Complex, Float, Integer, Rational};

/// A decimal with at most this many significant digits, such as 0.125, is taken as exact.
const EXACT_DIGITS: usize = 5;

/// The bits kept of a value that has no error, such as 1/3.
pub(super) const EXACT_BITS: u32 = 4096;

/// What follows a number's digits to state its accuracy.
enum PrecisionMark {
    None,
    /// `` ` ``: a double.
    Machine,
    /// `` `20 ``: significant digits.
    Relative(f64),
    /// ``` ``20 ```: digits after the point.
    Absolute(f64),
}

/// The unsigned number at the start of `text`, and its length.
pub(super) fn scan(text: &str) -> Result<(Kind, usize)> {
    let whole = digits(text);
    let mut rest = &text[whole.len()..];
    let plain = !rest.starts_with(['.', '`', 'e', 'E', 'd', 'D']) && !rest.starts_with("*^");
    if let Some(n) = whole.parse().ok().filter(|_| plain) {
        return Ok((Kind::Integer(n), whole.len()));
    }
    let fraction = rest.strip_prefix('.').map(digits);
    rest = &rest[fraction.map_or(0, |f| f.len() + 1)..];
    let mark = scan_mark(&mut rest)?;
    let (exponent, rival) = scan_exponent(&mut rest)?;
    if rest.starts_with('.') {
        bail!(Input, "this number has a decimal point too many");
    }
    let all = [whole, fraction.unwrap_or("")].concat();
    if all.len() > limits::NUMBER_DIGITS {
        bail!(Limit, "this number passes the limit of {} digits", limits::NUMBER_DIGITS);
    }
    let unit = power_of_ten(exponent - fraction.map_or(0, str::len) as i64);
    let value = all.parse::<Integer>().unwrap_or_default() * unit.clone();
    let significant = all.trim_start_matches('0').len();
    let double = || Rational::from(&value >> 53u32);
    let error = match mark {
        PrecisionMark::Machine => double() * 2,
        PrecisionMark::Relative(p) => &value * at_least_power_of_ten(-p),
        PrecisionMark::Absolute(a) => at_least_power_of_ten(-a),
        PrecisionMark::None if fraction.is_none() || significant <= EXACT_DIGITS => Rational::new(),
        // These many digits usually come from a double.
        PrecisionMark::None if (16..=17).contains(&significant) => unit.max(double()),
        PrecisionMark::None => unit,
    };
    let (marked, rival) =
        (!matches!(mark, PrecisionMark::None), rival.filter(|_| fraction.is_none()));
    let kind = match value.numer().to_i64() {
        Some(n) if value.is_integer() && error == 0 && rival.is_none() => Kind::Integer(n),
        _ => Kind::Number(Box::new(Number { value, error, marked, rival })),
    };
    Ok((kind, text.len() - rest.len()))
}

/// A lone decimal with any sign: nearly every number in a points file or a file of values.
pub(super) fn signed(text: &str) -> Option<Number> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    if !matches!(unsigned.as_bytes(), [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..]) {
        return None;
    }
    let number = match scan(unsigned).ok().filter(|found| found.1 == unsigned.len())?.0 {
        Kind::Integer(n) => {
            Number { value: n.into(), error: Rational::new(), marked: false, rival: None }
        }
        Kind::Number(number) => *number,
        _ => return None,
    };
    Some(if text.starts_with('-') { Number { value: -number.value, ..number } } else { number })
}

/// A lone decimal with any sign as a float, and its error.
pub(super) fn approximate(text: &str) -> Option<(Float, Wide)> {
    // The original's values have hundreds of digits, and need no exact fraction.
    let (mantissa, exponent) = text.trim_start_matches('-').split_once('e').unwrap_or(("", ""));
    let long = mantissa.split_once('.').filter(|(first, rest)| {
        matches!(first.as_bytes(), [b'1'..=b'9'])
            && (20..5000).contains(&rest.len())
            && digits(rest) == *rest
    });
    if let (Some((_, rest)), Ok(exponent)) = (long, exponent.parse::<i16>()) {
        let value = Float::with_val(rest.len() as u32 * 10 / 3 + 32, Float::parse(text).ok()?);
        let last_place = f64::from(exponent) - rest.len() as f64;
        return Some((value, exp10(last_place)));
    }
    let number = signed(text)?;
    let error = Wide::of_float(&Float::with_val(24, number.error));
    let (value, rounding) = rounded(&Gaussian::real(number.value), error);
    Some((value.into_real_imag().0, error + rounding))
}

/// `value` with the bits that its `error` makes worth keeping, and the error of that rounding.
pub(super) fn rounded(value: &Gaussian, error: Wide) -> (Complex, Wide) {
    let short = value.to_complex(64);
    let size = Wide::of_complex(&short);
    if *short.real() == value.re && *short.imag() == value.im {
        return (short, Wide::ZERO);
    }
    let worth = if error == Wide::ZERO {
        EXACT_BITS
    } else {
        (size / error).log2().clamp(0.0, 4e5) as u32 + 64
    };
    (value.to_complex(worth), size * Wide::new(1.0, 1 - i64::from(worth)))
}

fn digits(text: &str) -> &str {
    &text[..text.bytes().take_while(u8::is_ascii_digit).count()]
}

/// A run of digits with any sign before it, or nothing.
fn signed_digits(text: &str) -> &str {
    let sign = usize::from(text.starts_with(['+', '-']));
    match digits(&text[sign..]).len() {
        0 => "",
        length => &text[..sign + length],
    }
}

fn scan_mark(rest: &mut &str) -> Result<PrecisionMark> {
    let Some(after) = rest.strip_prefix('`') else { return Ok(PrecisionMark::None) };
    let accuracy = after.strip_prefix('`');
    let after = accuracy.unwrap_or(after);
    let mut length = if accuracy.is_some() { signed_digits(after) } else { digits(after) }.len();
    if length > 0 && after[length..].starts_with('.') {
        length += 1 + digits(&after[length + 1..]).len();
    }
    *rest = &after[length..];
    match (after[..length].parse::<f64>(), accuracy) {
        (Ok(count), _) if count.abs() > limits::NUMBER_DIGITS as f64 => {
            bail!(Limit, "this precision mark passes the limit of {}", limits::NUMBER_DIGITS)
        }
        (Ok(count), None) => Ok(PrecisionMark::Relative(count)),
        (Ok(count), Some(_)) => Ok(PrecisionMark::Absolute(count)),
        (Err(_), None) => Ok(PrecisionMark::Machine),
        (Err(_), Some(_)) => bail!(Input, "a number of digits must follow ``"),
    }
}

/// The decimal exponent, and the name that its letter could also be.
fn scan_exponent(rest: &mut &str) -> Result<(i64, Option<String>)> {
    let text = *rest;
    let skip = match text.as_bytes() {
        [b'*', b'^', ..] => 2,
        [b'e' | b'E' | b'd' | b'D', ..] => 1,
        _ => return Ok((0, None)),
    };
    let exponent = signed_digits(&text[skip..]);
    if exponent.is_empty() {
        return Ok((0, None));
    }
    *rest = &text[skip + exponent.len()..];
    let name = if exponent.starts_with(['+', '-']) { 1 } else { 1 + exponent.len() };
    match exponent.parse::<i64>().ok().filter(|e| e.unsigned_abs() <= limits::NUMBER_DIGITS as u64)
    {
        Some(exponent) => Ok((exponent, (skip == 1).then(|| text[..name].to_owned()))),
        None => bail!(Limit, "this decimal exponent passes the limit of {}", limits::NUMBER_DIGITS),
    }
}

fn power_of_ten(exponent: i64) -> Rational {
    let power = Rational::from(Integer::from(Integer::u_pow_u(10, exponent.unsigned_abs() as u32)));
    if exponent < 0 { power.recip() } else { power }
}

/// `10^exponent` as a size.
pub(crate) fn exp10(exponent: f64) -> Wide {
    Wide::exp2(exponent * std::f64::consts::LOG2_10)
}

fn at_least_power_of_ten(exponent: f64) -> Rational {
    let rest = 10f64.powf(exponent - exponent.floor());
    power_of_ten(exponent.floor() as i64) * Rational::from(((rest * 64.0).ceil() as u32, 64))
}

/// `x` rounded to `digits` significant digits, as `-1.25e-3`.
pub(crate) fn show(x: &Float, digits: usize) -> String {
    if x.is_zero() { "0".into() } else { format!("{x:.digits$e}") }
}
