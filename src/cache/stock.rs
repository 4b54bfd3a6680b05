//! What a cache folder holds, and the removal of what has been unused for longest.

use super::FORMAT;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// Every file takes a block of the disk, however short it is.
const BLOCK: u64 = 4096;

pub(crate) struct StoredEntry {
    pub path: PathBuf,
    pub kind: String,
    pub bytes: u64,
    pub used: SystemTime,
}

fn paths(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

/// Only a file with an entry's name and header is one: the folder may hold a user's files too.
fn entry(path: PathBuf) -> Option<StoredEntry> {
    let name = path.file_name()?.to_str()?;
    let is_address = name.len() == 64 && name.bytes().all(|byte| byte.is_ascii_hexdigit());
    let metadata = fs::symlink_metadata(&path).ok().filter(|own| is_address && own.is_file())?;
    let mut header = [0; FORMAT.len()];
    File::open(&path).ok()?.read_exact(&mut header).ok().filter(|()| header == FORMAT)?;
    let kind = path.parent()?.file_name()?.to_string_lossy().into();
    let (bytes, used) = (metadata.len().next_multiple_of(BLOCK), metadata.modified().ok()?);
    Some(StoredEntry { path, kind, bytes, used })
}

/// The entries, from the one unused for longest.
pub(crate) fn entries(folder: &Path) -> Vec<StoredEntry> {
    let mut entries: Vec<_> =
        paths(folder).flat_map(|kind| paths(&kind)).filter_map(entry).collect();
    entries.sort_by_key(|entry| entry.used);
    entries
}

/// Keeps the folder within its limit, after an entry of this address and length has been written.
///
/// Listing a large folder is slow, so it is done about once for each 1/128 of the limit that is
/// written, as the address decides by lot. An eighth is then left free. The chance that so much is
/// written without another listing is e⁻¹⁶.
pub(super) fn bound(folder: &Path, limit: u64, address: &[u8; 32], length: u64) {
    let lot = u64::from_le_bytes(std::array::from_fn(|k| address[k])) % (limit / 128).max(1);
    if lot >= length.next_multiple_of(BLOCK) {
        return;
    }
    let entries = entries(folder);
    let mut total: u64 = entries.iter().map(|entry| entry.bytes).sum();
    for entry in entries {
        if total > limit - limit / 8 && fs::remove_file(&entry.path).is_ok() {
            total -= entry.bytes;
        }
    }
}
