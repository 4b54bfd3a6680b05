//! What `check` says of an amplitude, and whether its reduction tables agree with our own reduction.

use super::system::WithFamilies;
use crate::amplitude::{Amplitude, Reduction};
use crate::context::Context;
use crate::error::{Result, error};
use crate::family::Integral;
use crate::ibp::ModularReduction;
use crate::number::Gaussian;

/// A topic, a finding, and whether that is a fault.
pub(super) type Finding = (&'static str, String, bool);

pub(super) fn audit(whole: &WithFamilies, variables: usize, context: &Context) -> Vec<Finding> {
    let (amplitude, mut findings) = (&whole.amplitude, Vec::new());
    for (number, family) in amplitude.families.iter().enumerate() {
        let mut own: Vec<_> =
            amplitude.sums.iter().flatten().map(|summand| summand.integral).collect();
        own.retain(|&k| amplitude.integrals[k].family == number);
        own.sort_unstable();
        own.dedup();
        let loops = whole.systems[number]
            .loops()
            .map_or(String::new(), |loops| format!(" of {loops} loops"));
        findings.push((
            "families",
            format!("{}: {} integrals{loops}", family.name, own.len()),
            false,
        ));
    }
    if amplitude.shared > 0 {
        findings.push((
            "families",
            format!("{} more integrals equal one of those", amplitude.shared),
            false,
        ));
    }
    for (name, sum) in amplitude.names.iter().zip(&amplitude.sums) {
        let pole =
            sum.iter().map(|s| amplitude.formulas.lowest_power(s.coefficient)).min().unwrap_or(0);
        findings.push((
            "sums",
            format!("{name}: {} integrals, with coefficients from eps^{pole}", sum.len()),
            false,
        ));
    }
    for (table, origin) in amplitude.tables.iter().enumerate() {
        let rules: Vec<_> =
            amplitude.reductions.iter().filter(|rule| rule.table == table).collect();
        findings.push(match compare(amplitude, &rules, variables, context) {
            Ok((agree, wrong)) if wrong.is_empty() => {
                let rest = match rules.len() - agree {
                    0 => String::new(),
                    rest => format!("; {rest} are not compared, since they join families or are not rational"),
                };
                ("reductions", format!("{origin}: {agree} rules agree with our reduction{rest}"), false)
            }
            Ok((_, wrong)) => {
                let (first, integral) = (wrong[0].place, &amplitude.integrals[wrong[0].integral]);
                let name = integral.name.replacen("MI", &amplitude.families[integral.family].name, 1);
                let count = format!("{} of {} rules", wrong.len(), rules.len());
                let text = format!(
                    "{origin}: {count} differ from our reduction, first that for {name} at {first}; the propagators \
                     may have another order or sign"
                );
                ("reductions", text, true)
            }
            Err(cause) => ("reductions", format!("{origin}: {cause}"), true),
        });
    }
    findings
}

/// The number of rules that hold at a random point in a prime field, and those that do not.
fn compare<'a>(
    amplitude: &Amplitude,
    rules: &[&'a Reduction],
    variables: usize,
    context: &Context,
) -> Result<(usize, Vec<&'a Reduction>)> {
    let mut rng = fastrand::Rng::with_seed(0xc4ec);
    let point: Vec<_> = (0..variables).map(|_| Gaussian::real(rng.u32(1 << 20..))).collect();
    let (mut agree, mut wrong) = (0, Vec::new());
    for (number, family) in amplitude.families.iter().enumerate() {
        let integrals = |rule: &Reduction| {
            rule.value.iter().map(|term| term.0).chain([rule.integral]).collect::<Vec<_>>()
        };
        let is_own = |rule: &&Reduction| {
            integrals(rule).iter().all(|&k| amplitude.integrals[k].family == number)
        };
        let own: Vec<_> = rules.iter().copied().filter(is_own).collect();
        let Some(topology) = family.topology.as_ref().filter(|_| !own.is_empty()) else { continue };
        let mut numbers: Vec<_> = own.iter().flat_map(|rule| integrals(rule)).collect();
        numbers.sort_unstable();
        numbers.dedup();
        let indices: Vec<Integral> =
            numbers.iter().map(|&k| amplitude.integrals[k].indices.clone()).collect();
        let at = family
            .map
            .apply(&point)
            .ok_or_else(|| error!(Internal, "a rule has a pole at a random point"))?;
        let coefficients: Vec<_> =
            own.iter().flat_map(|rule| &rule.value).map(|term| term.1).collect();
        let eps = Gaussian::real(ModularReduction::eps());
        let mut values = amplitude.formulas.exact(&coefficients, &point, &eps).into_iter();
        let relation = |rule: &'a Reduction| {
            let row = |k: usize| numbers.partition_point(|&other| other < k);
            let terms: Vec<_> =
                rule.value.iter().map(|term| Some((row(term.0), values.next()??))).collect();
            let terms: Option<Vec<_>> =
                terms.into_iter().chain([Some((row(rule.integral), Gaussian::real(-1)))]).collect();
            Some((rule, terms?))
        };
        let (own, relations): (Vec<_>, Vec<_>) = own.into_iter().filter_map(relation).unzip();
        for (rule, holds) in own.into_iter().zip(ModularReduction::test(
            topology,
            &at,
            (&indices, &relations),
            context,
        )?) {
            if holds { agree += 1 } else { wrong.push(rule) }
        }
    }
    wrong.sort_by_key(|rule| (rule.place.line, rule.place.column));
    Ok((agree, wrong))
}
