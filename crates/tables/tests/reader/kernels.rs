//! Tables of kernels, and the spectra that evolve along them.

use crate::{K, P, assert_says, npy, rows};
use besselrot_problem::Result;
use besselrot_tables::{Columns, KernelSelection, KernelTable, Selection};
use std::fs;

const CHI: [f64; 5] = [600.0, 900.0, 1200.0, 1500.0, 1800.0];
const BELL: [f64; 5] = [0.001, 0.25, 0.5, 0.125, 0.002];

/// The header, then rows in this pattern: `c` for χ, `K`, `z`, `a`, and a row's number `i`.
fn table(header: &str, pattern: &str) -> String {
    let row = |index: usize| {
        let value = |c| match c {
            'c' => CHI[index].to_string(),
            'K' => BELL[index].to_string(),
            'z' => (CHI[index] / 3000.0).to_string(),
            'a' => (1.0 / (1.0 + CHI[index] / 3000.0)).to_string(),
            'i' => index.to_string(),
            other => other.into(),
        };
        pattern.chars().map(value).collect::<String>() + "\n"
    };
    format!("{header}\n{}", (0..5).map(row).collect::<String>())
}

fn read_with(selection: KernelSelection, bytes: impl AsRef<[u8]>) -> Result<KernelTable> {
    selection.pick(&Columns::parse("kernels.dat", bytes.as_ref())?)
}

fn read(bytes: impl AsRef<[u8]>) -> Result<KernelTable> {
    read_with(KernelSelection::default(), bytes)
}

#[test]
fn chi_and_the_kernels_by_name() {
    for (header, pattern, count) in [
        ("", "c K K", 2),
        ("# z chi galaxies", "z c K", 1),
        ("# chi z galaxies shear", "c z K K", 2),
        ("# a z r W", "a z c K", 1),
        ("Redshift;Comoving distance [Mpc/h];n(z)", "z;c;K", 1),
        ("# galaxies χ", "K c", 1),
        (",chi,bin1", "i,c,K", 1),
        (",galaxies,shear", "c,K,K", 2),
        ("\"x\" \"y\"", "\"i\" c K", 1),
        ("# chi g r i z", "c K K K K", 4),
        ("# chi a b", "c K K", 2),
        ("chi,W,note", "c,K,done", 1),
        ("# redshift distribution", "c K", 1),
        ("# kernel versus chi", "c K K", 2),
    ] {
        let kernels = read(table(header, pattern)).unwrap_or_else(|e| panic!("{header}: {e}"));
        assert_eq!(kernels.chi(), CHI, "{header}");
        assert_eq!(kernels.kernels(), vec![BELL; count], "{header}");
        assert!(
            !format!("{:?}", kernels.remarks()).contains("Warning"),
            "{header}"
        );
    }
}

#[test]
fn a_redshift_is_not_a_distance() {
    for (header, pattern) in [
        ("# z n(z)", "z K"),
        ("redshift,x,W", "z,c,K"),
        ("# a W", "a K"),
        ("", "z c K"),
        ("x dndz", "z K"),
        ("Z_MID BIN1 BIN2", "z K K"),
        ("# z chi W", "z c K K"),
    ] {
        let error = read(table(header, pattern)).unwrap_err().to_string();
        assert_says(&error, &["column 1", "not like the comoving distance"]);
    }
    let chosen = KernelSelection::default().with_chi_column("z");
    assert!(read_with(chosen, table("z chi W", "z c K")).is_err());
    for (header, pattern, is_doubtful) in [
        ("", "z K", true),
        ("chi W", "z K", false),
        ("", "c K", false),
    ] {
        assert_eq!(
            read(table(header, pattern)).unwrap().may_be_redshifts(),
            is_doubtful
        );
    }
}

#[test]
fn columns_by_choice() {
    let selection = KernelSelection::default().with_chi_column("x");
    let selection = selection.with_column("shear").with_column("1");
    let kernels = read_with(selection, table("g x y shear", "1 c 2 K")).unwrap();
    assert_eq!(kernels.kernels(), [BELL, [1.0; 5]]);
    assert_eq!((kernels.chi(), kernels.columns()), (&CHI[..], &[3, 0][..]));
}

#[test]
fn jumps_two_rows_and_rows_for_columns() {
    assert_eq!(
        read("1 0\n2 0\n2 5\n3 5\n").unwrap().chi(),
        [1.0, 2.0, 2.0, 3.0]
    );
    assert_eq!(
        read("950 3 2 1\n1200 3 2 1\n").unwrap().chi(),
        [950.0, 1200.0]
    );
    let stacked = CHI.into_iter().chain(BELL).flat_map(f64::to_le_bytes);
    let kernels = read(npy("'<f8'", "False", "(2, 5)", stacked)).unwrap();
    assert_eq!(
        (kernels.chi(), kernels.kernels()),
        (&CHI[..], &[BELL.to_vec()][..])
    );
    for (text, cause) in [
        ("1 0\n2 0\n2 5\n2 6\n", "line 4: chi = 2 stands three times"),
        ("1 0\n3 0\n2 5\n", "line 3: chi must rise"),
        ("1 0\n2 nan\n", "line 2: column 2 needs a finite"),
        ("6OO 1\n700 1\n800 1\n", "line 1"),
        ("1 1\n", "at least 2"),
    ] {
        assert_says(&read(text).unwrap_err().to_string(), &[cause]);
    }
}

#[test]
fn a_cosmosis_section_is_taken_to_each_row() {
    let section = tempfile::tempdir().unwrap();
    let write = |name, text: String| fs::write(section.path().join(name), text).unwrap();
    let growth = |z: f64| (z * z - 2.0 * z).exp();
    let z = [0.0, 0.25, 0.5, 0.75, 1.0];
    write(
        "k_h.txt",
        format!("# k_h\n{}", rows(|k, _| format!("{k:e}\n"))),
    );
    write(
        "z.txt",
        format!("# z\n{}", z.map(|z| format!("{z}\n")).concat()),
    );
    let at = |z| rows(|_, p| format!("{:e} ", growth(z) * p)) + "\n";
    write("p_k.txt", format!("# p_k\n{}", z.map(at).concat()));
    let evolving = |text: &str| Selection::default().read_evolving(section.path(), &read(text)?);
    for (text, redshifts) in [
        (table("# z chi W", "z c K"), CHI.map(|chi| chi / 3000.0)),
        (table("", "c K"), z),
        (
            "5 1\n4 1\n3 1\n2 1\n1 1\n".into(),
            [1.0, 0.75, 0.5, 0.25, 0.0],
        ),
    ] {
        let spectra = evolving(&text).unwrap();
        assert_eq!((spectra.k(), spectra.all().len()), (&K[..], 5));
        for (p, z) in spectra.all().iter().zip(redshifts) {
            assert!((p[1] / (growth(z) * P[1]) - 1.0).abs() < 1e-13, "{text}");
        }
    }
    for (text, cause) in [
        ("1 1\n2 1\n", "5 redshifts for the kernels' 2 rows"),
        ("z chi W\n0.5 1 1\n1.5 2 1\n", "reach z = 1.5"),
    ] {
        assert_says(&evolving(text).unwrap_err().to_string(), &[cause]);
    }
}
