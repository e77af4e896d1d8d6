//! The radii of a grid.

use crate::assert_says;
use besselrot_problem::Result;
use besselrot_tables::{Columns, Remark, Sequence};

fn read(text: &str) -> Result<(Vec<f64>, Vec<Remark>)> {
    let radii = Columns::parse("radii.txt", text.as_bytes())?.radii()?;
    Ok((radii.values, radii.remarks))
}

#[test]
fn a_column_a_row_or_the_column_that_is_named() {
    for text in [
        "10\n20\n30\n",
        "10, 20, 30",
        "r [Mpc/h]\n10\n20\n30\n",
        "r200\n---\n10\n20\n30\n",
        "# three inner radii\n10 20 30\n",
        ",0\n0,10\n1,20\n2,30\n",
        "\"x\"\n\"1\" 10\n\"2\" 20\n\"3\" 30\n",
        "# bin s xi\n1 10 0.5\n2 20 0.2\n3 30 0.1\n",
    ] {
        assert_eq!(read(text).unwrap().0, [10.0, 20.0, 30.0], "{text}");
    }
}

#[test]
fn a_mistyped_first_value_is_not_a_heading() {
    for first in [
        "1O", "l0", "O.5", "1..5", "10x", "1e", "~10", "'10", "10Mpc", "1O 15", "****", "nan",
    ] {
        let error = read(&format!("{first}\n20\n30\n")).unwrap_err().to_string();
        assert_says(&error, &["line 1"]);
    }
    for first in ["ten", "O", "1O\nr"] {
        let (radii, remarks) = read(&format!("{first}\n20\n30\n")).unwrap();
        assert_eq!(radii, [20.0, 30.0]);
        assert_says(&remarks[0].to_string(), &["line 1", "heading"]);
    }
}

#[test]
fn decimal_commas_and_settings_are_not_radii() {
    for text in [
        "r\n10,5\n20,5\n30,5\n",
        "2000\n# r\n10\n20\n",
        "r\nabout 10\n20\n30\n",
        "10\n20\n30 40\n",
    ] {
        assert!(read(text).is_err(), "{text}");
    }
}

#[test]
fn empty_cells_thousands_and_redshifts_are_refused() {
    for (text, cause) in [
        ("20\n40\n\"\"\n80\n", "line 3"),
        ("r\n\"\"\n40\n80\n", "line 2"),
        ("20,,80\n", "line 1"),
        ("500\n\"1,000\"\n\"1,500\"\n", "line 2"),
        ("500\n1,000\n", "thousands"),
        ("500, 1,000, 1,500\n", "thousands"),
        ("r;weight\n1.000;1\n2.000;1\n", "thousands"),
        ("# z\n0.5\n1\n", "a redshift"),
    ] {
        assert_says(&read(text).unwrap_err().to_string(), &[cause]);
    }
    assert_says(&Sequence::list("500,1,000").unwrap_err(), &["thousands"]);
}

#[test]
fn a_leading_count_draws_a_warning() {
    let (_, remarks) = read("3\n1\n2\n5\n").unwrap();
    assert_says(&remarks[0].to_string(), &["line 1", "count"]);
}
