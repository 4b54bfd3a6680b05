//! Turns what FORM reads and prints into the statements that the parser takes, and keeps every place.

use crate::algebra::Place;
use crate::error::{Result, bail};

/// The words that begin a rule or an expression.
const KEYWORDS: [&str; 7] = ["id", "identify", "fill", "local", "l", "global", "g"];

/// The words that begin a statement which has no bearing on a value.
const DECLARATIONS: [&str; 15] = [
    "symbol",
    "symbols",
    "function",
    "functions",
    "cfunction",
    "cfunctions",
    "autodeclare",
    "polyratfun",
    "print",
    "format",
    "bracket",
    "brackets",
    "antibracket",
    "on",
    "off",
];

/// The instructions of the preprocessor that add, repeat or leave out lines.
const INSTRUCTIONS: [&str; 7] = ["include", "if", "ifdef", "ifndef", "do", "call", "switch"];

/// The words in the lines that FORM prints about its run.
const STATISTICS: [&str; 6] =
    ["Generated terms", "Terms in ", "Terms left", "Terms active", "Bytes used", " sec out of "];

/// FORM's constants, each with a spelling of the same length.
const CONSTANTS: [(&str, &str); 2] = [("i_", "I "), ("pi_", "Pi ")];

/// The kind of statement that has begun and not yet ended.
#[derive(Clone, Copy, PartialEq)]
enum OpenStatement {
    None,
    Declaration,
    /// One of the [`KEYWORDS`] shows that FORM's rules hold.
    Form,
    /// Mathematica's, or an expression that FORM has printed.
    Other,
}

/// Without comments, declarations, keywords, ends of modules, statistics and quotes. A Mathematica file
/// loses only the first and the last. `bare` is `text` without the comments that any file may have.
pub(super) fn plain(text: &str, bare: &str) -> Result<String> {
    let (mut plain, mut open) = (String::with_capacity(bare.len()), OpenStatement::None);
    for ((written, line), number) in text.lines().zip(bare.split_inclusive('\n')).zip(1..) {
        let place = Place { line: number, column: 1 };
        if open == OpenStatement::Form
            && let Some(name) = instruction(written)
        {
            bail!(
                Unsupported,
                "{place}: FORM's #{name} is not carried out; give the expression that FORM prints"
            );
        }
        if is_skipped(line, open, place)? {
            plain.push('\n');
            continue;
        }
        for piece in line.split_inclusive(';') {
            let keyword = if open == OpenStatement::None { keyword_length(piece) } else { 0 };
            open = match open {
                OpenStatement::None if keyword > 0 => OpenStatement::Form,
                OpenStatement::None if is_declaration(piece) => OpenStatement::Declaration,
                OpenStatement::None if !piece.trim().is_empty() => OpenStatement::Other,
                _ => open,
            };
            if open == OpenStatement::Declaration {
                plain.extend(piece.chars().map(|c| if c == '\n' { c } else { ' ' }));
            } else {
                plain.extend(std::iter::repeat_n(' ', keyword));
                push_respelt(&mut plain, &piece[keyword..]);
            }
            if piece.ends_with(';') {
                open = OpenStatement::None;
            }
        }
    }
    Ok(plain)
}

/// Whether a line is a comment, the end of a module or a part of FORM's log.
fn is_skipped(line: &str, open: OpenStatement, place: Place) -> Result<bool> {
    let starred = line.strip_prefix('*');
    // Outside FORM a line may begin with a product, but no program writes a detached sign after that.
    let is_term = |rest: &str| matches!(rest.trim_start().as_bytes(), [b'+' | b'-', b' ', ..]);
    match open {
        OpenStatement::Form | OpenStatement::Declaration => Ok(starred.is_some()),
        OpenStatement::Other if starred.is_some_and(is_term) => Err(place.error(
            "this line is a comment to FORM, but a factor to Mathematica; put # before it, or join it to the line above",
        )),
        OpenStatement::Other => Ok(false),
        OpenStatement::None => {
            let is_module_end = line
                .trim_start()
                .strip_prefix('.')
                .is_some_and(|rest| rest.starts_with(char::is_alphabetic));
            let is_banner = ["FORM ", "TFORM ", "ParFORM "].iter().any(|name| line.starts_with(name))
                && line.contains("Run:");
            let is_statistics = STATISTICS.iter().any(|words| line.contains(words));
            Ok(starred.is_some() || is_module_end || is_banner || is_statistics)
        }
    }
}

/// The word at the start of a text, if it is one of these in any letter case, and the text after it.
fn leading<'a>(text: &'a str, words: &[&'static str]) -> Option<(&'static str, &'a str)> {
    let (word, rest) =
        text.split_at(text.find(|c: char| !c.is_alphanumeric()).unwrap_or(text.len()));
    words.iter().find(|known| known.eq_ignore_ascii_case(word)).map(|&known| (known, rest))
}

fn instruction(line: &str) -> Option<&'static str> {
    leading(line.trim_start().strip_prefix('#')?, &INSTRUCTIONS).map(|found| found.0)
}

/// A sum or a factor may have the name of a declaration, but then an assignment or an integral follows.
fn is_declaration(piece: &str) -> bool {
    leading(piece.trim_start(), &DECLARATIONS).is_some_and(|(_, rest)| {
        let is_argument = |c: char| c.is_alphanumeric() || c.is_whitespace() || ",;+.".contains(c);
        rest.contains([';', ',']) && rest.chars().all(is_argument)
    })
}

/// The bytes up to the end of a keyword, if the statement begins with one and assigns to a name.
fn keyword_length(piece: &str) -> usize {
    let Some((word, rest)) = piece.trim_start().split_once([' ', '\t']) else { return 0 };
    let is_keyword = KEYWORDS.iter().any(|keyword| keyword.eq_ignore_ascii_case(word));
    let assigns = rest.trim_start().starts_with(char::is_alphabetic) && rest.contains('=');
    if is_keyword && assigns { piece.len() - rest.len() } else { 0 }
}

fn push_respelt(plain: &mut String, piece: &str) {
    if !piece.contains(['_', '"']) {
        return plain.push_str(piece);
    }
    let is_letter = |c: char| c.is_alphanumeric() || c == '_';
    for part in piece.split_inclusive(|c: char| !is_letter(c)) {
        let word = part.trim_end_matches(|c: char| !is_letter(c));
        plain.push_str(
            CONSTANTS
                .iter()
                .find(|constant| constant.0 == word)
                .map_or(word, |constant| constant.1),
        );
        plain.push_str(if part.ends_with('"') { " " } else { &part[word.len()..] });
    }
}
