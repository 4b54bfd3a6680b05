//! Equations in few bytes, which take no parsing and no algebra to read.
//!
//! After the header come two parts in postcard's encoding. The first is deflated, and holds all but
//! the digits of the numerators' coefficients. Those are the second, since they do not compress.

use crate::algebra::Poly;
use crate::system::Equations;
use rug::Integer;
use rug::integer::Order;
use serde::{Deserialize, Serialize};

/// The version must rise when [`Equations`] or [`Skeleton`] changes.
const HEADER: &[u8] = b"line equations 1\n";

#[derive(Serialize, Deserialize)]
struct Skeleton {
    /// With zeros for numerators.
    equations: Equations,
    /// The terms of each numerator.
    counts: Vec<usize>,
    /// The differences between the exponents of each term and the one before, which repeat.
    steps: Vec<i32>,
    /// For each coefficient its factors of 2, and the bytes of the rest with its sign.
    twos: Vec<u32>,
    lengths: Vec<i32>,
}

#[cfg(any(feature = "cli", test))]
pub(crate) fn pack(equations: &Equations) -> Vec<u8> {
    let (counts, steps, twos, lengths) = Default::default();
    let mut outline = Skeleton { equations: equations.clone(), counts, steps, twos, lengths };
    let (mut last, mut digits) = (vec![0; equations.eps() + 1], Vec::new());
    for entry in outline.equations.matrices.iter_mut().flatten() {
        let numerator = std::mem::replace(&mut entry.value.numerator, Poly::zero(last.len()));
        outline.counts.push(numerator.len());
        for (exponents, c) in numerator.terms() {
            outline
                .steps
                .extend(exponents.iter().zip(&last).map(|(&e, &l)| i32::from(e) - i32::from(l)));
            last.copy_from_slice(exponents);
            let twos = c.find_one(0).expect("no term is zero");
            let odd = Integer::from(c >> twos).to_digits::<u8>(Order::Lsf);
            outline.twos.push(twos);
            outline.lengths.push(odd.len() as i32 * c.cmp0() as i32);
            digits.extend(odd);
        }
    }
    let outline = postcard::to_stdvec(&outline).expect("plain data");
    let parts = (&miniz_oxide::deflate::compress_to_vec_zlib(&outline, 9)[..], &digits[..]);
    postcard::to_extend(&parts, HEADER.to_vec()).expect("plain data")
}

/// `None` if the bytes are of another version. They are built in, and so are not searched for faults.
pub(super) fn unpack(bytes: &[u8]) -> Option<Equations> {
    let (outline, mut digits): (&[u8], &[u8]) =
        postcard::from_bytes(bytes.strip_prefix(HEADER)?).ok()?;
    let outline = miniz_oxide::inflate::decompress_to_vec_zlib(outline).ok()?;
    let Skeleton { mut equations, counts, steps, twos, lengths } =
        postcard::from_bytes(&outline).ok()?;
    let nvars = equations.eps() + 1;
    let mut exponents: Vec<u16> = Vec::with_capacity(steps.len());
    for (k, step) in steps.into_iter().enumerate() {
        let last = k.checked_sub(nvars).map_or(0, |k| exponents[k]);
        exponents.push((i32::from(last) + step) as u16);
    }
    let coefficient = |(twos, length): (u32, i32)| {
        let odd = digits.split_off(..length.unsigned_abs() as usize)?;
        Some((Integer::from_digits(odd, Order::Lsf) << twos) * length.signum())
    };
    let mut terms =
        exponents.chunks(nvars).zip(twos.into_iter().zip(lengths).map_while(coefficient));
    for (entry, count) in equations.matrices.iter_mut().flatten().zip(counts) {
        entry.value.numerator = Poly::from_terms(nvars, terms.by_ref().take(count));
    }
    Some(equations)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::EquationsBuilder;

    #[test]
    fn random_equations_come_back_unchanged() {
        let mut rng = fastrand::Rng::with_seed(3);
        let mut builder = EquationsBuilder::new(vec!["s".into(), "t".into()], 4);
        for k in 0..32 {
            let numerator = Poly::random(&mut rng, 3, 4, 3).pow(k as u32 % 9);
            let denominator = &Poly::variable(3, k % 3) + &Poly::constant(3, k);
            builder.add(
                k / 16,
                (k / 4 % 4, k % 4),
                (k + 1, 7).into(),
                numerator,
                [(&denominator, 2)],
            );
        }
        let equations = builder.finish();
        assert_eq!(unpack(&pack(&equations)), Some(equations));
    }
}
