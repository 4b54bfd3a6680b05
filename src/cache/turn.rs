//! Whose turn it is to build an entry, among jobs on many machines.
//!
//! The builder holds a lock on `<entry>.lock`, which ends with its process. Some cluster file
//! systems have no locks, or locks that only one machine sees. So the builder also creates
//! `<entry>.lease`, which only one job can do on any of them, and renews it as its work proceeds.
//! If both fail, an entry is built twice, and nothing worse happens.

use crate::Context;
use crate::error::Result;
use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How often a lease is renewed.
const RENEWAL: Duration = Duration::from_secs(10);
/// A lease that has not changed for this long, by the clock of the job that waits, has lost its holder.
const EXPIRY: Duration = Duration::from_secs(300);
/// The first and the longest pause between two attempts. Hundreds of jobs may be asking one server.
const PAUSES: [Duration; 2] = [Duration::from_millis(2), Duration::from_millis(500)];

/// The leases that the jobs of one context hold, with the times of their last renewals.
#[derive(Default)]
pub(crate) struct Leases {
    any: AtomicBool,
    held: Mutex<Vec<(PathBuf, File, Instant)>>,
}

impl Leases {
    fn held(&self) -> MutexGuard<'_, Vec<(PathBuf, File, Instant)>> {
        self.held.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A lease grows by a byte at each renewal, so no two machines need agree on the time.
    pub fn renew(&self) {
        if !self.any.load(Relaxed) {
            return;
        }
        for (_, file, renewed) in self.held().iter_mut().filter(|l| l.2.elapsed() >= RENEWAL) {
            let _ = file.write_all(b".").and_then(|()| file.sync_data());
            *renewed = Instant::now();
        }
    }
}

/// The right to build an entry, until it is dropped.
pub(super) struct Turn {
    entry: PathBuf,
    lock: Option<File>,
    leases: Arc<Leases>,
}

/// Tells the running kernel, and with it the reach of a lock that is only local, from all others.
fn machine() -> Option<String> {
    fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()
}

impl Turn {
    /// Waits for as long as another job builds the entry, or until `is_built`.
    pub fn take(entry: &Path, context: &Context, is_built: impl Fn() -> bool) -> Result<Turn> {
        Turn::take_within(entry, context, is_built, EXPIRY)
    }

    fn take_within(
        entry: &Path,
        context: &Context,
        is_built: impl Fn() -> bool,
        expiry: Duration,
    ) -> Result<Turn> {
        let open = || {
            fs::create_dir_all(entry.parent()?).ok()?;
            File::options().create(true).append(true).open(entry.with_extension("lock")).ok()
        };
        let turn = Turn { entry: entry.into(), lock: open(), leases: context.leases.clone() };
        let (mut pause, mut seen) = (PAUSES[0], (Vec::new(), Instant::now()));
        loop {
            let is_free = match turn.lock.as_ref().map(File::try_lock) {
                Some(Err(TryLockError::WouldBlock)) => false,
                locked => turn.lease(matches!(locked, Some(Ok(()))), &mut seen, expiry),
            };
            if is_free || is_built() {
                return Ok(turn);
            }
            context.report("the wait for another job's result", 0, 0)?;
            std::thread::sleep(pause);
            pause = (pause + pause / 4).min(PAUSES[1]);
        }
    }

    /// Tries for the lease, and is false if another job has it. `seen` is what it held last, and since when.
    fn lease(&self, has_lock: bool, seen: &mut (Vec<u8>, Instant), expiry: Duration) -> bool {
        let path = self.entry.with_extension("lease");
        // Only a holder with the lock names its machine. Whoever gets that lock there knows it dead.
        let name = machine().filter(|_| has_lock);
        match File::create_new(&path) {
            Ok(mut file) => {
                let _ = file.write_all(name.unwrap_or_default().as_bytes());
                self.leases.held().push((path, file, Instant::now()));
                self.leases.any.store(true, Relaxed);
                true
            }
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {
                let content = fs::read(&path).unwrap_or_default();
                let is_dead = name.is_some_and(|name| content.starts_with(name.as_bytes()));
                if content != seen.0 {
                    *seen = (content, Instant::now());
                }
                if !is_dead && seen.1.elapsed() < expiry {
                    return false;
                }
                seen.1 = Instant::now();
                // A lease that cannot be removed, such as another user's, is done without.
                fs::remove_file(&path).is_err_and(|cause| cause.kind() != ErrorKind::NotFound)
            }
            Err(_) => true,
        }
    }

    /// Ends the turn with the entry in place. Those who wait find it, so the lock's file can go.
    pub fn finish(self) {
        let _ = fs::remove_file(self.entry.with_extension("lock"));
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let (path, mut held) = (self.entry.with_extension("lease"), self.leases.held());
        if let Some(k) = held.iter().position(|lease| lease.0 == path) {
            drop(held.swap_remove(k));
            let _ = fs::remove_file(path);
        }
        self.leases.any.store(!held.is_empty(), Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::atomic::AtomicUsize;

    /// The number of pauses before the turn comes, where `meanwhile` runs before each.
    fn pauses(entry: &Path, meanwhile: impl Fn(usize) + Send + Sync + 'static) -> usize {
        let count = Arc::new(AtomicUsize::new(0));
        let counter = count.clone();
        let context = Context::default().progress(move |_, _, _| {
            meanwhile(counter.fetch_add(1, Relaxed));
            true
        });
        drop(Turn::take_within(entry, &context, || false, Duration::from_millis(5)).unwrap());
        assert!(!entry.with_extension("lease").exists());
        count.load(Relaxed)
    }

    #[test]
    fn a_lease_of_another_machine_holds_while_it_is_renewed() {
        let folder = tempfile::tempdir().unwrap();
        let entry = folder.path().join("entry");
        let lease = entry.with_extension("lease");
        fs::write(&lease, "elsewhere").unwrap();
        let renew = move |k| {
            if k < 12 {
                fs::write(&lease, format!("elsewhere{k}")).unwrap();
            }
        };
        assert!(pauses(&entry, renew) > 12);
    }

    #[test]
    fn a_lock_holds_beyond_the_expiry_of_leases() {
        let folder = tempfile::tempdir().unwrap();
        let entry = folder.path().join("entry");
        let lock = File::create(entry.with_extension("lock")).unwrap();
        lock.lock().unwrap();
        assert_eq!(
            pauses(&entry, move |k| if k == 11 {
                lock.unlock().unwrap()
            }),
            12
        );
    }

    #[test]
    fn progress_renews_a_lease() {
        let (folder, context) = (tempfile::tempdir().unwrap(), Context::default());
        let entry = folder.path().join("entry");
        let _turn = Turn::take(&entry, &context, || false).unwrap();
        let length = || fs::read(entry.with_extension("lease")).unwrap().len();
        let before = length();
        context.leases.held()[0].2 -= RENEWAL;
        (0..3).for_each(|_| context.clone().report("work", 0, 0).unwrap());
        assert_eq!(length(), before + 1);
    }
}
