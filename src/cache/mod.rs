//! A store of derived work, addressed by the content it was derived from.
//!
//! An entry is the file `<kind>/<SHA-256 of kind, version and key>`. It holds a header, the SHA-256
//! of its own address and payload, and the payload in postcard's encoding. The cache only saves
//! time: an entry that is damaged is rebuilt, and a folder that cannot be written is done without.

pub(crate) mod stock;
mod turn;

pub(crate) use turn::Leases;

use crate::Context;
use crate::error::{Result, error};
use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};
use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use turn::Turn;

const FORMAT: &[u8] = b"line cache ";
const HEADER: &[u8] = b"line cache 1\n";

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
        let (mut file, mut bytes) = (File::open(&self.path).ok()?, Vec::new());
        file.read_to_end(&mut bytes).ok()?;
        // The time of the last use decides which entries a full cache drops.
        let _ = file.set_modified(SystemTime::now());
        let (checksum, payload) = bytes.strip_prefix(HEADER)?.split_first_chunk()?;
        (*checksum == self.checksum(payload)).then(|| postcard::from_bytes(payload).ok())?
    }

    /// The length of the file, if it could be written.
    fn write(&self, value: &impl Serialize) -> Option<u64> {
        let payload = postcard::to_stdvec(value).ok()?;
        // Made as an ordinary file, so that the user's umask decides who may share it.
        let mut file =
            tempfile::Builder::new().make_in(self.path.parent()?, |p| File::create_new(p)).ok()?;
        file.write_all(&[HEADER, &self.checksum(&payload), &payload].concat()).ok()?;
        Some(file.persist(&self.path).ok()?.metadata().ok()?.len())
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
        // A damaged entry is there already, and must not end the wait.
        let is_damaged = entry.path.exists();
        let turn = Turn::take(&entry.path, self, || !is_damaged && entry.path.exists())?;
        if let Some(value) = entry.read() {
            turn.finish();
            return Ok(value);
        }
        let value = build()?;
        if let Some(length) = entry.write(&value) {
            turn.finish();
            stock::bound(folder, self.cache_limit, &entry.address, length);
        }
        Ok(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs;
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
        let sample = include_bytes!("../../tests/samples/cache-entry-1");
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
    fn a_full_cache_drops_what_was_unused_for_longest_and_no_other_file() {
        let (folder, builds) = (tempfile::tempdir().unwrap(), AtomicUsize::new(0));
        let context = Context::default().cache(folder.path()).cache_limit(8 * 4096);
        let foreign = folder.path().join("square").join("0".repeat(64));
        fs::create_dir(foreign.parent().unwrap()).unwrap();
        fs::write(&foreign, [7; 100_000]).unwrap();
        for x in 1..=20 {
            let _ = [0, x].map(|x| square(&context, 1, x, &builds));
            assert!(stock::entries(folder.path()).len() <= 8);
            // A file's time moves in ticks of the kernel.
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        assert_eq!((builds.load(SeqCst), foreign.exists()), (21, true));
        assert_eq!((square(&context, 1, 1, &builds), builds.load(SeqCst)), ("1".into(), 22));
    }

    #[test]
    fn a_folder_that_cannot_be_made_is_done_without() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let context = Context::default().cache(file.path().join("below a file"));
        assert_eq!(square(&context, 1, 7, &AtomicUsize::new(0)), "49");
    }
}
