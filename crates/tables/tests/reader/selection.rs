//! Choosing among columns and files.

use crate::{K, P, assert_clean, assert_says, read, read_with, remarks_on, rows};
use besselrot_tables::Selection;
use std::fs;

fn column(name: &str) -> Selection {
    Selection::default().with_column(name)
}

#[test]
fn the_column_taken_is_named() {
    let text = format!("k P error\n{}", rows(|k, p| format!("{k} {p} 0.5\n")));
    assert_says(
        &remarks_on(&text),
        &["3 columns", "P from column 2 (\"P\")"],
    );
    assert!(read_with(column("2"), &text).unwrap().remarks().is_empty());
}

#[test]
fn a_column_by_number_or_name() {
    let body = rows(|k, p| format!("{k} -1 {p}\n"));
    for header in [
        "k P0 P2",
        "# k [1/Mpc] P0 [Mpc^3] P2 [Mpc^3]",
        "# 1:k (h/Mpc) 2:P0 3:P2",
    ] {
        for name in ["3", "P2", "p2"] {
            assert_clean(&read_with(column(name), format!("{header}\n{body}")).unwrap());
        }
    }
    for (name, cause) in [
        ("0", "count from 1"),
        ("1", "holds k"),
        ("4", "has 3 columns"),
        ("P4", "\"k\", \"P0\", \"P2\""),
    ] {
        let error = read_with(column(name), format!("k P0 P2\n{body}")).unwrap_err();
        assert_says(&error.to_string(), &[cause]);
    }
}

#[test]
fn an_index_column_is_not_k() {
    let body = rows(|k, p| format!("{},{k},{p}\n", K.partition_point(|other| *other < k)));
    assert_says(&remarks_on(format!(",k,P\n{body}")), &["k from column 2"]);
}

#[test]
fn a_second_k_draws_a_warning() {
    let spectra = read(rows(|k, p| format!("{k} {} {p}\n", 1.02 * k))).unwrap();
    assert_says(&spectra.remarks()[1].to_string(), &["another k"]);
}

#[test]
fn k_and_p_in_two_files() {
    let section = tempfile::tempdir().unwrap();
    let (k_file, p_file) = (
        section.path().join("k_h.txt"),
        section.path().join("p_k.txt"),
    );
    fs::write(
        &k_file,
        format!("# k_h\n{}", rows(|k, _| format!("{k:e}\n"))),
    )
    .unwrap();
    let with_k = || Selection::default().with_k_file(&k_file);

    fs::write(&p_file, rows(|_, p| format!("{p}\n"))).unwrap();
    assert_clean(&with_k().read(&p_file).unwrap());

    let at_redshift = |growth: f64| rows(|_, p| format!("{:e} ", growth * p));
    fs::write(
        &p_file,
        format!("# p_k\n{}\n{}\n", at_redshift(1.0), at_redshift(0.5)),
    )
    .unwrap();
    for path in [section.path(), &p_file] {
        let spectra = Selection::default().read(path).unwrap();
        assert_clean(&spectra);
        assert_says(
            &spectra.remarks()[0].to_string(),
            &["2 spectra", "number 1"],
        );
        assert_eq!(column("2").read(path).unwrap().p(), P.map(|p| 0.5 * p));
    }

    fs::write(&p_file, "1\n2\n3\n4\n").unwrap();
    assert_says(
        &with_k().read(&p_file).unwrap_err().to_string(),
        &["4 rows", "5 values of k"],
    );
}

#[test]
fn a_square_section_lies_as_its_values_say() {
    let section = tempfile::tempdir().unwrap();
    let write = |name, text: &str| fs::write(section.path().join(name), text).unwrap();
    write("k_h.txt", &rows(|k, _| format!("{k:e}\n")));
    write("z.txt", "0\n1\n2\n3\n4\n");
    let growth = [1.0, 0.5, 0.25, 0.125, 0.0625];
    let by_z = growth
        .map(|g| rows(|_, p| format!("{} ", g * p)) + "\n")
        .concat();
    let by_k = rows(|_, p| growth.map(|g| format!("{} ", g * p)).concat() + "\n");
    for (order, matrix) in [
        ("z_cosmosis_order_k_h", &by_z),
        ("K_H_cosmosis_order_z", &by_k),
    ] {
        write("p_k.txt", matrix);
        write(
            "values.txt",
            &format!("_cosmosis_order_p_k_2 = 'x'\n_cosmosis_order_p_k = '{order}'\n"),
        );
        let spectra = column("2").read(section.path()).unwrap();
        assert_eq!(
            (spectra.p(), spectra.files().len()),
            (&P.map(|p| 0.5 * p)[..], 4)
        );
    }
    write(
        "values.txt",
        "_cosmosis_order_p_k = 'a_cosmosis_order_k_h'\n",
    );
    assert_says(
        &column("2").read(section.path()).unwrap_err().to_string(),
        &["values.txt"],
    );

    write("matrix.txt", &by_k);
    let loose = column("2").with_k_file(section.path().join("k_h.txt"));
    assert_says(
        &loose
            .read(section.path().join("matrix.txt"))
            .unwrap_err()
            .to_string(),
        &["square"],
    );
}

#[test]
fn a_named_multipole_stands_for_its_own_order_only() {
    let text = format!("k P0 P2 P4 x\n{}", rows(|k, p| format!("{k} {p} 2 1 0\n")));
    let check = |names: [&str; 2]| {
        let spectra = read_with(column(names[0]).with_column(names[1]), &text).unwrap();
        spectra.check_orders(&[0, 2])
    };
    assert!(check(["P0", "P2"]).is_ok() && check(["2", "x"]).is_ok());
    for names in [["P0", "P4"], ["2", "4"], ["P2", "P0"]] {
        assert_says(
            &check(names).unwrap_err().to_string(),
            &["would be taken as P"],
        );
    }
}
