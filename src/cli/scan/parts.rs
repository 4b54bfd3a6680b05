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
use std::fs::{self, File, TryLockError};
use std::io::{BufWriter, Write};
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
        match fs::create_dir(&parts.folder) {
            Err(cause) if !parts.folder.is_dir() => Err(io_error("create", &parts.folder, cause)),
            _ => Ok(parts),
        }
    }

    fn marker(&self, rank: u64) -> PathBuf {
        self.folder.join(stem(Share { rank, ..self.share }) + "done")
    }

    fn files(&self, kind: &str) -> Result<Vec<PathBuf>> {
        let mut files = text::list_folder(&self.folder)?;
        files.retain(|path| path.extension().is_some_and(|extension| extension == kind));
        Ok(files)
    }

    /// A new file with an ordinary one's permissions.
    fn create(&self, kind: &str) -> Result<NamedTempFile> {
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
        let owner =
            |path: &Path| Share::parse(path.file_name()?.to_str()?.split('.').next()?, "-of-");
        let mut journals = self.files("journal")?;
        journals.retain(|path| owner(path).is_some_and(|owner| owner.meets(share)));
        Finished::open(&journals, &self.fingerprint)
    }

    pub fn mark_done(&self) -> Result<()> {
        let marker = self.marker(self.share.rank);
        File::create(&marker).map(drop).map_err(|cause| io_error("write", &marker, cause))
    }

    /// Opening a file sees what another machine has just made, where a cached listing may not.
    fn all_done(&self) -> bool {
        (0..self.share.ranks).rev().all(|rank| File::open(self.marker(rank)).is_ok())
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
                self.remove();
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

    /// Removes our files, and the folder unless it has others. What stays does no harm.
    fn remove(&self) {
        for path in KINDS.iter().flat_map(|kind| self.files(kind).unwrap_or_default()) {
            let _ = fs::remove_file(path);
        }
        let _ = fs::remove_dir(&self.folder);
    }
}
