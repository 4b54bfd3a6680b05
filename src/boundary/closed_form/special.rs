//! Γ, polylogarithms and hypergeometric functions of series in ε.

use super::ball::{Ball, Disc};
use super::series::{BallSeries, Ring};
use crate::boundary::{gamma, polylog};
use crate::error::{Result, Retry, bail, error};
use crate::limits;
use crate::number::{Size, Wide};
use rug::float::Constant;
use rug::{Float, Integer};

/// The largest modulus at which a hypergeometric series is summed.
const HYPERGEOMETRIC_REACH: f64 = 0.9;
/// The largest modulus of a coefficient in its parameters.
const LARGEST_PARAMETER: f64 = 30.0;

impl Ring {
    pub fn zeta(self, n: u32) -> Ball {
        Ball::real(Float::with_val(self.bits, Float::zeta_u(n)))
    }

    pub fn gamma(self, a: &BallSeries) -> Result<BallSeries> {
        let (constant, rest) = a.split()?;
        if constant.exceeds(limits::GAMMA_ARGUMENT.into()) {
            bail!(Limit, "the argument of Gamma passes the limit of {}", limits::GAMMA_ARGUMENT);
        }
        match rest.is_zero() {
            true => self.gamma_of_constant(&constant).map(BallSeries::from),
            false => self.compose(&self.gamma_around(&constant)?, &rest),
        }
    }

    fn gamma_of_constant(self, z: &Ball) -> Result<Ball> {
        match z.integer() {
            Some(..=0) => bail!(Input, "Gamma has a pole here"),
            Some(n) => return Ok(Ball::exact(Integer::from(Integer::factorial(n as u32 - 1)))),
            None => {}
        }
        let z = z.disc(self.bits);
        let pole = z.centre.real().to_f64().round().min(0.0);
        let from_pole = Disc { centre: z.centre.clone() - pole, ..*z };
        // |ψ(z)| is below 1/(distance from the nearest pole) + ln(2 + |z|) + 5.
        let smooth = z.radius.times((2.0 + z.size().to_f64()).ln() + 5.0);
        let error = from_pole.relative_error("the distance from a pole of Gamma")? + smooth;
        if error > Wide::of(0.3) {
            return Err(error!(Precision, "the argument of Gamma is too uncertain")
                .mended_by(Retry::MoreBits));
        }
        let value = gamma::gamma(&z.centre);
        let radius = (Wide::of_complex(&value) * error).times(2.0);
        Ok(Ball::Near(Disc::rounded(value, radius, z.axis.real_if(true))))
    }

    /// Γ(z + t) as a series in t.
    pub fn gamma_around(self, z: &Ball) -> Result<BallSeries> {
        let linear = |at: &Ball, k: i32| {
            BallSeries::new(0, vec![at.add(&Ball::exact(k), self.bits), Ball::exact(1)], true)
        };
        let (steps, logarithm) = match z.integer() {
            Some(n) => (1 - n, self.ln_gamma_around_one()),
            None => {
                let re = z.disc(53).centre.real().to_f64();
                let steps = (gamma::stirling_start(self.bits) + 1.0 - re).ceil().max(0.0) as i32;
                (steps, self.stirling(&linear(z, steps), re + f64::from(steps) - 1.0)?)
            }
        };
        let factors = (steps.min(0)..steps.max(0)).map(|k| linear(z, k));
        let product = factors.fold(Ball::exact(1).into(), |product, f| self.mul(&product, &f));
        let shifted = self.exp(&logarithm)?;
        if steps < 0 { Ok(self.mul(&shifted, &product)) } else { self.div(&shifted, &product) }
    }

    /// ln Γ(1 + t) = −γt + Σ ζ(k) (−t)ᵏ/k.
    fn ln_gamma_around_one(self) -> BallSeries {
        let term = |k: i32| {
            let euler = || Ball::real(Float::with_val(self.bits, Constant::Euler));
            let zeta = if k == 1 { euler() } else { self.zeta(k as u32) };
            zeta.mul(&Ball::exact((if k % 2 == 1 { -1 } else { 1 }, k)), self.bits)
        };
        BallSeries::new(1, (1..=self.length as i32).map(term).collect(), false)
    }

    /// Stirling's series for ln Γ(w). Its remainder is bounded for |t| ≤ 1, where Re w ≥ `size`,
    /// and so by Cauchy's estimate in each coefficient.
    fn stirling(self, w: &BallSeries, size: f64) -> Result<BallSeries> {
        let inverse = self.inverse(w)?;
        let (square, mut sum) = (self.mul(&inverse, &inverse), BallSeries::from(Ball::exact(0)));
        for coefficient in gamma::stirling_coefficients(self.bits, size).into_iter().rev() {
            sum = self.add(&self.mul(&sum, &square), &Ball::real(coefficient).into());
        }
        let constant = Ball::real((Float::with_val(self.bits, Constant::Pi) * 2u32).ln() / 2u32);
        let main = self.add(&self.mul(&self.shift(w, (-1, 2)), &self.ln(w)?), &self.negative(w));
        let all = self.add(&self.add(&main, &constant.into()), &self.mul(&sum, &inverse));
        Ok(all.map(|term| term.widened(Wide::new(1.0, 2 - i64::from(self.bits)), self.bits)))
    }

