//! The one place where bytes become text, and where files are written.

use crate::error::{Error, Result, bail, error};
use crate::limits;
use std::borrow::Cow;
use std::io::{BufRead, Read, Write};
use std::path::Path;

/// A failure of the operating system, with the file's name.
pub(crate) fn io_error(verb: &str, path: &Path, cause: std::io::Error) -> Error {
    error!(Io, "cannot {verb} {}: {cause}", path.display())
}

/// A file's bytes, unless they pass `limit`.
pub(crate) fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let failed = |cause| io_error("read", path, cause);
    let file = std::fs::File::open(path).map_err(failed)?;
    let length = file.metadata().map_err(failed)?.len();
    let mut bytes = Vec::new();
    if length <= limit {
        bytes.reserve(length as usize + 1);
        file.take(limit + 1).read_to_end(&mut bytes).map_err(failed)?;
    }
    if length.max(bytes.len() as u64) > limit {
        bail!(Limit, "{}: the file passes the limit of {} MiB", path.display(), limit >> 20);
    }
    Ok(bytes)
}

/// A file's text, decoded and [`normalised`].
pub(crate) fn read(path: &Path) -> Result<String> {
    decode(&read_bytes(path, limits::FILE_BYTES)?).map_err(|cause| cause.within(path.display()))
}

/// A folder's entries, sorted by name.
pub(crate) fn list_folder(folder: &Path) -> Result<Vec<std::path::PathBuf>> {
    let entries =
        std::fs::read_dir(folder).and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<_> = entries.map_err(|cause| io_error("read", folder, cause))?;
    paths.sort();
    Ok(paths)
}

/// Parses a file's text, and puts the file's name before any error.
pub(crate) fn parse_file<T>(path: &Path, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
    parse(&read(path)?).map_err(|cause| cause.within(path.display()))
}

/// Text in UTF-8, UTF-16 or UTF-32, [`normalised`]. Other bytes become U+FFFD, which is harmless
/// in a comment and refused elsewhere.
pub(crate) fn decode(bytes: &[u8]) -> Result<String> {
    Encoding::detect(bytes)?.decode(bytes)
}

/// Line ends as `\n`, and the signs and blanks of word processors as their ASCII forms.
pub(crate) fn normalised(text: &str) -> Cow<'_, str> {
    let plain = |byte: u8| (b' '..0x7f).contains(&byte) | (byte == b'\n') | (byte == b'\t');
    if text.bytes().fold(true, |all, byte| all & plain(byte)) {
        return text.into();
    }
    let (mut clean, mut chars) = (String::with_capacity(text.len()), text.chars().peekable());
    while let Some(c) = chars.next() {
        match c {
            '\r' if matches!(chars.peek(), Some('\n')) => {}
            '\r' | '\u{85}' | '\u{2028}' | '\u{2029}' => clean.push('\n'),
            '\u{2010}'..='\u{2013}' | '\u{2212}' | '\u{fe63}' | '\u{ff0d}' => clean.push('-'),
            '\u{d7}' | '\u{b7}' | '\u{22c5}' | '\u{2217}' => clean.push('*'),
            '\u{201c}' | '\u{201d}' | '\u{201e}' => clean.push('"'),
            '\u{2018}' | '\u{2019}' => clean.push('\''),
            '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{1a}' => {}
            '\n' | '\t' => clean.push(c),
            _ if c.is_whitespace() => clean.push(' '),
            _ => clean.push(c),
        }
    }
    clean.into()
}

/// Blanks out `# …` to the end of the line and nested `(* … *)`, leaving all else in its place.
pub(crate) fn without_comments(text: &str) -> Result<Cow<'_, str>> {
    if !text.contains('#') && !text.contains("(*") {
        return Ok(text.into());
    }
    let (mut clean, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(start) = rest.find(['#', '(']) {
        let (before, from) = rest.split_at(start);
        clean.push_str(before);
        let Some(length) = comment_length(from) else {
            let place = crate::algebra::Place::START.after(clean.as_bytes());
            return Err(place.error("this comment is never closed"));
        };
        match length {
            0 => clean.push_str(&from[..1]),
            _ => clean.extend(from[..length].chars().map(|c| if c == '\n' { c } else { ' ' })),
        }
        rest = &from[length.max(1)..];
    }
    Ok((clean + rest).into())
}

/// The bytes of the comment that starts here, 0 if none does, and `None` if it has no end.
fn comment_length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    if bytes[0] == b'#' {
        // `#1^2 &` is a function of Mathematica's, which the parser names.
        let line = bytes.iter().take(200).take_while(|&&byte| byte != b'\n');
        let slot = bytes.get(1).is_some_and(u8::is_ascii_digit) && line.clone().any(|&b| b == b'&');
        return Some(if slot { 0 } else { text.find('\n').unwrap_or(text.len()) });
    }
    let (mut depth, mut k) = (0, 0);
    loop {
        match bytes.get(k..k + 2) {
            Some(b"(*") => (depth, k) = (depth + 1, k + 2),
            _ if depth == 0 => return Some(k),
            Some(b"*)") if depth == 1 => return Some(k + 2),
            Some(b"*)") => (depth, k) = (depth - 1, k + 2),
            Some(_) => k += 1,
            None => return None,
        }
    }
}

/// The lines that are not blank, with their numbers from 1.
pub(crate) fn filled_lines(text: &str) -> impl Iterator<Item = (u32, &str)> + Clone {
    (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty())
}

