//! Plain text as LaTeX that pdflatex sets with no package, and that stays text.

const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿˢ";
const SUBSCRIPTS: &str = "₀₁₂₃₄₅₆₇₈₉₊₋ₙₛ";
/// What those two stand for.
const PLAIN: &str = "0123456789+-ns";
/// Each symbol, followed by its command in mathematics.
const SYMBOLS: &str = r"ℓ\ell µ\mu ×\times −- ≤\le ≥\ge ≈\approx ≪\ll ≫\gg ≠\ne ∝\propto ±\pm
    →\rightarrow √\surd ∫\int ∞\infty ∂\partial ⌊\lfloor ⌋\rfloor ⌈\lceil ⌉\rceil †\dagger ·\cdot
    …\ldots ′' ″'' << >> || \\backslash ^\wedge ~\sim α\alpha β\beta γ\gamma δ\delta ε\varepsilon
    ζ\zeta η\eta θ\theta ι\iota κ\kappa λ\lambda μ\mu ν\nu ξ\xi π\pi ρ\rho σ\sigma τ\tau υ\upsilon
    φ\varphi χ\chi ψ\psi ω\omega Γ\Gamma Δ\Delta Θ\Theta Λ\Lambda Ξ\Xi Π\Pi Σ\Sigma Φ\Phi Ψ\Psi
    Ω\Omega ½\frac12";
/// The accented letters that LaTeX's first font encoding has.
const ACCENTED: &str = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿ";

/// The text, with `code` in a typewriter's font and numbers such as 3.1e-9 as powers of ten.
pub(super) fn escaped(text: &str) -> String {
    let pieces: Vec<&str> = text.split('`').collect();
    let piece = |(i, piece): (usize, &&str)| match i % 2 {
        0 => piece.split(' ').map(word).collect::<Vec<_>>().join(" "),
        _ if i + 1 < pieces.len() => format!(r"\texttt{{{}}}", letters(piece)),
        _ => letters(&format!("`{piece}")),
    };
    pieces.iter().enumerate().map(piece).collect()
}

fn word(word: &str) -> String {
    let number = word.trim_end_matches([',', ';', ':', '.', ')']);
    let formula = match number
        .split_once('e')
        .filter(|_| number.parse::<f64>().is_ok())
    {
        Some(("1", power)) => format!("10^{{{power}}}"),
        Some((digits, power)) => format!(r"{digits}\times10^{{{power}}}"),
        None if number == "inf" => r"\infty".into(),
        None => return letters(word),
    };
    format!("${formula}${}", &word[number.len()..])
}

fn letters(text: &str) -> String {
    let script = |set: &str, c: char| PLAIN.chars().nth(set.chars().position(|own| own == c)?);
    let (mut latex, mut rest) = (String::new(), text.chars().peekable());
    while let Some(c) = rest.next() {
        let mut sets = [(SUPERSCRIPTS, '^'), (SUBSCRIPTS, '_')].into_iter();
        if let Some((set, mark)) = sets.find(|(set, _)| set.contains(c)) {
            let more = std::iter::from_fn(|| rest.next_if(|next| set.contains(*next)));
            let run: String = [c]
                .into_iter()
                .chain(more)
                .filter_map(|c| script(set, c))
                .collect();
            latex += &format!("${mark}{{{run}}}$");
            continue;
        }
        let symbol = SYMBOLS
            .split_whitespace()
            .find_map(|entry| entry.strip_prefix(c));
        latex += &match (symbol, c) {
            (Some(command), _) => format!("${command}$"),
            (_, '#' | '$' | '%' | '&' | '_' | '{' | '}') => format!(r"\{c}"),
            // A row's end would take the first two for its own, and hyphens would join.
            (_, '[' | '*' | '`') => format!("{{{c}}}"),
            (_, '-') if rest.peek() == Some(&'-') => "-{}".into(),
            (_, '–') => "--".into(),
            (_, '“') => "``".into(),
            (_, '”' | '"') => "''".into(),
            (_, '’') => "'".into(),
            (_, '\u{a0}') => "~".into(),
            _ if c.is_control() => " ".into(),
            _ if c.is_ascii() || ACCENTED.contains(c) => c.into(),
            _ => format!("(U+{:04X})", u32::from(c)),
        };
    }
    latex
}

#[test]
fn symbols_become_commands_and_commands_become_text() {
    for (text, latex) in [
        (
            "ℓ ≤ 2: 3.1e-9, 1e-8",
            r"$\ell$ $\le$ 2: $3.1\times10^{-9}$, $10^{-8}$",
        ),
        ("10⁻¹² ξ₂ 21–23 µs", r"10$^{-12}$ $\xi$$_{2}$ 21--23 $\mu$s"),
        (r"\input{a}%&", r"$\backslash$input\{a\}\%\&"),
        (
            "[a] `--k_cut=1e-3` `",
            r"{[}a] \texttt{-{}-k\_cut=1e-3} {`}",
        ),
        (
            "é中\n^^5c inf e",
            r"é(U+4E2D) $\wedge$$\wedge$5c $\infty$ e",
        ),
    ] {
        assert_eq!(escaped(text), latex);
    }
}
