//! What the host grants to long work: threads, memory, a cache folder, an ear for progress.

use crate::cache::Leases;
use crate::error::{Result, Retry, bail, error};
use crate::number::InstructionSet;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

type Progress = dyn Fn(&str, u64, u64) -> bool + Send + Sync;

/// Resources for reductions and flows. The default uses the calling thread and writes no file.
#[derive(Clone)]
pub struct Context {
    pub(crate) threads: usize,
    pub(crate) memory_limit: u64,
    pub(crate) cache: Option<PathBuf>,
    pub(crate) cache_limit: u64,
    pub(crate) leases: Arc<Leases>,
    /// A solver sets it for all the work that it starts.
    pub(crate) instruction_set: InstructionSet,
    progress: Option<Arc<Progress>>,
}

impl Default for Context {
    fn default() -> Self {
        Context {
            threads: 1,
            memory_limit: 8 << 30,
            cache: None,
            cache_limit: 4 << 30,
            leases: Arc::default(),
            instruction_set: InstructionSet::default(),
            progress: None,
        }
    }
}

impl Context {
    /// Allows this many threads; 0 means one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = match threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            n => n,
        };
        self
    }

    /// Stops a reduction whose tables pass this many bytes. The default is 8 GiB.
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.memory_limit = bytes;
        self
    }

    /// Keeps derived work in this folder, which concurrent jobs may share.
    pub fn cache(mut self, folder: impl Into<PathBuf>) -> Self {
        self.cache = Some(folder.into());
        self
    }

    /// Keeps the cache within this many bytes, by removing the entries that were unused for
    /// longest. The default is 4 GiB.
    pub fn cache_limit(mut self, bytes: u64) -> Self {
        self.cache_limit = bytes;
        self
    }

    /// Calls `report(stage, done, total)` as work proceeds; `total` is 0 when unknown.
    /// Returning `false` cancels the work.
    pub fn progress(
        mut self,
        report: impl Fn(&str, u64, u64) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.progress = Some(Arc::new(report));
        self
    }

    /// Reports progress, and fails if the host cancels.
    pub(crate) fn report(&self, stage: &str, done: u64, total: u64) -> Result<()> {
        self.leases.renew();
        match &self.progress {
            Some(report) if !report(stage, done, total) => {
                bail!(Cancelled, "cancelled during {stage}")
            }
            _ => Ok(()),
        }
    }

    /// Fails if tables of this size would pass the memory limit.
    pub(crate) fn check_memory(&self, bytes: usize) -> Result<()> {
        if bytes as u64 > self.memory_limit {
            let [need, limit] = [bytes as u64, self.memory_limit].map(|n| n as f64 / 1048576.0);
            let cause = format!("the reduction needs over {need:.1} MiB");
            let failure = error!(Limit, "{cause}; the memory limit is {limit:.1} MiB");
            return Err(failure.mended_by(Retry::CheaperRoute));
        }
        Ok(())
    }

    /// `work(0), …, work(count − 1)` in order, on the granted threads. One thread starts none.
    pub(crate) fn map<R: Send>(
        &self,
        count: usize,
        work: impl Fn(usize) -> Result<R> + Send + Sync,
    ) -> Result<Vec<R>> {
        if self.threads.min(count) <= 1 {
            return (0..count).map(work).collect();
        }
        let results: Vec<_> = (0..count).map(|_| Mutex::new(None)).collect();
        let first_failure = AtomicUsize::new(count);
        self.each(count, &|k| {
            // The numbers are handed out in order, so the error is the first, as on one thread.
            if k < first_failure.load(Ordering::Relaxed) {
                let result =
                    work(k).inspect_err(|_| _ = first_failure.fetch_min(k, Ordering::Relaxed));
                *results[k].lock().expect("one thread for each result") = Some(result);
            }
        });
        results.into_iter().filter_map(|result| result.into_inner().ok()?).collect()
    }

    /// Likewise for work without results. The calling thread takes its share.
    pub(crate) fn each(&self, count: usize, work: &(dyn Fn(usize) + Sync)) {
        let next = AtomicUsize::new(0);
        let share = || {
            let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            numbers.take_while(|&k| k < count).for_each(work);
        };
        std::thread::scope(|scope| {
            for _ in 1..self.threads.min(count) {
                // A thread that cannot start leaves its share to the others.
                let _ = std::thread::Builder::new().spawn_scoped(scope, || {
                    share();
                    end_thread();
                });
            }
            share();
        });
    }
}

/// Frees what MPFR keeps for the calling thread, which would otherwise leak when it ends.
pub(crate) fn end_thread() {
    rug::float::free_cache(rug::float::FreeCache::Local);
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Barrier;

    #[test]
    fn the_first_failure_wins_though_a_later_one_comes_sooner() {
        let both = Barrier::new(2);
        let work = |k: usize| {
            if k < 2 {
                both.wait();
                std::thread::sleep(std::time::Duration::from_millis(20 * (1 - k as u64)));
            }
            Err::<(), _>(error!(Limit, "number {k}"))
        };
        assert_eq!(Context::default().threads(2).map(9, work), Err(error!(Limit, "number 0")));
    }
}
