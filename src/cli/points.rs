//! The points that the command is given: by a flag, in a file or on standard input.

use crate::error::Result;
use crate::format::text::io_error;
use crate::number::Gaussian;
use crate::{Point, System};
use std::io::{BufRead, BufReader};
use std::path::Path;

/// What is known of all points before the first is evaluated. The route depends on it.
#[derive(Default)]
pub(super) struct Survey {
    pub count: u64,
    /// For each variable its value, if all points share it.
    pub constants: Vec<Option<Gaussian>>,
}

impl Survey {
    pub fn of(points: impl IntoIterator<Item = Point>) -> Survey {
        let mut count = 0;
        let points = points.into_iter().inspect(|_| count += 1).map(|point| point.0);
        let constants = crate::solver::constants(points);
        Survey { count, constants }
    }
}

/// The point that a flag gives.
pub(super) fn parse_point(system: &System, flag: &str, text: &str) -> Result<Point> {
    system.parse_point(text).map_err(|cause| cause.within(flag))
}

/// A stream of points. A bad row is an error that names its place; later rows still come.
pub(super) type Points<'a> = Box<dyn Iterator<Item = Result<Point>> + Send + 'a>;

/// The points of a file, where `-` is standard input.
pub(super) fn open_points(system: &System, path: &Path) -> Result<Points<'static>> {
    if path == Path::new("-") {
        return read_points(system, BufReader::new(std::io::stdin()), path);
    }
    let file = std::fs::File::open(path).map_err(|cause| io_error("read", path, cause))?;
    read_points(system, BufReader::new(file), path)
}

/// The points of a stream that came from `path`.
pub(super) fn read_points<'a>(
    system: &System,
    reader: impl BufRead + Send + 'a,
    path: &Path,
) -> Result<Points<'a>> {
    let name = match path.to_string_lossy() {
        name if name == "-" => "standard input".into(),
        name => name.into_owned(),
    };
    let rows = system.read_points(reader).map_err(|cause| cause.within(&name))?;
    Ok(Box::new(rows.map(move |row| row.map_err(|cause| cause.within(&name)))))
}
