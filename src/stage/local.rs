//! The stages that use series at a singular point, with a measure of their rounding errors.

use super::flight::Flight;
use super::kinds::{Local, Stage};
use crate::context::Context;
use crate::error::Result;
use crate::laurent::{NOISE_LANE, Samples};
use crate::number::{C64, Size, Tier};
use crate::series::local::{GermSetup, Limit};
use rug::Rational;
use std::sync::PoisonError;

/// Two runs differ by one draw of the rounding errors, and some of those all lanes share.
const SHARED_ROUNDING: f64 = 4.0;

/// A linear map in the lanes of one pack.
type PackMap<'a, T> =
    dyn Fn(&GermSetup<T>, &[<T as Tier>::Pack]) -> Result<Vec<<T as Tier>::Pack>> + Sync + 'a;

/// Applies any stage that plain doubles leave no room for, and that is not compiled for them.
pub(super) fn apply<T: Tier>(
    flight: &mut Flight<T>,
    stage: &Stage,
    context: &Context,
) -> Result<()> {
    let all = |names: &[String]| (0..names.len()).collect::<Vec<_>>();
    let packs = match *stage {
        Stage::Leave(local @ Local { germ, frame, names }, conditions, remarks) => {
            flight.flipped = germ.carry_roots(frame, flight.flipped);
            let mut packs = map(flight, local, context, &|setup, given| {
                let start = germ.start(setup, conditions, given)?;
                *remarks.lock().unwrap_or_else(PoisonError::into_inner) =
                    (start.restrictive, start.absent);
                let residuals = start.residuals.into_iter();
                let residuals = residuals.map(|r| r.unwrap_or(setup.tier.zero()));
                Ok(start.values.into_iter().chain(residuals).collect())
            })?;
            flight.residuals = packs.split_off(names.len() * flight.circle.plan.packs);
            packs
        }
        Stage::Cross(local @ Local { germ, frame, names }, side) => {
            flight.arrange(&all(names));
            // The local coordinate falls as τ rises, so passing above turns it by −π.
            let packs = map(flight, local, context, &|setup, masters| {
                let [forward, backward] = germ.across(setup, masters)?;
                Ok(if side < 0.0 { forward } else { backward })
            })?;
            flight.flipped = germ.flipped_opposite(frame, flight.flipped, -side as i32);
            packs
        }
        Stage::Limit(local @ Local { germ, frame, names }, is_complex) => {
            flight.arrange(&all(names));
            let packs = map(flight, local, context, &|setup, masters| {
                let rows = |l: Limit<T::Pack>| [l.value, l.divergence, l.nearby, l.branching];
                let mut rows: Vec<_> =
                    germ.limits(setup, masters)?.into_iter().flat_map(rows).collect();
                let (tier, imaginary) = (setup.tier, rows.len() / 2 * usize::from(is_complex));
                for (k, part) in rows.split_off(rows.len() - imaginary).iter().enumerate() {
                    rows[k] = tier.add(&rows[k], &tier.mul(&tier.splat_c64(C64::I), part));
                }
                Ok(rows)
            })?;
            flight.flipped = germ.carry_roots(frame, flight.flipped);
            packs
        }
        Stage::Descend(ray, ends) => return ray.descend(flight, ends, context),
        Stage::Sample(_) | Stage::Transport(_) | Stage::Combine(..) => {
            unreachable!("every tier applies these by itself")
        }
    };
    flight.replace(packs);
    Ok(())
}

/// Applies a linear map to each pack. The first is done twice, with ε and the scale of the local
/// coordinate changed in their last bits, and the difference enters the noise probe.
fn map<T: Tier>(
    flight: &Flight<T>,
    Local { frame, names, .. }: Local,
    context: &Context,
    map: &PackMap<T>,
) -> Result<Vec<T::Pack>> {
    let (circle, tier, packs) = (&*flight.circle, &flight.circle.tier, flight.circle.plan.packs);
    let last_bit = tier.real(&((Rational::from(1) >> (tier.bits() - 1)) + 1u8));
    let (inputs, flipped) = (&flight.samples.packs, flight.flipped);
    let mut runs = context.map(packs + usize::from(!flight.is_error_sample), |run| {
        context.report("expanding at a singular point", run as u64, packs as u64 + 1)?;
        let (pack, jitter) = (run % packs, run == packs);
        let eps = if jitter { &tier.scale(&last_bit, &circle.eps[0]) } else { &circle.eps[pack] };
        let inputs: Vec<_> = inputs.iter().skip(pack).step_by(packs).cloned().collect();
        map(&GermSetup { tier, eps, frame, flipped, names, jitter }, &inputs)
    })?;
    let twin = runs.split_off(packs).pop().unwrap_or_default();
    let outputs = (0..runs[0].len()).flat_map(|i| runs.iter().map(move |run| run[i].clone()));
    let mut samples = Samples::<T> { packs: outputs.collect(), probe_ratios: Vec::new() };
    for (i, (first, twin)) in runs[0].iter().zip(&twin).enumerate() {
        let noise = tier.largest(&tier.sub(first, twin), NOISE_LANE).times(SHARED_ROUNDING);
        circle.perturb(&mut samples, i, [noise, T::Size::ZERO], 1 << 21);
    }
    Ok(samples.packs)
}
