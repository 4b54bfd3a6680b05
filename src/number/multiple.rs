//! The tier of any precision and any range.

use super::{C64, Factor, LANES, Tier, Wide};
use rug::{Assign, Complex, Float, Rational};

/// MPFR numbers of a fixed number of bits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Multiple {
    bits: u32,
}

type Pack = [Complex; LANES];

impl Multiple {
    pub fn new(bits: u32) -> Self {
        Multiple { bits }
    }

    fn lanes<V>(&self, lane: impl Fn(usize) -> V) -> Pack
    where
        Complex: Assign<V>,
    {
        std::array::from_fn(|l| Complex::with_val(self.bits, lane(l)))
    }
}

/// `sum += (re + i·im) × z` by real operations, which spares MPC's correct rounding and its heap.
fn multiply_add(
    sum: &mut Complex,
    re: &Float,
    im: Option<&Float>,
    z: &Complex,
    scratch: &mut Float,
) {
    scratch.assign(re * z.real());
    *sum.mut_real() += &*scratch;
    scratch.assign(re * z.imag());
    *sum.mut_imag() += &*scratch;
    if let Some(im) = im.filter(|im| !im.is_zero()) {
        scratch.assign(im * z.imag());
        *sum.mut_real() -= &*scratch;
        scratch.assign(im * z.real());
        *sum.mut_imag() += &*scratch;
    }
}

impl Tier for Multiple {
    type Pack = Pack;
    type Real = Float;
    type Size = Wide;

    fn bits(&self) -> u32 {
        self.bits
    }

    fn relaxed(&self, dropped: u32) -> Self {
        Multiple { bits: self.bits.saturating_sub(dropped / 64 * 64).max(64) }
    }

    fn zero(&self) -> Pack {
        std::array::from_fn(|_| Complex::new(self.bits))
    }

    fn real(&self, x: &Rational) -> Float {
        // A short integer stays short, and multiplies faster.
        let bits = if x.is_integer() { x.numer().significant_bits() } else { self.bits };
        Float::with_val(bits.clamp(1, self.bits), x)
    }

    fn rounded(&self, x: &Float) -> Float {
        Float::with_val(self.bits, x)
    }

    fn scaled_c64(&self, lanes: &[C64; LANES], scale: Wide) -> Pack {
        let mut pack = self.zero();
        (0..LANES).for_each(|l| self.nudge(&mut pack, l, lanes[l], scale));
        pack
    }

    fn set_lane(&self, pack: &mut Pack, lane: usize, z: &Complex) {
        pack[lane].assign(z);
    }

    fn set_limbs(&self, pack: &mut Pack, lane: usize, re: &[f64], im: &[f64]) {
        pack[lane].assign(0);
        re.iter().zip(im).for_each(|(re, im)| pack[lane] += Complex::with_val(53, (re, im)));
    }

    fn copy_lane(&self, to: &mut Pack, lane: usize, from: &Pack, from_lane: usize) {
        to[lane].assign(&from[from_lane]);
    }

    fn nudge(&self, pack: &mut Pack, lane: usize, z: C64, scale: Wide) {
        pack[lane] += Complex::with_val(53, (z.re, z.im)) * scale.to_float(53);
    }

    fn lane(&self, pack: &Pack, lane: usize) -> Complex {
        pack[lane].clone()
    }

    fn lane_c64(&self, pack: &Pack, lane: usize) -> C64 {
        C64::new(pack[lane].real().to_f64(), pack[lane].imag().to_f64())
    }

    fn size(&self, pack: &Pack, lane: usize) -> Wide {
        Wide::of_float(pack[lane].real()) + Wide::of_float(pack[lane].imag())
    }

    fn sums<'a, const KEEP: bool, I>(&self, out: &mut [Pack], terms: impl Fn(usize) -> I)
    where
        I: Iterator<Item = (Factor<'a, Self>, &'a Pack)>,
    {
        let mut scratch = Float::new(self.bits);
        for (o, out) in out.iter_mut().enumerate() {
            if !KEEP {
                out.iter_mut().for_each(|sum| sum.assign(0));
            }
            for (factor, pack) in terms(o) {
                for l in 0..LANES {
                    let (re, im) = match factor {
                        Factor::Pack(a) => (a[l].real(), Some(a[l].imag())),
                        Factor::Lane(a, lane) => (a[lane].real(), Some(a[lane].imag())),
                        Factor::Real(x) => (x, None),
                    };
                    multiply_add(&mut out[l], re, im, &pack[l], &mut scratch);
                }
            }
        }
    }

    fn add(&self, a: &Pack, b: &Pack) -> Pack {
        self.lanes(|l| &a[l] + &b[l])
    }

    fn sub(&self, a: &Pack, b: &Pack) -> Pack {
        self.lanes(|l| &a[l] - &b[l])
    }

    fn neg(&self, a: &Pack) -> Pack {
        self.lanes(|l| -&a[l])
    }

    fn recip(&self, a: &Pack) -> Pack {
        self.lanes(|l| {
            let norm =
                Float::with_val(self.bits, a[l].real() * a[l].real() + a[l].imag() * a[l].imag());
            a[l].clone().conj() / norm
        })
    }

    fn sqrt(&self, a: &Pack) -> Pack {
        self.lanes(|l| {
            let mut z = a[l].clone();
            if z.imag().is_zero() {
                // The negative axis belongs to the upper half plane.
                z.mut_imag().assign(0);
            }
            z.sqrt()
        })
    }
}
