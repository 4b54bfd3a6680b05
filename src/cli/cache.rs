//! `line cache`: what the user's cache holds, and clearing it.

use super::Outcome;
use super::request::{cache_folder, cache_limit};
use super::terminal::{self, mebibytes};
use crate::cache::stock::{self, StoredEntry};
use crate::error::{Result, error};
use crate::format::text::io_error;
use clap::{Args, ValueEnum};
use std::collections::BTreeMap;
use std::io::ErrorKind;

#[derive(Args)]
pub(super) struct Cache {
    #[arg(value_enum, default_value_t = CacheAction::List)]
    action: CacheAction,
}

#[derive(Clone, Copy, ValueEnum)]
enum CacheAction {
    /// Show the folder, and the number and size of its entries of each kind
    List,
    /// Remove all entries; jobs that are running go on
    Clear,
}

impl Cache {
    pub fn run(&self) -> Result<Outcome> {
        let folder = cache_folder()
            .ok_or_else(|| error!(Argument, "there is no cache; set LINE_CACHE_DIR or HOME"))?;
        let entries = stock::entries(&folder);
        let total = mebibytes(entries.iter().map(|entry| entry.bytes).sum());
        let summary = format!("{}: {} entries, {total:.1} MiB", folder.display(), entries.len());
        terminal::print(&match self.action {
            CacheAction::List => {
                let limit = mebibytes(cache_limit()?);
                format!("{summary} of at most {limit:.0} MiB\n{}", by_kind(&entries))
            }
            CacheAction::Clear => {
                entries.iter().try_for_each(remove)?;
                format!("{summary}, removed\n")
            }
        })?;
        Ok(Outcome::Ok)
    }
}

fn by_kind(entries: &[StoredEntry]) -> String {
    let mut kinds = BTreeMap::<&str, (usize, u64)>::new();
    for entry in entries {
        let (count, bytes) = kinds.entry(&entry.kind).or_default();
        (*count, *bytes) = (*count + 1, *bytes + entry.bytes);
    }
    let row =
        |(kind, (count, bytes))| format!("  {kind:<16}{count:>8}{:>10.1} MiB\n", mebibytes(bytes));
    kinds.into_iter().map(row).collect()
}

fn remove(entry: &StoredEntry) -> Result<()> {
    match std::fs::remove_file(&entry.path) {
        Err(cause) if cause.kind() != ErrorKind::NotFound => {
            Err(io_error("remove", &entry.path, cause))
        }
        _ => Ok(()),
    }
}
