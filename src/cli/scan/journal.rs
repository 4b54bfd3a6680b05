//! A journal: the finished points of one thread in one run of a scan.
//!
//! Its first line is `line scan 1 <the scan's fingerprint>`. Each further line is
//! `<checksum> <index> <ok or failed> <row>`, in rising order of the index. A journal is written
//! once and never changed, so a crash can only tear its last line, and no lock is needed.

use crate::cache::hex;
use crate::error::{Result, bail};
use crate::format::text::io_error;
use sha2::{Digest, Sha256};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const FORMAT: &str = "line scan";
const VERSION: &str = "1";
/// At most this much work is lost if the whole machine fails.
const SYNC_INTERVAL: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Record {
    pub index: u64,
    pub ok: bool,
    /// The point's line of the output, without its end.
    pub row: String,
}

fn checksum(text: &str) -> String {
    hex(&Sha256::digest(text)[..4])
}

impl Record {
    fn line(&self) -> String {
        let body = format!("{} {} {}", self.index, if self.ok { "ok" } else { "failed" }, self.row);
        format!("{} {body}\n", checksum(&body))
    }

    /// `None` for a line that is torn or damaged.
    fn parse(line: &[u8]) -> Option<Record> {
        let (sum, body) = std::str::from_utf8(line).ok()?.strip_suffix('\n')?.split_once(' ')?;
        let (index, rest) = body.split_once(' ').filter(|_| checksum(body) == sum)?;
        let (status, row) = rest.split_once(' ')?;
        Some(Record { index: index.parse().ok()?, ok: status == "ok", row: row.into() })
    }
}

pub(super) struct JournalWriter {
    file: File,
    path: PathBuf,
    synced: Instant,
}

impl JournalWriter {
    /// Starts a journal in a new file.
    pub fn new(file: File, path: PathBuf, fingerprint: &str) -> Result<JournalWriter> {
        let mut writer = JournalWriter { file, path, synced: Instant::now() };
        writer.write(&format!("{FORMAT} {VERSION} {fingerprint}\n")).map(|()| writer)
    }

    /// The record is with the system when this returns, and survives the process.
    pub fn append(&mut self, record: &Record) -> Result<()> {
        self.write(&record.line())?;
        if self.synced.elapsed() > SYNC_INTERVAL { self.sync() } else { Ok(()) }
    }

    fn write(&mut self, line: &str) -> Result<()> {
        self.file.write_all(line.as_bytes()).map_err(|cause| io_error("write", &self.path, cause))
    }

    pub fn sync(&mut self) -> Result<()> {
        self.synced = Instant::now();
        self.file.sync_data().map_err(|cause| io_error("write", &self.path, cause))
    }
}

/// A file that is open only during each read: a scan may have more journals than a process may
/// have open files.
struct Reopened {
    path: PathBuf,
    offset: u64,
}

impl Read for Reopened {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(self.offset))?;
        file.read(buffer).inspect(|&count| self.offset += count as u64)
    }
}

/// The last word of a journal's first line, if that is whole.
pub(super) fn fingerprint_of(path: &Path) -> Option<String> {
    let mut first = String::new();
    BufReader::new(File::open(path).ok()?).read_line(&mut first).ok()?;
    Some(first.strip_suffix('\n')?.rsplit(' ').next()?.into())
}

struct Reader(BufReader<Reopened>);

impl Reader {
    fn open(path: &Path, fingerprint: &str) -> Result<Reader> {
        let file = Reopened { path: path.into(), offset: 0 };
        let mut reader = Reader(BufReader::with_capacity(32 << 10, file));
        let (first, path) = (reader.line()?, path.display());
        let first = String::from_utf8_lossy(&first);
        // A journal whose first line was torn has no more.
        let Some(head) = first.strip_suffix('\n') else { return Ok(reader) };
        match head.strip_prefix(FORMAT).and_then(|rest| rest.trim().split_once(' ')) {
            Some((VERSION, own)) if own == fingerprint => Ok(reader),
            Some((VERSION, _)) => bail!(
                Input,
                "{path} belongs to a scan with another system, other points, other anchors or other settings; \
                 repeat that command, or delete the folder to start afresh"
            ),
            Some(_) => bail!(Unsupported, "{path} is from a later version of this program"),
            None => bail!(Input, "{path} is not the journal of a scan; delete it"),
        }
    }

