//! One line of a header to the names in it.

use crate::fields::Separator;
use crate::number::is_number;
use crate::role::{Role, is_one_of, is_unit};

/// The ways to read the text as a list of names, the surest first.
pub(crate) fn readings(text: &str, separator: Separator) -> Vec<Vec<String>> {
    let mut all = vec![numbered(text, false), numbered(text, true)];
    let tidy = tidied(text);
    let is_other = tidy != text;
    let forms = without_label(&tidy)
        .into_iter()
        .chain(is_other.then_some(&*tidy));
    for text in forms.chain([text]) {
        let split = |separator: Separator| {
            let fields = separator.fields(text.trim_end_matches([',', ';', '\t', ' ']));
            fields.into_iter().map(String::from).collect::<Vec<_>>()
        };
        let [by_bars, by_commas] = ['|', ','].map(|mark| split(Separator::Char(mark)));
        // Between bars or commas, a name of several words is still one name.
        let by_words = match by_bars.len() > 1 || by_commas.len() > 2 {
            true => Vec::new(),
            false => words_with_units(text),
        };
        let aligned = text.split("  ").map(str::trim).filter(|s| !s.is_empty());
        all.extend([
            by_bars,
            match separator {
                Separator::Space => by_words.clone(),
                _ => split(separator),
            },
            split(Separator::Char(';')),
            split(Separator::Char('\t')),
            by_commas,
            aligned.map(String::from).collect(),
            by_words,
            // The last columns of a sheet may have no names.
            separator
                .fields(text)
                .into_iter()
                .map(String::from)
                .filter(|_| separator != Separator::Space)
                .collect(),
        ]);
    }
    if !text.contains('|') {
        all.push(
            Separator::Space
                .fields(text)
                .into_iter()
                .map(String::from)
                .collect(),
        );
    }
    // A line that was not split is one name only if it is one word, with its unit.
    all.retain(|names| names.len() > 1 || names.iter().any(|n| words_with_units(n).len() == 1));
    all.dedup();
    all
}

/// The text without what decorates a list of names: other languages' comment marks, a remark at
/// its end, and brackets round it all. Joints such as ` / ` and a last `and` become commas.
fn tidied(text: &str) -> String {
    let mut text = text
        .strip_prefix("//")
        .or(text.strip_prefix("; "))
        .unwrap_or(text);
    for remark in [" ##", " # ", " at z"] {
        text = text
            .rsplit_once(remark)
            .filter(|(_, rest)| !has_p(rest))
            .map_or(text, |(names, _)| names);
    }
    let inside = |(open, close)| text.trim().strip_prefix(open)?.strip_suffix(close);
    let inside = [('(', ')'), ('[', ']')].into_iter().find_map(inside);
    let mut text = inside
        .filter(|list| list.contains(','))
        .unwrap_or(text)
        .to_owned();
    let is_repeated = |joint: &&str| text.matches(joint).count() > 1;
    if let Some(joint) = [" - ", " / ", " : ", " & "].into_iter().find(is_repeated) {
        text = text.replace(joint, ", ");
    }
    match text.contains(", ") {
        true => text.replace(", and ", ", ").replace(" and ", ", "),
        false => text,
    }
}

fn has_p(text: &str) -> bool {
    text.split([' ', ',']).any(|word| Role::of(word) == Role::P)
}

/// `k P` from `Columns: k P` or `z=0.5 k P`.
fn without_label(text: &str) -> Option<&str> {
    let (label, rest) = text
        .split_once(':')
        .or(text.split_once(" = "))
        .or(text.split_once(" are "))
        .or_else(|| {
            let (first, rest) = text.split_once(char::is_whitespace)?;
            (first.contains('=') || is_one_of(&first.to_lowercase(), "columns cols format"))
                .then_some((first, rest))
        })?;
    let is_name = label.ends_with("Unnamed") || Role::of(label).is_k();
    (!is_name).then(|| rest.trim())
}

