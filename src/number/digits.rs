//! Long numbers whose digits are doubles, eight to a vector, and their sums of products.
//!
//! A digit is an integer of modulus at most about `2^22`, in radix `2^23`. So doubles hold sums of
//! hundreds of products exactly, and every instruction set gives the same bits.

use super::{InstructionSet, LANES};
use arrayvec::ArrayVec;
use pulp::{Simd, WithSimd};

pub(super) const DIGIT_BITS: u32 = 23;
pub(super) const RADIX: f64 = (1 << DIGIT_BITS) as f64;

/// The exponent of zero.
pub(super) const NOTHING: i64 = -1 << 40;

/// The products that are added before their sum is split into two digits.
const RUN: usize = 128;

/// The columns above the largest product's first, for carries.
const HEAD: usize = 2;

/// The real and the imaginary parts of one digit in all lanes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(64))]
pub(super) struct Digit(pub [[f64; LANES]; 2]);

/// Lane `l` is `Σ_k digits[k] × RADIX^(exponents[l] − k)`. Its first digit is not zero, unless all are.
#[derive(Clone, Debug)]
pub(crate) struct DigitPack {
    pub(super) exponents: [i64; LANES],
    pub(super) digits: Vec<Digit>,
}

/// Likewise one real number.
#[derive(Clone, Debug)]
pub(crate) struct DigitReal {
    pub(super) exponent: i64,
    pub(super) digits: Vec<f64>,
}

/// The first factor of a product.
#[derive(Clone, Copy)]
pub(super) enum Left<'a> {
    Pack(&'a DigitPack),
    Lane(&'a DigitPack, usize),
    Real(i64, &'a [f64]),
}

pub(super) type Term<'a> = (Left<'a>, &'a DigitPack);

impl DigitPack {
    pub(super) const ZERO: Self = DigitPack { exponents: [NOTHING; LANES], digits: Vec::new() };
}

fn exponents((left, right): &Term) -> [i64; LANES] {
    let left = match *left {
        Left::Pack(a) => a.exponents,
        Left::Lane(a, lane) => [a.exponents[lane]; LANES],
        Left::Real(exponent, _) => [exponent; LANES],
    };
    std::array::from_fn(|l| left[l] + right.exponents[l])
}

/// Lanes that move by the same number of columns: 1 for those, and 0 for the others.
type Shifts = ArrayVec<(usize, [f64; LANES]), LANES>;

/// The lanes by their shifts, of those that have one.
fn group(shift: impl Fn(usize) -> Option<usize>) -> Shifts {
    let mut shifts = Shifts::new();
    for (l, shift) in (0..LANES).filter_map(|l| Some((l, shift(l)?))) {
        let place = shifts.iter().position(|known| known.0 == shift).unwrap_or_else(|| {
            shifts.push((shift, [0.0; LANES]));
            shifts.len() - 1
        });
        shifts[place].1[l] = 1.0;
    }
    shifts
}

/// One sum of products.
pub(super) struct DigitSum<'a, 't> {
    pub terms: &'a [Term<'t>],
    /// The digits of the result.
    pub length: usize,
    pub scratch: &'a mut Vec<Digit>,
    pub out: &'a mut DigitPack,
}

impl DigitSum<'_, '_> {
    #[inline(never)]
    pub fn run(self, set: InstructionSet) {
        set.dispatch(self)
    }
}

#[inline(always)]
fn load<S: Simd>(lanes: &[f64; LANES], chunk: usize) -> S::f64s {
    S::as_simd_f64s(lanes).0[chunk]
}

#[inline(always)]
fn slot<S: Simd>(lanes: &mut [f64; LANES], chunk: usize) -> &mut S::f64s {
    &mut S::as_mut_simd_f64s(lanes).0[chunk]
}

/// `[high, low]` with `x = high × RADIX + low`.
#[inline(always)]
fn split<S: Simd>(simd: S, x: S::f64s) -> [S::f64s; 2] {
    // Adding this rounds to an integer.
    let magic = simd.splat_f64s(1.5 * (1u64 << 52) as f64);
    let high = simd.sub_f64s(simd.mul_add_e_f64s(x, simd.splat_f64s(1.0 / RADIX), magic), magic);
    [high, simd.mul_add_e_f64s(high, simd.splat_f64s(-RADIX), x)]
}

/// A product on its way into the columns of a sum, in one register's lanes.
struct DigitProduct<'a, S> {
    simd: S,
    chunk: usize,
    right: &'a [Digit],
    shifts: &'a Shifts,
    columns: usize,
}