    /// ψ⁽ⁿ⁾(z), from the series of ln Γ(z + t).
    pub fn polygamma(self, n: u32, z: &Ball) -> Result<Ball> {
        if z.exceeds(limits::GAMMA_ARGUMENT.into()) {
            bail!(
                Limit,
                "the argument of PolyGamma passes the limit of {}",
                limits::GAMMA_ARGUMENT
            );
        }
        let ring = Ring { length: n as usize + 2, ..self };
        let gamma = ring.gamma_around(z)?;
        if gamma.min < 0 {
            bail!(Input, "PolyGamma has a pole here");
        }
        let logarithm = ring.ln(&ring.div(&gamma, &gamma.split()?.0.into())?)?;
        let factorial = Ball::exact(Integer::from(Integer::factorial(n + 1)));
        Ok(logarithm.get(n as i32 + 1).map_or(Ball::exact(0), |c| c.mul(&factorial, self.bits)))
    }

    /// Liₙ(z) for n ≥ 2.
    pub fn polylog(self, n: u32, z: &Ball) -> Result<Ball> {
        match z.integer() {
            Some(0) => return Ok(Ball::exact(0)),
            Some(1) => return Ok(self.zeta(n)),
            _ => {}
        }
        let disc = z.disc(self.bits);
        let from_one = Disc { centre: disc.centre.clone() - 1u32, ..*disc };
        from_one.relative_error("the distance of PolyLog's argument from 1")?;
        let beyond_one = *disc.centre.real() >= 1;
        if beyond_one && matches!(z, Ball::Near(_)) {
            disc.check_side()?;
        }
        let value = polylog::polylog(n, &disc.centre);
        // z Liₙ′ = Liₙ₋₁, which is below a few times |Liₙ|, but for the logarithm of Li₁ at 1.
        let size = Wide::of_complex(&value).times(4.0 + from_one.size().log2().min(0.0).abs());
        let radius = size * disc.relative_error("the argument of PolyLog")?.times(2.0);
        Ok(Ball::Near(Disc::rounded(value, radius, disc.axis.real_if(!beyond_one))))
    }

    /// ₂F₁(a, b; c; z), also for Re z < ½ by Pfaff's (1 − z)^(−a) ₂F₁(a, c − b; c; z/(z − 1)).
    pub fn gauss(self, [a, b, c]: [&BallSeries; 3], z: &Ball) -> Result<BallSeries> {
        if *z.disc(53).centre.real() >= 0 {
            return self.hypergeometric(&[a, b], &[c], z);
        }
        let complement = self.shift(&self.negative(&z.clone().into()), 1);
        let image = z.mul(&complement.split()?.0.inverse(self.bits)?, self.bits);
        let other = self.add(c, &self.negative(b));
        let sum =
            self.hypergeometric(&[a, &other], &[c], &image.mul(&Ball::exact(-1), self.bits))?;
        Ok(self.mul(&sum, &self.exp(&self.mul(&self.negative(a), &self.ln(&complement)?))?))
    }

    /// ₚF_q by its series.
    pub fn hypergeometric(
        self,
        upper: &[&BallSeries],
        lower: &[&BallSeries],
        z: &Ball,
    ) -> Result<BallSeries> {
        let mut largest = 1f64;
        for parameter in upper.iter().chain(lower) {
            parameter.split()?;
            largest = parameter.terms.iter().fold(largest, |most, c| most.max(c.bound().to_f64()));
        }
        let modulus = z.bound().to_f64();
        if upper.len() > lower.len() + 1
            || lower.len() > 8
            || z.exceeds(HYPERGEOMETRIC_REACH)
            || upper
                .iter()
                .chain(lower)
                .flat_map(|a| &a.terms)
                .any(|c| c.exceeds(LARGEST_PARAMETER))
        {
            bail!(
                Unsupported,
                "a hypergeometric series needs p ≤ q + 1 ≤ 9, parameters up to {LARGEST_PARAMETER} \
                 and |z| ≤ {HYPERGEOMETRIC_REACH}"
            );
        }
        let (mut sum, mut term) =
            (BallSeries::from(Ball::exact(1)), BallSeries::from(Ball::exact(1)));
        let size = |s: &BallSeries| s.terms.iter().fold(Wide::ZERO, |sum, c| sum + c.bound());
        for k in 0.. {
            for a in upper {
                term = self.mul(&term, &self.shift(a, k));
            }
            if term.is_zero() {
                return Ok(sum);
            }
            for b in lower {
                term = self.div(&term, &self.shift(b, k))?;
            }
            term = self.scale(&term, &z.mul(&Ball::exact((1, k + 1)), self.bits));
            term.check_range()?;
            sum = self.add(&sum, &term);
            // From here on the terms' majorants fall faster than by this ratio.
            let slack = (f64::from(k) + 2.0 * largest) / (f64::from(k) - 2.0 * largest).max(1e-9);
            let ratio = modulus * slack.powi(lower.len() as i32 + 1);
            let tail = size(&term).times(100.0);
            if slack >= 1.0
                && ratio < 0.99
                && tail <= size(&sum) * Wide::new(1.0, -i64::from(self.bits))
            {
                let from = sum.min.min(term.min);
                let widened = |power| match sum.get(power) {
                    Some(c) if power < term.min => c.clone(),
                    c => c.unwrap_or(&Ball::exact(0)).widened(tail, self.bits),
                };
                return Ok(BallSeries::new(
                    from,
                    (from..sum.end()).map(widened).collect(),
                    sum.complete,
                ));
            }
        }
        unreachable!("the series converges")
    }
}
