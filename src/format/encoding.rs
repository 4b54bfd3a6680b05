//! The one place where bytes become text: a whole file, or a stream line by line.

use super::text::normalised;
use crate::error::{Error, Result, bail, error};
use crate::limits;
use std::borrow::Cow;
use std::io::{BufRead, Read};

/// Text in UTF-8, UTF-16 or UTF-32, [`normalised`]. Other bytes become U+FFFD, which is harmless
/// in a comment and refused elsewhere. A Markdown fence round the whole text is blanked out.
pub(crate) fn decode(bytes: &[u8]) -> Result<String> {
    let text = Encoding::detect(bytes)?.decode(bytes)?;
    Ok(unfenced(&text).unwrap_or(text))
}

/// The line before and after a block that is copied from a page in Markdown.
pub(super) const FENCE: &str = "```";

/// The text within a fence, on the lines where it stood.
fn unfenced(text: &str) -> Option<String> {
    let (above, rest) = text.split_at(text.len() - text.trim_start().len());
    let (_language, inside) = rest.strip_prefix(FENCE)?.split_once('\n')?;
    Some([above, "\n", inside.trim_end().strip_suffix(FENCE)?].concat())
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
pub(super) struct Lines<R> {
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
}