impl<S: Simd> DigitProduct<'_, S> {
    #[inline(always)]
    fn right(&self, j: usize) -> [S::f64s; 2] {
        match self.right.get(j) {
            Some(Digit([re, im])) => [load::<S>(re, self.chunk), load::<S>(im, self.chunk)],
            None => [self.simd.splat_f64s(0.0); 2],
        }
    }

    /// Adds the product with a factor of `length` digits, two columns at a time.
    #[inline(always)]
    fn add<const COMPLEX: bool>(
        &self,
        length: usize,
        left: impl Fn(usize) -> [S::f64s; 2],
        sum: &mut [Digit],
    ) {
        let (simd, zero) = (self.simd, self.simd.splat_f64s(0.0));
        for c in (0..self.columns.min(length + self.right.len() - 1)).step_by(2) {
            let (first, end) = ((c + 1).saturating_sub(self.right.len()), length.min(c + 2));
            for start in (first..end).step_by(RUN) {
                // For each column: re × re, re × im, im × im, im × re.
                let (mut sums, mut next) = ([[zero; 4]; 2], self.right(c + 1 - start));
                for i in start..end.min(start + RUN) {
                    let (a, b) = (left(i), [self.right(c.wrapping_sub(i)), next]);
                    for (sums, b) in sums.iter_mut().zip(b) {
                        sums[0] = simd.mul_add_e_f64s(a[0], b[0], sums[0]);
                        sums[1] = simd.mul_add_e_f64s(a[0], b[1], sums[1]);
                        if COMPLEX {
                            sums[2] = simd.mul_add_e_f64s(a[1], b[1], sums[2]);
                            sums[3] = simd.mul_add_e_f64s(a[1], b[0], sums[3]);
                        }
                    }
                    next = b[0];
                }
                let [x, y] = sums;
                self.deposit(0, [simd.sub_f64s(x[0], x[2]), simd.sub_f64s(y[0], y[2])], c, sum);
                self.deposit(1, [simd.add_f64s(x[1], x[3]), simd.add_f64s(y[1], y[3])], c, sum);
            }
        }
    }

    /// Adds one part of the columns `c` and `c + 1`.
    #[inline(always)]
    fn deposit(&self, part: usize, [x, y]: [S::f64s; 2], c: usize, sum: &mut [Digit]) {
        let (x, y) = (split(self.simd, x), split(self.simd, y));
        let digits = [x[0], self.simd.add_f64s(x[1], y[0]), y[1]];
        for (shift, mask) in self.shifts {
            let Some(places) = sum.get_mut(HEAD + c + shift - 1..HEAD + c + shift + 2) else {
                continue;
            };
            for k in 0..3 {
                let place = slot::<S>(&mut places[k].0[part], self.chunk);
                *place = self.simd.mul_add_e_f64s(load::<S>(mask, self.chunk), digits[k], *place);
            }
        }
    }
}

/// Makes digits of the columns. Two rounds of carries, each by one column, leave them small enough.
#[inline(always)]
fn carry<S: Simd>(simd: S, sum: &mut [Digit]) {
    for chunk in 0..LANES / S::F64_LANES {
        let mut carries = [[simd.splat_f64s(0.0); 2]; 2];
        for digit in sum.iter_mut().rev() {
            for part in 0..2 {
                let place = slot::<S>(&mut digit.0[part], chunk);
                for carry in &mut carries[part] {
                    let [high, low] = split(simd, *place);
                    (*place, *carry) = (simd.add_f64s(low, *carry), high);
                }
            }
        }
    }
}

impl WithSimd for DigitSum<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let DigitSum { terms, length, scratch: sum, out } = self;
        // The columns count from the largest product's first, so a small product needs few.
        let (columns, mut top) = (length + 1, [NOTHING / 2; LANES]);
        for term in terms {
            top.iter_mut().zip(exponents(term)).for_each(|(top, own)| *top = own.max(*top));
        }
        sum.clear();
        sum.resize(HEAD + columns + 1, Digit::default());
        for term in terms {
            let own = exponents(term);
            let shifts = group(|l| usize::try_from(top[l] - own[l]).ok().filter(|&s| s < columns));
            let Some(least) = shifts.iter().map(|shift| shift.0).min() else { continue };
            for chunk in 0..LANES / S::F64_LANES {
                let (right, columns) = (&term.1.digits[..], columns - least);
                let product = DigitProduct { simd, chunk, right, shifts: &shifts, columns };
                match term.0 {
                    Left::Pack(DigitPack { digits, .. }) => product.add::<true>(
                        digits.len(),
                        #[inline(always)]
                        |i| [load::<S>(&digits[i].0[0], chunk), load::<S>(&digits[i].0[1], chunk)],
                        sum,
                    ),
                    Left::Lane(DigitPack { digits, .. }, l) => product.add::<true>(
                        digits.len(),
                        #[inline(always)]
                        |i| {
                            let Digit([re, im]) = &digits[i];
                            [simd.splat_f64s(re[l % LANES]), simd.splat_f64s(im[l % LANES])]
                        },
                        sum,
                    ),
                    Left::Real(_, digits) => product.add::<false>(
                        digits.len(),
                        #[inline(always)]
                        |i| [simd.splat_f64s(digits[i]); 2],
                        sum,
                    ),
                }
            }
        }
        carry(simd, sum);

        let zeros: [_; LANES] = std::array::from_fn(|l| {
            sum.iter().position(|Digit([re, im])| re[l] != 0.0 || im[l] != 0.0)
        });
        out.exponents =
            std::array::from_fn(|l| zeros[l].map_or(NOTHING, |k| top[l] + HEAD as i64 - k as i64));
        out.digits.clear();
        out.digits.resize(length, Digit::default());
        for (shift, mask) in &group(|l| zeros[l]) {
            for (to, from) in out.digits.iter_mut().zip(&sum[*shift..]) {
                for part in 0..2 {
                    (0..LANES).for_each(|l| to.0[part][l] += mask[l] * from.0[part][l]);
                }
            }
        }
        // Short numbers stay short, and multiply faster.
        while out.digits.pop_if(|digit| *digit == Digit::default()).is_some() {}
    }
}
