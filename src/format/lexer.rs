//! The tokens of expressions, in the original LINE's syntax and in Mathematica's InputForm.

use super::decimal;
use crate::algebra::{Expr, Kind, Place};
use crate::error::{Result, bail};
use rustc_hash::FxHashMap;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    /// A number or a name.
    Atom(Kind),
    /// One of `+ - * / ^ ( ) [ ] { } , ; = '`, or `>` for an arrow and `e` for `==`.
    Sign(u8),
    End,
}

/// A text without its backslash line continuations, which Mathematica puts even within numbers.
pub(super) struct Joined<'a> {
    text: std::borrow::Cow<'a, str>,
    /// The offsets at which a line went on, and the column there, last first.
    joins: Vec<(usize, u32)>,
}

impl<'a> Joined<'a> {
    pub fn new(text: &'a str) -> Self {
        if !text.contains("\\\n") {
            return Joined { text: text.into(), joins: Vec::new() };
        }
        let (mut joined, mut joins) = (String::with_capacity(text.len()), Vec::new());
        for (k, line) in text.split("\\\n").enumerate() {
            let rest = if k == 0 { line } else { line.trim_start_matches([' ', '\t']) };
            if k > 0 {
                joins.push((joined.len(), (line.len() - rest.len()) as u32 + 1));
            }
            joined.push_str(rest);
        }
        joins.reverse();
        Joined { text: joined.into(), joins }
    }
}

/// What has been parsed before in one file, by its spelling.
#[derive(Default)]
pub(super) struct Memory {
    names: FxHashMap<Box<str>, Arc<str>>,
    /// Divisors in brackets, with the depth at which they stood. They are half of a matrix's text.
    pub divisors: FxHashMap<Box<str>, (Arc<Expr>, usize)>,
}

pub(super) struct Lexer<'a> {
    text: &'a str,
    joins: &'a [(usize, u32)],
    /// The offsets of the current token.
    start: usize,
    end: usize,
    pub memory: &'a mut Memory,
    pub token: Token,
    pub place: Place,
    /// Whether a line ended just before the token.
    pub after_line: bool,
    /// Whether any blank stands just before the token.
    pub after_blank: bool,
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a Joined, place: Place, memory: &'a mut Memory) -> Result<Self> {
        let mut lexer = Lexer {
            text: &source.text,
            joins: &source.joins,
            start: 0,
            end: 0,
            memory,
            token: Token::End,
            place,
            after_line: false,
            after_blank: false,
        };
        lexer.advance()?;
        Ok(lexer)
    }

    /// The current token as it was written.
    pub fn spelling(&self) -> &'a str {
        &self.text[self.start..self.end]
    }

    /// Moves on, and returns the token that was current.
    pub fn advance(&mut self) -> Result<Token> {
        let bytes = self.text.as_bytes();
        let mut start = self.end;
        self.after_line = false;
        while let Some(byte @ (b' ' | b'\t' | b'\n')) = bytes.get(start) {
            self.after_line |= *byte == b'\n';
            start += 1;
        }
        self.after_blank = start > self.end;
        while let Some((&(offset, column), later)) =
            self.joins.split_last().filter(|j| j.0.0 <= start)
        {
            let line = self.place.after(&bytes[self.start..offset]).line + 1;
            (self.place, self.start, self.joins) = (Place { line, column }, offset, later);
        }
        self.place = self.place.after(&bytes[self.start..start]);
        self.start = start;
        let (token, length) = self.scan().map_err(|cause| cause.within(self.place))?;
        self.end = start + length;
        Ok(std::mem::replace(&mut self.token, token))
    }

    fn scan(&mut self) -> Result<(Token, usize)> {
        let rest = &self.text[self.start..];
        Ok(match rest.as_bytes() {
            [] => (Token::End, 0),
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
                let (number, length) = decimal::scan(rest)?;
                (Token::Atom(number), length)
            }
            [b'-' | b':', b'>', ..] => (Token::Sign(b'>'), 2),
            [b':', b'=', ..] => (Token::Sign(b'='), 2),
            [b'=', b'=', ..] => (Token::Sign(b'e'), 2),
            [b'*', b'*', ..] => (Token::Sign(b'^'), 2),
            [b'/', b'.', b'0'..=b'9', ..] => (Token::Sign(b'/'), 1),
            [b'/', b'/' | b'.' | b'@' | b';', ..] | [b'^', b'^', ..] => {
                bail!(Unsupported, "Mathematica's operator {} is not supported", &rest[..2])
            }
            [sign @ (b'(' | b')' | b'*' | b'+' | b',' | b'-' | b'/' | b';' | b'='), ..]
            | [sign @ (b'[' | b']' | b'^' | b'{' | b'}' | b'\''), ..] => (Token::Sign(*sign), 1),
            _ => match SPELT_SIGNS.iter().find(|sign| rest.starts_with(sign.0)) {
                Some((spelling, sign)) => (Token::Sign(*sign), spelling.len()),
                None => self.name(rest)?,
            },
        })
    }

    fn name(&mut self, rest: &'a str) -> Result<(Token, usize)> {
        let length = name_length(rest);
        if length == 0 {
            match rest.chars().next().unwrap_or(' ') {
                char::REPLACEMENT_CHARACTER => bail!(Input, "{NOT_UNICODE}"),
                '#' | '&' => bail!(Unsupported, "Mathematica's pure functions are not supported"),
                '"' => bail!(Unsupported, "a text in quotes is not supported here"),
                c => bail!(Input, "unexpected character '{}'{}", c.escape_debug(), ascii_hint(c)),
            }
        }
        let spelling = &rest[..length];
        let name = self.memory.names.get(spelling).cloned().unwrap_or_else(|| {
            let name: Arc<str> = canonical(spelling).into();
            self.memory.names.insert(spelling.into(), name.clone());
            name
        });
        Ok((Token::Atom(Kind::Symbol(name)), length))
    }

    /// The text from the current round bracket to its partner, unless a power follows that.
    pub fn group(&self) -> Option<&'a str> {
        let rest = self.text.get(self.start..).filter(|rest| rest.starts_with('('))?;
        let mut depth = 0;
        let length = 1 + rest.bytes().position(|byte| {
            depth += i32::from(byte == b'(') - i32::from(byte == b')');
            depth == 0
        })?;
        let after = rest[length..].trim_start();
        (!after.starts_with('^') && !after.starts_with("**")).then(|| &rest[..length])
    }

    /// Moves past the text that [`Lexer::group`] gave.
    pub fn skip(&mut self, group: &str) -> Result<()> {
        self.end = self.start + group.len();
        self.advance().map(drop)
    }
}

