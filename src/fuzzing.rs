//! The readers that the public interface does not reach, for the targets in `fuzz/`.

use crate::Context;
use crate::algebra::Bill;
use crate::format::{card::Card, encoding};
use crate::ibp::Derived;
use std::path::Path;

#[allow(dead_code)]
#[path = "cli/scan/journal.rs"]
mod journal;

pub fn card(bytes: &[u8]) {
    let _ = encoding::decode(bytes).and_then(|text| Card::parse(&text));
}

/// A scan's journal with the fingerprint `f`.
pub fn journal(path: &Path) {
    if let Ok(mut finished) = journal::Finished::open(&[path.into()], "f") {
        let _ = [0, 1, 7, u64::MAX].map(|index| finished.take(index));
    }
}

/// Looks up the one entry `equations/*` of a cache, and leaves a `.lock` file with its address.
pub fn cache_entry(folder: &Path) {
    let missing = || Err(crate::Error::new(crate::Status::Input, ""));
    let _ =
        Context::default().cache(folder).cached::<(Derived, Bill)>("equations", 2, &(), missing);
}
