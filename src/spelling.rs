//! Help with misspelt and unknown names.

/// The most names that a message lists.
const LISTED: usize = 16;

/// The known name that `word` is most likely a slip for.
pub(crate) fn closest<'a>(word: &str, known: &'a [impl AsRef<str>]) -> Option<&'a str> {
    let word: String = word.to_lowercase().chars().take(100).collect();
    let near = |name: &'a str| {
        let distance = strsim::osa_distance(&word, &name.to_lowercase());
        let length = word.chars().count().max(name.chars().count());
        (distance < length && distance <= (length / 3).max(1)).then_some((distance, name))
    };
    let candidates = known.iter().map(AsRef::as_ref).filter(|name| name.len() < 100);
    candidates.filter_map(near).min_by_key(|pair| pair.0).map(|pair| pair.1)
}

/// `unknown key 'precison'; did you mean 'precision'?`, or with no near name the known ones.
pub(crate) fn unknown(kind: &str, word: &str, known: &[impl AsRef<str>]) -> String {
    let names: Vec<&str> = known.iter().map(AsRef::as_ref).take(LISTED).collect();
    let more = if known.len() > LISTED { ", ..." } else { "" };
    let hint = match closest(word, known) {
        Some(name) => format!("; did you mean '{name}'?"),
        None if known.is_empty() => String::new(),
        None => format!("; expected one of {}{more}", names.join(", ")),
    };
    format!("unknown {kind} '{}'{hint}", excerpt(word))
}

/// The start of a text, short enough for a message and safe for a terminal.
pub(crate) fn excerpt(text: &str) -> String {
    let shown = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let mut short: String = shown.take(60).collect();
    if text.chars().nth(60).is_some() {
        short.push_str("...");
    }
    short
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_only_near_names() {
        let known = ["precision", "s", "m12"];
        assert_eq!(closest("Precison", &known), Some("precision"));
        assert_eq!(closest("m21", &known), Some("m12"));
        assert_eq!(closest("S", &known), Some("s"));
        assert_eq!(
            unknown("key", "t", &known),
            "unknown key 't'; expected one of precision, s, m12"
        );
    }
}
