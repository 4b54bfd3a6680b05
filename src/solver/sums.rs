//! The sums of an amplitude at a point. The promise is on them, so the digits of their terms rise with the
//! cancellation.

use super::approach::approach;
use super::parts::{PartWorker, SumSetup};
use crate::accuracy::tuning::{SUM_DIGITS_IN_DOUBLES, ZERO_SPARE_BITS, ZERO_SUM_BITS};
use crate::accuracy::{Blame, Effort, Estimates, Floor, Verdict, in_digits};
use crate::amplitude::{BallNumber, SeriesOutcome, SeriesRoom};
use crate::error::{Result, Retry, Status, bail, error};
use crate::number::{C64, Gaussian, Size};
use crate::route::{Answer, Log, Way};
use rug::Complex;
use std::sync::Arc;

/// The bits that coefficients have beyond the integrals. They are cheap, and their terms cancel more.
const COEFFICIENT_BITS: u32 = 64;

/// The bits that the points of an approach have to spare, so that their spread is not their own error.
const APPROACH_BITS: u32 = 8;

/// The sums, the way that their integrals went, and a bit for each root whose sign was flipped.
type Summed = (Estimates<Complex>, Way, u64);

pub(super) struct SumWorker {
    pub setup: Arc<SumSetup>,
    parts: Vec<PartWorker>,
    doubles: SeriesRoom<C64>,
    precise: SeriesRoom<Complex>,
    result: Estimates<C64>,
    largest: Vec<f64>,
    /// The digits of the integrals in the last result.
    pub digits_used: u32,
}

/// The digits that the integrals are asked for. The first rung leaves them in plain doubles if the sums are.
pub(super) fn integral_digits(setup: &SumSetup, effort: Effort) -> u32 {
    setup.goal.raised(effort.margin() - 2, 0).digits
}

fn begin<N: BallNumber>(
    sums: &mut Estimates<N>,
    largest: &mut Vec<N::Size>,
    setup: &SumSetup,
    bits: u32,
) {
    sums.reset(setup.low, setup.goal.eps_max);
    sums.values.resize(setup.names.len() * sums.orders, N::zero(bits));
    sums.errors.resize(sums.values.len(), N::Size::ZERO);
    largest.clone_from(&sums.errors);
    sums.floors.resize(setup.names.len(), Floor { needs_spare: true, ..Floor::at(N::Size::ZERO) });
}

/// A sum that is noise throughout must vanish to `zero_bits` against its largest term, and so must a leading
/// coefficient from ε⁰ on against the `largest` of its own. Poles are expected to cancel, and need no such proof.
fn judge<N: BallNumber>(sums: &mut Estimates<N>, largest: &[N::Size], zero_bits: f64) -> Verdict {
    let share = N::Size::exp2(ZERO_SPARE_BITS - zero_bits);
    sums.floors.iter_mut().for_each(|floor| floor.reference = floor.reference * share);
    sums.clear_leading_noise();
    let mut verdict = sums.judge((0..sums.rows()).map(|row| (row, i32::MAX)));
    for row in 0..sums.rows() {
        let terms =
            (sums.low..).zip(sums.row(row, i32::MAX).zip(&largest[sums.places(row, i32::MAX)]));
        for (power, (term, &largest)) in terms.take_while(|term| !term.1.0.is_nonzero()) {
            if power >= 0 && largest > N::Size::ZERO {
                let bits = (largest / term.error).log2() - zero_bits;
                verdict.confirmed_bits = verdict.confirmed_bits.min(bits);
            }
        }
    }
    verdict
}

impl SumWorker {
    pub fn new(setup: Arc<SumSetup>) -> Self {
        let parts = setup.parts.iter().map(|_| PartWorker::default()).collect();
        let (doubles, precise, result, largest, digits_used) = Default::default();
        SumWorker { setup, parts, doubles, precise, result, largest, digits_used }
    }

    /// The usual case, all in doubles.
    pub fn quickly(&mut self, point: &[C64], log: &mut Log) -> Result<Option<&Estimates<C64>>> {
        let (setup, sums) = (&*self.setup, &mut self.result);
        let exact = || point.iter().filter_map(|&x| Gaussian::from_c64(x)).collect();
        let program = (&setup.whole.amplitude.formulas, &setup.layout);
        if self.doubles.evaluate(program, (point, &exact), f64::MANTISSA_DIGITS)?
            != SeriesOutcome::Done
        {
            return Ok(None);
        }
        let mut digits = integral_digits(setup, Effort::LEAST);
        while digits <= SUM_DIGITS_IN_DOUBLES {
            begin(sums, &mut self.largest, setup, f64::MANTISSA_DIGITS);
            for (part, worker) in setup.parts.iter().zip(&mut self.parts) {
                log.say(|| format!("family {}:", setup.whole.amplitude.families[part.family].name));
                let Some(integrals) =
                    worker.quickly((setup, part), (point, &exact), digits, log)?
                else {
                    return Ok(None);
                };
                for (summand, sum, row) in &part.summands {
                    summand.add_to(
                        (sums, &mut self.largest, *sum),
                        (&self.doubles, &setup.layout),
                        (integrals, *row, part.low),
                    );
                }
            }
            if !sums.floors.iter().all(|floor| floor.reference.is_moderate()) {
                return Ok(None);
            }
            let lack = setup.goal.bits() - judge(sums, &self.largest, ZERO_SUM_BITS).confirmed_bits;
            log.say(|| format!("sums in doubles: {:.1} digits to spare", -in_digits(lack)));
            if lack <= 0.0 {
                self.digits_used = digits;
                return Ok(Some(&self.result));
            }
            // The integrals mostly have a digit more than they were asked for.
            if f64::from(digits) + in_digits(lack) > f64::from(SUM_DIGITS_IN_DOUBLES) {
                break;
            }
            (digits, log.counters.climbs) = (SUM_DIGITS_IN_DOUBLES, log.counters.climbs + 1);
        }
        Ok(None)
    }