/// Replaces a file in one step: a reader sees the old content or the new, never a part.
pub(crate) fn write_atomic(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    let failed = |cause| io_error("write", path, cause);
    // Renaming would replace a link, a pipe or a device instead of writing through it.
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    let old = std::fs::metadata(&target).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return std::fs::write(path, content).map_err(failed);
    }
    let folder = target.parent().filter(|p| !p.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let create = |path: &Path| std::fs::File::create_new(path);
    let mut file = tempfile::Builder::new().make_in(folder, create).map_err(failed)?;
    if let Some(old) = old {
        file.as_file().set_permissions(old.permissions()).map_err(failed)?;
    }
    file.as_file_mut().write_all(content.as_ref()).map_err(failed)?;
    file.as_file().sync_all().map_err(failed)?;
    file.persist(&target).map(drop).map_err(|cause| failed(cause.error))
}

/// Code units of 1, 2 or 4 bytes.
#[derive(Clone, Copy, Debug)]
struct Encoding {
    width: usize,
    big_endian: bool,
}

impl Encoding {
    /// By the byte-order mark, or else by the zero bytes of the first character.
    fn detect(start: &[u8]) -> Result<Encoding> {
        let (width, big_endian) = match start {
            [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                bail!(Input, "this is a spreadsheet or an archive; save it as text")
            }
            [0x1f, 0x8b, ..] => bail!(Input, "this file is compressed; unpack it first"),
            [0xff, 0xfe, 0, 0, ..] | [1..=0xff, 0, 0, 0, ..] => (4, false),
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0xff, ..] => (4, true),
            [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => (2, false),
            [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => (2, true),
            _ => (1, false),
        };
        Ok(Encoding { width, big_endian })
    }

    fn unit(self, bytes: &[u8]) -> u32 {
        let digit = |high: u32, &byte: &u8| high << 8 | u32::from(byte);
        if self.big_endian {
            bytes.iter().fold(0, digit)
        } else {
            bytes.iter().rev().fold(0, digit)
        }
    }

    fn decode(self, bytes: &[u8]) -> Result<String> {
        const BAD: char = char::REPLACEMENT_CHARACTER;
        if !bytes.len().is_multiple_of(self.width) {
            bail!(Input, "this UTF-{} text ends within a character", 8 * self.width);
        }
        let units = bytes.chunks(self.width).map(|bytes| self.unit(bytes));
        let text: Cow<str> = match self.width {
            1 => String::from_utf8_lossy(bytes),
            2 => char::decode_utf16(units.map(|u| u as u16)).map(|c| c.unwrap_or(BAD)).collect(),
            _ => units.map(|unit| char::from_u32(unit).unwrap_or(BAD)).collect(),
        };
        if text.contains('\0') {
            bail!(Input, "this is not text: it holds zero bytes");
        }
        Ok(normalised(&text).into_owned())
    }
}

/// The lines of a stream, decoded as [`decode`] does, without their ends.
pub(crate) struct Lines<R> {
    reader: std::io::Chain<std::io::Cursor<Vec<u8>>, R>,
    encoding: Encoding,
    /// Whether the last line ended in `\r`, so that a `\n` may still belong to it.
    after_return: bool,
    /// The number of the line last read, from 1.
    pub number: u64,
}

impl<R: BufRead> Lines<R> {
    pub fn new(mut reader: R) -> Result<Self> {
        let mut start = Vec::new();
        reader.by_ref().take(4).read_to_end(&mut start).map_err(unreadable)?;
        let encoding = Encoding::detect(&start)?;
        let reader = std::io::Cursor::new(start).chain(reader);
        Ok(Lines { reader, encoding, after_return: false, number: 0 })
    }

    pub fn next_line(&mut self) -> Result<Option<String>> {
        let (mut line, width) = (Vec::new(), self.encoding.width);
        let mut bytes = self.reader.by_ref().bytes();
        self.number += 1;
        loop {
            match bytes.next().transpose().map_err(unreadable)? {
                Some(byte) => line.push(byte),
                None if line.is_empty() => return Ok(None),
                None => break,
            }
            if line.len() > limits::LINE_BYTES {
                let mebibytes = limits::LINE_BYTES >> 20;
                bail!(Limit, "line {} passes the limit of {mebibytes} MiB", self.number);
            }
            if line.len().is_multiple_of(width) {
                let unit = self.encoding.unit(&line[line.len() - width..]);
                let second_half =
                    std::mem::replace(&mut self.after_return, unit == 13) && unit == 10;
                if unit == 10 || unit == 13 {
                    line.truncate(line.len() - width);
                    if !second_half {
                        break;
                    }
                }
            }
        }
        self.encoding.decode(&line).map(Some)
    }
}

fn unreadable(cause: std::io::Error) -> Error {
    error!(Io, "cannot read: {cause}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_lines() {
        for end in ["\n", "\r\n", "\r"] {
            for mark in ["", "\u{feff}"] {
                let text = format!("{mark}s\u{a0}= \u{2212}1{end}{end}ε");
                let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
                let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
                let wide = text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
                for bytes in [text.into_bytes(), little, big, wide] {
                    assert_eq!(decode(&bytes).unwrap(), "s = -1\n\nε");
                    let mut lines = Lines::new(&bytes[..]).unwrap();
                    let lines: Vec<_> = std::iter::from_fn(|| lines.next_line().unwrap()).collect();
                    assert_eq!(lines, ["s = -1", "", "ε"]);
                }
            }
        }
    }

    #[test]
    fn comments_leave_the_rest_in_place() {
        assert_eq!(
            without_comments("a(* é (* # *)\n*)(b) # (*\nc").unwrap(),
            "a            \n  (b)     \nc"
        );
        let cause = without_comments("a\n (* (* *)").unwrap_err();
        assert_eq!(cause.message(), "line 2, column 2: this comment is never closed");
    }

    #[test]
    fn writing_replaces_a_file_and_leaves_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.txt");
        write_atomic(&path, "old").unwrap();
        write_atomic(&path, "new").unwrap();
        assert_eq!(read(&path).unwrap(), "new");
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
