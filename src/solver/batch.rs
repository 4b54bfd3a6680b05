//! Many points in one call, on as many threads as the host allows.

use super::api::Solver;
use crate::environment::by_default;
use crate::error::{Error, Result, Status, bail};
use crate::number::C64;
use std::sync::{Mutex, PoisonError};

/// One point of a batch, with its places in the outputs.
struct Task<'a> {
    index: usize,
    coordinates: &'a [C64],
    values: &'a mut [C64],
    errors: Option<&'a mut [f64]>,
    status: Option<&'a mut Status>,
}

impl Solver {
    /// [`Solver::evaluate_into`] for `count` points that follow one another in each array, on the
    /// threads of the option `threads`. Every point is tried; the error is that of the first that
    /// failed. The results do not depend on the number of threads.
    pub fn evaluate_batch(
        &mut self,
        count: usize,
        coordinates: &[C64],
        values: &mut [C64],
        errors: Option<&mut [f64]>,
        statuses: Option<&mut [Status]>,
    ) -> Result<()> {
        by_default(|| {
            let free = self.settings.omitted.iter().filter(|fixed| fixed.is_none()).count();
            let lengths = [
                Some(coordinates.len()),
                Some(values.len()),
                errors.as_ref().map(|e| e.len()),
                statuses.as_ref().map(|s| s.len()),
            ];
            let width =
                match self.width().and_then(|width| check_lengths(count, free, width, lengths)) {
                    Ok(width) => width,
                    Err(cause) => {
                        values.fill(C64::new(f64::NAN, f64::NAN));
                        errors.into_iter().for_each(|errors| errors.fill(f64::NAN));
                        statuses.into_iter().for_each(|statuses| statuses.fill(cause.status()));
                        return Err(cause);
                    }
                };
            let mut errors = errors.into_iter().flat_map(|errors| errors.chunks_mut(width));
            let mut statuses = statuses.into_iter().flatten();
            let tasks = Mutex::new(values.chunks_mut(width).enumerate().map(|(index, values)| {
                let coordinates = &coordinates[index * free..][..free];
                Task { index, coordinates, values, errors: errors.next(), status: statuses.next() }
            }));

            let helpers = self.settings.threads.min(count).saturating_sub(1);
            let mut workers = std::mem::take(&mut self.clones);
            workers.resize_with(helpers.max(workers.len()), || self.clone());
            let share = (count / (16 * (helpers + 1))).clamp(1, SHARE);
            let first = if helpers == 0 {
                self.work_off(&tasks, share)
            } else {
                std::thread::scope(|scope| {
                    // A thread that cannot start leaves its share to the others.
                    let threads: Vec<_> = workers[..helpers]
                        .iter_mut()
                        .filter_map(|worker| {
                            let tasks = &tasks;
                            std::thread::Builder::new()
                                .spawn_scoped(scope, move || {
                                    let first = worker.work_off(tasks, share);
                                    crate::context::end_thread();
                                    first
                                })
                                .ok()
                        })
                        .collect();
                    let own = self.work_off(&tasks, share);
                    let joined = threads.into_iter().map(|thread| {
                        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                    });
                    joined.chain([own]).flatten().min_by_key(|failure| failure.0)
                })
            };
            for worker in &mut workers {
                self.log.counters.add(std::mem::take(&mut worker.log.counters));
            }
            self.clones = workers;
            first.map_or(Ok(()), |(index, cause)| {
                Err(cause.within(format_args!("point {}", index + 1)))
            })
        })
    }

    /// Takes `share` tasks at a time until none is left, and gives its first failure.
    fn work_off<'a>(
        &mut self,
        tasks: &Mutex<impl Iterator<Item = Task<'a>>>,
        share: usize,
    ) -> Option<(usize, Error)> {
        let mut first = None;
        loop {
            let taken: smallvec::SmallVec<[Task; SHARE]> =
                tasks.lock().unwrap_or_else(PoisonError::into_inner).by_ref().take(share).collect();
            if taken.is_empty() {
                return first;
            }
            for Task { index, coordinates, values, errors, status } in taken {
                let failure = self.evaluate_into(coordinates, values, errors).err();
                status.into_iter().for_each(|status| {
                    *status = failure.as_ref().map_or(Status::Ok, Error::status)
                });
                first = first.or(failure.map(|cause| (index, cause)));
            }
        }
    }
}

/// The most points that a thread takes at a time.
const SHARE: usize = 16;

fn check_lengths(
    count: usize,
    free: usize,
    width: usize,
    lengths: [Option<usize>; 4],
) -> Result<usize> {
    let arrays = [("coordinates", free), ("values", width), ("errors", width), ("statuses", 1)];
    for ((name, each), length) in arrays.into_iter().zip(lengths) {
        if let Some(length) = length.filter(|&length| Some(length) != count.checked_mul(each)) {
            bail!(Argument, "{count} points need {each} {name} each, but the array has {length}");
        }
    }
    Ok(width)
}
