//! One step on several threads, which change no bit of its result.
//!
//! A pack can follow the last one through a block as soon as that has its recipe. Each thread takes
//! the next block of whichever free pack is furthest behind, so that all packs end together.

use super::{Collocation, Recipe, Step};
use crate::context::Context;
use crate::laurent::Samples;
use crate::number::Tier;
use crate::series::neumann::grow;
use crate::series::pace::Refusal;
use std::cmp::Reverse;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// The products of one pack, counted as of plain doubles, that take longer than starting a thread.
const WORTH_A_THREAD: f64 = 1e5;

pub(super) fn is_worth_threads<T: Tier>(step: &Step<T>, context: &Context) -> bool {
    let (program, plan, nodes) = (&step.evaluator.program, step.circle.plan, step.rule.count);
    let products = nodes * (program.slots.len() + nodes * program.rows.len());
    context.threads.min(plan.packs) > 1 && products as f64 * plan.precision.cost() > WORTH_A_THREAD
}

/// What is left to do of a step.
struct Backlog<'a, T: Tier> {
    /// For each pack its next block, and its room unless a thread has that.
    packs: Vec<(usize, Option<&'a mut Collocation<T>>)>,
    /// Those that the other packs may follow. They end where the step is refused.
    recipes: Vec<Recipe>,
    /// The block before which the last pack stops.
    end: usize,
}

impl<'a, T: Tier> Backlog<'a, T> {
    /// A pack, its next block, its room, and the recipe unless it is the last pack.
    fn take(&mut self) -> Option<(usize, usize, &'a mut Collocation<T>, Option<Recipe>)> {
        let last = self.packs.len() - 1;
        let is_ready = |&pack: &usize| {
            let end = if pack == last { self.end } else { self.recipes.len() };
            self.packs[pack].1.is_some() && self.packs[pack].0 < end
        };
        // The last pack counts as two blocks behind, since all others wait for it.
        let lag =
            |&pack: &usize| (self.packs[pack].0 + 2 * usize::from(pack < last), Reverse(pack));
        let pack = (0..=last).filter(is_ready).min_by_key(lag)?;
        let block = self.packs[pack].0;
        let recipe = (pack < last).then(|| self.recipes[block].clone());
        Some((pack, block, self.packs[pack].1.take()?, recipe))
    }
}

struct SharedBacklog<'a, T: Tier>(Mutex<Backlog<'a, T>>, Condvar);

impl<'a, T: Tier> SharedBacklog<'a, T> {
    fn lock(&self) -> MutexGuard<'_, Backlog<'a, T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Works until the last pack has ended and no free pack can go on.
    fn work(&self, step: &Step<T>, rounding: &[T::Size], samples: &Samples<T>) {
        let (_leaving, mut backlog) = (Leaving(self), self.lock());
        loop {
            let Some((pack, b, room, recipe)) = backlog.take() else {
                if backlog.packs[backlog.packs.len() - 1].0 >= backlog.end {
                    return drop(backlog);
                }
                backlog = self.1.wait(backlog).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            drop(backlog);
            let (block, is_last) = (&step.evaluator.program.blocks[b], recipe.is_none());
            let goes_on = match recipe {
                Some(recipe) => {
                    room.follow(step, (block, pack), recipe, samples);
                    true
                }
                None => room.lead(step, block, rounding, samples),
            };
            backlog = self.lock();
            if is_last && room.refusal.is_none() {
                backlog.recipes.push(room.recipes[b].clone());
            } else if is_last {
                backlog.recipes.clear();
            }
            backlog.end *= usize::from(goes_on);
            backlog.packs[pack] = (b + 1, Some(room));
            self.1.notify_all();
        }
    }
}

/// Ends the last pack's work when a thread leaves, so that after a panic no other waits for ever.
struct Leaving<'s, 'a, T: Tier>(&'s SharedBacklog<'a, T>);

impl<T: Tier> Drop for Leaving<'_, '_, T> {
    fn drop(&mut self) {
        self.0.lock().end = 0;
        self.0.1.notify_all();
    }
}

impl<T: Tier> Collocation<T> {
    /// Takes all packs to the end of the step, unless it is refused.
    pub(super) fn share(
        &mut self,
        step: &Step<T>,
        rounding: &[T::Size],
        samples: &mut Samples<T>,
        context: &Context,
    ) -> Result<(), Refusal> {
        let (tier, packs) = (&step.circle.tier, step.circle.plan.packs);
        let mut followers = std::mem::take(&mut self.followers);
        followers.resize_with(packs - 1, || Collocation::new(tier));
        followers.iter_mut().for_each(|room| grow(tier, &mut room.stages, self.stages.len()));
        let rooms = followers.iter_mut().chain([&mut *self]).map(|room| (0, Some(room)));
        let end = step.evaluator.program.blocks.len();
        let backlog = Backlog { packs: rooms.collect(), recipes: Vec::new(), end };
        let backlog = SharedBacklog(Mutex::new(backlog), Condvar::new());
        context.each(context.threads.min(packs), &|_| backlog.work(step, rounding, samples));
        self.followers = followers;
        self.refusal.map_or(Ok(()), Err)?;
        let rooms = self.followers.iter().chain([&*self]);
        rooms.enumerate().for_each(|(pack, room)| room.deliver(step, pack, samples));
        Ok(())
    }
}
