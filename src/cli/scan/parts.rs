//! The folder `OUTPUT.parts`, where the ranks of a scan keep their journals until the last merges
//! them.
//!
//! `K-of-N.<random>.journal` has points of the share K/N, and `K-of-N.done` says that it is
//! complete.

use super::journal::{Finished, JournalWriter, fingerprint_of};
use super::share::Share;
use crate::cli::terminal;
use crate::error::{Result, bail};
use crate::format::text::{self, io_error};
use rustc_hash::FxHashSet;
use std::fs::{self, File, TryLockError};
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// The extensions of the files that a scan makes, in the order of their removal.
const KINDS: [&str; 4] = ["done", "journal", "merging", "lock"];

pub(super) struct Parts {
    output: PathBuf,
    pub folder: PathBuf,
    /// That of the scan, which its journals hold.
    pub fingerprint: String,
    share: Share,
}

fn stem(share: Share) -> String {
    format!("{}-of-{}.", share.rank, share.ranks)
}

fn owner(path: &Path) -> Option<Share> {
    Share::parse(path.file_name()?.to_str()?.split('.').next()?, "-of-")
}

impl Parts {
    pub fn open(output: &Path, share: Share) -> Result<Parts> {
        let output = output.canonicalize().unwrap_or_else(|_| output.into());
        if output.exists() && !output.is_file() {
            bail!(
                Argument,
                "{} is not a plain file; `line eval` writes to streams",
                output.display()
            );
        }
        let mut folder = output.clone().into_os_string();
        folder.push(".parts");
        let parts = Parts { folder: folder.into(), output, fingerprint: String::new(), share };
        parts.make_folder().map(|()| parts)
    }

    /// Before each new file, since a repeated share may have removed the empty folder.
    fn make_folder(&self) -> Result<()> {
        match fs::create_dir(&self.folder) {
            Err(cause) if !self.folder.is_dir() => Err(io_error("create", &self.folder, cause)),
            _ => Ok(()),
        }
    }

    fn marker(&self, rank: u64) -> PathBuf {
        self.folder.join(stem(Share { rank, ..self.share }) + "done")
    }

    fn files(&self, kind: &str) -> Result<Vec<PathBuf>> {
        let mut files = match text::list_folder(&self.folder) {
            Err(_) if !self.folder.exists() => Vec::new(),
            listed => listed?,
        };
        files.retain(|path| path.extension().is_some_and(|extension| extension == kind));
        Ok(files)
    }

    /// A new file with an ordinary one's permissions.
    fn create(&self, kind: &str) -> Result<NamedTempFile> {
        self.make_folder()?;
        let (prefix, suffix) = (stem(self.share), format!(".{kind}"));
        let mut builder = tempfile::Builder::new();
        let made =
            builder.prefix(&prefix).suffix(&suffix).make_in(&self.folder, |p| File::create_new(p));
        made.map_err(|cause| io_error("write in", &self.folder, cause))
    }

    /// Those of the journals that are there.
    pub fn fingerprints(&self) -> Result<Vec<String>> {
        Ok(self.files("journal")?.iter().filter_map(|path| fingerprint_of(path)).collect())
    }

    pub fn new_journal(&self) -> Result<JournalWriter> {
        let kept = self.create("journal")?.keep();
        let (file, path) = kept.map_err(|cause| io_error("write in", &self.folder, cause.error))?;
        JournalWriter::new(file, path, &self.fingerprint)
    }

    /// What earlier runs, with any number of ranks, have finished of a share.
    pub fn finished(&self, share: Share) -> Result<Finished> {
        let mut journals = self.files("journal")?;
        journals.retain(|path| owner(path).is_some_and(|owner| owner.meets(share)));
        Finished::open(&journals, &self.fingerprint)
    }

    pub fn mark_done(&self) -> Result<()> {
        self.make_folder()?;
        let marker = self.marker(self.share.rank);
        File::create(&marker).map(drop).map_err(|cause| io_error("write", &marker, cause))
    }

    /// Opening a file sees what another machine has just made, where a cached listing may not.
    fn all_done(&self) -> bool {
        (0..self.share.ranks).rev().all(|rank| File::open(self.marker(rank)).is_ok())
    }

