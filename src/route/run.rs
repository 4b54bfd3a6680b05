//! One run of a route.

use super::log::{Log, duration};
use super::options::Options;
use crate::accuracy::Estimates;
use crate::error::Result;
use crate::laurent::Plan;
use crate::number::{C64, LANES};
use crate::stage::{Readable, Runner, Stage, StageKind};
use std::time::Instant;

#[cfg(test)]
thread_local! {
    /// The kind of stage whose results the tests spoil, and the error that comes next.
    pub(crate) static FAULT: std::cell::Cell<Option<(StageKind, f64)>> = Default::default();
}

pub(crate) struct Route<'a> {
    pub stages: &'a [Stage<'a>],
    /// The masters to fit, unless the last stage gives other rows.
    pub masters: Option<&'a [usize]>,
    pub plan: Plan,
    /// The highest power to read.
    pub high: i32,
}

impl Route<'_> {
    /// Applies the stages and fits. Gives the square roots that end on the other branch.
    pub fn run<N: Readable>(
        &self,
        runner: &mut dyn Runner,
        options: &Options,
        log: &mut Log,
        out: &mut Estimates<N>,
    ) -> Result<u64> {
        log.say(|| {
            let Plan { precision, packs, log2_radius, .. } = self.plan;
            let bits = precision.bits();
            if !self.plan.has_samples() {
                return format!("  {bits} bits, order by order");
            }
            format!("  {bits} bits, {} samples at |eps| = 2^{log2_radius}", LANES * packs - 2)
        });
        for stage in self.stages {
            let clock = log.explanation.is_some().then(Instant::now);
            runner.apply(stage, &options.context)?;
            log.say(|| {
                describe(stage, self.plan, clock.map_or(0.0, |c| c.elapsed().as_secs_f64()))
            });
            #[cfg(test)]
            if let Some((kind, error)) = FAULT.get().filter(|f| f.0 == stage.outline().kind) {
                runner.spoil(error);
                FAULT.set(Some((kind, 1.1 * error)));
            }
        }
        let fitted = runner.fit(self.masters);
        log.counters.steps += fitted.steps;
        N::read(runner, self.high, options.goal.eps_max, out);
        Ok(fitted.flipped)
    }
}

fn describe(stage: &Stage, plan: Plan, seconds: f64) -> String {
    let outline = stage.outline();
    let name = match (stage, outline.kind) {
        (Stage::Sample(initial), _) if initial.is_error_sample => "sample the errors",
        (Stage::Descend(..), _) => "transport in eta",
        (Stage::Transport(to), _) if to.chart.couplings.is_some() => "transport by orders",
        (_, StageKind::Sample) => "sample",
        (_, StageKind::Leave) => "leave a singular point",
        (_, StageKind::Transport) => "transport",
        (_, StageKind::Cross) => "cross a singular point",
        (_, StageKind::Limit) => "take a limit",
        (_, StageKind::Combine) => "combine",
    };
    let path = match outline.kind {
        StageKind::Transport => format!(", a path of length {:.1}", outline.steps),
        _ => String::new(),
    };
    let [time, expected] = [seconds, outline.seconds(plan)].map(duration);
    let (rows, terms) = (outline.masters, outline.terms);
    format!("    {name:24}{time:>9} (expected {expected}): {rows} rows, {terms} terms{path}")
}

/// Values of ε all round a plan's circle, and round the one twice as wide. No singular point that
/// moves with them may come between a local series and its matching point.
pub(crate) fn rings(plan: Plan) -> Vec<C64> {
    let radius = |k: u32| (plan.log2_radius + f64::from(k / 19)).exp2();
    (0..38).map(|k| C64::from_polar(radius(k), 0.2 + f64::from(k))).collect()
}
