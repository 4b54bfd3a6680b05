//! The points of a scan, which every rank and every resumed run must find again.

use super::grid::Grid;
use super::share::Share;
use crate::cache::hex;
use crate::cli::points::{Survey, read_points};
use crate::cli::terminal;
use crate::error::{Result, bail};
use crate::format::text::io_error;
use crate::{Point, System};
use sha2::{Digest, Sha256};
use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::path::{Path, PathBuf};

/// Points with their indices.
pub(super) type Numbered<'a> = Box<dyn Iterator<Item = (u64, Result<Point>)> + Send + 'a>;

pub(super) enum Input {
    Grid(Grid),
    File(File, PathBuf),
}

impl Input {
    /// A stream is copied to a temporary file, since it is read twice.
    pub fn open(path: &Path, share: Share) -> Result<Input> {
        let failed = |cause| io_error("read", path, cause);
        let mut stream: Box<dyn Read> = match path == Path::new("-") {
            true if share.ranks > 1 => bail!(Argument, "ranks cannot share standard input"),
            true => Box::new(std::io::stdin()),
            false if path.is_file() => {
                return Ok(Input::File(File::open(path).map_err(failed)?, path.into()));
            }
            false => Box::new(File::open(path).map_err(failed)?),
        };
        let copy = tempfile::tempfile()
            .and_then(|mut copy| std::io::copy(&mut stream, &mut copy).map(|_| copy));
        Ok(Input::File(copy.map_err(|cause| io_error("copy", path, cause))?, path.into()))
    }

    /// Surveys the points, and completes a digest with them. A bad row is found here, before any work.
    pub fn survey(&self, system: &System, mut hash: Sha256) -> Result<(Survey, String)> {
        if let Input::Grid(grid) = self {
            let survey = Survey {
                count: grid.len(),
                ..Survey::of([grid.point(0), grid.point(grid.len() - 1)])
            };
            return Ok((survey, hex(&hash.chain_update(grid.describe()).finalize())));
        }
        let mut failure = Ok(());
        let survey = Survey::of(self.points(system, Share::ALL)?.map_while(|(index, point)| {
            let point = point.map_err(|cause| failure = Err(cause)).ok()?;
            hash.update(point.to_strings().join(",") + "\n");
            terminal::progress("reading points", index, 0);
            Some(point)
        }));
        failure.map(|()| (survey, hex(&hash.finalize())))
    }

    pub fn points(&self, system: &System, share: Share) -> Result<Numbered<'_>> {
        match self {
            Input::Grid(grid) => {
                let indices = (share.rank..grid.len()).step_by(share.ranks as usize);
                Ok(Box::new(indices.map(|index| (index, Ok(grid.point(index))))))
            }
            Input::File(file, path) => {
                (&*file).rewind().map_err(|cause| io_error("read", path, cause))?;
                let points = read_points(system, BufReader::new(file), path)?;
                Ok(Box::new((0..).zip(points).filter(move |(index, _)| share.has(*index))))
            }
        }
    }
}