    /// The shares that are not done, unless the output has been merged meanwhile.
    pub fn missing(&self) -> Result<Vec<u64>> {
        let done = self.files("done")?;
        let done: FxHashSet<_> = done.iter().filter_map(|path| owner(path)).collect();
        let is_missing = |&rank: &u64| !done.contains(&Share { rank, ..self.share });
        Ok((0..self.share.ranks)
            .filter(is_missing)
            .filter(|_| done.contains(&self.share))
            .collect())
    }

    /// Removes the folder if its shares are done and only repeat the output, and says whether it did.
    /// `starts` has the beginning of each row of this scan.
    pub fn drop_repeated(
        &self,
        header: Option<&str>,
        starts: impl Iterator<Item = Result<String>>,
    ) -> Result<bool> {
        let (done, journals) = (self.files("done")?, self.files("journal")?);
        let finished: FxHashSet<_> = done.iter().map(|marker| owner(marker)).collect();
        let is_idle = journals.iter().all(|path| finished.contains(&owner(path)));
        let Some(output) = File::open(&self.output).ok().filter(|_| is_idle) else {
            return Ok(false);
        };
        let mut rows = BufReader::new(output).lines().map_while(|row| row.ok());
        if header.is_some_and(|header| rows.next().as_deref() != Some(header)) {
            return Ok(false);
        }
        // Another rank may be removing the journals, for this same reason.
        let Ok(mut records) = Finished::open(&journals, &self.fingerprint) else {
            return Ok(false);
        };
        // Only a value shows that the output has the settings of this scan.
        let mut has_value = false;
        for (index, start) in (0..).zip(starts) {
            let (start, Ok(record)) = (start?, records.take(index)) else { return Ok(false) };
            has_value |= record.as_ref().is_some_and(|record| record.ok);
            let is_same =
                |row: String| row.starts_with(&start) && record.is_none_or(|r| r.row == row);
            if !rows.next().is_some_and(is_same) {
                return Ok(false);
            }
        }
        if !has_value || rows.next().is_some() {
            return Ok(false);
        }
        self.remove(done.into_iter().chain(journals));
        Ok(true)
    }

    /// Writes the output and gives the number of failed points, unless that is another rank's task.
    pub fn merge(&self, header: Option<&str>, total: u64) -> Result<Option<u64>> {
        if !self.all_done() {
            return Ok(None);
        }
        // Where a file system has no locks, two ranks may write the same output.
        let lock = File::create(self.folder.join("merge.lock"));
        if lock.as_ref().is_ok_and(|lock| matches!(lock.try_lock(), Err(TryLockError::WouldBlock)))
        {
            return Ok(None);
        }
        match self.write_output(header, total) {
            Ok(Ok(failures)) => {
                self.remove(KINDS.iter().flat_map(|kind| self.files(kind).unwrap_or_default()));
                Ok(Some(failures))
            }
            // Another rank has merged them meanwhile.
            _ if !self.all_done() => Ok(None),
            Ok(Err(index)) => {
                let _ = fs::remove_file(self.marker(index % self.share.ranks));
                let (folder, number) = (self.folder.display(), index + 1);
                bail!(Io, "{folder} has lost point {number}; run the scan again to restore it")
            }
            Err(cause) => Err(cause),
        }
    }

    /// The number of failed points, or the index of one that no journal has.
    fn write_output(&self, header: Option<&str>, total: u64) -> Result<Result<u64, u64>> {
        let failed = |cause| io_error("write", &self.output, cause);
        let (mut finished, file) = (self.finished(Share::ALL)?, self.create("merging")?);
        let (mut out, mut failures) = (BufWriter::with_capacity(1 << 16, file.as_file()), 0);
        header.iter().try_for_each(|header| writeln!(out, "{header}")).map_err(failed)?;
        for index in 0..total {
            let Some(record) = finished.take(index)? else { return Ok(Err(index)) };
            writeln!(out, "{}", record.row).map_err(failed)?;
            failures += u64::from(!record.ok);
            terminal::progress("merging", index, total);
        }
        out.flush().and_then(|()| file.as_file().sync_all()).map_err(failed)?;
        drop(out);
        file.persist(&self.output).map_err(|cause| failed(cause.error))?;
        Ok(Ok(failures))
    }

    /// Removes these files, and the folder unless it has others. What stays does no harm.
    fn remove(&self, files: impl Iterator<Item = PathBuf>) {
        for path in files {
            let _ = fs::remove_file(path);
        }
        let _ = fs::remove_dir(&self.folder);
    }
}
