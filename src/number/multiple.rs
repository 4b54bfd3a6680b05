//! The tier of any precision and any range: [`digits`](super::digits) in the lanes, and MPFR at
//! its borders.

use super::digits::{
    DIGIT_BITS, Digit, DigitPack, DigitReal, DigitSum, Left, NOTHING, RADIX, Term,
};
use super::{C64, Factor, InstructionSet, LANES, Precision, Size, Tier, Wide};
use rug::integer::Order;
use rug::{Complex, Float, Integer, Rational};
use smallvec::SmallVec;

/// The bits that are lost where a product's last columns are left out.
const GUARD: u32 = 6;

const ONE: Left = Left::Real(0, &[1.0]);
const MINUS_ONE: Left = Left::Real(0, &[-1.0]);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Multiple {
    bits: u32,
    /// The bits of a new sum, which may be fewer.
    sum_bits: u32,
    set: InstructionSet,
}

/// The digits that hold so many bits. The first may have only one.
fn length(bits: u32) -> usize {
    (bits + GUARD).div_ceil(DIGIT_BITS) as usize + 1
}

/// The common exponent of some numbers, and at most `length` digits of each.
fn to_digits<const N: usize>(parts: [&Float; N], length: usize) -> (i64, Vec<[f64; N]>) {
    if !parts.iter().all(|x| x.is_finite()) {
        // So large that no sum neglects it.
        return (1 << 24, vec![[f64::NAN; N]]);
    }
    let Some(top) = parts.iter().filter_map(|x| x.get_exp()).max() else {
        return (NOTHING, Vec::new());
    };
    let (width, count) = (DIGIT_BITS as usize, length + 2);
    let exponent = top.div_euclid(width as i32) + 1;
    let mut digits = vec![[0.0; N]; count];
    for (part, x) in parts.into_iter().enumerate() {
        let scaled = x.clone() << (width as i32 * (count as i32 - 1 - exponent));
        let words = scaled.to_integer().unwrap_or_default().to_digits::<u32>(Order::Lsf);
        let word = |k: usize| words.get(k).map_or(0, |&word| u64::from(word));
        let (sign, mut carry) = (if x.is_sign_negative() { -1 } else { 1 }, 0);
        for (k, digit) in digits.iter_mut().rev().enumerate() {
            let (at, bit) = (k * width / 32, k * width % 32);
            let field =
                ((word(at) | word(at + 1) << 32) >> bit & ((1 << width) - 1)) as i64 + carry;
            carry = i64::from(field > 1 << (width - 1));
            digit[part] = (sign * (field - (carry << width))) as f64;
        }
    }
    let zeros = digits.iter().take_while(|&&digit| digit == [0.0; N]).count();
    digits.drain(..zeros);
    digits.truncate(length);
    while digits.pop_if(|digit| *digit == [0.0; N]).is_some() {}
    (i64::from(exponent) - zeros as i64, digits)
}

impl Multiple {
    pub fn new(bits: u32, set: InstructionSet) -> Self {
        Multiple { bits, sum_bits: bits, set }
    }

    /// Sets `out` to a sum, which is as long as the tier's numbers if `is_full`.
    fn sum(&self, terms: &[Term], is_full: bool, scratch: &mut Vec<Digit>, out: &mut DigitPack) {
        let length = length(if is_full { self.bits } else { self.sum_bits });
        DigitSum { terms, length, scratch, out }.run(self.set);
    }

    fn combined(&self, terms: &[Term]) -> DigitPack {
        let mut out = DigitPack::ZERO;
        self.sum(terms, true, &mut Vec::new(), &mut out);
        out
    }

    /// A lane over `RADIX^exponent`, to the precision of a double.
    fn mantissa(pack: &DigitPack, lane: usize) -> C64 {
        let digits = pack.digits.iter().take(4).rev();
        digits.fold(C64::ZERO, |sum, Digit([re, im])| sum / RADIX + C64::new(re[lane], im[lane]))
    }

    fn put(pack: &mut DigitPack, lane: usize, exponent: i64, digits: &[[f64; 2]]) {
        pack.exponents[lane] = exponent;
        pack.digits.resize(pack.digits.len().max(digits.len()), Digit::default());
        for (k, Digit([re, im])) in pack.digits.iter_mut().enumerate() {
            [re[lane], im[lane]] = digits.get(k).copied().unwrap_or_default();
        }
    }
}

impl Tier for Multiple {
    type Pack = DigitPack;
    type Real = DigitReal;
    type Size = Wide;
    type Coarse = Multiple;

    fn bits(&self) -> u32 {
        self.bits
    }

    fn relaxed(&self, dropped: u32) -> Self {
        Multiple { sum_bits: self.bits.saturating_sub(dropped).max(64), ..*self }
    }

    fn coarse(&self) -> Multiple {
        Multiple::new(Precision::Multiple(self.bits).coarse().bits(), self.set)
    }

    fn coarsened(&self, pack: &DigitPack) -> DigitPack {
        let digits = pack.digits.iter().take(length(self.coarse().bits)).copied().collect();
        DigitPack { exponents: pack.exponents, digits }
    }

    fn correct(&self, out: &mut [DigitPack], corrections: &[DigitPack], keep: bool) {
        for (out, correction) in out.iter_mut().zip(corrections) {
            *out = if keep { self.add(out, correction) } else { correction.clone() };
        }
    }

