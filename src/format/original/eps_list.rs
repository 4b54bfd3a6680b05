//! The values of ε at which the original LINE works. Its files do not hold them.

use crate::error::{Result, bail};
use crate::limits;
use rug::{Integer, Rational};

#[derive(Clone, Debug)]
pub(crate) struct EpsList {
    pub values: Vec<Rational>,
    /// The lowest power of ε, −2 × loops.
    pub min: i32,
    /// The original's working precision. Its series are cut at about half as many digits.
    pub digits: u32,
    pub bits: u32,
}

/// `ε_k = ε₀ (101 + k)/100`. The roundings in doubles are the original's: without them its stored
/// values would belong to other ε.
pub(crate) fn eps_list(loops: u32, order: u32, precision: u32) -> Result<EpsList> {
    if loops > limits::LOOPS || order > limits::EPS_POWER as u32 || precision > limits::DIGITS {
        let (l, n, p) = (limits::LOOPS, limits::EPS_POWER, limits::DIGITS);
        bail!(Limit, "the limits are {l} loops, order {n} and precision {p}");
    }
    let count = (5 * order).div_ceil(2) + 2 * loops;
    let exponent = f64::from(loops) / 2.0 + f64::from(precision) / f64::from(order + 1);
    let digits = 2 * (f64::from(count + 2 * loops) * exponent).ceil().max(30.0) as u32;
    let size = 10f64.powf(-exponent);
    let (Some(exact), Some(most)) = (Rational::from_f64(size), Integer::from_f64(1.0 / size))
    else {
        bail!(
            Limit,
            "precision {precision} at order {order} needs an ε below the range of doubles"
        );
    };
    let first = nearest_fraction(&exact, &most);
    let values = (0..count).map(|k| &first * Rational::from((101 + k, 100))).collect();
    Ok(EpsList { values, min: -2 * loops as i32, digits, bits: 10 * digits / 3 })
}

/// The fraction nearest to `x` with a denominator up to `most`: the last convergent of the
/// continued fraction within that bound, or the last intermediate fraction after it.
fn nearest_fraction(x: &Rational, most: &Integer) -> Rational {
    if x.denom() <= most {
        return x.clone();
    }
    let (mut before, mut last) =
        ((Integer::ZERO, Integer::from(1)), (Integer::from(1), Integer::ZERO));
    let (mut top, mut bottom) = x.clone().into_numer_denom();
    loop {
        let (quotient, remainder) = top.div_rem_floor(bottom.clone());
        let step = |k: &Integer| (before.0.clone() + k * &last.0, before.1.clone() + k * &last.1);
        let next = step(&quotient);
        if next.1 > *most {
            let between = step(&((most.clone() - &before.1) / &last.1));
            let (convergent, between) = (Rational::from(last), Rational::from(between));
            let distance = |q: &Rational| Rational::from(q - x).abs();
            return if distance(&convergent) <= distance(&between) { convergent } else { between };
        }
        (before, last, top, bottom) = (last, next, bottom, remainder);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reproduces_the_original_lists() {
        for ((loops, order, precision), count, digits, bits, inverse) in [
            ((1, 6, 16), 17, 106, 353, "610"),
            ((2, 6, 16), 19, 152, 506, "1930"),
            ((2, 3, 16), 12, 160, 533, "99999"),
            ((2, 4, 32), 14, 268, 893, "25118864"),
            ((2, 4, 100), 14, 756, 2520, "1000000000000000092463"),
        ] {
            let list = eps_list(loops, order, precision).unwrap();
            assert_eq!((list.values.len(), list.digits, list.bits), (count, digits, bits));
            assert_eq!((Rational::from((102, 100)) / &list.values[1]).to_string(), inverse);
        }
        assert!(eps_list(1, 0, 400).is_err());
    }
}