/// Names that follow their numbers, counted from 0 or 1: CLASS's `1:k (h/Mpc) 2:P (Mpc/h)^3`,
/// `[0] k, [1] P` or `column 1 = k; column 2 = P`; or `1 k 2 P` if they may be bare.
pub(crate) fn numbered(text: &str, may_be_bare: bool) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    let mut first = None;
    let mut words = text.split_whitespace().peekable();
    while let Some(word) = words.next() {
        let is_column = is_one_of(&word.to_lowercase(), "column col col.");
        let marked = match is_column {
            true => words.peek().and_then(|next| mark(next, true)),
            false => mark(word, may_be_bare),
        };
        let is_next = |number| first.map_or(number < 2, |first| number == first + names.len());
        match (
            marked.filter(|(number, _)| is_next(*number)),
            names.last_mut(),
        ) {
            (Some((number, name)), _) => {
                first.get_or_insert(number);
                names.push(name.into());
                words.next_if(|_| is_column);
            }
            (_, Some(name)) => *name = format!("{name} {word}"),
            (_, None) => {}
        }
    }
    let bare = |name: String| {
        name.trim_matches([' ', ':', '=', '-', ',', ';', '|'])
            .into()
    };
    names.into_iter().map(bare).collect()
}

/// The number and the rest of `2:P`, `[2]`, `(2)`, `2)`, `2.` or `col2`; or of `2` if it may be
/// bare.
fn mark(word: &str, may_be_bare: bool) -> Option<(usize, &str)> {
    let prefixes = ["column", "Column", "col", "Col", "$"];
    let after_prefix = prefixes.iter().find_map(|prefix| word.strip_prefix(prefix));
    let word = after_prefix.unwrap_or(word).trim_start_matches(['[', '(']);
    let (digits, rest) = word.split_at(word.bytes().take_while(u8::is_ascii_digit).count());
    let name = match rest {
        _ if may_be_bare && rest.starts_with('.') && rest[1..].starts_with(char::is_alphabetic) => {
            &rest[1..]
        }
        "" if may_be_bare || after_prefix.is_some() => "",
        "." | ".-" => "",
        _ => rest.strip_prefix([':', ']', ')', '='])?,
    };
    Some((digits.parse().ok()?, name))
}

/// Words, with a unit or an argument joined to the word before it, and `log` to the one after:
/// `log k [h/Mpc] P in Mpc^3` is two names.
fn words_with_units(text: &str) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    let mut is_open = false;
    let mut words = Separator::Space.fields(text).into_iter().peekable();
    while let Some(word) = words.next() {
        let leads_to_unit = matches!(word, "in" | "/")
            && (words.peek()).is_some_and(|next| is_unit(next) || next.starts_with(['[', '(']));
        let continues = is_open || leads_to_unit || is_unit(word) || word.starts_with(['[', '(']);
        match names.last_mut() {
            Some(name) if continues => *name = format!("{name} {word}"),
            _ => names.push(word.into()),
        }
        let name = &names[names.len() - 1];
        is_open = name.matches(['[', '(']).count() > name.matches([']', ')']).count()
            || is_one_of(word, "log log10 ln")
            || (is_one_of(&word.to_lowercase(), "number no. #") && words.peek() == Some(&"of"))
            || (word == "of" && name.contains(' '));
    }
    let bare = |name: String| name.trim_end_matches([',', ';']).into();
    names.into_iter().map(bare).collect()
}

/// Whether these are the words of a sentence, such as `P versus k`, that only happen to be as many
/// as the columns.
pub(crate) fn is_prose(names: &[String]) -> bool {
    const JOINTS: &str = "vs vs. versus against and at of for from in is are the to with without \
                          as by on = - : -> space zero grid table values binned spaced sampled \
                          range units log ln";
    let starts_with_number = names.first().is_some_and(|name| is_number(name));
    starts_with_number || (names.iter()).any(|name| is_one_of(&name.to_lowercase(), JOINTS))
}

/// `k` from `k [h/Mpc]` or `k (h/Mpc)`, but `P(k)` from `P(k)`.
pub(crate) fn without_unit(name: &str) -> &str {
    let last_word = name.rsplit_once(' ').filter(|(_, last)| is_unit(last));
    let bare_unit = last_word.map(|(rest, _)| rest.trim_end_matches(" in").len());
    let unit = [name.find('['), name.find(" ("), bare_unit]
        .into_iter()
        .flatten()
        .min();
    name[..unit.unwrap_or(name.len())].trim_end()
}

/// `P0` from `P0(k)`, and `kcen` from `kcen(1)`.
pub(crate) fn without_argument(name: &str) -> &str {
    let name = without_unit(name);
    match name.split_once('(') {
        Some((stem, argument)) if argument.ends_with(')') => stem,
        _ => name,
    }
}

/// `p0` from `$P_0$`.
pub(crate) fn squashed(name: &str) -> String {
    name.to_lowercase()
        .replace(|c: char| !c.is_alphanumeric(), "")
}
