//! Work on several threads whose results are taken in the order of the inputs.

use crate::Solver;
use crate::error::{Result, error};
use std::sync::mpsc::sync_channel;
use std::sync::{Mutex, PoisonError};

/// How many points each thread may be ahead of the one that is printed next.
const LEAD: usize = 64;

/// Hands `work(input)` to `take` in the order of the inputs, in bounded memory.
pub(super) fn in_order<T, R: Send>(
    mut solver: Solver,
    threads: usize,
    mut inputs: impl Iterator<Item = T> + Send,
    work: impl Fn(&mut Solver, T) -> R + Sync,
    mut take: impl FnMut(R) -> Result<()>,
) -> Result<()> {
    if threads <= 1 {
        return inputs.try_for_each(|input| take(work(&mut solver, input)));
    }
    let (inputs, work) = (&Mutex::new(inputs.fuse()), &work);
    std::thread::scope(|scope| {
        let (queue, promises) = sync_channel(LEAD * threads);
        for _ in 0..threads {
            let (queue, mut solver) = (queue.clone(), solver.clone());
            // A result's place in the queue is taken together with its input.
            let next = move || {
                let mut inputs = inputs.lock().unwrap_or_else(PoisonError::into_inner);
                let (input, (slot, promise)) = (inputs.next()?, sync_channel(1));
                queue.send(promise).ok().map(|()| (input, slot))
            };
            let worker = move || {
                std::iter::from_fn(next).all(|(x, slot)| slot.send(work(&mut solver, x)).is_ok())
            };
            let started = std::thread::Builder::new().spawn_scoped(scope, worker);
            started.map_err(|cause| error!(Limit, "cannot start {threads} threads: {cause}"))?;
        }
        drop(queue);
        promises.into_iter().map_while(|promise| promise.recv().ok()).try_for_each(take)
    })
}
