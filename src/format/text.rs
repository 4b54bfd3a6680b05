//! Text files: reading them, their typography and comments, and replacing them in one step.

use super::encoding::decode;
use crate::error::{Error, Result, bail, error};
use crate::limits;
use std::borrow::Cow;
use std::io::{Read, Write};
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

#[cfg(test)]
mod tests {
    use super::*;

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
