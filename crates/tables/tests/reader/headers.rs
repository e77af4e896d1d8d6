//! A known table under random headers, with extra columns in any order, comes back or is refused.

use besselrot_tables::{Columns, KernelSelection, Selection};
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::{RngSeed, TestRunner};
use std::cell::Cell;

/// The names that a column may have, joined by bars, and its value in a row.
type Kind = (&'static str, fn(f64) -> f64);

const ROWS: usize = 9;

const K: Kind = (
    "k|K|k/h|k_h|kh|k_eff|kavg|kcen|k_mean|k(h/Mpc)|k [h/Mpc]|k (1/Mpc)|wavenumber|<k>",
    |row| 0.0125 * (row + 1.0),
);
const P: Kind = (
    "P|Pk|P(k)|P_k|P0|P0(k)|pk0|power|Power|P [(Mpc/h)^3]|P(k) (Mpc/h)^3|monopole|P_lin|Pgg",
    |row| 2000.5 / (row + 1.0),
);
const INDEX: Kind = ("i|bin|index|ID|row", |row| row + 1.0);
const BESIDE_P: [Kind; 9] = [
    INDEX,
    ("Nmodes|nmodes|modes|N_modes|Nk|counts|N", |row| {
        6.0 * (row + 1.0).powi(2)
    }),
    ("z|redshift|z_eff", |_| 0.5),
    ("err|error|sigma|sigma_P|P_err|dP|Perr|std|var", |row| {
        80.5 / (row + 1.0)
    }),
    ("P_noise|shotnoise|Pshot|noise|SN|Im(P)", |_| 12.5),
    ("kmin|k_lo|kmax|k_high", |row| 0.0125 * (row + 0.5)),
    ("Delta2|kP(k)|T(k)", |row| 0.25 * row + 0.1),
    ("mu|ell|weight|flag", |_| 1.0),
    ("foo|x|extra|a|col7|W", |row| 3.5 * row + 0.25),
];

const CHI: Kind = (
    "chi|χ|Chi|chi [Mpc/h]|chi_Mpc|comoving_distance|distance|d_c",
    |row| 600.5 + 100.0 * row,
);
const KERNEL: Kind = (
    "galaxies|shear|W|K|n(z)|bin1|kernel|q|dNdchi|z0.5|g",
    |row| 0.01 / (1.0 + (row - 4.0).powi(2)),
);
const BESIDE_KERNEL: [Kind; 2] = [INDEX, ("z|redshift|Z|z_mid", |row| 0.2 + 0.04 * row)];

const RADIUS: Kind = ("r|s|R|radius|r [Mpc/h]|r_mid|separation", |row| {
    10.5 + 5.0 * row
});

/// What leads the names, each name with `N` for its number from 1 and `Z` from 0, what stands
/// between them, what stands between values, and what starts each row.
const STYLES: [[&str; 5]; 14] = [
    ["# ", "@", " ", " ", ""],
    ["#", "@", "\t", "\t", ""],
    ["", "@", "   ", "  ", ""],
    ["", "@", ",", ",", ""],
    ["", "\"@\"", ";", ";", ""],
    ["% Columns: ", "@", ", ", " ", ""],
    ["# Format: ", "@", " | ", " ", ""],
    ["# ", "N:@", "  ", " ", ""],
    ["# ", "[Z] @", ", ", " ", ""],
    ["# ", "@(N)", " ", " ", ""],
    ["# ", "Column N: @", "\n# ", " ", ""],
    ["", "\"@\"", " ", " ", "\"N\" "],
    [",", "@", ",", ",", "Z,"],
    ["\"\",", "\"@\"", ",", ",", "\"N\","],
];

fn values(kind: Kind) -> Vec<f64> {
    (0..ROWS).map(|row| kind.1(row as f64)).collect()
}

fn text(needed: &[Kind], extra: &[Kind]) -> impl Strategy<Value = String> + use<> {
    let needed = needed.to_vec();
    let kinds = subsequence(extra.to_vec(), 0..=extra.len().min(4))
        .prop_map(move |extra| [needed.clone(), extra].concat())
        .prop_shuffle();
    let above = select(
        &[
            "",
            "# Linear power spectrum\n",
            "Run 7\n\n",
            "# z = 0.5\n",
            "2000\n",
        ][..],
    );
    let below = select(
        &[
            "",
            "\n",
            "# written by a code\n",
            "# box = 1000\n# seed 4\n#\n# a\n",
        ][..],
    );
    let picks = prop::collection::vec(0..1000usize, 6);
    (kinds, picks, select(&STYLES[..]), above, below).prop_map(
        |(kinds, picks, style, above, below)| {
            let [lead, name, between, separator, start] = style;
            let numbered = |pattern: &str, index: usize| {
                let pattern = pattern.replace('N', &(index + 1).to_string());
                pattern.replace('Z', &index.to_string())
            };
            let names = (kinds.iter().zip(picks).enumerate()).map(|(index, (kind, pick))| {
                let names: Vec<&str> = kind.0.split('|').collect();
                numbered(name, index).replace('@', names[pick % names.len()])
            });
            let row = |row: usize| {
                let values: Vec<String> =
                    kinds.iter().map(|k| k.1(row as f64).to_string()).collect();
                format!("{}{}\n", numbered(start, row), values.join(separator))
            };
            let (names, rows) = (names.collect::<Vec<_>>(), (0..ROWS).map(row));
            format!(
                "{above}{lead}{}\n{below}{}",
                names.join(between),
                rows.collect::<String>()
            )
        },
    )
}

/// Asserts that `read` gives the `needed` columns or None, and the former in `least_share` of cases.
fn check(
    needed: &[Kind],
    extra: &[Kind],
    least_share: f64,
    read: impl Fn(&Columns) -> Option<Vec<Vec<f64>>>,
) {
    let (cases, accepted) = (1000, Cell::new(0));
    let mut runner = TestRunner::new(ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(11),
        failure_persistence: None,
        ..ProptestConfig::default()
    });
    let wanted: Vec<Vec<f64>> = needed.iter().copied().map(values).collect();
    let outcome = runner.run(&text(needed, extra), |text| {
        let table = Columns::parse("table.dat", text.as_bytes());
        if let Some(columns) = table.ok().and_then(|table| read(&table)) {
            prop_assert_eq!(&columns, &wanted);
            accepted.set(accepted.get() + 1);
        }
        Ok(())
    });
    outcome.unwrap();
    let share = f64::from(accepted.get()) / f64::from(cases);
    assert!(share >= least_share, "only {share} were read");
}

#[test]
fn a_source() {
    check(&[K, P], &BESIDE_P, 0.9, |table| {
        let spectra = Selection::default().pick(table).ok()?;
        Some(vec![spectra.k().to_vec(), spectra.p().to_vec()])
    });
}

#[test]
fn a_table_of_kernels() {
    check(&[CHI, KERNEL], &BESIDE_KERNEL, 0.95, |table| {
        let kernels = KernelSelection::default().pick(table).ok()?;
        Some([&[kernels.chi().to_vec()], kernels.kernels()].concat())
    });
}

#[test]
fn a_grid() {
    check(&[RADIUS], &BESIDE_P, 0.9, |table| {
        Some(vec![table.radii().ok()?.values])
    });
}
