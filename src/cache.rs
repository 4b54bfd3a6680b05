//! A store of derived work, addressed by the content it was derived from.
//!
//! An entry is the file `<kind>/<SHA-256 of kind, version and key>`. It holds a header, the SHA-256
//! of its own address and payload, and the payload in postcard's encoding. The cache only saves
//! time: an entry that is damaged is rebuilt, and a folder that cannot be written is done without.

use crate::Context;
use crate::error::{Result, error};
use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};
use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const HEADER: &[u8] = b"line cache 1\n";

/// How long to wait for another job that builds the same entry, which may have been suspended.
const PATIENCE: Duration = Duration::from_secs(600);

/// A digest as text.
pub(crate) fn hex(digest: &[u8]) -> String {
    digest.iter().map(|byte| format!("{byte:02x}")).collect()
}

struct CacheFile {
    path: PathBuf,
    address: [u8; 32],
}

impl CacheFile {
    fn new(folder: &Path, kind: &str, version: u32, key: &impl Serialize) -> Result<CacheFile> {
        let content = postcard::to_stdvec(&(kind, version, key))
            .map_err(|cause| error!(Internal, "cannot encode a cache key: {cause}"))?;
        let address: [u8; 32] = Sha256::digest(content).into();
        Ok(CacheFile { path: folder.join(kind).join(hex(&address)), address })
    }

    fn checksum(&self, payload: &[u8]) -> [u8; 32] {
        Sha256::new().chain_update(self.address).chain_update(payload).finalize().into()
    }

    fn read<V: DeserializeOwned>(&self) -> Option<V> {
        let bytes = fs::read(&self.path).ok()?;
        let (checksum, payload) = bytes.strip_prefix(HEADER)?.split_first_chunk()?;
        (*checksum == self.checksum(payload)).then(|| postcard::from_bytes(payload).ok())?
    }

    fn write(&self, value: &impl Serialize) -> Option<()> {
        let payload = postcard::to_stdvec(value).ok()?;
        // Made as an ordinary file, so that the user's umask decides who may share it.
        let mut file =
            tempfile::Builder::new().make_in(self.path.parent()?, |p| File::create_new(p)).ok()?;
        file.write_all(&[HEADER, &self.checksum(&payload), &payload].concat()).ok()?;
        file.persist(&self.path).ok().map(drop)
    }

    /// Waits until no other job builds this entry. The lock ends with the file, or the process.
    fn lock(&self, context: &Context) -> Result<Option<File>> {
        let open = || {
            fs::create_dir_all(self.path.parent()?).ok()?;
            File::options().create(true).append(true).open(self.path.with_extension("lock")).ok()
        };
        let Some(file) = open() else { return Ok(None) };
        let start = Instant::now();
        while matches!(file.try_lock(), Err(TryLockError::WouldBlock)) && start.elapsed() < PATIENCE
        {
            context.report("the wait for another job's result", 0, 0)?;
            std::thread::sleep(Duration::from_millis(20));
        }
        Ok(Some(file))
    }
}

impl Context {
    /// The value that `build` gives, from the cache folder if it is there. `key` must hold all
    /// that the value depends on, and `version` must rise when its type or meaning changes.
    pub(crate) fn cached<V: Serialize + DeserializeOwned>(
        &self,
        kind: &str,
        version: u32,
        key: &impl Serialize,
        build: impl FnOnce() -> Result<V>,
    ) -> Result<V> {
        let Some(folder) = &self.cache else { return build() };
        let entry = CacheFile::new(folder, kind, version, key)?;
        if let Some(value) = entry.read() {
            return Ok(value);
        }
        let _lock = entry.lock(self)?;
        if let Some(value) = entry.read() {
            return Ok(value);
        }
        let value = build()?;
        entry.write(&value);
        Ok(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    fn square(context: &Context, version: u32, x: u32, builds: &AtomicUsize) -> String {
        let build = || {
            builds.fetch_add(1, SeqCst);
            Ok((x * x).to_string())
        };
        context.cached("square", version, &x, build).unwrap()
    }

    #[test]
    fn concurrent_jobs_build_once_for_each_key_and_version() {
        let (folder, builds) = (tempfile::tempdir().unwrap(), AtomicUsize::new(0));
        let context = Context::default().cache(folder.path().join("new")).threads(4);
        let values = context.map(8, |_| Ok(square(&context, 1, 7, &builds))).unwrap();
        assert_eq!((values, builds.load(SeqCst)), (vec!["49".to_string(); 8], 1));
        assert_eq!(square(&context, 1, 8, &builds), "64");
        assert_eq!(square(&context, 2, 7, &builds), "49");
        assert_eq!(builds.load(SeqCst), 3);
    }

    #[test]
    fn a_stored_entry_is_read_and_a_damaged_one_rebuilt() {
        let (folder, builds) = (tempfile::tempdir().unwrap(), AtomicUsize::new(0));
        let context = Context::default().cache(folder.path());
        let path = CacheFile::new(folder.path(), "square", 1, &7u32).unwrap().path;
        let sample = include_bytes!("../tests/samples/cache-entry-1");
        fs::create_dir(path.parent().unwrap()).unwrap();
        fs::write(&path, sample).unwrap();
        assert_eq!((square(&context, 1, 7, &builds), builds.load(SeqCst)), ("49".into(), 0));
        for place in 0..sample.len() {
            let mut flipped = sample.to_vec();
            flipped[place] ^= 1;
            for damaged in [&flipped[..], &sample[..place]] {
                fs::write(&path, damaged).unwrap();
                assert_eq!(square(&context, 1, 7, &builds), "49");
                assert_eq!(fs::read(&path).unwrap(), sample);
            }
        }
    }

    #[test]
    fn a_folder_that_cannot_be_made_is_done_without() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let context = Context::default().cache(file.path().join("below a file"));
        assert_eq!(square(&context, 1, 7, &AtomicUsize::new(0)), "49");
    }
}