    /// The sums at any point, to any precision.
    pub fn answer(&mut self, point: &[Gaussian], log: &mut Log) -> Result<Answer> {
        match self.regular(point, 0, log) {
            Err(cause) if cause.status() == Status::Singular => {
                log.say(|| format!("{cause}; the sums are approached from points nearby"));
                let setup = self.setup.clone();
                approach((setup.goal, &setup.fixed), point, cause, &mut |near| {
                    self.regular(near, APPROACH_BITS, log)
                })
            }
            done => done,
        }
    }

    /// Likewise, where each term is finite, and with so many bits to spare.
    fn regular(&mut self, point: &[Gaussian], spare: u32, log: &mut Log) -> Result<Answer> {
        // A cancellation that is built in takes numbers about as long as the digits that cancel.
        let parts = point.iter().flat_map(|x| [&x.re, &x.im]).flat_map(|x| [x.numer(), x.denom()]);
        let longest = parts.map(|n| n.significant_bits() - n.find_one(0).unwrap_or(0));
        let amplitude = &self.setup.whole.amplitude;
        let rules = amplitude.families.iter().map(|family| family.map.formulas.height);
        let longest = longest.chain(rules).fold(amplitude.formulas.height, u32::max);
        let zero_bits = ZERO_SUM_BITS + f64::from(longest.saturating_sub(64).min(512));
        let goal = self.setup.goal.raised(spare, 0);
        let attempt =
            |log: &mut Log, effort: &mut Effort| self.attempt(point, (*effort, zero_bits), log);
        let (verdict, (sums, way, flipped)) = log.refine(goal, Effort::LEAST, attempt)?;
        let known = vec![goal.eps_max; sums.rows()];
        Ok(Answer { way, ..Answer::direct(&sums, (verdict, flipped), &known) })
    }

    fn attempt(
        &mut self,
        point: &[Gaussian],
        (effort, zero_bits): (Effort, f64),
        log: &mut Log,
    ) -> Result<(Verdict, Summed)> {
        let (setup, digits) = (&*self.setup, integral_digits(&self.setup, effort));
        let bits = setup.goal.bits() as u32 + effort.margin() + COEFFICIENT_BITS;
        let rounded: Vec<_> = point.iter().map(|x| x.to_complex(bits)).collect();
        let program = (&setup.whole.amplitude.formulas, &setup.layout);
        setup.context.check_memory(setup.layout.len().saturating_mul(160 + bits as usize / 4))?;
        match self.precise.evaluate(program, (&rounded, &|| point.to_vec()), bits)? {
            SeriesOutcome::Done => {}
            SeriesOutcome::Singular => bail!(Singular, "a coefficient is singular at this point"),
            SeriesOutcome::NeedsBits => {
                let cause =
                    error!(Precision, "a denominator of the coefficients is too near to zero");
                return Err(cause.mended_by(Retry::MoreBits));
            }
        }
        let (mut sums, mut way, mut blame) = (Estimates::default(), Way::Flow, Blame::Arithmetic);
        let (mut largest, mut flipped) = (Vec::new(), 0);
        begin(&mut sums, &mut largest, setup, bits);
        for (part, worker) in setup.parts.iter().zip(&mut self.parts) {
            let name = &setup.whole.amplitude.families[part.family].name;
            log.say(|| format!("family {name}, at {digits} digits:"));
            let found = worker.precisely((setup, part), point, digits, log);
            let (integrals, answer, has_digits) =
                found.map_err(|cause| cause.within(format_args!("the family {name}")))?;
            way = if answer.way == Way::Flow { way } else { Way::Anchor };
            flipped |= setup.whole.flipped(part.family, answer.flipped)?;
            blame = if has_digits { blame } else { Blame::Boundary };
            for (summand, sum, row) in &part.summands {
                summand.add_to(
                    (&mut sums, &mut largest, *sum),
                    (&self.precise, &setup.layout),
                    (&integrals, *row, part.low),
                );
            }
        }
        log.say(|| "sums:".into());
        self.digits_used = digits;
        Ok((Verdict { blame, ..judge(&mut sums, &largest, zero_bits) }, (sums, way, flipped)))
    }
}
