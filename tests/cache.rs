//! One cache folder for many processes, and the command that shows and clears it.
#![cfg(unix)]

mod common;

use common::*;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

fn with_cache(cache: &Path, arguments: &[&str]) -> Command {
    let mut command = command().0;
    command.env("LINE_CACHE_DIR", cache).args(arguments);
    command
}

fn files(cache: &Path, extension: &str) -> Vec<PathBuf> {
    let all = fs::read_dir(cache.join("equations"))
        .into_iter()
        .flatten()
        .flatten()
        .map(|file| file.path());
    all.filter(|path| path.extension().unwrap_or_default() == extension).collect()
}

/// Sixteen processes derive into folders of their own. An entry that was written twice would be a new file.
fn sixteen_derive(is_first_killed: bool) {
    let folder = tempfile::tempdir().unwrap();
    let (cache, topology) =
        (folder.path().join("cache"), root("families/2L-box-ml-m/topology.txt"));
    let start = |k: usize| {
        let output = folder.path().join(k.to_string());
        with_cache(&cache, &["derive", text(&topology), "-o", text(&output)])
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap()
    };
    let pause = || std::thread::sleep(Duration::from_millis(1));
    let mut first = start(0);
    while files(&cache, "lease").is_empty() {
        assert!(first.try_wait().unwrap().is_none(), "it ended before its lease was seen");
        pause();
    }
    let signal = |name: &str| {
        Command::new("sh").args(["-c", &format!("kill -{name} {}", first.id())]).status().unwrap()
    };
    signal("STOP");
    let mut others: Vec<Child> = (1..16).map(start).collect();
    std::thread::sleep(Duration::from_millis(300));
    assert!(files(&cache, "").is_empty(), "another process did not wait");
    signal(if is_first_killed { "KILL" } else { "CONT" });
    let mut written = std::collections::BTreeSet::new();
    while others.iter_mut().any(|child| child.try_wait().unwrap().is_none()) {
        written.extend(
            files(&cache, "")
                .iter()
                .filter(|path| path.file_name().is_some_and(|name| name.len() == 64))
                .map(|path| fs::metadata(path).unwrap().ino()),
        );
        pause();
    }
    assert_eq!((written.len(), first.wait().unwrap().success()), (1, !is_first_killed));
    let matrix = |k: usize| fs::read(folder.path().join(format!("{k}/common/0.txt"))).unwrap();
    assert!(
        others.iter_mut().all(|child| child.wait().unwrap().success())
            && (2..16).all(|k| matrix(k) == matrix(1))
    );
    assert!(files(&cache, "lease").is_empty());
}

#[test]
fn sixteen_processes_derive_once() {
    sixteen_derive(false);
}

#[test]
fn another_process_takes_over_from_one_that_is_killed() {
    sixteen_derive(true);
}

#[test]
fn the_cache_is_listed_bounded_and_cleared() {
    let cache = tempfile::tempdir().unwrap();
    let (topology, own) = (root("families/1L-box/topology.txt"), cache.path().join("notes.txt"));
    let run = |arguments: &[&str], limit: &str| {
        Run::of(with_cache(cache.path(), arguments).env("LINE_CACHE_MIB", limit))
    };
    fs::write(&own, "mine").unwrap();
    run(&["check", text(&topology)], "0").expect(0);
    assert!(run(&["cache"], "").expect(0).stdout.contains(": 0 entries"));
    run(&["check", text(&topology)], "").expect(0);
    assert!(run(&["cache", "list"], "7").expect(0).stdout.contains("at most 7 MiB\n  equations"));
    run(&["cache", "clear"], "").expect(0);
    assert!(run(&["cache"], "").expect(0).stdout.contains(": 0 entries") && own.exists());
    run(&["cache"], "much").expect(2).says("LINE_CACHE_MIB");
}