    fn zero(&self) -> DigitPack {
        DigitPack::ZERO
    }

    fn real(&self, x: &Rational) -> DigitReal {
        self.rounded(&Float::with_val(self.bits + GUARD, x))
    }

    fn rounded(&self, x: &Float) -> DigitReal {
        let (exponent, digits) = to_digits([x], length(self.bits));
        DigitReal { exponent, digits: digits.into_flattened() }
    }

    fn scaled_c64(&self, lanes: &[C64; LANES], scale: Wide) -> DigitPack {
        self.pack(|l| Complex::with_val(53, (lanes[l].re, lanes[l].im)) * scale.to_float(53))
    }

    fn set_lane(&self, pack: &mut DigitPack, lane: usize, z: &Complex) {
        let (exponent, digits) = to_digits([z.real(), z.imag()], length(self.bits));
        Multiple::put(pack, lane, exponent, &digits);
    }

    fn set_limbs(&self, pack: &mut DigitPack, lane: usize, re: &[f64], im: &[f64]) {
        let limbs = re.iter().zip(im).map(|(re, im)| Complex::with_val(53, (re, im)));
        self.set_lane(pack, lane, &limbs.fold(Complex::new(self.bits + GUARD), |sum, z| sum + z));
    }

    fn copy_lane(&self, to: &mut DigitPack, lane: usize, from: &DigitPack, from_lane: usize) {
        let digits = from.digits.iter().map(|Digit([re, im])| [re[from_lane], im[from_lane]]);
        Multiple::put(to, lane, from.exponents[from_lane], &digits.collect::<SmallVec<[_; 64]>>());
    }

    fn nudge(&self, pack: &mut DigitPack, lane: usize, z: C64, scale: Wide) {
        let nudged =
            self.lane(pack, lane) + Complex::with_val(53, (z.re, z.im)) * scale.to_float(53);
        self.set_lane(pack, lane, &nudged);
    }

    fn lane(&self, pack: &DigitPack, lane: usize) -> Complex {
        let bits = self.bits + GUARD;
        if !Multiple::mantissa(pack, lane).is_finite() {
            return Complex::with_val(bits, (f64::NAN, f64::NAN));
        }
        let whole = |part: usize| {
            let digits = pack.digits.iter().map(|digit| digit.0[part][lane] as i32);
            digits.fold(Integer::new(), |sum, digit| (sum << DIGIT_BITS) + digit)
        };
        let shift = (pack.exponents[lane] + 1 - pack.digits.len() as i64) * i64::from(DIGIT_BITS);
        Complex::with_val(bits, (whole(0), whole(1))) << shift.clamp(-1 << 30, 1 << 30) as i32
    }

    fn lane_c64(&self, pack: &DigitPack, lane: usize) -> C64 {
        let (z, shift) = (Multiple::mantissa(pack, lane), pack.exponents[lane] * DIGIT_BITS as i64);
        let scaled = |x: f64| Wide::new(x, shift).to_f64().copysign(x + 0.0);
        C64::new(scaled(z.re), scaled(z.im))
    }

    fn size(&self, pack: &DigitPack, lane: usize) -> Wide {
        let shift = pack.exponents[lane] * i64::from(DIGIT_BITS);
        Wide::new(Multiple::mantissa(pack, lane).l1_norm(), shift)
    }

    fn sums<'a, const KEEP: bool, I>(&self, out: &mut [DigitPack], terms: impl Fn(usize) -> I)
    where
        I: Iterator<Item = (Factor<'a, Self>, &'a DigitPack)>,
    {
        let (mut scratch, mut old) = (Vec::new(), DigitPack::ZERO);
        for (o, out) in out.iter_mut().enumerate() {
            let mut listed = SmallVec::<[Term; 32]>::new();
            if KEEP {
                std::mem::swap(&mut old, out);
                listed.push((ONE, &old));
            }
            for (factor, pack) in terms(o) {
                let left = match factor {
                    Factor::Pack(a) => Left::Pack(a),
                    Factor::Lane(a, lane) => Left::Lane(a, lane),
                    Factor::Real(x) => Left::Real(x.exponent, &x.digits),
                };
                listed.push((left, pack));
            }
            self.sum(&listed, KEEP, &mut scratch, out);
        }
    }

    fn add(&self, a: &DigitPack, b: &DigitPack) -> DigitPack {
        self.combined(&[(ONE, a), (ONE, b)])
    }

    fn sub(&self, a: &DigitPack, b: &DigitPack) -> DigitPack {
        self.combined(&[(ONE, a), (MINUS_ONE, b)])
    }

    fn neg(&self, a: &DigitPack) -> DigitPack {
        let negated = |digit: &Digit| Digit(digit.0.map(|part| part.map(|x| 0.0 - x)));
        DigitPack { exponents: a.exponents, digits: a.digits.iter().map(negated).collect() }
    }

    fn recip(&self, a: &DigitPack) -> DigitPack {
        self.pack(|l| {
            let z = self.lane(a, l);
            let norm = Float::with_val(z.prec().0, z.real() * z.real() + z.imag() * z.imag());
            z.conj() / norm
        })
    }

    /// A lane's imaginary part is never −0, so the negative axis belongs to the upper half plane.
    fn sqrt(&self, a: &DigitPack) -> DigitPack {
        self.pack(|l| self.lane(a, l).sqrt())
    }
}
