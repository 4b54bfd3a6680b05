//! Turns what FORM reads and prints into the statements that the parser takes, and keeps every place.

use crate::error::Result;
use crate::format::text;

/// The words that begin a rule or an expression.
const KEYWORDS: [&str; 7] = ["id", "identify", "fill", "local", "l", "global", "g"];

/// FORM's constants, each with a spelling of the same length.
const CONSTANTS: [(&str, &str); 2] = [("i_", "I "), ("pi_", "Pi ")];

/// Without comments, keywords, ends of modules and quotes. A Mathematica file loses only the last.
pub(super) fn plain(text: &str) -> Result<String> {
    let (text, mut plain) = (text::without_comments(text)?, String::with_capacity(text.len()));
    let mut is_between = true;
    for line in text.split_inclusive('\n') {
        // Within a statement a line may begin with a product, or with the rest of a decimal.
        let is_module_end = line
            .trim_start()
            .strip_prefix('.')
            .is_some_and(|rest| rest.starts_with(char::is_alphabetic));
        if is_between && (line.starts_with('*') || is_module_end) {
            plain.push('\n');
            continue;
        }
        for piece in line.split_inclusive(';') {
            let keyword = if is_between { keyword_length(piece) } else { 0 };
            plain.extend(std::iter::repeat_n(' ', keyword));
            push_respelt(&mut plain, &piece[keyword..]);
            is_between = piece.ends_with(';') || is_between && piece.trim().is_empty();
        }
    }
    Ok(plain)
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
