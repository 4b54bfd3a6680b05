//! Arrays in square brackets, as SymPy, Maple and GiNaC print them: `Matrix([[a, b], [c, d]])`.

/// The offset of the array's first bracket, after any `Matrix(` and the sizes that Maple adds.
fn start(text: &str) -> Option<usize> {
    let mut rest = text.trim_start();
    if let Some(arguments) = rest.strip_prefix("Matrix(") {
        let is_size = |c: char| c.is_ascii_digit() || c == ',' || c.is_whitespace();
        rest = arguments.trim_start_matches(is_size);
    }
    rest.starts_with('[').then_some(text.len() - rest.len())
}

/// Whether a text without comments is such an array.
pub(super) fn is_array(text: &str) -> bool {
    start(text).is_some()
}

/// Such an array with Mathematica's braces, and all else in its place.
pub(super) fn with_braces(text: &str) -> Option<String> {
    let (head, array) = text.split_at(start(text)?);
    let blanked = |c: char| if c == '(' || c.is_whitespace() { c } else { ' ' };
    let mut braced: String = head.chars().map(blanked).collect();
    let (mut closers, mut previous) = (Vec::new(), ',');
    for c in array.chars() {
        // A bracket after a name belongs to that, as in `Sqrt[x]`.
        let opens_list = matches!(previous, ',' | '[');
        if c == '[' {
            closers.push(if opens_list { '}' } else { ']' });
        }
        braced.push(match c {
            '[' if opens_list => '{',
            ']' => closers.pop().unwrap_or(c),
            _ => c,
        });
        if !c.is_whitespace() {
            previous = c;
        }
    }
    Some(braced)
}
