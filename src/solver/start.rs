//! A boundary made ready for transport: scaled, trimmed, and with the orders that it can give.

use super::setup::Setup;
use super::table::{Number, Scale, multiply};
use crate::boundary::{Boundary, Expansion};
use crate::error::{Result, bail};
use crate::laurent::{ERROR_BITS, Ladder, Laurent, trim};
use crate::number::{C64, Gaussian, Size, Wide};
use crate::path::Site;
use crate::system::{Dimension, Valuation};
use rug::{Complex, Float};
use std::sync::atomic::{AtomicU64, Ordering};

/// A start whose largest coordinate is beyond `2^±this` is scaled to about 1.
pub(super) const MODERATE: f64 = 20.0;

/// The powers of ε that matter from some start.
#[derive(Clone, Debug, Default)]
pub(crate) struct Orders {
    /// The lowest power that any needed master or output can have.
    pub low: i32,
    /// The highest power of the start that can reach a wanted coefficient.
    pub through: i32,
    /// Each output's highest wanted power that is determined.
    pub known: Vec<i32>,
}

pub(crate) struct Start {
    /// Tells this start from all others, for those who keep it in another form.
    pub id: u64,
    /// The boundary's point times `scale`.
    pub site: Site,
    pub scale: Scale,
    pub series: Vec<Laurent>,
    pub flipped: u64,
    pub orders: Orders,
}

impl Orders {
    /// From each master's first non-zero power, and its first unknown one.
    pub fn new(setup: &Setup, leads: &[Valuation], unknown: &[Valuation]) -> Result<Self> {
        let eps_max = setup.settings.eps_max;
        let through = eps_max + setup.loss;
        let masters = setup.valuations(leads)?;
        let needed =
            setup.needed.iter().map(|&j| masters[j]).chain(setup.outputs.valuations(&masters));
        let low = needed.flatten().fold(eps_max, i32::min);
        let mut known = vec![eps_max; setup.outputs.names.len()];
        if setup.needed.iter().any(|&j| unknown[j].is_some_and(|power| power <= through)) {
            let spoilt = setup.outputs.valuations(&setup.valuations(unknown)?);
            known = spoilt
                .iter()
                .map(|power| power.map_or(eps_max, |power| eps_max.min(power - 1)))
                .collect();
        }
        Ok(Orders { low, through, known })
    }

    /// Fails, saying what is known, unless every wanted power is.
    pub fn check(&self, setup: &Setup) -> Result<()> {
        let eps_max = setup.settings.eps_max;
        let mut powers: Vec<_> =
            self.known.iter().copied().filter(|&power| power < eps_max).collect();
        if powers.is_empty() || setup.settings.lenient {
            return Ok(());
        }
        powers.sort_unstable();
        powers.dedup();
        let group = |&power: &i32| {
            let names =
                setup.outputs.names.iter().zip(&self.known).filter(|(_, known)| **known == power);
            match names.map(|(name, _)| name.as_str()).collect::<Vec<_>>() {
                names if names.len() == self.known.len() && names.len() > 1 => {
                    format!("all integrals through eps^{power}")
                }
                names => format!("{} through eps^{power}", names.join(", ")),
            }
        };
        let groups: Vec<_> = powers.iter().map(group).collect();
        bail!(
            Order,
            "eps^{eps_max} is wanted, but the boundary determines only {}",
            groups.join("; ")
        )
    }
}

/// The rungs 0 and 1 share one expansion of the boundary.
pub(crate) fn level(rung: usize) -> usize {
    rung.max(1)
}

impl Start {
    pub fn new(setup: &Setup, boundary: &Boundary, level: usize) -> Result<Self> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let bits = Ladder::bits(setup.settings.digits, level);
        let through = setup.settings.eps_max + setup.loss;
        let digits = (f64::from(bits) / std::f64::consts::LOG2_10) as u32 + 1;
        let Expansion { at, mut series, flipped } =
            boundary.source.expand(setup.system.model(), digits, through)?;
        check_shape(setup, &at, &series)?;
        trim(&mut series, Wide::exp2(-f64::from(bits)));
        let first = |s: &Laurent| (!s.coefficients.is_empty()).then_some(s.min);
        let leads: Vec<_> = series.iter().map(first).collect();
        let unknown: Vec<_> = series.iter().map(|s| (!s.complete).then(|| s.max() + 1)).collect();
        let orders = Orders::new(setup, &leads, &unknown)?;

        let size = largest(&at).log2();
        let exponent =
            if size.is_finite() && size.abs() > MODERATE { -size.round() as i32 } else { 0 };
        let mut scale = Scale::ONE;
        if setup.outputs.dimensions.is_some() {
            scale.exponent = exponent;
        }
        let scaled = |scale: Scale| Site::exactly(at.iter().map(|x| x * &scale.exact()).collect());
        let mut site = scaled(scale);
        scale.mantissa = turn_into_tube(setup, &site.rounded);
        if let Some(dimensions) =
            setup.system.dimensions(setup.body()).filter(|_| scale != Scale::ONE)
        {
            site = scaled(scale);
            series
                .iter_mut()
                .zip(dimensions)
                .for_each(|(s, d)| rescale(s, scale, d, through, bits + 64));
        }
        Ok(Start {
            id: COUNT.fetch_add(1, Ordering::Relaxed),
            site,
            scale,
            series,
            flipped,
            orders,
        })
    }
}

fn check_shape(setup: &Setup, at: &[Gaussian], series: &[Laurent]) -> Result<()> {
    setup.system.check_coordinates(at.len()).map_err(|cause| cause.within("the boundary"))?;
    if series.len() != setup.body().size() {
        bail!(
            Boundary,
            "the boundary has {} values, but the system {} masters",
            series.len(),
            setup.body().size()
        );
    }
    Ok(())
}

/// The modulus of the largest coordinate.
pub(crate) fn largest(point: &[Gaussian]) -> Wide {
    point.iter().map(|x| Wide::of_complex(&x.to_complex(24))).fold(Wide::ZERO, Size::max)
}

/// The phase that brings a point into the closed tube, or else 1. The system must scale, and a turn
/// would take varying square roots off their principal branches.
pub(crate) fn turn_into_tube(setup: &Setup, x: &[C64]) -> C64 {
    let may_turn = || {
        setup.outputs.dimensions.is_some()
            && setup.body().radicands().iter().all(|r| r.is_constant())
    };
    let tube = setup.system.tube(setup.body()).filter(|tube| !tube.contains(x) && may_turn());
    tube.and_then(|tube| tube.rotation(&[x])).unwrap_or(C64::ONE)
}

/// From the series at a point to that at `scale × point`.
fn rescale(series: &mut Laurent, scale: Scale, dimension: &Dimension, through: i32, bits: u32) {
    if series.coefficients.is_empty() {
        return;
    }
    if std::mem::take(&mut series.complete) {
        let length = series.coefficients.len().max((through - series.min + 1).max(0) as usize);
        series.coefficients.resize(length, Complex::new(bits));
        series.errors.resize(length, Float::new(ERROR_BITS));
    }
    series.coefficients.iter_mut().for_each(|value| value.set_prec(bits));
    let mut errors: Vec<_> = series.errors.iter().map(Wide::of_float).collect();
    let mut weights = Vec::new();
    series.coefficients[0].weights(scale, 1, dimension, errors.len(), &mut weights);
    multiply(&mut series.coefficients, &mut errors, &weights);
    series.errors = errors.iter().map(|error| error.to_float(ERROR_BITS)).collect();
}
