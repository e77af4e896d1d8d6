//! One line of a header to the names in it.

use crate::fields::Separator;
use crate::number::is_number;
use crate::role::Role;
use crate::words::{is_one_of, is_unit};

/// The ways to read the text as a list of names, the surest first.
pub(crate) fn readings(text: &str, separator: Separator) -> Vec<Vec<String>> {
    let mut all = vec![numbered(text)];
    let list = text.replace(" and ", ", ");
    let list = list.rsplit_once(" at z").map_or(&*list, |(names, _)| names);
    let list = (list.strip_prefix('(').and_then(|l| l.strip_suffix(')'))).unwrap_or(list);
    for text in without_label(list).into_iter().chain([list, text]) {
        let split = |separator: Separator, text| {
            Vec::from_iter(separator.fields(text).into_iter().map(String::from))
        };
        let trimmed = text.trim_end_matches([',', ';', '\t', ' ']);
        let marked = ['|', ';', '\t', ','].map(|mark| split(Separator::Char(mark), trimmed));
        // Between bars or commas, a name of several words is still one name.
        let words = match marked[0].len() > 1 || marked[3].len() > 2 {
            true => Vec::new(),
            false => words_with_units(text),
        };
        // Numbers and joints may stand between the names: `1 k 2 P`, `k / P`.
        let is_counted = words.first().is_some_and(|word| word == "0" || word == "1");
        let is_name = |word: &&String| {
            word.contains(|c: char| c.is_alphabetic() || (c.is_numeric() && !is_counted))
        };
        let lettered = words.iter().filter(is_name).cloned().collect();
        let aligned = text.split("  ").map(str::trim).filter(|s| !s.is_empty());
        let aligned = aligned.map(String::from).collect();
        all.extend(marked);
        all.extend([words, aligned, split(separator, text), lettered]);
    }
    // A line that was not split is one name only if it is one word, with its unit.
    all.retain(|names| names.len() > 1 || names.iter().any(|n| words_with_units(n).len() == 1));
    all.dedup();
    all
}

/// `k P` from `Columns: k P` or `z=0.5 k P`.
fn without_label(text: &str) -> Option<&str> {
    let is_label = |w: &str| w.contains('=') || is_one_of(&w.to_lowercase(), "columns cols format");
    let (label, rest) = ([":", " = ", " are "]
        .iter()
        .find_map(|s| text.split_once(s)))
    .or(text.split_once(' ').filter(|(first, _)| is_label(first)))?;
    (!label.ends_with("Unnamed") && Role::of(label) != Role::K).then(|| rest.trim())
}

/// Names that follow their numbers, counted from 0 or 1: CLASS's `1:k (h/Mpc) 2:P (Mpc/h)^3`,
/// `[0] k, [1] P` or `column 1 = k; column 2 = P`.
pub(crate) fn numbered(text: &str) -> Vec<String> {
    let (mut names, mut first) = (Vec::<String>::new(), None);
    let text = ["olumn ", "ol ", "ol. "]
        .iter()
        .fold(text.into(), |t: String, c| t.replace(c, c.trim_end()));
    for word in text.split_whitespace() {
        let is_next = |number| first.map_or(number < 2, |first| number == first + names.len());
        if let Some((number, name)) = mark(word).filter(|(number, _)| is_next(*number)) {
            first.get_or_insert(number);
            names.push(name.into());
        } else if let Some(name) = names.last_mut() {
            *name = format!("{name} {word}");
        }
    }
    let bare = |name: &String| name.trim_matches(|c| " :=-,;|".contains(c)).into();
    names.iter().map(bare).collect()
}

/// The number and the rest of `2:P`, `[2]`, `(2)`, `2)`, `2.` or `col2`.
fn mark(word: &str) -> Option<(usize, &str)> {
    let (lead, word) = word.split_at(word.find(|c: char| c.is_ascii_digit())?);
    let (digits, rest) = word.split_at(word.bytes().take_while(u8::is_ascii_digit).count());
    let is_column = is_one_of(&lead.to_lowercase(), "column col col. $");
    let name = match rest {
        _ if !(is_column || matches!(lead, "" | "[" | "(")) => return None,
        "" if is_column => "",
        "." | ".-" => "",
        _ => rest.strip_prefix([':', ']', ')', '='])?,
    };
    Some((digits.parse().ok()?, name))
}

/// Words, with a unit or an argument joined to the word before it, and `log` to the one after:
/// `log k [h/Mpc] P in Mpc^3` is two names.
fn words_with_units(text: &str) -> Vec<String> {
    let (mut names, mut is_open) = (Vec::<String>::new(), false);
    let mut words = Separator::Space.fields(text).into_iter().peekable();
    let describes = |word: &&str| is_unit(word) || word.starts_with(['[', '(']);
    while let Some(word) = words.next() {
        let leads_to_unit = matches!(word, "in" | "/") && words.peek().is_some_and(describes);
        let ends_count = word == "of" && names.last().is_some_and(|n| n.ends_with("umber"));
        match names.last_mut() {
            Some(name) if is_open || leads_to_unit || ends_count || describes(&word) => {
                *name = format!("{name} {word}");
            }
            _ => names.push(word.into()),
        }
        let count = |brackets| {
            names[names.len() - 1]
                .matches::<[char; 2]>(brackets)
                .count()
        };
        is_open =
            count(['[', '(']) > count([']', ')']) || ends_count || is_one_of(word, "log log10 ln");
    }
    let bare = |name: &String| name.trim_end_matches([',', ';']).into();
    names.iter().map(bare).collect()
}

/// Whether these are the words of a sentence, such as `P versus k`, that only happen to be as many
/// as the columns.
pub(crate) fn is_prose(names: &[String]) -> bool {
    const JOINTS: &str = "vs vs. versus against and at of for from in is the with = - : space \
                          zero grid table values bins spaced log ln";
    let starts_with_number = names.first().is_some_and(|name| is_number(name));
    starts_with_number || (names.iter()).any(|name| is_one_of(&name.to_lowercase(), JOINTS))
}

/// `k` from `k [h/Mpc]` or `k (h/Mpc)`, but `P(k)` from `P(k)`.
pub(crate) fn without_unit(name: &str) -> &str {
    let last_word = name.rsplit_once(' ').filter(|(_, last)| is_unit(last));
    let bare_unit = last_word.map(|(rest, _)| rest.trim_end_matches(" in").len());
    let starts = [name.find('['), name.find(" ("), bare_unit];
    name[..starts.into_iter().flatten().min().unwrap_or(name.len())].trim_end()
}

/// `P0` from `P0(k)`, and `kcen` from `kcen(1)`.
pub(crate) fn without_argument(name: &str) -> &str {
    without_unit(name).split('(').next().unwrap_or(name)
}