    fn line(&mut self) -> Result<Vec<u8>> {
        let mut line = Vec::new();
        let read = self.0.read_until(b'\n', &mut line);
        read.map(|_| line).map_err(|cause| io_error("read", &self.0.get_ref().path, cause))
    }

    /// The next sound record. A damaged one is computed again, like one that was never written.
    fn next(&mut self) -> Result<Option<Record>> {
        loop {
            let line = self.line()?;
            if let record @ Some(_) = Record::parse(&line) {
                return Ok(record);
            }
            if !line.ends_with(b"\n") {
                return Ok(None);
            }
        }
    }
}

/// The records of several journals, read in the order of their indices.
pub(super) struct Finished {
    readers: Vec<Reader>,
    /// The next record of each reader that has one.
    heads: BinaryHeap<Reverse<(Record, usize)>>,
}

impl Finished {
    pub fn open(paths: &[PathBuf], fingerprint: &str) -> Result<Finished> {
        let readers = paths.iter().map(|path| Reader::open(path, fingerprint));
        let mut all =
            Finished { readers: readers.collect::<Result<_>>()?, heads: BinaryHeap::new() };
        (0..paths.len()).try_for_each(|k| all.advance(k)).map(|()| all)
    }

    fn advance(&mut self, k: usize) -> Result<()> {
        self.heads.extend(self.readers[k].next()?.map(|record| Reverse((record, k))));
        Ok(())
    }

    /// The record of a point, if there is one. Indices must rise from call to call.
    pub fn take(&mut self, index: u64) -> Result<Option<Record>> {
        while self.heads.peek().is_some_and(|Reverse((head, _))| head.index <= index) {
            let Reverse((record, k)) = self.heads.pop().expect("seen above");
            self.advance(k)?;
            if record.index == index {
                return Ok(Some(record));
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = include_str!("../../../tests/samples/scan-journal-1");

    fn indices(content: &[u8]) -> Result<Vec<u64>> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, content).unwrap();
        let fingerprint = SAMPLE.split_whitespace().nth(3).unwrap();
        let mut finished = Finished::open(&[file.path().into()], fingerprint)?;
        Ok((0..9).filter_map(|index| finished.take(index).unwrap()).map(|r| r.index).collect())
    }

    #[test]
    fn the_sample_of_version_1_is_read_and_written() {
        assert_eq!(indices(SAMPLE.as_bytes()).unwrap(), [0, 2, 4]);
        for line in SAMPLE.split_inclusive('\n').skip(1) {
            assert_eq!(Record::parse(line.as_bytes()).unwrap().line(), line);
        }
    }

    #[test]
    fn a_journal_cut_anywhere_keeps_its_whole_lines() {
        for length in 0..SAMPLE.len() {
            let whole = SAMPLE[..length].matches('\n').count().saturating_sub(1);
            assert_eq!(indices(&SAMPLE.as_bytes()[..length]).unwrap(), [0, 2, 4][..whole]);
        }
    }

    #[test]
    fn a_damaged_line_is_dropped_and_a_foreign_journal_refused() {
        assert_eq!(indices(SAMPLE.replace(" 0 ok ", " 1 ok ").as_bytes()).unwrap(), [2, 4]);
        let cause = |to| indices(SAMPLE.replace("scan 1 ", to).as_bytes()).unwrap_err().to_string();
        assert!(cause("scan 1 f").contains("other settings"));
        assert!(cause("scan 2 ").contains("later version"));
    }
}
