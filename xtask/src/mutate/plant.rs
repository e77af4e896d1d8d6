//! Many mutants in one build. A mutated function holds its own body and each mutant's, and an
//! environment variable chooses among them as it runs.

use serde::Deserialize;
use std::ops::Range;

/// Holds the number of the mutant that is live.
pub const VARIABLE: &str = "BESSELROT_MUTANT";

/// Goes at the end of each `lib.rs` of the engine.
pub fn switch() -> String {
    format!(
        "\nfn mutant(number: usize) -> bool {{
    static LIVE: std::sync::LazyLock<Option<usize>> =
        std::sync::LazyLock::new(|| std::env::var({VARIABLE:?}).ok()?.parse().ok());
    *LIVE == Some(number)\n}}\n"
    )
}

/// An entry of `cargo mutants --list --json`.
#[derive(Clone, Debug, Deserialize)]
pub struct Mutant {
    pub name: String,
    pub file: String,
    pub function: Option<Function>,
    span: Span,
    replacement: String,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Function {
    span: Span,
}

#[derive(Clone, Copy, Debug, Deserialize)]
struct Span {
    start: Place,
    end: Place,
}

/// Both count from 1, the column in characters.
#[derive(Clone, Copy, Debug, Deserialize)]
struct Place {
    line: usize,
    column: usize,
}

impl Place {
    fn offset(self, text: &str) -> usize {
        let start: usize = text
            .split_inclusive('\n')
            .take(self.line - 1)
            .map(str::len)
            .sum();
        let before = text[start..].chars().take(self.column - 1);
        start + before.map(char::len_utf8).sum::<usize>()
    }
}

impl Mutant {
    /// What lies between its function's braces. rustfmt ends a line with the first of them.
    fn body(&self, text: &str) -> Option<Range<usize>> {
        let span = self.function.as_ref()?.span;
        let (start, end) = (span.start.offset(text), span.end.offset(text));
        let mut lines = text[start..end]
            .split_inclusive('\n')
            .scan(start, |at, line| {
                *at += line.len();
                Some((*at, line.trim()))
            });
        let (open, _) = lines.find(|(_, line)| line.ends_with('{') && !line.starts_with("//"))?;
        (open <= self.span.start.offset(text)).then_some(open..end - 1)
    }
}

/// A file with mutants in it.
pub struct Planted {
    pub text: String,
    /// The lines that each mutant answers for, by its number: its own copy of the body, and the
    /// whole function.
    lines: Vec<(usize, [Range<usize>; 2])>,
}

impl Planted {
    /// Plants each numbered mutant of this text. One that [`blamed`](Self::blamed) can never name
    /// could not be planted.
    pub fn new(original: &str, mutants: &[(usize, &Mutant)]) -> Self {
        let mut placed: Vec<_> = (mutants.iter())
            .filter_map(|(number, mutant)| Some((mutant.body(original)?, *number, *mutant)))
            .collect();
        placed.sort_by_key(|(body, number, _)| (body.start, *number));
        let (mut text, mut lines, mut done) = (String::new(), Vec::new(), 0);
        let line = |text: &str| text.matches('\n').count() + 1;
        for function in placed.chunk_by(|a, b| a.0 == b.0) {
            let body = function[0].0.clone();
            if body.start < done {
                continue; // It lies inside another mutated function.
            }
            text += &original[done..body.start];
            let first = function[0]
                .2
                .function
                .as_ref()
                .map_or(0, |f| f.span.start.line);
            let signature = line(&original[..body.start]) - first;
            let (top, mut own) = (line(&text) - signature, Vec::new());
            for (_, number, mutant) in function {
                let [from, to] = [mutant.span.start, mutant.span.end].map(|p| p.offset(original));
                let (before, after) = (&original[body.start..from], &original[to..body.end]);
                let start = line(&text);
                text += &format!(
                    "if crate::mutant({number}) {{\n{before} {} {after}\n}} else\n",
                    mutant.replacement
                );
                own.push((*number, start..line(&text)));
            }
            text += &format!("{{\n{}}}\n", &original[body.clone()]);
            lines.extend(
                own.into_iter()
                    .map(|(n, own)| (n, [own, top..line(&text) + 1])),
            );
            done = body.end;
        }
        text += &original[done..];
        Self { text, lines }
    }

    pub fn holds(&self, number: usize) -> bool {
        self.lines.iter().any(|(own, _)| *own == number)
    }

    /// The mutants that can have caused an error on this line.
    pub fn blamed(&self, line: usize) -> Vec<usize> {
        let within = |width: usize| -> Vec<usize> {
            let around = self
                .lines
                .iter()
                .filter(|(_, lines)| lines[width].contains(&line));
            around.map(|(number, _)| *number).collect()
        };
        Some(within(0))
            .filter(|own| !own.is_empty())
            .unwrap_or_else(|| within(1))
    }
}

#[test]
fn each_mutant_gets_its_own_copy_of_the_body() {
    let place = |line, column| Place { line, column };
    let span = |start, end| Span { start, end };
    let mutant = |replacement: &str| Mutant {
        name: String::new(),
        file: String::new(),
        function: Some(Function {
            span: span(place(2, 1), place(5, 2)),
        }),
        span: span(place(4, 7), place(4, 8)),
        replacement: replacement.into(),
    };
    let original = "use a;\n/// Not here {\nfn f(σ: f64) -> f64 {\n    σ + 1.0\n}\nuse b;\n";
    let planted = Planted::new(original, &[(7, &mutant("-")), (9, &mutant("*"))]);
    let words: Vec<&str> = planted.text.split_whitespace().collect();
    assert!(words.join(" ").ends_with(
        "f64 { if crate::mutant(7) { σ - 1.0 } else if crate::mutant(9) { σ * 1.0 } else \
         { σ + 1.0 } } use b;"
    ));
    let blamed =
        |text| planted.blamed(1 + planted.text.lines().position(|l| l.contains(text)).unwrap());
    assert_eq!(
        (blamed("*"), blamed("+"), blamed("fn f")),
        (vec![9], vec![7, 9], vec![7, 9])
    );
    assert!(blamed("use a").is_empty());
}