const SPELT_SIGNS: [(&str, u8); 5] = [
    ("\\[Rule]", b'>'),
    ("\\[RuleDelayed]", b'>'),
    ("→", b'>'),
    ("\\[Equal]", b'e'),
    ("\u{f431}", b'e'),
];

pub(super) const NOT_UNICODE: &str = "a byte that is not UTF-8; save the file as UTF-8";

/// What to type for a character that looks like a part of an expression. These are not replaced in the
/// whole text, as minus signs are, because the names of files and columns may hold them.
fn ascii_hint(c: char) -> String {
    const FULLWIDTH_OFFSET: u32 = '\u{ff01}' as u32 - '!' as u32;
    match c {
        '\u{ff01}'..='\u{ff5e}' => {
            let plain = (u32::from(c) - FULLWIDTH_OFFSET) as u8 as char;
            format!(", which is a fullwidth form; type '{plain}'")
        }
        '\u{2014}' => ", which is a dash; type '-'".into(),
        '\u{2062}' => ", which is an invisible product; type '*'".into(),
        '¹' | '²' | '³' | '⁰' | '⁴'..='⁻' => "; write a power with ^".into(),
        _ => String::new(),
    }
}

/// The bytes of the name that starts here: letters, digits, `_`, `$`, `\[Name]` and contexts.
fn name_length(text: &str) -> usize {
    let mut length = 0;
    loop {
        let rest = &text[length..];
        length += match rest.as_bytes() {
            [b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'$', ..] => 1,
            [b'0'..=b'9' | b'`', ..] if length > 0 => 1,
            [b'\\', ..] => match escape(rest) {
                Some((name, bytes)) if !name.starts_with("Rule") && name != "Equal" => bytes,
                _ => return length,
            },
            [0x80..=0xff, ..] => match rest.chars().next().filter(|c| c.is_alphabetic()) {
                Some(letter) => letter.len_utf8(),
                None => return length,
            },
            _ => return length,
        };
    }
}

/// The inside and the length of `\[Name]` or `\:03b5`.
fn escape(text: &str) -> Option<(&str, usize)> {
    if let Some(rest) = text.strip_prefix("\\:") {
        return rest.get(..4).filter(|hex| hex.bytes().all(|b| b.is_ascii_hexdigit())).zip(Some(6));
    }
    let rest = text.strip_prefix("\\[")?;
    let length = rest.bytes().take_while(u8::is_ascii_alphabetic).count();
    (length > 0 && rest[length..].starts_with(']')).then(|| (&rest[..length], length + 3))
}

const GREEK: &str = "Alpha Beta Gamma Delta Epsilon Zeta Eta Theta Iota Kappa Lambda Mu Nu Xi \
                     Omicron Pi Rho FinalSigma Sigma Tau Upsilon Phi Chi Psi Omega";

/// One spelling for each name: Greek letters as themselves, and no context.
fn canonical(spelling: &str) -> String {
    let mut rest = spelling.trim_end_matches('`').rsplit('`').next().unwrap_or(spelling);
    let mut name = String::new();
    while let Some(c) = rest.chars().next() {
        let (letter, length) = match escape(rest) {
            Some((inside, length)) => (escaped_letter(inside), length),
            None => (Some(c), c.len_utf8()),
        };
        match letter {
            Some('ϵ') => name.push('ε'),
            Some(letter) => name.push(letter),
            None => name.push_str(&rest[..length]),
        }
        rest = &rest[length..];
    }
    match &*name {
        "π" => "Pi".into(),
        "\\[ImaginaryI]" | "ⅈ" => "I".into(),
        "\\[ExponentialE]" | "ⅇ" => "E".into(),
        _ => name,
    }
}

fn escaped_letter(inside: &str) -> Option<char> {
    let (alpha, name) = match inside.strip_prefix("Capital") {
        Some(name) => ('Α', name),
        None => ('α', if inside == "CurlyEpsilon" { "Epsilon" } else { inside }),
    };
    let code = match GREEK.split(' ').position(|letter| letter == name) {
        Some(k) => u32::from(alpha) + k as u32,
        None => u32::from_str_radix(inside, 16).ok()?,
    };
    char::from_u32(code).filter(|letter| letter.is_alphabetic())
}
