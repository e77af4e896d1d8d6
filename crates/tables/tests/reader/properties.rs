//! Random tables in random styles, and random damage.

use crate::{clean, npy, read, read_with};
use besselrot_tables::Selection;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

/// Rising k, and P of either sign and almost any size.
fn table() -> impl Strategy<Value = (Vec<f64>, Vec<f64>)> {
    let row = (1.001..3.0, -9.0..9.0, -120..120);
    (1e-6..1.0, prop::collection::vec(row, 4..30)).prop_map(
        |(mut k, rows): (f64, Vec<(f64, f64, i32)>)| {
            let next = |(step, digits, power)| {
                k *= step;
                (k, digits * 10f64.powi(power))
            };
            rows.into_iter().map(next).unzip()
        },
    )
}

fn spelled(value: f64, spelling: usize) -> String {
    let text = format!("{value:.17e}");
    let (digits, power) = text.split_once('e').unwrap();
    let power: i32 = power.parse().unwrap();
    match spelling {
        0 => value.to_string(),
        1 => format!("{digits}E{power:+03}"),
        _ if power.abs() > 99 => format!("{digits}{power:+}"),
        _ => format!("{digits}D{power:+03}"),
    }
}

fn encoded(text: &str, encoding: usize) -> Vec<u8> {
    let marked = format!("\u{feff}{text}");
    match encoding {
        0 => text.into(),
        1 => marked.into(),
        2 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        3 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        _ => text.chars().map(|c| c as u8).collect(),
    }
}

/// Whatever is accepted is a table that a source can be made of.
fn check(bytes: &[u8]) {
    for selection in [Selection::default(), Selection::default().with_column("P")] {
        if let Ok(spectra) = read_with(selection, bytes) {
            let k = spectra.k();
            assert!(k.len() >= 4 && k[0] > 0.0 && k.is_sorted_by(|a, b| a < b));
            assert!(k.iter().chain(spectra.p()).all(|value| value.is_finite()));
        }
    }
}

const PIECES: &[&str] = &[
    "#N/A", "1.#IND", "1", "2", "0.5", "3e2", "-", "+", "D", ".", ",", ";", " ", " ", "\t", "\n",
    "\n", "\r", "\"", "'", "#", "%", "k", "P", "[", "(", "1:", "nan", "é", "−", "\u{feff}", "\0",
];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_style_gives_the_same_rows(
        (k, p) in table(),
        (separator, mark) in select(&[
            (" ", "."), ("\t", "."), (",", "."), (", ", "."), (";", "."), (";", ","), ("\t", ","),
        ][..]),
        top in select(&["", "# Mpc³\n", "% a\n! b\n", "Run 7 of Lemaître\n\n", "k|P\n", "Title\nk|P\n"][..]),
        between in select(&["", "\n", "# 1 2\n"][..]),
        end in select(&["\n", "\r\n", "\r"][..]),
        quote in select(&["", "\""][..]),
        (spelling, encoding, falling) in (0..3usize, 0..5usize, any::<bool>()),
        repeated in any::<Option<Index>>(),
    ) {
        let field = |value: &f64| format!("{quote}{}{quote}", spelled(*value, spelling).replace('.', mark));
        let mut rows: Vec<String> = k.iter().zip(&p).map(|(k, p)| format!("{}|{}\n", field(k), field(p))).collect();
        if let Some(row) = repeated.map(|index| index.index(rows.len())) {
            rows.insert(row, rows[row].clone());
        }
        if falling {
            rows.reverse();
        }
        let text = format!("{top}{}", rows.join(between)).replace('|', separator).replace('\n', end);
        let spectra = read(encoded(&text, encoding)).unwrap();
        prop_assert_eq!((spectra.k(), spectra.p()), (&k[..], &p[..]));
    }

    #[test]
    fn a_spoilt_number_is_refused_on_its_line(
        (k, p) in table(),
        (row, column, place) in (any::<Index>(), 0..2usize, any::<Index>()),
        blot in select(&['x', '*', '?', '/'][..]),
    ) {
        let mut rows: Vec<[String; 2]> = k.iter().zip(&p).map(|(k, p)| [spelled(*k, 1), spelled(*p, 1)]).collect();
        let row = row.index(rows.len());
        let field = &mut rows[row][column];
        field.insert(place.index(field.len()), blot);
        let text: String = rows.iter().map(|[k, p]| format!("{k} {p}\n")).collect();
        let error = read(text).unwrap_err().to_string();
        prop_assert!(error.contains(&format!("line {}:", row + 1)), "{}", error);
    }

    #[test]
    fn no_text_panics(pieces in prop::collection::vec(select(PIECES), 0..40)) {
        check(pieces.concat().as_bytes());
        check((pieces.concat() + "\n" + &clean()).as_bytes());
    }

    #[test]
    fn no_damage_panics(damage in prop::collection::vec(any::<(Index, u8)>(), 1..4), cut in any::<Index>()) {
        let data = || (1..=10).flat_map(|i| f64::from(i).to_le_bytes());
        for mut bytes in [
            format!("k P\n{}", clean()).into_bytes(),
            npy("'<f8'", "True", "(5, 2)", data()),
            npy("[('k', '<f8'), ('P', '<f8')]", "False", "(5,)", data()),
        ] {
            check(&bytes[..cut.index(bytes.len())]);
            for (place, byte) in &damage {
                *place.get_mut(&mut bytes) = *byte;
            }
            check(&bytes);
        }
    }
}
