//! A name to the words in it.

/// The text outside all brackets, and that inside them.
pub(crate) fn split_at_brackets(name: &str) -> (String, String) {
    let (mut outside, mut inside, mut depth) = (String::new(), String::new(), 0usize);
    let mut chars = name.chars().peekable();
    let is_power = |c: &char| c.is_numeric() || "^{}".contains(*c);
    while let Some(c) = chars.next() {
        match c {
            '(' | '[' => {
                inside.push(' ');
                depth += 1;
            }
            ')' | ']' => {
                depth = depth.saturating_sub(1);
                outside.push(' ');
                // The power of a unit goes with it: `(Mpc/h)^3`, `(Mpc/h)**3`.
                while chars.next_if(|c| is_power(c) || *c == '*').is_some() {}
            }
            _ if depth > 0 => inside.push(c),
            _ => outside.push(c),
        }
    }
    (outside, inside)
}

/// The runs of letters and of digits, in lower case, with symbols spelled out.
pub(crate) fn words(text: &str) -> Vec<String> {
    let mut spaced = String::new();
    for c in text.chars().flat_map(char::to_lowercase) {
        spaced.push_str(match c {
            'χ' => " chi ",
            'σ' => " sigma ",
            'δ' | '∆' => " delta ",
            'μ' | 'µ' => " mu ",
            'ℓ' => " ell ",
            '₀' => " 0 ",
            '₂' | '²' => " 2 ",
            '₄' => " 4 ",
            _ if c.is_ascii_digit() || c.is_alphabetic() => {
                if spaced.ends_with(|last: char| last.is_ascii_digit() != c.is_ascii_digit()) {
                    spaced.push(' ');
                }
                spaced.push(c);
                continue;
            }
            _ => " ",
        });
    }
    spaced.split_whitespace().map(String::from).collect()
}

/// `p0` from `$P_0$`.
pub(crate) fn squashed(name: &str) -> String {
    words(name).concat()
}

/// Whether the word is among these, which are joined by spaces.
pub(crate) fn is_one_of(word: &str, words: &str) -> bool {
    words.split(' ').any(|other| other == word)
}

/// Whether a word in lower case is a length, alone or as in `hmpc` and `invmpc`.
pub(crate) fn is_length(word: &str) -> bool {
    is_one_of(&word.replace("inv", "").replace('h', ""), "kpc mpc gpc")
}

/// Whether the text is a unit of length or a power of one, such as `h/Mpc`, and no more.
pub(crate) fn is_unit(text: &str) -> bool {
    let words = words(text);
    let is_part = |w: &String| {
        is_length(w) || is_one_of(w, "h inv per") || w.len() == 1 && w.parse::<u8>().is_ok()
    };
    words.iter().any(|word| is_length(word)) && words.iter().all(is_part)
}
