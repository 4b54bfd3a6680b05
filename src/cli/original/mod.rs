//! `line -i CARD`: the original LINE's command line, on our solver.

mod flags;
mod report;
mod start;
mod store;

use super::{Outcome, request, terminal};
use crate::error::{Result, bail};
use crate::format::card::{Card, CardStart};
use crate::format::original::{self, EpsList, eps_list};
use crate::format::text::{self, io_error};
use crate::{Evaluation, Solver, System};
use clap::Parser;
use flags::Flags;
use report::{Pruning, Reference};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use store::CardPoint;

/// A card with its flags.
struct Job {
    flags: Flags,
    card: Card,
    /// The family's folder.
    folder: PathBuf,
}

pub(super) fn run() -> Result<Outcome> {
    let job = Job::read(Flags::parse())?;
    if job.flags.eps_list {
        let values = job.eps_list()?.values;
        let lines: String = values.iter().map(|eps| format!("{eps}\n")).collect();
        terminal::print(&format!("{} EPSILON VALUES:\n{lines}", values.len()))?;
        return Ok(Outcome::Ok);
    }
    job.run()
}

impl Job {
    fn read(flags: Flags) -> Result<Job> {
        let mut card = text::parse_file(&flags.input, Card::parse)?;
        for warning in &card.warnings {
            terminal::say(format_args!("{}: {warning}", flags.input.display()));
        }
        if flags.eps_less {
            card.order = 0;
        }
        Ok(Job { folder: flags.parent_dir.join(&card.work_dir), flags, card })
    }

    fn eps_list(&self) -> Result<EpsList> {
        let list = eps_list(self.card.loops, self.card.order, self.card.precision);
        list.map_err(|cause| cause.within(self.flags.input.display()))
    }

    /// The powers of ε in the result.
    fn powers(&self) -> RangeInclusive<i32> {
        let low = if self.flags.eps_less { 0 } else { -2 * self.card.loops as i32 };
        low..=low + self.card.order as i32
    }

    fn run(&self) -> Result<Outcome> {
        let pruning = Pruning::new(self)?;
        let expected = self.flags.check_with.as_deref().map(Reference::read).transpose()?;
        // As in the original, a run that fails leaves no earlier result to be taken for its own.
        self.write_result("")?;
        let system = self.system()?;
        let target = CardPoint::new(self, &system, &self.card.point)?;
        let start =
            self.card.starting_point.as_ref().map(|point| CardPoint::new(self, &system, point));
        let start = start::place(self, &system, start.transpose()?)?;
        let mut solver = self.solver(&system, start.as_ref(), &target)?;
        if self.flags.checkpoint < 0 {
            return Ok(Outcome::Ok);
        }
        let stored = (-2..=0).contains(&self.flags.write).then(|| store::reference(self, &target));
        let stored = stored.transpose()?;
        let result = solver.evaluate(&target.point());
        self.show(&result, pruning)?;
        let result = result.into_result()?;
        if matches!(self.flags.write, -2 | 1 | 2) {
            store::write(self, &solver, start.as_ref(), &target, pruning)?;
        }
        let mut outcome = Outcome::Ok;
        for reference in expected.iter().chain(&stored) {
            outcome = outcome.and(reference.compare(self, &result)?);
        }
        Ok(outcome)
    }

    fn system(&self) -> Result<System> {
        let context = request::context(self.flags.nthreads.into())?;
        let common = self.folder.join("common");
        if !common.is_dir() {
            bail!(Input, "there is no folder {}; -p names the work-dir's parent", common.display());
        }
        let system = original::load(&common, self.card.symbols.clone(), &context)?;
        if self.flags.eps_less {
            let equations = system.model().body()?.equations();
            let numerators = equations.entries().map(|entry| &entry.value.numerator);
            if numerators.chain(&equations.factors).any(|poly| poly.depends_on(equations.eps())) {
                bail!(Input, "--eps-less: the matrices in {} depend on d", common.display());
            }
        } else if let Some(family) = &system.model().family
            && family.loops != self.card.loops as usize
        {
            let (card, loops) = (self.flags.input.display(), self.card.loops);
            bail!(Input, "{card}: loops is {loops}, but topology.txt has {}", family.loops);
        }
        Ok(system)
    }

    fn solver(
        &self,
        system: &System,
        start: Option<&CardPoint>,
        target: &CardPoint,
    ) -> Result<Solver> {
        let mut solver = Solver::new(system);
        solver.set_digits(self.card.precision)?;
        solver.set_eps_max(*self.powers().end())?;
        solver.set_option("threads", &self.flags.nthreads.to_string())?;
        solver.set_option("points", "1")?;
        match start {
            Some(start) => solver.set_boundary(&start::boundary(self, system, start, target)?)?,
            None if system.model().family.is_some() => solver.set_option("start", "flow")?,
            None => {
                bail!(Input, "exit-sing -1 needs {}/common/topology.txt", self.folder.display())
            }
        }
        if self.card.start == CardStart::Flow && !self.card.gen_bound {
            terminal::say("the flow makes its own boundary, as with gen-bound 1");
        }
        Ok(solver)
    }

    /// Prints what there is, also of a result that misses its digits.
    fn show(&self, result: &Evaluation, pruning: Pruning) -> Result<()> {
        if self.flags.one_eps || result.series.iter().all(Option::is_none) {
            return Ok(());
        }
        let text = report::text(self, result, pruning)?;
        self.write_result(&text)?;
        terminal::print(&text)
    }

    fn write_result(&self, text: &str) -> Result<()> {
        let Some(path) = &self.flags.result_file else { return Ok(()) };
        std::fs::write(path, text).map_err(|cause| io_error("write", path, cause))
    }
}
